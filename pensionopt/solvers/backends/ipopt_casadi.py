"""The Ipopt inside CasADi's wheel. Linear rows go in as one constant sparse matrix and are never differentiated."""

import contextlib
import io
import re
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import casadi
import numpy as np

from pensionopt.results import Status
from pensionopt.solvers.backend import Options, Outcome, Request
from pensionopt.solvers.backends.casadi_functions import CasadiFunctions
from pensionopt.solvers.backends.ipopt import COMMON_OPTIONS, Ipopt, append_to_log, keeping_the_log
from pensionopt.solvers.program import Kind, Program

_STATUSES = {
    "Solve_Succeeded": Status.LOCALLY_OPTIMAL,
    "Solved_To_Acceptable_Level": Status.LOCALLY_OPTIMAL,
    "Feasible_Point_Found": Status.LOCALLY_OPTIMAL,
    "Search_Direction_Becomes_Too_Small": Status.LOCALLY_OPTIMAL,  # the residual check decides
    "Infeasible_Problem_Detected": Status.INFEASIBLE,
    "Diverging_Iterates": Status.UNBOUNDED,
    "Maximum_Iterations_Exceeded": Status.LIMIT,
    "Maximum_CpuTime_Exceeded": Status.LIMIT,
    "Maximum_WallTime_Exceeded": Status.LIMIT,
}
_QUIET = {"print_time": False, "show_eval_warnings": False, "no_nlp_grad": True, "calc_lam_p": False}
_NO_FILE = {"option_file_name": ""}


class CasadiIpopt(Ipopt):
    kinds = frozenset({Kind.LP, Kind.QP, Kind.NLP, Kind.DIRECT})

    def __init__(self) -> None:
        self._functions: WeakKeyDictionary[Program, CasadiFunctions] = WeakKeyDictionary()

    def version(self) -> str:
        return _version()

    def origin(self) -> str:
        return f"inside the casadi {casadi.__version__} package"

    def check_options(self, options: Options) -> None:
        x = casadi.SX.sym("x")
        for option, value in self.spelt(options).items():
            if option == "output_file":
                append_to_log(value, b"")
                continue
            try:
                with contextlib.redirect_stdout(io.StringIO()):
                    casadi.nlpsol("check", "ipopt", {"x": x, "f": x * x}, {"ipopt": _NO_FILE | {option: value}})
            except (RuntimeError, NotImplementedError) as error:
                if "No such IPOPT option" in str(error):
                    raise self.unknown_option(option, COMMON_OPTIONS) from None
                raise self.bad_value(option, value) from None

    def solve(self, program: Program, request: Request) -> Outcome:
        # On trees, the minimum-degree ordering factorises in little over half the time of the automatic choice.
        settings = {"mumps_pivot_order": 0} | self.settings(program, request) | _NO_FILE
        if "output_file" not in settings:
            return self._solve(program, request, settings)
        with (
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
            keeping_the_log(settings, log := Path(scratch, "log")),
        ):
            return self._solve(program, request, settings | {"output_file": str(log)})

    def _solve(self, program: Program, request: Request, settings: dict[str, Any]) -> Outcome:
        if program not in self._functions:
            self._functions[program] = CasadiFunctions(program)
        functions, rows = self._functions[program], self.without_repeats(program)
        if request.time_limit is not None:
            settings["max_wall_time"] = float(request.time_limit)
        solver = casadi.nlpsol(
            "ipopt", "ipopt", functions.problem, _QUIET | functions.derivatives | {"ipopt": settings}
        )
        inputs: dict[str, Any] = {"x0": request.start, "lbx": program.lower, "ubx": program.upper}
        inputs |= {"lbg": rows.row_lower, "ubg": rows.row_upper}
        if program.nonlinear:
            inputs["p"] = program.nonlinear.parameter_values()
        if request.warm and request.warm.duals is not None:
            reduced_costs = program.objective(request.start)[1] - program.rows(request.start)[1].T @ request.warm.duals
            inputs |= {"lam_g0": -request.warm.duals, "lam_x0": -np.nan_to_num(reduced_costs)}
        started = time.perf_counter()
        with _passing_on_ctrl_c():
            answer = solver(**inputs)
        statistics = solver.stats()
        return Outcome(
            _STATUSES.get(statistics["return_status"], Status.FAILED),
            statistics["return_status"].replace("_", " ").lower(),
            answer["x"].full().ravel(),
            -answer["lam_g"].full().ravel(),
            statistics.get("iter_count"),
            time.perf_counter() - started,
        )


@contextlib.contextmanager
def _passing_on_ctrl_c() -> Iterator[None]:
    """CasADi stops Ipopt on Ctrl-C, but reports that as an ordinary failure. Its chatter is dropped too."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    heard = []

    def note(*_: object) -> None:
        heard.append(True)
        raise KeyboardInterrupt

    previous = signal.signal(signal.SIGINT, note)
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if heard:
            raise KeyboardInterrupt from None


@cache
def _version() -> str:
    header = Path(casadi.__file__).parent / "include" / "coin-or" / "IpoptConfig.h"
    found = re.search(r'IPOPT_VERSION "(.*?)"', header.read_text()) if header.exists() else None
    return found[1] if found else "unknown"
