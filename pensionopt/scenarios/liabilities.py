"""Liabilities from a benefit schedule, and bonds from the same yield, so that one can hedge the other.

The yield curve at a node is flat at its `yield`, compounded yearly. Payments are in today's money and rise with the
node's own inflation; beyond the node they are projected at `expected_inflation`.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.names import find
from pensionopt.parameters import NonNegative, Parameters, Rate, Share, Whole
from pensionopt.trees.returns import check_rate, from_log
from pensionopt.trees.tree import NOT_ASSETS, ScenarioTree

_SAME_DAY = 1e-9
_NODES_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class BenefitSchedule:
    """Make one with `read_benefits`. `payments[k]` is due `years[k]` from today, in today's money."""

    years: Floats
    payments: Floats
    source: str = "the benefit schedule"
    warnings: tuple[str, ...] = field(default=(), repr=False)

    def __str__(self) -> str:
        return (
            f"{self.source}: {self.payments.sum():,.6g} in all, over the years {self.years[0]:g} to {self.years[-1]:g}"
        )


class Liabilities(Parameters):
    """Adds the series `liability` and `benefit`, and one for each bond, to a tree that has a `yield`."""

    benefits: BenefitSchedule
    """A file with the columns `year` and `benefit`, or a list of the payments at the end of years 1, 2, ..."""
    indexation: Share = 1.0
    """The share of inflation that benefits follow. Above 0, the tree needs the series `inflation`."""
    expected_inflation: Rate = 0.0
    """The inflation assumed beyond each node when the liability is valued."""
    bonds: dict[str, NonNegative] = Field(default_factory=dict)
    """Bond funds to add as assets, each with its duration in years, such as { long_bonds = 20 }."""
    longer_lives: Whole = 0
    """Years added to members' lives: each payment is raised to the largest of those up to so many years before it."""

    @field_validator("benefits", mode="before")
    @classmethod
    def _from_list(cls, value: Any) -> Any:
        if not isinstance(value, list | tuple | np.ndarray):
            return value
        payments = np.array(value, dtype=float)
        if payments.ndim != 1 or not len(payments) or not (np.isfinite(payments) & (payments >= 0)).all():
            raise ValueError("give one payment for each year, none of them negative.")
        return BenefitSchedule(np.arange(1.0, len(payments) + 1), payments)

    def add_to(self, tree: ScenarioTree) -> ScenarioTree:
        """The tree with its liabilities, benefits and bonds."""
        for name in ("liability", "benefit", *self.bonds):
            if find(name, tree.series) or (name in self.bonds and find(name, NOT_ASSETS)):
                raise InputError(
                    f'{tree._origin.source} has the series "{name}", which `liabilities` would replace. Remove one.'
                )
        yields = tree._required("yield", "the liability is discounted at it")
        for name in ("yield", "inflation"):
            check_rate(tree, name)
        index = self._index(tree)
        years, payments = self._schedule.years, self._schedule.payments
        if years[payments > 0].max(initial=0) <= tree.years[-1] + _SAME_DAY:
            raise InputError(
                f"{self.benefits.source} has no payment after year {tree.years[-1]:g}, where the tree ends, so no "
                "liability is left to fund. Extend the schedule, or shorten the tree."
            )
        liability, benefit = np.empty(len(tree)), np.empty(len(tree))
        bonds = {name: np.full(len(tree), np.nan) for name in self.bonds}
        for stage, now in enumerate(tree.years):
            nodes = tree.at(stage)
            due = (years <= now + _SAME_DAY) & (years > (tree.years[stage - 1] + _SAME_DAY if stage else -1))
            benefit[nodes] = index[nodes] * payments[due].sum()
            liability[nodes] = index[nodes] * self._value(yields[nodes], now)
            for name, returns in bonds.items() if stage else ():
                growth = bond_growth(
                    yields[tree.parent[nodes]], yields[nodes], self.bonds[name], now - tree.years[stage - 1]
                )
                returns[nodes] = from_log(growth, tree.returns)
        warnings = (*tree._origin.warnings, *self.benefits.warnings)
        return tree._with(bonds | {"liability": liability, "benefit": benefit}, liabilities=self, warnings=warnings)

    @cached_property
    def _schedule(self) -> BenefitSchedule:
        """The schedule with its run-off put back by `longer_lives`."""
        if not self.longer_lives:
            return self.benefits
        dates = np.round(self.benefits.years[:, None] + np.arange(self.longer_lives + 1), 6).ravel()
        years, position = np.unique(dates, return_inverse=True)
        payments = np.zeros(len(years))
        np.maximum.at(payments, position, np.repeat(self.benefits.payments, self.longer_lives + 1))
        return BenefitSchedule(years, payments)

    def _seen_from(self, tree: ScenarioTree, node: int) -> Self:
        """The schedule in the money of a later node, whose own benefit falls due at once."""
        years = self._schedule.years - tree.years[tree.stage[node]]
        later = years > _SAME_DAY
        due = ~later & (years > _SAME_DAY - tree.period_years[tree.stage[node] - 1])
        payments = self._index(tree)[node] * np.append(
            self._schedule.payments[due].sum(), self._schedule.payments[later]
        )
        schedule = BenefitSchedule(np.append(0, years[later]), payments, self.benefits.source)
        return self.replace(benefits=schedule, longer_lives=0)

    def _index(self, tree: ScenarioTree) -> Floats:
        """How far benefits have risen since today, at each node."""
        if not self.indexation:
            return np.ones(len(tree))
        why = "benefits are indexed by it, unless indexation = 0"
        growth = (1 + self.indexation * tree._required("inflation", why, slice(1, None))) ** np.diff(
            tree.years, prepend=0
        )[tree.stage]
        growth[0] = 1
        return tree._along_paths(growth, np.multiply)

    def _value(self, yields: Floats, now: float = 0.0, power: int = 0) -> Floats:
        """The worth, at each yield, of the payments after `now`; each weighted by its term to the `power`."""
        later = self._schedule.years > now + _SAME_DAY
        terms = self._schedule.years[later] - now
        projected = (
            self._schedule.payments[later] * (1 + self.indexation * self.expected_inflation) ** terms * terms**power
        )
        parts = np.array_split(np.log1p(yields), 1 + len(yields) // _NODES_AT_ONCE)
        return np.concatenate([np.exp(-np.outer(part, terms)) @ projected for part in parts])

    def _duration(self, yields: Floats, now: float = 0.0) -> Floats:
        return self._value(yields, now, power=1) / self._value(yields, now)


def bond_growth(opening: Floats, closing: Floats, duration: float, years: float) -> Floats:
    """The log return of a zero-coupon bond bought with `duration` years to run, as the yield moves over `years`.

    One that matures within the period is rolled over at the opening yield.
    """
    left = max(duration - years, 0.0)
    return (left + years) * np.log1p(opening) - left * np.log1p(closing)
