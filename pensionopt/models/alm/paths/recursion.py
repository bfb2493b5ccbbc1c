"""The fund along one path, compiled by Numba: forwards for its course, and backwards for exact gradients.

`_forwards` is the mathematics of the manual's page on policies. `_backwards` retraces it line by line, and there
`d_x` is the slope, in x, of whatever is being measured. Arrays are indexed in place, since a slice costs more than
the arithmetic does.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numba
import numpy as np

from pensionopt.arrays import Floats, Ints
from pensionopt.models.alm.paths.layout import (
    ASSETS,
    CONTRIBUTION,
    CUT,
    FIELDS,
    HEDGE_RATIO,
    INVESTED,
    LIABILITY,
    PURCHASING_POWER,
    RATE,
    RATIO,
    SWAP,
    TOP_UP,
    TURNOVER,
    YEARLY_GROWTH,
    ByPath,
    Calendar,
    FundTerms,
    Policy,
)

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}, "nogil": True}
# Without reference counts, handing a tuple of arrays to another function is free. Such a function allocates nothing.
_OPTIONS["_nrt"] = False


def _compiled(function: Function) -> Function:
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can be written to
        return numba.njit(**_OPTIONS)(function)


class Tape(NamedTuple):
    """One path's course by stage: the fields, each asset before trading and its weight after, and the tranches."""

    node: Floats
    before: Floats
    weights: Floats
    sizes: Floats

    @classmethod
    def blank(cls, paths: ByPath, calendar: Calendar) -> "Tape":
        stages, assets, tranches = len(calendar.years), paths.gross.shape[2], calendar.payments.shape[1]
        return cls(*(np.zeros((stages, width)) for width in (FIELDS, assets, assets, tranches)))


@_compiled
def project(
    paths: ByPath, calendar: Calendar, terms: FundTerms, policy: Policy, fields: Ints, tape: Tape, record: Floats
) -> None:
    """Fill `record`, by field, stage and path."""
    last, hedged = len(calendar.years) - 1, _has(fields, HEDGE_RATIO)
    for path in range(len(paths.flow)):
        _forwards(paths, calendar, terms, policy, path, last, hedged, tape)
        for place in range(len(fields)):
            for stage in range(last + 1):
                record[place, stage, path] = tape.node[stage, fields[place]]


@_compiled
def add_gradient(
    paths: ByPath,
    calendar: Calendar,
    terms: FundTerms,
    policy: Policy,
    chosen: Ints,
    first: int,
    fields: Ints,
    slopes: Floats,
    tape: Tape,
    d_tape: Tape,
    d_mixes: Floats,
) -> float:
    """Add a measure's gradient to `d_mixes`, and return its slope in the hedge.

    `slopes` are the measure's own in the record, by field, by stage from `first`, and by `chosen` path.
    """
    hedged, d_hedge = _has(fields, HEDGE_RATIO), 0.0
    trades = hedged or _has(fields, TURNOVER) or _has(fields, CONTRIBUTION)
    last = min(first + slopes.shape[1] - 1 + trades, len(calendar.years) - 1)
    for number in range(len(chosen)):
        _forwards(paths, calendar, terms, policy, chosen[number], last, hedged, tape)
        for place in range(len(fields)):
            for stage in range(slopes.shape[1]):
                d_tape.node[first + stage, fields[place]] = slopes[place, stage, number]
        d_hedge += _backwards(paths, calendar, terms, policy, chosen[number], last, tape, d_tape, d_mixes)
    return d_hedge


