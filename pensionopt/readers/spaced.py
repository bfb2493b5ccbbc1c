"""Tables whose columns are lined up with spaces, as statistics offices print them."""

import re
from collections import Counter

from pensionopt.readers.numbers import is_number

# Two spaces part the cells if that will do, so that a name may hold one.
_CELLS = (re.compile(r"\S+(?: \S+)*"), re.compile(r"\S+"))


def with_tabs(text: str, rival_score: int) -> str | None:
    """The text with a tab between its cells, if spaces cut more of its first rows alike than another mark does."""
    lines = [line for line in text[:200_000].split("\n")[:200] if not re.search(r"[\t;|]|, |,$|,,", line)]
    found = []
    for cell in _CELLS:
        rows = [cells for line in lines if len(cells := cell.findall(line)) > 1]
        for width, count in Counter(map(len, rows)).most_common(1):
            cells = [one for row in rows if len(row) == width for one in row]
            numbers = sum(map(is_number, cells))
            # Two numbers with one space between them are two cells, unless the header has room for only one.
            found += [(count, numbers / len(cells), width, cell)] * (2 * numbers >= count)
    if not found or (best := max(found, key=lambda one: one[:2]))[0] <= max(rival_score, 1):
        return None
    *_, width, cell = best
    rows_found = [list(cell.finditer(line)) for line in text.split("\n")]
    full = [row for row in rows_found[:2000] if len(row) == width and any(is_number(one[0]) for one in row)]
    spans = [
        (min(one.start() for one in column), max(one.end() for one in column)) for column in zip(*full, strict=True)
    ]
    return "\n".join("\t".join(_in_columns(row, spans)) for row in rows_found)


def _in_columns(row: list[re.Match[str]], spans: list[tuple[int, int]]) -> list[str]:
    """In a short row, only where a cell stands tells which column it is in. If that fails, the row is one cell."""
    if len(row) == len(spans) or not row:
        return [one[0] for one in row]
    cells = [""] * len(spans)
    for one in row:
        under = [column for column, (start, end) in enumerate(spans) if start < one.end() and one.start() < end]
        if len(under) != 1 or cells[under[0]]:
            return [" | ".join(one[0] for one in row)]
        cells[under[0]] = one[0]
    return cells
