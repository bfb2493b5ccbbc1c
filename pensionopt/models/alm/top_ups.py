"""What the funding rules make the sponsor pay when a fund arrives somewhere that no tree foresaw.

A rule on a mean, a tail or a probability says nothing of one outcome alone. So the outcome is set among fresh draws
of what else could have happened, and gets its part of the cheapest top-ups that keep the rule over them all.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.evaluation.tails import cvar
from pensionopt.modelling.rules.rule import Rule
from pensionopt.models.alm import measures

# The assets before any top-up, and the liability, in equally likely draws.
Outcomes = tuple[Floats, Floats]

_HALVINGS = 45


def least_top_up(rules: Sequence[Rule], assets: float, liability: float, others: Callable[[], Outcomes]) -> float:
    """`rules` are those on funding that hold at this stage."""
    needs = [0.0]
    for rule in rules:
        limit = rule.limits[0].value
        if rule.measure is measures.FUNDING_RATIO:
            needs.append(limit * liability - assets)
            continue
        held, owed = (np.append(drawn, own) for drawn, own in zip(others(), (assets, liability), strict=True))
        if rule.measure is measures.PROBABILITY:
            # The deepest holes cost most to fill, so those are the ones left below the line.
            gaps = (rule.level or 0) * owed - held
            needs.append(gaps[-1] * (np.mean(gaps >= gaps[-1]) > limit))
        else:
            needs.append(_least_floor(rule, held, owed) * liability - assets)
    return float(max(needs))


def _least_floor(rule: Rule, held: Floats, owed: Floats) -> float:
    """The lowest funding ratio to which the worst outcomes must be raised for the rule to hold."""
    limit, chances = rule.limits[0].value, np.full(len(held), 1 / len(held))

    def holds(floor: float) -> bool:
        raised = np.maximum(held, floor * owed)
        if rule.measure is measures.CVAR:
            return cvar(1 - raised / owed, chances, rule.level or 0)[0] <= limit
        return bool(np.maximum(owed - raised, 0).sum() <= limit * owed.sum())

    low, high = float((held[owed > 0] / owed[owed > 0]).min(initial=0)), 1 - limit
    if holds(low):
        return low
    for _ in range(_HALVINGS):
        low, high = (low, middle) if holds(middle := (low + high) / 2) else (middle, high)
    return high
