"""Where the search for the least cost starts, since the cost is not convex."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.modelling.multistart import End, MultiStart, Points
from pensionopt.modelling.portfolios import set_values, solved_weights
from pensionopt.modelling.run import NoAnswer, Run, sub_run
from pensionopt.models.guarantee.cost import Cost
from pensionopt.models.guarantee.formulation import direct_model
from pensionopt.solvers.backend import Options
from pensionopt.solvers.compiled import CompiledModel
from pensionopt.solvers.settings import SolverSettings

# Up to this many returns (paths x periods x assets) and weights, a descent is so cheap that every start gets one.
_SCREEN_FROM_VALUES = 20_000
_MANY_WEIGHTS = 60
_MOST_DEAR_STARTS = 4
_RESTARTS = 3
# With many weights the last digits take most of the time, and are far below the cost's standard error.
_ENOUGH_DIGITS = {"scipy": {"ftol": 1e-8}}
_ROUGHLY = {"scipy": {"ftol": 1e-6}}


@dataclass(frozen=True)
class WeightSearch:
    """`given` holds portfolios worth starting from. With a `count`, exactly that many starts are tried."""

    run: Run
    compiled: CompiledModel
    cost: Cost
    given: Mapping[str, Floats]
    count: int | None

    def direct(self) -> End:
        return self._multistart.best(self._descend())

    def full(self, by_period: bool, start_from: Callable[[Floats], None]) -> End:
        """Each solve of the full model is dear, so the direct method says where the minima are."""
        scout = self._scout(by_period)
        points = scout._points() if self.count is not None else scout._minima()
        # The user's own Pyomo may move the minima, so then the plain starts are tried too.
        if self.count is None and (self.run.customize or not points):
            points |= {f"{name}, afresh": weights for name, weights in scout._points().items()}
        points = dict(list(points.items())[: self.count or _MOST_DEAR_STARTS])
        return self._multistart.best(self._multistart.search(points, partial(self._climb, start_from, None)))

    @classmethod
    def direct_sub_search(cls, run: Run, cost: Cost, by_period: bool) -> "WeightSearch":
        """By the direct method and SciPy, without the user's own Pyomo, and off the run's clock."""
        run = sub_run(run, customize=None, settings=SolverSettings(), timing=dict(run.timing))
        return cls(run, run.compile(run.build(lambda: direct_model(run, by_period, cost))), cost, {}, None)

    def least_near(self, start: Floats, exact_if: Callable[[float], bool]) -> float:
        """The cost at the end of one descent. With many weights it is rough, unless that cost calls for more."""
        start_from, least = partial(set_values, list(self.compiled.model.weight.values())), self.cost.value(start)
        for hints in (_ROUGHLY, _ENOUGH_DIGITS) if self._many_weights else (None,):
            if (end := self._climb(start_from, hints, "", start)).score < least:
                start, least = end.point, end.score
            if not exact_if(least):
                break
        return least

    @property
    def _multistart(self) -> MultiStart:
        return MultiStart(self.run, self.compiled, self.cost.value)

    @property
    def _many_weights(self) -> bool:
        return len(self.compiled.model.weight) > max(_MANY_WEIGHTS, len(self.run.assets))

    def _scout(self, by_period: bool) -> "WeightSearch":
        """A search by the direct method, which only finds starts for this one."""
        return replace(self.direct_sub_search(self.run, self.cost, by_period), given=self.given, count=self.count)

    def _descend(self) -> dict[str, End]:
        run, variables = self.run, list(self.compiled.model.weight.values())
        many = self._many_weights
        points = (many and self.count is None and self._fixed_minima()) or self._points()
        prune = self.count is None and len(run.tree) * len(run.assets) > _SCREEN_FROM_VALUES
        climb = partial(self._climb, partial(set_values, variables), _ENOUGH_DIGITS if many else None)
        ends = self._multistart.search(points, climb, prune)
        # A descent can stall on a kink and pass for another minimum. Started afresh from there, it moves on.
        for _ in range(_RESTARTS):
            if len(apart := self._multistart.optima(ends)) < 2:
                break
            again = {name: climb(name, point) for name, point in apart.items()}
            if not (better := {name: end for name, end in again.items() if self._improves(end, ends[name])}):
                break
            ends |= better
        return ends

    def _improves(self, end: End, before: End) -> bool:
        return self.compiled.sign * (before.score - end.score) > 1e-7 * abs(before.score)

    def _minima(self) -> Points:
        return self._multistart.optima(self._descend())

    def _climb(
        self, start_from: Callable[[Floats], None], hints: Mapping[str, Options] | None, _: str, start: Floats
    ) -> End:
        start_from(start)
        solution = self.run.attempt(self.compiled, hints=hints)
        if not solution.status.solved:
            return End(solution, start, np.nan)
        weights = solved_weights(self.compiled.model.weight.values(), len(self.run.assets))
        # The user's own Pyomo may have changed the objective, and then theirs decides.
        own = solution.objective if self.run.customize else None
        return End(solution, weights, self.cost.value(weights) if own is None else own)

    def _fixed_minima(self) -> Points:
        """The best fixed weights, from which weights by period have only a short way to go."""
        try:
            minima = list(self._scout(by_period=False)._minima().items())[:_MOST_DEAR_STARTS]
        except NoAnswer:  # rules for different stages may leave no fixed weights
            return {}
        return {f"the fixed weights found from {name}": np.tile(w, (self.run.tree.stages, 1)) for name, w in minima}

    def _points(self) -> Points:
        """Equal weights; the given portfolios and the allowed weights' corners, cheapest first; then random mixes."""
        count, random = len(self.run.assets), np.random.default_rng(0)
        variables = np.array(list(self.compiled.model.weight.values()), dtype=object).reshape(-1, count)
        others = {} if self.count == 1 else self._multistart.corners(variables.tolist())
        others |= {name: np.broadcast_to(weights, variables.shape) for name, weights in self.given.items()}
        first = {"equal weights": np.full(variables.shape, 1 / count)}
        return self._multistart.starts(
            first, others, self.count, lambda: random.dirichlet(np.full(count, 0.5), len(variables))
        )
