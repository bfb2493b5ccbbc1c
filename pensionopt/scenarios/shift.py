"""Stressing a tree: other means, volatilities, yields or liabilities, on the same random numbers."""

import numpy as np
from pydantic import Field

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.names import resolve_keys
from pensionopt.parameters import Change, Factor, Parameters, Rate
from pensionopt.trees.returns import from_log, gross_returns, log_returns
from pensionopt.trees.tree import ScenarioTree, is_reserved, is_yield


class Shift(Parameters):
    means: dict[str, Rate] = Field(default_factory=dict)
    """Added to each named asset's yearly return."""
    volatilities: dict[str, Factor] = Field(default_factory=dict)
    """Multiplies the spread of each named asset's log returns; their means stay."""
    yields: Rate = 0.0
    """Added to the whole yield curve and to `cash_rate`, and so to all that `liabilities` derives from them."""
    liability: Change = 0.0
    """The change in the series `liability`, as a share of it."""
    liability_growth: Rate = 0.0
    """Added to the yearly growth of that series."""
    benefits: Change = 0.0
    """The change in the series `benefit` and in positive claims, as a share of them."""

    def _before_liabilities(self, tree: ScenarioTree) -> ScenarioTree:
        per_period: dict[str, float | Floats] = dict.fromkeys(filter(is_yield, tree.series), 1)
        per_period["cash_rate"] = np.diff(tree.years, prepend=0)[tree.stage]
        return tree._with(
            {name: tree.series[name] + self.yields * years for name, years in per_period.items() if name in tree.series}
        )

    def _liability_factor(self, years: Floats) -> Floats:
        return (1 + self.liability) * (1 + self.liability_growth) ** years

    def _after_liabilities(self, tree: ScenarioTree) -> ScenarioTree:
        assets, series = [name for name in tree.series if not is_reserved(name)], dict(tree.series)
        means = resolve_keys(self.means, assets, "asset", "means")
        factors = resolve_keys(self.volatilities, assets, "asset", "volatilities")
        for asset in means | factors:
            tree._required(asset, "an asset needs a return at every node but the root", slice(1, None))
            series[asset] = _shifted(tree, asset, means.get(asset, 0.0), factors.get(asset, 1.0))
        if "liability" in series:
            series["liability"] = series["liability"] * self._liability_factor(tree.years)[tree.stage]
        for name in {"benefit", "claim"} & set(series):
            series[name] = np.where(series[name] > 0, (1 + self.benefits) * series[name], series[name])
        return tree._with(series)


def _shifted(tree: ScenarioTree, asset: str, mean: float, factor: float) -> Floats:
    gross = gross_returns(tree, [asset])[:, 0]
    spread = np.exp(factor * log_returns(tree, [asset])[:, 0]) if factor != 1 else gross
    for stage, years in enumerate(tree.period_years, 1):
        nodes = tree.at(stage)
        parent, weight = tree.parent[nodes], tree.path_probability[nodes] + 1e-300
        # Siblings keep their mean; only children keep theirs together, as the paths of a fan do.
        family = np.unique(np.where(tree._child_count[parent] > 1, parent, -1), return_inverse=True)[1]
        total, before, after = (np.bincount(family, weight * values) for values in (1, gross[nodes], spread[nodes]))
        extra = ((before / total) ** (1 / years) + mean).clip(0) ** years - before / total
        gross[nodes] = spread[nodes] * (before / after)[family] + extra[family]
    if gross.min() <= 0:
        raise InputError(
            f'{tree._place(int(gross.argmin()))}: shifted, "{asset}" would lose everything. Shift it less.'
        )
    return np.append(np.nan, from_log(np.log(gross[1:]), tree.returns))
