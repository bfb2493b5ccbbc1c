"""The search for the best policy: many starts on a part of the paths, and then the best of them on all."""

import weakref
from dataclasses import replace

import numpy as np

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.evaluation.unseen import picked_at_random
from pensionopt.modelling.multistart import End, MultiStart, Points, best_apart
from pensionopt.modelling.run import NoAnswer, Run, infeasible, sub_run
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.paths.climb import climb
from pensionopt.models.alm.paths.conflict import Relaxation
from pensionopt.models.alm.paths.formulation import Figures, policy_model, variables_of
from pensionopt.models.alm.paths.layout import Policy
from pensionopt.models.alm.paths.mixes import Knots
from pensionopt.models.alm.paths.sample import Sample
from pensionopt.results import Result, Status

_SCOUTING_PATHS, _SCOUT_FROM = 500, 1_500
_STARTS, _STARTS_ON_FEW_PATHS, _MOST_FINALISTS = 5, 8, 2
_SCREENED = 60
# On many paths, further digits take most of the time and are far below the standard error.
_ON_FEW_PATHS, _ON_MANY_PATHS, _WHEN_SCOUTING = 1e-7, 1e-5, 2e-4


class PolicySearch:
    def __init__(self, run: Run, fund: Fund, knots: Knots, sample: Sample, scouts: Sample | None = None) -> None:
        self._run, self._fund, self._sample = run, fund, sample
        if scouts is None and len(sample) >= _SCOUT_FROM:
            scouts = sample.part(picked_at_random(np.arange(len(sample)), _SCOUTING_PATHS))
        self._scouts = scouts or sample
        self.figures = Figures(fund, knots, run.rules, self._scouts)
        if run.customize is None:  # a Pyomo model is collected late, and must not keep the paths alive until then
            weakref.finalize(self, self.figures.release)
        refusal = 'For a model with nodes, use policy = "tree".'
        self.model = run.build_direct(lambda: policy_model(run, self.figures), refusal)
        self._compiled = run.compile(self.model)
        self._multistart = MultiStart(run, self._compiled, self.figures.climbed)

    def best(self, given: Points) -> tuple[Policy, End]:
        """`given` holds mixes worth starting from. A search without an answer ends the run."""
        ends = self.scout(given)
        if self._scouts is not self._sample:
            finalists = list(self._multistart.optima(ends, self._alike(ends)).items())[:_MOST_FINALISTS]
            self.figures.sample = self._sample
            ends = self._multistart.search(dict(finalists), self._climb) or ends
        if not any(end.solution.status.solved for end in ends.values()):
            ends = self._from_least_breach(ends)
        best = self._multistart.best(ends, self._alike(ends))
        if best.score == -np.inf:
            message = (
                "Under every policy that the search found, the fund runs dry on some path, so its utility is minus "
                "infinity. Add assets, contributions or `top_up_below`, or use another objective."
            )
            raise NoAnswer(Result(Status.INFEASIBLE, message, solver=best.solution.solver))
        return self.figures.policy(best.point), best

    def climb_on_all_paths(self, start: Floats) -> End:
        self.figures.sample = self._sample
        return self._climb("", start)

    def scout(self, given: Points) -> dict[str, End]:
        with progress.step("Screening the allowed mixes"):
            starts = self._starts(given)
        return self._multistart.search(starts, self._climb)

    def _climb(self, _: str, start: Floats) -> End:
        tolerance = _ON_FEW_PATHS if self._scouts is self._sample else _ON_MANY_PATHS
        tolerance = _WHEN_SCOUTING if self.figures.sample is not self._sample else tolerance
        solution, point = climb(self._run, self._compiled, self.figures, start, tolerance)
        if not solution.status.solved:
            return End(solution, point, np.nan)
        changed = self._run.formulation(self.model).own_objective
        return End(solution, point, solution.objective or 0.0 if changed else self.figures.exact_objective(point))

    def _alike(self, ends: dict[str, End]) -> float:
        """Optima that differ by much less than their sampling error are as good as each other."""
        points = [end.point for end in ends.values() if np.isfinite(end.score)]
        if not points:
            return 0.0
        course = self.figures.course(points[0])
        return 0.2 * float(np.nan_to_num(course.standard_error(self._fund._goal.by_path(course))))

    def _starts(self, given: Points) -> Points:
        """The best fixed mix, the best of many mixes that lie apart, and then the corners and the given mixes."""
        knots, (low, high), random = self.figures.knots, self._fund._hedge_bounds, np.random.default_rng(0)
        weights = np.array(variables_of(self.model)[:-1], dtype=object).reshape(len(knots), -1)
        corners = self._multistart.corners(weights.tolist())
        stacked = np.array(list(corners.values()))

        def drawn() -> Floats:
            shares = random.dirichlet(np.full(len(stacked), 0.5), random.choice([1, len(knots)]))
            mixes = (shares.T[:, :, None] * stacked).sum(axis=0)
            return np.append(mixes, random.uniform(low, high))

        count = self._fund.starts or (_STARTS_ON_FEW_PATHS if self._scouts is self._sample else _STARTS)
        first = self._best_fixed_mix(given) if len(knots) > 1 else {}
        first["the middle"] = np.append(stacked.mean(axis=0), (low + high) / 2)
        tried = np.array([drawn() for _ in range(_SCREENED)])
        for rank, row in enumerate(best_apart(self._merits(tried), tried, count // 2), 1):
            first[f"screened {rank}"] = tried[row]
        others = corners | {name: np.broadcast_to(mix, weights.shape) for name, mix in given.items()}
        others = {name: np.append(mixes, (low + high) / 2) for name, mixes in others.items()}
        return self._multistart.starts(first, others, count, drawn)

    def _merits(self, points: Floats) -> Floats:
        """Those that keep the rules, by their objective; after them the others, by their breach."""
        values, breaches = np.array([(self.figures.climbed(x), self.figures.breach(x)) for x in points]).T
        if np.ptp(values) <= 1e-12 * np.abs(values).max() and np.ptp(points, axis=0).max() > 1e-6:
            self._run.warnings.append(
                f'objective = "{self._fund.objective}" is the same under every policy tried, so the mix shown is only '
                "one that keeps the rules. It takes a ladder, top-ups or cuts, and time for them to act."
            )
        return np.argsort(np.lexsort((-self._compiled.sign * values, -breaches))).astype(float)

    def _best_fixed_mix(self, given: Points) -> Points:
        """From there, a policy with several knots can only do better."""
        run, knots = sub_run(self._run, customize=None), self.figures.knots
        fund = self._fund.replace(policy="fixed_mix", starts=None if self._scouts is self._sample else 2)
        try:
            search = PolicySearch(
                run, fund, replace(knots, values=np.zeros(1), by_ratio=False), self._sample, self._scouts
            )
        except NoAnswer:  # rules for different stages may leave no fixed mix
            return {}
        point = next(iter(search._multistart.optima(search.scout(given)).values()), None)
        return {} if point is None else {"the best fixed mix": np.append(np.tile(point[:-1], len(knots)), point[-1])}

    def _from_least_breach(self, ends: dict[str, End]) -> dict[str, End]:
        """No climb kept the rules. Look for any policy that does, and else for the rules that are to blame."""
        solutions = [end.solution for end in ends.values()]
        if not self.figures.limits or all(solution.status is Status.LIMIT for solution in solutions):
            return ends
        self.figures.sample = self._scouts
        starts = list(self._starts({}).values())
        relaxation = Relaxation(self._run, self.model, self.figures, (self._scouts, self._sample), starts)
        with progress.step("Looking for a policy that keeps the rules"):
            found = relaxation.policy_or_conflict()
        if not isinstance(found, np.ndarray):
            raise NoAnswer(infeasible(found, solutions[0].solver, ""))
        return self._multistart.search({"the least breach": found}, self._climb)
