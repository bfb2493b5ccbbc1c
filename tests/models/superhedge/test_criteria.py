import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import pensionopt as po
from tests.models.superhedge.plans import contributions, factors, paper_plan, plans

BELIEFS = [0.4, 0.3, 0.3]


def best_stock(plan, name, year, fund, earned, now):
    """By a plain search over the criterion as it is defined."""
    (stock, wage), cash, chance = factors(plan), 1 + plan.rate, np.array(plan.beliefs)
    gamma, growth = getattr(plan.utility, name), chance @ wage / cash
    debt = sum(a * growth**n for n, a in enumerate(plan.benefit_factors[year + 1 :])) - contributions(plan)[year + 1]
    base, excess = (cash * (fund - earned) - debt * now * wage)[chance > 0], (stock - cash)[chance > 0]
    chance = chance[chance > 0]

    def loss(money):
        surplus = base + money * excess
        if name == "exponential":
            return np.logaddexp.reduce(np.log(chance) - gamma * surplus)
        if name == "mean_variance":
            return gamma / 2 * chance @ (surplus - chance @ surplus) ** 2 - chance @ surplus
        return -chance @ surplus**gamma / gamma

    if name != "power":
        return minimize_scalar(loss, bracket=(0, now), tol=1e-12).x
    bounds = max(-base[excess > 1e-9] / excess[excess > 1e-9]), min(-base[excess < -1e-9] / excess[excess < -1e-9])
    return minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-10 * now}).x


@given(
    plans(most_years=4, exits=[None]),
    st.sampled_from([BELIEFS, [0.2, 0.1, 0.7], [0.5, 0, 0.5]]),
    st.sampled_from([-3, -0.5, 0.5]),
)
def test_each_holding_maximises_its_criterion(plan, beliefs, power):
    wage = plan.initial_wage
    utility = {"exponential": 2 / wage, "mean_variance": 3 / wage, "power": power}
    plan = plan.replace(beliefs=beliefs, utility=utility, capital=4 * wage, lp_check=False)
    metrics = plan.solve().metrics
    for name in utility:
        best = best_stock(plan, name, 0, (4 + contributions(plan)[0]) * wage, plan.benefit_factors[0] * wage, wage)
        assert metrics[f"shares_{name}"] * plan.initial_price == pytest.approx(best, rel=1e-5, abs=1e-4 * wage)


@pytest.mark.parametrize("medium", [None, 1.02])
@pytest.mark.parametrize(
    ("name", "gamma", "capital"), [("exponential", 0.05, 300), ("mean_variance", 0.03, 300), ("power", -2, 700)]
)
def test_deficits_against_following_every_path(name, gamma, capital, medium):
    plan = paper_plan(
        benefit_factors=[0.05, 0.1, 0.2, 0.2],
        stock_factors={"up": 1.04, "medium": medium, "down": 0.98},
        beliefs=BELIEFS,
        utility={name: gamma},
        capital=capital,
    )
    (stock, wage), paid_in, chances, surpluses = factors(plan), contributions(plan), [], []
    for path in itertools.product(range(3), repeat=3):
        now, fund, earned = 1000, capital + 80, 50
        for year, state in enumerate(path):
            gain = best_stock(plan, name, year, fund, earned, now) * (stock[state] - 1.01)
            now *= wage[state]
            fund = 1.01 * fund + gain + paid_in[year + 1] * now
            earned = 1.01 * earned + plan.benefit_factors[year + 1] * now
        chances.append(np.prod(np.take(BELIEFS, path)))
        surpluses.append(fund - earned)
    result, deficit = plan.solve(), np.maximum(np.negative(surpluses), 0)
    row = result.tables["strategies"].set_index("strategy").loc[name]
    assert result.metrics[f"deficit_probability_{name}"] == pytest.approx(chances @ (deficit > 0))
    assert result.metrics[f"expected_deficit_{name}"] == pytest.approx(chances @ deficit, rel=1e-5)
    assert row["expected_surplus"] == pytest.approx(np.dot(chances, surpluses), rel=1e-5)
    assert (0 < row["deficit_probability"] < 1) == (name != "power") and row["expected_deficit_standard_error"] == 0
    assert "exact" in result.presentation.captions["strategies"]


def test_the_simulation_is_seeded_and_meets_the_exact_figures_within_its_error():
    plan = paper_plan(benefit_factors=[0.1] * 13, beliefs=BELIEFS, utility={"exponential": 0.02}, capital=350)
    simulated = plan.solve()
    sample, exact = (result.tables["strategies"].iloc[1] for result in (simulated, plan.replace(paths=3**12).solve()))
    for figure in ("deficit_probability", "expected_deficit"):
        assert 0 < abs(sample[figure] - exact[figure]) < 3 * sample[f"{figure}_standard_error"] < 0.1 * exact[figure]
    assert "20,000 simulated paths" in simulated.presentation.captions["strategies"]
    assert plan.solve().metrics == simulated.metrics != plan.replace(seed=1).solve().metrics


def test_a_fund_that_could_hedge_is_left_at_risk_by_its_criterion():
    metrics = po.run_study("trinomial_criteria", {"lp_check": False}).metrics
    assert metrics["distance_to_hedging"] < 0 and metrics["deficit_probability_superhedge"] == 0
    assert min(metrics["deficit_probability_exponential"], metrics["deficit_probability_mean_variance"]) > 0.01


def test_a_deficit_that_no_simulated_path_shows_is_not_called_impossible():
    result = po.run_study("trinomial_criteria", {"lp_check": False, "capital": 2500, "paths": 1000})
    assert result.metrics["deficit_probability_exponential"] == 0 and "shares_power" in result.metrics
    assert any("need not be 0, but is below 0.3%" in warning for warning in result.warnings)


def test_the_superhedging_value_does_not_make_the_power_criterion_defined():
    result = paper_plan(beliefs=BELIEFS, utility={"power": 0.5}, paths=100).solve()
    assert (
        not [name for name in result.metrics if "power" in name] and result.metrics["expected_deficit_superhedge"] == 0
    )
    assert any("undefined with a capital of 472.6" in warning for warning in result.warnings)
    assert result.tables["strategies"]["strategy"].tolist() == ["superhedge"]


def test_a_power_criterion_that_becomes_undefined_gets_no_deficit():
    wage = {"up": 1.02, "medium": 1.1, "down": 0.99}
    plan = paper_plan(benefit_factors=[0, 0, 1], contribution_rate=0, wage_factors=wage, capital=1100)
    result = plan.replace(beliefs=[0.5, 0.1, 0.4], utility={"power": 0.5}).solve()
    assert "shares_power" in result.metrics and "deficit_probability_power" not in result.metrics
    assert any("defined today, but with a chance of" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"beliefs": [0.4, 0.3, 0.2]}, "beliefs: they sum to 0.9"),
        ({"beliefs": [0.5, 0.5]}, "beliefs"),
        ({"beliefs": None}, "`utility` needs them"),
        ({"beliefs": [0.5, 0.5, 0]}, "no criterion has a best holding"),
        ({"utility": {"power": 1}}, "utility.power: gamma must be below 1"),
        ({"utility": {"power": 0}}, "utility.power: gamma must be below 1 and not 0"),
        ({"utility": {"exponential": 0}}, "utility.exponential"),
        ({"utility": {"exponentail": 1}}, 'Did you mean "exponential"'),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(po.InputError, match=message):
        paper_plan(**{"beliefs": BELIEFS, "utility": {"exponential": 0.01}} | changes)
