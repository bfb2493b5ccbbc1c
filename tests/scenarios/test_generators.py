import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pensionopt as po
from pensionopt.scenarios.history import History
from pensionopt.scenarios.market import independent_loadings, usable_correlation
from pensionopt.trees.arbitrage import find_arbitrage
from pensionopt.trees.arrays import with_series
from pensionopt.trees.returns import gross_returns, log_returns, select_assets

ASSETS = ["bonds", "property", "stocks"]
MEAN, VOLATILITY = np.array([0.02, 0.04, 0.06]), np.array([0.05, 0.1, 0.2])
CORRELATION = np.array([[1, 0.2, -0.1], [0.2, 1, 0.5], [-0.1, 0.5, 1]])
COVARIANCE = np.outer(VOLATILITY, VOLATILITY) * CORRELATION
MARKET = po.Market(assets=ASSETS, mean=MEAN, volatility=VOLATILITY, correlation=CORRELATION)


def families(tree, values):
    return [values[tree.parent == node] for node in range(len(tree) - tree.scenarios)]


@pytest.mark.parametrize(
    ("settings", "growth"), [({}, (1 + MEAN) ** 2), ({"measure": "risk_neutral", "risk_free_rate": 0.03}, np.exp(0.06))]
)
def test_lognormal_returns_have_the_measures_mean(settings, growth):
    tree = po.Lognormal(market=MARKET, paths=100_000, periods=1, period_years=2, **settings).generate()
    gross = gross_returns(tree, ASSETS)[1:]
    assert (np.abs(gross.mean(axis=0) - growth) < 4 * gross.std(axis=0) / np.sqrt(100_000)).all()
    assert np.cov(np.log(gross).T) == pytest.approx(2 * COVARIANCE, abs=1e-3)


@pytest.mark.parametrize("antithetic", [False, True])
def test_matched_lognormal_moments_are_exact_at_every_node(antithetic):
    tree = po.Lognormal(market=MARKET, branching=[8, 6], match_moments=True, antithetic=antithetic).generate()
    for logs in families(tree, log_returns(tree, ASSETS)):
        assert logs.mean(axis=0) == pytest.approx(np.log1p(MEAN) - VOLATILITY**2 / 2)
        assert np.cov(logs.T, bias=True) == pytest.approx(COVARIANCE)


def test_thin_branching_matches_volatilities_and_says_so():
    tree = po.Lognormal(market=MARKET, branching=[2], match_moments=True).generate()
    assert log_returns(tree, ASSETS)[1:].std(axis=0) == pytest.approx(VOLATILITY)
    assert "too thin" in tree.origin.warnings[0]


def test_antithetic_paths_mirror_each_other_in_every_period():
    tree = po.Lognormal(market=MARKET, paths=6, periods=3, antithetic=True).generate()
    assert tree.series["stocks"][1:].reshape(-1, 2).mean(axis=1) == pytest.approx(np.log1p(0.06) - 0.02)


def test_the_seed_decides_the_tree():
    one, same, other = (
        po.Lognormal(market=MARKET, branching=[3, 2], seed=s).generate().series["stocks"][1:] for s in (1, 1, 2)
    )
    assert (one == same).all()
    assert (one != other).all()


IMPOSSIBLE = po.Market(assets=ASSETS, mean=MEAN, volatility=VOLATILITY, correlation=[[1, 1, 0], [1, 1, 1], [0, 1, 1]])


