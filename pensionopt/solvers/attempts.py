"""One try at a program by one back end: scale it, solve it, undo the scaling, and check what comes back."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.results import Status
from pensionopt.solvers.backend import Backend, Outcome, Request
from pensionopt.solvers.program import Kind, Program
from pensionopt.solvers.residuals import Point
from pensionopt.solvers.scaling import Scaled

# In the solver's own units, the distances from 0 or from a bound that may be no more than its rounding.
_DUST = (1e-8, 1e-5, 1e-2)


@dataclass(frozen=True)
class Attempt:
    """`outcome` is in the user's units, and solved only if it passed the check. `claim` is the solver's own word."""

    outcome: Outcome
    claim: Status
    point: Point | None = None

    @property
    def residual(self) -> float | None:
        if self.point is None or not self.claim.solved or not np.isfinite(self.point.residual):
            return None
        return self.point.residual

    def as_(self, status: Status, detail: str) -> "Attempt":
        return replace(self, outcome=replace(self.outcome, status=status, detail=detail))


def attempt(backend: Backend, scaled: Scaled, request: Request, deadline: float | None) -> Attempt:
    """The request is in the user's units."""
    program = scaled.original
    request = replace(request, start=np.clip(request.start, program.lower, program.upper))
    outcome = _settled_without_a_solver(program, request.start, deadline)
    outcome = outcome or in_own_units(backend, scaled, request, deadline)
    if outcome.x is None or not np.isfinite(outcome.x).all():
        lost = outcome.status.solved
        return Attempt(replace(outcome, status=Status.FAILED) if lost else outcome, outcome.status)
    point = Point(program, outcome.x, outcome.duals)
    if not outcome.status.solved:
        return Attempt(outcome, outcome.status, point)
    if not point.passes:
        point = next((cleaned for cleaned in _without_dust(point, scaled) if cleaned.passes), point)
    found = Attempt(replace(outcome, x=point.x, duals=point.duals), outcome.status, point)
    if not point.passes:
        return found.as_(
            Status.FAILED, f"it claimed an optimum, but our own check finds a residual of {point.residual:.1e}"
        )
    # A local optimum of a convex program is global; of any other, only a branching solver can say more.
    proven = program.kind in (Kind.LP, Kind.QP) or (program.integer is not None and outcome.status is Status.OPTIMAL)
    return found.as_(Status.OPTIMAL if proven else Status.LOCALLY_OPTIMAL, outcome.detail)


def in_own_units(backend: Backend, scaled: Scaled, request: Request, deadline: float | None) -> Outcome:
    """The solver's word, unchecked. It and the request are in the user's units."""
    program, scaling, warm = scaled.original, scaled.scaling, request.warm
    if warm is not None and warm.duals is not None:
        warm = replace(warm, duals=warm.duals * scaling.objective / scaling.rows)
    left = None if deadline is None else max(deadline - time.perf_counter(), 1e-6)
    with progress.step(f"Solving with {backend.name}"):
        try:
            outcome = backend.solve(scaled.program, Request(request.start / scaling.units, request.options, left, warm))
        except OSError as error:
            outcome = Outcome(Status.FAILED, f"its scratch files cannot be written: {error.strerror}")
    with np.errstate(all="ignore"):
        x = None if outcome.x is None else np.clip(outcome.x * scaling.units, program.lower, program.upper)
        duals = None if outcome.duals is None else outcome.duals * scaling.rows / scaling.objective
    return replace(outcome, x=x, duals=duals)


def is_past(deadline: float | None) -> bool:
    return deadline is not None and time.perf_counter() >= deadline


def _settled_without_a_solver(program: Program, start: Floats, deadline: float | None) -> Outcome | None:
    if (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any():
        return Outcome(Status.INFEASIBLE, "a lower bound is above its upper bound")
    if program.impossible_rows.any():
        return Outcome(Status.INFEASIBLE, "a constraint with no free variable does not hold")
    indifferent = program.kind is Kind.LP and not program.cost.any() and not program.matrix.nnz
    if indifferent or (program.lower == program.upper).all():
        status = Status.OPTIMAL if Point(program, start).passes else Status.INFEASIBLE
        return Outcome(status, "nothing is left to decide", start, np.zeros(len(program.row_lower)))
    return Outcome(Status.LIMIT, "time limit reached") if is_past(deadline) else None


def _without_dust(point: Point, scaled: Scaled) -> Iterator[Point]:
    """The point with what is nearly 0, or nearly on a bound, made exactly so. The check then judges that point."""
    program, scaling = point.program, scaled.scaling
    for dust in _DUST if point.has_a_gap else _DUST[:1]:
        x, duals = point.x, point.duals
        for mark in (np.clip(0.0, program.lower, program.upper), program.lower, program.upper):
            x = np.where(np.abs(point.x - mark) <= dust * scaling.units, mark, x)
        if (x != point.x).any():
            yield Point(program, x, duals)
        if duals is not None and (faint := np.abs(duals) * scaling.objective <= dust * scaling.rows).any():
            yield Point(program, x, np.where(faint, 0.0, duals))
    if point.duals is not None:  # where no row matters, an interior-point method may still price them
        yield Point(program, point.x, np.zeros_like(point.duals))
