"""The kernels of the Newton system. Each runs over some tiles of one stage, and passes numbers to the next stage.

The system is [[D, A'], [A, -E]], with D and E diagonal and positive. A vector has a line of lanes for each of a tile's
own members. Between two stages, numbers pass through an array by the parents' tile and the children's border.
"""

from typing import NamedTuple

from pensionopt.arrays import Floats, Ints
from pensionopt.jit import inner, kernel
from pensionopt.solvers.tree.fronts import Front
from pensionopt.solvers.tree.lanes import LANES, add, load, store

# Cancellation leaves nothing of a pivot below this share of what its diagonal held.
_ROUNDING = 1e-15


class Stage(NamedTuple):
    """Its members begin at `line` of a vector. `factors` has 1 over each pivot, and the column below it."""

    line: int
    parent_tile: Ints
    parent_lane: Ints
    coefficients: Floats
    factors: Floats


@inner
def _same_lanes(stage: Stage, tile: int) -> bool:
    moved = 0
    for lane in range(LANES):
        moved |= stage.parent_lane[tile, lane] ^ lane
    return moved == 0


@inner
def _from_parents(stage: Stage, tile: int, above: Floats, work: Floats, first: int) -> None:
    given, lanes = above[stage.parent_tile[tile]], stage.parent_lane[tile]
    if _same_lanes(stage, tile):
        for i in range(len(given)):
            store(work, first + i, load(given, i))
    else:
        for i in range(len(given)):
            for lane in range(LANES):
                work[first + i, lane] = given[i, lanes[lane]]


@inner
def _add_to_parents(stage: Stage, tile: int, above: Floats, work: Floats, first: int) -> None:
    total, lanes = above[stage.parent_tile[tile]], stage.parent_lane[tile]
    if _same_lanes(stage, tile):
        for i in range(len(total)):
            add(total, i, load(work, first + i))
    else:
        for i in range(len(total)):
            for lane in range(LANES):
                total[i, lanes[lane]] += work[first + i, lane]


@inner
def _collect(below: Floats, places: Ints, work: Floats) -> None:
    """Take what the children have added up, and clear it for the next sweep."""
    for i in range(len(places)):
        add(work, places[i], load(below, i))
        store(below, i, 0.0)


@inner
def _begin(front: Front, vector: Floats, line: int, work: Floats) -> None:
    for i in range(front.own):
        store(work, i, load(vector, line + i))
    for i in range(front.own, len(front.entry)):
        store(work, i, 0.0)


@kernel
def factorise(
    front: Front, stage: Stage, tiles: Ints, work: Floats, above: Floats, below: Floats, diagonal: Floats
) -> None:
    """L D L' of each front, from the leaves up. `diagonal` holds D and E."""
    column, member, entry, floors = front.column, front.member, front.entry, len(front.member)
    for tile in tiles:
        line, coefficients, factors = stage.line + tile * front.own, stage.coefficients[tile], stage.factors[tile]
        for i in range(len(member)):
            store(work, i, 0.0)
        for i in range(len(front.left)):
            store(work, entry[front.left[i], front.right[i]], load(coefficients, i))
        _collect(below[tile], front.updated, work)
        for phase in range(len(front.phases) - 1):
            first, last, sign = front.phases[phase], front.phases[phase + 1], -1.0 if phase % 2 else 1.0
            for j in range(first, last):
                floor = load(diagonal, line + member[column[j]]) + _ROUNDING * abs(load(work, column[j]))
                add(work, column[j], sign * floor)
                store(work, floors + j, floor)
            for j in range(first, last):
                inverse = sign / max(sign * load(work, column[j]), load(work, floors + j))
                store(factors, column[j], inverse)
                for a in range(column[j] + 1, column[j + 1]):
                    factor, targets = load(work, a) * inverse, entry[member[a]]
                    store(factors, a, factor)
                    for b in range(a, column[j + 1]):
                        add(work, targets[member[b]], -factor * load(work, b))
        _add_to_parents(stage, tile, above, work, column[front.own])


@kernel
def forward(
    front: Front, stage: Stage, tiles: Ints, work: Floats, above: Floats, below: Floats, right: Floats, out: Floats
) -> None:
    """The first half of a solve, from the leaves up."""
    column, member = front.column, front.member
    for tile in tiles:
        line, factors = stage.line + tile * front.own, stage.factors[tile]
        _begin(front, right, line, work)
        _collect(below[tile], front.shared, work)
        for j in range(front.own):
            value = load(work, member[column[j]])
            store(out, line + member[column[j]], value * load(factors, column[j]))
            for a in range(column[j] + 1, column[j + 1]):
                add(work, member[a], -value * load(factors, a))
        _add_to_parents(stage, tile, above, work, front.own)


@kernel
def backward(front: Front, stage: Stage, tiles: Ints, work: Floats, above: Floats, below: Floats, out: Floats) -> None:
    """The second half, from the root down."""
    column, member = front.column, front.member
    for tile in range(tiles[-1], tiles[0] - 1, -1):  # the factors are read backwards, and memory likes one direction
        line, factors = stage.line + tile * front.own, stage.factors[tile]
        _from_parents(stage, tile, above, work, front.own)
        for j in range(front.own - 1, -1, -1):
            pivot = member[column[j]]
            value = load(out, line + pivot)
            for a in range(column[j] + 1, column[j + 1]):
                value -= load(factors, a) * load(work, member[a])
            store(work, pivot, value)
            store(out, line + pivot, value)
        for i in range(len(front.shared)):
            store(below[tile], i, load(work, front.shared[i]))


@kernel
def hand_down(
    front: Front, stage: Stage, tiles: Ints, work: Floats, above: Floats, below: Floats, vector: Floats
) -> None:
    """Give the children a vector's values on their border."""
    for tile in tiles:
        _begin(front, vector, stage.line + tile * front.own, work)
        _from_parents(stage, tile, above, work, front.own)
        for i in range(len(front.shared)):
            store(below[tile], i, load(work, front.shared[i]))


@kernel
def subtract_product(
    front: Front,
    stage: Stage,
    tiles: Ints,
    work: Floats,
    above: Floats,
    below: Floats,
    handed_down: Floats,
    vector: Floats,
    right: Floats,
    out: Floats,
) -> None:
    """`right` less [[0, A'], [A, 0]] times `vector`, from the leaves up."""
    values = work[len(front.entry) :]
    for tile in tiles:
        line, coefficients = stage.line + tile * front.own, stage.coefficients[tile]
        _begin(front, vector, line, values)
        _from_parents(stage, tile, handed_down, values, front.own)
        _begin(front, right, line, work)
        _collect(below[tile], front.shared, work)
        for i in range(len(front.left)):
            coefficient = -load(coefficients, i)
            add(work, front.left[i], coefficient * load(values, front.right[i]))
            add(work, front.right[i], coefficient * load(values, front.left[i]))
        for i in range(front.own):
            store(out, line + i, load(work, i))
        _add_to_parents(stage, tile, above, work, front.own)
