"""The economy that the saver's problem and the tree generator share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from pensionopt.arrays import Floats
from pensionopt.models.regime.switching import SwitchingRate, check_rates, generator_matrices
from pensionopt.names import find, fold, listing, suggestion
from pensionopt.parameters import (
    AS_PER_CENT,
    Money,
    NonNegative,
    Number,
    Parameters,
    Positive,
    PositiveMoney,
    Rate,
    Share,
    Whole,
    parameter_error,
)

_BY_REGIME = ("drift", "volatility", "salary_drift", "salary_volatility", "correlation", "annuity_factor")


def _volatility(value: float) -> float:
    if value >= 2:
        raise ValueError(f'{value:g} would be {value:.0%} a year. For {value:g} per cent write "{value:g}%".')
    return value


Volatility = Annotated[NonNegative, AfterValidator(_volatility), AS_PER_CENT]
Correlation = Annotated[Number, Field(ge=-1, le=1)]


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Each has an entry for each regime, shaped to broadcast over salaries and prices."""

    drift: Floats
    volatility: Floats
    salary_drift: Floats
    salary_volatility: Floats
    correlation: Floats
    annuity_factor: Floats

    @cached_property
    def log_drift(self) -> Floats:
        return self.drift - self.volatility**2 / 2

    @cached_property
    def log_salary_drift(self) -> Floats:
        return self.salary_drift - self.salary_volatility**2 / 2

    @cached_property
    def independence(self) -> Floats:
        """sqrt(1 - rho^2)."""
        return np.sqrt(1 - self.correlation**2)


class RegimeParameters(Parameters):
    regimes: tuple[str, ...] | None = None
    """Names for the regimes, such as ["boom", "recession"]. They are also numbered, from 1."""
    initial_regime: Whole | str = 1
    """Today's regime: its number, from 1, or its name."""
    switching_rates: tuple[tuple[SwitchingRate, ...], ...] = ((0.0,),)
    """A matrix whose row i, column j is the yearly rate of switching from regime i to regime j. Each rate may depend on
    the stock's price."""
    drift: Rate | tuple[Rate, ...]
    """The stock's expected yearly return above the riskless rate (mu), continuous: one number, or one per regime."""
    volatility: Volatility | tuple[Volatility, ...]
    """The stock's yearly volatility (sigma): one number, or one per regime."""
    initial_price: Positive = 100.0
    """The stock's price today (S0). Only switching rates that depend on the price use it."""
    initial_salary: PositiveMoney
    """The salary today (G0), in money a year."""
    salary_drift: Rate | tuple[Rate, ...] = 0.0
    """The salary's expected yearly growth above the riskless rate (muG), continuous: one number, or one per regime."""
    salary_volatility: Volatility | tuple[Volatility, ...] = 0.0
    """The salary's yearly volatility (sigmaG): one number, or one per regime."""
    correlation: Correlation | tuple[Correlation, ...] = 0.0
    """The correlation between the shocks to the stock and to the salary (rho): one number, or one per regime."""
    contribution_rate: Share = 0.0
    """The share of the salary that is paid in (gamma)."""
    contribution_cap: Money | None = None
    """The most that is paid in, in money a year."""
    annuity_factor: NonNegative | tuple[NonNegative, ...]
    """The price of a pension of 1 a year (a): one number, or one per regime. The target is this times the salary."""
    salary_cap: PositiveMoney | None = None
    """The highest salary that counts towards the target, in money a year."""

    @model_validator(mode="after")
    def _check_economy(self) -> Self:
        lists = {key: getattr(self, key) for key in (*_BY_REGIME, "regimes")}
        lengths = {key: len(value) for key, value in lists.items() if isinstance(value, tuple)}
        if "switching_rates" in self.model_fields_set:
            lengths["switching_rates"] = len(self.switching_rates)
        elif max(lengths.values(), default=1) > 1:
            raise parameter_error(
                "switching_rates", "several regimes need it. For two, give [[0, rate 1 to 2], [rate 2 to 1, 0]]."
            )
        usual = max(lengths.values(), key=list(lengths.values()).count, default=1)
        for key, length in lengths.items():
            if not length:
                raise parameter_error(key, "it is empty. Give one entry for each regime.")
            if length != usual:
                others = listing(f"`{other}`" for other in lengths if lengths[other] == usual)
                raise parameter_error(
                    key, f"its length is {length}, against {usual} for {others}. Give one entry for each regime."
                )
        check_rates(self.switching_rates, usual)
        if len(set(map(fold, self._names))) < usual:
            raise parameter_error("regimes", "a name is given twice. Give each regime its own.")
        if (least := self._coefficients.volatility.min()) < 1e-6:
            raise parameter_error(
                "volatility", f"it is {least:g}, which makes the stock riskless. Give one such as 0.15."
            )
        self._position(self.initial_regime, "initial_regime")
        self._generators(np.array([self.initial_price]))
        return self

    @cached_property
    def _coefficients(self) -> Coefficients:
        return Coefficients(*(self._by_regime(getattr(self, key)) for key in _BY_REGIME))

    @property
    def _names(self) -> tuple[str, ...]:
        return self.regimes or tuple(f"regime {number + 1}" for number in range(len(self.switching_rates)))

    @property
    def _start(self) -> int:
        return self._position(self.initial_regime, "initial_regime")

    @property
    def _feedback(self) -> bool:
        return any(callable(rate) for row in self.switching_rates for rate in row)

    def _by_regime(self, values: float | tuple[float, ...]) -> Floats:
        return np.full(len(self.switching_rates), values, dtype=float)[:, None, None]

    def _position(self, regime: object, key: str) -> int:
        """Where a regime, given by its number or its name, stands in the arrays."""
        names = self._names
        if isinstance(regime, str):
            if (name := find(regime, names)) is None:
                raise parameter_error(key, f'there is no regime "{regime}". {suggestion(regime, names)}')
            return names.index(name)
        numbers: list[object] = [*range(1, len(names) + 1)]
        if regime not in numbers:
            raise parameter_error(key, f"there is no regime {regime}. Regimes are numbered from 1 to {len(names)}.")
        return numbers.index(regime)

    def _generators(self, prices: Floats) -> Floats:
        return generator_matrices(self.switching_rates, prices)

    def _contribution(self, salary: Floats) -> Floats:
        return np.minimum(
            self.contribution_rate * salary, np.inf if self.contribution_cap is None else self.contribution_cap
        )

    def _pensionable(self, salary: Floats) -> Floats:
        return np.minimum(salary, self.salary_cap or np.inf)
