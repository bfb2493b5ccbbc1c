import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import networkx as nx
import pytest

import pensionopt as po
from pensionopt.studies.examples import examples
from tests import forks
from tests.paths import CASES

STUDY = CASES / "alm_weights.toml"


def process(*arguments, **options):
    return subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )


def test_a_run_leaves_out_the_libraries_that_only_pyomo_would_load(tmp_path):
    run = process("-X", "importtime", "-m", "pensionopt", "run", "smps", "--json", "--out", "out", cwd=tmp_path)
    assert json.loads(run.stdout)["status"] == "optimal"  # no import prints anything
    imported = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert run.returncode == 0 and {"scipy.version", "matplotlib.figure", "pyomo.core"} <= imported
    assert not imported & {"scipy.stats.distributions", "matplotlib.pyplot"}


def test_help_imports_nothing_heavy():
    run = process("-X", "importtime", "-m", "pensionopt", "--help")
    imported = {line.split("|")[-1].strip().split(".")[0] for line in run.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"pyomo", "pandas", "matplotlib", "numpy", "pydantic"}
    assert all(
        command in run.stdout for command in ("run", "new", "examples", "check", "whatif", "bench", "solvers", "export")
    )


@pytest.mark.parametrize("solver", ["highs", "piqp", "ipopt"])
def test_json_is_alone_on_standard_output_even_when_the_solver_talks(tmp_path, solver):
    command = [sys.executable, "-m", "pensionopt", "run", STUDY, "--json", "--solver", solver]
    with tempfile.TemporaryFile("w+") as log:
        options = {"cwd": tmp_path, "stdout": subprocess.PIPE, "stderr": log, "text": True}
        with forks.python([*command, "--set", "solver.profile=verbose"], **options) as running:
            result = json.load(running.stdout)
        log.seek(0)
        assert len(log.readlines()) > 10
    assert set(result) >= {
        "status",
        "objective",
        "decision",
        "metrics",
        "conflict",
        "warnings",
        "solver",
        "timing",
        "format",
        "provenance",
    }
    assert (set(result["timing"]), result["assets"]) == (
        {"build", "handoff", "solve", "total"},
        ["cash", "bonds", "property", "stocks"],
    )
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(os.name != "posix", reason="closes a pipe")
@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_reader_that_leaves_early_does_not_cost_the_report(tmp_path, flags):
    command = [sys.executable, "-m", "pensionopt", "run", "smps", "--out", "out", *flags]
    with forks.python(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as running:
        running.stdout.close()
        running.stderr.close()
        assert running.wait() == 0
    assert po.load_result(tmp_path / "out").objective == pytest.approx(-32.5)


def test_a_run_prints_a_summary_and_writes_its_folder(cli):
    run = cli("run", STUDY, "--xlsx")
    assert run.stdout.splitlines()[1].startswith("Hold ")
    assert "chosen for a linear program" in " ".join(run.stdout.split())
    assert {path.name for path in Path("results/alm_weights").iterdir()} >= {
        "result.json",
        "report.html",
        "report.xlsx",
        "rules.csv",
    }


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["run", "nothing.toml"], 2, "no such file"),
        (["run", "alm_fnd"], 2, 'Did you mean "alm_fund"'),
        (["run", STUDY, "--set", "nonsense"], 2, "KEY=VALUE"),
        (["run", STUDY, "--set", "paramters.initial_cash=1"], 2, '"parameters"'),
        (["run", STUDY, "--solver", "higs"], 2, '"highs"'),
        (["run", CASES / "alm_chance.toml", "--solver", "piqp"], 2, "cannot take a mixed-integer"),
        (["run", STUDY, "--set", "solver.options.presolv=off"], 2, '"presolve"'),
        (["run", STUDY, "--set", "rules.floor=funding_ratio >= 150%"], 3, "The rule floor cannot hold"),
        (["run", STUDY, "--set", "solver.time_limit=1e-6"], 4, "stopped at a limit"),
        (["run", STUDY, "--out", CASES / "expected.json" / "out"], 2, "cannot be written"),
        (["check", STUDY, "--set", "solver.name=piqp", "--set", "solver.options.eps_ab=1"], 2, '"eps_abs"'),
        (["export", STUDY, "model.txt"], 2, ".graphml"),
        (["export", STUDY, CASES / "alm_tree.csv"], 2, "own inputs"),
        (["export", CASES / "guarantee_direct.toml", "model.mps"], 2, "Export it as .nl"),
        (["export", CASES / "funding_base.toml", "model.nl"], 2, "without a mathematical program"),
        (["new", "copy", "--from", "alm_fnd"], 2, '"alm_fund"'),
    ],
    ids=range(16),
)
def test_exit_codes_and_their_messages(cli, arguments, code, words):
    run = cli(*arguments)
    assert (run.exit_code, words in run.stderr) == (code, True), run.stderr


