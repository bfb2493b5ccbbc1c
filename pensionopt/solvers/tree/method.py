"""Mehrotra's predictor and corrector, with steps that pass the few variables which would block them.

Among a million variables, some always stand in the way of the usual step. This one holds each of those back by itself,
and is as long as it can be while the infeasibility so made stays a part of the gap.
"""

from dataclasses import dataclass

import numpy as np

from pensionopt.arrays import Flags, Floats
from pensionopt.solvers.tree import updates
from pensionopt.solvers.tree.bands import Bands
from pensionopt.solvers.tree.newton import NewtonSystem
from pensionopt.solvers.tree.separable import Separable
from pensionopt.solvers.tree.standard_form import StandardForm
from pensionopt.threads import Threads

# Each tree's costs are scaled to add up to 1, and its variables are about 1 already. The rest is in those units.
_FIRST_VALUE, _FIRST_PRICES = 0.3, 10.0
_CENTRING, _HARM_ALLOWED = 0.08, 0.3
# An objective with smaller terms than this is taken to be 0.
_LEAST_TERMS = 1e-7
# A tree that can get no further is handed in for checking if its error is under this.
_NEARLY = 1e-6
# For how many iterations a tree may fail to halve its error, and by how much that may rise.
_PATIENCE, _PATIENCE_WHEN_NEARLY, _DIVERGED = 20, 5, 1e6


@dataclass
class Progress:
    """By tree. `error` is the least so far. `mark` is the distance from an optimum, when it was last halved."""

    error: Floats
    mark: Floats
    waited: Floats
    going: Flags

    def note(self, error: Floats, distance: Floats, tolerance: float) -> Flags:
        """Returns the trees whose point is their best yet, and good enough to keep."""
        better, halved = self.going & (error < self.error), distance < self.mark / 2
        self.error[better], self.mark[halved] = error[better], distance[halved]
        self.waited = np.where(halved, 0, self.waited + 1)
        patient = self.waited < np.where(self.error < _NEARLY, _PATIENCE_WHEN_NEARLY, _PATIENCE)
        self.going &= (self.error > tolerance) & patient & (distance < _DIVERGED * np.maximum(self.mark, _NEARLY))
        return better & (error < _NEARLY)


class InteriorPoint:
    """Call `measure`, and then `step` for as long as some tree is `going`."""

    def __init__(
        self, form: StandardForm, curved: Separable | None, start: Floats, tolerance: float, threads: Threads
    ) -> None:
        self._form, self._curved, self._tolerance = form, curved, tolerance
        self._system = system = NewtonSystem(form, threads)
        trees, self._tree = form.owners.trees, form.owners.column_trees
        self._bands = Bands(system, trees, threads)
        self.progress = Progress(
            np.full(trees, np.inf), np.full(trees, np.inf), np.zeros(trees), np.ones(trees, dtype=bool)
        )

        x, cost = _FIRST_VALUE * form.bounded, form.cost.copy()
        if curved:
            x[curved.columns] = curved.start(start, _FIRST_VALUE)
            cost[curved.columns] += curved.slope
        self._scale = np.bincount(self._tree, np.abs(cost), trees).astype(float)
        self._scale[self._scale == 0] = 1
        self._pairs = np.maximum(np.bincount(self._tree, form.bounded, trees), 1)
        cost /= self._scale[self._tree]
        self._point = system.vector(x)
        self._z = system.vector(form.bounded * ((_FIRST_PRICES / self._pairs)[self._tree] + np.abs(cost)))
        self._right = system.vector(-cost, form.right)
        self._residual, self._diagonal, self._step, self._dz, self._best = (system.vector() for _ in range(5))
        self._gap, self._size = np.ones((2, trees))

    def measure(self) -> None:
        self._system.residual(self._point, self._right, self._residual)
        vectors = self._point, self._z, self._right, self._residual, self._diagonal
        self._gap, terms, gain, breach, worst = self._bands.run(
            updates.measure, *vectors, given=[np.minimum(1, 10 * self._size)], sums=4, maxima=1
        )
        self._size = np.maximum(terms, _LEAST_TERMS)
        error = np.maximum(np.maximum(self._gap, gain) / self._size, worst)
        if (best := self.progress.note(error, self._gap + gain + breach, self._tolerance)).any():
            self._bands.run(updates.keep, self._point, self._best, given=[best])

    def step(self) -> None:
        system, bands, point, z = self._system, self._bands, self._point, self._z
        if curved := self._curved:
            at, scale = system.variable_at[curved.columns], self._scale[self._tree[curved.columns]]
            self._diagonal.ravel()[at] += curved.curvature / scale
        system.factorise(self._diagonal)
        system.solve(self._residual, self._step)
        enough = self._tolerance * self._size
        target = np.maximum(_CENTRING * self._gap, 0.1 * enough) / self._pairs
        bands.run(updates.correct, point, z, self._residual, self._step, self._dz, given=[target])
        system.solve(self._step, self._step)
        found = bands.run(
            updates.weigh_steps, point, z, self._step, self._dz, sums=2 * len(updates.SHORTENINGS), maxima=2
        )
        # Once the gap is closed, only the infeasibility is left to remove, and no more of it may be made.
        allowed = _HARM_ALLOWED * self._gap * (self._gap > enough)
        harms = np.split(found[:-2], 2)
        lengths = [
            _longest(harm, fall, allowed) * self.progress.going for harm, fall in zip(harms, found[-2:], strict=True)
        ]
        bands.run(updates.advance, point, z, self._step, self._dz, given=lengths)
        if curved:
            point.ravel()[at] = curved.move(point.ravel()[at])
            self._right.ravel()[at] = -(self._form.cost[curved.columns] + curved.slope) / scale

    @property
    def solved(self) -> Flags:
        """By tree."""
        return self.progress.error < _NEARLY

    def answer(self, rows: int) -> tuple[Floats, Floats]:
        """The program's x, and the duals of its rows. Both are NaN in a tree that is not solved."""
        form, best, known = self._form, self._best.ravel(), np.where(self.solved, 1, np.nan)
        columns, row_tree = len(form.shift), form.owners.row_trees[:rows]
        x = form.shift + form.sign * best[self._system.variable_at[:columns]] * known[self._tree[:columns]]
        return x, -best[self._system.row_at[:rows]] * (self._scale * known)[row_tree]


def _longest(harm: Floats, fastest_fall: Floats, allowed: Floats) -> Floats:
    """By tree, the longest step whose harm is allowed. That is convex in 1 over the length, so a chord is safe."""
    harmless = np.maximum(fastest_fall / (1 - updates.KEPT), 1)
    shortening = np.vstack([np.minimum.outer(updates.SHORTENINGS, harmless), harmless])
    harm, trees = np.vstack([harm, np.zeros(len(allowed))]), np.arange(len(allowed))
    fine = (harm <= allowed).argmax(axis=0), trees
    before = np.maximum(fine[0] - 1, 0), trees
    part = (allowed - harm[fine]) / np.maximum(harm[before] - harm[fine], 1e-300)
    return 1 / (shortening[fine] - np.minimum(part, 1) * (shortening[fine] - shortening[before]))
