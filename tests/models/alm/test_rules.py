import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import pensionopt as po
from tests.models.alm.test_model import one_period

RULES = {
    "weights": ("stocks <= {}", 0.3),
    "floor_on_weights": ("cash >= {} at stage 1", 0.2),
    "turnover": ("turnover <= {}", 0.1),
    "funding_ratio": ("funding_ratio >= {}", 0.95),
    "mean_shortfall": ("mean_shortfall <= {}", 0.01),
    "cvar": ("cvar(80%) <= {}", 0.05),
}


@pytest.fixture
def bold(fund):
    return fund.replace(shortfall_penalty=1.1)


@pytest.mark.parametrize("solver", ["highs", "piqp"])
@pytest.mark.parametrize("name", RULES)
def test_a_shadow_price_is_the_gain_per_point_of_easing(tree, bold, name, solver):
    text, limit = RULES[name]
    row = bold.solve(tree, rules={name: text.format(limit)}, solver=solver).tables["rules"].iloc[0]
    low, high = (bold.solve(tree, rules={name: text.format(limit + step)}).objective for step in (-1e-5, 1e-5))
    assert row["binds"]
    assert row["shadow_price"] == pytest.approx(abs(high - low) / 2e-3, rel=1e-3)


def test_a_rule_that_does_not_bind_shows_its_headroom():
    rules = {
        "half": "stocks == 50%",
        "tail": "cvar(50%) <= 25%",
        "mean": "mean_shortfall <= 9%",
        "floor": "funding_ratio >= 70%",
    }
    table = po.ALM(initial_cash=100).solve(one_period([-0.2, 0.4]), rules=rules).tables["rules"].iloc[1:]
    assert not table["binds"].any()
    assert table["headroom"].tolist() == pytest.approx([0.15, 0.04, 0.2])
    assert table["shadow_price"].tolist() == [0, 0, 0]


def test_a_chance_rule_lets_the_right_scenarios_fail_and_is_priced_by_solving_again():
    tree, problem = one_period([-0.4, -0.2, -0.1, 0.5, 0.7]), po.ALM(initial_cash=110, shortfall_penalty=1)
    result = problem.solve(tree, rules={"chance": "probability(funding_ratio < 100%) <= 39.5%"})
    assert result.decision["stocks"] == pytest.approx(50)  # one scenario may fail; the next is parked on the line
    assert result.metrics["underfunding_probability"] == pytest.approx(0.2)
    row = result.tables["rules"].iloc[0]
    assert (row["binds"], row["shadow_price"], row["gain_if_dropped"]) == (True, pytest.approx(5), pytest.approx(6))
    coarse = problem.solve(tree, rules={"chance": "probability(funding_ratio < 100%) <= 5%"})
    assert any("below every child's probability" in warning for warning in coarse.warnings)


def test_a_conflict_is_irreducible_and_its_easing_is_the_least(tree, fund):
    rules = {"idle": "cash <= 95%", "bold": "stocks >= 60%", "calm": "turnover <= {}", "also_idle": "bonds <= 99%"}

    def solve(limit, names=rules):
        return fund.solve(tree, rules={name: rules[name].format(limit) for name in names})

    result = solve(0.1)
    assert (result.status, result.conflict) == ("infeasible", ["bold", "calm"])
    assert 'stage 0, node "root"' in result.message
    assert [solve(0.1, [name]).status for name in result.conflict] == ["optimal"] * 2
    easing = result.tables["conflict"]["relaxation"].iloc[1]
    assert [solve(0.1 + easing - less).status for less in (0, 2e-5)] == ["optimal", "infeasible"]
    assert "Even without" not in result.message


def test_a_second_conflict_of_the_same_rule_is_named(tree, fund):
    rules = {"cap": "stocks <= 50%", "bold": "stocks >= 60%", "calm": "turnover <= 10%"}
    result = fund.solve(tree, rules=rules)
    assert result.conflict == ["bold", "calm"]
    assert result.message.endswith("Even without calm, the rules cap and bold cannot hold together.")


