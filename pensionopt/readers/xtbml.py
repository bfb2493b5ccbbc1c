"""XTbML, the Society of Actuaries' format. It holds lapse rates and improvement scales as well as mortality."""

import io
import re
from typing import Any

import numpy as np
from defusedxml import ElementTree

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.names import listing
from pensionopt.readers.source import Source

_MORTALITY = re.compile(r"mortality|life table|group life|\bCSO\b", re.IGNORECASE)
_CHANGES_IN_IT = re.compile(r"improvement|projection|scale|factor", re.IGNORECASE)


def read_xtbml(content: bytes, source: Source) -> tuple[Floats, Floats, tuple[str, ...]]:
    """The ages, their rates with NaN for none, and any warning."""
    try:
        root = ElementTree.parse(io.BytesIO(content.lstrip(b" \r\n\t"))).getroot()
        kind = (root.findtext("{*}ContentClassification/{*}ContentType") or "").strip()
        if kind and (not _MORTALITY.search(kind) or _CHANGES_IN_IT.search(kind)):
            raise InputError(f'{source.file} holds a table of the kind "{kind[:80]}". Use a table of mortality by age.')
        table, warnings = _table_by_age(root.findall("{*}Table"), source)
        scale = 10.0 ** float(table.findtext("{*}MetaData/{*}ScalingFactor") or 0)
        rates = table.findall("{*}Values/{*}Axis/{*}Y")
        ages, q = [float(y.attrib["t"]) for y in rates], [float((y.text or "").strip() or "nan") for y in rates]
    except InputError:
        raise
    except (SyntaxError, ValueError, LookupError, TypeError, OverflowError) as error:
        raise InputError(f"{source.file} is not an XTbML life table ({error}). Download it again.") from None
    return np.array(ages), np.array(q) / scale, warnings


def _table_by_age(tables: list[Any], source: Source) -> tuple[Any, tuple[str, ...]]:
    by_age = {
        number: table
        for number, table in enumerate(tables, 1)
        if table.find("{*}Values/{*}Axis/{*}Y") is not None and _axes(table)[:1] in ([], ["age"], ["attained age"])
    }
    if not by_age:
        kinds = listing(f"{_title(table)}, by {listing(_axes(table) or ['two axes'])}" for table in tables)
        raise InputError(
            f"{source.file} holds no rates by age alone, at Table/Values/Axis/Y. It holds: {kinds}. "
            "For a select table, or one by year, save the rates that you want as a CSV file of `age` and `q`."
        )
    if source.sheet is None and len(by_age) == 1:
        (table,) = by_age.values()
        note = f"{source.file.name} holds {len(tables)} tables. Only the ultimate one, by age alone, was read."
        return table, (note,) * (len(tables) > 1)
    if source.sheet not in by_age:
        choices = listing(f"{number} for {_title(table)}" for number, table in by_age.items())
        raise InputError(f"{source.file}: choose a table by its number, with `sheet`: {choices}.")
    return by_age[int(source.sheet or 0)], ()


def _axes(table: Any) -> list[str]:
    axes = table.iterfind("{*}MetaData/{*}AxisDef")
    return [(axis.findtext("{*}AxisName") or axis.get("id") or "age").strip().lower() for axis in axes]


def _title(table: Any) -> str:
    return '"' + table.findtext("{*}MetaData/{*}TableDescription", "untitled").strip()[:120] + '"'