@_compiled
def _forwards(
    paths: ByPath, calendar: Calendar, terms: FundTerms, policy: Policy, path: int, last: int, hedged: bool, tape: Tape
) -> None:
    node, before, weights, sizes = tape
    count, assets = len(terms.holdings), paths.flow[path, 0]
    for k in range(count):
        before[0, k] = terms.holdings[k]
        assets += terms.holdings[k]
    node[0, ASSETS], node[0, LIABILITY], node[0, RATIO] = assets, terms.liability, _ratio(assets, terms.liability)
    node[0, CUT] = node[0, PURCHASING_POWER] = sizes[0, 0] = 1.0
    for t in range(last):
        ratio, years = node[t, RATIO], calendar.years[t + 1] - calendar.years[t]
        slot, tranches = calendar.first_slot[t], calendar.first_slot[t + 1] - calendar.first_slot[t]

        # The sponsor pays, the members earn a year's rights, and the fund trades.
        node[t, RATE] = _on_ladder(terms.contribution_ladder, ratio)[0]
        node[t, CONTRIBUTION] = node[t, RATE] * paths.payroll[path, t]
        if tranches > 1:
            sizes[t, tranches - 1] = paths.service[path, t]
        low, high, share, _ = _between(policy.knots, ratio if policy.by_ratio else calendar.years[t])
        for k in range(count):
            weights[t, k] = policy.mixes[low, k] + share * (policy.mixes[high, k] - policy.mixes[low, k])
        invested = node[t, INVESTED] = _after_costs(assets + node[t, CONTRIBUTION], terms.costs, tape, t)
        held, had, sold = max(invested, 0.0), 0.0, 0.0
        assets = min(invested, 0.0) * paths.debt_growth[path, t] + paths.flow[path, t + 1]
        for k in range(count):
            had += before[t, k]
            sold += max(before[t, k] - weights[t, k] * held, 0.0)
            before[t + 1, k] = weights[t, k] * held * paths.gross[path, t, k]
            assets += before[t + 1, k]
        node[t, TURNOVER] = sold / had if had > 0 else 0.0
        if hedged:
            bonds, swaps, exposure = _exposures(paths, path, slot, tranches, tape, t)
            node[t, HEDGE_RATIO] = (held * bonds + policy.hedge * swaps) / exposure if exposure > 0 else 1.0

        # The period passes: the rights are indexed, benefits are paid, and the swaps settle.
        increase = _on_ladder(terms.indexation_ladder, ratio)[0] * paths.inflation[path, t]
        yearly = node[t, YEARLY_GROWTH] = 1 + min(max(increase, terms.least_increase), terms.most_increase)
        growth, liability, swap = _power(yearly, years), 0.0, 0.0
        for c in range(tranches):
            liability += sizes[t, c] * paths.value[path, slot + c]
            swap += sizes[t, c] * paths.swap[path, slot + c]
        liability *= growth
        assets += policy.hedge * swap
        for date in range(calendar.first_date[t], calendar.first_date[t + 1]):
            due = 0.0
            for c in range(tranches):
                due += sizes[t, c] * calendar.payments[date, c]
            assets -= due * _power(yearly, calendar.terms[date]) * paths.interest[path, date]
        node[t, SWAP], node[t + 1, ASSETS], node[t + 1, LIABILITY] = swap, assets, liability

        # The sponsor tops up, and then the rights are cut.
        top_up, cut = 0.0, 1.0
        if terms.top_up_below:
            top_up = min(max(terms.top_up_below * liability - assets, 0.0), terms.max_top_up)
        assets += top_up
        if terms.cut_below and assets < terms.cut_below * liability * (1 - 1e-12) and liability > 0:
            cut = max(assets, 0.0) / (terms.cut_below * liability)
        node[t + 1, TOP_UP], node[t + 1, CUT], node[t + 1, RATIO] = top_up, cut, _ratio(assets, cut * liability)
        node[t + 1, PURCHASING_POWER] = node[t, PURCHASING_POWER] * growth * cut * paths.real_growth[path, t]
        node[t + 1, INVESTED] = assets
        for c in range(tranches):
            sizes[t + 1, c] = sizes[t, c] * growth * cut


