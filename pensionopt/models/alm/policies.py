"""Policies beside the optimum: today's mix, any given mixes, or the best of another kind."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

import numpy as np
import pandas as pd
from pydantic import Discriminator, Tag

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.modelling.multistart import Points
from pensionopt.modelling.run import NoAnswer, Run, sub_run
from pensionopt.models.alm import measures
from pensionopt.models.alm.data import FundData
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.paths.layout import Policy
from pensionopt.models.alm.paths.mixes import Knots
from pensionopt.models.alm.paths.sample import Sample
from pensionopt.models.alm.paths.search import PolicySearch
from pensionopt.models.alm.plan import Plan, follow
from pensionopt.models.alm.risks import GIVEN, TODAY, todays_name
from pensionopt.models.alm.steering import Searched, SearchedPolicy
from pensionopt.parameters import Weights, parameter_error
from pensionopt.solvers.settings import SolverSettings
from pensionopt.trees.assets import by_asset

Portfolio = Literal["current"] | Weights | tuple[Weights, ...]


def _kind_of(value: Any) -> str:
    if isinstance(value, str):
        return "word"
    named = isinstance(value, SearchedPolicy) or (isinstance(value, Mapping) and isinstance(value.get("policy"), str))
    return "searched" if named else "given"


Rival = Annotated[
    Annotated[Literal["current", Searched], Tag("word")]
    | Annotated[SearchedPolicy, Tag("searched")]
    | Annotated[Weights | tuple[Weights, ...], Tag("given")],
    Discriminator(_kind_of),
]


@dataclass(frozen=True)
class Candidate:
    """A policy with its knots."""

    knots: Knots
    policy: Policy

    def on(self, data: FundData, rate: float) -> Plan:
        """Followed along a tree, as a plan of the stochastic program is."""

        def weights(stage: int, ratios: Floats) -> Floats:
            at = ratios if self.knots.by_ratio else np.full(len(ratios), data.tree.years[stage])
            return self.knots.shares(at) @ self.policy.mixes

        return follow(data, weights, rate, self.policy.hedge)


def _todays_mix(data: FundData) -> Floats:
    return data.holdings / data.holdings.sum()


def given_mixes(portfolio: Portfolio, data: FundData, key: str) -> Floats:
    """One row for all stages, or a row for each."""
    if isinstance(portfolio, str):
        if not data.holdings.any():
            raise parameter_error(
                key, '"current" is the mix of `initial_holdings`, and there are none. Give weights instead.'
            )
        return _todays_mix(data)[None]
    if not isinstance(portfolio, dict) and len(portfolio) != data.tree.stages:
        raise parameter_error(
            key,
            f"it has {len(portfolio)} mixes. Give one, or {data.tree.stages}: one for each stage with a trade.",
        )
    mixes = np.array(
        [by_asset(mix, data.assets, key) for mix in ([portfolio] if isinstance(portfolio, dict) else portfolio)]
    )
    return mixes / mixes.sum(axis=1, keepdims=True)


def wanted(run: Run, portfolio: Portfolio | None, data: FundData) -> dict[str, Floats | SearchedPolicy]:
    """By name, the mixes of each given policy, and the kind of each that is to be searched for."""
    found: dict[str, Floats | SearchedPolicy] = {}
    if portfolio is not None:
        found[GIVEN] = given_mixes(portfolio, data, "portfolio")
    for name, rival in run.analysis.policies.items():
        if isinstance(rival, SearchedPolicy) or rival in get_args(Searched):
            found.setdefault(name, rival if isinstance(rival, SearchedPolicy) else SearchedPolicy(policy=rival))
        else:
            found.setdefault(name, given_mixes(rival, data, f"analysis.policies.{name}"))
    return found


def todays_policy(rivals: Mapping[str, Floats | SearchedPolicy], hedge: float, data: FundData) -> dict[str, Candidate]:
    """What a proposal is set beside on fresh paths when the study gives no `portfolio`."""
    stands_in = GIVEN not in rivals and TODAY not in rivals and data.holdings.any()
    return {TODAY: as_given(_todays_mix(data)[None], hedge, data)} if stands_in else {}


def weights_beside(others: Mapping[str, Candidate]) -> dict[str, Floats]:
    """Today's weights under the one policy that a proposal is set against, if there is one."""
    name = todays_name(list(others))
    return {name: others[name].knots.todays_shares @ others[name].policy.mixes} if name else {}


def knots_of(fund: Fund, data: FundData) -> Knots:
    owed = data.liability[0]
    ratio = (data.holdings.sum() + data.flow[0]) / owed if owed > 0 else np.nan
    return Knots.of(fund.policy, fund.knots, data.tree.years, ratio)


def known_starts(data: FundData, rivals: Mapping[str, Floats | SearchedPolicy]) -> Points:
    """Every search has these, so that a policy is the same whether it is the study's own or stands beside it."""
    starts = {"today's mix": _todays_mix(data)} if data.holdings.any() else {}
    given = rivals.get(GIVEN)
    return starts | ({"the given portfolio": given[0]} if isinstance(given, np.ndarray) else {})


def as_given(mixes: Floats, hedge: float, data: FundData) -> Candidate:
    knots = Knots(data.tree.years[: len(mixes)].copy(), False, data.tree.years[:-1])
    return Candidate(knots, knots.policy(mixes, hedge))


def candidates(
    run: Run,
    fund: Fund,
    data: FundData,
    rivals: Mapping[str, Floats | SearchedPolicy],
    hedge: float,
    sample: Sample | None,
    starts: Points,
) -> dict[str, Candidate]:
    """The given policies take `hedge`. The others are searched for on `sample`; one that is not found is left out."""
    found = {}
    # No policy on paths can keep a rule on one asset's turnover or on the user's own measure.
    rules = [rule for rule in run.rules if rule.measure in measures.BUILT_IN and not rule.assets]
    settings = run.settings if fund.policy != "tree" else SolverSettings(time_limit=run.settings.time_limit)
    for name, rival in rivals.items():
        if not isinstance(rival, SearchedPolicy):
            found[name] = as_given(rival, hedge, data)
            continue
        assert sample is not None
        other = fund.replace(policy=rival.policy, knots=rival.knots)
        knots = knots_of(other, data)
        own = sub_run(run, rules=rules, settings=settings, customize=None)
        try:
            with progress.step(f"Searching for the policy {name}"):
                found[name] = Candidate(knots, PolicySearch(own, other, knots, sample).best(starts)[0])
        except NoAnswer as stop:
            run.warnings.append(f'The policy "{name}" is left out. {stop.result.message}')
    return found


def mix_rows(candidate: Candidate, assets: list[str]) -> list[dict[str, float]]:
    knot = ["funding_ratio" if candidate.knots.by_ratio else "year"] * (len(candidate.knots) > 1)
    return [
        dict.fromkeys(knot, at) | dict(zip(assets, mix.tolist(), strict=True))
        for at, mix in zip(candidate.knots.values.tolist(), candidate.policy.mixes, strict=True)
    ]


def searched_mixes(
    run: Run, found: Mapping[str, Candidate], rivals: Mapping[str, Floats | SearchedPolicy]
) -> dict[str, pd.DataFrame]:
    """The table `other_mixes`, if any of the other policies was searched for."""
    rows = [
        {"policy": name, "year": np.nan, "funding_ratio": np.nan} | row | {"swap_hedge": candidate.policy.hedge}
        for name, candidate in found.items()
        if isinstance(rivals[name], SearchedPolicy)
        for row in mix_rows(candidate, run.assets)
    ]
    return {"other_mixes": pd.DataFrame(rows)} if rows else {}
