import numpy as np
import pytest

import pensionopt as po
from pensionopt.models.regime.grid import FiniteDifferences


@pytest.mark.parametrize(
    ("time", "regime", "salary"), [(0, 1, 10), (0.5, 2, 12), (0.9, 1, 6), (0.25, 2, 20), (0, 2, 1), (0, 2, 28)]
)
def test_the_policy_is_the_decision_of_a_saver_who_starts_there(saver, time, regime, salary):
    later = saver(max_investment=None, horizon=1 - time, initial_regime=regime, initial_salary=salary).solve()
    assert saver(max_investment=None).policy(time, regime, salary) == pytest.approx(
        later.decision["investment"], rel=2e-3
    )


def test_under_feedback_it_takes_the_price(saver, feedback):
    problem = saver(switching_rates=feedback, tolerance=1e-3)
    later = problem.replace(horizon=0.5, initial_regime=2, initial_price=80).solve()
    expected = [41.13, later.decision["investment"]]
    assert problem.policy([0, 0.5], [1, 2], 10, [100, 80]) == pytest.approx(expected, rel=5e-3)
    with pytest.raises(po.InputError, match=r"price: .* Give it"):
        problem.policy(0, 1, 10)


def test_at_retirement_it_is_mertons_amount_and_the_targets_hedge(saver):
    assert saver().policy(1, 2, 11) == pytest.approx(2.5 + 0.5 * 0.06 / 0.2 * 22 * 11, rel=1e-3)


@pytest.mark.parametrize("method", ["grid", "regression"])
def test_without_correlation_it_is_mertons_amount_within_the_limits(saver, method):
    limits = {"years": [0, 0.5], "amounts": [60, [30, 1]]}
    problem = saver(correlation=0, max_investment=limits, regimes=["boom", "recession"], method=method)
    found = problem.policy(np.array([[0], [0.49], [0.5], [1]]), ["boom", "recession"], 13)
    assert found == pytest.approx(np.array([[40, 2.5], [40, 2.5], [30, 1], [30, 1]]))


def test_later_calls_do_not_solve_again(saver, monkeypatch):
    problem = saver()
    assert isinstance(problem.policy(0, 1, 10), float)
    monkeypatch.setattr(FiniteDifferences, "solve", None)
    assert (np.diff(problem.policy(0.3, 2, np.linspace(8, 14, 50))) > 0).all()
    assert problem == saver()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((2, 1, 10), "time: it is 2"),
        ((0, 0, 10), "numbered from 1 to 2"),
        ((0, 1.5, 10), "no regime 1.5"),
        ((0, "bust", 10), 'no regime "bust"'),
        ((0, 1, [10, 0]), "salary: it is 0"),
        ((0, 1, "ten"), "salary: 'ten' will not do"),
        (([0, 1], 1, [9, 10, 11]), "shapes"),
    ],
)
def test_bad_arguments(saver, arguments, message):
    with pytest.raises(po.InputError, match=message):
        saver().policy(*arguments)


def test_no_policy_where_there_is_no_answer(saver):
    with pytest.raises(po.InputError, match="no reliable answer"):
        saver(salary_cap=1e9).policy(0, 1, 10)
