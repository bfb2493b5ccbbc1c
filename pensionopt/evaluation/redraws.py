"""How much of an answer belongs to one sample: the same problem on other trees from the same generator."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import pandas as pd

from pensionopt import progress
from pensionopt.errors import InputError
from pensionopt.modelling.run import Run
from pensionopt.results import Status
from pensionopt.trees.tree import ScenarioTree

_UNSOLVED = {
    Status.INFEASIBLE: "have no solution",
    Status.UNBOUNDED: "have no limit to their objective",
    Status.LIMIT: "were stopped by a limit under [solver]",
    Status.FAILED: "could not be drawn or solved",
}


class Answer(NamedTuple):
    """On one tree. `decision` is today's, in whatever terms its spread is wanted."""

    status: Status
    objective: float | None = None
    decision: Mapping[str, float] | None = None


def redraw(
    run: Run, own: Answer, solve_on: Callable[[ScenarioTree], Answer], what: str = "decision"
) -> dict[str, float]:
    """Adds the table `redraws`, in which `own` is the first tree, and returns the spread as metrics."""
    generator, refusal, metrics = run.tree.origin.generator, "", {}
    with run.optional("The spread over re-drawn trees"):
        found = [(generator.seed, own)]
        for number in progress.track(range(1, run.analysis.redraws + 1), "Re-drawn tree"):
            other = generator.redrawn(number)
            try:
                found.append((other.seed, solve_on(other.generate())))
            except InputError as error:
                found.append((other.seed, Answer(Status.FAILED)))
                refusal = f" {error}"
        lines = [
            {"tree": number, "seed": seed, "status": answer.status.value, "objective": answer.objective}
            for number, (seed, answer) in enumerate(found, 1)
        ]
        table = pd.DataFrame(lines).astype({"objective": float})
        decisions = pd.DataFrame([answer.decision or {} for _, answer in found], index=table.index)
        for status, words in _UNSOLVED.items():
            if count := int((table["status"] == status).sum()):
                why = refusal * (status is Status.FAILED)
                run.warnings.append(f"{count} of {len(table)} trees {words}, and are left out of the spread.{why}")
        metrics = {f"redrawn_objective_{name}": table["objective"].agg(name) for name in ("mean", "std")}
        metrics[f"redrawn_{what}_std"] = decisions.std().max()
        run.tables["redraws"] = beside(table, decisions)
    return metrics


def beside(table: pd.DataFrame, own: pd.DataFrame) -> pd.DataFrame:
    """With columns that the user named. One whose name the table already has is marked as theirs."""
    return table.join(own.rename(columns={name: f"{name} (yours)" for name in table}))
