"""One solver on one instance, each repeat in a process of its own."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from pensionopt.errors import MissingSolverError, PensionoptError, UnsuitedSolverError
from pensionopt.results import Status
from pensionopt.solvers import registry
from pensionopt.studies.bench.suite import Contender, Instance, Suite
from pensionopt.studies.memory import MemoryWatch
from pensionopt.studies.study import Study
from pensionopt.worker import Worker, WorkerLost, WorkerTimedOut

MISSING, CANNOT_TAKE = "missing", "cannot_take"
TIMES = ("build", "handoff", "solve", "total")

_GRACE_SECONDS = 10


def trial(suite: Suite, instance: Instance, contender: Contender) -> dict[str, Any]:
    """The first repeat's outcome, with the median times and memory of all. A run with no answer is not repeated."""
    limit = contender.time_limit or suite.time_limit
    solver = {key: value for key, value in contender if key != "label" and value is not None} | {"time_limit": limit}
    study, repeats = instance.study.with_settings({"solver": solver}), []
    try:
        if contender.name != "auto":
            registry.backend(contender.name)
    except MissingSolverError as error:
        return {"status": MISSING, "message": str(error)}
    for _ in range(suite.repeats):
        with contextlib.closing(Worker(_prepare, study)) as worker:
            try:
                repeats.append(worker.call(None, 2 * limit + _GRACE_SECONDS))
            except WorkerTimedOut:
                return {
                    "status": Status.LIMIT.value,
                    "message": "Its process ran far past the time limit, and was ended.",
                }
            except WorkerLost as lost:
                return {"status": Status.FAILED.value, "message": f"Its process was lost: {lost}."}
        if repeats[-1].get("objective") is None:
            return repeats[-1]
    medians = {key: float(np.median([repeat[key] for repeat in repeats])) for key in (*TIMES, "peak_megabytes")}
    return repeats[0] | medians | {"repeats": len(repeats)}


def _prepare(study: Study) -> Callable[[None], dict[str, Any]]:
    """In the new process: read the study and import the solvers first, so that the times hold neither."""
    inputs = study.load()
    for name in ("highs", "piqp", "ipopt", "scipy") if inputs.solver.name == "auto" else (inputs.solver.name,):
        registry.backend(name).load()

    def solve(_: None) -> dict[str, Any]:
        memory = MemoryWatch()
        try:
            result = study.run(inputs)
        except PensionoptError as error:
            return {
                "status": CANNOT_TAKE if isinstance(error, UnsuitedSolverError) else Status.FAILED.value,
                "message": str(error),
            }
        report = result.solver
        found = {"status": result.status.value, "objective": result.objective, "residual": report.residual}
        found |= {"iterations": report.iterations, "peak_megabytes": memory.stop(), "repeats": 1, **result.timing}
        return found | {
            "version": f"{report.name} {report.version}".strip(),
            "message": "" if result.status.solved else result.message.replace("under [solver]", "in the suite"),
        }

    return solve
