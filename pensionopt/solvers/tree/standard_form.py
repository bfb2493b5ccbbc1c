"""A program as the method wants it: equations only, in variables that are free or at least 0."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from pensionopt.arrays import Flags, Floats, Ints
from pensionopt.solvers.owners import Owners
from pensionopt.solvers.program import Program


@dataclass(frozen=True, eq=False)
class StandardForm:
    """Minimise cost.v where the matrix times v is `right`, and v >= 0 wherever it is `bounded`.

    The program's own rows and variables come first, with x = shift + sign v. Then each inequality has a slack, and each
    variable or slack with two bounds has a row and a slack for the second. The matrix is `own`, with its columns times
    `sign`, plus the entries in `added`.
    """

    own: sparse.csr_array
    added: sparse.csr_array
    cost: Floats
    right: Floats
    bounded: Flags
    shift: Floats
    sign: Floats
    owners: Owners

    @classmethod
    def of(cls, program: Program, owners: Owners) -> Self:
        rows, columns = program.matrix.shape
        (ranged,) = np.nonzero(program.row_lower < program.row_upper)
        lower = np.concatenate([program.lower, program.row_lower[ranged]])
        upper = np.concatenate([program.upper, program.row_upper[ranged]])
        # The bound nearer 0 is the origin, so that a loose one costs no digits.
        turned = np.abs(upper) < np.abs(lower)
        shift, sign = np.where(turned, upper, lower), np.where(turned, -1.0, 1.0) * (lower < upper)
        bounded = np.isfinite(shift) & (lower < upper)
        shift[np.isinf(shift)] = 0
        (boxed,) = np.nonzero(bounded & np.isfinite(upper - lower))
        right = np.where(program.row_lower == program.row_upper, program.row_lower, 0)
        right[ranged] = shift[columns:]
        right = np.concatenate([right - program.matrix @ shift[:columns], (upper - lower)[boxed]])
        boxes = np.arange(len(boxed))
        places: tuple[Ints, Ints] = (
            np.concatenate([ranged, rows + boxes, rows + boxes], dtype=np.int32),
            np.concatenate([np.arange(columns, len(lower)), boxed, len(lower) + boxes], dtype=np.int32),
        )
        entries = np.concatenate([-sign[columns:], np.ones(2 * len(boxed))])
        nodes = np.concatenate([owners.columns, owners.rows[ranged]])
        return cls(
            program.matrix,
            sparse.csr_array((entries, places), shape=(len(right), len(lower) + len(boxed))),
            np.pad(program.cost * sign[:columns], (0, len(ranged) + len(boxed))),
            right,
            np.pad(bounded, (0, len(boxed)), constant_values=True),
            shift[:columns],
            sign[:columns],
            Owners(
                owners.parent, *(np.concatenate([one, nodes[boxed]], dtype=np.int32) for one in (nodes, owners.rows))
            ),
        )
