"""Why a model is infeasible: an irreducible set of rules, where they first fail, and the least easing that would do."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo
from scipy import sparse

from pensionopt import progress
from pensionopt.arrays import Flags, Ints
from pensionopt.modelling.rules.constraints import Row, node_in_words, rule_blocks
from pensionopt.names import listing
from pensionopt.results import Label
from pensionopt.solvers.compiled import CompiledModel
from pensionopt.solvers.feasibility import can_hold
from pensionopt.solvers.program import Program

LABELS = {
    "conflict.text": Label("As written"),
    "conflict.relaxation": Label("Least easing of its limit that would do", "share"),
}
CAPTION = "The rules that cannot hold together"

_PRECISION = 1e-5
_MOST_EASING = 16.0


class _Undecided(Exception):
    """A feasibility check ran out of time, or failed."""


@dataclass(frozen=True)
class Conflict:
    """`names` is empty when the model is infeasible whatever the rules."""

    names: list[str]
    message: str = ""
    table: pd.DataFrame = field(default_factory=pd.DataFrame)


def find_conflict(
    compiled: CompiledModel, own_constraints: Sequence[Any], time_left: Callable[[], float | None]
) -> Conflict | None:
    """Explain why the linear constraints cannot hold. None if they can, or if that is not settled in time.

    The user's own constraint components are suspects beside the rules.
    """
    search = _Search(compiled, own_constraints, time_left)
    try:
        with progress.step("Looking for rules in conflict"):
            return search.explain()
    except _Undecided:
        return None


def described(easings: Mapping[str, float | None], texts: Mapping[str, str], where: str, further: bool) -> Conflict:
    """`easings` has an entry for each rule of the conflict. With `further`, easing one is not enough for the rest."""
    names = list(easings)
    subject = f"rule {names[0]} cannot hold" if len(names) == 1 else f"rules {listing(names)} cannot hold together"
    message = f"The {subject}{where}."
    if cures := [f"{name} by {100 * easing:.4g} percentage points" for name, easing in easings.items() if easing]:
        message += f" The least easing that would do is {', or '.join(cures)}."
    if further:
        message += " Other rules are in conflict too, and will show once this is mended."
    table = pd.DataFrame(
        {
            "rule": names,
            "text": [texts.get(name, "your own Pyomo constraint") for name in names],
            "relaxation": np.array(list(easings.values()), dtype=float),
        }
    )
    return Conflict(names, message, table)


def by_name(own_constraints: Sequence[Any], rules: Collection[str]) -> dict[str, Any]:
    """The user's own constraints, each under a name that no rule has."""
    return {one.name + " (your Pyomo constraint)" * (one.name in rules): one for one in own_constraints}


class _Search:
    def __init__(self, compiled: CompiledModel, own: Sequence[Any], time_left: Callable[[], float | None]) -> None:
        self._compiled, self._time_left = compiled, time_left
        self._program = compiled.compiler.program.linear_part()
        blocks = rule_blocks(compiled.model)
        self._texts = {block.source.name: block.source.text for block in blocks}
        self._rule_rows: Mapping[str, list[Row]] = {
            block.source.name: [row for row in block.rows if row.constraint.active] for block in blocks
        }
        members = {block.source.name: block.component_data_objects(pyo.Constraint, active=True) for block in blocks}
        members |= {name: (c for c in one.values() if c.active) for name, one in by_name(own, self._texts).items()}
        self._rows = {name: compiled.compiler.rows_of(constraints) for name, constraints in members.items()}

    def explain(self) -> Conflict | None:
        names = list(self._rows)
        if self._holds(self._only(names)):
            return None
        if not self._holds(self._only([])):
            return Conflict([])
        for name in list(names):
            if len(names) > 1 and not self._holds(self._only([other for other in names if other != name])):
                names.remove(name)
        easings = {name: self._least_easing(name, list(self._rows)) for name in names}
        further = not any(easings.values()) and len(names) < len(self._rows)
        if further:
            easings = {name: self._least_easing(name, names) for name in names}
            further = any(easings.values())
        return described(easings, self._texts, self._first_failure(names), further)

    def _only(self, names: Sequence[str]) -> Flags:
        """The rows in force when only these suspects are."""
        kept = np.ones(len(self._program.row_lower), dtype=bool)
        for name, rows in self._rows.items():
            kept[rows] = name in names
        return kept

    def _holds(self, kept: Flags, program: Program | None = None) -> bool:
        """Whether these rows can hold. Any rows of `program` beyond the model's own are a suspect's."""
        program = program or self._program
        suspect = np.append(~self._only([]), np.ones(len(kept) - len(self._program.row_lower), dtype=bool))
        part = replace(
            program, matrix=program.matrix[kept], row_lower=program.row_lower[kept], row_upper=program.row_upper[kept]
        )
        verdict = can_hold(part, suspect[kept], self._compiled.units, self._time_left())
        if verdict is None:
            raise _Undecided
        return verdict

    def _positions(self, rows: Sequence[Row]) -> Ints:
        return self._compiled.compiler.rows_of(row.constraint for row in rows)

    def _first_failure(self, names: Sequence[str]) -> str:
        """Bring the rules' rows in by stage, and then node by node, until they cannot hold."""
        rows = [row for name in names for row in self._rule_rows.get(name, [])]
        rank = {place: order for order, place in enumerate(dict.fromkeys((row.stage, row.node) for row in rows))}
        if len(rank) < 2 and all(row.node is None and row.stage == 0 for row in rows):
            return ""
        rows.sort(key=lambda row: (row.stage, rank[row.stage, row.node]))
        positions, holding, failing = self._positions(rows), 0, len(rows)
        while failing - holding > 1:
            middle, kept = (holding + failing) // 2, self._only(names)
            kept[positions[middle:]] = False
            holding, failing = (middle, failing) if self._holds(kept) else (holding, middle)
        last = rows[failing - 1]
        return f": the first failure is at stage {last.stage}" + (
            "" if last.node is None else f", {node_in_words(last.node)}"
        )

    def _least_easing(self, name: str, beside: Sequence[str]) -> float | None:
        """By how much this rule's limit must move, rounded up, for it and the rules `beside` to hold."""
        rows = self._rule_rows.get(name)
        if not rows:
            return None
        program, positions = self._program, self._positions(rows)
        slopes, constants = self._compiled.compiler.linear_forms(row.basis for row in rows)
        kept = np.concatenate([self._only(beside), np.ones(2 * len(rows), dtype=bool)])
        kept[positions] = False
        own, free = program.matrix[positions], np.full(len(rows), np.inf)

        def holds(easing: float) -> bool:
            eased = replace(
                program,
                matrix=sparse.vstack([program.matrix, own - easing * slopes, own + easing * slopes], format="csr"),
                row_lower=np.concatenate([program.row_lower, -free, program.row_lower[positions] - easing * constants]),
                row_upper=np.concatenate([program.row_upper, program.row_upper[positions] + easing * constants, free]),
            )
            try:
                return self._holds(kept, eased)
            except _Undecided:  # so close to the edge that no solver can say; the next larger easing is safe
                return False

        if not holds(_MOST_EASING):
            return None
        low, high = 0, round(_MOST_EASING / _PRECISION)
        while high - low > 1:
            middle = max(low + 1, int(np.sqrt(max(low, 1) * high))) if high > 4 * max(low, 1) else (low + high) // 2
            low, high = (low, middle) if holds(middle * _PRECISION) else (middle, high)
        return round(high * _PRECISION, 10)
