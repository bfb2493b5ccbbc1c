"""The backward stochastic differential equation by regression, in its stable form.

At each step Y, not its exponential, is fitted by least squares to cubic splines in the log salary and the log price.
The expectation over the step's shocks is taken at Gauss-Hermite points, and that over regimes exactly.
"""

import math

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import splu

from pensionopt.arrays import Floats
from pensionopt.models.regime.mesh import (
    BEST,
    EXCESS,
    GAINS_PER_TARGET,
    LOGS,
    MEANS,
    PER_TARGET,
    Mesh,
    Switch,
    steps_by_phase,
)
from pensionopt.models.regime.policy import InvestmentPolicy
from pensionopt.models.regime.region import Region
from pensionopt.models.regime.saver import Saver

_SALARY_POINTS, _PRICE_POINTS = 24, 16
_POINTS_PER_KNOT = 1.5
_SALARY_SHOCKS, _PRICE_SHOCKS = 5, 3


class Regression:
    order = 1  # in the time step
    slack = 10  # times the tolerance

    def __init__(self, saver: Saver, region: Region) -> None:
        self._saver, self._region = saver, region

    def mesh(self, level: int) -> Mesh:
        """A step must be short enough for the weighting to leave its shock among the Gauss-Hermite points."""
        saver, region, finer = self._saver, self._region, math.sqrt(2) ** level
        tilt = float(region.tilt.max()) if saver._coefficients.salary_volatility.any() or saver._feedback else 0.0
        steps = max(4, saver.horizon * tilt**2 / 8, region.switching_steps)
        salaries = _SALARY_POINTS * max(1, min(tilt * math.sqrt(saver.horizon) / 10, 20))
        return Mesh(
            saver,
            region.salary.points(salaries * finer),
            region.price.points(_PRICE_POINTS * finer),
            steps_by_phase(saver, steps, level),
        )

    def solve(self, mesh: Mesh) -> tuple[Floats, InvestmentPolicy]:
        saver, bases = self._saver, (_Splines(mesh.salaries), _Splines(mesh.prices))
        alpha, mu, sigma = saver.risk_aversion, saver._coefficients.drift, saver._coefficients.volatility
        values, policy = mesh.at_retirement(), InvestmentPolicy(mesh)
        for phase, step, dates in mesh.backwards():
            half_switch = Switch(mesh, step / 2)
            moves = [_Move(mesh, *bases, regime, step) for regime in range(len(mu))]
            for date in dates:
                later = half_switch(values)
                parts = [move.expect(later[:, regime]) for regime, move in enumerate(moves)]
                values, z1, z1_per_target = (np.stack(part, axis=-3) for part in zip(*parts, strict=True))
                wanted = saver._merton + z1 / (alpha * sigma)
                pi = phase.clip(wanted)
                income, risk = pi * mu + mesh.contribution, pi * sigma
                values[BEST] += step * alpha * (alpha * risk**2 / 2 - risk * z1 - income)
                values[EXCESS] += step * income
                values[GAINS_PER_TARGET] += step * (income * values[PER_TARGET] + risk * z1_per_target)
                values = half_switch(values)
                policy.keep(date, wanted)
        return values, policy


class _Splines:
    """Cubic splines over one axis, level beyond its ends. Over an axis of one point, the constants."""

    def __init__(self, points: Floats) -> None:
        self._low, self._high, self._degree = points[0], points[-1], 3 if len(points) > 1 else 0
        places = np.linspace(0, len(points) - 1, max(int(len(points) / _POINTS_PER_KNOT) - 2, 2))
        breaks = np.interp(places, np.arange(len(points)), points) if self._degree else np.array([-1.0, 1.0])
        self._knots = np.pad(breaks, self._degree, mode="edge")
        design = self.at(points)
        self._transposed, self._normal = design.T.tocsr(), splu(sparse.csc_array(design.T @ design))

    def at(self, points: Floats) -> sparse.csr_array:
        return BSpline.design_matrix(np.clip(points, self._low, self._high).ravel(), self._knots, self._degree)

    def fit(self, values: Floats) -> Floats:
        """The least-squares coefficients along the first axis."""
        if not self._degree:
            return values
        return self._normal.solve(self._transposed @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])


class _Move:
    """One step within one regime. The salary has one shock; the stock has a part of it, and one of its own."""

    def __init__(self, mesh: Mesh, by_salary: _Splines, by_price: _Splines, regime: int, step: float) -> None:
        terms, root = mesh.saver._coefficients, math.sqrt(step)
        shared, shared_weights = hermegauss(_SALARY_SHOCKS)
        own, own_weights = hermegauss(_PRICE_SHOCKS if mesh.saver._feedback else 1)
        stock = terms.correlation[regime] * shared[:, None] + terms.independence[regime] * own
        salary_moves = terms.log_salary_drift[regime] * step + terms.salary_volatility[regime] * root * shared[:, None]
        price_moves = terms.log_drift[regime] * step + terms.volatility[regime] * root * stock
        self._by_salary, self._by_price = by_salary, by_price
        self._salaries = by_salary.at(salary_moves + mesh.salaries)
        prices = by_price.at(price_moves[..., None] + mesh.prices).toarray()
        self._prices = prices.reshape(*stock.shape, len(mesh.prices), -1).swapaxes(-1, -2).copy()
        self._weights = np.outer(shared_weights, own_weights).ravel() / (2 * math.pi)
        self._hedge_weights = self._weights * stock.ravel() / root

    def expect(self, later: Floats) -> tuple[Floats, Floats, Floats]:
        """Each function's expectation, with that of a logarithm taken in its exponential; alpha Z1; and 1/F's Z1."""
        functions, salaries, prices = later.shape
        fitted = self._by_salary.fit(self._by_price.fit(later.T).transpose(1, 2, 0))
        moved = (self._salaries @ fitted.reshape(len(fitted), -1)).reshape(_SALARY_SHOCKS, 1, salaries * functions, -1)
        outcomes = (moved @ self._prices).reshape(-1, salaries, functions, prices).transpose(2, 0, 1, 3)
        outcomes = outcomes.reshape(functions, -1, salaries * prices)
        largest = outcomes[LOGS].max(axis=1)
        disutility = np.exp(outcomes[LOGS] - largest[:, None])
        mean = self._weights @ disutility
        expected = np.concatenate([largest + np.log(mean), self._weights @ outcomes[MEANS]])
        z1 = self._hedge_weights @ disutility[BEST] / mean[BEST]
        z1_per_target = self._hedge_weights @ outcomes[PER_TARGET]
        return expected.reshape(later.shape), z1.reshape(salaries, prices), z1_per_target.reshape(salaries, prices)
