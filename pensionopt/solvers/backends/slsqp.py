"""SciPy's SLSQP: dense, so for few variables, and untroubled by the kinks of the direct method's objectives."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import scipy
from scipy.optimize import Bounds, minimize

from pensionopt.arrays import Flags, Floats, Ints
from pensionopt.errors import UnsuitedSolverError
from pensionopt.results import Status
from pensionopt.solvers.backend import Backend, Options, Outcome, Request
from pensionopt.solvers.program import BlackBox, Kind, Program
from pensionopt.solvers.residuals import Point

_DEFAULTS = {"ftol": 1e-12, "maxiter": 1000, "disp": False}
# Mode 8 says that no step improves on the point, which is how a search ends on a kink.
_STATUSES = {0: Status.LOCALLY_OPTIMAL, 8: Status.LOCALLY_OPTIMAL, 9: Status.LIMIT}
_MOST_ENTRIES = 50_000_000
_DIVERGED = 1e13
_WORKING_SET_FROM = 100
_ROWS_WITHIN = 1e-7


class _Stop(Exception):
    pass


class Slsqp(Backend):
    name = "scipy"
    kinds = frozenset({Kind.LP, Kind.QP, Kind.NLP, Kind.DIRECT})
    tight_options: ClassVar[Options] = {"ftol": 1e-15}

    def version(self) -> str:
        return str(scipy.__version__)

    def origin(self) -> str:
        return "SLSQP, in the scipy package"

    def check_options(self, options: Options) -> None:
        for option, value in options.items():
            if option not in _DEFAULTS:
                raise self.unknown_option(option, _DEFAULTS)
            if not isinstance(value, int if option == "maxiter" else int | float) or value < 0:
                raise self.bad_value(option, value)

    def solve(self, program: Program, request: Request) -> Outcome:
        rows, size = program.matrix.shape
        if size * (rows + 3 * size) > _MOST_ENTRIES:
            raise UnsuitedSolverError(
                f"The solver scipy works on dense matrices, and {size:,} variables with {rows:,} rows are too many. "
                'Use "ipopt", or let "auto" choose.'
            )
        if program.nonlinear and not np.isfinite(program.nonlinear.totals(request.start)).all():
            return Outcome(Status.FAILED, "a function does not exist at the start")
        idle = request.start <= program.lower
        if (
            size < _WORKING_SET_FROM
            or program.nonlinear
            or program.black_rows
            or idle.all()
            or Point(program, request.start).infeasibility > 1e-9
        ):
            return self._minimise(program, request)
        return self._by_working_set(program, request, idle)

    def _by_working_set(self, program: Program, request: Request, idle: Flags) -> Outcome:
        """The work grows with the cube of the variables, so those on their floor stay out until their price calls."""
        x, seconds, iterations = request.start.copy(), 0.0, 0
        while True:
            left = request.time_limit and max(request.time_limit - seconds, 1e-6)
            part = self._minimise(_without(program, idle, x), replace(request, start=x[~idle], time_limit=left))
            seconds, iterations = seconds + part.seconds, iterations + (part.iterations or 0)
            if not part.status.solved or part.x is None:
                return replace(part, x=None, seconds=seconds)
            x[~idle] = part.x
            duals = np.zeros(len(program.row_lower)) if part.duals is None else part.duals
            called = idle & (program.objective(x)[1] - program.matrix.T @ duals < -1e-7)
            if not called.any():
                return replace(part, x=x, duals=duals, iterations=iterations, seconds=seconds)
            idle = idle & ~called

    def _minimise(self, program: Program, request: Request) -> Outcome:
        rows = len(program.row_lower)
        equal = program.row_lower == program.row_upper
        above, below = (np.flatnonzero(~equal & np.isfinite(bound)) for bound in (program.row_lower, program.row_upper))
        # SLSQP stops at an equality that repeats others.
        equalities = np.setdiff1d(np.flatnonzero(equal), program.repeated_equalities())
        order = np.concatenate([equalities, above, below])
        signs = np.repeat([1.0, -1.0], [len(order) - len(below), len(below)])
        options = _DEFAULTS | dict(request.options)
        if program.black_rows:  # SLSQP has one tolerance, and a loose one for the objective must not loosen the rows
            signs *= max(1.0, options["ftol"] / _ROWS_WITHIN)
        started = time.perf_counter()

        apart = bool(program.black_box.value_alone if program.black_box else program.nonlinear)

        def objective(x: Floats) -> float | tuple[float, Floats]:
            if request.time_limit is not None and time.perf_counter() - started > request.time_limit:
                raise _Stop(Status.LIMIT, "time limit reached", None)
            if np.isnan(x).any():
                raise _Stop(Status.FAILED, "a function does not exist on its way", None)
            if np.abs(x).max() > _DIVERGED:
                raise _Stop(Status.UNBOUNDED, "diverging iterates", x.copy())
            return program.objective_value(x) if apart else program.objective(x)

        try:
            with np.errstate(all="ignore"):  # a trial step may overflow
                answer = minimize(
                    objective,
                    request.start,
                    jac=(lambda x: program.objective(x)[1]) if apart else True,
                    method="SLSQP",
                    bounds=Bounds(program.lower, program.upper),
                    constraints=_constraints(program, order, signs, len(equalities)),
                    options=options,
                )
        except _Stop as stop:
            return Outcome(stop.args[0], stop.args[1], stop.args[2], seconds=time.perf_counter() - started)
        seconds = time.perf_counter() - started
        if "multipliers" not in answer:  # the bounds left nothing to choose
            return Outcome(Status.OPTIMAL if answer.success else Status.INFEASIBLE, answer.message, answer.x)
        duals = np.bincount(order, signs * answer.multipliers[: len(order)], rows).astype(float)
        status = _STATUSES.get(answer.status, Status.FAILED)
        return Outcome(status, answer.message.lower(), answer.x, duals, answer.nit, seconds)


def _without(program: Program, idle: Flags, x: Floats) -> Program:
    """The program in the other variables, with the idle ones held at `x`."""
    held, kept = program.matrix @ (x * idle), ~idle

    def objective(part: Floats) -> tuple[float, Floats]:
        whole = x.copy()
        whole[kept] = part
        value, gradient = program.objective(whole)
        return value, gradient[kept]

    size, bounds = int(kept.sum()), (program.lower[kept], program.upper[kept])
    rows = program.matrix[:, kept], program.row_lower - held, program.row_upper - held
    return Program(np.zeros(size), *rows, *bounds, black_box=BlackBox(np.arange(size), objective))


def _constraints(program: Program, order: Ints, signs: Floats, equalities: int) -> list[dict[str, Any]]:
    """The rows as SLSQP wants them: the equalities, then every inequality as something >= 0."""
    bounds = np.where(signs > 0, program.row_lower[order], program.row_upper[order])
    linear = signs[:, None] * program.matrix.toarray()[order]

    @lru_cache(maxsize=1)
    def values(point: bytes) -> Floats:
        return signs * (program.row_values(np.frombuffer(point))[order] - bounds)

    @lru_cache(maxsize=1)
    def jacobian(point: bytes) -> Floats:
        return signs[:, None] * program.rows(np.frombuffer(point))[1].toarray()[order]

    def functions(span: slice) -> dict[str, Callable[[Floats], Floats]]:
        if program.curved_rows[order[span]].any():
            return {"fun": lambda x: values(x.tobytes())[span], "jac": lambda x: jacobian(x.tobytes())[span]}
        return {"fun": lambda x: (linear @ x - signs * bounds)[span], "jac": lambda _: linear[span]}

    spans = {"eq": slice(0, equalities), "ineq": slice(equalities, len(order))}
    return [{"type": kind, **functions(span)} for kind, span in spans.items() if len(order[span])]
