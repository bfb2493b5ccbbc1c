"""What every model does with the user's own objective and constraints, and with a networkx graph for a tree."""

import pyomo.environ as pyo
import pytest

import pensionopt as po
from tests.node_programs.programs import savers_graph

pytestmark = pytest.mark.usefixtures("brief_screening", "one_price")

GRAPH = savers_graph()
MODELS = {
    "alm": (po.ALM(initial_cash=55), lambda model: model.hold["root", "stocks"] / 55),
    "alm on paths": (po.ALM(initial_cash=55, policy="fixed_mix"), lambda model: model.weight["stocks"]),
    "guarantee": (
        po.Guarantee(guaranteed_rate=0.15, risk_free_rate=0.1, participation=0.8),
        lambda model: model.weight["stocks"],
    ),
    "loss aversion": (
        po.LossAversion(initial_assets=55, policy="glide_path"),
        lambda model: next(v for (_, a), v in model.weight.items() if a == "stocks"),
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_users_objective_is_the_one_reported(name):
    problem, share = MODELS[name]

    def aim(model):
        next(model.component_data_objects(pyo.Objective)).deactivate()
        model.aim = pyo.Objective(expr=7 + (share(model) - 0.3) ** 2)

    result = problem.solve(GRAPH, customize=aim)
    assert result.objective == pytest.approx(7, abs=1e-5)
    assert result.decision["stocks"] / sum(result.decision.values()) == pytest.approx(0.3, abs=5e-3)
    assert result.metrics["model_objective"] != pytest.approx(7)
    assert "Your own objective" in str(result)


@pytest.mark.parametrize("name", MODELS)
def test_the_users_constraint_has_the_shadow_price_that_moving_it_shows(name):
    problem, share = MODELS[name]

    def solved(level):
        return problem.solve(
            GRAPH, customize=lambda model: setattr(model, "pin", pyo.Constraint(expr=share(model) == level))
        )

    result, step = solved(0.4), 1e-3
    gain = (solved(0.4 + step).objective - solved(0.4 - step).objective) / (2 * step) * (-1 if problem.minimises else 1)
    assert result.tables["constraints"].set_index("constraint")["shadow_price"]["pin"] == pytest.approx(gain, rel=0.02)
    assert "model_objective" not in result.metrics


@pytest.mark.parametrize("name", MODELS)
def test_pyomos_decorators_work_in_customize(name):
    problem, share = MODELS[name]

    def customize(model):
        @model.Constraint()
        def pin(own):
            return share(own) == 0.4

    decision = problem.solve(GRAPH, customize=customize).decision
    assert decision["stocks"] / sum(decision.values()) == pytest.approx(0.4, abs=1e-5)


def test_a_slip_in_customize_is_not_taken_for_a_wish_for_the_full_model():
    calls = []

    def slip(model):
        calls.append(model)
        return "a word".assets

    with pytest.raises(AttributeError, match="'str' object"):
        MODELS["guarantee"][0].solve(GRAPH, customize=slip)
    assert len(calls) == 1


def test_a_graph_is_taken_wherever_a_tree_is():
    fan = po.HullWhite(curve=0.02, paths=20, periods=2).generate()
    liabilities = po.Liabilities(benefits=[5, 5, 5])
    assert liabilities.add_to(fan.to_networkx()).series["liability"] == pytest.approx(
        liabilities.add_to(fan).series["liability"]
    )
    assert po.reduce_fan(fan.to_networkx(), [3, 2])[0].probability == pytest.approx(
        po.reduce_fan(fan, [3, 2])[0].probability
    )
    assert len(po.ALM(initial_cash=55).build(GRAPH).hold) == 14
    with pytest.raises(po.InputError, match="not as a DataFrame"):
        po.ALM(initial_cash=55).solve(fan.to_node_table())
