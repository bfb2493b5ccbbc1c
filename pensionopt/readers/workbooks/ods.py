"""ods, the format of LibreOffice. It writes a run of like cells or rows once, with a count."""

import zipfile
from itertools import product
from typing import Any

from defusedxml import ElementTree

from pensionopt.errors import InputError
from pensionopt.readers.workbooks.sheet import UNCALCULATED, Choice, Sheet, as_shown

_MOST_REPEATED_CELLS = 2_000_000


def read_ods(archive: zipfile.ZipFile, file: str, choose: Choice) -> dict[str, Sheet]:
    tables: dict[str, dict[tuple[int, int], Any]] = {}
    filled: dict[tuple[int, int], Any] = {}
    row, repeated = 1, 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag.endswith("}table-row"):
            height, column = int(_attribute(element, "number-rows-repeated") or 1), 1
            for cell in element:
                width = int(_attribute(cell, "number-columns-repeated") or 1)
                if (value := _value(cell)) != "":
                    if (repeated := repeated + height * width - 1) > _MOST_REPEATED_CELLS:
                        raise InputError(
                            f"{file}, row {row}, repeats one value over {height * width:,} cells. Clear them."
                        )
                    filled |= dict.fromkeys(product(range(row, row + height), range(column, column + width)), value)
                column += width
            row += height
            element.clear()
        elif element.tag.endswith("}table"):
            tables[_attribute(element, "name") or ""], filled, row = filled, {}, 1
    return {name: Sheet.of_filled(tables[name], f'{file}, sheet "{name}",') for name in choose(list(tables))}


def _value(cell: Any) -> Any:
    kinds = {value for key, value in cell.items() if key.endswith("}value-type")}
    text = "\n".join(_text(paragraph) for paragraph in cell.iterfind("{*}p"))
    formula = _attribute(cell, "formula")
    if "error" in kinds or (formula and text.startswith(("#", "Err:"))):
        return text or "#ERROR!"
    if (number := _attribute(cell, "value")) is not None:
        power = 0 if "percentage" in kinds else -2 if text.endswith("%") else None
        return as_shown(float(number), power)
    if day := _attribute(cell, "date-value"):
        return day.removesuffix("T00:00:00")
    return text or _attribute(cell, "string-value") or (UNCALCULATED if formula and "string" not in kinds else "")


def _text(element: Any) -> str:
    """A run of spaces is an element of its own."""
    inner = ((" " if child.tag.endswith("}s") else _text(child)) + (child.tail or "") for child in element)
    return (element.text or "") + "".join(inner)


def _attribute(element: Any, name: str) -> str | None:
    return next((value for key, value in element.items() if key.endswith("}" + name)), None)
