"""The one table reader: it finds the header and the decimal mark, and has what is not data trimmed away."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from pensionopt.arrays import Flags
from pensionopt.errors import InputError
from pensionopt.names import fold, resolve
from pensionopt.readers.grid import Grid, read_grid
from pensionopt.readers.numbers import decimal_mark, is_number, reads_both_ways
from pensionopt.readers.source import Source
from pensionopt.readers.table import Table, cell_text, filled_cells
from pensionopt.readers.trimming import chosen_rows, without_blank_rows, without_footer, without_index, without_units
from pensionopt.readers.workbooks.sheet import Cells

_PERCENT_HEADING = re.compile(r"\s*(?:[(\[]\s*(?:in\s+)?%\s*[)\]]|\s(?:in\s+)?%)$", re.IGNORECASE)
_REMARKS_HEADING = re.compile(r"(?:note|remark|comment|description|source)s?")


def read_table(
    source: Source,
    keys: Collection[str] = (),
    labels: Collection[str] = (),
    *,
    headless: Callable[[Cells], bool] | None = None,
    check: Callable[[Grid], None] | None = None,
    is_data: Callable[[Table], Flags] | None = None,
    usual_sheet: str | None = None,
) -> Table:
    """Read a table whose header has one of `keys`, or else stands above the first row of numbers.

    The columns named in `labels` are kept as text. `headless` tells from the first rows of numbers that they have no
    header. `check` may refuse a file that has no row with a key. `is_data` marks rows that are data although they
    hold no number. A workbook that has `usual_sheet` needs no `sheet`.
    """
    grid = read_grid(
        source,
        lambda cells: _keyed_row(cells, keys) is not None if keys else _number_row(cells) is not None,
        usual_sheet,
    )
    if check and source.header_row is None and _keyed_row(grid.head, keys) is None:
        check(grid)
    header = _header_row(grid, source, keys, headless)
    names, above, first = (
        ([], [], _number_row(grid.head) or 0) if header is None else _headings(grid.head, header, keys)
    )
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
    frame = without_blank_rows(frame)
    headings = {column: names[column] if column < len(names) else "" for column in frame.columns}
    headings = {column: name for column, name in headings.items() if name or frame[column].notna().any()}
    headings = {column: name for column, name in headings.items() if not _REMARKS_HEADING.fullmatch(fold(name))}
    marked = {column for column, name in headings.items() if _PERCENT_HEADING.search(name)}
    headings = {column: _PERCENT_HEADING.sub("", name) for column, name in headings.items()}
    table = Table(
        grid.name, headings, frame, source, decimal, frozenset(marked), tuple(grid.warnings), above, grid.numbers
    )
    table = without_units(table, is_data) if header is not None and len(table) and headings else table
    if isinstance(source.percent, tuple):
        named = {
            table.column(resolve(name, headings.values(), "column", f"{grid.name}, percent")) for name in source.percent
        }
        table = replace(table, in_percent=table.in_percent | named)
    table = without_footer(table, is_data)
    if not len(table):
        raise InputError(f"{grid.name} has a header and no rows of data. Fill it in.")
    return chosen_rows(without_index(table, keys)) if header is not None else table


def _header_row(
    grid: Grid, source: Source, keys: Collection[str], headless: Callable[[Cells], bool] | None
) -> int | None:
    """Counted from 0. None for a table of numbers alone."""
    if not any(map(filled_cells, grid.head)):
        raise InputError(f"{grid.name} is empty. Fill it in, or name another file.")
    if source.header_row is not None:
        if source.header_row > len(grid.head):
            raise InputError(f"{grid.name} has no row {source.header_row}. Correct `header_row`.")
        if source.header_row:
            return source.header_row - 1
        if not headless:
            raise InputError(f"{grid.name} needs a row that names its columns. Correct `header_row`.")
        return None
    if (keyed := _keyed_row(grid.head, keys)) is not None:
        return keyed
    start = _number_row(grid.head)
    if start is None:
        start = next(row for row, cells in enumerate(grid.head) if filled_cells(cells)) + 1
    elif headless:
        width = len(filled_cells(grid.head[start]))
        above = [row for row in range(start) if len(filled_cells(grid.head[row])) >= max(width - 1, 2)]
        if above:
            return above[-1]
        return None if headless(grid.head[start:]) else start
    above = [row for row in range(start) if filled_cells(grid.head[row])]
    if not above:
        raise InputError(f"{grid.name} has no header above row {start + 1}. Add a row that names the columns.")
    # A row of units may stand between the header and the numbers, and a title above: the header is the fullest.
    near = [row for row in above[-2:] if row >= above[-1] - 1]
    return max(near, key=lambda row: (len(set(filled_cells(grid.head[row]))), row))


def _headings(cells: Cells, header: int, keys: Collection[str]) -> tuple[list[str], list[str], int]:
    """The columns' names, the row over them, and the first row of data. Merged cells spread a header over two rows."""
    above, names, below = (
        [cell_text(cell) for cell in row] for row in ([[], *cells][header], *[*cells, []][header : header + 2])
    )
    pairs = list(zip_longest(names, below, fillvalue=""))
    grouped = any(under and not over for over, under in pairs[1:]) and not any(map(is_number, below))
    if grouped and names[0] and not below[0]:
        return [under or over for over, under in pairs], names, header + 2
    return (
        [name or over * (fold(over) in keys) for over, name in zip_longest(above, names, fillvalue="")],
        above,
        header + 1,
    )


def _keyed_row(cells: Cells, keys: Collection[str]) -> int | None:
    """The first of the rows that have the most keys. A title may have one too, but has numbers or nothing beside it."""
    scores = [
        (
            sum(fold(_PERCENT_HEADING.sub("", cell_text(cell))) in keys for cell in filled),
            not any(map(is_number, filled)),
        )
        if len(filled := filled_cells(row)) > 1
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
    widths = [len(filled) for row in cells[:200] if (filled := filled_cells(row))]
    for number, row in enumerate(cells[:200]):
        filled = filled_cells(row)
        if filled and 2 * sum(map(is_number, filled)) >= len(filled) and 2 * len(filled) > np.median(widths):
            return number
    return None
