"""Every bundled example runs from a copy, as `pensionopt new` makes it, and writes its report."""

import runpy
import tomllib
from pathlib import Path

import pytest

import pensionopt as po
from pensionopt.studies.examples import examples
from tests.reports.trustee import check_as_a_trustee_would

PUBLISHED = {
    "alm_birge_louveaux": (-1.514, 5e-4),
    "guarantee": (1.485, 0.005),
    "guarantee_full_size": (1.485, 0.005),
    "regime": (3.2763, 5e-4),
}
# No figure of these is checked here, and the models' own tests have the full samples.
SMALLER = {
    "alm_open_fund": ["tree.paths=1600", "tree.periods=10", "analysis.out_of_sample=500"],
    "alm_fund": ["tree.branching=[20,11,11]", "analysis.redraws=1", "analysis.out_of_sample=20"],
    "alm_history": ["analysis.redraws=1", "analysis.out_of_sample=20"],
    "alm_policies": ["tree.branching=[16,10,10]", "analysis.redraws=1", "analysis.out_of_sample=4"],
    "stress_test_years_ahead": ["tree.paths=50", "tree.periods=2"],
    "guarantee_ladder": ["tree.paths=100", "starts=1"],
    "loss_aversion_smooth": ["tree.paths=1000", "analysis.fresh_paths=1000", "starts=1"],
    "funding_limits": ["paths=500"],
    "loss_aversion_tree": ["tree.branching=[10,4,4]"],
    "regime_feedback": ["method=grid", "paths=1000"],
    "regime_career": ["paths=1000"],
    "whatif_shocks": ["tree.branching=[12,10]", "tree.period_years=[1,2]", "tree.by_stage.contribution=[0,30,60]"],
    "alm_trade_off": ["tree.paths=60", "tree.periods=3", "analysis.out_of_sample=200", "starts=1"],
}
SMALLER |= dict.fromkeys(
    (f"guarantee_{name}" for name in ("moral_hazard", "participation", "rate_and_equity", "sharing")),
    ("tree.paths=200", "tree.periods=8", "starts=1"),
)
SMALLER |= dict.fromkeys(
    (f"loss_aversion{name}" for name in ("", "_funding_ratio", "_objectives", "_sensitivity")),
    ("tree.paths=1000", "tree.periods=20", "analysis.fresh_paths=1000", "starts=1"),
)
SMALLER["whatif_funds"] = ["tree.paths=100", "tree.periods=5", "starts=1"]
# The first table keeps more funds than a chart has bars for. The example `stress_test` has the whole of the second.
FEWER_FUNDS = {"whatif_funds": ("made_up_funds.csv", 32), "stress_test_years_ahead": ("made_up_sector.csv", 10)}


@pytest.mark.parametrize("name", [name for name, one in examples().items() if one.command != "notebook"])
def test_example(name, cli, no_workers):
    example = examples()[name]
    assert cli("new", "copy", "--from", name).exit_code == 0
    if name in FEWER_FUNDS:
        table, funds = Path("copy", FEWER_FUNDS[name][0]), FEWER_FUNDS[name][1]
        table.write_bytes(b"".join(table.read_bytes().splitlines(keepends=True)[: 1 + funds]))
    if example.command == "script":
        assert runpy.run_path(f"copy/{name}.py")["result"].status == "optimal"
        return
    run = cli(example.command, "copy/study.toml", "--out", "out", *(f"--set={key}" for key in SMALLER.get(name, ())))
    assert run.exit_code == 0, run.stderr
    result = po.load_result("out")
    assert result.presentation.charts
    check_as_a_trustee_would(Path("out", "report.html").read_text(encoding="utf-8"), result)
    if example.command == "whatif":
        assert result.tables["whatif"]["objective"].notna().all()
        assert set(tomllib.loads(example.path.read_text())["whatif"].get("show", ())) <= set(result.tables["whatif"])
    if name in PUBLISHED:
        assert result.objective == pytest.approx(PUBLISHED[name][0], abs=PUBLISHED[name][1])
    if name.startswith("guarantee") and name in PUBLISHED:
        assert "because 3% a year is promised for 30 years where the risk-free rate is 0%" in result.message
        assert (result.solver.name, result.decision["BONDS-1-3"]) == ("ipopt", pytest.approx(0.9, abs=0.02))
