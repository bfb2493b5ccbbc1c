"""Warnings about what a shock leaves out."""

from collections.abc import Mapping, Sequence

import numpy as np

from pensionopt.errors import InputError
from pensionopt.modelling.run import Run
from pensionopt.names import listing
from pensionopt.scenarios.curves import todays_curve, yields_among
from pensionopt.scenarios.shocks import Shock
from pensionopt.trees.returns import gross_returns
from pensionopt.trees.tree import ScenarioTree

# Stocks and property are seldom given so strong a correlation with yields.
_LIKE_A_BOND = -0.45


def unpriced_bonds(run: Run, shocks: Mapping[str, Shock]) -> list[str]:
    """The assets that gain when yields fall in the scenarios, and to which a shock to yields gives no duration."""
    moves = {name: shock for name, shock in shocks.items() if shock.yield_shift or shock.yield_factor != 1}
    tree = run.given_tree
    if not moves or tree is None or todays_curve(tree) is None:
        return []
    priced = tree.origin.liabilities.bonds if tree.origin.liabilities else {}
    suspects = _like_bonds(tree, [asset for asset in run.assets if asset in tree.series and asset not in priced])
    shocks_by_assets: dict[tuple[str, ...], list[str]] = {}
    for name, given in moves.items():
        shock = Shock(**given.model_dump())
        shock.name_assets(run.assets, run.groups)
        try:
            named = shock.take("durations") | shock.take("asset_values")
        except InputError:  # only a fund's own row can know that name, and its run will say if it does not
            continue
        if left := tuple(asset for asset in suspects if asset not in named):
            shocks_by_assets.setdefault(left, []).append(f'"{name}"')
    return [
        f"The move in yields of {listing(names, 4)} does not change the value of {listing(left)}. In the scenarios, "
        "that value falls when yields rise, as a bond's does. Give the shock a duration in years for each such asset, "
        f'as in durations = {{ "{left[0]}" = 7 }}.'
        for left, names in shocks_by_assets.items()
    ]


def _like_bonds(tree: ScenarioTree, assets: Sequence[str]) -> list[str]:
    """By the correlation of their returns with the change in the middle of the curve, over all periods."""
    if not assets:
        return []
    names, _ = yields_among(tree.series, tree.origin.source)
    yields = tree.series[names[len(names) // 2]]
    moves = np.column_stack([(yields - yields[tree.parent])[1:], gross_returns(tree, assets)[1:]])
    with np.errstate(all="ignore"):
        covariance = np.atleast_2d(np.cov(moves.T, aweights=tree.path_probability[1:], ddof=0))
        correlations = covariance[0, 1:] / np.sqrt(covariance[0, 0] * np.diag(covariance)[1:])
    return [asset for asset, correlation in zip(assets, correlations, strict=True) if correlation < _LIKE_A_BOND]
