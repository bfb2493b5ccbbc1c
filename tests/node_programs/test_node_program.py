import math
import pickle
import re

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyomo.common.errors import PyomoException

import pensionopt as po
from pensionopt.contracts import Draw, Generator, Measure, Ratio
from pensionopt.formatting import format_number
from tests.node_programs.programs import ASSETS, for_each_node, random_tree, saver, savers_graph

SAVER, GRAPH = po.NodeProgram(saver, sense="max"), savers_graph()


def or_else(attempt):
    try:
        return attempt()
    except Exception:
        return 0


def one_period(probability=None, **series):
    table = pd.DataFrame(series).assign(period=1, probability=probability)
    return po.ScenarioTree.from_path_table(table.assign(scenario=range(len(table))))


@pytest.mark.parametrize("solver", ["highs", "piqp", "ipopt"])
@pytest.mark.parametrize("function", [saver, for_each_node(saver)])
def test_birge_and_louveaux(function, solver):
    result = po.NodeProgram(function).solve(GRAPH, analysis={"evpi": True, "vss": True}, solver=solver)
    assert result.objective == pytest.approx(-1.514, abs=5e-4)
    assert result.decision == pytest.approx({"hold[stocks]": 41.48, "hold[bonds]": 13.52}, abs=5e-3)
    # With foresight, each path earns its better asset's return: 25% in a good period and 12% in a bad one.
    gaps = [55 * 1.25**good * 1.12 ** (3 - good) - 80 for good in range(4)]
    foreseen = sum(math.comb(3, good) / 8 * min(gap, 4 * gap) for good, gap in enumerate(gaps))
    assert result.metrics["evpi"] == pytest.approx(foreseen - result.objective, abs=1e-5)
    all_in_stocks = SAVER.solve(GRAPH, rules={"mean_path": "stocks == 100% at stage 0"}).objective
    assert result.metrics["vss"] == pytest.approx(result.objective - all_in_stocks, abs=1e-5)


def test_the_function_is_called_once_a_stage():
    stages = []
    po.NodeProgram(lambda node: stages.append(node.stage) or saver(node)).solve(GRAPH)
    assert stages == [0, 1, 2, 3]


@pytest.mark.parametrize(
    "positive_part",
    [
        lambda x: max(x, 0),
        lambda x: x if x > 0 else 0,
        lambda x: pyo.value(x + abs(x)) / 2,
        lambda x: np.maximum(x, 0),
        lambda x: or_else(lambda: math.sqrt(x) ** 2),
        lambda x: or_else(lambda: 2 * x / (2 if 1 + x > 1 else 0)),
        lambda x: {True: x}.get(float(x) > 0, 0),
        lambda x: pyo.Expr_if(x >= 0, x, 0),
    ],
)
def test_a_function_that_needs_a_series_value_gets_each_nodes_own(positive_part, caplog):
    def function(node):
        node.x = pyo.Var(bounds=(0, 1))
        return 0 if node.is_root else positive_part(node.series["gain"]) * node.parent.x

    assert po.NodeProgram(function).solve(one_period(gain=[-5.0, 1, 7])).objective == pytest.approx(8 / 3)
    assert not caplog.records


def test_the_full_model_has_the_users_labels_and_pickles():
    model = SAVER.build(GRAPH)
    assert po.solve(pickle.loads(pickle.dumps(model))).objective == pytest.approx(-1.514, abs=5e-4)
    pyo.SolverFactory("appsi_highs").solve(model)
    assert model.hold["root", "stocks"].value == pytest.approx(41.48, abs=5e-3)
    assert (len(model.hold), len(model.budget), list(model.surplus)[:2]) == (14, 7, ["uuu", "uud"])


def newsvendor(node):
    if node.is_root:
        node.order = pyo.Var(within=pyo.NonNegativeReals)
        return 3 * node.order
    node.sold = pyo.Var(bounds=(0, node.series["demand"]))
    node.stock = node.sold <= node.parent.order
    return -10 * node.sold


