"""Looking for the least cost from several starts, since the cost is not convex."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.models.guarantee.cost import Cost
from pensionopt.models.portfolios import set_values, solved_weights
from pensionopt.models.run import Run
from pensionopt.solvers.compiled import CompiledModel, Solution

# Up to this many returns (paths x periods x assets), a descent is so cheap that every start gets one.
_SCREEN_FROM_VALUES = 20_000
_ALWAYS_DESCEND = 2
_ON_THE_WAY = (0.35, 0.7, 0.9)


@dataclass(frozen=True)
class Descent:
    solution: Solution
    weights: Floats | None


def starting_points(
    run: Run, compiled: CompiledModel, cost: Cost, given: Mapping[str, Floats], count: int | None
) -> dict[str, Floats]:
    """Equal weights, then the given portfolios and each corner of the allowed weights, cheapest first.

    With a `count`, that many: random mixtures make up the number.
    """
    variables = np.array(list(compiled.model.weight.values()), dtype=object).reshape(-1, len(run.assets))
    corners: dict[str, Floats] = {}
    for column, asset in enumerate(run.assets if count != 1 else []):
        if run.rules or run.customize:
            corner = compiled.extreme_point(variables[:, column], variables.ravel())
            corners |= {} if corner is None else {f"most {asset}": corner.reshape(variables.shape)}
        else:
            corners[f"all {asset}"] = np.tile(np.eye(len(run.assets))[column], (len(variables), 1))
    others = corners | {name: np.broadcast_to(weights, variables.shape) for name, weights in given.items()}
    distinct = {weights.round(9).tobytes(): name for name, weights in reversed(others.items())}
    points = {"equal weights": np.full(variables.shape, 1 / len(run.assets))}
    if count != 1:
        points |= {name: others[name] for name in sorted(distinct.values(), key=lambda name: cost.value(others[name]))}
    random = np.random.default_rng(0)
    while len(points) < (count or 0):
        points[f"random {len(points) + 1}"] = random.dirichlet(np.full(len(run.assets), 0.5), len(variables))
    return dict(list(points.items())[:count])


def descend(
    run: Run, compiled: CompiledModel, cost: Cost, points: Mapping[str, Floats], screen: bool
) -> dict[str, Descent]:
    """Search from each point. With `screen`, pass over those that lie on the slope of a minimum already found."""
    screen = screen and len(run.tree) * len(run.assets) > _SCREEN_FROM_VALUES
    descents: dict[str, Descent] = {}
    minima: list[tuple[Floats, float]] = []
    for number, name in enumerate(progress.track(list(points), "Start")):
        if screen and number >= _ALWAYS_DESCEND and any(_falls_all_the_way(cost, points[name], *end) for end in minima):
            continue
        set_values(compiled.model.weight.values(), points[name])
        solution = run.attempt(compiled)
        weights = solved_weights(compiled.model.weight.values(), len(run.assets)) if solution.status.solved else None
        descents[name] = Descent(solution, weights)
        if weights is not None:
            minima.append((weights, cost.value(weights)))
    return descents


def _falls_all_the_way(cost: Cost, start: Floats, minimum: Floats, least: float) -> bool:
    """The hill-valley test: no rise on the straight way from the start to the minimum."""
    costs = [cost.value(start + share * (minimum - start)) for share in (0, *_ON_THE_WAY)]
    return bool((np.diff([*costs, least]) <= 0).all())
