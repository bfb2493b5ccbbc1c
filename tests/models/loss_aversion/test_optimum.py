"""The optimum against exhaustive search, and the policies and methods against one another."""

from functools import cache

import networkx as nx
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pensionopt as po
from pensionopt.modelling.problem import prepare
from pensionopt.models.loss_aversion import search
from pensionopt.models.loss_aversion.direct import DirectObjective
from tests.models.loss_aversion.reference import Exhaustive, lattice, random_tree

OBJECTIVES, POLICIES = ("utility", "shortfall"), ("tree", "glide_path", "funding_ratio")


def plan(**changes):
    return po.LossAversion(**{"initial_assets": 100} | changes)


def reported_policy(result):
    """The weights as the result's tables give them."""
    table = result.tables.get("policy", result.tables["glide_path"])
    weights = table[result.assets].to_numpy()
    if "node" in table:
        return lambda node, *_: weights[table["node"].tolist().index(node)]
    return lambda _, stage, __: weights[stage]


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("policy", POLICIES[:2])
@settings(max_examples=5)
@given(
    seed=st.integers(0, 10_000),
    shape=st.sampled_from([((4, 3), 2, 300), ((2, 2, 2), 2, 40), ((3, 3), 3, 20)]),
    gain=st.sampled_from([0.44, 0.2, 0.88, 1]),
    loss=st.sampled_from([0.88, 0.5, 1]),
    years=st.sampled_from([1, 2.5]),
)
def test_no_grid_point_beats_the_optimum(objective, policy, seed, shape, gain, loss, years):
    branching, assets, steps = shape
    tree = random_tree(seed, branching, assets, years)
    problem = plan(objective=objective, policy=policy, gain_curvature=gain, loss_curvature=loss, starts=3)
    result, reference = problem.solve(tree), Exhaustive(problem, tree)
    assert result.objective == pytest.approx(reference.worth(reported_policy(result)), abs=1e-6)
    assert reference.sign * (result.objective - reference.best(lattice(assets, steps))) > -1e-4


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(("policy", "solver"), [("tree", "auto"), ("glide_path", "auto"), ("glide_path", "ipopt")])
def test_benefits_are_paid_at_every_node(objective, policy, solver):
    tree = random_tree(3, (4, 3), benefit=12)
    problem = plan(objective=objective, policy=policy, initial_assets=125, portfolio={"bond": 1}, starts=3)
    result, reference = problem.solve(tree, solver=solver), Exhaustive(problem, tree)
    assert result.objective == pytest.approx(reference.worth(reported_policy(result)), abs=1e-6)
    assert reference.sign * (result.objective - reference.best(lattice(2, 300))) > -1e-4
    assert result.metrics["portfolio_objective"] == pytest.approx(reference.worth(lambda *_: np.array([0, 1])))


def test_a_peak_beside_a_cusp_survives_the_smoothing():
    tree = random_tree(162, money=1000)
    problem = plan(
        policy="glide_path", initial_assets=1043.471, gain_curvature=0.88, loss_curvature=0.5, loss_aversion=2.2788
    )
    assert problem.solve(tree).objective >= Exhaustive(problem, tree).best(lattice(2, 500))


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_each_policy_does_at_least_as_well_as_a_simpler_one(objective):
    tree, sign = random_tree(1), 1 if objective == "utility" else -1
    results = [plan(objective=objective, policy=name, portfolio={"bond": 1}, starts=2).solve(tree) for name in POLICIES]
    by_node, by_period, by_ratio = (sign * result.objective for result in results)
    assert by_node + 1e-5 >= by_ratio > by_period > sign * results[0].metrics["portfolio_objective"]


