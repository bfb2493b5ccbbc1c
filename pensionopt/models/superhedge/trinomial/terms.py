"""The plan's parameters, and the arrays that the calculations use."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pensionopt.arrays import Floats
from pensionopt.parameters import (
    Count,
    NonNegative,
    Parameters,
    Positive,
    PositiveMoney,
    Rate,
    Share,
    Whole,
    parameter_error,
)

_MOST_YEARS = 1000


class StockFactors(Parameters):
    up: Positive
    """What a good year multiplies the stock's price by, such as 1.04."""
    medium: Positive | None = None
    """What a medium year multiplies the stock's price by. By default, 1 + `rate`."""
    down: Positive
    """What a bad year multiplies the stock's price by, such as 0.98."""


class WageFactors(Parameters):
    up: Positive
    """What a year in which the wage goes up multiplies it by, such as 1.02."""
    medium: Positive
    """What a medium year multiplies the wage by. It may lie outside the other two."""
    down: Positive
    """What a year in which the wage goes down multiplies it by, such as 0.99."""


class Exit(Parameters):
    benefit: Literal["frozen", "accrued"]
    """A leaver is owed all the remaining benefit factors (`frozen`) or only the next (`accrued`), on the last wage."""
    hedge: Literal["any", "independent"] = "any"
    """Cover an exit in `any` market, or take exit to be `independent` of the market, as the paper does."""


class Calibration(Parameters):
    replacement_rate: Share
    """The yearly pension as a share of the final wage."""
    years: Annotated[Count, Field(le=_MOST_YEARS)]
    """The years from today to retirement (N)."""
    pension_years: Positive
    """For how many years the pension is paid. The pension rises each year by `rate`."""
    wage_growth: Rate = 0.0
    """The expected yearly growth of the wage."""
    first_year: Whole = 0
    """The first year whose wage counts towards the pension. Today is year 0."""
    factor_growth: Rate = 0.0
    """The share by which each year's benefit factor exceeds the one before."""

    @model_validator(mode="after")
    def _check_first_year(self) -> Self:
        if self.first_year > self.years:
            raise parameter_error(
                "first_year", f"it lies after retirement, so no wage would count. Give at most {self.years}."
            )
        return self

    def _factors(self, rate: float) -> Floats:
        """With these, the payment at retirement is worth the pension if the wage grows as expected."""
        before_retirement = np.arange(self.years - self.first_year, -1.0, -1)
        shape = (1 + self.factor_growth) ** -before_retirement
        worth = shape @ ((1 + rate) / (1 + self.wage_growth)) ** before_retirement
        return np.append(np.zeros(self.first_year), self.replacement_rate * self.pension_years * shape / worth)


