"""Solving a program: scale it, pick a back end, check the answer, and try again or elsewhere if it fails."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.results import SolverReport, Status
from pensionopt.solvers import registry, residuals
from pensionopt.solvers.backend import Backend, Options, Outcome, Request
from pensionopt.solvers.program import Kind, Program
from pensionopt.solvers.scaling import choose_scaling
from pensionopt.solvers.settings import SolverSettings

_CONVEX = (Kind.LP, Kind.QP)
_MEANINGS = {
    Status.INFEASIBLE: "found no point that meets every constraint",
    Status.UNBOUNDED: "found that the objective improves without end",
    Status.LIMIT: "stopped at a limit before it had an answer",
    Status.FAILED: "failed",
}


@dataclass(frozen=True)
class Verdict:
    """A checked outcome in the program's own units."""

    outcome: Outcome
    report: SolverReport
    message: str


class Driver:
    """Solves one program, as often as wanted."""

    def __init__(
        self,
        program: Program,
        settings: SolverSettings,
        start: Floats | None = None,
        units: Floats | None = None,
        advice: str | None = None,
    ) -> None:
        self._settings = settings
        self._start = np.clip(0.0 if start is None else start, program.lower, program.upper)
        self.scaling = choose_scaling(program, self._start, units)
        self._program = self.scaling.apply(program)
        names, self._reason = registry.choose(self._program) if settings.name == "auto" else ([settings.name], "")
        names.sort(key=lambda name: name != advice)
        first = registry.backend(names[0], self._program.kind)
        options = settings.profile_options(first.name) | settings.options
        first.check_options(options)
        self._first, self._options, self._fallbacks = first, options, names[1:]
        self._version = first.version()

    def solve(
        self,
        start: Floats | None = None,
        warm: Outcome | None = None,
        time_limit: float | None = None,
        hints: Mapping[str, Options] | None = None,
    ) -> Verdict:
        scaling, program = self.scaling, self._program
        if warm is not None and warm.duals is not None:
            warm = replace(warm, duals=warm.duals * scaling.objective / scaling.rows)
        point = np.clip((self._start if start is None else start) / scaling.units, program.lower, program.upper)
        limit = self._settings.time_limit if time_limit is None else time_limit
        deadline = None if limit is None else time.perf_counter() + limit
        backend, reason = self._first, self._reason
        request = Request(point, self._options, warm=warm)
        outcome, residual = _checked(backend, program, request, hints or {}, deadline)
        seconds = outcome.seconds
        for name in self._fallbacks:
            stopped_on_request = outcome.status is Status.LIMIT and (self._options or _is_past(deadline))
            if outcome.status.solved or stopped_on_request:
                break
            reason = f"chosen after {backend.name} ended with: {outcome.detail}"
            backend = registry.backend(name)
            request = Request(point, self._settings.profile_options(backend.name))
            outcome, residual = _checked(backend, program, request, hints or {}, deadline)
            seconds += outcome.seconds
        if backend.name != "highs" and not outcome.status.solved:
            claim, outcome = outcome.status, _second_opinion(outcome, program, request, deadline)
            if outcome.status is Status.FAILED and claim is not Status.FAILED:
                # HiGHS disproved its reason for giving up, so it may try again with more care.
                again, found = _checked(backend, program, request, {backend.name: backend.careful}, deadline)
                seconds += again.seconds
                outcome, residual = (again, found) if again.status.solved else (outcome, residual)
        version = self._version if backend is self._first else backend.version()
        report = SolverReport(backend.name, version, outcome.iterations, residual, reason)
        message = f"The solver {backend.name} {_MEANINGS.get(outcome.status, 'found an optimum')} ({outcome.detail})."
        x, duals = (outcome.x, outcome.duals) if outcome.status.solved else (None, None)
        unscaled = replace(
            outcome,
            x=None if x is None else x * scaling.units,
            duals=None if duals is None else duals * scaling.rows / scaling.objective,
            seconds=seconds,
        )
        return Verdict(unscaled, report, message)


def solve_program(
    program: Program, solver: str = "auto", time_limit: float | None = None, units: Floats | None = None
) -> Outcome:
    """Solve arrays that are no Pyomo model, such as a batch of small checks."""
    return Driver(program, SolverSettings(name=solver), units=units).solve(time_limit=time_limit).outcome


