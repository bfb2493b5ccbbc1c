"""`Problem` and `TreeProblem` for models that are written with underscored hooks. `contracts` has today's names."""

from typing import Any, ClassVar

from pensionopt.modelling import problem
from pensionopt.modelling.stress import PortfolioGap as Standing
from pensionopt.modelling.stress import Stressable

__all__ = ["Problem", "Standing", "TreeProblem"]

_HOOKS = {
    "_name": "model_name",
    "_analysis": "analysis_type",
    "_build": "formulate",
    "_solve": "answer",
    "_check": "check_inputs",
    "_minimises": "minimises",
    "_shocked": "shocked",
    "_standing": "portfolio_gap",
    "_weakness": "ranking_metric",
}


class Problem(problem.Problem, Stressable):
    _name: ClassVar[str]
    _analysis: ClassVar[Any]
    _minimises: ClassVar[Any] = True
    _weakness: ClassVar[Any]
    _measures: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for old in _HOOKS.keys() & vars(cls):
            setattr(cls, _HOOKS[old], vars(cls)[old])

    def _check(self, run: Any) -> None:
        pass

    def rule_measures(self) -> list[Any]:
        from pensionopt.models.alm.measures import BUILT_IN

        return [measure for measure in BUILT_IN if measure.name in self._measures]


class TreeProblem(Problem, problem.TreeProblem):
    pass
