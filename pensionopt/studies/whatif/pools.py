"""What-if runs in local processes, which give their records as they finish."""

import itertools
import os
import queue
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from pensionopt.studies.whatif.runner import Job, Record, Runner, Task, run_on
from pensionopt.worker import Worker

Finished = Generator[tuple[int, Record], None, None]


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
