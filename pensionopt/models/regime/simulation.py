"""Paths of the economy and the fund under the best policy."""

from dataclasses import dataclass

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.models.regime.mesh import Mesh, steps_by_phase
from pensionopt.models.regime.policy import InvestmentPolicy
from pensionopt.models.regime.region import Region
from pensionopt.models.regime.saver import Saver
from pensionopt.models.regime.switching import next_regimes, transitions

_FEWEST_STEPS, _MOST_STEPS = 48, 240
_DATES_SHOWN = 24
_PRICE_CELLS = 500


@dataclass(frozen=True)
class SaverPaths:
    """A row for each of `years`, the first today and the last retirement, and a column for each path."""

    years: Floats
    fund: Floats
    target: Floats
    investment: Floats


def simulate(saver: Saver, region: Region, policy: InvestmentPolicy, paths: int, seed: int) -> SaverPaths:
    terms, random = saver._coefficients, np.random.default_rng(seed)
    steps = min(max(_FEWEST_STEPS, 6 * saver.horizon, 8 * region.switching_steps), _MOST_STEPS)
    mesh = Mesh(saver, np.zeros(1), region.price.points(_PRICE_CELLS), steps_by_phase(saver, steps, 0))
    generators = saver._generators(saver.initial_price * np.exp(mesh.prices))
    boundaries = (mesh.prices[1:] + mesh.prices[:-1]) / 2
    regime, fund = np.full(paths, saver._start), np.full(paths, saver.initial_fund)
    salary, price = np.zeros(paths), np.zeros(paths)  # as logarithms relative to today's
    years: list[float] = []
    rows: list[list[Floats]] = []

    def record(year: float) -> None:
        target = terms.annuity_factor.take(regime) * saver._pensionable(saver.initial_salary * np.exp(salary))
        years.append(year)
        rows.append([fund, target, policy(year, regime, salary, price)])

    for _, step, dates in reversed(list(mesh.backwards())):
        chances = transitions(generators, step / 2)
        for date in dates[::-1]:
            if not years or date - years[-1] > 0.99 * saver.horizon / _DATES_SHOWN:
                record(date)
            regime = next_regimes(chances[np.searchsorted(boundaries, price), regime], random)
            first, second = np.sqrt(step) * random.standard_normal((2, paths))
            shock = terms.correlation.take(regime) * first + terms.independence.take(regime) * second
            rise = terms.log_salary_drift.take(regime) * step + terms.salary_volatility.take(regime) * shock
            noise = terms.volatility.take(regime) * first
            gain = policy(date + step / 2, regime, salary, price) * (terms.drift.take(regime) * step + noise)
            fund = fund + gain + step * saver._contribution(saver.initial_salary * np.exp(salary + rise / 2))
            salary, price = salary + rise, price + terms.log_drift.take(regime) * step + noise
            regime = next_regimes(chances[np.searchsorted(boundaries, price), regime], random)
    record(saver.horizon)
    return SaverPaths(np.array(years), *np.array(rows).swapaxes(0, 1))
