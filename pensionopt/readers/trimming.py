"""Dropping what is not data from a table: blank rows, units, notes, totals, row numbers, and parts not asked for."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from pensionopt.arrays import Flags
from pensionopt.errors import InputError
from pensionopt.names import fold, listing, resolve, suggestion
from pensionopt.readers.numbers import CURRENCY, EMPTY, is_number
from pensionopt.readers.table import Table, cell_text, filled_cells

_TOTAL = re.compile(r"(?:grand |sub)?(?:totals?|sum|average|mean)(?: of .*| \(.*\))?:?", re.IGNORECASE)
_UNIT = re.compile(
    rf"[(\[]?\s*(?:(?i:in) )?(?:(?P<percent>%|(?i:per ?cent))|{CURRENCY}|['\u2019]000s?|[-\u2013 ,]|"
    r"(?i:years?|yrs?|months?|units?:?|thousands?|millions?|billions?|m|mn|bn|k|x ?1[,.]?000|"
    r"p\.a\.|a year|per year|real|nominal))+[)\]]?"
)
_SHORT_WORDS = re.compile(r"[^\d_#]{1,20}")
_INDEX_HEADING = re.compile(r"|unnamed:_\d+|index|#|row|no\.?|nr\.?|x")


def without_blank_rows(frame: pd.DataFrame) -> pd.DataFrame:
    filled = frame.notna().to_numpy()
    count = filled.sum(axis=1)
    for row in np.flatnonzero(count == 1):
        count[row] = len(filled_cells([frame.iat[row, filled[row].argmax()]]))
    return frame if count.all() else frame[count > 0]


def without_units(table: Table, is_data: Callable[[Table], Flags] | None) -> Table:
    """Drop a first row such as "EUR" and "%", and remember which columns it says are per cents."""
    cells = {column: text for column, cell in table.frame.iloc[0].items() if (text := cell_text(cell))}
    units = {column: _UNIT.fullmatch(text) for column, text in cells.items() if len(text) < 40}
    labelled = list(cells) == list(table.headings)[:1] and "(" not in "".join(cells.values())  # a root "m", say
    if labelled or len(units) < len(cells) or not all(units.values()):
        wordy = all(_SHORT_WORDS.fullmatch(text) and text.lower() not in EMPTY for text in cells.values())
        if wordy and next(iter(table.headings)) not in cells and not (is_data and is_data(table)[0]):
            raise InputError(
                f"{table.name}, row {table.rows[0]}, seems to give units ({listing(cells.values(), 4)}) that are not "
                "known here. Remove the row, and give rates as fractions or per cents."
            )
        return table
    marked = {column for column, unit in units.items() if unit and unit["percent"]}
    note = f"{table.name}, row {table.rows[0]}, was read as units ({listing(dict.fromkeys(cells.values()))})."
    kept = " Amounts are taken as they stand."
    plain = all(column in marked or text in EMPTY for column, text in cells.items())
    warnings = table.warnings if plain else (*table.warnings, note + kept)
    months = {
        column: f"{table.headings.get(column, '')} (months)" for column in cells if "month" in fold(cells[column])
    }
    table = replace(table, headings=table.headings | months, in_percent=table.in_percent | marked)
    return replace(table, frame=table.frame.iloc[1:], warnings=warnings)


def chosen_rows(table: Table) -> Table:
    """The rows that `where` asks for, without the columns that only say which part of the file they are."""
    if not table.source.where:
        return table
    chosen = set()
    for heading, value in table.source.where.items():
        column = table.column(resolve(heading, table.headings.values(), "column", f"{table.name}, where"))
        cells = table.labels(column)
        parts = [part for part in dict.fromkeys(cells) if part]
        if not (alike := [part for part in parts if fold(part).rstrip(".") == fold(cell_text(value)).rstrip(".")]):
            raise InputError(f'{table.name}, column "{heading}", has no "{value}". {suggestion(value, parts)}')
        table = table.where(pd.Series(cells).isin(alike).to_numpy())
        chosen.add(column)
    for column in table.headings if len(table) > 1 else ():
        parts = list(dict.fromkeys(table.labels(column)))
        if len(parts) == 1 and parts[0] and not is_number(parts[0]) and parts[0].lower() not in EMPTY:
            chosen.add(column)
    if len(chosen) == len(table.headings):
        raise InputError(f"{table.name} has no columns but those that `where` names. Check the file.")
    return replace(table, headings={column: name for column, name in table.headings.items() if column not in chosen})


def without_footer(table: Table, is_data: Callable[[Table], Flags] | None) -> Table:
    """Drop the closing rows that are notes, which hold no number, or totals, which say so."""
    end, totals, data = len(table), [], None
    while end:
        cells = filled_cells(table.frame.iloc[end - 1].tolist())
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


def without_index(table: Table, keys: Collection[str]) -> Table:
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
