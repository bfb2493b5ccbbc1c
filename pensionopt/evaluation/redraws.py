"""How much of an answer belongs to one sample: the same problem on other trees from the same generator."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pensionopt import progress
from pensionopt.errors import InputError
from pensionopt.evaluation.batches import batches
from pensionopt.formatting import noise_level
from pensionopt.modelling.run import Run
from pensionopt.results import Status
from pensionopt.scenarios.generator import Generator
from pensionopt.trees.tree import ScenarioTree

REDRAW_COLUMNS = ["tree", "seed", "status", "objective"]  # the decisions follow
_ROUNDING = 1e-12  # a spread under this share of the mean is floating-point error
_UNSOLVED = {
    Status.INFEASIBLE: "have no solution",
    Status.UNBOUNDED: "have no limit to their objective",
    Status.LIMIT: "were stopped by a limit under [solver]",
    Status.FAILED: "could not be drawn or solved",
}


class Answer(NamedTuple):
    """A model's answer on one tree, in short, for `redraw`.

    Parameters
    ----------
    status
        How the solve ended, as a `Status`.
    objective
        The objective's value, or None if there is no answer.
    decision
        Today's decision, by name, in whatever terms its spread is wanted, such as weights.

    Examples
    --------
    >>> import pensionopt as po
    >>> series = {"cash": [None, 0, 0], "stocks": [None, 0.3, -0.1], "liability": [100, 100, 100]}
    >>> tree = po.ScenarioTree(parent=[-1, 0, 0], probability=[1, 0.5, 0.5], series=series, period_years=1)
    >>> result = po.ALM(initial_cash=105).solve(tree)
    >>> weights = {asset: round(money / 105, 2) for asset, money in result.decision.items()}
    >>> po.evaluation.Answer(result.status, result.objective, weights).decision
    {'cash': 0.52, 'stocks': 0.48}
    """

    status: Status
    objective: float | None = None
    decision: Mapping[str, float] | None = None


# The answers on several trees, in their order. Given more than one at a time, it can solve them as a forest.
SolveOn = Callable[[Sequence[ScenarioTree]], Sequence[Answer]]


def redraw(run: Run, own: Answer, solve_on: SolveOn, what: str = "decision") -> dict[str, float]:
    """How much of an answer belongs to one sample? Solve on other trees from the same generator, and see the spread.

    It adds the table `redraws` to the run, with a row for each tree.

    Parameters
    ----------
    run
        The `Run`. Its tree must come from a generator, and its `analysis.redraws` is the number of other trees.
    own
        The `Answer` on the run's own tree, which counts as the first.
    solve_on
        A function from a list of trees to an `Answer` for each, in their order.
    what
        The word for the decision in the last metric's name, such as `weight`.

    Returns
    -------
    dict
        The metrics `redrawn_objective_mean`, `redrawn_objective_std` and `redrawn_decision_std`, the largest standard
        deviation of any entry of the decision.

    Examples
    --------
    >>> import pensionopt as po
    >>> from pensionopt.evaluation import Analysis, Answer, redraw
    >>> def mean_return(tree):
    ...     return Answer(po.Status.EVALUATED, tree.series["stocks"][1:].mean())
    >>> market = po.Market(assets=["stocks"], mean=["6%"], volatility=["18%"])
    >>> tree = po.Lognormal(market=market, branching=[10]).generate()
    >>> run = po.contracts.Run(given_tree=tree, analysis=Analysis(redraws=20))
    >>> spread = redraw(run, mean_return(tree), lambda trees: [mean_return(other) for other in trees])
    >>> len(run.tables["redraws"]), round(float(spread["redrawn_objective_std"]), 2)
    (21, 0.06)
    """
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
        lines = [(number, seed, one.status.value, one.objective) for number, (seed, one) in enumerate(found, 1)]
        table = pd.DataFrame(lines, columns=REDRAW_COLUMNS).astype({"objective": float})
        decisions = pd.DataFrame([answer.decision or {} for _, answer in found], index=table.index)
        decisions = decisions.mask(decisions.abs() < noise_level(decisions.abs().max().max()), 0.0)
        for status, words in _UNSOLVED.items():
            if count := int((table["status"] == status).sum()):
                why = refusal * (status is Status.FAILED)
                run.warnings.append(f"{count} of {len(table)} trees {words}, and are left out of the spread.{why}")
        mean, spread = table["objective"].mean(), table["objective"].std()
        metrics = {"redrawn_objective_mean": mean, "redrawn_objective_std": spread * (spread > _ROUNDING * abs(mean))}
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
