"""Containers that refuse to change, so that what was checked once stays as it was checked."""

from typing import Any, NoReturn, TypeVar

import numpy as np

from pensionopt.errors import InputError

Array = TypeVar("Array", bound=np.ndarray[Any, Any])
Key = TypeVar("Key")
Value = TypeVar("Value")


class FrozenError(InputError, TypeError):
    """As a tuple would raise a `TypeError`."""


def _refuse(*_: Any, **__: Any) -> NoReturn:
    raise FrozenError("This is frozen, and so read-only. Make a changed copy, as .replace(...) does for a problem.")


class FrozenDict(dict[Key, Value]):
    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


class FrozenList(list[Value]):
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (list(self),)


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array


def frozen(value: Any) -> Any:
    """The value with every plain dict, list and array in it frozen. An array that can change is copied first."""
    if type(value) is dict:
        return FrozenDict({key: frozen(item) for key, item in value.items()})
    if type(value) in (list, tuple):
        return (FrozenList if type(value) is list else tuple)(map(frozen, value))
    return read_only(value.copy()) if isinstance(value, np.ndarray) and value.flags.writeable else value


class FrozenFields:
    """For a frozen dataclass, whose arrays could otherwise still be changed in place."""

    def __post_init__(self) -> None:
        vars(self).update(frozen(dict(vars(self))))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(frozen(state))
