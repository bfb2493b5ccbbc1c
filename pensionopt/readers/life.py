"""Life tables: the chance q of dying within a year, by age, from a table or from XTbML."""

import io
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.files import read_bytes
from pensionopt.names import listing
from pensionopt.parameters import Whole
from pensionopt.readers.source import FileName, Source
from pensionopt.readers.table import Table, read_table

_AGES = ("age", "x")
_RATES = ("q", "qx", "q_x", "q(x)")


@dataclass(frozen=True, eq=False)
class LifeTable:
    """Make one with `read_life_table`. `q[k]` is for the age `first_age + k`; nobody outlives the last age."""

    first_age: int
    q: Floats
    source: str = "the life table"
    warnings: tuple[str, ...] = field(default=(), repr=False)

    def __str__(self) -> str:
        return f"{self.source}: ages {self.first_age} to {self.first_age + len(self.q) - 1}"

    def survival(self, age: int, years: Any = None) -> Floats:
        """The chance of living from `age` for 0, 1, 2, ... more years, or for each of `years`."""
        if not 0 <= age - self.first_age < len(self.q):
            raise InputError(f"{self} has no age {age}. Use a table that covers it.")
        whole = np.concatenate([[1.0], np.cumprod(1 - self.q[age - self.first_age : -1]), [0.0]])
        return whole if years is None else np.interp(years, np.arange(len(whole)), whole)

    def annuity_due(self, age: int, rate: float) -> float:
        """The value of 1 a year, paid in advance for life from `age`."""
        alive = self.survival(age)
        return float(alive @ (1 + rate) ** -np.arange(len(alive), dtype=float))

    def _with_mortality(self, factor: float) -> "LifeTable":
        return replace(self, q=np.minimum(1, factor * self.q))


class LifeTableFile(Source):
    year: Whole | None = None
    """The calendar year to use, when the file holds a table for each."""
    column: str | None = None
    """The column of q, when it is not called `q`, `qx` or `q(x)`: `female`, say."""


def read_life_table(file: FileName, **settings: Any) -> LifeTable:
    """Read the columns `age` and `q`, or an XTbML file. The settings are `year`, `column` and those of any table."""
    source = LifeTableFile(file=file, **settings)
    if source.file.suffix.lower() in (".xml", ".xtbml"):
        ages, q = _read_xtbml(source)
        return _checked(ages, q, [f"{source.file.name}, age {age:g}" for age in ages], source.file.name, ())
    table = _one_year(read_table(source, (*_AGES, *_RATES)), source.year)
    age = table.column(*_AGES)
    rate = table.column(*((source.column,) if source.column else _RATES), setting="column")
    places = [table.place(row, rate) for row in range(len(table))]
    q = table.numbers(rate, rate=True, required=True)
    return _checked(table.numbers(age, required=True), q, places, table.name, table.warnings)


def _one_year(table: Table, year: int | None) -> Table:
    column = table.find("year") if year is None else table.column("year")
    if column is None:
        return table
    years = table.numbers(column, required=True)
    if year is None and len(np.unique(table.labels(table.column(*_AGES)).astype(str))) == len(table):
        return table
    if year not in years:
        raise InputError(f"{table.name} holds tables for {years.min():g} to {years.max():g}. Choose one with `year`.")
    return table.where(years == year)


def _read_xtbml(source: LifeTableFile) -> tuple[Floats, Floats]:
    from defusedxml import ElementTree

    content = read_bytes(source.file)
    try:
        tables = ElementTree.parse(io.BytesIO(content.lstrip(b" \r\n\t"))).getroot().findall("{*}Table")
        plain = [table for table in tables if table.find("{*}Values/{*}Axis/{*}Y") is not None]
        if len(plain) != 1 or len(tables) != 1:
            kinds = listing(table.findtext("{*}MetaData/{*}TableDescription", "untitled")[:80] for table in tables)
            raise InputError(
                f"{source.file} must hold one table of rates by age alone, at Table/Values/Axis/Y. It holds: {kinds}. "
                "For a select table, save the rates that you want as a CSV file of `age` and `q`."
            )
        scale = 10.0 ** float(plain[0].findtext("{*}MetaData/{*}ScalingFactor") or 0)
        rates = plain[0].findall("{*}Values/{*}Axis/{*}Y")
        return np.array([float(y.attrib["t"]) for y in rates]), np.array([float(y.text) for y in rates]) / scale
    except InputError:
        raise
    except (SyntaxError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{source.file} is not an XTbML life table ({error}). Download it again.") from None


def _checked(ages: Floats, q: Floats, places: list[str], name: str, warnings: tuple[str, ...]) -> LifeTable:
    if (wrong := ~((q >= 0) & (q <= 1))).any():
        raise InputError(
            f"{places[wrong.argmax()]}: {q[wrong.argmax()]:g} cannot be a chance of dying. "
            "Give q between 0 and 1; if these are per cents, set percent = true."
        )
    order = np.argsort(ages, kind="stable")
    if (wrong := ages[order] != round(ages.min()) + np.arange(len(ages))).any():
        row = order[wrong.argmax()]
        raise InputError(f"{places[row]}: age {ages[row]:g} is repeated, or follows a gap. Give every whole age once.")
    if q[order[-1]] < 0.2:
        warnings += (f"{name} ends at age {ages.max():g} with q = {q[order[-1]]:g}. Nobody is taken to live longer.",)
    return LifeTable(int(ages.min()), q[order], name, warnings)
