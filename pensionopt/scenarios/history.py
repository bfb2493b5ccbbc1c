"""A history of returns and rates, oldest first."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.frozen import FrozenFields
from pensionopt.trees.arrays import is_reserved, is_yield


@dataclass(frozen=True, eq=False)
class History(FrozenFields):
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
        return [name for name in self.series if not is_reserved(name)]

    def combined(self, count: int) -> "History":
        """Each `count` rows as one, under the date of the last."""
        if count == 1:
            return self
        rows, left_over = divmod(len(self.dates), count)
        parts = {name: values[: rows * count].reshape(rows, count) for name, values in self.series.items()}
        series = {name: v[:, -1] if is_yield(name) else (1 + v).prod(axis=1) - 1 for name, v in parts.items()}
        note = (
            f"{self.source}: the rows after {self.dates[rows * count - 1]} do not fill a period of {count}, and were "
            "left out. A later `start` would keep them."
        )
        warnings = (*self.warnings, note) if left_over else self.warnings
        return History(self.dates[count - 1 :: count], series, self.row_years * count, self.source, warnings)

    def rows_in(self, years: float) -> int:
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
        return np.column_stack([v if is_yield(name) else np.log1p(v) for name, v in self.series.items()])
