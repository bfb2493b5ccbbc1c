"""The rules on a projection: as the rows that a search must keep, and as figures in each rule's own terms."""

from dataclasses import dataclass

import numpy as np

from pensionopt.arrays import Floats, Ints
from pensionopt.evaluation.tails import worst
from pensionopt.modelling.rules.rule import Limit, Rule
from pensionopt.modelling.rules.weights import WEIGHTS
from pensionopt.models.alm import measures
from pensionopt.models.alm.paths.layout import ASSETS, HEDGE_RATIO, LIABILITY, TURNOVER
from pensionopt.models.alm.paths.mixes import Knots
from pensionopt.models.alm.paths.projection import Measured, Projection, Slopes
from pensionopt.models.alm.plan import ON_THE_LINE

FIELD_OF = {measures.TURNOVER: TURNOVER, measures.HEDGE_RATIO: HEDGE_RATIO}
_ON_EVERY_PATH = (measures.FUNDING_RATIO, measures.TURNOVER, measures.HEDGE_RATIO)
HOLDS_WITHIN = 10 * ON_THE_LINE

# A limit on the worst path has a row for each of the worst few, since at an optimum several are level.
_WORST_FEW = 4


@dataclass(frozen=True, eq=False)
class LimitRows:
    """One limit of a rule, as figures that must not be above `most`: `per_stage` of them at each of `stages`."""

    rule: Rule
    limit: Limit
    stages: range

    @property
    def per_stage(self) -> int:
        return 1 if self.rule.measure in (measures.CVAR, measures.MEAN_SHORTFALL) else _WORST_FEW

    @property
    def most(self) -> float:
        if self.rule.measure is measures.PROBABILITY:
            return -(self.rule.level or 0) - ON_THE_LINE  # what the solver's tolerance may give away
        return self.limit.sign * self.limit.value

    def measured(self, course: Projection, smooth: bool) -> Measured:
        """A probability has no slope, so its rows are the quantile of the funding ratio that it allows."""
        rule = self.rule
        if rule.measure is measures.MEAN_SHORTFALL:
            return _mean_shortfall(course, self.stages)
        losses = self.limit.sign * _quantity(rule, course, self.stages)
        allowed = self.limit.value if rule.measure is measures.PROBABILITY else 0
        if rule.measure is measures.CVAR:
            paths, parts = worst(losses[:, None], course.probability, 1 - (rule.level or 0))
        elif allowed and smooth:
            paths, parts = _around_the_quantile(losses, course.probability, allowed)
        else:
            paths, parts = _worst_nodes(course, self.stages, losses, allowed)
        # By stage, row and path. A row with no part in any path stands aside.
        total = parts.sum(axis=2, keepdims=True)
        parts = parts / np.where(total > 0, total, 1)
        values = np.vecdot(np.take_along_axis(losses[:, None], paths, 2), parts)
        values[total[..., 0] == 0] = self.most - 1
        return Measured(values.ravel(), lambda: self._slopes(course, paths, parts))

    def _slopes(self, course: Projection, paths: Ints, parts: Floats) -> Slopes:
        stage, row, _ = np.nonzero(parts)
        figures, stages, paths, parts = (
            stage * self.per_stage + row,
            stage + self.stages.start,
            paths[parts > 0],
            parts[parts > 0],
        )
        if self.rule.measure in FIELD_OF:
            return Slopes(figures, paths, stages, {FIELD_OF[self.rule.measure]: self.limit.sign * parts[None]})
        liability = course[LIABILITY][stages, paths]
        slope = parts[None] / np.where(liability > 0, liability, np.inf)
        return Slopes(figures, paths, stages, {ASSETS: -slope, LIABILITY: slope * course.funding_ratio[stages, paths]})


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
    if rule.measure is WEIGHTS:
        rooms = [
            (limit.value - float(shares @ mixes @ [limit.weights.get(asset, 0) for asset in assets]), held.start)
            for held, shares, _ in knots.in_force(stages)
            for limit in rule.limits
        ]
        return Compliance(*min(rooms))
    if rule.measure in _ON_EVERY_PATH:
        room = np.min([limit.sign * (limit.value - _quantity(rule, course, stages)) for limit in rule.limits], axis=0)
        breaking = course.mean(room.min(axis=0) < -HOLDS_WITHIN)
        return Compliance(float(room.min()), stages[room.min(axis=1).argmin()], breaking=breaking)
    by_path = _by_path(rule, course, stages)
    nearest = int((by_path @ course.probability).argmax())
    headroom = min(limit.value for limit in rule.limits) - course.mean(by_path[nearest])
    return Compliance(headroom, stages[nearest], course.standard_error(by_path[nearest]))


