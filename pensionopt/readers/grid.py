"""A file's cells, before anything is known of their meaning: from delimited text or from a workbook's sheet."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import islice
from typing import Any

import pandas as pd

from pensionopt.errors import InputError
from pensionopt.files import MAX_DATA_BYTES, decode, read_bytes
from pensionopt.names import listing, resolve
from pensionopt.readers.source import Source
from pensionopt.readers.xlsx import as_shown

Cells = list[list[Any]]

_HEAD_ROWS = 2000
_HEAD_CHARACTERS = 2_000_000
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Grid:
    """`head` is the first rows. `body(first, text, decimal)` is every row from `first` on, indexed by row number,
    with the columns in `text` left as written and empty cells as NaN."""

    name: str
    head: Cells
    body: Callable[[int, Collection[int], str], pd.DataFrame]
    comma_separated: bool
    warnings: list[str]


def read_grid(source: Source, fits: Callable[[Cells], bool], usual_sheet: str | None = None) -> Grid:
    """`fits` tells whether a sheet could be the table wanted."""
    content = read_bytes(source.file)
    if content.startswith(_WORKBOOK_MARKS):
        return _sheet_grid(content, source, fits, usual_sheet)
    if source.sheet is not None:
        raise InputError(f"{source.file} is not a workbook, so it has no sheets. Remove `sheet`.")
    text, warnings = decode(content, source.file, source.encoding)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    text = text[declared.end() - 1 :] if declared else text
    sample = text if len(text) <= _HEAD_CHARACTERS else text[: text.rfind("\n", 0, _HEAD_CHARACTERS)]
    try:
        delimiter = declared[1] if declared else _delimiter(sample)
        head = _rows(sample, delimiter, _HEAD_ROWS)
    except csv.Error as error:
        raise InputError(
            f"{source.file} is not a table ({error}). Look for a quotation mark that never closes."
        ) from None

    def body(first: int, text_columns: Collection[int], decimal: str) -> pd.DataFrame:
        def parse(width: int) -> pd.DataFrame:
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
                frame = parse(max(map(len, head)))
            except pd.errors.ParserError:  # a later row is wider than the first ones
                frame = parse(1 + max(line.count(delimiter) for line in text.split("\n")))
        except pd.errors.ParserError as error:
            row = re.search(r"(?:row|line) (\d+)", str(error))
            where = f"{source.file}, near row {row[1]}" if row else source.file
            raise InputError(f"{where}: a quotation mark opens and never closes. Remove it, or close it.") from None
        return frame.set_axis(frame.index + first).iloc[1:]

    return Grid(source.file.name, head, body, delimiter == ",", warnings)


def _rows(text: str, delimiter: str, most: int) -> Cells:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    return list(islice(reader, most))


def _delimiter(sample: str) -> str:
    """The mark that cuts the most rows into equally many cells. A comma may be a decimal mark, so it comes last."""

    def regular_rows(delimiter: str) -> int:
        widths = Counter(len(row) for row in _rows(sample, delimiter, 200) if len(row) > 1)
        return max(widths.values(), default=0)

    scores = {delimiter: regular_rows(delimiter) for delimiter in "\t;|,"}
    best = max(scores.values())
    return next(delimiter for delimiter, score in scores.items() if score >= 0.8 * best) if best else ","


def _sheet_grid(content: bytes, source: Source, fits: Callable[[Cells], bool], usual_sheet: str | None) -> Grid:
    sheets = _sheets(content, source, usual_sheet)
    if source.sheet is None:
        filled = {name: cells for name, cells in sheets.items() if any(map(any, cells))}
        fitting = [name for name, cells in filled.items() if fits(cells[:_HEAD_ROWS])] or list(filled)[:1]
        if len(fitting) != 1:
            cure = f'Name one of {listing(fitting)} with sheet = "...".' if fitting else "Fill one in."
            raise InputError(f"{source.file} has {len(fitting) or 'no'} sheets that could hold the table. {cure}")
        sheets = {fitting[0]: sheets[fitting[0]]}
    ((name, cells),) = sheets.items()

    def body(first: int, text_columns: Collection[int], decimal: str) -> pd.DataFrame:
        frame = pd.DataFrame(
            cells[first:], index=range(first + 1, len(cells) + 1), columns=range(len(cells[0])), dtype=object
        )
        return frame.mask(frame == "").infer_objects()

    return Grid(f'{source.file.name}, sheet "{name}"', cells[:_HEAD_ROWS], body, False, [])


def _sheets(content: bytes, source: Source, usual_sheet: str | None) -> dict[str, Cells]:
    """The sheet that was asked for, or else the usual one, or else all of them."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_DATA_BYTES:
                    raise InputError(f"{source.file} unpacks to over {MAX_DATA_BYTES / 1e6:,.0f} MB. Make it smaller.")
                content = as_shown(archive) or content
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = workbook.sheet_names
        if isinstance(source.sheet, int) and source.sheet <= len(names):
            names = [names[source.sheet - 1]]
        elif source.sheet is not None:
            names = [resolve(str(source.sheet), names, "sheet", str(source.file))]
        elif usual_sheet in names:
            names = [usual_sheet]
        return {name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{source.file} is not a readable workbook ({error}). Save it again as xlsx.") from None
