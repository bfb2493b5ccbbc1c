"""The back end `tree`, on programs that come from trees. `test_conformance.py` has it on those that do not."""

import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import pensionopt as po
from pensionopt import progress, threads
from pensionopt.solvers import choice
from pensionopt.solvers.owners import Owners
from pensionopt.solvers.program import Program
from pensionopt.solvers.tree.newton import NewtonSystem
from pensionopt.solvers.tree.standard_form import StandardForm
from tests import forks
from tests.node_programs.programs import saver, savers_graph
from tests.paths import ROOT
from tests.solvers import programs
from tests.solvers.tree import random_problems
from tests.solvers.tree.random_problems import solved_twice

SEEDS = st.integers(0, 10_000)
MARKET = po.Market(assets=["bonds", "stocks"], mean=[0.02, 0.06], volatility=[0.04, 0.18], correlation=np.eye(2))
FUND = po.ALM(initial_cash=105, transaction_cost=0.002)


def drawn(*branching):
    return po.Lognormal(market=MARKET, branching=branching, by_stage={"liability": 100}).generate()


@given(SEEDS)
def test_the_newton_system_is_solved_as_a_dense_solver_solves_it(seed):
    random = np.random.default_rng(seed)
    parent, _ = random_problems.shape(random, random.integers(1, 4), 1, 5)
    columns, rows = (random.integers(len(parent), size=random.integers(1, 3 * len(parent))) for _ in range(2))
    above = np.eye(len(parent), dtype=bool)
    for node in range(1, len(parent)):
        above[node] |= above[parent[node]]
    in_line = (above | above.T)[np.ix_(rows, columns)] & (random.random((len(rows), len(columns))) < 0.4)
    matrix, zeros, free = (
        in_line * random.normal(size=in_line.shape),
        np.zeros(len(rows)),
        np.full(len(columns), np.inf),
    )
    form = StandardForm.of(
        Program(0 * columns, sparse.csr_array(matrix), zeros, zeros, -free, free), Owners(parent, columns, rows)
    )
    system = NewtonSystem(form, threads.Threads(1))
    places, signs = np.append(system.variable_at, system.row_at), np.repeat([1, -1], [len(columns), len(rows)])
    diagonal, right, found = system.vector() + 1, system.vector(), system.vector()
    diagonal.ravel()[places], right.ravel()[places] = random.uniform(0.1, 9, (2, len(places)))
    system.factorise(diagonal)
    system.solve(right, found)
    whole = sparse.block_array([[None, sparse.csr_array(matrix.T)], [sparse.csr_array(matrix), None]]).toarray()
    expected = np.linalg.solve(whole + np.diag(signs * diagonal.ravel()[places]), right.ravel()[places])
    assert found.ravel()[places] == pytest.approx(expected, abs=1e-9)
    system.residual(found, right, diagonal)
    assert diagonal.ravel()[places] == pytest.approx(right.ravel()[places] - whole @ expected, abs=1e-9)


def test_random_node_programs_end_as_they_do_with_highs():
    found = [solved_twice(*random_problems.node_program(seed)) for seed in range(60)]
    assert [seed for seed, one in enumerate(found) if not one.agrees] == []
    assert {one.theirs.status for one in found} == {"optimal", "infeasible", "unbounded"}
    # It proves nothing itself, but it does solve.
    assert all(one.fell_back or one.ours.solver.iterations is None for one in found if not one.ours.status.solved)
    assert sum(one.fell_back for one in found if one.ours.status.solved) <= 1


@settings(max_examples=10)
@given(SEEDS)
def test_any_node_program_ends_as_it_does_with_highs(seed):
    assert solved_twice(*random_problems.node_program(seed)).agrees


@pytest.mark.parametrize("objective", [*random_problems.OBJECTIVES, "utility"])
def test_every_objective_of_a_fund_under_random_rules(objective):
    for seed in range(6):
        found = solved_twice(*random_problems.fund(seed, [objective], most_stages=3))
        assert found.agrees and (found.ours.solver.name == "tree" or found.theirs.status == "infeasible"), seed


