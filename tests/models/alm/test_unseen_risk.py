"""Figures from scenarios that the optimiser never saw, and the warnings about those that it did."""

import sys

import numpy as np
import pytest
from scipy.stats import norm

import pensionopt as po

MARKET = po.Market(assets=["cash", "stocks"], mean=[0.01, 0.07], volatility=[0, 0.18], correlation=[[1, 0], [0, 1]])
FIRST = "out_of_sample_first_underfunding_probability"


def tree_of(branching, **keys):
    return po.Lognormal(market=MARKET, branching=branching, by_stage={"liability": 100}, seed=3, **keys).generate()


def exact_chance(cash, stocks):
    return norm.cdf((np.log((100 - 1.01 * cash) / stocks / 1.07) + 0.18**2 / 2) / 0.18)


def has(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("keys", "analysis"), [({}, {}), ({"policy": "fixed_mix"}, {}), ({"policy": "fixed_mix"}, {"out_of_sample": 0})]
)
def test_the_first_period_against_the_lognormal_law(keys, analysis):
    fund = po.ALM(initial_holdings={"cash": 45, "stocks": 60}, **keys)
    result = fund.solve(tree_of([8, 6], match_moments=True), rules={"some": "stocks >= 30%"}, analysis=analysis)
    own, todays = exact_chance(*result.decision.values()), exact_chance(45, 60)
    for name, exact in (
        (FIRST, own),
        (FIRST.replace("first", "portfolio_first"), todays),
        (f"{FIRST}_change", own - todays),
    ):
        assert result.metrics[name] == pytest.approx(exact, abs=3 * result.metrics[f"{name}_standard_error"])


def test_a_floor_that_holds_on_the_tree_alone():
    result = po.ALM(initial_cash=105).solve(tree_of([6], match_moments=True), rules={"floor": "funding_ratio >= 100%"})
    assert result.metrics["underfunding_probability"] == 0 and result.metrics[FIRST] > 0.05
    assert f"{result.metrics[FIRST]:.1%} ± " in result.message and " 0.0%" not in result.message
    assert has(result, "The rule floor holds on the tree alone") and has(result, "parks 16.7% of its scenarios")
    assert result.sections()[1][1][0][0].endswith("on fresh paths")


def test_without_fresh_scenarios_every_risk_is_called_optimistic():
    result = po.ALM(initial_cash=105).solve(tree_of([8, 6]).to_networkx())
    assert FIRST not in result.metrics and "which is optimistic, the chance" in result.message
    risks = [name for name, _ in result.sections()[1][1] if "Chance" in name or "deficit" in name]
    assert len(risks) == 3 and all(name.endswith("(optimistic)") for name in risks)


def test_what_never_happened_is_not_called_impossible():
    result = po.ALM(initial_cash=105).solve(tree_of([8]), rules={"safe": "stocks <= 1%"})
    assert result.metrics[FIRST] == 0 and "is under 0.03%" in result.message


@pytest.mark.parametrize(
    ("branching", "keys", "rule", "is_thin"),
    [
        ([10, 20], {}, "cvar(95%) <= 10%", True),
        ([10, 20], {}, "cvar(95%) <= 10% at stage 2", False),
        ([10, 20], {}, "cvar(50%) <= 10%", False),
        ([200], {}, "cvar(95%) <= 10%", False),
        ([8, 8], {"objective": "mean_cvar"}, "cash >= 1%", True),
        ([200, 8], {"objective": "nested_cvar"}, "cash >= 1%", True),
    ],
)
def test_a_thin_tail(branching, keys, rule, is_thin):
    result = po.ALM(initial_cash=105, **keys).solve(tree_of(branching, match_moments=True), rules={"tail": rule})
    assert has(result, "too thin for the tail") == is_thin


def test_weights_have_their_range_and_the_digits_that_it_earns():
    fund, generator = po.ALM(initial_cash=105), tree_of([8, 6], match_moments=True).origin.generator
    result = fund.solve(generator.generate(), analysis={"redraws": 3})
    shares = [
        fund.solve((generator.redrawn(n) if n else generator).generate()).decision["stocks"] / 105 for n in range(4)
    ]
    assert dict(result.sections()[0][1])["stocks"] == f"{shares[0]:.0%} ({min(shares):.0%} to {max(shares):.0%})"
    assert result.metrics["redrawn_weight_range"] == pytest.approx(np.ptp(shares), abs=1e-6)
    assert has(result, "The weights depend on the sample") == (np.ptp(shares) > 0.1)


