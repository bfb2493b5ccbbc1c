"""What the benchmarks share: each contestant runs in a fresh process, and each target is a ratio within one run."""

import multiprocessing
import os
import platform
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

from pensionopt.studies.memory import MemoryWatch


@dataclass(frozen=True)
class Measured:
    value: Any
    seconds: float
    megabytes: float


def measure(prepare, *arguments, repeats=1):
    """`prepare(*arguments)` imports and loads, untimed, and returns the function to time. The best repeat counts."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, prepare, arguments, repeats).result()


def best_of(processes, prepare, *arguments):
    """Once in each of some fresh processes, so that whatever a first call loads is always counted."""
    return min((measure(prepare, *arguments) for _ in range(processes)), key=lambda found: found.seconds)


def _measure(prepare, arguments, repeats):
    work, times, memory = prepare(*arguments), [], MemoryWatch()
    for _ in range(repeats):
        started = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - started)
    return Measured(value, min(times), memory.stop())


class Scoreboard:
    def __init__(self, title):
        self._missed = 0
        print(f"{title}\n{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")

    def show(self, name, measured, note=""):
        print(f"{name:<52}{measured.seconds:>10.3f} s{measured.megabytes:>8,.0f} MB  {note}", flush=True)
        return measured

    def target(self, name, value, *, at_least=None, at_most=None):
        met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        bound = f"at least {at_least:g}" if at_least is not None else f"at most {at_most:g}"
        print(f"  {'met' if met else 'MISSED'}: {name} is {value:.4g} ({bound})", flush=True)
        self._missed += not met

    def finish(self):
        sys.exit(bool(self._missed))
