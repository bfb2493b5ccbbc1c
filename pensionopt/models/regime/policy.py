"""The best investment as a function of time, regime, salary and price, kept from a backward pass."""

from functools import cached_property

import numpy as np
from scipy.ndimage import map_coordinates

from pensionopt.arrays import Floats, Ints
from pensionopt.models.regime.mesh import Mesh

_DATES_KEPT = 100


class InvestmentPolicy:
    """Holds the investment before the limits, which is smooth, and applies them after interpolating."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh, self._wanted = mesh, dict[float, Floats]()

    def keep(self, date: float, wanted: Floats) -> None:
        """Dates come latest first. They are kept more densely near retirement, where the policy moves fastest."""
        horizon, previous = self._mesh.saver.horizon, next(reversed(self._wanted), np.inf)
        if date == 0 or previous - date >= min(horizon / _DATES_KEPT, (horizon - date) / 5):
            self._wanted[date] = wanted

    @property
    def wanted_today(self) -> float:
        return float(self._wanted[0.0][self._mesh.today])

    def __call__(
        self, time: Floats | float, regime: Ints | int, salary: Floats | float, price: Floats | float
    ) -> Floats:
        """`regime` counts from 0. `salary` and `price` are logarithms relative to today's."""
        mesh, phases = self._mesh, self._mesh.saver._phases
        dates, wanted = self._stacked
        axes = ((time, dates), (salary, mesh.salaries), (price, mesh.prices))
        when, row, column = (np.interp(value, axis, np.arange(len(axis))) for value, axis in axes)
        places = np.array(np.broadcast_arrays(when, regime, row, column))
        spread = places.reshape(4, -1)[np.array(wanted.shape) > 1]  # each axis doubles the work, even of one point
        found = map_coordinates(wanted.squeeze(), spread, order=1, mode="nearest").reshape(places.shape[1:])
        phase = np.searchsorted([phase.start for phase in phases], time, side="right") - 1
        low, high = np.array([(phase.low.ravel(), phase.high.ravel()) for phase in phases]).swapaxes(0, 1)
        return np.clip(found, low[phase, regime], high[phase, regime])

    @cached_property
    def _stacked(self) -> tuple[Floats, Floats]:
        return np.array(list(self._wanted)[::-1]), np.array(list(self._wanted.values())[::-1])
