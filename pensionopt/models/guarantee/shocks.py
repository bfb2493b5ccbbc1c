"""A shock as changes to a guarantee's study."""

from typing import Any

import numpy as np

from pensionopt.modelling.run import Run
from pensionopt.models.guarantee.terms import Contract
from pensionopt.scenarios.lognormal import Lognormal
from pensionopt.scenarios.shocks import Settings, Shock, portfolio_value, shock_of
from pensionopt.trees.assets import by_asset


def shocked(terms: Contract, run: Run, shock: Shock) -> Settings:
    tree, generator, rate = run.tree, run.tree.origin.generator, terms.risk_free_rate
    move = shock.yield_move(rate)
    settings = shock.on_tree(tree, move=0)
    factors = shock.values(rate, move)
    if (factors != 1).any():
        portfolio_value(factors, terms.portfolio, run.assets)
        factors *= 1 + by_asset(terms.opening_returns, run.assets, "opening_returns")
        settings["opening_returns"] = dict(zip(run.assets, (factors - 1).tolist(), strict=True))
    if move:  # risk-neutral scenarios earn the new rate
        settings["risk_free_rate"] = rate + move
        if isinstance(generator, Lognormal) and generator.measure == "risk_neutral":
            settings["tree.risk_free_rate"] = (generator.risk_free_rate or 0) + move
        else:
            shift = settings.setdefault("tree.shift", shock_of(tree).model_dump())
            extra, means = float(np.exp(rate + move) - np.exp(rate)), shift.get("means", {})
            shift["means"] = {asset: means.get(asset, 0) + extra for asset in run.assets}
    return settings | _longer_lives(terms, tree.years, shock)


def _longer_lives(terms: Contract, years: Any, shock: Shock) -> Settings:
    """Members die as if they were that much younger."""
    if terms.age is not None:
        return {"age": terms.age - shock.take("longer_lives")}
    settings: Settings = {}
    for key, start in (("member_survival", 0), ("survival", terms.retirement_period or 0)):
        if (curve := getattr(terms, key)) and (extra := shock.take("longer_lives")):
            dates = years[start : start + len(curve) + 1]
            settings[key] = np.interp(dates[1:] - extra, dates, [1, *curve]).tolist()
    return settings
