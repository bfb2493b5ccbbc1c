"""The STOCH file: scenarios, or independent blocks of random entries."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from pensionopt.errors import InputError
from pensionopt.readers.smps.core import BOUND_KINDS, Core, Entry, bound_entries
from pensionopt.readers.smps.lines import Line, read_lines
from pensionopt.readers.smps.periods import Periods

_SECTIONS = ("STOCH", "NAME", "SCENARIOS", "BLOCKS", "INDEP")
_MODES: dict[str, Callable[[float, float], float]] = {
    "REPLACE": lambda _, given: given,
    "ADD": operator.add,
    "MULTIPLY": operator.mul,
}


@dataclass
class Realisation:
    """A scenario, or a block's realisation. It becomes known in `period`, and differs from `parent` by `changes`."""

    line: Line
    name: str
    probability: float
    period: int
    parent: "Realisation | None" = None
    changes: dict[Entry, float] = field(default_factory=dict)


@dataclass
class Randomness:
    """One of the two is empty. An INDEP entry is a block of its own."""

    scenarios: dict[str, Realisation] = field(default_factory=dict)
    blocks: dict[object, list[Realisation]] = field(default_factory=dict)


def read_stoch(path: Path, core: Core, periods: Periods) -> Randomness:
    reader = _Reader(core, periods)
    line = None
    for line in read_lines(path, _SECTIONS, core.fixed_format):
        reader.take(line)
        if reader.found.scenarios and reader.found.blocks:
            raise line.error(
                "SCENARIOS cannot be mixed with BLOCKS or INDEP. Write the whole tree in one of the two ways."
            )
    if line is None:
        raise InputError(f"{path.name} is empty. Is it the STOCH file?")
    return reader.found


class _Reader:
    def __init__(self, core: Core, periods: Periods) -> None:
        self.found = Randomness()
        self._core, self._periods = core, periods
        self._mode = _MODES["REPLACE"]
        self._current: Realisation | None = None

    def take(self, line: Line) -> None:
        word = line.fields[0].upper()
        if line.opens:
            self._open(line)
        elif line.section == "SCENARIOS" and word == "SC" and not self._is_entry(line):
            self._scenario(line)
        elif line.section == "BLOCKS" and word == "BL" and not self._is_entry(line):
            line.need("BL, the block's name, its period and its probability", 4)
            self._realisation(line, line.fields[1], self._period(line, line.fields[2]))
        elif line.section == "INDEP":
            self._independent(line)
        elif self._current is None:
            raise line.error("this entry belongs to no scenario or block. Put an SC or BL line above it.")
        else:
            self._current.changes |= self._entries(line, line.fields)

    def _is_entry(self, line: Line) -> bool:
        """A column may itself be called SC or BL."""
        return line.fields[0] in self._core.columns and len(line.fields) in (3, 5) and line.fields[1] in self._core.rows

    def _open(self, line: Line) -> None:
        self._current = None
        words = [] if line.section in ("STOCH", "NAME") else [word.upper() for word in line.fields[1:]]
        if unknown := [word for word in words if word not in ("DISCRETE", *_MODES)]:
            raise line.error(
                f"{line.section} {unknown[0]} is not supported. Only DISCRETE is; sample the distribution first."
            )
        self._mode = _MODES[next((word for word in words if word in _MODES), "REPLACE")]

    def _scenario(self, line: Line) -> None:
        line.need("SC, the scenario's name, its parent, its probability and the period in which it branches", 5)
        _, name, parent, probability, period = line.fields
        scenarios = self.found.scenarios
        if name in scenarios:
            raise line.error(f'the scenario "{name}" is given twice. Rename one.')
        from_root = parent.strip("'\"").upper() == "ROOT" and parent not in scenarios
        elder = None if from_root else scenarios[line.known(parent, scenarios, "earlier scenario")]
        self._current = scenarios[name] = Realisation(
            line, name, _probability(line, probability), self._period(line, period), elder
        )

    def _realisation(self, line: Line, block: object, period: int) -> Realisation:
        """What a later realisation leaves out, it takes from the first."""
        earlier = self.found.blocks.setdefault(block, [])
        if earlier and earlier[0].period != period:
            raise line.error(
                f"this block was in the period {self._periods.names[earlier[0].period]} before. Keep to one."
            )
        self._current = Realisation(
            line, str(block), _probability(line, line.fields[-1]), period, earlier[0] if earlier else None
        )
        earlier.append(self._current)
        return self._current

    def _independent(self, line: Line) -> None:
        size = 4 if self._is_bound(line.fields) else 3
        line.need("a column, a row, a value, the period if wanted, and a probability", size + 1, size + 2)
        changes = self._entries(line, line.fields[:size])
        first = next(iter(changes))
        period = self._period(line, line.fields[size]) if len(line.fields) > size + 1 else self._periods.of(first)
        self._realisation(line, first, period).changes = changes

    def _period(self, line: Line, name: str) -> int:
        return self._periods.names.index(line.known(name, self._periods.names, "period"))

    def _is_bound(self, fields: list[str]) -> bool:
        return (
            fields[0].upper() in BOUND_KINDS
            and len(fields) > 2
            and fields[2] in self._core.columns
            and fields[1] not in self._core.rows
        )

    def _entries(self, line: Line, fields: list[str]) -> dict[Entry, float]:
        core = self._core
        if self._is_bound(fields):
            given = bound_entries(fields[0].upper(), fields[2], line.value(fields[3]) if len(fields) > 3 else 0.0)
        else:
            if len(fields) not in (3, 5):
                line.need("a column or RHS, then one or two pairs of a row and a value", 3, 5)
            kind, column = self._target(line, fields[0])
            pairs = zip(fields[1::2], fields[2::2], strict=True)
            given = {(kind, line.known(row, core.rows, "row"), column): line.value(text) for row, text in pairs}
        return {entry: self._mode(core.value(entry), value) for entry, value in given.items()}

    def _target(self, line: Line, name: str) -> tuple[str, str]:
        sets = self._core.set_names
        if name not in self._core.columns:
            if name == sets.get("RANGES") != sets.get("RHS") or name.upper() in ("RANGE", "RANGES"):
                return "range", ""
            if name == sets.get("RHS") or name.upper().startswith("RHS"):
                return "rhs", ""
        return "matrix", line.known(name, self._core.columns, "column")


def _probability(line: Line, text: str) -> float:
    if not 0 <= (probability := line.value(text)) <= 1:
        raise line.error(f"the probability is {text}. It must lie between 0 and 1.")
    return probability
