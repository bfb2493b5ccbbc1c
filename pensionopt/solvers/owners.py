"""Which node of a scenario tree owns each column and each row of a program."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from pensionopt.arrays import Ints, roots, stage_starts


@dataclass(frozen=True, eq=False)
class Owners:
    """A row holds only columns of its node, of that node's ancestors, and of its descendants.

    The nodes are in stage order. Several roots make a forest, whose trees are programs that share nothing.
    """

    parent: Ints
    columns: Ints
    rows: Ints

    @classmethod
    def one_node(cls, rows: int, columns: int) -> Self:
        return cls(np.array([-1]), np.zeros(columns, dtype=np.int32), np.zeros(rows, dtype=np.int32))

    @classmethod
    def fitted(cls, parent: Ints, columns: Ints, rows: Ints, matrix: sparse.csr_array) -> Self:
        """For a model that may have been changed, with -1 for what is new in it.

        A new column goes to the root, and a new row to the last node that it holds a column of. Then each row moves up
        until it is in line with all its columns.
        """
        entries, columns, found = matrix.tocoo(), np.maximum(columns, 0), np.maximum(rows, 0)
        nodes, new = columns[entries.col], rows[entries.row] < 0
        np.maximum.at(found, entries.row[new], nodes[new])
        mine, theirs = nodes.copy(), (held := found[entries.row]).copy()
        while len(apart := np.flatnonzero(mine != theirs)):
            later = mine[apart] > theirs[apart]
            for climbing, at in ((mine, apart[later]), (theirs, apart[~later])):
                climbing[at] = parent[climbing[at]]
        aside = (mine != nodes) & (mine != held)  # both had to climb to meet
        np.minimum.at(found, entries.row[aside], mine[aside])
        return cls(parent, columns, found)

    @cached_property
    def starts(self) -> list[int]:
        return stage_starts(self.parent)

    @property
    def trees(self) -> int:
        return self.starts[1]

    @cached_property
    def root(self) -> Ints:
        """By node."""
        return roots(self.parent)

    @cached_property
    def column_trees(self) -> Ints:
        return self.root[self.columns]

    @cached_property
    def row_trees(self) -> Ints:
        return self.root[self.rows]

    def part(self, trees: Ints) -> tuple[Self, Ints, Ints]:
        """The owners within some trees, given in rising order, and the numbers of those trees' columns and rows."""
        nodes, columns, rows = (np.sort(index[trees].indices) for index in self._by_tree)
        parent = np.where(self.parent[nodes] < 0, -1, np.searchsorted(nodes, self.parent[nodes]))
        owners = (np.searchsorted(nodes, one).astype(np.int32) for one in (self.columns[columns], self.rows[rows]))
        return type(self)(parent, *owners), columns, rows

    @cached_property
    def _by_tree(self) -> list[sparse.csr_array]:
        """So that taking one tree out takes no time for the others."""
        return [
            sparse.csr_array((np.ones(len(tree), dtype=bool), (tree, np.arange(len(tree)))), (self.trees, len(tree)))
            for tree in (self.root, self.column_trees, self.row_trees)
        ]

    def with_rows(self, owners: Ints) -> Self:
        return replace(self, rows=np.concatenate([self.rows, owners], dtype=np.int32))