def test_a_given_policy_is_told_when_it_first_breaks_each_rule(tree, fund):
    rules = {"now": "stocks <= 30%", "later": "bonds <= 50% at stage 1", "kept": "cash >= 1%"}
    warnings = fund.replace(portfolio="current").solve(tree, rules=rules).warnings
    assert any(warning.endswith("it first breaks now today and later in year 0.5.") for warning in warnings)


@pytest.mark.parametrize(
    "settings", [{}, {"objective": "utility", "risk_aversion": 3}, {"objective": "cost", "max_top_up": 0}]
)
@pytest.mark.parametrize("unit", [1e-3, 1, 1e10])
def test_a_conflict_is_the_same_in_any_money_unit(settings, unit):
    rules = {"tail": "cvar(50%) <= 2%", "idle": "cash <= 99%", "bold": "stocks >= 60%"}
    result = po.ALM(initial_cash=unit, **settings).solve(one_period([-0.1, 0.2], unit), rules=rules)
    assert result.conflict == ["tail", "bold"]
    assert result.tables["conflict"]["relaxation"].tolist() == pytest.approx([0.04, 0.4], abs=2e-5)


def test_the_first_node_at_which_a_rule_fails():
    result = po.ALM(initial_cash=100).solve(
        one_period([0.2, -0.1, -0.2], liability=[90, 105, 90]), rules={"floor": "funding_ratio >= 100%"}
    )
    assert 'stage 1, node "1:1"' in result.message
    assert result.tables["conflict"]["relaxation"].tolist() == pytest.approx([5 / 105], abs=1e-5)


def test_a_fund_cannot_escape_its_weight_rules_by_burning_everything():
    problem = po.ALM(initial_holdings={"cash": 100}, transaction_cost=0.01)
    assert problem.solve(one_period([-0.2, 0.4]), rules={"a": "stocks <= 30%", "b": "stocks >= 40%"}).conflict == [
        "a",
        "b",
    ]


def test_the_users_own_constraint_is_a_suspect_too(tree, fund):
    def mine(model):
        model.mine = pyo.Constraint(expr=model.hold["root", "stocks"] >= 60)

    assert fund.solve(tree, rules={"cap": "stocks <= 30%"}, customize=mine).conflict == ["cap", "mine"]


@pytest.mark.parametrize("settings", [{}, {"objective": "utility", "risk_aversion": 2}])
def test_where_no_rule_is_to_blame_the_dry_node_is_named(settings):
    table = {
        "node": ["now", "calm", "storm", "a", "b"],
        "parent": [None, "now", "now", "calm", "storm"],
        "liability": 10,
    }
    table |= {"cash": [np.nan, 0, 0, 0, 0], "stocks": [np.nan, 0.1, -0.1, 0, 0], "benefit": [0, 0, 130, 0, 0]}
    tree = po.ScenarioTree.from_node_table(
        pd.DataFrame(table).pipe(lambda t: pd.concat([t, t.tail(1).assign(node="c")]))
    )
    result = po.ALM(initial_cash=100, **settings).solve(tree, rules={"cap": "stocks <= 50%"})
    assert (result.status, result.conflict) == ("infeasible", [])
    assert 'runs dry at node "storm", stage 1, where it lacks 30.00' in result.message


@pytest.mark.parametrize("policy", ["tree", "fixed_mix"])
def test_a_rule_and_your_own_constraint_of_the_same_name_both_stand_in_a_conflict(tree, fund, policy):
    def at_least(model):
        share = model.hold["root", "stocks"] / 100 if policy == "tree" else model.weight["stocks"]
        model.stocks = pyo.Constraint(expr=share >= 0.5)

    result = fund.replace(policy=policy).solve(tree, rules={"stocks": "stocks <= 20%"}, customize=at_least)
    assert sorted(result.conflict) == ["stocks", "stocks (your Pyomo constraint)"]


def test_a_huge_penalty_on_top_ups_gives_the_plan_that_has_none(drawn):
    problem, rules = po.ALM(initial_cash=103, objective="cost"), {"risk": "probability(funding_ratio < 103%) <= 25%"}
    without = problem.replace(max_top_up=0).solve(drawn, rules=rules).objective
    assert without > 0 and problem.replace(top_up_penalty=1e6).solve(drawn, rules=rules).objective == pytest.approx(
        without
    )
