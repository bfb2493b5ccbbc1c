import itertools

import highspy
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

import pensionopt as po
from pensionopt.models.superhedge.trinomial.lattice import lattice
from pensionopt.models.superhedge.trinomial.terms import ClaimSchedule
from tests.models.superhedge.plans import (
    EXITS,
    contributions,
    factors,
    full_tree,
    leavers_benefit,
    paper_plan,
    plans,
)

CALIBRATION = {
    "replacement_rate": 0.1,
    "years": 20,
    "pension_years": 21,
    "wage_growth": 0.02,
    "first_year": 11,
    "factor_growth": 0.1,
}


def warns(result, text):
    return any(text in warning for warning in result.warnings)


def test_the_papers_plan():
    result = paper_plan(lp_check=None, capital=400).solve()
    assert (result.objective, result.decision["shares"]) == pytest.approx((472.56, 27.77), abs=0.005)
    assert result.metrics["lp_value"] == pytest.approx(result.objective, rel=1e-10)
    assert result.metrics["closed_form_value"] == pytest.approx(result.objective, rel=1e-12)
    assert result.metrics["distance_to_hedging"] == pytest.approx(72.56, abs=0.005)
    assert "72.56 short" in result.message
    assert result.solver.name == "highs" and not result.warnings and "shares_least" not in result.metrics


def test_the_lattice_recombines():
    graph = lattice(ClaimSchedule.of(paper_plan()))
    assert len(graph) == 1771 and nx.is_directed_acyclic_graph(graph)
    assert graph.nodes[2, 1, 1] == pytest.approx(
        {"year": 4, "price": 10 * 1.04**2 * 1.01 * 0.98, "wage": 1000 * 1.02**2 * 0.99}
    )


def test_calibration_from_a_replacement_rate():
    result = po.run_study("trinomial", {"lp_check": False})
    benefit, years = result.tables["hedge"]["benefit_factor"].to_numpy(), np.arange(21)
    assert result.objective == pytest.approx(481.96, abs=0.005)
    assert benefit[[10, 11, 12, 20]] == pytest.approx([0, 0.136, 0.150, 0.322], abs=7e-4)
    assert benefit @ (1.01 ** (20 - years) * 1000 * 1.02**years) == pytest.approx(3120, abs=0.5)


@settings(max_examples=40)
@given(plans(most_years=4))
def test_closed_form_recursion_lattice_and_full_tree_agree(plan):
    result, tree = plan.solve(), po.Superhedge(rate=plan.rate, assets=["stock"]).solve(full_tree(plan))
    value = pytest.approx(result.objective, abs=1e-8 * plan.initial_wage)
    assert tree.objective == value and result.metrics["lp_value"] == value
    assert tree.metrics["subhedge_value"] == pytest.approx(
        result.metrics["subhedge_value"], abs=1e-8 * plan.initial_wage
    )
    if not warns(result, "closed form does not hold"):
        assert result.metrics["closed_form_value"] == value
    least, most = (result.metrics.get(f"shares_{end}", result.decision["shares"]) for end in ("least", "most"))
    slack = 1e-6 * plan.initial_wage / plan.initial_price
    assert least - slack <= tree.decision["stock"] / plan.initial_price <= most + slack


@given(plans(most_years=14))
def test_the_lattice_agrees_on_longer_plans(plan):
    result = plan.solve()
    assert result.metrics["lp_value"] == pytest.approx(result.objective, abs=1e-8 * plan.initial_wage)


@settings(max_examples=60)
@given(plans(most_years=12, exits=[None], on_rate=True))
def test_the_closed_form_is_reported_exactly_when_its_conditions_hold(plan):
    result, cash = plan.replace(lp_check=False).solve(), 1 + plan.rate
    (up, _, down), (good, medium, bad) = factors(plan)
    gain, loss = up - cash, cash - down
    hedgeable = (loss * good + gain * bad) / (gain + loss)
    net, growth = np.subtract(plan.benefit_factors, contributions(plan)), max(hedgeable, medium) / cash
    sums = np.array([net[t:] @ growth ** np.arange(len(net) - t) for t in range(len(net))])
    if sums[1:].min() < -1e-12:
        assert "closed_form_value" not in result.metrics and warns(result, "contributions to come")
        return
    assert [result.metrics["closed_form_value"], result.objective] == pytest.approx([plan.initial_wage * sums[0]] * 2)
    ends = (
        [(good - bad) / (gain + loss)] * 2 if hedgeable >= medium else [(good - medium) / gain, (medium - bad) / loss]
    )
    hedge = result.tables["hedge"][:-1]
    assert hedge["least_stock_per_wage"].to_numpy() == pytest.approx(ends[0] * sums[1:], abs=1e-10)
    assert hedge["most_stock_per_wage"].to_numpy() == pytest.approx(ends[1] * sums[1:], abs=1e-10)


