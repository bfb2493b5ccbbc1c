"""The one table reader: it finds the header, drops what is not data, and turns cells into names and numbers."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pensionopt.arrays import Flags, Floats, Ints
from pensionopt.errors import InputError
from pensionopt.formatting import from_text
from pensionopt.names import fold, listing, nearest, resolve
from pensionopt.readers.grid import Cells, Grid, read_grid
from pensionopt.readers.numbers import EMPTY, decimal_mark, is_number, parse_number, reads_both_ways
from pensionopt.readers.source import Source

_PERCENT_HEADING = re.compile(r"\s*(?:[(\[]\s*(?:in\s+)?%\s*[)\]]|\s(?:in\s+)?%)$", re.IGNORECASE)
_TOTAL = re.compile(r"(?:grand |sub)?(?:totals?|sum|average|mean)(?: of .*| \(.*\))?:?", re.IGNORECASE)
_REMARKS_HEADING = re.compile(r"(?:note|remark|comment|description|source)s?")
_INDEX_HEADING = re.compile(r"|unnamed:_\d+|index|#|row|no\.?|nr\.?|x")


@dataclass(frozen=True)
class Table:
    """`frame` holds the cells by column position, indexed by their row in the file."""

    name: str
    headings: dict[int, str]
    frame: pd.DataFrame
    source: Source
    decimal: str | None
    in_percent: frozenset[int]
    warnings: tuple[str, ...]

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
        return f"{self.name}, row {self.rows[row]}, column " + (f'"{heading}"' if heading else f"{column + 1}")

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
        cells = self.frame[column]
        scale = 100 if column in self.in_percent or (rate and self.source.percent is True) else 1
        values = cells.to_numpy(dtype=float) / scale if cells.dtype.kind in "fiu" else self._parsed(column, scale)
        if (bad := ~np.isfinite(values) if required else np.isinf(values)).any():
            row = int(bad.argmax())
            raise InputError(
                f"{self.place(row, column)} is {'infinite' if np.isinf(values[row]) else 'empty'}. Give a number."
            )
        return values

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
    if isinstance(cell, float):
        return "" if cell != cell else f"{cell:.15g}"
    return from_text(str(cell).replace("\u200b", "").replace("\ufeff", "").replace("\u00a0", " ").strip())


def read_table(
    source: Source,
    keys: Collection[str] = (),
    labels: Collection[str] = (),
    *,
    headless: Callable[[Cells], bool] | None = None,
    is_data: Callable[[Table], Flags] | None = None,
    usual_sheet: str | None = None,
) -> Table:
    """Read a table whose header has one of `keys`, or else stands above the first row of numbers.

    The columns named in `labels` are kept as text. `headless` tells from the first rows of numbers that they have no
    header. `is_data` marks rows that are data although they hold no number. A workbook that has `usual_sheet` needs
    no `sheet`.
    """
    grid = read_grid(
        source,
        lambda cells: _keyed_row(cells, keys) is not None if keys else _number_row(cells) is not None,
        usual_sheet,
    )
    header, first = _locate(grid, source, keys, headless)
    names = [cell_text(cell) for cell in grid.head[header]] if header is not None else []
    text_columns = [column for column, name in enumerate(names) if fold(name) in labels]
    sample = [cell for row in grid.head[first:] for column, cell in enumerate(row) if column not in text_columns]
    decimal = source.decimal or decimal_mark(sample)
    if decimal is None and grid.comma_separated and not any("," in cell for cell in sample):
        decimal = "."
    # While the mark is undecided, no cell may be parsed on the way in.
    undecided = decimal is None and any(isinstance(cell, str) and reads_both_ways(cell) for cell in sample)
    frame = grid.body(first, range(max(map(len, grid.head))) if undecided else text_columns, decimal or ".")
    if undecided:
        decimal = decimal_mark(frame.drop(columns=text_columns).to_numpy().ravel())
    frame = _without_blank_rows(frame)
    headings = {column: names[column] if column < len(names) else "" for column in frame.columns}
    headings = {column: name for column, name in headings.items() if name or frame[column].notna().any()}
    headings = {column: name for column, name in headings.items() if not _REMARKS_HEADING.fullmatch(fold(name))}
    marked = {column for column, name in headings.items() if _PERCENT_HEADING.search(name)}
    headings = {column: _PERCENT_HEADING.sub("", name) for column, name in headings.items()}
    table = Table(grid.name, headings, frame, source, decimal, frozenset(marked), tuple(grid.warnings))
    if isinstance(source.percent, tuple):
        named = {
            table.column(resolve(name, headings.values(), "column", f"{grid.name}, percent")) for name in source.percent
        }
        table = replace(table, in_percent=table.in_percent | named)
    table = _without_footer(table, is_data)
    if not len(table):
        raise InputError(f"{grid.name} has a header and no rows of data. Fill it in.")
    return _without_index(table, keys) if header is not None else table


def _locate(
    grid: Grid, source: Source, keys: Collection[str], headless: Callable[[Cells], bool] | None
) -> tuple[int | None, int]:
    """The header's row, and the first row after it, counted from 0."""
    if not any(map(_filled, grid.head)):
        raise InputError(f"{grid.name} is empty. Fill it in, or name another file.")
    if source.header_row is not None:
        if source.header_row > len(grid.head):
            raise InputError(f"{grid.name} has no row {source.header_row}. Correct `header_row`.")
        return source.header_row - 1, source.header_row
    if (keyed := _keyed_row(grid.head, keys)) is not None:
        return keyed, keyed + 1
    start = _number_row(grid.head)
    if start is None:
        start = next(row for row, cells in enumerate(grid.head) if _filled(cells)) + 1
    elif headless:
        width = len(_filled(grid.head[start]))
        above = [row for row in range(start) if len(_filled(grid.head[row])) >= max(width - 1, 2)]
        if above:
            return above[-1], above[-1] + 1
        return (None, start) if headless(grid.head[start:]) else (start, start + 1)
    above = [row for row in range(start) if _filled(grid.head[row])]
    if not above:
        raise InputError(f"{grid.name} has no header above row {start + 1}. Add a row that names the columns.")
    # A row of units may stand between the header and the numbers, and a title above: the header is the fullest.
    header = max(above[-2:], key=lambda row: (len(set(_filled(grid.head[row]))), row))
    return header, header + 1


