"""How an ALM result is labelled and drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from pensionopt.evaluation.percentiles import fan_chart, percentile_labels
from pensionopt.models.alm.fund import Fund
from pensionopt.results import Chart, Label, Presentation

_LARGEST_TREE_DRAWN = 250
_TABLES_OF_MIXES = ("policy", "other_mixes", "redraws")
RATIO, WEIGHT = Label("Funding ratio", "share"), Label("Share of the fund", "share")
_LABELS = {
    "decision": Label("Hold now", "money"),
    "metrics.funding_ratio": Label("Funding ratio today", "share"),
    "expected_funding_ratio": Label("Expected funding ratio at the end", "share"),
    "metrics.underfunding_probability": Label("Chance of underfunding at the end", "share"),
    "expected_shortfall": Label("Expected shortfall at the end", "money"),
    "expected_final_assets": Label("Expected assets at the end", "money"),
    "metrics.hedge_ratio": Label("Share of the liability's yield risk hedged", "share"),
    "metrics.liability": Label("Liability today", "money"),
    "metrics.swap_hedge": Label("Share of the payments that swaps cover", "share"),
    "swap_hedge": Label("Swap hedge", "share"),
    "metrics.ever_underfunded_probability": Label("Chance of being underfunded at some time", "share"),
    "ever_underfunded_probability": Label("Chance of ever being underfunded", "share"),
    "ever_underfunded_probability_standard_error": Label("Its standard error", "share"),
    "underfunding_probability_standard_error": Label("Its standard error", "share"),
    "out_of_sample_underfunding_probability_standard_error": Label("Its standard error", "share"),
    "out_of_sample_ever_underfunded_probability": Label("Chance of ever being underfunded out of sample", "share"),
    "out_of_sample_ever_underfunded_probability_standard_error": Label("Its standard error", "share"),
    "purchasing_power": Label("Expected purchasing power at the end", "share"),
    "cut_probability": Label("Chance of a cut at some time", "share"),
    "runs_dry_probability": Label("Chance of running dry", "share"),
    "other_mixes.funding_ratio": RATIO,
    "out_of_sample.p50": Label("Final funding ratio, median", "share"),
    "trading_cost": Label("Cost of today's trades", "money"),
    "metrics.contribution_rate": Label("Contribution rate now", "share"),
    "metrics.top_up": Label("Top-up now", "money"),
    "expected_contributions": Label("Expected contributions on wages, at the discount rate", "money"),
    "expected_top_ups": Label("Expected top-ups, at the discount rate", "money"),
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
    "weight": WEIGHT,
    "year": Label("Year", "years"),
    "stages.stage": Label(""),
    "policies.p05": Label("Final funding ratio, worst 5%", "share"),
    "policies.p50": Label("Final funding ratio, median", "share"),
    "breaks": Label("Rules broken"),
    "redraws.tree": Label("Tree (1 is the study's own)"),
    "rules.gain_if_dropped": Label("Gain if dropped"),
    **percentile_labels("stages", RATIO),
    **percentile_labels("out_of_sample_funding", RATIO),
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
    "lead": "Lead of the first policy",
    "lead_standard_error": "Its standard error",
}
_CAPTIONS = {
    "trades": "Today's trades",
    "stages": "The funding ratio and its percentiles, year by year",
    "policies": "The optimum beside given policies, on the same tree",
    "other_mixes": "The other policies' mixes",
    "out_of_sample": "On fresh paths that the optimiser never saw",
}


def labels_of(fund: Fund, assets: Sequence[str]) -> dict[str, Label]:
    objective = fund._goal.label
    objective = replace(objective, text=objective.text + ", net of the sponsor's payments" * bool(fund._charge))
    labels = _LABELS | {name: Label(text, objective.unit) for name, text in _IN_THE_OBJECTIVES_UNIT.items()}
    labels |= {f"{table}.{asset}": Label(asset, "share") for table in _TABLES_OF_MIXES for asset in assets}
    return labels | {"objective": objective}


def holdings_chart(tables: Mapping[str, pd.DataFrame]) -> Chart:
    held = ("before", "hold") if tables["trades"]["before"].any() else ("hold",)
    return Chart("bar", "What to hold now", "trades", "asset", held, Label("Amount", "money"))


def present(fund: Fund, assets: Sequence[str], tables: Mapping[str, pd.DataFrame]) -> Presentation:
    labels, charts = labels_of(fund, assets), [holdings_chart(tables)]
    if not fund._chooses_payments:
        labels["top_up_probability"] = Label("", "share")
    has_ratios = bool(tables["stages"]["mean"].notna().all())
    if has_ratios:
        charts.append(fan_chart("The funding ratio ahead", "stages", RATIO, reference=1))
    if len(tables["allocation"]) > 1:
        charts.append(Chart("stack", "The mean allocation ahead", "allocation", "year", tuple(assets), WEIGHT))
    if len(tables["nodes"]) <= _LARGEST_TREE_DRAWN:
        column, axis = ("funding_ratio", RATIO) if has_ratios else ("assets", Label("Assets", "money"))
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
            Chart("stack", "Today's allocation on each re-drawn tree", "redraws", "tree", tuple(assets), WEIGHT)
        )
    if len(tables.get("out_of_sample_funding", ())) > 1:
        charts.append(fan_chart("The funding ratio out of sample", "out_of_sample_funding", RATIO, reference=1))
    captions = {name: caption for name, caption in _CAPTIONS.items() if name in tables}
    return Presentation(
        "Asset-liability study",
        labels,
        captions,
        tuple(charts),
    )
