"""The scenario tree: immutable arrays in stage order."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from pensionopt.arrays import Floats, Ints
from pensionopt.errors import InputError
from pensionopt.frozen import FrozenList, read_only
from pensionopt.limits import overflow
from pensionopt.names import nearest

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

    from pensionopt.scenarios.generator import Generator
    from pensionopt.scenarios.liabilities import Liabilities
    from pensionopt.scenarios.rights import Valuation
    from pensionopt.scenarios.shift import Shift

ReturnKind = Literal["simple", "gross", "log"]
GivenAs = Literal["simple", "gross", "log", "index"]  # a tree turns index levels into simple returns
PeriodYears = float | Sequence[float]

FLOWS = ("contribution", "benefit", "claim")
NOT_ASSETS = ("liability", *FLOWS, "wage", "inflation", "yield", "cash_rate")
_YIELD = re.compile(r"yield(?:_\d+(?:\.\d+)?)?")


def is_yield(name: str) -> bool:
    """Whether a series is a point of the yield curve: `yield`, or one with a maturity such as `yield_10`."""
    return bool(_YIELD.fullmatch(name))


def is_reserved(name: str) -> bool:
    """Whether a series of this name is no asset."""
    return name in NOT_ASSETS or is_yield(name)


@dataclass(frozen=True)
class Origin:
    """Where a tree came from: for messages, and for drawing it again.

    `yearly_wage` says that `wage` is one year's payroll, whatever the period. `states` are the generator's own.
    """

    source: str = "the tree"
    rows: Ints | None = None
    generator: Generator | None = None
    liabilities: Liabilities | None = None
    valuation: Valuation | None = None
    shift: Shift | None = None
    yearly_wage: bool = False
    states: Floats | None = None
    warnings: tuple[str, ...] = ()
    reports: Mapping[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioTree:
    """Make one with `from_networkx`, `from_node_table`, `from_path_table`, `read_tree` or a generator.

    Node 0 is the root. Stage follows stage, and within a stage siblings stand together in their parents' order.
    `probability` is conditional on the parent. A missing value in `series` is NaN. Arrays given to the constructor
    must already be in that order; they are copied and checked.
    """

    parent: Ints
    probability: Floats
    series: Mapping[str, Floats]
    period_years: tuple[float, ...]
    returns: ReturnKind = "simple"
    _labels: Sequence[Hashable] | None = None
    _origin: Origin = Origin()

    def __post_init__(self) -> None:
        from pensionopt.trees.structure import from_arrays

        vars(self).update(vars(from_arrays(self)))

    @classmethod
    def _of(
        cls,
        parent: Ints,
        probability: Floats,
        series: Mapping[str, Floats],
        period_years: tuple[float, ...],
        returns: ReturnKind,
        labels: Sequence[Hashable] | None,
        origin: Origin,
    ) -> ScenarioTree:
        """From arrays that the caller has just made and vouches for, so that they need no copy and no check."""
        tree, arrays = object.__new__(cls), {name: read_only(values) for name, values in series.items()}
        parts = read_only(parent), read_only(probability), MappingProxyType(arrays), period_years, returns
        vars(tree).update(zip(cls.__dataclass_fields__, (*parts, labels, origin), strict=True))
        return tree

    @classmethod
    def from_networkx(
        cls, graph: nx.DiGraph, *, returns: GivenAs | None = None, period_years: PeriodYears | None = None
    ) -> ScenarioTree:
        """Series are node attributes; the edge attribute `probability`, or `weight`, is conditional.

        `returns` and `period_years` default to the graph's attributes of those names, else to simple and 1.
        """
        from pensionopt.trees.graphs import tree_from_graph

        return tree_from_graph(graph, returns, period_years)

    @classmethod
    def from_node_table(
        cls, table: pd.DataFrame, *, returns: GivenAs = "simple", period_years: PeriodYears = 1
    ) -> ScenarioTree:
        """From the columns `node`, `parent`, `probability`, and one for each series."""
        from pensionopt.trees.tables import Rows, tree_from_nodes

        return tree_from_nodes(Rows.of(table, ("node", "parent")), returns, period_years)

    @classmethod
    def from_path_table(
        cls, table: pd.DataFrame, *, returns: GivenAs = "simple", period_years: PeriodYears = 1
    ) -> ScenarioTree:
        """A fan, from the columns `scenario`, `period`, optionally `probability`, and one for each series."""
        from pensionopt.trees.tables import Rows, tree_from_paths

        return tree_from_paths(Rows.of(table, ("scenario",)), returns, period_years)

    def to_networkx(self) -> nx.DiGraph:
        from pensionopt.trees.graphs import graph_from_tree

        return graph_from_tree(self)

    def to_node_table(self) -> pd.DataFrame:
        from pensionopt.trees.tables import node_table

        return node_table(self)

    def to_path_table(self) -> pd.DataFrame:
        """A row for each leaf and period. Paths that share nodes repeat their values."""
        from pensionopt.trees.tables import path_table

        return path_table(self)

    def __len__(self) -> int:
        return len(self.parent)

    def __repr__(self) -> str:
        return (
            f"<ScenarioTree: {len(self):,} nodes, {self.stages} stages, {self.scenarios:,} scenarios; "
            f"series {', '.join(self.series)}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self.parent, self.probability, dict(self.series), self.period_years
        return ScenarioTree._of, (*parts, self.returns, self._labels, self._origin)

    @property
    def stages(self) -> int:
        """The stage of the leaves; the root is stage 0."""
        return len(self.period_years)

    @property
    def scenarios(self) -> int:
        return len(self) - self.at(self.stages).start

    @cached_property
    def nodes(self) -> list[Hashable]:
        """The nodes' labels, in the order of the arrays."""
        return FrozenList(["root", *(f"n{i}" for i in range(1, len(self)))] if self._labels is None else self._labels)

    @cached_property
    def years(self) -> Floats:
        """The date of each stage."""
        return read_only(np.concatenate([[0.0], np.cumsum(self.period_years)]))

    @cached_property
    def stage(self) -> Ints:
        return read_only(np.repeat(np.arange(self.stages + 1, dtype=np.int32), np.diff(self._starts)))

    @cached_property
    def path_probability(self) -> Floats:
        """The probability of reaching each node from the root."""
        return read_only(self._along_paths(self.probability, np.multiply))

    def at(self, stage: int) -> slice:
        """The nodes of one stage, as a slice of the arrays."""
        return slice(self._starts[stage], self._starts[stage + 1])

    @cached_property
    def _starts(self) -> list[int]:
        return stage_starts(self.parent)

    @cached_property
    def _child_count(self) -> Ints:
        return np.bincount(self.parent[1:], minlength=len(self))

    @property
    def _is_fan(self) -> bool:
        """Whether there are several paths of several periods, and they part only at the root."""
        return self.stages > 1 and self.at(1).stop - 1 == self.scenarios > 1

    def _along_paths(self, values: Floats, combine: np.ufunc = np.add) -> Floats:
        """Running sums, or products, from the root to each node."""
        total = np.array(values, dtype=float)
        for stage in range(1, self.stages + 1):
            nodes = self.at(stage)
            total[nodes] = combine(total[self.parent[nodes]], total[nodes])
        return total

    def _paths(self) -> Ints:
        """The node at each stage (rows, the root first) on the way to each leaf (columns)."""
        paths = np.empty((self.stages + 1, self.scenarios), dtype=self.parent.dtype)
        paths[-1] = np.arange(len(self) - self.scenarios, len(self))
        for stage in range(self.stages, 0, -1):
            paths[stage - 1] = self.parent[paths[stage]]
        return paths

    def _label(self, node: int) -> Hashable:
        return self._labels[node] if self._labels is not None else f"n{node}" if node else "root"

    def _place(self, node: int) -> str:
        """A node as an error message names it."""
        rows = self._origin.rows
        row = f", row {rows[node]}" if rows is not None and rows[node] else ""
        return f'{self._origin.source}{row}, node "{self._label(node)}"'

    def _required(self, name: str, why: str, nodes: slice = slice(None)) -> Floats:
        """A series that must have a value at each of `nodes`."""
        if name not in self.series:
            cure = f'Add it, or rename "{close}".' if (close := nearest(name, self.series)) else "Add it."
            raise InputError(f'{self._origin.source} has no series "{name}", and {why}. {cure}')
        missing = np.isnan(self.series[name][nodes])
        if missing.any():
            node = range(len(self))[nodes][missing.argmax()]
            raise InputError(f'{self._place(node)}: "{name}" is empty, and {why}. Fill it in.')
        return self.series[name]

    def _refuse_overflow(self, names: Iterable[str]) -> None:
        """For series that were just computed, and so have a value at every node but the root."""
        for name in names:
            if not (finite := np.isfinite(self.series[name][1:])).all():
                raise overflow(f'{self._place(int(finite.argmin()) + 1)}: "{name}" is too large for a number')

    def _flow(self, name: str) -> Floats:
        """A cash flow: zero where it is empty or absent."""
        return np.nan_to_num(self.series[name]) if name in self.series else np.zeros(len(self))

    def _with(self, series: Mapping[str, Floats] | None = None, **origin: Any) -> ScenarioTree:
        """The same tree with some series, or some facts about its origin, added or replaced."""
        return self._changed(series={**self.series, **(series or {})}, _origin=replace(self._origin, **origin))

    def _changed(self, **changes: Any) -> ScenarioTree:
        """As `_of`, the caller vouches for the changes."""
        return self._of(*(changes.get(name, getattr(self, name)) for name in self.__dataclass_fields__))


def stage_starts(parent: Ints) -> list[int]:
    """Where each stage begins, and the last ends. In stage order `parent` never falls."""
    starts = [0, 1]
    while starts[-1] < len(parent):
        starts.append(int(np.searchsorted(parent, parent.dtype.type(starts[-1]))))
    return starts
