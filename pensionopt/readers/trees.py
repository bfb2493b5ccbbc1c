"""Tree files: node tables, path tables, one table for each series, and GraphML."""

import io
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from pensionopt import progress
from pensionopt.arrays import Flags, Floats
from pensionopt.errors import InputError
from pensionopt.files import read_bytes
from pensionopt.names import fold, listing
from pensionopt.parameters import Count, Positive, fault
from pensionopt.readers.grid import Cells
from pensionopt.readers.numbers import is_number, parse_number
from pensionopt.readers.source import FileName, Source
from pensionopt.readers.table import Table, cell_text, read_table
from pensionopt.scenarios.finishing import Finishing
from pensionopt.scenarios.periods import combined, first_periods
from pensionopt.trees.levels import from_levels
from pensionopt.trees.structure import periods
from pensionopt.trees.tables import Rows, tree_from_nodes, tree_from_paths
from pensionopt.trees.tree import GivenAs, Origin, PeriodYears, ScenarioTree, is_reserved

_LABELS = ("node", "parent", "scenario")
_MONEY = ("liability", "contribution", "benefit", "claim", "wage")
_NOT_RATES = (*_MONEY, "period", "stage", "probability")


class TreeFile(Finishing, Source):
    """A tree on file, and what its numbers mean."""

    file: Path | None = None  # type: ignore[assignment]
    """A node table, a path table or a GraphML file, relative to the study."""
    files: dict[str, Source] | None = None
    """Instead of `file`: for each series a table with scenarios in rows and periods in columns."""
    first_period: Literal[0, 1] | None = None
    """For `files`: whether the first column holds today's values (0) or the first period's (1)."""
    returns: GivenAs | None = None
    """What the asset columns hold: `simple` (the default), `gross` or `log` returns, or `index` levels."""
    combine: Count = 1
    """Join this many of a fan's periods into one. `period_years` and `periods` describe the result."""
    period_years: Positive | tuple[Positive, ...] | None = None
    """The length of the periods: one number (1 by default), or one for each stage."""
    periods: Count | None = None
    """Use only the file's first so many periods."""

    @model_validator(mode="before")
    @classmethod
    def _share_settings(cls, values: dict[str, Any]) -> dict[str, Any]:
        """Settings beside `files` hold for each of them."""
        if not isinstance(values.get("files"), Mapping):
            return values
        shared = {key: value for key, value in values.items() if key in Source.model_fields}
        files = {
            name: entry
            if isinstance(entry, Source)
            else shared | (entry if isinstance(entry, dict) else {"file": entry})
            for name, entry in values["files"].items()
        }
        return values | {"files": files}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.file is None and not self.files:
            raise fault("", 'give a `file`, such as "tree.csv", or a `generator`, such as "lognormal".')
        if self.returns == "index" and self.first_period == 1:
            raise fault("first_period", 'returns = "index" needs today\'s level in the first column. Remove it.')
        return self

    def read(self) -> ScenarioTree:
        if self.periods is None and self.combine == 1:
            return self._finished(self._as_on_file(self.returns, self.period_years))
        # Levels become returns last, once the periods have their lengths.
        levels = self.returns == "index"
        tree = self._as_on_file(None if self.returns == "index" else self.returns, None)
        whole, left_over = divmod(tree.stages, self.combine)
        if (stages := self.periods or whole) > whole or not whole:
            joined = f", which make {whole} when {self.combine} are combined" * (self.combine > 1)
            key = "periods" if whole else "combine"
            raise fault(key, f"{tree._origin.source} has only {tree.stages} periods{joined}. Give at most that.")
        if left_over and self.periods is None:
            raise fault(
                "combine",
                f"{tree._origin.source} has {tree.stages} periods, which {self.combine} does not divide. To leave out "
                f"the last {left_over}, set periods = {whole}."
                + ' If the first column is today, set returns = "index" for levels, or else first_period = 0.'
                * (left_over == 1 and bool(self.files) and not levels),
            )
        tree = first_periods(tree, stages) if self.combine == 1 else combined(tree, self.combine, stages, levels)
        tree = replace(tree, period_years=periods(self.period_years or tree.period_years, stages))
        if self.combine > 1 and abs(tree.period_years[0] * self.combine - 1) < 0.01:
            note = f"`period_years` is the length after `combine`, so the scenarios run for {tree.years[-1]:.3g} years."
            tree = tree._with(warnings=(*tree._origin.warnings, f"{note} For yearly periods, remove it."))
        return self._finished(from_levels(tree) if levels else tree)

    def _as_on_file(self, given_as: GivenAs | None, period_years: PeriodYears | None) -> ScenarioTree:
        with progress.step("Reading the tree"):
            returns, years = given_as or "simple", period_years or 1
            if self.files:
                return tree_from_paths(
                    _wide_rows(self.files, self.first_period, self.returns == "index"), returns, years
                )
            source = Source(**{key: getattr(self, key) for key in Source.model_fields})
            if source.file.suffix.lower() == ".graphml":
                return _read_graphml(source, given_as, period_years)
            table = read_table(source, (*_LABELS, "period"), _LABELS, is_data=_names_a_node)
            if table.find("node", "parent") is not None:
                return tree_from_nodes(_rows(table, "node", "parent"), returns, years)
            if table.find("scenario", "period") is not None:
                return tree_from_paths(_rows(table, "scenario"), returns, years)
        raise InputError(
            f"{table.name} has the columns {listing(table.headings.values())}. A node table needs `node` and `parent`; "
            "a path table needs `scenario` and `period`. For scenarios in rows and periods in columns, use `files`."
        )


