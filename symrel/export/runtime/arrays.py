"""Evaluate in doubles, and repeat with more digits the points whose error bound is too large."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from symrel.export.runtime.floats import _DOUBLES, _FLOATS, _LONG_DOUBLES
from symrel.export.runtime.precise import _precise_float

# In units of roundoff. With the 1000 that a formula may have used up in advance, it is 9.5e-13.
_TOLERANCE = 7500.0
_UNDERFLOWS = 2.0**-1024  # value and error both below this: the true value is not a normal double


class _Formula(NamedTuple):
    # Each gives the value, its error in units of roundoff, and whether those apply.
    fast: tuple[Callable[..., Any], ...]  # equal forms, in the order in which to try them
    precise: Callable[..., Any]  # the value as a ball
    inside: Callable[..., Any]  # whether a point is in the domain, on balls
    outside: Callable[..., Any]  # whether it is surely not, in doubles
    integers: tuple[int, ...]  # the places of the integer parameters
    block: int  # points at a time, so that intermediate values stay in the cache
    loops: tuple[str, ...]  # which of sum, product and integral it holds


def _is_accurate(value: Any, error: Any, slack: float) -> Any:
    if isinstance(error, float) and error == 0:
        return True
    size = np.abs(value)
    good = error < (_TOLERANCE * slack) * size
    if good.all():
        return True
    if isinstance(error, float) and not error < _UNDERFLOWS * 2.0**53 * slack:
        return good
    return good | ((size < _UNDERFLOWS) & (error < _UNDERFLOWS * 2.0**53 * slack))


def _attempt(form: Callable[..., Any], arithmetic: Any, columns: Sequence[Any]) -> tuple[Any, Any]:
    """The values, and which of them can be trusted."""
    value, error, applies = form(arithmetic, *columns)
    good = _is_accurate(value, error, float(arithmetic.slack))
    return value, applies if good is True else good if applies is True else good & applies


def _without_mpmath(formula: _Formula, columns: Sequence[Any], count: int) -> tuple[Any, Any]:
    """For points that the first form could not settle: values, and the places of those still missing."""
    values = np.full(count, np.nan)
    inside = ~np.broadcast_to(formula.outside(_DOUBLES, *columns), count)
    for column in columns:
        inside &= np.isfinite(column)
    left = np.flatnonzero(inside)
    attempts = [(form, _DOUBLES) for form in formula.fast[1:]]
    for form, arithmetic in attempts + [(form, _LONG_DOUBLES) for form in formula.fast]:
        if left.size and arithmetic:
            given = [column[left].astype(arithmetic.dtype) for column in columns]
            value, good = (
                np.broadcast_to(x, left.shape) for x in _attempt(form, arithmetic, given)
            )
            values[left[good]] = value[good]
            left = left[~good]
    return values, left


def _repaired(formula: _Formula, columns: Sequence[Any], count: int) -> Any:
    values, left = _without_mpmath(formula, columns, count)
    known: dict[tuple[float, ...], float] = {}
    for k in left:
        point = tuple(float(column[k]) for column in columns)
        if point not in known:
            known[point] = _precise_float(formula, point)
        values[k] = known[point]
    return values


def _as_array(argument: Any) -> Any:
    array = np.asarray(argument)
    if array.dtype.kind not in "biufO" or argument is None:
        raise TypeError(
            f"an argument must be a real number or an array of them, not {argument!r:.40}"
        )
    if np.ma.is_masked(argument):
        return argument.astype(float).filled(np.nan)
    return array.astype(float) if array.dtype.kind == "O" else array


def _blocks(arrays: Sequence[Any], block: int) -> Iterator[tuple[int, list[Any]]]:
    """Pieces of the broadcast arrays, as doubles, with their length. A single number stays one."""
    columns: list[Any] = [
        np.float64(array.flat[0]) if array.size == 1 else None for array in arrays
    ]
    varying = [k for k, array in enumerate(arrays) if array.size != 1]
    if not varying:
        yield 1, columns
        return
    flags: Any = ["external_loop", "buffered", "zerosize_ok"]
    iterator = np.nditer(
        [arrays[k] for k in varying],
        flags,
        None,
        ["d"] * len(varying),
        "C",
        "same_kind",
        buffersize=block,
    )
    for pieces in iterator:
        pieces = pieces if len(varying) > 1 else (pieces,)  # type: ignore[assignment]
        for k, piece in zip(varying, pieces, strict=True):
            columns[k] = piece
        yield len(pieces[0]), columns


def _on_arrays(formula: _Formula, arguments: Sequence[Any], compiled: Any = None) -> Any:
    """``compiled`` fills a piece of the result, and says which of its values can be trusted."""
    arrays = [_as_array(argument) for argument in arguments]
    result = np.empty(np.broadcast_shapes(*(array.shape for array in arrays)))
    flat, start = result.reshape(-1), 0
    doubtful: list[list[Any]] = []  # places and arguments; gathered, as each repair has an overhead

    def repair() -> None:
        places, *columns = map(np.concatenate, zip(*doubtful, strict=True))
        doubtful.clear()
        for k in range(0, places.size, formula.block):
            part = slice(k, k + formula.block)
            flat[places[part]] = _repaired(formula, [c[part] for c in columns], places[part].size)

    with np.errstate(all="ignore"):
        waiting = 0
        for count, columns in _blocks(arrays, 2**16 if compiled else formula.block):
            piece = flat[start : start + count]
            if compiled:
                good = compiled(piece, columns)
            else:
                piece[:], good = _attempt(formula.fast[0], _DOUBLES, columns)
            if good is not True and not np.all(good):
                bad = np.flatnonzero(~np.broadcast_to(good, count))
                doubtful.append([start + bad, *(np.broadcast_to(c, count)[bad] for c in columns)])
                waiting += bad.size
            if waiting >= formula.block:
                waiting = 0
                repair()
            start += count
        if doubtful:
            repair()
    return result[()]


def _evaluate(formula: _Formula, *arguments: Any, compiled: Any = None) -> Any:
    for x in arguments:
        if not isinstance(x, (float, int)):
            break
    else:
        try:
            if not formula.loops:
                value, error, applies = formula.fast[0](_FLOATS, *map(float, arguments))
                if (
                    applies
                    and (error < _TOLERANCE * abs(value) or error == 0)
                    and math.isfinite(value)
                ):
                    return value
        except (ArithmeticError, ValueError):
            pass  # where arrays give inf or nan, Python's floats raise
        return float(_on_arrays(formula, arguments))
    return _on_arrays(formula, arguments, compiled)
