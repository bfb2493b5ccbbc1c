"""The fund along one path, compiled by Numba: forwards for its course, and backwards for exact gradients.

`_forwards` is the mathematics of the manual's page on policies. `_backwards` retraces it line by line, and there
`d_x` is the slope, in x, of whatever is being measured.
"""

from typing import Any, NamedTuple

import numpy as np

from pensionopt.arrays import Floats, Ints
from pensionopt.jit import inner, kernel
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


class Tape(NamedTuple):
    """One path's course by stage: the fields, each asset before trading and its weight after, and the tranches."""

    node: Floats
    before: Floats
    weights: Floats
    sizes: Floats


def blank_tape(paths: ByPath, calendar: Calendar) -> tuple[Floats, ...]:
    stages, assets, tranches = len(calendar.years), paths.gross.shape[2], calendar.payments.shape[1]
    return tuple(np.zeros((stages, width)) for width in (FIELDS, assets, assets, tranches))


# The two ways in take plain tuples, whose types Numba recognises faster than named ones.
@kernel
def project(fund: Any, blank: Any, fields: Ints, record: Floats) -> None:
    """Fill `record`, by field, stage and path. `fund` holds the paths, the calendar, the terms and the policy."""
    paths, calendar, terms, policy = ByPath(*fund[0]), Calendar(*fund[1]), FundTerms(*fund[2]), Policy(*fund[3])
    tape, last = Tape(*blank), len(calendar.years) - 1
    for path in range(len(paths.flow)):
        _forwards(paths, calendar, terms, policy, path, last, _on_trades(fields), tape)
        for place in range(len(fields)):
            for stage in range(last + 1):
                record[place, stage, path] = tape.node[stage, fields[place]]


@kernel
def add_gradients(fund: Any, blanks: Any, places: Any, fields: Ints, slopes: Floats, gradients: Any) -> None:
    """Add to each figure's gradient in the mixes and in the hedge. `Slopes` describes `places` and `slopes`."""
    paths, calendar, terms, policy = ByPath(*fund[0]), Calendar(*fund[1]), FundTerms(*fund[2]), Policy(*fund[3])
    tape, d_tape, trades, span = Tape(*blanks[0]), Tape(*blanks[1]), _on_trades(fields), slopes.shape[1]
    d_mixes, d_hedge = gradients
    for entry in range(slopes.shape[2]):
        figure, path, first = places[0][entry], places[1][entry], places[2][entry]
        last = min(first + span - 1 + trades, len(calendar.years) - 1)
        _forwards(paths, calendar, terms, policy, path, last, trades, tape)
        for place in range(len(fields)):
            for stage in range(last + 1):
                within = first <= stage < first + span
                d_tape.node[stage, fields[place]] = slopes[place, stage - first, entry] if within else 0.0
        d_hedge[figure] += _backwards(paths, calendar, terms, policy, path, last, tape, d_tape, d_mixes[figure])


@inner
def _forwards(
    paths: ByPath, calendar: Calendar, terms: FundTerms, policy: Policy, path: int, last: int, trades: bool, tape: Tape
) -> None:
    """Up to the stage `last`. Only with `trades` are the turnover and the hedge ratio worked out."""
    now, costs, assets = tape.node[0], terms.costs, paths.flow[path, 0]
    for k in range(len(costs)):
        tape.before[0, k] = terms.holdings[k]
        assets += terms.holdings[k]
    now[ASSETS], now[LIABILITY], now[RATIO] = assets, terms.liability, _ratio(assets, terms.liability)
    now[CUT] = now[PURCHASING_POWER] = tape.sizes[0, 0] = 1.0
    for t in range(last):
        now, later, before, weights = tape.node[t], tape.node[t + 1], tape.before[t], tape.weights[t]
        ratio, years = now[RATIO], calendar.years[t + 1] - calendar.years[t]
        slot, tranches = calendar.first_slot[t], calendar.first_slot[t + 1] - calendar.first_slot[t]
        sizes = tape.sizes[t, :tranches]

        # The sponsor pays, the members earn a year's rights, and the fund trades.
        now[RATE] = _on_ladder(terms.contribution_ladder, ratio)[0]
        now[CONTRIBUTION] = now[RATE] * paths.payroll[path, t]
        if tranches > 1:
            sizes[tranches - 1] = paths.service[path, t]
        low, high, share, _ = _between(policy.knots, ratio if policy.by_ratio else calendar.years[t])
        lower, upper = policy.mixes[low], policy.mixes[high]
        for k in range(len(costs)):
            weights[k] = lower[k] + share * (upper[k] - lower[k])
        invested = now[INVESTED] = _after_costs(assets + now[CONTRIBUTION], costs, weights, before)
        held, gross, grown = max(invested, 0.0), paths.gross[path, t], tape.before[t + 1]
        assets = min(invested, 0.0) * paths.debt_growth[path, t] + paths.flow[path, t + 1]
        for k in range(len(costs)):
            grown[k] = weights[k] * held * gross[k]
            assets += grown[k]
        if trades:
            had, sold = 0.0, 0.0
            for k in range(len(costs)):
                had += before[k]
                sold += max(before[k] - weights[k] * held, 0.0)
            now[TURNOVER] = sold / had if had > 0 else 0.0
            exposure, now[HEDGE_RATIO] = _dot(sizes, paths.exposure[path, slot:]), 1.0
            if exposure > 0:
                swaps = policy.hedge * _dot(sizes, paths.swap_exposure[path, slot:])
                now[HEDGE_RATIO] = (held * _dot(weights, paths.bond_exposure[path, t]) + swaps) / exposure

        # The period passes: the rights are indexed, benefits are paid, and the swaps settle.
        increase = _on_ladder(terms.indexation_ladder, ratio)[0] * paths.inflation[path, t]
        yearly = now[YEARLY_GROWTH] = 1 + min(max(increase, terms.least_increase), terms.most_increase)
        growth = _power(yearly, years)
        liability = growth * _dot(sizes, paths.value[path, slot:])
        now[SWAP] = _dot(sizes, paths.swap[path, slot:])
        assets += policy.hedge * now[SWAP]
        for date in range(calendar.first_date[t], calendar.first_date[t + 1]):
            due = _dot(sizes, calendar.payments[date])
            assets -= due * _power(yearly, calendar.terms[date]) * paths.interest[path, date]
        later[ASSETS], later[LIABILITY] = assets, liability

        # The sponsor tops up, and then the rights are cut.
        top_up, cut = 0.0, 1.0
        if terms.top_up_below:
            top_up = min(max(terms.top_up_below * liability - assets, 0.0), terms.max_top_up)
        assets += top_up
        if terms.cut_below and assets < terms.cut_below * liability * (1 - 1e-12) and liability > 0:
            cut = max(assets, 0.0) / (terms.cut_below * liability)
        later[TOP_UP], later[CUT], later[RATIO], later[INVESTED] = top_up, cut, _ratio(assets, cut * liability), assets
        later[PURCHASING_POWER] = now[PURCHASING_POWER] * growth * cut * paths.real_growth[path, t]
        kept = tape.sizes[t + 1]
        for c in range(tranches):
            kept[c] = sizes[c] * (growth * cut)


