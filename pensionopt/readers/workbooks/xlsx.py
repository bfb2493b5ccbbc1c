"""xlsx and xlsm. Calamine reads them fast, once what it would not tell has been put into the cells' text."""

import io
import re
import zipfile
from pathlib import PurePosixPath

from defusedxml import ElementTree
from python_calamine import CalamineWorkbook

from pensionopt.readers.workbooks.sheet import (
    BUILT_IN_FORMATS,
    UNCALCULATED,
    Choice,
    Sheet,
    as_shown,
    is_scattered,
    per_cent_power,
    refuse_scattered,
)

_FORMULA = rb"\s*(?:<f\b[^>]*/>|<f\b[^>]*>[^<]*</f>)\s*"
_UNCALCULATED = re.compile(rb'<c\b(?![^>]*t="str")([^>]*)(?<!/)>%s(?:<v\s*/>|<v></v>)?\s*</c>' % _FORMULA)
_NUMBER = rb'<c\b(?![^>]*\st="(?!n"))(?=%s)([^>]*)(?<!/)>(?:%s)?\s*<v>([-+\d.eE]+)</v>\s*</c>'
_FILLED = re.compile(rb'<c\s(?:[^>]*?\s)??r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_PLACE = re.compile(rb'\sr="\w+"')


def read_xlsx(archive: zipfile.ZipFile, file: str, choose: Choice) -> dict[str, Sheet]:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    targets = sheet_parts(archive, "xl/_rels/workbook.xml.rels")
    parts = {
        sheet.get("name"): next(targets[value] for key, value in sheet.items() if key.endswith("}id"))
        for sheet in book.iterfind("{*}sheets/{*}sheet")
    }
    wanted, powers = choose(list(parts)), _per_cent_styles(archive)
    buffer, numbering = io.BytesIO(), {}
    with zipfile.ZipFile(buffer, "w") as copy:
        for name in wanted:
            xml = _plainly_spelt(archive.read(parts[name]))
            if book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None:  # its writer put 0 for every result
                xml = xml.replace(b"</f><v>0</v>", b"</f><v/>")
            xml = _marked(xml, powers)
            xml, numbering[name] = _closed_up(xml, f'{file}, sheet "{name}",')
            copy.writestr(parts[name], xml)
        for part in set(archive.namelist()) - set(parts.values()):
            copy.writestr(part, archive.read(part))
    workbook, sheets = CalamineWorkbook.from_filelike(io.BytesIO(buffer.getvalue())), {}
    for name, numbers in numbering.items():
        cells = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        whole = Sheet.whole(cells)
        sheets[name] = Sheet(cells, numbers[0][: len(cells)], numbers[1][: len(whole.columns)]) if numbers else whole
    return sheets


def sheet_parts(archive: zipfile.ZipFile, relations: str) -> dict[str, str]:
    """The files in the archive, by the identifiers that the workbook calls them."""
    links = ElementTree.fromstring(archive.read(relations))
    return {link.get("Id"): str(PurePosixPath("/xl", link.get("Target", "")))[1:] for link in links}


def _plainly_spelt(xml: bytes) -> bytes:
    """Some writers put a prefix on every tag, or their attributes in single quotes."""
    if prefix := re.search(rb"<(\w+:)sheetData\b", xml):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    return re.sub(rb"(\s[rst]=)'(\w*)'", rb'\1"\2"', xml) if b"='" in xml else xml


def _marked(xml: bytes, powers: dict[int, int]) -> bytes:
    def as_text(attributes: bytes, text: object) -> bytes:
        return b'<c%s t="str"><v>%s</v></c>' % (b"".join(_PLACE.findall(attributes)), str(text).encode())

    for power in set(powers.values()):
        styles = [style for style, own in powers.items() if own == power]
        styled = rb'[^>]*\ss="(?:%s)"' % b"|".join(b"%d" % style for style in styles) + rb'|(?![^>]*\ss=")' * (
            0 in styles
        )
        xml = re.sub(
            _NUMBER % (styled, _FORMULA),
            lambda cell, power=power: as_text(cell[1], as_shown(float(cell[2]), power)),  # type: ignore[misc]
            xml,
        )
    if b"<f" in xml:
        xml = _UNCALCULATED.sub(lambda cell: as_text(cell[1], UNCALCULATED), xml)
    return xml.replace(b' t="e"', b' t="str"')


def _closed_up(xml: bytes, name: str) -> tuple[bytes, tuple[list[int], list[int]] | None]:
    """Calamine holds every cell up to the last filled one, so a stray one far out has its empty surroundings cut."""
    letters, digits, filled = set(), set(), 0
    for cell in _FILLED.finditer(xml):
        letters.add(cell[1])
        digits.add(cell[2])
        filled += 1
    rows, columns = sorted(map(int, digits)), sorted(map(_column_number, letters))
    if not filled or not is_scattered(rows[-1], columns[-1], filled):
        return xml, None
    refuse_scattered(name, len(rows), len(columns), filled)
    row_of, column_of = ({old: new for new, old in enumerate(numbers, 1)} for numbers in (rows, columns))

    def moved(cell: re.Match[bytes]) -> bytes:
        place = b' r="%s%d"' % (_column_letters(column_of[_column_number(cell[1])]), row_of[int(cell[2])])
        return _PLACE.sub(place, cell[0])

    return _FILLED.sub(moved, re.sub(rb"<dimension\b[^>]*/>", b"", xml)), (rows, columns)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _column_letters(number: int) -> bytes:
    return _column_letters((number - 1) // 26) + bytes([65 + (number - 1) % 26]) if number else b""


def _per_cent_styles(archive: zipfile.ZipFile) -> dict[int, int]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = {int(one.get("numFmtId")): one.get("formatCode", "") for one in styles.iterfind("{*}numFmts/{*}numFmt")}
    formats = [
        (BUILT_IN_FORMATS | own).get(int(xf.get("numFmtId", 0)), "") for xf in styles.iterfind("{*}cellXfs/{*}xf")
    ]
    return {style: power for style, text in enumerate(formats) if (power := per_cent_power(text)) is not None}
