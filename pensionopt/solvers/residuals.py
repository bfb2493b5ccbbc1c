"""Our own check of a solver's answer, made in the user's units from the point and its duals alone.

Every size comes from the answer. Neither the solver's scaling, nor a loose bound, nor the start can excuse an error.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pensionopt.arrays import Floats
from pensionopt.solvers.program import Kind, Program

TOLERANCE = 1e-6
# A value that should be 0 has no size of its own, so it counts as this share of the terms that it is added to.
_BORROWED_SHARE, _BORROWING_ROUNDS = 1e-2, 3
# Curved variables that move together can gain far more than each could alone.
_COUPLING, _VALLEY_STEPS = 1e3, 12
# An objective counts as at least this share of its curved terms, or a thousandth of that where the gain is exact.
_CURVED_BLUR, _SHARPER = 1e-5, 1e-3
_NEXT_TO_NOTHING = 1e-7


@dataclass(frozen=True, eq=False)
class Point:
    """A program at one point. The optimality gap needs `duals`."""

    program: Program
    x: Floats
    duals: Floats | None = None

    @cached_property
    def residual(self) -> float:
        """The infeasibility or the optimality gap, whichever is larger."""
        if not self.has_a_gap or not np.isfinite(self.infeasibility):
            return self.infeasibility
        return max(self.infeasibility, self.optimality_gap)

    @property
    def passes(self) -> bool:
        return self.infeasibility <= TOLERANCE and self.residual <= TOLERANCE

    @property
    def has_a_gap(self) -> bool:
        # The direct method's optimum often sits on a kink, where no gradient vanishes.
        return self.duals is not None and self.program.kind in (Kind.LP, Kind.QP, Kind.NLP)

    @np.errstate(all="ignore")
    def residual_by_tree(self, units: Floats) -> Floats:
        """For a forest with a separable objective, so that no tree's error hides behind the others' size.

        Each gap is held against the least size that `objective_size` can be. Where that is next to nothing, the
        variables' `units` give it one.
        """
        owners = self.program.owners
        assert owners is not None
        columns, rows, count = owners.column_trees, owners.row_trees, owners.trees
        gains = np.bincount(columns, self._gains[0], count) + np.bincount(rows, self._gains[1], count)
        sizes = np.bincount(columns, self._own_blur + _NEXT_TO_NOTHING * np.abs(self.gradient) * units, count)
        found = np.where(gains == 0, 0, gains / sizes)
        np.maximum.at(found, rows, self._breaches[0])
        np.maximum.at(found, columns, self._breaches[1])
        return found

    @cached_property
    def infeasibility(self) -> float:
        """The largest breach of a row, a bound or an integer, relative to the size of its terms."""
        if not np.isfinite(self.x).all() or not np.isfinite(self._rows[0]).all():
            return np.inf
        return float(max(shares.max(initial=0) for shares in self._breaches))

    @cached_property
    @np.errstate(all="ignore")
    def _breaches(self) -> list[Floats]:
        """By row, by column, and by integer."""
        program, x, values = self.program, self.x, self._rows[0]
        breach = np.maximum(program.row_lower - values, values - program.row_upper).clip(min=0)
        size = np.maximum(self._terms, breach)
        amounts = np.abs(x)
        for _ in range(_BORROWING_ROUNDS):
            if (breach <= 1e-3 * TOLERANCE * size).all():
                break
            amounts = np.maximum(
                amounts, _BORROWED_SHARE * self._borrowed(np.maximum(self._terms, self._slopes @ amounts))
            )
            size = np.maximum(size, self._slopes @ amounts)
        outside = np.abs(x - np.clip(x, program.lower, program.upper))
        shares = [breach / size, outside / np.maximum(amounts, outside)]
        if program.integer is not None:
            shares.append(np.abs(x - np.round(x))[program.integer])
        return [np.fmax(share, 0) for share in shares]

    @cached_property
    @np.errstate(all="ignore")
    def optimality_gap(self) -> float:
        """How much the objective could still improve, by the duals' own account, relative to its size."""
        if not np.isfinite(self.objective) or np.isnan(self.reduced_costs).any():
            return np.inf
        gain = sum(gains.sum() for gains in self._gains)
        if not np.isfinite(size := self.objective_size) or self._gains_without_end():
            return 1.0
        # The gain in a valley is exact, and so can be held against an objective that is nearer the rounding.
        curved = _CURVED_BLUR * float(self._own_curvature @ self.x**2)
        sharp = max(size - (1 - _SHARPER) * curved, min(size, abs(self.objective)), _SHARPER * size)
        return max(_share(float(gain), size), _share(self._gain_in_a_valley(), sharp))

    @cached_property
    def _gains(self) -> tuple[Floats, Floats]:
        """From moving each variable, and from closing each row's slack."""
        return (
            np.where((self.steps > 0) & (self.reduced_costs != 0), np.abs(self.reduced_costs) * self.steps, 0),
            np.where(self.row_prices != 0, np.abs(self.row_prices * self._slack), 0),
        )

    def _gains_without_end(self) -> bool:
        """Whether one variable of an LP lowers the cost, however slightly, and meets no bound and no row."""
        program = self.program
        loose = self._slopes.T @ (program.row_lower == program.row_upper) == 0  # an equation blocks both ways
        rising = loose & (program.cost < 0) & np.isinf(program.upper)
        falling = loose & (program.cost > 0) & np.isinf(program.lower)
        if program.kind is not Kind.LP or not (rising | falling).any():
            return False
        matrix, widths = program.matrix, np.diff(program.matrix.indptr)
        change = matrix.data * (1.0 * rising - falling)[matrix.indices]
        ahead = np.where(change > 0, np.repeat(program.row_upper, widths), np.repeat(program.row_lower, widths))
        blocked = np.bincount(matrix.indices, np.isfinite(ahead), len(self.x)) > 0
        return bool(((rising | falling) & ~blocked).any())

    def _gain_in_a_valley(self) -> float:
        """Along Newton's direction, by conjugate gradients. Variables that are stiff alone may be free together."""
        down, up = self._room
        free = (self._curvature > 0) & (np.minimum(down, up) > TOLERANCE * np.abs(self.x))
        if free.sum() < 2:
            return 0.0
        hessian, diagonal, costs = self.hessian[free][:, free], self._curvature[free], self.reduced_costs[free]
        step, left, direction = np.zeros(len(costs)), -costs, -costs / diagonal
        for _ in range(min(len(costs), _VALLEY_STEPS)):
            pushed, alone, before = hessian @ direction, diagonal @ direction**2, left @ (left / diagonal)
            if not (before > 0 and (bend := direction @ pushed) >= -1e-12 * alone):
                break
            length = before / max(bend, 1e-16 * alone)
            step, left = step + length * direction, left - length * pushed
            direction = left / diagonal + left @ (left / diagonal) / before * direction
        allowed = np.minimum(
            np.where(step > 0, up[free], down[free]), np.maximum(np.abs(self.x), self.neighbours)[free]
        )
        step *= np.fmin.reduce(allowed / np.abs(step), initial=1.0)
        return float(np.fmax(-costs @ step - max(step @ (hessian @ step), 0) / 2, 0))

    @property
    def objective(self) -> float:
        return self._objective[0]

    @cached_property
    @np.errstate(all="ignore")
    def objective_size(self) -> float:
        """The objective itself, unless it is mostly a constant or its terms cancel."""
        value, amounts, slopes = abs(self.objective), np.abs(self.x), _finite(np.abs(self._objective[1]))
        terms = slopes @ amounts + self._own_curvature @ amounts**2
        size = max(min(value, terms), self._own_blur.sum(), 1e-6 * value)
        sizes = self.neighbours if self.program.integer is None else np.where(self.program.integer, 1, self.neighbours)
        costed = (slopes > 0) & (self._curvature == 0) & (sizes > 0)
        if costed.any() and (amounts <= 1e-3 * sizes)[(slopes > 0) | (self._own_curvature > 0)].all():
            # Nothing is paid for. A low quantile keeps large penalties from setting the size.
            typical = np.quantile((slopes * sizes)[costed], 0.1, method="lower")
            size = max(size, _BORROWED_SHARE * typical * costed.sum())
        return float(size)

    @cached_property
    @np.errstate(all="ignore")
    def blur(self) -> Floats:
        """For each variable, the least size of an objective that a solver can tell apart from that variable's terms."""
        return self._own_blur + 1e-3 * self._priced_terms * np.abs(self.x)

    @cached_property
    @np.errstate(all="ignore")
    def steps(self) -> Floats:
        """How far each variable may follow its price: by its own size, or until it matters to a row, in its bounds."""
        program, slopes = self.program, self._slopes
        bounds = np.minimum(np.abs(program.row_lower), np.abs(program.row_upper))
        sizes, nearest = np.maximum(self._terms, bounds), np.full(len(self.x), np.inf)
        distances = np.where(sizes > 0, sizes, np.inf).repeat(np.diff(slopes.indptr))
        np.fmin.at(nearest, slopes.indices, np.divide(distances, slopes.data, out=distances))
        # Only the price of a variable in no row is exact enough to be followed without end.
        nearest[np.isinf(nearest) & (self._priced_terms > 0)] = 0
        steps = np.maximum(np.maximum(np.abs(self.x), self.neighbours), nearest)
        newton = np.where(self._curvature > 0, np.abs(self.reduced_costs) / self._curvature, np.inf)
        return np.minimum(np.fmin(steps, _COUPLING * newton), np.where(self.reduced_costs > 0, *self._room))

    @cached_property
    def row_prices(self) -> Floats:
        """The duals, but for those of rows that are nowhere near the bound that their sign points to."""
        if self.duals is None:
            return np.zeros(len(self._terms))
        near = self._slack <= np.maximum(self._terms, self._slopes @ (_BORROWED_SHARE * self.neighbours))
        return np.where(near & np.isfinite(self.duals), self.duals, 0.0)

    @cached_property
    @np.errstate(all="ignore")
    def reduced_costs(self) -> Floats:
        gradient, jacobian, prices = self._objective[1], self._rows[1], self.row_prices
        if self.program.curved_rows.any():  # a row without a price may have an infinite slope
            jacobian, prices = jacobian[prices != 0], prices[prices != 0]
        costs = gradient - jacobian.T @ prices
        rounding = 1e-14 * _finite(np.abs(gradient) + self._priced_terms)
        return np.where(np.abs(costs) <= rounding, 0.0, costs)

    @property
    def gradient(self) -> Floats:
        return self._objective[1]

    @property
    def jacobian(self) -> sparse.csr_array:
        return self._rows[1]

    @cached_property
    def hessian(self) -> sparse.csr_array:
        """Of the Lagrangian."""
        return self.program.lagrangian_hessian(self.x, self.row_prices)

    @cached_property
    @np.errstate(all="ignore")
    def _objective(self) -> tuple[float, Floats]:
        return self.program.objective(self.x)

    @cached_property
    @np.errstate(all="ignore")
    def _rows(self) -> tuple[Floats, sparse.csr_array]:
        return self.program.rows(self.x)

    @cached_property
    def _slopes(self) -> sparse.csr_array:
        jacobian = self._rows[1]
        return sparse.csr_array((_finite(np.abs(jacobian.data)), jacobian.indices, jacobian.indptr), jacobian.shape)

    @cached_property
    def _priced_terms(self) -> Floats:
        """For each variable, the size of what its reduced cost adds up from the rows."""
        return self._slopes.T @ np.abs(self.row_prices)

    @cached_property
    def _terms(self) -> Floats:
        """The size of what each row adds up. A NumPy function hides its terms, and must be written in shares."""
        terms = np.fmax(self._slopes @ np.abs(self.x), np.abs(self._rows[0]))
        hidden = list(self.program.black_rows)
        terms[hidden] = np.maximum(terms[hidden], 1)
        return terms

    @cached_property
    def _slack(self) -> Floats:
        values, program = self._rows[0], self.program
        toward_lower = np.zeros(len(values), dtype=bool) if self.duals is None else self.duals > 0
        return np.where(toward_lower, values - program.row_lower, program.row_upper - values)

    @property
    def _room(self) -> tuple[Floats, Floats]:
        return self.x - self.program.lower, self.program.upper - self.x

    @cached_property
    def _curvature(self) -> Floats:
        if self.program.hessian is None and not self.program.nonlinear:
            return np.zeros(len(self.x))
        return _finite(self.hessian.diagonal()).clip(min=0)

    @cached_property
    def _own_curvature(self) -> Floats:
        """Of the objective alone. Duals are the solver's word, and must not make the answer look larger."""
        if not self.row_prices[self.program.curved_rows].any():
            return self._curvature
        return Point(self.program, self.x)._curvature

    @cached_property
    @np.errstate(all="ignore")
    def _own_blur(self) -> Floats:
        return 1e-2 * _finite(np.abs(self.gradient * self.x)) + _CURVED_BLUR * self._own_curvature * self.x**2

    @cached_property
    def neighbours(self) -> Floats:
        """For each variable, the value at which it would be as large as the rest of one of its rows."""
        return self._borrowed(self._terms)

    @np.errstate(all="ignore")
    def _borrowed(self, terms: Floats) -> Floats:
        program, slopes, sizes = self.program, self._slopes, np.zeros(len(self.x))
        binds = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
        values = np.repeat(terms * binds, np.diff(slopes.indptr))
        np.maximum.at(sizes, slopes.indices, _finite(np.divide(values, slopes.data, out=values)))
        # A tiny coefficient, such as a probability, must not make a variable larger than any that there is.
        reach = np.minimum(np.maximum(np.abs(program.lower), np.abs(program.upper)), np.abs(self.x).max(initial=0))
        return np.minimum(sizes, reach) if program.integer is None else np.minimum(sizes, reach) * ~program.integer


def _share(gain: float, size: float) -> float:
    return float(np.nan_to_num(gain / max(size, gain), nan=1.0)) if gain else 0.0


def _finite(values: Floats) -> Floats:
    return values if (finite := np.isfinite(values)).all() else np.where(finite, values, 0.0)
