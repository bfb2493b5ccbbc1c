"""What a guarantee's result holds, computed from the weights alone, and how to show it."""

import numpy as np
import pandas as pd

from pensionopt.arrays import Floats
from pensionopt.evaluation.percentiles import fan_chart, percentile_labels, percentile_table
from pensionopt.evaluation.standard_errors import standard_error
from pensionopt.formatting import format_number
from pensionopt.modelling.portfolios import in_words
from pensionopt.modelling.rules.breaches import find_breaches
from pensionopt.modelling.run import Run
from pensionopt.models.guarantee.analysis import Findings
from pensionopt.models.guarantee.cost import Cost
from pensionopt.models.guarantee.pricing import fresh_costs
from pensionopt.models.guarantee.terms import Schedule
from pensionopt.names import listing
from pensionopt.results import Chart, Label, Presentation, Result, Status
from pensionopt.solvers.solution import Solution

_WEIGHT, _RATIO, _COST = Label("Weight", "share"), Label("Assets / liability", "share"), Label("Least cost", "money")
_LABELS = {
    "objective": Label("Least cost of the guarantee", "money"),
    "decision": Label("Cheapest reference portfolio", "share"),
    "standard_error": Label("Its standard error", "money"),
    "cost_per_unit": Label("Cost as a share of all the money paid in", "share"),
    "shortfall_probability": Label("Risk-neutral chance that the guarantor pays", "share"),
    "fresh_cost": Label("Cost of these weights on a fresh sample", "money"),
    "fresh_cost_standard_error": Label("Standard error on the fresh sample", "money"),
    "portfolio_cost": Label("Cost with the given portfolio", "money"),
    "portfolio_standard_error": Label("Standard error with the given portfolio", "money"),
    "fresh_portfolio_cost": Label("Given portfolio's cost on the fresh sample", "money"),
    "fresh_portfolio_cost_standard_error": Label("Given portfolio's standard error on the fresh sample", "money"),
    "moral_hazard": Label("Moral hazard: the given portfolio's extra cost", "money"),
    "member_cost": Label("Premium paid by the members", "money"),
    "sponsor_cost": Label("Premium paid by the sponsor", "money"),
    "equity_cost": Label("Shortfall absorbed by the equity", "money"),
    "total_outlay": Label("Premium and equity together", "money"),
    "equity_for_target": Label("Least equity share that meets the target cost", "share"),
    "participation_for_target": Label("Highest participation that meets the target cost", "share"),
    "history_funding_ratio": Label("Assets / liability at the end of the history", "share"),
    "optimum": Label("Cheapest portfolio", "share"),
    "given": Label("Given portfolio", "share"),
    "bears": Label("Cost borne", "money"),
    "pays_now": Label("Paid in now", "money"),
    "setting": Label("Equity share, or participation", "share"),
    "year": Label("Year", "years"),
    "assets": Label("Assets", "money"),
    "liability": Label("Liability", "money"),
} | percentile_labels("funding_ratio", _RATIO)


def describe(
    run: Run, schedule: Schedule, cost: Cost, weights: Floats, given: Floats | None, solution: Solution, found: Findings
) -> Result:
    tree = run.tree
    probability, by_path = tree.path_probability[tree.leaves], cost.by_path(weights)
    least = float(by_path @ probability)
    metrics = {
        "standard_error": standard_error(by_path, tree),
        "cost_per_unit": least / schedule.money,
        "shortfall_probability": probability[by_path > 1e-9 * schedule.money].sum(),
    }
    fresh: dict[str, float] = {}
    with run.optional("The price on a fresh sample"):
        portfolios = {"fresh_cost": weights} | ({} if given is None else {"fresh_portfolio_cost": given})
        fresh = fresh_costs(run, schedule, portfolios)
    decision = dict(zip(run.assets, weights[0], strict=True))
    tables = {"weights": pd.DataFrame({"asset": run.assets, "optimum": weights[0]})}
    message = (
        f"The guarantee costs at least {format_number(least)} on {schedule.money:,.12g} paid in, "
        f"with a portfolio {'that starts as' if len(weights) > 1 else 'of'} {in_words(decision)}."
    )
    if given is not None:
        theirs = cost.by_path(given)
        metrics |= {"portfolio_cost": theirs @ probability, "portfolio_standard_error": standard_error(theirs, tree)}
        metrics["moral_hazard"] = metrics["portfolio_cost"] - least
        tables["weights"]["given"] = given[0]
        breaches = find_breaches(run.rules, run.assets, given, tree.stages)
        which = f", which breaks {listing(f'the rule {breach.rule.name}' for breach in breaches)}," if breaches else ""
        message += f" With the given portfolio{which} it costs {format_number(metrics['portfolio_cost'])}."
        if run.customize is not None and not breaches and metrics["moral_hazard"] < -1e-6 * schedule.money:
            run.warnings.append("The given portfolio costs less than the optimum, so `customize` may not allow it.")
    if len(weights) > 1:
        periods = {"period": np.arange(1, tree.stages + 1), "year": tree.years[:-1]}
        tables["weights_by_period"] = pd.concat(
            [pd.DataFrame(periods), pd.DataFrame(weights, columns=run.assets)], axis=1
        )
    assets, liability = cost.balances(weights)
    owed = liability.min(axis=1) > 0
    tables["funding_ratio"] = percentile_table(
        tree.years[: len(owed)][owed], assets[owed] / liability[owed], probability
    )
    tables |= found.tables
    return Result(
        Status.LOCALLY_OPTIMAL,
        message,
        least,
        decision,
        metrics | fresh | found.metrics,
        tables,
        solver=solution.solver,
        presentation=_presentation(run, tables),
    )


def _presentation(run: Run, tables: dict[str, pd.DataFrame]) -> Presentation:
    charts = [
        Chart("bar", "Reference portfolio", "weights", "asset", tuple(tables["weights"].columns[1:]), _WEIGHT),
        Chart("stack", "Cheapest weights, period by period", "weights_by_period", "year", tuple(run.assets), _WEIGHT),
        Chart("bar", "Who bears the cost", "cost_split", "party", ("bears", "pays_now"), Label("Amount", "money")),
        Chart(
            "line",
            "Least cost against equity and participation",
            "target",
            "setting",
            ("cost",),
            _COST,
            "lever",
            run.analysis.target_cost,
        ),
        Chart(
            "line",
            "The cheapest portfolio along the history",
            "history",
            "year",
            ("assets", "liability"),
            Label("Value", "money"),
        ),
        Chart(
            "line",
            "Each portfolio along the history",
            "history_by_portfolio",
            "year",
            ("funding_ratio",),
            _RATIO,
            "portfolio",
            1,
        ),
        fan_chart("Assets against the liability, in the pricing scenarios", "funding_ratio", _RATIO, reference=1),
    ]
    captions = {"cost_split": "Who bears the cost"} if "cost_split" in tables else {}
    return Presentation("Cost of a return guarantee", _LABELS, captions, tuple(c for c in charts if c.table in tables))
