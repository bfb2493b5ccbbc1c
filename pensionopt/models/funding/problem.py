"""The funding problem: its parameters, its rule, and the way from them to a result."""

import time
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.modelling.checks import refuse_a_solver
from pensionopt.modelling.problem import Problem
from pensionopt.modelling.run import Run
from pensionopt.modelling.stress import Stressable
from pensionopt.models.funding import simulation
from pensionopt.models.funding.discount import DiscountOrRate
from pensionopt.models.funding.limits import Limits
from pensionopt.models.funding.moments import Moments
from pensionopt.models.funding.outcomes import describe
from pensionopt.models.funding.plan import CASH
from pensionopt.models.funding.rule import FundingRule
from pensionopt.models.funding.scheme import Scheme
from pensionopt.models.funding.summary import SimulationSummary, summarise
from pensionopt.models.funding.terms import FundingParameters
from pensionopt.parameters import Money, NonNegative, Parameters, Share, Whole, parameter_error
from pensionopt.results import Result, Status
from pensionopt.scenarios.shocks import Settings, Shock
from pensionopt.trees.assets import by_asset

_FEWEST_PATHS = 100


@dataclass(frozen=True)
class FundingPolicy:
    """What to pay a year above the normal cost, and the money to hold in each asset, `cash` last."""

    supplementary_cost: float | Floats
    holdings: dict[str, float | Floats]


