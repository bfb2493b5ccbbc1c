"""From an SMPS file's scenarios or blocks to the nodes of its tree."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pensionopt.errors import InputError
from pensionopt.readers.smps.core import Core, Entry, read_core
from pensionopt.readers.smps.periods import Periods, read_time
from pensionopt.readers.smps.stoch import Randomness, Realisation, read_stoch
from pensionopt.trees.arrays import Origin
from pensionopt.trees.structure import assemble
from pensionopt.trees.tree import ScenarioTree, scenario_tree


@dataclass
class PeriodNode:
    """`changes` holds only the entries of the node's own period. `weight` is its probability, as the file writes it."""

    label: str
    period: int
    parent: int
    changes: dict[Entry, float]
    weight: float = 0.0


@dataclass
class StochasticProgram:
    """A parent comes before its children in `nodes`."""

    core: Core
    periods: Periods
    source: str
    nodes: list[PeriodNode] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def tree(self) -> ScenarioTree:
        parent, weight = np.array([node.parent for node in self.nodes]), np.array([node.weight for node in self.nodes])
        family = np.bincount(parent[1:], weight[1:], len(parent))[parent]
        conditional = np.append(1, weight[1:] / np.where(family[1:] > 0, family[1:], np.nan))
        labels = [node.label for node in self.nodes]
        return scenario_tree(assemble(labels, parent, conditional, {}, "simple", 1, Origin(self.source)))


def read_smps(core_file: Path, time_file: Path, stoch_file: Path, max_variables: int) -> StochasticProgram:
    core = read_core(core_file)
    periods = read_time(time_file, core)
    randomness = read_stoch(stoch_file, core, periods)
    program = StochasticProgram(core, periods, stoch_file.name)
    if not (randomness.scenarios or randomness.blocks):
        program.warnings.append(f"{stoch_file.name} holds nothing random, so the CORE file is the only scenario.")
    _refuse_foresight(program, core.values, core_file.name)
    _refuse_size(program, randomness, max_variables)
    for outcomes in [list(randomness.scenarios.values())] if randomness.scenarios else randomness.blocks.values():
        _check_total(program, outcomes)
        for outcome in outcomes:
            _refuse_foresight(program, outcome.changes, f"{stoch_file.name}, after line {outcome.line.number}")
    if randomness.scenarios:
        _expand_scenarios(program, randomness.scenarios.values())
    else:
        _expand_blocks(program, list(randomness.blocks.values()))
    return program


def _refuse_foresight(program: StochasticProgram, entries: Iterable[Entry], place: str) -> None:
    periods = program.periods
    for kind, row, column in entries:
        if kind == "matrix" and periods.of_column[column] > periods.of_row.get(row, len(periods.names)):
            raise InputError(
                f'{place}: the row "{row}" uses the column "{column}" of a later period. Correct the TIME file.'
            )


def _refuse_size(program: StochasticProgram, randomness: Randomness, most: int) -> None:
    periods, scenarios = program.periods, randomness.scenarios.values()
    counts = [
        1 + sum(max(s.period, 1) <= period for s in scenarios) - (period > 0)
        if scenarios
        else math.prod(len(block) for block in randomness.blocks.values() if block[0].period <= period)
        for period in range(len(periods.names))
    ]
    widths = Counter(periods.of_column.values())
    if (variables := sum(count * widths[period] for period, count in enumerate(counts))) > most:
        nodes, size = (f"{n:,}" if n < 10**15 else f"about 10^{math.log10(n):.0f}" for n in (sum(counts), variables))
        raise InputError(
            f"{program.source} expands to {nodes} nodes and {size} variables, and the limit is {most:,} variables. "
            "Sample fewer scenarios, or raise `max_variables` if this machine has the memory."
        )


