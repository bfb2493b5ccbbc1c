"""Other people's files, which are not part of the project, against the values published with them."""

import numpy as np
import pytest

import pensionopt as po


def test_damodaran(real_data):
    clean = po.read_history(real_data / "returns" / "damodaran_1928_2023_decimal.csv")
    assert (clean.dates[0], clean.series["S&P 500"][0]) == ("1928", pytest.approx(0.43811, abs=5e-6))
    messy = po.read_history(
        real_data / "returns" / "damodaran_two_headers_footer.csv", columns={"stocks": "S&P 500 (includes dividends)"}
    )
    assert (len(messy.dates), messy.dates[-1]) == (97, "2024")
    assert messy.series["stocks"].mean() == pytest.approx(0.1179, abs=5e-5)


def test_fama_french(real_data):
    path = real_data / "returns" / "F-F_Research_Data_Factors.CSV"
    with pytest.raises(po.InputError, match="percent = true"):
        po.read_history(path)
    history = po.read_history(path, percent=True)
    assert (history.dates[0], history.series["Mkt-RF"][0], history.row_years) == (
        "1926-07",
        pytest.approx(0.0296),
        1 / 12,
    )
    assert po.Bootstrap(history=history, branching=[8, 8]).generate().scenarios == 64


def test_life_tables(real_data):
    table = po.read_life_table(real_data / "life" / "PerLifeTables_M_Hist_TR2020.csv", year=2017)
    assert table.q[65] == pytest.approx(0.016013, abs=1e-12)
    assert table.annuity_due(65, 0.023) == pytest.approx(14.6344, abs=1e-4)
    xtbml = po.read_life_table(real_data / "life" / "t2023.xml")
    assert (xtbml.first_age, len(xtbml.q), xtbml.q[0]) == (0, 110, 0.00695)


def test_the_dutch_scenario_set(real_data):
    fan = po.read_tree({"equity": real_data / "regulator" / "dnb_2024q4_equity_100_scenarios.xlsx"}, sheet=1)
    assert (fan.scenarios, fan.stages) == (100, 100)
    # The workbook's own figure for the first year is the mean of log(1 + return).
    assert np.log1p(fan.series["equity"][fan.at(1)]).mean() == pytest.approx(0.06781, abs=5e-6)


@pytest.mark.parametrize(
    ("core", "time", "stoch", "nodes", "optimum"),
    [
        ("wati-10.cor", "wati-10.tim", "wati-10-16.sto", 111, -2158.75193),
        ("sgpf3y-3.cor", "sgpf3y-3.tim", "sgpf3y-3.sto", 31, -2967.91086),
        ("sgpf3y-5.cor", "sgpf3y-5.tim", "sgpf3y-5.sto", 781, -5172.06970),
        ("assets.cor", "assets.tim", "assets-small.sto", 101, -723.838613),
        ("fxm.cor", "fxm-2.tim", "fxm-2-6.sto", 7, 18417.0656),
    ],
)
@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_smps_instances(real_data, core, time, stoch, nodes, optimum, solver):
    problem = po.SMPS(core=real_data / "smps" / core, time=real_data / "smps" / time, stoch=real_data / "smps" / stoch)
    assert len(problem.to_tree()) == nodes
    assert problem.solve(solver=solver).objective == pytest.approx(optimum, rel=1e-6)


def test_the_economy_starts_from_eiopas_euro_curve(real_data):
    curve = po.read_curve(real_data / "curves" / "EIOPA_RFR_20251231_Term_Structures.xlsx", column="Euro")
    assert curve.at([1, 10, 20]) == pytest.approx([0.02076, 0.02863, 0.03209])
    liabilities = {"benefits": [1] * 70, "indexation": 0}
    tree = po.HullWhite(curve=curve, paths=5, periods=30, liabilities=liabilities).generate()
    assert [tree.series[f"yield_{years}"][0] for years in (1, 10, 20)] == pytest.approx([0.02076, 0.02863, 0.03209])
    # The tree's curve stays within a quarter of a basis point of the file's.
    low, high = (((1 + curve.rates + move) ** -curve.maturities)[:70].sum() for move in (2.5e-5, -2.5e-5))
    assert low < tree.series["liability"][0] < high


def test_a_fund_is_projected_and_optimised_over_thirty_years_of_the_academys_scenarios(real_data):
    files = {name: real_data / "scenarios" / f"aaa_2013_{name}.csv" for name in ("US", "LTCORP", "MONEY")}
    liabilities = {"benefits": [4] * 60, "accrual": [0.12] * 60, "indexation": 0, "valuation_rate": 0.035}
    tree = po.read_tree(files, returns="index", combine=12, by_stage={"wage": 20}, liabilities=liabilities)
    assert (tree.stages, 1 + tree.series["US"][tree.at(1)].mean()) == (30, pytest.approx(1.074436, abs=1e-6))
    fund = po.ALM(initial_cash=110, contribution_rate=0.2, policy="given", portfolio={"US": 0.4, "LTCORP": 0.6})
    levels = np.array([np.loadtxt(files[name], delimiter=",")[:, ::12] for name in ("US", "LTCORP")])
    assets = np.full(200, 110.0)
    for year, growth in enumerate(np.tensordot([0.4, 0.6], levels[..., 1:] / levels[..., :-1], 1).T, 1):
        assets = (assets + 4) * np.where(assets + 4 > 0, growth, 1) - 4 - 0.12 * year
    assert fund.solve(tree).metrics["expected_final_assets"] == pytest.approx(assets.mean())
    best = fund.replace(policy="fixed_mix", objective="mean_cvar").solve(tree)
    assert best.metrics["gain_over_portfolio"] > 0 and best.metrics["out_of_sample_paths"] == 60


def test_shillers_prices(real_data):
    history = po.read_history(
        real_data / "returns" / "shiller.xls", sheet="Data", columns=["P"], returns="index", end=1871
    )
    assert history.dates[8] == "1871-10" and history.series["P"][[0, 8]] == pytest.approx(
        [4.5 / 4.44 - 1, 4.59 / 4.84 - 1]
    )


def test_life_tables_of_statistics_offices_and_a_select_table(real_data):
    spaced = po.read_life_table(real_data / "life" / "hmd_mltper_1x1.txt", year=1921)
    assert (spaced.q[0], len(spaced.q)) == (0.12604, 111)
    for sex, rate in (("Males", 0.012025), ("Females", 0.007988)):
        table = po.read_life_table(
            real_data / "life" / "ons_national_life_tables_uk.xlsx", sheet="2017-2019", column=sex
        )
        assert table.q[65] == pytest.approx(rate)
    select = po.read_life_table(real_data / "life" / "t3265.xml")
    assert select.q[65 - select.first_age] == 0.00688