@pytest.mark.parametrize("seed", range(6))
def test_super_hedging(seed):
    found = solved_twice(*random_problems.hedge(seed))
    assert found.agrees and not found.fell_back


def test_the_published_optimum_and_its_prices():
    result, vertex = (po.NodeProgram(saver).solve(savers_graph(), solver=name) for name in ("tree", "highs"))
    assert (result.solver.name, result.objective) == ("tree", pytest.approx(-1.514084643))
    assert result.decision == pytest.approx({"hold[stocks]": 41.4793, "hold[bonds]": 13.5207}, abs=1e-4)
    assert result.tables["shadow_prices"]["budget"][0] == pytest.approx(vertex.tables["shadow_prices"]["budget"][0])


@pytest.mark.parametrize("bound", [50, 1e4, 1e12])
def test_kellys_bet_within_bounds_that_never_bind(bound):
    def bettor(node):
        node.wealth = pyo.Var(bounds=(0, bound), initialize=1)
        node.stake = pyo.Var(bounds=(-bound, bound))
        node.settled = node.wealth == (
            1 if node.is_root else node.parent.wealth + node.series["won"] * node.parent.stake
        )
        return 2 * pyo.log(node.wealth) if node.is_leaf else 0

    won = {"won": np.array([np.nan, 1, -1, 1, -1, 1, -1])}
    tree = po.ScenarioTree(np.array([-1, 0, 0, 1, 1, 2, 2]), np.array([1, *[0.7, 0.3] * 3]), won, (1.0, 1.0))
    result = po.NodeProgram(bettor, assets=()).solve(tree, solver="tree")
    assert (result.solver.name, result.decision["stake"]) == ("tree", pytest.approx(0.4))
    assert result.objective == pytest.approx(4 * (0.7 * np.log(1.4) + 0.3 * np.log(0.6)))


def test_utility_makes_no_pyomo_object_for_each_node(monkeypatch):
    monkeypatch.setattr("pensionopt.modelling.nodes.program.FullModel", None)
    fund, tree = FUND.replace(objective="utility", risk_aversion=4), drawn(6, 6)
    ours, ipopts = (fund.solve(tree, solver=name) for name in ("tree", "ipopt"))
    assert (ours.status, ours.objective) == ("optimal", pytest.approx(ipopts.objective, rel=1e-7))


def test_ties_are_broken_as_the_simplex_method_breaks_them():
    fund = FUND.replace(objective="cost", top_up_penalty=2)
    found = solved_twice(fund, drawn(8, 6, 6), {"floor": "funding_ratio >= 100%"})
    richest = found.theirs.metrics["expected_final_assets"]
    assert found.agrees and not found.fell_back
    assert found.ours.metrics["expected_final_assets"] == pytest.approx(richest, rel=1e-5)


def test_constraints_that_customize_adds_across_branches():
    def same_in_cousins(model):
        model.twins = pyo.Constraint(expr=model.hold["n7", "stocks"] == model.hold["n20", "stocks"] + 5)
        model.spare = pyo.Var(bounds=(0, 3))
        model.along = pyo.Constraint(expr=model.hold["n7", "stocks"] + model.hold["root", "stocks"] <= 30 + model.spare)

    ours, vertex = (FUND.solve(drawn(5, 4, 4), customize=same_in_cousins, solver=name) for name in ("tree", "highs"))
    assert (ours.solver.name, ours.objective) == ("tree", pytest.approx(vertex.objective))
    assert ours.objective < FUND.solve(drawn(5, 4, 4)).objective - 0.01


def test_the_result_says_who_took_over_and_why():
    result = FUND.solve(drawn(5, 5), rules={"floor": "funding_ratio >= 120%"}, solver="tree")
    assert (result.status, result.conflict, result.solver.name) == ("infeasible", ["floor"], "highs")
    assert "after tree ended with" in result.solver.reason
    assert "a node has over 700" in po.solve(programs.random_lp(800), "tree").solver.reason
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-1, 2), initialize=0.5)
    model.hump = pyo.Objective(expr=-pyo.exp(model.x))
    solution = po.solve(model, "tree")
    assert solution.objective == pytest.approx(-np.exp(2)) and "not convex" in solution.solver.reason


