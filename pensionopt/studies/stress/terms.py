"""The terms of a stress test."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import Field, field_validator

from pensionopt.parameters import AS_PER_CENT, Number, Parameters, Rate, Share
from pensionopt.readers.funds import FundTable, funds_from_frame, read_funds
from pensionopt.scenarios.curves import Curve
from pensionopt.scenarios.liabilities import Duration
from pensionopt.scenarios.shocks import NO_SHOCK, Shock


class StressTerms(Parameters):
    funds: FundTable
    """A file or a DataFrame with a row for each fund: its name, its holdings by asset, and its liability."""
    shocks: Annotated[dict[str, Shock], Field(min_length=1)]
    """The shocks, by name, such as { crash = { asset_values = { stocks = "-39%" } } }. A shock's keys are
    `asset_values`, `fund_value`, `yield_shift`, `yield_factor`, `longer_lives`, `liability`,
    `means` and `volatilities`."""
    floor: Annotated[Number, Field(gt=0), AS_PER_CENT] = 1.0
    """The funding ratio below which a fund is counted, such as "105%"."""
    curve: Curve | None = Field(None, title="Yield curve today")
    """Today's zero rates: one rate for all, a table by maturity in years, or a file (in Python, `read_curve(file)`).
    With a tree, leave it out: they are the tree's."""
    durations: dict[str, Duration] = Field(default_factory=dict, title="Durations, where a fund gives none")
    """The durations, in years, of assets, groups and `liability`, for the funds whose rows give none. Other assets have
    none."""
    expected_inflation: Rate = 0.0
    """The yearly inflation with which a schedule is valued, as far as its fund's `indexation` follows it."""
    longevity_cost: Share | None = Field(None, title="Rise in a liability for each year of longer lives")
    """For funds without a schedule: the share by which each year of `longer_lives` raises the liability."""
    rank_by: Literal["funding_ratio_after_worst_shock", "funding_ratio", "deficit_after_worst_shock", "fall"] = Field(
        "funding_ratio_after_worst_shock", title="Funds are ranked by"
    )
    """What orders the funds, the weakest first: `funding_ratio_after_worst_shock`, today's `funding_ratio`,
    `deficit_after_worst_shock`, or the `fall` of the funding ratio in the worst shock."""

    @field_validator("funds", mode="before")
    @classmethod
    def _read(cls, given: Any) -> Any:
        if isinstance(given, pd.DataFrame):
            return funds_from_frame(given)
        if isinstance(given, Mapping) and "file" in given:
            return read_funds(**given)
        if not isinstance(given, str | Path | FundTable):
            raise ValueError('name a file, such as "funds.csv", or in Python give a DataFrame.')
        return given if isinstance(given, FundTable) else read_funds(given)

    @field_validator("floor")
    @classmethod
    def _check_floor(cls, floor: float) -> float:
        if floor > 5:
            raise ValueError(f'{floor:g} would be {floor:.0%}. Write it as a share, such as "{floor:g}%".')
        return floor

    @field_validator("shocks")
    @classmethod
    def _check_names(cls, shocks: dict[str, Shock]) -> dict[str, Shock]:
        if NO_SHOCK in shocks:
            raise ValueError(f'"{NO_SHOCK}" is the name of the funds as they are today. Choose another.')
        return shocks
