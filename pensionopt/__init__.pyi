# Written by docs/stubs.py from the definitions in the code. Change those, and run it again.
# ruff: noqa: I001
"""Optimise and stress-test pension funds under uncertainty.

Make scenarios, describe the fund, and call `solve`, which returns a `Result`. Or let `run_study` do all three from a
study file. Each name below has its parameters and an example, as in `help(po.ALM)`. Rates and shares may be written as
0.03 or as "3%". Examples of tables, such as { stocks = 0.4 }, are as in a study file; in Python, give a dict.

- Models on a scenario tree: `ALM` (the usual start), `Guarantee`, `LossAversion`, `Superhedge`, and `NodeProgram` for
  one of your own.
- Models that need no tree: `StressTest`, `Funding`, `RegimeSwitching`, `TrinomialPlan` and `SMPS`.
- Scenarios: `ScenarioTree`, from `read_tree` or from the generators `HullWhite`, `Lognormal`, `MomentMatching`,
  `Bootstrap`, `VAR`, `CareerEconomy`, `FundingEconomy` and `RegimeEconomy`. See also `Market`, `Liabilities` and
  `reduce_fan`.
- Data: `read_benefits`, `read_curve`, `read_history`, `read_life_table`, `read_market` and `read_salary_scale`.
- Runs and reports: `run_study`, `run_whatif`, `save_result`, `load_result` and `draw_charts`; and `solve`, for any
  Pyomo model.

The public interface is the names in `__all__`, here and in `contracts` and `evaluation`, and their members without a
leading underscore. The modules behind them are not. Each is imported on first use, so that the command line starts at
once.

Examples
--------
>>> import pensionopt as po
>>> series = {"cash": [None, 0, 0], "stocks": [None, 0.3, -0.1], "liability": [100, 100, 100]}
>>> tree = po.ScenarioTree(parent=[-1, 0, 0], probability=[1, 0.5, 0.5], series=series, period_years=1)
>>> result = po.ALM(initial_cash=105).solve(tree, rules={"cap": "stocks <= 40%"})
>>> {asset: round(money) for asset, money in result.decision.items()}
{'cash': 63, 'stocks': 42}
"""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal

from pensionopt import contracts as contracts, evaluation as evaluation
from pensionopt.version import __version__ as __version__
from pensionopt.errors import InputError as InputError
from pensionopt.errors import PensionoptError as PensionoptError
from pensionopt.errors import SolverError as SolverError
from pensionopt.modelling.nodes.risk import MeanCVaR as _MeanCVaR
from pensionopt.models.alm.problem import ALM as _ALM
from pensionopt.models.funding.economy import FundingEconomy as _FundingEconomy
from pensionopt.models.funding.problem import Funding as _Funding
from pensionopt.models.guarantee.problem import Guarantee as _Guarantee
from pensionopt.models.loss_aversion.economy import CareerEconomy as _CareerEconomy
from pensionopt.models.loss_aversion.problem import LossAversion as _LossAversion
from pensionopt.models.node_program.problem import NodeProgram as _NodeProgram
from pensionopt.models.regime.generator import RegimeEconomy as _RegimeEconomy
from pensionopt.models.regime.problem import RegimeSwitching as _RegimeSwitching
from pensionopt.models.smps.problem import SMPS as _SMPS
from pensionopt.models.superhedge.problem import Superhedge as _Superhedge
from pensionopt.models.superhedge.trinomial.problem import TrinomialPlan as _TrinomialPlan
from pensionopt.readers.life import LifeTable as _LifeTable
from pensionopt.readers.schedules import SalaryScale as _SalaryScale
from pensionopt.reports.charts import draw_charts as draw_charts
from pensionopt.reports.folder import load_result as load_result
from pensionopt.reports.folder import save_result as save_result
from pensionopt.results import Result as Result
from pensionopt.results import Status as Status
from pensionopt.scenarios.benefits import BenefitSchedule as _BenefitSchedule
from pensionopt.scenarios.curves import YieldCurve as _YieldCurve
from pensionopt.scenarios.historical import Bootstrap as _Bootstrap
from pensionopt.scenarios.historical import VAR as _VAR
from pensionopt.scenarios.history import History as _History
from pensionopt.scenarios.hull_white import HullWhite as _HullWhite
from pensionopt.scenarios.liabilities import Liabilities as _Liabilities
from pensionopt.scenarios.lognormal import Lognormal as _Lognormal
from pensionopt.scenarios.market import Market as _Market
from pensionopt.scenarios.moment_matching import MomentMatching as _MomentMatching
from pensionopt.scenarios.reduction import reduce_fan as reduce_fan
from pensionopt.solvers.compiled import solve as solve
from pensionopt.solvers.solution import Solution as Solution
from pensionopt.studies.stress.problem import StressTest as _StressTest
from pensionopt.studies.study import run_study as run_study
from pensionopt.studies.whatif.workflow import run_whatif as run_whatif
from pensionopt.trees.tree import ScenarioTree as ScenarioTree

class ALM(_ALM):
    """What should a fund hold now, given what it owes, and what may that cost its sponsor?

    The tree needs the assets' returns and a `liability`, and may have `contribution`, `benefit` and `wage`. Cash is an
    asset like any other. The result's `decision` is the money in each asset after today's trades. Its `objective` is by
    default the expected final surplus, less a penalty on any shortfall.

    Start with `initial_holdings` or `initial_cash`, `objective` and `transaction_cost`, and give limits to `solve` as
    `rules`. The default `policy` decides anew at each node, so its tree must branch at later stages too. On a fan of
    long paths, set `policy` to `fixed_mix`, or to `given` to project a `portfolio`. The `analysis` of `solve` takes
    `evpi`, `vss`, `redraws`, `out_of_sample`, `out_of_sample_branching`, `holdout` and `policies`.

    Parameters
    ----------
    policy : default 'tree'
        What the weights depend on. `tree` chooses them at each node. `given` holds the weights in `portfolio`.
        `fixed_mix`, `glide_path` and `funding_ratio` search for the best constant mix, the best mix by year, or the
        best mix by funding ratio.
    knots : optional
        For `glide_path`, the years from today at which a mix is chosen; for `funding_ratio`, the funding ratios.
    starts : optional
        For `fixed_mix`, `glide_path` and `funding_ratio`: search from exactly this many starting points.
    contribution_rate : optional
        A fixed share of the series `wage` that is paid in at each trading node. The rate is then not chosen.
    swap_hedge : default 0.0
        The share of the expected payments that receiver swaps cover, or [low, high] for the optimiser to choose.
    indexation_ladder : optional
        For any policy but `tree`: the share of inflation that is granted, by funding ratio, such as [{ funding_ratio =
        "110%", share = 0 }, ...].
    contribution_ladder : optional
        For any policy but `tree`: the contribution rate, by funding ratio, such as [{ funding_ratio = "95%", rate =
        "30%" }, ...].
    top_up_below : optional
        For any policy but `tree`: at each node after the root, the sponsor pays what restores this funding ratio, up to
        `max_top_up`.
    cut_below : optional
        For any policy but `tree`: after any top-up, members' rights are cut as far as restores this funding ratio.
    surplus_reward : default 1.0
        For `surplus`: the reward for each unit of money by which the final assets exceed the liability.
    shortfall_penalty : default 4.0
        For `surplus`: the penalty on each unit of money that is short at the end. At least `surplus_reward`.
    shortfall_tiers : optional
        For `surplus`: higher penalties on deeper final shortfalls, such as [{ below = "90%", penalty = 8 }].
    interim_penalty : default 0.0
        For `surplus`: the penalty on each unit of money that is short at a stage between today and the end.
    cvar_weight : default 0.5
        For `mean_cvar` and `nested_cvar`: the weight, from 0 to 1, on the worst outcomes. The mean has the rest.
    cvar_level : default 0.95
        For `mean_cvar` and `nested_cvar`: the confidence level. At 95%, the CVaR is the mean of the worst 5%.
    risk_aversion : optional
        For `utility`, which needs it: the relative aversion to risk in the final funding ratio (gamma), such as 5. At 1
        the utility is the logarithm.
    discount_rate : default 0.0
        The yearly rate at which the sponsor's payments are discounted.
    top_up_penalty : default 1.0
        Where the sponsor's payments count: how many times as much a top-up costs as a contribution of the same size.
    initial_holdings : optional
        The money in each asset today, before any trade, such as { bonds = 60, stocks = 40 }.
    initial_cash : default 0.0
        The money that the fund has today and has not yet invested.
    transaction_cost : default 0.0
        The share of each purchase and sale that is lost: one number, or one for each asset.
    objective : default 'surplus'
        What to optimise: the final surplus less penalties (`surplus`), its mean against its worst outcomes
        (`mean_cvar`, `nested_cvar`), `utility`, the sponsor's `cost` or `purchasing_power`. In Python, also an
        `Objective`.
    sponsor : optional
        Whether the `tree` policy chooses the sponsor's rate and top-ups. By default, it does only under `cost`.
    payment_weight : default 1.0
        For chosen payments, under an objective that does not count them: what each unit of money paid takes off it.
    contribution_bounds : default (0.0, 1.0)
        For chosen payments: the lowest and the highest contribution rate, as shares of the series `wage`.
    max_rate_change : optional
        For chosen payments: how far the contribution rate, a share of `wage`, may move from one stage to the next.
    current_rate : optional
        For chosen payments: today's contribution rate, from which the first may differ by `max_rate_change`.
    max_top_up : optional
        For chosen payments, or with `top_up_below`: the largest top-up at any node, in money.
    assets : optional
        The names of the tree's series that can be held. By default, all without a reserved name such as `liability`.
    portfolio : optional
        The weights for the policy `given`, or to judge beside the optimum: one mix, a list of mixes by stage, or
        `"current"` for today's.
    own_measures : optional
        In Python: further things that rules can limit, each a `Measure` of your own.

    Examples
    --------
    >>> import pensionopt as po
    >>> series = {"cash": [None, 0, 0], "stocks": [None, 0.3, -0.1], "liability": [100, 100, 100]}
    >>> tree = po.ScenarioTree(parent=[-1, 0, 0], probability=[1, 0.5, 0.5], series=series, period_years=1)
    >>> result = po.ALM(initial_cash=105).solve(tree)  # it risks just the 5 that it has to spare
    >>> {asset: round(money) for asset, money in result.decision.items()}
    {'cash': 55, 'stocks': 50}
    >>> round(result.objective, 2)
    10.0
    """

    policy: Any = ...
    knots: Any = ...
    starts: Any = ...
    contribution_rate: Any = ...
    swap_hedge: Any = ...
    indexation_ladder: Any = ...
    contribution_ladder: Any = ...
    top_up_below: Any = ...
    cut_below: Any = ...
    surplus_reward: Any = ...
    shortfall_penalty: Any = ...
    shortfall_tiers: Any = ...
    interim_penalty: Any = ...
    cvar_weight: Any = ...
    cvar_level: Any = ...
    risk_aversion: Any = ...
    discount_rate: Any = ...
    top_up_penalty: Any = ...
    initial_holdings: Any = ...
    initial_cash: Any = ...
    transaction_cost: Any = ...
    objective: Any = ...
    sponsor: Any = ...
    payment_weight: Any = ...
    contribution_bounds: Any = ...
    max_rate_change: Any = ...
    current_rate: Any = ...
    max_top_up: Any = ...
    assets: Any = ...
    portfolio: Any = ...
    own_measures: Any = ...
    def __init__(
        self,
        *,
        policy: Literal["tree", "given", "fixed_mix", "glide_path", "funding_ratio"] = ...,
        knots: Sequence[Any] | Any | None = ...,
        starts: int | None = ...,
        contribution_rate: float | str | None = ...,
        swap_hedge: Sequence[Any] | float | str | Any = ...,
        indexation_ladder: Sequence[Any] | Any = ...,
        contribution_ladder: Sequence[Any] | Any = ...,
        top_up_below: float | str | None = ...,
        cut_below: float | str | None = ...,
        surplus_reward: float | str = ...,
        shortfall_penalty: float | str = ...,
        shortfall_tiers: Sequence[Any] | Any = ...,
        interim_penalty: float | str = ...,
        cvar_weight: float | str = ...,
        cvar_level: float | str = ...,
        risk_aversion: float | str | None = ...,
        discount_rate: float | str = ...,
        top_up_penalty: float | str = ...,
        initial_holdings: Mapping[str, Any] | Any = ...,
        initial_cash: float | str = ...,
        transaction_cost: Mapping[str, Any] | float | str | Any = ...,
        objective: str | Any = ...,
        sponsor: Literal["fixed", "chosen"] | None = ...,
        payment_weight: float | str = ...,
        contribution_bounds: Sequence[Any] | Any = ...,
        max_rate_change: float | str | None = ...,
        current_rate: float | str | None = ...,
        max_top_up: float | str | None = ...,
        assets: Sequence[Any] | Any | None = ...,
        portfolio: Literal["current"] | Mapping[str, Any] | Sequence[Any] | Any | None = ...,
        own_measures: Sequence[Any] | Any = ...,
    ) -> None: ...

