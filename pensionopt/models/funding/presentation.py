"""How a funding result is shown."""

import pandas as pd

from pensionopt.evaluation.percentiles import fan_chart, percentile_labels
from pensionopt.models.funding.plan import CASH, SUPPLEMENTARY_COST, FundingPlan
from pensionopt.results import Chart, Label, Presentation

_RATIO, _MONEY = Label("Funding ratio", "share"), Label("Amount", "money")
_PAYMENT = Label("Payment a year", "money")
_EXTRA = Label("Added to the manager's cost")
_LABELS = {
    "objective": Label("Manager's cost: both risks, discounted over all years"),
    "decision": Label("What to pay and hold now", "money"),
    f"decision.{SUPPLEMENTARY_COST}": Label("Supplementary cost a year, above the normal cost", "money"),
    "amortisation_rate": Label("Share of the gap to the target paid a year", "share"),
    "target_funding_ratio": Label("Target: the funding ratio at which nothing extra is paid", "share"),
    "valuation_rate": Label("Valuation rate"),
    "liability": Label("Actuarial liability today", "money"),
    "benefit": Label("Benefits a year", "money"),
    "normal_cost": Label("Normal cost a year", "money"),
    "contribution": Label("Whole contribution a year, for now", "money"),
    "total_supplementary_cost": Label("Supplementary cost expected over all years", "money"),
    "borrows_below": Label("Borrows below a funding ratio of", "share"),
    "borrows_above": Label("Borrows above a funding ratio of", "share"),
    "sells_short_below": Label("Sells short below a funding ratio of", "share"),
    "sells_short_above": Label("Sells short above a funding ratio of", "share"),
    "simulated_solvency_risk": Label("Solvency risk on the simulated paths"),
    "simulated_solvency_risk_standard_error": Label("Standard error of the simulated risk"),
    "limits_cost_standard_error": Label("Standard error of that extra cost"),
    "limited_solvency_risk": Label("Solvency risk under the limits"),
    "limited_contribution_risk": Label("Contribution risk under the limits"),
    "alpha_ff": Label("Cost's coefficient of fund squared (alpha FF)"),
    "alpha_fal": Label("Cost's coefficient of fund x liability (alpha F,AL)"),
    "year": Label("Year", "years"),
    "funding_ratio": _RATIO,
    "moments.expected_fund": Label("Fund", "money"),
    "moments.expected_liability": Label("Liability", "money"),
    "thresholds.negative": Label("Short or borrowed"),
    "conditions.bound": Label("Must be below"),
    "limits.extra_cost_standard_error": Label("Its standard error"),
    "limits.solvency_risk_standard_error": Label(""),
    "limits.contribution_risk_standard_error": Label(""),
    "without_limits": Label("Without limits", "money"),
    "within_limits": Label("Within the limits", "money"),
    "limits.funding_ratio_p05": Label("Funding ratio, 5th percentile", "share"),
}
_FANS = {
    "funding_ratio": ("Funding ratio under the rule", _RATIO, 1),
    "supplementary_cost": ("Payments above the normal cost under the rule", _PAYMENT, 0),
    "limited_funding_ratio": ("Funding ratio under the limits", _RATIO, 1),
    "limited_supplementary_cost": ("Payments above the normal cost under the limits", _PAYMENT, 0),
}


def presentation(plan: FundingPlan, horizon: float, paths: int, tables: dict[str, pd.DataFrame]) -> Presentation:
    year = f"year {horizon:g}"
    labels = _LABELS | {
        "metrics.expected_fund": Label(f"Expected fund in {year}", "money"),
        "metrics.solvency_risk": Label(f"Solvency risk in {year}: mean squared deficit or surplus"),
        "metrics.contribution_risk": Label(f"Contribution risk in {year}: mean squared supplementary cost"),
        "short_sale_probability": Label(f"Chance of a short sale by {year}", "share"),
        "borrowing_probability": Label(f"Chance of borrowing by {year}", "share"),
        "limits_cost": Label(f"Extra cost of keeping to the limits until {year}"),
    }
    if "limits" in tables:
        labels["decision"] = Label("What to pay and hold now, without limits", "money")
    for table, (_, axis, _) in _FANS.items():
        labels |= percentile_labels(table, axis)
    captions = {
        "limited_decision": "What to pay and hold now",
        "limits": f"What it costs to keep to the limits until {year}, and the simulated risks then",
        "thresholds": "Funding ratios at which the rule sells an asset short, or borrows cash",
        "conditions": "Conditions for a finite cost and a stable plan",
        "simulation_check": f"{paths:,} simulated paths against the exact values, in {year}",
    }
    expected, risks = ("expected_fund", "expected_liability"), ("solvency_risk", "contribution_risk")
    holdings, held = (*plan.assets, CASH), Label("Held, at today's liability", "money")
    charts = [
        Chart("line", "Expected fund and liability", "moments", "year", expected, _MONEY),
        *(fan_chart(title, table, axis, reference) for table, (title, axis, reference) in _FANS.items()),
        Chart("bar", f"What the limits cost, kept until {year}", "limits", "limit", ("extra_cost",), _EXTRA),
        Chart("line", "What the rule holds at each funding ratio", "policy", "funding_ratio", holdings, held, None, 0),
        Chart("line", "The two risks through time", "moments", "year", risks, Label("Mean square")),
    ]
    return Presentation(
        "Time-consistent funding",
        labels,
        {table: caption for table, caption in captions.items() if table in tables},
        tuple(chart for chart in charts if chart.table in tables and (horizon or chart.table == "policy")),
    )
