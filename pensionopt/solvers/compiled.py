"""A Pyomo model compiled once and solved as often as wanted."""

import time
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.results import SolverReport, Status
from pensionopt.solvers.backend import Options, Outcome
from pensionopt.solvers.compiler.pyomo_model import Compiler
from pensionopt.solvers.driver import CheckedOutcome, Driver, solve_program
from pensionopt.solvers.settings import SolverSettings, solver_settings
from pensionopt.solvers.solution import Solution

_ADVICE = "_suited_solver"


def advise_solver(model: pyo.Block, name: str) -> None:
    """Have `auto` try this solver first, for a model whose structure its size does not reveal."""
    setattr(model, _ADVICE, name)


class CompiledModel:
    """Between solves only the variables' values, and scalar mutable parameters in nonlinear terms, are read anew."""

    def __init__(self, model: pyo.Block, settings: SolverSettings) -> None:
        started = time.perf_counter()
        self.model = model
        advice = getattr(model, _ADVICE, None)
        with progress.step("Handing the model to the solver"):
            self.compiler = Compiler(model)
            self._driver = Driver(
                self.compiler.program, settings, self._current_point(), self._declared_units(), advice
            )
        self._unbilled = time.perf_counter() - started

    def solve(
        self,
        warm_start: Solution | None = None,
        time_limit: float | None = None,
        hints: Mapping[str, Options] | None = None,
    ) -> Solution:
        """Solve from the variables' values, or from an earlier solution. An answer is loaded into the model.

        `hints` are the options, by solver, that suit this formulation. The user's own override them.
        """
        started = time.perf_counter()
        compiler = self.compiler
        warm = warm_start._outcome if warm_start and warm_start.status.solved else None
        rows, columns = compiler.program.matrix.shape
        if warm and any(
            part is not None and len(part) != size for part, size in ((warm.x, columns), (warm.duals, rows))
        ):
            raise InputError("warm_start comes from a model with other variables or constraints. Solve without it.")
        start = warm.x if warm else self._current_point() if self._uses_a_start else None
        if compiler.contradiction:
            checked = CheckedOutcome(Outcome(Status.INFEASIBLE, ""), SolverReport("none"), compiler.contradiction)
        else:
            checked = self._driver.solve(start, warm, time_limit, hints)
        outcome = checked.outcome
        objective = None if outcome.x is None else compiler.sign * compiler.program.objective(outcome.x)[0] + 0.0
        timing = {"handoff": 0.0, "solve": outcome.seconds}
        solution = Solution(
            outcome.status, objective, checked.message, checked.report, timing, outcome, compiler, checked.warnings
        )
        if outcome.status.solved:
            self.load(solution)
            if compiler.program.hessian is not None:  # a square that is multiplied out loses digits
                solution = replace(solution, objective=float(pyo.value(compiler.objective)))
        timing["handoff"] = self._unbilled + time.perf_counter() - started - outcome.seconds
        self._unbilled = 0.0
        return solution

    def load(self, solution: Solution) -> None:
        """Put a solution's values into the model's variables, and its duals into a `dual` suffix if there is one."""
        outcome = solution._outcome
        assert outcome.x is not None
        for variable, value in zip(self.compiler.variables, outcome.x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        suffix = self.model.component("dual")
        if isinstance(suffix, pyo.Suffix) and suffix.import_enabled():
            suffix.clear()  # a constraint that has been dropped has no dual
            suffix.update({} if outcome.duals is None else solution.duals)

    @property
    def units(self) -> Floats:
        """The size of each variable, which any other program in the same variables should share."""
        return self._driver.scaled.scaling.units

    def extreme_point(self, pushed: Iterable[Any], wanted: Iterable[Any]) -> Floats | None:
        """The values of `wanted` where the linear constraints let the sum of `pushed` be largest."""
        compiler = self.compiler
        cost = np.zeros(len(compiler.variables))
        cost[[column for variable in pushed if (column := compiler.column_of(variable)) is not None]] = -1
        x = solve_program(replace(compiler.program.linear_part(), cost=cost), "highs", units=self.units).x
        if x is None:
            return None
        return np.array([v.value if (column := compiler.column_of(v)) is None else x[column] for v in wanted])

    @property
    def objective_unit(self) -> float:
        """The size of a change in the objective that the solvers see as 1."""
        return 1 / self._driver.scaled.scaling.objective

    @property
    def _uses_a_start(self) -> bool:
        program = self.compiler.program
        return bool(program.nonlinear or program.is_direct or program.hessian is not None)

    def _current_point(self) -> Floats:
        program = self.compiler.program
        values = np.array([variable.value for variable in self.compiler.variables], dtype=float)
        # With no value given, start just inside the bounds: a logarithm or a root may not exist on them.
        margin = np.minimum(0.01, (program.upper - program.lower) / 2)
        return np.where(np.isnan(values), np.clip(0.0, program.lower + margin, program.upper - margin), values)

    def _declared_units(self) -> Floats | None:
        """The size of each variable, from Pyomo's `scaling_factor` suffix on it or on its indexed parent."""
        suffix = self.model.component("scaling_factor")
        if not isinstance(suffix, pyo.Suffix) or not suffix.active:
            return None
        factors = {id(component): factor for component, factor in suffix.items()}
        return 1 / np.array(
            [factors.get(id(v)) or factors.get(id(v.parent_component()), 1.0) for v in self.compiler.variables]
        )


def solve(
    model: pyo.Block,
    solver: str = "auto",
    *,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
    profile: str | None = None,
    warm_start: Solution | None = None,
) -> Solution:
    """Solve any Pyomo model, check the answer, and load it into the model's variables.

    A nonlinear solver starts from the variables' values. `warm_start`, an earlier solution of a model with the same
    variables and constraints, also hands over its basis or its multipliers.
    """
    solution = CompiledModel(model, solver_settings(solver, time_limit, options, profile)).solve(warm_start)
    for warning in solution.warnings:
        warnings.warn(warning, stacklevel=2)
    return solution
