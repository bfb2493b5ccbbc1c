"""The Newton system of a standard form, laid out by stage and tile, and solved from the leaves up."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from pensionopt.arrays import Flags, Floats, Ints
from pensionopt.jit import kernel
from pensionopt.solvers.tree import sweeps
from pensionopt.solvers.tree.fronts import LARGEST_FRONT, TooWide, analyse
from pensionopt.solvers.tree.lanes import LANES
from pensionopt.solvers.tree.standard_form import StandardForm
from pensionopt.solvers.tree.tiles import tile
from pensionopt.threads import Threads, cuts

_MOST_PAIRS = 30_000_000


def lines(*shape: int) -> Floats:
    """Zeros with a last axis of lanes. Each line begins on a cache line, so that it is read in the fewest steps."""
    size = int(np.prod(shape)) * LANES
    memory = np.zeros(size + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + size].reshape(*shape, LANES)


class NewtonSystem:
    """A vector holds the variables and the rows together. `variable_at` and `row_at` say where, once it is flat."""

    def __init__(self, form: StandardForm, threads: Threads) -> None:
        owners, self._threads = form.owners, threads
        self.tiles, starts = tile(owners), np.array(owners.starts)
        stage = np.repeat(np.arange(len(self.tiles), dtype=np.int32), np.diff(starts))
        (variable_rank, variables), (row_rank, rows) = (_ranks(one, starts) for one in (owners.columns, owners.rows))
        if (variables + rows).max() > LARGEST_FRONT or variables.sum() * rows.sum() > _MOST_PAIRS:
            raise TooWide
        variable_slot = variable_rank + (variables.cumsum(dtype=np.int32) - variables)[stage][owners.columns]
        row_slot = row_rank + (rows.cumsum(dtype=np.int32) - rows)[stage][owners.rows]
        matrices = [(m.indptr.astype(np.int64), m.indices.astype(np.int32, copy=False)) for m in (form.own, form.added)]
        pattern = np.zeros((rows.sum(), variables.sum()), dtype=bool)
        for matrix in matrices:
            _mark(*matrix, row_slot, variable_slot, pattern)
        self.fronts, number = analyse(pattern, variables.tolist(), rows.tolist())

        self.first_line, node_at = self._numbered([front.own for front in self.fronts])
        self.variable_at = node_at[owners.columns] + LANES * variable_rank
        self.row_at = (node_at + LANES * variables[stage])[owners.rows] + LANES * row_rank
        first, node_at = self._numbered([len(front.left) for front in self.fronts])
        coefficients, nodes = lines(first[-1]), (owners.rows, owners.columns, node_at)
        for matrix, entries, sign in zip(
            matrices, (form.own, form.added), (form.sign, np.ones(len(form.cost))), strict=True
        ):
            _fill(*matrix, entries.data, sign, row_slot, variable_slot, number, *nodes, coefficients.ravel())
        self._prepare_sweeps([coefficients[start:stop] for start, stop in pairwise(first)])

    def vector(self, variables: Floats | Flags | float = 0.0, rows: Floats | float = 0.0) -> Floats:
        vector = lines(self.first_line[-1])
        for places, values in ((self.variable_at, variables), (self.row_at, rows)):
            if np.any(values):
                vector.ravel()[places] = values
        return vector

    def factorise(self, diagonal: Floats) -> None:
        self._up(sweeps.factorise, self._updates, diagonal)

    def solve(self, right: Floats, out: Floats) -> None:
        """`out` may be `right`."""
        self._up(sweeps.forward, self._sums, right, out)
        for stage, parts in enumerate(self._parts):
            self._threads.run(sweeps.backward, parts, *self._values[stage : stage + 2], out)

    def residual(self, vector: Floats, right: Floats, out: Floats) -> None:
        """`right`, less the system without its diagonal times `vector`."""
        for stage, parts in enumerate(self._parts[:-1]):
            self._threads.run(sweeps.hand_down, parts, *self._values[stage : stage + 2], vector)
        for stage, parts in reversed(list(enumerate(self._parts))):
            between = *self._sums[stage : stage + 2], self._values[stage]
            self._threads.run(sweeps.subtract_product, parts, *between, vector, right, out)

    def _up(self, sweep: Callable[..., None], between: Sequence[Floats], *vectors: Floats) -> None:
        for stage, parts in reversed(list(enumerate(self._parts))):
            self._threads.run(sweep, parts, *between[stage : stage + 2], *vectors)

    def _numbered(self, sizes: Sequence[int]) -> tuple[list[int], Ints]:
        """For an array with so many lines to a tile: each stage's first line, and where each node's first number is."""
        first = np.cumsum([0, *(len(tiles) * size for tiles, size in zip(self.tiles, sizes, strict=True))]).tolist()
        return first, np.concatenate(
            [
                (line + tiles.place // LANES * size) * LANES + tiles.place % LANES
                for tiles, line, size in zip(self.tiles, first, sizes, strict=False)
            ]
        )

    def _prepare_sweeps(self, coefficients: Sequence[Floats]) -> None:
        pairs = list(zip(self.fronts, self.tiles, strict=True))
        self._updates, self._sums, self._values = (
            [lines(len(self.tiles[0]), 0), *(lines(len(tiles), len(getattr(front, name))) for front, tiles in pairs)]
            for name in ("updated", "shared", "shared")
        )
        self._parts: list[list[tuple[Any, ...]]] = []
        for (front, tiles), line, own in zip(pairs, self.first_line, coefficients, strict=False):
            factors = lines(len(tiles), front.column[front.own])
            own = own.reshape(len(tiles), len(front.left), LANES)
            stage = sweeps.Stage(line, tiles.parent_tile, tiles.parent_lane, own, factors)
            # Two threads must not add to one parent.
            starts = np.searchsorted(tiles.parent_tile, tiles.parent_tile[cuts(len(tiles), factors.size / 2)[:-1]])
            room = len(front.member) + 2 * len(front.entry)
            parts = pairwise(np.unique([*starts, len(tiles)]))
            self._parts.append([(front, stage, np.arange(*part), lines(room)) for part in parts])


def _ranks(nodes: Ints, starts: Ints) -> tuple[Ints, Ints]:
    """Each item's place among its node's, and by stage the most that a node has."""
    rank, count = np.empty(len(nodes), dtype=np.int32), np.zeros(starts[-1], dtype=np.int32)
    _count(nodes, rank, count)
    return rank, np.maximum.reduceat(count, starts[:-1])


@kernel
def _count(nodes: Ints, rank: Ints, count: Ints) -> None:
    for i, node in enumerate(nodes):
        rank[i] = count[node]
        count[node] += 1


@kernel
def _mark(ends: Ints, columns: Ints, row_slot: Ints, variable_slot: Ints, pattern: Flags) -> None:
    for row in range(len(ends) - 1):
        for i in range(ends[row], ends[row + 1]):
            pattern[row_slot[row], variable_slot[columns[i]]] = True


@kernel
def _fill(
    ends: Ints,
    columns: Ints,
    entries: Floats,
    sign: Floats,
    row_slot: Ints,
    variable_slot: Ints,
    number: Ints,
    row_node: Ints,
    column_node: Ints,
    node_at: Ints,
    coefficients: Floats,
) -> None:
    """A coefficient is kept by the later of its row's node and its column's."""
    for row in range(len(ends) - 1):
        for i in range(ends[row], ends[row + 1]):
            column = columns[i]
            first = node_at[max(row_node[row], column_node[column])]
            coefficients[first + LANES * number[row_slot[row], variable_slot[column]]] = entries[i] * sign[column]
