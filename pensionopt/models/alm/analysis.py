"""Is the answer any good? The EVPI and the VSS, the spread over re-drawn trees, and the price of a chance rule."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Annotated, TypeVar

import numpy as np
import pandas as pd
from pydantic import Field

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.limits import refuse_beyond_memory
from pensionopt.modelling.rules.report import ONE_POINT
from pensionopt.modelling.rules.rule import Measure
from pensionopt.modelling.run import Run, sub_run
from pensionopt.models.alm.formulation import Books
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.optimum import Optimum, optimise, pin_weights
from pensionopt.models.alm.policies import Rival
from pensionopt.models.alm.steering import SearchedPolicy
from pensionopt.parameters import Number, Parameters, Whole, parameter_error
from pensionopt.results import Status
from pensionopt.trees.tree import ScenarioTree

_ACROSS_PATHS = (Measure.MEAN_SHORTFALL, Measure.CVAR, Measure.PROBABILITY)
_LEAST_SECONDS = 10.0
_BYTES_PER_REDRAW = 2_000
_UNSOLVED = {
    Status.INFEASIBLE: "have no solution",
    Status.UNBOUNDED: "have no limit to their objective",
    Status.LIMIT: "were stopped by a limit under [solver]",
    Status.FAILED: "could not be drawn or solved",
}

Value = TypeVar("Value", float, Floats)
# A solve's status, its objective, and today's weights.
Redrawn = tuple[Status, float | None, Floats]


class FundAnalysis(Parameters):
    evpi: bool = False
    """Report the expected value of perfect information: the gain from knowing the whole path in advance."""
    vss: bool = False
    """Report the value of the stochastic solution: the loss from taking today's decision from the mean path."""
    policies: dict[str, Rival] = Field(default_factory=dict)
    """Further policies to set beside the optimum, by name: each as `portfolio` is written, or a kind to search for."""
    redraws: Whole = 0
    """Solve on this many other trees from the same generator, and report the spread."""
    out_of_sample: Whole | None = None
    """The number of fresh paths to judge on: by default 10,000 for a policy on paths, and none for `tree`."""
    holdout: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """The share of a file's paths that is kept from a search, to judge on: by default 30% of 200 or more."""


def gain(fund: Fund, better: Value, worse: Value) -> Value:
    return worse - better if fund.objective == "cost" else better - worse


def information_values(run: Run, best: Optimum) -> dict[str, float]:
    """EVPI and VSS, as far as they were asked for and exist."""
    fund, metrics = best.books.fund, {}
    for name, other_value in (("evpi", _wait_and_see), ("vss", _mean_path_decision)):
        if not getattr(run.analysis, name):
            continue
        with progress.step(f"Computing the {name.upper()}"), run.optional(f"The {name.upper()}"):
            other = _why_not_by_path(run, fund) or other_value(sub_run(run), best)
            if isinstance(other, str):
                run.warnings.append(f"The {name.upper()} is not defined: {other}.")
            else:
                assert best.value is not None
                # Neither can be negative, but for the solvers' tolerances.
                metrics[name] = max(0.0, gain(fund, other, best.value) * (1 if name == "evpi" else -1))
    return metrics


def _why_not_by_path(run: Run, fund: Fund) -> str:
    if fund.objective == "mean_cvar" and fund.cvar_weight > 0:
        return "the CVaR in the objective is measured across paths, so no path can be solved on its own"
    for rule in run.rules:
        if rule.measure in _ACROSS_PATHS:
            return f"the rule {rule.name} is measured across paths, so no path can be solved on its own"
    return "" if run.customize is None else "`customize` speaks of this tree's nodes, and cannot be split by path"


def _wait_and_see(run: Run, best: Optimum) -> float | str:
    found = optimise(run, best.books.fund, best.books.scenarios.known_in_advance(run.tree), break_ties=False)
    return found.solution.message.rstrip(".") if (value := found.settled().value) is None else value


def _mean_path_decision(run: Run, best: Optimum) -> float | str:
    fund, scenarios = best.books.fund, best.books.scenarios
    plan = optimise(run, fund, scenarios.mean_path()).settled().plan
    if plan is None:
        return "the problem on the mean path has no solution"

    def pin(books: Books) -> None:
        pin_weights(books, plan.weights[:1])
        for variables, values in ((books.rate, plan.rate), (books.top_up, plan.top_up), (books.hedge, plan.hedge)):
            if variables:
                variables[0].fix(float(values[0]), skip_validation=True)

    found = optimise(run, fund, scenarios, pin, break_ties=False)
    if found.solution.status is Status.INFEASIBLE:
        return "after the mean path's decision the rules cannot be met in every scenario, so the loss has no limit"
    return found.solution.message.rstrip(".") if (value := found.settled().value) is None else value


