import pickle

import numpy as np
import pytest

import pensionopt as po
from tests.models.funding.plans import HYPERBOLIC, MARKET, THREE_ASSETS, plan

TWO = {"drift": [0.05, 0.07], "volatility": [0.1, 0.2], "correlation": [[1, 0.3], [0.3, 1]], "benefit_loadings": None}
NO_MATRIX = TWO | {"volatility": None, "correlation": None}
FAULTS = [
    (TWO | {"volatility": [[0.1, 0.2], [0.2, 0.4]], "correlation": None}, "volatility: the matrix is singular"),
    ({"volatility": [[0]]}, "singular"),
    (TWO | {"volatility": [0.1, 0]}, "singular"),
    (TWO | {"correlation": [[1, 1], [1, 1]]}, "correlation: the matrix is singular"),
    (TWO | {"correlation": None}, "correlation: give a matrix of 2 by 2"),
    (TWO | {"correlation": [[1, 2], [2, 1]]}, "between -1 and 1"),
    (NO_MATRIX | {"covariance": [[0.01, 0.05], [0.05, 0.04]]}, "covariance: .* not positive definite"),
    (NO_MATRIX | {"covariance": [[0.01, 0], [0.005, 0.04]]}, "not symmetric"),
    (NO_MATRIX, "exactly one"),
    ({"covariance": [[0.02]]}, "exactly one"),
    ({"correlation": [[1]]}, "holds the correlations already"),
    ({"volatility": [[16.7]]}, "1670% a year"),
    (THREE_ASSETS | {"benefit_loadings": [0.8, 0.8, 0]}, "benefit_loadings: q'q.* is 1.28"),
    (TWO | {"benefit_correlations": [0.7, -0.7]}, "benefit_correlations: q'q"),
    (TWO | {"benefit_loadings": [0.1, 0.1]}, "Give `benefit_correlations`"),
    ({"benefit_correlations": [0.5]}, "not both"),
    ({"benefit_loadings": [0.1, 0.2]}, "benefit_loadings: its length is 2, and that of `drift` is 1"),
    ({"drift": [0.1, 0.2]}, "volatility: the matrix must be 2 by 2"),
    ({"assets": ["Cash"]}, "cannot name a risky asset"),
    (TWO | {"assets": ["a", "A"]}, "twice"),
    ({"discount": {"weights": [1], "rates": [0.04, 0.3]}}, "discount.weights: its length is 1"),
    ({"discount": {"weights": [0.5, 0.6], "rates": [0.04, 0.3]}}, "sum to 1.1"),
    ({"discount": {"rates": [0.04], "hyperbolic": [1, 2]}}, "give either"),
    ({"discount": 0.0385}, "g < rho fails"),
    ({"discount": {"hyperbolic": [0.1, 0.3]}}, "shrinking plan"),
    (
        HYPERBOLIC | {"rate": 0.5, "drift": 0.5, "discount": {"hyperbolic": [0.1, 0.9]}, "contribution_weight": 0.99},
        "c < rho fails",
    ),
    ({"contribution_weight": 1}, "no k > 0"),
    ({"contribution_weight": 0}, "contribution_weight"),
    ({"initial_liability": None}, "give `initial_benefit` and `accrual_ages`"),
    ({"initial_benefit": 5, "accrual_ages": [25, 65]}, "one of the three"),
    ({"initial_benefit": 1}, "normal cost would be negative"),
    ({"accrual_ages": [65, 25]}, "must rise"),
    ({"accrual_ages": [25, 65], "accrued_shares": [0, 0.5, 1]}, "3 for 2"),
    ({"accrual_ages": [25, 45, 65], "accrued_shares": [0, 0.5, 0.5]}, "end at 1"),
    ({"accrued_shares": [0, 1]}, "need `accrual_ages`"),
    ({"paths": 1}, "at least 100"),
]


@pytest.mark.parametrize(("changes", "words"), FAULTS, ids=[words for _, words in FAULTS])
def test_a_fault_names_its_cause(changes, words):
    with pytest.raises(po.InputError, match=words):
        plan(**changes)


def test_every_way_to_give_the_market_gives_one_answer():
    sigma, loadings = np.array(THREE_ASSETS["volatility"]), np.array(THREE_ASSETS["benefit_loadings"])
    covariance, volatility = sigma @ sigma.T, np.linalg.norm(sigma, axis=1)
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    by_asset = {"benefit_loadings": None, "benefit_correlations": sigma @ loadings / volatility}
    expected = plan(**THREE_ASSETS).solve()
    for form in (
        {"volatility": sigma @ turn, "benefit_loadings": turn.T @ loadings},
        by_asset,
        by_asset | {"volatility": None, "covariance": covariance},
        by_asset | {"volatility": volatility, "correlation": covariance / np.outer(volatility, volatility)},
    ):
        found = plan(**THREE_ASSETS | form).solve()
        assert found.objective == pytest.approx(expected.objective, rel=1e-11)
        assert found.decision == pytest.approx(expected.decision, rel=1e-11)


def test_a_rate_without_weight_does_not_count():
    assert (
        plan(discount={"weights": [0, 1], "rates": [0, 0.3]}).solve().objective == plan(discount=0.3).solve().objective
    )


def test_loadings_may_reach_1_but_for_rounding():
    result = plan(
        **THREE_ASSETS | {"benefit_loadings": [3**-0.5] * 3, "valuation_rate": None}, initial_fund=100
    ).solve()
    assert result.objective == 0


def test_what_the_model_cannot_use_is_refused_or_named():
    with pytest.raises(po.InputError, match="customize"):
        plan().solve(customize=print)
    with pytest.raises(po.InputError, match="takes no tree"):
        plan().solve(po.FundingEconomy(**MARKET, branching=[2]).generate())
    with pytest.raises(po.InputError, match="priced by simulation"):
        plan().solve(analysis={"no_borrowing": True})
    assert "needs no solver" in plan().solve(solver="ipopt").warnings[0]


@pytest.mark.parametrize(("changes", "words"), [({"discount": 4}, '"4%"'), ({"volatility": 0.0167}, "Sharpe ratio")])
def test_a_likely_slip_is_a_warning(changes, words):
    assert words in plan(**changes).solve().warnings[0]


def test_an_overflow_is_no_answer():
    result = plan(initial_fund=1e200, paths=100, horizon=1).solve()
    assert (result.status, result.objective) == ("failed", None)


def test_a_problem_can_be_copied_and_sent():
    problem = plan(**HYPERBOLIC)
    assert pickle.loads(pickle.dumps(problem)).replace(seed=1).solve().objective == problem.solve().objective
