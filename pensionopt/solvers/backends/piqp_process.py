"""The call to PIQP itself. It imports little, so that a process of its own starts quickly."""

import time
from typing import Any

import piqp

_MANY_ITERATIONS = 60


def solve(data: tuple[Any, ...], options: dict[str, Any], patience: float | None = None) -> Any:
    """The status, x, the duals of the equalities and of the ranges, the iterations and the seconds.

    None if a trial iteration shows that the solve could take longer than `patience` seconds.
    """
    solver = piqp.SparseSolver()
    for option, value in options.items():
        setattr(solver.settings, option, value)
    started = time.perf_counter()
    solver.setup(*data)
    if patience is not None:
        settings, trial = solver.settings, time.perf_counter()
        most, verbose = settings.max_iter, settings.verbose
        settings.max_iter, settings.verbose = 1, False
        solver.solve()
        if (time.perf_counter() - trial) * min(most, _MANY_ITERATIONS) > patience:
            return None
        settings.max_iter, settings.verbose = most, verbose
    status = solver.solve()
    result = solver.result
    seconds = time.perf_counter() - started
    return status.name, result.x.copy(), -result.y, result.z_l - result.z_u, result.info.iter, seconds
