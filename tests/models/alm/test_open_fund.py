"""The stochastic program for an open fund on a curve: accrual, swaps, and the rules on hedging and on one asset."""

import numpy as np
import pytest

import pensionopt as po
from pensionopt.studies.study import Study
from pensionopt.studies.whatif.runner import shock_settings
from tests.models.alm.open_fund import ASSETS, HOLDINGS, LADDERS, MATURITIES, TERMS, fan, path_table, simulate

MARKET = {"assets": ["stocks"], "volatility": [0.17]}
ECONOMY = {"curve": {1: 0.015, 25: 0.03}, "market": MARKET, "premiums": {"stocks": 0.04}, "opening": {"wage": 18}}
FUND = {"initial_holdings": HOLDINGS, "transaction_cost": 0.004, "contribution_rate": 0.2}
MIX = {"stocks": 0.3, "cash": 0.2, "long": 0.5}
HELD = {asset: f"{asset} == {share}" for asset, share in list(MIX.items())[:2]}


@pytest.fixture(scope="module")
def table():
    return po.HullWhite(**ECONOMY, branching=[7, 7], maturities=MATURITIES).generate().to_path_table()


@pytest.fixture(scope="module")
def open_tree():
    drawn = po.HullWhite(**ECONOMY, branching=[7, 7], maturities=MATURITIES).generate()
    return po.Liabilities(**TERMS).add_to(drawn)


@pytest.mark.parametrize("objective", ["surplus", "mean_cvar", "utility"])
def test_held_to_one_mix_the_program_is_that_policy_and_both_follow_the_formulas(table, open_tree, objective):
    fund = FUND | {"swap_hedge": 0.4}
    problem = po.ALM(**fund, objective=objective, risk_aversion=4, portfolio=MIX)
    program = problem.solve(open_tree, rules=HELD)
    policy = problem.replace(policy="given").solve(open_tree, analysis={"out_of_sample": 0})
    assert program.objective == pytest.approx(policy.objective, rel=1e-6)
    assert program.metrics["portfolio_objective"] == pytest.approx(policy.objective)
    shared = program.metrics.keys() & policy.metrics.keys()
    assert shared >= {"liability", "purchasing_power", "ever_underfunded_probability", "swap_hedge", "hedge_ratio"}
    assert {key: program.metrics[key] for key in shared} == pytest.approx(
        {key: policy.metrics[key] for key in shared}, rel=1e-5
    )
    right = simulate(table.assign(stocks=np.expm1(table["stocks"])), {}, fund, lambda *_: list(MIX.values()))
    assert policy.metrics["expected_funding_ratio"] == pytest.approx(right.ratio[:, -1].mean())


def test_the_chosen_hedge_is_the_best_of_a_grid():
    tree = fan(path_table(30, 1))
    problem = po.ALM(**FUND, shortfall_penalty=20)
    hedges = np.linspace(0, 1.5, 16)
    grid = [problem.replace(swap_hedge=hedge, policy="given", portfolio=MIX).solve(tree).objective for hedge in hedges]
    result = problem.replace(swap_hedge=[0, 1.5]).solve(tree, rules=HELD)
    assert 0 < np.argmax(grid) < 15 and max(grid) - 1e-9 <= result.objective < max(grid) + 0.05
    assert result.metrics["swap_hedge"] == pytest.approx(hedges[np.argmax(grid)], abs=0.1)


@pytest.mark.parametrize("policy", ["tree", "fixed_mix"])
def test_a_floor_under_the_hedge_ratio_binds_and_is_priced(open_tree, policy):
    problem = po.ALM(**FUND, shortfall_penalty=1, swap_hedge=[0, 0.3], policy=policy)
    results = [
        problem.solve(open_tree, rules={"hedged": f"hedge_ratio >= {floor}"}, analysis={"out_of_sample": 0})
        for floor in (0.8, 0.799)
    ]
    assert results[0].tables["stages"]["hedge_ratio"].min() >= 0.8 - 1e-6
    gain = 10 * (results[1].objective - results[0].objective)
    assert gain > 0.01 and results[0].tables["rules"]["shadow_price"][0] == pytest.approx(gain, rel=0.02)


@pytest.mark.parametrize(("penalty", "sign"), [(1, 1), (500, -1)])
def test_an_illiquid_asset_is_neither_bought_nor_sold_beyond_its_share(open_tree, penalty, sign):
    result = po.ALM(**FUND, shortfall_penalty=penalty).solve(open_tree, rules={"slow": "turnover(stocks) <= 10%"})
    assert result.decision["stocks"] == pytest.approx(35 + sign * 3.5)
    stocks = result.tables["holdings"].query("asset == 'stocks'")
    traded = stocks["buy"] + stocks["sell"]
    assert (traded <= 0.1 * (stocks["hold"] - stocks["buy"] + stocks["sell"]) + 1e-6).all()


