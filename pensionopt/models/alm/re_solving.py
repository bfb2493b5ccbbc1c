"""A fund's life along fresh paths: at every node it draws a new tree from where it stands, and solves anew."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pensionopt import progress
from pensionopt.errors import InputError
from pensionopt.modelling.rules.rule import Measure, Rule
from pensionopt.modelling.run import Run
from pensionopt.models.alm.formulation import Books
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.optimum import optimise
from pensionopt.models.alm.plan import ON_THE_LINE, Plan, as_weights, rebalance
from pensionopt.models.alm.scenarios import Scenarios
from pensionopt.models.alm.top_ups import Outcomes, least_top_up
from pensionopt.results import Status
from pensionopt.scenarios.generator import Generator
from pensionopt.solvers.settings import SolverSettings
from pensionopt.trees.tree import ScenarioTree

_FIRST_STREAM, _OTHERS_STREAM = 1_000_000, 999_998  # past those of the re-drawn trees
_OTHER_OUTCOMES = 1000

_RELAXED = "the rules could not all be met at {}. There the fund kept those that it could, its weight rules first"
_CAPPED = "`max_top_up` was less than the funding rules needed at {}"
_STUCK = "no plan existed, or no tree could be drawn, at {}. There the fund kept its mix"


class Life:
    """Today's decision is that of `first`. Each later one sees nothing of the path that is still to come."""

    def __init__(self, run: Run, fund: Fund, fan: ScenarioTree, scenarios: Scenarios, first: Plan) -> None:
        assert run.tree.origin.generator is not None
        self._run, self._fund, self._fan, self._scenarios = run, fund, fan, scenarios
        self._generator, count = run.tree.origin.generator, len(scenarios.trading)
        self._hold = np.tile(first.hold[0], (count, 1))
        self._rate, self._hedge = np.full(count, first.rate[0]), np.full(count, first.hedge[0])
        self._top_up = np.append(first.top_up[0], np.zeros(len(fan) - 1))
        self._others: tuple[int, Outcomes] | None = None
        self._troubles: Counter[str] = Counter()

    def live(self) -> Plan:
        for node in progress.track(range(1, len(self._fan)), "Out of sample, node"):
            if self._fund.objective == "cost":
                self._top_up[node] = self._owed_by_the_sponsor(node)
            if node < len(self._hold):
                self._decide(node)
        return Plan(self._scenarios, self._hold, self._rate, self._top_up, self._hedge)

    def cautions(self) -> list[str]:
        totals = dict.fromkeys((_RELAXED, _STUCK), f"{len(self._hold) - 1} decisions")
        totals[_CAPPED] = f"{len(self._fan) - 1} nodes"
        return [f"Out of sample, {what.format(f'{n} of {totals[what]}')}." for what, n in self._troubles.items()]

    def _owed_by_the_sponsor(self, node: int) -> float:
        scenarios, parent, most = self._scenarios, int(self._scenarios.parent[node]), self._fund.max_top_up
        rules = [
            rule
            for rule in self._run.rules
            if not rule.measure.counts_trades and scenarios.stage[node] in rule.stages(scenarios.last)
        ]
        assets = scenarios.gross[node] @ self._hold[parent] + self._cash(node)
        needed = least_top_up(rules, assets, scenarios.liability[node], lambda: self._what_else_after(parent))
        if most is not None and needed > most + ON_THE_LINE * scenarios.size:
            self._troubles[_CAPPED] += 1
        return needed if most is None else min(needed, most)

    def _what_else_after(self, parent: int) -> Outcomes:
        if self._others is None or self._others[0] != parent:
            fan = self._recipe_at(parent).as_fan(_OTHER_OUTCOMES, _OTHERS_STREAM).generate()
            drawn, nodes = Scenarios.of(self._fund, fan, self._run.assets), fan.at(1)
            assets = drawn.gross[nodes] @ self._hold[parent] + (drawn.flow + self._hedge[parent] * drawn.swap)[nodes]
            self._others = parent, (assets, drawn.liability[nodes])
        return self._others[1]

    def _recipe_at(self, node: int) -> Generator:
        return self._generator.continued(self._fan, node, _FIRST_STREAM + node) if node else self._generator

    def _cash(self, node: int) -> float:
        scenarios = self._scenarios
        return float(scenarios.flow[node] + self._hedge[scenarios.parent[node]] * scenarios.swap[node])

    def _decide(self, node: int) -> None:
        scenarios, parent = self._scenarios, self._scenarios.parent[node]
        before = scenarios.gross[node] * self._hold[parent]
        if (plan := self._best_plan(node)) is None:  # the fund may run dry whatever it does
            self._troubles[_STUCK] += 1
            weights = as_weights(self._hold[[parent]])
            self._rate[node], self._hedge[node] = self._rate_range(node)[1], self._hedge[parent]
            self._top_up[node] = max(self._top_up[node], self._most_top_up)
        else:
            weights = as_weights(plan.hold[:1])
            self._rate[node], self._hedge[node], self._top_up[node] = plan.rate[0], plan.hedge[0], plan.top_up[0]
        cash = self._cash(node) + self._top_up[node] + self._rate[node] * scenarios.wage[node]
        self._hold[node] = rebalance(before[None], np.array([cash]), weights, scenarios.costs)[0]

    def _best_plan(self, node: int) -> Plan | None:
        """Under all the rules if they can hold, and else under as many kinds of them as can."""
        scenarios, parent = self._scenarios, self._scenarios.parent[node]
        holdings = dict(zip(self._run.assets, scenarios.gross[node] * self._hold[parent], strict=True))
        swaps = float(self._hedge[parent] * scenarios.swap[node])
        now = self._fund.replace(initial_holdings=holdings, initial_cash=swaps, current_rate=None)
        try:
            ahead = Scenarios.of(now, self._recipe_at(node).generate(), self._run.assets)
        except InputError:  # the path has reached a state that the generator would not start from
            return None
        rules = _from_stage(self._run.rules, int(scenarios.stage[node]), scenarios.last)
        on_trades = [rule for rule in rules if rule.measure.counts_trades]
        on_weights = [rule for rule in rules if rule.measure is Measure.WEIGHTS]
        choices = rules, on_trades, [rule for rule in rules if rule in on_weights or rule not in on_trades], on_weights
        for number, kept in enumerate(choices):
            if kept in choices[:number]:
                continue
            # Where the funding rules are out of reach, the sponsor pays all that it may, and not the least.
            gives_up = any(rule not in kept and rule not in on_trades for rule in rules)
            if plan := self._solve(replace(self._run, rules=kept), now, ahead, node, gives_up):
                self._troubles.update([_RELAXED] * bool(number))
                return plan
        return None

    def _solve(self, run: Run, fund: Fund, ahead: Scenarios, node: int, pays_the_most: bool) -> Plan | None:
        def pin(books: Books) -> None:
            low, high = self._rate_range(node)
            if books.rate and fund._chooses_the_rate:
                books.rate[0].bounds = high if pays_the_most else low, high
            if books.top_up:
                books.top_up[0].setlb(max(self._top_up[node], pays_the_most * self._most_top_up))

        found = optimise(run, fund, ahead, pin)
        if found.solution.status is Status.FAILED and run.settings.name != "auto":
            found = optimise(
                replace(run, settings=SolverSettings(time_limit=run.settings.time_limit)), fund, ahead, pin
            )
        return found.settled().plan

    def _rate_range(self, node: int) -> tuple[float, float]:
        (low, high), step = self._fund._rate_bounds, self._fund.max_rate_change
        last = float(np.clip(self._rate[self._scenarios.parent[node]], low, high))
        return (low, high) if step is None else (max(low, last - step), min(high, last + step))

    @property
    def _most_top_up(self) -> float:
        return self._fund.max_top_up or 0.0 if self._fund.objective == "cost" else 0.0


def _from_stage(rules: Sequence[Rule], stage: int, last: int) -> list[Rule]:
    """The rules as they read when `stage` is today. Today's funding is already settled."""
    shifted = []
    for rule in rules:
        stages = rule.stages(last)
        span = max(stages[0] - stage, 0 if rule.measure.counts_trades else 1), stages[-1] - stage
        if span[0] <= span[1]:
            shifted.append(replace(rule, span=span))
    return shifted
