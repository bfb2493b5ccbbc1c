"""What members are owed: their account, the floor under it, and an annual guarantee's reset of both to the higher.

Arrays have a row for each period or date, and a column for each path.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pensionopt.arrays import Flags, Floats, Ints
from pensionopt.models.guarantee.terms import Schedule


@dataclass(frozen=True)
class Accrual:
    """`ahead` says at each date whether the account is above the floor, and `credited` whether a return counts."""

    liability: Floats
    account: Floats
    factors: Floats
    floor_factors: Floats
    ahead: Flags
    credited: Flags | None


class Account:
    """Follows the balances from each of `dates` to the next. They are the stages asked for, and any that resets need.

    A year with no such stage inside it earns the higher of two log returns, so many such years make one step. In any
    other year the account and the floor go their own ways until its end.
    """

    def __init__(self, schedule: Schedule, stages: Ints) -> None:
        self._schedule, self._terms, self.dates = schedule, schedule.terms, stages
        if schedule.ratchets:
            ends = np.flatnonzero(schedule.resets)
            following = np.searchsorted(ends, stages[~schedule.resets[stages]])
            self.dates = np.union1d(stages, ends[np.append(following - 1, following)])
            self._spans = np.union1d(ends, stages)
            whole_year = schedule.resets[self._spans[:-1]] & schedule.resets[self._spans[1:]]
            self._least = np.where(whole_year, summed(schedule.guaranteed[1:], self._spans), -np.inf)[:, None]

    def accrue(self, earned: Floats, floor_growth: Floats) -> Accrual:
        """From the log growth of the portfolio by period, and of the floor from date to date."""
        schedule, terms, credited = self._schedule, self._terms, None
        if schedule.ratchets:
            credit = terms.participation * summed(earned, self._spans)
            credited = credit > self._least
            growth = summed(np.maximum(credit, self._least, out=credit), np.searchsorted(self._spans, self.dates))
        else:
            growth = terms.participation * summed(earned, self.dates)
            if schedule.benchmark is not None:
                growth += (1 - terms.participation) * floor_growth
        factors, floor_factors = np.exp(growth), np.exp(floor_growth)
        account = np.full((len(self.dates), earned.shape[1]), terms.liability_share * terms.initial_assets)
        liability, floor, ahead = account.copy(), account[0], np.ones(account.shape, dtype=bool)
        for step, date in enumerate(self.dates[1:]):
            grown = account[step] * factors[step] + schedule.deposits[date]
            floor = floor * floor_factors[step] + schedule.deposits[date]
            ahead[step + 1], liability[step + 1] = grown >= floor, np.maximum(grown, floor)
            if schedule.resets[date]:
                grown = floor = liability[step + 1]
            account[step + 1] = grown
        return Accrual(liability, account, factors, floor_factors, ahead, credited)

    def add_slope(self, accrual: Accrual, to_liability: Floats, slope: Floats) -> None:
        """From the cost's direct slope in the liability at each date, add its slope in each period's return."""
        credited = accrual.credited
        if credited is not None and len(credited) < self.dates[-1]:
            credited = np.repeat(credited, np.diff(self._spans), axis=0)
        by_account = by_floor = np.zeros(slope.shape[1])
        for step, (start, end) in reversed(list(enumerate(pairwise(self.dates)))):
            by_liability = to_liability[step + 1]
            if self._schedule.resets[end]:
                by_liability, by_account, by_floor = by_liability + by_account + by_floor, np.zeros(1), np.zeros(1)
            through_account = by_liability * accrual.ahead[step + 1]
            by_account = (by_account + through_account) * accrual.factors[step]
            by_floor = (by_floor + by_liability - through_account) * accrual.floor_factors[step]
            by_return = self._terms.participation * by_account * accrual.account[step]
            slope[start:end] += by_return if credited is None else by_return * credited[start:end]


def summed(growth: Floats, dates: Ints) -> Floats:
    """Log growth by period, added up from each of `dates` to the next."""
    if len(dates) == dates[-1] + 1:
        return growth[: dates[-1]]
    return np.array([growth[start:end].sum(axis=0) for start, end in pairwise(dates)])
