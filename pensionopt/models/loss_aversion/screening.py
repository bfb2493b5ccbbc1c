"""Cheap looks over all the allowed weights, unsmoothed, which say where a local solver should start."""

import math

import numpy as np

from pensionopt.arrays import Floats, Ints
from pensionopt.modelling.multistart import best_apart
from pensionopt.models.loss_aversion.mixes import Mixes
from pensionopt.models.loss_aversion.plan import PensionPlan
from pensionopt.models.loss_aversion.policies import ByNode

# The rewards that one screening may work out.
_BUDGET = 8_000_000
_LINEAGES, _ROUNDS = 48, 24


def screen_nodes(policy: ByNode, mixes: Mixes, count: int) -> list[Floats]:
    """The best policies by dynamic programming, for up to `count` first decisions that lie apart."""
    side = min(max(8, math.isqrt(_BUDGET // len(policy.plan.tree))), 600)
    skew = 1 if mixes.most_corners <= 2 else 3
    table = _ValueTable(policy, mixes.spread(max(side * skew, mixes.most_corners)), max(8, side // skew))
    return [table.follow(first) for first in best_apart(table.first_values, table.mixes[0], count)]


class _ValueTable:
    """The assets are a node's whole state, so its best future is tabulated on a grid of those that it can have."""

    def __init__(self, policy: ByNode, mixes: Floats, points: int) -> None:
        self.policy, self.mixes = policy, mixes
        plan, tree = policy.plan, policy.plan.tree
        # Under each mix a node's assets are `scale` times those at the last decision, plus `shift`.
        self._scale, self._shift = np.ones((len(tree), mixes.shape[1])), np.zeros((len(tree), mixes.shape[1]))
        self._held = policy.in_force[np.maximum(tree.parent, 0)]
        self._ends = np.full((len(mixes), 2), plan.opening, dtype=float)
        for stage in range(1, tree.stages + 1):
            nodes = tree.at(stage)
            parent, held = tree.parent[nodes], self._held[nodes]
            growth = np.exp(np.einsum("nka,na->nk", mixes[held], plan.returns[nodes]))
            anew = policy.decides[parent, None]
            self._scale[nodes] = np.where(anew, 1, self._scale[parent]) * growth
            self._shift[nodes] = (np.where(anew, 0, self._shift[parent]) + plan.contribution[parent, None]) * growth
            self._shift[nodes] -= plan.benefit[nodes, None]
            reach = self._assets(nodes, self._ends)[policy.decides[nodes]]
            rows = policy.in_force[nodes][policy.decides[nodes]]
            self._ends[rows, 0], self._ends[rows, 1] = reach.min(axis=(1, 2)), reach.max(axis=(1, 2))
        self._best = np.zeros((len(mixes), points))
        grid = np.linspace(self._ends[:, 0], self._ends[:, 1], points, axis=1)
        self.first_values = self._sweep(grid, tabulate=True)[0]

    def follow(self, first: int) -> Floats:
        """The best mix at each later decision, for the very assets that it comes to have."""
        policy, rows = self.policy, np.arange(len(self.mixes))
        picks = np.full(len(rows), first)
        for _ in np.unique(policy.plan.tree.stage[policy.nodes[1:]]):
            assets = policy.play(self.mixes[rows, picks]).assets[policy.nodes]
            picks[1:] = self._sweep(assets[:, None])[1:].argmax(axis=1)
        return self.mixes[rows, picks]

    def _assets(self, nodes: slice, grid: Floats) -> Floats:
        """By node, point of the last decision's grid, and mix."""
        return grid[self._held[nodes], :, None] * self._scale[nodes, None] + self._shift[nodes, None]

    def _sweep(self, grid: Floats, tabulate: bool = False) -> Floats:
        """Back from the leaves: each decision's value under each mix, at the first point of its grid."""
        policy, plan, tree = self.policy, self.policy.plan, self.policy.plan.tree
        values, later = np.zeros(self.mixes.shape[:2]), np.zeros(())
        for stage in range(tree.stages, 0, -1):
            nodes, before = tree.at(stage), tree.at(stage - 1)
            assets, decides = self._assets(nodes, grid), policy.decides[nodes]
            if decides.any():
                later[decides] = self._look_up(policy.in_force[nodes][decides], assets[decides])
            total = plan.reward.exact(assets - plan.liability[nodes, None, None], stage) + later
            total *= tree.probability[nodes, None, None]
            later = np.add.reduceat(total, np.flatnonzero(np.diff(tree.parent[nodes], prepend=-1)))
            rows, decided = policy.in_force[before][policy.decides[before]], later[policy.decides[before]]
            values[rows] = decided[:, 0]
            if tabulate:
                self._best[rows] = decided.max(axis=2)
        return values

    def _look_up(self, rows: Ints, assets: Floats) -> Floats:
        rows, steps = rows[:, None, None], self._best.shape[1] - 1
        low, high = self._ends[rows, 0], self._ends[rows, 1]
        place = np.clip((assets - low) / np.where(high > low, high - low, 1) * steps, 0, steps)
        below = np.minimum(place.astype(int), steps - 1)
        left, right = self._best[rows, below], self._best[rows, below + 1]
        return left + (place - below) * (right - left)


def screen_glide_paths(plan: PensionPlan, mixes: Mixes, count: int) -> list[Floats]:
    """Up to `count` good glide paths that lie apart: the best of a wide sample, each then bettered by trial."""
    random, periods = mixes.random, np.arange(plan.tree.stages)
    tries = min(_BUDGET // len(plan.tree), 200_000)
    spread = mixes.spread(max(400, 4 * mixes.most_corners))

    def drawn(*shape: int) -> Floats:
        # The best paths keep to a corner in many periods.
        choice = np.where(random.random((*shape, len(periods))) < 0.4, mixes.most_corners, spread.shape[1])
        return spread[periods, random.integers(choice)]

    sample = drawn(tries // 4)
    values = _glide_values(plan, sample)
    kept = best_apart(values, sample, _LINEAGES)
    paths, values, lineages = sample[kept], values[kept], np.arange(len(kept))
    shape = len(kept), max(1, 3 * tries // (4 * _ROUNDS * len(kept)))
    for _ in range(_ROUNDS):
        moves = random.random((*shape, len(periods), 1)) < max(0.25, 1.5 / len(periods))
        steps = moves * np.minimum(1, 10 ** random.uniform(-2.5, 0.5, moves.shape))
        trials = paths[:, None] + steps * (drawn(*shape) - paths[:, None])
        found = _glide_values(plan, trials.reshape(-1, *paths.shape[1:])).reshape(shape)
        best = found.argmax(axis=1)
        better = found[lineages, best] > values
        paths[better], values[better] = trials[lineages, best][better], found[lineages, best][better]
    return list(paths[best_apart(values, paths, count)])


def _glide_values(plan: PensionPlan, paths: Floats) -> Floats:
    tree, assets, total = plan.tree, np.full((1, 1), plan.opening), np.zeros(len(paths))
    for stage in range(1, tree.stages + 1):
        nodes, before = tree.at(stage), tree.at(stage - 1)
        invested = (assets + plan.contribution[before, None])[tree.parent[nodes] - before.start]
        assets = invested * np.exp(plan.returns[nodes] @ paths[:, stage - 1].T) - plan.benefit[nodes, None]
        total += tree.path_probability[nodes] @ plan.reward.exact(assets - plan.liability[nodes, None], stage)
    return total
