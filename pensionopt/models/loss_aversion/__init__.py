"""Asset allocation for a sponsor who fears deficits (Lee and Sung)."""

from pensionopt.models.loss_aversion.economy import CareerEconomy
from pensionopt.models.loss_aversion.problem import LossAversion

__all__ = ["CareerEconomy", "LossAversion"]
