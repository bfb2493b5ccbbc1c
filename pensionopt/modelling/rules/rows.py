"""Where a rule, or a user's own constraint, stands among the rows of a compiled program."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import is_potentially_variable
from scipy import sparse

from pensionopt.arrays import Floats, Ints
from pensionopt.modelling.rules.rule import Rule
from pensionopt.solvers.program import Program


@dataclass(frozen=True)
class Knot:
    """Stands for the node of a portfolio that belongs to no node, such as "the mix at 110%"."""

    words: str


@dataclass(frozen=True, eq=False)
class Places:
    """For each row, its stage and a number that `label` turns into its node. A row of a whole stage has -1."""

    stage: Ints
    node: Ints
    label: Callable[[int], Hashable]

    def node_in_words(self, row: int) -> str:
        label = self.label(int(self.node[row]))
        return label.words if isinstance(label, Knot) else f'node "{label}"'


@dataclass(frozen=True, eq=False)
class NamedRows:
    """`rows` are the limits, and `members` also those that only serve them. A user's own constraint has no `rule`.

    Easing a rule's limit by d widens each row by d times its `basis`, a matrix and constants. `turn` is -1 for an
    equation whose sides Python has swapped, and NaN where that cannot be told.
    """

    name: str
    rows: Ints
    members: Ints
    places: Places | None = None
    rule: Rule | None = None
    basis: tuple[sparse.csr_array, Floats] | None = None
    turn: Floats | float = 1.0

    def slack(self, program: Program, row_values: Floats) -> Floats:
        """Below 0 is a breach."""
        values = row_values[self.rows]
        return np.minimum(values - program.row_lower[self.rows], program.row_upper[self.rows] - values)

    def basis_at(self, point: Floats) -> Floats:
        assert self.basis is not None
        return self.basis[0] @ point + self.basis[1]


def is_two_sided(constraint: Any) -> bool:
    """Whether an equation has variables on both sides. If one is a number, Python forgets which side that was on."""
    return all(map(is_potentially_variable, constraint.expr.args))
