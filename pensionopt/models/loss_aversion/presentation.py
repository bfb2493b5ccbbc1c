"""The labels and charts of a loss-aversion result."""

from dataclasses import replace

import pandas as pd

from pensionopt.evaluation.percentiles import fan_chart, percentile_labels
from pensionopt.formatting import Unit
from pensionopt.modelling.run import Run
from pensionopt.models.loss_aversion.policies import WeightPolicy
from pensionopt.results import Chart, Label, Presentation

_WEIGHT, _RATIO, _MONEY = Label("Weight", "share"), Label("Assets / liability", "share"), Label("Amount", "money")


def present(run: Run, policy: WeightPolicy, tables: dict[str, pd.DataFrame], risky: str, beaten: bool) -> Presentation:
    utility = policy.plan.reward.is_utility
    unit: Unit = "number" if utility else "money"
    measure = "Expected utility" if utility else "Expected deficits, all years"
    labels = {
        "objective": Label(f"{measure}, on the tree", unit),
        "decision": Label("Weights now, of the policy that loses on fresh paths" if beaten else "Weights now", "share"),
        "fresh_objective": Label(f"{measure}, on fresh paths", unit),
        "fresh_standard_error": Label("Its standard error", unit),
        "fresh_deficit_probability": Label("Chance of a deficit at the end, on fresh paths", "share"),
        "fresh_fixed_mix_objective": Label("Best of the fixed mixes, on fresh paths", unit),
        "portfolio_objective": Label("The given portfolio, on the tree", unit),
        "fresh_portfolio_objective": Label("The given portfolio, on fresh paths", unit),
        "mean_funding_ratio": Label("Mean funding ratio at the end", "share"),
        "funding_ratio_p05": Label("Funding ratio at the end, 5th percentile", "share"),
        "funding_ratio_p95": Label("Funding ratio at the end, 95th percentile", "share"),
        "mean_risky_weight": Label(f"Mean weight in {risky}, all years", "share"),
        "deficit_probability": Label("Chance of a deficit at the end, on the tree", "share"),
        "mean_surplus": Label("Mean surplus at the end", "money"),
        "mean_deficit": Label("Mean deficit at the end", "money"),
        "gap.mean_surplus": Label("Mean surplus", "money"),
        "gap.mean_deficit": Label("Mean deficit", "money"),
        "comparison.objective": Label("On the tree", unit),
        "comparison.fresh_objective": Label("On fresh paths", unit),
        "comparison.fresh_standard_error": Label("Standard error", unit),
        "comparison.lead": Label("The policy's lead", unit),
        "comparison.lead_standard_error": Label("Standard error of the lead", unit),
        "comparison.fixed_mix": Label(""),
        "comparison.meets_rules": Label(""),
        "response.funding_ratio": _RATIO,
        "year": Label("Year", "years"),
    } | percentile_labels("funding_ratio", _RATIO)
    judged = tuple(name for name in ("objective", "fresh_objective") if name in tables["comparison"])
    path = "The glide path" if policy.name == "glide_path" else "The mean weights, year by year"
    against = f"The tree's best policy against simpler ones: {'higher' if utility else 'lower'} is better"
    charts = [
        Chart("stack", path, "glide_path", "year", tuple(run.assets), _WEIGHT),
        fan_chart("The funding ratio, on the tree", "funding_ratio", _RATIO, reference=1),
        Chart("line", "Mean surplus and deficit, on the tree", "gap", "year", ("mean_surplus", "mean_deficit"), _MONEY),
        Chart("bar", against, "comparison", "strategy", judged, Label(measure, unit)),
    ]
    if "response" in tables:
        title = f"The weight in {risky} against the funding ratio"
        response = Chart("line", title, "response", "funding_ratio", (risky,), _WEIGHT, "year")
        charts.insert(1, replace(response, kind="scatter") if policy.name == "tree" else response)
    return Presentation("Allocation under loss aversion", labels, {"comparison": against}, tuple(charts))
