import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import pensionopt as po
from pensionopt.models.superhedge import formulation
from pensionopt.trees.arrays import with_series

ASSETS = ["stocks", "bonds", "property"]


def random_table(seed, branching=(4, 4), assets=2):
    """Free of arbitrage, since the returns are fair under positive prices. Cash's return differs from node to node."""
    random, level = np.random.default_rng(seed), ["root"]
    rows = [{"node": "root", "parent": None, "claim": random.normal(0, 10)}]
    for count in branching:
        parents, level = level, []
        for parent in parents:
            excess, cash = random.uniform(-0.2, 0.2, (count, assets)), random.uniform(0, 0.04, count)
            excess -= random.dirichlet([5] * count) @ excess
            for child in range(count):
                level.append(f"{parent}.{child}")
                returns = dict(zip(ASSETS, excess[child] + cash[child], strict=False))
                rows.append(
                    {"node": level[-1], "parent": parent, "cash_rate": cash[child], "claim": random.normal(10, 10)}
                    | returns
                )
    return pd.DataFrame(rows)


def tree_of(table, **settings):
    return po.ScenarioTree.from_node_table(table, **settings)


def by_the_dual(tree, claim, cost, long_only):
    """The claim at its dearest, over state prices for each asset that lie within the cost of those for cash."""
    growth = [1 + tree.series[name] for name in ("cash_rate", *ASSETS) if name in tree.series]
    size, inner = len(tree), len(tree) - tree.scenarios
    children = tree.parent == np.arange(inner)[:, None]
    block = np.eye(len(growth))
    carry = [np.kron(block[i], children * np.nan_to_num(g) - np.eye(inner, size)) for i, g in enumerate(growth)]
    spread = [
        np.kron(sign * block[i] - (sign + cost) * block[0], np.eye(size))
        for i in range(1, len(growth))
        for sign in (1, -1)
    ]
    equal, at_most = np.vstack(carry[:1] if long_only else carry), np.vstack(spread + carry[1:] * long_only)
    bounds = [(1, 1)] + [(0, None)] * (size * len(growth) - 1)
    return -linprog(-np.kron(block[0], claim), at_most, np.zeros(len(at_most)), equal, np.zeros(len(equal)), bounds).fun


@given(
    st.integers(0, 1000),
    st.lists(st.integers(2, 4), min_size=1, max_size=3),
    st.integers(1, 3),
    st.sampled_from([0, 0.002, 0.03]),
    st.booleans(),
)
def test_both_values_meet_the_dual_and_the_hedge_pays_every_claim(seed, branching, assets, cost, long_only):
    table = random_table(seed, branching, assets)
    tree = tree_of(table)
    result = po.Superhedge(transaction_cost=cost, long_only=long_only, capital=5).solve(tree)
    assert result.objective == pytest.approx(by_the_dual(tree, tree.series["claim"], cost, long_only), abs=1e-7)
    assert result.metrics["subhedge_value"] == pytest.approx(
        -by_the_dual(tree, -tree.series["claim"], cost, long_only), abs=1e-7
    )
    assert result.metrics["distance_to_hedging"] == pytest.approx(result.objective - 5)

    hedge, cash, names = result.tables["hedge"].set_index("node"), {}, ASSETS[:assets]
    hold = dict(zip(hedge.index, hedge[[f"hold_{name}" for name in names]].to_numpy(), strict=True))
    for row in table.to_dict("records"):
        node, parent = row["node"], row["parent"]
        trade = hold[node] - (0 if node == "root" else hold[parent] * [1 + row[name] for name in names])
        before = result.objective if node == "root" else cash[parent] * (1 + row["cash_rate"])
        cash[node] = before - row["claim"] - sum(trade + cost * abs(trade))
    leaves = hedge.index[hedge["year"] == len(branching)]
    assert hedge["cash"].to_dict() == pytest.approx(cash, abs=1e-9)
    assert min(cash[leaf] for leaf in leaves) == pytest.approx(0, abs=1e-9) and not any(
        hold[leaf].any() for leaf in leaves
    )
    assert list(result.decision.values()) == list(hold["root"])
    assert not long_only or min(map(min, hold.values())) >= 0


