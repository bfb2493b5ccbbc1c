import pandas as pd
import pytest

import pensionopt as po
from pensionopt.trees.arrays import with_series


def rates(yields=(0.01, 0.03), inflation=(0.05, 0.0), years=1):
    table = {
        "node": ["now", "down", "up"],
        "parent": [None, "now", "now"],
        "probability": [1, 0.3, 0.7],
        "yield": [0.02, *yields],
        "inflation": [None, *inflation],
    }
    return po.ScenarioTree.from_node_table(pd.DataFrame(table | {"stocks": [None, 0.3, -0.3]}), period_years=years)


def test_payments_are_indexed_by_the_nodes_inflation_and_discounted_at_its_yield():
    tree = po.Liabilities(benefits=[10, 20, 30], bonds={"long": 10, "cash": 1}).add_to(rates())
    assert tree.series["benefit"] == pytest.approx([0, 10.5, 10])
    assert tree.series["liability"] == pytest.approx(
        [10 / 1.02 + 20 / 1.02**2 + 30 / 1.02**3, 1.05 * (20 / 1.01 + 30 / 1.01**2), 20 / 1.03 + 30 / 1.03**2]
    )
    assert tree.series["long"][1:] == pytest.approx([1.02**10 / 1.01**9 - 1, 1.02**10 / 1.03**9 - 1])
    assert tree.series["cash"][1:] == pytest.approx([0.02, 0.02])


def test_indexation_compounds_over_the_length_of_the_period():
    tree = po.Liabilities(benefits=[0, 0, 0, 100]).add_to(rates(years=3))
    assert tree.series["liability"][1:] == pytest.approx([100 * 1.05**3 / 1.01, 100 / 1.03])


def test_expected_inflation_and_partial_indexation():
    tree = po.Liabilities(benefits=[0, 100], indexation=0.5, expected_inflation=0.04).add_to(rates())
    assert tree.series["liability"][:2] == pytest.approx([100, 102.5 * 1.02 / 1.01])


def test_a_bond_of_the_liabilitys_duration_hedges_it_and_the_ratio_says_so():
    tree = po.Liabilities(benefits=[0] * 14 + [100], indexation=0, bonds={"long": 15}).add_to(rates())
    problem = po.ALM(initial_cash=tree.series["liability"][0], shortfall_penalty=1000)
    result = problem.solve(tree, rules={"safe": "funding_ratio >= 100%"})
    assert result.tables["nodes"]["funding_ratio"].tolist() == pytest.approx([1, 1, 1])
    assert result.metrics["hedge_ratio"] == pytest.approx(1)
    assert problem.solve(tree, rules={"half": "long == 40%"}).metrics["hedge_ratio"] == pytest.approx(0.4)


def test_the_schedule_seen_from_a_node_values_that_node():
    liabilities = po.Liabilities(benefits=[10, 20, 30], expected_inflation=0.02)
    tree = liabilities.add_to(rates())
    later = liabilities._seen_from(tree, 1).add_to(with_series(rates(), {"yield": tree.series["yield"][[1, 1, 1]]}))
    assert [later.series[name][0] for name in ("liability", "benefit")] == pytest.approx(
        [tree.series["liability"][1], 10.5]
    )


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"benefits": [10]}, "no payment after year 1"),
        ({"benefits": [1, 2], "bonds": {"stocks": 5}}, "would replace"),
        ({"benefits": [1, -2]}, "negative"),
    ],
)
def test_a_schedule_that_will_not_do(settings, words):
    with pytest.raises(po.InputError, match=words):
        po.Liabilities(**settings).add_to(rates())
