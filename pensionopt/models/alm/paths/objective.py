"""The objectives on a projection: exactly, path by path, and in the form that a search climbs, with its slopes."""

import numpy as np

from pensionopt.arrays import Floats, Ints
from pensionopt.models.alm import objectives
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.paths.layout import ASSETS, CONTRIBUTION, INVESTED, LIABILITY, PURCHASING_POWER, TOP_UP
from pensionopt.models.alm.paths.projection import Measured, Projection, Slopes

# For a search, a lower funding ratio counts as this one, so that a ruined fund has a value.
_LEAST_RATIO = 0.01


def fields_of(fund: Fund) -> set[int]:
    own = {"cost": {CONTRIBUTION, TOP_UP}, "purchasing_power": {PURCHASING_POWER}, "utility": {INVESTED}}
    return {ASSETS, LIABILITY} | own.get(fund.objective, set())


def by_path(fund: Fund, course: Projection) -> Floats:
    """Each path's share in the objective, whose value is their mean."""
    if fund.objective == "purchasing_power":
        return course[PURCHASING_POWER][-1]
    if fund.objective == "cost":
        return objectives.discount(fund, course.years) @ (course[CONTRIBUTION] + fund.top_up_penalty * course[TOP_UP])
    assets, liability = course[ASSETS], course[LIABILITY]
    if fund.objective == "utility":
        return np.where(course.runs_dry, -np.inf, objectives.utility(fund, course.funding_ratio[-1]))
    final = objectives.at_the_end(fund, assets[-1], liability[-1], course.probability)
    if fund.objective == "surplus" and fund.interim_penalty:
        return final - fund.interim_penalty * np.maximum(liability - assets, 0)[1:-1].sum(axis=0)
    return final


def to_climb(fund: Fund, course: Projection) -> Measured:
    """The objective; or for `utility` its certainty equivalent, which ranks policies alike and is far less steep."""
    if fund.objective == "utility":
        return _certainty_equivalent(fund, course)
    slopes = {"surplus": _surplus, "mean_cvar": _mean_cvar, "cost": _cost, "purchasing_power": _purchasing_power}
    return Measured(np.array([course.mean(by_path(fund, course))]), lambda: slopes[fund.objective](fund, course))


def per_unit_climbed(fund: Fund, climbed: float) -> float:
    """What a small gain in `to_climb` is worth in the objective."""
    return climbed ** -(fund.risk_aversion or 0) if fund.objective == "utility" else 1.0


def worst(losses: Floats, probability: Floats, share: float) -> tuple[Ints, Floats]:
    """Along the last axis: the paths with the largest losses, in order, and each one's part of this `share`.

    The last few may have no part.
    """
    most = int(min(len(probability), share / probability.min() + 2))
    paths = losses.argpartition(-most)[..., -most:]
    paths = np.take_along_axis(paths, np.take_along_axis(-losses, paths, -1).argsort(), -1)
    chances = probability[paths]
    parts = np.minimum(chances, share - (chances.cumsum(axis=-1) - chances))
    return paths, np.where(parts > 1e-12 * share, parts, 0)


def _on_every_path(course: Projection, by_field: dict[int, Floats]) -> Slopes:
    """From slopes at the last stages, for each unit of a path's probability."""
    weighted = {field: np.atleast_2d(values * course.probability) for field, values in by_field.items()}
    stages, count = next(iter(weighted.values())).shape
    return Slopes(np.zeros(count, int), np.arange(count), np.full(count, len(course.years) - stages), weighted)


def _surplus(fund: Fund, course: Projection) -> Slopes:
    first = 1 if fund.interim_penalty else -1
    assets, liability = course[ASSETS][first:], course[LIABILITY][first:]
    in_assets = fund.interim_penalty * (assets < liability)
    in_liability = -in_assets
    in_assets[-1], in_liability[-1] = fund.surplus_reward, -fund.surplus_reward
    for below, extra in objectives.kinks(fund):
        short = assets[-1] < below * liability[-1]
        in_assets[-1] += extra * short
        in_liability[-1] -= extra * below * short
    return _on_every_path(course, {ASSETS: in_assets, LIABILITY: in_liability})


def _mean_cvar(fund: Fund, course: Projection) -> Slopes:
    tail, parts = worst(course[LIABILITY][-1] - course[ASSETS][-1], course.probability, 1 - fund.cvar_level)
    slope = np.full(len(course.probability), 1 - fund.cvar_weight)
    slope[tail] += fund.cvar_weight * parts / (1 - fund.cvar_level) / course.probability[tail]
    return _on_every_path(course, {ASSETS: slope, LIABILITY: -slope})


def _cost(fund: Fund, course: Projection) -> Slopes:
    discount = objectives.discount(fund, course.years)[:, None]
    return _on_every_path(course, {CONTRIBUTION: discount, TOP_UP: fund.top_up_penalty * discount})


def _purchasing_power(_: Fund, course: Projection) -> Slopes:
    return _on_every_path(course, {PURCHASING_POWER: np.ones(1)})


def _certainty_equivalent(fund: Fund, course: Projection) -> Measured:
    """Less a charge on every debt, since a fund that runs dry may still end well."""
    gamma, ratio, liability = fund.risk_aversion or 0, course.funding_ratio[-1], course[LIABILITY][-1]
    floored = np.maximum(ratio, _LEAST_RATIO)
    unit = floored.min() if gamma > 1 else 1.0  # so that no power overflows
    powers = (floored / unit) ** (1 - gamma)
    certain = unit * course.mean(powers) ** (1 / (1 - gamma)) if gamma != 1 else np.exp(course.mean(np.log(floored)))
    charge = np.sqrt(len(ratio)) / (course[LIABILITY][0, 0] or abs(course[ASSETS][0, 0]) or 1)
    debts = np.minimum(course[ASSETS], 0) * course.runs_dry

    def slopes() -> Slopes:
        in_ratio = certain * powers / floored / course.mean(powers) * (ratio > _LEAST_RATIO) * (liability > 0)
        first = 0 if debts.any() else -1
        in_assets = charge * (debts[first:] < 0)
        in_liability = np.zeros_like(in_assets)
        in_assets[-1] += in_ratio / np.where(liability > 0, liability, 1)
        in_liability[-1] -= in_ratio * ratio / np.where(liability > 0, liability, 1)
        return _on_every_path(course, {ASSETS: in_assets, LIABILITY: in_liability})

    return Measured(np.array([certain + charge * course.mean(debts.sum(axis=0))]), slopes)
