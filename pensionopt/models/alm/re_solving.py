"""A fund's life along fresh paths: at every node it draws a new tree from where it stands, and solves anew."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pensionopt.evaluation.rolling import RollingHorizon
from pensionopt.modelling.node import Node
from pensionopt.modelling.rules.rule import Rule
from pensionopt.modelling.rules.weights import WEIGHTS
from pensionopt.modelling.run import Run
from pensionopt.models.alm import measures
from pensionopt.models.alm.data import FundData
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.optimum import played, stochastic_program
from pensionopt.models.alm.plan import ON_THE_LINE, Plan, as_weights, rebalance
from pensionopt.models.alm.top_ups import Outcomes, least_top_up

_OTHER_OUTCOMES = 1000

_RELAXED = "the rules could not all be met at {}. There the fund kept those that it could, its weight rules first"
_CAPPED = "`max_top_up` was less than the funding rules needed at {}"
_STUCK = "no plan existed, or no tree could be drawn, at {}. There the fund kept its mix"


class Life:
    """Today's decision is that of `first`. Each later one sees nothing of the path that is still to come."""

    def __init__(self, horizon: RollingHorizon, fund: Fund, data: FundData, first: Plan) -> None:
        self._horizon, self._run, self._fund, self._data = horizon, horizon.run, fund, data
        fan, count = horizon.fan, horizon.fan.inner.stop
        self._hold = np.tile(first.hold[0], (count, 1))
        self._rate, self._hedge = np.full(count, first.rate[0]), np.full(count, first.hedge[0])
        self._top_up = np.append(first.top_up[0], np.zeros(len(fan) - 1))
        self._others: tuple[int, Outcomes] | None = None

    def live(self) -> Plan:
        for node in self._horizon.arrivals():
            if self._fund._chooses_payments:
                self._top_up[node] = self._owed_by_the_sponsor(node)
            if node < len(self._hold):
                self._decide(node)
        return Plan(self._data, self._hold, self._rate, self._top_up, self._hedge)

    def _note(self, trouble: str) -> None:
        among = f"{len(self._top_up) - 1} nodes" if trouble is _CAPPED else f"{len(self._hold) - 1} decisions"
        self._horizon.troubles[trouble.format(f"{{}} of {among}")] += 1

    def _owed_by_the_sponsor(self, node: int) -> float:
        data, parent, most = self._data, int(self._data.tree.parent[node]), self._fund.max_top_up
        rules = [
            rule
            for rule in self._run.rules
            if rule.measure in measures.ON_FUNDING and data.tree.stage[node] in rule.stages(data.tree.stages)
        ]
        assets = data.gross[node] @ self._hold[parent] + self._cash(node)
        needed = least_top_up(rules, assets, data.liability[node], lambda: self._what_else_after(parent))
        if most is not None and needed > most + ON_THE_LINE * data.size:
            self._note(_CAPPED)
        return needed if most is None else min(needed, most)

    def _what_else_after(self, parent: int) -> Outcomes:
        if self._others is None or self._others[0] != parent:
            fan = self._horizon.what_else_after(parent, _OTHER_OUTCOMES)
            drawn, nodes = FundData.of(self._fund, fan, self._run.assets), fan.at(1)
            assets = drawn.gross[nodes] @ self._hold[parent] + (drawn.flow + self._hedge[parent] * drawn.swap)[nodes]
            self._others = parent, (assets, drawn.liability[nodes])
        return self._others[1]

    def _cash(self, node: int) -> float:
        data = self._data
        return float(data.flow[node] + self._hedge[data.tree.parent[node]] * data.swap[node])

    def _decide(self, node: int) -> None:
        data, parent = self._data, self._data.tree.parent[node]
        before = data.gross[node] * self._hold[parent]
        if (plan := self._best_plan(node)) is None:  # the fund may run dry whatever it does
            self._note(_STUCK)
            weights = as_weights(self._hold[[parent]])
            self._rate[node], self._hedge[node] = self._rate_range(node)[1], self._hedge[parent]
            self._top_up[node] = max(self._top_up[node], self._most_top_up)
        else:
            weights = as_weights(plan.hold[:1])
            self._rate[node], self._hedge[node], self._top_up[node] = plan.rate[0], plan.hedge[0], plan.top_up[0]
        cash = self._cash(node) + self._top_up[node] + self._rate[node] * data.wage[node]
        self._hold[node] = rebalance(before[None], np.array([cash]), weights, data.costs)[0]

    def _best_plan(self, node: int) -> Plan | None:
        """Under all the rules if they can hold, and else under as many kinds of them as can."""
        data, parent = self._data, self._data.tree.parent[node]
        holdings = dict(zip(self._run.assets, data.gross[node] * self._hold[parent], strict=True))
        swaps = float(self._hedge[parent] * data.swap[node])
        now = self._fund.replace(initial_holdings=holdings, initial_cash=swaps, current_rate=None)
        if (tree := self._horizon.ahead(node)) is None:
            return None
        ahead = FundData.of(now, tree, self._run.assets)
        rules = _from_stage(self._run.rules, int(data.tree.stage[node]), data.tree.stages)
        on_trades = [rule for rule in rules if rule.measure.counts_trades]
        on_weights = [rule for rule in rules if rule.measure is WEIGHTS]
        choices = rules, on_trades, [rule for rule in rules if rule in on_weights or rule not in on_trades], on_weights
        for number, kept in enumerate(choices):
            if kept in choices[:number]:
                continue
            # Where the funding rules are out of reach, the sponsor pays all that it may, and not the least.
            gives_up = any(rule not in kept and rule not in on_trades for rule in rules)
            if plan := self._solve(replace(self._run, rules=kept), now, ahead, node, gives_up):
                if number:
                    self._note(_RELAXED)
                return plan
        return None

    def _solve(self, run: Run, fund: Fund, ahead: FundData, node: int, pays_the_most: bool) -> Plan | None:
        def pin(today: Node) -> None:
            low, high = self._rate_range(node)
            if today.is_root and today.component("rate") is not None and fund._chooses_the_rate:
                today.rate.bounds = high if pays_the_most else low, high
            if today.is_root and fund._chooses_payments:
                today.top_up.setlb(max(self._top_up[node], pays_the_most * self._most_top_up))

        found = self._horizon.solve(stochastic_program(fund, ahead, pin), run)
        return played(ahead, found) if found.solution.status.solved else None

    def _rate_range(self, node: int) -> tuple[float, float]:
        (low, high), step = self._fund._rate_bounds, self._fund.max_rate_change
        last = float(np.clip(self._rate[self._data.tree.parent[node]], low, high))
        return (low, high) if step is None else (max(low, last - step), min(high, last + step))

    @property
    def _most_top_up(self) -> float:
        return self._fund.max_top_up or 0.0 if self._fund._chooses_payments else 0.0


def _from_stage(rules: Sequence[Rule], stage: int, last: int) -> list[Rule]:
    """The rules as they read when `stage` is today. Today's funding is already settled."""
    shifted = []
    for rule in rules:
        stages = rule.stages(last)
        span = max(stages[0] - stage, 0 if rule.measure.counts_trades else 1), stages[-1] - stage
        if span[0] <= span[1]:
            shifted.append(replace(rule, span=span))
    return shifted
