import itertools
import pickle
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pensionopt as po
from pensionopt.trees.arrays import with_series
from tests.paths import CASES
from tests.test_cases import EXPECTED

CONTINUOUS = ["birge_louveaux", "plain", "weights", "turnover", "mean_shortfall", "cvar", "mean_cvar", "cost"]
FLOOR = {"floor": "funding_ratio >= 104%"}


def one_period(stocks, liability=100.0, **more):
    table = {"scenario": range(len(stocks)), "period": 1, "cash": 0.0, "stocks": stocks, "liability": liability, **more}
    return po.ScenarioTree.from_path_table(pd.DataFrame(table))


@pytest.mark.parametrize("solver", ["highs", "piqp", "ipopt"])
@pytest.mark.parametrize("name", CONTINUOUS)
def test_the_continuous_cases_agree_on_three_solvers(name, solver):
    result, wanted = (
        po.run_study(CASES / f"alm_{name}.toml", {"solver.name": solver}),
        EXPECTED[f"alm_{name}"]["objective"],
    )
    assert (result.status, result.solver.name) == ("optimal", solver)
    assert result.objective == pytest.approx(wanted["value"], abs=wanted["within"])
    holdings = result.tables["holdings"]
    assert not ((holdings["buy"] > 0) & (holdings["sell"] > 0)).any()


@pytest.mark.parametrize("solver", ["piqp", "ipopt"])
def test_every_solver_names_the_conflict(solver):
    assert po.run_study(CASES / "alm_conflict.toml", {"solver.name": solver}).conflict == ["growth_cap", "stock_floor"]


OBJECTIVES = {
    "tiers": (
        {"shortfall_penalty": 1.2, "shortfall_tiers": [{"below": 0.95, "penalty": 2}, {"below": 0.9, "penalty": 9}]},
        lambda a: np.mean(
            np.maximum(a - 100, 0)
            - 1.2 * np.clip(100 - a, 0, 5)
            - 2 * np.clip(95 - a, 0, 5)
            - 9 * np.maximum(90 - a, 0)
        ),
    ),
    "mean_cvar": (
        {"objective": "mean_cvar", "cvar_weight": 0.15, "cvar_level": 0.6},
        lambda a: 0.85 * np.mean(a - 100) - 0.15 * np.mean(100 - np.sort(a)[:2]),
    ),
    "power": ({"objective": "utility", "risk_aversion": 6}, lambda a: np.mean((a / 100) ** -5 / -5)),
    "log": ({"objective": "utility", "risk_aversion": 1}, lambda a: np.mean(np.log(a / 100))),
}


@pytest.mark.parametrize("name", OBJECTIVES)
def test_each_objective_against_exhaustive_search(name):
    settings, worth = OBJECTIVES[name]
    stocks = np.array([-0.35, -0.1, 0.08, 0.2, 0.4])
    result = po.ALM(initial_holdings={"cash": 101}, transaction_cost={"cash": 0, "stocks": 0.01}, **settings).solve(
        one_period(stocks)
    )
    searched = max(worth(101 - 1.01 * bought + bought * (1 + stocks)) for bought in np.linspace(0, 100, 20_001))
    assert result.status == "optimal"
    assert searched - 1e-9 <= result.objective <= searched + 1e-3 * abs(searched)


@given(
    seed=st.integers(0, 10**6),
    objective=st.sampled_from(["surplus", "mean_cvar", "cost"]),
    cost=st.sampled_from([0, 0.02]),
)
def test_the_reported_plan_balances_its_books(economy, fund, seed, objective, cost):
    tree = economy.replace(seed=seed).generate()
    result = fund.replace(objective=objective, transaction_cost=cost).solve(
        tree, rules=FLOOR if objective == "cost" else None
    )
    hold, buy, sell = (
        result.tables["holdings"][column].to_numpy().reshape(-1, 3) for column in ("hold", "buy", "sell")
    )
    nodes = result.tables["nodes"]
    before = np.exp(np.column_stack([tree.series[asset] for asset in result.assets])) * hold[tree.parent]
    before[0] = 10, 60, 35
    flow = -1 + nodes.get("top_up", 0 * nodes["assets"]).to_numpy()
    assert nodes["assets"].to_numpy() == pytest.approx(before.sum(axis=1) + flow)
    assert hold == pytest.approx(before[:6] + buy - sell, abs=1e-5)
    paid = 20 * nodes["rate"].to_numpy()[:6] if objective == "cost" else 0
    assert ((1 + cost) * buy - (1 - cost) * sell).sum(axis=1) == pytest.approx(flow[:6] + paid, abs=1e-5)
    assert hold.min() >= 0


