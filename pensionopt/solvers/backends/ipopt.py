"""What the two routes to Ipopt share: its settings, its log file, and the rows that it is given."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from pensionopt.errors import SolverError
from pensionopt.solvers.backend import Backend, Options, Request
from pensionopt.solvers.program import Kind, Program

_DEFAULTS = {
    "print_level": 0,
    "sb": "yes",
    "mu_strategy": "adaptive",
    # Ipopt's own relaxation of 1e-8 moves the objective in its seventh digit.
    "bound_relax_factor": 1e-11,
    "honor_original_bounds": "yes",
}
_WARM_START = {
    "warm_start_init_point": "yes",
    "mu_strategy": "monotone",
    "mu_init": 1e-6,
    "warm_start_bound_push": 1e-9,
    "warm_start_bound_frac": 1e-9,
    "warm_start_slack_bound_push": 1e-9,
    "warm_start_slack_bound_frac": 1e-9,
    "warm_start_mult_bound_push": 1e-9,
}
COMMON_OPTIONS = (
    *_DEFAULTS,
    *_WARM_START,
    *("tol", "max_iter", "max_cpu_time", "max_wall_time", "acceptable_tol", "acceptable_iter", "constr_viol_tol"),
    *("dual_inf_tol", "compl_inf_tol", "linear_solver", "hessian_approximation", "nlp_scaling_method", "bound_push"),
    *("output_file", "file_print_level", "option_file_name"),
)
_MOST_DENSE_ENTRIES = 4_000_000


class Ipopt(Backend):
    name = "ipopt"
    tight_options: ClassVar[Options] = {"tol": 1e-11, "acceptable_iter": 0, "mu_strategy": "monotone"}

    def settings(self, program: Program, request: Request) -> dict[str, Any]:
        settings: dict[str, Any] = dict(_DEFAULTS)
        if request.warm and request.warm.duals is not None:
            settings |= _WARM_START
        if program.kind is Kind.DIRECT:
            settings |= {"hessian_approximation": "limited-memory", "tol": 1e-6, "acceptable_tol": 1e-3}
        given = self.spelt(request.options)
        return settings | ({"file_print_level": 5} if "output_file" in given else {}) | given

    @staticmethod
    def without_repeats(program: Program) -> Program:
        """With as many equalities as variables Ipopt drops the objective, and with more it gives up."""
        equalities = np.count_nonzero(program.row_lower == program.row_upper)
        few = equalities < np.count_nonzero(program.lower < program.upper)
        if few or equalities * len(program.cost) > _MOST_DENSE_ENTRIES:
            return program
        repeated = np.isin(np.arange(len(program.row_lower)), program.repeated_equalities())
        lower, upper = np.where(repeated, -np.inf, program.row_lower), np.where(repeated, np.inf, program.row_upper)
        return replace(program, row_lower=lower, row_upper=upper)

    @staticmethod
    def spelt(options: Options) -> dict[str, Any]:
        """Ipopt writes true and false as yes and no."""
        given = _options_in_file(options) | {key: value for key, value in options.items() if key != "option_file_name"}
        return {key: ("no", "yes")[value] if isinstance(value, bool) else value for key, value in given.items()}


@contextmanager
def keeping_the_log(options: Options, scratch: Path) -> Iterator[None]:
    """Add what Ipopt writes to `scratch` to the user's `output_file`, where each solve would wipe out the last."""
    try:
        yield
    finally:
        if "output_file" in options and scratch.exists():
            append_to_log(options["output_file"], scratch.read_bytes())


def append_to_log(name: object, text: bytes) -> None:
    path = Path(str(name))
    try:
        with path.open("ab") as log:
            log.write(text)
    except OSError as error:
        raise SolverError(f"output_file: {path} cannot be written ({error.strerror}). Name another file.") from None


def _options_in_file(options: Options) -> dict[str, Any]:
    """Ipopt is never left to look for an ipopt.opt. A file that the user names is read here."""
    if not (name := options.get("option_file_name")):
        return {}
    try:
        words = shlex.split(Path(str(name)).read_text(encoding="utf-8-sig").replace("\\", "/"), comments=True)
        return {key: _typed(value) for key, value in zip(words[::2], words[1::2], strict=True)}
    except (OSError, ValueError) as error:
        raise SolverError(
            f"option_file_name: {name} cannot be read ({error}). Give a file with an option and its value on each line."
        ) from None


def _typed(word: str) -> int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(word)
    return word
