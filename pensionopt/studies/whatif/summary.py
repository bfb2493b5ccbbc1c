"""A campaign as one result: its sentence, its tables, and the charts that suit what was varied."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pensionopt.errors import InputError
from pensionopt.formatting import format_number
from pensionopt.names import find, listing, suggestion
from pensionopt.parameters import as_number
from pensionopt.results import Chart, Label, Presentation, Result, Status
from pensionopt.studies.whatif import tables
from pensionopt.studies.whatif.campaign import Campaign
from pensionopt.studies.whatif.design import Variation

_MOST_LINES = 12
_MOST_BARS = 30
_MOST_WARNINGS = 6
_HIDDEN = Label("")


def summarise(campaign: Campaign, runs: tables.Runs) -> Result:
    table = tables.run_table(campaign, runs.table)
    if runs.all_bad_input:
        raise InputError(f"No run could be made. The first says: {table['message'].iloc[0]}")
    summary = _Summary(campaign, runs, table)
    return summary.result()


class _Summary:
    def __init__(self, campaign: Campaign, runs: tables.Runs, table: pd.DataFrame) -> None:
        self._campaign, self._runs, self._table = campaign, runs, table
        self._model = Presentation(
            labels={name: Label(**label) for name, label in runs.about.get("labels", {}).items()}
        )
        self._objective = self._model.label("objective")
        self._base = runs.table["objective"].iloc[campaign.references[Variation()]]
        self._solved = table[table["objective"].notna()]
        self._warnings = list(campaign.warnings)
        self._shown = [found for name in campaign.whatif.show if (found := self._figure(name))]
        self._settings = list(table.columns[1 : list(table.columns).index("status")])
        self._tables = {"whatif": table}
        self._charts: list[Chart] = []
        self._labels = self._column_labels()

    def result(self) -> Result:
        campaign, table, layout = self._campaign, self._table, self._campaign.inputs.layout
        captions = {"whatif": "The runs"}
        if campaign.funds:
            self._add_ranking()
            captions = {
                "ranking": "The funds, the furthest from their own optimum first"
                if "gap" in table
                else "The funds, the worst first"
            }
        self._add_tornado()
        if len(self._solved) and not campaign.funds:
            self._add_frontiers()
        if len(marked := table[table["objective"].isna()]):
            self._tables["unsolved_runs"] = marked[["run", *self._settings, "status", "message"]].reset_index(drop=True)
            captions["unsolved_runs"] = "The runs without an answer"
            self._warnings.append(
                f"{len(marked):,} of {len(table):,} runs have no answer. The first, "
                f"run {marked['run'].iloc[0]}: {marked['message'].iloc[0]}"
            )
        if np.isnan(self._base):
            reason = self._runs.table["message"].iloc[campaign.references[Variation()]]
            self._warnings.append(f"The study as written has no answer, so there are no changes from it. {reason}")
        for warning, count in self._runs.warnings.most_common(_MOST_WARNINGS):
            self._warnings.append(warning if count >= len(self._solved) else f"In {count:,} of the runs: {warning}")
        if len(self._runs.warnings) > _MOST_WARNINGS:
            self._warnings.append("Each run's other warnings are in whatif.csv.")
        statuses = set(self._solved["status"]) or {table["status"].mode()[0]}
        metrics = {"base_objective": self._base, "runs": len(table), "solved_runs": len(self._solved)}
        title = layout.title or f"What if: {self._runs.about.get('title', campaign.study.path.stem)}"
        return Result(
            Status(min(statuses)),
            self._sentence(),
            metrics={name: float(value) for name, value in metrics.items() if not np.isnan(value)},
            tables=self._tables,
            warnings=self._warnings,
            model=campaign.inputs.problem._name,
            assets=self._runs.about.get("assets", []),
            provenance=campaign.provenance,
            presentation=Presentation(title, self._labels, captions, tuple(self._charts), layout.currency),
        )

    def _figure(self, name: str) -> str | None:
        figures = [column for column in self._table if column.startswith(("metrics.", "decision."))]
        if (found := find(name, figures)) is None and figures:
            self._warnings.append(f'whatif.show: no run has the figure "{name}". {suggestion(name, figures)}')
        return found

    def _label(self, figure: str) -> Label:
        part, _, name = figure.partition(".")
        return self._model.decision_label(name) if part == "decision" else self._model.label(name or part, "metrics")

    def _column_labels(self) -> dict[str, Label]:
        unit, table = self._objective.unit, self._table
        labels = {
            key: Label(tables.short_name(key), _unit_of(values)) for key, values in self._campaign.whatif.grid.items()
        }
        labels |= {column: self._label(column) for column in table if column.startswith(("metrics.", "decision."))}
        texts = {
            "base_objective": "Objective of the study as written",
            "change": "Change from the base",
            "as_it_stands": "As it stands",
        }
        texts |= {
            "gap": "Distance from its optimum",
            "after_worst_shock": "After that shock",
            "ranking.objective": "At its optimum",
        }
        labels |= {name: Label(text, unit) for name, text in texts.items()}
        labels |= {"objective": self._objective, "gap_share": Label("Distance as a share of the fund", "share")}
        labels |= {
            "runs": Label("Runs", "count"),
            "solved_runs": Label("Runs with an answer", "count"),
            "rank": Label("Rank", "count"),
        }
        printed = {*self._settings, "objective", "change", *self._shown} | (
            {"status"} if len(self._solved) < len(table) else set()
        )
        if self._campaign.whatif.vary == "one_at_a_time":
            printed.remove("varied")
        return (
            labels
            | {f"whatif.{column}": _HIDDEN for column in table if column not in printed}
            | {"ranking.status": _HIDDEN}
        )

    def _sentence(self) -> str:
        solved, unit = self._solved, self._objective.unit
        if not len(solved):
            return f"None of the {len(self._table):,} runs has an answer."
        ranked = self._tables.get("ranking")
        if ranked is not None and "gap" in ranked:
            worst = ranked.iloc[0]
            return (
                f"Of {len(ranked):,} funds, {worst['fund']} is furthest from its own optimum: it stands at "
                f"{format_number(worst['as_it_stands'], unit)}, against {format_number(worst['objective'], unit)}."
            )
        low, high = (solved.loc[pick] for pick in (solved["objective"].idxmin(), solved["objective"].idxmax()))
        name = self._objective.text.removeprefix("Objective: ")
        base = "" if np.isnan(self._base) else f" In the study as written it is {format_number(self._base, unit)}."
        return (
            f"Over {len(solved):,} runs, "
            f"the {name[:1].lower()}{name[1:]} goes from {format_number(low['objective'], unit)} "
            f"({self._describe(low)}) to {format_number(high['objective'], unit)} ({self._describe(high)}).{base}"
        )

    def _describe(self, row: Any, without: str | None = None) -> str:
        """A run's settings in a few words."""
        keys = [row["varied"]] if "varied" in self._settings else list(self._campaign.whatif.grid)
        parts = [
            "the base"
            if key == "base"
            else str(row[key])
            if key.startswith("rules.")
            else f"{self._labels[key].text.lower()} {_text(row[key])}"
            for key in keys
            if key != without
        ]
        return (
            listing([*parts, *(row[name] for name in ("case", "shock", "fund") if name in self._settings)])
            if parts or without is None or len(self._settings) > 1
            else ""
        )

    def _add_ranking(self) -> None:
        ranked = self._tables["ranking"] = tables.ranking(self._campaign, self._runs.table, self._table)
        measure = next(name for name in ("gap_share", "gap", "objective") if name in ranked)
        title = "The funds furthest from their own optimum" if measure != "objective" else "The funds, the worst first"
        self._charts.append(Chart("bar", title, "ranking", "fund", (measure,), self._labels[measure]))
        if "gap" in ranked and ranked["objective"].nunique() > 1:
            self._charts.append(
                Chart(
                    "scatter",
                    "Each fund as it stands, against its optimum",
                    "ranking",
                    "objective",
                    ("as_it_stands",),
                    self._labels["as_it_stands"],
                )
            )

    def _add_tornado(self) -> None:
        if len(table := tables.tornado(self._campaign, self._runs.table)):
            self._tables["tornado"] = table
            axis = replace(self._objective, text=f"{self._objective.text}: change from the base")
            self._charts.append(
                Chart("tornado", "What moves the answer most", "tornado", "factor", ("lowest", "highest"), axis)
            )

    def _add_frontiers(self) -> None:
        grid, solved = self._campaign.whatif.grid, self._solved
        numeric = [key for key, values in grid.items() if len(values) > 1 and None not in map(as_number, values)]
        if "varied" in self._settings:
            for key in numeric:
                self._add_frontier(solved[solved["varied"].isin([key, "base"])], key, ["objective"])
        elif (
            numeric
            and len(self._table) // len(grid[key := max(numeric, key=lambda key: len(grid[key]))]) <= _MOST_LINES
        ):
            self._add_frontier(solved, key, ["objective", *self._shown])
        elif len(solved) <= _MOST_BARS:
            bars = solved[["objective", *self._shown]].assign(run=[self._describe(row) for _, row in solved.iterrows()])
            self._tables["comparison"] = bars.reset_index(drop=True)
            for figure in ["objective", *self._shown]:
                self._charts.append(
                    Chart("bar", self._labels[figure].text, "comparison", "run", (figure,), self._labels[figure])
                )
        elif numeric:
            self._tables["frontier"] = (
                solved[["objective"]].assign(**{key: solved[key].map(as_number)}).reset_index(drop=True)
            )
            self._charts.append(
                Chart(
                    "scatter",
                    f"Every run, by {self._labels[key].text.lower()}",
                    "frontier",
                    key,
                    ("objective",),
                    self._objective,
                )
            )

    def _add_frontier(self, rows: pd.DataFrame, key: str, figures: list[str]) -> None:
        """The figures against one key, a line for each combination of the other settings; and the weights along it."""
        name = f"frontier_{sum(name.startswith('frontier') for name in self._tables) + 1}"
        decisions = [column for column in rows if column.startswith("decision.")]
        alone = "varied" in self._settings
        others = [name for name in self._settings if name in ("case", "shock")] if alone else None
        series = [
            listing(row[n] for n in others) if others is not None else self._describe(row, key)
            for _, row in rows.iterrows()
        ]
        points = rows[list(dict.fromkeys(figures + decisions))].assign(
            series=series, **{key: rows[key].map(as_number).astype(float)}
        )
        points = (
            points.dropna(subset=key)
            .drop_duplicates(["series", key])
            .sort_values(key, kind="stable")
            .reset_index(drop=True)
        )
        self._tables[name], against = points, self._labels[key].text.lower()
        by = "series" if points["series"].nunique() > 1 else None
        # On a single line, figures in the objective's own unit belong in its chart.
        together = [
            f
            for f in figures
            if f == "objective" or (not by and self._labels[f].unit == self._objective.unit == "money")
        ]
        for group in [together, *([figure] for figure in figures if figure not in together)]:
            axis = self._labels[group[0]] if len(group) == 1 else Label("Amount", "money")
            self._charts.append(
                Chart("line", f"{self._labels[group[0]].text}, by {against}", name, key, tuple(group), axis, by)
            )
        if (
            not alone
            and len(decisions) > 1
            and (points[decisions].min(axis=None) >= 0)
            and self._model.label("decision").unit == "share"
        ):
            for number, (label, part) in enumerate(list(points.groupby("series", sort=False))[:4], 1):
                self._tables[f"weights_{number}"] = part[[key, *decisions]].reset_index(drop=True)
                title = f"The optimal weights, by {against}" + (f", with {label}" if by else "")
                self._charts.append(
                    Chart("stack", title, f"weights_{number}", key, tuple(decisions), Label("Weight", "share"))
                )


def _unit_of(values: tuple[Any, ...]) -> Any:
    return "share" if all(isinstance(value, str) and value.strip().endswith("%") for value in values) else "number"


def _text(value: Any) -> str:
    return (
        f"{value:g}"
        if isinstance(value, float)
        else str(value).lower()
        if isinstance(value, bool | np.bool_)
        else str(value)
    )
