"""What the sponsor makes of a funding gap: the S-shaped utility, or the plain shortfall."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator

from pensionopt.arrays import Floats
from pensionopt.parameters import NonNegative, Number, Parameters, parameter_error


def _up_to_one(value: float) -> float:
    if not 0 < value <= 1:
        raise ValueError(f"{value:g} is out of range. Give a number above 0 and at most 1, such as 0.88.")
    return value


_UpToOne = Annotated[Number, AfterValidator(_up_to_one)]


class Preferences(Parameters):
    objective: Literal["utility", "shortfall"] = "utility"
    """`utility` maximises the discounted loss-averse utility of the gaps between assets and liability. `shortfall`
    minimises the sum of the expected deficits."""
    loss_aversion: NonNegative = 2.0
    """For `utility`: the weight of a deficit today (lambda0), against 1 for a surplus."""
    loss_aversion_growth: Number = 0.1
    """For `utility`: what is added to `loss_aversion` for each year from today (delta)."""
    gain_curvature: _UpToOne = 0.44
    """For `utility`: the power to which a surplus is raised (v1), above 0 and at most 1."""
    loss_curvature: _UpToOne = 0.88
    """For `utility`: the power to which a deficit is raised (v2), above 0 and at most 1."""
    discount_factor: _UpToOne = 0.98
    """For `utility`: the factor by which it is discounted for each year from today (beta), above 0 and at most 1."""


class Reward:
    """What a gap adds to the objective, signed so that more is better. `stage` is an index that fits the gaps."""

    def __init__(self, preferences: Preferences, years: Floats) -> None:
        self.is_utility = preferences.objective == "utility"
        self.sign = 1 if self.is_utility else -1
        self.gain_power, self.loss_power = preferences.gain_curvature, preferences.loss_curvature
        self.discount = preferences.discount_factor**years if self.is_utility else np.ones(len(years))
        self.aversion = preferences.loss_aversion + preferences.loss_aversion_growth * years
        if self.is_utility and self.aversion[-1] < -1e-12:
            raise parameter_error(
                "loss_aversion_growth",
                f"it takes the loss aversion to {self.aversion[-1]:g} in year {years[-1]:g}, where the sponsor would "
                f"welcome a deficit. Use at least {-preferences.loss_aversion / years[-1]:.4g}.",
            )
        self._per_gain = self.discount / self.gain_power
        self._per_loss = self.discount * self.aversion / self.loss_power

    def exact(self, gap: Floats, stage: Any) -> Floats:
        if not self.is_utility:
            return np.minimum(gap, 0)
        ahead = gap >= 0
        size = np.abs(gap) ** np.where(ahead, self.gain_power, self.loss_power)
        return size * np.where(ahead, self._per_gain[stage], -self._per_loss[stage])

    def smooth(self, gap: Floats, stage: Any, width: Any) -> tuple[Floats, Floats]:
        """The reward and its slope when surplus and deficit are (sqrt(gap^2 + width^2) +- gap) / 2."""
        root = np.sqrt(gap * gap + width * width)
        if not self.is_utility:
            deficit = (root - gap) / 2
            return -deficit, deficit / root
        # The two parts are width / 2 times exp(+-asinh(gap / width)), in which the smaller keeps its digits.
        angle = np.copysign(np.log((root + np.abs(gap)) / width), gap)
        gain = np.exp(self.gain_power * angle) * (self._per_gain[stage] * (width / 2) ** self.gain_power)
        loss = np.exp(-self.loss_power * angle) * (self._per_loss[stage] * (width / 2) ** self.loss_power)
        return gain - loss, (self.gain_power * gain + self.loss_power * loss) / root