def test_the_newsvendor_orders_the_critical_quantile():
    demand = np.arange(10.0, 120, 10)
    result = po.NodeProgram(newsvendor, sense="min").solve(
        one_period(demand=demand), analysis={"evpi": True, "vss": True}
    )

    def cost(order):
        return np.mean(3 * order - 10 * np.minimum(order, demand))

    assert (result.decision, result.objective) == (pytest.approx({"order": 80}), pytest.approx(cost(80)))
    assert result.metrics == pytest.approx({"evpi": cost(80) - cost(demand), "vss": cost(60) - cost(80)})
    assert result.tables["nodes"]["sold"][1:].tolist() == pytest.approx(np.minimum(demand, 80))


@pytest.mark.parametrize("function", [lambda f: f, for_each_node])
def test_a_log_investor_bets_as_kelly_says(function):
    def kelly(node):
        node.wealth = 1 if node.is_root else node.parent.wealth + node.series["stocks"] * node.parent.bet
        if not node.is_leaf:
            node.bet = pyo.Var(bounds=(0, 0.9))
        return pyo.log(node.wealth) if node.is_leaf else None

    result = po.NodeProgram(function(kelly)).solve(one_period([0.6, 0.4], stocks=[1.0, -1.0]), analysis={"evpi": True})
    assert result.decision["bet"] == pytest.approx(0.2, abs=1e-6)
    assert result.tables["nodes"]["wealth"].tolist() == pytest.approx([1, 1.2, 0.8], abs=1e-6)
    assert result.metrics["evpi"] + result.objective == pytest.approx(0.6 * math.log(1.9), abs=1e-6)


def recursion(tree, rewards, measures, worst_is_low):
    def value(node):
        children = np.flatnonzero(tree.parent == node)
        if not len(children):
            return rewards[node]
        values, chances = np.array([value(child) for child in children]), tree.probability[children]
        measure, sign = measures.get(tree.stage[node], po.MeanCVaR(weight=0)), -1 if worst_is_low else 1
        tail = sign * min(t + chances @ np.maximum(sign * values - t, 0) / (1 - measure.level) for t in sign * values)
        return rewards[node] + (1 - measure.weight) * chances @ values + measure.weight * tail

    return value(0)


@given(seed=st.integers(0, 10**6), sense=st.sampled_from(["min", "max"]), stages=st.sets(st.integers(0, 2)))
def test_nested_risk_against_the_recursion_at_every_corner(seed, sense, stages):
    """With one decision, in [0, 1], the nested value is concave, so a grid brackets the optimum."""
    tree, sign = random_tree(seed), 1 if sense == "max" else -1
    risk = {stage: po.MeanCVaR(weight=(0.3, 1, 0.6)[stage], level=(0.5, 0.8, 0.95)[stage]) for stage in stages}

    def mixed(node):
        node.whole_tree.share = share = pyo.Var(bounds=(0, 1))
        return share * node.series["stocks"] + (1 - share) * node.series["bonds"]

    def worth(share):
        return recursion(tree, share * tree.series["stocks"] + (1 - share) * tree.series["bonds"], risk, sense == "max")

    result = po.NodeProgram(mixed, sense=sense, risk=risk).solve(tree)
    assert result.objective == pytest.approx(worth(result.decision["share"]), abs=1e-7)
    assert sign * result.objective >= max(sign * worth(share) for share in np.linspace(0, 1, 11)) - 1e-7


