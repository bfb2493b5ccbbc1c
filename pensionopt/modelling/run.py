"""One run of a problem: its inputs, its clock, and the steps that every model's solve goes through."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn
from weakref import WeakKeyDictionary

import pandas as pd

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.errors import InputError, PensionoptError
from pensionopt.garbage import building_a_model
from pensionopt.modelling.formulation import DirectModel, Formulation, NeedsFullModel
from pensionopt.modelling.rules import conflict
from pensionopt.modelling.rules.conflict import Conflict, find_conflict
from pensionopt.modelling.rules.report import price_tables
from pensionopt.modelling.rules.rows import NamedRows
from pensionopt.modelling.rules.rule import Rule
from pensionopt.presentation import Presentation
from pensionopt.results import Result, SolverReport, Status
from pensionopt.solvers.backend import Options
from pensionopt.solvers.compiled import CompiledModel, CompiledProgram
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
    """One run of a problem, as its `answer` is given it: the inputs, the clock, and the steps of a solve.

    `Problem.solve` makes it. A model mostly reads `tree`, `assets` and `analysis`, and calls `build` and `solve`. A
    copy made with `dataclasses.replace` shares the clock and the timing.

    Parameters
    ----------
    model_name
        The model's name, as a study file gives it.
    given_tree
        The scenario tree, or None if there is none.
    assets
        The names of the assets.
    rules
        The user's rules, each a `Rule`.
    groups
        The user's names for sets of assets.
    customize
        The user's function that changes the Pyomo model, if there is one.
    analysis
        The optional extras that were asked for, as the model's `analysis_type`.
    settings
        The solver's `name`, `time_limit`, `options` and `profile`.
    warnings
        Sentences that are added to the result's warnings. Append to it.
    tables
        DataFrames, by name, that are added to the result's tables.
    own_figures
        It has `objective`, if the user's `customize` gave the model another.
    prepared
        Whatever the problem's `check_inputs` has worked out and its `answer` needs too.
    for_export
        Whether the model is being built to be written to a file.
    timing
        The seconds spent so far on `build`, `handoff` and `solve`.
    started
        When the run began, by `time.perf_counter`.

    Examples
    --------
    >>> import pensionopt as po
    >>> import pyomo.environ as pyo
    >>> class Reserve(po.contracts.Problem):
    ...     def formulate(self, run):
    ...         model = pyo.ConcreteModel()
    ...         model.reserve = pyo.Var(bounds=(20, None))
    ...         model.cost = pyo.Objective(expr=0.05 * model.reserve)
    ...         return model
    ...     def answer(self, run):
    ...         solution = run.solve(run.build(lambda: self.formulate(run)))
    ...         return po.Result(solution.status, "Keep the least reserve.", solution.objective)
    >>> round(Reserve().solve().objective, 2)
    1.0
    """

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
    own_figures: dict[str, float] = field(default_factory=dict)
    prepared: Any = None
    for_export: bool = False
    timing: dict[str, float] = field(default_factory=lambda: dict.fromkeys(("build", "handoff", "solve"), 0.0))
    started: float = field(default_factory=time.perf_counter)
    _formulations: WeakKeyDictionary[Any, Formulation] = field(default_factory=WeakKeyDictionary)

    @property
    def tree(self) -> ScenarioTree:
        """The scenario tree, for a model that is solved on one."""
        assert self.given_tree is not None
        return self.given_tree

    def time_left(self) -> float | None:
        """The seconds left of the time limit, or None if there is none. Only the solvers' own time counts."""
        return self.settings.time_limit and self.settings.time_limit - self.timing["solve"]

    def formulation(self, model: Any) -> Formulation:
        """The record of which of a Pyomo model's constraints belong to each rule, and which to `customize`."""
        return self._formulations.setdefault(model, Formulation())

    @contextmanager
    def building(self) -> Iterator[None]:
        """A context in which to build a model, so that the time counts as `build`."""
        started = time.perf_counter()
        with progress.step("Building the model"), building_a_model():
            yield
        self.timing["build"] += time.perf_counter() - started

    def build(self, builder: Callable[[], Any]) -> Any:
        """Call `builder` for a Pyomo model, timed, and let the user's `customize` change it."""
        with self.building():
            model = builder()
            if self.customize is not None:
                self.formulation(model).customize(model, self.customize, [rule.name for rule in self.rules])
        return model

    def build_direct(self, builder: Callable[[], DirectModel], refusal: str = "") -> Any:
        """The direct method's model, or None if `customize` needs the full one. `refusal` says why there is none."""
        try:
            return self.build(builder)
        except NeedsFullModel as need:
            if refusal:
                raise InputError(
                    f"customize uses model.{need.name}, but the direct method has only model.weight. {refusal}"
                ) from None
            return None

    def compile(self, model: Any) -> CompiledModel:
        """Make a Pyomo model ready for `attempt`. A nonlinear one whose linear rules conflict ends the run here."""
        compiled = CompiledModel(model, self.settings)
        # A nonlinear solver is slow to see that linear rules conflict, and cannot prove it.
        curved = compiled.program.nonlinear or compiled.program.is_direct
        if curved and (named := self._named_rows(compiled)) and (found := self.conflict(compiled, named)):
            raise NoAnswer(infeasible(found, SolverReport("highs"), "No decision meets the model's constraints."))
        return compiled

    def attempt(
        self, compiled: CompiledProgram, warm_start: Solution | None = None, hints: Mapping[str, Options] | None = None
    ) -> Solution:
        """Solve a compiled model once, on the run's clock, and return the `Solution` whatever its status."""
        solution = compiled.solve(warm_start, self.time_left(), hints)
        for part, seconds in solution.timing.items():
            self.timing[part] += seconds
        self.warnings += solution.warnings
        return solution

    def solve(self, model: Any) -> Solution:
        """Solve a Pyomo model once, and return its `Solution`. If there is no answer, end the run and say why."""
        compiled = self.compile(model)
        return self.accept(compiled, self.attempt(compiled))

    def accept(self, compiled: CompiledModel, solution: Solution) -> Solution:
        """Report on the rules at a solution; or, if it is no answer, end the run and say why."""
        if not solution.status.solved:
            self.give_up(compiled, solution, self._named_rows(compiled))
        self.report(compiled, solution, self._named_rows(compiled), self.formulation(compiled.model).own_objective)
        return solution

    def report(
        self,
        compiled: CompiledProgram,
        solution: Solution,
        named: Sequence[NamedRows],
        own_objective: bool,
        point: Floats | None = None,
    ) -> None:
        """Add the tables that say what the `named` rules and constraints cost at a solution."""
        self.tables |= price_tables(compiled, solution, named, point)
        if own_objective and solution.objective is not None:
            self.own_figures["objective"] = solution.objective

    def give_up(
        self,
        compiled: CompiledProgram,
        solution: Solution,
        named: Sequence[NamedRows],
        explain_infeasibility: Callable[[], Conflict | None] | None = None,
    ) -> NoReturn:
        """End the run with no answer, and say why. `explain_infeasibility` is asked if no `named` row is to blame."""
        if solution.status in (Status.INFEASIBLE, Status.FAILED) and (found := self.conflict(compiled, named)):
            if not found.names and explain_infeasibility:
                found = explain_infeasibility() or found
            raise NoAnswer(infeasible(found, solution.solver, solution.message))
        cure = {
            Status.UNBOUNDED: " Look for a variable that lacks a bound, or that gains more than it costs.",
            Status.LIMIT: " Raise the limit under [solver], or use a smaller tree.",
            Status.FAILED: " Try another solver, and look for numbers of extreme size in the data.",
        }.get(solution.status, "")
        raise NoAnswer(Result(solution.status, solution.message + cure, solver=solution.solver))

    def confirm(self, solution: Solution, recomputed: float, size: float, cure: str = "Try another solver.") -> None:
        """End the run if the solver's objective differs from the `recomputed` one. `size` is the money at stake."""
        if solution.objective is None or "objective" in self.own_figures:
            return
        if math.isclose(solution.objective, recomputed, rel_tol=1e-5, abs_tol=1e-6 * size):
            return
        mismatch = f"The solver's objective is {solution.objective:.8g}, but its decisions are worth {recomputed:.8g}"
        if self.customize is None:
            raise NoAnswer(Result(Status.FAILED, f"{mismatch}. {cure}", solver=solution.solver))
        self.warnings.append(
            f"{mismatch} by this model's own measure, which is the one reported. `customize` explains it."
        )

    @contextmanager
    def optional(self, what: str) -> Iterator[None]:
        """A context for an analysis of an optimum that is already found. Any error in it becomes a warning."""
        try:
            yield
        except Exception as error:
            self.warnings.append(f"{what} could not be finished, and is left out. {_why_it_stopped(error)}")

    def conflict(self, compiled: CompiledProgram, suspects: Sequence[NamedRows]) -> Conflict | None:
        """Look among the `suspects` for rules that cannot all hold, within the time that is left."""
        deadline = None if (left := self.time_left()) is None else time.perf_counter() + left
        return find_conflict(compiled, suspects, lambda: deadline and deadline - time.perf_counter())

    def _named_rows(self, compiled: CompiledModel) -> list[NamedRows]:
        return self.formulation(compiled.model).named_rows(compiled.compiler)


def infeasible(found: Conflict, solver: SolverReport, otherwise: str) -> Result:
    if not found.names:
        return Result(Status.INFEASIBLE, found.message or otherwise, solver=solver)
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
    return replace(run, warnings=[], tables={}, own_figures={}, **changes)
