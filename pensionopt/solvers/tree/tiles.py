"""Grouping the nodes of each stage into tiles, which the kernels work on as one."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pensionopt.arrays import Floats, Ints
from pensionopt.solvers.owners import Owners
from pensionopt.solvers.tree.lanes import LANES


@dataclass(frozen=True, eq=False)
class Tiles:
    """One stage's. All the nodes of a tile have their parents in one tile of the stage before.

    `place` is each node's tile times LANES, plus its lane. The other arrays are by tile, or by tile and lane. A lane
    with no node in it holds only zeros. `share` is what a node's probability would be if all siblings were equal.
    """

    place: Ints
    parent_tile: Ints
    parent_lane: Ints
    tree: Ints
    share: Floats

    def __len__(self) -> int:
        return len(self.parent_tile)


def tile(owners: Owners) -> list[Tiles]:
    """By stage. Where families are of one size, each node gets its parent's lane, so that no number changes lanes."""
    count = -(-owners.trees // LANES)
    tree = np.minimum(np.arange(count * LANES), owners.trees - 1).reshape(count, LANES)
    stages = [Tiles(np.arange(owners.trees), np.arange(count), _in_order(count), tree, np.ones((count, LANES)))]
    for before, (start, stop) in zip(owners.starts, pairwise(owners.starts[1:]), strict=False):
        stages.append(_children(stages[-1], owners.parent[start:stop] - before))
    return stages


def _children(above: Tiles, parent: Ints) -> Tiles:
    siblings = np.bincount(parent, minlength=len(above.place))
    rank = np.arange(len(parent)) - (siblings.cumsum() - siblings)[parent]
    parent_tile, parent_lane = np.divmod(above.place[parent], LANES)
    order = np.argsort((parent_tile * siblings.max() + rank) * LANES + parent_lane, kind="stable")
    nodes = np.bincount(parent_tile, minlength=len(above))
    tiles = -(-nodes // LANES)
    padding = tiles * LANES - nodes
    place = np.empty(len(parent), dtype=np.intp)
    place[order] = np.arange(len(parent)) + np.repeat(padding.cumsum() - padding, nodes)
    tile_above, lane_above = np.repeat(np.arange(len(above)), tiles), _in_order(tiles.sum())
    lane_above.ravel()[place] = parent_lane
    place_above = LANES * tile_above[:, None] + lane_above
    share = above.share.ravel()[place_above]
    share.ravel()[place] /= siblings[parent]
    return Tiles(place, tile_above, lane_above, above.tree.ravel()[place_above], share)


def _in_order(tiles: int) -> Ints:
    return np.tile(np.arange(LANES, dtype=np.uint8), (tiles, 1))
