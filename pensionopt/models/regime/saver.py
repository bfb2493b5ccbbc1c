"""The saver's terms: horizon, preferences, and the limits on the amount in the stock."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from pensionopt.arrays import Floats
from pensionopt.models.regime.economy import RegimeParameters
from pensionopt.parameters import Amount, NonNegative, Parameters, Positive, parameter_error

ByRegime = Amount | tuple[Amount, ...]


class LimitSchedule(Parameters):
    years: Annotated[tuple[NonNegative, ...], Field(min_length=1)]
    """The dates at which the limit changes, in years from today. The first is 0."""
    amounts: tuple[ByRegime, ...]
    """The limit, in money, from each date until the next: one number, or one for each regime."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.years[0] != 0 or (np.diff(self.years) <= 0).any():
            raise parameter_error(
                "years", "they must start at 0 and rise. Each is the date from which its amount holds."
            )
        if len(self.amounts) != len(self.years):
            raise parameter_error(
                "amounts", f"it has {len(self.amounts)} entries. Give {len(self.years)}, one for each year."
            )
        return self


@dataclass(frozen=True, eq=False)
class Phase:
    """A span of time over which the limits stay the same."""

    start: float
    end: float
    low: Floats
    high: Floats

    def clip(self, investment: Floats) -> Floats:
        return np.minimum(np.maximum(investment, self.low), self.high)


class Saver(RegimeParameters):
    horizon: Annotated[Positive, Field(le=200)]
    """The years from today to retirement (T)."""
    risk_aversion: Positive
    """The absolute risk aversion (alpha), per unit of money: with money in thousands it is 1,000 times as large."""
    initial_fund: Amount = 0.0
    """The saver's fund today (X0), in money."""
    min_investment: ByRegime | LimitSchedule = 0.0
    """The least money in the stock: one number, one for each regime, or a schedule such as
    { years = [0, 10], amounts = [20, 0] }. A negative amount allows short sales."""
    max_investment: ByRegime | LimitSchedule | None = None
    """The most money in the stock, in the same forms as `min_investment`. By default there is no limit."""

    @model_validator(mode="after")
    def _check_saver(self) -> Self:
        if self.salary_cap is None and self._target_is_risky:
            raise parameter_error(
                "salary_cap",
                "without it the problem has no finite value: the target is lognormal, so its expected exponential "
                "disutility is infinite. Give the highest salary that counts, such as three times today's.",
            )
        if self.risk_aversion * self.initial_salary < 1e-9:
            least = 1e-9 / self.initial_salary
            raise parameter_error(
                "risk_aversion", f"it is lost in rounding. Give at least {least:.0e}, which is all but neutral."
            )
        for phase in self._phases:
            if (crossed := (phase.low > phase.high).ravel()).any():
                regime = int(crossed.argmax())
                raise parameter_error(
                    "min_investment",
                    f"it is {phase.low.flat[regime]:g} in {self._names[regime]} from year {phase.start:g}, above "
                    f"`max_investment`, {phase.high.flat[regime]:g}. Lower the one or raise the other.",
                )
        return self

    @property
    def _target_is_risky(self) -> bool:
        return bool(self._coefficients.salary_volatility.any() and self._coefficients.annuity_factor.any())

    @property
    def _merton(self) -> Floats:
        """The best investment, but for the limits, when the stock hedges nothing."""
        return self._coefficients.drift / (self.risk_aversion * self._coefficients.volatility**2)

    @cached_property
    def _phases(self) -> list[Phase]:
        schedules = [limit for limit in (self.min_investment, self.max_investment) if isinstance(limit, LimitSchedule)]
        changes = {year for schedule in schedules for year in schedule.years if year < self.horizon}
        return [
            Phase(start, end, self._limit("min_investment", start), self._limit("max_investment", start))
            for start, end in pairwise(sorted({0.0, self.horizon} | changes))
        ]

    def _limit(self, key: str, year: float) -> Floats:
        limit = getattr(self, key)
        if isinstance(limit, LimitSchedule):
            limit = limit.amounts[int(np.searchsorted(limit.years, year, side="right")) - 1]
        if isinstance(limit, tuple) and len(limit) != len(self._names):
            raise parameter_error(
                key,
                f"a list has {len(limit)} entries. Give {len(self._names)}, one for each regime; for a limit that "
                "changes through time, write { years = [0, 10], amounts = [60, 30] }.",
            )
        return self._by_regime(np.inf if limit is None else limit)
