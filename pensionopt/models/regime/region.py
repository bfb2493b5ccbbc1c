"""The salaries and prices that can affect the answer, and bounds on how fast the solution changes there.

Exponential utility weighs a path by exp(alpha F), so a salary that is all but impossible may still rule the answer.
The region therefore reaches to the highest salary whose weight makes up for its improbability.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.models.regime.saver import Saver

_DEVIATIONS = 5.5
_PRICE_DEVIATIONS = 4.5
_LEAST_MARGIN = 0.02
_PRICE_FOCUS = 0.6
_FARTHEST = 100.0  # in logs: far beyond it a price or a salary could overflow
_STEEPEST = 1e12  # no mesh copes with as much, and its square is still a number
_MOST_SWITCHING_STEPS = 100


@dataclass(frozen=True)
class Axis:
    """A range of the logarithm of the salary, or of the price, relative to today's.

    Points are evenly spaced within about `focus` of today's value, and spread out beyond it as a sinh does.
    """

    low: float
    high: float
    focus: float = 1e6

    def spacing(self, cells: float) -> float:
        """Of the points next to today's value; infinite if there is only that one."""
        return self.focus * (math.asinh(self.high / self.focus) - math.asinh(self.low / self.focus)) / cells or math.inf

    def points(self, cells: float) -> Floats:
        """About `cells` steps that cover the range and pass through 0."""
        if self.low == self.high:
            return np.zeros(1)
        step = self.spacing(cells) / self.focus
        first, last = (math.asinh(end / self.focus) / step for end in (self.low, self.high))
        return self.focus * np.sinh(step * np.arange(math.floor(first), math.ceil(last) + 1))


@dataclass(frozen=True)
class Region:
    """`tilt` bounds, by regime, the drift that the weighting adds to a Brownian motion.

    `switching_steps` is how many time steps it takes to follow the fastest switching.
    """

    salary: Axis
    price: Axis
    tilt: Floats
    switching_steps: float

    @classmethod
    def of(cls, saver: Saver, salary_spread: float = 0.0, price_spread: float = 0.0) -> Self:
        """The spreads widen it to serve for starts within that distance, in logs, of today's salary and price."""
        terms, years = saver._coefficients, saver.horizon
        held = np.max([np.abs(phase.clip(saver._merton)) for phase in saver._phases], axis=0)
        exposure = np.minimum(saver.risk_aversion * held * terms.volatility, _STEEPEST)
        salary, deviations = _salary_axis(saver, exposure, salary_spread)
        price = Axis(0.0, 0.0)
        if saver._feedback:
            along = np.abs(terms.correlation).max()
            reach = math.hypot(_PRICE_DEVIATIONS, along * max(deviations - _PRICE_DEVIATIONS, 0))
            trend = (np.abs(terms.log_drift) + exposure * terms.volatility).max() * years
            end = min(trend + reach * terms.volatility.max() * math.sqrt(years) + price_spread, _FARTHEST)
            price = Axis(-end, end, _PRICE_FOCUS + price_spread / 2)
        top = np.array(saver.initial_salary * math.exp(salary.high))
        at_stake = max(terms.annuity_factor.max() * saver._pensionable(top), years * saver._contribution(top))
        slope = min(saver.risk_aversion * float(at_stake), _STEEPEST)
        generators = saver._generators(saver.initial_price * np.exp(price.points(100)))
        switching_steps = min(float(-generators.min()) * years / 2, _MOST_SWITCHING_STEPS)
        return cls(salary, price, exposure + terms.salary_volatility * slope, switching_steps)


def _salary_axis(saver: Saver, exposure: Floats, spread: float) -> tuple[Axis, float]:
    """The axis, and how many standard deviations above its trend the highest salary that matters is."""
    terms, years, alpha = saver._coefficients, saver.horizon, saver.risk_aversion
    hedging = exposure * np.abs(terms.correlation) * terms.salary_volatility
    low = min(0, (terms.log_salary_drift - hedging).min() * years) - spread
    high = max(0, (terms.log_salary_drift + hedging).max() * years) + spread
    deviation = float(terms.salary_volatility.max()) * math.sqrt(years)
    # Low salaries weigh more in so far as they bring low contributions.
    downward = alpha * years * float(saver._contribution(np.array(saver.initial_salary))) * deviation
    least = _LEAST_MARGIN + (high - low) / 4
    below, above = (max(least, count * deviation) for count in (_DEVIATIONS + min(downward, 10), _DEVIATIONS))
    if saver._target_is_risky and saver.salary_cap is not None:
        to_cap = math.log(saver.salary_cap) - math.log(saver.initial_salary) - high
        rises = np.linspace(0, np.clip(to_cap, 0, _FARTHEST), 400)
        trend = float(saver._pensionable(np.array(saver.initial_salary * math.exp(min(high, _FARTHEST)))))
        gain = alpha * terms.annuity_factor.max() * trend * np.expm1(rises)
        matters = rises[2 * (gain + _DEVIATIONS**2 / 2) * deviation**2 >= rises**2]
        above = max(above, matters[-1] + (3 if matters[-1] == rises[-1] else 0.5) * deviation)
    axis = Axis(max(low - below, -_FARTHEST), min(high + above, _FARTHEST))
    return axis, above / deviation if deviation > 1e-100 else 0.0