def test_limits_and_progress():
    tree, steps = drawn(20, 20, 20), []
    assert FUND.solve(tree, solver="tree", time_limit=1e-4).status == "limit"
    with progress.listening(steps.append):
        result = FUND.solve(tree, solver="tree")
    assert sum(step[-1].startswith("Iteration") for step in steps) == result.solver.iterations > 5


def test_the_answer_does_not_depend_on_the_number_of_threads(monkeypatch):
    monkeypatch.setattr(threads, "_LEAST_WORK", 2000)
    one, three = (FUND.solve(drawn(20, 9, 7), solver="tree", options={"threads": count}) for count in (1, 3))
    assert one.solver.name == "tree" and one.tables["holdings"].equals(three.tables["holdings"])


def test_a_what_if_workers_limit_on_threads_is_kept(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert threads.available() == 1


def test_auto_leaves_options_and_profiles_to_the_solver_that_they_were_written_for(monkeypatch, write):
    monkeypatch.setattr(choice, "_LEAST", 0)
    monkeypatch.setattr(choice, "_WORTH_LOADING", 0)
    tree, profile = drawn(20, 20, 20), str(write("mine.toml", "[piqp]\neps_abs = 1e-9"))
    settings = [{}, {"profile": "precise"}, {"options": {"eps_abs": 1e-9}}, {"profile": profile}]
    assert [FUND.solve(tree, **one).solver.name for one in settings] == ["tree", "tree", "piqp", "piqp"]


SCRIPT = """
import sys
import pensionopt as po
from pensionopt import progress

market = po.Market(assets=["bonds", "stocks"], mean=[0.02, 0.06], volatility=[0.04, 0.18], correlation=[[1, 0], [0, 1]])

def solve(*branching, **settings):
    tree = po.Lognormal(market=market, branching=branching, by_stage={"liability": 100}).generate()
    return po.ALM(initial_cash=105).solve(tree, **settings).solver.name
"""


def test_auto_loads_numba_only_once_that_is_repaid():
    calls = "solve(9, 9), solve(36, 36, 36), 'numba' in sys.modules, solve(36, 36, 36), solve(20, 20, 20)"
    with forks.python([sys.executable, "-c", f"{SCRIPT}print({calls})"], stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.read().split() == ["highs", "piqp", "False", "tree", "piqp"]
        assert process.wait() == 0


def test_an_installation_where_nothing_can_be_written(tmp_path):
    package = shutil.copytree(
        ROOT / "pensionopt", tmp_path / "pensionopt", ignore=shutil.ignore_patterns("__pycache__")
    )
    # Permissions do not hold for root, but nobody can make a folder where a file is.
    (blocked := package / "solvers" / "tree" / "__pycache__").touch()
    environment = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    environment["NUMBA_OPT"] = "0"  # only that it compiles is tested, and not how fast it runs
    # With kernels that could be kept, `auto` would now take `tree`.
    script = SCRIPT + "from pensionopt.solvers import choice\nchoice._LEAST = choice._WORTH_LOADING = 0\n"
    script += "print(po.__file__, solve(20, 20, 20), solve(5, 5, solver='tree'))"
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.stdout.split() == [str(package / "__init__.py"), "piqp", "tree"], run.stderr


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_between_threads():
    script = SCRIPT + (
        "try:\n"
        "    with progress.listening(lambda steps: steps[-1].startswith('Iteration 1,') and print(flush=True)):\n"
        "        print(solve(70, 70, 70, solver='tree', options={'threads': 2}))\n"
        "except KeyboardInterrupt:\n"
        "    print('interrupted')"
    )
    with forks.python([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert process.stdout.read().split() == ["interrupted"]
