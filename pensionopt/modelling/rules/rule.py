"""A rule once parsed: what it limits, by how much, and at which stages."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from pensionopt.errors import InputError


class Measure(StrEnum):
    WEIGHTS = "weights"
    TURNOVER = "turnover"
    HEDGE_RATIO = "hedge_ratio"
    FUNDING_RATIO = "funding_ratio"
    MEAN_SHORTFALL = "mean_shortfall"
    CVAR = "cvar"
    PROBABILITY = "probability"

    @property
    def counts_trades(self) -> bool:
        """Whether its stages are those of a trade, 0..T-1, and not of an outcome, 1..T."""
        return self in (Measure.WEIGHTS, Measure.TURNOVER, Measure.HEDGE_RATIO)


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
        if self.measure in (Measure.MEAN_SHORTFALL, Measure.PROBABILITY) and low == 0:
            raise self.error(f"it counts the stage of the outcome, and the root is none. Use stages from 1 to {last}.")
        return range(low, min(high, last) + 1)
