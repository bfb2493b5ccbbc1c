"""The lines of an MPS-like file, cut into fields."""

import math
import textwrap
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from pensionopt.errors import InputError
from pensionopt.files import decode, read_bytes
from pensionopt.names import listing, nearest

_FIXED_COLUMNS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_AFTER_A_HEADER = {
    "DISCRETE",
    "REPLACE",
    "ADD",
    "MULTIPLY",
    "IMPLICIT",
    "EXPLICIT",
    "LP",
    "IP",
    "MIP",
    "NORMAL",
    "UNIFORM",
}


@dataclass(frozen=True)
class Line:
    """`opens` marks a section's header. `section` is the one that the line opens or stands in."""

    file: str
    number: int
    fields: list[str]
    section: str
    opens: bool

    def error(self, text: str) -> InputError:
        return InputError(f"{self.file}, line {self.number}: {text}")

    def value(self, text: str) -> float:
        try:
            number = float(text.upper().replace("D", "E"))
        except ValueError:
            number = math.nan
        if math.isnan(number):
            raise self.error(f'"{text}" is not a number. Correct it, or look for a missing field.')
        return number

    def known(self, name: str, names: Collection[str], kind: str) -> str:
        if name not in names:
            close = nearest(name, list(names)[:5000])
            raise self.error(
                f'there is no {kind} "{name}". ' + (f'Did you mean "{close}"?' if close else "Correct the name.")
            )
        return name

    def need(self, form: str, *counts: int) -> None:
        if len(self.fields) not in counts:
            raise self.error(f"it has {len(self.fields)} fields. Write {form}.")


def read_lines(path: Path, sections: Collection[str], fixed: bool = False) -> Iterator[Line]:
    """Every line up to ENDATA but comments. With `fixed`, fields stand in their columns and names may hold spaces."""
    section = ""
    rows = textwrap.dedent("\n".join(decode(read_bytes(path), path)[0].splitlines())).split("\n")
    # Some writers leave data lines flush left, and then only a section's name marks a header.
    indented = any(row[:1].isspace() and row.strip() and not _is_header(row.split(), sections, "") for row in rows)
    for number, text in enumerate(rows, 1):
        fields = text.split()
        if not fields or text.lstrip().startswith("*"):
            continue
        word = fields[0].upper()
        opens = not text[0].isspace() and (
            word in (*sections, "ENDATA") and (indented or len(fields) < 3 or word != "RHS")
        )
        opens |= not text[0].isspace() and (indented or len(fields) == 1) and section != "OBJSENSE"
        opens |= _is_header(fields, sections, section)
        if opens and word == "ENDATA":
            return
        if fixed and not opens:
            fields = [field for low, high in _FIXED_COLUMNS if (field := text[low:high].strip())]
        line = Line(path.name, number, fields, word if opens else section, opens)
        if line.section not in sections:
            what = f"the section {word} is not supported" if opens else "it stands before any section"
            raise line.error(f"{what}. This file may hold {listing(sections)}.")
        section = line.section
        yield line


def _is_header(fields: list[str], sections: Collection[str], section: str) -> bool:
    """Whether a line opens a section wherever it begins. A set or a column may have a section's name."""
    word, *rest = map(str.upper, fields)
    if word in ("NAME", "TIME", "STOCH"):
        return word in sections and not section
    known = set(rest) <= _AFTER_A_HEADER or (word in ("OBJSENSE", "PERIODS") and len(rest) == 1)
    return known and word in (*sections, "ENDATA")
