"""The scenario tree as users make and receive it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pensionopt.errors import InputError
from pensionopt.trees.arrays import GivenAs, PeriodYears, TreeArrays, vouched_for

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioTree(TreeArrays):
    """Make one with `from_networkx`, `from_node_table`, `from_path_table`, `read_tree` or a generator.

    Node 0 is the root. Stage follows stage, and within a stage siblings stand together in their parents' order.
    `probability` is conditional on the parent. A missing value in `series` is NaN. Arrays given to the constructor
    must already be in that order; they are copied and checked.
    """

    def __post_init__(self) -> None:
        from pensionopt.trees.structure import from_arrays

        vars(self).update(vars(from_arrays(self)))

    @classmethod
    def from_networkx(
        cls, graph: nx.DiGraph, *, returns: GivenAs | None = None, period_years: PeriodYears | None = None
    ) -> ScenarioTree:
        """Series are node attributes; the edge attribute `probability`, or `weight`, is conditional.

        `returns` and `period_years` default to the graph's attributes of those names, else to simple and 1.
        """
        from pensionopt.trees.graphs import tree_from_graph

        return scenario_tree(tree_from_graph(graph, returns, period_years))

    @classmethod
    def from_node_table(
        cls, table: pd.DataFrame, *, returns: GivenAs = "simple", period_years: PeriodYears = 1
    ) -> ScenarioTree:
        """From the columns `node`, `parent`, `probability`, and one for each series."""
        from pensionopt.trees.tables import Rows, tree_from_nodes

        return scenario_tree(tree_from_nodes(Rows.of(table, ("node", "parent")), returns, period_years))

    @classmethod
    def from_path_table(
        cls, table: pd.DataFrame, *, returns: GivenAs = "simple", period_years: PeriodYears = 1
    ) -> ScenarioTree:
        """A fan, from the columns `scenario`, `period`, optionally `probability`, and one for each series."""
        from pensionopt.trees.tables import Rows, tree_from_paths

        return scenario_tree(tree_from_paths(Rows.of(table, ("scenario",)), returns, period_years))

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

    def __repr__(self) -> str:
        return (
            f"<ScenarioTree: {len(self):,} nodes, {self.stages} stages, {self.scenarios:,} scenarios; "
            f"series {', '.join(self.series)}>"
        )


def scenario_tree(arrays: TreeArrays) -> ScenarioTree:
    """From arrays that are already checked."""
    return vouched_for(ScenarioTree, *(getattr(arrays, name) for name in arrays.__dataclass_fields__))


def as_tree(tree: ScenarioTree | nx.DiGraph) -> ScenarioTree:
    """Wherever a user gives a tree, a networkx graph will do."""
    if isinstance(tree, ScenarioTree):
        return tree
    if not hasattr(tree, "edges"):
        raise InputError(
            f"Give the tree as a ScenarioTree or a networkx DiGraph, and not as a {type(tree).__name__}. "
            "Make one with read_tree, ScenarioTree.from_node_table or a generator's generate()."
        )
    return ScenarioTree.from_networkx(tree)
