"""The kernels of one iteration, apart from the Newton system. Each runs over some tiles, of any stages.

`point` holds the variables x and the rows' multipliers. `z` holds the prices of the bounds, and is 0 exactly where a
variable is free. `given` and `totals` have the figures of each lane's tree, by band.
"""

from typing import NamedTuple

from pensionopt.arrays import Floats, Ints
from pensionopt.jit import kernel
from pensionopt.solvers.tree.lanes import add, if_positive, load, store

# No step takes a variable, or the price of its bound, below this share of its value.
KEPT = 0.03
# The steps at which their harm is measured, as 1 over their lengths.
SHORTENINGS = (1.0, 1.4, 2.0, 3.0, 5.0, 10.0, 30.0)
_RUNGS = len(SHORTENINGS)
_REGULARISATION = 1e-9
# The barrier would push a variable that costs nothing ever further out. This holds it under 1 over so much.
_DAMPING = 0.01


class Lines(NamedTuple):
    """By tile, where its variables and its rows begin in a vector. In a band of tiles, each lane has one tree."""

    variables: Ints
    rows: Ints
    band: Ints
    share: Floats


@kernel
def measure(
    lines: Lines,
    tiles: Ints,
    given: Floats,
    totals: Floats,
    point: Floats,
    z: Floats,
    right: Floats,
    residual: Floats,
    diagonal: Floats,
) -> None:
    """Fills the Newton system's diagonal, for the size of the duals that is given.

    The totals are the gap x.z, the objective's terms, what the duals say could be gained, the breaches weighted by
    their nodes' shares, and the largest breach.
    """
    for tile in tiles:
        total, share = totals[lines.band[tile]], load(lines.share, tile)
        stiffness = _REGULARISATION * share * load(given[lines.band[tile]], 0)
        gap, terms, gain, breach, worst = load(total, 0), load(total, 1), load(total, 2), load(total, 3), load(total, 4)
        for i in range(lines.variables[tile], lines.rows[tile]):
            x, price, slope = load(point, i), load(z, i), load(residual, i)
            gap += x * price
            terms += abs(x * load(right, i))
            gain += abs(x * slope) + if_positive(price, max(slope, 0.0), abs(slope))
            store(diagonal, i, if_positive(price, price / x, 0.0) + stiffness / (1.0 + abs(x)))
        for i in range(lines.rows[tile], lines.variables[tile + 1]):
            multiplier, off = abs(load(point, i)), abs(load(residual, i))
            gain += multiplier * off
            breach += share * off
            worst = max(off, worst)
            store(diagonal, i, _REGULARISATION / (share + multiplier))
        store(total, 0, gap)
        store(total, 1, terms)
        store(total, 2, gain)
        store(total, 3, breach)
        store(total, 4, worst)


@kernel
def correct(
    lines: Lines,
    tiles: Ints,
    given: Floats,
    _: Floats,
    point: Floats,
    z: Floats,
    residual: Floats,
    step: Floats,
    dz: Floats,
) -> None:
    """Turns the predictor's `step` into the corrector's right side, for the given target of each x z.

    The predictor goes its whole way, and each variable that would pass its bound stops there.
    """
    for tile in tiles:
        target = load(given[lines.band[tile]], 0)
        for i in range(lines.variables[tile], lines.rows[tile]):
            x, price = load(point, i), load(z, i)
            inverse = if_positive(price, 1.0 / x, 0.0)
            change = load(step, i) * inverse
            pull = target * inverse + price * max(change, -1.0) * min(1.0 + change, 1.0)
            store(dz, i, pull)
            store(step, i, load(residual, i) + pull - if_positive(price, _DAMPING * target, 0.0))
        for i in range(lines.rows[tile], lines.variables[tile + 1]):
            store(step, i, load(residual, i))


@kernel
def weigh_steps(
    lines: Lines, tiles: Ints, _: Floats, totals: Floats, point: Floats, z: Floats, step: Floats, dz: Floats
) -> None:
    """Completes `dz`. The totals are the harm of each of the `SHORTENINGS`, for x and then z, and their fastest falls.

    The harm is how far variables have to be held back from their bounds, for each unit of the step's length.
    """
    for tile in tiles:
        total, share = totals[lines.band[tile]], load(lines.share, tile)
        primal, dual = load(total, 2 * _RUNGS), load(total, 2 * _RUNGS + 1)
        for i in range(lines.variables[tile], lines.rows[tile]):
            x, price = load(point, i), load(z, i)
            fall = if_positive(price, -load(step, i) / x, 0.0)
            price_fall = price - load(dz, i) - price * fall
            store(dz, i, -price_fall)
            primal, dual = max(fall, primal), max(price_fall / price, dual)
            for rung in range(_RUNGS):
                room = (1.0 - KEPT) * SHORTENINGS[rung]
                add(total, rung, share * x * max(fall - room, 0.0))
                add(total, _RUNGS + rung, max(price_fall - room * price, 0.0))
        store(total, 2 * _RUNGS, primal)
        store(total, 2 * _RUNGS + 1, dual)


@kernel
def advance(
    lines: Lines, tiles: Ints, given: Floats, _: Floats, point: Floats, z: Floats, step: Floats, dz: Floats
) -> None:
    """By the given primal and dual lengths. A tree that is given 0 stays, even if its step is not a number."""
    for tile in tiles:
        primal, dual = load(given[lines.band[tile]], 0), load(given[lines.band[tile]], 1)
        for i in range(lines.variables[tile], lines.rows[tile]):
            x, price = load(point, i), load(z, i)
            moved = x + if_positive(primal, primal * load(step, i), 0.0)
            store(point, i, if_positive(price, max(moved, KEPT * x), moved))
            store(z, i, max(price + if_positive(dual, dual * load(dz, i), 0.0), KEPT * price))
        for i in range(lines.rows[tile], lines.variables[tile + 1]):
            add(point, i, if_positive(dual, dual * load(step, i), 0.0))


@kernel
def keep(lines: Lines, tiles: Ints, given: Floats, _: Floats, point: Floats, best: Floats) -> None:
    """Copies the point of each tree that is given 1."""
    for tile in tiles:
        wanted = load(given[lines.band[tile]], 0)
        for i in range(lines.variables[tile], lines.variables[tile + 1]):
            store(best, i, if_positive(wanted, load(point, i), load(best, i)))
