"""Cutting a rule's text into numbers, names and signs."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from pensionopt.errors import InputError

MAX_RULE_CHARACTERS = 10_000

_TOKEN = re.compile(
    r"""(?P<number>(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d{1,3})?(?![^\W\d]|\d)(?:\s*%)?)
      | (?P<quoted>"[^"]*"|'[^']*'|`[^`]*`|\u201c[^\u201d]*\u201d|\u2018[^\u2019]*\u2019)
      | (?P<name>\w+)
      | (?P<sign><=|>=|==|\.\.|[-+*/()<>=\u2264\u2265])""",
    re.VERBOSE,
)
_SPELLINGS = {"\u2264": "<=", "\u2265": ">=", "=": "=="}


@dataclass(frozen=True)
class Token:
    kind: Literal["number", "name", "quoted", "sign", "end"]
    text: str
    position: int

    @property
    def value(self) -> float:
        number = float(self.text.rstrip("% \t"))
        return number / 100 if self.text.endswith("%") else number


class Tokens:
    """A rule's tokens, read one at a time. A known name, such as BONDS-1-3, is one token even without quotes."""

    def __init__(self, name: str, text: str, known: Iterable[str]) -> None:
        self._name, self._text = name, text
        if len(text) > MAX_RULE_CHARACTERS:
            raise InputError(
                f"The rule {name} has {len(text):,} characters, and the limit is {MAX_RULE_CHARACTERS:,}. "
                "Name its assets once, under [groups]."
            )
        odd = sorted((name for name in known if re.fullmatch(r"[^\W\d].*\W.*", name)), key=len, reverse=True)
        unquoted = re.compile(f"(?:{'|'.join(map(re.escape, odd))})(?!\\w)" if odd else "(?!)", re.IGNORECASE)
        self._tokens: list[Token] = []
        position = 0
        while position < len(text):
            if text[position].isspace():
                position += 1
                continue
            match = unquoted.match(text, position) or _TOKEN.match(text, position)
            if match is None:
                cure = "Write decimals with a point." if text[position] == "," else "Put such a name in quotes."
                raise self.error(Token("sign", "", position), f"{text[position]} has no meaning here. {cure}")
            kind = match.lastgroup or "name"
            word = match[0][1:-1] if kind == "quoted" else _SPELLINGS.get(match[0], match[0])
            self._tokens.append(Token(kind, word, position))  # type: ignore[arg-type]
            position = match.end()
        self._tokens.append(Token("end", "", len(text.rstrip())))
        self._tokens.reverse()

    @property
    def next(self) -> Token:
        return self._tokens[-1]

    def take(self) -> Token:
        return self._tokens.pop() if len(self._tokens) > 1 else self.next

    def accept(self, *words: str) -> Token | None:
        """Take the next token if it is one of these signs or bare words."""
        return self.take() if self.next.kind in ("sign", "name") and self.next.text.lower() in words else None

    def expect(self, *words: str) -> Token:
        return self.accept(*words) or self.fail(" or ".join(words))

    def number(self, example: str) -> Token:
        return self.take() if self.next.kind == "number" else self.fail(f"a number, such as {example},")

    def fail(self, wanted: str) -> Token:
        found = "the rule ends" if self.next.kind == "end" else f'it has "{self.next.text}"'
        raise self.error(self.next, f"{wanted} should come at character {self.next.position + 1}, but {found}.")

    def error(self, token: Token, text: str) -> InputError:
        start = max(0, token.position - 60)
        excerpt = re.sub(r"\s", " ", self._text[start : token.position + 40])
        return InputError(f"The rule {self._name}: {text}\n    {excerpt}\n    {' ' * (token.position - start)}^")
