"""Running the parts of one job side by side. The parts are the same for any number of threads, and so is the answer."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, Self

import numpy as np

from pensionopt.arrays import Floats, Ints

# With fewer numbers than this in a part, waking a thread takes longer than it saves.
_LEAST_WORK = 100_000
_WORK_IN_LINEAR_ALGEBRA, _MOST_PARTS = 2, 32


def available() -> int:
    """What-if workers set OMP_NUM_THREADS to 1."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(int(asked), cores)) if asked.isdigit() else cores


def cuts(count: int, work: float) -> Ints:
    """Where the parts of `count` items begin, and the last ends. `work` is how many numbers they hold in all."""
    parts = 2 ** int(np.log2(np.clip(work / _LEAST_WORK, 1, _MOST_PARTS)))
    return np.unique(np.linspace(0, count, parts + 1).astype(np.intp))


def by_parts(function: Callable[[Floats], tuple[Any, ...]], batch: Floats) -> tuple[Any, ...]:
    """For linear algebra on many small matrices, which NumPy does on one core. `function` returns arrays by matrix."""
    parts = np.split(batch, cuts(len(batch), _WORK_IN_LINEAR_ALGEBRA * batch.size)[1:-1])
    if len(parts) == 1:
        return function(batch)
    with ThreadPoolExecutor(available()) as pool:
        # NumPy's handling of errors belongs to the context, which a new thread does not inherit.
        jobs = [pool.submit(copy_context().run, function, part) for part in parts]
        return tuple(map(np.concatenate, zip(*(job.result() for job in jobs), strict=True)))


class Threads:
    def __init__(self, count: int) -> None:
        self._count, self._pool = count, ThreadPoolExecutor(max(1, count - 1), "pensionopt")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def run(self, kernel: Callable[..., None], parts: Sequence[tuple[Any, ...]], *common: Any) -> None:
        """Each part is the kernel's first arguments."""
        waiting = iter(parts)

        def work() -> None:
            for part in waiting:
                kernel(*part, *common)

        helpers = [self._pool.submit(work) for _ in range(min(self._count, len(parts)) - 1)]
        work()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
