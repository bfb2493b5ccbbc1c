"""Between figures by tree and figures by lane, so that each tree of a forest takes steps of its own."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from pensionopt.arrays import Flags, Floats
from pensionopt.solvers.tree.lanes import LANES
from pensionopt.solvers.tree.newton import NewtonSystem
from pensionopt.solvers.tree.updates import Lines
from pensionopt.threads import Threads, cuts


class Bands:
    def __init__(self, system: NewtonSystem, trees: int, threads: Threads) -> None:
        counts = [len(tiles) for tiles in system.tiles]
        first = np.append(0, np.repeat([front.own for front in system.fronts], counts).cumsum())
        rows = first[:-1] + np.repeat([front.variables for front in system.fronts], counts)
        tree = np.concatenate([tiles.tree for tiles in system.tiles])
        starts = np.unique([0, *np.searchsorted(first[:-1], cuts(first[-1], LANES * first[-1])), len(tree)])
        begins = np.append(True, (tree[1:] != tree[:-1]).any(axis=1))
        begins[starts[:-1]] = True  # two threads must not add to one band
        lines = Lines(first, rows, begins.cumsum() - 1, np.concatenate([tiles.share for tiles in system.tiles]))
        self._parts = [(lines, np.arange(*part)) for part in pairwise(starts)]
        self._tree, self._threads = tree[begins], threads
        lanes = np.arange(self._tree.size)
        self._sum = sparse.csr_array((np.ones(len(lanes)), (self._tree.ravel(), lanes)), shape=(trees, len(lanes)))

    def run(
        self,
        kernel: Callable[..., None],
        *vectors: Floats,
        given: Sequence[Floats | Flags] = (),
        sums: int = 0,
        maxima: int = 0,
    ) -> Floats:
        """Run a kernel of `updates`. What is given and what is returned are both by figure and tree."""
        bands, trees = len(self._tree), self._sum.shape[0]
        by_lane = np.empty((bands, len(given), LANES))
        for figure, values in enumerate(given):
            by_lane[:, figure] = values[self._tree]
        totals = np.zeros((bands, sums + maxima, LANES))
        self._threads.run(kernel, self._parts, by_lane, totals, *vectors)
        found = np.zeros((sums + maxima, trees))
        if sums:
            found[:sums] = (self._sum @ totals[:, :sums].transpose(0, 2, 1).reshape(-1, sums)).T
        for figure in range(sums, sums + maxima):
            np.maximum.at(found[figure], self._tree.ravel(), totals[:, figure].ravel())
        return found
