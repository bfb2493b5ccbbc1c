"""A defined-contribution saver in an economy that switches regime (Chen and Delong)."""

from pensionopt.models.regime.generator import RegimeEconomy
from pensionopt.models.regime.problem import RegimeSwitching

__all__ = ["RegimeEconomy", "RegimeSwitching"]
