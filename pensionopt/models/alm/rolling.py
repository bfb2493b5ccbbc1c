"""Out of sample: how the stochastic program, solved anew at every stage, and other policies do on fresh paths."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pensionopt.arrays import Floats
from pensionopt.evaluation.percentiles import percentile_table
from pensionopt.evaluation.rolling import RollingHorizon
from pensionopt.evaluation.standard_errors import standard_error
from pensionopt.modelling.run import Run
from pensionopt.models.alm.data import FundData
from pensionopt.models.alm.fund import gain
from pensionopt.models.alm.optimum import Optimum
from pensionopt.models.alm.plan import Plan
from pensionopt.models.alm.policies import Candidate
from pensionopt.models.alm.re_solving import Life


def out_of_sample(
    run: Run, best: Optimum, policies: Mapping[str, Candidate]
) -> tuple[dict[str, float], dict[str, pd.DataFrame]]:
    fund, horizon = best.fund, RollingHorizon(run, run.analysis.out_of_sample)
    fan, data = horizon.fan, FundData.of(fund, horizon.fan, run.assets)
    assert best.plan is not None
    plan = Life(horizon, fund, data, best.plan).live()
    plans = {"Solving anew at each stage": plan}
    if not fund._chooses_payments:
        plans |= {name: one.on(data, fund._rate_bounds[0]) for name, one in policies.items()}
    # A nested objective values each node's children, and a fresh path's node has only one.
    measurable = np.nan if fund._goal.risk else 1.0
    if fund._goal.risk:
        run.warnings.append(f'Out of sample, objective = "{fund._goal.name}" has no value. Judge by the chances.')
    lines: list[dict[str, Any]] = []
    own = measurable * plan.by_path(fund)
    for name, played in plans.items():
        if dry := int(played.runs_dry.sum()):
            run.warnings.append(
                f'Out of sample, under "{name}" the fund has run dry at {dry} nodes, so its figures are too kind.'
            )
        by_path = measurable * played.by_path(fund)
        line: dict[str, Any] = {
            "policy": name,
            "objective": by_path.mean(),
            "standard_error": standard_error(by_path, fan),
        }
        with np.errstate(invalid="ignore"):
            lead = gain(fund, own, by_path) if lines else np.full(len(own), np.nan)
            for key, values in ({"lead": lead} | _chances(played)).items():
                line |= {key: values.mean(), f"{key}_standard_error": standard_error(values, fan)}
        lines.append(line)
    ratios = plan.funding_ratio[fan.paths()]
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
    liability, leaves = plan.data.liability, plan.data.tree.leaves
    return {
        "underfunding_probability": plan.below(1)[leaves] + 0 * liability[-1],
        "ever_underfunded_probability": plan.ever_underfunded + 0 * liability[1:].sum(),
    }
