"""Matching the names that people type against the names that exist."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import TypeVar

from pensionopt.errors import InputError

Value = TypeVar("Value")


def fold(name: object) -> str:
    """A name without its case, padding and choice of separator."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", str(name)).strip().casefold())


def listing(names: Iterable[object], most: int = 15) -> str:
    """Names joined as in a sentence."""
    words = [str(name) for name in names]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]])) or "none"


def nearest(name: object, known: Iterable[object], cutoff: float = 0.6) -> str | None:
    spelling = {fold(candidate): str(candidate) for candidate in known}
    close = difflib.get_close_matches(fold(name), spelling, n=1, cutoff=cutoff)
    return spelling[close[0]] if close else None


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    candidates = list(known)
    close = nearest(name, candidates)
    return f'Did you mean "{close}"?' if close else f"Choose from: {listing(candidates, most=30)}."


def find(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` spells, exactly or but for case and padding."""
    candidates = list(known)
    if name in candidates:
        return name
    alike = [candidate for candidate in candidates if fold(candidate) == fold(name)]
    return alike[0] if len(alike) == 1 else None


def resolve(name: str, known: Iterable[str], kind: str, where: str) -> str:
    """As `find`, with an error that suggests the nearest name."""
    candidates = list(known)
    found = find(name, candidates)
    if found is None:
        raise InputError(f'{where}: there is no {kind} "{name}". {suggestion(name, candidates)}')
    return found


def resolve_keys(values: Mapping[str, Value], known: Iterable[str], kind: str, where: str) -> dict[str, Value]:
    """A mapping with each key in its known spelling."""
    candidates = list(known)
    resolved: dict[str, Value] = {}
    for name, value in values.items():
        found = resolve(name, candidates, kind, where)
        if found in resolved:
            raise InputError(f'{where}: the {kind} "{found}" is given twice. Remove one.')
        resolved[found] = value
    return resolved
