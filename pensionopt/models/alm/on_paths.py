"""The steps of a solve under a policy on paths: split off unseen paths, search, project, and judge."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.evaluation.redraws import Answer, redraw
from pensionopt.evaluation.unseen import fresh_fan, fresh_first_periods, picked_at_random
from pensionopt.modelling.multistart import Points
from pensionopt.modelling.rules.rule import Rule
from pensionopt.modelling.run import NoAnswer, Run, sub_run
from pensionopt.models.alm import analysis, measures, path_outcomes, policies
from pensionopt.models.alm.data import FundData
from pensionopt.models.alm.fund import Fund, gain
from pensionopt.models.alm.path_outcomes import Courses
from pensionopt.models.alm.paths import limits
from pensionopt.models.alm.paths.projection import Projection, project
from pensionopt.models.alm.paths.sample import Sample, bytes_per_path
from pensionopt.models.alm.paths.search import PolicySearch
from pensionopt.models.alm.policies import Candidate
from pensionopt.models.alm.presentation import presented
from pensionopt.models.alm.risks import FIRST, GIVEN, risk_metrics
from pensionopt.models.alm.steering import SearchedPolicy
from pensionopt.parameters import parameter_error
from pensionopt.results import UNSEEN, Result, SolverReport, Status
from pensionopt.trees.tree import ScenarioTree

BEST = "Best policy found"

_FRESH_PATHS, _LOT_BYTES = 10_000, 400e6
_HOLDOUT, _HOLD_OUT_FROM = 0.3, 200


def solve(run: Run, fund: Fund, data: FundData, rivals: Mapping[str, Floats | SearchedPolicy]) -> Result:
    seen, held_out = _split(run, fund, Sample.of(fund, run.tree, run.assets), rivals)
    starts = policies.known_starts(data, rivals)
    if fund.policy == "given":
        mixes = rivals[GIVEN]
        assert not isinstance(mixes, SearchedPolicy)
        found, solver = (
            {GIVEN: policies.as_given(mixes, fund._hedge_bounds[0], data)},
            SolverReport("none"),
        )
    else:
        best, solver = _search(run, fund, data, seen, starts)
        found = {BEST: best}
    own = next(iter(found.values()))
    others = {name: rival for name, rival in rivals.items() if name not in found}
    with run.optional("The comparison with other policies"):
        found |= policies.candidates(run, fund, data, others, own.policy.hedge, seen, starts)
    projected = {name: project(seen, one.policy) for name, one in found.items()}
    found |= policies.todays_policy(rivals, own.policy.hedge, data)
    unseen: dict[str, Projection] = {}
    with run.optional("The test on unseen paths"):
        unseen = _on_unseen_paths(run, fund, found, held_out)
    courses = Courses(found, projected, unseen)
    run.tables |= policies.searched_mixes(run, {name: found[name] for name in others if name in found}, others)
    result = replace(path_outcomes.describe(run, fund, seen, courses), solver=solver)
    if not unseen and seen.owes[1]:
        with run.optional("The test on fresh first periods"):
            result.metrics.update(_on_fresh_first_periods(run, fund, found))
    if run.analysis.redraws:
        total = sum(result.decision.values()) or 1
        first = Answer(
            result.status,
            run.own_figures.get("objective", result.objective),
            {a: held / total for a, held in result.decision.items()},
        )
        result.metrics.update(
            redraw(run, first, lambda trees: [_redrawn(run, fund, one, own, starts) for one in trees], "weight")
        )
    return presented(run, fund, result, policies.weights_beside(dict(list(found.items())[1:])))


def _split(
    run: Run, fund: Fund, sample: Sample, rivals: Mapping[str, Floats | SearchedPolicy]
) -> tuple[Sample, Sample | None]:
    """The paths to search, and those of a file that are kept from the search."""
    share, draws = run.analysis.holdout, len(np.unique(sample.draws))
    searches = fund.policy != "given" or any(isinstance(rival, SearchedPolicy) for rival in rivals.values())
    if share is None and run.tree.origin.generator is None and draws >= _HOLD_OUT_FROM:
        share = _HOLDOUT
    if run.analysis.holdout and not searches:
        run.warnings.append('policy = "given" searches nothing, so it does not use `holdout`.')
    if not (share and searches):
        return sample, None
    if not 2 <= (count := round(share * draws)) < draws:
        raise parameter_error(
            "analysis.holdout",
            f"{share:.0%} of {draws:,} independent paths leaves too few on one side. Give more paths, or make it 0.",
        )
    kept = picked_at_random(sample.draws, count)
    return sample.part(~kept), sample.part(kept)


def _search(run: Run, fund: Fund, data: FundData, sample: Sample, starts: Points) -> tuple[Candidate, SolverReport]:
    knots = policies.knots_of(fund, data)
    search = PolicySearch(run, fund, knots, sample)
    policy, end = search.best(starts)
    if "rules" in run.tables:
        table, figures = run.tables["rules"], search.figures
        table["shadow_price"] *= fund._goal.per_unit_climbed(figures.climbed(end.point))
        for rule in (rule for rule in run.rules if rule.measure is measures.PROBABILITY):
            room = limits.compliance(rule, figures.course(end.point), knots, policy.mixes, run.assets).headroom
            table.loc[(table["rule"] == rule.name) & ~table["binds"], "headroom"] = max(room, 0)
        binding, reached = set(table["rule"][table["binds"]]), figures.exact_objective(end.point)

        def gain_under(rule: Rule, rules: list[Rule]) -> float:
            if rule.name not in binding:
                return 0.0
            other = PolicySearch(sub_run(run, rules=rules), fund, knots, figures.sample).climb_on_all_paths(end.point)
            return float(np.maximum(gain(fund, other.score, end.score if run.own_figures else reached), 0))

        analysis.price_probability_rules(run, gain_under)
    return Candidate(knots, policy), end.solution.solver


def _on_unseen_paths(
    run: Run, fund: Fund, found: Mapping[str, Candidate], held_out: Sample | None
) -> dict[str, Projection]:
    """Every policy on the same paths. Fresh ones are drawn in lots, so that their number does not set the memory."""
    if held_out is not None:
        return {name: project(held_out, one.policy) for name, one in found.items()}
    wanted = _FRESH_PATHS if run.analysis.out_of_sample is None else run.analysis.out_of_sample
    lots = int(np.ceil(wanted * bytes_per_path(fund, run.tree, len(run.assets)) / _LOT_BYTES))
    courses: dict[str, list[Projection]] = {name: [] for name in found}
    for lot in progress.track(range(lots), "Judging on fresh paths, lot"):
        if (fan := fresh_fan(run.tree, wanted // lots + (lot < wanted % lots), lot)) is None:
            return {}
        sample = Sample.of(fund, fan, run.assets)
        for name, one in found.items():
            courses[name].append(project(sample, one.policy))
    return {name: Projection.joined(parts) for name, parts in courses.items() if parts}


def _on_fresh_first_periods(run: Run, fund: Fund, found: Mapping[str, Candidate]) -> dict[str, float]:
    if (fan := fresh_first_periods(run.tree)) is None:
        return {}
    sample = Sample.of(fund, fan, run.assets)
    courses = [project(sample, one.policy) for one in found.values()]
    short = {name: {FIRST: 1.0 * course.below(1)[1]} for name, course in zip(found, courses, strict=True)}
    return risk_metrics(short, courses[0].mean, courses[0].standard_error) | {f"{UNSEEN}first_periods": len(sample)}


def _redrawn(run: Run, fund: Fund, tree: ScenarioTree, own: Candidate, starts: Points) -> Answer:
    sample, policy = Sample.of(fund, tree, run.assets), own.policy
    if fund.policy == "given":
        status, value = Status.EVALUATED, float(fund._goal.by_path(project(sample, policy)) @ sample.probability)
    else:
        try:
            policy, end = PolicySearch(sub_run(run), fund, own.knots, sample).best(starts)
        except NoAnswer as stop:
            return Answer(stop.result.status)
        status, value = Status.LOCALLY_OPTIMAL, end.score
    return Answer(status, value, dict(zip(run.assets, own.knots.todays_shares @ policy.mixes, strict=True)))
