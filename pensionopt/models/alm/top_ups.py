"""What the funding rules make the sponsor pay when a fund arrives somewhere that no tree foresaw.

A rule on a mean, a tail or a probability says nothing of one outcome alone. So the outcome is set among fresh draws
of what else could have happened, and gets its part of the cheapest top-ups that keep the rule over them all.
"""

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.modelling.rules.rule import Rule
from pensionopt.models.alm import measures

_HALVINGS = 45


def least_top_ups(rule: Rule, held: Floats, owed: Floats) -> Floats:
    """For each row of equally likely assets and liabilities, whose last entry is the outcome that came about.

    Below 0, none is needed.
    """
    limit = rule.limits[0].value
    if rule.measure is measures.PROBABILITY:
        # The deepest holes cost most to fill, so those are the ones left below the line.
        gaps = (rule.level or 0) * owed - held
        return gaps[:, -1] * (np.mean(gaps >= gaps[:, -1:], axis=1) > limit)
    floor = limit if rule.measure is measures.FUNDING_RATIO else _least_floor(rule, held, owed)
    return floor * owed[:, -1] - held[:, -1]


def _least_floor(rule: Rule, held: Floats, owed: Floats) -> Floats:
    """The lowest funding ratio to which the worst outcomes must be raised for the rule to hold."""
    limit, ratios = rule.limits[0].value, np.divide(held, owed, out=np.ones_like(held), where=owed > 0)
    if rule.measure is measures.CVAR:
        tail = (1 - (rule.level or 0)) * held.shape[1]
        weights = np.minimum(tail - np.arange(np.ceil(tail)), 1) / tail
        ratios = np.sort(ratios)[:, : len(weights)]
    else:
        weights, ratios = owed / np.maximum(owed.sum(axis=1, keepdims=True), 1e-300), np.minimum(ratios, 1)

    def holds(floor: Floats) -> Floats:
        return np.vecdot(weights, 1 - np.maximum(ratios, floor[:, None])) <= limit

    low = ratios.min(axis=1, initial=0)
    high = np.where(holds(low), low, 1 - limit)
    for _ in range(_HALVINGS):
        enough = holds(middle := (low + high) / 2)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high