@inner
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
    """`d_assets` and `d_liability` enter a period as the slopes in A and L after its closing top-up and cut."""
    costs, d_before, d_amounts, d_sizes = terms.costs, d_tape.before[0], d_tape.weights[0], d_tape.sizes[0]
    d_assets, d_liability, d_power, d_hedge = 0.0, 0.0, 0.0, 0.0
    for k in range(len(costs)):
        d_before[k] = 0.0
    for c in range(len(d_sizes)):
        d_sizes[c] = 0.0
    for t in range(last - 1, -1, -1):
        now, later, before, weights = tape.node[t], tape.node[t + 1], tape.before[t], tape.weights[t]
        d_now, d_later = d_tape.node[t], d_tape.node[t + 1]
        ratio, years, yearly = now[RATIO], calendar.years[t + 1] - calendar.years[t], now[YEARLY_GROWTH]
        slot, tranches = calendar.first_slot[t], calendar.first_slot[t + 1] - calendar.first_slot[t]
        sizes, growth, cut, liability = tape.sizes[t, :tranches], _power(yearly, years), later[CUT], later[LIABILITY]

        # The cut and the top-up.
        d_power = (d_power + d_later[PURCHASING_POWER]) * paths.real_growth[path, t]
        d_growth_and_cut = d_power * now[PURCHASING_POWER] + _dot(sizes, d_sizes)
        d_power *= growth * cut
        d_cut = d_growth_and_cut * growth + d_liability * liability
        d_liability = d_liability * cut + d_later[LIABILITY]
        if 0 < cut < 1:
            d_assets += d_cut / (terms.cut_below * liability)
            d_liability -= d_cut * cut / liability
        if 0 < later[TOP_UP] < terms.max_top_up:
            d_top_up = d_assets + d_later[TOP_UP]
            d_liability += terms.top_up_below * d_top_up
            d_assets -= d_top_up
        d_assets += d_later[ASSETS]

        # The swaps, the benefits and the indexation.
        d_hedge += d_assets * now[SWAP]
        d_log_yearly = years * (d_growth_and_cut * growth * cut + d_liability * liability)
        value, swap = paths.value[path, slot:], paths.swap[path, slot:]
        for c in range(tranches):
            d_sizes[c] = growth * (cut * d_sizes[c] + d_liability * value[c]) + d_assets * policy.hedge * swap[c]
        for date in range(calendar.first_date[t], calendar.first_date[t + 1]):
            payments = calendar.payments[date]
            d_due = -d_assets * _power(yearly, calendar.terms[date]) * paths.interest[path, date]
            d_log_yearly += d_due * _dot(sizes, payments) * calendar.terms[date]
            for c in range(tranches):
                d_sizes[c] += d_due * payments[c]
        granted, by_ratio = _on_ladder(terms.indexation_ladder, ratio)
        d_ratio = 0.0
        if terms.least_increase < granted * paths.inflation[path, t] < terms.most_increase:
            d_ratio = d_log_yearly / yearly * paths.inflation[path, t] * by_ratio

        # The returns, the turnover and the hedge ratio, in the amounts held after trading.
        held, gross = max(now[INVESTED], 0.0), paths.gross[path, t]
        for k in range(len(costs)):
            d_amounts[k], d_before[k] = (d_before[k] + d_assets) * gross[k], 0.0
        if d_now[TURNOVER] and now[TURNOVER]:
            had = 0.0
            for k in range(len(costs)):
                had += before[k]
            d_sold = d_now[TURNOVER] / had
            for k in range(len(costs)):
                sells = weights[k] * held < before[k]
                d_amounts[k] -= d_sold * sells
                d_before[k] = d_sold * (sells - now[TURNOVER])
        if d_now[HEDGE_RATIO] and _dot(sizes, paths.exposure[path, slot:]) > 0:
            exposures, swaps = paths.exposure[path, slot:], paths.swap_exposure[path, slot:]
            d_hedged = d_now[HEDGE_RATIO] / _dot(sizes, exposures)
            d_hedge += d_hedged * _dot(sizes, swaps)
            for c in range(tranches):
                d_sizes[c] += d_hedged * (policy.hedge * swaps[c] - now[HEDGE_RATIO] * exposures[c])
            for k in range(len(costs)):
                d_amounts[k] += d_hedged * paths.bond_exposure[path, t, k]

        # The trades and their costs.
        price = 1.0
        for k in range(len(costs)):
            price += weights[k] * (-costs[k] if weights[k] * held < before[k] else costs[k])
        d_assets = _dot(weights, d_amounts) / price if held > 0 else d_assets * paths.debt_growth[path, t]
        low, high, share, per_unit = _between(policy.knots, ratio if policy.by_ratio else calendar.years[t])
        lower, upper, d_lower, d_upper, d_share = (
            policy.mixes[low],
            policy.mixes[high],
            d_mixes[low],
            d_mixes[high],
            0.0,
        )
        for k in range(len(costs)):
            cost = -costs[k] if weights[k] * held < before[k] else costs[k]
            d_weight = held * (d_amounts[k] - d_assets * cost)
            d_before[k] += d_assets * cost
            d_lower[k] += (1 - share) * d_weight
            d_upper[k] += share * d_weight
            d_share += d_weight * (upper[k] - lower[k])

        # The contribution, and the funding ratio that steered all this.
        d_rate = (d_assets + d_now[CONTRIBUTION]) * paths.payroll[path, t]
        d_ratio += d_rate * _on_ladder(terms.contribution_ladder, ratio)[1] + policy.by_ratio * per_unit * d_share
        owed, d_liability = now[CUT] * now[LIABILITY], 0.0
        if owed > 0:
            d_assets += d_ratio / owed
            d_liability = -d_ratio / owed * ratio
    return d_hedge


