"""A column of dates, read as a whole: one cell often fits several readings, and only one of them keeps a rhythm."""

import re
from datetime import date, timedelta

from pensionopt.errors import InputError
from pensionopt.readers.dates import parse_date, row_length
from pensionopt.readers.table import Table

_WITH_A_POINT = re.compile(r"(\d{4})(?:[.,](\d+))?")

Reading = list[date | None]


def read_dates(table: Table, column: int, day_first: bool | None, row_years: float | None) -> list[date]:
    cells = [cell or "" for cell in table.labels(column)]
    pointed = [found for cell in cells if (found := _WITH_A_POINT.fullmatch(cell))]
    if len(pointed) == len(cells) and any(int(found[2] or 0) for found in pointed):
        readings = _after_the_point([(int(found[1]), found[2] or "0") for found in pointed])
        question = (
            "a month, a quarter or a fraction of the year? Write the dates as 2020-03 or 2020Q1, or set `row_years`."
        )
    else:
        plain = [year_ended(cell) for cell in cells] if are_fiscal_years(cells) else cells
        orders = (False, True) if day_first is None else (day_first,)
        readings = [[parse_date(cell, order) for cell in plain] for order in orders]
        question = "day first, or month first? Set day_first = true or false."
    whole = [[day for day in reading if day] for reading in readings if None not in reading]
    if not whole:
        row = max(reading.index(None) for reading in readings)
        raise InputError(
            f'{table.place(row, column)}: "{cells[row]}" is not a date. Write it as 2020, 2020-03 or 2020-03-31; '
            "if the row is no data, put a blank row above it."
        )
    if len(cells) < 2 or all(reading == whole[0] for reading in whole):
        return whole[0]
    if len(set(cells)) < len(cells):  # refused under any reading
        return whole[0]
    rhythms = [row_length(sorted(reading)) for reading in whole]
    regular = {
        years: reading for reading, (years, odd) in reversed(list(zip(whole, rhythms, strict=True))) if odd is None
    }
    asked = [reading for years, reading in regular.items() if row_years and abs(years / row_years - 1) < 0.05]
    if len(regular) == 1 or asked:
        return (asked or list(regular.values()))[0]
    if pointed and not regular:  # the gap is then named
        return whole[0]
    row = next(row for row, days in enumerate(zip(*whole, strict=True)) if len(set(days)) > 1)
    raise InputError(f'{table.place(row, column)}: is "{cells[row]}" {question}')


def are_fiscal_years(cells: list[str]) -> bool:
    """Such as 2005-06 or 2005/2006."""
    found = [re.fullmatch(r"(\d{4})[-/](\d\d|\d{4})", cell) for cell in cells]
    return all(one and (int(one[1]) + 1) % 100 == int(one[2]) % 100 for one in found)


def year_ended(fiscal_year: str) -> str:
    return str(int(fiscal_year[:4]) + 1)


def _after_the_point(cells: list[tuple[int, str]]) -> list[Reading]:
    """As a number, October 1871 is 1871.1. Other files mean January by that, or the first quarter, or a tenth."""

    def month(year: int, number: int) -> date | None:
        return date(year, number, 1) if 1 <= number <= 12 and 1000 <= year <= 2500 else None

    fractions = [(year, float(f"0.{digits}")) for year, digits in cells]
    readings = [
        [month(year, int(digits.ljust(2, "0"))) if len(digits) < 3 else None for year, digits in cells],
        [month(year, int(digits)) if len(digits) < 3 else None for year, digits in cells],
        [month(year, 3 * int(digits) - 2) if len(digits) == 1 else None for year, digits in cells],
    ]
    # A fraction stands for the start of a month or for its middle, to as few as two digits.
    if (
        all(min(part * 24 % 1, 1 - part * 24 % 1) < 0.125 for _, part in fractions)
        or len({p for _, p in fractions}) == 1
    ):
        readings.append([month(year, min(int(part * 12 + 0.07), 11) + 1) for year, part in fractions])
    elif all(len(digits) > 2 for _, digits in cells[1:-1]) and any(len(digits) > 2 for _, digits in cells):
        firsts = [(month(year, 1), part) for year, part in fractions]
        readings.append([first and first + timedelta(days=int(365.25 * part)) for first, part in firsts])
    return readings
