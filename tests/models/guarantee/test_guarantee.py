import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.stats import norm

import pensionopt as po
from pensionopt.models.guarantee import search
from pensionopt.models.guarantee.cost import Cost
from pensionopt.models.guarantee.terms import Schedule
from pensionopt.readers.life import LifeTable
from pensionopt.scenarios.history import History
from pensionopt.trees.arrays import with_series
from tests.paths import CASES, ROOT

MARKET = po.read_market(ROOT / "data" / "guarantee_market.csv")
PATHS = po.read_tree(CASES / "guarantee_paths.csv", returns="log")
PROBLEM = po.Guarantee(guaranteed_rate=0.015, participation=0.85, liability_share=0.95, risk_free_rate=0.02)
STATE_FUNDS = {name: 0.12 if name.startswith("STOCKS") else 0.35 / 6 for name in MARKET.assets} | {"BONDS-1-3": 0.05}


@pytest.fixture(scope="module")
def papers_tree():
    tree = po.Lognormal(
        market=MARKET, measure="risk_neutral", paths=100_000, periods=30, seed=7, antithetic=True
    ).generate()
    return with_series(tree, generator=None)


@pytest.mark.parametrize(
    ("rate", "share", "least", "given"), [(0.03, 1, 1.485, 3.3), (0.03, 0.7, 0.740, 2.06), (0, 1, 0.229, None)]
)
def test_reference_values(papers_tree, rate, share, least, given, request):
    if least != 1.485:  # the second price is half of the work, and one case shows that it copes with this size
        request.getfixturevalue("one_price")
    problem = po.Guarantee(
        guaranteed_rate=rate, participation=0.9, liability_share=share, portfolio=STATE_FUNDS, starts=1
    )
    result = problem.solve(papers_tree)
    assert result.objective == pytest.approx(least, abs=0.005)
    assert not [warning for warning in result.warnings if "depends on the mixing" not in warning]
    if given:
        assert result.metrics["portfolio_cost"] == pytest.approx(given, rel=0.01)
    if least == 1.485:
        assert (result.decision["BONDS-1-3"], result.decision["CORP-FIN"]) == pytest.approx((0.91, 0.09), abs=0.01)


def test_a_one_asset_terminal_guarantee_is_a_black_scholes_put():
    rate, volatility, years, strike = 0.03, 0.2, 5, np.exp(0.01 * 5)
    d1 = (np.log(1 / strike) + (rate + volatility**2 / 2) * years) / (volatility * np.sqrt(years))
    put = strike * np.exp(-rate * years) * norm.cdf(volatility * np.sqrt(years) - d1) - norm.cdf(-d1)
    market = po.Market(assets=["stocks"], volatility=[volatility])
    tree = po.Lognormal(
        market=market, measure="risk_neutral", risk_free_rate=rate, paths=100_000, periods=2, period_years=2.5
    )
    result = po.Guarantee(guarantee="terminal", guaranteed_rate=0.01, risk_free_rate=rate).solve(tree.generate())
    assert result.metrics["standard_error"] < 0.01 * put
    assert abs(result.objective - put) < 3 * result.metrics["standard_error"]
    assert abs(result.metrics["fresh_cost"] - put) < 3 * result.metrics["fresh_cost_standard_error"]
    assert result.metrics["fresh_cost"] != result.objective


@pytest.mark.parametrize(
    "shape", [{"paths": 100, "periods": 2}, {"paths": 100, "periods": 2, "antithetic": True}, {"branching": [30, 8]}]
)
def test_the_standard_error_is_the_spread_between_samples(shape, one_price):
    market = po.Market(assets=["stocks"], volatility=[0.2])
    trees = (po.Lognormal(market=market, measure="risk_neutral", seed=seed, **shape).generate() for seed in range(120))
    results = [po.Guarantee(guarantee="terminal").solve(tree) for tree in trees]
    claimed = np.mean([result.metrics["standard_error"] for result in results])
    assert claimed == pytest.approx(np.std([result.objective for result in results]), rel=0.2)


@pytest.mark.parametrize("from_file", [False, True])
def test_scenarios_that_are_not_risk_neutral_get_a_warning(from_file):
    tree = po.Lognormal(market=MARKET, measure="risk_neutral", risk_free_rate=0.02, paths=300, periods=10).generate()
    tree = with_series(tree, generator=None) if from_file else tree
    warned = [
        any("not risk-neutral" in w for w in po.Guarantee(risk_free_rate=r).solve(tree).warnings) for r in (0.02, 0.015)
    ]
    assert warned == [False, True]


@pytest.mark.parametrize("method", ["direct", "split"])
@pytest.mark.parametrize("screened", [False, True])
def test_two_minima_are_found_and_reported(method, screened, monkeypatch):
    monkeypatch.setattr(search, "_SCREEN_FROM_VALUES", 0 if screened else 10**9)
    tree = po.read_tree(CASES / "guarantee_two_minima.csv", returns="log")
    problem = po.Guarantee(guaranteed_rate=0.15, participation=0.1, method=method)
    result = problem.solve(tree)
    assert result.objective == pytest.approx(0.1525148486, abs=1e-7)
    assert any("starts disagree" in warning for warning in result.warnings)
    assert problem.replace(starts=1, method="direct").solve(tree).objective > result.objective + 1e-3


