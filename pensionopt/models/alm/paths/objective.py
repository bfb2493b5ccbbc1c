"""An objective on a projection, in the form that a search climbs."""

import numpy as np

from pensionopt.models.alm.objectives.contract import Objective
from pensionopt.models.alm.paths.layout import ASSETS, CONTRIBUTION, INVESTED, LIABILITY, PURCHASING_POWER, TOP_UP
from pensionopt.models.alm.paths.projection import Measured, Projection, Slopes

_FIELDS = {"assets": ASSETS, "liability": LIABILITY, "contributions": CONTRIBUTION, "top_ups": TOP_UP}
_FIELDS |= {"purchasing_power": PURCHASING_POWER, "runs_dry": INVESTED}


def fields_of(goal: Objective) -> set[int]:
    return {_FIELDS[name] for name in ("assets", "liability", *goal.reads)}


def to_climb(goal: Objective, course: Projection) -> Measured:
    def slopes() -> Slopes:
        weighted = {_FIELDS[name]: np.atleast_2d(one * course.probability) for name, one in goal.slopes(course).items()}
        stages, count = next(iter(weighted.values())).shape
        return Slopes(np.zeros(count, int), np.arange(count), np.full(count, len(course.years) - stages), weighted)

    return Measured(np.array([goal.to_climb(course)]), slopes)
