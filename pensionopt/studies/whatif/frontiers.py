"""The charts that suit what a campaign varied: frontiers along a number, or bars."""

import math
from itertools import takewhile

import pandas as pd

from pensionopt.parameters import as_number
from pensionopt.results import Chart, Label
from pensionopt.studies.whatif.design import WhatIf
from pensionopt.studies.whatif.wording import Wording

_MOST_LINES = 12
_MOST_BARS = 30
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


class Frontiers:
    """The charts of the solved runs, and the tables that they draw on."""

    def __init__(self, whatif: WhatIf, solved: pd.DataFrame, words: Wording) -> None:
        self.tables: dict[str, pd.DataFrame] = {}
        self.charts: list[Chart] = []
        self._words, grid = words, whatif.grid
        numeric = [key for key, values in grid.items() if len(values) > 1 and None not in map(as_number, values)]
        longest = max(numeric, key=lambda key: len(grid[key]), default="")
        lines = math.prod(len(values) for key, values in grid.items() if key != longest)
        if not words.figures:
            return
        if whatif.vary == "one_at_a_time" and numeric:
            for key in numeric:
                self._add_lines(solved[solved["varied"].isin([key, "base"])], key, words.figures[:2])
        elif numeric and lines * max(1, len(whatif.cases)) * (1 + len(whatif.shocks)) <= _MOST_LINES:
            self._add_weights(self._add_lines(solved, longest, words.figures), longest)
        elif len(solved) <= _MOST_BARS:
            bars = solved[words.figures].assign(run=[words.describe(row) for _, row in solved.iterrows()])
            self.tables["comparison"] = bars.reset_index(drop=True)
            for figure in words.figures:
                label = words.labels[figure]
                self.charts.append(Chart("bar", label.text, "comparison", "run", (figure,), label))
        elif numeric:
            figure, title = words.figures[0], f"The runs, by {words.labels[longest].text.lower()}"
            points = solved[[figure]].assign(**{longest: solved[longest].map(as_number)})
            self.tables["frontier"] = points.reset_index(drop=True)
            self.charts.append(Chart("scatter", title, "frontier", longest, (figure,), words.labels[figure]))

    def _add_lines(self, rows: pd.DataFrame, key: str, figures: list[str]) -> pd.DataFrame:
        """The figures against one key, with a line for each combination of the other settings."""
        name, labels = f"frontier_{len(self.tables) + 1}", self._words.labels
        columns = list(dict.fromkeys([*figures, *(column for column in rows if column.startswith("decision."))]))
        series = [self._words.describe(row, without=key) for _, row in rows.iterrows()]
        points = rows[columns].assign(series=series, **{key: rows[key].map(as_number).astype(float)})
        points = points.dropna(subset=key).drop_duplicates(["series", key]).sort_values(key, kind="stable")
        self.tables[name] = points = points.reset_index(drop=True)
        by = "series" if points["series"].nunique() > 1 else None
        # With one line for each, amounts of money belong in one chart.
        money = [figure for figure in figures if labels[figure].unit == "money" and not by]
        for group in filter(None, [money, *([figure] for figure in figures if figure not in money)]):
            axis = labels[group[0]] if len(group) == 1 else Label("Amount", "money")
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
