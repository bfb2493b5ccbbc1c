"""Drawing the charts that a result describes."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from pensionopt.arrays import Floats
from pensionopt.formatting import Unit, format_column, visible
from pensionopt.presentation import Chart
from pensionopt.reports.cells import column_label
from pensionopt.results import Result

# The first seven are told apart with any common colour blindness.
_COLOURS = (
    *("#0b5d8f", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7", "#555555"),
    *("#b5c400", "#7b4ea3", "#8c5a2b", "#9fd8c8", "#bbbbbb"),
)
_STYLE: Any = {
    "font.size": 10,
    "font.family": "sans-serif",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#888888",
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 11.5,
    "axes.titlepad": 10,
    "grid.color": "#e3e3e3",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "text.parse_math": False,  # a name with dollar signs is not a formula
    "svg.hashsalt": "pensionopt",
}
_REFERENCE: Any = {"color": "#222222", "linewidth": 0.9, "linestyle": "--"}
_BAR_TEXT: Any = {"va": "center", "fontsize": 8.5, "bbox": {"color": "white", "alpha": 0.9, "pad": 0, "linewidth": 0}}
_WIDTH, _LETTER = 7.4, 0.08  # inches, of a chart and of about one character
_MOST_BARS = 30
_MOST_POINTS = 2000  # a denser cloud is thinned evenly
_MOST_NAMED_BARS = 15
_MOST_STACKS = 200  # narrower bars cannot be seen, so more are thinned evenly

Legend = list[tuple[Any, str]]


def draw_charts(result: Result) -> list[Figure]:
    """Draw the charts of a result's report, to show in a notebook or to save.

    Parameters
    ----------
    result
        A `Result`, from a solve or from `load_result`.

    Returns
    -------
    list of matplotlib.figure.Figure
        Each has its title as its label. Its `savefig` writes it to a file.

    Examples
    --------
    >>> import pensionopt as po
    >>> result = po.run_study("smps")
    >>> [figure.get_label() for figure in po.draw_charts(result)]
    ['The largest first-period decisions']
    """
    with mpl.rc_context(_STYLE):
        return [
            _Drawing(result, chart).figure() for chart in result.presentation.charts if len(result.tables[chart.table])
        ]


def as_svg(figure: Figure) -> str:
    buffer = io.StringIO()
    with mpl.rc_context(_STYLE | {"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, with its own fonts
        # `savefig` would draw everything twice. It would also put these back, which drawing as SVG changes.
        canvas, dpi = figure.canvas, figure.dpi
        FigureCanvasSVG(figure).print_svg(buffer, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
        figure.set_canvas(canvas)
        figure.dpi = dpi
    return buffer.getvalue()[buffer.getvalue().index("<svg") :]


class _Picture(Figure):
    def _repr_svg_(self) -> str:
        """A notebook shows a plain figure only once pyplot has been imported."""
        return as_svg(self)


class _Drawing:
    def __init__(self, result: Result, chart: Chart) -> None:
        self._result, self._chart, self._table = result, chart, result.tables[chart.table]
        self._x = column_label(result, chart.table, chart.x)

    def figure(self) -> Figure:
        chart, table = self._chart, self._table
        if chart.kind == "bar" and chart.by is not None:
            panels = [(str(name), rows) for name, rows in table.groupby(chart.by, sort=False)]
        else:
            panels = [("", table)]
        each = 0.5 + 0.5 * len(chart.y) if chart.kind == "bar" else 1.2
        heights = [0.7 + 0.24 * each * min(len(rows), _MOST_BARS) for _, rows in panels]
        figure = _Picture(
            figsize=(_WIDTH, max(2.2, 0.5 + sum(heights)) if self._sideways else 3.7), layout="constrained"
        )
        figure.set_label(chart.title)
        figure.suptitle(_short(chart.title, 74, 3), x=0.01, ha="left", fontsize=11.5, fontweight="bold")
        every = figure.subplots(len(panels), squeeze=False, height_ratios=[height - 0.6 for height in heights])[:, 0]
        legend: dict[str, Any] = {}
        for axes, (name, rows) in zip(every, panels, strict=True):
            self._table = rows
            legend |= {text: handle for handle, text in self._draw(axes, name)}
        if len(legend) > 1 or chart.floor is not None:
            names, columns = [_short(name, 28) for name in legend], 1 + len(legend) // 18
            every[0].legend(legend.values(), names, loc="upper left", bbox_to_anchor=(1, 1), ncols=columns)
        return figure

    @property
    def _sideways(self) -> bool:
        return self._chart.kind in ("bar", "tornado")

    def _draw(self, axes: Axes, panel: str) -> Legend:
        chart, shown, sideways = self._chart, self._result.presentation, self._sideways
        draw: Callable[[Axes], Legend] = getattr(self, f"_{chart.kind}", self._lines)
        legend = draw(axes)
        along, values = (axes.yaxis, axes.xaxis) if sideways else (axes.xaxis, axes.yaxis)
        values.set_label_text(_short(panel or shown.with_unit(chart.axis), 58 if sideways else 34, 4))
        values.grid(True)
        across = axes.axvline if sideways else axes.axhline
        if (reference := chart.axis.line if chart.reference is None else chart.reference) is not None:
            across(reference, **_REFERENCE)
        if chart.floor is not None:
            line = across(chart.floor, color=_COLOURS[3], linewidth=1.4, linestyle=":")
            legend.append((line, f"Floor of {_plain(chart.floor, chart.axis.unit)}"))
        for letter in chart.log:
            getattr(axes, f"set_{letter}scale")("log")
        _tick(values, chart.axis.unit, most=self._make_room(axes, legend) if sideways else 8)
        if not sideways:
            along.set_label_text(_short(shown.with_unit(self._x), 70))
            named = chart.kind == "stack" and len(self._table) <= _MOST_NAMED_BARS
            if self._table[chart.x].dtype.kind in "fiu" and not named:
                _tick(along, self._x.unit, whole=bool((self._table[chart.x] % 1 == 0).all()))
                if self._x.line is not None:
                    axes.axvline(self._x.line, **_REFERENCE)
        return legend

    def _make_room(self, axes: Axes, legend: Legend) -> int:
        """Leaves space for the figures at the ends of the bars, and returns the number of ticks that fit."""
        names = _inches(label.get_text() for label in axes.get_yticklabels())
        key = 0.6 + _inches(_short(text, 28) for _, text in legend) if len(legend) > 1 else 0
        plot, figures = _WIDTH - names - key, 0.1 + _inches(text.get_text() for text in axes.texts)
        axes.margins(x=max(0.15, figures / max(plot - 2 * figures, figures)))
        tick = 0.2 + _inches(_plain(float(f"{end:.2g}"), self._chart.axis.unit) for end in axes.get_xlim())
        return int(np.clip(plot / tick, 3, 8))

    def _name(self, column: str) -> str:
        return column_label(self._result, self._chart.table, column).text

    def _series(self) -> Iterator[tuple[str, pd.Series, pd.Series]]:
        chart = self._chart
        for value, rows in [(None, self._table)] if chart.by is None else self._table.groupby(chart.by, sort=False):
            for column in chart.y:
                parts = [] if chart.by is None else [self._group_name(chart.by, value)]
                parts += [self._name(column)] * (len(chart.y) > 1 or not parts)
                yield ", ".join(parts), rows[chart.x], rows[column]

    def _group_name(self, by: str, value: Any) -> str:
        label = column_label(self._result, self._chart.table, by)
        return str(value) if isinstance(value, str) else f"{label.text} {_plain(float(value), label.unit)}"

    def _lines(self, axes: Axes) -> Legend:
        legend, kind = [], self._chart.kind
        for number, (name, x, y) in enumerate(self._series()):
            x, y = (
                values.iloc[:: 1 + len(values) // _MOST_POINTS] if kind == "scatter" else values for values in (x, y)
            )
            style: dict[str, Any] = {"color": _COLOURS[number % len(_COLOURS)], "linewidth": 1.9, "markersize": 4}
            if kind == "scatter":
                style |= {"linestyle": "", "marker": "o", "alpha": 0.75}
            else:
                # Dashes keep a line visible when another lies on top of it, and in a grey print.
                style |= {
                    "linestyle": ("-", "--", "-.", ":")[number % 4],
                    "marker": "o" if len(x) <= 12 and kind == "line" else "",
                }
            (line,) = axes.plot(x, y, drawstyle="steps-post" if kind == "step" else "default", **style)
            legend.append((line, name))
        if kind == "scatter" and self._chart.names:
            self._name_points(axes)
        return legend if len(legend) > 1 else []

    def _name_points(self, axes: Axes) -> None:
        """In the table's order, as far as the names do not run into each other."""
        chart = self._chart
        axes.margins(x=0.18, y=0.08)
        points = self._table[[chart.x, chart.y[0], chart.names]].dropna().iloc[:_MOST_POINTS]
        places = points.iloc[:, :2].to_numpy(dtype=float)
        shares = (places - places.min(axis=0, initial=np.inf)) / (np.ptp(places, axis=0) + 1e-300 if len(places) else 1)
        taken = np.empty((0, 2))
        for place, share, name in zip(places, shares, points.iloc[:, 2], strict=True):
            if not (np.abs(taken - share) < (0.04 + 0.02 * min(len(name), 26), 0.07)).all(axis=1).any():
                taken = np.vstack([taken, share])
                axes.annotate(_short(name, 26, 1), place, (5, 2), textcoords="offset points", fontsize=8)

    def _trade_off(self, axes: Axes) -> Legend:
        """A series of one point stands out as a diamond. Points that coincide share one name."""
        chart, legend = self._chart, []
        for number, (name, x, y) in enumerate(self._series()):
            colour, lone = _COLOURS[number % len(_COLOURS)], len(x) == 1
            style: dict[str, Any] = {"marker": "D" if lone else "o", "markersize": 8 if lone else 5}
            legend.append((axes.plot(x, y, color=colour, linewidth=0 if lone else 1.9, **style)[0], name))
            places = [
                ((v - self._table[v.name].min()) / (np.ptp(self._table[v.name]) or 1) * 30).round() for v in (x, y)
            ]
            for _, together in self._table.loc[x.index, chart.names].groupby(places, sort=False):
                at, text = together.index[0], name if lone else ", ".join(together)
                offset, side = (
                    ((0, -17), "center") if lone else ((-6, 6), "right") if number % 2 else ((6, -11), "left")
                )
                axes.annotate(
                    _short(text, 28),
                    (x[at], y[at]),
                    offset,
                    textcoords="offset points",
                    fontsize=8.5,
                    color=colour,
                    ha=side,
                )
        axes.margins(0.14)
        return legend

    def _bar(self, axes: Axes) -> Legend:
        table, columns = self._table.iloc[:_MOST_BARS], self._chart.y
        height, legend = 0.78 / len(columns), []
        largest = table[list(columns)].abs().max(axis=None)
        texts = _bar_texts(table[list(columns)].to_numpy().ravel(), largest, *self._digits)
        for number, column in enumerate(columns):
            places, values = np.arange(len(table)) + (number - (len(columns) - 1) / 2) * height, table[column]
            bars = axes.barh(places, values, height, color=_COLOURS[number % len(_COLOURS)])
            low, high = (table.get(f"{column}_{end}", values).fillna(values) for end in ("low", "high"))
            if (wide := (high > low).to_numpy()).any():
                middle, reach = (high + low)[wide] / 2, (high - low)[wide] / 2
                axes.errorbar(middle, places[wide], xerr=reach, fmt="none", color="#222222", linewidth=1, capsize=2)
            ends = np.where(values < 0, low, high)
            for place, end, text in zip(places, ends, texts[number :: len(columns)], strict=True):
                if abs(end) > 1e-4 * largest or (text and self._chart.by):
                    offset, side = ((-4, 0), "right") if end < 0 else ((4, 0), "left")
                    axes.annotate(text, (end, place), offset, textcoords="offset points", ha=side, **_BAR_TEXT)
            legend.append((bars, self._name(column)))
        for row in range(1, len(table)) if len(columns) > 2 else ():
            axes.axhline(row - 0.5, color="#cccccc", linewidth=0.6)
        self._name_rows(axes, table)
        return legend

    @property
    def _digits(self) -> tuple[Unit, int | None]:
        """A panel's are those of the label with its name, if there is one."""
        chart = self._chart
        panel = f"{chart.table}.{self._table[chart.by].iloc[0]}" if chart.by else ""
        label = self._result.presentation.labels.get(panel, chart.axis)
        return label.unit, label.decimals

    def _tornado(self, axes: Axes) -> Legend:
        table = self._table.iloc[:_MOST_BARS]
        largest = table[list(self._chart.y)].abs().max(axis=None)
        unit = self._chart.axis.unit
        decimals = len(format_column([largest], unit)[0].strip("%").partition(".")[2])
        for column, colour, side in zip(
            self._chart.y, (_COLOURS[3], _COLOURS[0]), (np.minimum, np.maximum), strict=True
        ):
            widths = side(table[column], 0)
            bars = axes.barh(np.arange(len(table)), widths, 0.65, color=colour)
            texts = _bar_texts(widths.where(widths.abs() > 1e-4 * largest).to_numpy(), largest, unit, decimals)
            axes.bar_label(bars, texts, padding=3, fontsize=8.5)
        axes.axvline(0, color="#222222", linewidth=0.9)
        axes.use_sticky_edges = False
        self._name_rows(axes, table)
        return []

    def _name_rows(self, axes: Axes, table: pd.DataFrame) -> None:
        names = [name if isinstance(name, str) else _plain(float(name), self._x.unit) for name in table[self._chart.x]]
        axes.set_yticks(np.arange(len(table)), [_short(name, 34) for name in names])
        axes.set_ylim(len(table) - 0.4, -0.6)
        axes.tick_params(axis="y", length=0)
        if len(self._table) > len(table):
            axes.set_ylabel(f"The first {len(table)} of {len(self._table):,}")

    def _stack(self, axes: Axes) -> Legend:
        table = self._table.iloc[:: math.ceil(len(self._table) / _MOST_STACKS)]
        held = [
            column
            for column in self._chart.y
            if table[column].abs().max() > 1e-4 * table[list(self._chart.y)].abs().max(axis=None)
        ]
        colours = [_COLOURS[self._chart.y.index(column) % len(_COLOURS)] for column in held]
        x, width = table[self._chart.x], 1.0
        if len(x) <= _MOST_NAMED_BARS:  # side by side, however uneven their dates
            names = [name if isinstance(name, str) else _plain(float(name), self._x.unit) for name in x]
            x, width = np.arange(len(x)), 0.8
            axes.set_xticks(x, [_short(name, max(6, 70 // len(names))) for name in names])
        else:
            width = min(np.diff(np.unique(x)), default=1)
        bottom, legend = np.zeros(len(table)), []
        corners = np.asarray(x, dtype=float)[:, None] + width * np.array([-0.5, 0.5, 0.5, -0.5])
        for column, colour in zip(held, colours, strict=True):
            top = bottom + table[column].fillna(0).to_numpy()
            outlines = np.dstack([corners, np.column_stack([bottom, bottom, top, top])])[top != bottom]
            # One artist for all: `Axes.bar` makes one for each bar, which is slow and takes much memory.
            bars = axes.add_collection(PolyCollection(list(outlines), color=colour, linewidth=0.3))
            legend.append((bars, self._name(column)))
            bottom = top
        axes.margins(x=0.01, y=0)
        axes.autoscale_view()
        return (
            legend[::-1] if len(legend) != 1 else [*legend, (axes.plot([], [], " ")[0], "")]
        )  # one share must be named too

    def _fan(self, axes: Axes) -> Legend:
        table, columns, x = self._table, self._chart.y, self._table[self._chart.x]
        legend: Legend = []
        for depth in range(len(columns) // 2):
            low, high = columns[depth], columns[-1 - depth]
            band = axes.fill_between(
                x, table[low], table[high], color=("#cfe2ef", "#8fbad6", "#5b9bc4")[depth % 3], linewidth=0
            )
            legend.append((band, f"{self._name(low)} to {self._name(high)}"))
        middle = columns[len(columns) // 2]
        legend.append((axes.plot(x, table[middle], color=_COLOURS[0], linewidth=2)[0], self._name(middle)))
        axes.margins(x=0)
        return legend[::-1]

    def _tree(self, axes: Axes) -> Legend:
        table = self._table
        points = table[[self._chart.x, self._chart.y[0]]].to_numpy(dtype=float)
        row_of = {node: row for row, node in enumerate(table["node"])}
        edges = [
            (points[row_of[parent]], points[row]) for row, parent in enumerate(table["parent"]) if parent in row_of
        ]
        axes.add_collection(LineCollection(edges, color=_COLOURS[0], linewidth=0.9, alpha=0.5))
        axes.plot(*points.T, "o", color=_COLOURS[0], markersize=3.5)
        return []


def _tick(axis: Any, unit: Unit, whole: bool = False, most: int = 8) -> None:
    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        axis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)) if high > 4 * low else MaxNLocator(6)
        )
        axis.set_minor_formatter(NullFormatter())
    else:
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _plain(value, unit)))


def _bar_texts(values: Floats, largest: float, unit: Unit, decimals: int | None) -> list[str]:
    """Large sums are in millions or billions, as on the axis."""
    if unit != "money" or not 1e6 <= largest < 1e15:
        return format_column(values.tolist(), unit, decimals)
    return [
        "" if math.isnan(value) else _plain(float(f"{value:.4g}") if abs(value) >= 1e6 else np.round(value), unit)
        for value in values
    ]


def _plain(value: float, unit: Unit) -> str:
    """A round number with no more digits than it has."""
    if unit == "share":
        return f"{round(100 * value, 8):z,.10g}%"
    power = 3 * int(math.log10(abs(value)) // 3) if abs(value) >= 1e6 else 0
    if suffix := {6: "m", 9: "bn", 12: "tn"}.get(power):
        return f"{value / 10**power:,.6g}{suffix}"
    return f"{round(value, 12):z,.8g}"


def _inches(texts: Iterable[str]) -> float:
    return _LETTER * max((len(line) for text in texts for line in text.splitlines()), default=0)


def _short(name: str, most: int, lines: int = 2) -> str:
    return "\n".join(textwrap.wrap(visible(str(name)), most, max_lines=lines, placeholder="\u2026"))
