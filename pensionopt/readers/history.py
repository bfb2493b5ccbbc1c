"""History files: a column of dates, and one of returns for each asset."""

import re
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.names import fold, resolve
from pensionopt.parameters import Count, Positive
from pensionopt.readers.dates import parse_date, row_length
from pensionopt.readers.numbers import is_number
from pensionopt.readers.source import FileName, Source
from pensionopt.readers.table import Table, cell_text, read_table
from pensionopt.scenarios.history import History
from pensionopt.trees.levels import LEAST_INDEX_LEVEL
from pensionopt.trees.returns import to_log
from pensionopt.trees.tree import GivenAs, is_reserved, is_yield

_DATES = ("date", "year", "month", "quarter", "period", "time")


class HistoryFile(Source):
    columns: tuple[str, ...] | dict[str, str] | None = None
    """The columns to use, all by default; or a table from your name for each series to its heading in the file."""
    returns: GivenAs = "simple"
    """What the asset columns hold: `simple`, `gross` or `log` returns, or `index` levels."""
    combine: Count = 1
    """Join this many rows into one, from the first on: 12 makes years of months."""
    start: int | str | None = None
    """The first year, or ISO date, to use."""
    end: int | str | None = None
    """The last year, or ISO date, to use."""
    day_first: bool | None = None
    """Whether 01/02/2020 is in February. Needed only when the dates fit both readings."""
    row_years: Positive | None = None
    """The length of each row's period. Needed when the rows are numbered and not dated."""


def read_history(file: FileName, **settings: Any) -> History:
    """Read dated returns in any order. The settings are `columns`, `returns`, `combine`, `start`, `end` and more."""
    source = HistoryFile(file=file, **settings)
    table = read_table(source, _DATES, _DATES)
    dated = table.find(*_DATES)
    dated = next(iter(table.headings)) if dated is None else dated
    table = _first_block(table, dated)
    dates, levels = _dates(table, dated, source), source.returns == "index"
    order = np.arange(len(table)) if dates is None else np.argsort([day.toordinal() for day in dates], kind="stable")
    if dates is not None:
        low, high = _bound(source.start, "start", date.min), _bound(source.end, "end", date.max)
        # The first return is measured from the level before it.
        before = [row for row in order if dates[row] < low][-1:] if levels else []
        order = np.array(before + [row for row in order if low <= dates[row] <= high], dtype=int)
    if len(order) < (needed := 2 * source.combine + levels):
        raise InputError(
            f"{table.name} has {len(order)} rows of history in the dates asked for. It needs at least {needed}."
        )
    table = replace(table, frame=table.frame.iloc[order])
    years = source.row_years
    if dates is not None and years is None:
        years, odd = row_length([dates[row] for row in order])
        if odd is not None:
            raise InputError(
                f"{table.place(odd, dated)}: {dates[order[odd]]} follows {dates[order[odd - 1]]}, which breaks the "
                "rhythm of the other rows. Add the missing row or remove the repeated one, or set `row_years`."
            )
    assert years is not None
    series, warnings = {}, list(table.warnings)
    for given, column in _columns(table, dated, source).items():
        name = fold(given) if is_reserved(fold(given)) else given
        if levels and _holds_levels(table, column, name):
            series[name] = _growth_of_levels(table, column, name, years)
            warnings += [f'{table.name}: "{given}" holds no rates, so it was read as an index.'] * is_reserved(name)
        else:
            series[name] = _returns(table.where(np.arange(len(table)) >= levels), column, name, source, years)
    shown = table.labels(dated) if dates is None else [dates[row].isoformat()[: _date_length(years)] for row in order]
    return History(tuple(shown[levels:]), series, years, table.name, tuple(warnings))._combined(source.combine)


def _holds_levels(table: Table, column: int, name: str) -> bool:
    """Beside assets' levels, inflation and wages may be rates of growth or indices. A yield is always a rate."""
    if name not in ("inflation", "wage"):
        return not is_reserved(name)
    return column not in table.in_percent and bool((table.numbers(column) > LEAST_INDEX_LEVEL).all())


def _growth_of_levels(table: Table, column: int, name: str, years: float) -> Floats:
    levels = table.numbers(column, required=True)
    if levels.min() <= 0:
        raise InputError(
            f"{table.place(int(levels.argmin()), column)}: an index level is positive, and this is {levels.min():g}. "
            'If it marks a missing value, use `start` or `end`; if the values are returns, remove returns = "index".'
        )
    moves = np.abs(np.diff(np.log(levels)))
    if moves.max() > 3 or np.median(moves) > (
        0.15 * max(years, np.sqrt(years)) if is_reserved(name) else 0.45 * max(years, 1)
    ):
        row = int(moves.argmax()) + 1
        cure = f'If they are rates in per cent, set percent = ["{table.headings[column]}"].'
        raise InputError(
            f"{table.place(row, column)}: {levels[row]:g} follows {levels[row - 1]:g}, and no index moves like this "
            f"column. {cure if is_reserved(name) else 'Correct it, or list the indices in `columns`.'}"
        )
    return levels[1:] / levels[:-1] - 1


def _date_length(row_years: float) -> int:
    return 4 if row_years >= 1 else 7 if row_years >= 1 / 12 else 10