@pytest.mark.parametrize("seed", range(12))
def test_the_search_is_no_worse_than_an_exhaustive_one(seed, one_price):
    random = np.random.default_rng(seed)
    market = po.Market(assets=list("abc"), volatility=random.uniform(0.1, 0.5, 3), correlation=np.eye(3))
    tree = po.Lognormal(
        market=market, measure="risk_neutral", paths=int(random.integers(2, 7)), periods=2, seed=seed
    ).generate()
    problem = po.Guarantee(guaranteed_rate=random.uniform(0, 0.2), participation=random.uniform(0, 1))
    cost = Cost(Schedule.of(problem, tree, list("abc")), tree, list("abc"))
    grid = (np.array([[a, b, 50 - a - b]]) / 50 for a, b in itertools.product(range(51), repeat=2) if a + b <= 50)
    assert problem.solve(tree).objective <= min(map(cost.value, grid)) + 1e-9


@pytest.fixture(scope="module")
def cost_of_one_unit():
    return PROBLEM.replace(contributions=[0.1]).solve(PATHS).objective


@pytest.mark.parametrize("method", ["direct", "split"])
@pytest.mark.parametrize("unit", [1e-6, 1e10])
def test_the_money_unit_does_not_matter(method, unit, cost_of_one_unit):
    result = PROBLEM.replace(initial_assets=unit, contributions=[0.1 * unit], method=method).solve(PATHS)
    assert result.objective / unit == pytest.approx(cost_of_one_unit, rel=1e-5)


@pytest.mark.parametrize("method", ["direct", "split"])
def test_a_rules_shadow_price_is_what_easing_it_gains(method, one_price):
    table = (
        PROBLEM.replace(method=method)
        .solve(PATHS, rules={"cap": "bills <= 40%", "idle": "stocks <= 90%"})
        .tables["rules"]
    )
    tight, loose = (PROBLEM.solve(PATHS, rules={"cap": f"bills <= {cap}%"}).objective for cap in (39.99, 40.01))
    assert table["binds"].tolist() == [True, False]
    assert table["shadow_price"].tolist() == pytest.approx([(tight - loose) / 0.02, 0], rel=0.01)


def test_rules_in_conflict_are_named():
    result = PROBLEM.solve(PATHS, rules={"a": "bills >= 60%", "idle": "bonds <= 90%", "b": "stocks >= 55%"})
    assert (result.status, result.objective, result.decision, result.conflict) == ("infeasible", None, {}, ["a", "b"])
    assert result.tables["conflict"]["relaxation"].tolist() == pytest.approx([0.15, 0.15])


def test_weights_by_period_do_better_and_obey_rules_by_stage(one_price):
    result = PROBLEM.replace(weights="by_period").solve(PATHS, rules={"early": "stocks >= 30% at stage 0"})
    assert result.tables["weights_by_period"]["stocks"].round(6).tolist()[0] == 0.3
    assert result.tables["weights_by_period"]["stocks"].iloc[1:].max() < 0.3
    assert PROBLEM.replace(weights="by_period").solve(PATHS).objective < PROBLEM.solve(PATHS).objective


def test_many_weights_by_period_reach_the_full_models_optimum(one_price):
    tree = po.Lognormal(market=MARKET, measure="risk_neutral", paths=150, periods=10).generate()
    problem = po.Guarantee(guaranteed_rate=0.01, participation=0.9, weights="by_period")
    full = problem.replace(method="split", starts=1).solve(tree)
    assert problem.solve(tree).objective == pytest.approx(full.objective, rel=1e-5)
    short = tree.origin.generator.replace(paths=20, periods=6).generate()
    apart = {"early": "STOCKS-NA >= 20% at stage 0", "late": "STOCKS-NA <= 5% at stage 5"}
    assert problem.solve(short, rules=apart).decision["STOCKS-NA"] >= 0.2 - 1e-9


def test_customize_gets_the_full_model_only_when_it_needs_it():
    def cap(model):
        model.cap = pyo.Constraint(expr=model.weight["bills"] <= 0.4)

    def cap_and_tail(model):
        cap(model)
        model.tail = pyo.Constraint(model.leaf, rule=lambda m, leaf: m.H_plus[leaf] <= 5)

    direct, full = (PROBLEM.solve(PATHS, customize=change) for change in (cap, cap_and_tail))
    assert (direct.solver.name, full.solver.name) == ("scipy", "ipopt")
    assert [direct.objective, full.objective] == pytest.approx([0.02707334115] * 2, abs=5e-7)
    with pytest.raises(po.InputError, match=r"model\.leaf"):
        PROBLEM.replace(method="direct").solve(PATHS, customize=cap_and_tail)


