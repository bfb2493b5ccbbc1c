"""The bundled examples against the figures that Josa-Fombellida and Navas print."""

import itertools
import tomllib

import pytest

import pensionopt as po
from tests.models.funding.plans import plan
from tests.paths import ROOT

ALPHA_FF = [0.437504, 0.432491, 0.412003, 0.390661, 0.385161]
ALPHA_FAL = [-0.875009, -0.864982, -0.824007, -0.781322, -0.770322]
ALPHA_FAL_AT_6 = [-0.890225, -0.879883, -0.837603, -0.793514, -0.782141]
# For contribution weights of 0.25, 0.5 and 0.75, a row each.
TOTAL = """11.1338 11.1231 11.0783 11.0298 11.0171
           9.99483 9.96881 9.85742 9.73202 9.69801
           8.29902 8.2449 8.00847 7.73053 7.65243"""
SAMPLED = {
    "Expected fund": """109.41 109.474 109.331 109.25 109.226
                        109.26 109.286 109.276 109.269 109.257
                        108.99 109.229 109.162 109.078 108.964""",
    "Contribution risk": """17.7377 17.5603 17.0043 16.4042 16.252
                            8.88787 8.70457 8.28373 7.785 7.65756
                            4.18845 3.99624 3.73199 3.35334 3.25566""",
    "Solvency risk": """6.90026 6.92764 7.10831 7.29071 7.33885
                        11.6084 11.6341 12.2001 12.7526 12.9046
                        19.6934 19.9014 21.5235 23.181 23.6669""",
}


def whatif(example):
    return tomllib.loads((ROOT / "models" / f"{example}.toml").read_text())["whatif"]


def grid_runs(example, **settings):
    grid = whatif(example)["grid"]
    return [
        po.run_study(example, dict(zip(grid, values, strict=True)) | settings)
        for values in itertools.product(*grid.values())
    ]


def test_table_1_to_every_printed_digit():
    runs = grid_runs("funding_table_1")
    assert [round(run.metrics["alpha_ff"], 6) for run in runs] == ALPHA_FF * 2
    assert [round(run.metrics["alpha_fal"], 6) for run in runs] == ALPHA_FAL + ALPHA_FAL_AT_6


def test_total_supplementary_cost_to_every_printed_digit():
    totals = [f"{run.metrics['total_supplementary_cost']:.6g}" for run in grid_runs("funding_tables_2_3")]
    assert totals == TOTAL.split()


def test_the_sampled_entries_of_tables_2_and_3_are_about_a_standard_error_from_the_exact_values():
    for number, run in enumerate(grid_runs("funding_tables_2_3", paths=1000)):
        check = run.tables["simulation_check"].set_index("figure")
        for figure, printed in SAMPLED.items():
            miss = float(printed.split()[number]) - check.loc[figure, "exact"]
            assert abs(miss) < 1.5 * check.loc[figure, "standard_error"], (number, figure)


def test_bull_and_bear():
    cases = whatif("funding_bull_bear")["cases"]
    bull, bear = (po.run_study("funding_bull_bear", cases[name] | {"paths": 0}).metrics for name in ("bull", "bear"))
    assert (round(bull["total_supplementary_cost"], 4), round(bear["total_supplementary_cost"], 4)) == (9.8574, 12.9)
    assert (round(bull["solvency_risk"], 3), round(bear["solvency_risk"], 3)) == (11.887, 12.089)
    assert bear["contribution_risk"] > bull["contribution_risk"]


def test_thresholds_and_the_chance_of_a_short_sale():
    metrics = po.run_study("funding").metrics
    assert (round(metrics["borrows_below"], 6), round(metrics["sells_short_above"], 6)) == (0.796252, 1.047175)
    assert metrics["short_sale_probability"] == pytest.approx(0.41, abs=0.015)
    assert round(metrics["valuation_rate"], 7) == 0.0397485


def test_the_sign_of_the_correlation_leaves_the_risks_alone():
    plus, minus = (plan(benefit_loadings=[q]).solve().metrics for q in (0.5, -0.5))
    for risk in ("solvency_risk", "contribution_risk"):
        assert plus[risk] == pytest.approx(minus[risk], rel=1e-12)


def test_patience_raises_the_fund_and_lowers_solvency_risk():
    impatient, patient = (plan(discount=rate).solve().metrics for rate in (0.3, 0.04))
    assert patient["expected_fund"] > impatient["expected_fund"]
    assert patient["solvency_risk"] < impatient["solvency_risk"]