def test_under_cost_a_contribution_rate_fixes_the_rate_and_top_ups_do_the_rest(open_tree):
    result = po.ALM(**FUND, objective="cost").solve(open_tree, rules={"floor": "funding_ratio >= 125%"})
    assert set(result.tables["nodes"]["rate"].dropna()) == {0.2}
    assert result.metrics["expected_top_ups"] > 0
    assert result.objective == pytest.approx(
        result.metrics["expected_contributions"] + result.metrics["expected_top_ups"]
    )


def test_the_evpi_counts_the_swaps(open_tree):
    problem, rules = po.ALM(**FUND, swap_hedge=[0, 1]), {"cap": "stocks <= 40%", "hedged": "hedge_ratio <= 90%"}
    result = problem.solve(open_tree, rules=rules, analysis={"evpi": True, "vss": True})
    drawn = open_tree.to_path_table().drop(columns=["cash", "long", "liability", "benefit"])
    alone = [
        problem.solve(fan(path.assign(probability=1, stocks=np.expm1(path["stocks"]))), rules=rules).objective
        for _, path in drawn.groupby("scenario")
    ]
    assert result.metrics["evpi"] == pytest.approx(np.mean(alone) - result.objective, rel=1e-6)


def test_solving_anew_along_fresh_paths_is_the_same_fund_as_a_policy_on_them():
    shape = {"branching": [7, 7, 7], "period_years": [1, 2, 3]}
    tree = po.HullWhite(**ECONOMY, **shape, liabilities=TERMS | {"indexation_bounds": [0, 0.015]}).generate()
    problem = po.ALM(**FUND, swap_hedge=0.4, portfolio=MIX)
    rolling = problem.solve(tree, rules=HELD, analysis={"out_of_sample": 4}).metrics
    policy = problem.replace(policy="given").solve(tree, analysis={"out_of_sample": 4}).metrics
    assert rolling["out_of_sample_objective"] == pytest.approx(policy["out_of_sample_objective"], rel=1e-6)


def test_searched_policies_stand_beside_the_program_and_cannot_beat_it_on_its_own_tree(open_tree):
    own = po.ScenarioTree.from_node_table(open_tree.to_node_table(), returns="log")
    rivals = {"Fixed": "fixed_mix", "By ratio": {"policy": "funding_ratio", "knots": [1, 1.2]}}
    result = po.ALM(**FUND, shortfall_penalty=9).solve(own, analysis={"policies": rivals})
    best, fixed, by_ratio = result.tables["policies"]["objective"]
    alone = po.ALM(**FUND, shortfall_penalty=9, policy="funding_ratio", knots=[1, 1.2]).solve(own)
    assert best > by_ratio >= fixed and by_ratio == pytest.approx(alone.objective, rel=1e-5)
    assert result.tables["other_mixes"][ASSETS].sum(axis=1).to_numpy() == pytest.approx([1, 1, 1])


@pytest.mark.parametrize("policy", ["tree", "given"])
def test_a_policy_is_the_same_beside_another_as_alone(open_tree, policy):
    own = po.ScenarioTree.from_node_table(open_tree.to_node_table(), returns="log")
    alone = po.ALM(**FUND, shortfall_penalty=9, policy="fixed_mix", starts=3).solve(own)
    # Given a start at the peak, a search ends elsewhere on it than it would without.
    peak = {asset: held / sum(alone.decision.values()) for asset, held in alone.decision.items()}
    problem = po.ALM(**FUND, shortfall_penalty=9, portfolio=peak, starts=3)
    beside = problem.replace(policy=policy).solve(own, analysis={"policies": {"Fixed": "fixed_mix"}})
    found = beside.tables["policies"].set_index("policy")["objective"]["Fixed"]
    assert found == pytest.approx(problem.replace(policy="fixed_mix").solve(own).objective, rel=1e-12)


def test_a_fully_hedged_fund_keeps_its_funding_ratio_when_the_curve_is_shocked():
    liabilities = {"benefits": TERMS["benefits"], "indexation": 0, "bonds": {"cash": 1}}
    tree = {
        "generator": "hull_white",
        "curve": {"1": 0.01, "25": 0.03},
        "paths": 3,
        "periods": 2,
        "liabilities": liabilities,
    }
    parameters = {"policy": "given", "portfolio": "current", "swap_hedge": 1, "initial_holdings": {"cash": 1}}
    study = Study.read({"model": "alm", "tree": tree, "parameters": parameters, "analysis": {"out_of_sample": 0}})
    owed = study.run().metrics["liability"]
    study = study.with_settings({"initial_holdings.cash": owed})
    after = study.with_settings(shock_settings(study.load(), {"yield_shift": -0.01})).run().metrics
    assert after["liability"] > 1.07 * owed and after["funding_ratio"] == pytest.approx(1)


