"""Numbers with sensible digits, and text that a spreadsheet will not run."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Literal

Unit = Literal["number", "precise", "money", "share", "count", "years", "seconds"]

_NOISE = 1e-7  # a solver leaves up to this share of its largest value where the answer is 0
_TINY = 1e-6  # too small for a rate or a price, whatever stands beside it
_BASIS_POINT = 1e-4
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


def format_column(values: Sequence[float], unit: Unit = "number", decimals: int | None = None) -> list[str]:
    """With one number of decimals for all, which by default suits the largest. NaN is left empty.

    Plain numbers may be a rate beside a sum of money, so one that those decimals would spoil keeps its own digits.
    """
    texts = _with_common_decimals(values, unit, decimals)
    if unit != "number" or decimals is not None:
        return texts
    return [
        format_number(value)
        if _BASIS_POINT <= abs(value) < math.inf and abs(float(text.replace(",", "")) - value) > 0.05 * abs(value)
        else text
        for value, text in zip(values, texts, strict=True)
    ]


def noise_level(largest: float, unit: Unit = "number") -> float:
    """The size under which a solver's value stands for 0, beside its `largest`. Plain numbers may differ in unit."""
    return min(_NOISE * largest, _TINY if unit == "number" else math.inf)


def _with_common_decimals(values: Sequence[float], unit: Unit, decimals: int | None) -> list[str]:
    sizes = [abs(value) for value in values if math.isfinite(value)]
    largest = max(sizes, default=0.0)
    sizes = [size for size in sizes if size > max(1e-9 * largest, 1e-12)]
    if decimals is None and unit not in ("share", "count") and sizes and not 1e-5 <= largest < 1e15:
        pattern = "z.2e"
    else:
        decimals = _decimals(sizes, unit) if decimals is None else decimals
        pattern = f"z{',' * (unit != 'years')}.{decimals}{'%' if unit == 'share' else 'f'}"
    suffix = " s" * (unit == "seconds")
    return ["" if math.isnan(v) else "n/a" if math.isinf(v) else f"{v:{pattern}}{suffix}" for v in values]


def _decimals(sizes: Sequence[float], unit: Unit) -> int:
    if unit == "share":
        return 2 if sizes and (max(sizes) < 0.01 or any(5e-5 <= size < 5e-4 for size in sizes)) else 1
    if unit == "count" or not sizes:
        return 0
    first, last = (math.floor(math.log10(size)) for size in (max(sizes), min(sizes)))
    if unit in ("precise", "years"):
        most = 2 if unit == "years" else max(0, 7 - first)
        return next((d for d in range(most) if all(round(size, d) == round(size, most) for size in sizes)), most)
    if all(size == round(size) for size in sizes):
        return 0
    # Four digits of the largest, and one or two more so that the smallest has two.
    return max(0, 3 - first - (unit == "seconds"), min(1 - last, 4 - first + (unit != "money")))


def column_with_errors(values: Sequence[float], errors: Sequence[float], unit: Unit = "number") -> list[str]:
    """As `with_its_error`, with the same decimals for all."""
    # An error that is mere rounding is left out: a sample in which nothing varies does not show that nothing can.
    errors = [e if e > 1e-9 * abs(v) else math.nan for v, e in zip(values, errors, strict=True)]
    if not (known := sorted(error for error in errors if not math.isnan(error))):
        return format_column(values, unit)
    decimals = _error_decimals(max(abs(v) for v in values if math.isfinite(v)), known[len(known) // 2], unit)
    pairs = zip(format_column(values, unit, decimals), format_column(errors, unit, decimals), strict=True)
    return [f"{value} \u00b1 {error}" if value and error else value for value, error in pairs]


def weight_decimals(weights: Iterable[tuple[float, float, float]]) -> int:
    """Of a per cent, for weights with their lowest and highest. Only a range that is known and narrow earns one."""
    return int(0 < max((high - low for _, low, high in weights), default=0) < 0.005)


def chance_in_words(chance: float, error: float, draws: int) -> str:
    """What never happened in a sample may still happen, with a chance of up to 3 in its size, at 95% confidence."""
    if not chance and draws > 3:
        return f"under {format_number(3 / draws, 'share')}"
    return with_its_error(chance, error, "share")


def with_its_error(value: float, error: float | None, unit: Unit = "number") -> str:
    """Such as 12.5% \u00b1 0.3%. An error that is unknown, or mere rounding, is left out."""
    if error is None or not error > 1e-9 * abs(value):
        return format_number(value, unit)
    decimals = _error_decimals(value, error, unit)
    return " \u00b1 ".join(format_column([value, error], unit, decimals))


def _error_decimals(value: float, error: float, unit: Unit) -> int:
    if unit == "share":
        return 2 if error < 0.0005 or abs(value) < 0.01 else 1
    # Two digits of the error, or one where the value has four without the second.
    first = -math.floor(math.log10(float(f"{error:.2g}")))
    return max(0, first + (abs(value) * 10.0**first < 1000))


def visible(text: str) -> str:
    """Text with its control characters spelt out, so that a name cannot command a terminal or turn a line around."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def as_text(cell: object) -> object:
    """A cell for a CSV file: text that a spreadsheet would take for a formula gets a leading apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
