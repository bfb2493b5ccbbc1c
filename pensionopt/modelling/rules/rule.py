"""A rule once parsed: what it measures, how far that may go, and at which stages."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.modelling.node import Node, Scope
from pensionopt.names import listing


class Ratio(NamedTuple):
    """A measure's value at a node is `amount` / `basis`. The basis is linear, and never negative."""

    amount: Any
    basis: Any = 1


class Measure:
    """What a rule can limit, as in `turnover <= 10%`. One of your own sets `name` and writes `ratios`."""

    name: ClassVar[str] = "own_measure"
    counts_trades: ClassVar[bool] = False
    """Whether its stages are those of a trade, 0..T-1, and not those of an outcome, 1..T."""
    over: ClassVar[Literal["node", "family", "stage"]] = "node"
    """Whether the limit holds at each node, or for the means of amount and basis over siblings or over a stage."""
    only: ClassVar[Literal["cap", "floor"] | None] = None
    """The one kind of limit that it takes, if it does not take both."""
    argument: ClassVar[Literal["assets", "level", "line"] | None] = None
    """What follows in brackets: an optional asset or group, a confidence level, or `funding_ratio < 100%`."""

    def __init_subclass__(cls) -> None:
        for key, choices in (("over", ("node", "family", "stage")), ("only", ("cap", "floor", None))):
            if getattr(cls, key) not in choices:
                raise InputError(
                    f"{cls.__name__}.{key} is {getattr(cls, key)!r}. Choose from {listing(map(repr, choices))}."
                )

    def __str__(self) -> str:
        return self.name

    def ratios(self, node: Node, own: Scope, rule: Rule) -> Ratio | Sequence[Ratio]:
        """What must be within the limit at this node. Any variables and constraints that it needs go on `own`."""
        raise NotImplementedError

    def own_values(self, plan: Any, rule: Rule) -> Mapping[str, Floats]:
        """For a plan of `alm` that no solver chose: the tightest values of those variables, by node or by stage."""
        return {}

    def complaint(self, limit: float) -> str:
        """Why this limit makes no sense, if it does not."""
        return ""

    def rows(self, node: Node, own: Scope, rule: Rule) -> list[tuple[Any, Any]]:
        """Each constraint of the rule at this node, and its basis."""
        given = self.ratios(node, own, rule)
        ratios: Sequence[Any] = [given] if isinstance(given, Ratio) else given
        return [
            (amount <= limit.value * basis if limit.sign > 0 else amount >= limit.value * basis, basis)
            for amount, basis in ratios
            for limit in rule.limits
        ]


@dataclass(frozen=True)
class Limit:
    """sign * quantity <= sign * value. For weights the quantity is the sum of `weights` times each asset's share."""

    sign: int
    value: float
    weights: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Rule:
    """`level` is a cvar's confidence level, or the funding ratio that a probability counts below.

    `assets` are those whose turnover is limited, where it is not the whole fund's.
    """

    name: str
    text: str
    measure: Measure
    limits: tuple[Limit, ...]
    level: float | None = None
    span: tuple[int, int] | None = None
    assets: tuple[str, ...] = ()

    def error(self, text: str) -> InputError:
        return InputError(f'The rule {self.name} = "{self.text[:200]}": {text}')

    def stages(self, last_stage: int) -> range:
        """The stages at which the rule holds, on a tree whose leaves are at `last_stage`."""
        trades = self.measure.counts_trades
        first, last = (0, last_stage - 1) if trades else (1, last_stage)
        if self.span is None:
            return range(first, last + 1)
        low, high = self.span
        if high > last_stage or (trades and low > last):
            why = (
                "nothing is traded at the last stage" if high <= last_stage else f"the tree ends at stage {last_stage}"
            )
            raise self.error(f"{why}. Use stages from {first} to {last}.")
        if self.measure.over == "family" and low == 0:
            raise self.error(f"it counts the stage of the outcome, and the root is none. Use stages from 1 to {last}.")
        return range(low, min(high, last) + 1)
