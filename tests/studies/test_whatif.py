import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager

import pandas as pd
import psutil
import pytest

import pensionopt as po
from pensionopt.studies.study import Study
from pensionopt.studies.whatif import runner
from pensionopt.studies.whatif.campaign import Campaign
from tests import forks
from tests.paths import CASES

BASE = (CASES / "guarantee_price_annual.toml").read_text() + "starts = 1\n"
GRID = '\n[whatif.grid]\n"parameters.participation" = [0.7, "80%", 0.85]\n'
MANY = 32  # variations, which leave about a second in which to interrupt them
# Simple mixing spares each run a second price, which `one_price` cannot take from a worker.
LONG = (
    f'mixing = "simple"\n[whatif.grid]\n"parameters.participation" = {[round(0.5 + k / 200, 3) for k in range(MANY)]}\n'
)
posix_only = pytest.mark.skipif(os.name != "posix", reason="sends signals")
# `test_plug_ins.py` has workers that start as fresh interpreters, alone and under Dask.
pytestmark = pytest.mark.usefixtures("forked_workers", "brief_screening", "one_price")


@pytest.fixture
def study(write, tmp_path):
    shutil.copy(CASES / "guarantee_paths.csv", tmp_path)
    return lambda whatif: write("study.toml", BASE + whatif)


@pytest.fixture(scope="module")
def long_table(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    shutil.copy(CASES / "guarantee_paths.csv", folder)
    (folder / "study.toml").write_text(BASE + LONG)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pensionopt.worker.subprocess", forks.AS_SUBPROCESS)
        po.run_whatif(folder / "study.toml", out=folder / "out", workers=1)
    return (folder / "out" / "whatif.csv").read_bytes()


def journal(folder):
    lines = [
        line for path in folder.glob("runs/*.jsonl") for line in path.read_text().splitlines() if line.endswith("}")
    ]
    return [json.loads(line) for line in lines]


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.03)


def test_a_grid_a_rule_shocks_and_funds_cross_and_each_row_is_its_own_study(study, write, no_workers, no_charts):
    write(
        "funds.csv", "Fund;Bills;Bonds;Stocks;Guaranteed rate\nsafe;80%;20%;;1%\nbold;;0,3;0,7;\nTotal;80%;50%;70%;\n"
    )
    path = study(
        '\n[whatif]\nfunds = "funds.csv"\nshocks.crash.asset_values.stocks = "-30%"\n[whatif.grid]\n'
        "parameters.participation = [0.7, 0.9]\n"
        '"rules.cap" = ["bills <= 40%", "bills <= 60%"]\n'
    )
    table = po.run_whatif(path, out=path.parent / "out", workers=2)
    assert len(table) == 16
    funds = {
        "safe": {"portfolio": {"bills": 0.8, "bonds": 0.2}, "guaranteed_rate": 0.01},
        "bold": {"portfolio": {"bonds": 0.3, "stocks": 0.7}},
    }
    for _, row in table.iterrows():
        settings = funds[row["fund"]] | {key: row[key] for key in ("parameters.participation", "rules.cap")}
        alone = po.run_study(
            path, settings | ({"opening_returns": {"stocks": -0.3}} if row["shock"] == "crash" else {})
        )
        assert (row["objective"], row["as_it_stands"]) == pytest.approx(
            (alone.objective, alone.metrics["portfolio_cost"])
        )
        assert row["change"] == pytest.approx(alone.objective - 0.01453714439, abs=3e-7)
    result = po.load_result(path.parent / "out")
    assert result.tables["ranking"][["fund", "worst_shock"]].to_numpy().tolist() == [
        ["bold", "crash"],
        ["safe", "crash"],
    ]
    tornado = result.tables["tornado"].set_index("factor")
    assert tornado.loc["Rule cap", "highest"] == pytest.approx(0.02707334115 - 0.01453714439, abs=1e-6)
    assert {chart.kind for chart in result.presentation.charts} >= {"tornado", "bar"}


