"""Given policies beside the optimum: today's mix, any fixed mix, or a glide path."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from pensionopt.arrays import Floats
from pensionopt.modelling.portfolios import by_asset
from pensionopt.modelling.run import Run
from pensionopt.models.alm import limits, objectives
from pensionopt.models.alm.optimum import Optimum, aside, optimise, pin_weights
from pensionopt.models.alm.plan import Plan, follow
from pensionopt.models.alm.scenarios import Scenarios
from pensionopt.models.statistics import percentiles
from pensionopt.names import listing
from pensionopt.parameters import Weights, fault

Policy = Literal["current"] | Weights | tuple[Weights, ...]


def weights_by_stage(policy: Policy, scenarios: Scenarios, key: str) -> Floats:
    if isinstance(policy, str):
        if not scenarios.holdings.any():
            raise fault(key, '"current" is the mix of `initial_holdings`, and there are none. Give weights instead.')
        return np.tile(scenarios.holdings / scenarios.holdings.sum(), (scenarios.last, 1))
    mixes = [policy] * scenarios.last if isinstance(policy, dict) else policy
    if len(mixes) != scenarios.last:
        raise fault(
            key,
            f"it has {len(mixes)} mixes. Give one, or {scenarios.last}: one for each stage at which the fund trades.",
        )
    return np.array([by_asset(mix, scenarios.assets, key) for mix in mixes])


def compare(run: Run, best: Optimum, policies: Mapping[str, Floats]) -> pd.DataFrame:
    """The optimum and each policy, on the same tree. A policy that cannot be followed has no objective."""
    assert best.plan is not None
    lines = [_line("Optimum", best, best.plan, [])]
    for name, weights in policies.items():
        plan = _play(run, best, weights[best.plan.scenarios.stage[best.plan.scenarios.trading]])
        if plan is None:
            run.warnings.append(
                f'The policy "{name}" cannot be followed: the fund runs dry, or no payments meet the funding rules.'
            )
            lines.append({"policy": name, "breaks": ""})
            continue
        broken = limits.broken_rules(best.books, plan)
        if broken:
            run.warnings.append(
                f'The policy "{name}" breaks the rule{"s" * (len(broken) > 1)} {listing(broken)}, '
                "which the optimum must keep."
            )
        lines.append(_line(name, best, plan, broken))
    return pd.DataFrame(lines)[list(lines[0])]


def _play(run: Run, best: Optimum, weights: Floats) -> Plan | None:
    fund, scenarios = best.books.fund, best.books.scenarios
    if fund.objective != "cost":
        plan = follow(scenarios, weights)
        return None if plan.runs_dry.any() else plan
    # The sponsor still pays as little as the funding rules allow.
    funding_rules = [rule for rule in run.rules if not rule.measure.counts_trades]
    return optimise(
        aside(run, rules=funding_rules, customize=None), fund, scenarios, lambda books: pin_weights(books, weights)
    ).plan


def _line(name: str, best: Optimum, plan: Plan, broken: list[str]) -> dict[str, Any]:
    leaves = plan.scenarios.leaves
    probability, ratio = plan.scenarios.probability[leaves], plan.funding_ratio[leaves]
    known = not np.isnan(ratio).any()
    spread = percentiles(ratio, probability)
    return {
        "policy": name,
        "objective": objectives.value(best.books.fund, plan),
        "p05": spread["p05"] if known else np.nan,
        "p50": spread["p50"] if known else np.nan,
        "underfunding_probability": probability @ plan.below(1)[leaves] if known else np.nan,
        "breaks": ", ".join(broken),
    }
