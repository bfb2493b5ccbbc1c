"""How much memory a run took."""

import re
import sys
from pathlib import Path


def peak_megabytes(children: bool = True) -> float:
    """The most that this process has held, plus the most that any finished child of it did, such as a solver."""
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    own, theirs = (resource.getrusage(who).ru_maxrss * unit for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    # Linux starts a new process's count at its parent's; the figure in /proc starts at nothing.
    status = Path("/proc/self/status")
    if status.exists() and (found := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        own = int(found[1]) * 1024
    return (own + children * theirs) / 1e6
