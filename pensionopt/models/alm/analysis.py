"""Is the answer any good? The EVPI and the VSS, the spread over re-drawn trees, and the price of a chance rule."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import Field

from pensionopt import progress
from pensionopt.errors import InputError
from pensionopt.modelling.run import Run
from pensionopt.models.alm.formulation import Books
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.optimum import Optimum, aside, optimise, pin_weights
from pensionopt.models.alm.policies import Policy
from pensionopt.models.alm.scenarios import Scenarios
from pensionopt.parameters import Parameters, Whole
from pensionopt.results import Status
from pensionopt.rules.report import ONE_POINT
from pensionopt.rules.rule import Measure

_ACROSS_PATHS = (Measure.MEAN_SHORTFALL, Measure.CVAR, Measure.PROBABILITY)
_LEAST_SECONDS = 10.0


class Analysis(Parameters):
    evpi: bool = False
    """Report the expected value of perfect information: the gain from knowing the whole path in advance."""
    vss: bool = False
    """Report the value of the stochastic solution: the loss from taking today's decision from the mean path."""
    policies: dict[str, Policy] = Field(default_factory=dict)
    """Further policies to set beside the optimum, by name, each written as `portfolio` is."""
    redraws: Whole = 0
    """Solve on this many other trees from the same generator, and report the spread."""
    out_of_sample: Whole = 0
    """Follow this many fresh paths, solving anew at every stage, and report what is achieved."""


def gain(fund: Fund, better: float, worse: float) -> float:
    return worse - better if fund.objective == "cost" else better - worse


def information_values(run: Run, best: Optimum) -> dict[str, float]:
    """EVPI and VSS, as far as they were asked for and exist."""
    fund, metrics = best.books.fund, {}
    for name, other_value in (("evpi", _wait_and_see), ("vss", _mean_path_decision)):
        if not getattr(run.analysis, name):
            continue
        with progress.step(f"Computing the {name.upper()}"):
            other = _why_not_by_path(run, fund) or other_value(aside(run), best)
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
    return found.solution.message.rstrip(".") if found.value is None else found.value


def _mean_path_decision(run: Run, best: Optimum) -> float | str:
    fund, scenarios = best.books.fund, best.books.scenarios
    plan = optimise(run, fund, scenarios.mean_path()).plan
    if plan is None:
        return "the problem on the mean path has no solution"

    def pin(books: Books) -> None:
        pin_weights(books, plan.weights[:1])
        for variables, values in ((books.rate, plan.rate), (books.top_up, plan.top_up)):
            if variables:
                variables[0].fix(float(values[0]), skip_validation=True)

    found = optimise(run, fund, scenarios, pin, break_ties=False)
    if found.solution.status is Status.INFEASIBLE:
        return "after the mean path's decision the rules cannot be met in every scenario, so the loss has no limit"
    return found.solution.message.rstrip(".") if found.value is None else found.value


def redraw(run: Run, best: Optimum) -> tuple[dict[str, float], pd.DataFrame]:
    """The objective and today's weights on the study's own tree and on others like it."""
    fund, generator = best.books.fund, run.tree._origin.generator
    assert generator is not None
    found = [(generator.seed, best)]
    for number in progress.track(range(1, run.analysis.redraws + 1), "Re-drawn tree"):
        other = generator._redrawn(number)
        optimum = optimise(aside(run), fund, Scenarios.of(fund, other.generate(), run.assets))
        found.append((other.seed, optimum))
    lines = [
        {"tree": number, "seed": seed, "status": optimum.solution.status.value, "objective": optimum.value}
        | dict(
            zip(
                run.assets,
                np.full(len(run.assets), np.nan) if optimum.plan is None else optimum.plan.weights[0],
                strict=True,
            )
        )
        for number, (seed, optimum) in enumerate(found, 1)
    ]
    table = pd.DataFrame(lines).astype({"objective": float})
    if unsolved := int(table["objective"].isna().sum()):
        run.warnings.append(f"{unsolved} of {len(table)} trees have no solution, and are left out of the spread.")
    metrics = {"redrawn_objective_mean": table["objective"].mean(), "redrawn_objective_std": table["objective"].std()}
    return metrics | {"redrawn_weight_std": table[run.assets].std().max()}, table


def check_generator(run: Run) -> None:
    generator = run.tree._origin.generator
    for key in ("redraws", "out_of_sample"):
        if getattr(run.analysis, key) and generator is None:
            raise InputError(
                f"analysis.{key} draws new scenarios, and {run.tree._origin.source} has no generator. Use one, "
                "or remove the key."
            )
    if generator is None or not (run.analysis.redraws or run.analysis.out_of_sample):
        return
    if run.analysis.out_of_sample and not generator._continues:
        raise InputError(
            "analysis.out_of_sample needs the generator lognormal, moment_matching, bootstrap or var. Use one, "
            "or remove the key."
        )
    if run.tree._origin.liabilities is not generator.liabilities:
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
                    aside(run, rules=rules, settings=settings), fund, best.books.scenarios, break_ties=False
                ).value
            gained = np.nan if value is None else gain(fund, value, best.value)
            gains.append(0.0 if gained < 1e-7 * best.books.scenarios.size else gained)
        where = table["rule"] == rule.name
        table.loc[where, ["gain_if_dropped", "shadow_price"]] = gains
        if gains[0] > 0 and not table.loc[where, "binds"].all():
            table.loc[where, ["binds", "where"]] = True, "it keeps some nodes on the line"
