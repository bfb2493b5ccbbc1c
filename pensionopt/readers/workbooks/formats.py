"""Telling a workbook's format from its content, and reading the sheets that are wanted."""

import io
import zipfile
from pathlib import Path

from pensionopt.errors import InputError
from pensionopt.files import MAX_DATA_BYTES
from pensionopt.readers.workbooks.sheet import Choice, Sheet

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


def read_sheets(content: bytes, file: Path, choose: Choice) -> dict[str, Sheet]:
    from pensionopt.readers.workbooks import ods, xls, xlsb, xlsx

    try:
        if content.startswith(_COMPOUND):
            return xls.read_xls(content, file.name, choose)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_DATA_BYTES:
                raise InputError(f"{file} unpacks to over {MAX_DATA_BYTES / 1e6:,.0f} MB. Make it smaller.")
            if "xl/workbook.bin" in archive.namelist():
                return xlsb.read_xlsb(content, archive, file.name, choose)
            return (ods.read_ods if "content.xml" in archive.namelist() else xlsx.read_xlsx)(archive, file.name, choose)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has its own ways of failing on a damaged file
        raise InputError(
            f"{file} is not a readable workbook ({str(error)[:200]}). Save it again as xlsx, with no password."
        ) from None