def _check_total(program: StochasticProgram, outcomes: list[Realisation]) -> None:
    total = math.fsum(outcome.probability for outcome in outcomes)
    if abs(total - 1) > 0.01:
        raise outcomes[0].line.error(f"the probabilities that begin here sum to {total:.7g}. They must sum to 1.")
    if abs(total - 1) > 1e-6 and not program.warnings:
        where = f"{program.source}, line {outcomes[0].line.number}"
        program.warnings.append(f"{where}: the probabilities sum to {total:.7g}. They are used as written.")


def _by_period(program: StochasticProgram, outcome: Realisation) -> list[dict[Entry, float]]:
    split: list[dict[Entry, float]] = [{} for _ in program.periods.names]
    for entry, value in outcome.changes.items():
        split[program.periods.of(entry)][entry] = value
    return split


def _too_late(outcome: Realisation, entry: Entry, program: StochasticProgram) -> InputError:
    names = program.periods.names
    return outcome.line.error(
        f'this changes the entry "{" ".join(filter(None, entry[1:]))}" of the period '
        f"{names[program.periods.of(entry)]}, "
        "which is settled before the change becomes known. Correct the period."
    )


def _expand_scenarios(program: StochasticProgram, scenarios: Iterable[Realisation]) -> None:
    nodes, names = program.nodes, program.periods.names
    paths: dict[str | None, list[int]] = {None: []}  # None stands for the core's own path, made as far as it is shared
    for scenario in scenarios:
        own, parent = _by_period(program, scenario), scenario.parent.name if scenario.parent else None
        if not nodes:
            nodes.append(PeriodNode("root", 0, -1, own[0] if scenario.period == 0 else {}))
            paths[None].append(0)
        branch, inherited = max(scenario.period, 1), paths[parent]
        while len(inherited) < branch:
            nodes.append(PeriodNode(f"core:{names[len(inherited)]}", len(inherited), inherited[-1], {}))
            inherited.append(len(nodes) - 1)
        path = paths[scenario.name] = inherited[:branch]
        for period, changes in enumerate(own):
            if period >= branch:
                base = nodes[inherited[period]].changes if parent else {}
                nodes.append(PeriodNode(f"{scenario.name}:{names[period]}", period, path[-1], base | changes))
                path.append(len(nodes) - 1)
                continue
            for entry, value in changes.items():
                if value != nodes[path[period]].changes.get(entry, program.core.value(entry)):
                    raise _too_late(scenario, entry, program)
        for node in path:
            nodes[node].weight += scenario.probability
    nodes[0].weight = 1.0


def _expand_blocks(program: StochasticProgram, blocks: list[list[Realisation]]) -> None:
    realised: dict[int, list[dict[Entry, float]]] = {}
    owner: dict[Entry, Realisation] = {}
    for block in blocks:
        if block[0].period == 0 and len(block) > 1:
            raise block[0].line.error("the first period cannot be random: a tree has one root. Correct the period.")
        for outcome in block:
            for entry in outcome.changes:
                if program.periods.of(entry) < outcome.period:
                    raise _too_late(outcome, entry, program)
                if owner.setdefault(entry, block[0]) is not block[0]:
                    raise outcome.line.error(
                        f"an entry here is already random at line {owner[entry].line.number}. Keep one."
                    )
            first = realised[id(outcome.parent)] if outcome.parent else [{} for _ in program.periods.names]
            realised[id(outcome)] = [base | own for base, own in zip(first, _by_period(program, outcome), strict=True)]
    level: list[tuple[int, float, tuple[Realisation, ...]]] = [(-1, 1.0, ())]
    for period in range(len(program.periods.names)):
        parents, level = level, []
        for parent, weight, known in parents:
            for news in itertools.product(*(block for block in blocks if block[0].period == period)):
                changes = {
                    entry: value for outcome in known + news for entry, value in realised[id(outcome)][period].items()
                }
                number, chance = len(program.nodes), weight * math.prod(outcome.probability for outcome in news)
                program.nodes.append(PeriodNode(f"n{number}" if number else "root", period, parent, changes, chance))
                level.append((number, chance, known + news))
