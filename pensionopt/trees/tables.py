"""Trees from and to node tables and path tables."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from pensionopt.arrays import Floats, Ints
from pensionopt.errors import InputError
from pensionopt.names import find, fold, listing, nearest
from pensionopt.trees.arrays import GivenAs, Origin, PeriodYears, TreeArrays, vouched_for
from pensionopt.trees.structure import assemble, checked, periods


@dataclass(frozen=True)
class Rows:
    """A table whose label columns and number columns have been told apart. An empty label is None."""

    labels: Mapping[str, Any]
    numbers: Mapping[str, Floats]
    origin: Origin

    @classmethod
    def of(cls, frame: pd.DataFrame, label_columns: Sequence[str]) -> Self:
        if not isinstance(frame, pd.DataFrame):
            raise InputError("Give the table as a pandas DataFrame. To read a file, use read_tree.")
        if any(frame.index.names):
            frame = frame.reset_index()
        if frame.columns.has_duplicates:
            raise InputError(f'the table has two columns "{frame.columns[frame.columns.duplicated()][0]}". Rename one.')
        labels, numbers = {}, {}
        for name, column in frame.items():
            if fold(name) in label_columns:
                labels[fold(name)] = np.where(column.isna() | (column == ""), None, column.astype(object))
                continue
            values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
            if (bad := np.isnan(values) & (column.notna() & (column != "")).to_numpy()).any():
                row = int(bad.argmax())
                raise InputError(f'the table, row {row + 1}: "{name}" is {column.iloc[row]!r}. Give a number.')
            numbers[str(name)] = values
        return cls(labels, numbers, Origin("the table", np.arange(1, len(frame) + 1)))

    def place(self, row: int) -> str:
        assert self.origin.rows is not None
        return f"{self.origin.source}, row {self.origin.rows[row]}"

    def require(self, *columns: str) -> None:
        present = [*self.labels, *self.numbers]
        for column in columns:
            if find(column, present) is None:
                close = nearest(column, present)
                cure = f'Rename "{close}".' if close else f"It needs {listing(columns)}; it has {listing(present)}."
                raise InputError(f'{self.origin.source} has no column "{column}". {cure}')

    def split(self, *columns: str) -> tuple[list[Floats], dict[str, Floats]]:
        """Those number columns (all NaN if absent), and the rest."""
        assert self.origin.rows is not None
        rest = dict(self.numbers)
        empty = np.full(len(self.origin.rows), np.nan)
        return [rest.pop(find(column, rest) or "", empty) for column in columns], rest


class PathLabels(Sequence[Hashable]):
    """The labels of a fan, `scenario:period`, made when asked for."""

    def __init__(self, scenarios: Sequence[Hashable], stages: int) -> None:
        self._scenarios, self._stages = scenarios, stages

    def __len__(self) -> int:
        return 1 + len(self._scenarios) * self._stages

    def __getitem__(self, node: Any) -> Any:
        if node >= len(self):
            raise IndexError(node)
        period, scenario = divmod(node - 1, len(self._scenarios))
        return f"{self._scenarios[scenario]}:{period + 1}" if node else "root"


def fan_parents(paths: int, stages: int) -> Ints:
    return np.concatenate([[-1], np.zeros(paths, dtype=np.int64), np.arange(1, 1 + paths * (stages - 1))])


def tree_from_nodes(rows: Rows, returns: GivenAs, period_years: PeriodYears) -> TreeArrays:
    rows.require("node", "parent")
    labels = rows.labels["node"].tolist()
    position: dict[Hashable, int] = {}
    for row, label in enumerate(labels):
        if label is None:
            raise InputError(f"{rows.place(row)}: the node has no name. Name it, or remove the row.")
        if position.setdefault(label, row) != row:
            first = rows.place(position[label]).rpartition(", ")[2]
            raise InputError(f'{rows.place(row)}: node "{label}" is already in {first}. Give each node its own name.')
    parent = np.array([-1 if name is None else position.get(name, -2) for name in rows.labels["parent"]], dtype=int)
    if (parent == -2).any():
        _match_loosely(parent, labels, rows)
    (probability,), series = rows.split("probability")
    return assemble(labels, parent, probability, series, returns, period_years, rows.origin)


def _match_loosely(parent: Ints, labels: list[Hashable], rows: Rows) -> None:
    """Find the parents that differ from a node's name only in case, or as 3.0 does from 3."""
    loose: dict[str, int] = {}
    for row, label in enumerate(labels):
        loose[fold(label)] = -2 if fold(label) in loose else row
    for row in np.flatnonzero(parent == -2).tolist():
        name = rows.labels["parent"][row]
        parent[row] = loose.get(fold(name), loose.get(fold(name).removesuffix(".0"), -2))
        if parent[row] == -2 and fold(name) not in ("na", "nan", "none", "null", "_"):
            close = nearest(name, labels[:10_000])
            raise InputError(
                f'{rows.place(row)}: the parent "{name}" of node "{labels[row]}" has no row of its own. '
                + (f'Did you mean "{close}"?' if close else "Add it; for the root, leave the parent empty.")
            )
        parent[row] = max(parent[row], -1)