@settings(max_examples=40)
@given(plans(most_years=5, exits=[None, EXITS[0], EXITS[2]]))
def test_the_hedge_never_ends_short_and_has_nothing_to_spare(plan):
    result, (stock, wage), cash = plan.replace(lp_check=False).solve(), factors(plan), 1 + plan.rate
    per_wage, paid_in, surpluses = result.tables["hedge"]["stock_per_wage"].tolist(), contributions(plan), []
    assert result.decision["shares"] * plan.initial_price == pytest.approx(per_wage[0] * plan.initial_wage)
    for path in itertools.product(range(3), repeat=len(paid_in) - 1):
        now = plan.initial_wage
        fund, earned = result.objective + paid_in[0] * now, plan.benefit_factors[0] * now
        for year, state in enumerate(path):
            fund, earned = cash * fund + per_wage[year] * now * (stock[state] - cash), cash * earned
            if plan.exit:
                surpluses.append(fund - earned - leavers_benefit(plan, year) * now)
            now *= wage[state]
            fund, earned = fund + paid_in[year + 1] * now, earned + plan.benefit_factors[year + 1] * now
        surpluses.append(fund - earned)
    assert min(surpluses) == pytest.approx(0, abs=1e-11 * plan.initial_wage)


@pytest.mark.parametrize(("medium", "nearest_zero"), [(1.01, "shares_least"), (1.03, None)])
def test_a_hedge_that_is_not_unique(medium, nearest_zero):
    result = paper_plan(wage_factors={"up": 1.02, "medium": medium, "down": 0.99}).solve()
    assert result.metrics["shares_least"] / result.metrics["shares_most"] == pytest.approx(
        (1.02 - medium) / (medium - 0.99)
    )
    assert result.decision["shares"] == result.metrics.get(nearest_zero, 0)


def test_the_lattice_is_accurate_at_sixty_years():
    calibration = CALIBRATION | {"years": 60, "replacement_rate": 0.6}
    plan = paper_plan(benefit_factors=None, calibration=calibration, stock_factors={"up": 1.3, "down": 0.8})
    metrics = plan.replace(lp_check=None).solve().metrics
    assert metrics["lp_value"] == pytest.approx(metrics["closed_form_value"], rel=1e-10)


def test_a_long_plan_is_left_to_the_recursion():
    plan = paper_plan(benefit_factors=[0.1] * 501, lp_check=None)
    result = plan.solve(solver="highs")
    assert result.objective == pytest.approx(result.metrics["closed_form_value"], rel=1e-10)
    assert result.solver.name == "recursion" and warns(result, "lp_check = true") and warns(result, "is not used")
    with pytest.raises(po.InputError, match="21,084,251 nodes"):
        plan.replace(lp_check=True).solve()
    with pytest.raises(po.InputError, match="lp_check = true"):
        plan.solve(customize=lambda model: None)


def test_the_exit_benefit_moves_the_papers_plan():
    values = [paper_plan(exit={"benefit": name}).solve().objective for name in ("accrued", "frozen")]
    assert values == pytest.approx([474, 1764], abs=0.5)


def test_the_exit_example_in_its_four_readings():
    values = {}
    for reading in EXITS:
        settings = {f"parameters.exit.{key}": value for key, value in reading.items()}
        result = po.run_study("trinomial_exit", settings | {"lp_check": False})
        assert result.metrics["exit_cost"] == pytest.approx(result.objective - 481.9648, abs=1e-4)
        assert ("exit_thresholds" in result.tables) == (reading == {"benefit": "frozen", "hedge": "independent"})
        values[reading["benefit"], reading["hedge"]] = result.objective
    assert values["accrued", "independent"] < values["accrued", "any"] < values["frozen", "independent"]
    assert values["frozen", "independent"] <= values["frozen", "any"]


