"""The steps of a solve under `policy = "tree"`."""

from collections.abc import Mapping

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.evaluation.unseen import fresh_fan
from pensionopt.modelling.run import Run, sub_run
from pensionopt.models.alm import analysis, comparison, limits, optimum, outcomes, policies, rolling
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.paths.sample import Sample
from pensionopt.models.alm.presentation import present
from pensionopt.models.alm.scenarios import Scenarios
from pensionopt.models.alm.steering import SearchedPolicy
from pensionopt.results import Result, Status
from pensionopt.trees.tree import ScenarioTree

_SEARCHED_PATHS, _THEIR_LOT = 10_000, 999_999  # apart from the fresh paths and the re-drawn trees


def solve(run: Run, fund: Fund, scenarios: Scenarios, rivals: Mapping[str, Floats | SearchedPolicy]) -> Result:
    best = optimum.optimise(run, fund, scenarios)
    if best.plan is not None and run.rules:
        limits.measure_against(best.books, best.plan)
    solution = run.accept(
        best.compiled, best.solution, lambda: optimum.where_it_runs_dry(fund, scenarios, run.time_left())
    )
    plan, objective = best.plan, best.value
    assert plan is not None and objective is not None
    run.confirm(
        solution, objective, 1.0 if fund.objective == "utility" else scenarios.size * max(1, fund.shortfall_penalty)
    )
    if run.rules:
        with run.optional("The price of the rules on probabilities"):
            analysis.price_probability_rules(run, best, run.tables["rules"])
    tables = outcomes.tables(fund, plan)
    metrics = outcomes.metrics(fund, plan, tables["stages"]) | analysis.information_values(run, best)
    others: dict[str, policies.Candidate] = {}
    with run.optional("The comparison with other policies"):
        others = policies.candidates(run, fund, scenarios, rivals, plan.hedge[0], _sample_to_search(run, fund, rivals))
        if others:
            tables["policies"] = comparison.compare(run, best, others)
            tables |= policies.searched_mixes(run, others, rivals)
        if policies.GIVEN in others:
            theirs = tables["policies"]["objective"].iloc[1]
            metrics |= {"portfolio_objective": theirs, "gain_over_portfolio": analysis.gain(fund, objective, theirs)}

    def solve_on(tree: ScenarioTree) -> analysis.Redrawn:
        found = optimum.optimise(sub_run(run), fund, Scenarios.of(fund, tree, run.assets))
        weights = np.full(len(run.assets), np.nan) if found.plan is None else found.plan.weights[0]
        return found.solution.status, found.value, weights

    if run.analysis.redraws:
        with run.optional("The spread over re-drawn trees"):
            spread, tables["redraws"] = analysis.redraw(run, (solution.status, objective, plan.weights[0]), solve_on)
            metrics |= spread
    if run.analysis.out_of_sample:
        with run.optional("The out-of-sample run"):
            achieved, more = rolling.out_of_sample(run, best, others)
            metrics, tables = metrics | achieved, tables | more
    return Result(
        # The utility is concave, so its local optimum is global; the user's own Pyomo may not be.
        Status.OPTIMAL if run.customize is None else solution.status,
        outcomes.sentence(fund, plan, metrics),
        objective,
        dict(zip(run.assets, plan.hold[0], strict=True)),
        metrics,
        tables,
        solver=solution.solver,
        presentation=present(fund, run.assets, tables),
    )


def _sample_to_search(run: Run, fund: Fund, rivals: Mapping[str, Floats | SearchedPolicy]) -> Sample | None:
    """A policy on paths does not need a tree, so it gets many paths of its own where a generator can draw them."""
    if not any(isinstance(rival, SearchedPolicy) for rival in rivals.values()):
        return None
    return Sample.of(fund, fresh_fan(run.tree, _SEARCHED_PATHS, _THEIR_LOT) or run.tree, run.assets)