def _first_block(table: Table, dated: int) -> Table:
    """Stop at a heading that follows a blank row: below it stand summaries, or another table."""
    rows, cells = table.rows, table.labels(dated)
    for row in np.flatnonzero(np.diff(rows) > 1) + 1:
        text = cells[row] or ""
        if not is_number(text) and not any(parse_date(text, day_first) for day_first in (True, False)):
            note = f"{table.name}: rows {rows[row]} to {rows[-1]} follow a blank row and a heading, and were left out."
            block = table.where(rows < rows[row])
            headings = {c: name for c, name in table.headings.items() if name or block.frame[c].notna().any()}
            return replace(block, headings=headings, warnings=(*table.warnings, note))
    return table


def _dates(table: Table, column: int, source: HistoryFile) -> list[date] | None:
    """None if the rows are only numbered."""
    cells = [cell or "" for cell in table.labels(column)]
    if (
        all(cell.isdigit() and int(cell) == int(cells[0]) + row for row, cell in enumerate(cells))
        and int(cells[0]) < 1000
    ):
        if source.row_years is None and fold(table.headings[column]) != "year":
            raise InputError(
                f"{table.name} numbers its rows and does not date them. Set `row_years`: 1 for yearly rows."
            )
        return None if source.row_years else [date(1000 + row, 1, 1) for row in range(len(cells))]
    if all(re.fullmatch(r"\d{4}\.(0[1-9]|1[012]?)", cell) for cell in cells) and max(map(len, cells)) == 7:
        cells = [cell.ljust(7, "0") for cell in cells]  # as a number, October 1871 is 1871.1
    if all(map(_is_fiscal_year, cells)):
        cells = [str(int(cell[:4]) + 1) for cell in cells]
    orders = (False, True) if source.day_first is None else (source.day_first,)
    readings = [[parse_date(cell, day_first) for cell in cells] for day_first in orders]
    whole = [[day for day in reading if day] for reading in readings if None not in reading]
    if not whole:
        row = max(reading.index(None) for reading in readings)
        raise InputError(
            f'{table.place(row, column)}: "{cells[row]}" is not a date. Write it as 2020, 2020-03 or 2020-03-31; '
            "if the row is no data, put a blank row above it."
        )
    if len(whole) == 1 or whole[0] == whole[1] or len(cells) < 2:
        return whole[0]
    rhythms = [row_length(sorted(reading)) for reading in whole]
    regular = [reading for reading, (_, odd) in zip(whole, rhythms, strict=True) if odd is None]
    if len(regular) == 1 or (regular and rhythms[0] == rhythms[1]):
        return regular[0]
    row = next(row for row, (one, other) in enumerate(zip(*whole, strict=True)) if one != other)
    raise InputError(
        f'{table.place(row, column)}: is "{cells[row]}" day first, or month first? Set day_first = true or false.'
    )


def _is_fiscal_year(cell: str) -> bool:
    """Such as 2005-06 or 2005/2006."""
    found = re.fullmatch(r"(\d{4})[-/](\d\d|\d{4})", cell)
    return bool(found and (int(found[1]) + 1) % 100 == int(found[2]) % 100)


def _bound(value: int | str | None, key: str, default: date) -> date:
    if value is None:
        return default
    day = parse_date(cell_text(value), day_first=False)
    if day is None or "/" in str(value):
        raise InputError(f'{key}: "{value}" will not do. Write a year, such as 1990, or a date, such as "1990-01-31".')
    return date(day.year, 12, 31) if key == "end" and len(str(value)) == 4 else day


def _columns(table: Table, dated: int, source: HistoryFile) -> dict[str, int]:
    if source.columns is None:
        return table.others(dated)
    wanted = source.columns if isinstance(source.columns, dict) else {name: name for name in source.columns}
    headings = list(dict.fromkeys(table.headings.values()))
    return {name: table.column(resolve(heading, headings, "column", table.name)) for name, heading in wanted.items()}


def _look_gross(values: Floats, source: HistoryFile, years: float) -> bool:
    """Per cents near 1 are usual for cash, so with `percent` set they are believed."""
    return bool(source.percent is None and values.min() > 0.3 and abs(np.median(values) - 1) < 0.2 * max(years, 1))


def _returns(table: Table, column: int, name: str, source: HistoryFile, years: float) -> Floats:
    values = table.numbers(column, rate=True, required=True)
    kind = "simple" if is_reserved(fold(name)) or source.returns == "index" else source.returns
    growth = to_log(values, kind)
    if kind != "gross" and not is_reserved(fold(name)) and _look_gross(values, source, years):
        raise InputError(
            f"{table.place(0, column)}: the values lie about 1, as gross returns do. If they are, set "
            'returns = "gross", and no `percent`.'
        )
    # No asset's usual move is half its value in a year, or as much scaled down to a shorter row.
    usual = 0.45 * np.sqrt(1 if is_yield(fold(name)) else years)
    if (
        not np.isfinite(growth).all()
        or np.abs(growth).max() > 3
        or (np.median(np.abs(growth)) > usual and source.percent is None)
    ):
        row = int(np.where(np.isfinite(growth), np.abs(growth), np.inf).argmax())
        raise InputError(
            f"{table.place(row, column)}: {values[row]:g} would be a {kind} return of {values[row]:.0%}. "
            'If it is a per cent, set percent = true; if the column holds prices or levels, set returns = "index"; '
            "if it is neither, list those that are in `columns`."
        )
    return values if kind == "simple" else np.expm1(growth)