@inner
def _after_costs(money: float, costs: Floats, weights: Floats, before: Floats) -> float:
    """W, where W + the sum of c |w W - before| is `money`. If selling all leaves a debt, that debt, below 0.

    The bill is convex and piecewise linear in W, so Newton's method from above ends once no trade changes its sign.
    """
    invested, bill = money, 0.0
    for _ in range(len(costs) + 2):
        bill, price = 0.0, 1.0
        for k in range(len(costs)):
            cost = costs[k] if weights[k] * invested > before[k] else -costs[k]
            bill -= cost * before[k]
            price += cost * weights[k]
        if abs(invested * price + bill - money) <= 1e-14 * abs(money):
            break
        invested = (money - bill) / price
    return invested if invested >= 0 else money - bill


@inner
def _dot(left: Floats, right: Floats) -> float:
    """Over the length of `left`."""
    total = 0.0
    for k in range(len(left)):
        total += left[k] * right[k]
    return total


@inner
def _between(knots: Floats, x: float) -> tuple[int, int, float, float]:
    """The knots on either side of x, the upper one's share, and that share's slope in x."""
    high = 0
    for k in range(len(knots)):
        high += knots[k] < x
    if high == 0 or high == len(knots):
        return max(high - 1, 0), max(high - 1, 0), 0.0, 0.0
    slope = 1 / (knots[high] - knots[high - 1])
    return high - 1, high, (x - knots[high - 1]) * slope, slope


@inner
def _on_ladder(ladder: Floats, ratio: float) -> tuple[float, float]:
    """The ladder's value at a funding ratio, and its slope there."""
    low, high, share, slope = _between(ladder[0], ratio)
    rise = ladder[1, high] - ladder[1, low]
    return ladder[1, low] + share * rise, slope * rise


@inner
def _ratio(assets: float, liability: float) -> float:
    """Once every right has been cut, a fund counts as exactly funded, or at 0 if it is in debt."""
    return assets / liability if liability > 0 else 1.0 * (assets >= 0)


@inner
def _power(base: float, exponent: float) -> float:
    return base if exponent == 1 else base**exponent


@inner
def _on_trades(fields: Ints) -> bool:
    found = False
    for place in range(len(fields)):
        found |= (fields[place] == TURNOVER) | (fields[place] == HEDGE_RATIO)
    return found
