"""The TIME file, which cuts the CORE file's model into periods."""

from bisect import bisect_right
from dataclasses import dataclass
from pathlib import Path

from pensionopt.errors import InputError
from pensionopt.names import listing
from pensionopt.readers.smps.core import Core, Entry
from pensionopt.readers.smps.lines import Line, read_lines


@dataclass(frozen=True)
class Periods:
    names: list[str]
    of_row: dict[str, int]
    of_column: dict[str, int]

    def of(self, entry: Entry) -> int:
        """The period in which a number is first needed."""
        return max(self.of_row.get(entry[1], 0), self.of_column.get(entry[2], 0))


def read_time(path: Path, core: Core) -> Periods:
    sections = ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS")
    lines = [line for line in read_lines(path, sections, core.fixed_format) if not line.opens]
    explicit = any(line.section in ("ROWS", "COLUMNS") for line in lines)
    periods = _listed(lines, core, path) if explicit else _by_their_starts(lines, core)
    if len(periods.names) < 2:
        raise InputError(
            f"{path.name} names {len(periods.names)} periods, and a stochastic program has at least 2. "
            "Is it the TIME file?"
        )
    return periods


def _listed(lines: list[Line], core: Core, path: Path) -> Periods:
    """The explicit form: the periods' names, and then the period of every row and every column."""
    periods = Periods([], {}, {})
    for line in lines:
        if line.section not in ("ROWS", "COLUMNS"):
            line.need("one period's name", 1)
            if line.fields[0] in periods.names:
                raise line.error("this period is given twice. Remove one.")
            periods.names.append(line.fields[0])
            continue
        kind, known, found = (
            ("row", core.rows, periods.of_row)
            if line.section == "ROWS"
            else ("column", core.columns, periods.of_column)
        )
        line.need(f"a {kind} and its period", 2)
        name = line.known(line.fields[0], known, kind)
        period = periods.names.index(line.known(line.fields[1], periods.names, "period"))
        if not (kind == "row" and core.rows[name] == "N") and found.setdefault(name, period) != period:
            raise line.error(f'the {kind} "{name}" is already in another period. Keep one.')
    absent = [row for row, kind in core.rows.items() if kind != "N" and row not in periods.of_row]
    if absent := absent + [column for column in core.columns if column not in periods.of_column]:
        raise InputError(f"{path.name} gives no period for {listing(absent)}. List every row and every column.")
    in_order = {row: periods.of_row[row] for row in core.rows if row in periods.of_row}
    return Periods(periods.names, in_order, {column: periods.of_column[column] for column in core.columns})


def _by_their_starts(lines: list[Line], core: Core) -> Periods:
    """The implicit form: each line gives the first column and the first row of a period."""
    rows, columns = ({name: position for position, name in enumerate(names)} for names in (core.rows, core.columns))
    names: list[str] = []
    first_rows: list[int | None] = []
    first_columns: list[int] = []
    for line in lines:
        line.need("a column, a row and the period's name", 3)
        column, row = columns[line.known(line.fields[0], columns, "column")], line.known(line.fields[1], rows, "row")
        # The objective stands for the first row; in a later period, for having none.
        start = 0 if not names else None if core.rows[row] == "N" else rows[row]
        earlier = max((first for first in first_rows if first is not None), default=0)
        if (
            line.fields[2] in names
            or (names and column <= first_columns[-1])
            or (start is not None and start < earlier)
        ):
            raise line.error("give each period once, in the order of the CORE file's columns and rows.")
        first_columns.append(column if names else 0)
        first_rows.append(start)
        names.append(line.fields[2])
    starts = [
        next((first for first in first_rows[period:] if first is not None), len(rows)) for period in range(len(names))
    ]
    of_row = {row: bisect_right(starts, position) - 1 for row, position in rows.items() if core.rows[row] != "N"}
    return Periods(
        names, of_row, {column: bisect_right(first_columns, position) - 1 for column, position in columns.items()}
    )
