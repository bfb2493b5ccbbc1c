import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.linalg import expm
from scipy.special import logsumexp

import pensionopt as po
from pensionopt.trees.arbitrage import find_arbitrage

GENERATOR = np.array([[-1.0, 1], [2, -2]])


@pytest.fixture
def economy(base):
    shared = {key: value for key, value in base.items() if key in po.RegimeEconomy.model_fields}
    return lambda **changes: po.RegimeEconomy(**shared | {"regimes": ["boom", "recession"]} | changes)


def in_recession(tree):
    return np.array([label.endswith("recession") for label in tree.nodes])


def best_on(tree, alpha=0.1):
    """The certainty equivalent and the first investment under exponential utility, by Ipopt."""
    leaves, parents = tree.at(tree.stages), range(len(tree) - tree.scenarios)
    weight, target = tree.path_probability[leaves], tree.series["liability"][leaves]
    idle = logsumexp(alpha * target, b=weight) / alpha
    model = pyo.ConcreteModel()
    model.stocks = pyo.Var(parents, bounds=(0, 100), initialize=40)
    model.gains = pyo.Var(range(len(tree)), initialize=0)
    model.gains[0].fix(0)
    model.growth = pyo.ConstraintList()
    paid, returns = tree.series["contribution"].tolist(), np.expm1(tree.series["stocks"]).tolist()
    for node, parent in enumerate(tree.parent[1:].tolist(), 1):
        model.growth.add(model.gains[node] == model.gains[parent] + paid[parent] + returns[node] * model.stocks[parent])
    terms = zip(weight.tolist(), (target - idle).tolist(), range(len(tree))[leaves], strict=True)
    model.disutility = pyo.Objective(expr=sum(p * pyo.exp(alpha * (owed - model.gains[n])) for p, owed, n in terms))
    return -np.log(po.solve(model, solver="ipopt").objective) / alpha, model.stocks[0].value


def test_exponential_utility_on_the_tree_approaches_the_continuous_answer(economy, saver):
    """The error is of first order in the step, and large while a step is likely to hold a switch of regime."""
    continuous = saver(horizon=0.1, max_investment=100).solve()
    found = [best_on(economy(branching=[8] * steps, period_years=0.1 / steps).generate()) for steps in (1, 2, 4)]
    errors = np.array(found) / [continuous.objective, continuous.decision["investment"]] - 1
    assert (np.abs(errors[1:]) < 0.7 * np.abs(errors[:-1])).all()
    assert (np.abs(2 * errors[2] - errors[1]) < [0.01, 0.025]).all()  # extrapolated to steps of no length


@pytest.mark.parametrize("branching", [[6, 6], [7, 9], [8, 4]])
def test_regimes_have_their_true_probabilities(economy, branching):
    tree = economy(branching=branching, period_years=[0.5, 2]).generate()
    by_stage = np.bincount(tree.stage, tree.path_probability * in_recession(tree))
    assert by_stage == pytest.approx([expm(GENERATOR * years)[0, 1] for years in (0, 0.5, 2.5)])
    assert tree.origin.reports["regimes"].query("regime == 'recession'")["probability"].to_numpy() == pytest.approx(
        by_stage
    )
    assert np.bincount(tree.parent[1:], tree.probability[1:]) == pytest.approx(1)


def test_the_mean_return_counts_switches_within_the_period(economy):
    tree = economy(branching=[6], period_years=2).generate()
    recession_years = (2 - (1 - np.exp(-6)) / 3) / 3
    expected = 0.035 * (2 - recession_years) - 0.01 * recession_years
    assert tree.probability[1:] @ tree.series["stocks"][1:] == pytest.approx(expected)


def test_a_regime_that_cannot_be_reached_gets_no_nodes(economy):
    tree = economy(branching=[8], switching_rates=[[0, 0], [2, 0]]).generate()
    assert not in_recession(tree).any() and tree.probability[1:] == pytest.approx(1 / 8)
    moves = np.array([tree.series["stocks"][1:], np.log(tree.series["wage"][1:] / 10)])
    assert moves.mean(axis=1) == pytest.approx([0.035, 0.0298])
    assert np.cov(moves, bias=True) == pytest.approx(np.array([[0.01, 0.001], [0.001, 0.0004]]))


def test_the_series(economy):
    tree = economy(branching=[6, 6], period_years=0.5, salary_cap=10.2, contribution_cap=1.01).generate()
    series, wage = tree.series, tree.series["wage"]
    assert list(series) == ["stocks", "cash", "wage", "contribution", "liability"]
    assert series["liability"] == pytest.approx(np.where(in_recession(tree), 22, 20) * np.minimum(wage, 10.2))
    assert series["contribution"] == pytest.approx(0.5 * np.minimum(wage / 10, 1.01) * (tree.stage < 2))
    assert not series["cash"][1:].any() and find_arbitrage(tree, ["stocks", "cash"]) is None
    assert pickle.loads(pickle.dumps(tree)).nodes == tree.nodes == list(tree.to_networkx())


def test_feedback_follows_each_nodes_price(economy, feedback):
    tree = economy(branching=[6, 6], switching_rates=feedback).generate()
    for node in range(1, 7):
        ratio = np.exp(5 * tree.series["stocks"][node])
        down, up = 2 / (1 + ratio), 4 / (1 + 1 / ratio)
        expected = expm(np.array([[-down, down], [up, -up]]))[int(in_recession(tree)[node]), 1]
        assert tree.probability[(tree.parent == node) & in_recession(tree)].sum() == pytest.approx(expected)


@pytest.mark.parametrize("with_feedback", [False, True])
def test_a_fresh_fan_has_the_continuous_models_expected_target(economy, saver, feedback, with_feedback):
    rates = {"switching_rates": feedback} if with_feedback else {}
    fan = economy(branching=[1] * 25, period_years=0.04, **rates).as_fan(10_000).generate()
    idle = saver(max_investment=0, contribution_rate=0, initial_fund=0, tolerance=0.01, **rates).solve()
    target = fan.series["liability"][fan.at(25)]
    assert target.mean() == pytest.approx(-idle.metrics["expected_excess"], abs=3 * target.std() / 100)


def test_a_tree_continues_from_a_nodes_state(economy):
    generator = economy(branching=[6, 6, 6])
    tree = generator.generate()
    node = tree.at(2).stop - 1
    later = generator.continued(tree, node, 1)
    assert later.generate().series["liability"][0] == pytest.approx(tree.series["liability"][node])
    assert np.log(later.initial_price / 100) == pytest.approx(tree.series["stocks"][[node, tree.parent[node]]].sum())


@pytest.mark.parametrize(("branches", "words"), [(3, "regimes are left"), (4, "correlation with the stock is left")])
def test_thin_branching_is_a_warning(economy, branches, words):
    assert words in economy(branching=[8, branches]).generate().origin.warnings[0]


def test_other_models_take_the_tree(economy, brief_screening):
    assert po.run_study("regime_tree").assets == ["stocks", "cash"]
    reduced = economy(paths=200, periods=2, reduce_to=[5, 4]).generate()
    for tree in (economy(branching=[6, 6]).generate(), reduced):
        result = po.LossAversion(initial_assets=200, policy="glide_path").solve(tree)
        assert result.status.solved and list(result.decision) == ["stocks", "cash"]
