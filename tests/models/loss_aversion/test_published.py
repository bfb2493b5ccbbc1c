"""The reference values of the 45-year economy, and the paper's findings, through the bundled examples."""

from functools import cache

import numpy as np
import pytest

import pensionopt as po


@cache
def example(name, *changes):
    return po.run_study(name, {"analysis.fresh_paths": 0, "starts": 1} | dict(changes))


def test_the_best_glide_path_on_100_000_paths():
    result = example("loss_aversion", ("tree.paths", 100_000))
    equity, scores = result.tables["glide_path"]["equity"], result.tables["comparison"].set_index("strategy")
    assert equity[:22].min() > 0.98 > equity[25:].max()
    assert [equity[29:36].mean(), equity[39:44].mean(), equity[44]] == pytest.approx([0.72, 0.62, 0.24], abs=0.04)
    # The standard error is 1.1, and 1.5 for bonds; the reference values are samples of the same size.
    assert scores["objective"][["Best policy", "All equity", "Given portfolio", "All bond"]].tolist() == pytest.approx(
        [-315, -321, -354, -489], abs=4
    )
    ratios = result.tables["funding_ratio"].iloc[-1].drop("year")
    assert ratios.tolist() == pytest.approx([1.40, 0.67, 0.97, 1.27, 1.69, 2.58], rel=0.015)
    assert [result.metrics["mean_surplus"], result.metrics["mean_deficit"]] == pytest.approx([31.0, 2.55], rel=0.03)


def test_following_the_funding_ratio_beats_the_glide_path_on_fresh_paths():
    by_period, by_ratio = (
        example("loss_aversion", ("policy", name), ("analysis.fresh_paths", 20_000)).metrics["fresh_objective"]
        for name in ("glide_path", "funding_ratio")
    )
    assert by_ratio - by_period >= 315.7 - 313.2


def test_the_two_objectives_differ_as_in_table_3():
    utility, shortfall = (example("loss_aversion_objectives", ("objective", name)) for name in ("utility", "shortfall"))
    for result, published in ((utility, [1.38, 0.96, 1.26, 1.66]), (shortfall, [1.34, 0.97, 1.24, 1.60])):
        last = result.tables["funding_ratio"].iloc[-1]
        assert last[["mean", "p25", "p50", "p75"]].tolist() == pytest.approx(published, rel=0.04)
    assert utility.metrics["funding_ratio_p05"] < shortfall.metrics["funding_ratio_p05"]
    for name in ("mean_risky_weight", "funding_ratio_p95", "mean_surplus", "mean_deficit"):
        assert utility.metrics[name] > shortfall.metrics[name]


@pytest.mark.parametrize(
    ("key", "value", "direction"),
    [("loss_aversion_growth", 0.5, -1), ("gain_curvature", 0.88, 1), ("tree.contribution_rate", 0.1, -1)],
)
def test_the_equity_share_moves_as_in_section_6(key, value, direction):
    base, changed = example("loss_aversion_sensitivity"), example("loss_aversion_sensitivity", (key, value))
    assert np.sign(changed.metrics["mean_risky_weight"] - base.metrics["mean_risky_weight"]) == direction
