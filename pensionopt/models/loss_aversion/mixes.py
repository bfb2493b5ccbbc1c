"""Portfolios spread over those that the weight rules allow, for the screening to try."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy import sparse

from pensionopt.arrays import Floats
from pensionopt.modelling.run import Run
from pensionopt.models.loss_aversion.policies import Choice
from pensionopt.solvers.driver import solve_program
from pensionopt.solvers.program import Program

_DIRECTIONS_PER_ASSET = 6


def _limits(run: Run, stages: range) -> Floats:
    """The rules in force at any of these stages, as rows that times the weights are at most 0."""
    rows = [
        [limit.weights.get(asset, 0.0) - limit.value for asset in run.assets]
        for rule in run.rules
        if set(rule.stages(run.tree.stages)).intersection(stages)
        for limit in rule.limits
    ]
    return np.array(rows).reshape(-1, len(run.assets))


class Mixes:
    """Every mix is an average of allowed corners, so it is allowed too."""

    def __init__(self, run: Run, choices: Sequence[Choice], random: np.random.Generator) -> None:
        self.random, self._choices = random, choices
        self._corners: dict[range, Floats] = {}
        found: dict[bytes, Floats] = {}
        for stages in dict.fromkeys(choice.stages for choice in choices):
            rows = _limits(run, stages)
            if rows.tobytes() not in found:
                found[rows.tobytes()] = _corners(rows, random)
            self._corners[stages] = found[rows.tobytes()]
        self.most_corners = max(map(len, found.values()))

    def spread(self, count: int) -> Floats:
        """By choice, mix and asset: the corners, points along the lines between them, and points inside."""
        mixes = {stages: self._spread(corners, count) for stages, corners in self._corners.items()}
        return np.array([mixes[choice.stages] for choice in self._choices])

    def most_of(self, asset: int) -> Floats:
        """For each choice, the allowed portfolio with the most of this asset."""
        corners = (self._corners[choice.stages] for choice in self._choices)
        return np.array([allowed[allowed[:, asset].argmax()] for allowed in corners])

    def _spread(self, corners: Floats, count: int) -> Floats:
        size = len(corners)
        pairs = np.array(list(combinations(range(size), 2)), dtype=int).reshape(-1, 2)
        on_each = max(0, count - size) // (1 if size <= 2 else 2 * len(pairs))
        along = np.linspace(0, 1, on_each + 2)[1:-1, None, None]
        lines = (along * corners[pairs[:, 0]] + (1 - along) * corners[pairs[:, 1]]).reshape(-1, corners.shape[1])
        inside = self.random.dirichlet(np.full(size, min(1, 3 / size)), count) @ corners
        return np.vstack([corners, lines, inside])[:count]


def _corners(rows: Floats, random: np.random.Generator) -> Floats:
    assets = rows.shape[1]
    if not len(rows):
        return np.eye(assets)
    matrix = sparse.csr_array(np.vstack([np.ones(assets), rows]))
    lower, upper = np.append(1.0, np.full(len(rows), -np.inf)), np.append(1.0, np.zeros(len(rows)))
    turns = random.standard_normal((_DIRECTIONS_PER_ASSET * assets if assets > 2 else 0, assets))
    found = [
        solve_program(Program(cost, matrix, lower, upper, np.zeros(assets), np.ones(assets)), "highs").x
        for cost in np.vstack([-np.eye(assets), turns])
    ]
    corners = [corner.round(12) for corner in found if corner is not None]
    # With none, the rules conflict, and `customize` has switched one off.
    return np.unique(corners, axis=0) if corners else np.eye(assets)
