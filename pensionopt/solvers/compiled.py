"""A Pyomo model compiled once and solved as often as wanted, and the solutions that come back."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.collections import ComponentMap

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.errors import InputError, SolverError
from pensionopt.results import SolverReport, Status
from pensionopt.solvers.backend import Options
from pensionopt.solvers.compiler import Compiler
from pensionopt.solvers.driver import Driver, Verdict, solve_program
from pensionopt.solvers.garbage import gc_paused
from pensionopt.solvers.settings import SolverSettings, solver_settings

_ADVICE = "_suited_solver"


def advise_solver(model: pyo.Block, name: str) -> None:
    """Have `auto` try this solver first, for a model whose structure its size does not reveal."""
    setattr(model, _ADVICE, name)


@dataclass(frozen=True)
class Solution:
    """The outcome of solving a Pyomo model. `objective` is None unless the status is optimal or locally optimal."""

    status: Status
    objective: float | None
    message: str
    solver: SolverReport
    timing: dict[str, float]
    _verdict: Verdict = field(repr=False)
    _compiler: Compiler = field(repr=False)

    @cached_property
    def duals(self) -> Mapping[Any, float]:
        """For each constraint, the change in the objective per unit rise in its bound, minimising or maximising.

        For a model with integers, these hold with the integers fixed at their optimal values.
        """
        if self._verdict.outcome.duals is None:
            raise SolverError(f"There are no duals. {self.message}")
        with gc_paused():
            values = (self._compiler.sign * self._verdict.outcome.duals).tolist()
            return ComponentMap(zip(self._compiler.constraints, values, strict=True))

    def _duals_of(self, constraints: Sequence[Any]) -> Floats | None:
        """A few duals, without the cost of mapping them all."""
        duals = self._verdict.outcome.duals
        if duals is None or not constraints:
            return None if duals is None else np.zeros(0)
        return self._compiler.sign * duals[self._compiler.rows_of(constraints)]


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
        warm = warm_start._verdict.outcome if warm_start and warm_start.status.solved else None
        if warm_start and warm_start._compiler.program.matrix.shape != compiler.program.matrix.shape:
            raise InputError("warm_start comes from a model with other variables or constraints. Solve without it.")
        start = warm.x if warm else self._current_point() if self._uses_a_start else None
        verdict = self._driver.solve(start, warm, time_limit, hints)
        outcome = verdict.outcome
        objective = None if outcome.x is None else compiler.sign * compiler.program.objective(outcome.x)[0] + 0.0
        timing = {"handoff": 0.0, "solve": outcome.seconds}
        solution = Solution(outcome.status, objective, verdict.message, verdict.report, timing, verdict, compiler)
        if outcome.status.solved:
            self.load(solution)
        timing["handoff"] = self._unbilled + time.perf_counter() - started - outcome.seconds
        self._unbilled = 0.0
        return solution

    def load(self, solution: Solution) -> None:
        """Put a solution's values into the model's variables, and its duals into a `dual` suffix if there is one."""
        outcome = solution._verdict.outcome
        assert outcome.x is not None
        for variable, value in zip(self.compiler.variables, outcome.x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        suffix = self.model.component("dual")
        if isinstance(suffix, pyo.Suffix) and suffix.import_enabled() and outcome.duals is not None:
            suffix.update(solution.duals)

    @property
    def units(self) -> Floats:
        """The size of each variable, which any other program in the same variables should share."""
        return self._driver.scaling.units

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
        return 1 / self._driver.scaling.objective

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
    return CompiledModel(model, solver_settings(solver, time_limit, options, profile)).solve(warm_start)
