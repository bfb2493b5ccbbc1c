"""What a run returns, and its summary as text."""

from __future__ import annotations

import html
import math
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from pensionopt.formatting import format_column, format_number, noise_level, visible, weight_decimals, with_its_error
from pensionopt.presentation import Chart as Chart  # released programs import these from here
from pensionopt.presentation import Label as Label
from pensionopt.presentation import Presentation as Presentation

if TYPE_CHECKING:
    import pandas as pd

RESULT_FORMAT = 1
# It begins the names of the figures from scenarios that no optimiser saw.
UNSEEN = "out_of_sample_"
_MOST_DECISIONS = 8  # beyond this, zeros are not shown


class Status(StrEnum):
    """How a solve ended. Each member is equal to its text, such as "optimal".

    - `OPTIMAL`: the best answer was found.
    - `LOCALLY_OPTIMAL`: no answer nearby is better, but one elsewhere may be.
    - `EVALUATED`: the figures were worked out, with nothing to optimise.
    - `INFEASIBLE`: the rules and constraints cannot all be met.
    - `UNBOUNDED`: the objective improves without end.
    - `LIMIT`: the solver was stopped by a limit, such as `time_limit`.
    - `FAILED`: the solver broke down, or its answer did not pass the check.

    Examples
    --------
    >>> import pensionopt as po
    >>> series = {"cash": [None, 0, 0], "stocks": [None, 0.3, -0.1], "liability": [100, 100, 100]}
    >>> tree = po.ScenarioTree(parent=[-1, 0, 0], probability=[1, 0.5, 0.5], series=series, period_years=1)
    >>> result = po.ALM(initial_cash=105).solve(tree, rules={"floor": "funding_ratio >= 110%"})
    >>> result.status == "infeasible", result.status.solved, result.conflict
    (True, False, ['floor'])
    """

    OPTIMAL = "optimal"
    LOCALLY_OPTIMAL = "locally_optimal"
    EVALUATED = "evaluated"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LIMIT = "limit"
    FAILED = "failed"

    @property
    def solved(self) -> bool:
        """Whether there is an answer: the status is `optimal`, `locally_optimal` or `evaluated`."""
        return self in (Status.OPTIMAL, Status.LOCALLY_OPTIMAL, Status.EVALUATED)


@dataclass(frozen=True)
class SolverReport:
    """Which solver ran, why it was chosen, and how well its answer met our own check."""

    name: str
    version: str = ""
    iterations: int | None = None
    residual: float | None = None
    reason: str = ""


def all_figures(result: Result) -> dict[str, float]:
    """The objective, if there is one, and the metrics."""
    return ({} if result.objective is None else {"objective": result.objective}) | result.metrics


def error_of(figure: str) -> str:
    """The name of a figure's standard error. That of `fresh_objective` is `fresh_standard_error`."""
    stem = figure.removesuffix("objective")
    return f"{stem}standard_error" if stem != figure else f"{figure}_standard_error"


