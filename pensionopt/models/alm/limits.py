"""The rules on turnover, hedging and funding, as constraints on the fund's books."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from pensionopt.arrays import Floats
from pensionopt.modelling.labels import label_set, linear
from pensionopt.modelling.portfolios import set_values
from pensionopt.modelling.rules.constraints import Holding, RuleBlock, add_weight_rules, rule_blocks
from pensionopt.modelling.rules.rule import Measure, Rule
from pensionopt.models.alm.formulation import Books
from pensionopt.models.alm.plan import ON_THE_LINE, Plan, cvar


def add_rules(books: Books, rules: Sequence[Rule]) -> None:
    scenarios = books.scenarios
    holdings = [
        Holding(range(stage, stage + 1), dict(zip(scenarios.assets, books.hold[n], strict=True)), label, in_money=True)
        for stage in range(scenarios.last if any(rule.measure is Measure.WEIGHTS for rule in rules) else 0)
        for label, n in books.labelled(scenarios.among(stage))
    ]
    for rule in rules:
        if rule.measure is Measure.WEIGHTS:
            add_weight_rules(books.model, [rule], holdings, scenarios.last)
        else:
            _MEASURES[rule.measure](books, RuleBlock(books.model, rule), rule, rule.stages(scenarios.last))


def measure_against(books: Books, plan: Plan) -> None:
    """Load a plan, with each rule's own variables at their tightest, so that its rows show the true headroom."""
    books.write_plan(plan)
    scenarios = books.scenarios
    for block in rule_blocks(books.model):
        stages = block.source.stages(scenarios.last)
        nodes = scenarios.among(stages[0], stages[-1])
        if block.source.measure is Measure.PROBABILITY:
            set_values(block.below.values(), plan.below(block.source.level)[nodes].astype(float))
        elif block.source.measure is Measure.CVAR:
            loss, at = 1 - plan.funding_ratio, scenarios.at
            quantiles = np.array(
                [cvar(loss[at(t)], scenarios.probability[at(t)], block.source.level)[1] for t in stages]
            )
            set_values(block.value_at_risk.values(), quantiles)
            set_values(
                block.tail_loss.values(), np.maximum(loss[nodes] - quantiles[scenarios.stage[nodes] - stages[0]], 0)
            )


def broken_rules(books: Books, plan: Plan) -> list[str]:
    measure_against(books, plan)
    return [
        block.source.name
        for block in rule_blocks(books.model)
        if any(
            row.constraint.slack() < -10 * ON_THE_LINE * max(pyo.value(row.basis), 1e-3 * _unit(row, books))
            for row in block.rows
        )
    ]


def _unit(row: Any, books: Books) -> float:
    return 1.0 if isinstance(row.basis, int) else books.scenarios.size


def _turnover(books: Books, block: RuleBlock, rule: Rule, stages: range) -> None:
    traded = [k for k, asset in enumerate(books.scenarios.assets) if asset in rule.assets or not rule.assets]
    for stage in stages:
        for label, n in books.labelled(books.scenarios.among(stage)):
            before = sum(books.held_before(n, k) for k in traded) if rule.assets else books.before(n)
            for trades in (books.sell[n], books.buy[n]) if rule.assets else (books.sell[n],):
                block.add(sum(trades[k] for k in traded) - rule.limits[0].value * before <= 0, before, stage, label)


def _hedge_ratio(books: Books, block: RuleBlock, rule: Rule, stages: range) -> None:
    exposure = books.scenarios.exposure
    assert exposure is not None
    for stage in stages:
        for label, n in books.labelled(books.scenarios.among(stage)):
            swaps = float(exposure.swaps[n]) * books.hedge[n] if books.hedge else 0
            hedged, owed = linear(exposure.bonds[n].tolist(), books.hold[n]) + swaps, float(exposure.payments[n])
            for limit in rule.limits:
                block.add(limit.sign * hedged <= limit.sign * limit.value * owed, owed, stage, label)


def _funding_ratio(books: Books, block: RuleBlock, rule: Rule, stages: range) -> None:
    liability = books.scenarios.liability.tolist()
    for stage in stages:
        for label, n in books.labelled(books.scenarios.among(stage)):
            block.add(books.assets[n] >= rule.limits[0].value * liability[n], liability[n], stage, label)


