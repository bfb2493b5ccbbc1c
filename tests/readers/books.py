"""Small workbooks in each format. A sheet is a mapping from (row, column), counted from 0, to a cell.

A cell is text, a number, `NOT_AVAILABLE`, or a pair of a number and its format.
"""

import io
import re
import struct
import zipfile

import openpyxl
import xlwt

NOT_AVAILABLE = "#N/A"
_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def cells(rows):
    return {(r, c): cell for r, row in enumerate(rows) for c, cell in enumerate(row) if cell is not None}


def zipped(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def xlsx(sheet):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for (row, column), cell in sheet.items():
        written = book.active.cell(row + 1, column + 1)
        written.value, written.number_format = cell if isinstance(cell, tuple) else (cell, "General")
    book.save(buffer)
    return buffer.getvalue()


def xlsx_by_another_writer(sheet):
    """With a prefix on every tag, and the style before the place."""
    with zipfile.ZipFile(io.BytesIO(xlsx(sheet))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    xml = re.sub(rb'<c (r="\w+") (s="\d+")', rb"<c \2 \1", parts["xl/worksheets/sheet1.xml"])
    xml = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=")
    return zipped(parts | {"xl/worksheets/sheet1.xml": xml})


def xls(sheet):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    page = book.add_sheet("Sheet")
    for (row, column), cell in sheet.items():
        value, pattern = cell if isinstance(cell, tuple) else (cell, "General")
        if cell == NOT_AVAILABLE:
            page.row(row).set_cell_error(column, "#N/A!")
        else:
            page.write(row, column, value, xlwt.easyxf(num_format_str=pattern))
    book.save(buffer)
    return buffer.getvalue()


def ods(sheet):
    def cell_xml(cell):
        if cell == NOT_AVAILABLE:
            return '<t:table-cell t:formula="of:=NA()" o:value-type="string" o:string-value=""><x:p>#N/A</x:p>'
        if isinstance(cell, str):
            return f'<t:table-cell o:value-type="string"><x:p>{cell}</x:p>'
        value, pattern = cell if isinstance(cell, tuple) else (cell, "")
        kind = "percentage" if pattern.endswith("%") else "float"
        return f'<t:table-cell o:value-type="{kind}" o:value="{value}"><x:p>{value}{"%" * ("%" in pattern)}</x:p>'

    xml, last_row = "", -1
    for row in sorted({row for row, _ in sheet}):
        xml += f'<t:table-row t:number-rows-repeated="{row - last_row - 1}"/>' * (row > last_row + 1) + "<t:table-row>"
        last_row, last = row, -1
        for column in sorted(column for r, column in sheet if r == row):
            xml += f'<t:table-cell t:number-columns-repeated="{column - last - 1}"/>' * (column > last + 1)
            xml, last = xml + cell_xml(sheet[row, column]) + "</t:table-cell>", column
        xml += '<t:table-cell t:number-columns-repeated="16000"/></t:table-row>'
    spaces = " ".join(
        f'xmlns:{short}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for short, name in (("o", "office"), ("t", "table"), ("x", "text"))
    )
    body = f'<o:body><o:spreadsheet><t:table t:name="Sheet">{xml}</t:table></o:spreadsheet></o:body>'
    return zipped({"content.xml": f"<o:document-content {spaces}>{body}</o:document-content>"})


def xlsb(sheet):
    def record(kind, data=b""):
        return (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])) + bytes([len(data)]) + data

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    patterns = ["General", *sorted({cell[1] for cell in sheet.values() if isinstance(cell, tuple)})]
    count = struct.pack("<I", len(patterns))
    styles = record(615, count) + b"".join(
        record(44, struct.pack("<H", 164 + number) + text(pattern)) for number, pattern in enumerate(patterns)
    )
    styles += record(616) + record(617, count)
    styles += b"".join(record(47, struct.pack("<HH12x", 0, 164 + number)) for number in range(len(patterns)))
    rows, columns = zip(*sheet, strict=True)
    page = record(129) + record(148, struct.pack("<4I", 0, max(rows), 0, max(columns))) + record(145)
    for (row, column), cell in sorted(sheet.items()):
        value, pattern = cell if isinstance(cell, tuple) else (cell, "General")
        head = struct.pack("<II", column, patterns.index(pattern))
        page += record(0, struct.pack("<I13x", row))
        if isinstance(value, str):
            page += record(3, head + b"\x2a") if value == NOT_AVAILABLE else record(6, head + text(value))
        else:
            page += record(5, head + struct.pack("<d", value))
    link = f'<Relationship Id="rId1" Type="{_OFFICE}/worksheet" Target="worksheets/sheet1.bin"/>'
    root = f'<Relationship Id="rId1" Type="{_OFFICE}/officeDocument" Target="xl/workbook.bin"/>'
    listed = record(143) + record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Sheet")) + record(144)
    return zipped(
        {
            "_rels/.rels": f"<Relationships>{root}</Relationships>",
            "xl/workbook.bin": record(131) + listed + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/styles.bin": styles + record(618),
            "xl/worksheets/sheet1.bin": page + record(146) + record(130),
        }
    )