def _filled(cells: Sequence[Any]) -> list[Any]:
    return [cell for cell in cells if cell == cell and cell_text(cell)]


def _keyed_row(cells: Cells, keys: Collection[str]) -> int | None:
    """The first of the rows that have the most keys. A title may have one too, but has numbers or nothing beside it."""
    scores = [
        (
            sum(fold(_PERCENT_HEADING.sub("", cell_text(cell))) in keys for cell in filled),
            not any(map(is_number, filled)),
        )
        if len(filled := _filled(row)) > 1
        else (0, False)
        for row in cells[:100]
    ]
    best = max(scores, default=(0, False))
    if not best[0]:
        return None
    first = scores.index(best)
    # Of a header that runs over several rows, the last names the columns.
    return first + (best[1] and scores[first + 1 : first + 2] == [best])


def _number_row(cells: Cells) -> int | None:
    """The first row that is mostly numbers, and nearly as full as the table's rows usually are."""
    widths = [len(filled) for row in cells[:200] if (filled := _filled(row))]
    for number, row in enumerate(cells[:200]):
        filled = _filled(row)
        if filled and 2 * sum(map(is_number, filled)) >= len(filled) and 2 * len(filled) > np.median(widths):
            return number
    return None


def _without_blank_rows(frame: pd.DataFrame) -> pd.DataFrame:
    filled = frame.notna().to_numpy()
    count = filled.sum(axis=1)
    for row in np.flatnonzero(count == 1):
        count[row] = len(_filled([frame.iat[row, filled[row].argmax()]]))
    return frame if count.all() else frame[count > 0]


def _without_footer(table: Table, is_data: Callable[[Table], Flags] | None) -> Table:
    """Drop the closing rows that are notes, which hold no number, or totals, which say so."""
    end, totals, data = len(table), [], None
    while end:
        cells = _filled(table.frame.iloc[end - 1].tolist())
        total = bool(cells) and isinstance(cells[0], str) and bool(_TOTAL.fullmatch(cells[0].strip()))
        if not total and any(map(is_number, cells)):
            break
        data = is_data(table) if data is None and is_data else data
        if data is not None and data[end - 1]:
            break
        end -= 1
        totals += [table.rows[end]] * any(map(is_number, cells))
    if end == len(table):
        return table
    frame = table.frame.iloc[:end]
    notes = [f"{table.name}, row {row}, was read as a total and left out." for row in reversed(totals)]
    headings = {column: name for column, name in table.headings.items() if name or frame[column].notna().any()}
    return replace(table, frame=frame, headings=headings, warnings=(*table.warnings, *notes))


def _without_index(table: Table, keys: Collection[str]) -> Table:
    """Drop the row numbers that pandas, R or a spreadsheet left in the first columns."""
    headings = dict(table.headings)
    for column, name in table.headings.items():
        if fold(name) in keys or not _INDEX_HEADING.fullmatch(fold(name)):
            break
        values = pd.to_numeric(table.frame[column], errors="coerce").to_numpy(dtype=float)
        counting = values[0] in (0, 1) and (np.diff(values) == 1).all()
        keyed = any(fold(heading) in keys for heading in headings.values())
        if not counting and not (keyed and (values == np.round(values)).all()):
            break
        del headings[column]
    return replace(table, headings=headings)
