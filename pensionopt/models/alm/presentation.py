"""How an ALM result is labelled and drawn."""

from collections.abc import Mapping, Sequence

import pandas as pd

from pensionopt.models.alm.fund import Fund
from pensionopt.models.statistics import fan_chart, percentile_labels
from pensionopt.results import Chart, Label, Presentation

_LARGEST_TREE_DRAWN = 250
_RATIO, _WEIGHT = Label("Funding ratio", "share"), Label("Share of the fund", "share")
_OBJECTIVES = {
    "surplus": Label("Objective: expected surplus less penalties", "money"),
    "mean_cvar": Label("Objective: mean surplus against its CVaR", "money"),
    "utility": Label("Objective: expected utility"),
    "cost": Label("Objective: expected cost, top-ups penalised", "money"),
}
_LABELS = {
    "decision": Label("Hold now", "money"),
    "metrics.funding_ratio": Label("Funding ratio today", "share"),
    "expected_funding_ratio": Label("Expected funding ratio at the end", "share"),
    "metrics.underfunding_probability": Label("Chance of underfunding at the end", "share"),
    "expected_shortfall": Label("Expected shortfall at the end", "money"),
    "expected_final_assets": Label("Expected assets at the end", "money"),
    "metrics.hedge_ratio": Label("Share of the liability's yield risk hedged", "share"),
    "trading_cost": Label("Cost of today's trades", "money"),
    "metrics.contribution_rate": Label("Contribution rate now", "share"),
    "metrics.top_up": Label("Top-up now", "money"),
    "expected_contributions": Label("Expected contributions, discounted", "money"),
    "expected_top_ups": Label("Expected top-ups, discounted", "money"),
    "redrawn_weight_std": Label("Largest standard deviation of a weight over re-drawn trees", "share"),
    "out_of_sample_underfunding_probability": Label("Chance of underfunding out of sample", "share"),
    "underfunding_probability": Label("Chance of underfunding", "share"),
    "top_up_probability": Label("Chance of a top-up", "share"),
    "contribution_rate": Label("Mean contribution rate", "share"),
    "hedge_ratio": Label("Mean hedge ratio", "share"),
    "before": Label("Held today", "money"),
    "buy": Label("Buy", "money"),
    "sell": Label("Sell", "money"),
    "hold": Label("Hold after trading", "money"),
    "weight": _WEIGHT,
    "year": Label("Year", "years"),
    "stages.stage": Label(""),
    "policies.p05": Label("Final funding ratio, worst 5%", "share"),
    "policies.p50": Label("Final funding ratio, median", "share"),
    "breaks": Label("Rules broken"),
    "rules.gain_if_dropped": Label("Gain if dropped"),
    **percentile_labels("stages", _RATIO),
    **percentile_labels("out_of_sample_funding", _RATIO),
}
_IN_THE_OBJECTIVES_UNIT = {
    "evpi": "Worth of knowing the future (EVPI)",
    "vss": "Loss from planning on mean values (VSS)",
    "portfolio_objective": "Objective with the given policy",
    "gain_over_portfolio": "Gain over the given policy",
    "redrawn_objective_mean": "Mean objective over re-drawn trees",
    "redrawn_objective_std": "Its standard deviation",
    "out_of_sample_objective": "Objective achieved out of sample",
    "out_of_sample_standard_error": "Its standard error",
    "policies.objective": "Objective",
    "out_of_sample.objective": "Objective",
    "standard_error": "Standard error",
}
_CAPTIONS = {
    "trades": "Today's trades",
    "stages": "The funding ratio and its percentiles, year by year",
    "policies": "The optimum beside given policies, on the same tree",
    "out_of_sample": "On fresh paths that the optimiser never saw",
}


def present(fund: Fund, assets: Sequence[str], tables: Mapping[str, pd.DataFrame]) -> Presentation:
    objective = _OBJECTIVES[fund.objective]
    labels = _LABELS | {name: Label(text, objective.unit) for name, text in _IN_THE_OBJECTIVES_UNIT.items()}
    labels |= {"objective": objective} | (
        {} if fund.objective == "cost" else {"top_up_probability": Label("", "share")}
    )
    held = ("before", "hold") if tables["trades"]["before"].any() else ("hold",)
    charts = [Chart("bar", "What to hold now", "trades", "asset", held, Label("Amount", "money"))]
    has_ratios = bool(tables["stages"]["mean"].notna().all())
    if has_ratios:
        charts.append(fan_chart("The funding ratio ahead", "stages", _RATIO, reference=1))
    if len(tables["allocation"]) > 1:
        charts.append(Chart("stack", "The mean allocation ahead", "allocation", "year", tuple(assets), _WEIGHT))
    if len(tables["nodes"]) <= _LARGEST_TREE_DRAWN:
        column, axis = ("funding_ratio", _RATIO) if has_ratios else ("assets", Label("Assets", "money"))
        charts.append(
            Chart(
                "tree",
                "Every scenario of the tree",
                "nodes",
                "year",
                (column,),
                axis,
                reference=1 if has_ratios else None,
            )
        )
    if "redraws" in tables:
        charts.append(
            Chart("stack", "Today's allocation on each re-drawn tree", "redraws", "tree", tuple(assets), _WEIGHT)
        )
    if len(tables.get("out_of_sample_funding", ())) > 1:
        charts.append(fan_chart("The funding ratio out of sample", "out_of_sample_funding", _RATIO, reference=1))
    captions = {name: caption for name, caption in _CAPTIONS.items() if name in tables}
    return Presentation(
        "Asset-liability study",
        labels | {"redraws.tree": Label("Tree (1 is the study's own)")},
        captions,
        tuple(charts),
    )
