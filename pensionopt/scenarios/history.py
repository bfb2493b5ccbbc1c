"""A history of returns and rates, oldest first."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.trees.tree import NOT_ASSETS


@dataclass(frozen=True, eq=False)
class History:
    """Make one with `read_history`. Assets hold simple returns over each row's period of `row_years`.

    `inflation` and `wage` hold their growth over the period, and `yield` its level at the period's end.
    """

    dates: tuple[str, ...]
    series: Mapping[str, Floats]
    row_years: float = 1.0
    source: str = "the history"
    warnings: tuple[str, ...] = field(default=(), repr=False)

    def __str__(self) -> str:
        return f"{self.source}: {', '.join(self.series)}, from {self.dates[0]} to {self.dates[-1]}"

    @property
    def assets(self) -> list[str]:
        return [name for name in self.series if name not in NOT_ASSETS]

    def _rows_in(self, years: float) -> int:
        """How many rows make up a period of that length."""
        rows = years / self.row_years
        if abs(rows - round(rows)) > 1e-3 * rows:
            raise InputError(
                f"A period of {years:g} years is not a whole number of the rows of {self.source}, which are "
                f"{self.row_years:.4g} years each. Change `period_years`."
            )
        return round(rows)

    def _logs(self) -> Floats:
        """A row for each date and a column for each series: log growth, and the yield as it stands."""
        return np.column_stack([v if name == "yield" else np.log1p(v) for name, v in self.series.items()])