def test_a_call_in_the_binomial_model_with_uneven_periods():
    graph = nx.DiGraph()
    graph.add_node(("now",))
    for path in ["u", "d", "uu", "ud", "du", "dd"]:
        price = 100 * 1.2 ** path.count("u") * 0.9 ** path.count("d")
        claim = max(price - 100, 0) if len(path) == 2 else None
        graph.add_node(("now", *path), stock=math.log(1.2 if path[-1] == "u" else 0.9), claim=claim)
        graph.add_edge(("now", *path[:-1]), ("now", *path))
    tree = po.ScenarioTree.from_networkx(graph, returns="log", period_years=[0.5, 2])
    first, second = ((1.03**years - 0.9) / 0.3 for years in (0.5, 2))
    price = (44 * first * second + 8 * (first * (1 - second) + (1 - first) * second)) / 1.03**2.5
    for cost in (0, 1e-12):
        result = po.Superhedge(rate=0.03, transaction_cost=cost).solve(tree)
        assert (result.objective, result.metrics["subhedge_value"]) == pytest.approx((price, price))
    measure = result.tables["pricing_measure"]
    assert measure["pricing_probability"].tolist() == pytest.approx([1, first, 1 - first, *[second, 1 - second] * 2])


@pytest.mark.parametrize("solver", ["highs", "piqp", "ipopt"])
def test_the_worst_case_measure_is_risk_neutral_and_prices_the_claim(solver):
    table = random_table(1, (5, 5))
    result = po.Superhedge().solve(tree_of(table), solver=solver)
    nodes = result.tables["pricing_measure"].merge(table.drop(columns="parent"), on="node")
    assert nodes["state_price"] @ nodes["claim"] == pytest.approx(result.objective)
    price = nodes.set_index("node")["state_price"]
    for series in ("stocks", "bonds", "cash_rate"):
        carried = (nodes["state_price"] * (1 + nodes[series])).groupby(nodes["parent"]).sum()
        assert carried.to_numpy() == pytest.approx(price[carried.index].to_numpy(), abs=1e-7)
    assert result.tables["worst_scenarios"]["pricing_probability"].sum() == pytest.approx(1, abs=1e-6)


def test_money_to_spare_is_not_staked_on_the_market():
    # Only "mid" sets the value. At the other two nodes the claims are certain, and the fund is rich.
    rows = [("root", None, None, 0)]
    for node, stock, claim in (("up", 0.1, 0), ("mid", 0, 100), ("down", -0.1, 0)):
        rows += [(node, "root", stock, claim), (f"{node}+", node, 0.1, 1), (f"{node}-", node, -0.1, 1)]
    result = po.Superhedge(rate=0).solve(tree_of(pd.DataFrame(rows, columns=["node", "parent", "stock", "claim"])))
    assert result.objective == pytest.approx(101) and result.tables["hedge"]["hold_stock"].abs().max() == pytest.approx(
        0
    )


@pytest.mark.parametrize("unit", [1e-9, 1e12, 0])
def test_the_money_unit_does_not_matter(unit):
    table, problem = random_table(2), po.Superhedge(transaction_cost=0.01)
    base, scaled = problem.solve(tree_of(table)), problem.solve(tree_of(table.assign(claim=unit * table["claim"])))
    assert scaled.objective == pytest.approx(unit * base.objective, rel=1e-9, abs=0)
    assert list(scaled.decision.values()) == pytest.approx(
        [unit * amount for amount in base.decision.values()], abs=0, rel=1e-7
    )


def test_a_large_tree_goes_to_an_interior_point_solver_and_loses_no_accuracy():
    market = po.Market(assets=["stocks", "bonds"], volatility=[0.18, 0.06], correlation=[[1, 0.1], [0.1, 1]])
    tree = po.Lognormal(
        market=market, measure="risk_neutral", branching=[12, 12, 10, 10], match_moments=True
    ).generate()
    price = tree.along_paths(np.exp(np.nan_to_num(tree.series["stocks"])), np.multiply)
    result = po.Superhedge(rate=0).solve(with_series(tree, {"claim": 100 * price}))
    assert result.solver.name == "piqp"
    assert (result.objective, result.metrics["subhedge_value"], result.decision["stocks"]) == pytest.approx(
        (500, 500, 400)
    )
    assert result.presentation.charts[1].kind == "fan"