@pytest.mark.parametrize("benefit", [0, 3])
def test_the_funding_ratio_table_is_the_policy(benefit, brief_screening):
    tree = random_tree(2, (4, 3, 2), benefit=benefit)
    problem = plan(policy="funding_ratio", knots=[0.9, 1, 1.1], starts=1)
    result, reference = problem.solve(tree), Exhaustive(problem, tree)

    def choose(node, stage, assets):
        rows = result.tables["policy"].query(f"period == {stage + 1}")
        ratio = assets / reference.graph.nodes[node]["liability"]
        equity = np.interp(ratio, rows["funding_ratio"], rows["equity"]) if stage else rows["equity"].item()
        return np.array([equity, 1 - equity])

    assert result.objective == pytest.approx(reference.worth(choose), abs=1e-9)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_direct_method_agrees_with_the_full_model(objective):
    tree, problem = random_tree(4, (4, 4), 3), plan(objective=objective, policy="glide_path", starts=2)
    direct, full = problem.solve(tree), problem.solve(tree, solver="ipopt")
    assert (direct.solver.name, full.solver.name) == ("scipy", "ipopt")
    assert direct.objective == pytest.approx(full.objective, abs=1e-4)


def test_a_rule_with_many_weights_goes_to_ipopt(monkeypatch, brief_screening):
    tree, problem = random_tree(1, (12, 6)), plan(policy="funding_ratio", starts=1)
    dense = problem.solve(tree)
    monkeypatch.setattr(search, "_DENSE_UP_TO_WEIGHTS", 10)
    sparse = problem.solve(tree)
    assert sparse.solver.name == "ipopt"
    assert sparse.objective == pytest.approx(dense.objective, abs=0.01)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("policy", POLICIES[1:])
@pytest.mark.parametrize("flows", [{}, {"benefit": 0.03}])
def test_the_gradient_is_exact(objective, policy, flows):
    tree = po.CareerEconomy(paths=2600, age=60, contribution_rate=0.22, by_stage=flows).generate()  # several blocks
    problem = po.LossAversion(objective=objective, policy=policy)
    chosen = problem._policy(prepare(problem, tree, None, None))
    function, random = DirectObjective(chosen), np.random.default_rng(0)
    weights = random.dirichlet([1, 1], len(chosen.choices)).ravel()
    steps = 1e-7 * np.eye(len(weights))
    differences = [(function(weights + step, 0.01)[0] - function(weights - step, 0.01)[0]) / 2e-7 for step in steps]
    assert function(weights, 0.01)[1] == pytest.approx(differences, abs=1e-6)


@cache
def in_the_usual_unit(policy):
    problem = plan(policy=policy, gain_curvature=0.88, starts=1)
    return problem, problem.solve(random_tree(5))


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("money", [1e-4, 1e9])
def test_the_unit_of_money_does_not_matter_when_the_curvatures_are_equal(policy, money, brief_screening):
    problem, usual = in_the_usual_unit(policy)
    scaled = problem.replace(initial_assets=money).solve(random_tree(5, money=money))
    assert scaled.objective == pytest.approx(usual.objective * (money / 100) ** 0.88, rel=1e-5)
    assert scaled.decision == pytest.approx(usual.decision, abs=1e-3)


def test_weights_are_held_until_the_next_branching():
    tree, problem = random_tree(6, (1, 3, 1, 2)), plan(policy="tree", starts=2)
    result = problem.solve(tree, rules={"late": "equity <= 30% at stage 2"})
    table = result.tables["policy"].set_index("node")
    assert table["year"].tolist() == [0, 1, 3, 3, 3]
    assert table.loc["root.0", "equity"] <= 0.3 + 1e-7

    def held(node, *_):
        return table.loc[node if node in table.index else node.rpartition(".")[0], result.assets].to_numpy(float)

    assert result.objective == pytest.approx(Exhaustive(problem, tree).worth(held), abs=1e-9)


def test_on_an_uneven_tree_only_the_nodes_that_branch_decide():
    graph = random_tree(8, (2, 3)).to_networkx()
    graph.remove_nodes_from(["root.0.1", "root.0.2"])
    graph.edges["root.0", "root.0.0"]["probability"] = 1
    tree, problem, mixes = po.ScenarioTree.from_networkx(graph), plan(starts=3), lattice(2, 300)
    result = problem.solve(tree)
    grid = Exhaustive(problem, tree).worth(lambda node, *_: mixes if node == "root.1" else mixes[:, None])
    assert result.tables["policy"]["node"].tolist() == ["root", "root.1"]
    assert result.objective == pytest.approx(grid.max(), abs=1e-3)


