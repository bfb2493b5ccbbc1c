"""The ALM problem: what it needs of a tree, and the steps of its solve."""

from typing import Any, ClassVar

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.modelling.portfolios import by_asset
from pensionopt.modelling.run import Run
from pensionopt.models.alm import analysis, limits, optimum, outcomes, policies, rolling
from pensionopt.models.alm.fund import USED_BY, Fund
from pensionopt.models.alm.policies import Policy
from pensionopt.models.alm.presentation import present
from pensionopt.models.alm.scenarios import Scenarios
from pensionopt.models.problem import Standing, TreeProblem
from pensionopt.models.shocks import Impact, Settings
from pensionopt.names import listing
from pensionopt.parameters import Parameters, fault
from pensionopt.results import Result, Status
from pensionopt.rules.rule import Measure, Rule

_GIVEN = "Given policy"


class ALM(TreeProblem, Fund):
    """A multistage stochastic program for a fund that trades, pays benefits and must cover a liability."""

    _name: ClassVar[str] = "alm"
    _analysis: ClassVar[type[Parameters]] = analysis.Analysis
    _measures: ClassVar[frozenset[Measure]] = frozenset(Measure)

    portfolio: Policy | None = None
    """A policy to judge beside the optimum: weights, a list of them with one for each stage, or `"current"`."""

    def _check(self, run: Run) -> None:
        tree = run.tree
        self._refuse_fan(run)
        self._check_liability(run)
        self._check_sponsor(run)
        scenarios = Scenarios.of(self, tree, run.assets)
        if not (scenarios.holdings.any() or scenarios.flow.max() > 0 or self.objective == "cost"):
            raise fault("initial_holdings", "the fund has no money. Give `initial_holdings` or `initial_cash`.")
        self._policies(run, scenarios)
        analysis.check_generator(run)
        if idle := [key for key in self._unused_keys() if key in self.model_fields_set]:
            run.warnings.append(f'objective = "{self.objective}" does not use {listing(idle)}.')
        run.warnings += _likely_slips(run, scenarios)
        if tree.scenarios > 1 and len(lone := np.flatnonzero(tree._child_count == 1)):
            run.warnings.append(
                f"{tree._place(lone[0])} has one child, so its decision sees the future and flatters the plan. "
                f"{len(lone):,} of the nodes are like that; give each at least two children."
            )
        for rule in run.rules:
            if rule.measure is Measure.PROBABILITY:
                run.warnings += _coarse_limit(run, rule)
        self._warn_of_arbitrage(run)

    def _build(self, run: Run) -> Any:
        return optimum.build(self, Scenarios.of(self, run.tree, run.assets), run.rules).model

    def _solve(self, run: Run) -> Result:
        scenarios = Scenarios.of(self, run.tree, run.assets)
        best = optimum.optimise(run, self, scenarios)
        if best.plan is not None and run.rules:
            limits.measure_against(best.books, best.plan)
        solution = run.accept(
            best.compiled, best.solution, lambda: optimum.where_it_runs_dry(self, scenarios, run.time_left())
        )
        plan, objective = best.plan, best.value
        assert plan is not None and objective is not None
        run.confirm(
            solution, objective, 1.0 if self.objective == "utility" else scenarios.size * max(1, self.shortfall_penalty)
        )
        if run.rules:
            analysis.price_probability_rules(run, best, run.tables["rules"])
        tables = outcomes.tables(self, plan, run.tree)
        metrics = outcomes.metrics(self, plan, tables["stages"]) | analysis.information_values(run, best)
        if given := self._policies(run, scenarios):
            tables["policies"] = policies.compare(run, best, given)
        if self.portfolio is not None:
            theirs = tables["policies"]["objective"].iloc[1]
            metrics |= {"portfolio_objective": theirs, "gain_over_portfolio": analysis.gain(self, objective, theirs)}
        if run.analysis.redraws:
            spread, tables["redraws"] = analysis.redraw(run, best)
            metrics |= spread
        if run.analysis.out_of_sample:
            achieved, more = rolling.out_of_sample(run, best, given)
            metrics, tables = metrics | achieved, tables | more
        return Result(
            # The utility is concave, so its local optimum is global; the user's own Pyomo may not be.
            Status.OPTIMAL if run.customize is None else solution.status,
            outcomes.sentence(self, plan, metrics),
            objective,
            dict(zip(run.assets, plan.hold[0], strict=True)),
            metrics,
            tables,
            solver=solution.solver,
            presentation=present(self, run.assets, tables),
        )

    @property
    def _minimises(self) -> bool:
        return self.objective == "cost"

    @property
    def _weakness(self) -> tuple[str, int]:
        return ("objective", 1) if self._minimises else ("metrics.expected_funding_ratio", -1)

    def _unused_keys(self) -> list[str]:
        return [key for objective, keys in USED_BY.items() if objective != self.objective for key in keys]

    def _shocked(self, run: Run, impact: Impact) -> Settings:
        settings, factors = impact.on_tree(run.tree), impact.values_on(run.tree)
        if np.ptp(factors) and self.initial_cash and not self.initial_holdings:
            raise InputError("the fund holds nothing yet, so no asset's fall touches it. Give `initial_holdings`.")
        held = by_asset(self.initial_holdings, run.assets, "initial_holdings") * factors
        cash = self.initial_cash * (1 + impact.take("fund_value"))
        return settings | {"initial_holdings": dict(zip(run.assets, held.tolist(), strict=True)), "initial_cash": cash}

    def _holding(self, weights: dict[str, float]) -> Settings:
        total = sum(self.initial_holdings.values())
        return {"portfolio": weights, "initial_holdings": {asset: total * weight for asset, weight in weights.items()}}

    def _standing(self, result: Result) -> Standing | None:
        if "portfolio_objective" not in result.metrics:
            return None
        size = None if self.objective == "utility" else sum(self.initial_holdings.values()) + self.initial_cash
        return Standing(result.metrics["portfolio_objective"], result.metrics["gain_over_portfolio"], size)

    def _policies(self, run: Run, scenarios: Scenarios) -> dict[str, Floats]:
        given = (
            {}
            if self.portfolio is None
            else {_GIVEN: policies.weights_by_stage(self.portfolio, scenarios, "portfolio")}
        )
        for name, policy in run.analysis.policies.items():
            given.setdefault(name, policies.weights_by_stage(policy, scenarios, f"analysis.policies.{name}"))
        return given

    def _check_liability(self, run: Run) -> None:
        """The liability must be there at each stage that uses it, and positive where it is divided by."""
        tree, last = run.tree, run.tree.stages
        uses = [
            (rule.stages(last), f"the rule {rule.name} uses it", rule.measure is Measure.CVAR)
            for rule in run.rules
            if not rule.measure.counts_trades
        ]
        if self.objective != "cost":
            first = 1 if self.objective == "surplus" and self.interim_penalty else last
            uses.append((range(first, last + 1), "the objective uses it", self.objective == "utility"))
        for stages, why, divides in uses:
            nodes = slice(tree.at(stages[0]).start, tree.at(stages[-1]).stop)
            values = tree._required("liability", why, nodes)[nodes]
            if (wrong := values <= 0 if divides else values < 0).any():
                place = tree._place(nodes.start + int(wrong.argmax()))
                raise InputError(
                    f"{place}: the liability is {values[wrong.argmax()]:g}, and {why}. Give a positive amount."
                )
        if "benefit" in tree.series and (negative := tree.series["benefit"] < 0).any():
            run.warnings.append(
                f"{tree._place(int(negative.argmax()))} has a negative benefit, which counts as money coming in."
            )

    def _check_sponsor(self, run: Run) -> None:
        if self.objective != "cost":
            return
        tree = run.tree
        if "wage" in tree.series or {"contribution_bounds", "max_rate_change", "current_rate"} & self.model_fields_set:
            tree._required("wage", "the contribution rate is a share of it", slice(tree.at(tree.stages).start))
        if self.current_rate is not None and self.max_rate_change is None:
            run.warnings.append("`current_rate` has no effect without `max_rate_change`.")
        if all(rule.measure.counts_trades for rule in run.rules):
            run.warnings.append(
                "No rule asks for any funding, so the sponsor pays only to keep the fund from running dry. Add one, "
                'such as "funding_ratio >= 105%".'
            )


