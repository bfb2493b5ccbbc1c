"""Short names for the array types that every layer passes around, and two ways to read an array of parents."""

from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]


def stage_starts(parent: Ints) -> list[int]:
    """Where each stage begins, and the last ends. In stage order `parent` never falls."""
    starts = [0, int(np.searchsorted(parent, parent.dtype.type(0)))]
    while starts[-1] < len(parent):
        starts.append(int(np.searchsorted(parent, parent.dtype.type(starts[-1]))))
    return starts


def roots(parent: Ints) -> Ints:
    """Each node's root, which in a forest is also the number of its tree."""
    root, starts = np.arange(len(parent), dtype=np.int32), stage_starts(parent)
    for start, stop in pairwise(starts[1:]):
        root[start:stop] = root[parent[start:stop]]
    return root