class Bootstrap(_Bootstrap):
    """Scenarios that resample a history: each child is a stretch of it as long as its period, in all series at once.

    Start with `history`, and `paths` and `periods` for a fan or `branching` for a tree; then call `generate`. The tree
    has the history's series, with log returns for the assets. The yield moves by as much as it did then. Siblings get
    different stretches while there are enough.

    Parameters
    ----------
    reduce_to : optional
        Cluster the paths into a tree with this branching, one entry for each period, such as [10, 5, 5].
    by_stage : optional
        Series that no scenario changes, such as { contribution = 3.5 }: each one number, or a list by stage that starts
        with today's.
    liabilities : optional
        Add the liability, benefits and bond funds of a `Liabilities` table, all valued on the tree's yield curve.
    shift : optional
        Stress the tree on the same random numbers, by a table of any of a shock's `means`, `volatilities`,
        `yield_shift`, `liability`, `liability_growth` and `benefits`.
    paths : optional
        For a fan, whose paths part only today: the number of paths. Give it with `periods`, or give `branching`.
    periods : optional
        For a fan: the number of periods in each path.
    branching : optional
        For a tree: the number of children of each node, stage by stage, such as [10, 5, 5].
    period_years : default 1.0
        The length of the periods, in years: one number, or one for each stage.
    seed : default 0
        The seed of the random numbers. The same seed gives the same tree.
    max_nodes : optional
        A tree with more nodes is refused. By default 10,000,000 for a fan, and else 400,000 for each GB of memory, but
        at least 1,500,000.
    opening : optional
        Today's yields, and today's yearly payroll `wage`, where those series are drawn, such as { yield = "2%" }.
    history : required
        Past returns: a file, or in Python `read_history(file)`. Today's yield is the latest there, unless `opening`
        gives another.
    avoid_arbitrage : default False
        Draw a node's children again until they offer no arbitrage. This leans the sample towards mixed outcomes.

    Examples
    --------
    >>> import pensionopt as po
    >>> import numpy as np
    >>> from pathlib import Path
    >>> _ = Path("history.csv").write_text("year,stocks\\n2021,20%\\n2022,-15%\\n2023,10%\\n")
    >>> tree = po.Bootstrap(history=po.read_history("history.csv"), branching=[3]).generate()
    >>> sorted(np.expm1(tree.series["stocks"][1:]).round(2).tolist())
    [-0.15, 0.1, 0.2]
    """

    reduce_to: Any = ...
    by_stage: Any = ...
    liabilities: Any = ...
    shift: Any = ...
    paths: Any = ...
    periods: Any = ...
    branching: Any = ...
    period_years: Any = ...
    seed: Any = ...
    max_nodes: Any = ...
    opening: Any = ...
    history: Any = ...
    avoid_arbitrage: Any = ...
    def __init__(
        self,
        *,
        reduce_to: Sequence[Any] | Any | None = ...,
        by_stage: Mapping[str, Any] | Any = ...,
        liabilities: Any | None = ...,
        shift: Any | None = ...,
        paths: int | None = ...,
        periods: int | None = ...,
        branching: Sequence[Any] | Any | None = ...,
        period_years: Sequence[Any] | float | str | Any = ...,
        seed: int = ...,
        max_nodes: int | None = ...,
        opening: Mapping[str, Any] | Any = ...,
        history: Any,
        avoid_arbitrage: bool = ...,
    ) -> None: ...

class CareerEconomy(_CareerEconomy):
    """Scenarios of one member's career, a year at a time from joining to retirement, as `LossAversion` needs them.

    The tree has the log returns `equity` and `bond`, and `contribution`, `liability`, `wage` and the valuation rate
    `yield`. The liability is the value of the final-salary pension earned so far. Start with `age` and
    `contribution_rate`, and `paths` for a fan or `branching` for a tree; then call `generate`.

    Parameters
    ----------
    reduce_to : optional
        Cluster the paths into a tree with this branching, one entry for each period, such as [10, 5, 5].
    by_stage : optional
        Series that no scenario changes, such as { contribution = 3.5 }: each one number, or a list by stage that starts
        with today's.
    liabilities : optional
        Add the liability, benefits and bond funds of a `Liabilities` table, all valued on the tree's yield curve.
    shift : optional
        Stress the tree on the same random numbers, by a table of any of a shock's `means`, `volatilities`,
        `yield_shift`, `liability`, `liability_growth` and `benefits`.
    paths : optional
        For a fan, whose paths part only today: the number of paths. Give it with `periods`, or give `branching`.
    periods : optional
        For a fan: the number of periods in each path.
    branching : optional
        The number of children at each branching, such as [10, 10, 10]. In the years between, a node has one.
    period_years : default 1.0
        The length of the periods, in years: one number, or one for each stage.
    seed : default 0
        The seed of the random numbers. The same seed gives the same tree.
    max_nodes : optional
        A tree with more nodes is refused. By default 10,000,000 for a fan, and else 400,000 for each GB of memory, but
        at least 1,500,000.
    branch_years : optional
        The year of each branching, such as [0, 20, 35]. By default they are evenly spread, from year 0.
    age : default 20
        The member's age on joining, which is today, in whole years.
    retirement_age : default 65
        The age at which the member retires. The tree ends there, unless `periods` ends it earlier.
    equity_return : default 0.0796
        The expected yearly return on equity, compounded continuously.
    equity_volatility : default 0.162
        The yearly volatility of the log return on equity.
    bond_return : default 0.0615
        The expected yearly return on bonds, compounded continuously.
    bond_volatility : default 0.0565
        The yearly volatility of the log return on bonds.
    correlation : default -0.2434
        The correlation between the log returns on equity and on bonds (rho).
    initial_wage : default 1.0
        The member's yearly wage today (W_0), which sets the unit of money.
    wage_growth : default 0.02
        The expected yearly growth of the wage, on top of the salary scale.
    wage_equity_volatility : default 0.05
        The yearly volatility of the part of the wage's growth that moves with equity.
    wage_volatility : default 0.02
        The yearly volatility of the part of the wage's growth that is independent of the markets.
    salary_scale : optional
        A salary scale, in place of the quadratic one: its file, or in Python `read_salary_scale(file)`.
    scale_slope : default -0.1865
        Without `salary_scale`: the linear part of the quadratic scale (h1), which ends at 1, over the whole career.
    scale_hump : default 0.7537
        Without `salary_scale`: the size of the quadratic scale's hump (h2), which peaks two thirds of the way.
    initial_rate : default 0.0383
        The yearly rate at which the liability is valued today (i_0).
    mean_rate : default 0.0383
        The long-run level to which the valuation rate reverts.
    rate_reversion : default 0.1658
        The share of the way to `mean_rate` that the valuation rate goes each year.
    rate_volatility : default 0.0113
        The standard deviation of the yearly shock to the valuation rate.
    contribution_rate : default 0.0833
        The share of the wage paid in at the start of each year.
    accrual_rate : default 0.0167
        The yearly pension earned by a year's service, as a share of the final wage.
    life_table : optional
        A life table, in place of the Gompertz law: its file, or in Python `read_life_table(file)`.
    gompertz_mode : default 86.0
        Without `life_table`: the most common age at death, in years.
    gompertz_dispersion : default 10.0
        Without `life_table`: the spread of the age at death, in years.
    mortality_factor : default 1.0
        A factor on the force of mortality, or on a life table's chances of dying. Below 1, lives are longer.

    Examples
    --------
    >>> import pensionopt as po
    >>> tree = po.CareerEconomy(age=55, initial_wage=50_000, contribution_rate="10%", paths=100).generate()
    >>> tree.stages, round(float(tree.series["contribution"][0]))
    (10, 5000)
    """

    reduce_to: Any = ...
    by_stage: Any = ...
    liabilities: Any = ...
    shift: Any = ...
    paths: Any = ...
    periods: Any = ...
    branching: Any = ...
    period_years: Any = ...
    seed: Any = ...
    max_nodes: Any = ...
    branch_years: Any = ...
    age: Any = ...
    retirement_age: Any = ...
    equity_return: Any = ...
    equity_volatility: Any = ...
    bond_return: Any = ...
    bond_volatility: Any = ...
    correlation: Any = ...
    initial_wage: Any = ...
    wage_growth: Any = ...
    wage_equity_volatility: Any = ...
    wage_volatility: Any = ...
    salary_scale: Any = ...
    scale_slope: Any = ...
    scale_hump: Any = ...
    initial_rate: Any = ...
    mean_rate: Any = ...
    rate_reversion: Any = ...
    rate_volatility: Any = ...
    contribution_rate: Any = ...
    accrual_rate: Any = ...
    life_table: Any = ...
    gompertz_mode: Any = ...
    gompertz_dispersion: Any = ...
    mortality_factor: Any = ...
    def __init__(
        self,
        *,
        reduce_to: Sequence[Any] | Any | None = ...,
        by_stage: Mapping[str, Any] | Any = ...,
        liabilities: Any | None = ...,
        shift: Any | None = ...,
        paths: int | None = ...,
        periods: int | None = ...,
        branching: Sequence[Any] | Any | None = ...,
        period_years: Sequence[Any] | float | str | Any = ...,
        seed: int = ...,
        max_nodes: int | None = ...,
        branch_years: Sequence[Any] | Any | None = ...,
        age: int = ...,
        retirement_age: int = ...,
        equity_return: float | str = ...,
        equity_volatility: float | str = ...,
        bond_return: float | str = ...,
        bond_volatility: float | str = ...,
        correlation: float | str = ...,
        initial_wage: float | str = ...,
        wage_growth: float | str = ...,
        wage_equity_volatility: float | str = ...,
        wage_volatility: float | str = ...,
        salary_scale: Any | None = ...,
        scale_slope: float | str = ...,
        scale_hump: float | str = ...,
        initial_rate: float | str = ...,
        mean_rate: float | str = ...,
        rate_reversion: float | str = ...,
        rate_volatility: float | str = ...,
        contribution_rate: float | str = ...,
        accrual_rate: float | str = ...,
        life_table: Any | None = ...,
        gompertz_mode: float | str = ...,
        gompertz_dispersion: float | str = ...,
        mortality_factor: float | str = ...,
    ) -> None: ...

class Funding(_Funding):
    """What should a defined-benefit plan pay in and hold, so that no later manager would change the rule?

    The manager weighs unsteady contributions against gaps between the fund and the liability. The answer is in closed
    form, so it needs no tree. The result's `objective` is the manager's cost: both risks, squared and discounted over
    all years. Its `decision` has `supplementary_cost`, the payment a year above the normal cost, and the money in each
    asset and in `cash`.

    Start with `rate`, `drift`, `volatility`, `initial_fund`, `initial_liability` and `discount`. The `analysis` of
    `solve` prices the limits `no_short_sales`, `no_borrowing` and `contribution_cap`.

    Parameters
    ----------
    rate : required
        The yearly riskless rate (r). Like every rate here, it is compounded continuously.
    drift : required
        Each risky asset's expected yearly return (b), compounded continuously.
    volatility : optional
        Each risky asset's yearly volatility (sigma), with `correlation`; or an invertible matrix with a row for each.
    correlation : optional
        The assets' correlation matrix, where `volatility` is a list.
    covariance : optional
        The yearly covariance matrix of the assets' returns, in place of `volatility`.
    assets : optional
        The risky assets' names. By default `asset_1`, `asset_2`, ... The riskless asset is `cash`.
    benefit_growth : default 0.0
        The expected yearly growth of the benefits (mu), and so of the liability.
    benefit_volatility : default 0.0
        The yearly volatility of the benefits' growth (eta).
    benefit_loadings : optional
        The benefits' loading on each column of the `volatility` matrix (q), with squares that sum to at most 1. By
        default they are all 0.
    benefit_correlations : optional
        The benefits' correlation with each asset, in place of `benefit_loadings`.
    valuation_rate : optional
        The yearly rate at which the liability is valued (delta). By default it is the spread rate: `rate` plus the
        market's premium for the benefits' risk, r + eta q'theta.
    initial_liability : optional
        Today's actuarial liability (AL0), in money. Give it, or `initial_benefit` and `accrual_ages`.
    initial_benefit : optional
        The benefits that are being paid today (P0), in money a year.
    accrual_ages : optional
        The ages of entry and of retirement, such as [25, 65], with any ages between at which accrual changes pace.
    accrued_shares : optional
        The share of the benefit accrued at each of `accrual_ages` (M), from 0 to 1. By default it rises evenly.
    initial_fund : required
        The fund's assets today, in money (F0).
    discount : required
        How the manager discounts later costs (D(s)): one constant yearly rate, a mixture of rates as `{ weights =
        [...], rates = [...] }`, or `{ hyperbolic = [k1, k2] }`.
    contribution_weight : default 0.5
        The weight (beta), above 0 and at most 1, on contribution risk. Solvency risk has the rest.
    horizon : default 5.0
        The years from today to the reported moments and the end of the simulation. The manager's cost has no end.
    paths : optional
        How many paths to simulate; 0 for none. By default 10,000, falling to 1,000 as steps and assets grow.
    seed : default 0
        The seed of the random numbers. The same seed gives the same paths.

    Examples
    --------
    >>> import pensionopt as po
    >>> market = dict(assets=["stocks"], rate="2%", drift=["6%"], volatility=["20%"])
    >>> plan = po.Funding(**market, initial_fund=90, initial_liability=100, discount="5%", paths=0)
    >>> {name: round(money, 1) for name, money in plan.solve().decision.items()}
    {'supplementary_cost': 9.8, 'stocks': 10.0, 'cash': 80.0}
    """

    rate: Any = ...
    drift: Any = ...
    volatility: Any = ...
    correlation: Any = ...
    covariance: Any = ...
    assets: Any = ...
    benefit_growth: Any = ...
    benefit_volatility: Any = ...
    benefit_loadings: Any = ...
    benefit_correlations: Any = ...
    valuation_rate: Any = ...
    initial_liability: Any = ...
    initial_benefit: Any = ...
    accrual_ages: Any = ...
    accrued_shares: Any = ...
    initial_fund: Any = ...
    discount: Any = ...
    contribution_weight: Any = ...
    horizon: Any = ...
    paths: Any = ...
    seed: Any = ...
    def __init__(
        self,
        *,
        rate: float | str,
        drift: Sequence[Any] | Any,
        volatility: Sequence[Any] | Any | None = ...,
        correlation: Sequence[Any] | Any | None = ...,
        covariance: Sequence[Any] | Any | None = ...,
        assets: Sequence[Any] | Any | None = ...,
        benefit_growth: float | str = ...,
        benefit_volatility: float | str = ...,
        benefit_loadings: Sequence[Any] | Any | None = ...,
        benefit_correlations: Sequence[Any] | Any | None = ...,
        valuation_rate: float | str | None = ...,
        initial_liability: float | str | None = ...,
        initial_benefit: float | str | None = ...,
        accrual_ages: Sequence[Any] | Any | None = ...,
        accrued_shares: Sequence[Any] | Any | None = ...,
        initial_fund: float | str,
        discount: Any,
        contribution_weight: float | str = ...,
        horizon: float | str = ...,
        paths: int | None = ...,
        seed: int = ...,
    ) -> None: ...

