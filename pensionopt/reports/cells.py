"""A result's tables as a reader should see them: headed in words, with sensible digits."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pensionopt.formatting import Unit, format_number
from pensionopt.results import Label, Presentation, Result


@dataclass(frozen=True)
class Shown:
    name: str
    caption: str
    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    left_out: int


def with_unit(label: Label, shown: Presentation) -> str:
    return f"{label.text} ({shown.currency})" if label.unit == "money" and shown.currency else label.text


def column_label(result: Result, table: str, column: str, unit: Unit = "number") -> Label:
    """An asset's name is the user's own, and keeps its spelling."""
    shown = result.presentation
    if column in result.assets and f"{table}.{column}" not in shown.labels:
        return Label(column, unit)
    return shown.label(column, table)


def shown_tables(result: Result, most_rows: int) -> list[Shown]:
    """The tables that have a caption. A column with no label or no values is left to the CSV file."""
    tables = []
    for name, caption in result.presentation.captions.items():
        if name not in result.tables:
            continue
        table = result.tables[name]
        labels = [
            column_label(result, name, str(column), result.presentation.label("decision").unit) for column in table
        ]
        cells = {k: _column(table.iloc[:most_rows, k], label.unit) for k, label in enumerate(labels) if label.text}
        kept = [position for position, column in cells.items() if any(column)]
        columns = [cells[position] for position in kept]
        tables.append(
            Shown(
                name,
                caption,
                [with_unit(labels[position], result.presentation) for position in kept],
                [table.dtypes.iloc[position].kind in "fiu" for position in kept],
                [list(row) for row in zip(*columns, strict=True) if any(row[1:]) or len(row) == 1],
                max(0, len(table) - most_rows),
            )
        )
    return tables


def _column(values: pd.Series, unit: Unit) -> list[str]:
    if values.name == "status":
        return [status.replace("_", " ") for status in values]
    if values.dtype.kind == "f" and unit in ("number", "money"):
        sizes = values.abs().replace(np.inf, np.nan)
        values = values.mask(sizes < 1e-9 * sizes.max(), 0.0)
        sizes = sizes[sizes > 1e-9 * sizes.max()]
        # Figures of like size read best with the same decimals; those of unlike size need their own.
        if len(sizes) and 1e-3 <= sizes.max() < min(1e15, 100 * sizes.min()):
            decimals = max(0, 3 - math.floor(math.log10(sizes.max())), 2 - math.floor(math.log10(sizes.min())))
            decimals *= not (sizes == sizes.round()).all()
            return ["" if np.isnan(value) else f"{value:z,.{decimals}f}" for value in values]
    return [_cell(value, unit) for value in values]


def _cell(value: Any, unit: Unit) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer) and unit == "number":
        return format_number(float(value), "count")
    if isinstance(value, int | float | np.number):
        return "" if math.isnan(value) else format_number(float(value), unit)
    return "" if value is None or value is pd.NA else str(value)
