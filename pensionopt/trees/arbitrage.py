"""The arbitrage check, for all nodes at once.

A node is free of arbitrage exactly when strictly positive prices exist for its children under which every trade is
worth nothing. Newton's method on the sum of exp(-gain) finds such prices, or else a trade that cannot lose, for nearly
every node in a few batched steps. The few that it leaves undecided go to one linear program together.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pensionopt import progress
from pensionopt.arrays import Flags, Floats, Ints
from pensionopt.errors import SolverError
from pensionopt.names import listing
from pensionopt.solvers.driver import solve_program
from pensionopt.solvers.program import Program
from pensionopt.threads import by_parts
from pensionopt.trees.arrays import TreeArrays
from pensionopt.trees.returns import gross_returns

_NOISE = 1e-10
_NEWTON_STEPS = 25


@dataclass(frozen=True)
class Arbitrage:
    """The nodes that offer an arbitrage, and at the first a trade that costs nothing and cannot lose."""

    nodes: Ints
    place: str
    trade: dict[str, float]
    least_gain: float
    most_gain: float

    def __str__(self) -> str:
        def side(sign: int) -> str:
            return listing(f"{abs(size):.4g} of {name}" for name, size in self.trade.items() if sign * size > 1e-9)

        others = f" In all, {len(self.nodes):,} nodes offer one." if len(self.nodes) > 1 else ""
        return (
            f"There is an arbitrage in {self.place}: buying {side(1)} and selling {side(-1)} costs nothing, "
            f"never loses, and gains from {self.least_gain:.3g} to {self.most_gain:.3g}.{others}"
        )


def find_arbitrage(tree: TreeArrays, assets: Sequence[str], cash: Floats | None = None) -> Arbitrage | None:
    """Look for arbitrage among the assets and, if its gross return at each node is given, cash.

    Without cash, a node with one child is passed over: its future is known, so no model trades on it.
    """
    counts = tree.child_count
    parents = np.flatnonzero(counts > (1 if cash is None else 0))
    names = list(assets) if cash is None else [*assets, "cash" if "cash" not in assets else "the cash account"]
    if len(names) < 2 or not len(parents):
        return None
    first_child = np.searchsorted(tree.parent, parents)
    found: list[tuple[Ints, Floats, Floats]] = []
    with progress.step("Checking for arbitrage"):
        for count in np.unique(counts[parents]):
            alike = counts[parents] == count
            children = first_child[alike, None] + np.arange(count)
            gross = gross_returns(tree, assets, children.ravel()).reshape(*children.shape, -1)
            excess: Floats = gross[..., :-1] - gross[..., -1:] if cash is None else gross - cash[children][..., None]
            offers, trades = arbitrage_trades(excess)
            if offers.any():
                first = int(offers.argmax())
                found.append((parents[alike][offers], trades[first], excess[first]))
    if not found:
        return None
    nodes, trade, excess = min(found, key=lambda item: item[0][0])
    full = np.append(trade, -trade.sum())
    size = np.abs(full).max()
    gains = np.maximum(excess @ trade / size, 0).round(12)
    everywhere = np.sort(np.concatenate([item[0] for item in found]))
    positions = dict(zip(names, (full / size).tolist(), strict=True))
    return Arbitrage(everywhere, tree.place(nodes[0]), positions, gains.min(), gains.max())


def arbitrage_trades(excess: Floats) -> tuple[Flags, Floats]:
    """For excess returns by node, child and asset: which nodes offer an arbitrage, and a trade at each that does."""
    offers, position, prices, basis, to_trade = by_parts(_in_own_directions, excess)
    if len(undecided := np.flatnonzero(~offers & np.isnan(prices[:, 0]))):
        offers[undecided], position[undecided] = _by_linear_program(basis[undecided])
    return offers, np.einsum("nk,nka->na", position, to_trade)


def state_prices(excess: Floats) -> Floats:
    """By node and child, positive weights that sum to 1 and make each mean excess return 0. NaN if none are found."""
    (prices,) = by_parts(lambda part: _in_own_directions(part)[2:3], excess)
    return prices / prices.sum(axis=1, keepdims=True)


def _in_own_directions(excess: Floats) -> tuple[Any, ...]:
    """What Newton's method finds, the orthonormal payoffs that it works in, and the trade that gives each of those."""
    basis, to_trade = _directions(excess)
    return *_by_newtons_method(basis), basis, to_trade


def _directions(excess: Floats) -> tuple[Floats, Floats]:
    """The answers are the same in any orthonormal basis, and Cholesky's is the cheapest where it can be trusted."""
    if excess.shape[1] >= excess.shape[2]:
        with suppress(np.linalg.LinAlgError):
            to_trade = np.linalg.inv(np.linalg.cholesky(excess.mT @ excess))
            basis = excess @ to_trade.mT
            if (
                np.abs(basis.mT @ basis - np.eye(excess.shape[2])).max() < 1e-10
                and np.abs(to_trade).max() < 1e-3 / _NOISE
            ):
                return basis, to_trade
    basis, sizes, rotation = np.linalg.svd(excess, full_matrices=False)
    real = sizes > _NOISE  # an asset that copies others adds no direction
    return basis * real[:, None, :], rotation * (real / np.where(real, sizes, 1))[..., None]


def _by_newtons_method(basis: Floats) -> tuple[Flags, Floats, Floats]:
    """Which nodes surely offer an arbitrage, the trades, and the prices at those which surely do not."""
    nodes, children, directions = basis.shape
    position, found = np.zeros((nodes, directions)), np.full((nodes, children), np.nan)
    offers, undecided, payoffs = np.zeros(nodes, dtype=bool), np.arange(nodes), basis
    for _ in range(_NEWTON_STEPS):
        gains = (payoffs @ position[undecided, :, None])[..., 0]
        least = gains.min(axis=1, keepdims=True)
        prices = np.exp(least - gains)
        worth = (prices[:, None] @ payoffs).mT
        exact = prices - (payoffs @ worth)[..., 0]
        fair = exact.min(axis=1) > 1e-8
        sure = ~fair & (least[:, 0] > 1e-9)
        offers[undecided[sure]], found[undecided[fair]] = True, exact[fair]
        going = ~fair & ~sure
        undecided, payoffs, prices, worth = undecided[going], payoffs[going], prices[going], worth[going]
        if not len(undecided):
            break
        curvature = (payoffs * prices[..., None]).mT @ payoffs + 1e-12 * np.eye(directions)
        step = np.linalg.solve(curvature, worth)
        overshoot = np.maximum(1, -(payoffs @ step).min(axis=1) / 2)
        position[undecided] += step[..., 0] / overshoot
    return offers, position, found


def _by_linear_program(payoffs: Floats) -> tuple[Flags, Floats]:
    """Maximise the total gain, each gain between 0 and 1. A node's total is then 0, or at least 1."""
    nodes, children, directions = payoffs.shape
    blocks = sparse.bsr_array(
        (payoffs, np.arange(nodes), np.arange(nodes + 1)), shape=(nodes * children, nodes * directions)
    )
    reach = np.full(nodes * directions, np.sqrt(children))
    program = Program(
        -payoffs.sum(axis=1).ravel(),
        blocks.tocsr(),
        np.zeros(nodes * children),
        np.ones(nodes * children),
        -reach,
        reach,
    )
    outcome = solve_program(program, "highs")
    if outcome.x is None:
        raise SolverError(f"The arbitrage check failed ({outcome.detail}). Look for returns of extreme size.")
    position = outcome.x.reshape(nodes, directions)
    return np.einsum("nca,na->n", payoffs, position) > 0.5, position
