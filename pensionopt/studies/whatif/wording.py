"""How a campaign's columns and runs are named for a reader."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pensionopt.formatting import Unit, with_its_error
from pensionopt.modelling.terms import unit_of, value_in_words
from pensionopt.names import find, listing, suggestion
from pensionopt.presentation import FUNDING_RATIO, OPTIMISTIC, Label, Presentation, optimistic
from pensionopt.results import UNSEEN, error_of
from pensionopt.studies.study import key_parts
from pensionopt.studies.whatif.campaign import Campaign
from pensionopt.studies.whatif.runner import AS_IT_STANDS
from pensionopt.studies.whatif.tables import OWN_RATIO, Runs, short_name

_IN_THE_OBJECTIVES_UNIT = {
    "change": "Change from the base",
    "as_it_stands": "As it stands",
    "gap": "Distance from its optimum",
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

    `trade_off` holds the risk and the reward to draw, if both exist. Under shocks or funds, `own` gives for a figure
    the column that has it for the fund as it stands, and `side_by_side` lists the columns worth printing.
    """

    def __init__(self, campaign: Campaign, runs: Runs, table: pd.DataFrame) -> None:
        self._grid, self._optimistic, self.warnings = campaign.whatif.grid, runs.optimistic, list[str]()
        self.model = Presentation(labels={name: Label(**label) for name, label in runs.about.get("labels", {}).items()})
        self.base_objective = _short(self.model.label("objective"))
        self.settings = list(table.columns[1 : list(table.columns).index("status")])
        stressed = bool(campaign.funds or campaign.whatif.shocks)
        self.is_re_optimised = stressed and bool(table["status"].isin(["optimal", "locally_optimal"]).any())

        columns = [column for column in table if column.startswith(("metrics.", "decision."))]
        self.trade_off, shown = self._asked_for(campaign, columns)
        leading = [name for key in runs.about.get("leading", ()) if (name := f"metrics.{key}") in columns]
        own = {name: column for name in (*shown, *leading) if (column := _own_column(name, table))}
        shown += [name for name in leading if name in own and name not in shown]
        unchosen = {name for name, column in own.items() if _alike(table[name], table[column])}
        self.own = {name: column for name, column in own.items() if name not in unchosen}
        self.own |= {"objective": "as_it_stands"} if "as_it_stands" in table and self.is_re_optimised else {}
        self.side_by_side = self._in_pairs(shown, OWN_RATIO in table)
        self.figures = [name for name in ("objective", *shown) if name not in runs.mixed and _varies(table[name])]

        labels = {key: Label(short_name(key), _unit_of(key, values, campaign)) for key, values in self._grid.items()}
        for name in ("objective", *columns):
            labels[name] = self._label(name, name in runs.mixed)
            if name in shown and name.startswith("decision."):
                labels[name] = replace(labels[name], text=f"Proposed today: {labels[name].text}")
            chosen = self.is_re_optimised and name not in unchosen and "portfolio" not in name
            labels[name] = _marked(labels[name], ", re-optimised" * chosen, self.is_optimistic(name))
        labels |= self._derived_labels(campaign, table) | {"ranking.objective": labels["objective"]}
        printed = {*self.settings, "objective", "change", *shown} - {"varied"}
        printed |= {"status"} if table["objective"].isna().any() else set()
        self.labels = labels | _FIXED | {f"whatif.{column}": Label("") for column in table if column not in printed}

    def _asked_for(self, campaign: Campaign, columns: list[str]) -> tuple[list[str], list[str]]:
        """The trade-off's two columns, or none; and the columns to show beside the objective."""
        asked, names = campaign.whatif.trade_off, ["objective", *columns]
        axes = [self._column(name, names, "trade_off") for name in ((asked.risk, asked.reward) if asked else ())]
        trade_off = [name for name in axes if name] if all(axes) else []
        shown = [found for name in campaign.whatif.show if (found := self._column(name, columns, "show"))]
        return trade_off, list(dict.fromkeys([*(name for name in trade_off if name != "objective"), *shown]))

    def _in_pairs(self, shown: list[str], has_own_ratio: bool) -> list[str]:
        """Each figure as the fund stands, and then re-optimised. The funding ratio is given once, and first."""
        pairs = [(self.own.get(name), name) for name in shown if name != "metrics.funding_ratio" or not has_own_ratio]
        return [*[OWN_RATIO] * has_own_ratio, *(name for pair in pairs for name in pair if name)]

    def _derived_labels(self, campaign: Campaign, table: pd.DataFrame) -> dict[str, Label]:
        """For the columns that the campaign adds to the model's own."""
        objective, standing = self.base_objective, [name for name in table if name.startswith(AS_IT_STANDS)]
        labels = {name: _marked(self.model.label(name), ", as it stands", False) for name in standing}
        after = " after the shock" * bool(campaign.whatif.shocks)
        labels[OWN_RATIO] = replace(FUNDING_RATIO, text=f"Funding ratio{after}")
        labels |= {name: Label(text, objective.unit) for name, text in _IN_THE_OBJECTIVES_UNIT.items()}
        if "portfolio" in type(campaign.inputs.problem).model_fields:
            name = objective.text.removeprefix("Least ")
            labels["as_it_stands"] = Label(f"{name[0].upper()}{name[1:]}, at its own mix", objective.unit)
        labels["base_objective"] = _marked(objective, ", in the study as written", self.is_optimistic("objective"))
        return labels

    def is_optimistic(self, figure: str) -> bool:
        return figure in self._optimistic

    def value(self, row: Any, figure: str) -> str:
        """With its standard error, unless it is optimistic, which no standard error measures."""
        error = None if self.is_optimistic(figure) else row.get(error_of(figure))
        return with_its_error(row[figure], error, self.labels[figure].unit)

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
        if isinstance(value, bool | np.bool_):
            text = str(value).lower()
        else:
            text = value_in_words(value.item() if isinstance(value, np.generic) else value, self.labels[key].unit)
        return str(value) if key.startswith("rules.") else f"{self.labels[key].text.lower()} {text}"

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


def _own_column(figure: str, table: pd.DataFrame) -> str | None:
    name = AS_IT_STANDS + figure.removeprefix("metrics.").removeprefix(UNSEEN)
    return name if name in table else None


def _marked(label: Label, ending: str, is_optimistic: bool) -> Label:
    label = replace(label, text=label.text.removesuffix(OPTIMISTIC) + ending)
    return optimistic(label) if is_optimistic else label


def in_a_sentence(label: Label) -> str:
    return label.text[:1].lower() + label.text[1:].replace(", on ", " on ")


def _short(label: Label) -> Label:
    """An objective's name, without the explanation that may follow it."""
    name = label.text.removeprefix("Objective: ").removesuffix(OPTIMISTIC).partition(": ")[0]
    return replace(label, text=name[:1].upper() + name[1:])


def _alike(figure: pd.Series, own: pd.Series) -> bool:
    return np.allclose(figure.fillna(own), own, equal_nan=True)


def _varies(values: pd.Series) -> bool:
    return bool(values.max() - values.min() > 1e-9 * values.abs().max())


def _unit_of(key: str, values: tuple[Any, ...], campaign: Campaign) -> Unit:
    table, name, *_ = *key_parts(key), ""
    generator = campaign.inputs.tree and campaign.inputs.tree.origin.generator
    owner: Any = {"parameters": campaign.inputs.problem, "tree": generator}.get(table)
    is_share = name in getattr(type(owner), "model_fields", ()) and unit_of(type(owner), name) == "share"
    return "share" if is_share or all(isinstance(v, str) and v.strip().endswith("%") for v in values) else "precise"
