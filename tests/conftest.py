import os
from pathlib import Path

# The tests run in parallel, so each keeps to one thread.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402
from typer.testing import CliRunner  # noqa: E402

from pensionopt.cli import app  # noqa: E402

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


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
