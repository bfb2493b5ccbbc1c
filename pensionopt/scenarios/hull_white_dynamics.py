"""The Hull-White economy's parameters, and its exact step over a period of any length.

Two factors x, which start at 0 and revert to it at the speeds a, move the curve. With B(m) = (1 - exp(-a m)) / a,

    log P_t(m) = log P_0(t + m) - log P_0(t) - B(m).x_t - convexity_t(m) / 2

and the convexity is such that, with no premia, every bond is expected to earn what cash does in every period.
"""

from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from pensionopt.arrays import Floats
from pensionopt.names import fold, listing, resolve, resolve_keys
from pensionopt.parameters import (
    AS_PER_CENT,
    Amount,
    NonNegative,
    Number,
    ParameterError,
    Parameters,
    parameter_error,
)
from pensionopt.scenarios.curves import Curve
from pensionopt.scenarios.market import Market, independent_loadings, usable_correlation
from pensionopt.trees.arrays import is_reserved

# The entries of a step: the state at its end, then the log growth over it of prices, of wages and of each asset.
FACTORS, INFLATION, STATE, PRICES, WAGE, ASSETS = slice(0, 2), 2, slice(0, 3), 3, 4, slice(5, None)

_RISKS = ("level", "slope", "inflation", "wage")
_USUAL_CORRELATIONS = {("level", "slope"): -0.3, ("level", "inflation"): 0.3, ("slope", "inflation"): 0.2}
_PREMIUM_BOND_YEARS = 10

Speed = Annotated[Number, Field(gt=0, le=5)]
Correlation = Annotated[Number, Field(ge=-1, le=1)]


def _not_a_per_cent(most: float) -> AfterValidator:
    def check(value: float) -> float:
        if abs(value) > most:
            raise ValueError(f'{value:g} would be {value:.0%} a year. For {value:g} per cent write "{value:g}%".')
        return value

    return AfterValidator(check)


SmallRate = Annotated[Number, _not_a_per_cent(0.2), AS_PER_CENT]
SmallVolatility = Annotated[NonNegative, _not_a_per_cent(0.1), AS_PER_CENT]


