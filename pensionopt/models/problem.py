"""What every problem has in common: `build`, `solve`, and the checks on the way in and on the way out."""

import math
import platform
import time
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata
from typing import Any, ClassVar, Self

from pensionopt.errors import InputError
from pensionopt.limits import refusing_overflow
from pensionopt.modelling.run import Customize, NoAnswer, Run
from pensionopt.models.shocks import Impact, Settings
from pensionopt.names import listing
from pensionopt.parameters import ParameterError, Parameters, plain
from pensionopt.results import Result, Status
from pensionopt.rules import report
from pensionopt.rules.parser import parse_rules
from pensionopt.rules.rule import Measure
from pensionopt.scenarios import reduction
from pensionopt.solvers.garbage import building_a_model
from pensionopt.solvers.settings import SolverSettings, solver_settings
from pensionopt.trees.arbitrage import find_arbitrage
from pensionopt.trees.returns import select_assets
from pensionopt.trees.tree import ScenarioTree
from pensionopt.version import __version__

Rules = Mapping[str, str] | None
Groups = Mapping[str, Sequence[str]] | None


class NoAnalysis(Parameters):
    """For a model that has no optional extras."""


@dataclass(frozen=True)
class Standing:
    """A fund as it stands: its own figure, how much worse that is than its optimum, and its size in the same unit."""

    value: float
    gap: float
    size: float | None = None


class Problem(Parameters):
    """A frozen, checked set of parameters. It holds no tree, so it can be solved on one tree and judged on another."""

    _name: ClassVar[str]
    _analysis: ClassVar[type[Parameters]] = NoAnalysis
    _measures: ClassVar[frozenset[Measure]] = frozenset()

    def build(self, tree: ScenarioTree | None = None, *, rules: Rules = None, groups: Groups = None) -> Any:
        """The Pyomo model, indexed by the tree's own labels."""
        run = self._prepare(tree, rules, groups)
        with building_a_model(), refusing_overflow():
            return self._build(run)

    def solve(
        self,
        tree: ScenarioTree | None = None,
        *,
        rules: Rules = None,
        groups: Groups = None,
        customize: Customize | None = None,
        analysis: Mapping[str, Any] | None = None,
        solver: str = "auto",
        time_limit: float | None = None,
        options: Mapping[str, Any] | None = None,
        profile: str | None = None,
    ) -> Result:
        """Solve, check the answer, and report on it. The arguments mirror the tables of a study file.

        `customize` is called with the Pyomo model before it is solved, and may change it in any way.
        Bad input raises an `InputError`; an infeasible problem or a solver's failure is the result's `status`.
        """
        settings = solver_settings(solver, time_limit, options, profile)
        run = self._prepare(tree, rules, groups, analysis)
        run.customize, run.settings = customize, settings
        try:
            with refusing_overflow():
                result = _without_non_numbers(self._solve(run))
            result = replace(result, tables=run.tables | result.tables)
        except NoAnswer as stop:
            result = stop.result
        shown = result.presentation
        if "rules" in result.tables:
            captions = {"rules": report.CAPTION} | shown.captions
            shown = replace(shown, labels=report.LABELS | shown.labels, captions=captions)
        if "reduction" in result.tables:
            captions = shown.captions | {"reduction": reduction.CAPTION}
            shown = replace(shown, labels=reduction.LABELS | shown.labels, captions=captions)
        return replace(
            result,
            model=self._name,
            assets=result.assets or run.assets,
            warnings=list(dict.fromkeys([*run.warnings, *result.warnings])),
            presentation=replace(shown, title=shown.title or f"A study of the model {self._name}"),
            timing=run.timing | {"total": time.perf_counter() - run.started},
            provenance=self._provenance(run, groups or {}),
        )

    @abstractmethod
    def _solve(self, run: Run) -> Result:
        """The answer, with its tables and their presentation. `solve` adds what is the same for all models."""

    def _build(self, run: Run) -> Any:
        raise InputError(f"The model {self._name} is solved without a mathematical program, so there is none to build.")

    @property
    def _minimises(self) -> bool:
        return True

    @property
    def _weakness(self) -> tuple[str, int]:
        """The figure that ranks funds with no portfolio to judge, and 1 if more of it is worse or -1 if less is."""
        return "objective", 1 if self._minimises else -1

    def _shocked(self, run: Run, impact: Impact) -> Settings:
        """The study's keys, dotted, that a shock changes."""
        return {}

    def _holding(self, weights: dict[str, float]) -> Settings:
        """The keys that make this a fund with these weights."""
        if "portfolio" not in type(self).model_fields:
            raise InputError(f"The model {self._name} judges no portfolio. Remove the columns of weights.")
        return {"portfolio": weights}

    def _standing(self, result: Result) -> Standing | None:
        """How the fund as it stands compares with the optimum, where the parameters say how it stands."""
        return None

    def _unused_keys(self) -> list[str]:
        """The parameters that have no effect as the others stand. Their defaults are no assumption of the run."""
        return []

    def _own_tree(self) -> ScenarioTree | None:
        """The tree of a model that takes none but has one."""
        return None

    def _refuse_a_solver(self, run: Run, method: str) -> None:
        """For a model that is solved without a mathematical program."""
        if run.customize is not None:
            raise InputError(f"The model {self._name} is solved {method}, so it has no Pyomo model to customize.")
        if run.settings.replace(time_limit=None) != SolverSettings():
            run.warnings.append(f"The model {self._name} is solved {method}, so it needs no solver and uses none.")

    def _for_export(self) -> Self:
        """The same problem, set to build the model that a file can hold."""
        return self

    def _check(self, run: Run) -> None:
        """Refuse, or warn of, anything that shows without solving. `pensionopt check` stops after this."""

    def _take_tree(self, run: Run) -> None:
        if run.given_tree is not None:
            raise InputError(f"The model {self._name} makes its own scenarios and takes no tree. Remove it.")

    def _prepare(
        self,
        tree: ScenarioTree | None,
        rules: Rules,
        groups: Groups,
        analysis: Mapping[str, Any] | None = None,
        check: bool = True,
    ) -> Run:
        try:
            run = Run(tree, analysis=self._analysis(**analysis or {}))
        except ParameterError as error:
            raise error.under("analysis") from None
        self._take_tree(run)
        if (rules or groups) and not self._measures:
            raise InputError(f"The model {self._name} has no weights, so it takes no rules or groups. Remove them.")
        run.rules = parse_rules(rules or {}, run.assets, groups)
        for rule in run.rules:
            if rule.measure not in self._measures:
                raise rule.error(f"the model {self._name} takes rules only on {listing(sorted(self._measures))}.")
            rule.stages(run.tree.stages)
        if check:
            with refusing_overflow():
                self._check(run)
        return run

    def _provenance(self, run: Run, groups: Groups) -> dict[str, Any]:
        idle = set(self._unused_keys()) - self.model_fields_set
        parameters = {key: value for key, value in plain(self).items() if key not in idle}
        study = {"model": self._name, "parameters": parameters, "groups": plain(groups)}
        study |= {
            "rules": {rule.name: rule.text for rule in run.rules},
            "analysis": plain(run.analysis),
            "solver": plain(run.settings),
        }
        generator = None if run.given_tree is None else run.tree._origin.generator
        if generator is not None:
            study = study | {"tree": plain(generator)}
        seed = generator.seed if generator else getattr(self, "seed", None)
        tree = {} if run.given_tree is None else {"tree": describe(run.tree)}
        return {"versions": versions(), "seed": seed, "study": study, "inputs": {}, **tree}


