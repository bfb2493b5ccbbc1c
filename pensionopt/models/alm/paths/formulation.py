"""A policy as a Pyomo model: its mixes, its hedge and its rules, over figures that the recursion supplies."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from pensionopt.arrays import Floats
from pensionopt.modelling.formulation import DirectModel, Holding
from pensionopt.modelling.labels import add_constraints, linear
from pensionopt.modelling.rules.rule import Rule
from pensionopt.modelling.rules.weights import WEIGHTS
from pensionopt.modelling.run import Run
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.paths import limits, objective
from pensionopt.models.alm.paths.layout import Policy
from pensionopt.models.alm.paths.mixes import Knots
from pensionopt.models.alm.paths.projection import Measured, Projection, gradients, project
from pensionopt.models.alm.paths.sample import Sample
from pensionopt.solvers.compiler.direct import numpy_expression

_TREE_MODEL_COMPONENTS = frozenset(
    {"hold", "buy", "sell", "assets", "shortfall", "rate", "top_up", "node", "trading_node", "leaf"}
)


class _Point(NamedTuple):
    key: tuple[bytes, Sample, bool]
    policy: Policy
    course: Projection
    measured: dict[limits.LimitRows | None, Measured]
    gradients: dict[limits.LimitRows | None, Floats]


class Figures:
    """The objective and the rules' rows at a point: the mixes, knot by knot, and then the hedge.

    All of them share one projection. A search may change `sample`, and set `smooth` to soften the probability rules.
    """

    def __init__(self, fund: Fund, knots: Knots, rules: Sequence[Rule], sample: Sample) -> None:
        self.fund, self.knots, self.sample, self.smooth = fund, knots, sample, False
        on_outcomes = [rule for rule in rules if rule.measure is not WEIGHTS]
        self.limits = [limits.LimitRows(r, limit, r.stages(sample.last)) for r in on_outcomes for limit in r.limits]
        measured = {limits.FIELD_OF[rule.measure] for rule in rules if rule.measure in limits.FIELD_OF}
        self._fields = sorted(objective.fields_of(fund._goal) | measured)
        self._record = np.empty((0, 0, 0))
        self._latest: _Point | None = None

    def release(self) -> None:
        del self.sample, self._record, self._latest

    def policy(self, point: Floats) -> Policy:
        """The mixes are rescaled to sum to 1, so that a solver's stray step creates no money."""
        mixes = np.maximum(point[:-1].reshape(len(self.knots), -1), 1e-300)
        return self.knots.policy(np.where(mixes > 1e-300, mixes, 0) / mixes.sum(axis=1, keepdims=True), point[-1])

    def course(self, point: Floats) -> Projection:
        """It holds until the next point is asked for."""
        return self._at(point).course

    def exact_objective(self, point: Floats) -> float:
        course = self.course(point)
        return course.mean(self.fund._goal.by_path(course))

    def breach(self, point: Floats) -> float:
        return max([0.0, *(self._measured(rows, point).values.max() - rows.most for rows in self.limits)])

    def value(self, rows: limits.LimitRows | None, number: int, point: Floats) -> float:
        """That of one of a limit's rows, or with None the objective's."""
        return float(self._measured(rows, point).values[number])

    def with_gradient(self, rows: limits.LimitRows | None, number: int, point: Floats) -> tuple[float, Floats]:
        at = self._at(point)
        if rows not in at.gradients:
            in_mixes, in_hedge = gradients(self.sample, at.policy, self._measured(rows, point))
            totals = np.maximum(point[:-1].reshape(at.policy.mixes.shape).sum(axis=1, keepdims=True), 1e-6)
            in_point = (in_mixes - np.vecdot(in_mixes, at.policy.mixes)[..., None]) / totals
            at.gradients[rows] = np.column_stack([in_point.reshape(len(in_hedge), -1), in_hedge])
        return self.value(rows, number, point), at.gradients[rows][number]

    def climbed(self, point: Floats) -> float:
        return self.value(None, 0, point)

    def _measured(self, rows: limits.LimitRows | None, point: Floats) -> Measured:
        at = self._at(point)
        if rows not in at.measured:
            at.measured[rows] = (
                rows.measured(at.course, self.smooth) if rows else objective.to_climb(self.fund._goal, at.course)
            )
        return at.measured[rows]

    def _at(self, point: Floats) -> _Point:
        key = point.tobytes(), self.sample, self.smooth
        if self._latest is None or self._latest.key != key:
            if self._record.shape[2] != len(self.sample):
                self._record = np.empty((len(self._fields), self.sample.last + 1, len(self.sample)))
            policy = self.policy(point)
            self._latest = _Point(key, policy, project(self.sample, policy, self._fields, self._record), {}, {})
        return self._latest


def policy_model(run: Run, figures: Figures) -> Any:
    """`weight[asset]` for one mix, or else `weight[knot, asset]`; and `swap_hedge`."""
    model, knots, (low, high) = DirectModel("alm", _TREE_MODEL_COMPONENTS), figures.knots, figures.fund._hedge_bounds
    model.asset, model.knot = pyo.Set(initialize=run.assets), pyo.Set(initialize=knots.values.tolist())
    index = (model.asset,) if figures.fund.policy == "fixed_mix" else (model.knot, model.asset)
    model.weight = pyo.Var(*index, bounds=(0, 1), initialize=1 / len(run.assets))
    model.swap_hedge = pyo.Var(bounds=(low, high), initialize=(low + high) / 2)
    model.swap_hedge.fixed = low == high
    mixes = np.array(list(model.weight.values()), dtype=object).reshape(len(knots), -1)
    add_constraints(model, "budget", {knot: sum(mix) == 1 for knot, mix in zip(model.knot, mixes, strict=True)})
    for rule in run.rules:
        if rule.measure is WEIGHTS:
            _add_weight_rule(model, rule, run, knots, mixes)
            continue
        block = run.formulation(model).add_rule(model, rule)
        for rows in (rows for rows in figures.limits if rows.rule is rule):
            for number, stage in enumerate(np.repeat(rows.stages, rows.per_stage).tolist()):
                figure = _expression(block.block, f"figure_{len(block.rows)}", model, figures, rows, number)
                block.add(figure <= rows.most, stage)
    sense = pyo.minimize if figures.fund._goal.minimises else pyo.maximize
    model.objective = pyo.Objective(expr=_expression(model, "objective_function", model, figures, None), sense=sense)
    return model


def variables_of(model: Any) -> list[Any]:
    """In the order of a point's entries."""
    return [*model.weight.values(), model.swap_hedge]


def _add_weight_rule(model: Any, rule: Rule, run: Run, knots: Knots, mixes: Any) -> None:
    holdings = []
    for stages, shares, name in knots.in_force(rule.stages(run.tree.stages)):
        weights = [linear(shares[shares > 0].tolist(), by_knot[shares > 0]) for by_knot in mixes.T]
        holdings.append(Holding(stages, dict(zip(run.assets, weights, strict=True)), name))
    run.formulation(model).add_weight_rules(model, [rule], holdings, run.tree.stages)


def _expression(
    block: Any, name: str, model: Any, figures: Figures, rows: limits.LimitRows | None, number: int = 0
) -> Any:
    with_gradient, value = partial(figures.with_gradient, rows, number), partial(figures.value, rows, number)
    return numpy_expression(block, name, with_gradient, variables_of(model), value)
