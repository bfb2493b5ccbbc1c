import json
import re

import pytest

import pensionopt as po


def rates(first):
    return {"switching_rates": [[0, first], [2, 0]]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (rates(-1), "from regime 1 to regime 2 is -1. It cannot be negative"),
        (rates({"rate": -2, "price": 100, "power": 5}), "(entry 1) (entry 2).rate: it must be greater"),
        (rates({"rate": 2, "price": 100, "powr": 5}), 'Did you mean "power"'),
        (rates({"prices": [50, 100], "rates": [1]}), "one for each price"),
        (rates({"prices": [100, 50], "rates": [1, 2]}), "they must rise"),
        (rates("2 / S"), "Give a number"),
        (rates(lambda price: price / 80 - 1), "must be finite and not negative"),
        (rates(lambda: 1), "must take one price"),
        ({"switching_rates": [[0.9, 0.1], [0.2, 0.8]]}, "not probabilities"),
        ({"switching_rates": [[0, 1], [2]]}, "row 2 has 1 entries"),
        ({"switching_rates": [[0]]}, "switching_rates: its length is 1, against 2"),
        ({"drift": [0.04, 0.01, 0]}, "drift: its length is 3, against 2 for `volatility`"),
        ({"drift": []}, "drift: it is empty"),
        ({"volatility": [0.1, 0]}, "riskless"),
        ({"volatility": [10, 20]}, 'For 10 per cent write "10%"'),
        ({"correlation": 1.1}, "correlation: it must be less"),
        ({"salary_cap": None}, "salary_cap: without it the problem has no finite value"),
        ({"initial_regime": 0}, "numbered from 1 to 2"),
        ({"regimes": ["boom", "Boom"]}, "given twice"),
        ({"regimes": ["boom", "bust"], "initial_regime": "bom"}, 'Did you mean "boom"'),
        ({"min_investment": [0, 70]}, "70 in regime 2 from year 0, above"),
        ({"max_investment": [60, 50, 40]}, "max_investment: a list has 3 entries"),
        ({"max_investment": {"years": [0.5], "amounts": [1]}}, "must start at 0"),
        ({"max_investment": {"years": [0, 0.5], "amounts": [1]}}, "one for each year"),
        (rates(1e300), "switches a year"),
        ({"risk_aversion": 1e-15}, "lost in rounding"),
        ({"risk_aversion": 0}, "risk_aversion: it must be greater"),
    ],
)
def test_bad_input_names_its_cause(saver, changes, message):
    with pytest.raises(po.InputError, match=re.escape(message)):
        saver(**changes).solve()


def test_several_regimes_need_rates(base):
    with pytest.raises(po.InputError, match="several regimes need it"):
        po.RegimeSwitching(**{key: value for key, value in base.items() if key != "switching_rates"})


def test_there_is_no_pyomo_model_and_no_solver(saver):
    with pytest.raises(po.InputError, match="customize"):
        saver().solve(customize=print)
    assert "needs no solver" in saver().solve(solver="ipopt").warnings[0]


def test_without_a_target_there_is_no_ratio(saver):
    result = saver(annuity_factor=0, contribution_rate=0, max_investment=0, salary_cap=None, paths=10).solve()
    assert result.objective == pytest.approx(0, abs=1e-12)
    assert "target_ratio" not in result.metrics and "no ratio" in result.warnings[0]


def test_borrowing_is_pointed_out(saver):
    assert "borrows" in saver(initial_fund=20).solve().warnings[0]


def test_the_provenance_reproduces_the_problem(saver, feedback):
    problem = saver(switching_rates=feedback, max_investment={"years": [0], "amounts": [[60, 30]]}, horizon=0.01)
    written = json.loads(json.dumps(problem.replace().solve().to_dict()))["provenance"]["study"]["parameters"]
    assert po.RegimeSwitching(**written) == problem
