"""Ipopt as a separate program, which reads an NL file and writes a SOL file."""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.contrib.solver.solvers.asl_sol_reader import parse_asl_sol_file
from pyomo.repn.plugins.nl_writer import NLWriter

from pensionopt.results import Status
from pensionopt.solvers.backend import Options, Outcome, Request
from pensionopt.solvers.backends.ipopt import COMMON_OPTIONS, Ipopt, append_to_log, keeping_the_log
from pensionopt.solvers.backends.ipopt_executable import Executable
from pensionopt.solvers.backends.rebuild import as_pyomo
from pensionopt.solvers.program import Kind, Program

# By the hundreds digit of the SOL file's result code.
_STATUSES = {
    0: Status.LOCALLY_OPTIMAL,
    1: Status.LOCALLY_OPTIMAL,
    2: Status.INFEASIBLE,
    3: Status.UNBOUNDED,
    4: Status.LIMIT,
}
_GRACE_SECONDS = 5
_SUMMARY_LEVEL = 3  # the least at which the log gives the iterations and names a bad option


class IpoptProgram(Ipopt):
    kinds = frozenset({Kind.LP, Kind.QP, Kind.NLP})

    def __init__(self, executable: Executable) -> None:
        self._executable = executable

    def version(self) -> str:
        return self._executable.version

    def origin(self) -> str:
        return self._executable.origin

    def check_options(self, options: Options) -> None:
        """Ipopt reports a bad option only when it runs, which `solve` turns into an error."""
        for option, value in self.spelt(options).items():
            if not re.fullmatch(r"[\w.]+", option):
                raise self.unknown_option(option, COMMON_OPTIONS)
            if option == "output_file":
                append_to_log(value, b"")
            elif not re.fullmatch(r"\S+", str(value)):
                raise self.bad_value(option, value)

    def solve(self, program: Program, request: Request) -> Outcome:
        model = as_pyomo(self.without_repeats(program), request.start)
        if request.warm and request.warm.duals is not None:
            _add_multipliers(model, program, request)
        given = self.spelt(request.options)
        settings = self.settings(program, request) | {"print_level": given.get("print_level", _SUMMARY_LEVEL)}
        settings |= {"output_file": "log"} if "output_file" in given else {}
        if request.time_limit is not None:
            settings["max_cpu_time"] = request.time_limit  # IDAES's Ipopt 3.13 has no max_wall_time
        with tempfile.TemporaryDirectory() as scratch, keeping_the_log(given, Path(scratch, "log")):
            folder = Path(scratch)
            with (folder / "model.nl").open("w", newline="\n") as stream:
                # Presolve would drop rows and spoil the duals.
                order = NLWriter().write(model, stream, linear_presolve=False, scale_model=False)
            if not order.variables:  # none counts in a row or in the objective, so any point will do
                return Outcome(
                    Status.LOCALLY_OPTIMAL, "nothing to decide", request.start, np.zeros(len(program.row_lower))
                )
            (folder / "ipopt.opt").write_text("".join(f"{key} {value}\n" for key, value in settings.items()))
            started = time.perf_counter()
            try:
                _, log = self._executable.run(
                    ["model.nl", "-AMPL"], folder, request.time_limit and request.time_limit + _GRACE_SECONDS
                )
            except subprocess.TimeoutExpired as expired:
                return Outcome(Status.LIMIT, "time limit reached", seconds=expired.timeout)
            seconds = time.perf_counter() - started
            self._refuse_bad_option(log, given)
            if given.get("print_level"):
                sys.stdout.write(log)
            if not (folder / "model.sol").exists():
                return Outcome(
                    Status.FAILED, f"{self._executable.path} wrote no answer: {log.strip()[-300:]}", seconds=seconds
                )
            with (folder / "model.sol").open() as stream:
                answer = parse_asl_sol_file(stream)
        x, duals = request.start.copy(), np.zeros(len(program.row_lower))
        if answer.primals:
            x[[variable.index() for variable in order.variables]] = answer.primals
        if answer.duals:
            duals[[constraint.index() for constraint in order.constraints]] = answer.duals
        iterations = re.search(r"Number of Iterations\.*: (\d+)", log)
        status = _STATUSES.get(answer.solve_code // 100, Status.FAILED)
        return Outcome(status, answer.message.strip(), x, duals, int(iterations[1]) if iterations else None, seconds)

    def _refuse_bad_option(self, log: str, options: Options) -> None:
        if found := re.search(r'Read Option: "(.*?)"\. It is not a valid option', log):
            raise self.unknown_option(found[1], COMMON_OPTIONS)
        if found := re.search(r'is not a valid setting for Option: "?(\w+)|Option "(\w+)": \w+ value expected', log):
            option = found[1] or found[2]
            raise self.bad_value(option, options.get(option))


def _add_multipliers(model: Any, program: Program, request: Request) -> None:
    assert request.warm is not None and request.warm.duals is not None
    duals = request.warm.duals
    reduced_costs = np.nan_to_num(program.objective(request.start)[1] - program.rows(request.start)[1].T @ duals)
    model.dual, model.ipopt_zL_in, model.ipopt_zU_in = (pyo.Suffix(direction=pyo.Suffix.EXPORT) for _ in range(3))
    model.dual.update((constraint, float(duals[row])) for row, constraint in model.row.items())
    for variable, price in zip(model.x.values(), reduced_costs.tolist(), strict=True):
        model.ipopt_zL_in[variable], model.ipopt_zU_in[variable] = max(price, 0.0), min(price, 0.0)
