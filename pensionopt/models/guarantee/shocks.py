"""A shock as changes to a guarantee's study."""

from typing import Any

import numpy as np

from pensionopt.modelling.portfolios import by_asset
from pensionopt.modelling.run import Run
from pensionopt.models.guarantee.terms import Terms
from pensionopt.models.shocks import Impact, Settings, portfolio_value
from pensionopt.scenarios.lognormal import Lognormal


def shocked(terms: Terms, run: Run, impact: Impact) -> Settings:
    tree, generator, rate = run.tree, run.tree._origin.generator, terms.risk_free_rate
    move = impact.yield_move(rate)
    settings = impact.on_tree(tree, move=0)
    factors = impact.values(rate, move)
    if (factors != 1).any():
        portfolio_value(factors, terms.portfolio, run.assets)
        factors *= 1 + by_asset(terms.opening_returns, run.assets, "opening_returns")
        settings["opening_returns"] = dict(zip(run.assets, (factors - 1).tolist(), strict=True))
    if move:  # risk-neutral scenarios earn the new rate
        settings["risk_free_rate"] = rate + move
        if isinstance(generator, Lognormal) and generator.measure == "risk_neutral":
            settings["tree.risk_free_rate"] = (generator.risk_free_rate or 0) + move
        else:
            shift: dict[str, Any] = settings.setdefault(
                "tree.shift", tree._origin.shift.model_dump() if tree._origin.shift else {}
            )
            extra, means = float(np.exp(rate + move) - np.exp(rate)), shift.get("means", {})
            shift["means"] = {asset: means.get(asset, 0) + extra for asset in run.assets}
    return settings | _longer_lives(terms, tree.years, impact)


def _longer_lives(terms: Terms, years: Any, impact: Impact) -> Settings:
    """Members die as if they were that much younger."""
    if terms.age is not None:
        return {"age": terms.age - impact.take("longer_lives")}
    settings: Settings = {}
    for key, start in (("member_survival", 0), ("survival", terms.retirement_period or 0)):
        if (curve := getattr(terms, key)) and (extra := impact.take("longer_lives")):
            dates = years[start : start + len(curve) + 1]
            settings[key] = np.interp(dates[1:] - extra, dates, [1, *curve]).tolist()
    return settings
