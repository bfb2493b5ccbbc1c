"""Python processes that start at once, as forks of a server that has already imported the package.

A fresh interpreter spends seconds on imports. Tests of what a process imports, or of the path on which it finds code,
need one all the same, and use `subprocess`. The workers of a fork are forks too.
"""

import contextlib
import ctypes
import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import threading
from functools import cache
from multiprocessing import connection
from types import SimpleNamespace
from unittest.mock import patch

import psutil

from tests.paths import ROOT

# An exit code can be read only once, and starting a process reads those of all the others.
_lock = threading.Lock()


def python(command, **options):
    """As `subprocess.Popen`, for `[sys.executable, "-m" or "-c", ...]`. The process hears Ctrl-C."""
    return (Fork if os.name == "posix" else subprocess.Popen)(list(map(str, command)), **options)


AS_SUBPROCESS = SimpleNamespace(Popen=python, PIPE=subprocess.PIPE)


def workers_of(process):
    """They are forks of the same server, so they are the process's younger siblings."""
    own = psutil.Process(process.pid)
    return [one for one in own.parent().children() if one != own and one.create_time() >= own.create_time()]


@cache
def _server():
    from multiprocessing import forkserver

    context = multiprocessing.get_context("forkserver")
    if multiprocessing.parent_process():  # a fork, which would otherwise start a server of its own
        forkserver._forkserver.ensure_running = lambda: None
        return context
    context.set_forkserver_preload(["tests.preloaded"])
    with patch.dict(os.environ, PYTHONPATH=str(ROOT)):
        forkserver.ensure_running()
    return context


class Fork:
    """As much of `subprocess.Popen` as the tests and `Worker` use."""

    def __init__(self, command, stdin=None, stdout=None, stderr=None, cwd=None, env=None, text=False):
        self.args, self.stdin, self.stdout, self.stderr = command, None, None, None
        streams = []
        for number, (name, given) in enumerate({"stdin": stdin, "stdout": stdout, "stderr": stderr}.items()):
            if given == subprocess.PIPE:
                ours, theirs = os.pipe()[:: 1 if number else -1]
                setattr(self, name, os.fdopen(ours, ("r" if number else "w") + ("" if text else "b")))
            elif given == subprocess.DEVNULL:
                theirs = os.open(os.devnull, os.O_RDWR)
            else:
                theirs = os.dup(given.fileno() if given else number)
            streams.append(connection.Connection(theirs))  # in this form a descriptor can be sent to the fork
        arguments = [word for word in command[1:] if word != "-P"], streams, cwd, dict(env or os.environ)
        with _lock:
            # A daemon is ended with its parent, which would hide a worker that its command has left running.
            is_daemon = not multiprocessing.parent_process()
            self._process = _server().Process(target=_become, args=arguments, daemon=is_daemon)
            self._process.start()
        self.pid = self._process.pid
        for stream in streams:
            stream.close()

    def poll(self):
        with _lock:
            return self._process.exitcode

    def wait(self, timeout=None):
        if not connection.wait([self._process.sentinel], timeout):
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for stream in filter(None, (self.stdin, self.stdout, self.stderr)):
            stream.close()
        self.wait()


def _become(arguments, streams, folder, environment):
    for number, stream in enumerate(streams):
        os.dup2(stream.fileno(), number)
        stream.close()
    sys.stdout, sys.stderr = (os.fdopen(number, "w", 1, closefd=False) for number in (1, 2))
    os.chdir(folder or ".")
    os.environ.clear()
    os.environ.update(environment)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    multiprocessing.current_process().daemon = False  # or it could start no workers
    sys.modules["pensionopt.worker"].subprocess = AS_SUBPROCESS
    flag, what, *rest = arguments
    sys.argv = [flag, *rest]
    try:
        if flag == "-c":
            exec(what, {"__name__": "__main__"})
        else:
            sys.modules.pop(what, None)  # runpy warns of a module that is already imported
            runpy.run_module(what, run_name="__main__", alter_sys=True)
    finally:
        ctypes.CDLL(None).fflush(None)  # an interpreter's exit writes out what solvers in C have buffered
