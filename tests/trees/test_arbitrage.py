import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import pensionopt as po
from pensionopt.trees.arbitrage import arbitrage_trades, find_arbitrage
from pensionopt.trees.arrays import with_series


def by_one_lp(excess):
    children = len(excess)
    found = linprog(-excess.sum(axis=0), np.vstack([-excess, excess]), np.repeat([0, 1], children), bounds=(None, None))
    return -found.fun > 1e-6


@given(st.integers(0, 10**6), st.integers(1, 7), st.integers(1, 4), st.booleans())
def test_the_batch_agrees_with_an_lp_for_each_node(seed, children, assets, coarse):
    random = np.random.default_rng(seed)
    # Coarse returns have ties, copies and zeros, which are the hard cases.
    excess = (
        random.integers(-1, 3, (12, children, assets)) / 10
        if coarse
        else random.normal(0.03, 0.1, (12, children, assets))
    )
    offers, trades = arbitrage_trades(excess)
    assert offers.tolist() == [by_one_lp(node) for node in excess]
    for gains in np.einsum("nca,na->nc", excess, trades)[offers]:
        assert gains.min() > -1e-7 * gains.max()
        assert gains.max() > 0


def one_period(**series):
    return po.ScenarioTree.from_path_table(pd.DataFrame({"scenario": [1, 2, 3], "period": 1, **series}))


def test_it_names_the_node_and_the_trade():
    tree = one_period(stocks=[0.12, 0.02, 0.05])
    found = find_arbitrage(tree, ["stocks"], np.full(4, 1.02))
    assert found.trade == pytest.approx({"stocks": 1, "cash": -1})
    assert 'node "root": buying 1 of stocks and selling 1 of cash' in str(found)
    assert (found.least_gain, found.most_gain) == pytest.approx((0, 0.1))
    assert find_arbitrage(tree, ["stocks"], np.full(4, 1.020001)) is None


def test_a_copy_of_an_asset_is_no_arbitrage():
    tree = one_period(a=[0.1, -0.1, 0.03], b=[0.1, -0.1, 0.03], c=[0.0, 0.02, 0.01])
    assert find_arbitrage(tree, ["a", "b", "c"]) is None


def test_one_bad_node_is_found_among_a_hundred_thousand():
    market = po.Market(assets=["a", "b"], volatility=[0.1, 0.2], mean=[0.03, 0.04], correlation=[[1, 0], [0, 1]])
    tree = po.MomentMatching(market=market, branching=[10] * 5).generate()
    assert find_arbitrage(tree, ["a", "b"]) is None
    spoiled = np.where(tree.parent == 7777, tree.series["a"] + 0.01, tree.series["b"])
    assert find_arbitrage(with_series(tree, {"b": spoiled}), ["a", "b"]).nodes.tolist() == [7777]
