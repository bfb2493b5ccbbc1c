import numpy as np
import pytest

from pensionopt.modelling.rules.breaches import breach_warnings, find_breaches
from pensionopt.modelling.rules.parser import parse_rules
from pensionopt.models.alm.measures import BUILT_IN

ASSETS = ["bonds", "stocks", "property"]
MIX = np.array([0.5, 0.3, 0.2])


def rules(**texts):
    return parse_rules(texts, ASSETS, {"growth": ["stocks", "property"]}, BUILT_IN)


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("stocks <= 30%", []),
        ("growth == 50%", []),
        ("turnover <= 1%", []),
        ("growth <= 45%", [0.05]),
        ("60% <= bonds <= 70%", [0.1]),
        ("10% <= bonds <= 20%", [0.3]),
        ("property == 25%", [0.05]),
        ("bonds >= 4 * property", [0.3]),
        ("stocks >= 40% at stage 2", [0.1]),
    ],
)
def test_a_breach_is_as_large_as_the_easing_that_would_mend_it(text, sizes):
    assert [breach.size for breach in find_breaches(rules(a=text), ASSETS, MIX, 3)] == pytest.approx(sizes)


def test_weights_by_stage_answer_only_to_their_own_stages_rules():
    lifestyle = np.array([[0, 1, 0], [0.4, 0.6, 0], [0.8, 0.2, 0]])
    limits = rules(met="stocks <= 20% at stage 2", missed="stocks <= 10% at stages 1..2")
    assert [(b.rule.name, b.size) for b in find_breaches(limits, ASSETS, lifestyle, 3)] == [("missed", 0.5)]


def test_the_warning_names_each_rule_and_no_breach_reads_as_zero():
    (warning,) = breach_warnings(rules(cap="stocks <= 29.999%", floor="bonds >= 75%"), ASSETS, MIX, 1)
    assert 'cap = "stocks <= 29.999%" by 0.0010%' in warning and 'floor = "bonds >= 75%" by 25.0%' in warning
    assert breach_warnings(rules(cap="stocks <= 10%"), ASSETS, None, 1) == []
