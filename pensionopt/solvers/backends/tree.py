"""Our own interior-point method, which factorises a program on a tree from the leaves up."""

import sys
import time
from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import BaseModel, Field, ValidationError
from scipy import sparse

from pensionopt import progress, threads
from pensionopt.errors import SolverError
from pensionopt.garbage import gc_paused
from pensionopt.names import suggestion
from pensionopt.results import Status
from pensionopt.solvers.backend import Backend, Options, Outcome, Request
from pensionopt.solvers.owners import Owners
from pensionopt.solvers.program import Kind, Program
from pensionopt.version import __version__

# In scaled units. The method starts beside a bound and counts from it, so one this far off is first left out.
_FAR = 100.0


class TreeOptions(BaseModel, strict=True, use_attribute_docstrings=True):
    tolerance: Annotated[float, Field(gt=0, le=1e-6)] = 1e-9
    """The largest duality gap, as a share of the objective's terms, and the largest breach of any row. At most 1e-6."""
    max_iter: Annotated[int, Field(gt=0)] = 200
    """The most iterations."""
    threads: Annotated[int, Field(gt=0)] | None = None
    """By default one for each core, or as many as `OMP_NUM_THREADS` allows."""
    verbose: bool = False
    """Print each iteration's error."""


class Tree(Backend):
    name = "tree"
    kinds = frozenset({Kind.LP, Kind.QP, Kind.NLP})
    tight_options: ClassVar[Options] = {"tolerance": 1e-11}

    def version(self) -> str:
        return __version__

    def origin(self) -> str:
        return "pensionopt itself"

    def takes(self) -> str:
        return "LP, separable convex objectives"

    def load(self) -> None:
        one = np.ones(1)
        self.solve(Program(one, sparse.csr_array(one[None]), one, one, 0 * one, 2 * one), Request(one, {}))

    def cannot_take(self, program: Program) -> str:
        return "curved constraints, or a curved term in several variables" * (not program.is_separable)

    def check_options(self, options: Options) -> None:
        for option in options.keys() - TreeOptions.model_fields.keys():
            raise SolverError(
                f'The solver tree has no option "{option}". {suggestion(option, TreeOptions.model_fields)}'
            )
        try:
            TreeOptions(**options)
        except ValidationError as error:
            fault = error.errors()[0]
            raise SolverError(
                f'The solver tree refuses {fault["input"]!r} for "{fault["loc"][0]}". {fault["msg"]}.'
            ) from None

    def solve(self, program: Program, request: Request) -> Outcome:
        started, near = time.perf_counter(), program.without_bounds_beyond(_FAR)
        deadline = started + (request.time_limit or np.inf)
        outcome = _solve(near, request, deadline)
        if near is not program and outcome.status is not Status.LIMIT and not _is_inside(outcome, program):
            outcome = _solve(program, request, deadline)
        return replace(outcome, seconds=time.perf_counter() - started)


def _is_inside(outcome: Outcome, program: Program) -> bool:
    if outcome.x is None or not outcome.status.solved:
        return False
    x, rows = outcome.x, program.matrix @ outcome.x
    breaches = program.lower - x, x - program.upper, program.row_lower - rows, rows - program.row_upper
    return all(breach.max(initial=0) < 1e-6 for breach in breaches)


@np.errstate(all="ignore")
@gc_paused()  # loading Numba makes many objects, and collecting among them is a third of its time
def _solve(program: Program, request: Request, deadline: float) -> Outcome:
    with progress.step("Loading the solver, which is compiled on its first use"):
        from pensionopt.solvers.tree import fronts, method, separable, standard_form

    options, rows = TreeOptions(**request.options), len(program.row_lower)
    form = standard_form.StandardForm.of(program, program.owners or Owners.one_node(*program.matrix.shape))
    curved = separable.Separable(program, form) if program.is_curved else None
    with threads.Threads(options.threads or threads.available()) as pool:
        try:
            search = method.InteriorPoint(form, curved, request.start, options.tolerance, pool)
            for iteration in range(options.max_iter + 1):
                search.measure()
                state = f"Iteration {iteration}, error {search.progress.error.max():.0e}"
                if options.verbose:
                    print(state, file=sys.stderr)
                if not search.progress.going.any() or iteration == options.max_iter:
                    break
                if time.perf_counter() > deadline:
                    return Outcome(Status.LIMIT, "time limit reached", iterations=iteration)
                with progress.step(state):
                    search.step()
        except fronts.TooWide:
            return Outcome(
                Status.FAILED,
                f"a node has over {fronts.LARGEST_FRONT} variables and rows, or the tree has too many stages",
            )
        except separable.NotConvex:
            return Outcome(Status.FAILED, "the objective is not convex")
    status, detail = Status.OPTIMAL, "converged"
    if not search.solved.all():
        stopped = search.progress.going.any()
        status, detail = (Status.LIMIT, "iteration limit reached") if stopped else (Status.FAILED, "no more progress")
    return Outcome(status, detail, *search.answer(rows), iteration)
