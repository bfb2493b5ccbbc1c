"""How the result of a policy on paths is worded, labelled and drawn. The figures from unseen paths lead."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from pensionopt.evaluation.percentiles import fan_chart, percentile_labels
from pensionopt.formatting import Unit, format_number, with_its_error
from pensionopt.modelling.portfolios import in_words
from pensionopt.modelling.run import Run
from pensionopt.models.alm import presentation
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.presentation import RATIO, WEIGHT
from pensionopt.results import Chart, Label, Presentation

# The columns of the table `paths`, from the metrics that are their means.
BY_PATH = {
    "underfunding_probability": "underfunded",
    "expected_shortfall": "shortfall",
    "expected_funding_ratio": "funding_ratio",
    "ever_underfunded_probability": "ever_underfunded",
    "expected_final_assets": "final_assets",
    "cut_probability": "cut",
    "runs_dry_probability": "runs_dry",
    "expected_contributions": "contributions",
    "expected_top_ups": "top_ups",
}

_UNSEEN = "out_of_sample_"
_POWER, _RATE = Label("Purchasing power", "share"), Label("Contribution rate", "share")
_TODAY = ("liability", "funding_ratio", "swap_hedge", "hedge_ratio", "contribution_rate", "trading_cost")
_SIDE_BY_SIDE = {
    "underfunding_probability": Label("Chance of a final deficit", "share"),
    "ever_underfunded_probability": Label("Chance of any deficit", "share"),
    "purchasing_power": _POWER,
    "cut_probability": Label("Chance of a cut", "share"),
    "expected_contributions": Label("Paid on wages", "money"),
    "expected_top_ups": Label("Top-ups", "money"),
}
_LABELS = {
    "out_of_sample_paths": Label("Unseen paths behind these figures", "count"),
    "rules.holds": Label("Holds"),
    "rules.out_of_sample_headroom": Label("Least headroom on unseen paths", "share"),
    "rules.out_of_sample_standard_error": Label("Its standard error", "share"),
    "policy.funding_ratio": RATIO,
    **percentile_labels("purchasing_power", _POWER),
    **percentile_labels("contribution_rate", _RATE),
}


def sentence(fund: Fund, run: Run, hold: Mapping[str, float], metrics: Mapping[str, float], paths: int) -> str:
    prefix = _UNSEEN * (f"{_UNSEEN}paths" in metrics)

    def figure(name: str, unit: Unit = "share") -> str:
        return with_its_error(metrics[prefix + name], metrics[f"{prefix}{name}_standard_error"], unit)

    text = f"{'The given policy holds' if fund.policy == 'given' else 'Hold'} {in_words(hold)}"
    text += "" if fund.policy in ("given", "fixed_mix") else " today"
    if metrics["swap_hedge"]:
        text += f", with swaps on {format_number(metrics['swap_hedge'], 'share')} of the payments"
    if prefix:
        where = f"On {metrics[f'{prefix}paths']:,.0f} {'fresh' if run.tree.origin.generator else 'held-out'} paths"
    elif fund.policy == "given":
        where = f"On {paths:,} path{'s' * (paths > 1)}"
    else:
        where = "On the paths that it was fitted to, which is optimistic"
    years = f"{run.tree.years[-1]:g} year{'' if run.tree.years[-1] == 1 else 's'}"
    if "expected_funding_ratio" in metrics:
        outlook = f"the funding ratio in {years} is expected to be {figure('expected_funding_ratio')}"
    else:
        outlook = f"the assets in {years} are expected to be {figure('expected_final_assets', 'money')}"
    if "ever_underfunded_probability" in metrics:
        outlook += f", and the chance of being underfunded at some time is {figure('ever_underfunded_probability')}"
    text = f"{text}. {where}, {outlook}."
    if "purchasing_power" in metrics and (fund.indexation_ladder or fund.cut_below):
        text += f" Pensions are expected to keep {figure('purchasing_power')} of their purchasing power."
    if fund._goal.counts_payments:
        paid = metrics[f"{prefix}expected_contributions"] + metrics[f"{prefix}expected_top_ups"]
        text += f" The sponsor can expect to pay {format_number(paid)} in all"
        text += ", in today's money." if fund.discount_rate else "."
    return text


def present(fund: Fund, run: Run, tables: Mapping[str, pd.DataFrame], metrics: Mapping[str, float]) -> Presentation:
    unseen = "out_of_sample" in tables
    prefix, stages = (_UNSEEN, "out_of_sample_funding") if unseen else ("", "stages")
    where = ", on unseen paths" if unseen else "" if fund.policy == "given" else ", on the paths searched"
    shown = presentation.labels_of(fund, run.assets) | _LABELS
    outlook = _worth_showing(fund, metrics, prefix)
    captions = {
        "trades": "Today's trades",
        "policy": "The policy's mixes",
        "other_mixes": "The other policies' mixes",
        "out_of_sample" if unseen else "policies": f"The policies side by side{where}",
        stages: f"The funding ratio and its percentiles, year by year{where}"
        + ". The percentiles are after top-ups and cuts, and the chances of underfunding before"
        * bool(fund.top_up_below or fund.cut_below),
    }
    if "policies" not in tables:
        captions.pop("out_of_sample", None)
    elif fund._hedge_bounds[0] < fund._hedge_bounds[1]:
        captions["out_of_sample" if unseen else "policies"] += ". Given mixes have the first policy's hedge"
    if len(tables["policy"]) == 1:
        del captions["policy"]
    shown |= _table_labels(fund, outlook)
    for name in ("objective", *BY_PATH, "purchasing_power"):
        label = shown.get(f"metrics.{name}", shown.get(name, _POWER))
        text = label.text
        shown[_UNSEEN + name] = replace(label, text=f"{text}, on unseen paths")
        if name != "objective":
            shown[f"metrics.{name}_standard_error"] = replace(label, text=f"{text}: standard error")
            shown[f"{_UNSEEN}{name}_standard_error"] = replace(label, text=f"{text}, on unseen paths: standard error")
    today = [name for name in _TODAY if metrics.get(name)]
    judged = [f"{_UNSEEN}objective", f"{_UNSEEN}standard_error"] if unseen else ["objective", "standard_error"]
    redrawn = ["redrawn_objective_mean", "redrawn_objective_std", "redrawn_weight_std"]
    key_figures = (*judged, *(prefix + name for name in outlook), f"{_UNSEEN}paths", *today, *redrawn)
    if run.analysis.redraws:
        captions["redraws"] = "The answer on each re-drawn set of paths"
    charts = _charts(fund, run, tables, stages, where)
    return Presentation("Asset-liability study", shown, captions, charts, key_figures=key_figures)


def _worth_showing(fund: Fund, metrics: Mapping[str, float], prefix: str) -> list[str]:
    shown = {
        "expected_funding_ratio": True,
        "ever_underfunded_probability": True,
        "underfunding_probability": True,
        "purchasing_power": "purchasing_power" not in fund._goal.reads,
        "cut_probability": fund.cut_below,
        "runs_dry_probability": metrics[f"{prefix}runs_dry_probability"],
        "expected_contributions": fund.contribution_rate or fund.contribution_ladder,
        "expected_top_ups": fund.top_up_below,
        "expected_final_assets": "expected_funding_ratio" not in metrics,
    }
    return [name for name, wanted in shown.items() if wanted and name in metrics]


def _table_labels(fund: Fund, outlook: list[str]) -> dict[str, Label]:
    """Empty labels leave a column to the CSV file."""
    figures = [*BY_PATH, "purchasing_power"]
    hidden = [f"{name}_standard_error" for name in figures if name != "ever_underfunded_probability"]
    hidden += [name for name in figures if name not in outlook or name == "expected_funding_ratio"]
    found = {f"{table}.{name}": Label("") for table in ("policies", "out_of_sample") for name in [*hidden, "p05"]}
    for table in ("policies", "out_of_sample"):
        found[f"{table}.p50"] = Label("")
        found |= {f"{table}.{name}": label for name, label in _SIDE_BY_SIDE.items() if name not in hidden}
    idle = ["top_up_probability"] * (not fund.top_up_below) + ["cut_probability"] * (not fund.cut_below)
    for table in ("stages", "out_of_sample_funding"):
        found[f"{table}.cut_probability"] = Label("Chance of a cut", "share")
        found[f"{table}.ever_underfunded_probability"] = Label("Underfunded so far", "share")
        found |= {f"{table}.{name}": Label("") for name in ("stage", *idle)}
    return found


def _charts(fund: Fund, run: Run, tables: Mapping[str, pd.DataFrame], stages: str, where: str) -> tuple[Chart, ...]:
    charts, mixes = [presentation.holdings_chart(tables)], tables["policy"]
    if mixes.columns[0] == "funding_ratio" and len(mixes) > 1:
        charts.append(
            Chart("stack", "The mix at each funding ratio", "policy", "funding_ratio", tuple(run.assets), WEIGHT)
        )
    if tables[stages]["mean"].notna().all():
        after = " after top-ups and cuts" * bool(fund.top_up_below or fund.cut_below)
        charts.append(fan_chart(f"The funding ratio{after}{where}", stages, RATIO, reference=1))
    if tables[stages]["ever_underfunded_probability"].notna().all():
        chances, title = (
            ("underfunding_probability", "ever_underfunded_probability"),
            f"The chance of underfunding{where}",
        )
        charts.append(Chart("line", title, stages, "year", chances, Label("Chance, before any top-up or cut", "share")))
    if "purchasing_power" in tables and (tables["purchasing_power"][["p05", "p95"]] - 1).abs().max(axis=None) > 1e-9:
        charts.append(fan_chart(f"The purchasing power of pensions{where}", "purchasing_power", _POWER, reference=1))
    if len(tables.get("contribution_rate", ())) > 1:
        charts.append(fan_chart(f"The contribution rate{where}", "contribution_rate", _RATE))
    if len(mixes) > 1 and len(tables["allocation"]) > 1:
        charts.append(Chart("stack", "The mean allocation ahead", "allocation", "year", tuple(run.assets), WEIGHT))
    return tuple(charts)
