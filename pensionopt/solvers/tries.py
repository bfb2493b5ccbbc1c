"""One back end's tries at one program: in other units and from other starts, until an answer passes the check."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.results import Status
from pensionopt.solvers import registry, scaling
from pensionopt.solvers.attempts import Attempt, attempt, is_past
from pensionopt.solvers.backend import Backend, Options, Outcome, Request
from pensionopt.solvers.program import Kind, Program
from pensionopt.solvers.residuals import TOLERANCE, Point
from pensionopt.solvers.scaling import Scaled

_MOST_RESCALINGS, _MOST_DESCENTS, _MOST_BOXES = 25, 10, 8
# An answer that no duals can vouch for must be at least this large in the solver's units, to be above its tolerances.
_VISIBLE = 1e-2
_FAR_OUT = 1e3
_MOST_RETRIES, _ENOUGH_TO_GIVE_UP = 40, 6


@dataclass
class Tries:
    """`units` are the variables' declared sizes, if any. `depth` counts the boxes that the program has been put in."""

    backend: Backend
    scaled: Scaled
    units: Floats | None
    request: Request
    hints: Options
    deadline: float | None
    seconds: float = 0.0
    depth: int = 0
    _saw_a_feasible_point: bool = False

    @property
    def program(self) -> Program:
        return self.scaled.original

    def briefly(self) -> Attempt:
        found = self._first
        if found.claim.solved and not found.outcome.status.solved:
            found = self._again(self.scaled, self.request.start)
        return self._improved(found)

    def thoroughly(self) -> Attempt:
        found = self._first
        if not found.outcome.status.solved and not self.stopped_on_request(found):
            found = self._after_a_failure(found)
        return self._improved(found)

    def stopped_on_request(self, found: Attempt) -> bool:
        return found.outcome.status is Status.LIMIT and bool(self.request.options or is_past(self.deadline))

    def _improved(self, found: Attempt) -> Attempt:
        found = self._nearer(found)
        return self._to_the_bottom(found) if found.outcome.status.solved and self.program.kind is Kind.NLP else found

    @cached_property
    def _first(self) -> Attempt:
        options = {**self.hints, **self.request.options}
        return self._try(self.scaled, replace(self.request, options=options))

    def _again(self, scaled: Scaled, start: Floats) -> Attempt:
        return self._try(scaled, Request(start, {**self.hints, **self.backend.tight_options, **self.request.options}))

    def _try(self, scaled: Scaled, request: Request, rescale: bool = True) -> Attempt:
        found = attempt(self.backend, scaled, request, self.deadline)
        self.seconds += found.outcome.seconds
        if not found.outcome.status.solved or self.program.is_direct:
            return found
        if self.program.kind is Kind.MIP:
            found = self._with_exact_integers(found)
        point = found.point
        if rescale and found.outcome.status.solved and point is not None and not point.has_a_gap:
            blurred = point.gradient.any() and point.objective_size * scaled.scaling.objective < _VISIBLE
            if blurred or np.abs(point.x / scaled.scaling.units).max(initial=0) < _VISIBLE:
                sharper = self._try(scaling.at_the_answer(point, scaled.scaling), replace(request, warm=None), False)
                unseen = 0 < point.objective_size * scaled.scaling.objective < _VISIBLE**2
                return sharper if _improves(sharper, point) or (unseen and not sharper.outcome.status.solved) else found
        return found

    def _after_a_failure(self, first: Attempt) -> Attempt:
        nearly = first.claim.solved and first.point is not None and first.point.infeasibility < 1e-3
        if not nearly and (proof := self._proof(first)):
            return proof
        no_points = 0
        for found in islice(self._retries(first), _MOST_RETRIES):
            if found.outcome.status.solved or self.stopped_on_request(found):
                return found
            no_points += found.claim is Status.INFEASIBLE and self.program.kind is Kind.NLP
            if no_points >= _ENOUGH_TO_GIVE_UP and not self._saw_a_feasible_point:
                break
        if nearly and (proof := self._proof(first)):
            return proof
        if is_past(self.deadline):
            return first.as_(Status.LIMIT, "time limit reached")
        if first.claim is Status.INFEASIBLE and self.program.curved_rows.any() and not self._saw_a_feasible_point:
            return first.as_(Status.INFEASIBLE, "near its starts, that is: another start may find one")
        if first.claim in (Status.INFEASIBLE, Status.UNBOUNDED):
            return first.as_(Status.FAILED, f"it reported {first.claim}, which our own check disproves")
        return first

    def _retries(self, first: Attempt) -> Iterator[Attempt]:
        program, start = self.program, self.request.start
        if program.is_direct:  # its callers have starts of their own, and each try is dear
            if first.claim.solved or (first.claim is Status.INFEASIBLE and not program.curved_rows.any()):
                yield self._again(self.scaled, start)
            return
        openings = [(self.scaled, start)]
        if not program.is_large:
            if first.claim.solved:
                yield from self._rescalings(first, self.scaled)
            openings = [(replace(self.scaled, relaxed=True), start), *openings]
            openings.append((Scaled(program, scaling.plain(program)), start))
        if program.kind is Kind.NLP:
            starts = scaling.other_starts(program, start, self.scaled.scaling.units)[: 1 if program.is_large else None]
            openings += [(Scaled(program, scaling.choose_scaling(program, x, self.units)), x) for x in starts]
        for scaled, x in openings:
            yield (found := self._again(scaled, x))
            yield from self._rescalings(found, scaled)

    def _rescalings(self, found: Attempt, scaled: Scaled) -> Iterator[Attempt]:
        """Solve again in the units of the last point, for as long as that leads somewhere new."""
        for _ in range(2 if self.program.is_large else _MOST_RESCALINGS):
            if (point := found.point) is None or not np.isfinite(point.objective):
                return
            if found.claim is Status.INFEASIBLE and point.infeasibility > TOLERANCE:
                return
            self._saw_a_feasible_point |= point.infeasibility <= TOLERANCE
            scaled = scaling.at_the_answer(point, scaled.scaling)
            yield (found := self._again(scaled, point.x))
            if (now := found.point) is None:
                return
            lower = now.objective < point.objective - 1e-3 * point.objective_size and now.infeasibility <= TOLERANCE
            closer = point.infeasibility > max(TOLERANCE, 10 * now.infeasibility) or point.residual > 10 * now.residual
            if not (lower or closer):
                return

    def _proof(self, found: Attempt) -> Attempt | None:
        """That there is no optimum. Only the simplex method is believed: others claim it wrongly, or miss it."""
        program = self.program
        if self.backend.name == "highs" and program.kind in (Kind.LP, Kind.MIP) and found.claim is Status.INFEASIBLE:
            if self.units is not None:
                return found
            # Units that were only guessed may have rounded a coefficient away.
            second = self._try(Scaled(program, scaling.plain(program)), replace(self.request, warm=None))
            return second if second.outcome.status.solved else found
        if self.backend.name == "highs" and program.kind in (Kind.LP, Kind.MIP) and not program.cost.any():
            return None
        feasible = self._by_highs(program.linear_part()).status
        if feasible is Status.INFEASIBLE:
            return found.as_(Status.INFEASIBLE, "confirmed by HiGHS")
        if feasible.solved and program.kind in (Kind.LP, Kind.QP, Kind.MIP):
            endless = self._by_highs(program.rays()).status.solved
            return found.as_(Status.UNBOUNDED, "confirmed by HiGHS") if endless else None
        if found.claim is Status.UNBOUNDED and (program.is_direct or self._goes_on_diverging(found)):
            return found
        return found if found.claim is Status.INFEASIBLE and program.kind is Kind.MINLP else None

    def _goes_on_diverging(self, found: Attempt) -> bool:
        """A nonlinear program has no proof. But an optimum that is merely far off shows in the units reached."""
        if found.point is None or not np.isfinite(found.point.objective):
            return True
        further = self._again(scaling.at_the_answer(found.point, self.scaled.scaling), found.point.x)
        return found.point.infeasibility <= TOLERANCE and not further.outcome.status.solved

    def _by_highs(self, program: Program) -> Outcome:
        start = np.clip(0.0, program.lower, program.upper)
        scaled = Scaled(program, scaling.choose_scaling(program, start, self.units))
        return (
            Tries(registry.backend("highs"), scaled, self.units, Request(start, {}), {}, self.deadline)
            .thoroughly()
            .outcome
        )

    def _with_exact_integers(self, found: Attempt) -> Attempt:
        """Round the integers and solve for the rest, which also gives duals.

        A binary that is off by a solver's tolerance can switch off a big-M row, and then its optimum is no optimum.
        """
        assert found.point is not None
        rest = replace(self, deadline=None)._by_highs(self.program.with_integers_fixed(found.point.x))
        if rest.status.solved and rest.x is not None:
            exact = Point(self.program, rest.x, rest.duals)
            if exact.objective - found.point.objective <= TOLERANCE * exact.objective_size:
                return Attempt(replace(found.outcome, x=rest.x, duals=rest.duals), found.claim, exact)
        return found.as_(Status.FAILED, "it claimed an optimum, but our own check finds that whole integers spoil it")

    def _nearer(self, found: Attempt) -> Attempt:
        """Among many optima a solver may pick one so far out that rounding hides its objective, or a breach."""
        program, point = self.program, found.point
        if point is None or not found.outcome.status.solved or program.is_direct:
            return found
        far = np.abs(point.x / self.scaled.scaling.units).max(initial=0) > _FAR_OUT
        suspect = far and point.infeasibility and self.backend.name != "highs"
        if suspect and self._by_highs(program.linear_part()).status is Status.INFEASIBLE:
            return found.as_(Status.INFEASIBLE, "confirmed by HiGHS")
        blurred = point.blur.sum() > 3 * abs(point.objective) and program.integer is None
        if not blurred or self.depth >= _MOST_BOXES or not (far or (self.units is None and self.depth == 0)):
            return found
        if far and program.kind is Kind.QP and self._by_highs(program.rays()).status.solved:
            return found.as_(Status.UNBOUNDED, "confirmed by HiGHS")
        reach = np.where(point.blur > 1e-3 * point.blur.max(), 1e-2 * np.abs(point.x), np.inf)
        boxed = replace(program, lower=np.maximum(program.lower, -reach), upper=np.minimum(program.upper, reach))
        if (boxed.lower > boxed.upper).any():
            return found
        start = np.clip(np.where(np.isfinite(reach), point.x / 200, point.x), boxed.lower, boxed.upper)
        scaled = Scaled(boxed, scaling.choose_scaling(boxed, start, self.units))
        inner = replace(
            self, scaled=scaled, request=Request(start, self.request.options), seconds=0, depth=self.depth + 1
        )
        nearer = inner.thoroughly()
        self.seconds += inner.seconds
        if nearer.outcome.status.solved and nearer.point is not None:
            rounding = (1e-9 + 1e3 * point.infeasibility) * point.blur.sum()
            if nearer.point.objective > point.objective + rounding + TOLERANCE * abs(point.objective):
                return found
            for duals in (nearer.point.duals, point.duals):
                if (unboxed := Point(program, nearer.point.x, duals)).passes:
                    return Attempt(replace(nearer.outcome, duals=duals), nearer.claim, unboxed)
        if not far or nearer.outcome.status is Status.INFEASIBLE:
            return found
        return found.as_(Status.FAILED, "its answer is so large that rounding hides the objective")

    def _to_the_bottom(self, found: Attempt) -> Attempt:
        """Go on from a stationary point for as long as a way down leads to a better one."""
        from pensionopt.solvers.stationary import way_down

        for _ in range(_MOST_DESCENTS):
            point = found.point
            assert point is not None
            if not point.has_a_gap or (start := way_down(point, self.scaled.scaling)) is None:
                break
            onward = replace(self, request=Request(start, self.request.options), seconds=0.0)
            lower = onward._first if onward._first.outcome.status.solved else onward._after_a_failure(onward._first)
            self.seconds += onward.seconds
            if not _improves(lower, point):
                beaten = Point(self.program, start)
                if beaten.passes and beaten.objective < point.objective - TOLERANCE * point.objective_size:
                    stuck = found.as_(Status.FAILED, "it stopped at a stationary point that is no optimum")
                    return stuck if lower.outcome.status.solved else lower
                break
            found = lower
        return found


def _improves(found: Attempt, point: Point) -> bool:
    if not found.outcome.status.solved or found.point is None:
        return False
    return found.point.objective < point.objective - 1e-9 * point.objective_size
