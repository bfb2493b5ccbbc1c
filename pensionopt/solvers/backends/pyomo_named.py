"""Any other solver that Pyomo knows, by its name."""

import logging
import math
import time
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from pensionopt.errors import UnsuitedSolverError
from pensionopt.results import Status
from pensionopt.solvers.backend import Backend, Options, Outcome, Request
from pensionopt.solvers.backends.highs import Highs
from pensionopt.solvers.backends.rebuild import as_pyomo
from pensionopt.solvers.program import Kind, Program
from pensionopt.solvers.residuals import Point

_STATUSES = {
    "optimal": Status.OPTIMAL,
    "globallyOptimal": Status.OPTIMAL,
    "locallyOptimal": Status.LOCALLY_OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "infeasibleOrUnbounded": Status.INFEASIBLE,  # HiGHS is asked which
    "maxTimeLimit": Status.LIMIT,
    "maxIterations": Status.LIMIT,
    "maxEvaluations": Status.LIMIT,
    "feasible": Status.LIMIT,
    "intermediateNonInteger": Status.LIMIT,
}


def known_names() -> list[str]:
    return sorted(name for name in pyo.SolverFactory if not name.startswith("_"))


class PyomoSolver(Backend):
    """Pyomo does not say what a solver can take, so every class of problem is offered, and a refusal passed on."""

    kinds = frozenset(Kind) - {Kind.DIRECT}

    def __init__(self, name: str) -> None:
        self.name = name
        self._gives_duals = True

    def available(self) -> bool:
        with LoggingIntercept(module="pyomo", level=logging.WARNING):
            try:
                return bool(pyo.SolverFactory(self.name).available(exception_flag=False))
            except Exception:  # each plug-in fails in its own way when its solver is absent
                return False

    def version(self) -> str:
        return ".".join(map(str, (pyo.SolverFactory(self.name).version() or ["unknown"])[:3]))

    def origin(self) -> str:
        return "through Pyomo"

    def takes(self) -> str:
        return "see its manual"

    def check_options(self, options: Options) -> None:
        if "highs" in self.name:  # Pyomo's interfaces to HiGHS ignore a misspelt option
            Highs().check_options(options)

    def solve(self, program: Program, request: Request) -> Outcome:
        model = as_pyomo(program, request.start)
        if wants_duals := program.integer is None and self._gives_duals:
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        limit = {} if request.time_limit is None else {"timelimit": math.ceil(request.time_limit)}
        started = time.perf_counter()
        with LoggingIntercept(module="pyomo", level=logging.WARNING) as log:
            try:
                solver = pyo.SolverFactory(self.name)
                results = solver.solve(model, load_solutions=False, options=dict(request.options), **limit)
            except Exception as error:
                if wants_duals:  # some interfaces refuse a model that asks for them
                    self._gives_duals = False
                    return self.solve(program, request)
                raise UnsuitedSolverError(
                    f"The solver {self.name} could not take {program.kind.value} with the options "
                    f'{dict(request.options)}. Check them, or let "auto" choose. It said: '
                    f"{str(error)[:300]} {log.getvalue().strip()[-300:]}"
                ) from None
            seconds = time.perf_counter() - started
            condition = str(results.solver.termination_condition)
            status = _STATUSES.get(condition, Status.FAILED)
            if not status.solved:
                return Outcome(status, condition, seconds=seconds)
            model.solutions.load_from(results)
        x = np.array([variable.value for variable in model.x.values()], dtype=float)
        return Outcome(status, condition, x, _duals(model, program, x), None, seconds)


def _duals(model: Any, program: Program, x: Any) -> Any:
    """Interfaces disagree on the sign of duals, so take the sign under which they prove the point optimal."""
    if not getattr(model, "dual", None):
        return None
    duals = np.zeros(len(program.row_lower))
    for row, constraint in model.row.items():
        duals[row] = model.dual.get(constraint, 0.0)
    return min(duals, -duals, key=lambda signed: Point(program, x, signed).optimality_gap)
