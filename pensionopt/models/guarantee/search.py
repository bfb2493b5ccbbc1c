"""Looking for the least cost from several starts, since the cost is not convex."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.modelling.portfolios import set_values, solved_weights
from pensionopt.modelling.run import NoAnswer, Run
from pensionopt.models.guarantee.cost import Cost
from pensionopt.models.guarantee.formulation import direct_model
from pensionopt.solvers.compiled import CompiledModel, Solution
from pensionopt.solvers.settings import SolverSettings

Points = dict[str, Floats]

# Up to this many returns (paths x periods x assets) and weights, a descent is so cheap that every start gets one.
_SCREEN_FROM_VALUES = 20_000
_MANY_WEIGHTS = 60
_ALWAYS_DESCEND = 2
_ON_THE_WAY = (0.35, 0.7, 0.9)
_MOST_DEAR_STARTS = 4
# With many weights the last digits take most of the time, and are far below the cost's standard error.
_ENOUGH_DIGITS = {"scipy": {"ftol": 1e-8}}


@dataclass(frozen=True)
class Search:
    """`given` holds portfolios worth starting from. With a `count`, exactly that many starts are tried."""

    run: Run
    cost: Cost
    given: Mapping[str, Floats]
    count: int | None

    def direct(self, compiled: CompiledModel) -> dict[str, Solution]:
        return self._descend(compiled)[0]

    def for_the_full_model(self, by_period: bool) -> Points:
        """Each solve of the full model is dear, so the direct method says where the minima are."""
        scout, compiled = self._scout(by_period)
        if self.count is not None:
            return scout._points(compiled)
        minima = scout._descend(compiled)[1]
        # The user's own Pyomo may move the minima, so then the plain starts are tried too.
        if self.run.customize or not minima:
            minima |= {f"{name}, afresh": weights for name, weights in scout._points(compiled).items()}
        return dict(list(minima.items())[:_MOST_DEAR_STARTS])

    def _scout(self, by_period: bool) -> tuple["Search", CompiledModel]:
        """A search by the direct method, which only finds starts for this one."""
        run = replace(self.run, customize=None, settings=SolverSettings(), timing=dict(self.run.timing))
        return replace(self, run=run), run.compile(run.build(lambda: direct_model(run, by_period, self.cost)))

    def _descend(self, compiled: CompiledModel) -> tuple[dict[str, Solution], Points]:
        """The search from each start, and the distinct minima that they found, the least first."""
        run, variables = self.run, list(compiled.model.weight.values())
        many = len(variables) > max(_MANY_WEIGHTS, len(run.assets))
        points = (many and self.count is None and self._fixed_minima()) or self._points(compiled)
        screen = self.count is None and len(run.tree) * len(run.assets) > _SCREEN_FROM_VALUES
        solutions: dict[str, Solution] = {}
        ends: list[tuple[float, str, Floats]] = []
        for name in progress.track(list(points), "Start"):
            late = screen and len(solutions) >= _ALWAYS_DESCEND
            if late and any(self._falls_all_the_way(points[name], end, least) for least, _, end in ends):
                continue
            set_values(variables, points[name])
            solutions[name] = run.attempt(compiled, hints=_ENOUGH_DIGITS if many else None)
            if solutions[name].status.solved:
                weights = solved_weights(variables, len(run.assets))
                ends.append((self.cost.value(weights), name, weights))
        minima, last = {}, -math.inf
        for least, name, weights in sorted(ends, key=lambda end: end[0]):
            if not math.isclose(least, last, rel_tol=1e-5, abs_tol=1e-9 * compiled.objective_unit):
                minima[name], last = weights, least
        return solutions, minima

    def _fixed_minima(self) -> Points:
        """The best fixed weights, from which weights by period have only a short way to go."""
        try:
            scout, compiled = self._scout(by_period=False)
        except NoAnswer:  # rules for different stages may leave no fixed weights
            return {}
        minima = list(scout._descend(compiled)[1].items())[:_MOST_DEAR_STARTS]
        return {f"the fixed weights found from {name}": np.tile(w, (self.run.tree.stages, 1)) for name, w in minima}

    def _points(self, compiled: CompiledModel) -> Points:
        """Equal weights; the given portfolios and the allowed weights' corners, cheapest first; then random mixes."""
        run, assets = self.run, self.run.assets
        variables = np.array(list(compiled.model.weight.values()), dtype=object).reshape(-1, len(assets))
        points = {"equal weights": np.full(variables.shape, 1 / len(assets))}
        if self.count == 1:
            return points
        others: Points = {}
        for column, asset in enumerate(assets):
            if not (run.rules or run.customize):
                others[f"all {asset}"] = np.tile(np.eye(len(assets))[column], (len(variables), 1))
            elif (corner := compiled.extreme_point(variables[:, column], variables.ravel())) is not None:
                others[f"most {asset}"] = corner.reshape(variables.shape)
        others |= {name: np.broadcast_to(weights, variables.shape) for name, weights in self.given.items()}
        distinct = {weights.round(9).tobytes(): name for name, weights in reversed(others.items())}
        points |= {name: others[name] for name in sorted(distinct.values(), key=lambda n: self.cost.value(others[n]))}
        random = np.random.default_rng(0)
        while len(points) < (self.count or 0):
            points[f"random {len(points) + 1}"] = random.dirichlet(np.full(len(assets), 0.5), len(variables))
        return dict(list(points.items())[: self.count])

    def _falls_all_the_way(self, start: Floats, minimum: Floats, least: float) -> bool:
        """The hill-valley test: no rise on the straight way from the start to the minimum."""
        costs = [self.cost.value(start + share * (minimum - start)) for share in (0, *_ON_THE_WAY)]
        return bool((np.diff([*costs, least]) <= 0).all())