class FundingEconomy(_FundingEconomy):
    """The market and the plan of `Funding` as a scenario tree, for the other models.

    The tree has the log returns of the risky assets and `cash`, and `liability`, `benefit`, and the normal cost as
    `contribution`. Returns and the liability are drawn exactly. A node's flows are those of the period that ends there,
    with interest at the valuation rate, so a full fund that earns that rate is expected to stay full.

    Start with `rate`, `drift`, `volatility` and `initial_liability`, and `paths` and `periods` for a fan or `branching`
    for a tree; then call `generate`.

    Parameters
    ----------
    rate : required
        The yearly riskless rate (r). Like every rate here, it is compounded continuously.
    drift : required
        Each risky asset's expected yearly return (b), compounded continuously.
    volatility : optional
        Each risky asset's yearly volatility (sigma), with `correlation`; or an invertible matrix with a row for each.
    correlation : optional
        The assets' correlation matrix, where `volatility` is a list.
    covariance : optional
        The yearly covariance matrix of the assets' returns, in place of `volatility`.
    assets : optional
        The risky assets' names. By default `asset_1`, `asset_2`, ... The riskless asset is `cash`.
    benefit_growth : default 0.0
        The expected yearly growth of the benefits (mu), and so of the liability.
    benefit_volatility : default 0.0
        The yearly volatility of the benefits' growth (eta).
    benefit_loadings : optional
        The benefits' loading on each column of the `volatility` matrix (q), with squares that sum to at most 1. By
        default they are all 0.
    benefit_correlations : optional
        The benefits' correlation with each asset, in place of `benefit_loadings`.
    valuation_rate : optional
        The yearly rate at which the liability is valued (delta). By default it is the spread rate: `rate` plus the
        market's premium for the benefits' risk, r + eta q'theta.
    initial_liability : optional
        Today's actuarial liability (AL0), in money. Give it, or `initial_benefit` and `accrual_ages`.
    initial_benefit : optional
        The benefits that are being paid today (P0), in money a year.
    accrual_ages : default (25.0, 65.0)
        The ages of entry and of retirement, with any between at which accrual changes pace. Here they have a default,
        because they are needed to split the net cash flow into the contribution and the benefit.
    accrued_shares : optional
        The share of the benefit accrued at each of `accrual_ages` (M), from 0 to 1. By default it rises evenly.
    reduce_to : optional
        Cluster the paths into a tree with this branching, one entry for each period, such as [10, 5, 5].
    by_stage : optional
        Series that no scenario changes, such as { contribution = 3.5 }: each one number, or a list by stage that starts
        with today's.
    liabilities : optional
        Add the liability, benefits and bond funds of a `Liabilities` table, all valued on the tree's yield curve.
    shift : optional
        Stress the tree on the same random numbers, by a table of any of a shock's `means`, `volatilities`,
        `yield_shift`, `liability`, `liability_growth` and `benefits`.
    paths : optional
        For a fan, whose paths part only today: the number of paths. Give it with `periods`, or give `branching`.
    periods : optional
        For a fan: the number of periods in each path.
    branching : optional
        For a tree: the number of children of each node, stage by stage, such as [10, 5, 5].
    period_years : default 1.0
        The length of the periods, in years: one number, or one for each stage.
    seed : default 0
        The seed of the random numbers. The same seed gives the same tree.
    max_nodes : optional
        A tree with more nodes is refused. By default 10,000,000 for a fan, and else 400,000 for each GB of memory, but
        at least 1,500,000.
    antithetic : default False
        Pair every draw with its mirror image, to lessen sampling noise. The paths or branches must be even in number.
    match_moments : default False
        Give each node's children, or each period of a fan, exactly the means and covariances of the log growths.
    net_flows : default False
        Take the benefits out of `contribution`, and give no `benefit`, so that the tree has one net cash flow.

    Examples
    --------
    >>> import pensionopt as po
    >>> market = dict(assets=["stocks"], rate="2%", drift=["6%"], volatility=["20%"])
    >>> po.FundingEconomy(**market, initial_liability=100, branching=[4, 4], match_moments=True).generate()
    <ScenarioTree: 21 nodes, 2 stages, 16 scenarios; series stocks, cash, liability, benefit, contribution>
    """

    rate: Any = ...
    drift: Any = ...
    volatility: Any = ...
    correlation: Any = ...
    covariance: Any = ...
    assets: Any = ...
    benefit_growth: Any = ...
    benefit_volatility: Any = ...
    benefit_loadings: Any = ...
    benefit_correlations: Any = ...
    valuation_rate: Any = ...
    initial_liability: Any = ...
    initial_benefit: Any = ...
    accrual_ages: Any = ...
    accrued_shares: Any = ...
    reduce_to: Any = ...
    by_stage: Any = ...
    liabilities: Any = ...
    shift: Any = ...
    paths: Any = ...
    periods: Any = ...
    branching: Any = ...
    period_years: Any = ...
    seed: Any = ...
    max_nodes: Any = ...
    antithetic: Any = ...
    match_moments: Any = ...
    net_flows: Any = ...
    def __init__(
        self,
        *,
        rate: float | str,
        drift: Sequence[Any] | Any,
        volatility: Sequence[Any] | Any | None = ...,
        correlation: Sequence[Any] | Any | None = ...,
        covariance: Sequence[Any] | Any | None = ...,
        assets: Sequence[Any] | Any | None = ...,
        benefit_growth: float | str = ...,
        benefit_volatility: float | str = ...,
        benefit_loadings: Sequence[Any] | Any | None = ...,
        benefit_correlations: Sequence[Any] | Any | None = ...,
        valuation_rate: float | str | None = ...,
        initial_liability: float | str | None = ...,
        initial_benefit: float | str | None = ...,
        accrual_ages: Sequence[Any] | Any | None = ...,
        accrued_shares: Sequence[Any] | Any | None = ...,
        reduce_to: Sequence[Any] | Any | None = ...,
        by_stage: Mapping[str, Any] | Any = ...,
        liabilities: Any | None = ...,
        shift: Any | None = ...,
        paths: int | None = ...,
        periods: int | None = ...,
        branching: Sequence[Any] | Any | None = ...,
        period_years: Sequence[Any] | float | str | Any = ...,
        seed: int = ...,
        max_nodes: int | None = ...,
        antithetic: bool = ...,
        match_moments: bool = ...,
        net_flows: bool = ...,
    ) -> None: ...

class Guarantee(_Guarantee):
    """Which portfolio makes a return guarantee cheapest, and how much dearer is the one that a fund holds?

    The tree needs the assets' returns, in risk-neutral scenarios for `risk_free_rate`, so that the cost is a price. The
    result's `objective` is the least cost, in money today, and its `decision` is the weights that achieve it. With a
    `portfolio`, the metric `portfolio_cost` is its cost, and `moral_hazard` is how far that is above the least.

    Start with `guarantee`, `guaranteed_rate`, `participation` and `risk_free_rate`. The `analysis` of `solve` takes
    `sponsor_share`, `target_cost` and `history`.

    Parameters
    ----------
    guarantee : default 'annual'
        What is guaranteed: a return in every year (`annual`), the money paid in (`money_safe`), a return over the whole
        term (`terminal`), the return of a `benchmark`, or an `income` in retirement.
    guaranteed_rate : default 0.0
        The guaranteed yearly return (g), compounded continuously. `money_safe` and `benchmark` do not use it.
    participation : default 1.0
        The share of the portfolio's return that members are credited (delta); for `benchmark`, of its excess return.
    liability_share : default 1.0
        The members' share of the initial assets (alpha). The rest is equity.
    risk_free_rate : default 0.0
        The yearly rate (r), compounded continuously, for which the tree is risk-neutral. It discounts the cost.
    initial_assets : default 1.0
        The fund's assets today (A0), in money.
    contributions : optional
        The money that is paid in at the end of periods 1, 2, ... Nothing is paid in after the list ends.
    portfolio : optional
        The weights of a portfolio to price beside the cheapest, such as { bonds = "40%", stocks = "60%" }.
    opening_returns : optional
        A jump in each asset's value today, such as { stocks = "-30%" }. The fund still holds `portfolio` when it comes,
        and the gain or loss counts in the first period's return.
    benchmark : optional
        For `benchmark`: the weights whose return is guaranteed.
    real : default False
        For `money_safe`: guarantee the money's purchasing power, by the tree's series `inflation`.
    retirement_period : optional
        For `income`: the period at whose end the income is fixed.
    annuity_factor : optional
        For `income`: the money in the account that buys a yearly income of 1.
    minimum_income : default 0.0
        For `income`: the least yearly income, in money.
    survival : optional
        For `income`: a retiree's chance of being alive at the end of each period after retirement.
    member_survival : optional
        A member's chance of being alive at the end of each period up to retirement. By default nobody dies.
    life_table : optional
        A life table: its file, or in Python `read_life_table(file)`. With `age`, it gives both survival curves.
    age : optional
        For `life_table`: the members' age today, in whole years.
    on_death : default 'pays'
        Whether the guarantee is settled at the end of the period in which a member dies, or lapses.
    mixing : default 'log'
        Whether the weights mix log returns, as in the paper, or simple returns, as a rebalanced portfolio does.
    assets : optional
        The names of the tree's series that can be held. By default, all without a reserved name such as `liability`.
    weights : default 'fixed'
        Whether the weights are the same throughout, or may change from period to period.
    method : default 'auto'
        `direct` searches over the weights alone, and `split` solves the full Pyomo model. `auto` is `direct`, unless
        `customize` or the solver needs that model.
    starts : optional
        Search from exactly this many starts. By default, from equal weights and every corner that could matter.

    Examples
    --------
    >>> import pensionopt as po
    >>> series = {"cash": [None, 0, 0], "stocks": [None, 0.2, -0.2]}
    >>> tree = po.ScenarioTree(parent=[-1, 0, 0], probability=[1, 0.5, 0.5], series=series, period_years=1)
    >>> money_back = po.Guarantee(guarantee="money_safe", initial_assets=100, portfolio={"stocks": 1}, mixing="simple")
    >>> result = money_back.solve(tree, rules={"floor": "stocks >= 30%"})
    >>> round(result.decision["stocks"], 2), round(result.objective, 2), round(result.metrics["portfolio_cost"], 2)
    (0.3, 3.0, 10.0)
    """

    guarantee: Any = ...
    guaranteed_rate: Any = ...
    participation: Any = ...
    liability_share: Any = ...
    risk_free_rate: Any = ...
    initial_assets: Any = ...
    contributions: Any = ...
    portfolio: Any = ...
    opening_returns: Any = ...
    benchmark: Any = ...
    real: Any = ...
    retirement_period: Any = ...
    annuity_factor: Any = ...
    minimum_income: Any = ...
    survival: Any = ...
    member_survival: Any = ...
    life_table: Any = ...
    age: Any = ...
    on_death: Any = ...
    mixing: Any = ...
    assets: Any = ...
    weights: Any = ...
    method: Any = ...
    starts: Any = ...
    def __init__(
        self,
        *,
        guarantee: Literal["annual", "money_safe", "terminal", "benchmark", "income"] = ...,
        guaranteed_rate: float | str = ...,
        participation: float | str = ...,
        liability_share: float | str = ...,
        risk_free_rate: float | str = ...,
        initial_assets: float | str = ...,
        contributions: Sequence[Any] | Any = ...,
        portfolio: Mapping[str, Any] | Any | None = ...,
        opening_returns: Mapping[str, Any] | Any = ...,
        benchmark: Mapping[str, Any] | Any | None = ...,
        real: bool = ...,
        retirement_period: int | None = ...,
        annuity_factor: float | str | None = ...,
        minimum_income: float | str = ...,
        survival: Sequence[Any] | Any | None = ...,
        member_survival: Sequence[Any] | Any | None = ...,
        life_table: Any | None = ...,
        age: int | None = ...,
        on_death: Literal["pays", "lapses"] = ...,
        mixing: Literal["log", "simple"] = ...,
        assets: Sequence[Any] | Any | None = ...,
        weights: Literal["fixed", "by_period"] = ...,
        method: Literal["auto", "direct", "split"] = ...,
        starts: int | None = ...,
    ) -> None: ...