@pytest.mark.parametrize("scope", ["family", "whole_stage"])
def test_a_constraint_on_a_mean(scope):
    def function(node):
        if node.is_root:
            node.bet = pyo.Var(within=pyo.NonNegativeReals)
            return node.bet
        node.loss = pyo.Var(within=pyo.NonNegativeReals)
        node.lost = node.loss >= -node.series["stocks"] * node.parent.bet
        getattr(node, scope).mean_loss = node.loss <= 3
        return None

    result = po.NodeProgram(function).solve(
        one_period([0.1, 0.3, 0.6], stocks=[-0.5, -0.1, 0.4]), analysis={"evpi": True}
    )
    assert result.objective == pytest.approx(3 / 0.08)
    assert result.tables["constraints"].set_index("constraint")["shadow_price"]["mean_loss"] == pytest.approx(1 / 0.08)
    assert "`mean_loss` is measured across paths" in result.warnings[0]


def capped(cap, floor=0):
    def function(node):
        reward = saver(node)
        if not node.is_leaf:
            node.cap, node.floor = node.hold["stocks"] <= cap, node.hold["stocks"] >= floor * node.stage
        return reward

    return po.NodeProgram(function)


def test_named_constraints_have_shadow_prices_that_a_second_solve_confirms():
    result = capped(30).solve(GRAPH)
    table = result.tables["constraints"].set_index("constraint")
    assert table["shadow_price"]["cap"] == pytest.approx(
        (capped(30.001).solve(GRAPH).objective - result.objective) / 0.001
    )
    assert (
        table["shadow_price"]["cap"] == pytest.approx(result.tables["shadow_prices"]["cap"].sum())
        and table["binds"]["cap"]
    )
    assert table["shadow_price"]["cap"] > 0


def test_constraints_and_rules_are_named_in_a_conflict():
    result = capped(30, floor=20).solve(GRAPH)
    assert (result.status, sorted(result.conflict)) == ("infeasible", ["cap", "floor"])
    assert 'first failure is at stage 2, node "uu"' in result.message
    result = SAVER.solve(GRAPH, rules={"most": "stocks <= 30%", "idle": "bonds <= 90%", "least": "stocks >= 35%"})
    assert result.conflict == ["most", "least"] and result.tables["conflict"]["relaxation"].tolist() == [0.05, 0.05]


def test_customize_and_rules_give_what_they_give_in_alm():
    def limit(model):
        model.limit = pyo.Constraint(expr=model.hold["root", "stocks"] <= 10)

    ours, alms = (
        one.solve(GRAPH, rules={"cap": "stocks <= 60% at stage 2"}, customize=limit)
        for one in (SAVER, po.ALM(initial_cash=55))
    )
    assert ours.objective == pytest.approx(alms.objective)
    for table in ("rules", "constraints"):
        assert ours.tables[table]["shadow_price"][0] == pytest.approx(alms.tables[table]["shadow_price"][0])
        assert ours.tables[table]["shadow_price"][0] > 0


class Walk(Generator):
    """A price that moves by 1, up or down, with a drift that follows its last move."""

    return_kind, can_continue = "simple", True
    last_move: float = 1.0

    def draw_series(self, draw: Draw):
        move = np.full(len(draw.tree), self.last_move)
        for nodes in map(draw.tree.at, range(1, draw.tree.stages + 1)):
            before = move[draw.tree.parent[nodes]]
            move[nodes] = np.where(draw.random.random(len(before)) < 0.9, before, -before)
        return {"move": move}

    def opening_at(self, tree, node):
        return {"last_move": tree.series["move"][node]}


def trader(node):
    if not node.is_leaf:
        node.position = pyo.Var(bounds=(-1, 1))
    return None if node.is_root else node.parent.position * node.series["move"] * node.stage


def test_fresh_paths_and_redrawn_trees_with_a_users_generator():
    tree = Walk(branching=[15, 15], seed=1).generate()
    result = po.NodeProgram(trader).solve(tree, analysis={"redraws": 6, "out_of_sample": 60})
    # Following the last move is best, and gains 0.8 a period for each unit.
    moves = po.evaluation.fresh_fan(tree, 60).series["move"][1:].reshape(2, 60)
    totals = moves[0] + 2 * moves[0] * moves[1]
    assert result.tables["out_of_sample"]["total"].tolist() == pytest.approx(totals)
    assert result.metrics["out_of_sample_standard_error"] == pytest.approx(totals.std(ddof=1) / math.sqrt(60))
    assert result.metrics["redrawn_objective_mean"] == pytest.approx(2.4, abs=0.25)
    assert result.tables["redraws"]["position"].tolist() == [1] * 7


