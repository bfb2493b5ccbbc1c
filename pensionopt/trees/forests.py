"""Many trees as one forest, so that they can be solved at once, and back."""

from collections.abc import Sequence

import numpy as np

from pensionopt.arrays import Flags, Ints
from pensionopt.trees.arrays import Origin, Tree, changed


def forest_of(trees: Sequence[Tree], stage: int = 0) -> tuple[Tree, Ints]:
    """Every subtree that begins at this stage, and each node's number among all the trees' nodes, end to end.

    The trees have the same periods and the same series.
    """
    firsts = np.cumsum([0, *map(len, trees)])
    nodes = np.concatenate(
        [
            np.arange(first + tree.at(later).start, first + tree.at(later).stop)
            for later in range(stage, trees[0].stages + 1)
            for tree, first in zip(trees, firsts, strict=False)
        ]
    )
    parent = np.concatenate(
        [np.where(t.parent < 0, -1, t.parent + first) for t, first in zip(trees, firsts, strict=False)]
    )
    probability = np.concatenate([tree.probability for tree in trees])
    series = {name: np.concatenate([tree.series[name] for tree in trees]) for name in trees[0].series}
    together = changed(trees[0], parent=parent, probability=probability, series=series)
    return _of_nodes(together, nodes, trees[0].period_years[stage:]), nodes


def some_trees(forest: Tree, kept: Flags) -> tuple[Tree, Ints]:
    """And each node's number in the whole forest."""
    (nodes,) = np.nonzero(kept[forest.root])
    return _of_nodes(forest, nodes, forest.period_years), nodes


def separate_paths(tree: Tree, ends: Ints) -> Tree:
    """The paths to these nodes of one stage, each with a root of its own."""
    stages = [ends]
    while stages[0][0]:
        stages.insert(0, tree.parent[stages[0]])
    nodes = np.concatenate(stages)
    return changed(
        tree,
        parent=np.maximum(np.arange(len(nodes)) - len(ends), -1),
        probability=np.ones(len(nodes)),
        series={name: values[nodes] for name, values in tree.series.items()},
        period_years=tree.period_years[: len(stages) - 1],
        labels=None,
        origin=Origin("a single path"),
    )


def grafted(paths: Tree, ahead: Tree) -> Tree:
    """Each of the `separate_paths`, and from its end the tree of the same number in the forest `ahead`."""
    later = slice(ahead.trees, None)
    return changed(
        paths,
        parent=np.append(paths.parent, ahead.parent[later] + paths.leaves.start),
        probability=np.append(paths.probability, ahead.probability[later]),
        series={name: np.append(values, ahead.series[name][later]) for name, values in paths.series.items()},
        period_years=paths.period_years + ahead.period_years,
    )


def _of_nodes(tree: Tree, nodes: Ints, period_years: tuple[float, ...]) -> Tree:
    number = np.full(len(tree) + 1, -1)  # the last is for the roots' parent
    number[nodes] = np.arange(len(nodes))
    parent = number[tree.parent[nodes]]
    return changed(
        tree,
        parent=parent,
        probability=np.where(parent < 0, 1, tree.probability[nodes]),
        series={name: values[nodes] for name, values in tree.series.items()},
        period_years=period_years,
        labels=None,
        origin=Origin(tree.origin.source),
    )