class HullWhite(_HullWhite):
    """Scenarios for a whole fund over decades, from today's yield curve: rates, inflation, wages and assets.

    Two factors move the curve. The tree has `inflation`, yields such as `yield_10`, the log returns of the assets in
    `market`, and `wage` if `opening` gives one. `liabilities` adds the liability, the benefits and any number of bond
    funds, all from the same curve.

    Start with `curve`, `market`, `premiums` and `liabilities`, and `paths` and `periods` for a fan or `branching` for a
    tree; then call `generate`.

    Parameters
    ----------
    reduce_to : optional
        Cluster the paths into a tree with this branching, one entry for each period, such as [10, 5, 5].
    by_stage : optional
        Series that no scenario changes, such as { contribution = 3.5 }: each one number, or a list by stage that starts
        with today's.
    liabilities : optional
        Add the liability, benefits and bond funds of a `Liabilities` table, all valued on the tree's yield curve.
    shift : optional
        Stress the tree on the same random numbers, by a table of any of a shock's `means`, `volatilities`,
        `yield_shift`, `liability`, `liability_growth` and `benefits`.
    paths : optional
        For a fan, whose paths part only today: the number of paths. Give it with `periods`, or give `branching`.
    periods : optional
        For a fan: the number of periods in each path.
    branching : optional
        For a tree: the number of children of each node, stage by stage, such as [10, 5, 5].
    period_years : default 1.0
        The length of the periods, in years: one number, or one for each stage.
    seed : default 0
        The seed of the random numbers. The same seed gives the same tree.
    max_nodes : optional
        A tree with more nodes is refused. By default 10,000,000 for a fan, and else 400,000 for each GB of memory, but
        at least 1,500,000.
    curve : required
        Today's zero rates: one rate for all, a table by maturity in years such as { 1 = "2%", 30 = "3%" }, or a file
        (in Python, `read_curve(file)`).
    market : optional
        The assets other than bond funds, with the yearly volatilities and correlations of their log returns over cash.
    premiums : optional
        What each asset of `market` is expected to earn in a year over cash, such as { stocks = "4%" }.
    term_premium : default 0.005
        What a ten-year zero-coupon bond is expected to earn in a year over cash.
    level_reversion : default 0.06
        The yearly speed at which the level, the slow factor that moves the whole curve, returns to its mean.
    level_volatility : default 0.007
        The yearly volatility of the level of the curve.
    slope_reversion : default 0.4
        The yearly speed at which the slope, the fast factor that moves mainly short rates, returns to its mean.
    slope_volatility : default 0.009
        The yearly volatility of the slope of the curve.
    inflation_mean : default 0.02
        The yearly inflation to which the economy returns.
    inflation_reversion : default 0.3
        The yearly speed at which inflation returns to `inflation_mean`.
    inflation_volatility : default 0.01
        The yearly volatility of the rate of inflation.
    real_wage_growth : default 0.005
        The expected yearly growth of the payroll over inflation.
    wage_volatility : default 0.01
        The yearly volatility of the payroll's growth over inflation.
    correlations : optional
        The correlations of `level`, `slope`, `inflation` and `wage` with each other and with the assets, such as {
        stocks = { level = 0.1, inflation = -0.2 } }.
    repair_correlation : default False
        Replace a correlation matrix that is not positive semidefinite by the nearest one that is.
    opening : optional
        Today's `inflation`, which is its mean by default, and today's yearly payroll `wage`, if one is wanted.
    maturities : optional
        The maturities, in years, of the series `yield_1`, `yield_10` and so on. By default, enough to follow today's
        curve closely.

    Examples
    --------
    >>> import pensionopt as po
    >>> stocks = dict(market={"assets": ["stocks"], "volatility": ["16%"]}, premiums={"stocks": "3.5%"})
    >>> owed = po.Liabilities(benefits=[10] * 20, bonds={"long_bonds": 15})
    >>> tree = po.HullWhite(curve={1: "2%", 30: "3%"}, **stocks, liabilities=owed, paths=100, periods=5).generate()
    >>> [name for name in tree.series if not name.startswith("yield")]
    ['stocks', 'inflation', 'long_bonds', 'liability', 'benefit']
    >>> round(float(tree.series["liability"][0]), 1)
    157.1
    """

    reduce_to: Any = ...
    by_stage: Any = ...
    liabilities: Any = ...
    shift: Any = ...
    paths: Any = ...
    periods: Any = ...
    branching: Any = ...
    period_years: Any = ...
    seed: Any = ...
    max_nodes: Any = ...
    curve: Any = ...
    market: Any = ...
    premiums: Any = ...
    term_premium: Any = ...
    level_reversion: Any = ...
    level_volatility: Any = ...
    slope_reversion: Any = ...
    slope_volatility: Any = ...
    inflation_mean: Any = ...
    inflation_reversion: Any = ...
    inflation_volatility: Any = ...
    real_wage_growth: Any = ...
    wage_volatility: Any = ...
    correlations: Any = ...
    repair_correlation: Any = ...
    opening: Any = ...
    maturities: Any = ...
    def __init__(
        self,
        *,
        reduce_to: Sequence[Any] | Any | None = ...,
        by_stage: Mapping[str, Any] | Any = ...,
        liabilities: Any | None = ...,
        shift: Any | None = ...,
        paths: int | None = ...,
        periods: int | None = ...,
        branching: Sequence[Any] | Any | None = ...,
        period_years: Sequence[Any] | float | str | Any = ...,
        seed: int = ...,
        max_nodes: int | None = ...,
        curve: Any,
        market: Any | None = ...,
        premiums: Mapping[str, Any] | Any = ...,
        term_premium: float | str = ...,
        level_reversion: float | str = ...,
        level_volatility: float | str = ...,
        slope_reversion: float | str = ...,
        slope_volatility: float | str = ...,
        inflation_mean: float | str = ...,
        inflation_reversion: float | str = ...,
        inflation_volatility: float | str = ...,
        real_wage_growth: float | str = ...,
        wage_volatility: float | str = ...,
        correlations: Mapping[str, Any] | Any = ...,
        repair_correlation: bool = ...,
        opening: Mapping[str, Any] | Any = ...,
        maturities: Sequence[Any] | Any | None = ...,
    ) -> None: ...

class Liabilities(_Liabilities):
    """What a fund has promised, valued in every scenario: it adds the series `liability` and `benefit` to a tree.

    The tree needs yields, unless there is a `valuation_rate`, and `inflation`, unless `indexation` is 0. `bonds` adds
    bond funds on the same curve, so that they can hedge the liability. Start with `benefits` and `indexation`. Give it
    to a generator or to `read_tree` as `liabilities`, or call `add_to`.

    Parameters
    ----------
    benefits : required
        The payments earned so far, in today's money: a list for the ends of years 1, 2, ..., or a file with the columns
        `year` and `benefit` (in Python, `read_benefits(file)`).
    accrual : optional
        The payments, 1, 2, ... years later, that one year's service earns at today's wages. Given as `benefits` is.
    indexation : default 1.0
        The share of inflation that benefits follow. Above 0, the tree needs the series `inflation`.
    indexation_bounds : optional
        The lowest and the highest yearly increase that is granted, such as [0, "5%"]. The valuation ignores them.
    expected_inflation : default 0.0
        The yearly inflation that is assumed beyond each node when the liability is valued.
    valuation_rate : optional
        Discount the liability at this fixed yearly rate, and not on the tree's yield curve.
    longer_lives : default 0
        Members live this many years longer, so benefits are paid for more years. With 2, each year's payment becomes
        the largest of its own and those of the two years before.
    bonds : optional
        Bond funds to add as assets, each with its duration in years, such as { long_bonds = 20 }.

    Examples
    --------
    >>> import pensionopt as po
    >>> owed = po.Liabilities(benefits=[103, 106.09], indexation=0)
    >>> tree = po.HullWhite(curve="3%", liabilities=owed, paths=10, periods=1).generate()
    >>> round(float(tree.series["liability"][0]), 2)
    200.0
    """

    benefits: Any = ...
    accrual: Any = ...
    indexation: Any = ...
    indexation_bounds: Any = ...
    expected_inflation: Any = ...
    valuation_rate: Any = ...
    longer_lives: Any = ...
    bonds: Any = ...
    def __init__(
        self,
        *,
        benefits: Any,
        accrual: Any | None = ...,
        indexation: float | str = ...,
        indexation_bounds: Sequence[Any] | Any | None = ...,
        expected_inflation: float | str = ...,
        valuation_rate: float | str | None = ...,
        longer_lives: int = ...,
        bonds: Mapping[str, Any] | Any = ...,
    ) -> None: ...

class Lognormal(_Lognormal):
    """Scenarios of asset returns that are lognormal, and independent from period to period.

    Start with `market`, and `paths` and `periods` for a fan or `branching` for a tree; then call `generate`. The tree
    has each asset's log returns, and the market's volatilities and correlations are those of the log returns. For
    `Guarantee`, set `measure` to `risk_neutral`.

    Parameters
    ----------
    reduce_to : optional
        Cluster the paths into a tree with this branching, one entry for each period, such as [10, 5, 5].
    by_stage : optional
        Series that no scenario changes, such as { contribution = 3.5 }: each one number, or a list by stage that starts
        with today's.
    liabilities : optional
        Add the liability, benefits and bond funds of a `Liabilities` table, all valued on the tree's yield curve.
    shift : optional
        Stress the tree on the same random numbers, by a table of any of a shock's `means`, `volatilities`,
        `yield_shift`, `liability`, `liability_growth` and `benefits`.
    paths : optional
        For a fan, whose paths part only today: the number of paths. Give it with `periods`, or give `branching`.
    periods : optional
        For a fan: the number of periods in each path.
    branching : optional
        For a tree: the number of children of each node, stage by stage, such as [10, 5, 5].
    period_years : default 1.0
        The length of the periods, in years: one number, or one for each stage.
    seed : default 0
        The seed of the random numbers. The same seed gives the same tree.
    max_nodes : optional
        A tree with more nodes is refused. By default 10,000,000 for a fan, and else 400,000 for each GB of memory, but
        at least 1,500,000.
    antithetic : default False
        Pair every draw with its mirror image, to lessen sampling noise. The paths or branches must be even in number.
    match_moments : default False
        Give each node's children, or each period of a fan, exactly the means and covariances of the log growths.
    market : required
        The assets' yearly figures: a table of `assets`, `volatility`, `mean` and `correlation`, or a market file. In
        Python, a `Market` or `read_market(file)`.
    repair_correlation : default False
        Replace a correlation matrix that is not positive semidefinite by the nearest one that is.
    measure : default 'real_world'
        Whether each asset is expected to earn the market's `mean` (`real_world`), or `risk_free_rate`.
    risk_free_rate : optional
        For `risk_neutral`: the yearly rate, compounded continuously, that all assets are expected to earn; default 0.

    Examples
    --------
    >>> import pensionopt as po
    >>> market = po.Market(assets=["stocks"], mean=["6%"], volatility=["18%"])
    >>> tree = po.Lognormal(market=market, paths=100, periods=5, match_moments=True).generate()
    >>> tree
    <ScenarioTree: 501 nodes, 5 stages, 100 scenarios; series stocks>
    >>> round(float(tree.series["stocks"][tree.at(1)].std()), 3)
    0.18
    """

    reduce_to: Any = ...
    by_stage: Any = ...
    liabilities: Any = ...
    shift: Any = ...
    paths: Any = ...
    periods: Any = ...
    branching: Any = ...
    period_years: Any = ...
    seed: Any = ...
    max_nodes: Any = ...
    antithetic: Any = ...
    match_moments: Any = ...
    market: Any = ...
    repair_correlation: Any = ...
    measure: Any = ...
    risk_free_rate: Any = ...
    def __init__(
        self,
        *,
        reduce_to: Sequence[Any] | Any | None = ...,
        by_stage: Mapping[str, Any] | Any = ...,
        liabilities: Any | None = ...,
        shift: Any | None = ...,
        paths: int | None = ...,
        periods: int | None = ...,
        branching: Sequence[Any] | Any | None = ...,
        period_years: Sequence[Any] | float | str | Any = ...,
        seed: int = ...,
        max_nodes: int | None = ...,
        antithetic: bool = ...,
        match_moments: bool = ...,
        market: Any,
        repair_correlation: bool = ...,
        measure: Literal["real_world", "risk_neutral"] = ...,
        risk_free_rate: float | str | None = ...,
    ) -> None: ...