def test_a_solvers_noise_is_no_decision_on_a_redrawn_tree():
    run = po.contracts.Run(given_tree=Walk(branching=[3]).generate(), analysis=po.evaluation.Analysis(redraws=1))
    noisy = po.evaluation.Answer(po.Status.OPTIMAL, 1.0, {"hold": 400.0, "lack": 1.5e-11, "small": 1e-5})
    po.evaluation.redraw(run, noisy, lambda trees: [noisy] * len(trees))
    assert run.tables["redraws"][["hold", "lack", "small"]].to_numpy().tolist() == [[400, 0, 1e-5]] * 2


@pytest.mark.parametrize("money", [1e2, 1e8, 5e10])
def test_a_rate_is_not_lost_beside_a_large_sum_of_money(money):
    def fund(node):
        node.rate = pyo.Var(bounds=(0.15, 0.3))
        node.hold = pyo.Var()
        node.budget = node.hold == money * (1 + node.rate / 10)
        return node.hold

    result = po.NodeProgram(fund).solve(Walk(branching=[3]).generate(), analysis={"redraws": 2})
    assert float(dict(result.sections()[0][1])["rate"]) == 0.3
    assert result.tables["redraws"]["rate"].tolist() == pytest.approx([0.3] * 3)
    assert result.metrics["redrawn_objective_std"] == 0


@pytest.mark.parametrize(("volatility", "warned"), [(0.3, True), (0.003, False)])
def test_a_decision_is_shown_with_its_range_over_redrawn_trees(volatility, warned, tmp_path, no_charts):
    """The reserve covers the worst return, so each tree's is known without a solver."""

    def function(node):
        if node.is_root:
            node.reserve = pyo.Var()
            return node.reserve
        node.covered = node.parent.reserve * node.growth["stocks"] >= 100
        return 0

    generator = po.Lognormal(market=po.Market(assets=["stocks"], mean=[0.05], volatility=[volatility]), branching=[4])
    result = po.NodeProgram(function, sense="min").solve(generator.generate(), analysis={"redraws": 5})
    trees = [generator.replace(seed=seed).generate() for seed in result.tables["redraws"]["seed"].tolist()]
    reserves = [100 / np.exp(tree.series["stocks"][1:].min()) for tree in trees]
    shown = result.tables["today"].iloc[0]
    assert (shown["value_low"], shown["value_high"]) == pytest.approx((min(reserves), max(reserves)))
    assert f"reserve goes from {format_number(min(reserves))} to" in result.presentation.certainty
    assert any("depends on the sample" in warning for warning in result.warnings) == warned
    saved = po.load_result(po.save_result(result, tmp_path, title="Ours", currency="GBP")).presentation
    assert (saved.title, saved.currency) == ("Ours", "GBP")


def test_fresh_paths_under_a_risk_measure_fix_only_the_programs_own_decisions():
    tree, analysis = Walk(branching=[15, 15], seed=1).generate(), {"out_of_sample": 30}
    mild = po.NodeProgram(trader, risk=po.MeanCVaR(weight=0.01, level=0.5)).solve(tree, analysis=analysis)
    neutral = po.NodeProgram(trader).solve(tree, analysis=analysis)
    assert mild.metrics["out_of_sample_mean"] == pytest.approx(neutral.metrics["out_of_sample_objective"])


