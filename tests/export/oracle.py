"""Shared by the tests of export: true values from mpmath, by code that symrel has no part in."""

import importlib.util
import math
import sys

import mpmath
import numpy as np

BOUND = 1e-12


def log_uniform(seed, count, names, low=-9, high=2):
    generator = np.random.default_rng(seed)
    return {name: 10 ** generator.uniform(low, high, count) for name in names}


def assert_accurate(function, truth, arguments, digits=200, gaps=0.0):
    """``truth`` takes mpmath numbers by keyword. ``gaps`` is the share that may be nan."""
    columns = dict(zip(arguments, np.broadcast_arrays(*arguments.values()), strict=True))
    values = np.ravel(function(**columns))
    assert np.isnan(values).mean() <= gaps
    for k in np.flatnonzero(~np.isnan(values)):
        point = {name: float(column.flat[k]) for name, column in columns.items()}
        with mpmath.workdps(digits):
            true = truth(**{name: mpmath.mpf(x) for name, x in point.items()})
            assert is_close(float(values[k]), true), (point, values[k], mpmath.nstr(true, 17))


def is_close(value, true):
    if abs(true) < sys.float_info.min:
        return abs(value) < 2 * sys.float_info.min
    if abs(true) > sys.float_info.max:
        return value == math.inf * mpmath.sign(true)
    return abs(value / true - 1) <= BOUND


def imported(path):
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