def test_runs_share_their_random_numbers_and_a_worker_draws_its_tree_once(monkeypatch):
    settings = {"method": "direct", "tree.paths": 100, "whatif.grid": {"initial_assets": [1, 2, 4]}}
    assert po.run_whatif("guarantee", settings, workers=2)["objective"].pct_change().iloc[1:].tolist() == pytest.approx(
        [1, 1]
    )
    drawn, draw = [], Study._tree
    job = Campaign(Study.read("guarantee").with_settings(settings))._job()
    monkeypatch.setattr(Study, "_tree", lambda *arguments: drawn.append(1) or draw(*arguments))
    run = runner.Runner(job)
    assert [run(runner.Task(0, {"initial_assets": size}, {}, {}, None))["status"] for size in (1, 2)] == [
        "locally_optimal"
    ] * 2
    assert len(drawn) == 1


def test_an_infeasible_run_a_bad_value_a_bad_row_and_a_time_out_are_each_one_marked_row(study, write, cli, no_charts):
    rows = [
        "fine,1,,,",
        "clash,1,,,bills >= 60%",
        "range,1,,7,",
        "sum,0.5,0.1,,",
        "cell,lots,,,",
        "fine,1,,,",
        "last,,1,,",
    ]
    write(
        "funds.csv",
        "\n".join(["fund,bills,stocks,participation,rules.extra,starts", *rows[:-1], "slow,1,,,,100000", rows[-1]]),
    )
    path = study('\n[rules]\ncap = "bills <= 50%"\n[whatif]\nfunds = "funds.csv"\ntime_limit = 2\n')
    assert cli("whatif", path, "--out", "out", "--workers", 2).exit_code == 0
    table = pd.read_csv("out/whatif.csv")
    assert table["status"].tolist() == ["locally_optimal", "infeasible", *["failed"] * 4, "limit", "locally_optimal"]
    assert table["objective"].notna().tolist() == [True, *[False] * 6, True]
    for message, words in zip(
        table["message"][1:], ["cap and extra", "participation", "row 5", '"lots"', "twice", "time limit"], strict=False
    ):
        assert words in message


@pytest.mark.parametrize(
    ("whatif", "words"),
    [
        ("", "nothing to vary"),
        (GRID.replace("participation", "particpation"), 'whatif.grid, parameters.particpation: .* "participation"'),
        ('\n[whatif.grid]\n"parameters.participation" = 0.7', "Give a list"),
        ('\n[whatif.grid]\n"parameters.participation" = [7, 8]', "No run could be made"),
        ("\n[whatif.shocks.x]\nlonger_lives = 2", "whatif.shocks.x: .*cannot take"),
        ('\n[whatif.shocks.x]\nvolatilities = { stocks = "+20%" }', "a factor or a change"),
        ("\n[whatif.shocks.x]\nasset_values = { stocks = 39 }", "a change of \\+3900%"),
        ('\n[whatif]\nfunds = "terms.csv"' + GRID, "gives parameters.participation too"),
        ("\n[whatif.shocks.x]\nasset_value = 2", '"asset_values"'),
        ('\n[whatif]\nfunds = "funds.csv"', 'the column "stoks" .* Did you mean "stocks"'),
        (
            "\n[whatif.grid]\n"
            + "".join(f"{key} = {list(range(200))}\n" for key in ("starts", "age", "initial_assets")),
            "8,000,000 runs",
        ),
    ],
    ids=range(11),
)
def test_a_fault_that_would_spoil_every_run_is_an_error(study, write, no_workers, whatif, words):
    write("terms.csv", "fund,participation\na,0.9\n")
    write("funds.csv", "fund,stoks\na,1\n")
    with pytest.raises(po.InputError, match=words):
        po.run_whatif(study(whatif), workers=1)


def test_objectives_of_different_kinds_are_never_compared(tmp_path, no_workers):
    settings = {
        "whatif.grid": {"objective": ["utility", "shortfall"]},
        "whatif.show": ["metrics.mean_deficit"],
        "starts": 1,
    }
    table = po.run_whatif(CASES / "loss_aversion_utility_glide_path.toml", settings, out=tmp_path, workers=1)
    result = po.load_result(tmp_path)
    assert table["change"].isna().tolist() == [False, True]
    assert result.presentation.label("objective").text == "Objective (optimistic)"
    figures, glide_paths = result.presentation.charts
    assert figures.y == ("metrics.mean_deficit",) and glide_paths.axis.text.startswith("Weight in")


