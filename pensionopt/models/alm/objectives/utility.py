"""max E (A_T / L_T)^(1 - gamma) / (1 - gamma)"""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pyomo.core as pyo
from pydantic import model_validator

from pensionopt.arrays import Floats
from pensionopt.modelling.node import Node
from pensionopt.models.alm.objectives.contract import Course, Objective
from pensionopt.parameters import NonNegative, Parameters, parameter_error
from pensionopt.presentation import Label

# The least funding ratio that a solver may try, and the one that a search takes for any lower.
_LEAST_FOR_A_SOLVER, _LEAST_FOR_A_SEARCH = 1e-6, 0.01


class UtilityKeys(Parameters):
    risk_aversion: NonNegative | None = None
    """For `utility`, which needs it: the relative aversion to risk in the final funding ratio (gamma), such as 5. At 1
    the utility is the logarithm."""


class PowerUtility(Objective, UtilityKeys):
    name = "utility"
    label = Label("Objective: expected utility")
    is_concave = True
    reads = ("runs_dry",)

    @model_validator(mode="after")
    def _check_gamma(self) -> Self:
        if self.risk_aversion is None:
            raise parameter_error("risk_aversion", 'objective = "utility" needs it. Give a number, such as 5.')
        return self

    def reward(self, node: Node) -> Any:
        if not node.is_leaf:
            return 0
        node.funding_ratio = pyo.Var(bounds=(_LEAST_FOR_A_SOLVER, None), initialize=1)
        node.final_funding = node.series["liability"] * node.funding_ratio == node.assets
        return self._utility(node.funding_ratio, pyo.log)

    def by_path(self, course: Course) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return np.where(course.runs_dry, -np.inf, self._utility(np.maximum(course.funding_ratio[-1], 0), np.log))

    def own_values(self, course: Course) -> Mapping[str, Floats]:
        return {"funding_ratio": np.maximum(course.funding_ratio[-1], 0.5)}

    def to_climb(self, course: Course) -> float:
        """The certainty equivalent, which is far less steep, less a charge on debts: a dry fund may still end well."""
        debts = np.minimum(course.assets, 0) * course.runs_dry
        return self._certainty_equivalent(course)[0] + self._charge(course) * debts.sum(axis=0) @ course.probability

    def slopes(self, course: Course) -> Mapping[str, Floats]:
        ratio, liability, in_debt = (
            course.funding_ratio[-1],
            course.liability[-1],
            (course.assets < 0) & course.runs_dry,
        )
        in_ratio = (
            self._certainty_equivalent(course)[1]
            * (ratio > _LEAST_FOR_A_SEARCH)
            / np.where(liability > 0, liability, np.inf)
        )
        in_assets = self._charge(course) * in_debt[0 if in_debt.any() else -1 :]
        in_liability = np.zeros_like(in_assets)
        in_assets[-1] += in_ratio
        in_liability[-1] -= in_ratio * ratio
        return {"assets": in_assets, "liability": in_liability}

    def per_unit_climbed(self, climbed: float) -> float:
        return climbed ** -(self.risk_aversion or 0)

    def needs_the_liability(self, last_stage: int) -> tuple[range, bool]:
        return range(last_stage, last_stage + 1), True

    def _utility(self, ratio: Any, log: Any) -> Any:
        exponent = 1 - (self.risk_aversion or 0)
        return ratio**exponent / exponent if exponent else log(ratio)

    def _certainty_equivalent(self, course: Course) -> tuple[float, Floats]:
        """And its slope in each path's funding ratio."""
        gamma, floored = self.risk_aversion or 0, np.maximum(course.funding_ratio[-1], _LEAST_FOR_A_SEARCH)
        unit = floored.min() if gamma > 1 else 1.0  # so that no power overflows
        powers = (floored / unit) ** (1 - gamma)
        mean = powers @ course.probability
        certain = unit * mean ** (1 / (1 - gamma)) if gamma != 1 else np.exp(np.log(floored) @ course.probability)
        return float(certain), certain * powers / floored / mean

    def _charge(self, course: Course) -> Any:
        return np.sqrt(len(course.probability)) / (course.liability[0, 0] or abs(course.assets[0, 0]) or 1)