class LossAversion(_LossAversion):
    """How should a sponsor invest who minds a deficit more than it values a surplus?

    The tree needs the assets' returns and a `liability`, and may have `contribution` and `benefit`. `CareerEconomy`
    draws such a tree. The result's `decision` is the first period's weights, and its table `glide_path` has those of
    every period. Its `objective` is the expected discounted utility of all the surpluses and deficits, or under
    `shortfall` the sum of the expected deficits.

    Start with `initial_assets`, `loss_aversion` and `policy`. Unless the two curvatures are equal, the best weights
    depend on the unit of money; the defaults suit money in yearly wages. The `analysis` of `solve` takes `fresh_paths`.

    Parameters
    ----------
    objective : default 'utility'
        `utility` maximises the discounted loss-averse utility of the gaps between assets and liability. `shortfall`
        minimises the sum of the expected deficits.
    loss_aversion : default 2.0
        For `utility`: the weight of a deficit today (lambda0), against 1 for a surplus.
    loss_aversion_growth : default 0.1
        For `utility`: what is added to `loss_aversion` for each year from today (delta).
    gain_curvature : default 0.44
        For `utility`: the power to which a surplus is raised (v1), above 0 and at most 1.
    loss_curvature : default 0.88
        For `utility`: the power to which a deficit is raised (v2), above 0 and at most 1.
    discount_factor : default 0.98
        For `utility`: the factor by which it is discounted for each year from today (beta), above 0 and at most 1.
    assets : optional
        The names of the tree's series that can be held. By default, all without a reserved name such as `liability`.
    initial_assets : default 0.0
        The fund's assets today, in money, before today's contribution and benefit.
    policy : default 'auto'
        What the weights depend on: the node (`tree`), the year (`glide_path`, `smooth_glide_path`), or the year and the
        `funding_ratio`. `auto` is `tree` if the tree branches after its root, and else `glide_path`.
    knots : default (0.7, 1.0, 1.25, 1.6, 2.2)
        For the policy `funding_ratio`: the funding ratios at which the weights are chosen.
    knot_years : optional
        For `smooth_glide_path`: the years from today at which the weights are chosen. By default, about every ninth.
    portfolio : optional
        The weights of a fixed mix to judge beside the optimum, such as { equity = "60%", bond = "40%" }.
    starts : optional
        Search from exactly this many starts. By default 6 on a small tree, and fewer on a large one.
    seed : default 0
        The seed of the random numbers with which the search screens and picks its starts.

    Examples
    --------
    >>> import pensionopt as po
    >>> series = {"cash": [None, 0, 0], "stocks": [None, 0.3, -0.1], "liability": [100, 100, 100]}
    >>> tree = po.ScenarioTree(parent=[-1, 0, 0], probability=[1, 0.5, 0.5], series=series, period_years=1)
    >>> sponsor = po.LossAversion(initial_assets=105, starts=1)
    >>> result = sponsor.solve(tree, analysis={"fresh_paths": 0})
    >>> {asset: round(weight, 1) for asset, weight in result.decision.items()}
    {'cash': 0.7, 'stocks': 0.3}
    """

    objective: Any = ...
    loss_aversion: Any = ...
    loss_aversion_growth: Any = ...
    gain_curvature: Any = ...
    loss_curvature: Any = ...
    discount_factor: Any = ...
    assets: Any = ...
    initial_assets: Any = ...
    policy: Any = ...
    knots: Any = ...
    knot_years: Any = ...
    portfolio: Any = ...
    starts: Any = ...
    seed: Any = ...
    def __init__(
        self,
        *,
        objective: Literal["utility", "shortfall"] = ...,
        loss_aversion: float | str = ...,
        loss_aversion_growth: float | str = ...,
        gain_curvature: float | str = ...,
        loss_curvature: float | str = ...,
        discount_factor: float | str = ...,
        assets: Sequence[Any] | Any | None = ...,
        initial_assets: float | str = ...,
        policy: Literal["auto", "tree", "glide_path", "smooth_glide_path", "funding_ratio"] = ...,
        knots: Sequence[Any] | Any = ...,
        knot_years: Sequence[Any] | Any | None = ...,
        portfolio: Mapping[str, Any] | Any | None = ...,
        starts: int | None = ...,
        seed: int = ...,
    ) -> None: ...

class Market(_Market):
    """Assumptions about the markets: each asset's yearly mean and volatility, and their correlations.

    `Lognormal`, `MomentMatching` and `HullWhite` take one as `market`, and each says which returns the figures
    describe. `MomentMatching` also takes `inflation`, `yield` and `wage` among the names. `read_market` reads one from
    a file.

    Parameters
    ----------
    assets : required
        The names of the assets, in the order of the other lists.
    volatility : required
        The yearly standard deviation of each asset's return, such as 0.18 or "18%".
    mean : optional
        Each asset's expected yearly simple return. A risk-neutral tree needs none.
    correlation : optional
        The matrix of correlations, with a row for each asset. It may be left out only for a single asset.

    Examples
    --------
    >>> import pensionopt as po
    >>> market = po.Market(
    ...     assets=["bonds", "stocks"], mean=["2%", "6%"], volatility=["5%", "18%"], correlation=[[1, 0.2], [0.2, 1]]
    ... )
    >>> market.volatility
    (0.05, 0.18)
    """

    assets: Any = ...
    volatility: Any = ...
    mean: Any = ...
    correlation: Any = ...
    def __init__(
        self,
        *,
        assets: Sequence[Any] | Any,
        volatility: Sequence[Any] | Any,
        mean: Sequence[Any] | Any | None = ...,
        correlation: Sequence[Any] | Any | None = ...,
    ) -> None: ...

class MeanCVaR(_MeanCVaR):
    """A cautious way for each node of a `NodeProgram` to value its children, given as its `risk`.

    The value is (1 - weight) times the children's mean, plus weight times the mean of the worst of them, their CVaR.

    Parameters
    ----------
    weight : default 0.5
        The weight, from 0 to 1, on the mean of a node's worst children. The mean of all of them has the rest.
    level : default 0.95
        The confidence level: at 0.95, the worst children are those that make up the worst 5% of the probability.

    Examples
    --------
    >>> import pensionopt as po
    >>> import pyomo.environ as pyo
    >>> def reserve(node):  # money set aside today costs 1, and a gap later costs 3
    ...     node.pay = pyo.Var(within=pyo.NonNegativeReals)
    ...     if node.is_leaf:
    ...         node.covered = node.parent.pay + node.pay >= node.series["claim"]
    ...     return node.pay if node.is_root else 3 * node.pay
    >>> tree = po.ScenarioTree([-1, 0, 0], [1, 0.8, 0.2], {"claim": [0, 10, 20]}, period_years=1)
    >>> cautious = po.NodeProgram(reserve, sense="min", risk=po.MeanCVaR(weight=0.5, level=0.8))
    >>> round(cautious.solve(tree).decision["pay"], 2)  # by the mean alone, 10 would do
    20.0
    """

    weight: Any = ...
    level: Any = ...
    def __init__(
        self,
        *,
        weight: float | str = ...,
        level: float | str = ...,
    ) -> None: ...

class MomentMatching(_MomentMatching):
    """Trees in which every node's children have exactly the market's means, volatilities and correlations.

    They hold no arbitrage, so they suit `ALM`. Start with `market` and `branching`, which needs more branches than
    there are risky series; then call `generate`. The market's figures are those of yearly simple returns, though the
    tree holds log returns. It may also list `inflation`, `wage` and `yield`. For `yield`, the figures are those of its
    yearly change.

    Parameters
    ----------
    reduce_to : optional
        Cluster the paths into a tree with this branching, one entry for each period, such as [10, 5, 5].
    by_stage : optional
        Series that no scenario changes, such as { contribution = 3.5 }: each one number, or a list by stage that starts
        with today's.
    liabilities : optional
        Add the liability, benefits and bond funds of a `Liabilities` table, all valued on the tree's yield curve.
    shift : optional
        Stress the tree on the same random numbers, by a table of any of a shock's `means`, `volatilities`,
        `yield_shift`, `liability`, `liability_growth` and `benefits`.
    paths : optional
        For a fan, whose paths part only today: the number of paths. Give it with `periods`, or give `branching`.
    periods : optional
        For a fan: the number of periods in each path.
    branching : optional
        For a tree: the number of children of each node, stage by stage, such as [10, 5, 5].
    period_years : default 1.0
        The length of the periods, in years: one number, or one for each stage.
    seed : default 0
        The seed of the random numbers. The same seed gives the same tree.
    max_nodes : optional
        A tree with more nodes is refused. By default 10,000,000 for a fan, and else 400,000 for each GB of memory, but
        at least 1,500,000.
    opening : optional
        Today's yields, and today's yearly payroll `wage`, where those series are drawn, such as { yield = "2%" }.
    market : required
        The assets' yearly figures: a table of `assets`, `volatility`, `mean` and `correlation`, or a market file. In
        Python, a `Market` or `read_market(file)`.
    repair_correlation : default False
        Replace a correlation matrix that is not positive semidefinite by the nearest one that is.

    Examples
    --------
    >>> import pensionopt as po
    >>> import numpy as np
    >>> market = po.Market(assets=["stocks"], mean=["6%"], volatility=["18%"])
    >>> tree = po.MomentMatching(market=market, branching=[4, 4], by_stage={"liability": 100}).generate()
    >>> returns = np.expm1(tree.series["stocks"][tree.at(1)])
    >>> round(float(returns.mean()), 3), round(float(returns.std()), 3)
    (0.06, 0.18)
    """

    reduce_to: Any = ...
    by_stage: Any = ...
    liabilities: Any = ...
    shift: Any = ...
    paths: Any = ...
    periods: Any = ...
    branching: Any = ...
    period_years: Any = ...
    seed: Any = ...
    max_nodes: Any = ...
    opening: Any = ...
    market: Any = ...
    repair_correlation: Any = ...
    def __init__(
        self,
        *,
        reduce_to: Sequence[Any] | Any | None = ...,
        by_stage: Mapping[str, Any] | Any = ...,
        liabilities: Any | None = ...,
        shift: Any | None = ...,
        paths: int | None = ...,
        periods: int | None = ...,
        branching: Sequence[Any] | Any | None = ...,
        period_years: Sequence[Any] | float | str | Any = ...,
        seed: int = ...,
        max_nodes: int | None = ...,
        opening: Mapping[str, Any] | Any = ...,
        market: Any,
        repair_correlation: bool = ...,
    ) -> None: ...

class NodeProgram(_NodeProgram):
    """A model of your own on a tree, from a function that writes plain Pyomo for one node.

    The function gives a `contracts.Node` its variables and constraints, and returns its reward or cost. It may read any
    series of the tree. The result's `objective` is the mean, over the paths, of the sum of what it returns, unless
    `risk` says otherwise. Its `decision` is the root's variables. The `analysis` of `solve` takes the keys of
    `evaluation.Analysis`.

    Parameters
    ----------
    assets : optional
        The names of the tree's series that can be held. By default, all without a reserved name such as `liability`.
    function : required
        It takes a `Node`, usually once for each stage, and returns the node's reward or cost. None counts as 0.
    sense : default 'max'
        Whether the function returns rewards to maximise, or costs to minimise.
    risk : optional
        How a node values its children: a `MeanCVaR`, or one for each stage of the parent. By default, the mean.
    own_measures : optional
        Further things that rules can limit, beside the shares of the variable `hold`: each a `Measure` of your own.

    Examples
    --------
    >>> import pensionopt as po
    >>> import pyomo.environ as pyo
    >>> def reserve(node):  # money set aside today costs 1, and a gap later costs 3
    ...     node.pay = pyo.Var(within=pyo.NonNegativeReals)
    ...     if node.is_leaf:
    ...         node.covered = node.parent.pay + node.pay >= node.series["claim"]
    ...     return node.pay if node.is_root else 3 * node.pay
    >>> tree = po.ScenarioTree([-1, 0, 0], [1, 0.8, 0.2], {"claim": [0, 10, 20]}, period_years=1)
    >>> result = po.NodeProgram(reserve, sense="min").solve(tree)
    >>> round(result.decision["pay"], 2), round(result.objective, 2)
    (10.0, 16.0)
    """

    assets: Any = ...
    function: Any = ...
    sense: Any = ...
    risk: Any = ...
    own_measures: Any = ...
    def __init__(
        self,
        function: Any,
        *,
        assets: Sequence[Any] | Any | None = ...,
        sense: Literal["max", "min"] = ...,
        risk: Mapping[str, Any] | Any | None = ...,
        own_measures: Sequence[Any] | Any = ...,
    ) -> None: ...

