"""Long work announces its steps here; the command line listens, and a library call stays silent."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Listener = Callable[[tuple[str, ...]], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_steps: list[str] = []


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Tell `listener` the steps under way, outermost first, each time they change."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
        _steps.clear()


@contextmanager
def step(description: str) -> Iterator[None]:
    listener = _listener.get()
    if listener is None:
        yield
        return
    depth = len(_steps)
    _steps.append(description)
    listener(tuple(_steps))
    try:
        yield
    finally:
        del _steps[depth:]


def track(items: Sequence[Item], description: str) -> Iterator[Item]:
    """Loop over `items`, announcing each as a step."""
    for number, item in enumerate(items, 1):
        with step(f"{description} {number:,} of {len(items):,}"):
            yield item
