"""HiGHS through highspy, given the whole matrix in one call."""

import os
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any, ClassVar

import highspy
import numpy as np
from scipy import sparse

from pensionopt.results import Status
from pensionopt.solvers.backend import Backend, Options, Outcome, Request
from pensionopt.solvers.program import Kind, Program
from pensionopt.worker import WorkerLost, call_apart

_STATUSES = {
    "kOptimal": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kUnbounded": Status.UNBOUNDED,
    "kTimeLimit": Status.LIMIT,
    "kIterationLimit": Status.LIMIT,
    "kSolutionLimit": Status.LIMIT,
    "kMemoryLimit": Status.LIMIT,
    "kObjectiveBound": Status.LIMIT,
    "kObjectiveTarget": Status.LIMIT,
}
# HiGHS's own gap of 1e-4 would call an answer optimal that is wrong in its fifth digit.
_DEFAULTS = {
    "output_flag": False,
    "mip_rel_gap": 1e-7,
    "mip_abs_gap": 1e-9,
    "qp_regularization_value": 1e-10,
}

# What to try, in turn, when the simplex method cannot say whether a program is feasible.
_OTHER_WAYS = {"solver": "ipm", "presolve": "off"}
# HiGHS's QP method hears no Ctrl-C, so one that takes longer than this starts again in a process that we can end.
_PATIENCE_SECONDS = 1.0


class Highs(Backend):
    name = "highs"
    kinds = frozenset({Kind.LP, Kind.QP, Kind.MIP})
    tight_options: ClassVar[Options] = {
        "primal_feasibility_tolerance": 1e-10,
        "dual_feasibility_tolerance": 1e-10,
        "mip_feasibility_tolerance": 1e-10,
    }

    def version(self) -> str:
        return str(highspy.Highs().version())

    def origin(self) -> str:
        return "the highspy package"

    def check_options(self, options: Options) -> None:
        self._configured(options)

    def solve(self, program: Program, request: Request) -> Outcome:
        limit = min(request.time_limit or np.inf, request.options.get("time_limit", np.inf))
        if program.hessian is None or limit <= _PATIENCE_SECONDS:
            return self._solve(program, request)
        outcome = self._solve(program, replace(request, time_limit=_PATIENCE_SECONDS))
        if outcome.status is not Status.LIMIT or outcome.seconds < _PATIENCE_SECONDS:
            return outcome
        rest = Request(request.start, request.options, None if limit == np.inf else limit - _PATIENCE_SECONDS)
        try:
            apart: Outcome = call_apart(self._solve, program, rest)
        except WorkerLost as lost:
            return Outcome(Status.FAILED, f"its process was lost: {lost}")
        return replace(apart, seconds=outcome.seconds + apart.seconds)

    def _solve(self, program: Program, request: Request) -> Outcome:
        large = program.kind is Kind.LP and program.is_large and request.warm is None
        # Its QP method can go round in circles for ever.
        suited = {"qp_iteration_limit": 1000 + 50 * sum(program.matrix.shape)} | ({"solver": "ipm"} if large else {})
        highs = self._configured({**suited, **request.options})
        if request.time_limit is not None:
            highs.setOptionValue("time_limit", float(request.time_limit))
        if _pass_model(highs, program) == highspy.HighsStatus.kError:
            return Outcome(Status.FAILED, "a coefficient is too large for HiGHS")
        if request.warm and program.integer is not None:
            highs.setSolution(len(request.start), np.arange(len(request.start), dtype=np.int32), request.start)
        elif request.warm and request.warm.basis is not None:
            highs.setBasis(request.warm.basis)
        started = time.perf_counter()
        _run(highs)
        seconds = time.perf_counter() - started
        found, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
        for option, value in _OTHER_WAYS.items() if found.name == "kUnknown" else ():
            if option not in request.options:
                return self._solve(program, replace(request, options={**request.options, option: value}))
        if found.name == "kUnboundedOrInfeasible":
            feasible = self._solve(program.linear_part(), request)
            return (
                replace(feasible, status=Status.UNBOUNDED, detail="unbounded") if feasible.status.solved else feasible
            )
        counts = (info.simplex_iteration_count, info.ipm_iteration_count, info.qp_iteration_count)
        return Outcome(
            _STATUSES.get(found.name, Status.FAILED),
            highs.modelStatusToString(found).lower(),
            np.array(solution.col_value) if solution.value_valid else None,
            np.array(solution.row_dual) if solution.dual_valid else None,
            sum(max(count, 0) for count in counts),
            seconds,
            highs.getBasis() if program.kind is Kind.LP else None,
        )

    def _configured(self, options: Options) -> Any:
        highs = highspy.Highs()
        threads = os.environ.get("OMP_NUM_THREADS", "")
        for option, value in (_DEFAULTS | ({"threads": int(threads)} if threads.isdigit() else {})).items():
            highs.setOptionValue(option, value)
        for option, value in options.items():
            found, kind = highs.getOptionType(option)
            if found != highspy.HighsStatus.kOk:
                raise self.unknown_option(option, [name for name in dir(highspy.HighsOptions) if name[0] != "_"])
            typed = float(value) if kind.name == "kDouble" and isinstance(value, int) else value
            if (
                not isinstance(typed, str | int | float)
                or highs.setOptionValue(option, typed) != highspy.HighsStatus.kOk
            ):
                raise self.bad_value(option, value)
        return highs


def _pass_model(highs: Any, program: Program) -> Any:
    size, matrix = len(program.cost), program.matrix
    lower_triangle = sparse.csc_array((size, size) if program.hessian is None else sparse.tril(program.hessian))
    return highs.passModel(
        size,
        matrix.shape[0],
        matrix.nnz,
        lower_triangle.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.HessianFormat.kTriangular),
        int(highspy.ObjSense.kMinimize),
        0.0,  # an offset would dilute the relative gap
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        lower_triangle.indptr,
        lower_triangle.indices,
        lower_triangle.data,
        np.zeros(size, dtype=np.int32) if program.integer is None else program.integer.astype(np.int32),
    )


def _run(highs: Any) -> None:
    """Solve in another thread, so that this one hears Ctrl-C."""

    def run() -> None:
        highs.run()
        highspy.Highs.resetGlobalScheduler(False)

    highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run)
        try:
            while not wait([running], timeout=0.1).done:
                pass
        except KeyboardInterrupt:
            highs.cancelSolve()
            raise
        running.result()
