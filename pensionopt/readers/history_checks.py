"""Is a column of a history what its settings say? Prices and missing-value codes both pass for returns at a glance."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from pensionopt.arrays import Flags, Floats
from pensionopt.errors import InputError
from pensionopt.names import fold
from pensionopt.readers.table import Table
from pensionopt.trees.arrays import ReturnKind, is_reserved, is_yield
from pensionopt.trees.levels import LEAST_INDEX_LEVEL
from pensionopt.trees.returns import to_log

_CODE = re.compile(r"-?9{2,}(?:\.9+)?|-9\.9{2,}|-0\.9{4,}")
_CASH = re.compile(r"cash|bill|money|deposit|rate|^rf$|risk_?free")
_PRICE = re.compile(r"(?:adj(?:usted|\.)?_|closing_|last_|index_)?(?:close|price|level|nav|p)|px_last")
_AS_INDEX = 'set returns = "index"'


@dataclass(frozen=True)
class Column:
    """One series of a history. `name` is the one that the models know it by, and `dates` has one for each row."""

    table: Table
    column: int
    name: str
    dates: Sequence[str]
    years: float

    def values(self, rate: bool) -> Floats:
        """Its numbers, none of them empty or a code for a missing value."""
        values = self.table.numbers(self.column, rate=rate)
        cells = [cell or "" for cell in self.table.labels(self.column)]
        coded = np.array([bool(_CODE.fullmatch(cell.replace(",", "."))) for cell in cells])
        usual = np.abs(values[~coded & ~np.isnan(values)])
        # A price may well be 99.99, but then its neighbours are near it.
        coded &= np.abs(values) > 2 * usual.max(initial=0) if len(usual) else values < 0
        if (missing := coded | np.isnan(values)).any():
            row = int(missing.argmax())
            what = f"holds {cells[row]}, a code for a missing value" if coded[row] else "is empty"
            raise InputError(f"{self._place(row)} {what}. {self._without(missing)}")
        return values

    def holds_levels(self) -> bool:
        """Beside assets' levels, inflation and wages may be rates of growth or indices. A yield is always a rate."""
        if self.name not in ("inflation", "wage"):
            return not is_reserved(self.name)
        levels = self.table.numbers(self.column)
        return self.column not in self.table.in_percent and bool((levels > LEAST_INDEX_LEVEL).all())

    def growth_of_levels(self) -> tuple[Floats, list[str]]:
        levels, reserved = self.values(rate=False), is_reserved(self.name)
        if levels.min() <= 0:
            raise InputError(
                f"{self._place(int(levels.argmin()))}: an index level is positive, and this is {levels.min():g}. "
                'If it marks a missing value, use `start` or `end`; if these are returns, remove returns = "index".'
            )
        moves = np.abs(np.diff(np.log(levels)))
        usual = 0.15 * max(self.years, np.sqrt(self.years)) if reserved else 0.45 * max(self.years, 1)
        if moves.max() > 3 or np.median(moves) > usual:
            row = int(moves.argmax()) + 1
            cure = f'If they are rates in per cent, set percent = ["{self.table.headings[self.column]}"].'
            raise InputError(
                f"{self._place(row)}: {levels[row]:g} follows {levels[row - 1]:g}, and no index moves like this "
                f"column. {cure if reserved else 'Correct it, or list the indices in `columns`.'}"
            )
        warnings = [f"{self._title} holds no rates, so it was read as an index."] * reserved
        if len(levels) >= 8 and levels[0] != 1 and self._near_one(levels) and _roughness(levels) > 1.2:
            warnings.append(
                f'{self._title} jumps about 1 as gross returns do, and no index does. If so, set returns = "gross".'
            )
        return levels[1:] / levels[:-1] - 1, warnings

    def returns(self, kind: ReturnKind) -> tuple[Floats, list[str]]:
        values = self.values(rate=True)
        growth, signed = to_log(values, kind), self.table.shows_per_cents(self.column)
        scaled, asset = self.table.scale(self.column, rate=True) > 1, not is_reserved(self.name)
        like_levels = not signed and not is_yield(self.name) and self._like_levels(values)
        if kind != "gross" and asset and self.table.source.percent is None and self._near_one(values):
            cure = f'as index levels do. If they are, {_AS_INDEX}; if each is 1 plus a return, set returns = "gross".'
            plain = f'as gross returns do. If they are, set returns = "gross"; if they are index levels, {_AS_INDEX}.'
            raise InputError(f"{self._place(0)}: the values lie about 1, {cure if _accumulates(values) else plain}")
        # No asset's usual move is half its value in a year, or as much scaled down to a shorter row.
        too_large = np.median(np.abs(growth)) > 0.45 * np.sqrt(1 if is_yield(self.name) else self.years)
        too_large &= self.table.source.percent is None
        too_steady = like_levels and asset and np.median(growth) > 0.45 * self.years and self.years <= 1
        if not np.isfinite(growth).all() or np.abs(growth).max() > 3 or too_large or (too_steady and len(values) > 4):
            row = int(np.where(np.isfinite(growth), np.abs(growth), np.inf).argmax())
            raise InputError(
                f"{self._place(row)}: {values[row] * (100 if scaled and not signed else 1):g} would be a {kind} "
                f"return of {values[row]:.0%}. {self._cure(like_levels, scaled or signed)}"
            )
        warnings = self._zeros(values)
        tiny = values.min() < 0 and np.abs(values).max() < 0.01 * np.sqrt(min(self.years, 1))
        if tiny and asset and not signed and self.table.source.percent is True and not _CASH.search(fold(self.name)):
            warnings.append(
                f"{self._title} was divided by 100, and now never moves by {np.abs(values).max():.2%} or more. If it "
                "held fractions, list only the columns of per cents in `percent`."
            )
        if _accumulates(values) if kind == "gross" else like_levels and self._too_smooth(values, scaled):
            warnings.append(
                f"{self._title} was read as {kind} returns, {np.expm1(np.median(growth) / self.years):.1%} a year, "
                f"but it moves as a price or an index level does. If it is one, {_AS_INDEX}."
            )
        return values if kind == "simple" else np.expm1(growth), warnings

    def _cure(self, like_levels: bool, in_per_cent: bool) -> str:
        other = "list the columns that hold returns in `columns`"
        per_cent = f'set percent = ["{self.table.headings[self.column]}"], or percent = true if every column is'
        if like_levels:
            cure = f"The column moves as a price or an index level does: if it is one, {_AS_INDEX}"
            cure += " and remove `percent`" * (in_per_cent and self.table.source.percent is not None)
            return f"{cure}. {'' if in_per_cent else f'If it is a rate in per cent, {per_cent}. '}Or {other}."
        if in_per_cent:
            return f"Correct it. If it marks a missing value, use `start` or `end`; or {other}."
        return f"If it is in per cent, {per_cent}; if not, correct it, or {other}."

    def _near_one(self, values: Floats) -> bool:
        return bool(values.min() > 0.3 and abs(np.median(values) - 1) < 0.2 * max(self.years, 1))

    def _like_levels(self, values: Floats) -> bool:
        """Never negative, and each value near the last. Returns on cash are like that too."""
        if values.min() <= 0:
            return False
        return self._named_as_a_price or bool(np.median(np.abs(np.diff(np.log(values)))) < 0.45 * max(self.years, 1))

    def _too_smooth(self, values: Floats, scaled: bool) -> bool:
        yearly, cash = np.median(values) / self.years, is_reserved(self.name) or _CASH.search(fold(self.name))
        if len(values) < 4 or np.ptp(values) == 0 or self._named_as_a_price:
            return self._named_as_a_price
        return bool(yearly > 0.2 or (scaled and not cash and (yearly > 0.07 or len(values) >= 8)))

    @property
    def _named_as_a_price(self) -> bool:
        return bool(_PRICE.fullmatch(fold(self.table.headings[self.column])))

    def _zeros(self, values: Floats) -> list[str]:
        """A sudden run of exact zeros, where the series has few others, is how some files say "not known"."""
        runs = [[row for row, _ in run] for zero, run in groupby(enumerate(values == 0), lambda one: one[1]) if zero]
        if not 0 < len(runs) <= 2 or not values.any():
            return []
        for run in runs:
            beside = np.abs(values[[row for row in (run[0] - 1, run[-1] + 1) if 0 <= row < len(values)]])
            sudden = beside.min() > max(0.25 * np.median(np.abs(values[values != 0])), 0.005)
            if (
                sudden and len(values) > 4
                if is_yield(self.name)
                else len(run) >= 2 + len(beside) // 2 + (self.years < 0.02)
            ):
                when = f"from {self.dates[run[0]]} to {self.dates[run[-1]]}" if run[1:] else f"in {self.dates[run[0]]}"
                cure = self._without(np.isin(np.arange(len(values)), run))
                return [f"{self._title} is exactly 0 {when}, and was read so. If that marks a missing value: {cure}"]
        return []

    def _without(self, missing: Flags) -> str:
        known = np.flatnonzero(~missing)
        if not len(known) or missing[known[0] : known[-1]].any():
            return "Give a number, or leave the rows out with `start` or `end`, or the column with `columns`."
        limits = [f'start = "{self.dates[known[0]]}"'] * bool(known[0])
        limits += [f'end = "{self.dates[known[-1]]}"'] * bool(known[-1] < len(missing) - 1)
        return f"Leave out the missing rows with {' and '.join(limits)}, or the column with `columns`."

    def _place(self, row: int) -> str:
        return self.table.place(row, self.column)

    @property
    def _title(self) -> str:
        return f'{self.table.name}: "{self.name}"'


def _roughness(levels: Floats) -> float:
    """About 1.4 for independent values, and small for values that each build on the last."""
    logs = np.log(levels)
    return float(np.diff(logs).std() / logs.std()) if logs.std() > 1e-12 else 1.0


def _accumulates(values: Floats) -> bool:
    """Whether numbers near 1 are an index, and not gross returns."""
    if values.min() <= 0 or np.ptp(values) == 0:
        return False
    return bool(values[0] == 1 or (len(values) > 3 and _roughness(values) < 0.8 and np.ptp(np.log(values)) > 0.2))
