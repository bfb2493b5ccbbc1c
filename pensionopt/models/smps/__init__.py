"""Any linear stochastic program in the SMPS format."""

from pensionopt.models.smps.problem import SMPS

__all__ = ["SMPS"]
