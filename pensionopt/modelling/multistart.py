"""The one search from several starts, for objectives that are not convex.

A model says how to score a point, which points are worth trying, and how to run a local solver from one. This ranks
the starts, passes over those that lead nowhere new, tells the optima apart, and reports the best.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.limits import refuse_beyond_memory
from pensionopt.modelling.run import Run
from pensionopt.solvers.compiled import CompiledModel
from pensionopt.solvers.solution import Solution

Points = dict[str, Floats]

_ALWAYS_CLIMB = 2
_BYTES_PER_START = 5_000
_ON_THE_WAY = (0.0, 0.35, 0.7, 0.9)
_APART, _SHORT_LIST = 0.04, 5_000


@dataclass(frozen=True)
class End:
    """Where a local search ended. `score` is the exact objective there, and NaN if the solution is no answer."""

    solution: Solution
    point: Floats
    score: float


Climb = Callable[[str, Floats], End]


@dataclass(frozen=True)
class MultiStart:
    """`score` is a point's exact objective, which is maximised or minimised as the compiled model's is."""

    run: Run
    compiled: CompiledModel
    score: Callable[[Floats], float]

    def corners(self, weights: Sequence[Sequence[Any]]) -> Points:
        """For each asset, the weights with the most of it. `weights` has a row of variables for each portfolio."""
        variables, assets, found = np.array(weights, dtype=object), self.run.assets, {}
        for column, asset in enumerate(assets):
            if not (self.run.rules or self.run.customize):
                found[f"all {asset}"] = np.tile(np.eye(len(assets))[column], (len(variables), 1))
            elif (corner := self.compiled.extreme_point(variables[:, column], variables.ravel())) is not None:
                found[f"most {asset}"] = corner.reshape(variables.shape)
        return found

    def starts(self, first: Points, others: Points, count: int | None, random: Callable[[], Floats]) -> Points:
        """`first` as they stand, then the distinct `others` by their scores, then random points up to `count`."""
        points, program = dict(first), self.compiled.program
        refuse_beyond_memory("starts", count or 0, "starts", _BYTES_PER_START + 24 * sum(program.matrix.shape))
        if count is None or len(points) < count:
            distinct = {point.round(9).tobytes(): name for name, point in reversed(others.items())}
            names = [name for name in others if name in distinct.values()]
            points |= {name: others[name] for name in sorted(names, key=lambda n: self._cost(self.score(others[n])))}
        for number in range((count or 0) - len(points)):
            points[f"random {number + 1}"] = random()
        return dict(list(points.items())[:count])

    def search(self, starts: Points, climb: Climb, prune: bool = False) -> dict[str, End]:
        """Climb from each start. With `prune`, a later one on the slope of an optimum already found is passed over."""
        ends: dict[str, End] = {}
        for name in progress.track(list(starts), "Start"):
            known = (end for end in ends.values() if end.solution.status.solved)
            if not (prune and len(ends) >= _ALWAYS_CLIMB and any(self._leads_to(starts[name], end) for end in known)):
                ends[name] = climb(name, starts[name])
        return ends

    def optima(self, ends: Mapping[str, End], alike: float = 0.0) -> Points:
        """The distinct optima, the best first. Scores within `alike` of each other count as one."""
        found, last = {}, math.nan
        for name, end in self._ranked(ends):
            if not math.isclose(end.score, last, rel_tol=1e-5, abs_tol=max(alike, 1e-9 * self.compiled.objective_unit)):
                found[name], last = end.point, end.score
        return found

    def best(self, ends: Mapping[str, End], alike: float = 0.0) -> End:
        """Load and accept the best end, tabulate them all, and warn if they differ by more than `alike`."""
        run, ranked = self.run, [end for _, end in self._ranked(ends)]
        if not ranked:
            run.accept(self.compiled, next(iter(ends.values())).solution)
        best, worst = ranked[0], ranked[-1]
        rows = [(name, end.solution.status.value, end.score) for name, end in ends.items()]
        run.tables["starts"] = pd.DataFrame(rows, columns=["start", "status", "objective"])
        within = max(alike, 1e-7 * self.compiled.objective_unit)
        if not math.isclose(best.score, worst.score, rel_tol=1e-4, abs_tol=within):
            run.warnings.append(
                f"The starts disagree: {len(ranked)} searches ended between {best.score:.6g} and "
                f"{worst.score:.6g}. The best is reported; more `starts` may find a better one."
            )
        if len(ranked) < len(ends):
            run.warnings.append(f"{len(ends) - len(ranked)} of {len(ends)} starts ended without an answer.")
        self.compiled.load(best.solution)
        run.accept(self.compiled, best.solution)
        return best

    def _cost(self, score: float) -> float:
        return self.compiled.sign * score

    def _ranked(self, ends: Mapping[str, End]) -> list[tuple[str, End]]:
        solved = [item for item in ends.items() if item[1].solution.status.solved]
        return sorted(solved, key=lambda item: self._cost(item[1].score))

    def _leads_to(self, start: Floats, end: End) -> bool:
        """The hill-valley test: nothing gets worse on the straight way from the start to the optimum."""
        scores = [*(self.score(start + share * (end.point - start)) for share in _ON_THE_WAY), end.score]
        return bool((np.diff([self._cost(score) for score in scores]) <= 0).all())


def best_apart(values: Floats, points: Floats, count: int) -> list[int]:
    """The point with the highest value, then the best that is not near one already taken, and so on."""
    left, flat = np.argsort(-values, kind="stable")[:_SHORT_LIST], points.reshape(len(points), -1)
    taken: list[int] = []
    while len(left) and len(taken) < count:
        taken.append(int(left[0]))
        left = left[np.abs(flat[left] - flat[left[0]]).max(axis=1) > _APART]
    return taken
