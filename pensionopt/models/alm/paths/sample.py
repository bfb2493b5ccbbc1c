"""The fund on a set of paths, laid out so that a policy can be projected along them many times over."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pensionopt import progress
from pensionopt.arrays import Flags, Floats, Ints
from pensionopt.evaluation.standard_errors import independent_draws
from pensionopt.limits import refuse_beyond_memory
from pensionopt.models.alm.data import FundData
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.paths.layout import FIELDS, ByPath, Calendar, FundTerms
from pensionopt.scenarios.curves import has_curve, interest_curves
from pensionopt.scenarios.rights import Rights
from pensionopt.scenarios.shift import liability_factor
from pensionopt.scenarios.shocks import shock_of
from pensionopt.trees.tree import ScenarioTree

_BY_TRANCHE = ("value", "swap", "exposure", "swap_exposure")


@dataclass(frozen=True, eq=False)
class Sample:
    """`nodes` is by stage and path. By stage, `owes` says if there is a liability, and `has_ratio` a positive one.

    `has_prices` and `has_hedge_ratio` say whether it gives what purchasing power and the hedge ratio need.
    """

    paths: ByPath
    calendar: Calendar
    terms: FundTerms
    probability: Floats
    draws: Ints
    nodes: Ints
    owes: Flags
    has_ratio: Flags
    has_prices: bool
    has_hedge_ratio: bool

    @classmethod
    def of(cls, fund: Fund, tree: ScenarioTree, assets: list[str]) -> Self:
        """A path for each leaf that can happen."""
        with progress.step("Valuing the rights on each path"):
            data = FundData.of(fund, tree, assets)
            possible = data.tree.path_probability[data.tree.leaves] > 0
            nodes = tree.paths()[:, possible]
            paths, calendar = _as_planned(tree, data, np.ascontiguousarray(nodes.T))
            if rights := _responding_rights(fund, tree):
                paths, calendar = _by_tranche(tree, data, rights, nodes, paths)
        least_owed = data.liability[nodes].min(axis=1)
        return cls(
            paths,
            calendar,
            _terms(fund, tree, data, rights is not None),
            data.tree.path_probability[nodes[-1]],
            independent_draws(tree)[possible],
            nodes,
            ~np.isnan(least_owed),
            least_owed > 0,
            data.purchasing_power is not None,
            data.exposure is not None,
        )

    def __len__(self) -> int:
        return len(self.probability)

    @property
    def last(self) -> int:
        return len(self.calendar.years) - 1

    def part(self, kept: Flags) -> Self:
        return replace(
            self,
            paths=ByPath(*(values[kept] for values in self.paths)),
            probability=self.probability[kept] / self.probability[kept].sum(),
            draws=self.draws[kept],
            nodes=self.nodes[:, kept],
        )


def bytes_per_path(fund: Fund, tree: ScenarioTree, assets: int) -> int:
    liabilities, stages = tree.origin.liabilities, tree.stages
    accrues = _rights_respond(fund, tree) and liabilities is not None and liabilities.accrual is not None
    slots = stages * (stages + 3) // 2 if accrues else stages
    return 8 * (len(_BY_TRANCHE) * slots + stages * (2 * assets + 8))


def check_memory(fund: Fund, tree: ScenarioTree, assets: int, fresh_paths: int, policies: int) -> None:
    """The tree's paths are laid out whole. Of fresh ones, only each policy's record is kept."""
    record = 8 * FIELDS * (tree.stages + 1) * policies
    for key, paths, each in (
        ("policy", tree.scenarios, bytes_per_path(fund, tree, assets) + record),
        ("analysis.out_of_sample", fresh_paths, record),
    ):
        things = f"paths of {tree.stages} periods"
        refuse_beyond_memory(key, paths, things, 2 * each, "Use fewer paths, or longer periods.")


def _rights_respond(fund: Fund, tree: ScenarioTree) -> bool:
    """Whether the policy changes the rights' shape. A cut alone scales them all alike, unless new ones are earned."""
    liabilities = tree.origin.liabilities
    return liabilities is not None and bool(fund.indexation_ladder or (fund.cut_below and liabilities.accrual))


def _responding_rights(fund: Fund, tree: ScenarioTree) -> Rights | None:
    liabilities = tree.origin.liabilities
    return Rights(liabilities, tree) if liabilities is not None and _rights_respond(fund, tree) else None


