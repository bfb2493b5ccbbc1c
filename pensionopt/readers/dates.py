"""Dates in their usual spellings, down to the day."""

import calendar
import re
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise

_MONTHS = {name.lower()[:3]: number for number, name in enumerate(calendar.month_name) if name}
_TIME = re.compile(r"[T ]\s*\d{1,2}:\d\d.*$")
_EXCEL_EPOCH = date(1899, 12, 30).toordinal()


def parse_date(cell: str, day_first: bool) -> date | None:
    """A year, a quarter or a month stands for its first day. None if the cell is no date under this reading."""
    text = _TIME.sub("", cell.strip())
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", re.sub(r"^(\d{4,8})\.0+$", r"\1", text))
    if quarter := re.fullmatch(r"(?P<y>\d{4})\W?Q(?P<q>[1-4])|Q(?P<p>[1-4])\W?(?P<z>\d{4})", text, re.IGNORECASE):
        return _date(int(quarter["y"] or quarter["z"]), 3 * int(quarter["q"] or quarter["p"]) - 2, 1)
    if compact := re.fullmatch(r"(\d{4})(?:M?(\d\d)(\d\d)?)?", text, re.IGNORECASE):
        return _date(int(compact[1]), int(compact[2] or 1), int(compact[3] or 1))
    if re.fullmatch(r"\d{5}", text):  # a spreadsheet's serial number
        return date.fromordinal(_EXCEL_EPOCH + int(text))
    if not re.fullmatch(r"[\w\s,./'-]{4,40}", text):
        return None
    words = [word for word in re.findall(r"[^\W\d]+", text.lower()) if word[:3].title() not in calendar.day_abbr]
    parts = re.findall(r"\d+", text)
    if len(words) > 1 or (words and words[0][:3] not in _MONTHS) or len(words) + len(parts) not in (2, 3):
        return None
    year_first = len(parts[0]) == 4
    year, rest = (parts[0], parts[1:]) if year_first else (parts[-1], parts[:-1])
    if len(year) not in (2, 4) or (len(year) == 2 and not words and len(rest) < 2):
        return None
    numbers = [*map(int, rest), 1]
    if words:
        month, day = _MONTHS[words[0][:3]], numbers[0]
    else:
        month, day = numbers[1::-1] if day_first and not year_first and len(rest) == 2 else numbers[:2]
    return _date(int(year) if len(year) == 4 else _century(int(year)), month, day)


def last_day(cell: str, first: date) -> date:
    """Of the year, the quarter or the month that a cell names, whose first day is `first`; or the day that it names."""
    text = _TIME.sub("", cell.strip())
    if re.fullmatch(r"\d{5}|\d{8}", text) or len(re.findall(r"\d+|[^\W\d]{3,}", text)) > 2:
        return first
    months = 12 if re.fullmatch(r"\d{4}", text) else 3 if "q" in text.lower() else 1
    year, month = divmod(first.month - 1 + months, 12)
    return date(first.year + year, month + 1, 1) - timedelta(days=1)


def _century(year: int) -> int:
    """A history lies in the past."""
    return 2000 + year if 2000 + year <= date.today().year else 1900 + year


def _date(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day) if 1000 <= year <= 2500 else None
    except (ValueError, OverflowError):
        return None


def row_length(dates: Sequence[date]) -> tuple[float, int | None]:
    """The years between dates in order, and the first position at which they break that rhythm."""
    days = [(later - earlier).days for earlier, later in pairwise(dates)]
    usual = sorted(days)[(len(days) - 1) // 2]
    # An exchange may close for ten days at a new year.
    years, slack = (round(usual / 30.4375) / 12, 7) if usual >= 26 else (1 / 52, 3) if usual >= 5 else (1 / 252, 11)
    if usual < 5 and len(dates) >= 14 and sum(day.weekday() > 4 for day in dates) > len(dates) / 4:
        years = 1 / 365
    odd = (row + 1 for row, gap in enumerate(days) if gap == 0 or abs(gap - 365.25 * years) > slack)
    return years, next(odd, None)