def _during(values: Floats, stages: range) -> Floats:
    return values[stages.start : stages.stop]


def _quantity(rule: Rule, course: Projection, stages: range) -> Floats:
    """By stage and path, what the rule limits, or takes its tail of."""
    if rule.measure in FIELD_OF:
        return _during(course[FIELD_OF[rule.measure]], stages)
    ratio = _during(course.funding_ratio, stages)
    return ratio if rule.measure is measures.FUNDING_RATIO else (rule.measure is measures.CVAR) - ratio


def _quantile(losses: Floats, probability: Floats, share: float) -> Floats:
    """For each stage, as a column, the loss at which the worst `share` begins."""
    paths, parts = worst(losses, probability, share)
    return np.where(parts > 0, np.take_along_axis(losses, paths, 1), np.inf).min(axis=1, keepdims=True)


def _worst_nodes(course: Projection, stages: range, losses: Floats, allowed: float) -> tuple[Ints, Floats]:
    """A path through each of the worst few nodes that are left once the worst `allowed` share is excused."""
    counted = course.distinct[stages.start : stages.stop]
    if allowed:
        counted = counted & (losses <= _quantile(losses, course.probability, allowed + 1e-9))
    left, few = np.where(counted, -losses, np.inf), min(_WORST_FEW, losses.shape[1])
    paths = left.argpartition(np.arange(few))[:, np.arange(_WORST_FEW).clip(max=few - 1)]
    exists = np.isfinite(np.take_along_axis(left, paths, 1)) & (np.arange(_WORST_FEW) < few)
    return paths[..., None], exists[..., None].astype(float)


def _around_the_quantile(losses: Floats, probability: Floats, share: float) -> tuple[Ints, Floats]:
    """The paths on either side of it, for the first row of each stage."""
    reach = min(share, 1 - share) / 2
    paths, parts = worst(losses, probability, share + reach)
    parts = np.diff(np.maximum(parts.cumsum(axis=1) - (share - reach), 0), prepend=0)
    return paths[:, None].repeat(_WORST_FEW, axis=1), parts[:, None] * (np.arange(_WORST_FEW) == 0)[:, None]


def _mean_shortfall(course: Projection, stages: range) -> Measured:
    assets, liability = _during(course[ASSETS], stages), _during(course[LIABILITY], stages)
    owed = np.where(liability.any(axis=1), liability @ course.probability, 1)
    values = np.maximum(liability - assets, 0) @ course.probability / owed

    def slopes() -> Slopes:
        short = assets < liability
        stage, paths = np.nonzero(short | (course.rights_respond & (values > 0))[:, None])
        weight, short = course.probability[None, paths] / owed[stage], short[stage, paths]
        by_field = {ASSETS: -weight * short, LIABILITY: weight * (short - values[stage])}
        return Slopes(stage, paths, stage + stages.start, by_field)

    return Measured(values, slopes)


def _by_path(rule: Rule, course: Projection, stages: range) -> Floats:
    """For a rule on whole stages: by stage, values by path whose mean and standard error are the rule's own."""
    if rule.measure is measures.PROBABILITY:
        return course.below(rule.level or 0)[stages.start : stages.stop].astype(float)
    if rule.measure is measures.CVAR:
        losses, share = _quantity(rule, course, stages), 1 - (rule.level or 0)
        threshold = _quantile(losses, course.probability, share)
        return threshold + np.maximum(losses - threshold, 0) / share
    liability, level = _during(course[LIABILITY], stages), _mean_shortfall(course, stages).values[:, None]
    shortfall, owed = np.maximum(liability - _during(course[ASSETS], stages), 0), liability @ course.probability
    return level + (shortfall - level * liability) / np.where(owed > 0, owed, 1)[:, None]
