"""Optimise pension funds under uncertainty: scenario trees become Pyomo models, solved by Ipopt or HiGHS.

The public interface is the names in `__all__`, here and in `contracts` and `evaluation`, and their members without a
leading underscore. The modules behind them are not. Each is imported on first use, so that the command line starts at
once.
"""

from importlib import import_module as _import_module
from typing import Any

from pensionopt import registry as _registry
from pensionopt.version import __version__ as __version__

_ADDRESSES = (
    *_registry.MODELS.values(),
    *_registry.GENERATORS.values(),
    "errors:InputError",
    "modelling.nodes.risk:MeanCVaR",
    "models.node_program:NodeProgram",
    "errors:PensionoptError",
    "errors:SolverError",
    "readers.curves:read_curve",
    "readers.history:read_history",
    "readers.life:read_life_table",
    "readers.market:read_market",
    "readers.schedules:read_benefits",
    "readers.schedules:read_salary_scale",
    "readers.trees:read_tree",
    "reports.charts:draw_charts",
    "reports.folder:load_result",
    "reports.folder:save_result",
    "results:Result",
    "results:Status",
    "solvers.solution:Solution",
    "solvers.compiled:solve",
    "studies.study:run_study",
    "scenarios.liabilities:Liabilities",
    "scenarios.market:Market",
    "scenarios.reduction:reduce_fan",
    "trees.tree:ScenarioTree",
    "studies.whatif.workflow:run_whatif",
)
_PUBLIC = {address.split(":")[1]: address for address in _ADDRESSES}

__all__ = sorted(_PUBLIC)  # type checkers read __init__.pyi instead


def __getattr__(name: str) -> Any:
    if name in ("contracts", "evaluation"):
        return _import_module(f"pensionopt.{name}")
    if name not in _PUBLIC:
        raise AttributeError(f"module 'pensionopt' has no attribute {name!r}")
    globals()[name] = _registry.load(_PUBLIC[name])
    return globals()[name]


def __dir__() -> list[str]:
    return [*_PUBLIC, "__version__"]
