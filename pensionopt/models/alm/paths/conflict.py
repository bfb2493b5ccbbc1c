"""Why no policy keeps the rules: an irreducible set of them, and the least easing that would do.

A search is no proof, so each answer here is the best that several starts found.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.core as pyo

from pensionopt.arrays import Floats
from pensionopt.modelling.rules.conflict import Conflict, irreducible
from pensionopt.modelling.rules.weights import WEIGHTS
from pensionopt.modelling.run import NoAnswer, Run
from pensionopt.models.alm.paths import limits
from pensionopt.models.alm.paths.climb import climb
from pensionopt.models.alm.paths.formulation import Figures
from pensionopt.models.alm.paths.sample import Sample
from pensionopt.results import Result, Status
from pensionopt.solvers.compiled import CompiledModel

_STARTS = 4
_NONE, _PRECISION = 1e-7, 1e-5


class Relaxation:
    """`samples` are the paths on which each start is tried, and all the paths."""

    def __init__(
        self, run: Run, model: Any, figures: Figures, samples: tuple[Sample, Sample], starts: Sequence[Floats]
    ) -> None:
        self._run, self._model, self._figures, self._samples = run, model, figures, samples
        self._starts = list(starts[:_STARTS])
        formulation = run.formulation(model)
        self._rules = {name: added for name, added in formulation.rules.items() if added.block.active}
        self._suspects = formulation.own_constraints | {name: added.block for name, added in self._rules.items()}

    def policy_or_conflict(self) -> Floats | Conflict:
        names = list(self._suspects)
        breach, point = self._least_breach(names)
        if breach <= _NONE:
            return point
        self._starts[0] = point
        rules = {name: self._rules[name].rule if name in self._rules else None for name in names}
        return irreducible(rules, lambda kept: self._least_breach(kept)[0] <= _NONE, self._least_easing, self._where)

    def _where(self, names: list[str]) -> str:
        point = self._least_breach(names)[1]
        nearest = min((self._compliance(name, point) for name in self._on_outcomes(names)), key=lambda c: c.headroom)
        return f" under any policy that the search found: the nearest fails most at stage {nearest.stage}"

    def _on_outcomes(self, names: Collection[str]) -> list[str]:
        return [n for n in names if n in self._rules and self._rules[n].rule.measure is not WEIGHTS]

    def _least_breach(self, names: Collection[str]) -> tuple[float, Floats]:
        """The rules on weights are linear, and are known to hold together."""
        if not self._on_outcomes(names):
            return 0.0, self._starts[0]
        breach, point = self._eased(names, self._on_outcomes(names))
        if not np.isfinite(breach):  # some easing always does, so this says nothing about the rules
            message = "The search failed, and cannot tell whether any policy keeps the rules. Try more `starts`."
            raise NoAnswer(Result(Status.FAILED, message))
        return breach, point

    def _least_easing(self, name: str, beside: Collection[str]) -> float | None:
        """In the rule's own terms, and rounded up."""
        if name not in self._rules:
            return None
        easing, point = self._eased(beside, [name])
        if not np.isfinite(easing):
            return None
        return round(float(np.ceil(-self._compliance(name, point).headroom / _PRECISION + 0.5)) * _PRECISION, 10)

    def _compliance(self, name: str, point: Floats) -> limits.Compliance:
        figures, rule = self._figures, self._rules[name].rule
        mixes = figures.policy(point).mixes
        return limits.compliance(rule, figures.course(point), figures.knots, mixes, self._run.assets)

    def _eased(self, kept: Collection[str], eased: Collection[str]) -> tuple[float, Floats]:
        """The least amount by which the rules `eased` must all give, for those `kept` to hold, and the point."""
        scouts, whole = self._samples
        with self._elastic(kept, eased):
            self._figures.sample = scouts
            compiled, ends = CompiledModel(self._model, self._run.settings), []
            for start in self._starts:
                ends.append(self._climb(compiled, start))
                if ends[-1][0] <= _NONE:
                    break
            best = min(ends, key=lambda end: end[0])
            self._figures.sample = whole
            return best if scouts is whole else self._climb(compiled, best[1])

    def _climb(self, compiled: CompiledModel, start: Floats) -> tuple[float, Floats]:
        self._model.elastic.easing.value = 1 + self._figures.breach(start)
        solution, point = climb(self._run, compiled, self._figures, start)
        if solution.status is Status.LIMIT and self._run.settings.time_limit:
            message = "The time limit came before a policy that keeps the rules was found. Raise it under [solver]."
            raise NoAnswer(Result(Status.LIMIT, message, solver=solution.solver))
        return np.inf if solution.objective is None else solution.objective, point

    @contextmanager
    def _elastic(self, kept: Collection[str], eased: Collection[str]) -> Iterator[None]:
        model = self._model
        aside = [part for name, part in self._suspects.items() if name not in kept or name in eased]
        aside += model.component_data_objects(pyo.Objective, active=True)
        model.elastic = own = pyo.Block()
        own.easing, own.rows = pyo.Var(within=pyo.NonNegativeReals, initialize=1), pyo.ConstraintList()
        own.objective = pyo.Objective(expr=own.easing)
        for row in (row for name in eased for row in self._rules[name].rows if row.constraint.active):
            low, body, high = row.constraint.to_bounded_expression(True)
            if high is not None:
                own.rows.add(body - own.easing <= high)
            if low is not None:
                own.rows.add(body + own.easing >= low)
        for part in aside:
            part.deactivate()
        try:
            yield
        finally:
            model.del_component(own)
            for part in aside:
                part.activate()
