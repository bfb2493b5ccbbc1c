"""The members' rights along a tree, valued once for each tranche.

Tranche 0 is what has been earned until today, and tranche t + 1 what is earned in the period after stage t. Indexation
and cuts change a tranche's size and never its shape, so under any policy a liability is a short sum of these values.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pensionopt.arrays import Flags, Floats
from pensionopt.errors import InputError
from pensionopt.scenarios.benefits import SAME_DAY, Benefits, BenefitSchedule
from pensionopt.scenarios.curves import NodeCurves, has_curve, interpolation
from pensionopt.scenarios.wages import how_to_give_wages, years_of_service
from pensionopt.trees.returns import check_rate
from pensionopt.trees.tree import ScenarioTree

_PRICES_AT_ONCE = 50_000  # so that they stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Period:
    """The figures of one period, for tranches of size 1. Arrays by node have a column for each tranche.

    At the opening nodes, `exposure` is what the payments lose per unit of a parallel rise in the curve, and
    `swap_exposure` what swaps on all of them lose. At the closing nodes, `value` is the liability before the period's
    indexation, and `swap` is what those swaps pay. `payments` has a row for each date within the period: it falls due
    after `terms`, and `interest`, by opening node and date, carries it to the period's end.
    """

    exposure: Floats
    swap_exposure: Floats
    value: Floats
    swap: Floats
    terms: Floats
    payments: Floats
    interest: Floats


@dataclass(frozen=True, eq=False)
class Valuation:
    """The same figures at each node for all the rights, indexed as planned. `index` is their growth since today."""

    liability: Floats
    benefit: Floats
    swap: Floats
    exposure: Floats
    swap_exposure: Floats
    index: Floats


class Rights:
    def __init__(self, terms: Benefits, tree: ScenarioTree) -> None:
        self._terms, self._tree = terms, tree
        if terms.valuation_rate is None:
            self._curves = NodeCurves.of(tree, "without a `valuation_rate` the liability is discounted on it")
        elif has_curve(tree.series):
            self._curves = NodeCurves.of(tree, "benefits and swaps are valued on the curve")
        else:
            self._curves = NodeCurves.flat(tree, terms.valuation_rate)
        self._dates, self._payments = self._tranches()
        if not self._payments[self._after(tree.stages)].any():
            raise InputError(
                f"{terms.benefits.source} has no payment after year {tree.years[-1]:g}, where the tree ends, so no "
                "liability is left to fund. Extend the schedule, or shorten the tree."
            )

    def tranches(self, stage: int) -> int:
        """How many there are in the period after this stage."""
        return 1 if self._terms.accrual is None else stage + 2

    @cached_property
    def growth(self) -> Floats:
        """The planned yearly indexation, as a factor, over the period that ends at each node."""
        tree, terms = self._tree, self._terms
        granted = np.zeros(len(tree))
        if terms.indexation:
            check_rate(tree, "inflation")
            why = "benefits are indexed by it, unless indexation = 0"
            granted[1:] = terms.indexation * tree.required("inflation", why, slice(1, None))[1:]
        return 1 + np.clip(granted, *(terms.indexation_bounds or (-np.inf, np.inf)))

    @cached_property
    def service(self) -> Floats:
        """The size of the tranche that is earned after each trading node."""
        tree = self._tree
        if self._terms.accrual is None:
            return np.zeros(len(tree))
        if "wage" not in tree.series:
            raise InputError(
                f'liabilities.accrual grows with wages, and {tree.origin.source} has no series "wage". Add it, or '
                f"remove `accrual`. {how_to_give_wages(tree)}"
            )
        trading = slice(tree.leaves.start)
        wage = tree.required("wage", "`accrual` grows with it", trading)
        if wage[0] <= 0 or wage[trading].min() < 0:
            node = 0 if wage[0] <= 0 else int(wage[trading].argmin())
            raise InputError(f'{tree.place(node)}: "wage" is {wage[node]:g}. `accrual` needs a positive payroll.')
        return wage / wage[0] * (1 if tree.origin.yearly_wage else tree.period_years[0])

    def periods(self) -> Iterator[Period]:
        tree, terms = self._tree, self._terms
        worth, exposure = self._on_the_curve(0)
        for stage, years in enumerate(tree.period_years):
            nodes, count = tree.at(stage), self.tranches(stage)
            parent = tree.parent[tree.at(stage + 1)] - nodes.start
            within = self._after(stage) & ~self._after(stage + 1)
            due, payments = self._dates[within] - tree.years[stage], self._payments[within, :count]
            prices, closing_price = self._curves.prices(nodes, due), self._curves.prices(nodes, np.array([years]))
            floating_leg = (worth - (prices * terms._assumed_growth**due) @ payments) / closing_price
            # Until it is reset, a swap's floating leg is a bond, and it is reset at least once a year.
            swap_exposure = exposure - worth * self._curves.sensitivity(nodes, np.array([min(years, 1.0)]))
            next_worth, next_exposure = self._on_the_curve(stage + 1)
            value = next_worth[:, :count]
            swap = terms._assumed_growth**years * value - floating_leg[parent]
            if terms.valuation_rate is not None:
                value = np.broadcast_to(self._at_the_valuation_rate(stage + 1)[:count], value.shape)
            yield Period(exposure, swap_exposure, value, swap, due, payments, prices / closing_price)
            worth, exposure = next_worth, next_exposure

    def valuation(self) -> Valuation:
        tree = self._tree
        total = Valuation(*np.zeros((6, len(tree))))
        today = self._on_the_curve(0)[0][0] if self._terms.valuation_rate is None else self._at_the_valuation_rate(0)
        total.liability[0], total.benefit[0] = today[0], self._payments[~self._after(0), 0].sum()
        sizes, total.index[0] = np.ones((1, 1)), 1
        for stage, period in enumerate(self.periods()):
            nodes, children = tree.at(stage), tree.at(stage + 1)
            if self._terms.accrual is not None:
                sizes = np.column_stack([sizes, self.service[nodes]])
            total.exposure[nodes] = np.vecdot(sizes, period.exposure)
            total.swap_exposure[nodes] = np.vecdot(sizes, period.swap_exposure)
            parent, growth = tree.parent[children] - nodes.start, self.growth[children, None]
            due = (sizes @ period.payments.T * period.interest)[parent]
            total.benefit[children] = np.vecdot(due, growth**period.terms)
            total.swap[children] = np.vecdot(sizes[parent], period.swap)
            sizes = sizes[parent] * growth ** tree.period_years[stage]
            total.liability[children], total.index[children] = np.vecdot(sizes, period.value), sizes[:, 0]
        return total

    def seen_from(self, node: int, valuation: Valuation) -> BenefitSchedule:
        """The rights at a node, in its money, with its own benefit due at once."""
        tree, stage = self._tree, int(self._tree.stage[node])
        sizes, earlier = np.zeros(self._payments.shape[1]), node
        sizes[0] = 1
        while self._terms.accrual is not None and (earlier := tree.parent[earlier]) >= 0:
            sizes[tree.stage[earlier] + 1] = self.service[earlier] / valuation.index[earlier]
        later = self._after(stage)
        payments = np.append(valuation.benefit[node], valuation.index[node] * self._payments[later] @ sizes)
        years = np.append(0, self._dates[later] - tree.years[stage])
        return BenefitSchedule(years, payments, self._terms.benefits.source)

    def _after(self, stage: int) -> Flags:
        return self._dates > self._tree.years[stage] + SAME_DAY

    def _tranches(self) -> tuple[Floats, Floats]:
        """The dates of all payments, and by date and tranche what is due, in the money of the tranche's start."""
        tree, terms = self._tree, self._terms
        earned = terms.benefits._with_longer_lives(terms.longer_lives)
        schedules = [(earned.years, earned.payments)]
        if terms.accrual is not None and self.service[0]:
            accrual = terms.accrual._with_longer_lives(terms.longer_lives)
            for stage in range(tree.stages):
                starts, wages = years_of_service(tree, stage, self._curves)
                # The whole tranche is indexed from the period's start, which its later years must not gain from.
                children = tree.at(stage + 1)
                sizes = wages / float(tree.path_probability[children] @ self.growth[children]) ** starts
                due = tree.years[stage] + starts[:, None] + accrual.years
                schedules.append((due.ravel(), np.outer(sizes, accrual.payments).ravel()))
        dates = np.unique(np.concatenate([due.round(10) for due, _ in schedules]))
        columns = [np.bincount(np.searchsorted(dates, due.round(10)), paid, len(dates)) for due, paid in schedules]
        return dates, np.column_stack(columns)

    def _projected(self, stage: int) -> tuple[Floats, Floats]:
        """The terms of the payments after a stage, and by term and tranche the amounts that the valuation expects."""
        payments = self._payments[:, : self.tranches(stage)]
        later = self._after(stage) & payments.any(axis=1)
        terms = self._dates[later] - self._tree.years[stage]
        return terms, payments[later] * self._terms._assumed_growth ** terms[:, None]

    def _at_the_valuation_rate(self, stage: int) -> Floats:
        terms, payments = self._projected(stage)
        return (1 + (self._terms.valuation_rate or 0)) ** -terms @ payments

    def _on_the_curve(self, stage: int) -> tuple[Floats, Floats]:
        """By node and tranche, the worth of the later payments, and its exposure. A leaf needs no exposure."""
        (terms, payments), nodes = self._projected(stage), self._tree.at(stage)
        worth, exposure = np.zeros((2, nodes.stop - nodes.start, payments.shape[1]))
        weights, step = interpolation(self._curves.maturities, terms), max(1, _PRICES_AT_ONCE // max(1, len(terms)))
        points, by_term = self._curves.points(nodes), payments * terms[:, None]
        for start in range(0, len(points), step):
            part = slice(start, start + step)
            gross = (1 + points[part]) @ weights
            prices = np.exp(-terms * np.log(gross))
            worth[part] = prices @ payments
            if stage < self._tree.stages:
                exposure[part] = prices / gross @ by_term
        return worth, exposure
