"""Drawing the trees that are seen from many nodes of a fan, all at once."""

from collections.abc import Sequence

import numpy as np

from pensionopt.arrays import Ints
from pensionopt.scenarios.generator import Draw, Generator
from pensionopt.trees.tree import ScenarioTree


def branched_from(
    generator: Generator, fan: ScenarioTree, nodes: Ints, branching: Sequence[int], number: int
) -> ScenarioTree | None:
    """One tree that follows the generator's fan to these nodes of one stage, and from there branches anew.

    The paths up to the nodes are there for the rights that were earned along them, and their returns mean nothing.
    None, if the generator must be `continued` from each node by itself instead.
    """
    if not vars(type(generator)).get("_carries_on") or not generator.branching or generator.reduce_to:
        return None
    stage, states, later = int(fan.stage[nodes[0]]), fan.origin.states, generator.redrawn(number)
    later._starts_later = True
    past = None if states is None else states[np.append(0, nodes - fan.scenarios * np.arange(stage)[::-1, None])]
    shape = generator._shape((len(nodes), *[1] * (stage - 1), *branching))
    return later._drawn(Draw(shape, np.random.default_rng(later.seed), known=stage, past=past))
