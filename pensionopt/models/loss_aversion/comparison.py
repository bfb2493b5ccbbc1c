"""The best policy beside fixed mixes, on its own tree and on paths that the optimiser never saw."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import AfterValidator

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.evaluation.standard_errors import standard_error
from pensionopt.evaluation.unseen import fresh_fan
from pensionopt.modelling.run import Run
from pensionopt.models.loss_aversion.mixes import Mixes, limits
from pensionopt.models.loss_aversion.plan import Course, Plan, Strategy
from pensionopt.models.loss_aversion.policies import ByNode, Choice, Policy
from pensionopt.parameters import Parameters, Whole

BEST, GIVEN, FORBIDDEN = "Best policy", "Given portfolio", " (breaks a rule)"
# Fresh paths are drawn in lots of about this many nodes, so that any number of them fits in memory.
_LOT_NODES = 500_000


def _enough(paths: int) -> int:
    if 0 < paths < 100:
        raise ValueError(f"{paths} paths are too few to judge by. Give at least 100, or 0 for none.")
    return paths


class Analysis(Parameters):
    fresh_paths: Annotated[Whole, AfterValidator(_enough)] = 20_000
    """The number of new paths from the tree's generator on which the policy is judged; 0 for none."""


def compare(run: Run, policy: Policy, weights: Floats, course: Course, given: Floats | None) -> pd.DataFrame:
    """A row for each strategy, the best policy first. The fresh columns are there if fresh paths can be drawn."""
    plan, mixes = policy.plan, _fixed_mixes(run, given)
    paths = {"Its mean glide path": course.mean_weights} if isinstance(policy, ByNode) else {}
    paths |= {name: np.tile(mix, (run.tree.stages, 1)) for name, mix in mixes.items()}
    others = {name: _following(path) for name, path in paths.items()}
    rules = limits(run, range(run.tree.stages))
    allowed = {name: name not in mixes or bool((rules @ mixes[name] <= 1e-9).all()) for name in (BEST, *others)}
    table = pd.DataFrame(
        {
            "strategy": [name if meets else name + FORBIDDEN for name, meets in allowed.items()],
            "fixed_mix": [name in mixes for name in allowed],
            "meets_rules": allowed.values(),
            "objective": [course.objective, *(plan.play(strategy).objective for strategy in others.values())],
        }
    )
    return table.assign(**_on_fresh_paths(run, plan, {BEST: policy.elsewhere(weights, course)} | others))


def _fixed_mixes(run: Run, given: Floats | None) -> dict[str, Floats]:
    count, mixes = len(run.assets), {} if given is None else {GIVEN: given}
    mixes |= {"Equal weights": np.full(count, 1 / count)} if count > 1 else {}
    allowed = Mixes(run, [Choice((), range(run.tree.stages))], np.random.default_rng(0))
    for column, asset in enumerate(run.assets):
        most = allowed.most_of(column)[0]
        mixes[f"All {asset}" if most[column] == 1 else f"Most {asset} allowed"] = most
    return mixes


def _following(path: Floats) -> Strategy:
    return lambda stage, _: path[stage]


def _on_fresh_paths(run: Run, plan: Plan, strategies: Mapping[str, Strategy]) -> dict[str, Floats]:
    if not (wanted := run.analysis.fresh_paths):
        return {}
    lots = -(-wanted // max(100, _LOT_NODES // run.tree.stages))
    means, errors, chances = [], [], []
    for lot in progress.track(range(lots), "Judging on fresh paths, lot"):
        if (fan := fresh_fan(run.tree, 2 * -(-wanted // (2 * lots)), lot)) is None:
            run.warnings.append(
                "No fresh paths can be drawn for this tree, so the policy is judged on the scenarios it was fitted to."
            )
            return {}
        fresh = Plan(plan.preferences, plan.opening, fan, run.assets)
        courses = [fresh.play(strategy) for strategy in strategies.values()]
        chances.append([fresh.deficit_probability(course)[-1] for course in courses])
        by_path = np.array([course.by_path for course in courses])
        figures = by_path, plan.reward.sign * (by_path[0] - by_path)
        means.append([figure.mean(axis=1) for figure in figures])
        errors.append([[standard_error(fan, row) for row in figure] for figure in figures])
    mean, error = np.mean(means, axis=0), np.linalg.norm(errors, axis=0) / lots
    return {
        "fresh_objective": mean[0],
        "fresh_standard_error": error[0],
        "fresh_deficit_probability": np.mean(chances, axis=0),
        "lead": mean[1],
        "lead_standard_error": error[1],
    }
