"""Paths that an optimiser has not seen: drawn afresh from a generator, or held out from a file."""

import numpy as np

from pensionopt.arrays import Flags, Ints
from pensionopt.trees.tree import ScenarioTree


def fresh_fan(tree: ScenarioTree, paths: int, lot: int = 0) -> ScenarioTree | None:
    """None for a tree from a file, or one that was changed after it was generated. Lots are independent."""
    generator, liabilities = tree._origin.generator, tree._origin.liabilities
    if generator is None:
        return None
    fan = generator._fresh_fan(paths, lot).generate()
    if liabilities is not None and "liability" not in fan.series:
        fan = liabilities.add_to(fan)
    return fan if set(tree.series) <= set(fan.series) and fan.period_years == tree.period_years else None


def picked_at_random(draws: Ints, count: int) -> Flags:
    """The paths of `count` whole draws, always the same ones. A file may be sorted, so its last ones will not do."""
    return np.isin(draws, np.random.default_rng(0).permutation(np.unique(draws))[:count])
