"""The derived formulas as functions on NumPy arrays."""

from symrel import to_function

from . import derived
from .derived import k, n, r, s

period_profit = to_function(derived.period_profit()[0])
mean_profit = to_function(derived.mean_profit()[0], [s < k])
bound = to_function(derived.bound()[0], [s + r < n])
