"""Real limits on the rule: what they are, and how the rule is cut back to meet them."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field

from pensionopt.arrays import Floats
from pensionopt.formatting import format_number
from pensionopt.parameters import Parameters, Rate


class Limits(Parameters):
    no_short_sales: bool = False
    """Hold none of an asset that the rule would sell short."""
    no_borrowing: bool = False
    """Where the rule would borrow, scale its purchases down to what the fund can pay for."""
    contribution_cap: Annotated[Rate, Field(ge=0)] | None = None
    """The most supplementary cost a year, as a share of the liability at the time."""

    def _cases(self) -> dict[str, Self]:
        """By name: no limit, each of these limits alone, and last all of them."""
        names = {
            "no_short_sales": "No short sales",
            "no_borrowing": "No borrowing",
            "contribution_cap": f"Payments capped at {format_number(self.contribution_cap, 'share')} of the liability",
        }
        kind = type(self)
        alone = {names[key]: kind(**{key: value}) for key, value in self if value is not None and value is not False}
        return {"No limits": kind()} | alone | ({"All these limits": self} if len(alone) > 1 else {})

    def _cut(self, ratio: Floats, payment: Floats, holdings: Floats) -> tuple[Floats, Floats]:
        """The payment and the risky holdings, for each 1 of liability, at a funding ratio."""
        if self.contribution_cap is not None:
            payment = np.minimum(payment, self.contribution_cap)
        if self.no_short_sales:
            holdings = np.maximum(holdings, 0)
        if self.no_borrowing:
            bought = np.maximum(holdings, 0)
            debt = np.maximum(holdings.sum(axis=0) - np.maximum(ratio, 0), 0)
            holdings = holdings - bought * (debt / np.maximum(bought.sum(axis=0), 1e-300))
        return payment, holdings