def test_todays_mix_meets_the_same_paths_when_the_sponsor_pays():
    """With the weights pinned to today's, the proposal is today's mix, path by path."""
    fund = po.ALM(initial_holdings={"cash": 63, "stocks": 42}, objective="cost")
    rules = {"floor": "funding_ratio >= 100%", "mix": "40% <= stocks <= 40%"}
    result = fund.solve(tree_of([8, 6], match_moments=True), rules=rules, analysis={"out_of_sample": 60})
    own, todays = (line for _, line in result.tables["out_of_sample"].iterrows())
    assert todays["policy"] == "Today's mix" and own["ever_underfunded_probability"] > 0.1
    for figure in ("ever_underfunded_probability", "expected_top_ups"):
        assert todays[figure] == pytest.approx(own[figure], rel=1e-5)
    assert "before any top-up" in result.message


def test_the_branching_of_the_trees_along_fresh_paths(monkeypatch):
    from pensionopt.evaluation.rolling import RollingHorizon

    widths, solve = [], RollingHorizon.solve
    monkeypatch.setattr(
        RollingHorizon, "solve", lambda h, p, run: widths.append(p.tree.child_count[0]) or solve(h, p, run)
    )
    tree = tree_of([30, 4, 4], match_moments=True)
    po.ALM(initial_cash=105).solve(tree, analysis={"out_of_sample": 4, "out_of_sample_branching": [5]})
    assert widths == [5, 5]


@pytest.mark.parametrize(("periods", "words"), [([1, 2], "tested only after 1 and 3 years"), ([0.5, 1], None)])
def test_a_chance_of_a_deficit_at_some_time_names_its_dates_if_they_are_far_apart(periods, words):
    fund = po.ALM(initial_holdings={"cash": 45, "stocks": 60}, policy="given", portfolio="current")
    certainty = fund.solve(tree_of([8, 6], period_years=periods)).presentation.certainty
    assert words in certainty if words else "tested only" not in certainty


def test_weights_are_not_called_steady_when_no_other_tree_had_an_answer(monkeypatch):
    def none_solved(generators, _):
        return [po.evaluation.Answer(po.Status.INFEASIBLE)] * len(generators), ""

    monkeypatch.setattr(sys.modules[po.evaluation.redraw.__module__], "_answers", none_solved)
    result = po.ALM(initial_cash=105).solve(tree_of([6], match_moments=True), analysis={"redraws": 2})
    assert "How far the weights depend on the sample was not measured" in result.presentation.certainty


def test_the_assumptions_have_what_moves_the_liability_and_say_what_is_discounted():
    correlation = [[1, 0.1, -0.2], [0.1, 1, 0.3], [-0.2, 0.3, 1]]
    names, mean, volatility = ["stocks", "inflation", "yield"], [0.06, 0.02, 0], [0.2, 0.01, 0.006]
    market = po.Market(assets=names, mean=mean, volatility=volatility, correlation=correlation)
    owed = po.Liabilities(benefits=[10] * 12, bonds={"cash": 1})
    tree = po.MomentMatching(market=market, branching=[8], opening={"yield": 0.02}, liabilities=owed).generate()
    result = po.ALM(initial_cash=120, objective="cost").solve(tree)
    assert result.tables["assumed_drivers"].to_numpy().tolist() == [
        [names[row], mean[row], volatility[row], *correlation[row]] for row in (1, 2)
    ]
    rates = [label.text for label, _ in result.presentation.assumptions if label.text.startswith("Discount")]
    assert rates == ["Discount rate for the sponsor's payments"]


def test_the_assumptions_are_those_of_the_market_and_the_schedule():
    market = po.Market(
        assets=["bonds", "stocks"], mean=[0.02, 0.06], volatility=[0.05, 0.2], correlation=[[1, 0.3], [0.3, 1]]
    )
    promise = po.Liabilities(benefits=[0] * 4 + [50] + [0] * 4 + [60], indexation=0)
    generator = po.MomentMatching(
        market=market, branching=[6, 5], period_years=[1, 3], by_stage={"yield": 0.03}, liabilities=promise
    )
    result = po.ALM(initial_cash=100, transaction_cost=0.003).solve(generator.generate())
    returns, lines = (
        result.tables["assumed_returns"],
        {label.text: words for label, words in result.presentation.assumptions},
    )
    assert returns[["mean", "volatility"]].to_numpy().ravel() == pytest.approx([0.02, 0.05, 0.06, 0.2])
    assert result.tables["assumed_correlations"]["stocks"][0] == pytest.approx(0.3)
    worth = np.array([50 / 1.03**5, 60 / 1.03**10])
    assert (
        lines["Liability today"] == f"{worth.sum():.2f}, with a duration of {worth @ [5, 10] / worth.sum():.1f} years"
    )
    assert (lines["Transaction cost"], lines["Yield curve today"]) == ("0.3%", "3.00% for every maturity")
