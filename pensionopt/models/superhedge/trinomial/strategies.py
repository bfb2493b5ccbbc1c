"""Playing the super-hedge and the one-period criteria through to retirement, under the manager's beliefs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.evaluation.standard_errors import standard_error
from pensionopt.models.superhedge.trinomial.criteria import Outlook
from pensionopt.models.superhedge.trinomial.recursion import Hedge

_MOST_EXACT_PATHS = 3**11

Strategy = Callable[[int, Floats, Floats], Floats]


@dataclass(frozen=True, eq=False)
class Play:
    """One strategy's surplus at retirement on each path, NaN where its criterion became undefined on the way.

    A deficit within `noise` is rounding error.
    """

    surplus: Floats
    probability: Floats
    mean_stock: list[float]
    exact: bool
    noise: Floats

    @property
    def undefined(self) -> float:
        return float(self.probability[np.isnan(self.surplus)].sum())

    def deficits(self) -> dict[str, float]:
        short = self.surplus < -self.noise
        deficit = np.where(short, -self.surplus, 0.0)
        chance, expected = min(1.0, float(self.probability @ short)), float(self.probability @ deficit)
        return {
            "deficit_probability": chance,
            "deficit_probability_standard_error": self._standard_error(1.0 * short),
            "expected_deficit": expected,
            "expected_deficit_standard_error": self._standard_error(deficit),
            "deficit_if_short": expected / chance if chance else np.nan,
            "expected_surplus": float(self.probability @ self.surplus),
        }

    def _standard_error(self, values: Floats) -> float:
        return 0.0 if self.exact else standard_error(values)


def play_all(
    outlook: Outlook, hedge: Hedge, gammas: Mapping[str, float], capital: float, paths: int, seed: int
) -> dict[str, Play]:
    """Every strategy meets the same paths: all of them if they are few, and otherwise a sample."""
    per_wage = hedge.stock
    strategies: dict[str, Strategy] = {"superhedge": lambda year, _, wage: per_wage[year] * wage}
    strategies |= {name: partial(outlook.stock, name, gamma) for name, gamma in gammas.items()}
    exact = len(outlook.chance) ** outlook.schedule.years <= max(paths, _MOST_EXACT_PATHS)
    return {
        name: _play(outlook, strategies[name], capital, None if exact else paths, seed)
        for name in progress.track(list(strategies), "Strategy")
    }


def _play(outlook: Outlook, strategy: Strategy, capital: float, paths: int | None, seed: int) -> Play:
    schedule, random, outcomes = outlook.schedule, np.random.default_rng(seed), len(outlook.chance)
    claim, wage = schedule.claim, np.full(paths or 1, schedule.terms.initial_wage)
    reserve, probability, mean_stock = capital - claim[0] * wage, np.full(len(wage), 1 / len(wage)), []
    turnover = abs(capital) + abs(claim[0]) * wage
    for year in range(schedule.years):
        stock = strategy(year, reserve, wage)
        mean_stock.append(float(probability @ stock))
        if paths is None:
            state, outcome = np.divmod(np.arange(len(wage) * outcomes), outcomes)
            probability = probability[state] * outlook.chance[outcome]
        else:
            state, outcome = np.arange(paths), random.choice(outcomes, paths, p=outlook.chance)
        wage = wage[state] * outlook.wage[outcome]
        gain, owed = stock[state] * outlook.excess[outcome], claim[year + 1] * wage
        reserve = schedule.cash * reserve[state] + gain - owed
        turnover = schedule.cash * turnover[state] + np.abs(gain) + np.abs(owed)
    return Play(reserve, probability, mean_stock, paths is None, 1e-11 * turnover)


def stock_by_year(plays: Mapping[str, Play]) -> pd.DataFrame:
    table = pd.DataFrame({name: play.mean_stock for name, play in plays.items()})
    return table.reset_index(names="year")
