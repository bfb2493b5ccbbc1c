"""Writing a table as CSV. Those of a large tree have millions of rows, which take pandas longer than the solve."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic_core import to_json

from pensionopt.formatting import as_text

_ROWS_AT_ONCE = 20_000
_NEEDS_QUOTES = re.compile('[",\r\n]')


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """In UTF-8, with numbers that read back exactly, and text that a spreadsheet would run marked as text."""
    header, columns = [_cell(name) for name in table.columns], [column for _, column in table.items()]
    texts = {position: _texts(column) for position, column in enumerate(columns) if not _is_float(column)}
    # Excel reads other letters than ASCII rightly only after a byte-order mark, which trips up plainer readers.
    plain = all("".join(cells).isascii() for cells in (header, *texts.values()))
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as stream:
        stream.write(",".join(header) + "\n")
        for start in range(0, len(table), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            cells = (texts[at][rows] if at in texts else _numbers(one.iloc[rows]) for at, one in enumerate(columns))
            # A line with nothing on it would not be read as a row.
            stream.write("".join([(",".join(row) or '""') + "\n" for row in zip(*cells, strict=True)]))


def _is_float(column: pd.Series) -> bool:
    return isinstance(column.dtype, np.dtype) and column.dtype.kind == "f"


def _numbers(column: pd.Series) -> list[str]:
    """JSON's shortest digits are Python's own, found ten times as fast."""
    written = to_json(column.tolist(), inf_nan_mode="constants")[1:-1].decode()
    return written.replace("NaN", "").replace("Infinity", "inf").split(",")


def _texts(column: pd.Series) -> list[str]:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iub":
        return list(map(str, column.tolist()))
    values = column.astype(object).where(column.notna(), "").tolist()
    return [value if value.__class__ is str and value.isidentifier() else _cell(value) for value in values]


def _cell(value: object) -> str:
    text = str(as_text(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
