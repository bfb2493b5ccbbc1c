"""What-if runs on a Dask cluster, which give their records as they finish."""

import itertools
import logging
import queue
import threading
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from pensionopt import progress
from pensionopt.errors import InputError
from pensionopt.results import Status
from pensionopt.studies.whatif.pools import Finished
from pensionopt.studies.whatif.runner import Job, Record, Runner, Task, run_on, unsolved
from pensionopt.version import __version__
from pensionopt.worker import Worker

_CONNECT_SECONDS = 15
_SECONDS_BETWEEN_LOOKS, _SECONDS_WITHOUT_WORKERS = 2.0, 120.0


def run_on_dask(job: Job, tasks: Iterator[Task], address: str) -> Finished:
    """Dask hands a lost worker's runs to another. A run that keeps losing its worker is marked."""
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. In the project\'s folder, run: pip install ".[dask]"') from None
    with _quiet_dask():
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"There is no Dask scheduler at {address} ({error}). Start one with `dask scheduler`."
            ) from None
        name = uuid.uuid4().hex
        running: dict[Any, int] = {}
        try:
            _check_cluster(client, address)
            yield from _runs(client, name, job, tasks, running)
        except InputError:
            raise
        except Exception as error:  # Dask tells of a lost scheduler in many ways
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise InputError(f"The scheduler at {address} was lost. The same command resumes the runs.") from None
        finally:
            with suppress(Exception):
                if client.status == "running":
                    client.cancel(list(running))
                    client.run(_close_workers, name, on_error="ignore")
            with suppress(Exception):
                client.close(timeout=_CONNECT_SECONDS)


def _runs(client: Any, name: str, job: Job, tasks: Iterator[Task], running: dict[Any, int]) -> Finished:
    # A task's result, unlike scattered data, is made again if the worker that held it dies.
    shared = client.submit(_unchanged, job, key=f"pensionopt-job-{name}")
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    while True:
        for task in itertools.islice(tasks, max(2 * _threads(client) - len(running), 0)):
            future = client.submit(_run_in_cluster, name, shared, task, key=f"pensionopt-{name}-{task.number}")
            running[future] = task.number
            future.add_done_callback(finished.put)
        if not running:
            return
        with suppress(queue.Empty):
            for future in [
                finished.get(timeout=_SECONDS_BETWEEN_LOOKS),
                *(finished.get() for _ in range(finished.qsize())),
            ]:
                yield running.pop(future), _record_of(future, client)


def _threads(client: Any) -> int:
    """A cluster may be about to replace its workers, so it is given some time."""
    give_up = time.monotonic() + _SECONDS_WITHOUT_WORKERS
    while True:
        if client.status != "running":
            raise ConnectionError
        if threads := sum(client.nthreads().values()):
            return int(threads)
        if time.monotonic() > give_up:
            raise InputError(
                f"The scheduler at {client.scheduler.address} has had no workers for {_SECONDS_WITHOUT_WORKERS:.0f} "
                "seconds. Start some with `dask worker`, and the same command resumes the runs."
            )
        with progress.step("the cluster has no workers left; waiting for one"):
            time.sleep(_SECONDS_BETWEEN_LOOKS)


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs a traceback for each lost connection, which our own message explains."""
    loggers = {
        logger: logger.level for logger in map(logging.getLogger, ("distributed", "distributed.client", "tornado"))
    }
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in loggers.items():
            logger.setLevel(level)


def _check_cluster(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=2 * _CONNECT_SECONDS)
    except TimeoutError:
        raise InputError(
            f"The scheduler at {address} has no workers. Start some with `dask worker {address}`."
        ) from None
    for worker, version in client.run(lambda: __import__("pensionopt").__version__, on_error="return").items():
        if version != __version__:
            found = f"pensionopt {version}" if isinstance(version, str) else "no pensionopt"
            raise InputError(f"The Dask worker {worker} has {found}. Install pensionopt {__version__} on every worker.")


def _record_of(future: Any, client: Any) -> Record:
    try:
        return future.result()
    except Exception as error:
        if client.status != "running" or future.cancelled():
            raise ConnectionError from None
        return unsolved(
            Status.FAILED,
            f"Its Dask worker was lost ({type(error).__name__}). The same command runs it again.",
            final=False,
        )


# On a Dask worker: a process of our own for each job and thread, with its trees and one solver thread.
_in_cluster: dict[tuple[str, int], Worker] = {}


def _unchanged(job: Job) -> Job:
    return job


def _run_in_cluster(name: str, job: Job, task: Task) -> Record:
    key = name, threading.get_ident()
    for earlier in [other for other in list(_in_cluster) if other[1] == key[1] and other != key]:
        _in_cluster.pop(earlier).close()  # its coordinator may have been killed
    if key not in _in_cluster:
        _in_cluster[key] = Worker(Runner, job)
    return run_on(_in_cluster[key], task, job.time_limit)


def _close_workers(name: str) -> None:
    for key in [key for key in list(_in_cluster) if key[0] == name]:
        _in_cluster.pop(key).close()
