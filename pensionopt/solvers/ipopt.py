"""What the two routes to Ipopt share: its settings, and finding an `ipopt` program."""

import os
import shutil
from pathlib import Path
from typing import Any, ClassVar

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
)


class Ipopt(Backend):
    name = "ipopt"
    careful: ClassVar[Options] = {"tol": 1e-11, "acceptable_iter": 0, "mu_strategy": "monotone"}

    def settings(self, program: Program, request: Request) -> dict[str, Any]:
        settings: dict[str, Any] = dict(_DEFAULTS)
        if request.warm and request.warm.duals is not None:
            settings |= _WARM_START
        if program.kind is Kind.DIRECT:
            settings |= {"hessian_approximation": "limited-memory", "tol": 1e-6, "acceptable_tol": 1e-3}
        return settings | self.spelt(request.options)

    @staticmethod
    def spelt(options: Options) -> dict[str, Any]:
        """Ipopt writes true and false as yes and no."""
        return {key: ("no", "yes")[value] if isinstance(value, bool) else value for key, value in options.items()}


def find_program() -> tuple[Path, str] | None:
    """The program that `idaes get-extensions` installs, or else one on PATH, with its origin."""
    if data := os.environ.get("IDAES_DATA"):
        idaes = Path(data)
    elif os.name == "nt":
        idaes = Path(os.environ.get("LOCALAPPDATA", "")) / "idaes"
    else:
        idaes = Path.home() / ".idaes"
    for folder, origin in ((idaes / "bin", "the IDAES program"), (None, "the program on PATH")):
        if found := shutil.which("ipopt", path=folder):
            return Path(found), origin
    return None