class RegimeEconomy(_RegimeEconomy):
    """The economy of `RegimeSwitching` as a scenario tree, for the other models.

    The tree has the log returns `stocks` and `cash`, and `wage`, `contribution`, and the saver's target as `liability`.
    Money is discounted, so cash earns 0. Each node's label ends with its regime.

    Start with the required keys and `switching_rates`, and `paths` and `periods` for a fan or `branching` for a tree;
    then call `generate`.

    Parameters
    ----------
    regimes : optional
        Names for the regimes, such as ["boom", "recession"]. They are also numbered, from 1.
    initial_regime : default 1
        Today's regime: its number, from 1, or its name.
    switching_rates : default ((0.0,),)
        A matrix whose row i, column j is the yearly rate of switching from regime i to regime j. Each rate may depend
        on the stock's price.
    drift : required
        The stock's expected yearly return above the riskless rate (mu), continuous: one number, or one per regime.
    volatility : required
        The stock's yearly volatility (sigma): one number, or one per regime.
    initial_price : default 100.0
        The stock's price today (S0). Only switching rates that depend on the price use it.
    initial_salary : required
        The salary today (G0), in money a year.
    salary_drift : default 0.0
        The salary's expected yearly growth above the riskless rate (muG), continuous: one number, or one per regime.
    salary_volatility : default 0.0
        The salary's yearly volatility (sigmaG): one number, or one per regime.
    correlation : default 0.0
        The correlation between the shocks to the stock and to the salary (rho): one number, or one per regime.
    contribution_rate : default 0.0
        The share of the salary that is paid in (gamma).
    contribution_cap : optional
        The most that is paid in, in money a year.
    annuity_factor : required
        The price of a pension of 1 a year (a): one number, or one per regime. The target is this times the salary.
    salary_cap : optional
        The highest salary that counts towards the target, in money a year.
    reduce_to : optional
        Cluster the paths into a tree with this branching, one entry for each period, such as [10, 5, 5].
    by_stage : optional
        Series that no scenario changes, such as { contribution = 3.5 }: each one number, or a list by stage that starts
        with today's.
    liabilities : optional
        Add the liability, benefits and bond funds of a `Liabilities` table, all valued on the tree's yield curve.
    shift : optional
        Stress the tree on the same random numbers, by a table of any of a shock's `means`, `volatilities`,
        `yield_shift`, `liability`, `liability_growth` and `benefits`.
    paths : optional
        For a fan, whose paths part only today: the number of paths. Give it with `periods`, or give `branching`.
    periods : optional
        For a fan: the number of periods in each path.
    branching : optional
        For a tree: the number of children of each node, stage by stage, such as [10, 5, 5].
    period_years : default 1.0
        The length of the periods, in years: one number, or one for each stage.
    seed : default 0
        The seed of the random numbers. The same seed gives the same tree.
    max_nodes : optional
        A tree with more nodes is refused. By default 10,000,000 for a fan, and else 400,000 for each GB of memory, but
        at least 1,500,000.

    Examples
    --------
    >>> import pensionopt as po
    >>> regimes = dict(regimes=["boom", "slump"], switching_rates=[[0, 1], [2, 0]], drift=["4%", "1%"])
    >>> economy = po.RegimeEconomy(**regimes, volatility="15%", initial_salary=10, annuity_factor=20, branching=[4])
    >>> tree = economy.generate()
    >>> tree.by_label(tree.probability.round(2))
    {'root': 1.0, 'n1 boom': 0.34, 'n2 boom': 0.34, 'n3 slump': 0.16, 'n4 slump': 0.16}
    """

    regimes: Any = ...
    initial_regime: Any = ...
    switching_rates: Any = ...
    drift: Any = ...
    volatility: Any = ...
    initial_price: Any = ...
    initial_salary: Any = ...
    salary_drift: Any = ...
    salary_volatility: Any = ...
    correlation: Any = ...
    contribution_rate: Any = ...
    contribution_cap: Any = ...
    annuity_factor: Any = ...
    salary_cap: Any = ...
    reduce_to: Any = ...
    by_stage: Any = ...
    liabilities: Any = ...
    shift: Any = ...
    paths: Any = ...
    periods: Any = ...
    branching: Any = ...
    period_years: Any = ...
    seed: Any = ...
    max_nodes: Any = ...
    def __init__(
        self,
        *,
        regimes: Sequence[Any] | Any | None = ...,
        initial_regime: int | str = ...,
        switching_rates: Sequence[Any] | Any = ...,
        drift: Sequence[Any] | float | str | Any,
        volatility: Sequence[Any] | float | str | Any,
        initial_price: float | str = ...,
        initial_salary: float | str,
        salary_drift: Sequence[Any] | float | str | Any = ...,
        salary_volatility: Sequence[Any] | float | str | Any = ...,
        correlation: Sequence[Any] | float | str | Any = ...,
        contribution_rate: float | str = ...,
        contribution_cap: float | str | None = ...,
        annuity_factor: Sequence[Any] | float | str | Any,
        salary_cap: float | str | None = ...,
        reduce_to: Sequence[Any] | Any | None = ...,
        by_stage: Mapping[str, Any] | Any = ...,
        liabilities: Any | None = ...,
        shift: Any | None = ...,
        paths: int | None = ...,
        periods: int | None = ...,
        branching: Sequence[Any] | Any | None = ...,
        period_years: Sequence[Any] | float | str | Any = ...,
        seed: int = ...,
        max_nodes: int | None = ...,
    ) -> None: ...

class RegimeSwitching(_RegimeSwitching):
    """How much should a defined-contribution saver hold in stocks, when the economy switches between regimes?

    The saver's target is `annuity_factor` times the final salary. All money is discounted at the riskless rate, and no
    tree is needed. The result's `decision` has `investment`, the money to hold in the stock today. Its `objective` is
    the certainty equivalent: the sure sum that is worth as much as the contributions and the best investment together.

    Start with the required keys, `switching_rates` and `contribution_rate`. A salary with any volatility also needs
    `salary_cap`.

    Parameters
    ----------
    regimes : optional
        Names for the regimes, such as ["boom", "recession"]. They are also numbered, from 1.
    initial_regime : default 1
        Today's regime: its number, from 1, or its name.
    switching_rates : default ((0.0,),)
        A matrix whose row i, column j is the yearly rate of switching from regime i to regime j. Each rate may depend
        on the stock's price.
    drift : required
        The stock's expected yearly return above the riskless rate (mu), continuous: one number, or one per regime.
    volatility : required
        The stock's yearly volatility (sigma): one number, or one per regime.
    initial_price : default 100.0
        The stock's price today (S0). Only switching rates that depend on the price use it.
    initial_salary : required
        The salary today (G0), in money a year.
    salary_drift : default 0.0
        The salary's expected yearly growth above the riskless rate (muG), continuous: one number, or one per regime.
    salary_volatility : default 0.0
        The salary's yearly volatility (sigmaG): one number, or one per regime.
    correlation : default 0.0
        The correlation between the shocks to the stock and to the salary (rho): one number, or one per regime.
    contribution_rate : default 0.0
        The share of the salary that is paid in (gamma).
    contribution_cap : optional
        The most that is paid in, in money a year.
    annuity_factor : required
        The price of a pension of 1 a year (a): one number, or one per regime. The target is this times the salary.
    salary_cap : optional
        The highest salary that counts towards the target, in money a year.
    horizon : required
        The years from today to retirement (T).
    risk_aversion : required
        The absolute risk aversion (alpha), per unit of money: with money in thousands it is 1,000 times as large.
    initial_fund : default 0.0
        The saver's fund today (X0), in money.
    min_investment : default 0.0
        The least money in the stock: one number, one for each regime, or a schedule such as { years = [0, 10], amounts
        = [20, 0] }. A negative amount allows short sales.
    max_investment : optional
        The most money in the stock, in the same forms as `min_investment`. By default there is no limit.
    method : default 'both'
        How to solve it: by differential equations on a `grid`, by `regression`, or `both`, to check each other.
    tolerance : default 0.0001
        The error to aim for, as a share of the certainty equivalent. Regression aims for ten times as much.
    effort : default 1.0
        A factor on the work that a method may spend in pursuit of `tolerance`.
    paths : default 10000
        How many paths to simulate for the surplus's distribution; 0 for none. The expected values do not use them.
    seed : default 0
        The seed of the random numbers. The same seed gives the same paths.

    Examples
    --------
    >>> import pensionopt as po
    >>> economy = dict(switching_rates=[[0, 1], [2, 0]], drift=["4%", "1%"], volatility=["10%", "20%"])
    >>> saver = dict(initial_salary=10, contribution_rate="10%", annuity_factor=20, horizon=1, risk_aversion=0.1)
    >>> result = po.RegimeSwitching(**economy, **saver, method="grid", paths=0).solve()
    >>> round(result.decision["investment"], 1), round(result.objective, 2)
    (40.0, 1.62)
    """

    regimes: Any = ...
    initial_regime: Any = ...
    switching_rates: Any = ...
    drift: Any = ...
    volatility: Any = ...
    initial_price: Any = ...
    initial_salary: Any = ...
    salary_drift: Any = ...
    salary_volatility: Any = ...
    correlation: Any = ...
    contribution_rate: Any = ...
    contribution_cap: Any = ...
    annuity_factor: Any = ...
    salary_cap: Any = ...
    horizon: Any = ...
    risk_aversion: Any = ...
    initial_fund: Any = ...
    min_investment: Any = ...
    max_investment: Any = ...
    method: Any = ...
    tolerance: Any = ...
    effort: Any = ...
    paths: Any = ...
    seed: Any = ...
    def __init__(
        self,
        *,
        regimes: Sequence[Any] | Any | None = ...,
        initial_regime: int | str = ...,
        switching_rates: Sequence[Any] | Any = ...,
        drift: Sequence[Any] | float | str | Any,
        volatility: Sequence[Any] | float | str | Any,
        initial_price: float | str = ...,
        initial_salary: float | str,
        salary_drift: Sequence[Any] | float | str | Any = ...,
        salary_volatility: Sequence[Any] | float | str | Any = ...,
        correlation: Sequence[Any] | float | str | Any = ...,
        contribution_rate: float | str = ...,
        contribution_cap: float | str | None = ...,
        annuity_factor: Sequence[Any] | float | str | Any,
        salary_cap: float | str | None = ...,
        horizon: float | str,
        risk_aversion: float | str,
        initial_fund: float | str = ...,
        min_investment: Sequence[Any] | float | str | Any = ...,
        max_investment: Sequence[Any] | float | str | Any | None = ...,
        method: Literal["both", "grid", "regression"] = ...,
        tolerance: float | str = ...,
        effort: float | str = ...,
        paths: int = ...,
        seed: int = ...,
    ) -> None: ...

class SMPS(_SMPS):
    """What is the optimum of a linear or mixed-integer stochastic program that is written in the SMPS format?

    Its three files hold the scenarios too, so it takes no tree. The result's `objective` is the best expected
    objective. Its `decision` is the first period's variables, and its table `variables` has all of them.

    Parameters
    ----------
    core : required
        The CORE file: the model for one scenario, in MPS format.
    time : required
        The TIME file, which cuts the model into periods.
    stoch : required
        The STOCH file, which says what is random: discrete SCENARIOS, BLOCKS or INDEP.
    max_variables : default 3000000
        A program that expands to more variables than this is refused.

    Examples
    --------
    >>> import pensionopt as po
    >>> from pathlib import Path
    >>> core = "ROWS\\n N COST\\n G NEED\\nCOLUMNS\\n NOW COST 1 NEED 1\\n LATE COST 3 NEED 1\\nRHS\\n RHS NEED 10\\n"
    >>> _ = Path("a.cor").write_text(core)
    >>> _ = Path("a.tim").write_text("PERIODS\\n NOW COST FIRST\\n LATE NEED SECOND\\n")
    >>> _ = Path("a.sto").write_text("INDEP DISCRETE\\n RHS NEED 10 0.5\\n RHS NEED 20 0.5\\n")
    >>> result = po.SMPS(core="a.cor", time="a.tim", stoch="a.sto").solve()  # buy now at 1, or late at 3
    >>> round(result.objective, 2), round(result.decision["NOW"], 2)
    (20.0, 20.0)
    """

    core: Any = ...
    time: Any = ...
    stoch: Any = ...
    max_variables: Any = ...
    def __init__(
        self,
        *,
        core: PathLike[str] | str,
        time: PathLike[str] | str,
        stoch: PathLike[str] | str,
        max_variables: int = ...,
    ) -> None: ...

