"""Whether linear rows can hold."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pensionopt.arrays import Flags, Floats
from pensionopt.results import Status
from pensionopt.solvers.driver import solve_program
from pensionopt.solvers.program import Program
from pensionopt.solvers.scaling import choose_scaling

_BREACH = 1e-7


def can_hold(program: Program, soft: Flags, units: Floats, time_limit: float | None) -> bool | None:
    """None if no solver can say in time.

    Solvers find an optimum far more surely than they prove that there is no point. So the `soft` rows may be breached,
    and the least breach is sought.
    """
    if program.integer is not None or not soft.any():
        status = solve_program(program, "auto", time_limit, units).status
        return status.solved if status.solved or status is Status.INFEASIBLE else None
    scaled = choose_scaling(program, np.zeros(len(units)), units).apply(program)
    over, under = (np.flatnonzero(soft & np.isfinite(bound)) for bound in (scaled.row_upper, scaled.row_lower))
    rows, signs = np.concatenate([over, under]), np.repeat([-1.0, 1.0], [len(over), len(under)])
    breaches = sparse.csr_array((signs, (rows, np.arange(len(rows)))), shape=(len(soft), len(rows)))
    elastic = Program(
        np.append(np.zeros(len(units)), np.ones(len(rows))),
        sparse.hstack([scaled.matrix, breaches], format="csr"),
        scaled.row_lower,
        scaled.row_upper,
        np.append(scaled.lower, np.zeros(len(rows))),
        np.append(scaled.upper, np.full(len(rows), np.inf)),
        owners=(owners := program.owners) and replace(owners, columns=np.append(owners.columns, owners.rows[rows])),
    )
    outcome = solve_program(elastic, "auto", time_limit, np.ones(len(elastic.cost)))
    if outcome.x is None:
        return False if outcome.status is Status.INFEASIBLE else None
    return bool(outcome.x[len(units) :].max(initial=0) <= _BREACH)
