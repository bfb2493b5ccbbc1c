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
