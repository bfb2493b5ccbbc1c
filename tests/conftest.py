import gc
import os
from pathlib import Path

# The tests run in parallel, so each keeps to one thread.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")
# For the processes that start from here: glibc keeps the memory of freed arrays, which is slow to get back.
for _variable in ("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"):
    os.environ.setdefault(_variable, str(2**29))

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402
from typer.testing import CliRunner  # noqa: E402

from pensionopt.cli import app  # noqa: E402
from tests import forks  # noqa: E402

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")
gc.set_threshold(200_000, 50)  # by default, much of the time goes into collections that find nothing


def pytest_collection_finish():
    """The modules and the tests live to the end, so no collection need look at them again."""
    gc.collect()
    gc.freeze()


def pytest_sessionfinish():
    """Pytest now collects five times. That can take so long that xdist interrupts its worker, and once is enough."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def no_workers(monkeypatch):
    """Makes what-if runs in this process. Starting a worker takes seconds, and other tests are about that."""
    from pensionopt.studies.whatif import pools, runner

    def run_here(job, tasks, _):
        run = runner.Runner(job)
        yield from ((task.number, run(task)) for task in tasks)

    monkeypatch.setattr(pools, "run_locally", run_here)


@pytest.fixture
def forked_workers(monkeypatch):
    """Workers are still processes that can be timed out and killed, but they start with their imports made."""
    monkeypatch.setattr("pensionopt.worker.subprocess", forks.AS_SUBPROCESS)


@pytest.fixture
def no_charts(monkeypatch):
    """Pages get blank pictures. Drawing is slow, and `test_examples.py` draws those of every example."""

    def blanks(result):
        return [None for chart in result.presentation.charts if len(result.tables[chart.table])]

    monkeypatch.setattr("pensionopt.reports.page.draw_charts", blanks)
    monkeypatch.setattr("pensionopt.reports.page.as_svg", lambda _: "<svg></svg>")


@pytest.fixture
def one_price(monkeypatch):
    """Leaves out a guarantee's prices under other mixing and on a fresh sample, for tests that read neither."""
    monkeypatch.setattr("pensionopt.models.guarantee.problem.mixing_warnings", lambda *_: [])
    monkeypatch.setattr("pensionopt.models.guarantee.outcomes.fresh_costs", lambda *_: {})


@pytest.fixture
def brief_screening(monkeypatch):
    """Loss aversion looks at fewer starts, for tests that do not ask whether it has found the best of its optima."""
    monkeypatch.setattr("pensionopt.models.loss_aversion.screening._BUDGET", 500_000)


@pytest.fixture
def write(tmp_path):
    """Writes a file into the test's folder and returns its path."""

    def written(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return written


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's files, which are not part of the project."""
    folder = os.environ.get("PENSIONOPT_REAL_DATA")
    if not folder:
        pytest.skip("PENSIONOPT_REAL_DATA is not set")
    return Path(folder)
