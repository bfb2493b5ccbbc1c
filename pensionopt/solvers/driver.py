"""Solving a program: pick a back end, turn to the next if it fails, and report what came of it."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.errors import UnsuitedSolverError
from pensionopt.results import SolverReport, Status
from pensionopt.solvers import choice, registry, scaling
from pensionopt.solvers.backend import Options, Outcome, Request
from pensionopt.solvers.program import Program
from pensionopt.solvers.scaling import Scaled
from pensionopt.solvers.settings import SolverSettings
from pensionopt.solvers.tries import Tries

_MEANINGS = {
    Status.INFEASIBLE: "found no point that meets every constraint",
    Status.UNBOUNDED: "found that the objective improves without end",
    Status.LIMIT: "stopped at a limit before it had an answer",
    Status.FAILED: "failed",
}


@dataclass(frozen=True)
class CheckedOutcome:
    """An outcome in the program's own units. It has a point only if that passed the check."""

    outcome: Outcome
    report: SolverReport
    message: str
    warnings: tuple[str, ...] = ()


class Driver:
    """Solves one program, as often as wanted. `units` are the variables' typical sizes, where they are known."""

    def __init__(
        self,
        program: Program,
        settings: SolverSettings,
        start: Floats | None = None,
        units: Floats | None = None,
        advice: str | None = None,
    ) -> None:
        self._settings, self._units = settings, units
        self._start = np.clip(0.0 if start is None else start, program.lower, program.upper)
        self.scaled = Scaled(program, scaling.choose_scaling(program, self._start, units))
        names = sorted(_in_turn(program, settings), key=lambda name: name != advice)
        self._reason = choice.reason(program) * (settings.name == "auto")
        first = registry.backend(names[0], program.kind)
        if obstacle := first.cannot_take(program):
            raise UnsuitedSolverError(f'The solver {first.name} cannot take {obstacle}. Use "auto".')
        options = settings.profile_options(first.name) | settings.options
        first.check_options(options)
        self._first, self._options, self._fallbacks = first, options, names[1:]
        self._version = first.version()

    def solve(
        self,
        start: Floats | None = None,
        warm: Outcome | None = None,
        time_limit: float | None = None,
        hints: Mapping[str, Options] | None = None,
    ) -> CheckedOutcome:
        limit = self._settings.time_limit if time_limit is None else time_limit
        deadline = None if limit is None else time.perf_counter() + limit
        request = Request(self._start if start is None else start, self._options, warm=warm)
        backend, reason, seconds = self._first, self._reason, 0.0
        for name in [*self._fallbacks, None]:
            hinted = (hints or {}).get(backend.name, {})
            tries = Tries(backend, self.scaled, self._units, request, hinted, deadline)
            # HiGHS is its own second opinion, so a solver that it stands behind need not wait for one.
            found = tries.briefly() if name == "highs" or backend.name == "tree" else tries.thoroughly()
            seconds += tries.seconds
            proven = name != "highs" and found.outcome.status in (Status.INFEASIBLE, Status.UNBOUNDED)
            if name is None or found.outcome.status.solved or proven or tries.stopped_on_request(found):
                break
            ended = f"{backend.name} ended with: {found.outcome.detail}"
            reason = f"chosen after {ended}" if backend is self._first else f"{reason}, and {ended}"
            backend = registry.backend(name)
            request = Request(request.start, self._settings.profile_options(backend.name))
        outcome = replace(found.outcome, seconds=seconds)
        version = self._version if backend is self._first else backend.version()
        return CheckedOutcome(
            outcome if outcome.status.solved else replace(outcome, x=None, duals=None),
            SolverReport(backend.name, version, outcome.iterations, found.residual, reason),
            f"The solver {backend.name} {_MEANINGS.get(outcome.status, 'found an optimum')} ({outcome.detail}).",
            self._first.warnings,
        )


def _in_turn(program: Program, settings: SolverSettings) -> list[str]:
    """The solvers to try. Options that were written for a general solver keep `auto` to those."""
    if settings.name not in ("auto", "tree"):
        return [settings.name]
    fits = not settings.options and (settings.profile is None or settings.profile_options("tree"))
    first = settings.name == "tree" or (fits and choice.tree_is_faster(program))
    return ["tree"] * bool(first) + choice.general_solvers(program)


def solve_program(
    program: Program, solver: str = "auto", time_limit: float | None = None, units: Floats | None = None
) -> Outcome:
    """Solve arrays that are no Pyomo model, such as a batch of small checks."""
    return Driver(program, SolverSettings(name=solver), units=units).solve(time_limit=time_limit).outcome
