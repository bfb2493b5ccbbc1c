"""An objective of `alm`, twice: in Pyomo for the solver, and in NumPy to judge any plan."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Protocol

from pensionopt.arrays import Flags, Floats
from pensionopt.modelling.labels import declare_unit
from pensionopt.modelling.node import Node
from pensionopt.modelling.nodes.risk import Risk
from pensionopt.parameters import Parameters
from pensionopt.results import Label


class Course(Protocol):
    """A plan that has been played. Each array is by stage and path, but for those that say otherwise."""

    @property
    def assets(self) -> Floats: ...
    @property
    def liability(self) -> Floats: ...
    @property
    def funding_ratio(self) -> Floats: ...
    @property
    def contributions(self) -> Floats: ...
    @property
    def top_ups(self) -> Floats: ...
    @property
    def purchasing_power(self) -> Floats: ...
    @property
    def years(self) -> Floats:
        """By stage."""

    @property
    def probability(self) -> Floats:
        """By path."""

    @property
    def runs_dry(self) -> Flags:
        """By path."""


class Objective(Parameters):
    """One of your own sets `name` and `label`, declares its parameters as fields, and writes `reward` and `by_path`."""

    name: ClassVar[str] = "own_objective"
    label: ClassVar[Label] = Label("Objective")
    minimises: ClassVar[bool] = False
    is_concave: ClassVar[bool] = False
    """For a nonlinear reward: whether a local optimum is known to be the global one."""
    counts_payments: ClassVar[bool] = False
    """Whether it weighs what the sponsor pays. If not, payments that the optimiser chooses are taken off it."""
    reads: ClassVar[tuple[str, ...]] = ("contributions", "top_ups", "runs_dry")
    """What `by_path` needs of a course, beyond its assets and liability."""

    def reward(self, node: Node) -> Any:
        """This node's part of the objective, for `policy = "tree"`. It may add variables and constraints."""
        raise NotImplementedError

    @abstractmethod
    def by_path(self, course: Course) -> Floats:
        """The sum of the rewards along each path. Every figure that is reported comes from here."""

    def slopes(self, course: Course) -> Mapping[str, Floats]:
        """For a search on paths: those of `to_climb` in the course's arrays, per unit of a path's probability.

        Each is by stage and path, and all have the same number of stages, which are the last.
        """
        raise NotImplementedError

    def to_climb(self, course: Course) -> float:
        """What a search on paths optimises. It must rank policies as the objective does."""
        return float(self.by_path(course) @ course.probability)

    def per_unit_climbed(self, climbed: float) -> float:
        """What a small gain in `to_climb` is worth in the objective."""
        return 1.0

    def own_values(self, course: Course) -> Mapping[str, Floats]:
        """Where a nonlinear solver should start the variables that `reward` gives the leaves."""
        return {}

    def needs_the_liability(self, last_stage: int) -> tuple[range, bool]:
        """The stages at which it does, and whether it divides by it."""
        return range(last_stage, last_stage + 1), False

    def size(self, money: float) -> float:
        """Its order of magnitude, for a fund of this size."""
        return money if self.label.unit == "money" else 1.0

    @property
    def ignores_upside(self) -> bool:
        """Whether money can be thrown away at no loss. Then a second solve finds the optimal plan with most assets."""
        return False

    @property
    def risk(self) -> Risk:
        """How each node values its children, if not at their mean."""
        return None

    def __iter__(self) -> Any:
        """With its name, so that a result's provenance says which objective it was."""
        return iter([("name", self.name), *super().__iter__()])

    def writes(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(Objective, method)


def declare_money(node: Node, *variables: Any) -> None:
    """Tell the solver layer that these variables are amounts of money, like the fund's own."""
    declare_unit(node, node.fund_size, *variables)
