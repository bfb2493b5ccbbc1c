"""One what-if run, as a worker makes it: from plain data to a plain record."""

import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pensionopt import files
from pensionopt.errors import PensionoptError
from pensionopt.modelling.problem import prepare
from pensionopt.modelling.stress import portfolio_settings, stressable
from pensionopt.presentation import OPTIMISTIC
from pensionopt.results import UNSEEN, Result, Status
from pensionopt.scenarios.shocks import Shock
from pensionopt.studies.study import Inputs, Study
from pensionopt.worker import Worker, WorkerLost, WorkerTimedOut

Record = dict[str, Any]
# Runs that were saved with other fields, or with shocks that were applied otherwise, are made again.
RECORD_FORMAT = 3
AS_IT_STANDS = "as_it_stands."
_MOST_LINES = 100


@dataclass(frozen=True)
class Job:
    """What all runs share. The files travel with it, so a worker needs no file system and sees no later edit.

    With `as_they_stand`, each run also records the figures of its fund with nothing optimised.
    """

    path: str
    content: dict[str, Any]
    files: dict[str, bytes]
    time_limit: float | None
    as_they_stand: bool = False


@dataclass(frozen=True)
class Task:
    """`settings` are made first, then the fund's `weights` and `terms`, and last the shock."""

    number: int
    settings: dict[str, Any]
    weights: dict[str, float]
    terms: dict[str, Any]
    shock: dict[str, Any] | None
    described: bool = False


def unsolved(status: Status, message: str, *, final: bool = True) -> Record:
    """A record that is not `final` says nothing about the run itself, which is made again on resuming."""
    return {"status": status.value, "message": " ".join(message.split()), "final": final}


def run_on(worker: Worker, task: Task, time_limit: float | None) -> Record:
    try:
        return worker.call(task, time_limit)
    except WorkerTimedOut:
        return unsolved(Status.LIMIT, f"The run was ended after its time limit of {time_limit:g} s.")
    except WorkerLost as lost:
        return unsolved(Status.FAILED, f"Its worker was lost: {lost}. The same command runs it again.", final=False)


class Runner:
    def __init__(self, job: Job) -> None:
        self._job, self._study = job, Study(Path(job.path), job.content)
        self._trees: dict[str, Any] = {}
        with files.serving(job.files):
            self._study.load(self._trees)  # draws the tree before any run's clock starts

    def __call__(self, task: Task) -> Record:
        try:
            with files.serving(self._job.files):
                return self._run(task)
        except PensionoptError as error:
            return unsolved(Status.FAILED, str(error)) | {"bad_input": True}
        except MemoryError:
            return unsolved(
                Status.FAILED, "The run ran out of memory. Use fewer workers, or a smaller tree.", final=False
            )
        except Exception as error:  # one run's crash must not cost the others
            return unsolved(Status.FAILED, f"The run crashed with {error!r}. Run it alone, with --set, to see more.")

    def _run(self, task: Task) -> Record:
        study = self._study.with_settings(task.settings).with_settings(task.terms)
        if task.weights:
            held = portfolio_settings(study.load(self._trees).problem, task.weights)
            study = study.with_settings(held).with_settings(task.terms)
        inputs = study.load(self._trees)
        if task.shock is not None:
            study = study.with_settings(shock_settings(inputs, task.shock))
            inputs = study.load(self._trees)
        result = study.run(inputs)
        record = {key: getattr(result, key) for key in ("objective", "decision", "metrics", "warnings", "conflict")}
        record["objective"] = result.to_dict()["objective"]
        record |= unsolved(result.status, result.message if record["objective"] is None else "")
        if result.status.solved and (standing := stressable(inputs.problem).portfolio_gap(result)):
            record["standing"] = asdict(standing)
        # A setting can change what a figure means, as `objective` does. Its label then changes too.
        shown = result.presentation
        labels = {"objective": shown.label("objective")} | {
            f"metrics.{name}": shown.label(name, "metrics") for name in result.metrics
        }
        record["meanings"] = [zlib.crc32(label.text.removesuffix(OPTIMISTIC).encode()) for label in labels.values()]
        record["optimistic"] = [name for name, label in labels.items() if label.text.endswith(OPTIMISTIC)]
        own = self._as_it_stands(inputs, result) if self._job.as_they_stand else None
        record["own"] = {} if own is None else _own_figures(own)
        line = shown.across_runs if shown.across_runs and shown.across_runs.table in result.tables else None
        if line and task.number < _MOST_LINES:
            record["line"] = [result.tables[line.table][column].tolist() for column in (line.x, line.y[0])]
        if task.described:
            described = shown.labels | labels
            described |= {AS_IT_STANDS + name: own.presentation.label(name, "metrics") for name in record["own"] if own}
            record["about"] = {
                "title": shown.title,
                "labels": {name: asdict(label) for name, label in described.items()},
                "assets": result.assets,
                "leading": list(shown.key_figures[:1]),
                "line": line and {"title": line.title, "x": asdict(shown.label(line.x)), "y": asdict(line.axis)},
            }
        return record

    def _as_it_stands(self, inputs: Inputs, result: Result) -> Result | None:
        """It needs no optimum, so a fund that cannot keep the rules has figures too."""
        if result.status is Status.EVALUATED:
            return result
        try:
            run = prepare(inputs.problem, inputs.tree, None, None, inputs.analysis, check=False)
            return stressable(inputs.problem).as_it_stands(run)
        except PensionoptError as error:
            result.warnings.append(f"The figures of the fund as it stands are left out: {error}")
            return None


def _own_figures(own: Result) -> dict[str, float]:
    """Each from the fresh paths, where there are any, since those are the most."""
    metrics = own.metrics | {name.removeprefix(UNSEEN): value for name, value in own.metrics.items() if UNSEEN in name}
    left_out = (UNSEEN, "portfolio_", "_change", "paths", "first_periods")
    return {name: v for name, v in metrics.items() if name != "standard_error" and not any(map(name.count, left_out))}


def shock_settings(inputs: Inputs, keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that a shock changes in a loaded study."""
    run = prepare(inputs.problem, inputs.tree, None, None, inputs.analysis, check=False)
    shock = Shock(**keys)
    shock.name_assets(run.assets, inputs.layout.groups)
    settings = stressable(inputs.problem).shocked(run, shock)
    shock.refuse_the_rest(inputs.problem.model_name)
    return settings
