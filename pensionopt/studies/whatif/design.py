"""The `[whatif]` table, and the runs that it asks for."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, field_validator

from pensionopt.errors import InputError
from pensionopt.parameters import Parameters, Positive
from pensionopt.readers.funds import FundsFile
from pensionopt.scenarios.shocks import Shock
from pensionopt.studies.study import key_parts

MAX_RUNS = 1_000_000


class TradeOff(Parameters):
    risk: str
    """The figure on the horizontal axis, such as `metrics.out_of_sample_ever_underfunded_probability`."""
    reward: str
    """The figure on the vertical axis, such as `metrics.out_of_sample_purchasing_power`, or a cost."""
    base: str = "The study as written"
    """The name under which the study as written is marked."""


class WhatIf(Parameters):
    _holds_raw_tables: ClassVar[bool] = True

    grid: dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]] = Field(default_factory=dict)
    """For any dotted key of the study, the values to try."""
    vary: Literal["together", "one_at_a_time"] = "together"
    """Try every combination of the grid's values (`together`), or each key alone with the rest as in the study."""
    cases: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Named variations, each of which sets several keys at once."""
    shocks: dict[str, Shock] = Field(default_factory=dict)
    """Named shocks. Each run is also made without any."""
    funds: FundsFile | None = None
    """A table with a row for each fund: its name under `fund`, a column for each asset's weight, and any study keys."""
    show: tuple[str, ...] = ()
    """Figures to print and chart beside the objective, such as `metrics.portfolio_cost` or `decision.stocks`."""
    rank_by: Literal["funding_ratio_after_worst_shock", "funding_ratio", "gap", "optimum"] | None = None
    """What orders the funds. By default it is `funding_ratio_after_worst_shock`. If the model does not give that, it is
    `gap`, or else `optimum`."""
    trade_off: TradeOff | None = None
    """Draw one figure of the runs against another, with the study as written marked."""
    time_limit: Positive | None = None
    """The seconds after which a run is ended, and marked as such in the table."""

    @field_validator("grid", mode="before")
    @classmethod
    def _flatten(cls, grid: Any) -> Any:
        """Keys in full, as they head their columns, where a bare `objective` would be taken for the result."""
        if not isinstance(grid, dict):
            return grid
        flat = _flattened(grid).items()
        bare = {key for key, _ in flat if key_parts(key)[0] == "parameters" and not key.startswith("parameters")}
        return {f"parameters.{key}" if key in bare else key: values for key, values in flat}

    @field_validator("cases")
    @classmethod
    def _flatten_tables(cls, cases: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        """A case changes the keys that it names, and never replaces a whole table of the study."""
        flat: dict[str, dict[str, Any]] = {name: {} for name in cases}
        for name, settings in cases.items():
            for key, value in settings.items():
                whole_table = isinstance(value, dict) and len(key_parts(key)) == 1
                flat[name] |= (
                    {f'{key}."{inner}"': item for inner, item in value.items()} if whole_table else {key: value}
                )
        return flat


def _flattened(table: dict[str, Any]) -> dict[str, Any]:
    """In TOML, parameters.rate = [...] without quotes is a nested table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = _flattened(value) if isinstance(value, dict) else {"": value}
        flat |= {f"{key}.{name}" if name else key: item for name, item in inner.items()}
    return flat


@dataclass(frozen=True)
class Variation:
    """One run. `levels` pairs each varied key with the position of its value; `fund` is a row of the table of funds."""

    case: str | None = None
    levels: tuple[tuple[str, int], ...] = ()
    shock: str | None = None
    fund: int | None = None


@dataclass(frozen=True)
class Design:
    """`rows` are the runs asked for. `references` are those that they are measured against."""

    whatif: WhatIf
    fund_count: int

    def __post_init__(self) -> None:
        whatif, sizes = self.whatif, [len(values) for values in self.whatif.grid.values()]
        if not (whatif.grid or whatif.cases or whatif.shocks or whatif.funds):
            raise InputError(
                'there is nothing to vary. Add a table such as [whatif.grid], with "parameters.name" = [1, 2].'
            )
        points = math.prod(sizes) if whatif.vary == "together" else 1 + sum(sizes)
        if (
            count := points * max(1, len(whatif.cases)) * (1 + len(whatif.shocks)) * max(1, self.fund_count)
        ) > MAX_RUNS:
            raise InputError(
                f"whatif asks for {count:,} runs, and the limit is {MAX_RUNS:,}. Use fewer values, or split the study."
            )

    def rows(self) -> Iterator[Variation]:
        whatif = self.whatif
        by_key = [[(key, level) for level in range(len(values))] for key, values in whatif.grid.items()]
        points = (
            itertools.product(*by_key)
            if whatif.vary == "together"
            else [(), *((level,) for levels in by_key for level in levels)]
        )
        cases: list[str | None] = [*whatif.cases] or [None]
        funds: list[int | None] = list(range(self.fund_count)) or [None]
        for levels, case, shock, fund in itertools.product(points, cases, [None, *whatif.shocks], funds):
            yield Variation(case, levels, shock, fund)

    def alone(self) -> dict[str, list[Variation]]:
        """For the tornado: each key, case and shock on its own. Where keys vary together, only their end values."""
        whatif, found = self.whatif, {}
        for key, values in whatif.grid.items():
            every = whatif.vary == "one_at_a_time" or len(whatif.grid) == 1
            found[key] = [
                Variation(levels=((key, level),))
                for level in (range(len(values)) if every else sorted({0, len(values) - 1}))
            ]
        found |= {name: [Variation(case=name)] for name in whatif.cases}
        found |= {name: [Variation(shock=name)] for name in whatif.shocks}
        return found if len(found) > 1 and whatif.trade_off is None else {}

    def references(self) -> list[Variation]:
        base = Variation()
        own_bases = [replace(base, fund=fund) for fund in range(self.fund_count)]
        return [base, *own_bases, *(variation for alone in self.alone().values() for variation in alone)]

    def settings(self, variation: Variation) -> dict[str, Any]:
        case = self.whatif.cases[variation.case] if variation.case else {}
        return case | {key: self.whatif.grid[key][level] for key, level in variation.levels}
