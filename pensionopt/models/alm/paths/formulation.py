"""A policy as a Pyomo model: its mixes, its hedge and its rules, over figures that the recursion supplies."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo

from pensionopt.arrays import Floats
from pensionopt.modelling.labels import add_constraints, linear
from pensionopt.modelling.run import Run
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.paths import limits, objective
from pensionopt.models.alm.paths.layout import Policy
from pensionopt.models.alm.paths.mixes import Knots
from pensionopt.models.alm.paths.objective import Measured
from pensionopt.models.alm.paths.projection import Projection, gradient, project
from pensionopt.models.alm.paths.sample import Sample
from pensionopt.rules.constraints import Holding, RuleBlock, add_weight_rules
from pensionopt.rules.rule import Measure, Rule
from pensionopt.solvers.direct import numpy_expression

TREE_MODEL_COMPONENTS = frozenset(
    {"hold", "buy", "sell", "assets", "shortfall", "rate", "top_up", "node", "trading_node", "leaf"}
)


class Figures:
    """The objective and the rules' rows at a point: the mixes, knot by knot, and then the hedge.

    All of them share one projection. A search may change `sample`, and set `smooth` to soften the probability rules.
    """

    def __init__(self, fund: Fund, knots: Knots, rules: Sequence[Rule], sample: Sample) -> None:
        self.fund, self.knots, self.sample, self.smooth = fund, knots, sample, False
        self.rows = [row for r in rules if r.measure is not Measure.WEIGHTS for row in limits.rows_of(r, sample.last)]
        measured = {limits.FIELD_OF[rule.measure] for rule in rules if rule.measure in limits.FIELD_OF}
        self._fields = sorted(objective.fields_of(fund) | measured)
        self._record = np.empty((0, 0, 0))
        self._latest: tuple[Any, Projection, dict[int, Measured]] | None = None

    def policy(self, point: Floats) -> Policy:
        """The mixes are rescaled to sum to 1, so that a solver's stray step creates no money."""
        mixes = np.maximum(point[:-1].reshape(len(self.knots), -1), 1e-300)
        return self.knots.policy(np.where(mixes > 1e-300, mixes, 0) / mixes.sum(axis=1, keepdims=True), point[-1])

    def course(self, point: Floats) -> Projection:
        """It holds until the next point is asked for."""
        return self._at(point)[0]

    def exact_objective(self, point: Floats) -> float:
        course = self.course(point)
        return course.mean(objective.by_path(self.fund, course))

    def breach(self, point: Floats) -> float:
        return max([0.0, *(self.value(row, point) - row.most for row in self.rows)])

    def value(self, row: limits.Row | None, point: Floats) -> float:
        """That of a row, or with None the objective's."""
        return self._measured(row, point).value

    def with_gradient(self, row: limits.Row | None, point: Floats) -> tuple[float, Floats]:
        measured, policy = self._measured(row, point), self.policy(point)
        in_mixes, in_hedge = gradient(self.sample, policy, measured.slopes())
        totals = np.maximum(point[:-1].reshape(in_mixes.shape).sum(axis=1, keepdims=True), 1e-6)
        in_point = (in_mixes - np.vecdot(in_mixes, policy.mixes)[:, None]) / totals
        return measured.value, np.append(in_point, in_hedge)

    def _measured(self, row: limits.Row | None, point: Floats) -> Measured:
        course, known = self._at(point)
        if (key := id(row)) not in known:
            known[key] = objective.to_climb(self.fund, course) if row is None else row.measured(course, self.smooth)
        return known[key]

    def _at(self, point: Floats) -> tuple[Projection, dict[int, Measured]]:
        key = point.tobytes(), self.sample, self.smooth
        if self._latest is None or self._latest[0] != key:
            if self._record.shape[2] != len(self.sample):
                self._record = np.empty((len(self._fields), self.sample.last + 1, len(self.sample)))
            self._latest = key, project(self.sample, self.policy(point), self._fields, self._record), {}
        return self._latest[1:]


def policy_model(run: Run, figures: Figures) -> Any:
    """`weight[asset]` for one mix, or else `weight[knot, asset]`; and `swap_hedge`."""
    model, knots, (low, high) = pyo.ConcreteModel("alm"), figures.knots, figures.fund._hedge_bounds
    model.asset, model.knot = pyo.Set(initialize=run.assets), pyo.Set(initialize=knots.values.tolist())
    index = (model.asset,) if figures.fund.policy == "fixed_mix" else (model.knot, model.asset)
    model.weight = pyo.Var(*index, bounds=(0, 1), initialize=1 / len(run.assets))
    model.swap_hedge = pyo.Var(bounds=(low, high), initialize=(low + high) / 2)
    model.swap_hedge.fixed = low == high
    mixes = np.array(list(model.weight.values()), dtype=object).reshape(len(knots), -1)
    add_constraints(model, "budget", {knot: sum(mix) == 1 for knot, mix in zip(model.knot, mixes, strict=True)})
    for rule in run.rules:
        if rule.measure is Measure.WEIGHTS:
            _add_weight_rule(model, rule, run, knots, mixes)
            continue
        block = RuleBlock(model, rule)
        for number, row in enumerate(row for row in figures.rows if row.rule is rule):
            block.add(_expression(block.block, f"figure_{number}", model, figures, row) <= row.most, 1, row.stage)
    sense = pyo.minimize if figures.fund.objective == "cost" else pyo.maximize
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
    add_weight_rules(model, [rule], holdings, run.tree.stages)


def _expression(block: Any, name: str, model: Any, figures: Figures, row: limits.Row | None) -> Any:
    value: Callable[[Floats], float] = partial(figures.value, row)
    return numpy_expression(block, name, partial(figures.with_gradient, row), variables_of(model), value)
