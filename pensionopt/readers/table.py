"""A table that has been read: its columns by name, and its cells as names and numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pensionopt.arrays import Flags, Floats, Ints
from pensionopt.errors import InputError
from pensionopt.formatting import from_text
from pensionopt.names import find, fold, listing, nearest
from pensionopt.readers.numbers import EMPTY, is_number, parse_number, reads_both_ways
from pensionopt.readers.source import Source


@dataclass(frozen=True)
class Table:
    """`frame` holds the cells by column position, indexed by their row. `above` is the row over the header."""

    name: str
    headings: dict[int, str]
    frame: pd.DataFrame
    source: Source
    decimal: str | None
    in_percent: frozenset[int]
    warnings: tuple[str, ...]
    above: Sequence[str] = ()
    column_numbers: Sequence[int] = ()

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def rows(self) -> Ints:
        return self.frame.index.to_numpy()

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that is present."""
        for name in names:
            found = [column for column, heading in self.headings.items() if fold(heading) == fold(name)]
            if len(found) > 1:
                raise InputError(f'{self.name} has {len(found)} columns named "{name}". Rename or remove all but one.')
            if found:
                return found[0]
        return None

    def column(self, *names: str, setting: str | None = None) -> int:
        """As `find`, for a column that must be there. `setting` is the one with which the user can name another."""
        if (found := self.find(*names)) is not None:
            return found
        close = nearest(names[0], self.headings.values())
        cure = f'Is it "{close}"?' if close else f"Add it; the columns are {listing(self.headings.values())}."
        raise InputError(
            f'{self.name} has no column "{names[0]}". {cure}' + (f" Or name it with `{setting}`." if setting else "")
        )

    def others(self, *columns: int | None) -> dict[str, int]:
        """The remaining columns by name; each must have a name of its own."""
        for column, heading in self.headings.items():
            if not heading and column not in columns:
                row = int(self.frame[column].notna().to_numpy().argmax())
                raise InputError(
                    f"{self.place(row, column)} lies under no heading. Name the column or empty it; if the row "
                    "holds decimal commas, put those numbers in quotes."
                )
        return {heading: self.column(heading) for column, heading in self.headings.items() if column not in columns}

    def place(self, row: int, column: int) -> str:
        """A cell as an error message names it; `row` counts within the table, from 0."""
        heading = self.headings.get(column)
        number = self.column_numbers[column] if self.column_numbers else column + 1
        return f"{self.name}, row {self.rows[row]}, column " + (f'"{heading}"' if heading else f"{number}")

    def where(self, keep: Flags) -> Self:
        return replace(self, frame=self.frame[keep])

    def row(self, row: int) -> Self:
        return replace(self, frame=self.frame.iloc[[row]])

    def labels(self, column: int) -> Any:
        """A column as text, with None for an empty cell."""
        codes, distinct = pd.factorize(self.frame[column])
        return np.array([*(cell_text(cell) or None for cell in distinct.tolist()), None], dtype=object)[codes]

    def numbers(self, column: int, *, rate: bool = False, required: bool = False) -> Floats:
        """A column as numbers, with NaN for an empty cell. `percent = true` applies only where `rate` is set."""
        cells, scale = self.frame[column], self.scale(column, rate)
        values = cells.to_numpy(dtype=float) / scale if cells.dtype.kind in "fiu" else self._parsed(column, scale)
        if (bad := ~np.isfinite(values) if required else np.isinf(values)).any():
            row = int(bad.argmax())
            raise InputError(
                f"{self.place(row, column)} is {'infinite' if np.isinf(values[row]) else 'empty'}. Give a number."
            )
        return values

    def scale(self, column: int, rate: bool) -> int:
        """What a number without a sign is divided by."""
        if rate and re.search(r"(?:^|[(\[]|\bin )bps?[)\]]?$", self.headings.get(column, ""), re.IGNORECASE):
            return 10_000
        return 100 if column in self.in_percent or (rate and self.source.percent is True) else 1

    def shows_per_cents(self, column: int) -> bool:
        """Whether the file itself, and no setting, says that the column holds per cents."""
        cells = (parse_number(cell, self.decimal or ".") for cell in self.labels(column)[:50] if cell)
        named = isinstance(self.source.percent, tuple) and find(self.headings[column], self.source.percent)
        return (column in self.in_percent and not named) or any(parsed and parsed[1] for parsed in cells)

    def hint_at_parts(self, *columns: int) -> str:
        """For a table whose keys repeat: a sentence on `where`, if some column of text tells its parts apart."""
        for column, heading in self.headings.items():
            parts = [] if column in columns else [part for part in dict.fromkeys(self.labels(column)) if part]
            if heading and 1 < len(parts) <= len(self) / 2 and not any(map(is_number, parts)):
                setting = f'where = {{ "{heading}" = "{parts[0]}" }}'
                return f' The column "{heading}" has {listing(parts, 6)}: choose one with {setting}.'
        return ""

    def _parsed(self, column: int, scale: int) -> Floats:
        codes, distinct = pd.factorize(self.frame[column])
        values, signed = np.full(len(distinct) + 1, np.nan), np.zeros(len(distinct) + 1, dtype=bool)
        for code, cell in enumerate(distinct):
            if not isinstance(cell, str) and is_number(cell):
                values[code] = cell
            elif (text := str(cell).strip()).lower() not in EMPTY:
                parsed = parse_number(text, self.decimal or ".")
                if parsed is None or (self.decimal is None and reads_both_ways(text)):
                    raise InputError(f"{self.place(int((codes == code).argmax()), column)}: {self._complaint(text)}")
                values[code], signed[code] = parsed
        bare = np.flatnonzero(~signed & (np.abs(values) > 1))
        if signed.any() and len(bare) and scale == 1 and self.source.percent is None:
            raise InputError(
                f"{self.place(int((codes == bare[0]).argmax()), column)}: is {values[bare[0]]:g} a per cent, as other "
                "cells of the column are? Add its sign, or set percent = true or false."
            )
        return np.where(signed, values, values / scale)[codes]

    def _complaint(self, text: str) -> str:
        if reads_both_ways(text):
            return f'is the mark in "{text}" a decimal mark? Say which the file uses: set decimal = "." or ",".'
        if is_number(text):
            return f'"{text}" does not have "{self.decimal or "."}" as its decimal mark. Correct it, or set `decimal`.'
        return f'"{text[:60]}" is not a number. Correct it, remove the row, or head a column of text "notes".'


def cell_text(cell: object) -> str:
    """A cell as a name. A workbook stores the name 7 as 7.0."""
    if isinstance(cell, str) and cell.isalnum():  # most are, and a big file has many
        return cell
    if isinstance(cell, float):
        return "" if cell != cell else f"{cell:.15g}"
    return from_text(str(cell).replace("\u200b", "").replace("\ufeff", "").replace("\u00a0", " ").strip())


def filled_cells(cells: Sequence[Any]) -> list[Any]:
    return [cell for cell in cells if cell == cell and cell_text(cell)]