def redraw(
    run: Run, own: Redrawn, solve_on: Callable[[ScenarioTree], Redrawn]
) -> tuple[dict[str, float], pd.DataFrame]:
    """The objective and today's weights on the study's own tree and on others like it."""
    generator = run.tree.origin.generator
    assert generator is not None
    found, refusal = [(generator.seed, own)], ""
    for number in progress.track(range(1, run.analysis.redraws + 1), "Re-drawn tree"):
        other = generator.redrawn(number)
        try:
            found.append((other.seed, solve_on(other.generate())))
        except InputError as error:
            found.append((other.seed, (Status.FAILED, None, np.full(len(run.assets), np.nan))))
            refusal = f" {error}"
    lines = [
        {"tree": number, "seed": seed, "status": status.value, "objective": value}
        | dict(zip(run.assets, weights, strict=True))
        for number, (seed, (status, value, weights)) in enumerate(found, 1)
    ]
    table = pd.DataFrame(lines).astype({"objective": float})
    for status, words in _UNSOLVED.items():
        if count := int((table["status"] == status).sum()):
            why = refusal * (status is Status.FAILED)
            run.warnings.append(f"{count} of {len(table)} trees {words}, and are left out of the spread.{why}")
    metrics = {"redrawn_objective_mean": table["objective"].mean(), "redrawn_objective_std": table["objective"].std()}
    return metrics | {"redrawn_weight_std": table[run.assets].std().max()}, table


def check(run: Run, fund: Fund, rivals: Mapping[str, Floats | SearchedPolicy]) -> None:
    generator, on_paths = run.tree.origin.generator, fund.policy != "tree"
    for name, rival in rivals.items():
        if isinstance(rival, SearchedPolicy) and fund.objective == "cost" and not on_paths:
            raise parameter_error(
                f"analysis.policies.{name}",
                'under objective = "cost" the tree policy chooses what the sponsor pays, which no policy on paths '
                "does, so the two do not compare. Use another objective, or remove it.",
            )
        if isinstance(rival, SearchedPolicy) and rival.policy == "funding_ratio":
            run.tree.required("liability", f"the policy {name} needs the funding ratio")
    refuse_beyond_memory("analysis.redraws", run.analysis.redraws, "re-drawn trees", _BYTES_PER_REDRAW)
    if not on_paths:
        each = 8 * run.tree.stages * (4 * len(run.tree.series) + 12 * len(run.assets) + 20)
        refuse_beyond_memory("analysis.out_of_sample", run.analysis.out_of_sample or 0, "fresh paths", each)
    if on_paths and (asked := [key for key in ("evpi", "vss") if getattr(run.analysis, key)]):
        run.warnings += [f'The {key.upper()} is not defined: it belongs to policy = "tree".' for key in asked]
    if run.analysis.holdout and not on_paths:
        raise parameter_error(
            "analysis.holdout", "the tree policy decides at every node, so none can be held out. Remove it."
        )
    if run.analysis.holdout and generator is not None:
        raise parameter_error(
            "analysis.holdout", "a generator draws fresh paths instead. Give their number as `out_of_sample`."
        )
    for key in ("redraws", "out_of_sample"):
        if getattr(run.analysis, key) and generator is None:
            cure = "keep some of its paths from the search with `holdout`" if on_paths else "remove the key"
            raise InputError(
                f"analysis.{key} draws new scenarios, and {run.tree.origin.source} has no generator. Use one, "
                f"or {cure}."
            )
    if generator is None or not (run.analysis.redraws or (run.analysis.out_of_sample and not on_paths)):
        return
    if run.analysis.out_of_sample and not on_paths and not generator.can_continue:
        raise InputError(
            "analysis.out_of_sample needs the generator hull_white, lognormal, moment_matching, bootstrap or var. "
            "Use one, or remove the key."
        )
    if run.tree.origin.liabilities is not generator.liabilities:
        raise InputError(
            "New scenarios would lack the liabilities added to this tree. Give them to the generator, "
            "as liabilities=..."
        )


def price_probability_rules(run: Run, best: Optimum, table: pd.DataFrame) -> None:
    """A count has no dual, so solve again: with the limit a point higher, and without the rule."""
    assert best.value is not None
    fund, patience = best.books.fund, max(_LEAST_SECONDS, 3 * run.timing["solve"])
    for rule in run.rules:
        if rule.measure is not Measure.PROBABILITY:
            continue
        others = [other for other in run.rules if other is not rule]
        eased = replace(rule, limits=(replace(rule.limits[0], value=rule.limits[0].value + ONE_POINT),))
        gains = []
        for rules in (others, [*others, eased]):
            settings = run.settings.replace(
                time_limit=min(run.settings.time_limit or np.inf, run.timing["solve"] + patience)
            )
            with progress.step(f"Pricing the rule {rule.name}"):
                value = optimise(
                    sub_run(run, rules=rules, settings=settings), fund, best.books.scenarios, break_ties=False
                ).value
            gained = np.nan if value is None else gain(fund, value, best.value)
            gains.append(0.0 if gained < 1e-7 * best.books.scenarios.size else gained)
        where = table["rule"] == rule.name
        table.loc[where, ["gain_if_dropped", "shadow_price"]] = gains
        if gains[0] > 0 and not table.loc[where, "binds"].all():
            table.loc[where, ["binds", "where"]] = True, "it keeps some nodes on the line"