@pytest.mark.parametrize("settings", [{}, {"objective": "cost"}, {"objective": "utility", "risk_aversion": 4}])
@pytest.mark.parametrize("unit", [1e-4, 1e9])
def test_the_money_unit_does_not_matter(tree, fund, settings, unit):
    rules = (FLOOR if settings.get("objective") == "cost" else {"tail": "cvar(80%) <= 4%"}) | {"cap": "stocks <= 30%"}
    scaled_tree = with_series(
        tree, {name: unit * tree.series[name] for name in ("liability", "benefit", "contribution", "wage")}
    )
    scaled = fund.replace(
        initial_holdings={asset: unit * held for asset, held in fund.initial_holdings.items()}, **settings
    )
    expected = fund.replace(**settings).solve(tree, rules=rules).objective * (
        1 if "risk_aversion" in settings else unit
    )
    assert scaled.solve(scaled_tree, rules=rules).objective == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("solver", ["highs", "piqp", "ipopt"])
def test_among_optimal_plans_the_richest_is_returned(solver):
    tree = one_period([-0.2, 0.4])
    result = po.ALM(initial_cash=110, transaction_cost=0.0, objective="cost").solve(
        tree, rules={"f": "funding_ratio >= 100%"}, solver=solver
    )
    assert result.objective == pytest.approx(0, abs=1e-5)
    assert result.decision["stocks"] == pytest.approx(50, abs=1e-3)  # the most that survives a fall of 20%


def test_the_sponsor_pays_by_rate_within_its_bounds_and_tops_up_the_rest():
    table = pd.DataFrame(
        {"node": range(3), "parent": [None, 0, 1], "cash": [None, 0, 0], "wage": 100, "liability": [None, None, 130]}
    )
    problem = po.ALM(
        initial_cash=100,
        objective="cost",
        contribution_bounds=[0, 0.12],
        current_rate=0.05,
        max_rate_change=0.04,
        top_up_penalty=2,
        discount_rate=0.1,
    )
    tree, rules = (
        po.ScenarioTree.from_node_table(table, period_years=[1, 2]),
        {"end": "funding_ratio >= 100% at stage 2"},
    )
    result = problem.solve(tree, rules=rules)
    assert result.objective == pytest.approx(9 + 12 / 1.1 + 2 * 9 / 1.1**3)
    assert result.tables["stages"]["top_up_probability"].tolist() == [0, 0, 1]
    assert problem.replace(max_top_up=5).solve(tree, rules=rules).tables["nodes"]["top_up"].tolist() == pytest.approx(
        [0, 4, 5]
    )


def test_percentiles_and_the_chance_of_underfunding():
    tree = one_period([-0.2, 0.0, 0.1, 0.3], probability=[0.1, 0.3, 0.4, 0.2])
    last = po.ALM(initial_cash=100).solve(tree, rules={"all": "stocks == 100%"}).tables["stages"].iloc[-1]
    assert last[["p05", "p25", "p50", "p95", "mean", "underfunding_probability"]].tolist() == pytest.approx(
        [0.8, 1, 1.1, 1.3, 1.08, 0.1]
    )


@pytest.mark.parametrize(
    "label", [lambda path: path, lambda path: "/".join(map(str, path)) or "root", lambda path: (len(path), *path)]
)
def test_customize_reaches_components_by_the_users_labels(label):
    graph = nx.DiGraph()
    for path in itertools.chain(*(itertools.product((0, 1), repeat=stage) for stage in (1, 2, 3))):
        graph.add_edge(label(path[:-1]), label(path))
        graph.nodes[label(path)].update(stocks=(0.25, 0.06)[path[-1]], bonds=(0.14, 0.12)[path[-1]], liability=80)
    tree, problem = po.ScenarioTree.from_networkx(graph), po.ALM(initial_cash=55)

    def my_limit(model):
        model.my_limit = pyo.Constraint(expr=model.hold[label(()), "stocks"] <= 30)
        model.later = pyo.Constraint(expr=model.assets[label((1,))] + model.shortfall[label((1, 1, 1))] >= 1)

    assert problem.solve(tree).objective == pytest.approx(-1.514, abs=5e-4)  # Birge and Louveaux
    assert problem.solve(tree, customize=my_limit).decision == pytest.approx({"stocks": 30, "bonds": 25})
    model = problem.build(tree)
    assert po.solve(pickle.loads(pickle.dumps(model))).objective == pytest.approx(-1.514, abs=5e-4)


def test_money_that_customize_takes_out_is_not_put_back():
    def fee(model):
        model.budget["root"].set_value(model.budget["root"].body == 90)

    result = po.ALM(initial_cash=100).solve(one_period([-0.2, 0.2]), customize=fee)
    assert sum(result.decision.values()) == pytest.approx(90)
    assert any("beyond its cash flows" in warning for warning in result.warnings)


@pytest.mark.parametrize("cost", [0, 0.01])
def test_a_constraint_that_only_churning_meets_is_refused(cost):
    def must_sell(model):
        model.must_sell = pyo.Constraint(expr=model.sell["root", "stocks"] >= 20)

    problem = po.ALM(initial_holdings=pd.Series({"cash": 60, "stocks": 40}), transaction_cost=cost)
    with pytest.raises(po.InputError, match="must_sell is met only by buying and selling"):
        problem.solve(one_period([0.0, 0.3]), customize=must_sell)


