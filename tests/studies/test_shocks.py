"""Each shock against the same study with the change made by hand."""

import numpy as np
import pytest

import pensionopt as po
from pensionopt.studies.check import check_study
from pensionopt.studies.study import Study
from pensionopt.studies.whatif.runner import shock_settings
from pensionopt.trees.arrays import with_series
from pensionopt.trees.moments import yearly_moments
from pensionopt.trees.returns import gross_returns
from tests.paths import CASES

SMALL_FUND = {"tree.branching": [10, 10], "tree.period_years": 1, "tree.by_stage": {"contribution": 30}, "analysis": {}}
SMALL_CAREER = {"tree.paths": 200, "analysis.fresh_paths": 0}


def shocked(name, settings=None, **shock):
    study = Study.read(CASES / f"{name}.toml" if (CASES / f"{name}.toml").exists() else name).with_settings(
        settings or {}
    )
    return study, study.with_settings(shock_settings(study.load(), shock))


HOLDINGS = {"cash": 6, "bonds": 55, "property": 10, "stocks": 35}


@pytest.mark.parametrize(
    ("name", "settings", "shock", "by_hand"),
    [
        (
            "alm_plain",
            {},
            {"asset_values": {"growth": -0.2, "stocks": -0.4}},
            {"initial_holdings": HOLDINGS | {"property": 8, "stocks": 21}},
        ),
        ("alm_birge_louveaux", {}, {"fund_value": -0.2}, {"initial_cash": 44}),
        ("superhedge_costs", {}, {"yield_shift": 0.001}, {"rate": 0.021}),
        (
            "trinomial_front_loaded",
            {},
            {"volatilities": {"stock": 2}, "means": {"stock": 0.01}},
            {"stock_factors": {"up": 1.08, "down": 0.96}},
        ),
        ("trinomial_front_loaded", {}, {"liability": 1}, {"benefit_factors": [1, 0.6, 0, 0, 0.04]}),
        (
            "funding_base",
            {"paths": 0},
            {"yield_shift": 0.01, "durations": {"liability": 10}},
            {"rate": 0.0365, "drift": [0.125], "initial_liability": 100 * (1.0265 / 1.0365) ** 10},
        ),
        (
            "funding_three_assets",
            {"paths": 0},
            {"volatilities": {"asset_2": 2}},
            {"volatility": [[0.15, 0, 0], [0.12, 0.4, 0], [0.03, 0.02, 0.12]]},
        ),
        (
            "regime_base",
            {"method": "grid", "paths": 0},
            {"means": {"stocks": -0.01}, "liability": 0.1},
            {"drift": [0.03, 0], "annuity_factor": [22, 24.2]},
        ),
        ("loss_aversion", SMALL_CAREER, {"longer_lives": 3}, {"tree.gompertz_mode": 89}),
        ("loss_aversion_utility_glide_path", {}, {"asset_values": {"equity": -0.5}}, {"initial_assets": 70}),
        ("guarantee_price_income", {}, {"longer_lives": 1}, {"survival": [1, 0.97, 0.9]}),
        (
            "guarantee",
            {"method": "direct", "starts": 1},
            {"yield_shift": 0.01},
            {"risk_free_rate": 0.01, "tree.risk_free_rate": 0.01},
        ),
    ],
)
def test_a_shock_is_the_change_made_by_hand(name, settings, shock, by_hand, brief_screening, one_price):
    base, after = shocked(name, settings, **shock)
    objective = after.run().objective
    assert objective == pytest.approx(base.with_settings(by_hand).run().objective, rel=1e-6)
    assert objective != pytest.approx(base.run().objective, rel=1e-6)


@pytest.mark.parametrize("method", ["direct", "split"])
def test_a_fall_hits_a_guarantees_portfolio_in_its_first_period(method):
    base, after = shocked("guarantee_price_terminal", {"method": method}, asset_values={"stocks": -0.4})
    inputs = base.load()
    fallen = with_series(
        inputs.tree, {a: values + np.log(0.8) * (inputs.tree.stage == 1) for a, values in inputs.tree.series.items()}
    )
    found, expected = after.run(), inputs.problem.solve(fallen)
    assert (found.objective, found.metrics["portfolio_cost"]) == pytest.approx(
        (expected.objective, expected.metrics["portfolio_cost"])
    )


def test_a_move_in_yields_reprices_bonds_and_the_schedule():
    base, after = shocked("whatif_shocks", SMALL_FUND, yield_shift=-0.01)
    inputs, by_hand = after.load(), base.with_settings({"tree.opening": {"yield": 0.008}}).load().tree
    assert inputs.problem.initial_holdings["long_bonds"] == pytest.approx(420 * (1.018 / 1.008) ** 18)
    assert inputs.problem.initial_holdings["property"] == 300
    assert inputs.tree.series["liability"][0] == pytest.approx(by_hand.series["liability"][0])
    assert inputs.tree.series["property"][1:] == pytest.approx(base.load().tree.series["property"][1:])


