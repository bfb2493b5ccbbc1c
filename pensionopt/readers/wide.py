"""One table for each series, with scenarios in rows and periods in columns, as scenario providers write them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.names import fold, listing
from pensionopt.readers.dates import parse_date
from pensionopt.readers.layout import read_table
from pensionopt.readers.numbers import is_number, parse_number
from pensionopt.readers.source import Source
from pensionopt.readers.table import Table, cell_text
from pensionopt.readers.workbooks.sheet import Cells
from pensionopt.trees.arrays import Origin, is_reserved
from pensionopt.trees.tables import Rows

MONEY = ("liability", "contribution", "benefit", "claim", "wage")
_TIMES = ("year", "period", "time", "date", "month", "quarter")


def wide_rows(files: Mapping[str, Source], first_period: int | None, levels: bool) -> Rows:
    """Several tables of scenarios by periods, as the rows of one path table."""
    read = {name: _read_wide(name, source, 0 if levels else first_period) for name, source in files.items()}
    if levels:  # rates and flows may begin a period after the levels do
        width = max(grid.shape[1] for _, _, grid in read.values())
        for name, (table, labels, grid) in read.items():
            if is_reserved(fold(name)) and grid.shape[1] == width - 1:
                read[name] = table, labels, np.column_stack([np.full(len(grid), np.nan), grid])
    first, scenarios, values = next(iter(read.values()))
    numbers = {"period": np.tile(np.arange(values.shape[1], dtype=float), len(values))}
    for name, (table, labels, grid) in read.items():
        if grid.shape != values.shape:
            raise InputError(
                f"{table.name} has {len(grid):,} scenarios of {grid.shape[1] - 1} periods, but {first.name} has "
                f"{len(values):,} of {values.shape[1] - 1}. Every series needs the same scenarios and periods."
            )
        if labels is not None and scenarios is not None and (differs := labels != scenarios).any():
            raise InputError(
                f'{table.name}, row {table.rows[differs.argmax()]}: the scenario is "{labels[differs.argmax()]}", '
                f'where {first.name} has "{scenarios[differs.argmax()]}". Order every table alike.'
            )
        numbers[name] = grid.ravel()
    names = np.arange(1, len(values) + 1) if scenarios is None else scenarios
    source = listing(dict.fromkeys(table.name for table, _, _ in read.values()), most=3)
    warnings = tuple(warning for table, _, _ in read.values() for warning in table.warnings)
    origin = Origin(source, np.repeat(first.rows, values.shape[1]), warnings=warnings)
    return Rows({"scenario": np.repeat(names, values.shape[1])}, numbers, origin)


def _read_wide(series: str, source: Source, first_period: int | None) -> tuple[Table, Any, Floats]:
    """The table, its scenarios' names if it has any, and its values with period 0 first."""
    doubts = []

    def headless(cells: Cells) -> bool:
        if _counts_up(cells[0]) or (are_times := _holds_times(cells)) is False:
            return not _counts_up(cells[0])
        start = ", ".join(filter(None, map(cell_text, cells[0][:4])))
        doubts.append(
            f"the first row, {start}, was read as a header of times. They do not set `period_years`. "
            "If the row is a scenario, set header_row = 0."
            if are_times
            else f"the first row, {start}, was read as a scenario. If it is a header of times, set `header_row`."
        )
        return not are_times

    table = read_table(source, headless=headless)
    table = replace(table, warnings=(*table.warnings, *(f"{table.name}: {doubt}" for doubt in doubts)))
    columns = list(table.headings)
    corner, *names = table.headings.values()
    if fold(corner) in _TIMES and not any(is_number(name) or parse_date(name, False) for name in names):
        raise InputError(f'{table.name} has "{corner}" down its first column. Transpose it: a row is a scenario.')
    table = _without_summaries(table, columns[0])
    leading = table.labels(columns[0])
    named = fold(table.headings[columns[0]]) in ("scenario", "path", "simulation", "trial")
    labelled = named or _counts_up(leading) or not any(is_number(cell) for cell in leading[:50] if cell)
    columns = columns[1:] if labelled else columns
    if not columns or table.find("probability") is not None:
        raise InputError(f"{table.name} must hold one column for each period. For probabilities, use a path table.")
    values = np.column_stack([table.numbers(column, rate=fold(series) not in MONEY) for column in columns])
    if first_period is None and _numbers([table.headings[columns[0]]]).tolist() == [0]:
        opening = values[:, 0]
        if not (np.isnan(opening).all() or (len(opening) > 1 and (opening == opening[0]).all())):
            raise InputError(
                f'{table.place(0, columns[0])}: period 0 is today, yet "{series}" is not the same in every scenario. '
                "If this column is the first period, set first_period = 1."
            )
        first_period = 0
    if first_period != 0:
        values = np.column_stack([np.full(len(values), np.nan), values])
    return table, leading if labelled else None, values


def _without_summaries(table: Table, first: int) -> Table:
    """Below numbered scenarios, rows with a name are means, deviations or percentiles."""
    labels = table.labels(first)
    end = len(labels)
    while end and labels[end - 1] and not is_number(labels[end - 1]):
        end -= 1
    if end == len(labels) or not _counts_up(labels[:end]):
        return table
    note = f"{table.name}: the last rows, {listing(labels[end:], 4)}, were read as summaries and left out."
    return replace(table.where(np.arange(len(labels)) < end), warnings=(*table.warnings, note))


def _numbers(cells: Any) -> Floats:
    """A row's numbers, with NaN for a word. The first cell may be one, and is then left out."""
    texts = [text for cell in cells if cell is not None and (text := cell_text(cell))]
    texts = texts[0 if texts and is_number(texts[0]) else 1 :]
    parsed = [parse_number(text, ".") or parse_number(text, ",") for text in texts]
    return np.array([number[0] if number else np.nan for number in parsed])


def _counts_up(cells: Any) -> bool:
    """Whether the cells number periods or scenarios: 1, 2, 3, or 2025, 2026, 2027."""
    values = _numbers(cells)
    return len(values) > 1 and bool((np.diff(values) == 1).all() and (values[0] in (0, 1) or 1900 < values[0] < 2200))


def _holds_times(cells: Cells) -> bool | None:
    """Whether the first row gives times, such as 0.25, 0.5, 0.75 or 12, 24, 36. None if it could be a scenario."""
    times = _numbers(cells[0])
    steps = np.diff(times, prepend=[] if len(times) < 2 or times[0] == 0 or times[0] > 1900 else [0])
    if len(times) < 2 or not (steps > 0).all():
        return False
    even = np.ptp(steps) < 0.011 * min(1, 12 * steps.mean())
    in_months = np.abs(12 * times - np.round(12 * times)).max() < 0.05
    if not (in_months or (even and abs(52 * steps.mean() - 1) < 0.01)):
        return False
    rows = [row[-len(times) :] for line in cells[1:200] if len(row := _numbers(line)) >= len(times)]
    if not rows or any(np.array_equal(row, times) for row in rows):
        return False
    size = np.median(np.abs(np.nan_to_num(rows))[:, -1]) / times[-1]
    unlike = not 1 / 3 < size < 3
    only_it_rises = len(times) > 2 and np.mean([(np.diff(row) > 0).all() for row in rows]) < 0.5
    if even:
        return True if unlike or only_it_rises else None
    return bool(size < 1 / 5 and (only_it_rises or (len(times) == 2 and times[0] >= 1)))