@dataclass(frozen=True, eq=False)
class Result:
    """What a run returns: the answer, its figures and tables, and how it was made.

    Print it for a summary, or give it to `save_result` for the report. Unless `status.solved`, it holds no objective
    and no decision. Each model's description says what those two mean.

    Parameters
    ----------
    status
        How the solve ended, as a `Status`.
    message
        The answer in words, or the reason why there is none.
    objective
        The value of what the model optimises or measures.
    decision
        What to do today, by name, such as the money or the weight in each asset.
    metrics
        Further figures, by name.
    tables
        DataFrames, by name. `rules` says what each rule costs.
    conflict
        If it is infeasible: the names of rules that cannot all hold, though they can without any one of them.
    warnings
        What to know before trusting the answer.
    model
        The model's name, as a study file gives it.
    assets
        The names of the assets.
    solver
        The solver's `name`, `version` and `iterations`, the `reason` for its choice, and its answer's `residual`.
    timing
        The seconds taken, by step and in `total`.
    provenance
        What is needed to repeat the run: the versions, the seed, the study's keys and the hashes of its files.
    presentation
        The labels, captions and charts with which it is shown, as a `contracts.Presentation`.

    Examples
    --------
    >>> import pensionopt as po
    >>> series = {"cash": [None, 0, 0], "stocks": [None, 0.3, -0.1], "liability": [100, 100, 100]}
    >>> tree = po.ScenarioTree(parent=[-1, 0, 0], probability=[1, 0.5, 0.5], series=series, period_years=1)
    >>> result = po.ALM(initial_cash=105).solve(tree)
    >>> print(result.status, round(result.decision["stocks"]), round(result.metrics["expected_funding_ratio"], 2))
    optimal 50 1.1
    >>> "trades" in result.tables
    True
    """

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
        """Everything but the tables and the presentation, as `pensionopt run --json` prints it.

        Examples
        --------
        >>> import pensionopt as po
        >>> summary = po.run_study("smps").to_dict()
        >>> summary["model"], summary["status"], round(summary["objective"], 2)
        ('smps', 'optimal', -32.5)
        """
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
        """The decision and the figures, labelled and formatted, as every view of a result shows them.

        Returns
        -------
        list
            For each section, its heading and its rows. Each row is a label and a value, as text.

        Examples
        --------
        >>> import pensionopt as po
        >>> po.run_study("smps").sections()[0]
        ('First-period decisions', [('BUY', '20')])
        """
        shown = self.presentation
        values = all_figures(self)
        figures = []
        for name in (name for name in shown.key_figures or values if name in values):
            label, error = shown.label(name, "metrics"), values.get(error_of(name)) if shown.key_figures else None
            figures.append((shown.with_unit(label), with_its_error(values[name], error, label.unit)))
        decision = self._weights() if shown.weights else self._decision()
        heading = shown.with_unit(shown.label("weights" if shown.weights else "decision"))
        return [(title, rows) for title, rows in ((heading, decision), ("Key figures", figures)) if rows]

    def _decision(self) -> list[tuple[str, str]]:
        labels = [self.presentation.decision_label(name) for name in self.decision]
        pairs = list(zip(labels, self.decision.values(), strict=True))
        noise = {
            unit: noise_level(max(abs(value) for label, value in pairs if label.unit == unit), unit)
            for unit in {label.unit for label in labels}
        }
        values = [value if abs(value) > noise[label.unit] else 0.0 for label, value in pairs]
        kept = [row for row in zip(labels, values, strict=True) if row[1] or len(values) <= _MOST_DECISIONS]
        if len(units := {label.unit for label in labels}) == 1:
            texts = format_column([value for _, value in kept], units.pop())
        else:
            texts = [format_number(value, label.unit) for label, value in kept]
        rows = [(label.text, text) for (label, _), text in zip(kept, texts, strict=True)]
        if len(values) > _MOST_DECISIONS:
            rows = [row for row in rows if row[1].strip("0.%")]
        if (more := len(rows) - 3 * _MOST_DECISIONS) > 0:
            rows[-more:] = [(f"and {more:,} more, in the tables", "")]
        return rows

    def _weights(self) -> list[tuple[str, str]]:
        weights = self.presentation.weights
        decimals, rows = weight_decimals(weights.values()), []
        for asset, figures in weights.items():
            weight, low, high = (f"{figure:z.{decimals}%}" for figure in figures)
            if len(weights) <= _MOST_DECISIONS or high.strip("0.%"):
                rows.append((asset, weight if low == high else f"{weight} ({low} to {high})"))
        return rows

    def __repr__(self) -> str:
        return f"<Result {self.model}: {self.status.value}, objective {self.objective}>"

    def __str__(self) -> str:
        lines = [self.message, *filter(None, [self.presentation.certainty])]
        for title, rows in self.sections():
            width, digits = max(len(name) for name, _ in rows), max(12, *(len(value) for _, value in rows))
            lines += ["", title, *(f"  {name:<{width}}  {value:>{digits}}" for name, value in rows)]
        return visible("\n".join(lines + [f"\nWarning: {warning}" for warning in self.warnings]))

    def _repr_html_(self) -> str:
        parts = [f"<p><strong>{html.escape(self.message)}</strong></p>"]
        parts += [f"<p>{html.escape(self.presentation.certainty)}</p>"] * bool(self.presentation.certainty)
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
