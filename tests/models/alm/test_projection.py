"""A policy along paths, against the formulas written out, against closed forms, and against finite differences."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pensionopt as po
from pensionopt.modelling.rules.parser import parse_rules
from pensionopt.models.alm import policies
from pensionopt.models.alm.data import FundData
from pensionopt.models.alm.measures import BUILT_IN
from pensionopt.models.alm.paths.formulation import Figures
from pensionopt.models.alm.paths.sample import Sample
from tests.models.alm.open_fund import ASSETS, HOLDINGS, LADDERS, fan, path_table, simulate

MIX = {"stocks": 0.45, "cash": 0.1, "long": 0.45}
SOME_LADDERS = st.sets(st.sampled_from(sorted(LADDERS))).map(lambda keys: {key: LADDERS[key] for key in sorted(keys)})
SOME_TERMS = st.fixed_dictionaries(
    {},
    optional={"valuation_rate": st.just(0.025), "indexation_bounds": st.just([0, 0.02]), "accrual": st.none()},
)


def open_fund(ladders, **more):
    rate = {} if "contribution_ladder" in ladders else {"contribution_rate": 0.2}
    return {"initial_holdings": HOLDINGS, "transaction_cost": 0.004, "swap_hedge": 0.3} | rate | ladders | more


@given(st.integers(0, 99), SOME_LADDERS, SOME_TERMS)
def test_a_given_policy_follows_the_formulas(seed, ladders, terms):
    table, fund = path_table(6, 4, seed, equally_likely=False), open_fund(ladders, discount_rate=0.03)
    mixes = np.random.default_rng(seed).dirichlet(np.ones(3), 4)
    portfolio = [dict(zip(ASSETS, mix, strict=True)) for mix in mixes]
    result = po.ALM(**fund, policy="given", portfolio=portfolio, interim_penalty=0.5).solve(fan(table, **terms))
    right = simulate(table, terms, fund, lambda year, _: mixes[year])
    gap, discount = right.assets - right.liability, 1.03 ** -np.arange(5.0)
    by_path = {
        "expected_funding_ratio": right.ratio[:, -1],
        "ever_underfunded_probability": (gap[:, 1:] < 0).any(axis=1),
        "underfunding_probability": gap[:, -1] < 0,
        "purchasing_power": right.power[:, -1],
        "cut_probability": (right.cut < 1 - 1e-12).any(axis=1),
        "expected_contributions": right.paid @ discount,
        "expected_top_ups": right.top_up @ discount,
        "liability": right.liability[:, 0],
    }
    assert {key: result.metrics[key] for key in by_path} == pytest.approx(
        {key: values @ right.probability for key, values in by_path.items()}
    )
    short = np.minimum(gap, 0)
    value = gap[:, -1] + 3 * short[:, -1] + 0.5 * short[:, 1:-1].sum(axis=1)
    assert (result.status, result.objective) == ("evaluated", pytest.approx(value @ right.probability))
    assert list(result.decision.values()) == pytest.approx(right.hold[0, 0])
    assert result.tables["stages"]["hedge_ratio"][:-1].tolist() == pytest.approx(right.probability @ right.hedge_ratio)


@given(
    st.integers(0, 99),
    SOME_LADDERS,
    SOME_TERMS,
    st.sampled_from(["surplus", "mean_cvar", "utility", "cost", "purchasing_power"]),
    st.sampled_from(["fixed_mix", "glide_path", "funding_ratio"]),
    st.sampled_from([1, (0.5, 1, 2, 3)]),
)
def test_every_gradient_is_the_finite_difference(seed, ladders, terms, objective, policy, periods):
    tree = fan(path_table(12, 4, seed, equally_likely=False), periods, **terms)
    more = {"risk_aversion": 1 + 2 * (seed % 3), "interim_penalty": seed % 2, "cvar_level": 0.7}
    more |= {"shortfall_tiers": [{"below": 0.95, "penalty": 9}]}
    # A poor fund runs dry on some paths.
    more |= {"initial_holdings": {"long": 9}} if seed % 5 == 0 and "cut_below" not in ladders else {}
    fund = po.ALM(**open_fund(ladders, **more), objective=objective, policy=policy)
    texts = ["cvar(70%) <= 5%", "mean_shortfall <= 1%", "funding_ratio >= 90%", "turnover <= 9%", "hedge_ratio >= 50%"]
    rules = parse_rules(dict(enumerate([*texts, "probability(funding_ratio < 100%) <= 30%"])), ASSETS, None, BUILT_IN)
    knots = policies.knots_of(fund, FundData.of(fund, tree, ASSETS))
    figures, random = Figures(fund, knots, rules, Sample.of(fund, tree, ASSETS)), np.random.default_rng(seed)
    figures.smooth = seed % 2 == 0
    point = np.append(random.dirichlet(np.full(3, 3), len(knots)), 0.4)
    rows = [(None, 0), *((r, n) for r in figures.limits for n in range(len(r.stages) * r.per_stage))]
    step = 1e-7 * random.standard_normal(len(point))
    exact = [figures.with_gradient(*row, point)[1] @ step for row in rows]
    above, below = (np.array([figures.value(*row, at) for row in rows]) for at in (point + step, point - step))
    assert exact == pytest.approx((above - below) / 2, rel=1e-4, abs=1e-12)


def test_a_full_hedge_keeps_an_exactly_funded_fund_at_100_per_cent_on_every_path():
    tree = fan(path_table(20, 6), indexation=0, accrual=None)
    fund = po.ALM(initial_cash=tree.series["liability"][0], policy="given", portfolio={"cash": 1}, swap_hedge=1)
    result = fund.solve(tree)
    assert result.tables["paths"]["funding_ratio"].to_numpy() == pytest.approx(1)
    assert result.metrics["ever_underfunded_probability"] == 0
    assert result.tables["stages"]["hedge_ratio"][:-1].to_numpy() == pytest.approx(1)
    assert fund.replace(swap_hedge=0).solve(tree).metrics["ever_underfunded_probability"] > 0.3


def test_a_fund_that_runs_dry_owes_a_debt_that_grows_and_has_no_utility(tmp_path):
    table, fund = path_table(8, 4), {"initial_holdings": {"stocks": 14}, "transaction_cost": 0.01}
    problem, tree = po.ALM(**fund, policy="given", portfolio={"stocks": 1}), fan(table)
    result, right = problem.solve(tree), simulate(table, {}, fund, lambda *_: [1, 0, 0])
    assert result.tables["paths"]["final_assets"].to_numpy() == pytest.approx(right.assets[:, -1])
    assert result.metrics["runs_dry_probability"] == 1
    ruined = problem.replace(objective="utility", risk_aversion=0.5).solve(tree)
    assert (ruined.status, ruined.objective) == ("evaluated", -np.inf)
    assert any("minus infinity" in warning for warning in ruined.warnings)
    saved = (po.save_result(ruined, tmp_path) / "result.json").read_text()
    assert json.loads(saved, parse_constant=pytest.fail)["objective"] is None
    searched = problem.replace(objective="utility", risk_aversion=3, policy="fixed_mix").solve(tree)
    assert searched.status == "infeasible" and "runs dry" in searched.message


def test_a_cut_to_nothing_leaves_numbers():
    problem = po.ALM(initial_cash=3, policy="given", portfolio=MIX, cut_below=0.9)
    result = problem.solve(fan(path_table(4, 3), accrual=None))
    assert [result.metrics[key] for key in ("purchasing_power", "cut_probability", "runs_dry_probability")] == [0, 1, 1]


def test_a_trees_own_liability_takes_top_ups_and_cuts():
    rows = {
        "scenario": [1] * 3,
        "period": [0, 1, 2],
        "stocks": [None, -0.2, 0],
        "liability": 100,
        "benefit": [0, 0, 10],
    }
    problem = po.ALM(
        initial_cash=100, policy="given", portfolio={"stocks": 1}, top_up_below=1, max_top_up=5, cut_below=1
    )
    result = problem.solve(po.ScenarioTree.from_path_table(pd.DataFrame(rows)))
    # 80 is topped up to 85 and the rights are cut to that. Then 8.5 is paid, and 5 comes in again.
    assert (result.metrics["expected_top_ups"], result.metrics["expected_final_assets"]) == pytest.approx((10, 81.5))


def test_a_broken_rule_is_reported_and_stops_nothing():
    table, fund = path_table(20, 4), open_fund({})
    rules = {
        "cap": "stocks <= 40%",
        "tail": "cvar(90%) <= 1%",
        "calm": "turnover <= 50%",
        "floor": "funding_ratio >= 99%",
    }
    result = po.ALM(**fund, policy="given", portfolio=MIX).solve(fan(table), rules=rules)
    right = simulate(table, {}, fund, lambda *_: list(MIX.values()))
    ratios = np.sort(right.assets / right.liability, axis=0)[:, 1:]
    rooms = [-0.05, 0.01 - (1 - ratios[:2].mean(axis=0)).max(), 0.5 - right.turnover.max(), ratios.min() - 0.99]
    assert result.tables["rules"]["headroom"].tolist() == pytest.approx(rooms)
    assert [any(f"rule {name} " in warning for warning in result.warnings) for name in rules] == [
        True,
        True,
        False,
        True,
    ]


def test_a_shifted_liability_is_the_same_whether_or_not_the_rights_respond():
    shift = {"liability": 0.1, "liability_growth": 0.01, "benefits": 0.2, "yields": -0.01}
    terms = {"benefits": [6] * 20, "accrual": [0.2] * 20, "indexation": 0.5, "bonds": {"cash": 1, "long": 9}}
    tree = po.HullWhite(curve=0.03, paths=5, periods=3, opening={"wage": 20}, liabilities=terms, shift=shift).generate()
    plain = po.ALM(initial_cash=120, policy="given", portfolio={"cash": 0.5, "long": 0.5}, swap_hedge=0.4)
    results = [
        problem.solve(tree, analysis={"out_of_sample": 0})
        for problem in (plain, plain.replace(indexation_ladder=[{"funding_ratio": 1, "share": 0.5}]))
    ]
    assert results[0].metrics == pytest.approx(results[1].metrics)
