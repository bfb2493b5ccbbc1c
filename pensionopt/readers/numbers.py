"""Numbers as people write them: decimal commas, thousands separators, currency and per-cent signs."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache

# Marks a number that a sheet shows with a per-cent sign. It is already a fraction, and its decimal mark is a point.
SHOWN_AS_PER_CENT = "\ue000"
EMPTY = frozenset({"", "na", "n/a", "nan", "none", "null", "-", "\u2013", "\u2014"})

CURRENCY = r"(?:[A-Z]{0,2}[$\u20ac\u00a3\u00a5\u20b9\u20a9]|CHF|EUR|USD|GBP|JPY|CAD|AUD|SEK|NOK|DKK|PLN|S?Fr\.?|kr\.?)"
_DRESSING = re.compile(
    rf"(?P<open>\()?\s*(?P<sign>[-+])?\s*(?:{CURRENCY})?\s*(?P<inner>[-+(])?\s*"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<exponent>[eE][-+]?\d{1,3})?"
    rf"\s*(?P<percent>%)?\s*(?:{CURRENCY})?\s*(?P<close>[)-])?\s*(?P<late>%)?"
)
_PLAIN_SPELLING = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_EXPONENTIAL = re.compile(r"-?\d+(?:\.\d+)?e[-+]?\d+")
_LONGEST = 60


@cache
def _digits(decimal: str) -> re.Pattern[str]:
    mark, group = re.escape(decimal), "[,' ]" if decimal == "." else "[.' ]"
    return re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})(?:{mark}\d*)?"
    )


def _undressed(cell: str) -> re.Match[str] | None:
    text = unicodedata.normalize("NFKC", cell).translate(_PLAIN_SPELLING).strip().removeprefix("'")
    return _DRESSING.fullmatch(text) if len(text) <= _LONGEST else None


def parse_number(cell: str, decimal: str) -> tuple[float, bool] | None:
    """The number that a cell spells, and whether it had a per-cent sign. None if it spells no number."""
    if cell.startswith(SHOWN_AS_PER_CENT) and _EXPONENTIAL.fullmatch(cell, 1):
        return float(cell[1:]), True
    parts = _undressed(cell)
    if not parts or not _digits(decimal).fullmatch(parts["digits"]):
        return None
    opened = bool(parts["open"]) + (parts["inner"] == "(")
    minuses = opened + [parts["sign"], parts["inner"], parts["close"]].count("-")
    if minuses > 1 or opened != (parts["close"] == ")"):
        return None
    digits = re.sub(r"[,' ]" if decimal == "." else r"[.' ]", "", parts["digits"]).replace(",", ".")
    percent = bool(parts["percent"] or parts["late"])
    exponent = int((parts["exponent"] or "e0")[1:]) - 2 * percent
    return float(f"{'-' * minuses}{digits}e{exponent}"), percent


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return any(parse_number(cell, decimal) for decimal in ".,")
    return isinstance(cell, int | float) and not isinstance(cell, bool) and cell == cell


def reads_both_ways(cell: str) -> bool:
    point, comma = (parse_number(cell, decimal) for decimal in ".,")
    return bool(point and comma and point != comma)


def decimal_mark(cells: Iterable[object]) -> str | None:
    """The decimal mark that these cells prove, if any does."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            possible = [decimal for decimal in ".," if parse_number(cell, decimal)]
            if len(possible) == 1:
                votes[possible[0]] += 1
                if votes[possible[0]] >= 200:
                    break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None
