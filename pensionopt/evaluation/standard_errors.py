"""Standard errors of means over scenarios."""

import numpy as np

from pensionopt.arrays import Floats, Ints
from pensionopt.trees.tree import ScenarioTree


def independent_draws(tree: ScenarioTree) -> Ints:
    """For each leaf, the number of the draw that it belongs to.

    Paths that share their first branch are not independent, and nor are antithetic twins, so each counts as one draw.
    """
    node: Ints = np.arange(len(tree) - tree.scenarios, len(tree))
    while tree.parent[node[0]] != tree.parent[node[-1]]:
        node = tree.parent[node]
    return (node - node[0]) // (2 if getattr(tree._origin.generator, "antithetic", False) else 1)


def error_of_mean(values: Floats, probability: Floats, draws: Ints) -> float:
    """NaN if there are too few independent draws, or the mean is not finite."""
    count = np.count_nonzero(np.bincount(draws))
    if count < 2 or not np.isfinite(values).all():
        return np.nan
    deviations = np.bincount(draws, probability * (values - values @ probability))
    return float(np.sqrt(count / (count - 1) * deviations @ deviations))


def standard_error(tree: ScenarioTree, by_leaf: Floats) -> float:
    """Of a mean over a tree's leaves, were the tree a random sample."""
    return error_of_mean(by_leaf, tree.path_probability[tree.at(tree.stages)], independent_draws(tree))
