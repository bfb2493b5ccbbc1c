"""Drawing families of children again until they are sound: with possible returns, and free of arbitrage."""

from collections.abc import Callable

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.parameters import parameter_error
from pensionopt.scenarios.generator import Draw
from pensionopt.trees.arbitrage import arbitrage_trades

# From states by family, sibling and entry: the children, laid out alike, and each family's flaw.
# The flaw is 0 for a sound family, the size of its arbitrage if it has one, and infinite if a return is impossible.
Attempt = Callable[[Draw, Floats], tuple[Floats, Floats]]

_REDRAWS = 400
# So many children show what the market itself allows, and not what a few of its draws do.
_WIDE_FAMILY, _WIDE_DRAWS = 1000, 3


def sound_children(draw: Draw, stage: int, states: Floats, attempt: Attempt, today: Floats | None) -> Floats:
    """A family that is never sound keeps its best draw, unless the market allows an arbitrage in the state `today`."""
    children, flaws = attempt(draw, states)
    for _ in range(_REDRAWS - 1):
        if not len(pending := np.flatnonzero(flaws)):
            break
        again, found = attempt(draw, states[pending])
        better = found < flaws[pending]
        children[pending[better]], flaws[pending[better]] = again[better], found[better]
    if np.isinf(flaws).any():
        raise parameter_error(
            "",
            f"at stage {stage}, draws keep losing more than everything. Lower the volatilities, "
            "or shorten the periods.",
        )
    if flaws.any():
        if today is not None:
            _refuse_an_unsound_market(draw, stage, attempt, today)
        draw.warnings.append(
            f"At stage {stage}, {np.count_nonzero(flaws):,} of {len(flaws):,} families of children offered an "
            f"arbitrage in each of {_REDRAWS} draws. Each keeps the draw in which it is smallest. More branches or "
            "shorter periods make this rarer."
        )
    return children


def arbitrage_sizes(excess: Floats) -> Floats:
    """For excess returns by family, child and asset: the mean gain of an arbitrage for each unit traded, or 0."""
    offers, trades = arbitrage_trades(excess)
    traded = np.abs(trades).sum(axis=1) + np.abs(trades.sum(axis=1))
    gain = np.vecdot(excess.mean(axis=1), trades) / np.where(offers, traded, 1)
    return np.where(offers, np.maximum(gain, 1e-300), 0)


def _refuse_an_unsound_market(draw: Draw, stage: int, attempt: Attempt, today: Floats) -> None:
    probe = Draw(draw.tree, np.random.default_rng(0))
    flaws = attempt(probe, np.tile(today, (_WIDE_DRAWS, _WIDE_FAMILY, 1)))[1]
    if flaws.all() and np.isfinite(flaws).all():
        raise parameter_error(
            "",
            f"the market itself allows an arbitrage at stage {stage}, however many branches it has. Look for two "
            "riskless assets with different returns, one that always beats another, or three bonds from one flat "
            "yield, cash among them, and remove one.",
        )