@pytest.mark.parametrize("unit", [1, 1e9])
def test_a_quadratic_constraint_of_ones_own_in_any_unit(unit):
    def risk(model):
        model.risk = pyo.Constraint(expr=model.hold["root", "stocks"] ** 2 <= (30 * unit) ** 2)

    result = po.ALM(initial_cash=105 * unit).solve(one_period([0.0, 0.3], 100 * unit), customize=risk)
    assert result.decision["stocks"] == pytest.approx(30 * unit)


@pytest.mark.parametrize(
    ("settings", "rules", "words"),
    [
        ({"transaction_cost": 0.3}, {}, '"0.3%"'),
        ({"initial_cash": 1e8}, {}, "one unit"),
        ({}, {"t": "cvar(5%) <= 10%"}, "cvar(95%)"),
    ],
)
def test_likely_slips_get_a_warning(settings, rules, words):
    result = po.ALM(**{"initial_cash": 150} | settings).solve(one_period([-0.2, 0.3]), rules=rules)
    assert any(words in warning for warning in result.warnings)


def test_a_fan_is_refused_and_one_path_is_not(economy, fund):
    with pytest.raises(po.InputError, match=r"is a fan.*reduce_to"):
        fund.solve(economy.replace(branching=[5, 1]).generate())
    assert fund.solve(economy.replace(branching=[1, 1]).generate()).status == "optimal"
    assert any(
        "sees the future" in warning for warning in fund.solve(economy.replace(branching=[1, 4]).generate()).warnings
    )
    reduced = fund.solve(economy.replace(branching=None, paths=200, periods=2, reduce_to=[6, 5]).generate())
    assert set(reduced.tables["reduction"]["series"]) == {"cash", "bonds", "stocks"}


def test_the_funding_models_economy_makes_a_tree_for_this_one():
    plan = {"rate": 0.02, "drift": [0.06], "volatility": [[0.16]], "initial_liability": 100, "benefit_growth": 0.01}
    tree = po.FundingEconomy(**plan, branching=[4, 4], match_moments=True).generate()
    # All in cash, which earns the valuation rate, a full fund with certain benefits stays full.
    result = po.ALM(initial_cash=100).solve(tree, rules={"safe": "cash >= 100%"})
    assert result.tables["nodes"]["funding_ratio"].tolist() == pytest.approx([1] * 21)


def test_a_label_that_pyomo_cannot_index_by_is_refused_only_in_a_pyomo_model():
    graph = nx.DiGraph([((0, ()), "leaf")])
    graph.nodes["leaf"].update(cash=0, liability=1)
    assert po.ALM(initial_cash=1).solve(graph).decision == {"cash": 1}
    with pytest.raises(po.InputError, match="tuple inside its label"):
        po.ALM(initial_cash=1).build(graph)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"shortfall_penalty": 0.5}, "shortfall_penalty: 0.5 is below `surplus_reward`"),
        ({"shortfall_tiers": [{"below": 0.9, "penalty": 2}]}, "shortfall_tiers"),
        ({"shortfall_tiers": [{"below": 0.9, "penalti": 9}]}, r'shortfall_tiers \(entry 1\).penalti: .* "penalty"'),
        ({"initial_holdings": {"stoks": 1}}, 'initial_holdings: .* "stocks"'),
        ({"initial_holdings": {}}, "no money"),
        ({"transaction_cost": {"cash": 0}}, "leaves out stocks"),
        ({"transaction_cost": -1}, "transaction_cost: it must be greater"),
        ({"objective": "utility"}, "risk_aversion"),
        ({"objective": "cost", "contribution_bounds": [0, 0.1]}, 'no series "wage"'),
        ({"contribution_bounds": [0.2, 0.1]}, "contribution_bounds"),
        ({"portfolio": [{"cash": 1}] * 2}, "portfolio: it has 2 mixes"),
        ({"portfolio": {"cash": 0.5}}, "portfolio: the weights sum to 0.5"),
    ],
)
def test_bad_parameters_are_named(changes, words):
    with pytest.raises(po.InputError, match=words):
        po.ALM(**{"initial_holdings": {"cash": 100}} | changes).solve(one_period([-0.2, 0.2]))


def test_an_empty_liability_is_an_error_only_where_it_is_used():
    with pytest.raises(po.InputError, match='node "n1": "liability" is empty, and the objective uses it'):
        po.run_study(CASES / "alm_birge_louveaux.toml", {"interim_penalty": 1})


@pytest.mark.parametrize("returns", [[0.08, -1], [0.08, -0.8, -0.9]])
def test_unlikely_crashes_are_not_taken_for_per_cents(returns):
    chances = [1, 0.98, *[0.02 / (len(returns) - 1)] * (len(returns) - 1)]
    result = po.ALM(initial_cash=100, shortfall_penalty=1).solve(replace(one_period(returns), probability=chances))
    assert result.objective == pytest.approx(100 * np.dot(chances[1:], returns))


def test_utility_on_a_single_path():
    result = po.ALM(initial_cash=100, objective="utility", risk_aversion=4).solve(one_period([0.2]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(-(1.2**-3) / 3))
