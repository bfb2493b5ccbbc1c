"""The arrays that the recursion reads and writes. They are plain tuples, so that Numba can take them."""

from typing import NamedTuple

from pensionopt.arrays import Floats, Ints

# What is recorded at each node. ASSETS and LIABILITY are before the node's top-up and cut, and RATIO is after both.
# CUT multiplies the rights. INVESTED is the money held after trading or, if negative, the debt of a fund run dry.
FIELDS = 13
ASSETS, LIABILITY, TOP_UP, CUT, RATIO, PURCHASING_POWER, RATE, CONTRIBUTION = range(8)
INVESTED, TURNOVER, HEDGE_RATIO, YEARLY_GROWTH, SWAP = range(8, FIELDS)


class ByPath(NamedTuple):
    """A row for each path. Period t runs from stage t to stage t + 1; `Period` in `data.rights` has the terms.

    `gross` and `bond_exposure` are by period and asset, and `flow` by stage. `value`, `swap` and the other exposures
    have a slot for each period and tranche, and `interest` one for each date of payment. The rest are by period.
    `real_growth` is what happens to purchasing power beside the indexation that the recursion grants.
    """

    gross: Floats
    bond_exposure: Floats
    flow: Floats
    payroll: Floats
    debt_growth: Floats
    inflation: Floats
    real_growth: Floats
    service: Floats
    value: Floats
    swap: Floats
    exposure: Floats
    swap_exposure: Floats
    interest: Floats


class Calendar(NamedTuple):
    """What all paths share. Period t has the slots from `first_slot[t]` and the dates from `first_date[t]`.

    `payments` is by date and tranche, and falls due `terms` into its period.
    """

    years: Floats
    first_slot: Ints
    first_date: Ints
    terms: Floats
    payments: Floats


class FundTerms(NamedTuple):
    """A ladder has a row of funding ratios and a row of values. A `top_up_below` or a `cut_below` of 0 means none."""

    holdings: Floats
    costs: Floats
    liability: float
    indexation_ladder: Floats
    least_increase: float
    most_increase: float
    contribution_ladder: Floats
    top_up_below: float
    max_top_up: float
    cut_below: float


class Policy(NamedTuple):
    """A mix for each knot, and a hedge. The knots are funding ratios if `by_ratio`, and otherwise years."""

    knots: Floats
    mixes: Floats
    hedge: float
    by_ratio: bool
