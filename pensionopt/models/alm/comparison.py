"""The stochastic program's optimum beside other policies, on its own tree."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pensionopt.evaluation.percentiles import percentiles
from pensionopt.modelling.node import Node
from pensionopt.modelling.run import Run, sub_run
from pensionopt.models.alm.optimum import Optimum, optimise
from pensionopt.models.alm.plan import Plan
from pensionopt.models.alm.policies import Candidate
from pensionopt.names import listing


def compare(run: Run, best: Optimum, candidates: Mapping[str, Candidate]) -> pd.DataFrame:
    """A policy that cannot be followed has no objective."""
    assert best.plan is not None
    lines = [_line("Optimum", best, best.plan, [])]
    for name, candidate in candidates.items():
        plan = _play(run, best, candidate)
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
                "which the optimum must keep."
            )
        lines.append(_line(name, best, plan, broken))
    return pd.DataFrame(lines)[list(lines[0])]


def _play(run: Run, best: Optimum, candidate: Candidate) -> Plan | None:
    fund, data = best.fund, best.data
    if not fund._chooses_payments:
        plan = candidate.on(data, fund._rate_bounds[0])
        return None if plan.runs_dry.any() else plan
    # The sponsor still pays as little as the funding rules allow.
    weights = candidate.knots.shares(data.tree.years[:-1]) @ candidate.policy.mixes
    own = sub_run(run, rules=[rule for rule in run.rules if not rule.measure.counts_trades], customize=None)
    hedged = fund.replace(swap_hedge=candidate.policy.hedge)

    def pin(node: Node) -> None:
        if not node.is_leaf:
            shares = zip(data.assets[:-1], weights[node.stage].tolist(), strict=False)
            node.given_weights = {asset: node.hold[asset] == share * sum(node.hold.values()) for asset, share in shares}

    found = optimise(own, hedged, data, pin)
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