def test_an_evpi_between_local_optima_is_called_that():
    def wavy(node):
        node.choice = pyo.Var(bounds=(0, 1), initialize=0.5)
        return None if node.is_root else pyo.sin(20 * node.series["move"] * node.parent.choice)

    result = po.NodeProgram(wavy).solve(Walk(branching=[6]).generate(), analysis={"evpi": True})
    assert "compare local optima" in result.warnings[-1]


def test_re_solving_gives_what_it_gives_in_alm():
    market = po.Market(assets=ASSETS, mean=[0.14, 0.1], volatility=[0.2, 0.05], correlation=np.eye(2))
    tree = po.MomentMatching(market=market, branching=[4, 3, 3], by_stage={"liability": 80}).generate()

    def in_logs(node):
        wealth = 55 if node.is_root else sum(node.growth[a] * node.parent.hold[a] for a in ASSETS)
        node.hold, node.gain = pyo.Var(ASSETS, within=pyo.NonNegativeReals), pyo.Var()
        node.budget, node.kink = sum(node.hold.values()) == wealth, [node.gain <= k * (wealth - 80) for k in (1, 4)]
        return node.gain if node.is_leaf else 0

    analysis = {"out_of_sample": 8, "redraws": 2, "evpi": True}
    ours, alms = (
        one.solve(tree, analysis=analysis).metrics for one in (po.NodeProgram(in_logs), po.ALM(initial_cash=55))
    )
    for name in ("out_of_sample_objective", "out_of_sample_standard_error", "redrawn_objective_std", "evpi"):
        assert ours[name] == pytest.approx(alms[name], rel=1e-6), name


def test_a_plan_that_fresh_paths_break_gets_no_flattering_mean():
    def safe(node):
        reward = trader(node)
        if not node.is_root:
            node.no_loss = reward >= 0
        return reward

    trees = (Walk(branching=[2], seed=seed).generate() for seed in range(9))
    tree = next(tree for tree in trees if tree.series["move"].min() > 0)
    result = po.NodeProgram(safe).solve(tree, analysis={"out_of_sample": 50})
    falls = np.mean(po.evaluation.fresh_fan(tree, 50).series["move"][1:] < 0)
    assert result.metrics == {"out_of_sample_stuck_probability": falls} and falls > 0


def test_a_mean_over_whole_paths_is_not_dropped_to_get_a_figure_on_fresh_ones():
    def thrifty(node):
        reward = trader(node)
        if not node.is_leaf:
            node.whole_tree.lifetime = node.position <= 0.1
        return reward

    result = po.NodeProgram(thrifty).solve(Walk(branching=[9, 9]).generate(), analysis={"out_of_sample": 3})
    assert not result.metrics and "`lifetime` holds in the mean over whole paths" in result.warnings[0]


def test_a_fan_is_refused_only_where_a_decision_would_see_its_future():
    fan = Walk(paths=4, periods=2).generate()
    with pytest.raises(po.InputError, match="is a fan"):
        po.NodeProgram(trader).solve(fan)

    def hold_on(node):
        node.whole_tree.position = pyo.Var(bounds=(-1, 1))
        return 0 if node.is_root else node.whole_tree.position * node.series["move"]

    assert po.NodeProgram(hold_on).solve(fan).objective == pytest.approx(abs(fan.series["move"][1:].sum()) / 4)


