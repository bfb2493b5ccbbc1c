import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pensionopt as po
from pensionopt.trees.returns import gross_returns, log_returns, select_assets

SMALL = """node,parent,probability,stocks,claim
root,,,,1
boom,root,0.6,0.2,
bust,root,0.4,-0.1,2
a,boom,0.5,0.1,
b,boom,0.5,0.0,
c,bust,,0.3,
d,bust,,-0.2,
"""


@st.composite
def graphs(draw):
    """Trees of uneven branching, with their nodes and edges added in any order."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    edges, level = [], [()]
    for _ in range(draw(st.integers(1, 4))):
        parents, level = level, []
        for parent in parents:
            for child, chance in enumerate(random.dirichlet(np.ones(random.integers(1, 4)))):
                level.append((*parent, child))
                edges.append((parent, level[-1], {"probability": chance}))
    graph = nx.DiGraph([edges[k] for k in random.permutation(len(edges))])
    nx.set_node_attributes(graph, {node: random.normal(0, 0.1) for node in graph if node}, "stocks")
    return graph


def facts(graph):
    return {
        head: (tail, pytest.approx(chance), graph.nodes[head]) for tail, head, chance in graph.edges(data="probability")
    }


@given(graphs())
def test_graphs_and_node_tables_come_back_whole(graph):
    tree = po.ScenarioTree.from_networkx(graph)
    table = tree.to_node_table().sample(frac=1, random_state=0)
    for copy in (tree, po.ScenarioTree.from_node_table(table), pickle.loads(pickle.dumps(tree))):
        back = copy.to_networkx()
        assert {head: (tail, p, back.nodes[head]) for tail, head, p in back.edges(data="probability")} == facts(graph)


@given(graphs())
def test_stages_and_path_probabilities_are_those_of_the_graph(graph):
    tree = po.ScenarioTree.from_networkx(graph)
    for node, label in enumerate(tree.nodes):
        path = nx.shortest_path(graph, (), label)
        assert tree.stage[node] == len(path) - 1
        chances = [graph.edges[edge]["probability"] for edge in nx.utils.pairwise(path)]
        assert tree.path_probability[node] == pytest.approx(np.prod(chances))


@given(graphs())
def test_a_path_table_keeps_every_stage_mean(graph):
    tree = po.ScenarioTree.from_networkx(graph)
    fan = po.ScenarioTree.from_path_table(tree.to_path_table().sample(frac=1, random_state=0))
    for stage in range(1, tree.stages + 1):
        means = [t.path_probability[t.at(stage)] @ t.series["stocks"][t.at(stage)] for t in (tree, fan)]
        assert means[0] == pytest.approx(means[1])


def test_a_tree_cannot_be_changed(write):
    tree = po.read_tree(write("tree.csv", SMALL))
    with pytest.raises(ValueError, match="read-only"):
        tree.series["stocks"][1] = 9
    with pytest.raises(TypeError):
        tree.series["bonds"] = tree.series["stocks"]


def test_a_very_deep_tree_needs_no_recursion():
    graph = nx.path_graph(5000, nx.DiGraph)
    nx.set_node_attributes(graph, 0.01, "stocks")
    assert po.ScenarioTree.from_networkx(graph).to_networkx().number_of_edges() == 4999


def test_siblings_without_probabilities_are_equally_likely_and_weight_is_read(write):
    assert po.read_tree(write("tree.csv", SMALL)).probability[-2:].tolist() == [0.5, 0.5]
    graph = nx.DiGraph([(0, 1, {"weight": 0.25}), (0, 2, {"weight": 0.75})])
    assert po.ScenarioTree.from_networkx(graph).probability.tolist() == [1, 0.25, 0.75]


def test_a_sum_near_one_is_rescaled_with_a_warning(write):
    tree = po.read_tree(write("tree.csv", SMALL.replace("0.6,", "0.605,")))
    assert tree.probability[1] == pytest.approx(0.605 / 1.005)
    assert "1.005" in tree.origin.warnings[0]
    assert not po.read_tree(write("tree.csv", SMALL.replace("0.6,", "0.6000001,"))).origin.warnings


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "a,boom,0.5",
            "a,boom,0.4",
            'tree.csv, rows 5-6: the children of node "boom" have probabilities that sum to 0.9',
        ),
        ("a,boom,0.5", "a,boom,-0.5", 'row 5, node "a": the probability is -0.5'),
        ("a,boom,0.5", "a,boom,", 'node "a" has no probability'),
        ("root,,,", "root,,0.5,", "root's probability"),
        ("a,boom", "a,bom", 'row 5: the parent "bom" .* Did you mean "boom"'),
        ("b,boom", "a,boom", 'row 6: node "a" is already in row 5'),
        ("b,boom", ",boom", "row 6: the node has no name"),
        ("bust,root", "bust,", 'rows 2 and 4: the nodes "root" and "bust" have no parent'),
        ("root,,", "root,a,", "has no root"),
        ("bust,root", "bust,c", "its own ancestor"),
        ("c,bust,,0.3,\nd,bust,,-0.2,\n", "", 'row 4, node "bust" is a leaf at stage 1'),
        ("0.3,", "lots,", 'row 7, column "stocks": "lots" is not a number'),
        ("0.3,", "inf,", "row 7.* infinite"),
        ("claim", "STOCKS", "2 columns named"),
        ("parent", "parnet", 'no column "parent". Is it "parnet"'),
    ],
)
def test_each_fault_in_a_node_table_names_its_place(write, old, new, words):
    with pytest.raises(po.InputError, match=words):
        po.read_tree(write("tree.csv", SMALL.replace(old, new)))


def test_a_stage_column_is_checked():
    table = pd.DataFrame({"node": [0, 1, 2], "parent": [None, 0, 1], "stage": [0, 1, 2], "stocks": [None, 0.1, 0.1]})
    assert list(po.ScenarioTree.from_node_table(table).series) == ["stocks"]
    with pytest.raises(po.InputError, match='node "2" is given stage 3'):
        po.ScenarioTree.from_node_table(table.assign(stage=[0, 1, 3]))


PATHS = (
    "scenario,period,probability,stocks,liability\nup,0,,,9\nup,1,0.7,0.1,10\nup,2,0.7,0.2,11\ndown,1,0.3,-0.1,12\n"
    "down,2,0.3,-0.2,13\n"
)


def test_a_path_table_makes_a_fan(write):
    fan = po.read_tree(write("paths.csv", PATHS), period_years=[1, 2.5])
    assert fan.nodes == ["root", "up:1", "down:1", "up:2", "down:2"]
    assert fan.series["liability"].tolist() == [9, 10, 12, 11, 13]
    assert (fan.path_probability[-1], fan.years[-1]) == (0.3, 3.5)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("down,2,0.3,-0.2,13\n", "", 'scenario "down" has no row for period 2'),
        ("down,1", "down,2", 'scenario "down" has no row for period 1'),
        ("13\n", "13\nup,2,0.7,0,1\n", 'row 7: scenario "up" has period 2 twice'),
        ("down,2", "down,1.5", "row 6: the period is 1.5"),
        ("down,2", "down,2e18", "no row for period 2"),
        ("down,2,0.3", "down,2,0.4", "probabilities 0.3 and 0.4"),
        ("13\n", "13\ndown,0,,,8\n", 'row 7: "liability" at period 0 differs'),
        ("down,2", ",2", "row 6: the scenario is empty"),
    ],
)
def test_each_fault_in_a_path_table_names_its_place(write, old, new, words):
    with pytest.raises(po.InputError, match=words):
        po.read_tree(write("paths.csv", PATHS.replace(old, new)))


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        (nx.Graph([(0, 1)]), "DiGraph"),
        (nx.DiGraph([(0, 1), (0, 2), (1, 3), (2, 3)]), 'node "3" has two parents'),
        (nx.DiGraph([(0, 1, {"prob": 1})]), 'Name it "probability"'),
        (nx.DiGraph(), "no node with a parent"),
    ],
)
def test_a_graph_that_is_no_tree_is_refused(graph, words):
    with pytest.raises(po.InputError, match=words):
        po.ScenarioTree.from_networkx(graph)


def test_period_years_must_fit_the_stages(write):
    with pytest.raises(po.InputError, match="3 entries, and the tree has 2 stages"):
        po.read_tree(write("tree.csv", SMALL), period_years=[1, 1, 1])


def one_period(returns="simple", **series):
    return po.ScenarioTree.from_path_table(
        pd.DataFrame({"scenario": [1, 2, 3], "period": 1, **series}), returns=returns
    )


@pytest.mark.parametrize(("kind", "convert"), [("simple", lambda g: g - 1), ("gross", lambda g: g), ("log", np.log)])
def test_each_kind_of_return_converts(kind, convert):
    gross = np.array([1.2, 1.0, 0.7])
    tree = one_period(kind, stocks=convert(gross))
    assert gross_returns(tree, ["stocks"])[:, 0] == pytest.approx([1, *gross])
    assert log_returns(tree, ["stocks"])[:, 0] == pytest.approx([0, *np.log(gross)])


@pytest.mark.parametrize(
    ("series", "words"),
    [
        ({"benefits": [0.1] * 3}, 'Did you mean "benefit"'),
        ({"liabilities": [0.1] * 3}, 'Did you mean "liability"'),
        ({"years": [0.5] * 3}, "`period_years` gives the dates"),
        ({"prob": [0.3] * 3}, 'Did you mean "probability"'),
        ({"bonds": [5.0, -3.0, 2.0]}, "cannot be a simple return.*percent = true"),
        ({"bonds": [1.05, 0.98, 1.01]}, "gross"),
        ({"price": [101.0, 98.0, 103.0]}, "cannot be a simple return"),
        ({"bonds": [0.1, None, 0.1]}, 'row 2, node "2:1": "bonds" is empty'),
        ({"inflation": [2.0, 1.5, 3.0]}, 'percent = \\["inflation"\\]'),
    ],
)
def test_the_default_choice_of_assets_is_guarded(series, words):
    with pytest.raises(po.InputError, match=words):
        select_assets(one_period(stocks=[0.1, 0.0, -0.1], **series), None)


def test_listed_assets_leave_other_columns_alone_and_ordinary_names_pass():
    tree = one_period(Stocks=[0.1, 0.0, -0.1], gdp=[101.0, 98.0, 103.0])
    assert select_assets(tree, ["stocks"]) == (["Stocks"], [])
    assert 'Did you mean "probability"' in select_assets(one_period(a=[0.1] * 3, prob=[0.3] * 3), ["a"])[1][0]
    names = ["cash", "high_yield", "inflation_linked", "property"]
    assert select_assets(one_period(**{name: [0.1, 0, -0.1] for name in names}), None)[0] == names
