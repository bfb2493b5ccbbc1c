"""The address at which users' own generators import their base class."""

from pensionopt.scenarios.generator import Draw, Generator

__all__ = ["Draw", "Generator"]
