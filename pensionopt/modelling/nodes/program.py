"""A node function on a tree, with its rules and its risk measure: built as one Pyomo model, or solved from arrays."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.numvalue import NumericValue

from pensionopt.arrays import Flags, Floats
from pensionopt.errors import InputError
from pensionopt.modelling.formulation import Formulation
from pensionopt.modelling.node import Node, NodeGroup
from pensionopt.modelling.nodes.calls import describe_nodes
from pensionopt.modelling.nodes.curved import NeedsPyomo
from pensionopt.modelling.nodes.full_model import FullModel, ModelStyle
from pensionopt.modelling.nodes.layout import NodeLayout
from pensionopt.modelling.nodes.matrix import ArrayProgram, array_program
from pensionopt.modelling.nodes.risk import RISK_COMPONENTS, Risk, by_stage, nest
from pensionopt.modelling.nodes.solution import Decisions, NodeSolution
from pensionopt.modelling.nodes.ties import TieBreak
from pensionopt.modelling.nodes.values import Columns
from pensionopt.modelling.rules.rule import Rule
from pensionopt.modelling.run import Run
from pensionopt.solvers.compiled import CompiledModel, CompiledProgram
from pensionopt.trees.tree import ScenarioTree


@dataclass(frozen=True)
class TreeProgram:
    """`start` gives values by variable to a nonlinear solver. All before stage `today` is `decided`, and has held."""

    function: Callable[[Node], Any]
    tree: ScenarioTree
    minimises: bool
    risk: Risk = None
    style: ModelStyle = field(default_factory=ModelStyle)
    tie_break: TieBreak | None = None
    start: Callable[[], Mapping[str, Floats]] | None = None
    decided: Decisions = field(default_factory=dict)
    today: int = 0

    @property
    def sign(self) -> float:
        return 1.0 if self.minimises else -1.0

    def on(self, tree: ScenarioTree, **changes: Any) -> "TreeProgram":
        return replace(self, tree=tree, start=None, **changes)

    def layout(self, rules: Sequence[Rule]) -> NodeLayout:
        measures, stages = by_stage(self.risk, self.tree.stages), [rule.stages(self.tree.stages) for rule in rules]

        def describe(group: NodeGroup) -> None:
            group.reward = group.objective = _as_reward(self.function(group.node))
            for rule in (rule for rule, during in zip(rules, stages, strict=True) if group.stage in during):
                _add_rule(group, rule)
            if measures:
                group.objective = nest(group.node, group.reward, measures, self.sign)

        groups = describe_nodes(self.tree, describe)
        # A mean over what might have happened says nothing once one outcome is known, so it is dropped too.
        for group in groups if self.today else ():
            for (_, over), scope in group.scopes.items():
                for one in (
                    scope.component_objects(pyo.Constraint) if group.stage < self.today + (over != "node") else ()
                ):
                    if one.local_name not in RISK_COMPONENTS:
                        one.deactivate()
        return NodeLayout(groups)

    def build(self, rules: Sequence[Rule]) -> Any:
        layout = self.layout(rules)
        return self._full_model(layout, self._columns(layout), rules).model

    def solve(self, run: Run, layout: NodeLayout | None = None) -> NodeSolution:
        """One solve under the run's rules, solver and `customize`, whatever its outcome. The tree may be a forest."""
        with run.building():
            layout = layout or self.layout(run.rules)
            columns = self._columns(layout)
            try:
                arrays = None if run.customize else array_program(layout, columns, self.sign)
            except NeedsPyomo:
                arrays = None
        if arrays is None:
            solved = self._solve_in_full(run, layout, columns)
        else:
            solved = self._solve_from_arrays(run, layout, columns, arrays)
        if self.tie_break is None or not solved.solution.status.solved:
            return solved
        return self.tie_break.applied(run, solved)

    def _columns(self, layout: NodeLayout) -> Columns:
        columns = Columns.of(layout)
        for name, numbers, trees in layout.settled_by(self.today - 1) if self.today else ():
            if name in self.decided and name[1] not in RISK_COMPONENTS:  # those only value what is still to come
                columns.value[numbers], columns.fixed[numbers] = self.decided[name][trees], True
        return columns

    def _started(self, layout: NodeLayout, columns: Columns) -> Columns:
        if self.start is None:
            return columns
        layout.assign(given := columns.value.copy(), self.start())
        return replace(columns, value=np.where(columns.fixed, columns.value, given))

    def _ruled_out(self, layout: NodeLayout, columns: Columns) -> Flags | None:
        if self.tree.trees == 1:
            return None
        return np.isin(np.arange(self.tree.trees), self.tree.root[layout.nodes_of(pyo.Var)[columns.contradictions()]])

    def _solve_from_arrays(self, run: Run, layout: NodeLayout, columns: Columns, arrays: ArrayProgram) -> NodeSolution:
        program, used, ruled_out = arrays.program, arrays.used, self._ruled_out(layout, columns)
        units = None if np.isnan(columns.units).all() else np.nan_to_num(columns.units[used], nan=1.0)
        start = (self._started(layout, columns) if program.is_curved else columns).value[used]
        contradiction = columns.contradiction(layout) if ruled_out is None else ""
        compiled = CompiledProgram(program, run.settings, self.sign, start, units, contradiction, ruled_out=ruled_out)
        solution, rows = run.attempt(compiled), np.arange(layout.count[pyo.Constraint])
        x = np.where(columns.fixed, columns.value, np.clip(0.0, columns.lower, columns.upper))
        if solution.status.solved:
            x[used] = compiled.point(solution)
        return NodeSolution(layout, run.rules, compiled, arrays.column_of, rows, solution, x, None, Formulation())

    def _full_model(self, layout: NodeLayout, columns: Columns, rules: Sequence[Rule]) -> FullModel:
        return FullModel(layout, self._started(layout, columns), self.sign, self.style, [rule.name for rule in rules])

    def _solve_in_full(self, run: Run, layout: NodeLayout, columns: Columns) -> NodeSolution:
        with run.building():
            full = self._full_model(layout, columns, run.rules)
        model = run.build(lambda: full.model)
        compiled = CompiledModel(model, run.settings, full.owners, self._ruled_out(layout, columns))
        solution, numbers = run.attempt(compiled), full.numbers(compiled.compiler)
        values = np.array([variable.value for variable in full.entries[pyo.Var]], dtype=float)
        x = np.where(np.isnan(values), np.clip(0.0, columns.lower, columns.upper), values)
        return NodeSolution(layout, run.rules, compiled, *numbers, solution, x, full, run.formulation(model))


def _add_rule(group: NodeGroup, rule: Rule) -> None:
    rows = rule.measure.rows(group.node, group.scope(rule.name, "node"), rule)
    group.scope(rule.name, rule.measure.over).limit = [relation for relation, _ in rows]
    group.bases[rule.name] = [basis for _, basis in rows]


def _as_reward(returned: Any) -> Any:
    if isinstance(returned, NumericValue | int | float | np.number) and not isinstance(returned, bool):
        return returned
    if returned is not None:
        raise InputError(
            f"The node function returned {str(returned)[:80]}. Return one Pyomo expression, a number, or nothing."
        )
    return 0
