"""A campaign as one result: its sentence, its tables and its warnings."""

import numpy as np
import pandas as pd

from pensionopt.errors import InputError
from pensionopt.modelling.assumptions import with_assumptions
from pensionopt.modelling.terms import value_in_words
from pensionopt.names import listing
from pensionopt.presentation import OPTIMISTIC, Chart, Label, Presentation, dates_tested
from pensionopt.results import Result, Status, error_of
from pensionopt.scenarios.shocks import NO_SHOCK
from pensionopt.studies.whatif import tables
from pensionopt.studies.whatif.campaign import Campaign
from pensionopt.studies.whatif.design import Variation
from pensionopt.studies.whatif.frontiers import Frontiers, overlays, trade_off
from pensionopt.studies.whatif.ranking import Ranking
from pensionopt.studies.whatif.tables import OWN_RATIO
from pensionopt.studies.whatif.wording import Wording, in_a_sentence

_MOST_WARNINGS = 6
_CERTAINTY = {
    False: "",
    True: "Runs with the same seed share their random numbers, so little of a difference is noise.",
}
_OPTIMISM = " A figure that is called optimistic comes from the very scenarios that its decision was fitted to."


def summarise(campaign: Campaign, runs: tables.Runs) -> Result:
    table, layout, whatif = tables.run_table(campaign, runs), campaign.inputs.layout, campaign.whatif
    if runs.all_bad_input:
        raise InputError(f"No run could be made. The first says: {table['message'].iloc[0]}")
    words, base = Wording(campaign, runs, table), runs.table.iloc[campaign.references[Variation()]]
    solved, marked = table[table["objective"].notna()], table[table["objective"].isna()]
    found, captions, charts, message = {"whatif": table}, {}, [], ""
    warnings = [*campaign.warnings, *words.warnings, *_warnings(runs, table, base, words)]
    if campaign.funds and ("objective" not in runs.mixed or OWN_RATIO in table):
        ranking = Ranking(campaign, runs, table, words)
        found["ranking"], captions["ranking"], charts = ranking.table, ranking.caption, ranking.charts()
        captions["ranking"] += ". Figures that name no shock are those without one" * bool(whatif.shocks)
        message, warnings = ranking.sentence(), warnings + ranking.warnings
    elif whatif.shocks and OWN_RATIO in table and not (whatif.grid or whatif.cases):
        message = _worst_shock(table, base, words)
    if words.is_re_optimised and (words.own or words.side_by_side):
        wanted = [*words.side_by_side, words.own.get("objective"), "objective"]
        columns = [one for name in filter(None, wanted) for one in (name, error_of(name)) if one in table]
        found["side_by_side"] = table[[name for name in words.settings if name != "varied"] + columns]
        captions["side_by_side"] = "The fund in each run, as it stands and re-optimised" if words.own else "The runs"
    else:
        captions["whatif"] = "The runs"
    if len(solved) and words.trade_off:
        found["trade_off"], chart = trade_off(whatif, solved, base, words)
        charts.insert(0, chart)
    elif len(solved) and not campaign.funds:
        frontiers = Frontiers(whatif, table if OWN_RATIO in table else solved, words)
        lines, drawn = overlays(whatif, solved, runs, words)
        found, charts = found | frontiers.tables | lines, frontiers.charts[:1] + drawn + frontiers.charts[1:]
    if len(tornado := tables.tornado(campaign, runs)) and tornado[["lowest", "highest"]].any(axis=None):
        found["tornado"] = tornado
        axis = Label(f"Change in the {in_a_sentence(words.labels['objective'])}", words.base_objective.unit)
        chart = Chart(
            "tornado",
            "What moves the answer most" + ", for the study as written" * bool(campaign.funds),
            "tornado",
            "factor",
            ("lowest", "highest"),
            axis,
        )
        charts.insert(len(charts) if words.own or campaign.funds else 0, chart)
    if len(marked):
        found["unsolved_runs"] = marked[["run", *words.settings, "status", "message"]].reset_index(drop=True)
        captions["unsolved_runs"] = "The runs without an answer"
    metrics = {"base_objective": base["objective"], "runs": len(table), "solved_runs": len(solved)}
    shown = Presentation(
        layout.title or f"What if: {runs.about.get('title', campaign.study.path.stem)}",
        words.labels,
        captions,
        tuple(charts),
        layout.currency,
        ("runs", "solved_runs") if words.trade_off or message else (),  # the sentence has the figures that matter
        _certainty(campaign, words),
        appendix=("unsolved_runs",),
        assumptions=tuple((Label(f"Shock: {name}"), value_in_words(shock)) for name, shock in whatif.shocks.items()),
    )
    result = Result(
        Status(min(set(solved["status"]) - {"evaluated"} or set(solved["status"]) or {table["status"].mode()[0]})),
        (message or _sentence(solved, base, words)) + _unanswered(marked, len(solved), words),
        metrics={name: float(value) for name, value in metrics.items() if not np.isnan(value)},
        tables=found,
        warnings=warnings,
        model=campaign.inputs.problem.model_name,
        assets=runs.about.get("assets", []),
        provenance=campaign.provenance,
        presentation=shown,
    )
    problem = campaign.inputs.problem
    return with_assumptions(result, problem, campaign.prepared, problem.unused_keys())


