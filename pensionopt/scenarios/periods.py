"""Changing a tree's periods: keeping only the first ones, or joining several of a fan's into one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.names import listing
from pensionopt.parameters import parameter_error
from pensionopt.trees.arrays import FLOWS, is_yield, vouched_for
from pensionopt.trees.levels import holds_levels
from pensionopt.trees.tables import PathLabels, fan_parents
from pensionopt.trees.tree import ScenarioTree

_LEAST_USUAL_INFLATION = 0.01


def first_periods(tree: ScenarioTree, count: int) -> ScenarioTree:
    kept = slice(tree.at(count).stop)
    series = {name: values[kept] for name, values in tree.series.items()}
    labels = [tree.label(node) for node in range(kept.stop)]
    shape = tree.parent[kept], tree.probability[kept]
    return vouched_for(ScenarioTree, *shape, series, tree.period_years[:count], tree.returns, labels, tree.origin)


def combined(fan: ScenarioTree, count: int, stages: int, levels: bool) -> ScenarioTree:
    """`stages` periods, each of `count` equally long ones. With `levels`, the assets hold index levels."""
    if fan.at(1).stop - 1 != fan.scenarios:
        raise parameter_error(
            "combine", f"{fan.origin.source} branches after its root. Only a fan's periods can be joined."
        )
    paths = fan.paths()
    ends = np.append(0, paths[count : stages * count + 1 : count])
    series = {}
    for name, values in fan.series.items():
        if is_yield(name) or name == "liability" or (levels and holds_levels(name, values)):
            series[name] = values[ends]
        elif name == "wage":
            series[name] = _coming_payroll(fan, values[paths], count, stages)
        else:
            parts = values[paths[1 : stages * count + 1]].reshape(stages, count, -1)
            series[name] = np.append(values[0], _joined(name, parts, fan.returns))
    rows = None if fan.origin.rows is None else fan.origin.rows[ends]
    names = [str(fan.label(node)).rpartition(":")[0] or fan.label(node) for node in paths[1].tolist()]
    shape = fan_parents(fan.scenarios, stages), fan.probability[: len(ends)]
    warnings = (*fan.origin.warnings, *_cautions(fan))
    labels, origin = PathLabels(names, stages), replace(fan.origin, rows=rows, warnings=warnings)
    return vouched_for(ScenarioTree, *shape, series, (1.0,) * stages, fan.returns, labels, origin)


def _cautions(fan: ScenarioTree) -> Iterator[str]:
    source, inflation = fan.origin.source, fan.flow("inflation")[1:]
    if flows := [name for name in FLOWS if fan.flow(name)[1:].any()]:
        yield f"{source}: `combine` adds up {listing(flows)} without interest, and books the sum at the period's end."
    if inflation.any() and abs(inflation.mean()) < _LEAST_USUAL_INFLATION:
        yield (
            f'{source}: "inflation" is read as a yearly rate, and its mean is only {inflation.mean():.2%}. If it is '
            "the rate over each short period, give yearly rates instead."
        )


def _joined(name: str, parts: Floats, returns: str) -> Floats:
    """From values by stage, part and path to values by stage and path."""
    if name in FLOWS:
        return np.nansum(parts, axis=1)
    if returns == "log" and name not in ("inflation", "cash_rate"):
        return parts.sum(axis=1)
    offset = returns == "simple" or name in ("inflation", "cash_rate")
    # Two impossible returns must not multiply into a possible one.
    gross = parts + offset
    growth = np.where(gross.min(axis=1) < 0, gross.min(axis=1), gross.prod(axis=1))
    if name == "inflation":
        growth = np.sign(growth) * np.abs(growth) ** (1 / parts.shape[1])
    return growth - offset


def _coming_payroll(fan: ScenarioTree, wages: Floats, count: int, stages: int) -> Floats:
    """`wages` is by period and path. Today's is the mean over the paths, and the last is the final wage held level."""
    coming = wages[: stages * count].reshape(stages, count, -1).sum(axis=1)
    return np.concatenate([[coming[0] @ fan.probability[fan.at(1)]], *coming[1:], count * wages[stages * count]])
