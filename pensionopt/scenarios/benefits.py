"""What a fund has promised its members, and how the promise is valued."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from pensionopt.arrays import Floats
from pensionopt.frozen import FrozenFields
from pensionopt.parameters import Parameters, Rate, Share, Whole, parameter_error

SAME_DAY = 1e-9
LAST_YEAR = 1000

ExtraYears = Annotated[Whole, Field(le=100)]


@dataclass(frozen=True, eq=False)
class BenefitSchedule(FrozenFields):
    """Make one with `read_benefits`. `payments[k]` is due `years[k]` from today, in today's money."""

    years: Floats
    payments: Floats
    source: str = "the benefit schedule"
    warnings: tuple[str, ...] = field(default=(), repr=False)

    def __str__(self) -> str:
        return (
            f"{self.source}: {self.payments.sum():,.6g} in all, over the years {self.years[0]:g} to {self.years[-1]:g}"
        )

    def _with_longer_lives(self, extra_years: int) -> "BenefitSchedule":
        if not extra_years:
            return self
        dates = np.round(self.years[:, None] + np.arange(extra_years + 1), 6).ravel()
        years, position = np.unique(dates, return_inverse=True)
        payments = np.zeros(len(years))
        np.maximum.at(payments, position, np.repeat(self.payments, extra_years + 1))
        return BenefitSchedule(years, payments, self.source)


class Benefits(Parameters):
    benefits: BenefitSchedule
    """The payments earned so far, in today's money: a list for the ends of years 1, 2, ..., or a file with the columns
    `year` and `benefit` (in Python, `read_benefits(file)`)."""
    accrual: BenefitSchedule | None = None
    """The payments, 1, 2, ... years later, that one year's service earns at today's wages. Given as `benefits` is."""
    indexation: Share = 1.0
    """The share of inflation that benefits follow. Above 0, the tree needs the series `inflation`."""
    indexation_bounds: tuple[Rate, Rate] | None = None
    """The lowest and the highest yearly increase that is granted, such as [0, "5%"]. The valuation ignores them."""
    expected_inflation: Rate = 0.0
    """The yearly inflation that is assumed beyond each node when the liability is valued."""
    valuation_rate: Rate | None = None
    """Discount the liability at this fixed yearly rate, and not on the tree's yield curve."""
    longer_lives: ExtraYears = 0
    """Members live this many years longer, so benefits are paid for more years. With 2, each year's payment becomes the
    largest of its own and those of the two years before."""

    @field_validator("benefits", "accrual", mode="before")
    @classmethod
    def _from_list(cls, value: Any, about: Any) -> Any:
        if not isinstance(value, list | tuple | np.ndarray):
            return value
        payments = np.array(value, dtype=float)
        if payments.ndim != 1 or not len(payments) or not (np.isfinite(payments) & (payments >= 0)).all():
            raise ValueError("give one payment for each year, none of them negative.")
        source = "the accrual" if about.field_name == "accrual" else "the benefit schedule"
        return BenefitSchedule(np.arange(1.0, len(payments) + 1), payments, source)

    @model_validator(mode="after")
    def _check_benefits(self) -> Self:
        low, high = self.indexation_bounds or (-np.inf, np.inf)
        if low > high:
            raise parameter_error("indexation_bounds", f"{low:g} is above {high:g}. Give [lowest, highest].")
        for key, schedule in (("benefits", self.benefits), ("accrual", self.accrual)):
            if schedule is not None and schedule.years.max(initial=0) > LAST_YEAR:
                raise parameter_error(
                    key, f"it runs to year {schedule.years.max():g}. Count the years from today, up to {LAST_YEAR:,}."
                )
        if self.accrual is not None and self.accrual.payments[self.accrual.years <= SAME_DAY].any():
            raise parameter_error(
                "accrual", "it has a payment in year 0, before the service is done. Number the years from 1."
            )
        return self

    @property
    def _assumed_growth(self) -> float:
        """What the valuation multiplies a payment by, for each year until it is due."""
        return 1 + self.indexation * self.expected_inflation


def expected_payments(promise: Benefits) -> tuple[Floats, Floats]:
    """The years and the amounts of what has been earned so far, as the valuation expects them to be paid."""
    earned = promise.benefits._with_longer_lives(promise.longer_lives)
    return earned.years, earned.payments * promise._assumed_growth**earned.years
