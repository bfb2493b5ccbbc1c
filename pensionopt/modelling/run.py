"""One run of a problem: its inputs, its clock, and the steps that every model's solve goes through."""

import math
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import pyomo.core as pyo

from pensionopt import progress
from pensionopt.errors import InputError, PensionoptError
from pensionopt.garbage import building_a_model
from pensionopt.modelling.rules import conflict
from pensionopt.modelling.rules.constraints import rule_blocks
from pensionopt.modelling.rules.report import rule_table
from pensionopt.modelling.rules.rule import Rule
from pensionopt.results import Presentation, Result, SolverReport, Status
from pensionopt.solvers.backend import Options
from pensionopt.solvers.compiled import CompiledModel
from pensionopt.solvers.settings import SolverSettings
from pensionopt.solvers.solution import Solution
from pensionopt.trees.tree import ScenarioTree

Customize = Callable[[Any], object]


class NoAnswer(Exception):
    """Ends a run with a result that holds no answer. `Problem.solve` catches it."""

    def __init__(self, result: Result) -> None:
        self.result = result


@dataclass
class Run:
    """`warnings` and `tables` are added to the result. A copy made with `replace` shares the clock and the timing."""

    model_name: str = ""
    given_tree: ScenarioTree | None = None
    assets: list[str] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    customize: Customize | None = None
    analysis: Any = None
    settings: SolverSettings = field(default_factory=SolverSettings)
    warnings: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    for_export: bool = False
    timing: dict[str, float] = field(default_factory=lambda: dict.fromkeys(("build", "handoff", "solve"), 0.0))
    started: float = field(default_factory=time.perf_counter)

    @property
    def tree(self) -> ScenarioTree:
        assert self.given_tree is not None
        return self.given_tree

    def time_left(self) -> float | None:
        """The time limit counts the solvers' own time, over all the solves of the run."""
        return self.settings.time_limit and self.settings.time_limit - self.timing["solve"]

    def build(self, builder: Callable[[], Any]) -> Any:
        """Build a Pyomo model, timed, and let the user's `customize` change it."""
        started = time.perf_counter()
        with progress.step("Building the model"), building_a_model():
            model = builder()
            model._own_constraints = []
            if self.customize is not None:
                before = {id(component) for component in model.component_objects(pyo.Constraint)}
                self.customize(model)
                added = model.component_objects(pyo.Constraint, active=True)
                model._own_constraints = [component for component in added if id(component) not in before]
        self.timing["build"] += time.perf_counter() - started
        return model

    def build_direct(self, builder: Callable[[], Any], full_components: Collection[str], refusal: str = "") -> Any:
        """The direct method's model; or None, if `customize` reaches for a component that only the full model has.

        `refusal` says why the full model cannot be had instead.
        """
        try:
            return self.build(builder)
        except AttributeError as error:
            if error.name not in full_components:
                raise
            if refusal:
                raise InputError(
                    f"customize uses model.{error.name}, but the direct method has only model.weight. {refusal}"
                ) from None
            return None

    def compile(self, model: Any) -> CompiledModel:
        compiled = CompiledModel(model, self.settings)
        program = compiled.compiler.program
        suspects = rule_blocks(model) or getattr(model, "_own_constraints", None)
        # A nonlinear solver is slow to see that linear rules conflict, and cannot prove it.
        if suspects and (program.nonlinear or program.is_direct) and (found := self._conflict(compiled)):
            raise NoAnswer(infeasible(found, SolverReport("highs"), "No decision meets the model's constraints."))
        return compiled

    def attempt(
        self, compiled: CompiledModel, warm_start: Solution | None = None, hints: Mapping[str, Options] | None = None
    ) -> Solution:
        """One solve, whatever its outcome, on the run's clock."""
        solution = compiled.solve(warm_start, self.time_left(), hints)
        for part, seconds in solution.timing.items():
            self.timing[part] += seconds
        self.warnings += solution.warnings
        return solution

    def solve(self, model: Any, explain_infeasibility: Callable[[], str] | None = None) -> Solution:
        """Compile, solve once, and `accept` the outcome."""
        compiled = self.compile(model)
        return self.accept(compiled, self.attempt(compiled), explain_infeasibility)

    def accept(
        self, compiled: CompiledModel, solution: Solution, explain_infeasibility: Callable[[], str] | None = None
    ) -> Solution:
        """Report on the rules at the solution now in the model; or, if it is no answer, end the run and say why.

        `explain_infeasibility` says what makes the model infeasible when no rule does.
        """
        if solution.status.solved:
            if rule_blocks(compiled.model):
                self.tables["rules"] = rule_table(compiled.model, solution)
            return solution
        if solution.status in (Status.INFEASIBLE, Status.FAILED) and (found := self._conflict(compiled)):
            otherwise = "" if found.names else explain_infeasibility() if explain_infeasibility else solution.message
            raise NoAnswer(infeasible(found, solution.solver, otherwise))
        cure = {
            Status.LIMIT: " Raise the limit under [solver], or use a smaller tree.",
            Status.FAILED: " Try another solver, and look for numbers of extreme size in the data.",
        }.get(solution.status, "")
        raise NoAnswer(Result(solution.status, solution.message + cure, solver=solution.solver))

    def confirm(self, solution: Solution, recomputed: float, size: float) -> None:
        """Hold the solver's objective against the one recomputed from the decisions. `size` is the money at stake."""
        if solution.objective is None or math.isclose(
            solution.objective, recomputed, rel_tol=1e-5, abs_tol=1e-6 * size
        ):
            return
        mismatch = f"The solver's objective is {solution.objective:.8g}, but its decisions are worth {recomputed:.8g}"
        if self.customize is None:
            raise NoAnswer(Result(Status.FAILED, f"{mismatch}. Try another solver.", solver=solution.solver))
        self.warnings.append(
            f"{mismatch} by this model's own measure, which is the one reported. `customize` explains it."
        )

    @contextmanager
    def optional(self, what: str) -> Iterator[None]:
        """For an analysis of an optimum that is already found. Whatever goes wrong in it costs only itself."""
        try:
            yield
        except Exception as error:
            self.warnings.append(f"{what} could not be finished, and is left out. {_why_it_stopped(error)}")

    def _conflict(self, compiled: CompiledModel) -> conflict.Conflict | None:
        deadline = None if (left := self.time_left()) is None else time.perf_counter() + left
        own = getattr(compiled.model, "_own_constraints", [])
        return conflict.find_conflict(compiled, own, lambda: deadline and deadline - time.perf_counter())


def infeasible(found: conflict.Conflict, solver: SolverReport, otherwise: str) -> Result:
    if not found.names:
        return Result(Status.INFEASIBLE, otherwise, solver=solver)
    shown = Presentation(labels=conflict.LABELS, captions={"conflict": conflict.CAPTION})
    tables = {"conflict": found.table}
    return Result(
        Status.INFEASIBLE, found.message, tables=tables, conflict=found.names, solver=solver, presentation=shown
    )


def _why_it_stopped(error: Exception) -> str:
    if isinstance(error, NoAnswer):
        return error.result.message
    if isinstance(error, MemoryError):
        return "The machine ran out of memory."
    return str(error) if isinstance(error, PensionoptError) else f"It stopped with {error!r}."


def sub_run(run: Run, **changes: Any) -> Run:
    """A run for a side calculation, whose warnings and tables stay out of the result."""
    return replace(run, warnings=[], tables={}, **changes)
