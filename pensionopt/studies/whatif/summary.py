"""A campaign as one result: its sentence, its tables and its warnings."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pensionopt.errors import InputError
from pensionopt.formatting import format_number
from pensionopt.results import Chart, Presentation, Result, Status
from pensionopt.studies.whatif import tables
from pensionopt.studies.whatif.campaign import Campaign
from pensionopt.studies.whatif.design import Variation
from pensionopt.studies.whatif.frontiers import Frontiers, trade_off
from pensionopt.studies.whatif.wording import Wording, in_a_sentence

_MOST_WARNINGS = 6


def summarise(campaign: Campaign, runs: tables.Runs) -> Result:
    table, layout = tables.run_table(campaign, runs), campaign.inputs.layout
    if runs.all_bad_input:
        raise InputError(f"No run could be made. The first says: {table['message'].iloc[0]}")
    words, base = Wording(campaign, runs, table), runs.table.iloc[campaign.references[Variation()]]
    solved, marked = table[table["objective"].notna()], table[table["objective"].isna()]
    found, captions, charts = {"whatif": table}, {"whatif": "The runs"}, []
    if campaign.funds and "objective" not in runs.mixed:
        found["ranking"], measure, harm = tables.ranking(campaign, runs.table, table)
        words.labels["after_worst_shock"] = replace(
            words.labels[harm], text=f"{words.labels[harm].text}, after that shock"
        )
        order = "the furthest from their own optimum" if "gap" in found["ranking"] else "the worst"
        captions = {"ranking": f"The funds, {order} first"}
        charts += _ranking_charts(found["ranking"], measure, captions["ranking"], words)
    if len(tornado := tables.tornado(campaign, runs)) and tornado[["lowest", "highest"]].any(axis=None):
        found["tornado"] = tornado
        axis = replace(words.base_objective, text=f"Change in the {in_a_sentence(words.base_objective)}")
        charts.append(Chart("tornado", "What moves the answer most", "tornado", "factor", ("lowest", "highest"), axis))
    if len(solved) and words.trade_off:
        found["trade_off"], chart = trade_off(campaign.whatif, solved, base, words)
        charts.insert(0, chart)
    elif len(solved) and not campaign.funds:
        frontiers = Frontiers(campaign.whatif, solved, words)
        found, charts = found | frontiers.tables, charts + frontiers.charts
    if len(marked):
        found["unsolved_runs"] = marked[["run", *words.settings, "status", "message"]].reset_index(drop=True)
        captions["unsolved_runs"] = "The runs without an answer"
    metrics = {"base_objective": base["objective"], "runs": len(table), "solved_runs": len(solved)}
    key_figures = ("runs", "solved_runs") if words.trade_off else ()  # the sentence has the base's own figures
    title = layout.title or f"What if: {runs.about.get('title', campaign.study.path.stem)}"
    return Result(
        Status(min(set(solved["status"]) - {"evaluated"} or set(solved["status"]) or {table["status"].mode()[0]})),
        _sentence(solved, found.get("ranking"), base, words) + _unanswered(marked, len(solved), words),
        metrics={name: float(value) for name, value in metrics.items() if not np.isnan(value)},
        tables=found,
        warnings=[*campaign.warnings, *words.warnings, *_warnings(runs, marked, base, len(solved))],
        model=campaign.inputs.problem.model_name,
        assets=runs.about.get("assets", []),
        provenance=campaign.provenance,
        presentation=Presentation(title, words.labels, captions, tuple(charts), layout.currency, key_figures),
    )


def _ranking_charts(ranked: pd.DataFrame, measure: str, title: str, words: Wording) -> list[Chart]:
    charts = [Chart("bar", title, "ranking", "fund", (measure,), words.labels[measure])]
    if "gap" in ranked and ranked["objective"].nunique() > 1:
        title, axis = "Each fund as it stands, against its optimum", words.labels["as_it_stands"]
        charts.append(Chart("scatter", title, "ranking", "objective", ("as_it_stands",), axis))
    return charts


def _sentence(solved: pd.DataFrame, ranked: pd.DataFrame | None, base: pd.Series, words: Wording) -> str:
    if not len(solved):
        return "None of the runs has an answer."
    if ranked is not None and "gap" in ranked:
        worst, unit = ranked.iloc[0], words.base_objective.unit
        return (
            f"Of {len(ranked):,} funds, {worst['fund']} is furthest from its own optimum: it stands at "
            f"{format_number(worst['as_it_stands'], unit)}, against {format_number(worst['objective'], unit)}."
        )
    if not words.figures:
        return f"{len(solved):,} runs have an answer, and no figure shown differs between them in a way that compares."
    figure = words.trade_off[1] if words.trade_off else words.figures[0]
    label, values = words.labels[figure], solved[figure]
    low, high = (
        f"{format_number(values[row], label.unit)} ({words.describe(solved.loc[row])})"
        for row in (values.idxmin(), values.idxmax())
    )
    as_written = f" In the study as written it is {format_number(base[figure], label.unit)}"
    for risk in words.trade_off[:1]:
        as_written += (
            f", and the {in_a_sentence(words.labels[risk])} is {format_number(base[risk], words.labels[risk].unit)}"
        )
    as_written += "."
    sentence = f"Over {len(solved):,} runs, the {in_a_sentence(label)} goes from {low} to {high}."
    return sentence if np.isnan(base[figure]) else sentence + as_written


def _unanswered(marked: pd.DataFrame, solved: int, words: Wording) -> str:
    """A run without an answer may be the worst of all, so the headline must not pass over it."""
    if not len(marked) or not solved:
        return ""
    first = words.describe(marked.iloc[0])
    return (
        f" One run has no answer: {first}."
        if len(marked) == 1
        else f" {len(marked):,} runs have no answer, among them {first}."
    )


def _warnings(runs: tables.Runs, marked: pd.DataFrame, base: pd.Series, solved: int) -> list[str]:
    warnings = []
    if len(marked):
        first = marked.iloc[0]
        warnings.append(
            f"{len(marked):,} of {len(marked) + solved:,} runs have no answer. The first, "
            f"run {first['run']}: {first['message']}"
        )
    if np.isnan(base["objective"]):
        warnings.append(f"The study as written has no answer, so there are no changes from it. {base['message']}")
    if "objective" in runs.mixed:
        warnings.append("The runs have objectives of different kinds, which are neither ranked nor compared.")
    for kind, count in runs.warnings.most_common(_MOST_WARNINGS):
        run, warning = runs.first_warnings[kind]
        which = f"In run {run}" + (f", and {count - 1:,} more like it" if count > 1 else "")
        warnings.append(warning if count >= solved else f"{which}: {warning}")
    return warnings + ["Each run's other warnings are in whatif.csv."] * (len(runs.warnings) > _MOST_WARNINGS)
