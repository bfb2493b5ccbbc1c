"""The plan's value and hedge per unit of wage, by backward recursion."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.models.superhedge.trinomial.terms import ClaimSchedule


@dataclass(frozen=True, eq=False)
class Hedge:
    """By year and per unit of that year's wage: the value, and the least and most money in the stock that serve."""

    value: Floats
    least_stock: Floats
    most_stock: Floats

    @property
    def stock(self) -> Floats:
        """The holding nearest zero."""
        return np.clip(0, self.least_stock, self.most_stock)


def super_hedge(schedule: ClaimSchedule, *, opposite: bool = False, with_exit: bool = True) -> Hedge:
    sign, leaving = -1 if opposite else 1, schedule.terms.exit if with_exit else None
    claim, exit_benefit = sign * schedule.claim, sign * schedule.exit_benefit
    measures = _extreme_measures(schedule.excess)
    value, least, most = np.zeros((3, schedule.years + 1, *schedule.wage.shape[:-1]))
    value[-1] = claim[-1]
    for year in reversed(range(schedule.years)):
        owed = value[year + 1, ..., None] * schedule.wage
        if leaving and leaving.hedge == "any":
            owed = np.maximum(owed, exit_benefit[year])
        forward_price = (owed @ measures.T).max(axis=-1)
        if leaving and leaving.hedge == "independent":
            forward_price = np.maximum(forward_price, exit_benefit[year])
        value[year] = claim[year] + forward_price / schedule.cash
        least[year], most[year] = covering_range(forward_price[..., None] - owed, schedule.excess)
    return Hedge(value, np.minimum(least, most), most)  # where the hedge is unique, rounding may cross the two


def covering_range(surplus: Floats, excess: Floats) -> tuple[Floats, Floats]:
    """The least and the most money in the stock that leave no deficit in an outcome where the stock gains or loses."""
    gains, loses = excess > 0, excess < 0
    return (-surplus[..., gains] / excess[gains]).max(axis=-1), (-surplus[..., loses] / excess[loses]).min(axis=-1)


def _extreme_measures(excess: Floats) -> Floats:
    """The corners of the set of risk-neutral measures: a gain paired with a loss, or an outcome that is neither."""
    certain = np.eye(len(excess))
    pairs = [
        (certain[loss] * excess[gain] - certain[gain] * excess[loss]) / (excess[gain] - excess[loss])
        for gain, loss in product(np.flatnonzero(excess > 0), np.flatnonzero(excess < 0))
    ]
    return np.vstack([*pairs, certain[excess == 0]])
