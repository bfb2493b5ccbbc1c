"""The call to PIQP itself. Run as a script, it reads a pickled task and writes the pickled answer."""

import os
import pickle
import sys
import time
from typing import Any

import piqp


def solve(data: tuple[Any, ...], options: dict[str, Any]) -> tuple[Any, ...]:
    """The status, x, the duals of the equalities and of the ranges, the iterations and the seconds."""
    solver = piqp.SparseSolver()
    for option, value in options.items():
        setattr(solver.settings, option, value)
    started = time.perf_counter()
    solver.setup(*data)
    status = solver.solve()
    result = solver.result
    seconds = time.perf_counter() - started
    return status.name, result.x.copy(), -result.y, result.z_l - result.z_u, result.info.iter, seconds


if __name__ == "__main__":
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # PIQP's log must not mix with the answer
        pickle.dump(solve(*pickle.load(sys.stdin.buffer)), answer, pickle.HIGHEST_PROTOCOL)
