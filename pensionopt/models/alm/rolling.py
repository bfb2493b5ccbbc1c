"""Out of sample: live through fresh paths, drawing a new tree and solving anew at every stage."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.evaluation.standard_errors import standard_error
from pensionopt.modelling.run import NoAnswer, Run, aside
from pensionopt.models.alm import objectives
from pensionopt.models.alm.analysis import gain
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.optimum import Optimum, optimise
from pensionopt.models.alm.plan import Plan, as_weights, rebalance
from pensionopt.models.alm.policies import Candidate
from pensionopt.models.alm.scenarios import Scenarios
from pensionopt.models.statistics import percentile_table
from pensionopt.results import Result, Status
from pensionopt.rules.rule import Measure, Rule
from pensionopt.trees.tree import ScenarioTree

_FIRST_STREAM = 1_000_000  # past those of the re-drawn trees


def out_of_sample(
    run: Run, best: Optimum, policies: Mapping[str, Candidate]
) -> tuple[dict[str, float], dict[str, pd.DataFrame]]:
    fund, generator = best.books.fund, run.tree._origin.generator
    assert generator is not None and best.plan is not None
    fan = generator._fresh_fan(run.analysis.out_of_sample).generate()
    scenarios = Scenarios.of(fund, fan, run.assets)
    plan, relaxed = _live_through(aside(run, customize=None), fund, fan, scenarios, best.plan)
    if relaxed:
        run.warnings.append(
            f"Out of sample, the rules could not all be met at {relaxed} of {len(plan.hold) - 1} decisions. "
            "There the fund kept only its weight rules."
        )
    if run.customize is not None:
        run.warnings.append("Out of sample, `customize` shaped only today's decision: it speaks of this tree's nodes.")
    plans = {"Solving anew at each stage": plan}
    if fund.objective != "cost":
        plans |= {name: one.on(scenarios, fund._rate_bounds[0]) for name, one in policies.items()}
    lines: list[dict[str, Any]] = []
    own = objectives.by_path(fund, plan)
    for name, played in plans.items():
        if dry := int(played.runs_dry.sum()):
            run.warnings.append(
                f'Out of sample, under "{name}" the fund has run dry at {dry} nodes, so its figures are too kind.'
            )
        by_path = objectives.by_path(fund, played)
        line: dict[str, Any] = {
            "policy": name,
            "objective": by_path.mean(),
            "standard_error": standard_error(fan, by_path),
        }
        with np.errstate(invalid="ignore"):
            lead = gain(fund, own, by_path) if lines else np.full(len(own), np.nan)
            for key, values in ({"lead": lead} | _chances(played)).items():
                line |= {key: values.mean(), f"{key}_standard_error": standard_error(fan, values)}
        lines.append(line)
    ratios = plan.funding_ratio[fan._paths()]
    known = ~np.isnan(ratios).any(axis=1)
    tables = {"out_of_sample": pd.DataFrame(lines)}
    if known.any():
        tables["out_of_sample_funding"] = percentile_table(fan.years[known], ratios[known])
    metrics = {
        f"out_of_sample_{key}": value for key, value in lines[0].items() if not key.startswith(("policy", "lead"))
    }
    return metrics, tables


def _chances(plan: Plan) -> dict[str, Floats]:
    """For each path, 1 if it ends underfunded and 1 if it ever is. NaN where the tree gives no liability."""
    liability, leaves = plan.scenarios.liability, plan.scenarios.leaves
    return {
        "underfunding_probability": plan.below(1)[leaves] + 0 * liability[-1],
        "ever_underfunded_probability": plan.ever_underfunded + 0 * liability[1:].sum(),
    }


def _live_through(run: Run, fund: Fund, fan: ScenarioTree, scenarios: Scenarios, first: Plan) -> tuple[Plan, int]:
    """The plan on the fan, and the number of decisions at which the rules had to give."""
    generator = run.tree._origin.generator
    assert generator is not None
    hold = np.tile(first.hold[0], (len(scenarios.trading), 1))
    rate, top_up = np.full(len(hold), first.rate[0]), np.zeros(len(fan))
    hedge = np.full(len(hold), first.hedge[0])
    top_up[0], relaxed = first.top_up[0], 0
    for node in progress.track(scenarios.trading[1:], "Out of sample, decision"):
        parent, stage = scenarios.parent[node], int(scenarios.stage[node])
        before = scenarios.gross[node] * hold[parent]
        swaps = float(hedge[parent] * scenarios.swap[node])
        now = fund.replace(initial_holdings=dict(zip(run.assets, before, strict=True)), initial_cash=swaps)
        if fund._chooses_the_rate:
            now = now.replace(current_rate=float(np.clip(rate[parent], *fund.contribution_bounds)))
        ahead = Scenarios.of(now, generator._continued(fan, node, _FIRST_STREAM + node).generate(), run.assets)
        rules = _from_stage(run.rules, stage, scenarios.last, fund)
        plan = _decide(replace(run, rules=rules), now, ahead)
        if plan is None:
            relaxed += 1
            plan = _decide(replace(run, rules=[rule for rule in rules if rule.measure is Measure.WEIGHTS]), now, ahead)
        if plan is None:  # the fund may run dry whatever it does, so it keeps its mix
            weights, rate[node], hedge[node] = first.weights[:1], rate[parent], hedge[parent]
        else:
            weights = as_weights(plan.hold[:1])
            rate[node], hedge[node], top_up[node] = plan.rate[0], plan.hedge[0], plan.top_up[0]
        cash = scenarios.flow[[node]] + swaps + top_up[node] + rate[node] * scenarios.wage[node]
        hold[node] = rebalance(before[None], cash, weights, scenarios.costs)[0]
    if fund.objective == "cost":
        floors = [
            r.limits[0].value
            for r in run.rules
            if r.measure is Measure.FUNDING_RATIO and scenarios.last in r.stages(scenarios.last)
        ]
        if floors:
            lacking = max(floors) * scenarios.liability - Plan(scenarios, hold, rate, top_up, hedge).assets
            top_up[scenarios.leaves] = np.clip(lacking[scenarios.leaves], 0, fund.max_top_up)
    return Plan(scenarios, hold, rate, top_up, hedge), relaxed


def _decide(run: Run, fund: Fund, scenarios: Scenarios) -> Plan | None:
    """None if the problem is infeasible. Any other failure must not pass for a decision."""
    found = optimise(run, fund, scenarios)
    if found.plan is None and found.solution.status is not Status.INFEASIBLE:
        message = f"The out-of-sample run stopped. {found.solution.message} Remove `out_of_sample` to see the optimum."
        raise NoAnswer(Result(found.solution.status, message, solver=found.solution.solver))
    return found.plan


def _from_stage(rules: Sequence[Rule], stage: int, last: int, fund: Fund) -> list[Rule]:
    """The rules as they read when `stage` is today. Today's funding can be mended only by a top-up."""
    shifted = []
    for rule in rules:
        stages = rule.stages(last)
        applies_today = rule.measure.counts_trades or (
            rule.measure is Measure.FUNDING_RATIO and fund.objective == "cost"
        )
        span = max(stages[0] - stage, 0 if applies_today else 1), stages[-1] - stage
        if span[0] <= span[1]:
            shifted.append(replace(rule, span=span))
    return shifted
