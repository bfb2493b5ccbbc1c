"""A file's cells, before anything is known of their meaning: from delimited text or from a workbook's sheet."""

import csv
import io
import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import islice

import pandas as pd

from pensionopt.errors import InputError
from pensionopt.files import decode, read_bytes
from pensionopt.names import listing, resolve
from pensionopt.readers.source import Source
from pensionopt.readers.spaced import with_tabs
from pensionopt.readers.workbooks.formats import is_workbook, read_sheets
from pensionopt.readers.workbooks.sheet import Cells, Sheet, is_scattered, refuse_scattered

_HEAD_ROWS = 2000
_HEAD_CHARACTERS = 2_000_000


@dataclass(frozen=True)
class Grid:
    """`head` is the first rows. `body(first, text, decimal)` is every row from `first` on, indexed by row number,
    with the columns in `text` left as written and empty cells as NaN. `numbers` are the columns' own, where empty
    ones have been left out."""

    name: str
    head: Cells
    body: Callable[[int, Collection[int], str], pd.DataFrame]
    comma_separated: bool
    warnings: list[str]
    numbers: Sequence[int] = ()


def read_grid(source: Source, fits: Callable[[Cells], bool], usual_sheet: str | None = None) -> Grid:
    """`fits` tells whether a sheet could be the table wanted."""
    content = read_bytes(source.file)
    if is_workbook(content):
        return _sheet_grid(content, source, fits, usual_sheet)
    if source.sheet is not None:
        raise InputError(f"{source.file} is not a workbook, so it has no sheets. Remove `sheet`.")
    text, warnings = decode(content, source.file, source.encoding)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    text = text[declared.end() - 1 :] if declared else text
    try:
        delimiter, score = (declared[1], None) if declared else _delimiter(_sample(text))
        if score is not None and (tabbed := with_tabs(text, score)):
            text, delimiter = tabbed, "\t"
        head = _rows(_sample(text), delimiter, _HEAD_ROWS)
        trimmed = _without_empty_surroundings(text, delimiter, max(map(len, head), default=0), source)
        if trimmed is not text:
            text, head = trimmed, _rows(_sample(trimmed), delimiter, _HEAD_ROWS)
    except csv.Error as error:
        raise InputError(
            f"{source.file} is not a table ({error}). Look for a quotation mark that never closes."
        ) from None

    def body(first: int, text_columns: Collection[int], decimal: str) -> pd.DataFrame:
        def parse(text: str, width: int) -> pd.DataFrame:
            return pd.read_csv(
                io.BytesIO(b"\n" + text.encode()),  # a first row that is short cannot be taken for an index
                sep=delimiter,
                names=range(width),
                skiprows=range(1, first + 1),
                dtype=dict.fromkeys(text_columns, object),
                decimal=decimal if decimal != delimiter else "\0",
                keep_default_na=False,
                na_values=[""],
                skip_blank_lines=False,
                skipinitialspace=delimiter != "\t",
                low_memory=False,
            )

        try:
            try:
                frame = parse(text, max(map(len, head)))
            except pd.errors.ParserError:  # a later row is wider than the first ones
                kept = _without_empty_surroundings(text, delimiter, _width(text, delimiter), source)
                frame = parse(kept, max(_width(kept, delimiter), *map(len, head)))
        except pd.errors.ParserError as error:
            row = re.search(r"(?:row|line) (\d+)", str(error))
            where = f"{source.file}, near row {row[1]}" if row else source.file
            raise InputError(f"{where}: a quotation mark opens and never closes. Remove it, or close it.") from None
        return frame.set_axis(frame.index + first).iloc[1:]

    return Grid(source.file.name, head, body, delimiter == ",", warnings)


def _sample(text: str) -> str:
    return text if len(text) <= _HEAD_CHARACTERS else text[: text.rfind("\n", 0, _HEAD_CHARACTERS)]


def _width(text: str, delimiter: str) -> int:
    return 1 + max(line.count(delimiter) for line in text.split("\n"))


def _without_empty_surroundings(text: str, delimiter: str, width: int, source: Source) -> str:
    """Every row is held at the width of the widest, so one very long row must not multiply the file."""
    if is_scattered(text.count("\n"), width, len(text) // 4):
        text = "\n".join(line.rstrip(delimiter) for line in text.split("\n")).rstrip("\n")
        refuse_scattered(source.file.name, text.count("\n") + 1, _width(text, delimiter), len(text) // 4)
    return text


def _rows(text: str, delimiter: str, most: int) -> Cells:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    return list(islice(reader, most))


def _delimiter(sample: str) -> tuple[str, int]:
    """The mark that cuts most rows into equally many cells, and how many. A comma may be a decimal, so it is last."""

    def regular_rows(delimiter: str) -> int:
        widths = Counter(len(row) for row in _rows(sample, delimiter, 200) if len(row) > 1)
        return max(widths.values(), default=0)

    scores = {delimiter: regular_rows(delimiter) for delimiter in "\t;|,"}
    best = max(scores.values())
    return next(delimiter for delimiter, score in scores.items() if score >= 0.8 * best) if best else ",", best


def _sheet_grid(content: bytes, source: Source, fits: Callable[[Cells], bool], usual_sheet: str | None) -> Grid:
    def choose(names: list[str]) -> list[str]:
        """The sheet that was asked for, or else the usual one, or else all of them."""
        if isinstance(source.sheet, int) and source.sheet <= len(names):
            return [names[source.sheet - 1]]
        if source.sheet is not None:
            return [resolve(str(source.sheet), names, "sheet", str(source.file))]
        return [usual_sheet] if usual_sheet is not None and usual_sheet in names else names

    sheets = read_sheets(content, source.file, choose)
    if source.sheet is None:
        filled = {name: sheet for name, sheet in sheets.items() if any(map(any, sheet.cells))}
        fitting = [name for name, sheet in filled.items() if fits(_head(sheet))] or list(filled)[:1]
        if len(fitting) != 1:
            cure = f'Name one of {listing(fitting)} with sheet = "...".' if fitting else "Fill one in."
            raise InputError(f"{source.file} has {len(fitting) or 'no'} sheets that could hold the table. {cure}")
        sheets = {fitting[0]: sheets[fitting[0]]}
    ((name, sheet),) = sheets.items()

    def body(first: int, text_columns: Collection[int], decimal: str) -> pd.DataFrame:
        start = bisect_right(sheet.rows, first)
        frame = pd.DataFrame(sheet.cells[start:], sheet.rows[start:], range(len(sheet.columns)), dtype=object)
        return frame.mask(frame == "").infer_objects()

    return Grid(f'{source.file.name}, sheet "{name}"', _head(sheet), body, False, [], sheet.columns)


def _head(sheet: Sheet) -> Cells:
    by_row = dict(zip(sheet.rows[:_HEAD_ROWS], sheet.cells, strict=False))
    return [by_row.get(row, []) for row in range(1, min(max(by_row, default=0), _HEAD_ROWS) + 1)]
