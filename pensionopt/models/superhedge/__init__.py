"""The capital that meets a liability in every scenario (Anthropelos and Blontzou)."""

from pensionopt.models.superhedge.problem import Superhedge
from pensionopt.models.superhedge.trinomial.problem import TrinomialPlan

__all__ = ["Superhedge", "TrinomialPlan"]
