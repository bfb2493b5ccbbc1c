"""How far the answer rests on the salary cap, without which the problem has no finite value."""

import math
from dataclasses import dataclass, field, replace

from pensionopt.models.regime.refinement import MATERIAL, Aim, Estimate, refine
from pensionopt.models.regime.region import Region
from pensionopt.models.regime.saver import Saver

_SAFE_SALARY_RISK = 1 / math.e


@dataclass(frozen=True)
class CapSensitivity:
    """`moves`: what doubling the cap adds to each method's certainty equivalent, the answer's method first."""

    moves: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    rules: bool = False


def cap_sensitivity(saver: Saver, estimates: dict[str, Estimate], chosen: str, aim: Aim) -> CapSensitivity:
    cap, estimate = saver.salary_cap, estimates[chosen]
    if cap is None:
        return CapSensitivity()
    # Only the size of a move is wanted, so these runs stop sooner.
    aim = replace(aim, tolerance=10 * aim.tolerance, effort=aim.effort / 2)
    tried = {name: _move(name, saver, 2 * cap, estimates[name], aim) for name in dict.fromkeys([chosen, *estimates])}
    moves = {name: move[0] for name, move in tried.items() if move}
    raised = next(filter(None, tried.values()), None)
    if _is_small(raised, estimate):
        return CapSensitivity(moves)
    finding = (
        f"doubling `salary_cap` to {2 * cap:g} moves the certainty equivalent by {raised[0]:+.3g}, and that of the "
        f"surplus by {raised[1]:+.3g}"
        if raised
        else f"with `salary_cap` doubled to {2 * cap:g} no method settles"
    )
    lower = math.sqrt(cap) * math.sqrt(saver.initial_salary)
    if cap > 2 * saver.initial_salary and _is_small(_move(chosen, saver, lower, estimate, aim), estimate):
        return CapSensitivity(moves, (f"The answer holds for caps from {lower:.3g} to {cap:g}, but {finding}.",))
    cause = tail_cause(saver) or "Rely on it only if the plan truly has this cap."
    return CapSensitivity(moves, (f"The answer is a product of the cap: {finding}. {cause}",), rules=True)


def tail_cause(saver: Saver) -> str:
    """Why salaries far out in the tail rule the answer, if they do."""
    terms, cap, salary = saver._coefficients, saver.salary_cap, saver.initial_salary
    if cap is None or not saver._target_is_risky:
        return ""
    variance, rise = terms.salary_volatility**2 * saver.horizon, math.log(cap) - math.log(salary)
    risk = saver.risk_aversion * salary * float((terms.annuity_factor * variance).max())
    if rise < 2 * math.sqrt(variance.max()):
        return ""
    if risk > _SAFE_SALARY_RISK:
        cure = (
            f"Only under about {_SAFE_SALARY_RISK:.2f} is there a range of caps that do not matter. Use the plan's "
            "true cap, or lower the risk aversion or the horizon."
        )
    elif 2 * risk * (cap / salary - 1) > rise**2:  # the disutility at the cap outweighs the odds against reaching it
        cure = f"At that level a `salary_cap` of {cap:g} is high enough to take over. Use a lower one."
    else:
        return ""
    return (
        "Exponential utility is ruled here by improbably high salaries, which only the cap holds back: risk aversion "
        f"x annuity factor x salary x salary variance x horizon is {risk:.3g}. {cure}"
    )


def _move(name: str, saver: Saver, cap: float, estimate: Estimate, aim: Aim) -> tuple[float, float] | None:
    """What another cap adds to the two certainty equivalents; None if that cannot be told."""
    changed = saver.replace(salary_cap=cap)
    region = Region.of(changed)
    highest = saver.initial_salary * math.exp(max(region.salary.high, estimate.mesh.salaries[-1]))
    if highest <= min(cap, saver.salary_cap or cap):  # neither cap is among the salaries that matter
        return 0.0, 0.0
    moved = refine(name, changed, region, aim)
    if moved is None:
        return None
    value, excess = (after - now for after, now in zip(moved.figures[:2], estimate.figures[:2], strict=True))
    return (value, excess) if moved.usable or abs(excess) > 10 * moved.error else None


def _is_small(move: tuple[float, float] | None, estimate: Estimate) -> bool:
    return move is not None and max(map(abs, move)) <= MATERIAL * estimate.size