def test_check_describes_the_tree_and_reports_arbitrage(cli):
    run = cli("check", STUDY)
    assert "187 nodes, 3 stages" in run.stdout
    assert (run.exit_code, 'arbitrage in alm_tree.csv, row 2, node "root"' in run.stderr) == (0, True)
    clean = cli("check", "whatif_shocks").stdout
    assert "Arbitrage: none found" in clean
    assert [line.split()[1] for line in clean.splitlines() if line.startswith("  property")] == ["3.6%"]


def test_new_never_overwrites(cli):
    assert cli("new", "copy", "--from", "alm_fund").exit_code == 0
    Path("copy/study.toml").write_text("mine")
    assert cli("new", "copy", "--from", "guarantee").exit_code == 2
    assert Path("copy/study.toml").read_text() == "mine"


def test_the_lists(cli):
    assert all(name in cli("examples").stdout for name in examples())
    assert all(word in cli("solvers").stdout for word in ("highs", "ipopt", "piqp", "scipy", "casadi", "precise"))


@pytest.mark.parametrize("ending", ["csv", "graphml"])
def test_an_exported_tree_gives_the_same_answer(cli, ending):
    assert cli("export", "alm_history", f"tree.{ending}").exit_code == 0
    generated, from_file = (
        po.run_study("alm_history", {"analysis": {}} | tree)
        for tree in ({}, {"tree": {"file": str(Path(f"tree.{ending}").absolute())}})
    )
    assert from_file.objective == pytest.approx(generated.objective, rel=1e-8)
    assert ending == "csv" or nx.is_arborescence(nx.read_graphml("tree.graphml"))


def test_an_exported_nl_file_solves_elsewhere(cli):
    import casadi

    assert cli("export", CASES / "guarantee_direct_rule.toml", "model.nl").exit_code == 0
    nlp = casadi.NlpBuilder()
    nlp.import_nl("model.nl")
    problem = {"x": casadi.vertcat(*nlp.x), "f": nlp.f, "g": casadi.vertcat(*nlp.g)}
    solver = casadi.nlpsol("ipopt", "ipopt", problem, {"ipopt": {"print_level": 0, "tol": 1e-10}})
    found = solver(x0=nlp.x_init, lbx=nlp.x_lb, ubx=nlp.x_ub, lbg=nlp.g_lb, ubg=nlp.g_ub)
    assert float(found["f"]) == pytest.approx(0.02707334115, abs=5e-7)


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_long_work_shows_progress_and_ctrl_c_leaves_earlier_output_whole(cli, no_charts):
    cli("run", STUDY, "--out", "out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    impatient = "from pensionopt.cli import console, main; console._SECONDS_BETWEEN_LINES = 0.3; main()"
    command = [sys.executable, "-c", impatient, "run", "guarantee", "--set", "tree.paths=4000", "--out", "out"]
    with forks.python(command, cwd=Path.cwd(), stderr=subprocess.PIPE, text=True) as running:
        assert running.stderr.readline().endswith(" s)\n")
        time.sleep(0.2)
        running.send_signal(signal.SIGINT)
        assert running.stderr.read().endswith("Interrupted. Earlier output is as it was.\n")
    assert running.wait() == 130
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_ctrl_c_inside_generated_code_still_exits_with_130(write, tmp_path):
    write(
        "stop.py",
        "from pensionopt.cli import app, console\n@app.command()\ndef stop():\n"
        "    with console.working(): exec('raise KeyboardInterrupt')\napp(['stop'])",
    )
    assert subprocess.run([sys.executable, "-m", "stop"], cwd=tmp_path, capture_output=True).returncode == 130
