"""How sure the cost is: whether the scenarios are fit for pricing, and what a fresh sample says."""

import math

import numpy as np

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.evaluation.standard_errors import standard_error
from pensionopt.modelling.run import Run
from pensionopt.models.guarantee.cost import Cost
from pensionopt.models.guarantee.terms import Schedule
from pensionopt.scenarios.lognormal import Lognormal
from pensionopt.trees.returns import gross_returns

_FRESH_PATHS = (1_000, 100_000)
_PATHS_AT_ONCE = 10_000
_STANDARD_ERRORS = 3.5
# A drift under the first is rounding. One over the second spoils a price, even where few paths could excuse it.
_DRIFTS = (1e-4, 0.03)


def risk_neutrality_warnings(run: Run, rate: float) -> list[str]:
    """Under risk-neutral scenarios every asset is expected to earn the risk-free rate."""
    tree, generator = run.tree, run.tree._origin.generator
    shifted = tree._origin.shift is not None and tree._origin.shift.means
    if isinstance(generator, Lognormal) and not shifted and set(run.assets) <= set(generator.market.assets):
        if generator.measure == "risk_neutral" and (generator.risk_free_rate or 0) == rate:
            return []
        return [
            f"The scenarios are not risk-neutral for the rate {rate:.2%}, so the cost is no market price. "
            f'Under [tree], set measure = "risk_neutral" and risk_free_rate = {rate:g}.'
        ]
    discount = np.exp(-rate * np.diff(tree.years, prepend=0))[tree.stage]
    drifts = {}
    for asset in run.assets:
        excess = gross_returns(tree, [asset])[:, 0] * discount - 1
        by_leaf = tree._along_paths(excess)[tree.at(tree.stages)] / tree.years[-1]
        drift = by_leaf @ tree.path_probability[tree.at(tree.stages)]
        noise = np.nan_to_num(_STANDARD_ERRORS * standard_error(tree, by_leaf))
        if abs(drift) > np.clip(noise, *_DRIFTS):
            drifts[asset] = drift
    if not drifts:
        return []
    worst = max(drifts, key=lambda asset: abs(drifts[asset]))
    others = f" In all, {len(drifts)} assets miss it." if len(drifts) > 1 else ""
    return [
        f"The scenarios are not risk-neutral for the rate {rate:.2%}: on average {worst} earns "
        f"{abs(drifts[worst]):.2%} a year {'more' if drifts[worst] > 0 else 'less'}.{others} The cost is then no "
        "market price; correct `risk_free_rate`, or use risk-neutral scenarios."
    ]


def fresh_costs(run: Run, schedule: Schedule, portfolios: dict[str, Floats]) -> dict[str, float]:
    """Each portfolio's cost, and its standard error, on paths that the optimiser never saw."""
    generator = run.tree._origin.generator
    if generator is None:
        return {}
    total = int(np.clip(run.tree.scenarios, *_FRESH_PATHS))
    batches = math.ceil(total / _PATHS_AT_ONCE)
    found: dict[str, list[tuple[float, float]]] = {name: [] for name in portfolios}
    with progress.step("Pricing on a fresh sample"):
        for batch in range(batches):
            fan = generator._fresh_fan(2 * (total // batches // 2), batch).generate()
            if not set(run.tree.series) <= set(fan.series):  # the user added series to the generated tree
                return {}
            cost = Cost(schedule, fan, run.assets)
            for name, weights in portfolios.items():
                by_path = cost.by_path(weights)
                found[name].append((by_path.mean(), standard_error(fan, by_path)))
    metrics: dict[str, float] = {}
    for name, estimates in found.items():
        means, errors = zip(*estimates, strict=True)
        metrics |= {name: sum(means) / batches, f"{name}_standard_error": math.hypot(*errors) / batches}
    return metrics