class StressTest(_StressTest):
    """What do named shocks do to funds as they stand, and which funds are weakest? Nothing is optimised.

    It needs no tree. Given one with a yield curve, it also projects each fund through the years ahead. The result's
    `objective` is the funds' total deficit after the shock that makes that largest, and its `decision` is empty. Its
    table `ranking` has a row for each fund, `sector` one for each shock, and `shocked` one for each pair.

    Start with `funds` and `shocks`. `contracts.Shock` explains the keys of a shock. A shock to yields also needs
    durations, from the funds' rows or from `durations`, but for a liability that has a benefit schedule.

    Parameters
    ----------
    funds : required
        A file or a DataFrame with a row for each fund: its name, its holdings by asset, and its liability.
    shocks : required
        The shocks, by name, such as { crash = { asset_values = { stocks = "-39%" } } }. A shock's keys are
        `asset_values`, `fund_value`, `yield_shift`, `yield_factor`, `longer_lives`, `liability`, `means` and
        `volatilities`.
    floor : default 1.0
        The funding ratio below which a fund is counted, such as "105%".
    curve : optional
        Today's zero rates: one rate for all, a table by maturity in years, or a file (in Python, `read_curve(file)`).
        With a tree, leave it out: they are the tree's.
    durations : optional
        The durations, in years, of assets, groups and `liability`, for the funds whose rows give none. Other assets
        have none.
    expected_inflation : default 0.0
        The yearly inflation with which a schedule is valued, as far as its fund's `indexation` follows it.
    longevity_cost : optional
        For funds without a schedule: the share by which each year of `longer_lives` raises the liability.
    rank_by : default 'funding_ratio_after_worst_shock'
        What orders the funds, the weakest first: `funding_ratio_after_worst_shock`, today's `funding_ratio`,
        `deficit_after_worst_shock`, or the `fall` of the funding ratio in the worst shock.

    Examples
    --------
    >>> import pensionopt as po
    >>> import pandas as pd
    >>> funds = pd.DataFrame({"fund": ["Calm", "Bold"], "cash": [90, 40], "stocks": [20, 80], "liability": [100, 100]})
    >>> result = po.StressTest(funds=funds, shocks={"crash": {"asset_values": {"stocks": "-40%"}}}).solve()
    >>> result.tables["ranking"][["fund", "funding_ratio", "funding_ratio_after_worst_shock"]]
       fund  funding_ratio  funding_ratio_after_worst_shock
    0  Bold            1.2                             0.88
    1  Calm            1.1                             1.02
    """

    funds: Any = ...
    shocks: Any = ...
    floor: Any = ...
    curve: Any = ...
    durations: Any = ...
    expected_inflation: Any = ...
    longevity_cost: Any = ...
    rank_by: Any = ...
    def __init__(
        self,
        *,
        funds: Any,
        shocks: Mapping[str, Any] | Any,
        floor: float | str = ...,
        curve: Any | None = ...,
        durations: Mapping[str, Any] | Any = ...,
        expected_inflation: float | str = ...,
        longevity_cost: float | str | None = ...,
        rank_by: str = ...,
    ) -> None: ...

class Superhedge(_Superhedge):
    """How much capital pays a liability in every scenario, and how must it be invested?

    The tree needs the risky assets' returns and `claim`: the net amount that the fund pays at each node, negative where
    it receives. It must be free of arbitrage, and cannot be a fan. Its probabilities do not affect the value.

    The result's `objective` is the least such capital, and its `decision` is the money to hold in each risky asset
    today. The rest is cash, which earns `rate` or the series `cash_rate`.

    Parameters
    ----------
    assets : optional
        The names of the tree's series that can be held. By default, all without a reserved name such as `liability`.
    rate : optional
        The yearly return on cash, compounded yearly. Leave it out if the tree has the series `cash_rate`.
    transaction_cost : default 0.0
        The share of each purchase and sale of a risky asset that is lost.
    long_only : default False
        Forbid short positions in the risky assets. Cash may always be borrowed.
    capital : optional
        The money that the fund has today, to compare with the capital that the hedge needs.

    Examples
    --------
    >>> import pensionopt as po
    >>> series = {"stocks": [None, 0.1, -0.1], "claim": [0, 110, 100]}
    >>> tree = po.ScenarioTree(parent=[-1, 0, 0], probability=[1, 0.5, 0.5], series=series, period_years=1)
    >>> result = po.Superhedge(rate=0).solve(tree)
    >>> round(result.objective, 2), round(result.decision["stocks"], 2)
    (105.0, 50.0)
    """

    assets: Any = ...
    rate: Any = ...
    transaction_cost: Any = ...
    long_only: Any = ...
    capital: Any = ...
    def __init__(
        self,
        *,
        assets: Sequence[Any] | Any | None = ...,
        rate: float | str | None = ...,
        transaction_cost: float | str = ...,
        long_only: bool = ...,
        capital: float | str | None = ...,
    ) -> None: ...

class TrinomialPlan(_TrinomialPlan):
    """How much capital guarantees a pension that follows a wage which no asset tracks exactly?

    Each year is good, medium or bad, and the capital must suffice whichever come, so it needs no tree and no
    probabilities. The result's `objective` is the least capital before today's contribution. Its `decision` has
    `shares`, the number of shares to hold today; the rest is cash.

    Start with `stock_factors`, `wage_factors`, `rate`, and either `benefit_factors` or `calibration`.

    Parameters
    ----------
    rate : default 0.0
        The yearly return on cash, compounded yearly.
    stock_factors : required
        What a year multiplies the stock's price by: `up`, `medium` (by default 1 + `rate`) and `down`.
    wage_factors : required
        What a year multiplies the wage by: `up`, `medium` and `down`.
    relation : default 'positive'
        Whether the wage goes up in the stock's good years (`positive`) or in its bad years (`negative`).
    benefit_factors : optional
        For each year from today to retirement, the share of its wage that is then paid, with interest (a_0 to a_N).
    calibration : optional
        In place of `benefit_factors`: a table to derive them from, with at least `replacement_rate`, `years` (to
        retirement) and `pension_years`.
    contribution_rate : default 0.0
        The share of the wage that is paid in: one number, or one for each year before retirement (h_0 to h_(N-1)).
    initial_wage : default 1.0
        The member's wage today (W_0), in money a year.
    initial_price : default 1.0
        The price of one share today (S_0), in money.
    exit : optional
        Let the member leave early: a table of the `benefit` then owed (`frozen` or `accrued`) and how to `hedge` it
        (`any` or `independent`).
    capital : optional
        The money that the fund has today, before the first contribution, to compare with what the hedge needs.
    beliefs : optional
        The manager's chances of a good, a medium and a bad year, to compare strategies by. The value ignores them.
    utility : optional
        Criteria to compare with the hedge, each with its parameter gamma, such as { exponential = 0.01 }. They are
        `exponential`, `mean_variance` and `power`, and need `beliefs`.
    paths : default 20000
        With `beliefs`: how many paths to simulate for the deficits, where there are too many to follow them all.
    seed : default 0
        With `beliefs`: the seed of the random numbers. The same seed gives the same simulated paths.
    lp_check : optional
        Whether to check the value by a linear program on the lattice of outcomes. By default it is checked for up to 60
        years, or 30 if `exit.hedge` is `any`.

    Examples
    --------
    >>> import pensionopt as po
    >>> plan = po.TrinomialPlan(
    ...     stock_factors={"up": 1.04, "down": 0.98},
    ...     wage_factors={"up": 1.02, "medium": 1, "down": 0.99},
    ...     rate="1%",
    ...     benefit_factors=[0, 0, 1],  # one final wage, in two years
    ...     initial_wage=1000,
    ... )
    >>> round(plan.solve().objective, 2)
    990.12
    """

    rate: Any = ...
    stock_factors: Any = ...
    wage_factors: Any = ...
    relation: Any = ...
    benefit_factors: Any = ...
    calibration: Any = ...
    contribution_rate: Any = ...
    initial_wage: Any = ...
    initial_price: Any = ...
    exit: Any = ...
    capital: Any = ...
    beliefs: Any = ...
    utility: Any = ...
    paths: Any = ...
    seed: Any = ...
    lp_check: Any = ...
    def __init__(
        self,
        *,
        rate: float | str = ...,
        stock_factors: Any,
        wage_factors: Any,
        relation: Literal["positive", "negative"] = ...,
        benefit_factors: Sequence[Any] | Any | None = ...,
        calibration: Any | None = ...,
        contribution_rate: Sequence[Any] | float | str | Any = ...,
        initial_wage: float | str = ...,
        initial_price: float | str = ...,
        exit: Any | None = ...,
        capital: float | str | None = ...,
        beliefs: Sequence[Any] | Any | None = ...,
        utility: Any | None = ...,
        paths: int = ...,
        seed: int = ...,
        lp_check: bool | None = ...,
    ) -> None: ...

class VAR(_VAR):
    """Scenarios from a first-order vector autoregression, fitted to a history by least squares.

    Each series' log growth, or the yield's level, depends on the last values of all of them, so inflation and yields
    can persist. Start with `history`, and `paths` and `periods` for a fan or `branching` for a tree; then call
    `generate`. The history needs two rows for each series, and four more. The tree holds log returns.

    Parameters
    ----------
    reduce_to : optional
        Cluster the paths into a tree with this branching, one entry for each period, such as [10, 5, 5].
    by_stage : optional
        Series that no scenario changes, such as { contribution = 3.5 }: each one number, or a list by stage that starts
        with today's.
    liabilities : optional
        Add the liability, benefits and bond funds of a `Liabilities` table, all valued on the tree's yield curve.
    shift : optional
        Stress the tree on the same random numbers, by a table of any of a shock's `means`, `volatilities`,
        `yield_shift`, `liability`, `liability_growth` and `benefits`.
    paths : optional
        For a fan, whose paths part only today: the number of paths. Give it with `periods`, or give `branching`.
    periods : optional
        For a fan: the number of periods in each path.
    branching : optional
        For a tree: the number of children of each node, stage by stage, such as [10, 5, 5].
    period_years : default 1.0
        The length of the periods, in years: one number, or one for each stage.
    seed : default 0
        The seed of the random numbers. The same seed gives the same tree.
    max_nodes : optional
        A tree with more nodes is refused. By default 10,000,000 for a fan, and else 400,000 for each GB of memory, but
        at least 1,500,000.
    opening : optional
        Today's yields, and today's yearly payroll `wage`, where those series are drawn, such as { yield = "2%" }.
    history : required
        Past returns: a file, or in Python `read_history(file)`. Today's yield is the latest there, unless `opening`
        gives another.
    avoid_arbitrage : default False
        Draw a node's children again until they offer no arbitrage. This leans the sample towards mixed outcomes.
    match_moments : default True
        Give each node's children exactly the fitted means and, where there are enough of them, covariances.
    latest : optional
        The state to start from, in place of the history's last row: each series' log growth, or the yield's level.

    Examples
    --------
    >>> import pensionopt as po
    >>> from pathlib import Path
    >>> rows = "2018,1%\\n2019,1.5%\\n2020,2.5%\\n2021,3%\\n2022,4%\\n2023,3.5%\\n"
    >>> _ = Path("history.csv").write_text("year,inflation\\n" + rows)
    >>> tree = po.VAR(history=po.read_history("history.csv"), branching=[4]).generate()
    >>> round(float(tree.series["inflation"][tree.leaves].mean()), 3)  # the forecast for 2024
    0.037
    """

    reduce_to: Any = ...
    by_stage: Any = ...
    liabilities: Any = ...
    shift: Any = ...
    paths: Any = ...
    periods: Any = ...
    branching: Any = ...
    period_years: Any = ...
    seed: Any = ...
    max_nodes: Any = ...
    opening: Any = ...
    history: Any = ...
    avoid_arbitrage: Any = ...
    match_moments: Any = ...
    latest: Any = ...
    def __init__(
        self,
        *,
        reduce_to: Sequence[Any] | Any | None = ...,
        by_stage: Mapping[str, Any] | Any = ...,
        liabilities: Any | None = ...,
        shift: Any | None = ...,
        paths: int | None = ...,
        periods: int | None = ...,
        branching: Sequence[Any] | Any | None = ...,
        period_years: Sequence[Any] | float | str | Any = ...,
        seed: int = ...,
        max_nodes: int | None = ...,
        opening: Mapping[str, Any] | Any = ...,
        history: Any,
        avoid_arbitrage: bool = ...,
        match_moments: bool = ...,
        latest: Sequence[Any] | Any | None = ...,
    ) -> None: ...

def read_benefits(
    file: Any,
    *,
    sheet: int | str | None = ...,
    decimal: Literal[".", ","] | None = ...,
    percent: Sequence[Any] | bool | Any | None = ...,
    encoding: str | None = ...,
    header_row: int | None = ...,
    where: Mapping[str, Any] | Any | None = ...,
    column: str | None = ...,
    valuation_year: int | None = ...,
) -> _BenefitSchedule:
    """Read a schedule of expected payments, for the `benefits` or the `accrual` of `Liabilities`.

    Parameters
    ----------
    file
        A text file or a workbook with the columns `year` and `benefit`: the payment that is expected at the end of each
        year, in today's money.
    sheet : optional
        A workbook's sheet, by name or by number from 1. Needed when several sheets could be meant.
    decimal : optional
        The decimal mark. Needed only when every number could be read both ways, as 1,234 can.
    percent : optional
        `true` if returns and rates are per cents without a sign, so that 5 is 5%; or the names of such columns.
    encoding : optional
        The code page, such as `cp1250`, of a file that is neither UTF-8 nor UTF-16.
    header_row : optional
        The row that holds the column names, should it not be found; 0 for a table of scenarios that has none.
    where : optional
        Read only the rows that have these values, as in `{ country = "Norway" }`.
    column : optional
        The column of amounts, when there are several or its name is unusual.
    valuation_year : optional
        When the years are calendar years: the year at whose end the tree's root stands.

    Returns
    -------
    BenefitSchedule
        It has the arrays `years`, counted from today, and `payments`.

    Examples
    --------
    >>> import pensionopt as po
    >>> from pathlib import Path
    >>> _ = Path("benefits.csv").write_text("year,benefit\\n2031,12\\n2032,11\\n")
    >>> schedule = po.read_benefits("benefits.csv", valuation_year=2030)
    >>> schedule.years.tolist(), schedule.payments.tolist()
    ([1.0, 2.0], [12.0, 11.0])
    """

