"""min E, over all nodes, of (1 + discount_rate)^(-years) (rate wage + top_up_penalty top_up)"""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from pensionopt.arrays import Floats
from pensionopt.modelling.node import Node
from pensionopt.models.alm.objectives.contract import Course, Objective
from pensionopt.parameters import NonNegative, Parameters, Rate
from pensionopt.presentation import Label


class CostKeys(Parameters):
    discount_rate: Rate = Field(0.0, title="Discount rate for the sponsor's payments")
    """The yearly rate at which the sponsor's payments are discounted."""
    top_up_penalty: NonNegative = 1.0
    """Where the sponsor's payments count: how many times as much a top-up costs as a contribution of the same size."""


class SponsorCost(Objective, CostKeys):
    name = "cost"
    label = Label("Objective: expected cost, top-ups penalised", "money")
    minimises = True
    counts_payments = True
    reads = ("contributions", "top_ups")

    def reward(self, node: Node) -> Any:
        return self.discount(node.years) * (node.rate * node.series["payroll"] + self.top_up_penalty * node.top_up)

    def by_path(self, course: Course) -> Floats:
        return self.discount(course.years) @ (course.contributions + self.top_up_penalty * course.top_ups)

    def slopes(self, course: Course) -> Mapping[str, Floats]:
        discount = self.discount(course.years)[:, None]
        return {"contributions": discount, "top_ups": self.top_up_penalty * discount}

    def needs_the_liability(self, last_stage: int) -> tuple[range, bool]:
        return range(0), False

    @property
    def ignores_upside(self) -> bool:
        return True

    def discount(self, years: Any) -> Any:
        return (1 + self.discount_rate) ** -years
