"""Returns whose logarithms are jointly normal and independent from period to period."""

from collections.abc import Mapping
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from pensionopt.arrays import Floats
from pensionopt.names import fold
from pensionopt.parameters import Rate, fault
from pensionopt.trees.generator import Draw, Generator
from pensionopt.trees.market import MarketBased, square_root, usable_correlation
from pensionopt.trees.tree import NOT_ASSETS


class Lognormal(MarketBased, Generator):
    """Lognormal returns. A market's volatilities and correlations are those of the log returns."""

    _continues: ClassVar[bool] = True

    measure: Literal["real_world", "risk_neutral"] = "real_world"
    """Whether each asset is expected to earn the market's `mean`, or `risk_free_rate`."""
    risk_free_rate: Rate | None = None
    """Continuous; for the risk-neutral measure only, where it defaults to 0."""
    antithetic: bool = False
    """Pair every draw with its mirror image."""
    match_moments: bool = False
    """Give each node's children, or each period of a fan, exactly the log returns' means and covariances."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.measure == "real_world" and self.market.mean is None:
            raise fault("market", 'it gives no means. Add the column `mean`, or set measure = "risk_neutral".')
        if self.measure == "real_world" and self.risk_free_rate is not None:
            raise fault(
                "risk_free_rate", 'it has no effect in the real world. Remove it, or set measure = "risk_neutral".'
            )
        for name in self.market.assets:
            if fold(name) in NOT_ASSETS:
                raise fault("market", f'"{name}" is no asset. Remove it, or use the generator "moment_matching".')
        if self.antithetic and (odd := [count for count in self._branching if count > 1 and count % 2]):
            raise fault(
                "antithetic", f"it pairs the draws, and {odd[0]} is odd. Use even numbers of paths or branches."
            )
        usable_correlation(self.market, self.repair_correlation)
        return self

    def _series(self, draw: Draw) -> Mapping[str, Floats]:
        correlation, warnings = usable_correlation(self.market, self.repair_correlation)
        draw.warnings.extend(warnings)
        volatility, tree = np.array(self.market.volatility), draw.tree
        growth = np.log1p(self.market.mean or 0) if self.measure == "real_world" else self.risk_free_rate or 0.0
        loadings = volatility[:, None] * square_root(correlation)
        count = len(volatility)
        needed = 2 * count if self.antithetic else count + 1
        if self.match_moments and (thin := [size for size in self._branching if 1 < size < needed]):
            draw.warnings.append(
                f"{min(thin)} branches are too thin to match the covariances of {count} assets, which takes {needed}. "
                "There, only the means and the volatilities are matched."
            )
        returns = np.full((count, len(tree)), np.nan)
        for stage, years in enumerate(tree.period_years, 1):
            shocks = draw.normals(stage, loadings, self.antithetic, self.match_moments)
            returns[:, tree.at(stage)] = ((growth - volatility**2 / 2) * years + np.sqrt(years) * shocks).T
        return dict(zip(self.market.assets, returns, strict=True))
