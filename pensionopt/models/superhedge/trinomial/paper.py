"""The paper's formulas, which are reported beside the recursion where they hold."""

import numpy as np
import pandas as pd

from pensionopt.models.superhedge.trinomial.recursion import Hedge
from pensionopt.models.superhedge.trinomial.terms import ClaimSchedule, remaining


def hedgeable_growth(schedule: ClaimSchedule) -> float:
    """wbar: the wage's risk-neutral factor, were there no medium years."""
    gain, loss = schedule.excess[0], -schedule.excess[2]
    return float((loss * schedule.wage[0] + gain * schedule.wage[2]) / (gain + loss))


def worst_growth(schedule: ClaimSchedule) -> float:
    """A."""
    return max(hedgeable_growth(schedule), float(schedule.wage[1]))


def closed_form(schedule: ClaimSchedule) -> float:
    """Equation 9."""
    return schedule.terms.initial_wage * float(remaining(schedule.claim, worst_growth(schedule) / schedule.cash)[0])


def against_closed_form(schedule: ClaimSchedule, hedge: Hedge, without_exit: Hedge) -> str | None:
    """Why the closed form does not hold, if it does not."""
    noise = 1e-12 * np.abs(hedge.value).max()
    if schedule.excess[1]:
        return f"the stock's medium factor is not 1 + rate = {schedule.cash:g}"
    if (negative := without_exit.value[1:] < -noise).any():
        return f"from year {1 + negative.argmax()} the contributions to come are worth more than the benefits they earn"
    if hedge.value[0] > without_exit.value[0] + noise:
        return "early exit adds to the value"
    return None


def against_exit_formulas(schedule: ClaimSchedule) -> str | None:
    """Why the thresholds and the value for a frozen benefit and independent exit do not hold, if they do not."""
    if schedule.excess[1]:
        return "they need the stock's medium factor to be 1 + rate"
    if worst_growth(schedule) <= 1:
        return f"they need a worst-case wage factor A above 1, and it is {worst_growth(schedule):g}"
    return None


def exit_thresholds(schedule: ClaimSchedule) -> pd.DataFrame:
    """Equation 26: the contribution rates up to which exit is sure to cost nothing."""
    growth, benefit = worst_growth(schedule), schedule.benefit
    owed = remaining(benefit, 1 / schedule.cash)
    owed[-2] = benefit[-2] + benefit[-1] * (growth + 1) / schedule.cash
    rates, thresholds = schedule.contribution[1:-1], (growth - 1) / growth * owed[1:-1]
    years = np.arange(1, schedule.years)
    return pd.DataFrame(
        {"year": years, "contribution_rate": rates, "threshold": thresholds, "within_threshold": rates <= thresholds}
    )


def exit_value(schedule: ClaimSchedule) -> float:
    """Equation 27: the value if every contribution rate is above its threshold, so that the worst exit is at once."""
    per_wage = remaining(schedule.benefit, 1 / schedule.cash)[0] - schedule.contribution[0]
    return schedule.terms.initial_wage * float(per_wage)
