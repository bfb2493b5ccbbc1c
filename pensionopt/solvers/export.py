"""Writing a Pyomo model to a file that other solvers read."""

import re
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import ProblemFormat

from pensionopt.errors import InputError
from pensionopt.files import replacing
from pensionopt.solvers.compiler.pyomo_model import Compiler
from pensionopt.solvers.program import Kind

_FORMATS = {".mps": ProblemFormat.mps, ".lp": ProblemFormat.cpxlp, ".nl": ProblemFormat.nl}
_MAXIMISING = "It maximises, by an OBJSENSE section, which CBC ignores and GLPK refuses: for those, export as .lp."
MODEL_SUFFIXES = tuple(_FORMATS)


def write_model(model: pyo.Block, path: Path) -> str:
    """Write the model, unscaled and with readable names, in the format that its ending names. Return any caution."""
    compiler = Compiler(model)
    program, suffix = compiler.program, path.suffix.lower()
    if program.kind is Kind.DIRECT:
        raise InputError(
            "The objective of this study is computed along its paths, and no file format holds such a function. "
            "Export its tree instead, as .csv."
        )
    if program.nonlinear and suffix != ".nl":
        raise InputError(f"{path}: the model is {program.kind.value}, which {suffix} cannot hold. Export it as .nl.")
    options: dict[str, Any] = (
        {"linear_presolve": False, "scale_model": False} if suffix == ".nl" else {"labeler": _Labeler()}
    )
    if suffix == ".mps" and compiler.sign > 0:
        options["skip_objective_sense"] = True  # not every reader knows that section
    with replacing(path) as scratch:
        model.write(str(scratch), format=_FORMATS[suffix], io_options=options)
    return _MAXIMISING if suffix == ".mps" and compiler.sign < 0 else ""


class _Labeler:
    """Names that MPS and LP readers accept, kept apart even where the user's labels differ only in punctuation."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def __call__(self, component: Any) -> str:
        stem = re.sub(r"[^A-Za-z0-9_()]", "_", component.name.replace("[", "(").replace("]", ")"))[:200]
        name = stem if stem not in self._taken else f"{stem}_{len(self._taken)}"
        self._taken.add(name)
        return name
