"""xls, the binary format of Excel before 2007."""

import io
from typing import Any

import xlrd

from pensionopt.readers.workbooks.sheet import ERRORS, Choice, Sheet, as_shown, per_cent_power


def read_xls(content: bytes, file: str, choose: Choice) -> dict[str, Sheet]:
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, on_demand=True, logfile=io.StringIO()
    )
    formats = [book.format_map.get(style.format_key) for style in book.xf_list]
    powers = [per_cent_power(getattr(one, "format_str", None) or "") for one in formats]

    def shown(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return as_shown(cell.value, powers[cell.xf_index])
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment if cell.value % 1 else moment.date()
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return ERRORS.get(cell.value, "#ERROR!")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    sheets = {}
    for name in choose(book.sheet_names()):
        rows = enumerate(book.sheet_by_name(name).get_rows(), 1)
        filled = {(r, c): shown(cell) for r, row in rows for c, cell in enumerate(row, 1) if cell.value != ""}
        sheets[name] = Sheet.of_filled(filled, f'{file}, sheet "{name}",')
        book.unload_sheet(name)
    return sheets
