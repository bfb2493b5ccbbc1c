"""The steps of a solve under `policy = "tree"`."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.evaluation.information import information_values
from pensionopt.evaluation.redraws import Answer, redraw
from pensionopt.evaluation.unseen import fresh_fan
from pensionopt.modelling.rules.rule import Rule
from pensionopt.modelling.run import NoAnswer, Run, sub_run
from pensionopt.models.alm import analysis, cautions, comparison, first_period, optimum, outcomes, policies, rolling
from pensionopt.models.alm.data import FundData
from pensionopt.models.alm.fund import Fund, gain
from pensionopt.models.alm.paths.sample import Sample
from pensionopt.models.alm.plan import Plan
from pensionopt.models.alm.presentation import presented
from pensionopt.models.alm.risks import GIVEN, TODAY
from pensionopt.models.alm.steering import SearchedPolicy
from pensionopt.results import Result, Status
from pensionopt.trees.tree import ScenarioTree

_LEAST_SECONDS = 10.0
_SEARCHED_PATHS, _THEIR_LOT = 10_000, 999_999  # apart from the fresh paths and the re-drawn trees


def solve(run: Run, fund: Fund, data: FundData, rivals: Mapping[str, Floats | SearchedPolicy]) -> Result:
    best, goal = optimum.optimise(run, fund, data), fund._goal
    if (ended := best.solved.solution).status is Status.UNBOUNDED and fund._is_charged:
        message = "Top-ups earn more than they are charged, without end. Give `max_top_up`, or raise `payment_weight`."
        raise NoAnswer(Result(ended.status, message, solver=ended.solver))
    measured = best.solved if best.plan is None else best.at(best.plan)
    solution, plan = measured.accept(run, lambda: optimum.where_it_runs_dry(run, fund, data)), best.plan
    assert plan is not None
    objective, cure = plan.value(fund), "Check that the objective's `reward` and `by_path` agree."
    size = goal.size(data.size) + abs(fund._charge) * data.size
    run.confirm(solution, objective, size, "Try another solver." if isinstance(fund.objective, str) else cure)
    analysis.price_probability_rules(run, partial(_gain_under, run, best, max(_LEAST_SECONDS, 3 * run.timing["solve"])))
    tables = outcomes.tables(fund, plan)
    metrics = outcomes.metrics(fund, plan, tables["stages"]) | information_values(run, best.program, best.solved)
    others, played = dict[str, policies.Candidate](), dict[str, Plan | None]()
    with run.optional("The comparison with other policies"):
        sample, starts = _sample_to_search(run, fund, rivals), policies.known_starts(data, rivals)
        others = policies.candidates(run, fund, data, rivals, plan.hedge[0], sample, starts)
        played = {name: comparison.play(run, best, one) for name, one in others.items()}
        if others:
            tables["policies"] = comparison.compare(run, best, played)
            tables |= policies.searched_mixes(run, others, rivals)
        if GIVEN in others:
            theirs = tables["policies"]["objective"].iloc[1]
            metrics |= {"portfolio_objective": theirs, "gain_over_portfolio": gain(fund, objective, theirs)}
    run.warnings += cautions.parked_nodes(run, plan)
    others |= policies.todays_policy(rivals, plan.hedge[0], data)
    if run.analysis.redraws:
        metrics |= redraw(run, _in_short(best), partial(_on_other_trees, run, fund), "weight")
    if run.analysis.out_of_sample:
        with run.optional("The out-of-sample run"):
            if fund._chooses_payments and TODAY in others:  # its payments take a solve, so only when asked for
                played[TODAY] = comparison.play(run, best, others[TODAY])
            achieved, more = rolling.out_of_sample(run, best, others, played)
            metrics, tables = metrics | achieved, tables | more
    if "out_of_sample" not in tables:
        tables |= outcomes.over_time(fund, {"Optimum": plan})
    todays_weights = policies.weights_beside(others)
    with run.optional("The test on fresh first periods"):
        metrics |= first_period.judge(run, fund, plan, todays_weights, played)
    is_convex = goal.is_concave and run.customize is None and not best.solved.compiled.program.curved_rows.any()
    status = Status.OPTIMAL if is_convex else solution.status
    decision = dict(zip(run.assets, plan.hold[0], strict=True))
    result = Result(status, "", objective, decision, metrics, tables, solver=solution.solver)
    return presented(run, fund, result, todays_weights)


def _on_other_trees(run: Run, fund: Fund, trees: Sequence[ScenarioTree]) -> list[Answer]:
    each = [FundData.of(fund, tree, run.assets) for tree in trees]
    if len(each) == 1:
        return [_in_short(optimum.optimise(sub_run(run), fund, each[0]))]
    found, answers = optimum.optimise(sub_run(run), fund, FundData.forest(each)), []
    for number, (status, data) in enumerate(zip(found.solved.statuses, each, strict=True)):
        if found.plan is None or not status.solved:
            answers.append(Answer(status))
            continue
        plan = found.plan.in_tree(number, data)
        answers.append(Answer(status, plan.value(fund), dict(zip(data.assets, plan.weights[0], strict=True))))
    return answers


def _in_short(found: optimum.Optimum) -> Answer:
    weights = None if found.plan is None else dict(zip(found.data.assets, found.plan.weights[0], strict=True))
    return Answer(found.solved.solution.status, found.value, weights)


def _gain_under(run: Run, best: optimum.Optimum, patience: float, _: Rule, rules: list[Rule]) -> float:
    """NaN if the solve takes longer than `patience` seconds."""
    settings = run.settings.replace(time_limit=min(run.settings.time_limit or np.inf, run.timing["solve"] + patience))
    value = optimum.optimise(sub_run(run, rules=rules, settings=settings), best.fund, best.data, break_ties=False).value
    gained = np.nan if value is None or best.value is None else best.program.sign * (best.value - value)
    return 0.0 if gained < 1e-7 * best.fund._goal.size(best.data.size) else gained


def _sample_to_search(run: Run, fund: Fund, rivals: Mapping[str, Floats | SearchedPolicy]) -> Sample | None:
    """A policy on paths does not need a tree, so it gets many paths of its own where a generator can draw them."""
    if not any(isinstance(rival, SearchedPolicy) for rival in rivals.values()):
        return None
    return Sample.of(fund, fresh_fan(run.tree, _SEARCHED_PATHS, _THEIR_LOT) or run.tree, run.assets)
