"""`Generator` for generators that are written with underscored hooks. `contracts` has today's names."""

from typing import Any, ClassVar

from pensionopt.scenarios import generator
from pensionopt.scenarios.generator import Draw

__all__ = ["Draw", "Generator"]

_HOOKS = {
    "_series": "draw_series",
    "_returns": "return_kind",
    "_continues": "can_continue",
    "_opening_at": "opening_at",
}


class Generator(generator.Generator):
    _returns: ClassVar[str]
    _continues: ClassVar[bool]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for old in _HOOKS.keys() & vars(cls):
            setattr(cls, _HOOKS[old], vars(cls)[old])
