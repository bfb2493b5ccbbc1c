"""What the solver layer does above its back ends."""

import os
import pickle
import shutil
from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pensionopt as po
from pensionopt.solvers.backends.highs import Highs
from pensionopt.solvers.backends.piqp import Piqp
from pensionopt.solvers.compiled import CompiledModel
from pensionopt.solvers.compiler.direct import numpy_expression
from pensionopt.solvers.compiler.pyomo_model import Compiler
from pensionopt.solvers.driver import solve_program
from pensionopt.solvers.export import write_model
from pensionopt.solvers.program import Program
from pensionopt.solvers.scaling import Scaling
from pensionopt.solvers.settings import SolverSettings, profiles
from pensionopt.worker import call_apart
from tests.solvers import programs


def chain(length):
    """A large LP with a banded matrix. Neighbours sum to at most 1, so the optimum is half the length."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(length), bounds=(0, 1))
    model.pair = pyo.Constraint(range(length - 1), rule=lambda m, i: m.x[i] + m.x[i + 1] <= 1)
    model.total = pyo.Objective(expr=sum(model.x.values()), sense=pyo.maximize)
    return model


@pytest.mark.parametrize(
    ("build", "name", "words"),
    [
        (programs.farm, "highs", "a linear program with 3 variables"),
        (programs.bowl, "highs", "convex quadratic"),
        (programs.knapsack, "highs", "mixed-integer"),
        (programs.hs071, "ipopt", "nonlinear"),
        (lambda: chain(26_000), "piqp", "26,000 variables"),
    ],
)
def test_auto_chooses_by_class_and_size_and_says_so(build, name, words):
    report = po.solve(build()).solver
    assert report.name == name
    assert words in report.reason


def lie(monkeypatch, back_end, **claims):
    honest = back_end.solve
    monkeypatch.setattr(back_end, "solve", lambda *arguments: replace(honest(*arguments), **claims))


@pytest.mark.parametrize("point", [[9.0, 9.0, 9.0], [2.0, 1.0, 0.0]], ids=["infeasible", "feasible but poor"])
def test_a_wrong_optimum_never_looks_like_an_answer(monkeypatch, point):
    lie(monkeypatch, Highs, x=np.array(point))
    solution = po.solve(programs.farm(), "highs")
    assert (solution.status, solution.objective) == ("failed", None)
    assert "our own check" in solution.message


@pytest.mark.parametrize("solver", ["highs", "appsi_highs"])
@pytest.mark.parametrize("big", [1e3, 1e6, 1e8, 1e9, 1e13])
def test_a_big_m_gives_the_optimum_or_no_answer(solver, big):
    model = pyo.ConcreteModel()
    model.open, model.made, model.short = (
        pyo.Var(within=pyo.Binary),
        pyo.Var(bounds=(0, None)),
        pyo.Var(bounds=(0, None)),
    )
    model.link = pyo.Constraint(expr=model.made <= big * model.open)
    model.demand = pyo.Constraint(expr=model.made + model.short >= 1)
    model.cost = pyo.Objective(expr=10 * model.open + model.made + 100 * model.short)
    solution = po.solve(model, solver)
    assert solution.objective == pytest.approx(11) or (big > 1e5 and solution.status == "failed")


@pytest.mark.parametrize("solver", ["highs", "piqp"])
@pytest.mark.parametrize("tiny", [1e-6, 1e-8, 1e-10])
def test_a_variable_in_a_tiny_unit(solver, tiny):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, None)), pyo.Var()
    model.room, model.floor = (
        pyo.Constraint(expr=tiny * model.x + 1000 * model.y <= 1),
        pyo.Constraint(expr=model.y >= 1e-4),
    )
    model.gain = pyo.Objective(expr=tiny * model.x + model.y, sense=pyo.maximize)
    assert po.solve(model, solver).objective == pytest.approx(0.9001)


@given(st.integers(0, 10_000))
def test_the_units_of_rows_and_columns_do_not_matter(seed):
    program, random = Compiler(programs.random_lp(20, seed)).program, np.random.default_rng(seed)
    units, rows = 10 ** random.uniform(-5, 5, len(program.cost)), 10 ** random.uniform(-6, 6, 10)
    odd = Scaling(units, rows, 1.0).apply(program)
    assert odd.cost @ solve_program(odd).x == pytest.approx(program.cost @ solve_program(program).x, rel=1e-6)


def test_a_wrong_claim_of_infeasibility_is_disproved(monkeypatch):
    lie(monkeypatch, Piqp, status=po.Status.INFEASIBLE)
    solution = po.solve(programs.farm(), "piqp")
    assert solution.status == "failed"
    assert "disproves" in solution.message


def test_highs_stands_behind_piqp(monkeypatch):
    monkeypatch.setattr(Program, "is_large", True)
    lie(monkeypatch, Piqp, x=np.zeros(3))
    solution = po.solve(programs.farm())
    assert (solution.objective, solution.solver.name) == (pytest.approx(31), "highs")
    assert "after piqp" in solution.solver.reason


def test_piqp_answers_from_its_own_process(monkeypatch):
    monkeypatch.setattr("pensionopt.solvers.backends.piqp._PATIENCE_SECONDS", 0)
    assert po.solve(programs.farm(), "piqp", time_limit=60).objective == pytest.approx(31)


def test_a_concave_minimisation_is_not_called_convex():
    model = programs.bowl()
    model.x.bounds = model.y.bounds = (0, 5)
    model.cost.expr = model.x**2 + model.y**2 - 3 * model.x * model.y
    with pytest.raises(po.SolverError, match="cannot take a nonlinear"):
        po.solve(model, "highs")
    solution = po.solve(model)
    assert (solution.status, solution.objective) == ("locally_optimal", pytest.approx(-25))


@given(st.integers(0, 10_000))
def test_three_solvers_agree_on_random_programs(seed):
    optima = [po.solve(programs.random_lp(16, seed), name).objective for name in ("highs", "piqp", "ipopt-casadi")]
    assert optima == pytest.approx([optima[0]] * 3, rel=1e-6, abs=1e-6)


@given(st.lists(st.floats(0.2, 2), min_size=3, max_size=3))
def test_the_compiled_program_evaluates_as_pyomo_does(point):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), initialize=dict(enumerate(point)))
    model.held, model.k = pyo.Var(initialize=1.5), pyo.Param(initialize=0.7, mutable=True)
    model.held.fix()
    x, y, z = model.x.values()
    model.shared = pyo.Expression(expr=x * y + 1)
    bodies = [
        2 * (x - 3 * (y + 1)) / 4 - model.k * z + model.held * x + x,
        pyo.exp(model.k * x) * pyo.log(model.shared) / pyo.sqrt(z) - model.shared**2,
        abs(x - 3) + 2**y + z**x + pyo.tanh(-z) + (x - 5) ** 3,
        pyo.Expr_if(x <= 5, y**2, z) + model.held * pyo.sin(y),
    ]
    model.rows = pyo.Constraint(range(len(bodies)), rule=lambda _, i: bodies[i] <= 0)
    model.cost = pyo.Objective(expr=(x - 2 * y) ** 2 + bodies[1] + 4, sense=pyo.maximize)
    compiler = Compiler(model)
    program, at = compiler.program, np.array([variable.value for variable in compiler.variables])
    values, jacobian = program.rows(at)
    assert values - program.row_upper == pytest.approx([pyo.value(body) for body in bodies])
    assert -program.objective(at)[0] == pytest.approx(pyo.value(model.cost))
    for column, step in enumerate(1e-6 * np.eye(3)):
        slope = (program.rows(at + step)[0] - program.rows(at - step)[0]) / 2e-6
        assert jacobian.toarray()[:, column] == pytest.approx(slope, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("solver", ["ipopt-casadi", "scipy"])
def test_one_variable_in_many_terms_and_no_rows(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=0)
    model.cost = pyo.Objective(expr=sum(pyo.cosh(model.x - aim) for aim in (1.0, 2.0, 3.0)))
    assert po.solve(model, solver).objective == pytest.approx(1 + 2 * np.cosh(1))


def test_a_very_deep_expression_needs_no_recursion():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 1), initialize=0.5)
    value = model.x
    for _ in range(3000):
        value = pyo.sqrt(value + 2)
    model.objective = pyo.Objective(expr=value + (model.x - 0.25) ** 2)
    assert po.solve(model).objective == pytest.approx(2)


def test_a_mutable_parameter_is_read_anew_without_compiling_again():
    model = pyo.ConcreteModel()
    model.x, model.aim = pyo.Var(initialize=0), pyo.Param(initialize=1, mutable=True)
    model.cost = pyo.Objective(expr=pyo.cosh(model.x - model.aim))
    compiled = CompiledModel(model, SolverSettings())
    compiled.solve()
    model.aim = 2
    compiled.solve()
    assert model.x.value == pytest.approx(2, abs=1e-6)


def test_duals_go_into_a_suffix_and_integer_models_have_them():
    model = programs.farm(labour=20)
    model.x[1].domain = pyo.Integers
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    po.solve(model)
    assert model.dual[model.land] == pytest.approx(3)


def test_a_model_with_nothing_to_decide():
    model = programs.farm()
    for variable, value in zip(model.x.values(), (6, 1, 4), strict=True):
        variable.fix(value)
    assert po.solve(model).objective == 31
    model.x[0].fix(7)
    assert po.solve(model).status == "infeasible"


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        (lambda m: m.add_component("sos", pyo.SOSConstraint(var=m.x, sos=1)), po.SolverError, "SOSConstraint"),
        (lambda m: m.add_component("second", pyo.Objective(expr=m.x[0])), po.InputError, "2 active objectives"),
        (lambda m: m.land.set_value(float("nan") * m.x[0] <= 1), po.InputError, "land holds a number"),
    ],
)
def test_what_cannot_be_compiled_is_refused(change, error, words):
    model = programs.farm()
    change(model)
    with pytest.raises(error, match=words):
        po.solve(model)


@pytest.mark.parametrize(("name", "words"), [("higs", 'Did you mean "highs"'), ("baron", "not installed")])
def test_a_missing_solver_is_a_clear_error(name, words):
    with pytest.raises(po.SolverError, match=words):
        po.solve(programs.farm(), name)


@pytest.mark.parametrize("profile", profiles())
def test_every_bundled_profile_is_accepted(profile):
    for name in ("highs", "piqp", "ipopt", "scipy"):
        if SolverSettings(profile=profile).profile_options(name):
            assert po.solve(programs.farm(), name, profile=profile).objective == pytest.approx(31)


def test_a_profile_of_ones_own_applies_and_options_override_it(write):
    profile = str(write("mine.toml", "[piqp]\nmax_iter = 1\n"))
    assert po.solve(programs.farm(), "piqp", profile=profile).status == "limit"
    assert po.solve(programs.farm(), "piqp", profile=profile, options={"max_iter": 99}).status == "optimal"
    with pytest.raises(po.InputError, match='Did you mean "precise"'):
        po.solve(programs.farm(), profile="precize")


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("build", [programs.farm, programs.knapsack, programs.bowl])
def test_highs_alone_reads_an_exported_model(tmp_path, suffix, build):
    model = build()
    next(model.component_data_objects(pyo.Objective)).expr += 2.5
    write_model(model, tmp_path / f"model{suffix}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"model{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(po.solve(model).objective)


@pytest.mark.parametrize("solver", ["scipy", "ipopt-casadi"])
def test_a_numpy_function_may_stand_in_a_constraint(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(0, 5), initialize=0.1)
    length = numpy_expression(model, "length", lambda x: (x @ x, 2 * x), model.x.values())
    model.circle = pyo.Constraint(expr=length <= 4)
    model.objective = pyo.Objective(expr=3 * model.x[0] + 4 * model.x[1], sense=pyo.maximize)
    solution = po.solve(model, solver)
    assert (solution.objective, solution.duals[model.circle]) == pytest.approx((10, 1.25), rel=1e-5)


def test_a_constraint_that_is_dropped_loses_its_dual():
    model = programs.farm()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    po.solve(model)
    assert model.dual[model.labour] > 0
    model.labour.deactivate()
    po.solve(model)
    assert model.labour not in model.dual and model.dual[model.land] == pytest.approx(3)


def test_a_solution_is_pickled_with_its_duals_and_without_its_model():
    model = chain(6)  # its rule is a closure, which does not pickle
    solution = po.solve(model)
    copy = pickle.loads(pickle.dumps(solution))
    assert (copy.objective, copy.duals[model.pair[0]]) == (3, solution.duals[model.pair[0]])
    assert po.solve(chain(6), warm_start=copy).objective == 3


@pytest.mark.parametrize(("build", "optimum"), [(programs.farm, 31), (programs.bowl, 6), (programs.hs071, 17.0140173)])
def test_a_solver_that_gives_no_duals(build, optimum):
    pytest.importorskip("pyscipopt")
    solution = po.solve(build(), "scip_direct")
    assert solution.objective == pytest.approx(optimum, rel=1e-5)
    with pytest.raises(po.SolverError, match="gives none"):
        solution.duals  # noqa: B018


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
def test_glpk_takes_integers_with_fractional_bounds():
    model = programs.farm()
    model.x[1].domain, model.x[1].bounds = pyo.Integers, (1.5, 3.7)
    assert po.solve(model, "glpk").objective == pytest.approx(28)


def test_a_worker_waits_on_nothing_at_descriptor_0():
    assert os.path.samestat(call_apart(os.fstat, 0), os.stat(os.devnull))  # noqa: PTH116