def test_an_impossible_correlation_matrix_gets_its_eigenvalue_and_a_repair():
    with pytest.raises(po.InputError, match=r"smallest eigenvalue is -0\.414.*repair_correlation = true"):
        po.Lognormal(market=IMPOSSIBLE, paths=10, periods=1)
    repaired, (warning,) = usable_correlation(IMPOSSIBLE, repair=True)
    assert repaired[0, 1:] == pytest.approx([0.7607, 0.1573], abs=1e-4)  # Higham (2002), section 4
    assert (
        warning
        in po.Lognormal(market=IMPOSSIBLE, paths=10, periods=1, repair_correlation=True).generate().origin.warnings
    )


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"branching": [10] * 9}, "1,111,111,111 nodes, and the limit is .*max_nodes"),
        ({"branching": [99] * 400}, "about 10"),
        ({"paths": 10**9, "periods": 10**9}, "the limit is 10,000,000"),
        ({"branching": [3, 3], "max_nodes": 12}, "13 nodes"),
        ({"paths": 10}, "`paths` and `periods`"),
        ({"paths": 10, "branching": [2]}, "not both"),
        ({"branching": [3], "antithetic": True}, "3 is odd"),
        ({"branching": [3, 0]}, r"branching \(entry 2\)"),
        ({"branching": [3], "sede": 1}, 'Did you mean "seed"'),
        ({"branching": [3], "by_stage": {"benefit": [1, 2, 3]}}, "by_stage.benefit: it has 3 entries"),
    ],
)
def test_a_shape_that_will_not_do_is_refused_at_once(settings, words):
    with pytest.raises(po.InputError, match=words):
        po.Lognormal(market=MARKET, **settings).generate()


@given(st.integers(0, 10**6), st.integers(4, 7))
def test_moment_matching_is_exact_and_free_of_arbitrage(seed, branches):
    tree = po.MomentMatching(market=MARKET, branching=[branches, 4], seed=seed).generate()
    for gross in families(tree, gross_returns(tree, ASSETS)):
        assert gross.mean(axis=0) == pytest.approx(1 + MEAN)
        assert np.cov(gross.T, bias=True) == pytest.approx(COVARIANCE)
    assert find_arbitrage(tree, ASSETS) is None


def test_a_two_year_period_has_the_moments_of_two_yearly_ones():
    long = po.MomentMatching(market=MARKET, branching=[9], period_years=2).generate()
    short = po.MomentMatching(market=MARKET, branching=[5, 5]).generate()
    gross = gross_returns(short, ASSETS)
    compounded = (gross * gross[short.parent])[short.at(2)]
    assert np.cov(gross_returns(long, ASSETS)[1:].T, bias=True) == pytest.approx(np.cov(compounded.T, bias=True))


def test_moment_matching_says_when_it_cannot():
    with pytest.raises(po.InputError, match=r"3 branches are too thin.*at least 4"):
        po.MomentMatching(market=MARKET, branching=[5, 3])
    riskless = po.Market(assets=["a", "b"], mean=[0.01, 0.02], volatility=[0, 0], correlation=np.eye(2))
    with pytest.raises(po.InputError, match="two riskless"):
        po.MomentMatching(market=riskless, branching=[4]).generate()


def history(rows=40, row_years=1.0, seed=0, **more):
    random = np.random.default_rng(seed)
    series = {"bonds": random.normal(0.02, 0.05, rows), "stocks": random.normal(0.06, 0.15, rows), **more}
    return History(tuple(map(str, range(rows))), series, row_years)


def test_the_bootstrap_draws_whole_rows_and_no_row_twice_among_siblings():
    past = history()
    tree = po.Bootstrap(history=past, branching=[40, 3]).generate()
    drawn = gross_returns(tree, ["bonds", "stocks"])[tree.at(1)] - 1
    assert np.array(sorted(map(tuple, drawn))) == pytest.approx(
        np.array(sorted(zip(*past.series.values(), strict=True)))
    )


def test_the_bootstrap_compounds_months_into_years_and_moves_the_yield_by_its_changes():
    past = History(tuple(map(str, range(36))), {"stocks": np.full(36, 0.01), "yield": 0.001 * np.arange(36)}, 1 / 12)
    tree = po.Bootstrap(history=past, branching=[2, 2]).generate()
    assert gross_returns(tree, ["stocks"])[1:, 0] == pytest.approx(1.01**12)
    assert tree.series["yield"] == pytest.approx(0.035 + 0.012 * tree.stage)


