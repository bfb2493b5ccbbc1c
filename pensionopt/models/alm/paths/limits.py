"""The rules on a projection: as the rows that a search must keep, and as figures in each rule's own terms."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pensionopt.arrays import Floats, Ints
from pensionopt.models.alm.paths.layout import ASSETS, HEDGE_RATIO, LIABILITY, TURNOVER
from pensionopt.models.alm.paths.mixes import Knots
from pensionopt.models.alm.paths.objective import Measured, worst
from pensionopt.models.alm.paths.projection import Projection, Slopes
from pensionopt.models.alm.plan import ON_THE_LINE
from pensionopt.rules.rule import Limit, Measure, Rule

FIELD_OF = {Measure.TURNOVER: TURNOVER, Measure.HEDGE_RATIO: HEDGE_RATIO}
ON_EVERY_PATH = (Measure.FUNDING_RATIO, Measure.TURNOVER, Measure.HEDGE_RATIO)
HOLDS_WITHIN = 10 * ON_THE_LINE

# A limit on the worst path has a row for each of the worst few, since at an optimum several are level.
_WORST_FEW = 4


@dataclass(frozen=True)
class Row:
    """Something that must not be above `most`. `rank` counts from the worst node."""

    rule: Rule
    limit: Limit
    stage: int
    rank: int = 0

    @property
    def most(self) -> float:
        if self.rule.measure is Measure.PROBABILITY:
            return -(self.rule.level or 0) - ON_THE_LINE  # what the solver's tolerance may give away
        return self.limit.sign * self.limit.value

    def measured(self, course: Projection, smooth: bool) -> Measured:
        """A probability has no slope, so its row is the quantile of the funding ratio that it allows."""
        rule, stage = self.rule, self.stage
        if rule.measure is Measure.MEAN_SHORTFALL:
            return _mean_shortfall(course, stage)
        losses = self.limit.sign * _quantity(rule, course, stage)
        if rule.measure is Measure.CVAR:
            paths, parts = worst(losses, course.probability, 1 - (rule.level or 0))
            parts = parts / parts.sum()
        elif rule.measure is Measure.PROBABILITY and smooth and self.limit.value and not self.rank:
            paths, parts = _around_the_quantile(losses, course.probability, self.limit.value)
        else:
            allowed = self.limit.value if rule.measure is Measure.PROBABILITY else 0
            paths, parts = _worst_node(course, stage, losses, allowed, self.rank), np.ones(1)
        # While the first row is smoothed, the rows beside it stand aside.
        aside = rule.measure is Measure.PROBABILITY and smooth and bool(self.limit.value and self.rank)
        return Measured(float(losses[paths] @ parts) - aside, lambda: self._slopes(course, paths, parts))

    def _slopes(self, course: Projection, paths: Ints, parts: Floats) -> Slopes:
        if self.rule.measure in FIELD_OF:
            return Slopes(paths, self.stage, {FIELD_OF[self.rule.measure]: self.limit.sign * parts[None]})
        liability = course[LIABILITY][self.stage, paths]
        slope = parts[None] / np.where(liability > 0, liability, np.inf)
        return Slopes(paths, self.stage, {ASSETS: -slope, LIABILITY: slope * course.funding_ratio[self.stage, paths]})


def rows_of(rule: Rule, last: int) -> Iterator[Row]:
    few = 1 if rule.measure in (Measure.CVAR, Measure.MEAN_SHORTFALL) else _WORST_FEW
    for stage in rule.stages(last):
        for limit in rule.limits:
            yield from (Row(rule, limit, stage, rank) for rank in range(few if stage else 1))


@dataclass(frozen=True)
class Compliance:
    """How far a rule is from its limit where that is least, at which stage, and how sure that is. Below 0 is a breach.

    For a rule on every path, `breaking` is the probability of the paths that break it.
    """

    headroom: float
    stage: int
    standard_error: float = np.nan
    breaking: float = np.nan

    @property
    def holds(self) -> bool:
        return self.headroom >= -HOLDS_WITHIN


def compliance(rule: Rule, course: Projection, knots: Knots, mixes: Floats, assets: list[str]) -> Compliance:
    stages = rule.stages(len(course.years) - 1)
    if rule.measure is Measure.WEIGHTS:
        rooms = [
            (limit.value - float(shares @ mixes @ [limit.weights.get(asset, 0) for asset in assets]), held.start)
            for held, shares, _ in knots.in_force(stages)
            for limit in rule.limits
        ]
        return Compliance(*min(rooms))
    if rule.measure in ON_EVERY_PATH:
        values = np.array([_quantity(rule, course, stage) for stage in stages])
        room = np.min([limit.sign * (limit.value - values) for limit in rule.limits], axis=0)
        breaking = course.mean(room.min(axis=0) < -HOLDS_WITHIN)
        return Compliance(float(room.min()), stages[room.min(axis=1).argmin()], breaking=breaking)
    by_path = _BY_PATH[rule.measure]
    level, stage = max((course.mean(by_path(rule, course, stage)), stage) for stage in stages)
    allowed = min(limit.value for limit in rule.limits)
    return Compliance(allowed - level, stage, course.standard_error(by_path(rule, course, stage)))


def _quantity(rule: Rule, course: Projection, stage: int) -> Floats:
    """On each path, what the rule limits, or takes its tail of."""
    if rule.measure in FIELD_OF:
        return course[FIELD_OF[rule.measure]][stage]
    ratio = course.funding_ratio[stage]
    return ratio if rule.measure is Measure.FUNDING_RATIO else (rule.measure is Measure.CVAR) - ratio


def _worst_node(course: Projection, stage: int, losses: Floats, allowed: float, rank: int) -> Ints:
    """A path through the node of that rank, among those that are left once the worst `allowed` share is excused."""
    order = worst(losses, course.probability, allowed + 1e-9)[0] if allowed else np.zeros(0, dtype=int)
    nodes = course.nodes[stage]
    candidates = np.flatnonzero(np.diff(nodes, prepend=-1))
    if allowed:
        candidates = candidates[losses[candidates] <= losses[order[-1]]]
    rank = min(rank, len(candidates) - 1)
    return candidates[np.argpartition(-losses[candidates], rank)[rank : rank + 1]]


def _around_the_quantile(losses: Floats, probability: Floats, share: float) -> tuple[Ints, Floats]:
    reach = min(share, 1 - share) / 2
    paths, parts = worst(losses, probability, share + reach)
    parts = np.diff(np.maximum(np.cumsum(parts) - (share - reach), 0), prepend=0)
    return paths[parts > 0], parts[parts > 0] / parts.sum()


def _mean_shortfall(course: Projection, stage: int) -> Measured:
    assets, liability = course[ASSETS][stage], course[LIABILITY][stage]
    owed = course.mean(liability) or 1
    value = course.mean(np.maximum(liability - assets, 0)) / owed

    def slopes() -> Slopes:
        short = assets < liability
        paths = np.arange(len(assets) if short.any() else 0)
        weight = course.probability[None, paths] / owed
        return Slopes(paths, stage, {ASSETS: -weight * short[paths], LIABILITY: weight * (short[paths] - value)})

    return Measured(value, slopes)


def _tail_losses(rule: Rule, course: Projection, stage: int) -> Floats:
    losses, share = _quantity(rule, course, stage), 1 - (rule.level or 0)
    threshold = losses[worst(losses, course.probability, share)[0][-1]]
    return threshold + np.maximum(losses - threshold, 0) / share


def _shortfalls(_: Rule, course: Projection, stage: int) -> Floats:
    liability, level = course[LIABILITY][stage], _mean_shortfall(course, stage).value
    shortfall = np.maximum(liability - course[ASSETS][stage], 0)
    return level + (shortfall - level * liability) / (course.mean(liability) or 1)


# For each rule on a whole stage, values by path whose mean and standard error are the rule's own.
_BY_PATH: dict[Measure, Callable[[Rule, Projection, int], Floats]] = {
    Measure.CVAR: _tail_losses,
    Measure.MEAN_SHORTFALL: _shortfalls,
    Measure.PROBABILITY: lambda rule, course, stage: (
        1.0 * (course.funding_ratio[stage] < (rule.level or 0) - ON_THE_LINE)
    ),
}
