"""Choosing among a node program's optima, by a second solve."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from pensionopt import progress
from pensionopt.modelling.node import Node
from pensionopt.modelling.nodes.solution import NodeSolution
from pensionopt.modelling.portfolios import set_values
from pensionopt.modelling.run import Run
from pensionopt.solvers.compiled import CompiledProgram
from pensionopt.solvers.optima import loss, near_the_optimum, optimal_face
from pensionopt.solvers.program import Kind, Program
from pensionopt.solvers.residuals import Point
from pensionopt.solvers.settings import SolverSettings

# How much of the optimum, as a share of `TieBreak.size`, may be given up. The second try has more room.
_SLACKS, _LOST_ON_A_FACE = (1e-10, 1e-8), 1e-9
# For each try at the optimal face, the price that counts as 0.
_UNPRICED = (1e-5, 1e-7)


@dataclass(frozen=True)
class TieBreak:
    """Among the optima, the one with most of `preferred`, and no more of any of `kept`. Each is summed like a reward.

    `size` is the order of magnitude of the objective.
    """

    preferred: Callable[[Node], Any]
    size: float
    kept: Sequence[Callable[[Node], Any]] = ()

    def applied(self, run: Run, solved: NodeSolution) -> NodeSolution:
        compiled, waiting = solved.compiled, solved.solved.copy()
        first, owners = compiled.point(solved.solution), compiled.program.owners
        assert owners is not None
        point = first
        with progress.step("Breaking ties"):
            for program, settings, optimum in self._programs(run, solved):
                ruled_out = ~waiting if owners.trees > 1 else None
                second = CompiledProgram(program, settings, -1.0, first, compiled.units, ruled_out=ruled_out)
                if (solution := run.attempt(second)).status.solved:
                    found, done = second.point(solution), np.array([one.solved for one in second.statuses(solution)])
                    if optimum:
                        done &= loss(optimum, found) <= _LOST_ON_A_FACE * self.size
                    point, waiting = np.where(done[owners.column_trees], found, point), waiting & ~done
                if not waiting.any():
                    break
            else:
                run.warnings.append(
                    f"The plan is optimal, but may not be the optimal one with most assets. {solution.message}"
                )
        solved = solved.at(point)
        if solved.full is not None:  # the user may have kept the model that `customize` was given
            set_values(solved.full.entries[pyo.Var], solved.x)
        return solved

    def _programs(self, run: Run, solved: NodeSolution) -> Iterator[tuple[Program, SolverSettings, Point | None]]:
        """To try in turn, each with its solver, and for an optimal face with the optimum to hold its answer to."""
        compiled, groups, solver = solved.compiled, solved.layout.groups, solved.solution.solver.name
        preferred, *kept = (solved.slopes(f(group.node) for group in groups) for f in (self.preferred, *self.kept))
        program, x, duals = compiled.program, compiled.point(solved.solution), compiled.duals(solved.solution)
        tight, loose = (slack * self.size for slack in _SLACKS)
        # Whatever made `tree` hand the first solve on would stop it here too.
        settings = run.settings if solver == "tree" or run.settings.name != "tree" else SolverSettings(name=solver)
        if solver == "tree" and program.kind is Kind.LP and duals is not None:
            optimum = Point(program, x, compiled.sign * duals)
            for unpriced in _UNPRICED:
                yield optimal_face(optimum, compiled.units, unpriced, -preferred, kept, loose), settings, optimum
        else:
            yield near_the_optimum(program, x, -preferred, kept, tight), settings, None
        # The simplex method is at home on so thin a slice.
        wider = near_the_optimum(program, x, -preferred, kept, loose)
        yield wider, settings if wider.is_curved or solver == "highs" else SolverSettings(name="highs"), None