def read_curve(
    file: Any,
    *,
    sheet: int | str | None = ...,
    decimal: Literal[".", ","] | None = ...,
    percent: Sequence[Any] | bool | Any | None = ...,
    encoding: str | None = ...,
    header_row: int | None = ...,
    where: Mapping[str, Any] | Any | None = ...,
    column: str | None = ...,
    compounding: Literal["yearly", "continuous"] = ...,
) -> _YieldCurve:
    """Read today's yield curve, for the `curve` of `HullWhite` or `StressTest`.

    Parameters
    ----------
    file
        A text file or a workbook with the columns `maturity`, in years, and `rate`, a zero rate; or EIOPA's workbook of
        risk-free rates.
    sheet : optional
        A workbook's sheet, by name or by number from 1. Needed when several sheets could be meant.
    decimal : optional
        The decimal mark. Needed only when every number could be read both ways, as 1,234 can.
    percent : optional
        `true` if returns and rates are per cents without a sign, so that 5 is 5%; or the names of such columns.
    encoding : optional
        The code page, such as `cp1250`, of a file that is neither UTF-8 nor UTF-16.
    header_row : optional
        The row that holds the column names, should it not be found; 0 for a table of scenarios that has none.
    where : optional
        Read only the rows that have these values, as in `{ country = "Norway" }`.
    column : optional
        The column of rates, when there are several. In EIOPA's workbook it is a country, or `Euro`.
    compounding : default 'yearly'
        How the file's rates are compounded. EIOPA's are yearly.

    Returns
    -------
    YieldCurve
        It has the arrays `maturities` and `rates`, and `at(years)` interpolates. Its rates are compounded yearly.

    Examples
    --------
    >>> import pensionopt as po
    >>> from pathlib import Path
    >>> _ = Path("curve.csv").write_text("maturity,rate\\n1,2%\\n11,3%\\n")
    >>> round(float(po.read_curve("curve.csv").at(6)), 4)
    0.025
    """

def read_history(
    file: Any,
    *,
    sheet: int | str | None = ...,
    decimal: Literal[".", ","] | None = ...,
    percent: Sequence[Any] | bool | Any | None = ...,
    encoding: str | None = ...,
    header_row: int | None = ...,
    where: Mapping[str, Any] | Any | None = ...,
    columns: Mapping[str, Any] | Sequence[Any] | Any | None = ...,
    returns: Literal["simple", "gross", "log", "index"] = ...,
    combine: int = ...,
    start: int | str | Any | None = ...,
    end: int | str | Any | None = ...,
    day_first: bool | None = ...,
    row_years: float | str | None = ...,
) -> _History:
    """Read past returns, for the `history` of `Bootstrap` or `VAR`.

    Parameters
    ----------
    file
        A text file or a workbook with a column of dates, in any order, and a column for each series.
    sheet : optional
        A workbook's sheet, by name or by number from 1. Needed when several sheets could be meant.
    decimal : optional
        The decimal mark. Needed only when every number could be read both ways, as 1,234 can.
    percent : optional
        `true` if returns and rates are per cents without a sign, so that 5 is 5%; or the names of such columns.
    encoding : optional
        The code page, such as `cp1250`, of a file that is neither UTF-8 nor UTF-16.
    header_row : optional
        The row that holds the column names, should it not be found; 0 for a table of scenarios that has none.
    where : optional
        Read only the rows that have these values, as in `{ country = "Norway" }`.
    columns : optional
        The columns to use, all by default; or a table from your name for each series to its heading in the file.
    returns : default 'simple'
        What the asset columns hold: `simple`, `gross` or `log` returns, or `index` levels.
    combine : default 1
        Join this many rows into one, from the first on: 12 makes years of months.
    start : optional
        The first year, quarter, month or day to use, such as `1990` or `"1990-07"`.
    end : optional
        The last year, quarter, month or day to use. The whole of it is included.
    day_first : optional
        Whether 01/02/2020 is in February. Needed only when the dates fit both readings.
    row_years : optional
        The length of each row's period, in years. Needed when the rows are numbered and not dated.

    Returns
    -------
    History
        It has the `dates`, oldest first, and the `series` by name. Assets hold simple returns over each row's period,
        which is `row_years` long.

    Examples
    --------
    >>> import pensionopt as po
    >>> from pathlib import Path
    >>> _ = Path("history.csv").write_text("year,stocks\\n2021,100\\n2022,80\\n2023,100\\n")
    >>> history = po.read_history("history.csv", returns="index")
    >>> history.dates, history.series["stocks"].round(2).tolist()
    (('2022', '2023'), [-0.2, 0.25])
    """

def read_life_table(
    file: Any,
    *,
    sheet: int | str | None = ...,
    decimal: Literal[".", ","] | None = ...,
    percent: Sequence[Any] | bool | Any | None = ...,
    encoding: str | None = ...,
    header_row: int | None = ...,
    where: Mapping[str, Any] | Any | None = ...,
    year: int | None = ...,
    column: str | None = ...,
) -> _LifeTable:
    """Read a life table, for the `life_table` of `Guarantee` or `CareerEconomy`.

    Parameters
    ----------
    file
        A text file or a workbook with the columns `age` and `q`, the chance of dying within a year; or an XTbML file.
    sheet : optional
        A workbook's sheet, by name or by number from 1. Needed when several sheets could be meant.
    decimal : optional
        The decimal mark. Needed only when every number could be read both ways, as 1,234 can.
    percent : optional
        `true` if returns and rates are per cents without a sign, so that 5 is 5%; or the names of such columns.
    encoding : optional
        The code page, such as `cp1250`, of a file that is neither UTF-8 nor UTF-16.
    header_row : optional
        The row that holds the column names, should it not be found; 0 for a table of scenarios that has none.
    where : optional
        Read only the rows that have these values, as in `{ country = "Norway" }`.
    year : optional
        The calendar year to use, when the file holds a table for each.
    column : optional
        The column of chances of dying, or the heading above it, such as `females`. Needed when there are several, or
        its name is unusual.

    Returns
    -------
    LifeTable
        It has `first_age` and the array `q`. `survival(age)` gives the chances of living 0, 1, 2, ... more years, and
        `annuity_due(age, rate)` the value of 1 a year for life. Nobody outlives the last age.

    Examples
    --------
    >>> import pensionopt as po
    >>> from pathlib import Path
    >>> _ = Path("life.csv").write_text("age,q\\n98,0.3\\n99,0.4\\n100,1\\n")
    >>> po.read_life_table("life.csv").survival(98).round(2).tolist()
    [1.0, 0.7, 0.42, 0.0]
    """

def read_market(
    file: Any,
    *,
    sheet: int | str | None = ...,
    decimal: Literal[".", ","] | None = ...,
    percent: Sequence[Any] | bool | Any | None = ...,
    encoding: str | None = ...,
    header_row: int | None = ...,
    where: Mapping[str, Any] | Any | None = ...,
    correlation: Any | None = ...,
) -> _Market:
    """Read the assets' means, volatilities and correlations as a `Market`, for a generator's `market`.

    Parameters
    ----------
    file
        A text file or a workbook with the columns `asset`, `volatility`, optionally `mean`, and then one of
        correlations for each asset. One triangle of the correlations is enough.
    sheet : optional
        A workbook's sheet, by name or by number from 1. Needed when several sheets could be meant.
    decimal : optional
        The decimal mark. Needed only when every number could be read both ways, as 1,234 can.
    percent : optional
        `true` if returns and rates are per cents without a sign, so that 5 is 5%; or the names of such columns.
    encoding : optional
        The code page, such as `cp1250`, of a file that is neither UTF-8 nor UTF-16.
    header_row : optional
        The row that holds the column names, should it not be found; 0 for a table of scenarios that has none.
    where : optional
        Read only the rows that have these values, as in `{ country = "Norway" }`.
    correlation : optional
        The correlations, where they have a file or a sheet of their own: a name, or a table of `file` and `sheet`.

    Examples
    --------
    >>> import pensionopt as po
    >>> from pathlib import Path
    >>> _ =
    Path("market.csv").write_text("asset,mean,volatility,bonds,stocks\\nbonds,2%,5%,1,\\nstocks,6%,18%,0.2,1\\n")
    >>> market = po.read_market("market.csv")
    >>> market.mean, market.correlation
    ((0.02, 0.06), ((1.0, 0.2), (0.2, 1.0)))
    """

def read_salary_scale(
    file: Any,
    *,
    sheet: int | str | None = ...,
    decimal: Literal[".", ","] | None = ...,
    percent: Sequence[Any] | bool | Any | None = ...,
    encoding: str | None = ...,
    header_row: int | None = ...,
    where: Mapping[str, Any] | Any | None = ...,
    column: str | None = ...,
) -> _SalaryScale:
    """Read how salaries vary with age, for the `salary_scale` of `CareerEconomy`.

    Parameters
    ----------
    file
        A text file or a workbook with the columns `age` and `salary`. Only the ratios between ages matter.
    sheet : optional
        A workbook's sheet, by name or by number from 1. Needed when several sheets could be meant.
    decimal : optional
        The decimal mark. Needed only when every number could be read both ways, as 1,234 can.
    percent : optional
        `true` if returns and rates are per cents without a sign, so that 5 is 5%; or the names of such columns.
    encoding : optional
        The code page, such as `cp1250`, of a file that is neither UTF-8 nor UTF-16.
    header_row : optional
        The row that holds the column names, should it not be found; 0 for a table of scenarios that has none.
    where : optional
        Read only the rows that have these values, as in `{ country = "Norway" }`.
    column : optional
        The column of amounts, when there are several or its name is unusual.

    Returns
    -------
    SalaryScale
        It has the arrays `ages` and `levels`. Between the ages that are listed, salaries grow steadily.

    Examples
    --------
    >>> import pensionopt as po
    >>> from pathlib import Path
    >>> _ = Path("scale.csv").write_text("age,salary\\n20,100\\n65,180\\n")
    >>> print(po.read_salary_scale("scale.csv"))
    scale.csv: ages 20 to 65
    """

def read_tree(
    file: Any,
    *,
    sheet: int | str | None = ...,
    decimal: Literal[".", ","] | None = ...,
    percent: Sequence[Any] | bool | Any | None = ...,
    encoding: str | None = ...,
    header_row: int | None = ...,
    where: Mapping[str, Any] | Any | None = ...,
    reduce_to: Sequence[Any] | Any | None = ...,
    by_stage: Mapping[str, Any] | Any = ...,
    liabilities: Any | None = ...,
    shift: Any | None = ...,
    files: Mapping[str, Any] | Any | None = ...,
    first_period: Literal[0, 1] | None = ...,
    returns: Literal["simple", "gross", "log", "index"] | None = ...,
    combine: int = ...,
    period_years: Sequence[Any] | float | str | Any | None = ...,
    periods: int | None = ...,
) -> ScenarioTree:
    """Read scenarios as a `ScenarioTree`. The keywords are the keys of a study's `[tree]` table.

    Parameters
    ----------
    file
        A text file or a workbook with a column for each series, and either `node` and `parent` or `scenario` and
        `period`; a column `probability` is optional. Or a GraphML file. Or, as for `files`, a mapping from each series'
        name to a table with scenarios in rows and periods in columns.
    sheet : optional
        A workbook's sheet, by name or by number from 1. Needed when several sheets could be meant.
    decimal : optional
        The decimal mark. Needed only when every number could be read both ways, as 1,234 can.
    percent : optional
        `true` if returns and rates are per cents without a sign, so that 5 is 5%; or the names of such columns.
    encoding : optional
        The code page, such as `cp1250`, of a file that is neither UTF-8 nor UTF-16.
    header_row : optional
        The row that holds the column names, should it not be found; 0 for a table of scenarios that has none.
    where : optional
        Read only the rows that have these values, as in `{ country = "Norway" }`.
    reduce_to : optional
        Cluster the paths into a tree with this branching, one entry for each period, such as [10, 5, 5].
    by_stage : optional
        Series that no scenario changes, such as { contribution = 3.5 }: each one number, or a list by stage that starts
        with today's.
    liabilities : optional
        Add the liability, benefits and bond funds of a `Liabilities` table, all valued on the tree's yield curve.
    shift : optional
        Stress the tree on the same random numbers, by a table of any of a shock's `means`, `volatilities`,
        `yield_shift`, `liability`, `liability_growth` and `benefits`.
    files : optional
        Instead of `file`: for each series a table with scenarios in rows and periods in columns.
    first_period : optional
        For `files`: whether the first column holds today's values (0) or the first period's (1).
    returns : optional
        What the asset columns hold: `simple` (the default), `gross` or `log` returns, or `index` levels.
    combine : default 1
        Join this many of a fan's periods into one. `period_years` and `periods` describe the result.
    period_years : optional
        The length of the periods, in years: one number (1 by default), or one for each stage.
    periods : optional
        Use only this many periods, from the start of the file.

    Examples
    --------
    >>> import pensionopt as po
    >>> from pathlib import Path
    >>> _ =
    Path("tree.csv").write_text("node,parent,stocks,liability\\nnow,,,100\\nup,now,30%,104\\ndown,now,-10%,102\\n")
    >>> po.read_tree("tree.csv")
    <ScenarioTree: 3 nodes, 1 stage, 2 scenarios; series stocks, liability>
    """
