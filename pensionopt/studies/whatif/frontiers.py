"""The charts that suit what a campaign varied: frontiers along a number, or bars."""

import math
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pandas as pd

from pensionopt.parameters import as_number
from pensionopt.presentation import OPTIMISTIC, Chart, Label
from pensionopt.results import error_of
from pensionopt.studies.whatif.design import WhatIf
from pensionopt.studies.whatif.tables import OWN_RATIO, Runs
from pensionopt.studies.whatif.wording import Wording

_MOST_LINES = 12
_MOST_BARS = 30
_MOST_NAMED = 200
_MOST_WEIGHT_CHARTS = 4


def trade_off(whatif: WhatIf, solved: pd.DataFrame, base: pd.Series, words: Wording) -> tuple[pd.DataFrame, Chart]:
    """A line along the grid's longest key for each combination of the other settings, and a point for the base."""
    assert whatif.trade_off is not None
    risk, reward = words.trade_off
    along = max(whatif.grid, key=lambda key: len(whatif.grid[key]), default=None)
    values = [str(value) for value in solved[along]] if along else [""] * len(solved)
    # What all the values begin with, such as a rule's measure, is said once.
    alike = takewhile(lambda words: len(set(words)) == 1, zip(*(v.split(" ")[:-1] for v in values), strict=False))
    shared = " ".join(words[0] for words in alike)
    note = f"{shared} ..." if shared else f"by {words.labels[along].text.lower()}" if along else ""
    lines = [", ".join(filter(None, [words.describe(row, without=along), note])) for _, row in solved.iterrows()]
    points = solved[[risk, reward]].assign(series=lines, point=[value[len(shared) :].strip() for value in values])
    marked = pd.DataFrame([{risk: base[risk], reward: base[reward], "series": whatif.trade_off.base, "point": ""}])
    table = pd.concat([points, marked], ignore_index=True).dropna(subset=[risk, reward]).reset_index(drop=True)
    title = "The trade-off"
    return table, Chart("trade_off", title, "trade_off", risk, (reward,), words.labels[reward], "series", names="point")


def overlays(
    whatif: WhatIf, solved: pd.DataFrame, runs: Runs, words: Wording
) -> tuple[dict[str, pd.DataFrame], list[Chart]]:
    """The line that each run's own report has, such as its glide path, drawn over those of the other runs."""
    about, rows, tables, charts = runs.about.get("line") or {}, solved[solved.index.isin(runs.lines)], {}, []
    keys = list(whatif.grid) if whatif.vary == "one_at_a_time" else [None]
    for number, key in enumerate(keys if about and len(rows) > 1 else (), 1):
        part = (
            rows
            if key is None
            else rows[rows["varied"].isin([key, "base"])].assign(varied=key).drop_duplicates(words.settings)
        )
        lines = [
            pd.DataFrame(dict(zip(("x", "y"), runs.lines[index], strict=True))).assign(series=words.describe(row))
            for index, row in part.iloc[:_MOST_LINES].iterrows()
        ]
        name = f"overlay_{number}"
        tables[name] = pd.concat(lines, ignore_index=True)
        words.labels[f"{name}.x"] = Label(**about["x"])
        which = f"by {words.labels[key].text.lower()}" if key else "run by run"
        title = f"{about['title']}, {which}" + f" (the first {_MOST_LINES})" * (len(part) > _MOST_LINES)
        charts.append(Chart("line", title, name, "x", ("y",), Label(**about["y"]), "series"))
    return tables, charts