def _likely_slips(run: Run, scenarios: Scenarios) -> list[str]:
    """Inputs that are allowed, and seldom meant."""
    slips, money = [], scenarios.holdings.sum() + scenarios.flow[0]
    if scenarios.costs.max() >= 0.1:
        slips.append(
            f"Each trade loses up to {scenarios.costs.max():.0%}. For {scenarios.costs.max():g} per cent, "
            f'write "{scenarios.costs.max():g}%".'
        )
    owed = np.nan_to_num(scenarios.liability[scenarios.leaves]).max()
    if money > 0 and owed > 0 and not 0.005 < money / owed < 200:
        slips.append(
            f"The fund has {money:,.4g}, and owes up to {owed:,.4g}. Check that both are in one unit of money."
        )
    for rule in run.rules:
        if rule.measure is Measure.CVAR and (level := rule.level or 0) < 0.5:
            slips.append(
                f"The rule {rule.name} limits the mean of the worst {1 - level:.0%}. For the worst {level:.0%}, "
                f"write cvar({1 - level:.0%})."
            )
    return slips


def _coarse_limit(run: Run, rule: Rule) -> list[str]:
    tree, stages = run.tree, rule.stages(run.tree.stages)
    chances = tree.probability[tree.at(stages[0]).start : tree.at(stages[-1]).stop]
    likelier = int((chances > rule.limits[0].value + 1e-9).sum())
    if not likelier:
        return []
    which = (
        "every child's probability"
        if likelier == len(chances)
        else f"the probability of {likelier:,} of the {len(chances):,} children"
    )
    return [
        f"The limit of the rule {rule.name} is below {which}, so for them it is a hard floor. "
        "A finer limit needs more branches."
    ]
