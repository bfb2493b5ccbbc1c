"""Solving a program whose trees share nothing: all at once as far as that goes, and then the rest one by one."""

import time
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pensionopt import progress
from pensionopt.arrays import Flags, Floats, Ints
from pensionopt.results import SolverReport, Status
from pensionopt.solvers.attempts import in_own_units
from pensionopt.solvers.backend import Options, Outcome, Request
from pensionopt.solvers.driver import CheckedOutcome, Driver
from pensionopt.solvers.program import Kind, Program
from pensionopt.solvers.residuals import TOLERANCE, Point
from pensionopt.solvers.scaling import Scaled
from pensionopt.solvers.settings import SolverSettings


class ForestDriver(Driver):
    """Each tree has a status of its own. The whole counts as solved if any tree is, and the time did not run out.

    `ruled_out` are the trees that are already known to be infeasible.
    """

    def __init__(
        self, program: Program, settings: SolverSettings, start: Floats | None, units: Floats | None, ruled_out: Flags
    ) -> None:
        super().__init__(program, settings, start, units)
        assert program.owners is not None
        self._program, self._owners, self._open = program, program.owners, ~ruled_out
        self._open[self._owners.column_trees[program.lower > program.upper]] = False
        self._open[self._owners.row_trees[program.impossible_rows]] = False

    def solve(
        self,
        start: Floats | None = None,
        warm: Outcome | None = None,
        time_limit: float | None = None,
        hints: Mapping[str, Options] | None = None,
    ) -> CheckedOutcome:
        limit = self._settings.time_limit if time_limit is None else time_limit
        self._deadline = None if limit is None else time.perf_counter() + limit
        self._x, self._duals = self._start.copy(), np.zeros(len(self._program.row_lower))
        self._statuses, self._seconds = [Status.INFEASIBLE] * len(self._open), 0.0
        waiting: Ints = np.flatnonzero(self._open)
        last = CheckedOutcome(Outcome(Status.INFEASIBLE, ""), SolverReport("none"), "No tree has a feasible point.")
        if len(waiting) > 1 and self._first.name == "tree":
            waiting, last = self._by_the_tree_method(waiting)
        elif len(waiting) > 1 and self._program.integer is None:  # an integer search would multiply their choices
            waiting = waiting[:0] if (last := self._by_any_solver(waiting)).outcome.status.solved else waiting
        for tree in progress.track(waiting.tolist(), "Tree by itself"):
            alone = self._by_any_solver(np.array([tree]))
            if alone.outcome.status is Status.LIMIT and self._left() == 0:
                return replace(alone, outcome=replace(alone.outcome, seconds=self._seconds))
            last = last if last.outcome.status.solved else alone
        statuses = tuple(self._statuses)
        status = next((status for status in statuses if status.solved), last.outcome.status)
        x, duals = (self._x, self._duals) if status.solved else (None, None)
        return replace(last, outcome=Outcome(status, "", x, duals, seconds=self._seconds, statuses=statuses))

    def _by_the_tree_method(self, trees: Ints) -> tuple[Ints, CheckedOutcome]:
        """Returns the trees for which that gave no answer that passes the check."""
        program, columns, rows = self._program.part(trees)
        whole = self.scaled.scaling
        scaled = Scaled(program, replace(whole, units=whole.units[columns], rows=whole.rows[rows]))
        found = in_own_units(self._first, scaled, Request(self._start[columns], self._options), self._deadline)
        self._seconds += found.seconds
        passed = np.zeros(len(trees), dtype=bool)
        if found.x is not None and found.duals is not None and program.owners is not None:
            x, duals = np.where(np.isnan(found.x), self._start[columns], found.x), np.nan_to_num(found.duals)
            passed = Point(program, x, duals).residual_by_tree(scaled.scaling.units) <= TOLERANCE
            passed[program.owners.column_trees[np.isnan(found.x)]] = False
            self._x[columns], self._duals[rows] = x, duals
        self._note(trees[passed], Status.LOCALLY_OPTIMAL if program.kind is Kind.NLP else Status.OPTIMAL)
        report = SolverReport("tree", self._version, found.iterations, None, self._reason)
        outcome = Outcome(Status.OPTIMAL if passed.any() else Status.FAILED, found.detail)
        return trees[~passed], CheckedOutcome(outcome, report, f"The solver tree solved {passed.sum():,} trees.")

    def _by_any_solver(self, trees: Ints) -> CheckedOutcome:
        program, columns, rows = self._program.part(trees)
        units = None if self._units is None else self._units[columns]
        checked = Driver(program, self._settings, self._start[columns], units).solve(time_limit=self._left())
        outcome = checked.outcome
        self._note(trees, outcome.status)
        self._seconds += outcome.seconds
        if outcome.x is not None:
            self._x[columns], self._duals[rows] = outcome.x, np.nan if outcome.duals is None else outcome.duals
        return checked

    def _note(self, trees: Ints, status: Status) -> None:
        for tree in trees.tolist():
            self._statuses[tree] = status

    def _left(self) -> float | None:
        return None if self._deadline is None else max(self._deadline - time.perf_counter(), 0)
