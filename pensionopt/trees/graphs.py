"""Trees from and to networkx graphs."""

import math
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.names import fold, listing, nearest
from pensionopt.trees.arrays import GivenAs, Origin, PeriodYears, TreeArrays
from pensionopt.trees.structure import assemble


def tree_from_graph(
    graph: nx.DiGraph, returns: GivenAs | None, period_years: PeriodYears | None, source: str = "the graph"
) -> TreeArrays:
    if not isinstance(graph, nx.DiGraph):
        raise InputError(f"{source} must be a networkx DiGraph, with each edge running from a parent to its child.")
    labels = list(graph)
    position = {label: node for node, label in enumerate(labels)}
    parent, probability = np.full(len(labels), -1), np.full(len(labels), np.nan)
    for tail, head, attributes in graph.edges(data=True):
        node = position[head]
        if parent[node] >= 0:
            raise InputError(
                f'{source}: node "{head}" has two parents, "{labels[parent[node]]}" and "{tail}". '
                "In a tree paths never rejoin: give each parent a child of its own."
            )
        parent[node], probability[node] = (
            position[tail],
            _probability(attributes, f'{source}, edge "{tail}" to "{head}"'),
        )
    series, descriptive = _series(graph, source)
    warnings = (
        (f"The node attributes {listing(descriptive)} hold no numbers and were left out.",) if descriptive else ()
    )
    return assemble(
        labels,
        parent,
        probability,
        series,
        returns or graph.graph.get("returns", "simple"),
        graph.graph.get("period_years", 1) if period_years is None else period_years,
        Origin(source, warnings=warnings),
    )


def graph_from_tree(tree: TreeArrays) -> nx.DiGraph:
    graph = nx.DiGraph(returns=tree.returns, period_years=tree.period_years)
    labels, columns = tree.nodes, {name: values.tolist() for name, values in tree.series.items()}
    graph.add_nodes_from(
        (label, {name: values[node] for name, values in columns.items() if not math.isnan(values[node])})
        for node, label in enumerate(labels)
    )
    edges = zip(tree.parent[1:].tolist(), labels[1:], tree.probability[1:].tolist(), strict=True)
    graph.add_edges_from((labels[parent], child, {"probability": chance}) for parent, child, chance in edges)
    return graph


def _probability(attributes: dict[str, Any], place: str) -> float:
    value = attributes.get("probability", attributes.get("weight"))
    if value is None:
        for name in attributes:
            if fold(name) in ("p", "prob") or nearest(name, ["probability", "weight"], cutoff=0.75):
                raise InputError(f'{place}: the attribute "{name}" is not read. Name it "probability".')
        return np.nan
    if not isinstance(value, Real):
        raise InputError(f"{place}: the probability is {value!r}. Give a number.")
    return float(value)


def _series(graph: nx.DiGraph, source: str) -> tuple[dict[str, Floats], list[str]]:
    """The numeric node attributes, and the names of the others."""
    found: dict[str, Floats] = {}
    other: dict[str, tuple[Any, Any]] = {}
    for node, (label, attributes) in enumerate(graph.nodes(data=True)):
        for key, value in attributes.items():
            name = str(key)
            if isinstance(value, Real) and not isinstance(value, bool):
                if name not in found:
                    found[name] = np.full(len(graph), np.nan)
                found[name][node] = value
            elif value is not None:
                other.setdefault(name, (label, value))
    for name in found:
        if name in other:
            raise InputError(f'{source}, node "{other[name][0]}": "{name}" is {other[name][1]!r}. Give a number.')
        if fold(name) == "probability":
            raise InputError(f"{source} has probabilities on its nodes. Put each on the edge that leads to the node.")
    return found, list(other)
