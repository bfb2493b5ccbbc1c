"""The vectorised cost against a node-by-node reading of its definition, and its gradient against finite differences."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pensionopt as po
from pensionopt.models.guarantee import cost as cost_module
from pensionopt.models.guarantee.cost import Cost
from pensionopt.models.guarantee.terms import Schedule
from pensionopt.trees.arrays import with_series

ASSETS = ["bonds", "stocks", "gold"]
# The lengths of the periods, and the stages at which an annual guarantee resets.
CALENDARS = {
    (1, 1, 1, 1): {1, 2, 3, 4},
    (1, 0.5, 2, 1): {1, 3, 4},
    (0.5, 0.5, 0.25, 0.75): {2, 4},
    (0.25, 0.25, 0.5, 0.5): {3, 4},
    (1, 0.25, 0.25, 0.25): {1, 4},
}
MARKET = po.Market(assets=ASSETS, volatility=[0.04, 0.2, 0.15], correlation=[[1, 0.1, 0], [0.1, 1, -0.2], [0, -0.2, 1]])
RUNGS = [
    {"guarantee": "annual"},
    {"guarantee": "terminal"},
    {"guarantee": "money_safe"},
    {"guarantee": "money_safe", "real": True},
    {"guarantee": "benchmark", "benchmark": {"bonds": 0.7, "stocks": 0.3}},
    {
        "guarantee": "income",
        "retirement_period": 2,
        "annuity_factor": 2.4,
        "minimum_income": 0.45,
        "survival": [0.9, 0.8],
    },
]


def tree_of(branching, seed, years=(1, 0.5, 2, 1)):
    settings = {"measure": "risk_neutral", "risk_free_rate": 0.01, "period_years": years, "seed": seed}
    tree = po.Lognormal(market=MARKET, branching=branching, **settings).generate()
    return with_series(tree, {"inflation": np.random.default_rng(seed).normal(0.02, 0.01, len(tree))})


@st.composite
def cases(draw):
    terms = draw(st.sampled_from(RUNGS))
    working = terms.get("retirement_period", 4)
    problem = po.Guarantee(
        **terms,
        guaranteed_rate=draw(st.floats(-0.01, 0.04)),
        participation=draw(st.floats(0.3, 0.97)),
        liability_share=draw(st.floats(0.8, 1)),
        risk_free_rate=0.01,
        contributions=draw(st.sampled_from([[], [0, 0.2], [0.1] * working])),
        member_survival=draw(st.sampled_from([None, [0.95, 0.9, 0.9, 0.7][:working]])),
        on_death=draw(st.sampled_from(["pays", "lapses"])),
        mixing=draw(st.sampled_from(["log", "simple"])),
    )
    seed = draw(st.integers(0, 10**6))
    weights = np.random.default_rng(seed).dirichlet(np.ones(3), draw(st.sampled_from([1, 4])))
    branching, years = draw(st.sampled_from([[12, 1, 1, 1], [3, 2, 1, 2]])), draw(st.sampled_from(list(CALENDARS)))
    return problem, tree_of(branching, seed, years), weights


def by_definition(problem, tree, weights):
    def earned(shares, node):
        logs = [tree.series[asset][node] for asset in ASSETS]
        return np.dot(shares, logs) if problem.mixing == "log" else math.log(np.dot(shares, np.exp(logs)))

    working = problem.retirement_period or 4
    alive = [1, *(problem.member_survival or [1] * working)]
    opening = problem.liability_share * problem.initial_assets
    state, total = {0: (problem.initial_assets, opening, opening)}, 0
    for node in range(1, len(tree)):
        (assets, account, floor), t = state[tree.parent[node]], int(tree.stage[node])
        years, ra = tree.period_years[t - 1], earned(weights[(t - 1) % len(weights)], node)
        weight = tree.path_probability[node] * math.exp(-problem.risk_free_rate * sum(tree.period_years[:t]))
        if t > working:
            income = max(max(account, floor) / problem.annuity_factor, problem.minimum_income)
            left = assets * math.exp(ra) - income * years * problem.survival[t - working - 1]
            total += weight * alive[working] * max(-left, 0)
            state[node] = max(left, 0), account, floor
            continue
        credit, growth = problem.participation * ra, problem.guaranteed_rate * years
        if problem.guarantee == "money_safe":
            growth = years * math.log(1 + tree.series["inflation"][node]) if problem.real else 0
        elif problem.guarantee == "benchmark":
            growth = earned([0.7, 0.3, 0], node)
            credit = growth + problem.participation * (ra - growth)
        paid_in = [*problem.contributions, 0, 0, 0, 0][t - 1]
        state[node] = tuple(v * math.exp(g) + paid_in for v, g in ((assets, ra), (account, credit), (floor, growth)))
        if problem.guarantee in ("annual", "income") and t in CALENDARS[tree.period_years] | {working}:
            state[node] = state[node][0], max(state[node][1:]), max(state[node][1:])
        leaving = (alive[t - 1] - alive[t]) * (problem.on_death == "pays") + alive[t] * (t == 4)
        total += weight * leaving * max(max(state[node][1:]) - state[node][0], 0)
    return total


@pytest.mark.parametrize("round_", range(3))
@given(case=cases())
def test_the_cost_and_its_gradient(round_, case):
    problem, tree, weights = case
    weights = np.roll(weights, round_, axis=1)
    value, gradient = Cost(Schedule.of(problem, tree, ASSETS), tree, ASSETS)(weights)
    assert value == pytest.approx(by_definition(problem, tree, weights), abs=1e-13)
    direction = 1e-8 * np.random.default_rng(round_).normal(size=weights.shape)
    up, down = (by_definition(problem, tree, weights + sign * direction) for sign in (1, -1))
    assert (gradient * direction).sum() == pytest.approx((up - down) / 2, abs=1e-14)


@given(cases())
def test_a_line_search_leaves_no_trace_in_the_gradient(case):
    problem, tree, weights = case
    fresh, used = (Cost(Schedule.of(problem, tree, ASSETS), tree, ASSETS) for _ in range(2))
    value, gradient = fresh(weights)
    point = np.roll(weights, 1, axis=1)
    assert used.value_alone(point) == pytest.approx(by_definition(problem, tree, point), abs=1e-13)
    point[:] = weights  # a solver moves its point in place
    assert used.value_alone(point) == value
    for again, slope in (used(point), used(point)):
        assert again == value and np.array_equal(slope, gradient)


def test_blocks_of_paths_add_up(monkeypatch):
    problem, tree, weights = po.Guarantee(participation=0.9), tree_of([200, 1, 1, 1], 0), np.full((1, 3), 1 / 3)
    whole = Cost(Schedule.of(problem, tree, ASSETS), tree, ASSETS)(weights)
    monkeypatch.setattr(cost_module, "_BLOCK_VALUES", 1)
    parts = Cost(Schedule.of(problem, tree, ASSETS), tree, ASSETS)(weights)
    assert parts[0] == pytest.approx(whole[0])
    assert parts[1] == pytest.approx(whole[1])


@given(cases(), st.sampled_from(["fixed", "by_period"]))
def test_the_direct_optimum_is_the_full_models(case, weights):
    problem, tree, _ = case
    if problem.guarantee == "income":
        problem = po.Guarantee(guaranteed_rate=problem.guaranteed_rate, participation=problem.participation)
    rules = {"floor": "stocks >= 15%"}
    direct, full = (problem.replace(method=m, weights=weights).solve(tree, rules=rules) for m in ("direct", "split"))
    assert (direct.solver.name, full.solver.name) == ("scipy", "ipopt")
    assert full.objective == pytest.approx(direct.objective, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("years", CALENDARS)
@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"mixing": "simple"},
        {"contributions": [0.3, 0, 0.2], "member_survival": [0.9, 0.8, 0.7, 0.6]},
        {"contributions": [0, 0.5, 0.2], "initial_assets": 0},
        {"contributions": [0.3, 0, 0.2]} | RUNGS[4],
    ],
)
def test_the_built_model_starts_feasible_and_solves_to_the_cost_by_definition(years, terms):
    tree, equal = tree_of([3, 2, 1, 2], 5, years), np.full((1, 3), 1 / 3)
    problem = po.Guarantee(guaranteed_rate=0.02, participation=0.7, risk_free_rate=0.01, **terms)
    model, expected = problem.build(tree), by_definition(problem, tree, equal)
    assert min(row.slack() for row in model.component_data_objects(pyo.Constraint)) > -1e-12
    assert pyo.value(model.cost) == pytest.approx(expected, abs=1e-12)
    model.weight["bonds"].fix(1 / 3)
    model.weight["stocks"].fix(1 / 3)
    assert po.solve(model, solver="ipopt").objective == pytest.approx(expected, abs=1e-7)
