"""What both methods work on: points in salary and price, steps in time, and five functions on them.

An array of values is indexed by function, regime, salary and price. The functions are alpha Y and alpha H, which are
the logarithms of disutilities and so cannot overflow, and three plain expectations under the best policy.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.models.regime.saver import Phase, Saver
from pensionopt.models.regime.switching import transitions

BEST = 0  # alpha Y
IDLE = 1  # alpha H
EXCESS = 2  # E[gains - F], where the gains are all that the fund receives from now on
PER_TARGET = 3  # E[1 / F]
GAINS_PER_TARGET = 4  # E[gains / F]
LOGS, MEANS = slice(None, EXCESS), slice(EXCESS, None)


@dataclass(frozen=True)
class Mesh:
    """`salaries` and `prices` are logarithms relative to today's. `steps` has an entry for each phase."""

    saver: Saver
    salaries: Floats
    prices: Floats
    steps: list[int]

    @property
    def today(self) -> tuple[int, int, int]:
        return self.saver._start, int(np.abs(self.salaries).argmin()), int(np.abs(self.prices).argmin())

    @property
    def work(self) -> float:
        """The cost of a backward pass, counted in updates of one point. Each step has its overhead."""
        return sum(self.steps) * (len(self.saver._names) * len(self.salaries) * len(self.prices) + 300.0)

    @cached_property
    def contribution(self) -> Floats:
        rate, cap = self.saver.contribution_rate, self.saver.contribution_cap
        return rate * self._capped_salary(None if cap is None or not rate else cap / rate)

    def at_retirement(self) -> Floats:
        factors, alpha = self.saver._coefficients.annuity_factor, self.saver.risk_aversion
        values = np.zeros((5, len(factors), len(self.salaries), len(self.prices)))
        target = factors * self._capped_salary(self.saver.salary_cap)
        values[LOGS], values[EXCESS] = alpha * target, -target
        if factors.all():
            values[PER_TARGET] = 1 / target
        return values

    def backwards(self) -> Iterator[tuple[Phase, float, Floats]]:
        """Each phase from the last, with the length of its steps and the dates at which they start, latest first."""
        for phase, count in zip(self.saver._phases[::-1], self.steps[::-1], strict=True):
            dates, step = np.linspace(phase.start, phase.end, count, endpoint=False, retstep=True)
            yield phase, float(step), dates[::-1]

    def _capped_salary(self, cap: float | None) -> Floats:
        """Sampling a kink costs accuracy. Euler and Maclaurin's term, at the two points beside it, restores it."""
        salary = self.saver.initial_salary * np.exp(self.salaries)
        capped = np.minimum(salary, np.inf if cap is None else cap)
        if cap is not None and salary[0] < cap < salary[-1]:
            step = self.salaries[1] - self.salaries[0]
            below = int(np.searchsorted(salary, cap)) - 1
            part = math.log(cap / salary[below]) / step
            capped[below : below + 2] *= np.exp(-step / 2 * (part**2 - part + 1 / 6) * np.array([1 - part, part]))
        return capped[:, None]


def steps_by_phase(saver: Saver, steps: float, level: int) -> list[int]:
    """At least `steps` over the horizon, doubled `level` times, so that the limits change only between steps."""
    return [math.ceil(steps * (phase.end - phase.start) / saver.horizon) * 2**level for phase in saver._phases]


class Switch:
    """Takes the expectation over the regime `years` later, with the exact transition matrix at each price."""

    def __init__(self, mesh: Mesh, years: float) -> None:
        generators = mesh.saver._generators(mesh.saver.initial_price * np.exp(mesh.prices))
        self._chances = transitions(generators, years).transpose(2, 1, 0)[:, None, :, None, :]
        self._logs = np.log(self._chances, out=np.full_like(self._chances, -np.inf), where=self._chances > 0)

    def __call__(self, values: Floats) -> Floats:
        by_arrival = values.swapaxes(0, 1)[:, :, None]
        terms = by_arrival[:, LOGS] + self._logs
        largest = terms.max(axis=0)
        logs = largest + np.log(np.exp(terms - largest).sum(axis=0))
        return np.concatenate([logs, (by_arrival[:, MEANS] * self._chances).sum(axis=0)])
