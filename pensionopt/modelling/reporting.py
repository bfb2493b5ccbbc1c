"""What is done to every model's answer on its way out."""

import math
import time
from dataclasses import replace

from pensionopt.modelling.rules import report
from pensionopt.modelling.run import NoAnswer, Run
from pensionopt.results import Result, Status
from pensionopt.scenarios import reduction

_SHARED_TABLES = {"rules": (report.CAPTION, report.LABELS), "reduction": (reduction.CAPTION, reduction.LABELS)}


def completed(result: Result, run: Run) -> Result:
    """With the run's warnings and clock, and the captions of the tables that any model may have."""
    shown = result.presentation
    for name, (caption, labels) in _SHARED_TABLES.items():
        if name in result.tables:
            captions = {name: caption} | shown.captions if name == "rules" else shown.captions | {name: caption}
            shown = replace(shown, labels=labels | shown.labels, captions=captions)
    return replace(
        result,
        model=run.model_name,
        assets=result.assets or run.assets,
        warnings=list(dict.fromkeys([*run.warnings, *result.warnings])),
        presentation=replace(shown, title=shown.title or f"A study of the model {run.model_name}"),
        timing=run.timing | {"total": time.perf_counter() - run.started},
    )


def without_non_numbers(result: Result) -> Result:
    """JSON has no NaN, and a board should see none: a figure that does not exist is left out."""
    ruined = result.status is Status.EVALUATED and result.objective == -math.inf  # as a utility may be
    figures = [0.0 if ruined else result.objective or 0.0, *result.decision.values()]
    if result.status.solved and not all(map(math.isfinite, figures)):
        message = "The calculation overflowed, so there is no answer. Look for numbers of extreme size in the data."
        raise NoAnswer(Result(Status.FAILED, message, solver=result.solver))
    return replace(
        result,
        objective=None if result.objective is None else float(result.objective) + 0.0,
        decision={name: float(value) + 0.0 for name, value in result.decision.items()},
        metrics={name: float(value) + 0.0 for name, value in result.metrics.items() if math.isfinite(value)},
    )
