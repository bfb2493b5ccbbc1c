"""The arrays that a node program is solved from, against its full Pyomo model and against Pyomo's own reading of it."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyomo.repn import generate_standard_repn

import pensionopt as po
from pensionopt.modelling.nodes.full_model import FullModel
from pensionopt.modelling.nodes.matrix import array_program
from pensionopt.modelling.nodes.program import TreeProgram
from pensionopt.modelling.nodes.values import Columns
from pensionopt.modelling.problem import prepare
from pensionopt.models.alm.optimum import stochastic_program
from pensionopt.models.superhedge.formulation import hedging_program
from tests.node_programs.programs import ASSETS, for_each_node, random_tree
from tests.paths import CASES


def everything(node):
    """Each kind of variable, bound, row and scope."""
    demand = node.series["demand"]
    node.hold = pyo.Var(ASSETS, bounds=(-demand, 3 * demand))
    node.order, node.held = pyo.Var(within=pyo.Integers, bounds=(-2.5, demand)), pyo.Var(initialize=2)
    node.held.fix()
    node.whole_tree.capacity = pyo.Var(bounds=(0, 50))
    node.worth = 7 if node.is_root else sum(pyo.exp(node.series[a]) * node.parent.hold[a] for a in ASSETS)
    node.flow = sum(node.hold.values()) + node.held * node.order / demand == node.worth + abs(demand - 5)
    node.band = pyo.Constraint(ASSETS, rule=lambda own, a: (-demand, own.hold[a] - own.whole_tree.capacity, demand**2))
    if node.stage > 1:
        node.echo = node.hold["bonds"] >= node.parent.series["stocks"] * node.parent.parent.hold["stocks"]
    if not node.is_root:
        node.family.spare, node.whole_stage.spare_in_all = pyo.Var(ASSETS), pyo.Var()
        node.family.mean = {
            a: demand * node.hold[a] + node.family.spare[a] <= node.parent.order + demand for a in ASSETS
        }
        node.whole_stage.total = node.worth + node.whole_stage.spare_in_all == demand
    node.whole_tree.lifetime = node.order <= demand
    return node.years * node.worth - demand * node.order + demand


def assert_alike(program, rules=()):
    layout = program.layout(rules)
    columns = Columns.of(layout)
    linear = array_program(layout, columns, program.sign)
    full, arrays = FullModel(layout, columns, program.sign, program.style, []), linear.program
    variables = full.entries[pyo.Var][linear.used]
    column_of = {id(variable): column for column, variable in enumerate(variables)}

    def read(expression):
        form, row = generate_standard_repn(expression), np.zeros(len(variables))
        assert form.is_linear()
        for variable, coefficient in zip(form.linear_vars, form.linear_coefs, strict=True):
            if coefficient:
                row[column_of[id(variable)]] += coefficient
        return row, form.constant

    rows = list(full.model.component_data_objects(pyo.Constraint, active=True))
    assert set(map(id, rows)) == set(map(id, full.entries[pyo.Constraint]))
    matrix = arrays.matrix.toarray()
    for number, constraint in enumerate(full.entries[pyo.Constraint]):
        row, constant = read(constraint.body)
        bounds = [
            -np.inf if constraint.lb is None else constraint.lb,
            np.inf if constraint.ub is None else constraint.ub,
        ]
        assert matrix[number] == pytest.approx(row, abs=1e-12), constraint.name
        assert [arrays.row_lower[number], arrays.row_upper[number]] == pytest.approx(
            np.array(bounds) - constant, abs=1e-9
        )
    (objective,) = full.model.component_data_objects(pyo.Objective)
    cost, offset = read(objective.expr)
    assert [*arrays.cost, arrays.offset] == pytest.approx(int(objective.sense) * np.append(cost, offset), abs=1e-9)
    for column, variable in enumerate(variables):
        low, high = -np.inf if variable.lb is None else variable.lb, np.inf if variable.ub is None else variable.ub
        assert (arrays.integer is not None and arrays.integer[column]) == variable.is_integer()
        wanted = (np.ceil(low), np.floor(high)) if variable.is_integer() else (low, high)
        assert (arrays.lower[column], arrays.upper[column]) == wanted
    return arrays


@given(seed=st.integers(0, 10**6), stages=st.integers(1, 3), minimises=st.booleans(), weight=st.sampled_from([0, 0.4]))
def test_the_matrix_is_the_full_models_whether_called_by_stage_or_by_node(seed, stages, minimises, weight):
    tree, risk = random_tree(seed, stages), po.MeanCVaR(weight=weight, level=0.7)
    by_stage = assert_alike(TreeProgram(everything, tree, minimises, risk))
    by_node = assert_alike(TreeProgram(for_each_node(everything), tree, minimises, risk))
    assert by_stage.matrix.toarray() == pytest.approx(by_node.matrix.toarray(), abs=1e-12)
    for part in ("cost", "row_lower", "row_upper", "lower", "upper"):
        assert getattr(by_stage, part) == pytest.approx(getattr(by_node, part), abs=1e-9)


RULES = {
    "cap": "10% <= stocks <= 60%",
    "calm": "turnover(stocks) <= 30% at stage 1",
    "floor": "funding_ratio >= 90%",
    "mean": "mean_shortfall <= 2%",
    "tail": "cvar(80%) <= 9%",
    "chance": "probability(funding_ratio < 100%) <= 40%",
}
FUNDS = [
    {"interim_penalty": 1, "shortfall_tiers": [{"below": 0.9, "penalty": 7}], "contribution_rate": 0.1},
    {"objective": "mean_cvar"},
    {"objective": "nested_cvar", "sponsor": "chosen"},
    {"objective": "cost", "max_rate_change": 0.1, "current_rate": 0.2, "discount_rate": 0.03},
]


@given(seed=st.integers(0, 10**6), keys=st.sampled_from(FUNDS), rules=st.sets(st.sampled_from(list(RULES))))
def test_so_is_that_of_alm(seed, keys, rules):
    drawn = random_tree(seed, 2)
    series = {a: drawn.series[a] for a in ASSETS} | {
        "liability": 95 + drawn.series["demand"],
        "wage": drawn.series["demand"],
    }
    tree = po.ScenarioTree(drawn.parent, drawn.probability, series, drawn.period_years)
    fund = po.ALM(initial_holdings={"stocks": 40, "bonds": 65}, transaction_cost=0.01, assets=ASSETS, **keys)
    run = prepare(fund, tree, {name: RULES[name] for name in sorted(rules)}, None)
    assert_alike(stochastic_program(fund, run.prepared), run.rules)


@pytest.mark.parametrize("keys", [{}, {"transaction_cost": 0.01, "long_only": True}])
def test_and_that_of_superhedge(keys):
    problem = po.Superhedge(rate=0.02, **keys)
    run = prepare(problem, po.read_tree(CASES / "superhedge_tree.csv"), None, None)
    assert_alike(hedging_program(problem._ledger(run)))