class TrinomialParameters(Parameters):
    rate: Rate = 0.0
    """The yearly return on cash, compounded yearly."""
    stock_factors: StockFactors
    """What a year multiplies the stock's price by: `up`, `medium` (by default 1 + `rate`) and `down`."""
    wage_factors: WageFactors
    """What a year multiplies the wage by: `up`, `medium` and `down`."""
    relation: Literal["positive", "negative"] = "positive"
    """Whether the wage goes up in the stock's good years (`positive`) or in its bad years (`negative`)."""
    benefit_factors: Annotated[tuple[NonNegative, ...], Field(min_length=2)] | None = None
    """For each year from today to retirement, the share of its wage that is then paid, with interest (a_0 to a_N)."""
    calibration: Calibration | None = None
    """In place of `benefit_factors`: a table to derive them from, with at least `replacement_rate`, `years` (to
    retirement) and `pension_years`."""
    contribution_rate: Share | tuple[Share, ...] = 0.0
    """The share of the wage that is paid in: one number, or one for each year before retirement (h_0 to h_(N-1))."""
    initial_wage: PositiveMoney = 1.0
    """The member's wage today (W_0), in money a year."""
    initial_price: PositiveMoney = 1.0
    """The price of one share today (S_0), in money."""
    exit: Exit | None = None
    """Let the member leave early: a table of the `benefit` then owed (`frozen` or `accrued`) and how to `hedge` it
    (`any` or `independent`)."""

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if (self.benefit_factors is None) == (self.calibration is None):
            raise parameter_error(
                "benefit_factors", "give either these, as a list from year 0 to retirement, or `calibration`."
            )
        rates, years = self.contribution_rate, self._years
        if isinstance(rates, tuple) and (len(rates) < years or rates[years:] not in ((), (0,))):
            raise parameter_error(
                "contribution_rate",
                f"it has {len(rates)} entries, and nothing is paid in at retirement, in year {years}. "
                f"Give one number, or a list of {years}.",
            )
        if self.stock_factors.up <= self.stock_factors.down:
            raise parameter_error(
                "stock_factors", "`up` must be above `down`. Write them as in { up = 1.04, down = 0.98 }."
            )
        if (excess := self._excess).min() >= 0 or excess.max() <= 0:
            than, trade = ("less", "buying it on credit") if excess.min() >= 0 else ("more", "selling it short")
            raise parameter_error(
                "stock_factors",
                f"they allow arbitrage: the stock never earns {than} than cash, so {trade} cannot lose. "
                f"Give an `up` above 1 + rate = {1 + self.rate:g} and a `down` below it.",
            )
        return self

    @property
    def _years(self) -> int:
        return self.calibration.years if self.calibration else len(self.benefit_factors or ()) - 1

    @property
    def _excess(self) -> Floats:
        stock, cash = self.stock_factors, 1 + self.rate
        factors = (stock.up, stock.medium or cash, stock.down)
        return np.array([0.0 if math.isclose(factor, cash, rel_tol=1e-12) else factor - cash for factor in factors])


@dataclass(frozen=True, eq=False)
class ClaimSchedule:
    """Outcomes run good, medium, bad, and years from 0 to N. `excess` is the stock's factor less that of cash.

    `wage` may have a row for each of several plans that differ in nothing else.
    """

    terms: TrinomialParameters
    cash: float
    excess: Floats
    wage: Floats
    benefit: Floats
    contribution: Floats

    @classmethod
    def of(cls, terms: TrinomialParameters) -> Self:
        factors, rates = terms.wage_factors, terms.contribution_rate
        wage = np.array([factors.up, factors.medium, factors.down])[:: 1 if terms.relation == "positive" else -1]
        benefit = terms.calibration._factors(terms.rate) if terms.calibration else np.array(terms.benefit_factors)
        contribution = np.zeros(len(benefit))
        contribution[:-1] = rates[: terms._years] if isinstance(rates, tuple) else rates
        return cls(terms, 1 + terms.rate, terms._excess, wage, benefit, contribution)

    @property
    def years(self) -> int:
        return len(self.benefit) - 1

    @property
    def claim(self) -> Floats:
        """What each year adds to the plan's debt, per unit of that year's wage."""
        return self.benefit - self.contribution

    @property
    def exit_benefit(self) -> Floats:
        """For each t before N: what a member who leaves in (t, t+1] is owed at t+1, per unit of the wage at t."""
        frozen = self.terms.exit is not None and self.terms.exit.benefit == "frozen"
        return remaining(self.benefit, 1 / self.cash if frozen else 0.0)[1:]

    def shares(self, stock_per_wage: Floats) -> Floats:
        """Today's holding as a number of shares."""
        return stock_per_wage * self.terms.initial_wage / self.terms.initial_price


def remaining(amounts: Floats, factor: float | Floats) -> Floats:
    """For each year t, the sum over n >= t of amounts[n] factor^(n-t)."""
    sums = np.zeros((len(amounts) + 1, *np.shape(factor)))
    for year in reversed(range(len(amounts))):
        sums[year] = amounts[year] + factor * sums[year + 1]
    return sums[:-1]
