"""The Hull-White economy against its closed forms, and the arbitrage that no generator may lose a run to."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pensionopt as po
from pensionopt.scenarios.families import arbitrage_sizes, sound_children
from pensionopt.scenarios.generator import Draw
from pensionopt.trees.arbitrage import find_arbitrage

CURVE = {1: 0.015, 5: 0.022, 12: 0.029, 30: 0.033}
MARKET = po.Market(assets=["stocks", "property"], volatility=[0.17, 0.1], correlation=[[1, 0.4], [0.4, 1]])
PREMIUMS = {"stocks": 0.04, "property": 0.02}
BONDS = {"cash": 0.25, "short": 3, "ten": 10, "long": 25}


def economy(bonds=BONDS, **keys):
    liabilities = {"benefits": [0] * 44 + [1], "indexation": 0, "bonds": bonds}
    return po.HullWhite(**{"curve": CURVE, "market": MARKET, "premiums": PREMIUMS, "liabilities": liabilities} | keys)


def by_stage(fan, name):
    return fan.series[name][1:].reshape(fan.stages, -1)


def near(samples, right):
    return abs(samples.mean() - right) <= 3.5 * samples.std() / np.sqrt(len(samples)) + 1e-12


@pytest.mark.parametrize("periods", [[1] * 30, [0.5, 0.5, 4, 10, 15]])
def test_without_premia_discounted_prices_are_martingales_and_todays_curve_comes_back(periods):
    neutral = {"premiums": dict.fromkeys(PREMIUMS, 0), "term_premium": 0, "correlations": {"stocks": {"level": 0.5}}}
    fan = economy(**neutral, paths=20_000, periods=len(periods), period_years=periods).generate()
    discount = np.exp(-by_stage(fan, "cash").cumsum(axis=0))

    def today(years):
        return (1 + np.interp(years, list(CURVE), list(CURVE.values()))) ** -years

    for stage in (0, 2, len(periods) // 2, len(periods) - 1):
        year = fan.years[stage + 1]
        assert near(discount[stage], today(year))
        assert near(discount[stage] * (1 + by_stage(fan, "yield_20")[stage]) ** -20, today(year + 20))
        for asset in ("stocks", "property", "short", "ten", "long"):
            assert near(discount[stage] * np.exp(by_stage(fan, asset)[: stage + 1].sum(axis=0)), 1), (asset, stage)


@pytest.fixture(scope="module")
def fan():
    correlations = {"stocks": {"level": 0.3, "inflation": -0.2, "wage": 0.4}}
    keys = {"correlations": correlations, "opening": {"wage": 20, "inflation": 0.06}, "term_premium": 0.01}
    return economy(**keys, paths=20_000, periods=20, seed=1).generate()


def test_assets_and_the_ten_year_bond_earn_their_premia_over_cash(fan):
    for asset, premium in (PREMIUMS | {"ten": 0.01}).items():
        assert near(np.exp(by_stage(fan, asset) - by_stage(fan, "cash")).ravel(), 1 + premium)


def test_rates_revert_with_the_two_factor_models_variance(fan):
    speeds, covariance = np.array([0.06, 0.4]), np.outer([0.007, 0.009], [0.007, 0.009]) * [[1, -0.3], [-0.3, 1]]
    both = speeds[:, None] + speeds
    for maturity, year in ((1, 1), (1, 20), (30, 20)):
        loading = (1 - np.exp(-speeds * maturity)) / (speeds * maturity)
        spread = np.sqrt(loading @ (covariance * (1 - np.exp(-both * year)) / both) @ loading)
        assert np.log1p(by_stage(fan, f"yield_{maturity}")[year - 1]).std() == pytest.approx(spread, rel=0.02)
    assert np.corrcoef(by_stage(fan, "yield_1")[0], by_stage(fan, "yield_30")[0])[0, 1] < 0.8


def test_inflation_reverts_and_wages_follow_it(fan):
    logs, mean, gap = np.log1p(by_stage(fan, "inflation")), np.log(1.02), np.log(1.06 / 1.02)
    assert near(logs[0], mean + gap * (1 - np.exp(-0.3)) / 0.3) and near(logs[-1], mean + gap * np.exp(-0.3 * 19.5))
    variance = (0.01 / 0.3) ** 2 * (20 - 2 * (1 - np.exp(-6)) / 0.3 + (1 - np.exp(-12)) / 0.6)
    assert logs.sum(axis=0).var() == pytest.approx(variance, rel=0.04)
    real = by_stage(fan, "wage") / 20 / np.exp(logs.cumsum(axis=0))
    assert near(real[-1], 1.005**20)
    others = [by_stage(fan, "property")[0], np.log(real[0]), logs[0]]
    assert np.corrcoef(by_stage(fan, "stocks")[0], others)[0, 1:] == pytest.approx([0.4, 0.4, -0.2 * 0.87], abs=0.025)


@settings(max_examples=12)
@given(st.integers(0, 99), st.sets(st.sampled_from([0.5, 1, 2, 3, 5, 7.5, 12, 13, 20, 30, 40]), max_size=9))
def test_a_tree_has_no_arbitrage_with_any_number_of_bond_funds(seed, durations):
    bonds = {"cash": 0} | {f"bond {years}": years for years in durations}
    tree = economy(bonds, branching=[9, 6, 6], period_years=[1, 4, 15], seed=seed).generate()
    assert find_arbitrage(tree, [*PREMIUMS, *bonds]) is None
    over_cash = np.exp(tree.series["stocks"] - tree.series["cash"])[tree.at(2)].reshape(9, 6)
    assert over_cash.mean(axis=1) == pytest.approx(1.04**4)


def test_on_thin_branches_the_assets_correlations_are_still_exact():
    tree = economy(branching=[5]).generate()
    assert np.corrcoef(tree.series["stocks"][1:], tree.series["property"][1:])[0, 1] == pytest.approx(0.4)
    assert "too thin" in tree.origin.warnings[0]


def test_taking_the_arbitrage_out_leaves_each_bond_its_premium():
    tree = economy(branching=[9, 9, 9], term_premium=0.01).generate()
    over_cash = np.exp(tree.series["ten"] - tree.series["cash"])[1:].reshape(-1, 9)
    assert over_cash.mean(axis=1) == pytest.approx(1.01, abs=1e-3)


def test_continued_from_a_node_it_opens_with_that_nodes_values_and_has_its_future():
    terms = {"benefits": [5] * 20, "accrual": [0.3] * 25, "bonds": {"long": 12}, "expected_inflation": 0.02}
    keys = {"liabilities": terms, "opening": {"wage": 20}, "shift": {"yields": 0.01}, "period_years": [1, 3, 2]}
    generator = economy(**keys, paths=4, periods=3)
    fan = generator.generate()
    node = fan.at(2).start + 1
    ahead = generator.continued(fan, node, 1).generate()
    names = [name for name in fan.series if name.startswith(("yield", "wage", "liability", "benefit"))]
    assert [ahead.series[name][0] for name in names] == pytest.approx([fan.series[name][node] for name in names])
    calm = generator.replace(
        **{f"{risk}_volatility": 0 for risk in ("level", "slope", "inflation", "wage")}, term_premium=0
    )
    fan = calm.replace(opening={"wage": 20, "inflation": 0.07}).generate()
    ahead = fan.origin.generator.continued(fan, node, 1).generate()
    names += ["inflation", "long"]
    assert [ahead.series[name][1] for name in names] == pytest.approx([fan.series[name][node + 4] for name in names])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"premiums": {"stocks": 0.04}}, "premiums: give the yearly return over cash of property"),
        ({"curve": {1: 2.5}}, 'curve: 2.5 would be .* "2.5%"'),
        ({"curve": {"long": 0.02}}, "curve: give a file, one rate"),
        ({"term_premium": 0.5}, 'term_premium: .* "0.5%"'),
        ({"level_volatility": 0.7}, 'level_volatility: .* "0.7%"'),
        ({"level_volatility": 0}, "term_premium: .* Make it 0"),
        ({"correlations": {"stocks": {"property": 0.1}}}, "The market has the rest"),
        ({"correlations": {"stocks": {"levle": 0.1}}}, 'Did you mean "level"'),
        ({"correlations": {"level": {"stocks": 0.9, "property": -0.9}}}, "correlations: .* repair_correlation"),
        ({"market": {"assets": ["stocks"], "volatility": [0]}, "premiums": {"stocks": 0.01}}, "arbitrage"),
        ({"branching": [9, 3]}, "3 branches at stage 2 .* at least 4"),
    ],
)
def test_an_economy_that_will_not_do(keys, words):
    with pytest.raises(po.InputError, match=words):
        economy(**{"branching": [9]} | keys)


def random_walk(volatility, bonds, **keys):
    names = ["mortgages", "stocks", "yield"]
    market = po.Market(assets=names, mean=[0.025, 0.06, 0], volatility=[volatility, 0.17, 0.012], correlation=np.eye(3))
    terms = {"benefits": [10] * 40, "indexation": 0, "bonds": bonds}
    return po.MomentMatching(market=market, opening={"yield": 0.02}, liabilities=terms, **keys)


def test_a_remote_family_with_an_arbitrage_is_kept_with_a_warning_and_can_be_continued_from():
    generator = random_walk(0.008, {"cash": 1}, branching=[6, 6], period_years=[4, 4])
    tree = generator.generate()
    remote = find_arbitrage(tree, ["mortgages", "stocks", "cash"]).nodes
    assert 0 not in remote and f"{len(remote)} of 6 families" in tree.origin.warnings[0]
    assert np.exp(tree.series["mortgages"][tree.at(2)]).reshape(6, 6).mean(axis=1) == pytest.approx(1.025**4)
    farthest = 1 + int(np.abs(tree.series["yield"][tree.at(1)] - 0.025).argmax())
    assert "1 of 1 families" in generator.continued(tree, farthest, 1).generate().origin.warnings[0]


def test_the_draw_that_is_kept_has_the_smallest_arbitrage():
    sizes = []

    def attempt(draw, states):
        excess = 1 + draw.random.random((*states.shape[:2], 1))
        sizes.append(arbitrage_sizes(excess)[0])
        return excess, arbitrage_sizes(excess)

    draw = Draw(None, np.random.default_rng(0))
    assert sound_children(draw, 1, np.zeros((1, 3, 1)), attempt, None).mean() / 2 == pytest.approx(min(sizes))


def test_a_market_that_itself_allows_an_arbitrage_is_refused():
    with pytest.raises(po.InputError, match="market itself allows an arbitrage"):
        random_walk(0.05, {"cash": 1, "middle": 8, "long": 20}, branching=[8]).generate()
