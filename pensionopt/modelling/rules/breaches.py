"""Which weight rules a portfolio breaks that no solver chose, and by how much."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.formatting import format_number
from pensionopt.modelling.rules.rule import Rule
from pensionopt.modelling.rules.weights import WEIGHTS
from pensionopt.names import listing

_ROUNDING = 1e-6  # as much as given weights may miss a sum of 1 by


@dataclass(frozen=True)
class Breach:
    """`size` is how far the rule's limit would have to be eased, at the stage where that is farthest."""

    rule: Rule
    size: float

    def __str__(self) -> str:
        size = format_number(self.size, "share") if self.size >= 5e-5 else f"{self.size:.4%}"
        return f'{self.rule.name} = "{self.rule.text}" by {size} of the fund'


def find_breaches(rules: Iterable[Rule], assets: Sequence[str], weights: Floats, last_stage: int) -> list[Breach]:
    """`weights` is one mix for all stages, or has a row for each stage from the root to the last but one."""
    by_stage, found = np.broadcast_to(weights, (last_stage, len(assets))), []
    for rule in rules:
        if rule.measure is not WEIGHTS:
            continue
        stages = rule.stages(last_stage)
        rows = np.array([[limit.weights.get(asset, 0.0) for asset in assets] for limit in rule.limits])
        excess = (by_stage[stages] @ rows.T - [limit.value for limit in rule.limits]).max(axis=1)
        if excess.max() > _ROUNDING:
            found.append(Breach(rule, float(excess.max())))
    return found


def breach_warnings(rules: Iterable[Rule], assets: Sequence[str], given: Floats | None, last_stage: int) -> list[str]:
    """For the portfolio that a user gives to be judged beside the optimum."""
    if given is None or not (found := find_breaches(rules, assets, given, last_stage)):
        return []
    return [
        f"The given portfolio breaks the rule{'s' * (len(found) > 1)} {listing(map(str, found))}. Its figures are "
        "those of a portfolio that is not allowed, and may look better than the optimum's."
    ]
