import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pensionopt as po
from pensionopt.trees.returns import gross_returns
from tests.scenarios.test_generators import ASSETS, MARKET


@given(st.integers(0, 10**6), st.lists(st.integers(1, 4), min_size=1, max_size=3), st.integers(64, 150))
def test_a_reduction_has_the_branching_keeps_the_means_and_reports_its_loss(seed, branching, paths):
    fan = po.Lognormal(market=MARKET, paths=paths, periods=len(branching), seed=seed).generate()
    tree, report = po.reduce_fan(fan, branching)
    for stage, branches in enumerate(branching, 1):
        assert set(tree.child_count[tree.at(stage - 1)]) == {branches}
        original, reduced = (gross_returns(t, ASSETS)[t.at(stage)] for t in (fan, tree))
        mass = tree.path_probability[tree.at(stage)]
        assert mass @ reduced == pytest.approx(original.mean(axis=0))
        kept = np.sqrt(mass @ (reduced - mass @ reduced) ** 2) / original.std(axis=0)
        assert report.loc[report["stage"] == stage, "kept"].tolist() == pytest.approx(kept, abs=1e-9)


def test_the_paths_of_a_tree_reduce_to_that_tree():
    tree = po.Lognormal(market=MARKET, branching=[3, 2, 2], seed=4).generate()
    fan = po.ScenarioTree.from_path_table(tree.to_path_table(), returns="log")
    back, report = po.reduce_fan(fan, [3, 2, 2])
    assert np.sort(back.series["stocks"][1:]) == pytest.approx(np.sort(tree.series["stocks"][1:]))
    assert report["kept"].tolist() == pytest.approx([1] * 9)
    assert not back.origin.warnings


def test_a_heavy_loss_is_a_warning_and_a_shape_that_does_not_fit_an_error():
    fan = po.Lognormal(market=MARKET, paths=50, periods=2).generate()
    assert "understates risk" in po.reduce_fan(fan, [2, 2])[0].origin.warnings[0]
    with pytest.raises(po.InputError, match=r"100 leaves.*50 paths"):
        po.reduce_fan(fan, [10, 10])
    with pytest.raises(po.InputError, match="has 2 periods"):
        po.reduce_fan(fan, [5])


def test_unequal_path_probabilities_are_kept():
    table = pd.DataFrame(
        {"scenario": range(4), "period": 1, "probability": [0.1, 0.2, 0.3, 0.4], "stocks": [-0.3, -0.27, 0.2, 0.27]}
    )
    tree, _ = po.reduce_fan(po.ScenarioTree.from_path_table(table), [2])
    assert tree.probability[1:] == pytest.approx([0.3, 0.7])
    assert tree.series["stocks"][1:] == pytest.approx([-0.28, 0.24])
