"""A sheet's filled cells, and the three kinds of cell that must not be read by their stored value alone.

An error or an uncalculated formula would read as empty, and an empty cash flow counts as zero: both become text. A
cell shown as 6% holds 0.06, and must not be divided by 100 again under a heading that says (%): it is marked.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pensionopt.errors import InputError
from pensionopt.readers.numbers import SHOWN_AS_PER_CENT

Cells = list[list[Any]]
# Given the names of all the sheets, says which to read.
Choice = Callable[[list[str]], list[str]]

UNCALCULATED = "a formula that was never calculated"
BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}
# By the code that Excel's two binary formats store.
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}

_ALWAYS_FITS, _CELLS_PER_FILLED = 1_000_000, 20


@dataclass(frozen=True)
class Sheet:
    """Empty rows and columns may be left out of `cells`. `rows` and `columns` number the others, from 1."""

    cells: Cells
    rows: list[int]
    columns: list[int]

    @classmethod
    def whole(cls, cells: Cells) -> "Sheet":
        return cls(cells, list(range(1, len(cells) + 1)), list(range(1, len(cells[0]) + 1 if cells else 1)))

    @classmethod
    def of_filled(cls, filled: Mapping[tuple[int, int], Any], name: str) -> "Sheet":
        rows, columns = (sorted({place[axis] for place in filled}) for axis in (0, 1))
        refuse_scattered(name, len(rows), len(columns), len(filled))
        return cls([[filled.get((row, column), "") for column in columns] for row in rows], rows, columns)


def is_scattered(rows: int, columns: int, filled: int) -> bool:
    return rows * columns > max(_ALWAYS_FITS, _CELLS_PER_FILLED * filled)


def refuse_scattered(name: str, rows: int, columns: int, filled: int) -> None:
    if is_scattered(rows, columns, filled):
        raise InputError(
            f"{name} spreads over {rows:,} rows and {columns:,} columns, nearly all of them empty. Clear the stray "
            "cells far below or to the right of the table, or copy the table to a file of its own."
        )


def per_cent_power(number_format: str) -> int | None:
    """The power of ten that makes a fraction of a number in this format; None if it shows no per-cent sign."""
    shown = re.sub(r'("[^"]*"|\\.)|[_*].|\[[^]]*]', lambda found: found[1] or "", number_format)
    if "%" in re.sub(r'"[^"]*"|\\.', "", shown):
        return 0
    # In quotes, or after a backslash, the sign does not multiply: the cell holds 6 and shows 6%.
    return -2 if "%" in shown else None


def as_shown(value: float, power: int | None) -> float | str:
    if power is None:
        return value
    digits, _, exponent = repr(float(value)).partition("e")
    return f"{SHOWN_AS_PER_CENT}{digits}e{int(exponent or 0) + power}"
