"""Carrying a shock into a tree's scenarios, on the same random numbers."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.names import listing, resolve_keys
from pensionopt.parameters import parameter_error
from pensionopt.scenarios.shocks import Shock
from pensionopt.trees.arrays import is_reserved, is_yield, with_series
from pensionopt.trees.returns import from_log, gross_returns, log_returns
from pensionopt.trees.tree import ScenarioTree

_LASTING = ("means", "volatilities", "yield_shift", "liability", "liability_growth", "benefits")


def _lasting(given: Any) -> Any:
    """Under `[tree.shift]`, `yields` is `yield_shift` too, and the benefits change only where that is asked for."""
    keys = given.model_dump(exclude_defaults=True) if isinstance(given, Shock) else given
    if not isinstance(keys, Mapping):
        return given
    if "yields" in keys and "yield_shift" in keys:
        raise parameter_error("yields", "it is another name for `yield_shift`. Remove one of the two.")
    shock = Shock(**{"benefits": 0} | {"yield_shift" if key == "yields" else key: value for key, value in keys.items()})
    for key in shock.model_dump(exclude_defaults=True).keys() - _LASTING:
        raise parameter_error(key, f"a tree takes only {listing(_LASTING)}. Move it to a shock under [whatif.shocks].")
    return shock


LastingShock = Annotated[Shock, BeforeValidator(_lasting)]


def shift_yields(tree: ScenarioTree, move: float) -> ScenarioTree:
    per_period: dict[str, float | Floats] = dict.fromkeys(filter(is_yield, tree.series), 1)
    per_period["cash_rate"] = np.diff(tree.years, prepend=0)[tree.stage]
    return with_series(
        tree, {name: tree.series[name] + move * years for name, years in per_period.items() if name in tree.series}
    )


def liability_factor(shock: Shock, years: Floats) -> Floats:
    return (1 + shock.liability) * (1 + shock.liability_growth) ** years


def shift_returns_and_liabilities(tree: ScenarioTree, shock: Shock) -> ScenarioTree:
    assets, series = [name for name in tree.series if not is_reserved(name)], dict(tree.series)
    means = resolve_keys(shock.means, assets, "asset", "means")
    factors = resolve_keys(shock.volatilities, assets, "asset", "volatilities")
    for asset in means | factors:
        tree.required(asset, "an asset needs a return at every node but the root", slice(1, None))
        series[asset] = _shifted(tree, asset, means.get(asset, 0.0), factors.get(asset, 1.0))
    if "liability" in series:
        series["liability"] = series["liability"] * liability_factor(shock, tree.years)[tree.stage]
    for name in {"benefit", "claim"} & set(series):
        series[name] = np.where(series[name] > 0, (1 + (shock.benefits or 0)) * series[name], series[name])
    return with_series(tree, series, shift=shock)


def _shifted(tree: ScenarioTree, asset: str, mean: float, factor: float) -> Floats:
    gross = gross_returns(tree, [asset])[:, 0]
    spread = np.exp(factor * log_returns(tree, [asset])[:, 0]) if factor != 1 else gross
    for stage, years in enumerate(tree.period_years, 1):
        nodes = tree.at(stage)
        parent, weight = tree.parent[nodes], tree.path_probability[nodes] + 1e-300
        # Siblings keep their mean; only children keep theirs together, as the paths of a fan do.
        family = np.unique(np.where(tree.child_count[parent] > 1, parent, -1), return_inverse=True)[1]
        total, before, after = (np.bincount(family, weight * values) for values in (1, gross[nodes], spread[nodes]))
        extra = ((before / total) ** (1 / years) + mean).clip(0) ** years - before / total
        gross[nodes] = spread[nodes] * (before / after)[family] + extra[family]
    if gross.min() <= 0:
        raise InputError(f'{tree.place(int(gross.argmin()))}: shifted, "{asset}" would lose everything. Shift it less.')
    return np.append(np.nan, from_log(np.log(gross[1:]), tree.returns))