def test_a_weight_that_the_user_fixes_stays_fixed():
    result = PROBLEM.solve(PATHS, customize=lambda model: model.weight["bills"].fix(0.4))
    assert result.objective == pytest.approx(0.02707334115, abs=5e-7)


def test_the_built_model_solves_on_its_own():
    model = PROBLEM.build(PATHS)
    assert po.solve(model, solver="ipopt").objective == pytest.approx(0.01453714439, abs=3e-7)
    assert model.eps_plus["1:1"].value >= 0
    assert model.weight["bills"].value == pytest.approx(0.7468, abs=0.01)


def test_a_life_table_gives_both_survival_curves():
    income = PROBLEM.replace(
        guarantee="income", retirement_period=5, annuity_factor=2.6, minimum_income=0.42, survival=[0.9, 0.81, 0.729]
    )
    listed = income.replace(member_survival=[0.9**t for t in range(1, 6)])
    tabled = income.replace(survival=None, life_table=LifeTable(50, np.full(60, 0.1)), age=60)
    assert tabled.solve(PATHS).objective == pytest.approx(listed.solve(PATHS).objective)


def test_the_cost_splits_into_parts_that_add_up_to_the_cost_without_equity():
    result = PROBLEM.solve(PATHS, analysis={"sponsor_share": 0.25})
    alone = PROBLEM.replace(initial_assets=0.95, liability_share=1, portfolio=result.decision).solve(PATHS)
    assert result.tables["cost_split"]["bears"].sum() == pytest.approx(alone.metrics["portfolio_cost"])
    assert result.metrics["sponsor_cost"] == pytest.approx(0.25 * result.objective)


def test_the_equity_and_the_participation_found_do_meet_the_target(one_price):
    found = PROBLEM.replace(starts=1).solve(PATHS, analysis={"target_cost": 0.008}).metrics
    for change in (
        {"liability_share": 1 - found["equity_for_target"]},
        {"participation": found["participation_for_target"]},
    ):
        assert PROBLEM.replace(**change).solve(PATHS).objective == pytest.approx(0.008, rel=1e-4)
    assert any(
        "No participation" in w
        for w in PROBLEM.replace(guaranteed_rate=0.05, starts=1).solve(PATHS, analysis={"target_cost": 0.001}).warnings
    )


def test_a_history_is_replayed_over_its_latest_periods():
    returns = np.array([9.0, 0.1, -0.1, *[0.0] * 6])
    history = History(tuple(map(str, range(2000, 2009))), dict.fromkeys(["bills", "bonds", "stocks"], returns))
    table = PROBLEM.solve(PATHS, analysis={"history": history}).tables["history"]
    assert table["assets"].iloc[-1] == pytest.approx(0.99)
    assert table["liability"].iloc[-1] == pytest.approx(0.95 * 1.1**0.85 * np.exp(7 * 0.015))
    assert table["date"].iloc[-1] == "2008"


INCOME = {"guarantee": "income", "retirement_period": 5, "annuity_factor": 2.6, "survival": [0.9, 0.8, 0.7]}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"participation": 85}, "participation: it must be less than or equal to 1"),
        ({"liability_share": 0}, "liability_share"),
        ({"guaranteed_rate": 3}, 'guaranteed_rate: .* write "3%"'),
        ({"guaranteed_rate": float("nan")}, "guaranteed_rate"),
        ({"participation": True}, "participation: give a number"),
        ({"guarantee": "anual"}, 'guarantee: .* Did you mean "annual"'),
        ({"portfolio": {"bills": 0.5}}, "portfolio: the weights sum to 0.5"),
        ({"portfolio": {"bills": 1.5, "bonds": -0.5}}, "portfolio: .* negative"),
        ({"portfolio": {"bils": 1}}, 'portfolio: .* Did you mean "bills"'),
        ({"guarantee": "benchmark"}, "benchmark: .* needs it"),
        ({"benchmark": {"bills": 1}}, "benchmark: only"),
        ({"contributions": [0.1] * 9}, "contributions: it has 9 entries"),
        ({"contributions": 0.1}, "contributions: .* a list"),
        ({"member_survival": [0.9]}, "member_survival: it has 1 entries. Give 8"),
        ({"guarantee": "money_safe", "real": True}, 'no series "inflation"'),
        (INCOME | {"survival": [0.9]}, "survival: it has 1 entries. Give 3"),
        (INCOME | {"survival": [0.7, 0.8, 0.9]}, "survival: it rises"),
        (INCOME | {"retirement_period": 8}, "retirement_period"),
        (INCOME | {"contributions": [0.1] * 6}, "none may follow retirement"),
        (INCOME | {"method": "split"}, "method: .* foresight"),
    ],
)
def test_bad_parameters_are_named(changes, words):
    with pytest.raises(po.InputError, match=words):
        PROBLEM.replace(**changes).solve(PATHS)


def test_a_rule_on_anything_but_weights_is_refused():
    with pytest.raises(po.InputError, match="only on weights"):
        PROBLEM.solve(PATHS, rules={"calm": "turnover <= 10%"})