def tree_from_paths(rows: Rows, returns: GivenAs, period_years: PeriodYears) -> TreeArrays:
    rows.require("scenario", "period")
    (period, probability), series = rows.split("period", "probability")
    if (bad := ~np.isfinite(period) | (period < 0) | (period != np.round(period))).any():
        shown = "empty" if np.isnan(period[bad.argmax()]) else f"{period[bad.argmax()]:g}"
        raise InputError(f"{rows.place(int(bad.argmax()))}: the period is {shown}. Number the periods 1, 2, 3 and on.")
    later, opening = np.flatnonzero(period > 0), np.flatnonzero(period == 0)
    if not len(later):
        raise InputError(f"{rows.origin.source} has no row for period 1. Number the periods from 1.")
    scenario, names = pd.factorize(rows.labels["scenario"][later])
    if (scenario < 0).any():
        raise InputError(f"{rows.place(later[scenario.argmin()])}: the scenario is empty. Name it in every row.")
    row_of = later[_grid_order(rows, later, scenario, period[later], names)]
    stages = len(row_of) // len(names)
    chance = np.ones(1 + len(row_of))
    chance[1 : 1 + len(names)] = _path_probabilities(rows, probability, row_of.reshape(stages, -1), names)
    assert rows.origin.rows is not None
    source_rows = np.concatenate([rows.origin.rows[opening[:1]] if len(opening) else [0], rows.origin.rows[row_of]])
    tree = vouched_for(
        TreeArrays,
        fan_parents(len(names), stages),
        chance,
        {name: np.append(_root_value(rows, name, values, opening), values[row_of]) for name, values in series.items()},
        periods(period_years, stages),
        "simple",
        PathLabels(names, stages),
        Origin(rows.origin.source, source_rows, warnings=rows.origin.warnings),
    )
    return checked(tree, returns)


def _grid_order(rows: Rows, later: Ints, scenario: Ints, period: Floats, names: Sequence[Hashable]) -> Ints:
    """The order that puts the rows period by period, given that every scenario has every period once."""
    cell = (np.minimum(period, len(period) + 1).astype(np.int64) - 1) * len(names) + scenario
    order = np.argsort(cell, kind="stable")
    wrong = np.flatnonzero(cell[order] != np.arange(len(cell)))
    if len(wrong) and cell[order[wrong[0]]] < wrong[0]:
        row = order[wrong[0]]
        raise InputError(
            f'{rows.place(later[row])}: scenario "{names[scenario[row]]}" has period {period[row]:g} twice. Remove one.'
        )
    if len(wrong) or len(cell) % len(names):
        absent, path = divmod(int(wrong[0]) if len(wrong) else len(cell), len(names))
        raise InputError(
            f'{rows.place(later[(scenario == path).argmax()])}: scenario "{names[path]}" has no row for period '
            f"{absent + 1}. Every scenario needs every period from 1 to {period.max():g}."
        )
    return order


def _path_probabilities(rows: Rows, probability: Floats, row_of: Ints, names: Sequence[Hashable]) -> Floats:
    given = probability[row_of]
    low, high = np.fmin.reduce(given), np.fmax.reduce(given)
    if (differs := high - low > 1e-12).any():
        path = int(differs.argmax())
        raise InputError(
            f'{rows.place(row_of[0, path])}: scenario "{names[path]}" has the probabilities {low[path]:g} and '
            f"{high[path]:g}. Give the whole path's probability, the same in each of its rows."
        )
    return high


def _root_value(rows: Rows, name: str, values: Floats, opening: Ints) -> float:
    filled = opening[~np.isnan(values[opening])]
    if len(filled) and (differs := values[filled] != values[filled[0]]).any():
        raise InputError(
            f'{rows.place(filled[differs.argmax()])}: "{name}" at period 0 differs from an earlier row. '
            "Period 0 is today, so it must be the same in every scenario."
        )
    return float(values[filled[0]]) if len(filled) else np.nan


def node_table(tree: TreeArrays) -> pd.DataFrame:
    parents = [None, *(tree.nodes[parent] for parent in tree.parent[1:].tolist())]
    labels = {"node": pd.Series(tree.nodes, dtype=object), "parent": pd.Series(parents, dtype=object)}
    return pd.DataFrame({**labels, "probability": tree.probability, **tree.series})


def path_table(tree: TreeArrays) -> pd.DataFrame:
    first = 1 if all(np.isnan(values[0]) for values in tree.series.values()) else 0
    paths = tree.paths()[first:].T
    keys = {
        "scenario": np.repeat(np.arange(1, len(paths) + 1), paths.shape[1]),
        "period": tree.stage[paths.ravel()],
        "probability": np.repeat(tree.path_probability[paths[:, -1]], paths.shape[1]),
    }
    return pd.DataFrame(keys | {name: values[paths.ravel()] for name, values in tree.series.items()})
