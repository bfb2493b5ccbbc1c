"""How much of an answer belongs to one sample: the same problem on other trees from the same generator."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pensionopt import progress
from pensionopt.errors import InputError
from pensionopt.evaluation.batches import batches
from pensionopt.modelling.run import Run
from pensionopt.results import Status
from pensionopt.scenarios.generator import Generator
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


# The answers on several trees, in their order. Given more than one at a time, it can solve them as a forest.
SolveOn = Callable[[Sequence[ScenarioTree]], Sequence[Answer]]


def redraw(run: Run, own: Answer, solve_on: SolveOn, what: str = "decision") -> dict[str, float]:
    """Adds the table `redraws`, in which `own` is the first tree, and returns the spread as metrics."""
    generator, refusal, metrics = run.tree.origin.generator, "", {}
    with run.optional("The spread over re-drawn trees"), progress.step("Re-drawn trees"):
        found, numbers = [(generator.seed, own)], np.arange(1, run.analysis.redraws + 1)
        # `customize` speaks of one tree's nodes.
        for batch in batches(numbers, len(run.tree)) if run.customize is None else numbers[:, None]:
            others = [generator.redrawn(number) for number in batch.tolist()]
            answers, refused = _answers(others, solve_on)
            found, refusal = (
                found + list(zip((other.seed for other in others), answers, strict=True)),
                refused or refusal,
            )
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


def _answers(generators: Sequence[Generator], solve_on: SolveOn) -> tuple[list[Answer], str]:
    """And why any tree was refused, which must not cost the others their answers."""
    try:
        return list(solve_on([generator.generate() for generator in generators])), ""
    except InputError as error:
        if len(generators) == 1:
            return [Answer(Status.FAILED)], f" {error}"
    singly = [_answers([generator], solve_on) for generator in generators]
    return [answers[0] for answers, _ in singly], max(refusal for _, refusal in singly)


def beside(table: pd.DataFrame, own: pd.DataFrame) -> pd.DataFrame:
    """With columns that the user named. One whose name the table already has is marked as theirs."""
    return table.join(own.rename(columns={name: f"{name} (yours)" for name in table}))