class Frontiers:
    """The charts of the solved runs, and the tables that they draw on."""

    def __init__(self, whatif: WhatIf, solved: pd.DataFrame, words: Wording) -> None:
        self.tables: dict[str, pd.DataFrame] = {}
        self.charts: list[Chart] = []
        self._words, grid = words, whatif.grid
        numeric = [key for key, values in grid.items() if len(values) > 1 and None not in map(as_number, values)]
        longest = max(numeric, key=lambda key: len(grid[key]), default="")
        lines = math.prod(len(values) for key, values in grid.items() if key != longest)
        if not (words.figures or OWN_RATIO in words.side_by_side):
            return
        numeric *= bool(words.figures)
        if whatif.vary == "one_at_a_time" and numeric:
            for key in numeric:
                self._add_lines(solved[solved["varied"].isin([key, "base"])], key, words.figures[:2])
        elif numeric and lines * max(1, len(whatif.cases)) * (1 + len(whatif.shocks)) <= _MOST_LINES:
            self._add_weights(self._add_lines(solved, longest, words.figures), longest)
        elif len(solved) <= _MOST_BARS:
            self._add_bars(solved)
        elif numeric:
            figure, title = words.figures[0], f"The runs, by {words.labels[longest].text.lower()}"
            names = [words.describe(row, without=longest) for _, row in solved.iloc[:_MOST_NAMED].iterrows()]
            points = solved[[figure]].assign(**{longest: solved[longest].map(as_number)})
            points["run"] = pd.Series(names, index=solved.index[:_MOST_NAMED])
            self.tables["frontier"] = points.reset_index(drop=True)
            self.charts.append(
                Chart("scatter", title, "frontier", longest, (figure,), words.labels[figure], names="run")
            )

    def _add_bars(self, solved: pd.DataFrame) -> None:
        """A re-optimised figure stands beside the fund's own, and those come before the objective."""
        words, bars = self._words, {"run": [self._words.describe(row) for _, row in solved.iterrows()]}
        figures = [name for name in (*words.side_by_side, "objective") if name in (*words.figures, OWN_RATIO)]
        for figure in figures if OWN_RATIO in figures else words.figures:
            columns, label = tuple(filter(None, [words.own.get(figure), figure])), words.labels[figure]
            for name in columns:
                error = np.nan if words.is_optimistic(name) else solved.get(error_of(name), np.nan)
                bars |= {name: solved[name], f"{name}_low": solved[name] - error, f"{name}_high": solved[name] + error}
            if len(columns) > 1:
                fitted = OPTIMISTIC * words.is_optimistic(figure)
                words.labels |= {
                    f"comparison.{columns[0]}": Label("As it stands"),
                    f"comparison.{figure}": Label(f"Re-optimised{fitted}"),
                }
                label = replace(label, text=label.text.partition(", re-optimised")[0])
            self.charts.append(Chart("bar", label.text, "comparison", "run", columns, label))
        self.tables["comparison"] = pd.DataFrame(bars).dropna(axis=1, how="all").reset_index(drop=True)

    def _add_lines(self, rows: pd.DataFrame, key: str, figures: list[str]) -> pd.DataFrame:
        """The figures against one key, with a line for each combination of the other settings."""
        name, labels = f"frontier_{len(self.tables) + 1}", self._words.labels
        own = {figure: self._words.own[figure] for figure in figures if figure in self._words.own}
        columns = list(
            dict.fromkeys([*figures, *own.values(), *(column for column in rows if column.startswith("decision."))])
        )
        series = [self._words.describe(row, without=key) for _, row in rows.iterrows()]
        points = rows[columns].assign(series=series, **{key: rows[key].map(as_number).astype(float)})
        points = points.dropna(subset=key).drop_duplicates(["series", key]).sort_values(key, kind="stable")
        self.tables[name] = points = points.reset_index(drop=True)
        by = "series" if points["series"].nunique() > 1 else None
        # With one line for each, amounts of money belong in one chart. A holding is of another size than an outcome.
        money = [name for name in figures if labels[name].unit == "money" and not (by or name.startswith("decision."))]
        for group in filter(None, [money, *([figure] for figure in figures if figure not in money)]):
            group += [own[figure] for figure in group if figure in own and not by]
            axis = (
                labels[group[0]]
                if len(group) == 1
                else Label("Amount" if labels[group[0]].unit == "money" else "Value", labels[group[0]].unit)
            )
            title = f"{labels[group[0]].text}, by {labels[key].text.lower()}"
            self.charts.append(Chart("line", title, name, key, tuple(group), axis, by))
        return points

    def _add_weights(self, points: pd.DataFrame, key: str) -> None:
        decisions = [column for column in points if column.startswith("decision.")]
        if len(decisions) < 2 or self._words.model.label("decision").unit != "share":
            return
        for number, (series, part) in enumerate(list(points.groupby("series", sort=False))[:_MOST_WEIGHT_CHARTS], 1):
            self.tables[f"weights_{number}"] = part[[key, *decisions]].reset_index(drop=True)
            title = f"The optimal weights, by {self._words.labels[key].text.lower()}" + (
                f", with {series}" if series else ""
            )
            self.charts.append(
                Chart("stack", title, f"weights_{number}", key, tuple(decisions), Label("Weight", "share"))
            )
