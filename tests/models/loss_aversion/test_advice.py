"""What a result claims for its policy, and the rivals that the policy must beat to be called the best."""

import numpy as np
import pytest

import pensionopt as po
from pensionopt.modelling.run import NoAnswer
from pensionopt.models.loss_aversion import rivals
from pensionopt.results import Result, Status
from tests.models.loss_aversion.reference import random_tree

CAREER = {"age": 57, "contribution_rate": 0.2}
FRESH = {"fresh_paths": 4000}
MARKET = po.Market(assets=["equity", "bond"], mean=[0.05, 0.03], volatility=[0.2, 0.06], correlation=np.eye(2))


def rows(result):
    return result.tables["comparison"].set_index("strategy")


@pytest.mark.parametrize(
    ("policy", "shape"),
    [("tree", {"branching": [3, 3]}), ("glide_path", {"paths": 4}), ("funding_ratio", {"paths": 4})],
)
def test_a_policy_that_loses_on_fresh_paths_is_not_called_the_best(policy, shape, brief_screening):
    result = po.LossAversion(policy=policy, starts=1).solve(
        po.CareerEconomy(**shape, **CAREER).generate(), analysis=FRESH
    )
    assert "best policy" not in result.message.lower() and "loses on fresh paths" in result.message
    assert f'"{rows(result)["fresh_objective"].idxmax()}", which holds' in result.message
    assert "loses" in result.presentation.label("decision").text


def test_the_winners_mix_today_is_the_one_that_a_search_over_mixes_finds():
    """The best mix lies far from the corners and from equal weights, so only a fitted rival is near it."""
    economy = po.Lognormal(market=MARKET, paths=3, periods=1, by_stage={"liability": 100}, seed=4)
    result = po.LossAversion(initial_assets=105, objective="shortfall").solve(economy.generate())
    large, shares = economy.replace(paths=100_000).generate(), np.linspace(0, 1, 101)
    equity, bond = (large.series[asset][1:] for asset in MARKET.assets)
    best = min(shares, key=lambda x: np.maximum(100 - 105 * np.exp(x * equity + (1 - x) * bond), 0).mean())
    assert 0.05 < best < 0.3
    named = result.message.split('"Fitted fixed mix", which holds ')[1].split("% bond")[0]
    assert 1 - float(named) / 100 == pytest.approx(best, abs=0.03)


def test_only_a_rival_that_meets_the_rules_can_win(brief_screening):
    rules = {"early": "equity <= 10% at stages 0..3", "late": "equity >= 20% at stage 7"}
    problem, tree = po.LossAversion(portfolio={"equity": 1}, starts=1), po.CareerEconomy(paths=3, **CAREER).generate()
    result = problem.solve(tree, rules=rules, analysis=FRESH)
    assert rows(result).query("meets_rules").index.tolist() == ["Best policy", "Fitted glide path"]
    given = rows(result).loc["Given portfolio (breaks a rule)"]
    assert given["lead"] < -2 * given["lead_standard_error"] and "Given" not in result.message
    (warning,) = (warning for warning in result.warnings if "breaks" in warning)
    assert 'early = "equity <= 10% at stages 0..3" by 90.0%' in warning and "late" not in warning


@pytest.mark.parametrize("tree", [random_tree(0, (3, 2)), po.CareerEconomy(branching=[3, 3], **CAREER).generate()])
def test_without_fresh_paths_the_claim_is_for_the_tree_alone(tree, brief_screening):
    message = po.LossAversion(initial_assets=1, starts=1).solve(tree, analysis={"fresh_paths": 0}).message
    assert "best on this tree only" in message and "optimistic" in message


def test_fresh_paths_that_cannot_be_drawn_do_not_cost_the_optimum(brief_screening):
    tree = po.CareerEconomy(paths=5, wage_volatility=0.35, **CAREER).generate()  # a large sample has a wage below 0
    result, alone = (po.LossAversion(starts=1).solve(tree, analysis={"fresh_paths": paths}) for paths in (4000, 0))
    assert (result.objective, result.message) == (alone.objective, alone.message)
    assert any("fresh paths could not be finished" in warning and "wage" in warning for warning in result.warnings)


def test_a_rival_that_cannot_be_fitted_leaves_the_fresh_paths(monkeypatch):
    def out_of_time(*_, **__):
        raise NoAnswer(Result(Status.LIMIT, "Time is up."))

    monkeypatch.setattr(rivals, "best_weights", out_of_time)
    result = po.LossAversion(starts=1).solve(po.CareerEconomy(paths=3000, **CAREER).generate(), analysis=FRESH)
    assert "fresh_objective" in result.metrics and "best on this tree only" in result.message
    assert any("Time is up." in warning for warning in result.warnings)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_tree_examples_advice_holds_on_fresh_paths(seed):
    result = po.run_study("loss_aversion_tree", {"tree.seed": seed})
    others = rows(result).iloc[1:]
    assert (others["lead"] > 2 * others["lead_standard_error"]).all()
    assert "best policy" in result.message and not result.warnings