def _as_planned(tree: ScenarioTree, data: FundData, nodes: Ints) -> tuple[ByPath, Calendar]:
    """One tranche, with the tree's own liability and benefits, so that the recursion has no indexation to grant."""
    opening, closing = np.ascontiguousarray(nodes[:, :-1]), np.ascontiguousarray(nodes[:, 1:])
    benefit, lengths = tree.flow("benefit"), np.array(tree.period_years)
    benefit[0] = 0
    zeros, power, exposure = np.zeros(opening.shape), data.purchasing_power, data.exposure
    one_year_rate = interest_curves(tree).rates(slice(None), np.ones(1))[:, 0] * has_curve(tree.series)
    paths = ByPath(
        gross=data.gross[closing],
        bond_exposure=np.zeros((len(nodes), 0, 0)) if exposure is None else exposure.bonds[opening],
        flow=(data.flow + benefit)[nodes],
        payroll=data.wage[opening],
        debt_growth=(1 + one_year_rate[opening]) ** lengths,
        inflation=zeros,
        real_growth=zeros + 1 if power is None else power[closing] / power[opening],
        service=zeros,
        value=np.nan_to_num(data.liability)[closing],
        swap=data.swap[closing],
        exposure=zeros if exposure is None else exposure.payments[opening],
        swap_exposure=zeros if exposure is None else exposure.swaps[opening],
        interest=benefit[closing],
    )
    each = np.arange(tree.stages + 1)
    return paths, Calendar(np.array(tree.years), each, each, np.ones(tree.stages), np.ones((tree.stages, 1)))


def _by_tranche(
    tree: ScenarioTree, data: FundData, rights: Rights, nodes: Ints, planned: ByPath
) -> tuple[ByPath, Calendar]:
    shift = shock_of(tree)
    factor, tranches = liability_factor(shift, tree.years), [rights.tranches(t) for t in range(tree.stages)]
    first_slot = np.cumsum([0, *tranches])
    slots = {name: np.empty((nodes.shape[1], first_slot[-1])) for name in _BY_TRANCHE}
    interest, terms, payments = [], [], []
    for t, period in enumerate(rights.periods()):
        opening, closing = nodes[t] - tree.at(t).start, nodes[t + 1] - tree.at(t + 1).start
        own = np.s_[:, first_slot[t] : first_slot[t + 1]]
        slots["value"][own], slots["swap"][own] = (
            factor[t + 1] * period.value[closing],
            factor[t] * period.swap[closing],
        )
        slots["exposure"][own] = factor[t] * period.exposure[opening]
        slots["swap_exposure"][own] = factor[t] * period.swap_exposure[opening]
        interest.append((1 + (shift.benefits or 0)) * period.interest[opening])
        terms.append(period.terms)
        payments.append(np.pad(period.payments, ((0, 0), (0, tranches[-1] - tranches[t]))))
    inflation = np.ascontiguousarray(tree.flow("inflation")[nodes[1:].T])
    paths = planned._replace(
        inflation=inflation,
        real_growth=(1 + inflation) ** -np.array(tree.period_years),
        service=np.ascontiguousarray(rights.service[nodes[:-1].T]),
        interest=np.ascontiguousarray(np.hstack(interest)),
        **slots,
    )
    first_date = np.cumsum([0, *map(len, terms)])
    dates = np.concatenate(terms).round(9), np.ascontiguousarray(np.vstack(payments))
    return paths, Calendar(np.array(data.tree.years), first_slot, first_date, *dates)


def _terms(fund: Fund, tree: ScenarioTree, data: FundData, grants: bool) -> FundTerms:
    """With `grants`, the recursion indexes the rights itself."""
    liabilities = tree.origin.liabilities if grants else None
    least, most = (liabilities.indexation_bounds or (-np.inf, np.inf)) if liabilities else (0, 0)
    shares = [(step.funding_ratio, step.share) for step in fund.indexation_ladder]
    rates = [(step.funding_ratio, step.rate) for step in fund.contribution_ladder]
    return FundTerms(
        data.holdings,
        data.costs,
        float(np.nan_to_num(data.liability[0])),
        _ladder(shares, liabilities.indexation if liabilities else 0),
        least_increase=float(least),
        most_increase=float(most),
        contribution_ladder=_ladder(rates, fund.contribution_rate or 0),
        top_up_below=fund.top_up_below or 0.0,
        max_top_up=np.inf if fund.max_top_up is None else fund.max_top_up,
        cut_below=fund.cut_below or 0.0,
    )


def _ladder(steps: list[tuple[float, float]], otherwise: float) -> Floats:
    return np.ascontiguousarray(np.array(steps or [(1, otherwise)], dtype=float).T)
