"""PIQP, an interior-point solver that is much the quickest on large tree-shaped LPs and QPs."""

from typing import Any, ClassVar

import numpy as np
import piqp
from scipy import sparse

from pensionopt.results import Status
from pensionopt.solvers.backend import Backend, Options, Outcome, Request
from pensionopt.solvers.backends import piqp_process
from pensionopt.solvers.program import Kind, Program
from pensionopt.worker import WorkerLost, WorkerTimedOut, call_apart

_STATUSES = {
    "PIQP_SOLVED": Status.OPTIMAL,
    "PIQP_PRIMAL_INFEASIBLE": Status.INFEASIBLE,
    "PIQP_DUAL_INFEASIBLE": Status.UNBOUNDED,
    "PIQP_MAX_ITER_REACHED": Status.LIMIT,
}
# PIQP has no time limit and hears no Ctrl-C, so a solve that could take long runs in a process that we can end.
_OWN_PROCESS_FROM_NONZEROS = 500_000
_PATIENCE_SECONDS = 5.0
# The duals at a tree's root grow with the sum of all costs, and PIQP takes large duals for a sign of unboundedness.
_LARGEST_TOTAL_COST = 64.0


class Piqp(Backend):
    name = "piqp"
    kinds = frozenset({Kind.LP, Kind.QP})
    tight_options: ClassVar[Options] = {
        "eps_abs": 1e-10,
        "eps_rel": 1e-12,
        "eps_duality_gap_abs": 1e-10,
        "eps_duality_gap_rel": 1e-11,
        "iterative_refinement_always_enabled": True,
        # By now HiGHS has disproved any claim of infeasibility.
        **{
            option: 1e-300
            for option in ("eps_primal_inf", "eps_dual_inf")
            if hasattr(piqp.SparseSolver().settings, option)
        },
        "infeasibility_threshold": 1e300,
    }

    def version(self) -> str:
        return str(piqp.__version__)

    def origin(self) -> str:
        return "the piqp package"

    def check_options(self, options: Options) -> None:
        solver = piqp.SparseSolver()
        known = [name for name in dir(solver.settings) if name[0] != "_"]
        for option, value in options.items():
            if option not in known:
                raise self.unknown_option(option, known)
            try:
                setattr(solver.settings, option, value)
            except TypeError:
                raise self.bad_value(option, value) from None
            if isinstance(value, int | float) and value < 0:
                raise self.bad_value(option, value)

    def solve(self, program: Program, request: Request) -> Outcome:
        size = len(program.cost)
        equal = program.row_lower == program.row_upper
        ranged = ~equal & (np.isfinite(program.row_lower) | np.isfinite(program.row_upper))
        weight = _LARGEST_TOTAL_COST / max(_LARGEST_TOTAL_COST, np.abs(program.cost).sum())
        data = (
            sparse.csc_matrix((size, size) if program.hessian is None else weight * program.hessian),
            weight * program.cost,
            sparse.csc_matrix(program.matrix[equal]),
            program.row_lower[equal],
            sparse.csc_matrix(program.matrix[ranged]),
            program.row_lower[ranged],
            program.row_upper[ranged],
            program.lower,
            program.upper,
        )
        patience = min(request.time_limit or np.inf, _PATIENCE_SECONDS)
        small = program.matrix.nnz < _OWN_PROCESS_FROM_NONZEROS
        # A tree's factors do not fill in, so a small one needs no trial to show that it is quick.
        quick = program.owners is not None and not request.time_limit and not request.options
        answer = piqp_process.solve(data, dict(request.options), None if quick else patience) if small else None
        if answer is None and isinstance(answer := _solve_apart(data, request), Outcome):
            return answer
        found, x, equality_duals, range_duals, iterations, seconds = answer
        duals = np.zeros(len(equal))
        duals[equal], duals[ranged] = equality_duals, range_duals
        detail = found.removeprefix("PIQP_").replace("_", " ").lower()
        return Outcome(_STATUSES.get(found, Status.FAILED), detail, x, duals / weight, iterations, seconds)


def _solve_apart(data: tuple[Any, ...], request: Request) -> Any:
    try:
        return call_apart(piqp_process.solve, data, dict(request.options), time_limit=request.time_limit)
    except WorkerTimedOut:
        return Outcome(Status.LIMIT, "time limit reached", seconds=request.time_limit or 0.0)
    except WorkerLost as lost:
        return Outcome(Status.FAILED, f"its process was lost: {lost}")
