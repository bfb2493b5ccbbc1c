"""Refusing what this machine cannot hold: counts that would exhaust its memory, and numbers that overflow."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from pensionopt.errors import InputError
from pensionopt.parameters import parameter_error

_ALWAYS_THERE = 200e6


def refuse_beyond_memory(key: str, count: int, things: str, bytes_each: float, cure: str = "Use fewer.") -> None:
    """`key` is the one that asks for `count` of these things."""
    needed = min(count, 10**300 // math.ceil(bytes_each)) * bytes_each
    if needed > _ALWAYS_THERE and needed > (there := memory()):
        number, size = (f"{n:,.0f}" if n < 10**15 else f"about 10^{math.log10(n):.0f}" for n in (count, needed / 1e9))
        raise parameter_error(
            key, f"{number} {things} would take {size} GB of memory, and there is {there / 1e9:,.1f} GB. {cure}"
        )


def memory() -> float:
    """In bytes: the machine's, or what a container or a limit on this process allows."""
    import psutil

    limits = [psutil.virtual_memory().total]
    if sys.platform != "win32":
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    container = Path("/sys/fs/cgroup/memory.max")
    if container.exists() and (text := container.read_text().strip()).isdigit():
        limits.append(int(text))
    return float(min(limit for limit in limits if limit > 0))


@contextmanager
def refusing_overflow() -> Iterator[None]:
    """For what no check on one key can foresee, such as a fair rate compounded for too many years."""
    try:
        yield
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        raise overflow(f"The calculation overflowed ({str(error).rstrip('.')[:80]})") from None


def overflow(what: str) -> InputError:
    return InputError(f"{what}. Look for a rate, an amount or a number of years of extreme size, and correct it.")
