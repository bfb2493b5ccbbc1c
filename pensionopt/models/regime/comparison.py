"""Weighs the methods against each other and against the salary cap, and says how far the answer can be trusted."""

import math
from dataclasses import dataclass, field

from pensionopt.modelling.run import NoAnswer
from pensionopt.models.regime.cap import CapSensitivity, cap_sensitivity, tail_cause
from pensionopt.models.regime.closed_form import closed_form
from pensionopt.models.regime.refinement import MATERIAL, Aim, Estimate, HeadlineFigures, refine
from pensionopt.models.regime.region import Region
from pensionopt.models.regime.saver import Saver
from pensionopt.results import Result, SolverReport, Status


@dataclass
class MethodComparison:
    """`estimates` holds the methods that ran to an end, and `chosen` names the one that gives the answer."""

    saver: Saver
    region: Region
    estimates: dict[str, Estimate]
    chosen: str
    exact: dict[str, float]
    cap: CapSensitivity
    warnings: list[str] = field(default_factory=list)

    @property
    def estimate(self) -> Estimate:
        return self.estimates[self.chosen]

    @property
    def figures(self) -> HeadlineFigures:
        return self.estimate.figures._replace(**self.exact)


def judge(saver: Saver, methods: list[str], aim: Aim) -> MethodComparison:
    """Raises `NoAnswer` if no method settles, or if two that do are far apart."""
    region = Region.of(saver)
    tried = {name: refine(name, saver, region, aim) for name in methods}
    estimates = {name: estimate for name, estimate in tried.items() if estimate}
    usable = {name: estimate for name, estimate in estimates.items() if estimate.usable}
    if not usable:
        raise _failure(why_no_answer(saver, estimates), methods)
    chosen = min(usable, key=lambda name: max(usable[name].error / usable[name].size, aim.tolerance))
    verdict = MethodComparison(
        saver, region, estimates, chosen, closed_form(saver), cap_sensitivity(saver, usable, chosen, aim)
    )
    for name in set(methods) - set(usable):
        verdict.warnings.append(
            f"The {name} method did not settle, so nothing confirms the {chosen} method's answer. Raise `effort`."
        )
    if len(usable) > 1:
        _compare(verdict)
    if not verdict.exact and verdict.estimate.error > 10 * aim.tolerance * verdict.estimate.size:
        verdict.warnings.append(
            f"The figures in money may be out by about {verdict.estimate.error:.2g}, which is well over `tolerance`. "
            "Raise `effort` for a finer mesh."
        )
    return verdict


def why_no_answer(saver: Saver, estimates: dict[str, Estimate]) -> str:
    least = min((estimate.error for estimate in estimates.values()), default=None)
    symptom = (
        "the meshes that it needs are too fine to compute"
        if least is None
        else f"on the finest mesh its figures are still uncertain by {least:.2g}"
    )
    cause = tail_cause(saver) or "The horizon is long, or the risks are large, for this risk aversion."
    return f"There is no reliable answer: {symptom}. {cause} To compute it all the same, raise `effort`."


def _compare(verdict: MethodComparison) -> None:
    grid, regression = verdict.estimates["grid"], verdict.estimates["regression"]
    size, pairs = verdict.estimate.size, zip(HeadlineFigures._fields, grid.figures, regression.figures, strict=True)
    gap, name, first, second = max((abs(a - b), name, a, b) for name, a, b in list(pairs)[:3])
    if gap > 3 * (grid.error + regression.error) + 1e-4 * size:
        text = (
            f"The two methods disagree by more than their estimated errors: the {name.replace('_', ' ')} is "
            f"{first:.6g} on the grid and {second:.6g} by regression. Lower `tolerance` and raise `effort`."
        )
        if gap > MATERIAL * size:
            raise _failure(text, list(verdict.estimates))
        verdict.warnings.append(text)
    first, second = grid.figures.investment, regression.figures.investment
    if not math.isclose(first, second, rel_tol=MATERIAL, abs_tol=MATERIAL * size):
        verdict.warnings.append(
            f"The two methods disagree on today's investment: {first:.4g} on the grid and {second:.4g} by regression. "
            "Lower `tolerance` and raise `effort`."
        )


def _failure(message: str, methods: list[str]) -> NoAnswer:
    return NoAnswer(Result(Status.FAILED, message, solver=SolverReport(" and ".join(methods))))
