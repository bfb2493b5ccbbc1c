"""Trees that are drawn from many nodes at once, against those that are drawn from each node by itself."""

import numpy as np
import pytest

import pensionopt as po
from pensionopt.scenarios.benefits import BenefitSchedule
from pensionopt.scenarios.continuation import branched_from
from pensionopt.scenarios.history import History
from pensionopt.trees.forests import forest_of

RISKS = ["stocks", "inflation", "wage", "yield"]
MARKET = po.Market(
    assets=RISKS, mean=[0.06, 0.02, 0.03, 0], volatility=[0.17, 0.01, 0.02, 0.006], correlation=np.eye(4)
)
STOCKS = po.Market(assets=["stocks"], mean=[0.06], volatility=[0.17], correlation=[[1]])
TERMS = {
    "benefits": BenefitSchedule(np.arange(1.0, 31), np.full(30, 5.0)),
    "accrual": BenefitSchedule(np.arange(10.0, 30), np.full(20, 0.3)),
    "indexation": 1,
    "bonds": {"cash": 1, "long": 15},
}
SHAPE = {"branching": [400, 8, 8], "shift": {"liability_growth": 0.01, "yields": 0.004, "means": {"stocks": -0.01}}}


def history():
    random, values = np.random.default_rng(0), np.zeros((60, 2))
    for year in range(1, 60):
        values[year] = [0.01, 0.01] + np.array([0.6, 0.5]) * values[year - 1] + [0.05, 0.005] * random.normal(size=2)
    return History(
        tuple(map(str, range(1960, 2020))),
        dict(zip(["stocks", "inflation"], values.T, strict=True)),
        1,
    )


GENERATORS = {
    "lognormal": lambda: po.Lognormal(market=STOCKS, match_moments=True, by_stage={"liability": [9, 8, 7, 6]}, **SHAPE),
    "moments": lambda: po.MomentMatching(market=MARKET, opening={"yield": 0.02, "wage": 9}, liabilities=TERMS, **SHAPE),
    "hull_white": lambda: po.HullWhite(
        curve={1: 0.015, 25: 0.03},
        market=STOCKS,
        premiums={"stocks": 0.04},
        opening={"wage": 9},
        liabilities=TERMS,
        **SHAPE,
    ),
    "var": lambda: po.VAR(history=history(), branching=SHAPE["branching"]),
}


@pytest.mark.parametrize("name", GENERATORS)
@pytest.mark.parametrize("stage", [1, 2])
def test_each_tree_starts_at_its_node_and_has_the_future_that_is_seen_from_there(name, stage):
    generator = GENERATORS[name]()
    fan = generator.as_fan(30).generate()
    nodes = fan.at(stage).start + np.array([2, 11, 29])
    forest, _ = forest_of([branched_from(generator, fan, nodes, generator.branching[: 3 - stage], 1)], stage)
    for series in {"liability", "benefit", "wage", "yield", "yield_10"} & set(fan.series):
        assert forest.series[series][:3] == pytest.approx(fan.series[series][nodes], rel=1e-9), series
    for root, node in enumerate(nodes):
        alone = generator.continued(fan, node, 2).generate()
        for series, values in alone.series.items():
            mine, theirs = forest.series[series][forest.parent == root], values[alone.at(1)]
            # The moments are matched, so the two differ by far less than a sample's error.
            assert mine.mean() == pytest.approx(theirs.mean(), abs=0.02 * theirs.std() + 1e-9), series
            assert mine.std() == pytest.approx(theirs.std(), rel=0.05, abs=1e-9), series


def test_no_tree_knows_what_its_path_does_next():
    generator = po.Lognormal(market=STOCKS, branching=[2, 2])
    fan = generator.as_fan(2000).generate()
    tree = branched_from(generator, fan, np.arange(1, 2001), [2], 1)
    next_move, foreseen = fan.series["stocks"][fan.leaves], tree.series["stocks"][tree.leaves]
    assert not set(next_move) & set(foreseen) and abs(np.corrcoef(next_move, foreseen[::2])[0, 1]) < 0.07


def test_a_subclass_with_a_state_of_its_own_is_continued_node_by_node():
    class Own(po.Lognormal):
        def opening_at(self, tree, node):
            return {"seed": 1}

    generator = Own(market=STOCKS, branching=[2, 2])
    assert branched_from(generator, generator.as_fan(3).generate(), np.array([1]), [2], 1) is None
