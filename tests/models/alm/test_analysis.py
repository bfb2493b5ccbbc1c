import numpy as np
import pandas as pd
import pytest

import pensionopt as po
from tests.models.alm.test_model import FLOOR, one_period


@pytest.mark.parametrize(
    "settings", [{}, {"objective": "cost", "top_up_penalty": 3}, {"objective": "utility", "risk_aversion": 5}]
)
def test_the_evpi_is_the_mean_gain_over_each_path_solved_alone(tree, fund, settings):
    problem = fund.replace(**settings)
    rules = {"cap": "stocks <= 60%"} | (FLOOR if problem.objective == "cost" else {})
    result = problem.solve(tree, rules=rules, analysis={"evpi": True, "vss": True})
    paths = (path.assign(probability=1) for _, path in tree.to_path_table().groupby("scenario"))
    alone = [
        problem.solve(po.ScenarioTree.from_path_table(path, returns="log"), rules=rules).objective for path in paths
    ]
    assert result.metrics["evpi"] == pytest.approx(abs(np.mean(alone) - result.objective), rel=1e-5)
    assert result.metrics["vss"] > 0


def test_the_vss_by_hand():
    # On mean values everything goes into stocks, for (4 x -20 + 30) / 2. The optimum holds cash, for 0.
    assert po.ALM(initial_cash=100).solve(one_period([-0.2, 0.3]), analysis={"vss": True}).metrics[
        "vss"
    ] == pytest.approx(25)


@pytest.mark.parametrize(
    ("settings", "rules", "words"),
    [
        ({"objective": "mean_cvar"}, {}, "CVaR in the objective"),
        ({}, {"tail": "cvar(90%) <= 30%"}, "the rule tail is measured across paths"),
        ({}, {"floor": "funding_ratio >= 95%"}, "VSS is not defined: after the mean path's decision"),
    ],
)
def test_where_they_are_not_defined_it_says_why(settings, rules, words):
    result = po.ALM(initial_cash=100, **settings).solve(
        one_period([-0.2, 0.3]), rules=rules, analysis={"evpi": True, "vss": True}
    )
    assert "vss" not in result.metrics
    assert any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("objective", ["surplus", "cost"])
def test_a_given_policy_is_worth_what_the_optimum_is_when_held_to_it(tree, fund, objective):
    glide = [{"stocks": 0.5, "bonds": 0.5}, {"stocks": 0.2, "bonds": 0.8}]
    problem, floor = fund.replace(objective=objective), FLOOR if objective == "cost" else {}
    held = {
        f"{asset}{t}": f"{asset} == {share} at stage {t}" for t, mix in enumerate(glide) for asset, share in mix.items()
    }
    result = problem.replace(portfolio=glide).solve(tree, rules=floor, analysis={"policies": {"Today": "current"}})
    assert result.metrics["portfolio_objective"] == pytest.approx(
        problem.solve(tree, rules=held | floor).objective, rel=1e-6
    )
    assert result.metrics["gain_over_portfolio"] > 0
    assert result.tables["policies"]["policy"].tolist() == ["Optimum", "Given policy", "Today"]


def test_a_policy_that_breaks_a_rule_is_marked(tree, fund):
    result = fund.replace(portfolio="current").solve(
        tree, rules={"cap": "stocks <= 20%", "idle": "cash <= 90%", "tail": "cvar(90%) <= 50%"}
    )
    assert result.tables["policies"]["breaks"].tolist() == ["", "cap"]


def test_each_redrawn_tree_can_be_drawn_again_by_its_seed(economy, tree, fund):
    result = fund.solve(tree, analysis={"redraws": 3})
    table = result.tables["redraws"]
    again = [fund.solve(economy.replace(seed=seed).generate()).objective for seed in table["seed"]]
    assert table["objective"].tolist() == pytest.approx(again)
    assert result.metrics["redrawn_objective_std"] == pytest.approx(np.std(again, ddof=1))
    assert table["objective"].nunique() == 4


def test_out_of_sample_a_fund_held_to_one_mix_does_as_that_mix_does(economy, tree, fund):
    problem = fund.replace(portfolio={"stocks": 0.3, "bonds": 0.7})
    result = problem.solve(tree, rules={"s": "stocks == 30%", "b": "bonds == 70%"}, analysis={"out_of_sample": 12})
    rolling, fixed = result.tables["out_of_sample"]["objective"]
    assert rolling == pytest.approx(fixed)
    assert rolling != pytest.approx(result.objective, rel=1e-3)


def test_out_of_sample_the_sponsor_keeps_the_funding_rule_on_every_path(tree, fund):
    result = fund.replace(objective="cost", max_rate_change=0.02).solve(
        tree, rules=FLOOR, analysis={"out_of_sample": 12}
    )
    assert result.tables["out_of_sample_funding"]["p05"].iloc[1:].min() >= 1.04 - 1e-6
    assert result.metrics["out_of_sample_objective"] > 0


@pytest.mark.parametrize("kind", [po.VAR, po.Bootstrap])
def test_a_tree_continued_from_a_node_opens_with_that_nodes_values(kind):
    from tests.scenarios.test_generators import history

    random = np.random.default_rng(2)
    past = history(
        inflation=random.normal(0.02, 0.01, 40),
        wage=random.normal(0.03, 0.01, 40),
        **{"yield": random.normal(0.03, 0.004, 40)},
    )
    liabilities = po.Liabilities(benefits=[5] * 20, bonds={"long": 12}, expected_inflation=0.02)
    generator = kind(
        history=past,
        branching=[6, 6, 6],
        opening={"wage": 20},
        liabilities=liabilities,
        by_stage={"contribution": [1, 2, 3, 4]},
    )
    fan = generator._fresh_fan(8).generate()
    node = fan.at(2).start + 3
    ahead = generator._continued(fan, node, 1).generate()
    names = ["yield", "wage", "liability", "benefit", "contribution"]
    assert [ahead.series[name][0] for name in names] == pytest.approx([fan.series[name][node] for name in names])
    assert ahead.stages == 1


def test_new_scenarios_need_a_generator():
    with pytest.raises(po.InputError, match="has no generator"):
        po.ALM(initial_cash=1).solve(one_period(pd.Series([-0.2, 0.3])), analysis={"redraws": 2})
