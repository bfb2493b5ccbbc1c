"""The worst outcomes of a distribution."""

import numpy as np

from pensionopt.arrays import Floats, Ints


def cvar(losses: Floats, probability: Floats, level: float) -> tuple[float, float]:
    """The mean of the worst 1 - level of the losses, and the quantile at which they begin."""
    order = np.argsort(losses)
    threshold = losses[order[min(int(np.searchsorted(np.cumsum(probability[order]), level)), len(order) - 1)]]
    return float(threshold + probability @ np.maximum(losses - threshold, 0) / (1 - level)), float(threshold)


def worst(losses: Floats, probability: Floats, share: float) -> tuple[Ints, Floats]:
    """Along the last axis: the paths with the largest losses, in order, and each one's part of this `share`.

    The last few may have no part.
    """
    most = int(min(len(probability), share / probability.min() + 2))
    paths = losses.argpartition(-most)[..., -most:]
    paths = np.take_along_axis(paths, np.take_along_axis(-losses, paths, -1).argsort(), -1)
    chances = probability[paths]
    parts = np.minimum(chances, share - (chances.cumsum(axis=-1) - chances))
    return paths, np.where(parts > 1e-12 * share, parts, 0)
