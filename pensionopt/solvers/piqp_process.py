"""The call to PIQP itself. Run as a script, it reads a pickled task and writes the pickled answer."""

import os
import pickle
import sys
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


if __name__ == "__main__":
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # PIQP's log must not mix with the answer
        pickle.dump(solve(*pickle.load(sys.stdin.buffer)), answer, pickle.HIGHEST_PROTOCOL)
