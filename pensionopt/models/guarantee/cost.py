"""The cost of a guarantee as a NumPy function of the weights, with its exact gradient.

Arrays have a row for each period and a column for each path. The gradient is one pass back over the same recursions.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pensionopt.arrays import Floats, Ints
from pensionopt.garbage import collect_if_due
from pensionopt.models.guarantee.account import Account, summed
from pensionopt.models.guarantee.terms import Schedule
from pensionopt.trees.returns import log_returns
from pensionopt.trees.tree import ScenarioTree

# Paths are taken in blocks that fit the processor's cache, so that time grows in step with their number.
_BLOCK_VALUES = 400_000
_LARGE_VALUES = 4_000_000


@dataclass(frozen=True)
class _Block:
    """`returns` is by period, asset and path: log returns, or gross ones under simple mixing."""

    returns: Floats
    probability: Floats
    floor_growth: Floats


class Cost:
    """Weights have one row, or one for each period, and a column for each asset."""

    def __init__(self, schedule: Schedule, tree: ScenarioTree, assets: Sequence[str]) -> None:
        self._schedule, self._terms = schedule, schedule.terms
        # Between the dates on which money comes in or is settled, log growth only adds up.
        events = (schedule.deposits != 0) | (schedule.settled != 0)
        self._account = Account(schedule, np.union1d([0, schedule.retirement], np.flatnonzero(events)))
        if len(tree) * len(assets) > _LARGE_VALUES:
            collect_if_due(
                at_once=True
            )  # an earlier solve's copy of the returns may linger in its Pyomo model's cycles
        self._blocks = list(self._cut(tree, assets))
        self._floors = [summed(block.floor_growth, self._account.dates) for block in self._blocks]
        self._last: tuple[tuple[int, bytes], float, Callable[[], Floats]] | None = None

    def __call__(self, weights: Floats) -> tuple[float, Floats]:
        """The cost and its gradient. `weights` may be flat, as a solver holds them."""
        periods, assets = self._blocks[0].returns.shape[:2]
        cost, gradient = 0.0, np.zeros((periods, assets))
        for number in range(len(self._blocks)):
            part, pass_back = self._pass_forward(number, weights)
            cost += part
            gradient += pass_back()
        return cost, (gradient if weights.size > assets else gradient.sum(axis=0)).reshape(weights.shape)

    @property
    def value_alone(self) -> Callable[[Floats], float] | None:
        """For a line search, which tries many points on a kink. With more blocks, a gradient would repeat its work."""
        return (lambda weights: self._pass_forward(0, weights)[0]) if len(self._blocks) == 1 else None

    def _pass_forward(self, number: int, weights: Floats) -> tuple[float, Callable[[], Floats]]:
        """A block's part of the cost, and the pass back for its gradient. The last is kept, for a line search."""
        key = number, weights.tobytes()
        if self._last is None or self._last[0] != key:
            block, jump, is_log = self._blocks[number], self._schedule.jump, self._terms.mixing == "log"
            earned = self._earned(block.returns, weights.reshape(-1, block.returns.shape[1]))
            by_path, slopes = _shortfall(self._schedule, self._account, earned, self._floors[number])

            def pass_back() -> Floats:
                slope = slopes()
                slope *= block.probability if is_log else block.probability * np.exp(jump[1:, None] - earned)
                return np.matmul(block.returns, slope[:, :, None])[:, :, 0]

            self._last = key, float(by_path @ block.probability), pass_back
        return self._last[1:]

    def by_path(self, weights: Floats) -> Floats:
        """What the guarantor pays on each path, discounted."""
        pairs = zip(self._blocks, self._floors, strict=True)
        return np.concatenate(
            [
                _shortfall(self._schedule, self._account, self._earned(block.returns, weights), floor)[0]
                for block, floor in pairs
            ]
        )

    def value(self, weights: Floats) -> float:
        return float(self.by_path(weights) @ np.concatenate([block.probability for block in self._blocks]))

    def balances(self, weights: Floats) -> tuple[Floats, Floats]:
        """The assets and the liability at every stage up to retirement, on every path."""
        account = Account(self._schedule, np.arange(self._schedule.retirement + 1))
        assets, liability = [], []
        for block in self._blocks:
            earned = self._earned(block.returns, weights)
            assets.append(_assets(self._schedule, earned, account.dates)[0])
            liability.append(account.accrue(earned, summed(block.floor_growth, account.dates)).liability)
        return np.hstack(assets), np.hstack(liability)

    def _cut(self, tree: ScenarioTree, assets: Sequence[str]) -> Iterator[_Block]:
        terms, schedule = self._terms, self._schedule
        paths, probability = tree.paths()[1:], tree.path_probability[tree.leaves]
        size = max(64, _BLOCK_VALUES // (tree.stages * len(assets)))
        for start in range(0, tree.scenarios, size):
            nodes = paths[:, start : start + size]
            returns = log_returns(tree, assets, nodes.ravel()).T.reshape(len(assets), *nodes.shape)
            returns = np.ascontiguousarray((returns if terms.mixing == "log" else np.exp(returns)).transpose(1, 0, 2))
            growth: Floats
            if schedule.benchmark is not None:
                growth = (
                    self._earned(returns, schedule.benchmark[None])
                    + (schedule.benchmark_jump - schedule.jump)[1:, None]
                )
            elif terms.real:
                growth = np.log1p(tree.series["inflation"][nodes]) * np.array(tree.period_years)[:, None]
            else:
                growth = schedule.guaranteed[1:, None] * (terms.guarantee != "money_safe")
            yield _Block(returns, probability[start : start + size], growth)

    def _earned(self, returns: Floats, weights: Floats) -> Floats:
        """The portfolio's log return."""
        mixed = np.matmul(weights[:, None, :], returns)[:, 0]
        earned = mixed if self._terms.mixing == "log" else np.log(np.maximum(mixed, 1e-12))
        earned[0] += self._schedule.jump[1]
        return earned


def _assets(schedule: Schedule, earned: Floats, dates: Ints) -> tuple[Floats, Floats]:
    """The assets at each of `dates`, and the factor by which they grow from each to the next."""
    factors = np.exp(summed(earned, dates))
    balance = np.full((len(dates), earned.shape[1]), schedule.terms.initial_assets)
    for step, deposit in enumerate(schedule.deposits[dates[1:]]):
        balance[step + 1] = balance[step] * factors[step] + deposit
    return balance, factors


def _shortfall(
    schedule: Schedule, account: Account, earned: Floats, floor_growth: Floats
) -> tuple[Floats, Callable[[], Floats]]:
    """The cost on each path, and a function for its slope in each period's return."""
    dates = account.dates
    assets, asset_factors = _assets(schedule, earned, dates)
    accrual = account.accrue(earned, floor_growth)
    liability = accrual.liability
    paying = schedule.settled[dates, None] * (liability > assets)
    cost = (paying * (liability - assets)).sum(axis=0)
    income_slopes = None
    if schedule.terms.guarantee == "income":
        paid, income_slopes = _income(schedule, liability[-1], assets[-1], earned)
        cost += paid

    def slopes() -> Floats:
        slope, to_liability, to_assets = np.empty_like(earned), paying.copy(), -paying
        if income_slopes:
            by_liability, by_assets = income_slopes(slope)
            to_liability[-1] += by_liability
            to_assets[-1] += by_assets
        by_growth = _pull_back(to_assets, assets, asset_factors)
        for step, (a, b) in enumerate(pairwise(dates)):
            slope[a:b] = by_growth[step]
        account.add_slope(accrual, to_liability, slope)
        return slope

    return cost, slopes


def _income(
    schedule: Schedule, liability: Floats, assets: Floats, earned: Floats
) -> tuple[Floats, Callable[[Floats], tuple[Floats, Floats]]]:
    """What the guarantor pays after retirement, and a function for its slopes.

    That fills in the slopes in the later returns, and returns those in the liability and the assets at retirement.
    """
    annuity_factor, least = schedule.terms.annuity_factor, schedule.terms.minimum_income
    assert annuity_factor is not None
    bought = liability / annuity_factor
    income = np.maximum(bought, least)
    stages = range(schedule.retirement + 1, len(schedule.income))
    paid, history = np.zeros_like(assets), []
    for stage in stages:
        factor = np.exp(earned[stage - 1])
        left = assets * factor - income * schedule.income[stage]
        paid += schedule.income_weight[stage] * np.maximum(-left, 0)
        history.append((assets, factor, left < 0))
        assets = np.maximum(left, 0)

    def slopes(slope: Floats) -> tuple[Floats, Floats]:
        by_assets, by_income = np.zeros_like(paid), np.zeros_like(paid)
        for stage, (opening, factor, short) in zip(reversed(stages), reversed(history), strict=True):
            by_left = np.where(short, -schedule.income_weight[stage], by_assets)
            by_income -= by_left * schedule.income[stage]
            by_assets = by_left * factor
            slope[stage - 1] = by_assets * opening
        return by_income * (bought >= least) / annuity_factor, by_assets

    return paid, slopes


def _pull_back(direct: Floats, balance: Floats, factors: Floats) -> Floats:
    """From the cost's direct slope in a balance at each date, its whole slope in the log growth before each."""
    total, by_growth = np.zeros(direct.shape[1]), np.empty_like(factors)
    for step in reversed(range(len(factors))):
        total = (total + direct[step + 1]) * factors[step]
        by_growth[step] = total * balance[step]
    return by_growth
