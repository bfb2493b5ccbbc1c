"""The dates on which an annual guarantee locks in what members have earned."""

import numpy as np

from pensionopt.arrays import Flags, Floats, Ints
from pensionopt.formatting import format_number

_ROUNDED = 1.5e-3  # twelve months of 0.0833, or three periods of 0.333, make a year


def reset_stages(years: Floats) -> Flags:
    """By stage: today, each year's end, and the last date. A year that ends inside a period waits for its end."""
    resets = np.zeros(len(years), dtype=bool)
    resets[[0, -1]] = resets[_year_ends(years)[0]] = True
    return resets


def reset_warnings(years: Floats) -> list[str]:
    stages, on_time = _year_ends(years)
    if on_time.all():
        return []
    late = np.unique(stages[~on_time])
    start, end = (format_number(date, "years") for date in years[late[0] - 1 : late[0] + 1])
    others = f", and inside {len(late) - 1} more" * (len(late) > 1)
    return [
        f"The guarantee is annual, but a year ends inside period {late[0]}, from year {start} to {end}{others}. The "
        "contract priced resets only at the ends of such periods, and a yearly reset usually costs more. Choose "
        "`period_years` so that a period ends with each year."
    ]


def _year_ends(years: Floats) -> tuple[Ints, Flags]:
    """For each whole year before the last date: the stage that closes it, and whether that is on time."""
    whole = np.arange(1, np.ceil(years[-1]))
    after = np.searchsorted(years, whole)
    nearest = after - (whole - years[after - 1] < years[after] - whole)
    on_time = np.abs(years[nearest] - whole) <= _ROUNDED * whole
    return np.where(on_time, nearest, after), on_time
