"""Why a model is infeasible: an irreducible set of rules, where they first fail, and the least easing that would do."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import sparse

from pensionopt import progress
from pensionopt.arrays import Flags
from pensionopt.modelling.rules.rows import NamedRows
from pensionopt.modelling.rules.rule import Rule
from pensionopt.names import listing
from pensionopt.presentation import Label
from pensionopt.solvers.compiled import CompiledProgram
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
    compiled: CompiledProgram, suspects: Sequence[NamedRows], time_left: Callable[[], float | None]
) -> Conflict | None:
    """Explain why the linear constraints cannot hold. None if they can, or if that is not settled in time."""
    try:
        with progress.step("Looking for rules in conflict"):
            return _Search(compiled, suspects, time_left).explain()
    except _Undecided:
        return None


def irreducible(
    rules: Mapping[str, Rule | None],
    hold: Callable[[list[str]], bool],
    least_easing: Callable[[str, list[str]], float | None],
    where: Callable[[list[str]], str],
) -> Conflict:
    """From suspects that cannot all `hold`. A user's own constraint has None for its rule.

    `least_easing` is that of one suspect, for it to hold beside some others.
    """
    names = _fewest(list(rules), hold)
    easings = {name: least_easing(name, list(rules)) for name in names}
    further = not any(easings.values()) and len(names) < len(rules)
    if further:  # easing one is not enough for the suspects outside this conflict
        easings = {name: least_easing(name, names) for name in names}
        further = any(easings.values())

    def in_words(some: list[str]) -> str:
        kind = "rule" if any(rules[name] for name in some) else "constraint"
        return f"{kind} {some[0]} cannot hold" if len(some) == 1 else f"{kind}s {listing(some)} cannot hold together"

    message = f"The {in_words(names)}{where(names)}."
    if cures := [f"{name} by {100 * easing:.4g} percentage points" for name, easing in easings.items() if easing]:
        message += f" The least change that would do is to ease {', or '.join(cures)}."
    if further:
        message += " Other rules are in conflict too, and will show once this is mended."
    elif cures and len(names) < len(rules):
        with suppress(_Undecided):  # the first conflict stands without the second
            for name in (name for name in names if not easings[name]):
                if not hold(rest := [other for other in rules if other != name]):
                    message += f" Even without {name}, the {in_words(_fewest(rest, hold))}."
                    break
    table = pd.DataFrame(
        {
            "rule": names,
            "text": [rule.text if (rule := rules[name]) else "your own Pyomo constraint" for name in names],
            "relaxation": np.array(list(easings.values()), dtype=float),
        }
    )
    return Conflict(names, message, table)


def _fewest(suspects: list[str], hold: Callable[[list[str]], bool]) -> list[str]:
    """Some of the suspects that still cannot hold, and could without any one of them."""
    names = list(suspects)
    for name in suspects:
        if len(names) > 1 and not hold([other for other in names if other != name]):
            names.remove(name)
    return names


class _Search:
    def __init__(
        self, compiled: CompiledProgram, suspects: Sequence[NamedRows], time_left: Callable[[], float | None]
    ) -> None:
        self._compiled, self._time_left = compiled, time_left
        self._program, self._suspects = compiled.program.linear_part(), {one.name: one for one in suspects}

    def explain(self) -> Conflict | None:
        if self._holds(self._only(list(self._suspects))):
            return None
        if not self._holds(self._only([])):
            return Conflict([])
        rules = {name: one.rule for name, one in self._suspects.items()}
        return irreducible(rules, lambda names: self._holds(self._only(names)), self._least_easing, self._first_failure)

    def _only(self, names: Sequence[str]) -> Flags:
        """The rows in force when only these suspects are."""
        kept = np.ones(len(self._program.row_lower), dtype=bool)
        for name, one in self._suspects.items():
            kept[one.members] = name in names
        return kept

    def _holds(self, kept: Flags, program: Program | None = None) -> bool:
        """Whether these rows can hold. Any rows of `program` beyond the model's own are a suspect's."""
        program = program or self._program
        suspect = np.append(~self._only([]), np.ones(len(kept) - len(self._program.row_lower), dtype=bool))
        lower, upper = program.row_lower[kept], program.row_upper[kept]
        owners = program.owners and replace(program.owners, rows=program.owners.rows[kept])
        part = replace(program, matrix=program.matrix[kept], row_lower=lower, row_upper=upper, owners=owners)
        verdict = can_hold(part, suspect[kept], self._compiled.units, self._time_left())
        if verdict is None:
            raise _Undecided
        return verdict

    def _first_failure(self, names: Sequence[str]) -> str:
        """Bring the rows in by stage, and then node by node, until they cannot hold."""
        placed = [(one.rows, one.places) for name in names if (one := self._suspects[name]).places]
        if not placed:
            return ""
        rows, stage, node = np.hstack([[own, places.stage, places.node] for own, places in placed])
        if not stage.any() and (node < 0).all():
            return ""
        order, holding, failing = np.lexsort((node, stage)), 0, len(rows)
        while failing - holding > 1:
            middle, kept = (holding + failing) // 2, self._only(names)
            kept[rows[order[middle:]]] = False
            holding, failing = (middle, failing) if self._holds(kept) else (holding, middle)
        last = order[failing - 1]
        own, places = next((own, places) for own, places in placed if rows[last] in own)
        at_node = f", {places.node_in_words(int((own == rows[last]).argmax()))}" if node[last] >= 0 else ""
        return f": the first failure is at stage {stage[last]}{at_node}"

    def _least_easing(self, name: str, beside: Sequence[str]) -> float | None:
        """By how much this rule's limit must move, rounded up, for it and the rules `beside` to hold."""
        suspect = self._suspects[name]
        if suspect.basis is None:
            return None
        program, positions, (slopes, constants) = self._program, suspect.rows, suspect.basis
        kept = np.concatenate([self._only(beside), np.ones(2 * len(positions), dtype=bool)])
        kept[positions] = False
        own, free = program.matrix[positions], np.full(len(positions), np.inf)

        def holds(easing: float) -> bool:
            eased = replace(
                program,
                matrix=sparse.vstack([program.matrix, own - easing * slopes, own + easing * slopes], format="csr"),
                row_lower=np.concatenate([program.row_lower, -free, program.row_lower[positions] - easing * constants]),
                row_upper=np.concatenate([program.row_upper, program.row_upper[positions] + easing * constants, free]),
                owners=program.owners and program.owners.with_rows(np.tile(program.owners.rows[positions], 2)),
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