class Funding(Problem, FundingParameters, Stressable):
    """What should a defined-benefit plan pay in and hold, so that no later manager would change the rule?

    The manager weighs unsteady contributions against gaps between the fund and the liability. The answer is in closed
    form, so it needs no tree. The result's `objective` is the manager's cost: both risks, squared and discounted over
    all years. Its `decision` has `supplementary_cost`, the payment a year above the normal cost, and the money in each
    asset and in `cash`.

    Start with `rate`, `drift`, `volatility`, `initial_fund`, `initial_liability` and `discount`. The `analysis` of
    `solve` prices the limits `no_short_sales`, `no_borrowing` and `contribution_cap`.

    Examples
    --------
    >>> import pensionopt as po
    >>> market = dict(assets=["stocks"], rate="2%", drift=["6%"], volatility=["20%"])
    >>> plan = po.Funding(**market, initial_fund=90, initial_liability=100, discount="5%", paths=0)
    >>> {name: round(money, 1) for name, money in plan.solve().decision.items()}
    {'supplementary_cost': 9.8, 'stocks': 10.0, 'cash': 80.0}
    """

    model_name: ClassVar[str] = "funding"
    analysis_type: ClassVar[type[Parameters]] = Limits

    initial_fund: Money
    """The fund's assets today, in money (F0)."""
    discount: DiscountOrRate
    """How the manager discounts later costs (D(s)): one constant yearly rate, a mixture of rates as `{ weights = [...],
    rates = [...] }`, or `{ hyperbolic = [k1, k2] }`."""
    contribution_weight: Annotated[Share, Field(gt=0)] = 0.5
    """The weight (beta), above 0 and at most 1, on contribution risk. Solvency risk has the rest."""
    horizon: Annotated[NonNegative, Field(le=1000)] = 5.0
    """The years from today to the reported moments and the end of the simulation. The manager's cost has no end."""
    paths: Annotated[Whole, Field(le=2_000_000)] | None = None
    """How many paths to simulate; 0 for none. By default 10,000, falling to 1,000 as steps and assets grow."""
    seed: Whole = 0
    """The seed of the random numbers. The same seed gives the same paths."""

    @model_validator(mode="after")
    def _check_funding(self) -> Self:
        if self.paths and self.paths < _FEWEST_PATHS:
            raise parameter_error("paths", f"give at least {_FEWEST_PATHS}, or 0 for no simulation.")
        if self.contribution_weight < 1e-12:
            raise parameter_error(
                "contribution_weight", "so low a weight would pay any deficit at once. Give at least 1e-12."
            )
        self._rule()
        return self

    def policy(self, fund: ArrayLike, liability: ArrayLike) -> FundingPolicy:
        """What the rule pays and holds for any fund and liability, at any date.

        Parameters
        ----------
        fund
            The fund's assets, in money: a number or an array.
        liability
            The actuarial liability, in money and above 0: one number, or one for each fund.

        Returns
        -------
        FundingPolicy
            Its `supplementary_cost` is the payment a year above the normal cost. Its `holdings` are the money in each
            asset, by name, with `cash` last. Arrays give arrays.

        Examples
        --------
        >>> import pensionopt as po
        >>> market = dict(rate="2%", drift=["6%"], volatility=["20%"])
        >>> plan = po.Funding(**market, initial_fund=90, initial_liability=100, discount="10%")
        >>> plan.policy(fund=[80, 110], liability=100).supplementary_cost.round(1).tolist()
        [19.0, -9.5]
        """
        funds, liabilities = _amounts(fund, "fund"), _amounts(liability, "liability")
        if (liabilities <= 0).any():
            raise InputError(f"liability: it must be above 0, and is {liabilities.min():g}.")
        try:
            funds, liabilities = np.broadcast_arrays(funds, liabilities)
        except ValueError:
            raise InputError(
                f"fund has the shape {funds.shape}, and liability {liabilities.shape}. Give one liability, or one for "
                "each fund."
            ) from None
        payment, holdings = self._rule().holdings(funds, liabilities)
        plain = np.asarray if funds.ndim else float
        return FundingPolicy(plain(payment), {asset: plain(amount) for asset, amount in holdings.items()})

    def _rule(self) -> FundingRule:
        return FundingRule.of(self._plan(), self.discount._mixture(), self.contribution_weight)

    def check_inputs(self, run: Run) -> None:
        run.assets = [*self._names, CASH]
        if self.paths == 0 and run.analysis != Limits():
            raise parameter_error(
                "paths", "the limits under [analysis] are priced by simulation, and 0 turns it off. Remove it."
            )
        if (rate := self.discount._mixture().long_run) >= 1:
            run.warnings.append(
                f'The least discount rate is {rate:.0%} a year. For {rate:g} per cent write "{rate:g}%".'
            )
        if (sharpe := self._plan().sharpe_squared ** 0.5) > 2:
            run.warnings.append(
                f"The best mix of these assets has a Sharpe ratio of {sharpe:.3g}, far above any real market's, and "
                "the rule leans on it. Look again at `drift`, and for assets that nearly copy each other."
            )

    def answer(self, run: Run) -> Result:
        refuse_a_solver(run, "in closed form")
        started, rule, months = time.perf_counter(), self._rule(), simulation.month_ends(self.horizon)
        moments = Moments(rule, self.initial_fund / rule.plan.liability)
        with np.errstate(over="ignore", invalid="ignore"):  # `solve` reports an overflow as a failure
            result = describe(rule, self.initial_fund, moments, months, self._simulate(run, rule, moments, months))
        run.timing["solve"] = time.perf_counter() - started
        return result

    def as_it_stands(self, run: Run) -> Result | None:
        return Result(Status.EVALUATED, "", metrics={"funding_ratio": self.initial_fund / self._plan().liability})

    def shocked(self, run: Run, shock: Shock) -> Settings:
        """The keys that a shock changes. The fund holds what its rule says, and a move in yields keeps the premia."""
        names, plan = list(self._names), self._plan()
        shock.name_assets(names)
        move, held = shock.yield_move(self.rate), self.policy(self.initial_fund, plan.liability).holdings
        whole = 1 + shock.take("fund_value")
        fund = whole * held[CASH] + shock.values(self.rate, move) @ np.array([held[name] for name in names])
        drift = np.array(self.drift) + move + by_asset(shock.take("means"), names, "means")
        settings: Settings = {"initial_fund": float(fund), "rate": self.rate + move, "drift": drift.tolist()}
        if self.valuation_rate is not None:
            settings["valuation_rate"] = self.valuation_rate + move
        factors = by_asset(shock.take("volatilities"), names, "volatilities", 1)
        if self.covariance is not None:
            settings["covariance"] = (np.array(self.covariance) * np.outer(factors, factors)).tolist()
        else:
            settings["volatility"] = (np.array(self.volatility).T * factors).T.tolist()
        change = 1 + shock.take("liability")
        if self.initial_benefit is not None:
            settings["initial_benefit"] = change * self.initial_benefit
        if self.initial_liability is not None:
            settings["initial_liability"] = (
                change * self.initial_liability * shock.repricing("liability", self.rate, move)
            )
        return settings

    def _simulate(self, run: Run, rule: FundingRule, moments: Moments, months: Floats) -> SimulationSummary:
        if self.paths == 0:
            return SimulationSummary()
        cases = run.analysis._cases()
        schemes = [Scheme(rule, limits) for limits in cases.values()]
        monthly = simulation.steps_per_month(schemes)
        if (steps := monthly * (len(months) - 1)) > simulation.MOST_STEPS:
            warning = (
                f"Nothing was simulated, so there are no percentiles and no cost of limits: this rule and horizon need "
                f"{steps:,} steps, and the most is {simulation.MOST_STEPS:,}. Shorten `horizon`."
            )
            return SimulationSummary(warnings=[warning])
        count = self.paths or simulation.default_paths(steps, len(self.drift))
        found = simulation.simulate(schemes, moments, months, monthly, count, self.seed)
        return summarise(dict(zip(cases, found, strict=True)), moments, months)


def _amounts(values: Any, name: str) -> Floats:
    try:
        amounts = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        amounts = np.array(np.nan)
    if not np.isfinite(amounts).all():
        raise InputError(f"{name}: give a finite number, or an array of them.")
    return amounts
