"""Runs a method on finer and finer meshes, extrapolates, and judges its error from how the answers settle."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.modelling.run import NoAnswer
from pensionopt.models.regime.grid import FiniteDifferences
from pensionopt.models.regime.mesh import Mesh
from pensionopt.models.regime.policy import InvestmentPolicy
from pensionopt.models.regime.region import Region
from pensionopt.models.regime.regression import Regression
from pensionopt.models.regime.saver import Saver
from pensionopt.results import Result, Status

METHODS: dict[str, type[FiniteDifferences | Regression]] = {"grid": FiniteDifferences, "regression": Regression}
MATERIAL = 0.01
"""A share of the answer's size: an error beyond it is no answer, and a change beyond it calls for a warning."""

_USUAL_WORK, _MOST_WORK = 1.5e6, 8e6
_SLOWEST_DECAY = 0.8


@dataclass(frozen=True)
class Aim:
    tolerance: float
    effort: float
    deadline: float = math.inf


class HeadlineFigures(NamedTuple):
    certainty_equivalent: float
    excess_certainty_equivalent: float
    expected_excess: float
    target_ratio: float
    investment: float


@dataclass(frozen=True)
class Estimate:
    """`error` is that of the least sure of the three figures in money, and `size` is what it is measured against."""

    figures: HeadlineFigures
    error: float
    size: float
    policy: InvestmentPolicy
    mesh: Mesh

    @property
    def usable(self) -> bool:
        return self.error <= MATERIAL * self.size


def refine(
    name: str,
    saver: Saver,
    region: Region,
    aim: Aim,
    settled: Callable[[InvestmentPolicy, InvestmentPolicy], bool] | None = None,
) -> Estimate | None:
    """None if the effort does not stretch to the three meshes that an estimate of the error takes.

    `settled` is a further test for stopping, on the policies of the last two meshes.
    """
    method, estimate = METHODS[name](saver, region), None
    found: list[Floats] = []
    if method.mesh(2).work > _MOST_WORK * aim.effort:
        return None
    for level in range(40):
        mesh = method.mesh(level)
        if mesh.work > aim.effort * (_USUAL_WORK if estimate and estimate.usable else _MOST_WORK):
            break
        if time.perf_counter() > aim.deadline:
            raise NoAnswer(Result(Status.LIMIT, "The time limit came before the answer had settled. Raise it."))
        # A mesh that is too coarse may go unstable. It is then passed over, with those before it.
        with progress.step(f"The {name} method, {sum(mesh.steps):,} steps"), np.errstate(all="ignore"):
            values, policy = method.solve(mesh)
            figures = _figures(saver, values[:, *mesh.today], policy)
        found = [*found, figures] if np.isfinite(figures).all() else []
        if len(found) >= 3:
            before, estimate = estimate, _estimate(np.array(found), method.order, mesh, policy)
            # A first estimate rests on a single change, so it must be well within the aim.
            allowed = min(method.slack * aim.tolerance, MATERIAL) * estimate.size / (1 if before else 4)
            if estimate.error <= allowed and (settled is None or (before and settled(before.policy, policy))):
                break
    return estimate


def _figures(saver: Saver, today: Floats, policy: InvestmentPolicy) -> Floats:
    best, idle, excess, per_target, gains_per_target = today
    alpha, fund = saver.risk_aversion, saver.initial_fund
    ratio = fund * per_target + gains_per_target
    return np.array([(idle - best) / alpha, fund - best / alpha, fund + excess, ratio, policy.wanted_today])


def _estimate(found: Floats, order: int, mesh: Mesh, policy: InvestmentPolicy) -> Estimate:
    """Richardson's extrapolation. The error is its last change, or more if the changes fall too slowly."""
    saver = mesh.saver
    extrapolated = found[1:] + np.diff(found, axis=0) / (2**order - 1)
    changes = np.abs(np.diff(extrapolated[:, :3], axis=0)).max(axis=1)
    before = changes[-2] if len(changes) > 1 else 0.0
    decay = _SLOWEST_DECAY if changes[-1] >= _SLOWEST_DECAY * before else changes[-1] / before
    error = max(changes[-1] * max(1, decay / (1 - decay)), before / 4)
    figures = HeadlineFigures(*extrapolated[-1].tolist())
    investment = float(saver._phases[0].clip(np.array(figures.investment)).flat[saver._start])
    ratio = figures.target_ratio if saver._coefficients.annuity_factor.all() else math.nan
    # The certainty equivalent is a difference, and may be all but nil beside the target.
    at_stake = max(abs(saver.initial_fund - figures.excess_certainty_equivalent), saver.initial_salary / 100)
    size = max(abs(figures.certainty_equivalent), at_stake / 100)
    return Estimate(figures._replace(investment=investment, target_ratio=ratio), float(error), size, policy, mesh)
