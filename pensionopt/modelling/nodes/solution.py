"""A node program that has been handed to a solver, and what came back, in the program's own names."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import identify_variables
from scipy import sparse

from pensionopt.arrays import Flags, Floats, Ints
from pensionopt.modelling.formulation import Formulation
from pensionopt.modelling.nodes.curved import NeedsPyomo
from pensionopt.modelling.nodes.full_model import FullModel
from pensionopt.modelling.nodes.layout import Component, NodeLayout, Piece
from pensionopt.modelling.nodes.matrix import linear_forms, mean_over_paths
from pensionopt.modelling.nodes.risk import RISK_COMPONENTS
from pensionopt.modelling.nodes.values import values_at
from pensionopt.modelling.rules.conflict import Conflict
from pensionopt.modelling.rules.report import gains
from pensionopt.modelling.rules.rows import NamedRows, Places, is_two_sided
from pensionopt.modelling.rules.rule import Rule
from pensionopt.modelling.run import NoAnswer, Run
from pensionopt.results import Result, Status
from pensionopt.solvers.compiled import CompiledModel, CompiledProgram
from pensionopt.solvers.solution import Solution

# By rule, name, stage and key: the values, in each tree, of variables that are decided and can no longer change.
Decisions = Mapping[tuple[str | None, str, int, Hashable], Floats]


@dataclass(frozen=True, eq=False)
class NodeSolution:
    """`x` holds the value of each of the layout's columns. It means nothing in a tree that is not `solved`.

    `columns` and `rows` give the compiled program's for each of the layout's, or -1 where it has none.
    """

    layout: NodeLayout
    rules: Sequence[Rule]
    compiled: CompiledProgram
    columns: Ints
    rows: Ints
    solution: Solution
    x: Floats
    full: FullModel | None
    formulation: Formulation

    def values(self, name: str) -> Floats:
        """A component's values, node by node and then key by key. There are none for a name that no node has."""
        if (component := self.layout.components.get((None, name))) is None:
            return np.zeros(0)
        return self.numbered(component)[component.span]

    def numbered(self, component: Component) -> Floats:
        """The values of this component's kind, by the layout's numbers. A constraint's are its duals."""
        if component.kind is pyo.Var:
            return self.x
        if component.kind is pyo.Constraint:
            duals = self.compiled.duals(self.solution)
            return np.full(len(self.rows), np.nan) if duals is None else np.append(duals, np.nan)[self.rows]
        if self.full is not None:  # `customize` may have changed what the expressions hold
            found, entries = np.zeros(component.span.stop), self.full.entries[pyo.Expression][component.span]
            found[component.span] = np.array([pyo.value(entry, exception=False) for entry in entries], dtype=float)
            return found
        return values_at(self.layout, component.pieces, self.layout.count[pyo.Expression], self.x)

    @cached_property
    def rewards(self) -> Floats:
        """By node."""
        return self._by_node(group.reward for group in self.layout.groups)

    @property
    def objectives(self) -> Floats:
        """By tree, and NaN where there is none."""
        tree, terms = self.layout.tree, self._by_node(group.objective for group in self.layout.groups)
        weighted = tree.path_probability * np.where(tree.path_probability > 0, terms, 0)
        return np.where(self.solved, np.bincount(tree.root, weighted), np.nan)

    def _by_node(self, terms: Iterable[Any]) -> Floats:
        return values_at(self.layout, self.layout.by_node(terms), len(self.layout.tree), self.x)

    @property
    def statuses(self) -> Sequence[Status]:
        """By tree."""
        return self.compiled.statuses(self.solution)

    @cached_property
    def solved(self) -> Flags:
        return np.array([status.solved for status in self.statuses])

    def decided_by(self, stage: int) -> Decisions:
        """Up to that stage each tree must be one path."""
        trees, found = self.layout.tree.trees, dict[Any, Floats]()
        for name, columns, in_trees in self.layout.settled_by(stage):
            found.setdefault(name, np.zeros(trees))[in_trees] = self.x[columns]
        return found

    def settled(self) -> "NodeSolution":
        """A solve that failed, or ran out of time, must not pass for proof that there is no plan."""
        for status in {Status.FAILED, Status.LIMIT}.intersection(self.statuses):
            message = (
                self.solution.message if status is self.solution.status else f"One of its trees ended as {status}."
            )
            raise NoAnswer(Result(status, message, solver=self.solution.solver))
        return self

    def accept(
        self,
        run: Run,
        explain_infeasibility: Callable[[], Conflict | None] | None = None,
        named: Sequence[NamedRows] = (),
    ) -> Solution:
        """Report on the rules, and on further `named` rows; or, if there is no answer, end the run and say why."""
        if not self.solution.status.solved:
            run.give_up(self.compiled, self.solution, self.named_rows, explain_infeasibility)
        run.report(self.compiled, self.solution, [*self.named_rows, *named], self.formulation.own_objective, self.point)
        return self.solution

    @property
    def point(self) -> Floats:
        """`x` in the compiled program's columns."""
        point, has = self.compiled.point(self.solution).copy(), self.columns >= 0
        point[self.columns[has]] = self.x[has]
        return point

    def at(self, point: Floats) -> "NodeSolution":
        """With the values of another point of the compiled program."""
        return replace(self, x=np.where(self.columns < 0, self.x, np.append(point, 0)[self.columns]))

    def slopes(self, terms: Iterable[Any]) -> Floats:
        """Of the mean over paths of a term for each group, in the compiled program's columns."""
        found, has = np.zeros(len(self.compiled.program.cost)), self.columns >= 0
        found[self.columns[has]] = mean_over_paths(self.layout, terms)[0][has]
        return found

    def linear_forms(self, pieces: Sequence[Piece], count: int) -> tuple[sparse.csr_array, Floats]:
        """In the compiled program's columns."""
        matrix, constants = linear_forms(self.layout, pieces, count)
        columns, shape = self.columns[matrix.indices], (count, len(self.compiled.program.cost))
        moved = sparse.csr_array((matrix.data * (columns >= 0), columns.clip(0), matrix.indptr), shape=shape)
        return moved, constants + matrix @ np.where(self.columns < 0, self.x, 0)

    @cached_property
    def named_rows(self) -> list[NamedRows]:
        """Those of the rules, and then of the constraints that `customize` added."""
        rules = [found for rule in self.rules if (found := self._rule_rows(rule))]
        return rules + (
            self.formulation.named_rows(self.compiled.compiler) if isinstance(self.compiled, CompiledModel) else []
        )

    def constraint_rows(self) -> list[NamedRows]:
        """Those of the constraints that the node function names."""
        own = [one for one in self.layout.of_kind(pyo.Constraint) if not (one.rule or one.name in RISK_COMPONENTS)]
        return [found for one in own if len((found := self._named(one)).rows)]

    def shadow_prices(self, own: NamedRows) -> dict[str, Floats]:
        """Those of one of the `constraint_rows`, by key and node."""
        component, duals = self.layout.components[None, own.name], self.compiled.duals(self.solution)
        found, kept = np.full(len(self.rows), np.nan), np.flatnonzero(self.rows[component.span] >= 0)
        if duals is not None:
            found[component.span.start + kept] = gains(self.compiled, own, duals)
        return component.by_key(found, len(self.layout.tree)) if component.over in ("node", "family") else {}

    def _named(self, component: Component) -> NamedRows:
        stages, nodes, turns, sides = [], [], [], _sides(component)
        for piece in component.distinct:
            owners = np.arange(piece.owners.start, piece.owners.stop).repeat(len(piece.keys))
            turns.append(np.tile([_turn(item, piece, sides) for item in piece.items], len(owners) // len(piece.keys)))
            stages.append(np.full(len(owners), piece.group.stage))
            nodes.append(owners if piece.over in ("node", "family") else np.full(len(owners), -1))
        rows = self.rows[component.span]
        places = Places(np.concatenate(stages)[rows >= 0], np.concatenate(nodes)[rows >= 0], self.layout.tree.label)
        return NamedRows(
            component.name, rows[rows >= 0], rows[rows >= 0], places, turn=np.concatenate(turns)[rows >= 0]
        )

    def _rule_rows(self, rule: Rule) -> NamedRows | None:
        limit = self.layout.components.get((rule.name, "limit"))
        if limit is None or not (active := self.rows[limit.span] >= 0).any():
            return None
        start, own = limit.span.start, [one for one in self.layout.of_kind(pyo.Constraint) if one.rule == rule.name]
        pieces = [
            replace(piece, items=piece.group.bases[rule.name], first=piece.first - start) for piece in limit.pieces
        ]
        try:
            slopes, constants = self.linear_forms(pieces, len(active))
        except NeedsPyomo:
            raise rule.error("its measure's basis is not linear. Move that part into the amount.") from None
        members = np.concatenate([self.rows[one.span] for one in own])
        basis = slopes[np.flatnonzero(active)], constants[active]
        return replace(self._named(limit), name=rule.name, members=members[members >= 0], rule=rule, basis=basis)


def _own_variables(side: Any, piece: Piece) -> set[str]:
    found = identify_variables(side) if pyo.is_potentially_variable(side) else ()
    return {one.parent_component().local_name for one in found if one.parent_block() is piece.group.node}


def _sides(component: Component) -> list[set[str]]:
    """The node's own variables on the left and on the right, where the equation has variables on both."""
    known = (
        (item, piece) for piece in component.pieces for item in piece.items if item.equality and is_two_sided(item)
    )
    return next(([_own_variables(side, piece) for side in item.expr.args[:2]] for item, piece in known), [set(), set()])


def _turn(item: Any, piece: Piece, sides: Sequence[set[str]]) -> float:
    """`wealth == hold` reaches Pyomo as `hold == 100` at the root. It is turned to read as at the other nodes."""
    if not any(sides) or not item.equality or is_two_sided(item):
        return 1.0
    left, right = (bool(_own_variables(item.body, piece) & side) for side in sides)
    return np.nan if left == right else 1.0 if left else -1.0
