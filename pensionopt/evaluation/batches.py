"""How many small trees go into one forest."""

from collections.abc import Iterator

import numpy as np

from pensionopt import progress
from pensionopt.arrays import Ints

# Enough to make the work in Python count for little, and few enough to stay in the processor's cache.
_NODES = 50_000


def batches(items: Ints, nodes_each: int) -> Iterator[Ints]:
    count = min(-(-len(items) * nodes_each // _NODES), len(items))
    yield from progress.track(np.array_split(items, count) if count else [], "Batch")
