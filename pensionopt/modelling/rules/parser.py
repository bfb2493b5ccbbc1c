"""The grammar of rules.

rule     = sum comparison sum [comparison sum] ["at" "stage" n | "at" "stages" n ".." n]
sum      = ["+" | "-"] product {("+" | "-") product}
product  = factor {("*" | "/") factor}
factor   = number | asset | group | measure | "(" sum ")"
measure  = name ["(" (asset | group | number | "funding_ratio" "<" number) ")"]
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from pensionopt.errors import InputError
from pensionopt.modelling.rules.rule import Limit, Measure, Rule
from pensionopt.modelling.rules.tokens import Tokens
from pensionopt.modelling.rules.weights import WEIGHTS
from pensionopt.names import find, fold, suggestion
from pensionopt.trees.assets import group_members

# A linear form: the coefficient of each asset, of a measure with its level and assets, and under None the constant.
Form = dict[str | tuple[Measure, float | None, tuple[str, ...]] | None, float]

_DEEPEST = 50


def parse_rules(
    rules: Mapping[str, str],
    assets: Sequence[str],
    groups: Mapping[str, Sequence[str]] | None = None,
    measures: Iterable[Measure] = (),
) -> list[Rule]:
    """`measures` are what may be limited beside the weights."""
    known = {fold(measure.name): measure for measure in measures if measure is not WEIGHTS}
    # Studies of format 1 may have a group of that one name, and there the group is meant.
    members = group_members(groups or {}, assets, set(known) - {"hedge_ratio"})
    if not isinstance(rules, Mapping):
        raise InputError('rules: give each rule a name, as in {"cap": "stocks <= 40%"}.')
    for name, text in rules.items():
        if not isinstance(text, str):
            raise InputError(f'The rule {name} is {text!r}. Write it as text, such as "stocks <= 40%".')
    return [_Parser(str(name), text, assets, members, known).rule() for name, text in rules.items()]


class _Parser:
    def __init__(
        self,
        name: str,
        text: str,
        assets: Sequence[str],
        members: Mapping[str, list[str]],
        measures: Mapping[str, Measure],
    ) -> None:
        self._name, self._text, self._assets, self._members = name, text, assets, members
        self._tokens, self._measures = Tokens(name, text, members), measures

    def rule(self) -> Rule:
        tokens = self._tokens
        sides = [self._sum(0)]
        signs: list[str] = []
        while len(signs) < 2 and (sign := tokens.accept("<=", ">=", "==", "<", ">")):
            if sign.text in "<>":
                raise tokens.error(sign, f"a limit can be met exactly, so write {sign.text}= for {sign.text}.")
            if signs and (sign.text != signs[0] or sign.text == "=="):
                raise tokens.error(sign, "both signs of a range must point the same way, as in 10% <= bonds <= 30%.")
            signs.append(sign.text)
            sides.append(self._sum(0))
        if not signs:
            tokens.fail("<=, >= or ==")
        span = self._span()
        if tokens.next.kind != "end":
            tokens.fail('the end, or "at stage",')
        # Each comparison as a form that must not be positive.
        forms = [
            _combined(left, right, -1) if direction == "<=" else _combined(right, left, -1)
            for (left, right), sign in zip(pairwise(sides), signs, strict=True)
            for direction in (("<=", ">=") if sign == "==" else (sign,))
        ]
        return self._interpret(forms, span)

    def _span(self) -> tuple[int, int] | None:
        tokens = self._tokens
        if not tokens.accept("at"):
            return None
        tokens.expect("stage", "stages")
        first = tokens.number("1")
        last = tokens.number("3") if tokens.accept("..") else first
        if not (first.text.isdigit() and last.text.isdigit()) or first.value > last.value:
            raise tokens.error(first, "stages are whole numbers, the earlier first, as in at stages 1..3.")
        return int(first.text[:18]), int(last.text[:18])

    def _sum(self, depth: int) -> Form:
        total: Form = {}
        sign = self._tokens.accept("+", "-")
        while True:
            total = _combined(total, self._product(depth), -1 if sign and sign.text == "-" else 1)
            if not (sign := self._tokens.accept("+", "-")):
                return total

    def _product(self, depth: int) -> Form:
        form = self._factor(depth)
        while operator := self._tokens.accept("*", "/"):
            other = self._factor(depth)
            if operator.text == "*" and set(form) == {None}:
                form, other = other, form
            if set(other) != {None} or (operator.text == "/" and other[None] == 0):
                cure = "multiply or divide only by a number; write a / b <= 2 as a <= 2 * b."
                raise self._tokens.error(operator, f"a rule must be linear: {cure}")
            form = _combined({}, form, other[None] if operator.text == "*" else 1 / other[None])
        return form

    def _factor(self, depth: int) -> Form:
        tokens = self._tokens
        if opening := tokens.accept("("):
            if depth >= _DEEPEST:
                raise tokens.error(opening, f"brackets may nest {_DEEPEST} deep. Multiply some out.")
            inner = self._sum(depth + 1)
            tokens.expect(")")
            return inner
        if tokens.next.kind == "number":
            return {None: tokens.take().value}
        if tokens.next.kind not in ("name", "quoted"):
            tokens.fail("a name or a number")
        token = tokens.take()
        if name := find(token.text, self._members):
            return dict.fromkeys(self._members[name], 1.0)
        if token.kind == "name" and (measure := self._measures.get(fold(token.text))):
            return {(measure, self._level(measure), self._traded(measure)): 1.0}
        cure = suggestion(token.text, [*self._members, *self._measures])
        cure += " This model takes rules only on weights." * (not self._measures)
        raise tokens.error(token, f'there is no asset, group or measure "{token.text}". {cure}')

    def _traded(self, measure: Measure) -> tuple[str, ...]:
        tokens = self._tokens
        if measure.argument != "assets" or not tokens.accept("("):
            return ()
        token = tokens.take() if tokens.next.kind in ("name", "quoted") else tokens.fail("an asset or a group")
        if (name := find(token.text, self._members)) is None:
            cure = suggestion(token.text, self._members)
            raise tokens.error(token, f'there is no asset or group "{token.text}". {cure}')
        tokens.expect(")")
        return tuple(self._members[name])

    def _level(self, measure: Measure) -> float | None:
        tokens, cvar = self._tokens, measure.argument == "level"
        if not cvar and measure.argument != "line":
            return None
        tokens.expect("(")
        if not cvar:
            tokens.expect("funding_ratio")
            tokens.expect("<")
        level = tokens.number("95%" if cvar else "100%")
        if not 0 < level.value < (1 if cvar else 10):
            raise tokens.error(
                level, f"{level.text} means {level.value:.0%}. Write it as in {'95%' if cvar else '100%'}."
            )
        tokens.expect(")")
        return level.value

    def _interpret(self, forms: list[Form], span: tuple[int, int] | None) -> Rule:
        blank = Rule(self._name, self._text, WEIGHTS, ())
        if not all(math.isfinite(value) for form in forms for value in form.values()):
            raise blank.error("a number in it is too large. Correct it.")
        quantities = {key for form in forms for key in form if key is not None}
        measures = [key for key in quantities if isinstance(key, tuple)]
        if not measures:
            limits = [self._weight_limit(form, blank) for form in forms]
            if not any(limits):
                raise blank.error("it can do nothing, as every portfolio meets it. Tighten it, or remove it.")
            return Rule(self._name, self._text, WEIGHTS, tuple(filter(None, limits)), None, span)
        if len(quantities) > 1 or not all(form.get(measures[0]) for form in forms):
            raise blank.error(
                f"{measures[0][0].name} can be compared only with a number. Put the rest in a rule of its own."
            )
        measure, level, traded = measures[0]
        limits = [
            Limit(1 if form[measures[0]] > 0 else -1, -form.get(None, 0.0) / form[measures[0]] + 0.0) for form in forms
        ]
        for limit in filter(None, limits):
            if measure.only and limit.sign != (1 if measure.only == "cap" else -1):
                raise blank.error(
                    f"{measure.name} takes only a {measure.only}: use {'>=' if limit.sign > 0 else '<='}."
                )
            if complaint := measure.complaint(limit.value):
                raise blank.error(complaint)
        return Rule(self._name, self._text, measure, tuple(filter(None, limits)), level, span, traded)

    def _weight_limit(self, form: Form, blank: Rule) -> Limit | None:
        """None for one side of a range that no portfolio can break, as in 0% <= bonds <= 30%."""
        weights = {asset: form.get(asset, 0.0) for asset in self._assets}
        value = -form.get(None, 0.0)
        if not any(weights.values()):
            raise blank.error('it compares no asset with anything. Write a rule such as "stocks <= 40%".')
        if abs(value) > 1.5 * max(map(abs, weights.values())):
            effect = "it can do nothing" if value > 0 else "no portfolio can meet it"
            raise blank.error(f"{abs(value):g} means {abs(value):.0%}, so {effect}. Did you mean {abs(value):g}%?")
        if max(weights.values()) <= value:
            return None
        return Limit(1, value, {asset: weight for asset, weight in weights.items() if weight})


def _combined(left: Form, right: Form, factor: float) -> Form:
    total = dict(left)
    for key, value in right.items():
        total[key] = total.get(key, 0.0) + factor * value
    return total