def test_a_changed_study_or_input_is_never_mixed_with_old_rows(study, cli, tmp_path, no_workers, no_charts):
    def run():
        said = cli("whatif", path, "--out", "out", "--workers", 1).stderr
        return said, pd.read_csv("out/whatif.csv")["objective"]

    path = study(GRID)
    first = run()[1]
    assert "Resumed: 4 of 4" in run()[0]
    paths = tmp_path / "guarantee_paths.csv"
    paths.write_text(paths.read_text().replace("1,1,0.02992", "1,1,-0.2"))
    said, second = run()
    assert "has changed" in said
    assert (second != first).all()
    path.write_text(path.read_text().replace("0.015", "0.02"))
    assert (run()[1] > second).all()


@contextmanager
def started(*arguments, **options):
    with forks.python([sys.executable, "-m", *arguments], **options) as process:
        try:
            yield process
        finally:
            process.kill()


@posix_only
@pytest.mark.parametrize("stop", [signal.SIGINT, getattr(signal, "SIGKILL", None)], ids=["ctrl-c", "kill -9"])
@pytest.mark.usefixtures("no_charts")
def test_after_an_interruption_the_same_command_resumes_to_the_same_table(study, cli, tmp_path, long_table, stop):
    command = ["whatif", study(LONG), "--out", tmp_path / "out", "--workers", 2]
    with started("pensionopt", *command, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: len(journal(tmp_path / "out")) >= 5)
        workers = forks.workers_of(process)
        assert len(workers) == 2
        process.send_signal(stop)
        assert "Traceback" not in process.stderr.read()
        assert process.wait() == (130 if stop == signal.SIGINT else -stop)
    wait_until(lambda: not any(worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE for worker in workers))
    assert 5 <= len(journal(tmp_path / "out")) <= MANY
    with next((tmp_path / "out" / "runs").glob("*.jsonl")).open("a") as stream:
        stream.write('{"number": 31, "objec')
    assert cli(*command).exit_code == 0
    assert sorted(record["number"] for record in journal(tmp_path / "out")) == list(range(1 + MANY))
    assert (tmp_path / "out" / "whatif.csv").read_bytes() == long_table


@posix_only
def test_a_killed_worker_is_one_marked_row_which_the_next_command_runs_again(study, cli, tmp_path, no_charts):
    path = study("\n[whatif.grid]\nstarts = [1, 25, 2]\n")
    command = ["whatif", path, "--out", tmp_path / "out", "--workers", 1]
    with started("pensionopt", *command) as process:
        wait_until(lambda: len(journal(tmp_path / "out")) >= 2)
        time.sleep(0.1)
        forks.workers_of(process)[0].kill()
        assert process.wait() == 0
    table = pd.read_csv(tmp_path / "out" / "whatif.csv")
    assert table["status"].tolist() == ["locally_optimal", "failed", "locally_optimal"]
    assert "killed by signal 9" in table["message"][1]
    assert "Resumed: 3 of 4" in cli(*command).stderr
    assert pd.read_csv(tmp_path / "out" / "whatif.csv")["objective"].notna().all()


@posix_only
@pytest.mark.usefixtures("no_charts")
def test_dask_gives_the_same_table_without_our_files_and_though_a_worker_dies(study, tmp_path, long_table, monkeypatch):
    distributed = pytest.importorskip("distributed")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, elsewhere = f"tcp://127.0.0.1:{port}", tmp_path / "elsewhere"
    elsewhere.mkdir()
    quiet = {"cwd": elsewhere, "stderr": subprocess.DEVNULL}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    study(LONG)
    monkeypatch.chdir(tmp_path)  # the study's names are relative, and mean nothing where the workers are
    with ExitStack() as stack:
        stack.enter_context(started("distributed.cli.dask_scheduler", "--port", port, *local, **quiet))
        workers = [
            stack.enter_context(
                started("distributed.cli.dask_worker", address, "--nthreads", 1, "--no-nanny", *local, **quiet)
            )
            for _ in range(2)
        ]
        with distributed.Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        killed_at = []

        def kill_one():
            wait_until(lambda: len(journal(tmp_path / "out")) >= 5)
            workers[0].kill()
            killed_at.append(len(journal(tmp_path / "out")))

        killer = threading.Thread(target=kill_one)
        killer.start()
        po.run_whatif("study.toml", out="out", scheduler=address)
        killer.join()
    assert killed_at[0] < MANY
    assert (tmp_path / "out" / "whatif.csv").read_bytes() == long_table