@pytest.mark.parametrize("policy", POLICIES[:2])
def test_rules_give_the_best_allowed_weights(policy):
    tree, problem, mixes = random_tree(7, (4, 3), 3), plan(policy=policy, starts=3), lattice(3, 30)
    result = problem.solve(tree, groups={"growth": ["equity", "property"]}, rules={"cap": "growth <= 40%"})
    table = result.tables.get("policy", result.tables["glide_path"])
    assert table["bond"].min() == pytest.approx(0.6, abs=1e-6)
    assert result.objective >= Exhaustive(problem, tree).best(mixes[mixes[:, 1] >= 0.6]) - 1e-5
    rivals = result.tables["comparison"].set_index("strategy")["objective"]
    assert {"Equal weights (breaks a rule)", "All bond"} < set(rivals.index)
    assert rivals["Most equity allowed"] == pytest.approx(
        Exhaustive(problem, tree).worth(lambda *_: np.array([0.4, 0.6, 0]))
    )


@pytest.mark.parametrize("policy", POLICIES)
def test_a_shadow_price_is_the_gain_from_easing_the_rule(policy, brief_screening):
    tree, problem = random_tree(1), plan(policy=policy, starts=1)
    tight, eased = (problem.solve(tree, rules={"fix": f"equity >= {floor}"}) for floor in ("95%", "94.999%"))
    gain = 1000 * (eased.objective - tight.objective)
    assert gain > 0.01
    assert tight.tables["rules"]["shadow_price"].item() == pytest.approx(gain, rel=0.02)


@pytest.mark.parametrize("policy", POLICIES)
def test_conflicting_rules_are_named(policy):
    result = plan(policy=policy).solve(random_tree(1), rules={"low": "equity <= 20%", "high": "bond <= 50%"})
    assert (result.status, sorted(result.conflict)) == ("infeasible", ["high", "low"])


@pytest.mark.parametrize(("policy", "first"), list(zip(POLICIES, [("root",), (1,), (1, "any")], strict=True)))
def test_customize_limits_the_weights(policy, first, brief_screening):
    def mine(model):
        model.mine = pyo.Constraint(expr=model.weight[*first, "equity"] == 0.123)

    result = plan(policy=policy, starts=2).solve(random_tree(1), customize=mine)
    assert result.decision["equity"] == pytest.approx(0.123, abs=1e-6)


def test_customize_may_reach_for_the_assets_where_there_is_a_full_model():
    tree = random_tree(1)
    worst = tree.nodes[1 + tree.series["equity"][tree.at(1)].argmin()]
    returns = tree.to_networkx().nodes[worst]
    floor = 108 * np.exp(0.1 * returns["equity"] + 0.9 * returns["bond"])

    def mine(model):
        model.mine = pyo.Constraint(expr=model.assets[worst] >= floor)

    assert plan(policy="glide_path", starts=1).solve(tree, customize=mine).decision["equity"] <= 0.1 + 1e-6
    with pytest.raises(po.InputError, match=r"only model\.weight"):
        plan(policy="funding_ratio").solve(tree, customize=mine)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_built_model_keeps_the_users_labels_and_starts_from_equal_weights(objective):
    graph = random_tree(1).to_networkx()
    tree = po.ScenarioTree.from_networkx(nx.relabel_nodes(graph, lambda node: tuple(node.split("."))))
    problem = plan(objective=objective, portfolio={"equity": 0.5, "bond": 0.5}, starts=1)
    model, result = problem.build(tree), problem.solve(tree)
    assert model.weight[("root", "2"), "equity"].value == 0.5
    model.smoothing = 1e-10
    assert pyo.value(model.objective) == pytest.approx(result.metrics["portfolio_objective"], abs=1e-6)
    assert max(abs(row.slack()) for row in model.growth.values()) < 1e-10
    model.smoothing = 1e-3
    assert po.solve(model).status == "locally_optimal"