def test_a_fund_that_takes_contributions_and_accrues_nothing_is_called_closed():
    table = path_table(5, 1)
    said = [
        any("closed" in warning for warning in po.ALM(**fund).solve(fan(table, **terms)).warnings)
        for fund, terms in ((FUND, {"accrual": None}), (FUND, {}), ({"initial_cash": 99}, {"accrual": None}))
    ]
    assert said == [True, False, False]


ON_PATHS = {"policy": "fixed_mix"}


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        (ON_PATHS | {"indexation_ladder": LADDERS["indexation_ladder"][::-1]}, "indexation_ladder: step 2 .* rising"),
        (ON_PATHS | {"contribution_ladder": LADDERS["contribution_ladder"][::-1]}, "contribution_ladder: .* rising"),
        (ON_PATHS | {"contribution_ladder": LADDERS["contribution_ladder"], "contribution_rate": 0.1}, "Remove one"),
        (ON_PATHS | {"indexation_ladder": [{"funding_ratio": 110, "share": 0}]}, 'such as "105%"'),
        *(({key: LADDERS[key]}, f'{key}: policy = "tree" .* "fixed_mix"') for key in LADDERS if key != "max_top_up"),
        ({"objective": "purchasing_power"}, "objective: .* Set policy"),
        ({"policy": "given"}, "portfolio: .* needs it"),
        ({"policy": "given", "portfolio": "current", "swap_hedge": [0, 1]}, "swap_hedge: .* one number"),
        ({"swap_hedge": 40}, "swap_hedge: 40 would be"),
        ({"swap_hedge": [1, 0]}, "swap_hedge: 1 is above 0"),
        ({"policy": "funding_ratio", "knots": [90, 110]}, "knots: give rising funding ratios"),
        ({"policy": "glide_path", "knots": [2026, 2030]}, "knots: they are years from today"),
        ({}, 'is a fan.* policy = "given"'),
    ],
)
def test_parameters_that_will_not_do(parameters, words):
    with pytest.raises(po.InputError, match=words):
        po.ALM(initial_cash=100, **parameters).solve(fan(path_table(3, 2)))


def without(column, row=None):
    table = path_table(3, 2)
    if row is None:
        return table.drop(columns=column)
    table.loc[row, column] = np.nan
    return table


@pytest.mark.parametrize(
    ("table", "terms", "parameters", "rules", "words"),
    [
        (without("wage"), {}, {}, {}, 'accrual grows with wages.* no series "wage". Add it'),
        (without("wage"), {"accrual": None}, {"contribution_rate": 0.1}, {}, "contribution_rate: .* Add it"),
        (without("yield_8", 4), {}, {}, {}, 'row 5, node "1:1": "yield_8" is empty.* Fill it in'),
        (without("inflation"), {"indexation": 0}, {"objective": "purchasing_power"}, {}, 'no series "inflation"'),
        (path_table(3, 2).assign(**{"yield": 0.02}), {}, {}, {}, "flat curve: remove it"),
        (path_table(3, 2).rename(columns={"yield_8": "Yield 8Y"}), {}, {}, {}, 'Did you mean "yield_8"'),
        (path_table(3, 2), {}, {}, {"slow": "turnover(stocks) <= 5%"}, 'only policy = "tree"'),
        (path_table(3, 2), {}, {}, {"slow": "turnover(stock) <= 5%"}, 'Did you mean "stocks"'),
        (without([f"yield_{m}" for m in MATURITIES]), {"bonds": {}}, {}, {}, "no yield curve.*valuation_rate"),
        (
            without([f"yield_{m}" for m in MATURITIES]),
            {"bonds": {}, "valuation_rate": 0.02},
            {"swap_hedge": 1},
            {},
            "swap_hedge: .* yield curve",
        ),
    ],
)
def test_trees_that_lack_what_the_fund_needs(table, terms, parameters, rules, words):
    with pytest.raises(po.InputError, match=words):
        po.ALM(initial_cash=100, **ON_PATHS, **parameters).solve(fan(table, **terms), rules=rules)


def test_a_crash_does_not_change_todays_policy():
    study = Study.read("alm_trade_off").with_settings({"tree.paths": 5, "tree.periods": 2, "analysis.out_of_sample": 0})
    after = study.with_settings(shock_settings(study.load(), {"asset_values": {"equities": -0.39}}))
    weights = [each.run().tables["trades"]["weight"].to_numpy() for each in (study, after)]
    assert after.load().problem.initial_holdings["equities"] == pytest.approx(244)
    assert weights[1] == pytest.approx(weights[0])


@pytest.mark.parametrize(
    ("fund", "years", "words"),
    [({"initial_cash": 99}, 1, "nobody pays"), (FUND, 3, "18 over 3 years is read as 6 a year")],
)
def test_wages_that_are_seldom_meant(fund, years, words):
    assert any(words in warning for warning in po.ALM(**fund).solve(fan(path_table(5, 1), years)).warnings)