@pytest.mark.parametrize(("lost", "words"), [("worker", "has had no workers"), ("scheduler", "was lost")])
def test_a_cluster_that_loses_its_last_worker_or_its_scheduler_says_so(study, tmp_path, monkeypatch, lost, words):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("pensionopt.studies.whatif.cluster._SECONDS_WITHOUT_WORKERS", 1)
    monkeypatch.setattr("pensionopt.studies.whatif.cluster._CONNECT_SECONDS", 3)
    monkeypatch.setattr("pensionopt.studies.whatif.cluster._SECONDS_BETWEEN_LOOKS", 0.2)
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp", "local_directory": tmp_path}
    with (
        # Closing the cluster would otherwise wait half a minute for the scheduler that is gone.
        pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "3s"}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster,
    ):

        def take_it_away():
            wait_until(lambda: len(journal(tmp_path / "out")) >= 1)
            cluster.scale(0) if lost == "worker" else cluster.sync(cluster.scheduler.close)

        (taker := threading.Thread(target=take_it_away)).start()
        with pytest.raises(po.InputError, match=f"{words}.*resumes"):
            po.run_whatif(study(LONG), out=tmp_path / "out", scheduler=cluster.scheduler_address)
        taker.join()


@pytest.mark.parametrize(
    ("name", "funds", "worst"),
    [
        ("alm_plain", "fund,cash,stocks,shortfall_penalty\nmixed,50%,50%,9\nbold,,100%,9\n", "bold"),
        ("superhedge_costs", "fund,capital\nrich,120\npoor,60\n", "poor"),
        ("loss_aversion_shortfall_glide_path", "fund,equity,bond\nbold,1,0\nmixed,0.4,0.6\n", "bold"),
        ("funding_base", "fund,initial_fund\nfull,100\nshort,60\n", "short"),
        ("regime_base", "fund,initial_fund\nrich,300\npoor,50\n", "poor"),
        ("alm_plain", "fund,initial_cash\nricher,10\npoorer\n", "poorer"),
        ("guarantee_direct", "fund,rules.cap\nfree,bills <= 90%\nbound,bills <= 10%\n", "bound"),
    ],
)
def test_funds_are_ranked_the_worst_first_in_every_model(write, tmp_path, no_workers, no_charts, name, funds, worst):
    po.run_whatif(
        CASES / f"{name}.toml", {"whatif.funds": str(write("funds.csv", funds))}, out=tmp_path / "out", workers=1
    )
    ranking = po.load_result(tmp_path / "out").tables["ranking"]
    assert (ranking["fund"][0], ranking["rank"].tolist()) == (worst, [1, 2])


def test_a_trade_off_draws_a_line_for_each_policy_and_marks_the_study_as_written(tmp_path, no_workers, no_charts):
    small = {"tree.paths": 60, "tree.periods": 3, "analysis.out_of_sample": 100, "starts": 1}
    grid = {"parameters.policy": ["fixed_mix", "glide_path"], "rules.tail": [f"cvar(95%) <= {x}%" for x in (-5, 0, 9)]}
    runs = po.run_whatif("alm_trade_off", small | {"whatif.grid": grid}, out=tmp_path)
    result, today = po.load_result(tmp_path), po.run_study("alm_trade_off", small).metrics
    chart, table = result.presentation.charts[0], result.tables["trade_off"]
    assert (chart.kind, result.status, table["series"].nunique()) == ("trade_off", "locally_optimal", 3)
    assert table[chart.x][:6].tolist() == runs[chart.x].tolist()
    assert table["point"][:3].tolist() == ["-5%", "0%", "9%"]
    marked = table.set_index("series").loc["Today's policy", [chart.x, *chart.y]].tolist()
    assert marked == [today["out_of_sample_ever_underfunded_probability"], today["out_of_sample_purchasing_power"]]
