"""The career economy against its formulas, and the published figures that it leads to."""

import numpy as np
import pytest

import pensionopt as po

CALM = dict.fromkeys(("wage_volatility", "wage_equity_volatility", "rate_volatility"), 0)


def annuity(**settings):
    """The price of a pension of 1 at retirement, read back from a career of one year."""
    tree = po.CareerEconomy(paths=1, age=64, accrual_rate=1, rate_volatility=0, **settings).generate()
    return tree.series["liability"][1]


def test_the_annuity_is_the_gompertz_one():
    assert annuity() == pytest.approx(13.126, abs=5e-4)
    assert annuity(mortality_factor=np.exp(-0.2)) == pytest.approx(annuity(gompertz_mode=88))


def test_a_life_table_gives_the_annuity(write):
    table = po.read_life_table(write("life.csv", "age,q\n65,0.5\n66,0.5\n67,1\n"))
    assert annuity(life_table=table) == pytest.approx(1 + 0.5 / 1.0383 + 0.25 / 1.0383**2)
    assert annuity(life_table=table, mortality_factor=0.5) == pytest.approx(1 + 0.75 / 1.0383 + 0.75**2 / 1.0383**2)


def test_real_life_tables(real_data):
    table = po.read_life_table(real_data / "life/PerLifeTables_M_Hist_TR2020.csv", year=2017)
    assert annuity(life_table=table, initial_rate=0.023, mean_rate=0.023) == pytest.approx(14.6344, abs=1e-3)
    table = po.read_life_table(real_data / "life/t2023.xml")
    assert annuity(life_table=table) == pytest.approx(table.annuity_due(65, 0.0383))


def test_without_shocks_the_series_follow_the_formulas():
    series, t = po.CareerEconomy(paths=1, **CALM).generate().series, np.arange(46)
    scale = 1 - 0.1865 * (t / 45 - 1) + 0.7537 * (4 * t / 45 - 3 * (t / 45) ** 2 - 1)
    wage = np.cumprod([1, *(0.02 + scale[1:] / scale[:-1])])
    assert series["contribution"] == pytest.approx(0.0833 * wage * (t < 45))
    assert series["liability"] == pytest.approx(0.0167 * t * wage[44] * annuity() / 1.0383 ** (45 - t))


def test_a_salary_scale_may_end_the_year_before_retirement(write):
    scale = po.read_salary_scale(write("pay.csv", "age,salary\n60,100\n64,146.41\n"))
    tree = po.CareerEconomy(paths=1, age=60, salary_scale=scale, wage_growth=0, **CALM).generate()
    assert tree.series["wage"][:5] == pytest.approx(1.1 ** np.arange(5))


def test_the_shocks_have_their_moments():
    series = {name: values[1:] for name, values in po.CareerEconomy(paths=200_000, periods=1).generate().series.items()}
    equity, bond, wage, rate = (series[name] for name in ("equity", "bond", "wage", "yield"))
    assert np.log([np.exp(equity).mean(), np.exp(bond).mean()]) == pytest.approx([0.0796, 0.0615], abs=1.2e-3)
    spreads = [0.162, 0.0565, np.hypot(0.05, 0.02), 0.0113]
    assert np.std([equity, bond, wage, rate], axis=1) == pytest.approx(spreads, rel=0.006)
    assert np.corrcoef([equity, bond, wage, rate])[0, 1:] == pytest.approx([-0.2434, 0.05 / spreads[2], 0], abs=0.008)


def test_a_tree_branches_only_in_some_years():
    assert len(po.CareerEconomy(branching=[10, 10, 10]).generate()) == 16_651
    tree = po.CareerEconomy(branching=[2, 3], branch_years=[0, 40]).generate()
    assert np.bincount(tree.stage).tolist() == [1, *[2] * 40, *[6] * 5]
    assert len(np.unique(tree.series["equity"][1:])) == len(tree) - 1


def test_other_parameters_keep_the_random_numbers():
    base = po.CareerEconomy(paths=5, seed=3)
    usual, longer = base.generate().series, base.replace(mortality_factor=0.8, equity_volatility=0).generate().series
    assert np.array_equal(usual["bond"][1:], longer["bond"][1:]) and np.array_equal(usual["wage"], longer["wage"])
    assert (longer["liability"][1:] > usual["liability"][1:]).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"paths": 5, "age": 65}, "retirement_age"),
        ({"paths": 5, "periods": 50}, "retires after 45"),
        ({"paths": 5, "period_years": 5}, "a year at a time"),
        ({"paths": 5, "branch_years": [0]}, "one year for each"),
        ({"branching": [2, 2], "branch_years": [10, 5]}, "rising years"),
        ({"branching": [2, 2], "branch_years": [0, 45]}, "rising years"),
        ({"branching": [2, 2], "age": 64}, "Give fewer"),
        ({"branching": [100, 100, 100]}, "15,151,501 nodes"),
        ({"paths": 5, "equity_volatility": 16.2}, "per cent"),
        ({"paths": 5, "scale_hump": 2}, "salary scale"),
        ({"paths": 50, "wage_volatility": 0.9}, "wage falls"),
        ({"paths": 50, "rate_volatility": 0.5}, "valuation rate"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(po.InputError, match=message):
        po.CareerEconomy(**settings).generate()


def test_a_table_and_its_law_exclude_each_other(write):
    table = po.read_life_table(write("life.csv", "age,q\n65,1\n"))
    with pytest.raises(po.InputError, match="gompertz_mode: it has no effect"):
        po.CareerEconomy(paths=1, life_table=table, gompertz_mode=90)