def _by_family(books: Books, stages: range) -> list[tuple[int, Any, list[int], list[float]]]:
    """For each trading node before these stages: the stage, its label, its children, and their probabilities."""
    scenarios, families = books.scenarios, []
    for stage in stages:
        for children in scenarios.families(stage):
            parent = int(scenarios.parent[children[0]])
            if scenarios.probability[parent] > 0:
                chances = scenarios.probability[children] / scenarios.probability[parent]
                families.append((stage, scenarios.nodes[parent], children.tolist(), chances.tolist()))
    return families


def _mean_shortfall(books: Books, block: RuleBlock, rule: Rule, stages: range) -> None:
    for stage, label, children, chances in _by_family(books, stages):
        owed = float(books.scenarios.liability[children] @ chances)
        block.add(
            linear(chances, (books.shortfall[n] for n in children)) <= rule.limits[0].value * owed, owed, stage, label
        )


def _cvar(books: Books, block: RuleBlock, rule: Rule, stages: range) -> None:
    assert rule.level is not None
    scenarios, own = books.scenarios, block.block
    nodes = scenarios.among(stages[0], stages[-1])
    own.node = label_set([label for label, _ in books.labelled(nodes)])
    own.value_at_risk, own.tail_loss = pyo.Var(stages), pyo.Var(own.node, within=pyo.NonNegativeReals)
    own.tail = pyo.ConstraintList()
    loss, liability = dict(zip(nodes, own.tail_loss.values(), strict=True)), scenarios.liability.tolist()
    for stage in stages:
        for n in scenarios.among(stage):
            own.tail.add(books.assets[n] / liability[n] + own.value_at_risk[stage] + loss[n] >= 1)
        weights = scenarios.probability[scenarios.at(stage)] / (1 - rule.level)
        tail = linear(weights.tolist(), (loss[n] for n in scenarios.among(stage)))
        block.add(own.value_at_risk[stage] + tail <= rule.limits[0].value, 1, stage)


def _probability(books: Books, block: RuleBlock, rule: Rule, stages: range) -> None:
    scenarios, own = books.scenarios, block.block
    nodes = scenarios.among(stages[0], stages[-1])
    own.node = label_set([label for label, _ in books.labelled(nodes)])
    own.below, own.line = pyo.Var(own.node, within=pyo.Binary), pyo.ConstraintList()
    below = dict(zip(nodes, own.below.values(), strict=True))
    line = (rule.level or 0) * scenarios.liability
    deepest = np.maximum(line - _least_assets(books), 0)
    for n in nodes:
        own.line.add(books.assets[n] + float(deepest[n]) * below[n] >= float(line[n]))
    for stage, label, children, chances in _by_family(books, stages):
        block.add(linear(chances, (below[n] for n in children)) <= rule.limits[0].value, 1, stage, label)


def _least_assets(books: Books) -> Floats:
    """A floor under the assets of any plan that burns no money. The tighter it is, the quicker the integer search."""
    scenarios, cost = books.scenarios, books.scenarios.costs.max()
    paid = books.fund._rate_bounds[0] * scenarios.wage
    flow = scenarios.flow + np.minimum(*(hedge * scenarios.swap for hedge in books.fund._hedge_bounds))
    before = np.full(len(scenarios.parent), scenarios.holdings.sum())
    for stage in range(1, scenarios.last + 1):
        parent = scenarios.parent[scenarios.at(stage)]
        held = ((1 - cost) * before[parent] + flow[parent] + paid[parent]) / (1 + cost)
        before[scenarios.at(stage)] = np.maximum(held, 0) * scenarios.gross[scenarios.at(stage)].min(axis=1)
    return before + flow


_MEASURES: dict[Measure, Callable[[Books, RuleBlock, Rule, range], None]] = {
    Measure.TURNOVER: _turnover,
    Measure.HEDGE_RATIO: _hedge_ratio,
    Measure.FUNDING_RATIO: _funding_ratio,
    Measure.MEAN_SHORTFALL: _mean_shortfall,
    Measure.CVAR: _cvar,
    Measure.PROBABILITY: _probability,
}