def test_the_report_is_written_and_read_back(tmp_path):
    po.save_result(result := capped(30).solve(GRAPH, analysis={"evpi": True}), tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "hold[stocks]" in page and "Your own constraints" in page
    assert po.load_result(tmp_path).decision == result.decision


def appended(node):
    node.limits = []
    node.limits.append(node.x <= 5)


@pytest.mark.parametrize(
    "limit",
    [
        appended,
        lambda node: node.Constraint()(lambda own: own.x <= 5),
        lambda node: setattr(node, "limits", {"a": {2: node.x <= 5}, "b": {2: True}}),
        lambda node: setattr(node, "limits", np.array([[node.x <= 9, node.x <= 5]])),
    ],
)
def test_relations_in_any_container_are_constraints(limit):
    def function(node):
        node.x = pyo.Var(bounds=(0, 100))
        limit(node)
        return node.x

    program, tree = po.NodeProgram(function), one_period(d=[1.0, 2])
    assert [program.solve(tree).objective, po.solve(program.build(tree)).objective] == pytest.approx([10, 10])


@pytest.mark.parametrize(("floor", "conflict"), [(50, []), (56, ["keep"])])
def test_a_relation_that_is_only_true_or_false_at_the_root_still_counts(floor, conflict):
    def function(node):
        reward = saver(node)
        node.keep = (55 if node.is_root else sum(node.growth[a] * node.parent.hold[a] for a in ASSETS)) >= floor
        return reward

    assert po.NodeProgram(function).solve(GRAPH).conflict == conflict


def test_a_rule_on_data_alone_still_counts():
    class Return(Measure):
        name = "stock_return"

        def ratios(self, node, own, rule):
            return Ratio(node.series["stocks"])

    program = SAVER.replace(own_measures=[Return()])
    assert program.solve(GRAPH, rules={"r": "stock_return >= 5%"}).status == "optimal"
    assert program.solve(GRAPH, rules={"r": "stock_return >= 7%"}).conflict == ["r"]


def test_an_empty_value_is_seen_as_empty():
    program = po.NodeProgram(lambda node: 10 if pd.isna(node.series["d"]) else node.series["d"])
    assert program.solve(one_period(d=[1.0, np.nan, 4])).objective == pytest.approx(10 + 15 / 3)


@pytest.mark.parametrize("function", [lambda f: f, for_each_node])
@pytest.mark.parametrize("wealth_first", [False, True])
def test_an_equation_is_priced_by_its_right_side_as_written(function, wealth_first):
    def program(extra):
        def at_node(node):
            wealth, node.hold = 100 if node.is_root else node.growth["stocks"] * node.parent.hold, pyo.Var()
            node.budget = (wealth == node.hold + extra) if wealth_first else (node.hold == wealth + extra)
            return node.hold if node.is_leaf else 0

        return po.NodeProgram(function(at_node)).solve(one_period([0.25, 0.75], stocks=[0.1, 0.9]))

    assert program(0).tables["constraints"]["shadow_price"][0] == pytest.approx(
        program(1).objective - program(0).objective
    )


def test_a_mean_as_a_variable_and_a_variable_that_only_the_root_declares():
    def semideviation(node):
        if node.is_root:
            node.whole_tree.scale = pyo.Var(bounds=(2, 3))
            return 0
        node.family.mean, node.below = pyo.Var(), pyo.Var(within=pyo.NonNegativeReals)
        node.family.is_mean = node.family.mean == node.whole_tree.scale * node.series["d"]
        node.gap = node.below >= node.family.mean - node.whole_tree.scale * node.series["d"]
        return node.below

    assert po.NodeProgram(semideviation, sense="min").solve(
        one_period([0.25, 0.75], d=[0.1, 0.9])
    ).objective == pytest.approx(0.3)


@pytest.mark.parametrize(("limit", "has_figure"), [(5, False), (100, True)])
def test_fresh_paths_that_escape_a_constraint_on_a_mean_give_no_figure(limit, has_figure):
    def function(node):
        if node.is_leaf:
            node.x = pyo.Var(bounds=(0, 100))
            node.family.modest = node.x <= limit
        return node.x if node.is_leaf else 0

    result = po.NodeProgram(function).solve(Walk(branching=[3]).generate(), analysis={"out_of_sample": 4})
    assert ("out_of_sample_objective" in result.metrics) == has_figure
    assert any("`modest` is broken at stage 1, by 95" in warning for warning in result.warnings) != has_figure


def test_slips_with_a_generator_are_named():
    class Misspelt(Walk):
        def opening_at(self, tree, node):
            return {"last_mve": 1}

    (warning,) = (
        po.NodeProgram(trader).solve(Misspelt(branching=[3, 3]).generate(), analysis={"out_of_sample": 2}).warnings
    )
    assert 'Did you mean "last_move"' in warning
    market = po.Market(assets=ASSETS, mean=[0.14, 0.1], volatility=[0.2, 0.05], correlation=np.eye(2))
    assert "holds log returns" in SAVER.solve(po.Lognormal(market=market, branching=[3]).generate()).warnings[0]


def twice(node):
    for _ in range(2):
        node.x = pyo.Var()


def on_the_parent(node):
    if not node.is_root:
        node.parent.x = pyo.Var()


def changing(node):
    node.x = pyo.Var() if node.is_root else node.parent.x + 1


STRAY = pyo.Var()
STRAY.construct()


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda node: node.series["stoks"], 'no series "stoks". Did you mean "stocks"?'),
        (
            lambda node: node.series["stocks"],
            'node "root": the reward holds a number that is not finite. It has no value for "stocks"',
        ),
        (lambda node: node.parent, "The root has no parent"),
        (lambda node: node.family, "The root has no siblings"),
        (lambda node: "high", "returned high"),
        (lambda node: setattr(node, "goal", pyo.Objective(expr=1)), "Return the node's reward instead"),
        (lambda node: setattr(node, "stage", pyo.Var()), "already has `stage`"),
        (lambda node: STRAY, "belongs to no node"),
        (lambda node: 1 / (2 - node.stage), 'node "uu": the node function stopped with ZeroDivisionError'),
        (lambda node: setattr(node.whole_stage, "m", pyo.Expression(expr=1)), "make `m` a variable there"),
        (lambda node: setattr(node, "c", (one for one in [1])), "`c` holds a generator"),
        (lambda node: setattr(node, "c", [pyo.Constraint(expr=STRAY <= 1)]), "`c` holds a"),
        (lambda node: setattr(node, "c", (0, STRAY, 5)), "`c` holds a tuple"),
        (twice, "already has `x`"),
        (on_the_parent, "use node.family"),
        (changing, "`x` is both a Var of node and a"),
    ],
)
def test_slips_in_a_node_function_are_named(function, words):
    with pytest.raises(po.InputError, match=re.escape(words)):
        po.NodeProgram(function).solve(GRAPH)


