"""The differential equations on a grid: fourth-order differences and Runge-Kutta steps, with exact switching."""

import math

import numpy as np
from scipy.ndimage import correlate1d

from pensionopt.arrays import Floats
from pensionopt.models.regime.mesh import (
    BEST,
    EXCESS,
    GAINS_PER_TARGET,
    IDLE,
    LOGS,
    PER_TARGET,
    Mesh,
    Switch,
    steps_by_phase,
)
from pensionopt.models.regime.policy import InvestmentPolicy
from pensionopt.models.regime.region import Region
from pensionopt.models.regime.saver import Phase, Saver

_SALARY_CELLS, _PRICE_CELLS = 20, 12
_FIRST = np.array([1, -8, 0, 8, -1]) / 12
_SECOND = np.array([-1, 16, -30, 16, -1]) / 12
_FOURTH = np.array([1, -4, 6, -4, 1]) / 12
_STABLE_REACH = 2.2  # of third-order Runge-Kutta along the negative axis, less a margin


class FiniteDifferences:
    order = 2  # in the time step
    slack = 1

    def __init__(self, saver: Saver, region: Region) -> None:
        self._saver, self._region, terms = saver, region, saver._coefficients
        self._salary_speed = np.abs(terms.log_salary_drift) + terms.salary_volatility * region.tilt
        self._price_speed = np.abs(terms.log_drift) + terms.volatility * region.tilt * np.abs(terms.correlation)

    def mesh(self, level: int) -> Mesh:
        """Each level halves the time step, and with it the square of the spacing."""
        region, terms = self._region, self._saver._coefficients
        steepness = float((region.tilt * (terms.salary_volatility > 0)).max()) * math.sqrt(self._saver.horizon)
        cells = _SALARY_CELLS * min(max(1, steepness / 8), 4)
        across, along = 1 / region.salary.spacing(cells), 1 / region.price.spacing(_PRICE_CELLS)
        diffusion = 8 / 3 * (terms.salary_volatility * across + terms.volatility * along) ** 2
        flow = 2 * (self._salary_speed * across + self._price_speed * along)
        stable = (diffusion + flow).max() * self._saver.horizon / _STABLE_REACH
        finer = math.sqrt(2) ** level
        steps = steps_by_phase(self._saver, max(4, stable, region.switching_steps), level)
        return Mesh(self._saver, region.salary.points(cells * finer), region.price.points(_PRICE_CELLS * finer), steps)

    def solve(self, mesh: Mesh) -> tuple[Floats, InvestmentPolicy]:
        equations = _Equations(mesh, self._region, self._salary_speed, self._price_speed)
        values, policy = mesh.at_retirement(), InvestmentPolicy(mesh)
        policy.keep(mesh.saver.horizon, equations.wanted(values))
        for phase, step, dates in mesh.backwards():
            half_switch = Switch(mesh, step / 2)
            for date in dates:
                values = half_switch(values)
                first = values + step * equations.change(values, phase)
                second = (3 * values + first + step * equations.change(first, phase)) / 4
                values = half_switch((values + 2 * (second + step * equations.change(second, phase))) / 3)
                policy.keep(date, equations.wanted(values))
        return values, policy


class _Direction:
    """Derivatives along one axis, and that axis's part of the operator D. The edges reflect."""

    def __init__(
        self, points: Floats, focus: float, axis: int, drift: Floats, volatility: Floats, speed: Floats
    ) -> None:
        place = points[:, None] if axis == -2 else points
        stretch = np.hypot(focus, place)
        step = stretch * (math.asinh(points[1] / focus) - math.asinh(points[0] / focus))
        self._axis, self._step = axis, step
        self._drift = drift - volatility**2 / 2 * place / stretch**2  # the chain rule's term for uneven spacing
        self._diffusion = volatility**2 / (2 * step**2)
        # Central differences ring where the flow outruns the diffusion. This much damping makes them upwind.
        self._damping = np.maximum(speed * step - volatility**2, 0) / step**2

    def slope(self, values: Floats) -> Floats:
        return self._difference(values, _FIRST) / self._step

    def motion(self, values: Floats, slope: Floats) -> Floats:
        motion = self._drift * slope + self._diffusion * self._difference(values, _SECOND)
        if self._damping.any():
            motion -= self._damping * self._difference(values, _FOURTH)
        return motion

    def _difference(self, values: Floats, stencil: Floats) -> Floats:
        return correlate1d(values, stencil, self._axis, np.empty_like(values), mode="mirror")


class _Equations:
    def __init__(self, mesh: Mesh, region: Region, salary_speed: Floats, price_speed: Floats) -> None:
        self._mesh, terms = mesh, mesh.saver._coefficients
        self._salary = _Direction(
            mesh.salaries, region.salary.focus, -2, terms.log_salary_drift, terms.salary_volatility, salary_speed
        )
        self._price = (
            _Direction(mesh.prices, region.price.focus, -1, terms.log_drift, terms.volatility, price_speed)
            if mesh.saver._feedback
            else None
        )
        self._shared = terms.correlation * terms.salary_volatility
        self._merton, self._alpha_sigma = mesh.saver._merton, mesh.saver.risk_aversion * terms.volatility
        self._own = terms.independence * terms.salary_volatility

    def wanted(self, values: Floats) -> Floats:
        """The best investment, before the limits."""
        z1 = self._shared * self._salary.slope(values[BEST])
        if self._price:
            z1 += self._mesh.saver._coefficients.volatility * self._price.slope(values[BEST])
        return self._wanted(z1)

    def change(self, values: Floats, phase: Phase) -> Floats:
        """Each function's rate of change backwards in time, but for the switching."""
        saver = self._mesh.saver
        alpha, mu, sigma = saver.risk_aversion, saver._coefficients.drift, saver._coefficients.volatility
        by_salary = self._salary.slope(values)
        change = self._salary.motion(values, by_salary)
        z1, z2 = self._shared * by_salary, self._own * by_salary[LOGS]
        if self._price:
            by_price = self._price.slope(values)
            change += self._price.motion(values, by_price) + sigma * self._price.slope(z1)
            z1 += sigma * by_price
        pi = phase.clip(self._wanted(z1[BEST]))
        income, risk = pi * mu + self._mesh.contribution, pi * sigma
        change[BEST] += ((alpha * risk - z1[BEST]) ** 2 + z2[BEST] ** 2) / 2 - alpha * income
        change[IDLE] += (z1[IDLE] ** 2 + z2[IDLE] ** 2) / 2
        change[EXCESS] += income
        change[GAINS_PER_TARGET] += income * values[PER_TARGET] + risk * z1[PER_TARGET]
        return change

    def _wanted(self, z1: Floats) -> Floats:
        return self._merton + z1 / self._alpha_sigma
