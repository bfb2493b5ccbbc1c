"""Out of sample: living through fresh paths, with a new tree and a new solve at every node."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.evaluation.unseen import fresh_fan
from pensionopt.modelling.nodes.program import TreeProgram
from pensionopt.modelling.nodes.risk import RISK_COMPONENTS
from pensionopt.modelling.nodes.solution import NodeSolution
from pensionopt.modelling.nodes.values import Evaluator
from pensionopt.modelling.run import Run, sub_run
from pensionopt.parameters import NO_SUCH_KEY
from pensionopt.results import Status
from pensionopt.scenarios.generator import Generator
from pensionopt.solvers.settings import SolverSettings
from pensionopt.trees.arrays import Origin, changed
from pensionopt.trees.tree import ScenarioTree

_FIRST_STREAM, _OTHERS_STREAM = 1_000_000, 999_998  # past those of the re-drawn trees


class RollingHorizon:
    """Fresh paths, and the tree that is seen from each of their nodes. No tree knows what its path does next.

    `run` is the one to solve them under. `troubles` counts sentences that have {} in place of the count.
    """

    def __init__(self, run: Run, paths: int) -> None:
        if (fan := fresh_fan(run.tree, paths)) is None:
            raise InputError("The tree was changed after it was drawn, so its generator cannot draw more like it.")
        if fan.scenarios != paths:
            run.warnings.append(f"The generator cannot draw {paths} paths, so {fan.scenarios} were.")
        if run.customize is not None:
            run.warnings.append(
                "Out of sample, `customize` shaped only today's decision: it speaks of this tree's nodes."
            )
        self.fan, self.run, self._study = fan, sub_run(run, customize=None), run
        self.troubles: Counter[str] = Counter()

    def arrivals(self) -> Iterator[int]:
        """Each node but the root, after its parent. At the end the troubles become warnings."""
        yield from progress.track(range(1, len(self.fan)), "Out of sample, node")
        self._study.warnings += [f"Out of sample, {what.format(count)}." for what, count in self.troubles.items()]

    def ahead(self, node: int) -> ScenarioTree | None:
        """A tree with this node as its root, and the study's first branchings. None if none can be drawn there."""
        try:
            return self._generator_at(node).generate()
        except InputError as error:  # the path may have reached a state that the generator would not start from
            if NO_SUCH_KEY in str(error):
                raise InputError(f"The generator's `opening_at` gives a key that it does not have. {error}") from None
            return None

    def what_else_after(self, node: int, paths: int) -> ScenarioTree:
        """Other paths from this node."""
        return self._generator_at(node).as_fan(paths, _OTHERS_STREAM).generate()

    def solve(self, program: TreeProgram, run: Run) -> NodeSolution:
        """One of many solves, so a named solver's failure is not the end."""
        found = program.solve(run)
        if found.solution.status is Status.FAILED and run.settings.name != "auto":
            found = program.solve(replace(run, settings=SolverSettings(time_limit=run.settings.time_limit)))
        return found.settled()

    def _generator_at(self, node: int) -> Generator:
        generator: Generator = self._study.tree.origin.generator
        return generator.continued(self.fan, node, _FIRST_STREAM + node) if node else generator


class FreshOutcome(NamedTuple):
    """For each path. `totals` are the sums of the rewards, and NaN where the constraints could no longer be met.

    `excess` is by how much each constraint on a mean is exceeded, by its name and stage. It holds if the mean of
    that is 0 or less.
    """

    totals: Floats
    excess: Mapping[tuple[str, int], Floats]


def rewards_on_fresh_paths(horizon: RollingHorizon, program: TreeProgram, first: NodeSolution) -> FreshOutcome:
    """After today's decision in `first`, and with all earlier decisions fixed at each node."""
    for lifelong in (one for one in first.layout.of_kind(pyo.Constraint) if one.over == "tree"):
        raise InputError(f"`{lifelong.name}` holds in the mean over whole paths, so no later solve can know its share.")
    fan = horizon.fan
    rewards, decided = np.append(first.rewards[0], np.full(len(fan) - 1, np.nan)), {0: first.decided_by(0)}
    excess: dict[tuple[str, int, Any], Floats] = defaultdict(lambda: np.zeros(fan.scenarios))
    for node in horizon.arrivals():
        stage, parent = int(fan.stage[node]), int(fan.parent[node])
        past = decided.pop(parent, None) if parent else decided[0]
        ahead = horizon.ahead(node) if past is not None and stage < fan.stages else None
        if past is None or (ahead is None and stage < fan.stages):
            continue
        found = horizon.solve(program.on(_grafted(fan, node, ahead), decided=past, today=stage), horizon.run)
        if found.solution.status.solved:
            rewards[node], decided[node] = found.rewards[stage], found.decided_by(stage)
            for (name, side), amount in _excess_on_arrival(found, stage).items():
                excess[name, stage, side][node - fan.at(stage).start] = amount
    worst = {key[:2]: values for key, values in sorted(excess.items(), key=lambda item: item[1].mean())}
    return FreshOutcome(fan.along_paths(rewards)[fan.leaves], worst)


def _excess_on_arrival(found: NodeSolution, stage: int) -> dict[tuple[str, Any], float]:
    """Nothing holds one outcome to a constraint on a mean, so the paths are held to it afterwards."""
    group, amounts = found.layout.groups[stage], {}
    value = Evaluator(found.layout, group, found.x)
    for (rule, over), scope in group.scopes.items():
        for row in scope.component_data_objects(pyo.Constraint) if over != "node" else ():
            low, body, high = (
                np.nan if part is None else float(np.sum(value(part))) for part in row.to_bounded_expression()
            )
            for sign, bound in ((-1, low), (1, high)):
                if not np.isnan(bound) and row.local_name not in RISK_COMPONENTS:
                    room = 1e-6 * max(abs(body), abs(bound), 1e-3)
                    amounts[rule or row.local_name, (row.index(), sign)] = float(sign * (body - bound) - room)
    return amounts


def _grafted(fan: ScenarioTree, node: int, ahead: ScenarioTree | None) -> ScenarioTree:
    """The path so far, and then the tree ahead. So stages, dates and parents are as the node function knows them."""
    path = [node]
    while path[0]:
        path.insert(0, int(fan.parent[path[0]]))
    parent, probability = np.arange(len(path)) - 1, np.ones(len(path))
    series = {name: values[path] for name, values in fan.series.items()}
    if ahead is not None:
        parent = np.append(parent, ahead.parent[1:] + len(path) - 1)
        probability = np.append(probability, ahead.probability[1:])
        series = {name: np.append(values, ahead.series[name][1:]) for name, values in series.items()}
    return changed(
        fan, parent=parent, probability=probability, series=series, labels=None, origin=Origin("a fresh path")
    )
