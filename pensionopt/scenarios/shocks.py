"""A shock: what it does to a fund at once, and the changes to `[tree]` that carry it into the scenarios."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import Field, PrivateAttr

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.names import listing, resolve
from pensionopt.parameters import Change, Factor, NonNegative, Parameters, Rate
from pensionopt.scenarios.benefits import ExtraYears
from pensionopt.scenarios.curves import has_curve, todays_curve
from pensionopt.trees.assets import by_asset, group_members
from pensionopt.trees.tree import ScenarioTree

Settings = dict[str, Any]

NO_SHOCK = "no shock"
REFERENCE_YEARS = 20.0  # about the duration of a pension liability


class Shock(Parameters):
    """A sudden change in markets, yields or lives, for a `StressTest` or for what-if runs.

    All its parts happen together. `means`, `volatilities` and `liability_growth` last through the scenarios. A model
    turns it into changes to its study's keys, so that a shocked run is an ordinary study. Any part that the model does
    not `take` is refused, and never passed over.

    Examples
    --------
    >>> import pensionopt as po
    >>> import pandas as pd
    >>> shock = po.contracts.Shock(asset_values={"stocks": "-40%"}, liability="5%")
    >>> funds = pd.DataFrame({"fund": ["Ours"], "cash": [60], "stocks": [50], "liability": [100]})
    >>> round(po.StressTest(funds=funds, shocks={"crash": shock}).solve().objective, 2)  # the deficit after it
    15.0
    """

    asset_values: dict[str, Change] = Field(default_factory=dict)
    """The instant change in the value of each named asset or group, such as { stocks = "-39%" }."""
    fund_value: Change = 0.0
    """The instant change in the value of the whole fund, such as "-20%"."""
    yield_shift: Rate = 0.0
    """What is added to all yields at once, such as "-1%"."""
    yield_factor: Factor = 1.0
    """A factor on today's yield, or on the 20-year rate if there is a curve. Every other yield moves by the same number
    of percentage points."""
    durations: dict[str, NonNegative] = Field(default_factory=dict)
    """For a move in yields: the durations, in years, of assets, groups and `liability`, unless a benefit schedule gives
    them."""
    means: dict[str, Rate] = Field(default_factory=dict)
    """What is added to the yearly return of each named asset or group, such as { stocks = "-1%" }."""
    volatilities: dict[str, Factor] = Field(default_factory=dict)
    """A factor on the volatility of each named asset or group, such as { stocks = 1.5 }."""
    longer_lives: ExtraYears = 0
    """The whole years that are added to members' lives."""
    liability: Change = 0.0
    """The instant change in the liability, such as "5%"."""
    liability_growth: Rate = 0.0
    """What is added to the yearly growth of the tree's series `liability`, such as "0.5%"."""
    benefits: Change | None = None
    """The change in the tree's benefits and positive claims. By default it is the change in the liability."""
    _assets: list[str] = PrivateAttr(default_factory=list)
    _members: dict[str, list[str]] = PrivateAttr(default_factory=dict)
    _taken: set[str] = PrivateAttr(default_factory=set)

    @property
    def yields(self) -> float:
        """`yield_shift`, by the name that `[tree.shift]` also takes."""
        return self.yield_shift

    def name_assets(self, assets: Sequence[str], groups: Mapping[str, Sequence[str]] | None = None) -> None:
        """Say what the assets are called. For a model with a tree, this is done before the model sees the shock."""
        self._assets, self._members = list(assets), group_members(groups or {}, assets)

    def take(self, key: str) -> Any:
        """One key's value, with groups spelt out. It then counts as taken. Of overlapping names, the later holds."""
        self._taken.add(key)
        value = getattr(self, key)
        if not isinstance(value, dict):
            return value
        members = self._members | ({"liability": ["liability"]} if key == "durations" else {})
        return {
            asset: size
            for name, size in value.items()
            for asset in members[resolve(name, members, "asset or group", key)]
        }

    def refuse_the_rest(self, model: str) -> None:
        """Raise an `InputError` if the shock has any part that the named model did not `take`."""
        if untaken := sorted(self.model_dump(exclude_defaults=True).keys() - self._taken):
            cure = "Remove it, or vary the model's own parameters under [whatif.cases]."
            if "longer_lives" in untaken:
                cure = 'It has no life table or benefit schedule; say what longer lives do, as in liability = "5%".'
            raise InputError(f"this study of the model {model} cannot take {listing(untaken)}. {cure}")

    def yield_move(self, today: float | None) -> float:
        """What is added to all yields, from `yield_shift` and from `yield_factor` times the yield `today`."""
        factor = self.take("yield_factor")
        if factor != 1 and today is None:
            raise InputError("yield_factor needs today's yield, and the tree has none. Use yield_shift.")
        return self.take("yield_shift") + (factor - 1) * (today or 0)

    def repricing(self, name: str, today: float | None, move: float, duration: float | None = None) -> float:
        """What a move in the yield multiplies a value by. The liability needs a duration; an asset's is 0."""
        duration = self.take("durations").get(name, duration) if move else 0
        if duration is None and name == "liability":
            raise InputError("a move in yields reprices the liability. Give durations = { liability = 15, bonds = 7 }.")
        return (1 + move / (1 + (today or 0))) ** -(duration or 0)

    def values(
        self, today: float | None, move: float, bonds: Mapping[str, tuple[float, float]] | None = None
    ) -> Floats:
        """What each asset's value is multiplied by, at once. `bonds` have a yield and a duration of their own."""
        falls = by_asset(self.take("asset_values"), self._assets, "asset_values")
        terms = [(bonds or {}).get(asset, (today, None)) for asset in self._assets]
        repriced = [
            self.repricing(asset, rate, move, years) for asset, (rate, years) in zip(self._assets, terms, strict=True)
        ]
        return (1 + self.take("fund_value")) * (1 + falls) * np.array(repriced)

    def values_on(self, tree: ScenarioTree) -> Floats:
        """As `values`, at the tree's own yield and with its own bonds."""
        schedule, curve, today = tree.origin.liabilities, todays_curve(tree), _todays_yield(tree)
        bonds = (
            {name: (float(curve.at(years)), years) for name, years in schedule.bonds.items()}
            if schedule and curve
            else {}
        )
        return self.values(today, self.yield_move(today), bonds)

    def swap_gain(self, tree: ScenarioTree) -> float:
        """What swaps on all of today's expected payments gain at once."""
        schedule, curve = tree.origin.liabilities, todays_curve(tree)
        if schedule is None or curve is None or not (move := self.yield_move(_todays_yield(tree))):
            return 0.0
        return (1 + shock_of(tree).liability) * schedule._swap_gain(curve, move)

    def on_tree(self, tree: ScenarioTree, move: float | None = None) -> Settings:
        """The changes to `[tree]`. Give `move` if the model has a yield of its own."""
        schedule, today = tree.origin.liabilities, _todays_yield(tree)
        move = self.yield_move(today) if move is None else move
        bonds, old = schedule.bonds if schedule else {}, shock_of(tree)
        means, change = self.take("means"), self.take("liability") if {"liability", "claim"} & set(tree.series) else 0
        # A repriced bond earns its new yield from then on, and a premium is earned over the new cash rate.
        for asset in {*self.take("durations"), *over_cash(tree)} - {*bonds, "liability"} if move else ():
            means[asset] = means.get(asset, 0) + move
        stated = move and "liability" in tree.series and schedule is None
        if schedule and "liability" in self.durations:
            raise InputError("the benefit schedule gives the liability's duration. Remove it from `durations`.")
        repriced = self.repricing("liability", today, move) if stated else 1
        old_means, old_factors = (
            by_asset(old.means, list(tree.series), "means"),
            by_asset(old.volatilities, list(tree.series), "volatilities", 1),
        )
        names, factors = list(tree.series), self.take("volatilities")
        growth = self.take("liability_growth") if "liability" in tree.series else 0
        benefits = self.take("benefits") if {"benefit", "claim"} & set(tree.series) else None
        shift = Shock(
            means={
                name: total for name, was in zip(names, old_means, strict=True) if (total := was + means.get(name, 0))
            },
            volatilities={
                name: total
                for name, was in zip(names, old_factors, strict=True)
                if (total := was * factors.get(name, 1)) != 1
            },
            yield_shift=old.yield_shift + move * (has_curve(names) or "cash_rate" in names),
            liability=(1 + old.liability) * (1 + change) * repriced - 1,
            liability_growth=old.liability_growth + growth + (move / (1 + (today or 0)) if stated else 0),
            benefits=(1 + (old.benefits or 0)) * (1 + (change if benefits is None else benefits)) - 1,
        )
        settings: Settings = {} if shift.model_dump() == old.model_dump() else {"tree.shift": shift.model_dump()}
        if schedule and (years := self.take("longer_lives")):
            settings["tree.liabilities.longer_lives"] = schedule.longer_lives + years
        return settings


def shock_of(tree: ScenarioTree) -> Shock:
    """The shock that the tree's scenarios already carry."""
    return tree.origin.shift or Shock(benefits=0)


def over_cash(tree: ScenarioTree) -> tuple[str, ...]:
    """The assets that earn cash plus a premium, so that their returns follow a move in yields."""
    return () if tree.origin.generator is None else tree.origin.generator._over_cash


def portfolio_value(factors: Floats, portfolio: Mapping[str, float] | None, assets: Sequence[str]) -> float:
    """What a fund's value is multiplied by, given what each asset's is."""
    if np.ptp(factors) == 0:
        return float(factors[0])
    if portfolio is None:
        raise InputError(
            "what the fund loses depends on what it holds. Give the parameter `portfolio`, or use fund_value."
        )
    return float(by_asset(portfolio, assets, "portfolio") @ factors)


def _todays_yield(tree: ScenarioTree) -> float | None:
    curve = todays_curve(tree)
    return None if curve is None else float(curve.at(REFERENCE_YEARS))