class TreeProblem(Problem):
    """A problem that is solved on a scenario tree."""

    assets: tuple[str, ...] | None = None
    """The series that are assets. By default, every series without a reserved name."""

    def _take_tree(self, run: Run) -> None:
        if not isinstance(run.given_tree, ScenarioTree):
            cure = "Add a [tree] table." if run.given_tree is None else "Make one with ScenarioTree.from_networkx."
            raise InputError(f"The model {self._name} needs a ScenarioTree. {cure}")
        run.assets, warnings = select_assets(run.tree, self.assets)
        run.warnings += [*run.tree._origin.warnings, *warnings]
        run.tables |= run.tree._origin.reports

    def _warn_of_arbitrage(self, run: Run) -> None:
        if found := find_arbitrage(run.tree, run.assets):
            fewest = int(run.tree._child_count[found.nodes].min())
            cure = "Use more branches, or correct the returns."
            if fewest < len(run.assets):
                cure = (
                    f"{fewest} branches are too thin for {len(run.assets)} assets: use at least {len(run.assets) + 1}."
                )
            run.warnings.append(f"{found} The optimum may lean on it. {cure}")

    def _refuse_fan(self, run: Run, instead: str = "") -> None:
        """For a model that would decide at nodes with one child, and so see their future."""
        if run.tree._is_fan:
            raise InputError(
                f"{run.tree._origin.source} is a fan: after the root no path branches, so every later decision would "
                f"see its future. Reduce it to a tree, with reduce_to = [10, 5, ...] under [tree]{instead}."
            )


def describe(tree: ScenarioTree) -> dict[str, Any]:
    return {
        "source": tree._origin.source,
        "nodes": len(tree),
        "stages": tree.stages,
        "scenarios": tree.scenarios,
        "years": float(tree.years[-1]),
        "series": list(tree.series),
        "returns": tree.returns,
    }


def _without_non_numbers(result: Result) -> Result:
    """JSON has no NaN, and a board should see none: a figure that does not exist is left out."""
    ruined = result.status is Status.EVALUATED and result.objective == -math.inf  # as a utility may be
    figures = [0.0 if ruined else result.objective or 0.0, *result.decision.values()]
    if result.status.solved and not all(map(math.isfinite, figures)):
        message = "The calculation overflowed, so there is no answer. Look for numbers of extreme size in the data."
        raise NoAnswer(Result(Status.FAILED, message, solver=result.solver))
    return replace(
        result,
        objective=None if result.objective is None else float(result.objective) + 0.0,
        decision={name: float(value) + 0.0 for name, value in result.decision.items()},
        metrics={name: float(value) + 0.0 for name, value in result.metrics.items() if math.isfinite(value)},
    )


def versions() -> dict[str, str]:
    return dict(_versions())


@cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("pyomo", "numpy", "scipy", "pandas")}
    return {"pensionopt": __version__, "python": platform.python_version(), **libraries}
