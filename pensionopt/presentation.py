"""How a result describes its own figures, tables and charts, as data, so that reports need know no model."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

from pensionopt.formatting import Unit
from pensionopt.names import listing

# It ends the name of a figure that comes from the scenarios to which the answer was fitted.
OPTIMISTIC = " (optimistic)"
# It begins the names of the tables that say what the answer rests on.
ASSUMED = "assumed_"
UNTESTED = "Nothing was tested on scenarios that the optimiser had not seen, so the real risk is likely to be higher."


@dataclass(frozen=True)
class Label:
    """How to show a figure or a column to a reader.

    Parameters
    ----------
    text
        Its name, in words.
    unit
        How its values are written: `number`, `precise`, `money`, `share` (as a per cent), `count`, `years` or
        `seconds`.
    line
        A value at which a line is drawn across any chart that has this axis, as 1 is for a funding ratio.
    decimals
        The decimals of a table's column, which otherwise follow from its values.

    Examples
    --------
    >>> import pensionopt as po
    >>> shown = po.contracts.Presentation(labels={"objective": po.contracts.Label("Funding ratio", "share")})
    >>> po.Result(po.Status.EVALUATED, "", objective=1.05, presentation=shown).sections()
    [('Key figures', [('Funding ratio', '105.0%')])]
    """

    text: str
    unit: Unit = "number"
    line: float | None = None
    decimals: int | None = None


def dates_tested(years: Sequence[float]) -> str:
    """A caution for a chance of a deficit at some time, if more than a year lies between the tree's dates."""
    if len(years) < 3 or max(later - earlier for earlier, later in pairwise(years)) < 1.01:
        return ""
    dates = listing((f"{year:.4g}" for year in years[1:]), len(years)) + " years"
    when = f"after {dates}" if len(years) <= 6 else f"at the end of each of {len(years) - 1} periods"
    return f"Funding is tested only {when}, so a deficit that comes and goes in between is not counted."


FUNDING_RATIO = Label("Funding ratio", "share", line=1)


def optimistic(label: Label) -> Label:
    return replace(label, text=label.text.removesuffix(OPTIMISTIC) + OPTIMISTIC) if label.text else label


@dataclass(frozen=True)
class Chart:
    """A picture of the columns `y` against the column `x` of one of a result's tables, for its `Presentation`.

    The kinds are:

    - `bar`: a row of bars for each value of `x`. Columns such as `cost_low` and `cost_high` give those of `cost`
      whiskers.
    - `line`, `step` and `scatter`: a series for each column of `y`, or each value of `by`.
    - `stack`: shares that add up.
    - `fan`: percentiles, lowest first.
    - `tornado`: `y` is the lowest and the highest change.
    - `trade_off`: a line of named points for each value of `by`.
    - `tree`: `x` is the year and `y` one column, of a table with the columns `node` and `parent`.

    Parameters
    ----------
    kind
        One of the kinds above.
    title
        The chart's heading.
    table
        The name of the table, among the result's `tables`.
    x
        The column that places each row.
    y
        The columns of the values.
    axis
        The `Label` of the values.
    by
        A column whose values split the rows into series, or for `bar` into panels.
    reference
        A value at which a line is drawn. By default, the `line` of `axis`.
    log
        The axes that are logarithmic: `x`, `y` or `xy`.
    names
        For `scatter` and `trade_off`: the column of the texts beside the points.
    floor
        A value for a second line, which the legend calls the floor.

    Examples
    --------
    >>> import pensionopt as po
    >>> import pandas as pd
    >>> from pensionopt.contracts import Chart, Label, Presentation
    >>> tables = {"costs": pd.DataFrame({"year": [1, 2, 3], "cost": [5, 6, 8]})}
    >>> chart = Chart("line", "Cost by year", "costs", x="year", y=("cost",), axis=Label("Cost", "money"))
    >>> result = po.Result(po.Status.EVALUATED, "", tables=tables, presentation=Presentation(charts=(chart,)))
    >>> po.draw_charts(result)[0].get_label()
    'Cost by year'
    """

    kind: Literal["bar", "line", "step", "scatter", "stack", "fan", "tornado", "trade_off", "tree"]
    title: str
    table: str
    x: str
    y: tuple[str, ...]
    axis: Label
    by: str | None = None
    reference: float | None = None
    log: Literal["", "x", "y", "xy"] = ""
    names: str | None = None
    floor: float | None = None


@dataclass(frozen=True)
class Presentation:
    """How a `Result` is shown, as data, so that the terminal, the page and the workbook need know no model.

    The page opens with the result's message, `certainty` and the first chart.

    Parameters
    ----------
    title
        The report's heading.
    labels
        A `Label` for `objective`, `decision`, each metric, and each column, as `column` or `table.column`.
        `decision.name` labels one entry of the decision. A column whose label is empty is not printed.
    captions
        A caption for each table to print in the report. The others are only saved.
    charts
        The `Chart` for each picture, in order.
    currency
        The unit of money, such as `CHF million`.
    key_figures
        The names of the figures to print, in order, each with the metric `name_standard_error` if there is one. By
        default all are printed.
    certainty
        A sentence that says how sure the message is.
    weights
        Shown in place of the decision: for each asset its weight, and the lowest and highest on other samples.
    assumptions
        What the answer rests on, as pairs of a `Label` and a value in words.
    appendix
        The names of the tables that are for specialists.
    across_runs
        A line chart in which what-if runs are drawn over each other.

    Examples
    --------
    >>> import pensionopt as po
    >>> shown = po.contracts.Presentation(labels={"objective": po.contracts.Label("Cost", "money")}, currency="EUR")
    >>> print(po.Result(po.Status.EVALUATED, "It is affordable.", objective=1250.0, presentation=shown))
    It is affordable.
    <BLANKLINE>
    Key figures
      Cost (EUR)         1,250
    """

    title: str = ""
    labels: dict[str, Label] = field(default_factory=dict)
    captions: dict[str, str] = field(default_factory=dict)
    charts: tuple[Chart, ...] = ()
    currency: str = ""
    key_figures: tuple[str, ...] = ()
    certainty: str = ""
    weights: dict[str, tuple[float, float, float]] = field(default_factory=dict)
    assumptions: tuple[tuple[Label, str], ...] = ()
    appendix: tuple[str, ...] = ()
    across_runs: Chart | None = None

    def label(self, name: str, within: str = "") -> Label:
        """The label of a figure, or of a column of the table `within`. One without a label gets it from its name."""
        found = self.labels.get(f"{within}.{name}") or self.labels.get(name)
        if found is None and name.endswith("standard_error"):
            figure = self.label(name.removesuffix("_standard_error") if name.count("_") > 1 else "objective", within)
            figure = self.labels.get(name.replace("standard_error", "objective"), figure)
            return Label(f"{figure.text.removesuffix(OPTIMISTIC)}: standard error", figure.unit)
        return found or Label(name.replace("_", " ").capitalize())

    def with_unit(self, label: Label) -> str:
        """A label's text, with the currency if it is an amount of money."""
        if label.unit != "money" or not self.currency:
            return label.text
        text = label.text.removesuffix(OPTIMISTIC)
        return f"{text} ({self.currency}{', optimistic' * (text != label.text)})"

    def decision_label(self, name: str) -> Label:
        """The label of one entry of the decision."""
        return self.labels.get(f"decision.{name}", Label(name, self.label("decision").unit))