@_compiled
def _backwards(
    paths: ByPath,
    calendar: Calendar,
    terms: FundTerms,
    policy: Policy,
    path: int,
    last: int,
    tape: Tape,
    d_tape: Tape,
    d_mixes: Floats,
) -> float:
    """`d_assets` and `d_liability` enter a period as the slopes in A and L after the closing top-up and cut."""
    node, before, weights, sizes = tape
    d_node, d_before, d_weights, d_sizes = d_tape
    count, d_assets, d_liability, d_power, d_hedge = len(terms.holdings), 0.0, 0.0, 0.0, 0.0
    for k in range(count):
        d_before[last, k] = 0.0
    for c in range(d_sizes.shape[1]):
        d_sizes[last, c] = 0.0
    for t in range(last - 1, -1, -1):
        ratio, years, yearly = node[t, RATIO], calendar.years[t + 1] - calendar.years[t], node[t, YEARLY_GROWTH]
        slot, tranches = calendar.first_slot[t], calendar.first_slot[t + 1] - calendar.first_slot[t]
        growth, cut, liability = _power(yearly, years), node[t + 1, CUT], node[t + 1, LIABILITY]

        # The cut and the top-up.
        d_power = (d_power + d_node[t + 1, PURCHASING_POWER]) * paths.real_growth[path, t]
        d_growth_and_cut = d_power * node[t, PURCHASING_POWER]
        d_power *= growth * cut
        for c in range(tranches):
            d_growth_and_cut += d_sizes[t + 1, c] * sizes[t, c]
        d_cut = d_growth_and_cut * growth + d_liability * liability
        d_liability = d_liability * cut + d_node[t + 1, LIABILITY]
        if 0 < cut < 1:
            d_assets += d_cut / (terms.cut_below * liability)
            d_liability -= d_cut * cut / liability
        if 0 < node[t + 1, TOP_UP] < terms.max_top_up:
            d_top_up = d_assets + d_node[t + 1, TOP_UP]
            d_liability += terms.top_up_below * d_top_up
            d_assets -= d_top_up
        d_assets += d_node[t + 1, ASSETS]

        # The swaps, the benefits and the indexation.
        d_hedge += d_assets * node[t, SWAP]
        d_log_yearly = years * (d_growth_and_cut * growth * cut + d_liability * liability)
        for c in range(tranches):
            worth = d_liability * growth * paths.value[path, slot + c]
            swap = d_assets * policy.hedge * paths.swap[path, slot + c]
            d_sizes[t, c] = d_sizes[t + 1, c] * growth * cut + worth + swap
        for date in range(calendar.first_date[t], calendar.first_date[t + 1]):
            d_due, due = -d_assets * _power(yearly, calendar.terms[date]) * paths.interest[path, date], 0.0
            for c in range(tranches):
                due += sizes[t, c] * calendar.payments[date, c]
                d_sizes[t, c] += d_due * calendar.payments[date, c]
            d_log_yearly += d_due * due * calendar.terms[date]
        granted, by_ratio = _on_ladder(terms.indexation_ladder, ratio)
        d_ratio = 0.0
        if terms.least_increase < granted * paths.inflation[path, t] < terms.most_increase:
            d_ratio = d_log_yearly / yearly * paths.inflation[path, t] * by_ratio

        # The hedge ratio, the turnover and the trades. Until the costs are in, `d_weights` is by amount held.
        held, d_bonds, exposure = max(node[t, INVESTED], 0.0), 0.0, 0.0
        if d_node[t, HEDGE_RATIO]:
            exposure = _exposures(paths, path, slot, tranches, tape, t)[2]
        if exposure > 0:
            d_bonds = d_node[t, HEDGE_RATIO] / exposure
            for c in range(tranches):
                swaps = paths.swap_exposure[path, slot + c]
                d_hedge += d_bonds * sizes[t, c] * swaps
                d_sizes[t, c] += d_bonds * (
                    policy.hedge * swaps - node[t, HEDGE_RATIO] * paths.exposure[path, slot + c]
                )
        had, d_held, price = 0.0, 0.0, 1.0
        for k in range(count):
            had += before[t, k]
        d_sold = d_node[t, TURNOVER] / had if had > 0 else 0.0
        for k in range(count):
            sells = weights[t, k] * held < before[t, k]
            d_weights[t, k] = (d_before[t + 1, k] + d_assets) * paths.gross[path, t, k] - d_sold * sells
            if d_bonds:
                d_weights[t, k] += d_bonds * paths.bond_exposure[path, t, k]
            d_before[t, k] = d_sold * (sells - node[t, TURNOVER])
            d_held += d_weights[t, k] * weights[t, k]
            price += weights[t, k] * (-terms.costs[k] if sells else terms.costs[k])
        d_assets = d_held / price if held > 0 else d_assets * paths.debt_growth[path, t]
        low, high, share, per_unit = _between(policy.knots, ratio if policy.by_ratio else calendar.years[t])
        for k in range(count):
            cost = -terms.costs[k] if weights[t, k] * held < before[t, k] else terms.costs[k]
            d_weight = held * (d_weights[t, k] - d_assets * cost)
            d_before[t, k] += d_assets * cost
            d_mixes[low, k] += (1 - share) * d_weight
            d_mixes[high, k] += share * d_weight
            d_ratio += policy.by_ratio * per_unit * d_weight * (policy.mixes[high, k] - policy.mixes[low, k])

        # The contribution, and the funding ratio that steered all this.
        d_rate = (d_assets + d_node[t, CONTRIBUTION]) * paths.payroll[path, t]
        d_ratio += d_rate * _on_ladder(terms.contribution_ladder, ratio)[1]
        owed, d_liability = node[t, CUT] * node[t, LIABILITY], 0.0
        if owed > 0:
            d_assets += d_ratio / owed
            d_liability = -d_ratio * ratio / owed
    return d_hedge


