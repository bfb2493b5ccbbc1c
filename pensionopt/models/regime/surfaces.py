"""The policy in any state. It is solved on request, band by band of salaries, and kept."""

import math
from typing import Any

import numpy as np

from pensionopt.arrays import Floats, Ints
from pensionopt.errors import InputError
from pensionopt.models.regime.comparison import why_no_answer
from pensionopt.models.regime.policy import InvestmentPolicy
from pensionopt.models.regime.refinement import Aim, refine
from pensionopt.models.regime.region import Region
from pensionopt.models.regime.saver import Saver

_HALF_BAND = 0.5  # in logs
_SETTLED = 0.003


class Surfaces:
    def __init__(self, saver: Saver, methods: list[str], aim: Aim) -> None:
        self._saver, self._methods, self._aim = saver, methods, aim
        self._solved: dict[tuple[float, float], InvestmentPolicy] = {}

    def __call__(self, time: Floats, regime: Ints, salary: Floats, price: Floats) -> Floats:
        """As `InvestmentPolicy`, for arrays of one shape."""
        centres = 2 * _HALF_BAND * np.round(salary / (2 * _HALF_BAND))
        # The prices' range doubles as often as it must: far from today's, the points are few anyway.
        farthest = np.abs(price).max(initial=_HALF_BAND) if self._saver._feedback else _HALF_BAND
        spread, found = _HALF_BAND * 2.0 ** math.ceil(math.log2(farthest / _HALF_BAND)), np.empty(salary.shape)
        for centre in np.unique(centres).tolist():
            if (centre, spread) not in self._solved:
                self._solved[centre, spread] = self._solve(centre, spread)
            band = centres == centre
            found[band] = self._solved[centre, spread](time[band], regime[band], salary[band] - centre, price[band])
        return found

    def _solve(self, centre: float, spread: float) -> InvestmentPolicy:
        saver = self._saver.replace(initial_salary=self._saver.initial_salary * math.exp(centre))
        region = Region.of(saver, _HALF_BAND, spread)
        salaries, prices = np.linspace(-_HALF_BAND, _HALF_BAND, 101), np.linspace(-spread, spread, 9)
        probes: Any = np.ix_(np.array([0, saver.horizon / 2]), np.arange(len(saver._names)), salaries, prices)

        def settled(before: InvestmentPolicy, after: InvestmentPolicy) -> bool:
            held = after(*probes)
            return bool(np.abs(held - before(*probes)).max() <= _SETTLED * np.abs(held).max())

        for name in self._methods:
            if (estimate := refine(name, saver, region, self._aim, settled)) and estimate.usable:
                return estimate.policy
        raise InputError(
            f"The policy cannot be found for salaries near {saver.initial_salary:.3g}. {why_no_answer(saver, {})}"
        )
