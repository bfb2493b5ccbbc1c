"""Where what-if runs are made: in local processes, or on a Dask cluster. Each gives records as they finish."""

import itertools
import os
import queue
import threading
import uuid
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

from pensionopt.errors import InputError
from pensionopt.results import Status
from pensionopt.studies.whatif.runner import Job, Record, Runner, Task, run_on, unsolved
from pensionopt.studies.worker import Worker
from pensionopt.version import __version__

Finished = Generator[tuple[int, Record], None, None]

_CONNECT_SECONDS = 15


def default_workers() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(job: Job, tasks: Iterator[Task], count: int) -> Finished:
    """Only a few tasks are in hand at once, so memory does not grow with their number."""
    workers = [Worker(Runner, job) for _ in range(count)]
    idle: queue.LifoQueue[Worker] = queue.LifoQueue()
    for worker in workers:
        idle.put(worker)

    def run(task: Task) -> tuple[int, Record]:
        worker = idle.get()
        try:
            return task.number, run_on(worker, task, job.time_limit)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(count)
    running: set[Future[tuple[int, Record]]] = set()
    try:
        while running := running | {
            threads.submit(run, task) for task in itertools.islice(tasks, 2 * count - len(running))
        }:
            done, running = wait(running, timeout=0.5, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.close()


def run_on_dask(job: Job, tasks: Iterator[Task], address: str) -> Finished:
    """Dask hands a lost worker's runs to another. A run that keeps losing its worker is marked."""
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. In the project\'s folder, run: pip install ".[dask]"') from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"There is no Dask scheduler at {address} ({error}). Start one with `dask scheduler`."
        ) from None
    name = uuid.uuid4().hex
    with client:
        _check_cluster(client, address)
        # A task's result, unlike scattered data, is made again if the worker that held it dies.
        shared = client.submit(_unchanged, job, key=f"pensionopt-job-{name}")
        numbers: dict[Any, int] = {}
        finished = distributed.as_completed(loop=client.loop)
        try:
            while True:
                room = 2 * max(1, sum(client.nthreads().values())) - len(numbers)
                for task in itertools.islice(tasks, max(room, 0)):
                    future = client.submit(_run_in_cluster, name, shared, task, key=f"pensionopt-{name}-{task.number}")
                    numbers[future] = task.number
                    finished.add(future)
                if not numbers:
                    return
                for future in finished.next_batch():
                    yield numbers.pop(future), _record_of(future, client, address)
        finally:
            if client.status == "running":
                client.cancel(list(numbers))
                client.run(_close_workers, name, on_error="ignore")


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


def _record_of(future: Any, client: Any, address: str) -> Record:
    try:
        return future.result()
    except Exception as error:
        if client.status != "running" or future.cancelled():
            raise InputError(f"The scheduler at {address} was lost. The same command resumes the runs.") from None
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