def test_the_users_own_exception_says_which_node_it_was():
    with pytest.raises(IndexError) as raised:
        po.NodeProgram(lambda node: [1, 2][node.stage]).solve(GRAPH)
    assert 'node "uu"' in raised.value.__notes__[0]


def test_common_slips_in_a_node_function_get_their_cure():
    def function(reward):
        def node_function(node):
            node.hold = pyo.Var(bounds=(0, 1))
            return reward(node)

        return node_function

    with pytest.raises(AttributeError, match=r'no `holding`\. Did you mean "hold"'):
        po.NodeProgram(function(lambda node: node.holding)).solve(GRAPH)
    with pytest.raises(PyomoException) as raised:
        po.NodeProgram(function(lambda node: max(0, node.hold))).solve(GRAPH)
    assert "add a non-negative variable" in raised.value.__notes__[0]


@pytest.mark.parametrize(("bounds", "status"), [((0, None), "unbounded"), ((2, 1), "infeasible")])
def test_a_program_without_an_optimum_says_so(bounds, status):
    def function(node):
        node.x = pyo.Var(bounds=bounds)
        return node.x

    result = po.NodeProgram(function).solve(GRAPH)
    assert (result.status, result.objective, result.decision) == (status, None, {})


def test_risk_at_a_stage_without_children_is_refused():
    with pytest.raises(po.InputError, match="no node at stage 3 has children"):
        SAVER.replace(risk={3: po.MeanCVaR()}).solve(GRAPH)