def _checked(
    backend: Backend, program: Program, request: Request, hints: Mapping[str, Options], deadline: float | None
) -> tuple[Outcome, float | None]:
    """One back end's outcome, and the largest residual of any optimum that it claims."""
    seconds, residual, passed = 0.0, None, True
    for care in ({}, backend.careful):
        options = {**hints.get(backend.name, {}), **care, **request.options}
        outcome = _attempt(backend, program, request, options, deadline)
        seconds += outcome.seconds
        if not outcome.status.solved or outcome.x is None:
            residual, passed = None, True
            break
        outcome = replace(outcome, x=np.clip(outcome.x, program.lower, program.upper))
        assert outcome.x is not None
        residual, passed = residuals.check(program, outcome.x, outcome.duals)
        if passed and program.kind is Kind.MIP:
            outcome, residual = _with_exact_integers(program, outcome)
            passed = residual <= residuals.TOLERANCE
        if passed or not backend.careful:
            break
    if not passed:
        detail = f"it claimed an optimum, but our own check finds a residual of {residual:.1e}"
        outcome = replace(outcome, status=Status.FAILED, detail=detail)
    elif outcome.status.solved:
        # A local optimum of a convex program is global; of any other, only a branching solver can say more.
        proven = program.kind in _CONVEX or (program.integer is not None and outcome.status is Status.OPTIMAL)
        outcome = replace(outcome, status=Status.OPTIMAL if proven else Status.LOCALLY_OPTIMAL)
    finite = residual if residual is None or np.isfinite(residual) else None
    return replace(outcome, seconds=seconds), finite


def _attempt(backend: Backend, program: Program, request: Request, options: Options, deadline: float | None) -> Outcome:
    if (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any():
        return Outcome(Status.INFEASIBLE, "a lower bound is above its upper bound")
    if not len(program.cost):
        holds = residuals.infeasibility(program, request.start) <= residuals.TOLERANCE
        status = Status.OPTIMAL if holds else Status.INFEASIBLE
        return Outcome(status, "nothing is left to decide", request.start, np.zeros(len(program.row_lower)))
    if _is_past(deadline):
        return Outcome(Status.LIMIT, "time limit reached")
    left = None if deadline is None else max(deadline - time.perf_counter(), 1e-6)
    with progress.step(f"Solving with {backend.name}"):
        return backend.solve(program, replace(request, options=options, time_limit=left))


def _with_exact_integers(program: Program, outcome: Outcome) -> tuple[Outcome, float]:
    """Round the integers and solve for the rest, which also gives duals. The residual counts what the rounding cost.

    A binary that is off by a solver's tolerance can switch off a big-M row, and then its optimum is no optimum.
    """
    assert outcome.x is not None
    highs = registry.backend("highs")
    fixed = highs.solve(program.with_integers_fixed(outcome.x), Request(outcome.x, {}))
    if not fixed.status.solved or fixed.x is None:
        return outcome, 1.0
    loss = program.cost @ (fixed.x - outcome.x) / max(1.0, float(np.abs(program.cost) @ np.abs(fixed.x)))
    return replace(outcome, x=fixed.x, duals=fixed.duals), max(residuals.infeasibility(program, fixed.x), float(loss))


def _second_opinion(outcome: Outcome, program: Program, request: Request, deadline: float | None) -> Outcome:
    """Only the simplex method proves infeasibility: others may claim it wrongly, or run on without seeing it."""
    if _is_past(deadline) or (outcome.status is Status.LIMIT and request.options):
        return outcome
    highs = registry.backend("highs")
    linear = _attempt(highs, program.linear_part(), Request(request.start, {}), {}, deadline)
    if linear.status is Status.INFEASIBLE:
        return replace(outcome, status=Status.INFEASIBLE, detail="confirmed by HiGHS")
    if not linear.status.solved:
        return outcome
    if program.kind is Kind.LP and _attempt(highs, _rays(program), request, {}, deadline).status.solved:
        return replace(outcome, status=Status.UNBOUNDED, detail="confirmed by HiGHS")
    wrongly_infeasible = outcome.status is Status.INFEASIBLE and not program.curved_rows.any()
    if wrongly_infeasible or (outcome.status is Status.UNBOUNDED and program.kind is Kind.LP):
        return replace(outcome, status=Status.FAILED, detail=f"it reported {outcome.status}, which HiGHS disproves")
    if outcome.status is Status.INFEASIBLE:
        return replace(outcome, detail="near its start, that is: another start may find one")
    return outcome


def _rays(program: Program) -> Program:
    """Feasible exactly when some direction lowers the cost and meets no bound."""

    def cone(bounds: Floats) -> Floats:
        return np.where(np.isfinite(bounds), 0.0, bounds)

    return Program(
        np.zeros_like(program.cost),
        sparse.vstack([program.matrix, sparse.csr_array(program.cost[None])], format="csr"),
        np.append(cone(program.row_lower), -np.inf),
        np.append(cone(program.row_upper), -1.0),
        cone(program.lower),
        cone(program.upper),
    )


def _is_past(deadline: float | None) -> bool:
    return deadline is not None and time.perf_counter() >= deadline
