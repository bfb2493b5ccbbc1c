"""Numbers with sensible digits, and text that a spreadsheet will not run."""

import math
import re
from typing import Literal

Unit = Literal["number", "precise", "money", "share", "count", "years", "seconds"]

_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def format_number(value: float | None, unit: Unit = "number") -> str:
    """About four significant digits; shares as per cents."""
    if value is None or not math.isfinite(value):
        return "n/a"
    if unit == "share":
        return f"{value:z.2%}" if 5e-5 <= abs(value) < 0.01 else f"{value:z.1%}"
    if unit == "count":
        return f"{value:z,.0f}"
    if unit == "years":
        return f"{round(value, 2):zg}"
    if unit == "seconds":
        return f"{value:,.{3 if value < 0.1 else 2 if value < 10 else 1}f} s"
    if unit == "precise":
        return f"{value:z,.8g}"
    if abs(value) < 1e-12:
        return "0"
    if not 1e-5 <= abs(value) < 1e15:
        return f"{value:.2e}"
    return f"{value:z,.{max(0, 3 - math.floor(math.log10(abs(value))))}f}"


def with_its_error(value: float, error: float | None, unit: Unit = "number") -> str:
    """Such as 12.5% \u00b1 0.3%. An error that is unknown, or mere rounding, is left out."""
    if error is None or not error > 1e-9 * abs(value):
        return format_number(value, unit)
    if unit == "share":
        decimals = 2 if error < 0.0005 or abs(value) < 0.01 else 1
        return f"{value:z.{decimals}%} \u00b1 {error:.{decimals}%}"
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:z,.{decimals}f} \u00b1 {error:,.{decimals}f}"


def visible(text: str) -> str:
    """Text with its control characters spelt out, so that a name cannot command a terminal or turn a line around."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def as_text(cell: object) -> object:
    """A cell for a CSV file: text that a spreadsheet would take for a formula gets a leading apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