def _certainty(campaign: Campaign, words: Wording) -> str:
    tree, figures = campaign.inputs.tree, [*words.figures, *words.side_by_side]
    text = _CERTAINTY[tree is not None] + _OPTIMISM * any(map(words.is_optimistic, words.figures))
    if tree is not None and any("ever_underfunded" in name for name in figures):
        text += f" {dates_tested(tree.years.tolist())}"
    return text.strip()


def _worst_shock(table: pd.DataFrame, base: pd.Series, words: Wording) -> str:
    """What the worst shock does to the fund itself comes before anything that an optimiser could do about it."""
    shocked = table[(table["shock"] != NO_SHOCK) & table[OWN_RATIO].notna()]
    if not len(shocked) or not (shocked[OWN_RATIO] < base[OWN_RATIO]).any():
        return ""
    worst = shocked.loc[shocked[OWN_RATIO].idxmin()]
    text = (
        f'The fund is hit hardest by "{words.describe(worst)}", which takes its funding ratio from '
        f"{words.value(base, OWN_RATIO)} to {words.value(worst, OWN_RATIO)}."
    )
    for figure, own in [pair for pair in words.own.items() if pair[0] != "objective"][:1]:
        name = in_a_sentence(words.labels[own]).removesuffix(", as it stands")
        text += f" If it keeps its policy, the {name} goes from {words.value(base, own)} to {words.value(worst, own)}."
        if not np.isnan(worst[figure]):
            proviso = ", which is optimistic" * words.is_optimistic(figure)
            text += f" If it is re-optimised after the shock, that figure is {words.value(worst, figure)}{proviso}."
    return text


def _sentence(solved: pd.DataFrame, base: pd.Series, words: Wording) -> str:
    if not len(solved):
        return "None of the runs has an answer."
    if not words.figures:
        return f"{len(solved):,} runs have an answer, and no figure shown differs between them in a way that compares."
    figure = words.trade_off[1] if words.trade_off else words.figures[0]
    ends = (solved.loc[row] for row in (solved[figure].idxmin(), solved[figure].idxmax()))
    low, high = (f"{words.value(row, figure)} ({words.describe(row)})" for row in ends)
    as_written = f" In the study as written it is {words.value(base, figure)}{OPTIMISTIC * words.is_optimistic(figure)}"
    for risk in words.trade_off[:1]:
        as_written += f", and the {in_a_sentence(words.labels[risk])} is {words.value(base, risk)}"
    sentence = f"Over {len(solved):,} runs, the {in_a_sentence(words.labels[figure])} goes from {low} to {high}."
    return sentence if np.isnan(base[figure]) else f"{sentence}{as_written}."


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


def _warnings(runs: tables.Runs, table: pd.DataFrame, base: pd.Series, words: Wording) -> list[str]:
    warnings, marked = [], table[table["objective"].isna()]
    if len(marked):
        first = marked.iloc[0]
        warnings.append(
            f"{len(marked):,} of {len(table):,} runs have no answer. The first is run {first['run']}, "
            f"{words.describe(first)}: {first['message']}"
        )
    if np.isnan(base["objective"]):
        warnings.append(f"The study as written has no answer, so there are no changes from it. {base['message']}")
    if "objective" in runs.mixed:
        warnings.append("The runs have objectives of different kinds, which are neither ranked nor compared.")
    for by_row in runs.warnings[:_MOST_WARNINGS]:
        (row, warning), *others = by_row.items()
        if len(by_row) >= len(table) - len(marked) and len(set(by_row.values())) == 1:
            warnings.append(warning)
            continue
        which = f"In run {row + 1} ({words.describe(table.iloc[row])})"
        which += f", and likewise in {len(others):,} more" * bool(others)
        if others and "fund" in table:
            which += f" ({listing(table['fund'].iloc[[row for row, _ in others]].unique(), 5)})"
        warnings.append(f"{which}: {warning}")
    return warnings + ["Each run's other warnings are in whatif.csv."] * (len(runs.warnings) > _MOST_WARNINGS)