def test_customize_binds_the_value_and_leaves_the_subhedge_alone():
    rows = [("root", None, None, 0), ("up", "root", 0.2, 20), ("down", "root", -0.2, 0)]
    tree = tree_of(pd.DataFrame(rows, columns=["node", "parent", "stock", "claim"]))

    def no_borrowing(model):
        model.no_borrowing = pyo.Constraint(expr=model.cash["root"] >= 0)

    result = po.Superhedge(rate=0).solve(tree, customize=no_borrowing)
    assert (result.objective, result.metrics["subhedge_value"]) == pytest.approx((20 / 1.2, 10))
    assert "`customize` is not applied" in result.warnings[0] and "measure is left out" in result.warnings[1]
    doubled = po.Superhedge(rate=0).solve(tree, customize=lambda model: model.claim["up"].set_value(40))
    assert doubled.objective == pytest.approx(20) and doubled.tables["hedge"]["claim"].max() == 40
    model = po.Superhedge(rate=0).build(tree)
    assert (po.solve(model).objective, model.hold["root", "stock"].value) == pytest.approx((10, 50))


def test_holdings_that_do_not_earn_the_solvers_value_are_no_answer(monkeypatch):
    solved = formulation.holdings
    monkeypatch.setattr(formulation, "holdings", lambda *given: 0.9 * solved(*given))
    result = po.Superhedge().solve(tree_of(random_table(3)))
    assert result.status is po.Status.FAILED and result.objective is None


def test_the_examples():
    base = po.run_study("superhedge")
    assert [chart.kind for chart in base.presentation.charts] == ["bar", "tree"] and len(po.draw_charts(base)) == 2
    runs = [{}, {"transaction_cost": 0.005}, {"transaction_cost": 0.005, "long_only": True}]
    free, costly, long_only = (po.run_study("superhedge_frictions", settings) for settings in runs)
    assert free.objective < costly.objective == base.objective < long_only.objective and not base.warnings


def test_a_single_path_is_worth_its_discounted_claims():
    path = pd.DataFrame({"scenario": 1, "period": [1, 2], "bills": 0.02, "claim": [10, 20]})
    tree = po.ScenarioTree.from_path_table(path)
    assert po.Superhedge(rate=0.02).solve(tree).objective == pytest.approx(10 / 1.02 + 20 / 1.02**2)
    with pytest.raises(po.InputError, match="arbitrage"):
        po.Superhedge(rate=0.01).solve(tree)


def test_an_arbitrage_is_refused_even_where_frictions_would_hide_it():
    table = random_table(4)
    children = table["parent"] == "root.2"
    table.loc[children, "bonds"] = table.loc[children, "cash_rate"] - [0, 0, 0, 0.001]
    table.loc[children, "stocks"] = table.loc[children, "cash_rate"] + [0.1, -0.1, 0, 0]
    with pytest.raises(po.InputError, match=r'node "root\.2": buying 1 of cash and selling 1 of bonds'):
        po.Superhedge(transaction_cost=0.05, long_only=True).solve(tree_of(table))


def test_bad_input():
    table = random_table(5)
    fan = pd.DataFrame({"scenario": [1, 1, 2, 2], "period": [1, 2] * 2, "stock": [0.1, 0, -0.1, 0], "claim": 1})
    for problem, tree, message in [
        (po.Superhedge(), po.ScenarioTree.from_path_table(fan), "is a fan"),
        (po.Superhedge(rate=0), tree_of(table), 'rate: .* as "cash_rate". Remove one'),
        (po.Superhedge(), tree_of(table.drop(columns="claim")), 'no series "claim"'),
        (po.Superhedge(), tree_of(table.assign(cash_rate=table["cash_rate"].mask(table.index == 3))), "is empty"),
    ]:
        with pytest.raises(po.InputError, match=message):
            problem.solve(tree)


def test_what_is_assumed_or_unused_is_said():
    rows = [("root", None, None, 0), ("up", "root", 0.2, 20), ("down", "root", -0.2, 0)]
    tree = tree_of(pd.DataFrame(rows, columns=["node", "parent", "stock", "claim"]).assign(benefit=1))
    result = po.Superhedge().solve(replace(tree, probability=np.array([1.0, 0, 1])))
    assert result.objective == pytest.approx(10)
    for warning, text in zip(result.warnings, ("Cash earns nothing", '"benefit"', "probability is 0"), strict=True):
        assert text in warning
