"""The market and the plan as the user describes them, for the problem and the tree generator alike."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from pensionopt.arrays import Floats
from pensionopt.models.funding.accrual import liability_per_benefit
from pensionopt.models.funding.plan import CASH, SUPPLEMENTARY_COST, FundingPlan
from pensionopt.names import fold
from pensionopt.parameters import (
    AS_PER_CENT,
    NonNegative,
    Number,
    ParameterError,
    Parameters,
    PositiveMoney,
    Rate,
    Share,
    parameter_error,
)
from pensionopt.scenarios.market import Market
from pensionopt.trees.arrays import NOT_ASSETS

_ROUNDING = 1e-9
_MOST_VOLATILITY = 1.5
_SINGULAR = 1e-7  # the least singular value over the greatest


def _as_list(value: Any) -> Any:
    """For one asset a bare value will do."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return [value] if isinstance(value, str | int | float) else value


Listed = BeforeValidator(_as_list)
Matrix = tuple[tuple[Number, ...], ...]
Ages = Annotated[tuple[Annotated[NonNegative, Field(le=120)], ...], Field(min_length=2)]


class FundingParameters(Parameters):
    rate: Rate
    """The yearly riskless rate (r). Like every rate here, it is compounded continuously."""
    drift: Annotated[tuple[Rate, ...], Field(min_length=1), Listed]
    """Each risky asset's expected yearly return (b), compounded continuously."""
    volatility: Annotated[Matrix | tuple[Number, ...], Listed, AS_PER_CENT] | None = None
    """Each risky asset's yearly volatility (sigma), with `correlation`; or an invertible matrix with a row for each."""
    correlation: Matrix | None = None
    """The assets' correlation matrix, where `volatility` is a list."""
    covariance: Matrix | None = None
    """The yearly covariance matrix of the assets' returns, in place of `volatility`."""
    assets: Annotated[tuple[str, ...], Listed] | None = None
    """The risky assets' names. By default `asset_1`, `asset_2`, ... The riskless asset is `cash`."""
    benefit_growth: Rate = 0.0
    """The expected yearly growth of the benefits (mu), and so of the liability."""
    benefit_volatility: Annotated[Rate, Field(ge=0)] = 0.0
    """The yearly volatility of the benefits' growth (eta)."""
    benefit_loadings: Annotated[tuple[Number, ...], Listed] | None = None
    """The benefits' loading on each column of the `volatility` matrix (q), with squares that sum to at most 1. By
    default they are all 0."""
    benefit_correlations: Annotated[tuple[Number, ...], Listed] | None = None
    """The benefits' correlation with each asset, in place of `benefit_loadings`."""
    valuation_rate: Rate | None = None
    """The yearly rate at which the liability is valued (delta). By default it is the spread rate: `rate` plus the
    market's premium for the benefits' risk, r + eta q'theta."""
    initial_liability: PositiveMoney | None = None
    """Today's actuarial liability (AL0), in money. Give it, or `initial_benefit` and `accrual_ages`."""
    initial_benefit: PositiveMoney | None = None
    """The benefits that are being paid today (P0), in money a year."""
    accrual_ages: Ages | None = None
    """The ages of entry and of retirement, such as [25, 65], with any ages between at which accrual changes pace."""
    accrued_shares: tuple[Share, ...] | None = None
    """The share of the benefit accrued at each of `accrual_ages` (M), from 0 to 1. By default it rises evenly."""

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        for key in ("assets", "volatility", "correlation", "covariance", "benefit_loadings", "benefit_correlations"):
            self._check_length(key)
        if len({fold(name) for name in self._names}) < len(self._names):
            raise parameter_error("assets", "a name is listed twice. Remove one.")
        for name in self._names:
            if fold(name) in ("", CASH, SUPPLEMENTARY_COST, *NOT_ASSETS):
                raise parameter_error("assets", f'"{name}" cannot name a risky asset. Choose another name.')
        self._plan()
        return self

    @property
    def _names(self) -> tuple[str, ...]:
        return self.assets or tuple(f"asset_{number + 1}" for number in range(len(self.drift)))

    def _plan(self) -> FundingPlan:
        sigma = self._volatility_matrix()
        theta = np.linalg.solve(sigma, np.array(self.drift) - self.rate)
        loadings = self._loadings(sigma)
        spread_rate = self.rate + self.benefit_volatility * float(loadings @ theta)
        valuation_rate = spread_rate if self.valuation_rate is None else self.valuation_rate
        unhedged = 1 - float(loadings @ loadings)
        liability, benefit = self._liability_and_benefit(self.benefit_growth - valuation_rate)
        return FundingPlan(
            assets=self._names,
            rate=self.rate,
            volatility=sigma,
            price_of_risk=theta,
            growth=self.benefit_growth,
            market_risk=self.benefit_volatility * loadings,
            own_risk=self.benefit_volatility * unhedged**0.5 if unhedged > 1e-14 else 0.0,
            spread_rate=spread_rate,
            valuation_rate=valuation_rate,
            liability=liability,
            benefit=benefit,
        )

    def _check_length(self, key: str) -> None:
        values, count = getattr(self, key), len(self.drift)
        if values is None:
            return
        if values and isinstance(values[0], tuple):
            if {len(values), *map(len, values)} != {count}:
                raise parameter_error(key, f"the matrix must be {count} by {count}, as `drift` has length {count}.")
        elif len(values) != count:
            raise parameter_error(
                key, f"its length is {len(values)}, and that of `drift` is {count}. Give one for each asset."
            )

    def _volatility_matrix(self) -> Floats:
        if (self.volatility is None) == (self.covariance is None):
            raise parameter_error("volatility", "give it or `covariance`: exactly one of the two.")
        key = "volatility" if self.covariance is None else "covariance"
        given = np.array(getattr(self, key), dtype=float)
        if given.ndim == 2 and self.correlation is not None:
            raise parameter_error(
                "correlation", f"the matrix `{key}` holds the correlations already. Remove one of the two."
            )
        sigma = given if key == "volatility" else _root(given, key)
        for name, volatility in zip(self._names, np.abs(sigma).reshape(len(sigma), -1).max(axis=1), strict=True):
            if volatility > _MOST_VOLATILITY:
                raise parameter_error(
                    key, f'"{name}" would move by {volatility:.0%} a year. Write 20 per cent as 0.2 or "20%".'
                )
        if sigma.ndim == 1:
            Market(assets=self._names, volatility=self.volatility, correlation=self.correlation)  # for its checks
            sigma = sigma[:, None] * _root(np.array(self.correlation or [[1.0]]), "correlation")
        sizes = np.linalg.svd(sigma, compute_uv=False)
        if sizes[-1] <= _SINGULAR * max(sizes[0], 0.01):
            raise _singular(key)
        return sigma

    def _loadings(self, sigma: Floats) -> Floats:
        if self.benefit_correlations is None:
            loadings = np.array(self.benefit_loadings or np.zeros(len(sigma)))
            if loadings.any() and len(sigma) > 1 and np.ndim(self.volatility or ()) < 2:
                raise parameter_error(
                    "benefit_loadings",
                    "they load on the columns of a `volatility` matrix, and there is none. "
                    "Give `benefit_correlations`, the correlation with each asset, instead.",
                )
            key, cure = "benefit_loadings", "Make the loadings smaller."
        elif self.benefit_loadings is None:
            loadings = np.linalg.solve(sigma, np.linalg.norm(sigma, axis=1) * self.benefit_correlations)
            key, cure = "benefit_correlations", "No benefit can be so correlated with these assets: weaken them."
        else:
            raise parameter_error("benefit_correlations", "give them or `benefit_loadings`, not both.")
        if (explained := float(loadings @ loadings)) > 1 + _ROUNDING:
            raise parameter_error(
                key,
                f"q'q, the share of the benefits' variance that the market explains, is {explained:.10g}. "
                f"It must be at most 1. {cure}",
            )
        return loadings / max(1.0, explained**0.5)

    def _liability_and_benefit(self, net_growth: float) -> tuple[float, float | None]:
        liability, benefit = self.initial_liability, self.initial_benefit
        if self.accrual_ages is None and self.accrued_shares is not None:
            raise parameter_error("accrued_shares", "they need `accrual_ages`, one age for each share.")
        if liability and benefit:
            if self.accrual_ages is not None and "accrual_ages" in self.model_fields_set:
                raise parameter_error(
                    "initial_liability", "`initial_benefit` and `accrual_ages` fix it. Remove one of the three."
                )
            if benefit + net_growth * liability < 0:
                raise parameter_error(
                    "initial_benefit",
                    f"with so large a liability the normal cost would be negative. Give at least "
                    f"{-net_growth * liability:.6g}, or give `accrual_ages` instead.",
                )
            return liability, benefit
        if self.accrual_ages is not None:
            multiple = liability_per_benefit(self.accrual_ages, self.accrued_shares, net_growth)
            if benefit:
                return multiple * benefit, benefit
            if liability:
                return liability, liability / multiple
        if liability is None:
            raise parameter_error("initial_liability", "give it, or give `initial_benefit` and `accrual_ages`.")
        return liability, None


def _root(matrix: Floats, key: str) -> Floats:
    """A matrix sigma with sigma sigma' = `matrix`."""
    if np.abs(matrix - matrix.T).max() > 1e-8 * np.abs(matrix).max():
        raise parameter_error(key, "the matrix is not symmetric. Each entry must be the same both ways round.")
    values = np.linalg.eigvalsh(matrix)
    if values[0] < -_ROUNDING * values[-1]:
        raise parameter_error(
            key, f"the matrix is not positive definite: its least eigenvalue is {values[0]:.3g}. Correct its entries."
        )
    if values[0] <= _SINGULAR**2 * values[-1]:
        raise _singular(key)
    return np.linalg.cholesky(matrix)


def _singular(key: str) -> ParameterError:
    return parameter_error(
        key,
        "the matrix is singular, so some mix of the risky assets has no risk. It must be invertible: "
        "remove an asset that is riskless or that copies the others.",
    )
