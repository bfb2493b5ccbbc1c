"""Many trees solved at once must end as each does alone."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pensionopt as po
from pensionopt.evaluation import batches
from pensionopt.modelling.nodes.program import TreeProgram
from pensionopt.modelling.run import Run
from pensionopt.solvers import forest
from pensionopt.solvers.backends.tree import Tree
from pensionopt.solvers.settings import SolverSettings
from pensionopt.trees.arrays import with_series
from pensionopt.trees.forests import forest_of, some_trees
from tests.node_programs.programs import ASSETS, for_each_node, random_tree


def shop(node):
    """It has every kind of scope. It is infeasible where `most` is small, and unbounded where `price` is negative."""
    node.order, demand = pyo.Var(bounds=(0, node.series["most"])), node.series["demand"]
    if node.is_root:
        node.whole_tree.shelf = pyo.Var(within=pyo.NonNegativeReals)
        return node.series["price"] * node.whole_tree.shelf + node.order
    node.fits = node.parent.order <= node.whole_tree.shelf
    node.short, node.whole_stage.spare = pyo.Var(within=pyo.NonNegativeReals), pyo.Var(bounds=(0, 1))
    node.served = node.parent.order + node.short + node.whole_stage.spare >= demand
    node.family.fair, node.whole_stage.fairer = node.short <= 1.5, node.short <= 1
    node.whole_tree.in_all = node.order <= 5
    return node.order + 1.3 * node.short + node.whole_stage.spare


def curved(node):
    return shop(node) + 0.01 * pyo.exp(node.order / 3)


def squared(node):
    return shop(node) + 0.05 * node.order**2


def whole(node):
    cost = shop(node)
    if node.is_root:
        node.order.domain = pyo.Integers
    return cost


def shops(seed, kinds):
    trees = [random_tree(seed + number, stages=2) for number in range(len(kinds))]
    return [
        with_series(tree, {"most": np.full(len(tree), most), "price": np.full(len(tree), price)})
        for tree, (most, price) in zip(trees, kinds, strict=True)
    ]


def solved(function, tree, solver):
    return TreeProgram(function, tree, minimises=True).solve(Run(settings=SolverSettings(name=solver)))


FINE, INFEASIBLE, CROSSED, UNBOUNDED = (20.0, 0.1), (0.01, 0.1), (-1.0, 0.1), (20.0, -1.0)


@pytest.mark.parametrize("solver", ["tree", "auto"])
@settings(max_examples=5)
@given(
    st.integers(0, 999),
    st.lists(st.sampled_from([FINE, FINE, INFEASIBLE, CROSSED, UNBOUNDED]), min_size=2, max_size=20),
)
def test_no_tree_spoils_another(solver, seed, kinds):
    trees = shops(seed, kinds)
    together, alone = (
        solved(shop, forest_of(trees)[0], solver),
        [solved(shop, tree, "highs").solution for tree in trees],
    )
    assert list(together.statuses) == [one.status for one in alone]
    expected = np.array([one.objective for one in alone], dtype=float)
    assert together.objectives == pytest.approx(expected, rel=1e-7, nan_ok=True)


@pytest.mark.parametrize(
    ("function", "solver"),
    [(curved, "tree"), (curved, "auto"), (squared, "tree"), (whole, "auto"), (for_each_node(shop), "tree")],
)
def test_other_kinds_of_program(function, solver):
    trees = shops(0, [FINE, INFEASIBLE, FINE, FINE])
    together, alone = (
        solved(function, forest_of(trees)[0], solver),
        [solved(function, t, "auto").solution for t in trees],
    )
    assert list(together.statuses) == [one.status for one in alone] and together.solved.tolist() == [1, 0, 1, 1]
    assert together.objectives[together.solved] == pytest.approx([alone[i].objective for i in (0, 2, 3)], rel=1e-6)


def test_only_a_tree_that_fails_the_check_is_solved_again(monkeypatch):
    trees, honest, alone = shops(3, [FINE] * 40), Tree.solve, []
    right = solved(shop, forest_of(trees)[0], "tree").objectives

    def one_is_slightly_off(backend, program, request):
        outcome = honest(backend, program, request)
        if program.owners.trees > 1:
            outcome.x[program.owners.column_trees == 7] *= 1 + 1e-5
        return outcome

    class Counted(forest.Driver):
        def solve(self, **limits):
            alone.append(self)
            return super().solve(**limits)

    monkeypatch.setattr(Tree, "solve", one_is_slightly_off)
    monkeypatch.setattr(forest, "Driver", Counted)
    assert solved(shop, forest_of(trees)[0], "tree").objectives == pytest.approx(right, rel=1e-8)
    assert len(alone) == 1


def test_trees_come_out_of_a_forest_as_they_went_in():
    trees = [random_tree(seed) for seed in range(3)]
    middle, _ = some_trees(forest_of(trees)[0], np.array([False, True, False]))
    assert middle.parent.tolist() == trees[1].parent.tolist()
    assert middle.path_probability.tolist() == trees[1].path_probability.tolist()
    assert middle.series["demand"].tolist() == trees[1].series["demand"].tolist()
    later, nodes = forest_of(trees[:1], stage=1)
    assert (later.trees, later.stages, nodes[0]) == (trees[0].child_count[0], 2, 1)


@pytest.mark.parametrize(
    ("keys", "rules"),
    [
        ({"objective": "mean_cvar"}, {"tail": "cvar(80%) <= 4%"}),
        ({"objective": "utility", "risk_aversion": 3}, {"floor": "funding_ratio >= 88%"}),
        ({"objective": "cost", "max_rate_change": 0.02, "top_up_penalty": 4}, {"mean": "mean_shortfall <= 0.2%"}),
    ],
)
def test_a_funds_analyses_come_out_the_same_together_and_one_by_one(keys, rules, monkeypatch):
    market = po.Market(assets=ASSETS, mean=[0.06, 0.02], volatility=[0.17, 0.04], correlation=np.eye(2))
    known = {"liability": [100, 103, 106, 109], "wage": 20}
    tree = po.MomentMatching(market=market, branching=[5, 4, 4], by_stage=known, seed=2).generate()
    fund, analysis = po.ALM(initial_cash=108, transaction_cost=0.003, **keys), {"out_of_sample": 12, "redraws": 3}
    together = fund.solve(tree, rules=rules, analysis=analysis, solver="tree")
    assert together.metrics.keys() >= {"out_of_sample_objective", "redrawn_objective_std"}

    def singly(driver, trees):
        return trees, forest.CheckedOutcome(forest.Outcome(po.Status.FAILED, ""), forest.SolverReport("tree"), "")

    monkeypatch.setattr(forest.ForestDriver, "_by_the_tree_method", singly)
    assert fund.solve(tree, rules=rules, analysis=analysis, solver="tree").metrics == pytest.approx(
        together.metrics, rel=1e-4, abs=1e-6
    )
    monkeypatch.setattr(batches, "_NODES", 1)
    one_by_one = fund.solve(tree, rules=rules, analysis={"redraws": 3}).tables["redraws"]["objective"]
    assert together.tables["redraws"]["objective"].tolist() == pytest.approx(one_by_one.tolist(), rel=1e-6, nan_ok=True)
