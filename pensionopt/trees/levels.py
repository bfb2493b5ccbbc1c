"""Trees whose assets are given as index levels or prices."""

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.trees.arrays import Tree, changed, is_reserved, with_series

# A rate of inflation, or of wage growth, is not above this throughout; an index of prices or wages is.
LEAST_INDEX_LEVEL = 0.5


def holds_levels(name: str, values: Floats) -> bool:
    """Whether a series of a tree of index levels is one itself."""
    return not is_reserved(name) or (name == "inflation" and bool((values > LEAST_INDEX_LEVEL).all()))


def from_levels(tree: Tree) -> Tree:
    """The tree with simple returns in place of its levels."""
    series, warnings = {}, list(tree.origin.warnings)
    for name, levels in tree.series.items():
        if not holds_levels(name, levels):
            continue
        if np.isnan(levels[0]):
            raise InputError(
                f'{tree.origin.source}: "{name}" has no level today, and returns = "index" measures the first '
                "return from it. Give its value at period 0, or at the root."
            )
        if (wrong := levels <= 0).any():
            raise InputError(
                f'{tree.place(int(wrong.argmax()))}: "{name}" is {levels[wrong.argmax()]:g}, and an index level is '
                'positive. If the values are returns, remove returns = "index".'
            )
        growth = np.append(np.nan, levels[1:] / levels[tree.parent[1:]])
        if name == "inflation":
            growth[1:] **= 1 / np.array(tree.period_years)[tree.stage[1:] - 1]
            warnings.append(f'{tree.origin.source}: "inflation" holds no rates, so it was read as an index of prices.')
        series[name] = growth - 1
    return changed(with_series(tree, series, warnings=tuple(warnings)), returns="simple")