def read_tree(file: FileName | Mapping[str, Any], **settings: Any) -> ScenarioTree:
    """Read a node table, a path table or GraphML; or, given a mapping, one table for each series.

    The settings are the keys of a study's `[tree]` table, such as `returns`, `period_years`, `sheet` and `percent`.
    """
    return TreeFile(**settings | {"files" if isinstance(file, Mapping) else "file": file}).read()


def _names_a_node(table: Table) -> Flags:
    """A root's row may hold no number, and neither does a row whose values were forgotten."""
    if table.find("node") is None or table.find("parent") is None:
        return np.zeros(len(table), dtype=bool)
    nodes, parents = (pd.Series(table.labels(table.column(name))) for name in ("node", "parent"))
    return (nodes.isin(parents.dropna()) | parents.isin(nodes.dropna())).to_numpy()


def _rows(table: Table, *labels: str) -> Rows:
    columns = {name: table.column(name) for name in labels}
    numbers = {
        name: table.numbers(column, rate=fold(name) not in _NOT_RATES)
        for name, column in table.others(*columns.values()).items()
    }
    origin = Origin(table.name, table.rows, warnings=table.warnings)
    return Rows({name: table.labels(column) for name, column in columns.items()}, numbers, origin)


def _read_graphml(source: Source, returns: GivenAs | None, period_years: PeriodYears | None) -> ScenarioTree:
    import networkx as nx

    from pensionopt.trees.graphs import tree_from_graph

    try:
        graph = nx.read_graphml(io.BytesIO(read_bytes(source.file)))
        if isinstance(years := graph.graph.get("period_years"), str):
            graph.graph["period_years"] = [float(part) for part in years.split()]
    except InputError:
        raise
    except (SyntaxError, ValueError, LookupError, nx.NetworkXError) as error:
        raise InputError(f"{source.file} is not GraphML ({error}). Write it with networkx.write_graphml.") from None
    return tree_from_graph(graph, returns, period_years, source.file.name)


def _wide_rows(files: Mapping[str, Source], first_period: int | None, levels: bool) -> Rows:
    """Several tables of scenarios by periods, as the rows of one path table."""
    read = {name: _read_wide(name, source, 0 if levels else first_period) for name, source in files.items()}
    if levels:  # rates and flows may begin a period after the levels do
        width = max(grid.shape[1] for _, _, grid in read.values())
        for name, (table, labels, grid) in read.items():
            if is_reserved(fold(name)) and grid.shape[1] == width - 1:
                read[name] = table, labels, np.column_stack([np.full(len(grid), np.nan), grid])
    first, scenarios, values = next(iter(read.values()))
    numbers = {"period": np.tile(np.arange(values.shape[1], dtype=float), len(values))}
    for name, (table, labels, grid) in read.items():
        if grid.shape != values.shape:
            raise InputError(
                f"{table.name} has {len(grid):,} scenarios of {grid.shape[1] - 1} periods, but {first.name} has "
                f"{len(values):,} of {values.shape[1] - 1}. Every series needs the same scenarios and periods."
            )
        if labels is not None and scenarios is not None and (differs := labels != scenarios).any():
            raise InputError(
                f'{table.name}, row {table.rows[differs.argmax()]}: the scenario is "{labels[differs.argmax()]}", '
                f'where {first.name} has "{scenarios[differs.argmax()]}". Order every table alike.'
            )
        numbers[name] = grid.ravel()
    names = np.arange(1, len(values) + 1) if scenarios is None else scenarios
    source = listing(dict.fromkeys(table.name for table, _, _ in read.values()), most=3)
    warnings = tuple(warning for table, _, _ in read.values() for warning in table.warnings)
    origin = Origin(source, np.repeat(first.rows, values.shape[1]), warnings=warnings)
    return Rows({"scenario": np.repeat(names, values.shape[1])}, numbers, origin)


def _read_wide(series: str, source: Source, first_period: int | None) -> tuple[Table, Any, Floats]:
    """The table, its scenarios' names if it has any, and its values with period 0 first."""
    table = read_table(source, headless=lambda cells: not _counts_up(cells[0]))
    columns = list(table.headings)
    leading = table.labels(columns[0])
    named = fold(table.headings[columns[0]]) in ("scenario", "path", "simulation", "trial")
    labelled = named or _counts_up(leading) or not any(is_number(cell) for cell in leading[:50] if cell)
    columns = columns[1:] if labelled else columns
    if not columns or table.find("probability") is not None:
        raise InputError(f"{table.name} must hold one column for each period. For probabilities, use a path table.")
    values = np.column_stack([table.numbers(column, rate=fold(series) not in _MONEY) for column in columns])
    if first_period is None and table.headings[columns[0]] == "0":
        opening = values[:, 0]
        if not (np.isnan(opening).all() or (len(opening) > 1 and (opening == opening[0]).all())):
            raise InputError(
                f'{table.place(0, columns[0])}: period 0 is today, yet "{series}" is not the same in every scenario. '
                "If this column is the first period, set first_period = 1."
            )
        first_period = 0
    if first_period != 0:
        values = np.column_stack([np.full(len(values), np.nan), values])
    return table, leading if labelled else None, values


def _counts_up(cells: Cells | Any) -> bool:
    """Whether the cells number periods or scenarios: 1, 2, 3, or 2025, 2026, 2027. The first may be a word."""
    texts = [text for cell in cells if cell is not None and (text := cell_text(cell))]
    parsed = [parse_number(text, ".") for text in texts[0 if texts and is_number(texts[0]) else 1 :]]
    values = np.array([number[0] if number else np.nan for number in parsed])
    return len(values) > 1 and bool((np.diff(values) == 1).all() and (values[0] in (0, 1) or 1900 < values[0] < 2200))