def test_the_bootstrap_can_avoid_arbitrage():
    plain, careful = (
        po.Bootstrap(history=history(), branching=[3, 3, 3], avoid_arbitrage=a).generate() for a in (False, True)
    )
    assert find_arbitrage(plain, ["bonds", "stocks"]) is not None
    assert find_arbitrage(careful, ["bonds", "stocks"]) is None


def test_the_var_recovers_a_known_process_and_starts_from_its_last_row():
    matrix, intercept, random = np.array([[0.1, 0.8], [0.0, 0.7]]), np.array([0.01, 0.009]), np.random.default_rng(1)
    states = [np.array([0.05, 0.03])]
    for shock in random.normal(0, [0.02, 0.005], (50_000, 2)):
        states.append(intercept + matrix @ states[-1] + shock)
    logs = np.array(states)
    past = History(tuple(map(str, range(len(logs)))), {"stocks": np.expm1(logs[:, 0]), "yield": logs[:, 1]})
    tree = po.VAR(history=past, branching=[6, 6]).generate()
    values = np.column_stack([tree.series["stocks"], tree.series["yield"]])
    values[0] = logs[-1]
    for parent, children in enumerate(families(tree, values)):
        assert children.mean(axis=0) == pytest.approx(intercept + matrix @ values[parent], abs=1.5e-3)
        assert children.std(axis=0) == pytest.approx([0.02, 0.005], rel=0.02)


def test_a_short_history_is_refused():
    with pytest.raises(po.InputError, match="5 rows are too few"):
        po.VAR(history=history(5), branching=[4])
    with pytest.raises(po.InputError, match="not a whole number of the rows"):
        po.Bootstrap(history=history(), branching=[4], period_years=1.5)


def test_the_vars_shocks_have_the_variance_of_a_regression_with_its_degrees_of_freedom():
    logs = np.random.default_rng(5).normal(0.05, 0.15, 9)
    fit = stats.linregress(logs[:-1], logs[1:])
    variance = fit.stderr**2 * len(logs[:-1]) * logs[:-1].var()  # SciPy's own, from the slope's standard error
    tree = po.VAR(history=History(tuple("abcdefghi"), {"stocks": np.expm1(logs)}), branching=[5]).generate()
    assert tree.series["stocks"][1:].var() == pytest.approx(variance)


@pytest.mark.parametrize("correlation", [0, 0.25, 1])
def test_a_seed_gives_one_tree_however_a_machine_rounds_a_repeated_eigenvalue(correlation):
    covariance = np.full((5, 5), correlation) + (1 - correlation) * np.eye(5)
    rounding = 1e-15 * np.random.default_rng(0).normal(size=(5, 5))
    loadings = independent_loadings(covariance)
    assert independent_loadings(covariance + rounding + rounding.T) == pytest.approx(loadings, abs=1e-9)
    assert loadings @ loadings.T == pytest.approx(covariance, abs=1e-12)


@pytest.mark.parametrize(("gigabytes", "limit"), [(1, "1,500,000"), (16, "6,400,000")])
def test_the_limit_on_nodes_follows_the_memory(monkeypatch, gigabytes, limit):
    monkeypatch.setattr("pensionopt.scenarios.generator.memory", lambda: gigabytes * 1e9)
    with pytest.raises(po.InputError, match=f"the limit is {limit}"):
        po.Lognormal(market=MARKET, branching=[10] * 7)


def test_a_crash_at_the_first_node_of_a_large_tree_is_not_taken_for_its_usual_return():
    tree = po.Lognormal(market=MARKET, branching=[4] * 8).generate()
    crashed = with_series(tree, {"stocks": np.where(np.arange(len(tree)) == 1, -0.9, tree.series["stocks"])})
    assert select_assets(crashed, None) == (ASSETS, [])
