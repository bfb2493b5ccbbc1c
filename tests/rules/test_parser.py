import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pensionopt as po
from pensionopt.modelling.rules.parser import parse_rules
from pensionopt.models.alm.measures import BUILT_IN

ASSETS = ["bonds", "stocks", "real estate", "BONDS-1-3"]
GROUPS = {"growth": ["stocks", "Real Estate"], "all_but_short": ["growth", "bonds"]}
PORTFOLIOS = np.random.default_rng(0).dirichlet(np.full(4, 0.7), 400)


def parse(text):
    return parse_rules({"cap": text}, ASSETS, GROUPS, BUILT_IN)[0]


def allows(rule, shares):
    return all(
        sum(limit.weights.get(a, 0) * s for a, s in zip(ASSETS, shares, strict=True)) <= limit.value
        for limit in rule.limits
    )


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("growth <= 45%", lambda b, s, r, short: s + r <= 0.45),
        ("0.45 >= GROWTH", lambda b, s, r, short: s + r <= 0.45),
        ("10% <= 'real estate' <= 30 %", lambda b, s, r, short: 0.1 <= r <= 0.3),
        ("0% <= stocks <= 30%", lambda b, s, r, short: s <= 0.3),
        ('bonds >= 4 * "real estate"', lambda b, s, r, short: b >= 4 * r),
        ("BONDS-1-3 - bonds \u2265 5%", lambda b, s, r, short: short - b >= 0.05),
        ("stocks <= 60% * (all_but_short - bonds / 2) + .1", lambda b, s, r, short: s <= 0.6 * (s + r + b / 2) + 0.1),
        ("-stocks + real estate*2 >= -1e-1", lambda b, s, r, short: 2 * r - s >= -0.1),
    ],
)
def test_a_weight_rule_means_what_it_says(text, meaning):
    rule = parse(text)
    assert [allows(rule, shares) for shares in PORTFOLIOS] == [meaning(*shares) for shares in PORTFOLIOS]


@pytest.mark.parametrize(
    ("text", "measure", "value", "level", "stages"),
    [
        ("turnover <= 10%", "turnover", 0.1, None, [0, 1, 2]),
        ("stocks <= 0.1 at stages 1..3", "weights", 0.1, None, [1, 2]),
        ("105% <= funding_ratio at stages 0..1", "funding_ratio", 1.05, None, [0, 1]),
        ("mean_shortfall <= 1%", "mean_shortfall", 0.01, None, [1, 2, 3]),
        ("cvar(95%) <= -5% at stage 3", "cvar", -0.05, 0.95, [3]),
        ("probability(funding_ratio < 100%) <= 5%", "probability", 0.05, 1, [1, 2, 3]),
    ],
)
def test_measures_and_their_stages(text, measure, value, level, stages):
    rule = parse(text)
    assert (rule.measure.name, rule.limits[0].value, rule.level, list(rule.stages(3))) == (
        measure,
        value,
        level,
        stages,
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("stoks <= 30%", 'no asset, group or measure "stoks". Did you mean "stocks"'),
        ("turnovr <= 30%", 'Did you mean "turnover"'),
        ("stocks <= 30", "can do nothing. Did you mean 30%"),
        ("stocks >= 30", "no portfolio can meet it"),
        ("10% <= stocks <= 30", "can do nothing"),
        ("stocks <= 100%", "can do nothing"),
        ("stocks <= 30% at stage 3", "nothing is traded at the last stage"),
        ("funding_ratio >= 1 at stage 7", "the tree ends at stage 3"),
        ("mean_shortfall <= 1% at stage 0", "the root is none"),
        ("funding_ratio >= 105", "10500%"),
        ("funding_ratio <= 105%", "only a floor"),
        ("turnover <= 10", "can do nothing"),
        ("cvar(95) <= 1%", "9500%"),
        ("turnover <= stocks", "only with a number"),
        ("stocks * bonds <= 1%", "must be linear"),
        ("stocks / 0 <= 1%", "must be linear"),
        ("stocks < 30%", "write <="),
        ("stocks <= 0,3", "decimals with a point"),
        ("stocks <= 30% >= bonds", "same way"),
        ("stocks <= 1% at stages 2..1", "the earlier first"),
        ("1 <= 2", "compares no asset"),
        ("__import__('os').system('true') <= 1", "no meaning here"),
        ("(" * 3000 + "stocks", "nest 50 deep"),
        ("stocks + " * 2000 + "bonds <= 1", "the limit is 10,000"),
        ("", "the rule ends"),
    ],
    ids=lambda text: text[:30],
)
def test_a_rule_that_will_not_do_says_why(text, words):
    with pytest.raises(po.InputError, match=words):
        parse(text).stages(3)


def test_bad_syntax_is_pointed_at():
    with pytest.raises(po.InputError) as caught:
        parse("stocks + <= 30%")
    assert str(caught.value).splitlines()[1:] == ["    stocks + <= 30%", "             ^"]


@pytest.mark.parametrize(
    ("groups", "words"),
    [({"g": ["stoks"]}, 'groups.g.*"stocks"'), ({"Stocks": ["bonds"]}, "taken"), ({"g": "bonds"}, "a list")],
)
def test_bad_groups(groups, words):
    with pytest.raises(po.InputError, match=words):
        parse_rules({}, ASSETS, groups, BUILT_IN)


WORDS = [
    "stocks",
    "growth",
    "cvar",
    "probability",
    "funding_ratio",
    "at",
    "stage",
    "1e999",
    "5%",
    "0",
    "2",
    *"()*/+-<='",
    "<=",
    ">=",
    "..",
]


@settings(max_examples=400)
@given(st.one_of(st.text(max_size=20), st.lists(st.sampled_from(WORDS), max_size=9).map(" ".join)))
def test_any_text_is_a_rule_or_an_input_error(text):
    with contextlib.suppress(po.InputError):
        assert parse(text).limits
