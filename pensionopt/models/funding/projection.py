"""The allowed holdings that are nearest the rule's, as measured by the variance of the difference.

That is a quadratic program for each funding ratio. The rule and the limits are linear in the ratio on either side of
0, so the answer is piecewise linear in it. The pieces are traced once, and each path then looks its own up.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pensionopt.arrays import Flags, Floats
from pensionopt.models.funding.rule import FundingRule

_ROUNDING = 1e-13
_JUST_BEYOND = 1e-10


@dataclass(frozen=True, eq=False)
class NearestHoldings:
    """Between neighbouring `kinks` the holdings are `level` + `slope` times the ratio, both by asset and piece."""

    kinks: Floats
    level: Floats
    slope: Floats
    binds: Flags
    least: float

    @classmethod
    def of(cls, rule: FundingRule, no_short_sales: bool, no_borrowing: bool) -> Self:
        count, covariance = len(rule.hedge), rule.plan.volatility @ rule.plan.volatility.T
        rows = np.vstack([-np.eye(count)[: count * no_short_sales], np.ones((int(no_borrowing), count))])
        at_zero = rule.target * (rule.growth_portfolio + rule.hedge)

        def pieces(side: int) -> list[tuple[float, Floats, bool]]:
            if side < 0 and no_short_sales and no_borrowing:
                return [(0.0, np.zeros((count, 2)), True)]
            bounds = np.zeros((len(rows), 2))
            bounds[count * no_short_sales :, 1] = side > 0  # a fund in debt has nothing to spend
            found: list[tuple[float, Floats, bool]] = []
            for start, line, active in _trace(
                covariance, np.column_stack([at_zero, -side * rule.growth_portfolio]), rows, bounds
            ):
                line[np.flatnonzero(active[: count * no_short_sales])] = 0
                found.append((side * start, line * [1, side], bool(active.any())))
            return found

        below, above = pieces(-1)[::-1], pieces(1)
        starts, lines, binds = map(np.array, zip(*below, *above, strict=True))
        level, slope = lines.T
        return cls(np.delete(starts, len(below)), level, slope, binds, 0 if no_short_sales else -math.inf)

    def __call__(self, ratio: Floats, holdings: Floats) -> Floats:
        """The rule's own `holdings` are kept to the last digit where no limit binds, so that they cost exactly 0."""
        piece = np.searchsorted(self.kinks, ratio)
        nearest = self.level.take(piece, axis=1) + self.slope.take(piece, axis=1) * ratio
        return np.maximum(np.where(self.binds[piece], nearest, holdings), self.least)


def _trace(covariance: Floats, wanted: Floats, rows: Floats, bounds: Floats) -> Iterator[tuple[float, Floats, Flags]]:
    """For t from 0 up, the x nearest `wanted` with `rows` x <= `bounds`: each piece's start, x and active rows.

    `wanted`, `bounds` and x are lines in t, with the level in one column and the slope in the other. The active rows
    change by Murty's least-index rule, which cannot cycle, not even where several change at once.
    """
    metric, room = covariance / covariance.diagonal().max(), bounds - rows @ wanted
    tolerance, start = _ROUNDING * max(1.0, np.abs(wanted).max()), 0.0
    active, tried = np.zeros(len(rows), dtype=bool), set[bytes]()
    while start < math.inf:
        held, probe = rows[active], start + _JUST_BEYOND * (1 + start)
        system = np.block([[metric, held.T], [held, np.zeros((len(held), len(held)))]])
        solved = np.linalg.solve(system, np.vstack([np.zeros_like(wanted), room[active]]))
        move, multipliers = np.split(solved, [len(wanted)])
        # The piece lasts while no other row's slack, and no active row's multiplier, is below 0.
        margins = room - rows @ move
        margins[active] = multipliers
        level, slope = margins.T + tolerance
        if not (wrong := level + slope * probe < 0).any():
            yield start, wanted + move, active.copy()
            start = max(probe, (-level[slope < 0] / slope[slope < 0]).min(initial=math.inf))
            tried.clear()
        elif active.tobytes() in tried:  # only rounding leads back, among assets that nearly copy each other
            tolerance *= 10
            tried.clear()
        else:
            tried.add(active.tobytes())
            active[wrong.argmax()] ^= True