def test_the_papers_exit_thresholds():
    wage, benefit = {"up": 1.09, "medium": 1.0, "down": 0.95}, [0.05, 0.1, 0.15, 0.2]
    plan = paper_plan(wage_factors=wage, benefit_factors=benefit, exit=EXITS[1], contribution_rate=0)
    thresholds = plan.solve().tables["exit_thresholds"]["threshold"].to_numpy()
    assert thresholds == pytest.approx(
        0.02 / 1.02 * np.array([0.1 + 0.15 / 1.01 + 0.2 / 1.01**2, 0.15 + 0.2 * 2.02 / 1.01])
    )

    def solved(first, second):
        return plan.replace(contribution_rate=[0.03, first * thresholds[0], second * thresholds[1]]).solve()

    under, over, mixed = solved(0.99, 0.99), solved(1.01, 1.01), solved(1.2, 0)
    assert under.metrics["exit_cost"] == 0 and under.metrics["closed_form_value"] == pytest.approx(under.objective)
    assert over.metrics["exit_cost"] > 0 and over.metrics["paper_exit_value"] == pytest.approx(over.objective)
    # Against Proposition 3, a rate above its threshold need not make exit cost anything.
    assert mixed.tables["exit_thresholds"]["within_threshold"].tolist() == [False, True]
    assert mixed.metrics["exit_cost"] == 0


def test_the_exit_formulas_need_growing_wages():
    result = paper_plan(wage_factors={"up": 1.0, "medium": 0.99, "down": 0.98}, exit=EXITS[1]).solve()
    assert "paper_exit_value" not in result.metrics and warns(result, "A above 1")


@pytest.mark.parametrize("leaving", [None, EXITS[2]])
def test_the_charts_against_the_medium_wage_factor_match_separate_runs(leaving):
    plan = paper_plan(capital=2500, beliefs=[0.4, 0.3, 0.3], utility={"power": 0.5}, paths=100, exit=leaving)
    result = plan.solve()
    for row in result.tables["medium_wage"].iloc[[0, 40, -1]].itertuples():
        alone = plan.replace(wage_factors={"up": 1.02, "medium": row.medium_wage_factor, "down": 0.99}).solve()
        assert (row.value, row.superhedge) == pytest.approx((alone.objective, alone.decision["shares"]))
        assert (row.subhedge_value, row.power) == pytest.approx(
            (alone.metrics["subhedge_value"], alone.metrics["shares_power"])
        )
    assert sum("medium wage factor" in figure.get_label() for figure in po.draw_charts(result)) == 2


def test_customize_changes_only_the_lattice_and_says_so():
    plan = paper_plan(benefit_factors=[0, 0, 1], contribution_rate=0, lp_check=None)
    result = plan.solve(customize=lambda model: model.shares.fix(0))
    assert result.metrics["lp_value"] == pytest.approx(1000 * (1.02 / 1.01) ** 2)
    assert result.objective == pytest.approx(1000 * (1.005 / 1.01) ** 2) and warns(result, "only the lattice LP")


@pytest.mark.parametrize(("example", "file"), [("trinomial", "plan.mps"), ("superhedge", "tree.lp")])
def test_an_exported_model_has_the_same_value(cli, example, file):
    assert cli("export", example, file).exit_code == 0
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(file)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(po.run_study(example).objective)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stock_factors": {"up": 1.04, "down": 1.01}}, "arbitrage.*buying it on credit"),
        ({"stock_factors": {"up": 1.005, "down": 0.9}}, "arbitrage.*selling it short"),
        ({"stock_factors": {"up": 0.98, "down": 1.04}}, "`up` must be above `down`"),
        ({"wage_factors": {"up": 1.02, "down": 0.99}}, "wage_factors.medium"),
        ({"contribution_rate": [0.08] * 21}, "a list of 20"),
        ({"contribution_rate": [0.08] * 3}, "a list of 20"),
        ({"contribution_rate": 8}, "contribution_rate"),
        ({"benefit_factors": [0.1]}, "benefit_factors"),
        ({"benefit_factors": None}, "either these"),
        ({"calibration": CALIBRATION}, "either these"),
        ({"benefit_factors": None, "calibration": CALIBRATION | {"first_year": 21}}, "calibration.first_year"),
        ({"exit": {"hedge": "any"}}, "exit.benefit: this key is required"),
        ({"benefit_factors": [0.1] * 2000, "wage_factors": {"up": 1.9, "medium": 1, "down": 1}}, "range of numbers"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(po.InputError, match=message):
        paper_plan(**changes).solve()
