"""One local search for a policy."""

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.modelling.portfolios import set_values
from pensionopt.modelling.run import Run
from pensionopt.models.alm import measures
from pensionopt.models.alm.paths.formulation import Figures, variables_of
from pensionopt.results import Status
from pensionopt.solvers.compiled import CompiledModel
from pensionopt.solvers.solution import Solution

_IPOPT = {"tol": 1e-5, "acceptable_tol": 1e2, "acceptable_iter": 5, "acceptable_obj_change_tol": 1e-6}


def climb(
    run: Run, compiled: CompiledModel, figures: Figures, start: Floats, tolerance: float = 1e-7
) -> tuple[Solution, Floats]:
    """The last solution, and its point. A probability rule is kept smoothly first, and then exactly."""
    variables = variables_of(compiled.model)

    def attempt(within: float) -> Solution:
        return run.attempt(
            compiled, hints={"scipy": {"ftol": within, "maxiter": 100 + 10 * len(start)}, "ipopt": _IPOPT}
        )

    set_values(variables, start)
    if any(rows.rule.measure is measures.PROBABILITY for rows in figures.limits):
        figures.smooth = True
        attempt(tolerance)
        figures.smooth = False
    if (solution := attempt(tolerance)).status is Status.LIMIT:  # it may have been going round among small kinks
        solution = attempt(max(100 * tolerance, 1e-4))
    point = np.array([variable.value for variable in variables], dtype=float)
    return solution, np.where(point < 1e-9, 0, point)
