"""The stochastic program's optimum beside other policies, on its own tree."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pensionopt.arrays import Floats
from pensionopt.evaluation.percentiles import percentiles
from pensionopt.modelling.run import Run, sub_run
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.optimum import Optimum, hold_weights, optimise
from pensionopt.models.alm.plan import Plan
from pensionopt.models.alm.policies import Candidate
from pensionopt.names import listing


def compare(run: Run, best: Optimum, plans: Mapping[str, Plan | None]) -> pd.DataFrame:
    """A policy that cannot be followed has no objective."""
    assert best.plan is not None
    lines = [_line("Optimum", best, best.plan, [])]
    for name, plan in plans.items():
        if plan is None:
            run.warnings.append(
                f'The policy "{name}" cannot be followed: the fund runs dry, or no payments meet the funding rules.'
            )
            lines.append({"policy": name, "breaks": ""})
            continue
        broken = best.broken_rules(plan)
        if broken:
            run.warnings.append(
                f'The policy "{name}" breaks the rule{"s" * (len(broken) > 1)} {listing(broken)}, '
                f"which the optimum must keep.{_when(broken)}"
            )
        lines.append(_line(name, best, plan, list(broken)))
    return pd.DataFrame(lines)[list(lines[0])]


def _when(broken: Mapping[str, float | None]) -> str:
    dates = [f"{name} {f'in year {year:g}' if year else 'today'}" for name, year in broken.items() if year is not None]
    return f" In some scenario it first breaks {listing(dates)}." * bool(dates)


def under_given_weights(run: Run, fund: Fund, candidate: Candidate) -> tuple[Run, Fund, Floats]:
    """The run and the fund in which the sponsor still pays as little as the funding rules allow, and the weights."""
    own = sub_run(run, rules=[rule for rule in run.rules if not rule.measure.counts_trades], customize=None)
    weights = candidate.knots.shares(run.tree.years[:-1]) @ candidate.policy.mixes
    return own, fund.replace(swap_hedge=candidate.policy.hedge), weights


def play(run: Run, best: Optimum, candidate: Candidate) -> Plan | None:
    fund, data = best.fund, best.data
    if not fund._chooses_payments:
        plan = candidate.on(data, fund._rate_bounds[0])
        return None if plan.runs_dry.any() else plan
    own, hedged, weights = under_given_weights(run, fund, candidate)
    found = optimise(own, hedged, data, partial(hold_weights, weights))
    found.solved.settled()
    return found.plan


def _line(name: str, best: Optimum, plan: Plan, broken: list[str]) -> dict[str, Any]:
    leaves = plan.data.tree.leaves
    probability, ratio = plan.data.tree.path_probability[leaves], plan.funding_ratio[leaves]
    known = not np.isnan(ratio).any()
    spread = percentiles(ratio, probability)
    return {
        "policy": name,
        "objective": plan.value(best.fund),
        "p05": spread["p05"] if known else np.nan,
        "p50": spread["p50"] if known else np.nan,
        "underfunding_probability": probability @ plan.below(1)[leaves] if known else np.nan,
        "breaks": ", ".join(broken),
    }
