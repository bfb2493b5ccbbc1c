"""How a campaign's columns and runs are named for a reader."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pensionopt.formatting import Unit
from pensionopt.names import find, listing, suggestion
from pensionopt.results import Label, Presentation
from pensionopt.studies.whatif.campaign import Campaign
from pensionopt.studies.whatif.tables import Runs, short_name

_IN_THE_OBJECTIVES_UNIT = {
    "change": "Change from the base",
    "as_it_stands": "As it stands",
    "gap": "Distance from its optimum",
    "ranking.objective": "At its optimum",
}
_FIXED = {
    "gap_share": Label("Distance as a share of the fund", "share"),
    "runs": Label("Runs", "count"),
    "solved_runs": Label("Runs with an answer", "count"),
    "rank": Label("Rank", "count"),
    "ranking.status": Label(""),
}


class Wording:
    """`settings` are the columns that say what a run is. `figures` are those worth a chart, the objective first.

    `trade_off` holds the risk and the reward to draw, if both exist.
    """

    def __init__(self, campaign: Campaign, runs: Runs, table: pd.DataFrame) -> None:
        self._grid, self.warnings = campaign.whatif.grid, list[str]()
        self.model = Presentation(labels={name: Label(**label) for name, label in runs.about.get("labels", {}).items()})
        self.base_objective = _short(self.model.label("objective"))
        self.settings = list(table.columns[1 : list(table.columns).index("status")])
        columns = [column for column in table if column.startswith(("metrics.", "decision."))]
        asked = campaign.whatif.trade_off
        axes = (
            [self._column(name, ["objective", *columns], "trade_off") for name in (asked.risk, asked.reward)]
            if asked
            else []
        )
        self.trade_off = [name for name in axes if name] if all(axes) else []
        shown = [found for name in campaign.whatif.show if (found := self._column(name, columns, "show"))]
        shown = list(dict.fromkeys([*(name for name in self.trade_off if name != "objective"), *shown]))
        self.figures = [name for name in ("objective", *shown) if name not in runs.mixed and _varies(table[name])]
        labels = {key: Label(short_name(key), _unit_of(values)) for key, values in self._grid.items()}
        labels |= {name: self._label(name, name in runs.mixed) for name in ("objective", *columns)}
        labels |= {
            name: replace(labels[name], text=f"Today: {labels[name].text}")
            for name in shown
            if name.startswith("decision.")
        }
        labels |= {name: replace(self.base_objective, text=text) for name, text in _IN_THE_OBJECTIVES_UNIT.items()}
        labels["base_objective"] = replace(
            self.base_objective, text=f"{self.base_objective.text}, in the study as written"
        )
        printed = {*self.settings, "objective", "change", *shown} - {"varied"}
        printed |= {"status"} if table["objective"].isna().any() else set()
        self.labels = labels | _FIXED | {f"whatif.{column}": Label("") for column in table if column not in printed}

    def describe(self, row: Any, without: str | None = None) -> str:
        """A run's settings in a few words."""
        keys = [row["varied"]] if "varied" in self.settings else list(self._grid)
        parts = [self._setting(key, row) for key in keys if key != without and not (without and key == "base")]
        parts += [row[name] for name in ("case", "shock", "fund") if name in self.settings]
        return listing(parts) if parts else ""

    def _setting(self, key: str, row: Any) -> str:
        if key == "base":
            return "the base"
        value = row[key]
        text = (
            str(value).lower()
            if isinstance(value, bool | np.bool_)
            else f"{value:g}"
            if isinstance(value, float)
            else str(value)
        )
        return text if key.startswith("rules.") else f"{self.labels[key].text.lower()} {text}"

    def _column(self, name: str, columns: list[str], key: str) -> str | None:
        if (found := find(name, columns)) is None and columns:
            self.warnings.append(f'whatif.{key}: no run has the figure "{name}". {suggestion(name, columns)}')
        return found

    def _label(self, figure: str, mixed: bool) -> Label:
        part, _, name = figure.partition(".")
        if part == "decision":
            return self.model.decision_label(name)
        label = self.model.label(name, "metrics") if name else self.base_objective
        return Label(Presentation().label(name or part).text, label.unit if name else "number") if mixed else label


def in_a_sentence(label: Label) -> str:
    return label.text[:1].lower() + label.text[1:]


def _short(label: Label) -> Label:
    """An objective's name, without the explanation that may follow it."""
    name = label.text.removeprefix("Objective: ").partition(": ")[0]
    return replace(label, text=name[:1].upper() + name[1:])


def _varies(values: pd.Series) -> bool:
    return bool(values.max() - values.min() > 1e-9 * values.abs().max())


def _unit_of(values: tuple[Any, ...]) -> Unit:
    return "share" if all(isinstance(value, str) and value.strip().endswith("%") for value in values) else "precise"
