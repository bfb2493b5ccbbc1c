"""Is an answer any good? The EVPI and the VSS, re-drawn trees, fresh paths and standard errors, for any model.

A node program gets all of these through `analysis`. A model that writes its own `answer` calls them from there.
"""

from pensionopt.evaluation.analysis import Analysis, check_new_scenarios
from pensionopt.evaluation.information import information_values
from pensionopt.evaluation.redraws import Answer, redraw
from pensionopt.evaluation.rolling import RollingHorizon, rewards_on_fresh_paths
from pensionopt.evaluation.standard_errors import standard_error
from pensionopt.evaluation.unseen import fresh_fan

__all__ = [
    "Analysis",
    "Answer",
    "RollingHorizon",
    "check_new_scenarios",
    "fresh_fan",
    "information_values",
    "redraw",
    "rewards_on_fresh_paths",
    "standard_error",
]
