"""Counts beyond the memory, numbers that overflow, and things that must not change once they are checked."""

import copy
import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest

import pensionopt as po
from tests.paths import CASES

HUGE = 10**12


@pytest.mark.parametrize(
    ("study", "settings"),
    [
        ("alm_history", {"analysis.out_of_sample": HUGE}),
        ("alm_history", {"analysis.redraws": HUGE}),
        ("alm_fund", {"tree.liabilities.longer_lives": HUGE}),
        ("alm_fund", {"tree.max_nodes": HUGE**2, "tree.branching": [10**6] * 2}),
        ("alm_fund", {"tree.liabilities.bonds.cash": 5000}),
        ("alm_fund", {"tree.period_years": [2027, 2028, 2029]}),
        ("trinomial", {"calibration.years": HUGE}),
        (CASES / "guarantee_direct.toml", {"starts": HUGE}),
    ],
    ids=str,
)
def test_a_count_or_a_size_beyond_all_reason_is_refused_by_its_key(study, settings):
    with pytest.raises(po.InputError, match=list(settings)[-1].split(".")[-1]):
        po.run_study(study, settings)


def test_an_overflow_is_an_error_and_no_traceback():
    market = po.Market(assets=["wage"], mean=[0.9], volatility=[0])
    with pytest.raises(po.InputError, match='"wage" is too large for a number'):
        po.MomentMatching(market=market, opening={"wage": 1}, branching=[1] * 9, period_years=200).generate()


@pytest.mark.parametrize("deep", ["[parameters" + ".a" * 50 + "]", "b." * 100_000 + "b = 1", "c = " + "[" * 5000])
def test_a_study_nested_without_end(write, deep):
    with pytest.raises(po.InputError, match="too deeply"):
        po.run_study(write("s.toml", f'model = "alm"\n{deep}'))
    with pytest.raises(po.InputError, match="too deeply"):
        po.run_study("smps", {"a." * 3000 + "a": 1})


ARRAYS = {
    "parent": [-1, 0, 0, 1, 2],
    "probability": [1, 0.3, 0.7, 1, 1],
    "series": {"stocks": [np.nan, 0.1, -0.1, 0.2, 0]},
    "period_years": (1, 2),
}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"probability": [1, 0.6, 0.7, 1, 1]}, "sum to 1.3"),
        ({"probability": [1, -0.3, 1.3, 1, 1]}, "between 0 and 1"),
        ({"parent": [-1, 0, 0, 2, 1]}, "node 4 is out of order"),
        ({"parent": [-1, 0, 0, 1, 1], "probability": [1, 0.5, 0.5, 0.5, 0.5]}, "All leaves must share a stage"),
        ({"parent": [-1, 0, 0, 3, 4]}, "out of order"),
        ({"series": {"stocks": [0.1, 0.2]}}, "there are 5 nodes"),
        ({"series": {"stocks": [0, np.inf, 0, 0, 0]}}, "infinite"),
        ({"period_years": (1, 1, 1)}, "3 entries"),
        ({"returns": "percent"}, "not a choice"),
    ],
)
def test_a_tree_is_checked_on_every_way_in(change, words):
    with pytest.raises(po.InputError, match=words):
        po.ScenarioTree(**ARRAYS | change)
    with pytest.raises(po.InputError, match=words):
        dataclasses.replace(po.ScenarioTree(**ARRAYS), **change)


def test_a_tree_keeps_its_own_copy_and_lets_nothing_change_it():
    mine = np.array(ARRAYS["series"]["stocks"])
    made = po.ScenarioTree(**ARRAYS | {"series": {"stocks": mine}})
    table = made.to_node_table()
    read = po.ScenarioTree.from_node_table(table, period_years=(1, 2))
    mine[1], table.loc[1, "stocks"] = 9, 9
    for tree in (made, read, copy.deepcopy(made), pickle.loads(pickle.dumps(made))):
        assert tree.series["stocks"][1] == 0.1
        for array in (
            tree.parent,
            tree.probability,
            tree.path_probability,
            tree.years,
            tree.stage,
            *tree.series.values(),
        ):
            with pytest.raises(ValueError, match="read-only"):
                array[1] = 0
        with pytest.raises(ValueError, match="read-only"):
            tree.nodes[1] = "other"


def test_a_problem_is_checked_and_frozen_on_every_way_in():
    holdings = {"stocks": 100}
    problem = po.ALM(initial_holdings=holdings, portfolio=[{"stocks": 1}])
    holdings["stocks"] = -1
    for one in (problem, copy.deepcopy(problem), pickle.loads(pickle.dumps(problem))):
        assert one == problem and one.initial_holdings == {"stocks": 100}
        for table in (one.initial_holdings, one.portfolio[0]):
            with pytest.raises(po.InputError, match="frozen"):
                table["stocks"] = -1
    with pytest.raises(po.InputError, match="frozen"):
        del problem.initial_cash
    bad = {"transaction_cost": -1}
    for way in (lambda: problem.model_copy(update=bad), lambda: po.ALM.model_construct(**bad)):
        with pytest.raises(po.InputError, match="transaction_cost"):
            way()
    with pytest.raises(ValueError, match="read-only"):
        po.Liabilities(benefits=pd.Series([1.0, 2.0])).benefits.payments[0] = -1
