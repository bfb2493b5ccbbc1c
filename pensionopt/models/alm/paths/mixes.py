"""A policy's knots, and the mixes that are in force at each stage."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.formatting import format_number
from pensionopt.modelling.rules.rows import Knot
from pensionopt.models.alm.paths.layout import Policy

_USUAL_RATIOS = (0.9, 1.1, 1.3)


@dataclass(frozen=True, eq=False)
class Knots:
    """`trading_years` are the dates of the trades, and `todays_ratio` is the funding ratio at the first."""

    values: Floats
    by_ratio: bool
    trading_years: Floats
    todays_ratio: float = np.nan

    @classmethod
    def of(cls, kind: str, given: tuple[float, ...] | None, years: Floats, todays_ratio: float) -> Self:
        usual = {"glide_path": np.unique(years[[0, -2]]), "funding_ratio": _USUAL_RATIOS}
        values = (0.0,) if kind not in usual else usual[kind] if given is None else given
        return cls(np.array(values, dtype=float), kind == "funding_ratio", years[:-1], todays_ratio)

    def __len__(self) -> int:
        return len(self.values)

    def policy(self, mixes: Floats, hedge: float) -> Policy:
        return Policy(self.values, np.array(mixes, dtype=float, order="C"), float(hedge), self.by_ratio)

    def shares(self, at: Floats | float) -> Floats:
        """Each knot's part in the mix at these years or funding ratios, along the last axis."""
        return np.stack([np.interp(at, self.values, corner) for corner in np.eye(len(self))], axis=-1)

    @property
    def todays_shares(self) -> Floats:
        return self.shares(self.todays_ratio if self.by_ratio else 0.0)

    def in_force(self, stages: range) -> Iterator[tuple[range, Floats, Hashable | None]]:
        """The fewest mixes of which all those at these stages are averages: their stages, shares of the knots, name."""
        if len(self) == 1:
            yield stages, np.ones(1), None
        elif self.by_ratio and stages.stop == 1:
            yield stages, self.todays_shares, None
        elif self.by_ratio:
            for ratio, corner in zip(self.values, np.eye(len(self)), strict=True):
                yield stages, corner, Knot(f"the mix for a funding ratio of {format_number(ratio, 'share')}")
        else:
            years = self.trading_years[stages]
            turns = self.values.clip(years[0], years[-1])
            beside = np.union1d(np.searchsorted(years, turns), np.searchsorted(years, turns, side="right") - 1)
            for stage in (stages.start + beside).tolist():
                yield range(stage, stage + 1), self.shares(self.trading_years[stage]), None
