"""How much memory a run takes."""

import contextlib
import re
import sys
import threading
from pathlib import Path

import psutil

_SECONDS_BETWEEN_LOOKS = 0.05


def own_peak_megabytes() -> float:
    """The most that this process has held."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e6
    # Linux starts a new process's getrusage at its parent's figure; the one in /proc starts at nothing.
    status = Path("/proc/self/status")
    if status.exists() and (found := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        return int(found[1]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


class MemoryWatch:
    """From its making on, samples this process together with those that it starts, such as a solver."""

    def __init__(self) -> None:
        self._together, self._done = 0.0, threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def stop(self) -> float:
        """The peak, in megabytes."""
        self._done.set()
        return max(self._together, own_peak_megabytes())

    def _watch(self) -> None:
        process = psutil.Process()
        while not self._done.wait(_SECONDS_BETWEEN_LOOKS):
            with contextlib.suppress(psutil.Error):
                # A child that has not yet started its own program shows its parent's memory.
                others = [child for child in process.children(recursive=True) if child.cmdline() != process.cmdline()]
                self._together = max(self._together, sum(one.memory_info().rss for one in (process, *others)) / 1e6)
