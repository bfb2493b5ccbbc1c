"""The CORE file: an MPS model."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from pensionopt.errors import InputError
from pensionopt.readers.smps.lines import Line, read_lines

# A number of the model: ("matrix", row, column), ("rhs" or "range", row, ""), or ("lower" or "upper", "", column).
Entry = tuple[str, str, str]

BOUND_KINDS = ("UP", "LO", "FX", "FR", "MI", "PL", "BV", "LI", "UI")
_SECTIONS = ("NAME", "OBJSENSE", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
_INFINITE = 1e30


@dataclass
class Core:
    """`rows` holds each row's type, N, E, L or G, and `columns` whether each is integer; both in the file's order."""

    rows: dict[str, str] = field(default_factory=dict)
    columns: dict[str, bool] = field(default_factory=dict)
    values: dict[Entry, float] = field(default_factory=dict)
    set_names: dict[str, str] = field(default_factory=dict)
    objective: str = ""
    maximise: bool = False
    fixed_format: bool = False

    def value(self, entry: Entry) -> float:
        return self.values.get(entry, math.inf if entry[0] == "upper" else 0.0)


def read_core(path: Path) -> Core:
    spaced = any(line.section == "ROWS" and len(line.fields) > 2 for line in read_lines(path, _SECTIONS))
    core, integer = Core(fixed_format=spaced), False
    for line in read_lines(path, _SECTIONS, spaced):
        fields = line.fields
        if line.section == "OBJSENSE":
            core.maximise |= fields[-1].upper().startswith("MAX")
        elif line.opens:
            continue
        elif line.section == "ROWS":
            _add_row(core, line)
        elif line.section == "COLUMNS" and "'MARKER'" in fields:
            integer = "'INTORG'" in fields
        elif line.section == "COLUMNS":
            line.need("a column, then one or two pairs of a row and a value", 3, 5)
            core.columns.setdefault(fields[0], integer)
            _add_pairs(core, line, "matrix", fields[0], fields[1:])
        elif line.section in ("RHS", "RANGES"):
            line.need("the set's name, then one or two pairs of a row and a value", 2, 3, 4, 5)
            _only_one_set(core, line, fields[0] if len(fields) % 2 else "")
            _add_pairs(core, line, "rhs" if line.section == "RHS" else "range", "", fields[len(fields) % 2 :])
        elif line.section == "BOUNDS":
            _add_bound(core, line)
        else:
            raise line.error("it stands before the ROWS section. Remove it, or mark it as a comment with *.")
    if not core.objective or not core.columns:
        raise InputError(f"{path.name} has no objective row (type N) or no columns. Is it the CORE file?")
    return core


def bound_entries(kind: str, column: str, value: float) -> dict[Entry, float]:
    value = math.copysign(math.inf, value) if abs(value) >= _INFINITE else value
    sides = {
        "FX": {"lower": value, "upper": value},
        "FR": {"lower": -math.inf, "upper": math.inf},
        "MI": {"lower": -math.inf},
        "PL": {"upper": math.inf},
        "BV": {"lower": 0.0, "upper": 1.0},
    }.get(kind, {"upper" if kind in ("UP", "UI") else "lower": value})
    return {(side, "", column): bound for side, bound in sides.items()}


def _add_row(core: Core, line: Line) -> None:
    line.need("a type, N, E, L or G, and a name", 2)
    kind, name = line.fields[0].upper(), line.fields[1]
    if kind not in ("N", "E", "L", "G") or name in core.rows:
        raise line.error("give each row once, with the type N, E, L or G.")
    core.rows[name] = kind
    if kind == "N":
        core.objective = core.objective or name


def _add_pairs(core: Core, line: Line, kind: str, column: str, pairs: list[str]) -> None:
    for row, text in zip(pairs[::2], pairs[1::2], strict=True):
        entry = kind, line.known(row, core.rows, "row"), column
        if core.values.setdefault(entry, value := line.value(text)) != value:
            raise line.error(f'the entry for the row "{row}" is given twice, with two values. Remove one.')


def _only_one_set(core: Core, line: Line, name: str) -> None:
    if name and core.set_names.setdefault(line.section, name) != name:
        raise line.error(f'"{name}" is a second {line.section} set, after "{core.set_names[line.section]}". Keep one.')


def _add_bound(core: Core, line: Line) -> None:
    kind, *rest = line.fields
    if kind.upper() not in BOUND_KINDS:
        raise line.error(f"bounds of type {kind} are not supported. Use one of {', '.join(BOUND_KINDS)}.")
    kind = kind.upper()
    valued = kind not in ("FR", "MI", "PL", "BV") or len(rest) == 3
    line.need("a type, the set's name, a column and a value", *((3, 4) if valued else (2, 3)))
    value = line.value(rest.pop()) if valued else 0.0
    column = line.known(rest.pop(), core.columns, "column")
    _only_one_set(core, line, rest[0] if rest else "")
    if kind == "UP" and value < 0 and ("lower", "", column) not in core.values:
        core.values["lower", "", column] = -math.inf  # as MPS has always read a negative upper bound
    core.values |= bound_entries(kind, column, value)
    core.columns[column] |= kind in ("BV", "LI", "UI")