@pytest.mark.parametrize("durations", [{}, {"world_stocks": 2}])
def test_a_premium_over_cash_is_kept_when_yields_move(durations):
    settings = {"tree.curve": "2%", "tree.branching": [20, 12], "tree.period_years": 1, "analysis": {}}
    base, after = shocked("alm_fund", settings, yield_shift=-0.01, durations=durations)
    trees = after.load().tree, base.with_settings({"tree.curve": "1%"}).load().tree
    shifted, redrawn = (yearly_moments(tree, ["cash", "world_stocks", "property"])[0] for tree in trees)
    assert shifted == pytest.approx(redrawn, abs=5e-4)  # the move is added, where the generator compounds it


@pytest.mark.parametrize(
    ("shock", "warned"),
    [
        ({"yield_shift": "-1%"}, True),
        ({"yield_factor": 1.2, "durations": {"property": 1}}, True),
        ({"yield_shift": "-1%", "durations": {"mortgages": 4}}, False),
        ({"yield_shift": "-1%", "asset_values": {"mortgages": "4%"}}, False),
        ({"fund_value": "-10%"}, False),
    ],
)
def test_a_bond_that_a_move_in_yields_passes_over_is_warned_of(shock, warned):
    study = Study.read("whatif_shocks").with_settings(SMALL_FUND | {"whatif.shocks": {"ours": shock}})
    found = [warning for warning in check_study(study)[1] if "move in yields" in warning]
    assert ['of "ours" does not change the value of mortgages.' in warning for warning in found] == [True] * warned


def test_a_fund_of_bonds_alone_has_none_to_pass_over():
    tree = {"generator": "hull_white", "curve": "2%", "branching": [6]}
    tree["liabilities"] = {"benefits": [10] * 12, "bonds": {"cash": 1, "bonds": 8}}
    whatif = {"shocks": {"low": {"yield_shift": "-1%"}}}
    study = Study.read(
        {"model": "alm", "tree": tree, "parameters": {"initial_holdings": {"cash": 120}}, "whatif": whatif}
    )
    lines, warnings = check_study(study)
    assert lines[-1] == "What-if runs: 2." and not any("move in yields" in warning for warning in warnings)


def test_check_refuses_a_shock_to_an_unknown_asset(cli):
    run = cli("check", "whatif_shocks", "--set", 'whatif.shocks.slip={ asset_values = { propety = "-5%" } }')
    assert run.exit_code == 2 and 'Did you mean "property"?' in run.stderr


def test_without_a_schedule_durations_do_the_repricing():
    base, after = shocked("alm_plain", yield_shift=0.01, durations={"liability": 15, "bonds": 7})
    old, new = base.load(), after.load()
    assert new.problem.initial_holdings["bonds"] == pytest.approx(55 / 1.01**7)
    assert new.tree.series["liability"] == pytest.approx(old.tree.series["liability"] * 1.01 ** (old.tree.stage - 15.0))
    assert new.tree.series["bonds"][1:] == pytest.approx(old.tree.series["bonds"][1:] + 0.01)


def test_changed_means_and_volatilities_keep_the_random_numbers():
    base, after = shocked("whatif_shocks", SMALL_FUND, means={"equities": -0.02}, volatilities={"property": 1.5})
    old, new = (
        gross_returns(study.load().tree, ["swiss_stocks", "property", "mortgages"])[1:].reshape(-1, 10, 3)
        for study in (base, after)
    )
    assert new[..., 0] == pytest.approx(old[..., 0] - 0.02)
    assert new[..., 1].mean(axis=1) == pytest.approx(old[..., 1].mean(axis=1))
    assert np.log(new[..., 1]).std(axis=1) == pytest.approx(1.5 * np.log(old[..., 1]).std(axis=1))
    assert (new[..., 2] == old[..., 2]).all()


def test_with_longer_lives_a_schedule_is_paid_for_more_years():
    schedule = po.Liabilities(benefits=[5, 9, 6, 2]).benefits._with_longer_lives(2)
    assert schedule.payments.tolist() == [5, 9, 9, 9, 6, 2]
    base, after = shocked("whatif_shocks", SMALL_FUND, longer_lives=2)
    assert 1.02 < after.load().tree.series["liability"][0] / base.load().tree.series["liability"][0] < 1.1


@pytest.mark.parametrize(
    ("name", "shock", "words"),
    [
        ("alm_plain", {"longer_lives": 2}, "cannot take longer_lives.*liability = "),
        ("alm_plain", {"yield_shift": 0.01}, "Give durations"),
        ("alm_plain", {"yield_factor": 1.4}, "needs today's yield"),
        ("alm_plain", {"asset_values": {"stoks": -0.1}}, 'Did you mean "stocks"'),
        ("alm_birge_louveaux", {"asset_values": {"stocks": -0.1}}, "holds nothing yet"),
        ("guarantee_direct", {"asset_values": {"stocks": -0.1}}, "depends on what it holds"),
        ("guarantee_direct", {"liability": 0.1}, "cannot take liability"),
        ("superhedge_costs", {"asset_values": {"stocks": -0.1}}, "cannot take asset_values"),
        ("smps", {"fund_value": -0.1}, "cannot take fund_value"),
    ],
)
def test_a_shock_that_a_study_cannot_take_is_refused(name, shock, words):
    with pytest.raises(po.InputError, match=words):
        shocked(name, **shock)