class Dynamics(Parameters):
    curve: Curve
    """Today's zero rates: one rate for all, a table by maturity in years such as { 1 = "2%", 30 = "3%" }, or a file (in
    Python, `read_curve(file)`)."""
    market: Market | None = None
    """The assets other than bond funds, with the yearly volatilities and correlations of their log returns over
    cash."""
    premiums: dict[str, SmallRate] = Field(default_factory=dict)
    """What each asset of `market` is expected to earn in a year over cash, such as { stocks = "4%" }."""
    term_premium: SmallRate = 0.005
    """What a ten-year zero-coupon bond is expected to earn in a year over cash."""
    level_reversion: Speed = 0.06
    """The yearly speed at which the level, the slow factor that moves the whole curve, returns to its mean."""
    level_volatility: SmallVolatility = 0.007
    """The yearly volatility of the level of the curve."""
    slope_reversion: Speed = 0.4
    """The yearly speed at which the slope, the fast factor that moves mainly short rates, returns to its mean."""
    slope_volatility: SmallVolatility = 0.009
    """The yearly volatility of the slope of the curve."""
    inflation_mean: SmallRate = 0.02
    """The yearly inflation to which the economy returns."""
    inflation_reversion: Speed = 0.3
    """The yearly speed at which inflation returns to `inflation_mean`."""
    inflation_volatility: SmallVolatility = 0.01
    """The yearly volatility of the rate of inflation."""
    real_wage_growth: SmallRate = 0.005
    """The expected yearly growth of the payroll over inflation."""
    wage_volatility: SmallVolatility = 0.01
    """The yearly volatility of the payroll's growth over inflation."""
    correlations: dict[str, dict[str, Correlation]] = Field(default_factory=dict)
    """The correlations of `level`, `slope`, `inflation` and `wage` with each other and with the assets, such as {
    stocks = { level = 0.1, inflation = -0.2 } }."""
    repair_correlation: bool = False
    """Replace a correlation matrix that is not positive semidefinite by the nearest one that is."""
    opening: dict[str, Amount] = Field(default_factory=dict, title="Today")
    """Today's `inflation`, which is its mean by default, and today's yearly payroll `wage`, if one is wanted."""

    @model_validator(mode="after")
    def _check_dynamics(self) -> Self:
        if taken := [name for name in self._assets if fold(name) in _RISKS or is_reserved(fold(name))]:
            raise parameter_error(
                "market", f"it lists {listing(taken)}. Keep only assets there, and tie them in with `correlations`."
            )
        if self.premiums and not self._assets:
            raise parameter_error("premiums", "they belong to the assets of a `market`, and there is none. Add it.")
        named = resolve_keys(self.premiums, self._assets, "asset", "premiums")
        if absent := [asset for asset in self._assets if asset not in named]:
            raise parameter_error("premiums", f"give the yearly return over cash of {listing(absent)}; 0 is allowed.")
        for asset, volatility in zip(self._assets, self.market.volatility if self.market else (), strict=True):
            if named[asset] and not volatility:
                raise parameter_error(
                    "premiums", f"{asset} has no risk, so its premium would be an arbitrage. Make it 0."
                )
        if self.term_premium and not self.level_volatility:
            raise parameter_error("term_premium", "it is the reward for `level_volatility`, which is 0. Make it 0 too.")
        opening = self._opening()
        if opening.get("wage", 1) <= 0 or abs(opening.get("inflation", 0)) > 0.2:
            raise parameter_error("opening", 'give a positive wage, and an inflation such as "2.5%".')
        _ = self._correlation
        return self

    @property
    def _assets(self) -> tuple[str, ...]:
        return self.market.assets if self.market else ()

    @property
    def _premiums(self) -> Floats:
        named = resolve_keys(self.premiums, self._assets, "asset", "premiums")
        return np.array([named[asset] for asset in self._assets])

    @property
    def _speeds(self) -> Floats:
        return np.array([self.level_reversion, self.slope_reversion, self.inflation_reversion])

    @property
    def _first_state(self) -> Floats:
        return np.array([0, 0, np.log1p(self._opening().get("inflation", self.inflation_mean))])

    def _opening(self) -> dict[str, float]:
        return resolve_keys(self.opening, ("inflation", "wage"), "series to open", "opening")

    def _warnings(self) -> list[str]:
        unused = self.market is not None and self.market.mean is not None
        remark = "The market's `mean` is not used: each asset earns cash and its premium."
        return [*self.curve.warnings, *self._correlation[1], *[remark] * unused]

    @cached_property
    def _correlation(self) -> tuple[list[list[float]], list[str]]:
        """Of the four risks and the assets, with any warnings. Pydantic's `==` could not compare an array here."""
        names, own = [*_RISKS, *self._assets], len(_RISKS)
        matrix, warnings = np.eye(len(names)), list[str]()
        if self.market is not None:
            matrix[own:, own:], warnings = usable_correlation(self.market, self.repair_correlation)
        given: dict[tuple[int, ...], float] = {}
        for first, row in self.correlations.items():
            for second, value in row.items():
                pair = sorted(names.index(resolve(n, names, "risk or asset", "correlations")) for n in (first, second))
                key = f"correlations.{first}.{second}"
                if pair[0] >= own or pair[0] == pair[1]:
                    raise parameter_error(
                        key, f"give here only pairs with one of {listing(_RISKS)}. The market has the rest."
                    )
                if given.setdefault(tuple(pair), value) != value:
                    raise parameter_error(key, "it is given both ways round, and the two differ. Keep one.")
        usual = {tuple(map(names.index, pair)): value for pair, value in _USUAL_CORRELATIONS.items()}
        for (i, j), value in (usual | given).items():
            matrix[i, j] = matrix[j, i] = value
        try:
            whole = Market(assets=names, volatility=[0] * len(names), correlation=matrix.round(14).tolist())
            usable, repairs = usable_correlation(whole, self.repair_correlation)
        except ParameterError as error:
            raise parameter_error("correlations", f"together with the market's, {error.faults[0][1]}") from None
        return usable.tolist(), warnings + repairs

    def _covariance(self, years: float) -> Floats:
        """Of the shocks to a step's entries. Each is an integral over the period against one of the risks."""
        points, weights = _quadrature()
        ago = years * points
        fading = np.exp(-self._speeds[:, None] * ago)
        lasting = np.ones((1 + len(self._assets), len(ago)))
        kernels = np.vstack([fading, _build_up(self.inflation_reversion, ago), lasting])
        risk = np.array([0, 1, 2, 2, 3, *range(4, 4 + len(self._assets))])
        own = [getattr(self, f"{name}_volatility") for name in _RISKS]
        sizes = np.array([*own, *(self.market.volatility if self.market else ())])[risk, None] * kernels
        return np.array(self._correlation[0])[np.ix_(risk, risk)] * (years * (sizes * weights) @ sizes.T)

    def _loadings(self, years: float) -> Floats:
        return independent_loadings(self._covariance(years))

    def _step(self, states: Floats, shocks: Floats, years: float) -> Floats:
        """The entries of a step from these states. The assets' growth is that over cash."""
        variance, mean = np.diag(self._covariance(years)), np.log1p(self.inflation_mean)
        centre, entries = np.array([0, 0, mean]), shocks.copy()
        entries[..., STATE] += centre + (states - centre) * np.exp(-self._speeds * years)
        # The level's drift against the forward rates is what earns a bond its premium.
        per_year = np.log1p(self.term_premium) / _build_up(self.level_reversion, _PREMIUM_BOND_YEARS - 1)
        entries[..., 0] -= per_year * _build_up(self.level_reversion, years) / _build_up(self.level_reversion, 1)
        entries[..., PRICES] += mean * years + (states[..., INFLATION] - mean) * _build_up(self._speeds[2], years)
        entries[..., WAGE] += entries[..., PRICES] + years * np.log1p(self.real_wage_growth) - variance[WAGE] / 2
        entries[..., ASSETS] += years * np.log1p(self._premiums) - variance[ASSETS] / 2
        return entries

    def _yields(self, factors: Floats, dates: Floats, maturities: Floats) -> Floats:
        """By node and maturity, the zero rates at the last of `dates`, which are those of the stages so far."""
        now, convexity = dates[-1], np.zeros(len(maturities))
        by_length = {years: self._covariance(years) for years in set(np.diff(dates).round(9))}
        for start, end in pairwise(dates):
            covariance = by_length[(end - start).round(9)]
            convexity += self._variance(covariance, now - end + maturities)
            convexity -= self._variance(covariance, np.array([now - end]))
        forward = (now + maturities) * np.log1p(self.curve.at(now + maturities)) - now * np.log1p(self.curve.at(now))
        return np.expm1((forward + convexity / 2 + factors @ self._sensitivity(maturities)) / maturities)

    def _bond_excess(self, opening: Floats, closing: Floats, durations: Floats, years: float) -> Floats:
        """The log returns over cash of bonds with these durations, as the factors move from `opening` to `closing`."""
        surprise, left = closing - opening * np.exp(-self._speeds[FACTORS] * years), durations - years
        return -surprise @ self._sensitivity(left) - self._variance(self._covariance(years), left) / 2

    def _sensitivity(self, maturities: Floats) -> Floats:
        """B, by factor and maturity."""
        return _build_up(self._speeds[FACTORS, None], maturities)

    def _variance(self, covariance: Floats, maturities: Floats) -> Floats:
        """Of the log prices of bonds that have these maturities at the end of a period."""
        sensitivity = self._sensitivity(maturities)
        return (sensitivity * (covariance[FACTORS, FACTORS] @ sensitivity)).sum(axis=0)


def _build_up(speed: Floats | float, years: Floats | float) -> Floats:
    """The total, over so many years, of a push of 1 that fades at this speed."""
    return -np.expm1(-speed * years) / speed


@lru_cache(maxsize=1)
def _quadrature() -> tuple[Floats, Floats]:
    """Gauss and Legendre's points and weights, from 0 to 1."""
    points, weights = np.polynomial.legendre.leggauss(100)
    return (points + 1) / 2, weights / 2