@_compiled
def _after_costs(money: float, costs: Floats, tape: Tape, t: int) -> float:
    """W, where W + the sum of c |w W - before| is `money`. If selling all leaves a debt, that debt, below 0.

    The bill is convex and piecewise linear in W, so Newton's method from above ends once no trade changes its sign.
    """
    invested = money
    for _ in range(len(costs) + 2):
        bill, price = 0.0, 1.0
        for k in range(len(costs)):
            cost = costs[k] if tape.weights[t, k] * invested > tape.before[t, k] else -costs[k]
            bill -= cost * tape.before[t, k]
            price += cost * tape.weights[t, k]
        last, invested = invested, (money - bill) / price
        if invested == last:
            break
    return invested if invested >= 0 else money - bill


@_compiled
def _exposures(paths: ByPath, path: int, slot: int, tranches: int, tape: Tape, t: int) -> tuple[float, float, float]:
    """That of a unit of the mix, of a full hedge, and of the earned payments."""
    bonds, swaps, exposure = 0.0, 0.0, 0.0
    for k in range(tape.weights.shape[1]):
        bonds += tape.weights[t, k] * paths.bond_exposure[path, t, k]
    for c in range(tranches):
        swaps += tape.sizes[t, c] * paths.swap_exposure[path, slot + c]
        exposure += tape.sizes[t, c] * paths.exposure[path, slot + c]
    return bonds, swaps, exposure


@_compiled
def _between(knots: Floats, x: float) -> tuple[int, int, float, float]:
    """The knots on either side of x, the upper one's share, and that share's slope in x."""
    high = 0
    for k in range(len(knots)):
        high += knots[k] < x
    if high == 0 or high == len(knots):
        return max(high - 1, 0), max(high - 1, 0), 0.0, 0.0
    slope = 1 / (knots[high] - knots[high - 1])
    return high - 1, high, (x - knots[high - 1]) * slope, slope


@_compiled
def _on_ladder(ladder: Floats, ratio: float) -> tuple[float, float]:
    """The ladder's value at a funding ratio, and its slope there."""
    low, high, share, slope = _between(ladder[0], ratio)
    rise = ladder[1, high] - ladder[1, low]
    return ladder[1, low] + share * rise, slope * rise


@_compiled
def _ratio(assets: float, liability: float) -> float:
    """Once every right has been cut, a fund counts as exactly funded, or at 0 if it is in debt."""
    return assets / liability if liability > 0 else 1.0 * (assets >= 0)


@_compiled
def _power(base: float, exponent: float) -> float:
    return base if exponent == 1 else base**exponent


@_compiled
def _has(fields: Ints, field: int) -> bool:
    found = False
    for place in range(len(fields)):
        found |= fields[place] == field
    return found
