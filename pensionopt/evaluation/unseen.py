"""Paths that an optimiser has not seen: drawn afresh from a generator, or held out from a file."""

import numpy as np

from pensionopt.arrays import Flags, Ints
from pensionopt.errors import InputError
from pensionopt.trees.tree import ScenarioTree


def fresh_fan(tree: ScenarioTree, paths: int, lot: int = 0) -> ScenarioTree | None:
    """None for a tree from a file, or one that was changed after it was generated. Lots are independent.

    There may be more paths than asked for: twins come in pairs, and matching moments takes more paths than series.
    """
    generator, liabilities = tree.origin.generator, tree.origin.liabilities
    if generator is None:
        return None
    twins = 2 if getattr(generator, "antithetic", False) else 1
    try:
        fan = generator.as_fan(paths + paths % twins, lot).generate()
    except InputError:
        if paths >= (enough := 2 * len(tree.series) + 2):
            raise
        fan = generator.as_fan(enough, lot).generate()
    if liabilities is not None and "liability" not in fan.series:
        fan = liabilities.add_to(fan)
    return fan if set(tree.series) <= set(fan.series) and fan.period_years == tree.period_years else None


def picked_at_random(draws: Ints, count: int) -> Flags:
    """The paths of `count` whole draws, always the same ones. A file may be sorted, so its last ones will not do."""
    return np.isin(draws, np.random.default_rng(0).permutation(np.unique(draws))[:count])
