import dataclasses

import numpy as np
import pytest

import pensionopt as po


@pytest.fixture(scope="session")
def economy():
    """A generator of small trees, free of arbitrage, with every series that the model reads."""
    market = po.Market(
        assets=["cash", "bonds", "stocks"],
        mean=[0.01, 0.025, 0.06],
        volatility=[0.004, 0.06, 0.18],
        correlation=np.array([[1, 0, 0], [0, 1, 0.1], [0, 0.1, 1]]),
    )
    known = {"liability": [100, 101, 102], "benefit": 4, "contribution": 3, "wage": 20}
    return po.MomentMatching(market=market, branching=[5, 4], period_years=[0.5, 2], by_stage=known, seed=3)


@pytest.fixture(scope="session")
def drawn(economy):
    """A tree that can be drawn again."""
    return economy.generate()


@pytest.fixture(scope="session")
def tree(drawn):
    """The same nodes with unequal probabilities, so that a mean which forgets them is wrong."""
    weights = np.random.default_rng(0).uniform(0.3, 1, len(drawn))
    families = np.bincount(drawn.parent[1:], weights[1:])
    return dataclasses.replace(drawn, probability=np.append(1, weights[1:] / families[drawn.parent[1:]]))


@pytest.fixture(scope="session")
def fund():
    return po.ALM(initial_holdings={"cash": 10, "bonds": 60, "stocks": 35}, transaction_cost=0.004)
