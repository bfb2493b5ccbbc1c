"""The stock holding that maximises a criterion of next year's surplus, for many states at once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import field_validator

from pensionopt.arrays import Floats, Ints
from pensionopt.models.superhedge.trinomial.recursion import covering_range
from pensionopt.models.superhedge.trinomial.terms import ClaimSchedule, remaining
from pensionopt.parameters import Number, Parameters, Positive

_HALVINGS = 55


class Utility(Parameters):
    exponential: Positive | None = None
    """The risk aversion (gamma), per unit of money, in -E exp(-gamma Z), where Z is next year's surplus."""
    mean_variance: Positive | None = None
    """The risk aversion (gamma), per unit of money, in E Z - gamma/2 Var Z, where Z is next year's surplus."""
    power: Number | None = None
    """The power (gamma), below 1 and not 0, in E Z^gamma / gamma, where Z is next year's surplus."""

    @field_validator("power")
    @classmethod
    def _check_power(cls, gamma: float | None) -> float | None:
        if gamma is not None and (gamma >= 1 or gamma == 0):
            raise ValueError(f"gamma must be below 1 and not 0, and is {gamma:g}. Give a value such as 0.5 or -2.")
        return gamma


@dataclass(frozen=True, eq=False)
class Outlook:
    """The year ahead as the manager sees it. Outcomes with no chance are left out."""

    schedule: ClaimSchedule
    chance: Floats
    excess: Floats
    wage: Floats

    @classmethod
    def of(cls, schedule: ClaimSchedule, beliefs: tuple[float, ...]) -> "Outlook":
        chance = np.array(beliefs) / sum(beliefs)
        return cls(schedule, chance[chance > 0], schedule.excess[chance > 0], schedule.wage[..., chance > 0])

    @cached_property
    def _debt(self) -> Floats:
        """D_t: the benefits to come, as expected, less one contribution; per unit of next year's wage."""
        expected = remaining(self.schedule.benefit, self.wage @ self.chance / self.schedule.cash)
        return (expected.T - self.schedule.contribution).T[1:]

    def stock(self, criterion: str, gamma: float, year: int, reserve: Floats, wage: Floats) -> Floats:
        """The best money in the stock, or NaN where there is none. `reserve` is the fund less the benefits earned."""
        in_cash = self.schedule.cash * reserve[:, None] - (self._debt[year] * wage)[:, None] * self.wage
        criteria = {"exponential": self._exponential, "mean_variance": self._mean_variance, "power": self._power}
        return criteria[criterion](in_cash, gamma)

    def _mean_variance(self, in_cash: Floats, gamma: float) -> Floats:
        premium = self.chance @ self.excess
        weights = self.chance * (self.excess - premium)
        return (premium / gamma - in_cash @ weights) / (weights @ self.excess)

    def _exponential(self, in_cash: Floats, gamma: float) -> Floats:
        gains, losses = self.excess[self.excess > 0], -self.excess[self.excess < 0]
        # The tilt falls at gamma times a gain plus a loss, so two such slopes bracket its root.
        tilt = self._tilt(-gamma * in_cash) / gamma
        near, far = tilt / (gains.max() + losses.max()), tilt / (gains.min() + losses.min())
        if len(gains) == len(losses):
            return near
        return self._root(in_cash, lambda surplus: -gamma * surplus, np.minimum(near, far), np.maximum(near, far))

    def _power(self, in_cash: Floats, gamma: float) -> Floats:
        least, most = covering_range(in_cash, self.excess)
        noise, risky = 1e-12 * np.abs(in_cash).max(axis=1), self.excess != 0
        room = (most - least) * np.abs(self.excess).max()
        defined = (room > noise) & (in_cash[:, ~risky] > noise[:, None]).all(axis=1)
        stock = np.full(len(in_cash), np.nan)
        least, most = least[defined], most[defined]
        if risky.sum() == 2:
            # Each of the two surpluses is in proportion to the holding's distance from one end of its range.
            gain, loss = self.excess.max(), -self.excess.min()
            log_odds = self._tilt(np.zeros((1, len(self.excess)))) / (1 - gamma) + np.log(loss / gain)
            stock[defined] = least + (most - least) * (1 + np.tanh(log_odds / 2)) / 2
        else:
            tiny = np.finfo(float).tiny
            stock[defined] = self._root(in_cash[defined], lambda s: (gamma - 1) * np.log(s.clip(tiny)), least, most)
        return stock

    def _tilt(self, log_marginal: Floats) -> Floats:
        """The log of what a little more stock adds in the outcomes that gain, over what it costs in those that lose."""

        def side(outcomes: Ints) -> Floats:
            terms = [log_marginal[:, i] + np.log(self.chance[i] * abs(self.excess[i])) for i in outcomes]
            return np.logaddexp(*terms) if len(terms) > 1 else terms[0]

        return side(np.flatnonzero(self.excess > 0)) - side(np.flatnonzero(self.excess < 0))

    def _root(self, in_cash: Floats, log_marginal: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
        """Where the tilt vanishes, by halving every state's range at once."""
        by_outcome, width = np.ascontiguousarray(in_cash.T), high - low
        for _ in range(_HALVINGS):
            width = width / 2
            surplus = by_outcome + self.excess[:, None] * (low + width)
            low = low + width * (self._tilt(log_marginal(surplus).T) > 0)
        return low + width / 2
