"""Roots of a function of one variable."""

from collections.abc import Callable


def find_root(function: Callable[[float], float], low: float, high: float, tolerance: float = 1e-14) -> float:
    """A root between `low` and `high`, at which `function` must have opposite signs."""
    from scipy.optimize import brentq

    return float(brentq(function, low, high, xtol=tolerance, maxiter=500))
