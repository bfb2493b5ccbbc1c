"""Reading and writing whole files: limits, encodings, a record of what was read, and writes that cannot half-happen."""

import codecs
import hashlib
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from pensionopt import bundled
from pensionopt.errors import InputError
from pensionopt.names import nearest

MAX_DATA_BYTES = 2_000_000_000
MAX_TOML_BYTES = 5_000_000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Comments and every kind of string, so that no quotation mark is taken for the start of one that it is not.
_TOML_TEXT = re.compile(
    r"""(?P<prose>\b(?:title|description|currency|label)["']?[^\S\n]*=[^\S\n]*)?"""
    r"""(?P<text>\"{3}(?s:\\.|[^\\])*?\"{3}|'{3}(?s:.)*?'{3}|'[^'\n]*'|"(?:[^"\n\\]|\\.)*")|#.*|\u00a0"""
)
# A quoted Windows path: its backslashes are separators, though TOML would read \t in "data\tree.csv" as a tab.
_WINDOWS_PATH = re.compile(r'"((?:[^"\n\\]|\\[^"\n])*\.[A-Za-z]\w{1,6})"')
_DEEPEST = 30

_hashes: ContextVar[dict[Path, str] | None] = ContextVar("hashes", default=None)
_served: ContextVar[Mapping[str, bytes] | None] = ContextVar("served", default=None)


@contextmanager
def serving(contents: Mapping[str, bytes]) -> Iterator[None]:
    """Inside the block, files are read from `contents`, by their POSIX names, and never from the disk."""
    token = _served.set(contents)
    try:
        yield
    finally:
        _served.reset(token)


@contextmanager
def recording() -> Iterator[dict[Path, str]]:
    """Collect the SHA-256 of every file read inside the block."""
    hashes: dict[Path, str] = {}
    token = _hashes.set(hashes)
    try:
        yield hashes
    finally:
        _hashes.reset(token)


def read_bytes(path: Path, limit: int = MAX_DATA_BYTES) -> bytes:
    served = None if path.is_relative_to(bundled.PROFILES) else _served.get()
    if served is not None and path.as_posix() not in served:
        raise InputError(f"{path}: there is no such file. Check the name; a study's files are relative to the study.")
    content = _from_disk(path, limit) if served is None else served[path.as_posix()]
    if (hashes := _hashes.get()) is not None:
        hashes[path] = hashlib.sha256(content).hexdigest()
    return content


def _from_disk(path: Path, limit: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        size = path.stat().st_size
        if size > limit:
            raise InputError(
                f"{path} holds {size / 1e6:,.0f} MB, and the limit for such a file is {limit / 1e6:,.0f} MB. "
                "Check that it is the right file, or make it smaller."
            )
        return path.read_bytes()
    except FileNotFoundError:
        close = nearest(path.name, [item.name for item in path.parent.glob("*")], cutoff=0.75)
        cure = f'Did you mean "{close}"?' if close else "Check the name; a study's files are relative to the study."
        raise InputError(f"{path}: there is no such file. {cure}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Close it elsewhere, or check its rights.") from None


def decode(content: bytes, path: Path, encoding: str | None = None) -> tuple[str, list[str]]:
    """A file's text, and a warning if its code page had to be assumed."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), encoding)
    head = content[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    warnings = []
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f'{path}: "{encoding}" is not an encoding. Try "utf-8", "cp1252" or "cp1250".') from None
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{path} is not {encoding} text at byte {error.start:,}. Correct `encoding`, or save it as UTF-8."
            ) from None
        text = content.decode("cp1252", errors="replace")
        line = content.count(b"\n", 0, error.start) + 1
        warnings.append(
            f"{path.name}, line {line}, is not UTF-8, so the file was read as Windows-1252. Numbers are unaffected; "
            "if a name looks wrong, set `encoding` or save the file as UTF-8."
        )
    if "\0" in text:
        raise InputError(f"{path} is not a text file, or is damaged. Save it again as UTF-8 text.")
    return text.removesuffix("\x1a"), warnings


def read_toml(path: Path) -> tuple[dict[str, Any], list[str]]:
    """A TOML file as Notepad may have saved it, and any warning about its encoding."""
    text, warnings = decode(read_bytes(path, MAX_TOML_BYTES), path)
    text = _TOML_TEXT.sub(_as_meant, re.sub("\r\n?", "\n", text))
    try:
        # The parser's work grows with the square of a key's parts.
        if re.search(rf"(?m)^[^=.\n]*(?:\.[^=.,\n]*){{{10 * _DEEPEST}}}", _TOML_TEXT.sub("x", text)):
            raise RecursionError
        content = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} nests its tables too deeply to be a study. Check the file.") from None
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:200] if place else ""
        raise InputError(
            f"{path} is not valid TOML: {error}.\n    {line}\n"
            'Write key = value, with text and per cents in straight quotes ("3%") and decimals with a point (0.03). '
            'A name with a space needs quotes too ("real estate" = 10).'
        ) from None
    refuse_deep_nesting(content, path)
    return content, warnings


def refuse_deep_nesting(value: Any, where: object) -> None:
    level = [value]
    for _ in range(_DEEPEST):
        nested = (one.values() if isinstance(one, dict) else one for one in level if isinstance(one, dict | list))
        level = list({id(inner): inner for one in nested for inner in one if isinstance(inner, dict | list)}.values())
    if level:
        raise InputError(f"{where} nests its tables too deeply to be a study. Check its dotted keys and its brackets.")


def _as_meant(found: re.Match[str]) -> str:
    """A title stays as it is written. Elsewhere, a word processor's spaces and Windows's paths are made plain."""
    if found["prose"]:
        return found["prose"].replace("\u00a0", " ") + found["text"]
    text = found[0].replace("\u00a0", " ")
    if not (quoted := _WINDOWS_PATH.fullmatch(text)):
        return text
    path = re.sub(r"\\+(?!u[0-9a-fA-F]{4})", "/", quoted[1])
    return f'"/{path}"' if quoted[1].startswith("\\\\") else f'"{path}"'


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file to write, which takes the place of `path` only if the block succeeds."""
    scratch = path.with_name(f".{path.stem}-{os.getpid()}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. Close it elsewhere, or choose another place."
        ) from None
