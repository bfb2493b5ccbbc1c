"""How the few hot loops are compiled. Importing this imports Numba, so only a file of kernels does."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
    "nogil": True,
    # Without reference counts, handing arrays to another function is free. Such a function allocates nothing.
    "_nrt": False,
}


def inner(function: Function) -> Function:
    """For calls from compiled code only, which spares compiling a way in from Python."""
    options: Any = _OPTIONS | {"no_cpython_wrapper": True}
    return numba.njit(**options)(function)


def kernel(function: Function) -> Function:
    """Compiled once for each installation, if there is a folder to keep it in."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can be written to
        return numba.njit(**_OPTIONS)(function)
