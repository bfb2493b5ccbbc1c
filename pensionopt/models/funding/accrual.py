"""The actuarial liability that a benefit and its accrual imply."""

from collections.abc import Sequence

import numpy as np

from pensionopt.parameters import parameter_error

_NODES = 64


def liability_per_benefit(ages: Sequence[float], shares: Sequence[float] | None, net_growth: float) -> float:
    """psi: the integral of exp(net_growth (x1 - x)) M(x) dx, where M runs straight from share to share."""
    spans = np.diff(ages)
    if spans.min() <= 0:
        raise parameter_error("accrual_ages", "they must rise, from the age of entry to that of retirement.")
    if shares is None:
        shares = [(age - ages[0]) / (ages[-1] - ages[0]) for age in ages]
    if len(shares) != len(ages):
        raise parameter_error(
            "accrued_shares", f"there are {len(shares)} for {len(ages)} `accrual_ages`. Give one for each."
        )
    if shares[0] != 0 or shares[-1] != 1 or np.diff(shares).min() < 0:
        raise parameter_error(
            "accrued_shares", "they must start at 0, never fall, and end at 1. Give the total at each age."
        )
    if abs(net_growth) >= 2:
        raise parameter_error(
            "valuation_rate", "the spread rate is over 100% a year. Look again at the market, or give a rate."
        )
    # The closed form cancels as net_growth nears 0; Gauss's rule is exact to rounding everywhere.
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    age = np.array(ages[:-1])[:, None] + np.outer(spans, (nodes + 1) / 2)
    return float(spans @ (np.exp(net_growth * (ages[-1] - age)) * np.interp(age, ages, shares)) @ weights / 2)
