"""What a run returns. A result describes its own figures, tables and charts, so that reports need know no model."""

from __future__ import annotations

import html
import math
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Any, Literal

from pensionopt.formatting import Unit, format_number, visible, with_its_error

if TYPE_CHECKING:
    import pandas as pd

RESULT_FORMAT = 1
_MOST_DECISIONS = 8  # beyond this, zeros are not shown


class Status(StrEnum):
    """How a solve ended. Each is equal to its text, such as "optimal"."""

    OPTIMAL = "optimal"
    LOCALLY_OPTIMAL = "locally_optimal"
    EVALUATED = "evaluated"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LIMIT = "limit"
    FAILED = "failed"

    @property
    def solved(self) -> bool:
        return self in (Status.OPTIMAL, Status.LOCALLY_OPTIMAL, Status.EVALUATED)


@dataclass(frozen=True)
class SolverReport:
    """Which solver ran, why it was chosen, and how well its answer met our own check."""

    name: str
    version: str = ""
    iterations: int | None = None
    residual: float | None = None
    reason: str = ""


@dataclass(frozen=True)
class Label:
    """How to show a figure or a column to a reader."""

    text: str
    unit: Unit = "number"


@dataclass(frozen=True)
class Chart:
    """A picture of the columns `y` against the column `x` of one table.

    bar: a row of bars for each value of x.  line, step, scatter: a series for each column of y, or each value of `by`.
    stack: shares that add up.  fan: percentiles, lowest first.  tornado: y is the lowest and the highest change.
    trade_off: lines of points, one for each value of `by`, with the texts of the column `names` beside them.
    tree: x is the year and y one column, of a table with the columns `node` and `parent`.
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


@dataclass(frozen=True)
class Presentation:
    """`labels` names `objective`, `decision`, metrics and columns (as `column` or `table.column`).

    `decision.name` labels one entry of the decision. Tables with a caption are printed in the report, but for columns
    whose label is empty; the others are only saved. `key_figures` picks and orders the figures that are printed, each
    with the metric `name_standard_error` if there is one; by default all are.
    """

    title: str = ""
    labels: dict[str, Label] = field(default_factory=dict)
    captions: dict[str, str] = field(default_factory=dict)
    charts: tuple[Chart, ...] = ()
    currency: str = ""
    key_figures: tuple[str, ...] = ()

    def label(self, name: str, within: str = "") -> Label:
        found = self.labels.get(f"{within}.{name}") or self.labels.get(name)
        return found or Label(name.replace("_", " ").capitalize())

    def decision_label(self, name: str) -> Label:
        return self.labels.get(f"decision.{name}", Label(name, self.label("decision").unit))


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a run. Unless `status.solved`, it holds no objective and no decision."""

    status: Status
    message: str
    objective: float | None = None
    decision: dict[str, float] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    conflict: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    model: str = ""
    assets: list[str] = field(default_factory=list)
    solver: SolverReport = SolverReport("none")
    timing: dict[str, float] = field(default_factory=dict)
    provenance: dict[str, Any] = field(default_factory=dict)
    presentation: Presentation = field(default_factory=Presentation)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the tables, as `pensionopt run --json` prints it."""
        return {
            "format": RESULT_FORMAT,
            "model": self.model,
            "status": self.status.value,
            "message": self.message,
            "objective": self.objective if math.isfinite(self.objective or 0) else None,  # JSON has no infinity
            "decision": self.decision,
            "metrics": self.metrics,
            "conflict": self.conflict,
            "warnings": self.warnings,
            "assets": self.assets,
            "solver": asdict(self.solver),
            "timing": self.timing,
            "provenance": self.provenance,
        }

    def sections(self) -> list[tuple[str, list[tuple[str, str]]]]:
        """The decision and the figures, labelled and formatted: every view of a result shows these."""
        shown = self.presentation
        heading = shown.label("decision")
        largest = max(map(abs, self.decision.values()), default=0)
        decision = []
        for name, value in self.decision.items():
            label = shown.decision_label(name)
            decision.append((label.text, format_number(value if abs(value) > 1e-7 * largest else 0, label.unit)))
        if len(decision) > _MOST_DECISIONS:
            decision = [row for row in decision if row[1] not in ("0", "0.0%")]
        if (more := len(decision) - 3 * _MOST_DECISIONS) > 0:
            decision[-more:] = [(f"and {more:,} more, in the tables", "")]
        values = ({} if self.objective is None else {"objective": self.objective}) | self.metrics
        figures = []
        for name in (name for name in shown.key_figures or values if name in values):
            label, error = shown.label(name, "metrics"), values.get(f"{name}_standard_error")
            figures.append((label.text, with_its_error(values[name], error if shown.key_figures else None, label.unit)))
        return [(title, rows) for title, rows in ((heading.text, decision), ("Key figures", figures)) if rows]

    def __repr__(self) -> str:
        return f"<Result {self.model}: {self.status.value}, objective {self.objective}>"

    def __str__(self) -> str:
        lines = [self.message]
        for title, rows in self.sections():
            width = max(len(name) for name, _ in rows)
            lines += ["", title, *(f"  {name:<{width}}  {value:>12}" for name, value in rows)]
        return visible("\n".join(lines + [f"\nWarning: {warning}" for warning in self.warnings]))

    def _repr_html_(self) -> str:
        parts = [f"<p><strong>{html.escape(self.message)}</strong></p>"]
        for title, rows in self.sections():
            cells = "".join(
                f'<tr><td style="text-align:left">{html.escape(name)}</td><td>{value}</td></tr>' for name, value in rows
            )
            parts.append(
                f'<table><tr><th colspan="2" style="text-align:left">{html.escape(title)}</th></tr>{cells}</table>'
            )
        parts += [f"<p><em>Warning:</em> {html.escape(warning)}</p>" for warning in self.warnings]
        tables = html.escape(", ".join(self.tables) or "none")
        return "".join([*parts, f"<p><small>Status: {self.status.value}. Tables: {tables}.</small></p>"])
