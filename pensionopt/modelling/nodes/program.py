"""A node function on a tree, with its rules and its risk measure: built as one Pyomo model, or solved from arrays."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.numvalue import NumericValue
from scipy import sparse

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.modelling.formulation import Formulation
from pensionopt.modelling.node import Node, NodeGroup
from pensionopt.modelling.nodes.calls import describe_nodes
from pensionopt.modelling.nodes.full_model import FullModel, ModelStyle
from pensionopt.modelling.nodes.layout import NodeLayout
from pensionopt.modelling.nodes.matrix import NotLinear, linear_program
from pensionopt.modelling.nodes.risk import RISK_COMPONENTS, Risk, by_stage, nest
from pensionopt.modelling.nodes.solution import Decisions, NodeSolution
from pensionopt.modelling.nodes.values import Columns
from pensionopt.modelling.portfolios import set_values
from pensionopt.modelling.rules.rule import Rule
from pensionopt.modelling.run import Run
from pensionopt.solvers.compiled import CompiledModel, CompiledProgram
from pensionopt.solvers.settings import SolverSettings
from pensionopt.trees.tree import ScenarioTree

NodeFunction = Callable[[Node], Any]

# How much of the optimum, as a share of `TieBreak.size`, may be given up. The second try has more room.
_TIE_SLACKS = (1e-10, 1e-8)


@dataclass(frozen=True)
class TieBreak:
    """Among the optima, the one with most of `preferred`, and no more of any of `kept`. Each is summed like a reward.

    `size` is the order of magnitude of the objective.
    """

    preferred: NodeFunction
    size: float
    kept: Sequence[NodeFunction] = ()


@dataclass(frozen=True)
class TreeProgram:
    """`start` gives values by variable to a nonlinear solver. All before stage `today` is `decided`, and has held."""

    function: NodeFunction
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
            if self.today:
                self._hold_to_the_past(group)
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
        return self._full_model(layout, Columns.of(layout), rules).model

    def solve(self, run: Run, layout: NodeLayout | None = None) -> NodeSolution:
        """One solve under the run's rules, solver and `customize`, whatever its outcome."""
        with run.building():
            layout = layout or self.layout(run.rules)
            columns = Columns.of(layout)
            try:
                linear = None if run.customize else linear_program(layout, columns, self.sign)
            except NotLinear:
                linear = None
        if linear is None:
            return self._break_ties(run, self._solve_in_full(run, layout, columns))
        used, declared = linear.used, not np.isnan(columns.units).all()
        units = np.nan_to_num(columns.units[used], nan=1.0) if declared else None
        compiled = CompiledProgram(
            linear.program, run.settings, self.sign, columns.value[used], units, columns.contradiction(layout)
        )
        numbers = np.where(used, used.cumsum() - 1, -1), np.arange(layout.count[pyo.Constraint])
        unused = np.where(columns.fixed, columns.value, np.clip(0.0, columns.lower, columns.upper))
        solved = NodeSolution(layout, run.rules, compiled, *numbers, run.attempt(compiled), unused, None, Formulation())
        return (
            self._break_ties(run, solved.at(compiled.point(solved.solution)))
            if solved.solution.status.solved
            else solved
        )

    def _full_model(self, layout: NodeLayout, columns: Columns, rules: Sequence[Rule]) -> FullModel:
        if self.start is not None:
            layout.assign(given := columns.value.copy(), self.start())
            columns = replace(columns, value=np.where(columns.fixed, columns.value, given))
        return FullModel(layout, columns, self.sign, self.style, [rule.name for rule in rules])

    def _solve_in_full(self, run: Run, layout: NodeLayout, columns: Columns) -> NodeSolution:
        with run.building():
            full = self._full_model(layout, columns, run.rules)
        compiled = CompiledModel(run.build(lambda: full.model), run.settings)
        solution, compiler, variables = run.attempt(compiled), compiled.compiler, full.entries[pyo.Var]
        values = np.array([variable.value for variable in variables], dtype=float)
        return NodeSolution(
            layout,
            run.rules,
            compiled,
            np.array([-1 if (at := compiler.column_of(variable)) is None else at for variable in variables], dtype=int),
            compiler.rows_of(full.entries[pyo.Constraint]),
            solution,
            np.where(np.isnan(values), np.clip(0.0, columns.lower, columns.upper), values),
            full,
            run.formulation(full.model),
        )

    def _hold_to_the_past(self, group: NodeGroup) -> None:
        for (rule, over), scope in group.scopes.items():
            for declared in scope.component_objects(pyo.Var):
                for key, variable in declared.items():
                    name = rule, declared.local_name, group.stage * (over != "tree"), key
                    if name in self.decided:
                        variable.fix(self.decided[name], skip_validation=True)

    def _break_ties(self, run: Run, solved: NodeSolution) -> NodeSolution:
        if self.tie_break is None or not solved.solution.status.solved:
            return solved
        tie, layout, compiled = self.tie_break, solved.layout, solved.compiled
        means = (
            layout.mean_over_paths(_as_reward(f(group.node)) for group in layout.groups)
            for f in (tie.preferred, *tie.kept)
        )
        forms = sparse.vstack([solved.linear_forms(pieces, 1)[0] for pieces in means], format="csr")
        point = compiled.point(solved.solution)
        with progress.step("Breaking ties"):
            for slack in _TIE_SLACKS:
                program = compiled.program.among_optima(point, -forms[[0]].toarray()[0], forms[1:], slack * tie.size)
                # The simplex method is at home on so thin a slice, where interior-point methods stall.
                simplex = slack == _TIE_SLACKS[-1] and not program.is_curved
                settings = (
                    SolverSettings(name="highs") if simplex and solved.solution.solver.name != "highs" else run.settings
                )
                second = CompiledProgram(program, settings, -1.0, point, compiled.units)
                if (solution := run.attempt(second)).status.solved:
                    solved = solved.at(second.point(solution))
                    if solved.full is not None:  # the user may have kept the model that `customize` was given
                        set_values(solved.full.entries[pyo.Var], solved.x)
                    return solved
        run.warnings.append(f"The plan is optimal, but may not be the optimal one with most assets. {solution.message}")
        return solved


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
