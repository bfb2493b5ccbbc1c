"""What a result records of how it was made."""

import platform
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from typing import Any

from pensionopt.modelling.run import Run
from pensionopt.parameters import Parameters, plain
from pensionopt.registry import providers
from pensionopt.trees.tree import ScenarioTree
from pensionopt.version import __version__


def provenance(problem: Parameters, run: Run, unused_keys: Iterable[str]) -> dict[str, Any]:
    """The defaults of the `unused_keys` are no assumption of the run, so they are left out."""
    idle = set(unused_keys) - problem.model_fields_set
    study = {
        "model": run.model_name,
        "parameters": {key: value for key, value in plain(problem).items() if key not in idle},
        "groups": plain(run.groups),
        "rules": {rule.name: rule.text for rule in run.rules},
        "analysis": plain(run.analysis),
        "solver": plain(run.settings),
    }
    generator = None if run.given_tree is None else run.tree.origin.generator
    if generator is not None:
        study["tree"] = plain(generator)
    seed = generator.seed if generator else getattr(problem, "seed", None)
    tree = {} if run.given_tree is None else {"tree": describe(run.tree)}
    return {"versions": versions() | providers(problem, generator), "seed": seed, "study": study, "inputs": {}, **tree}


def describe(tree: ScenarioTree) -> dict[str, Any]:
    return {
        "source": tree.origin.source,
        "nodes": len(tree),
        "stages": tree.stages,
        "scenarios": tree.scenarios,
        "years": float(tree.years[-1]),
        "series": list(tree.series),
        "returns": tree.returns,
    }


def versions() -> dict[str, str]:
    return dict(_versions())


@cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("pyomo", "numpy", "scipy", "pandas")}
    return {"pensionopt": __version__, "python": platform.python_version(), **libraries}
