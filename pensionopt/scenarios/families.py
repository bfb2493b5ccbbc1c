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

# Of a tree that is seen from a fresh path, only the first decision is used, and a later family hardly moves that.
_REDRAWS, _REDRAWS_FURTHER_ON = 400, 16
# So many children show what the market itself allows, and not what a few of its draws do.
_WIDE_FAMILY, _WIDE_DRAWS = 1000, 3


def sound_children(draw: Draw, stage: int, states: Floats, attempt: Attempt, today: Floats | None) -> Floats:
    """A family that is never sound keeps its best draw, unless the market allows an arbitrage in the state `today`."""
    children, flaws = attempt(draw, states)
    drawn, most = 1, _REDRAWS_FURTHER_ON if stage > draw.known + 1 > 1 else _REDRAWS
    while drawn < most and len(pending := np.flatnonzero(flaws)):
        # Many draws at once are far quicker for the last few families, but would change the tree that a seed gives.
        at_once = min(drawn, most - drawn) if draw.known else 1
        again, found = attempt(draw, states[pending].repeat(at_once, axis=0))
        best = found.reshape(-1, at_once).argmin(axis=1) + at_once * np.arange(len(pending))
        better, drawn = found[best] < flaws[pending], drawn + at_once
        children[pending[better]], flaws[pending[better]] = again[best[better]], found[best[better]]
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
            f"arbitrage in each of {most} draws. Each keeps the draw in which it is smallest. More branches or "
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
