"""xlsb, Excel's binary format. Calamine gives the values, and a pass over the records says how they are shown."""

import io
import struct
import zipfile
from collections.abc import Iterator

from python_calamine import CalamineWorkbook

from pensionopt.readers.workbooks.sheet import (
    BUILT_IN_FORMATS,
    ERRORS,
    Choice,
    Sheet,
    as_shown,
    per_cent_power,
    refuse_scattered,
)
from pensionopt.readers.workbooks.xlsx import sheet_parts

# The kinds of record, by their numbers in Microsoft's specification, MS-XLSB.
_ROW, _FORMAT, _STYLE, _SHEET, _CELL_STYLES_BEGIN = 0, 44, 47, 156, 617
_FILLED, _NUMBERS, _ERRORS = range(2, 12), (2, 5, 9), (3, 11)


def read_xlsb(content: bytes, archive: zipfile.ZipFile, file: str, choose: Choice) -> dict[str, Sheet]:
    targets, parts = sheet_parts(archive, "xl/_rels/workbook.bin.rels"), {}
    for kind, data in _records(archive.read("xl/workbook.bin")):
        if kind == _SHEET and (link := _text(data, 8)) in targets:
            parts[_text(data, 12 + 2 * len(link))] = targets[link]
    powers, workbook, sheets = _per_cent_powers(archive), CalamineWorkbook.from_filelike(io.BytesIO(content)), {}
    for name in choose(list(parts)):
        errors, per_cents, row, width, height, filled = {}, {}, 0, 0, 0, 0
        for kind, data in _records(archive.read(parts[name])):
            if kind == _ROW:
                (row,) = struct.unpack_from("<I", data)
            elif kind in _FILLED:
                column, style = struct.unpack_from("<II", data)
                width, height, filled = max(width, column + 1), max(height, row + 1), filled + 1
                if kind in _ERRORS:
                    errors[row, column] = ERRORS.get(data[8], "#ERROR!")
                elif kind in _NUMBERS and (power := powers.get(style & 0xFFFFFF)) is not None:
                    per_cents[row, column] = power
        refuse_scattered(f'{file}, sheet "{name}",', height, width, filled)
        cells = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        cells = [line + [""] * (width - len(line)) for line in cells + [[]] * (height - len(cells))]
        for (row, column), power in per_cents.items():
            cells[row][column] = as_shown(cells[row][column], power)
        for (row, column), error in errors.items():
            cells[row][column] = error
        sheets[name] = Sheet.whole(cells)
    return sheets


def _per_cent_powers(archive: zipfile.ZipFile) -> dict[int, int | None]:
    formats = dict(BUILT_IN_FORMATS)
    styles: list[int] = []
    for kind, data in _records(archive.read("xl/styles.bin") if "xl/styles.bin" in archive.namelist() else b""):
        if kind == _FORMAT:
            formats[struct.unpack_from("<H", data)[0]] = _text(data, 2)
        elif kind == _CELL_STYLES_BEGIN:  # those before it are the named styles
            styles.clear()
        elif kind == _STYLE:
            styles.append(struct.unpack_from("<H", data, 2)[0])
    return {style: per_cent_power(formats.get(number, "")) for style, number in enumerate(styles)}


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each begins with its kind and its size, in seven bits a byte."""
    position = 0

    def number() -> int:
        nonlocal position
        value = 0
        for shift in range(0, 28, 7):
            byte, position = data[position], position + 1
            value |= (byte & 127) << shift
            if byte < 128:
                break
        return value

    while position < len(data):
        kind, size = number(), number()
        yield kind, data[position : position + size]
        position += size


def _text(data: bytes, start: int) -> str:
    (length,) = struct.unpack_from("<i", data, start)
    return data[start + 4 : start + 4 + 2 * max(length, 0)].decode("utf-16-le")
