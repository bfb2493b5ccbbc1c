"""One writer at a time in a folder."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock


@contextmanager
def alone_in(folder: Path) -> Iterator[None]:
    """Wait for any other writer. The lock ends with the process, however that ends."""
    with ExitStack() as held:
        if not _lock_the_folder_itself(folder, held):
            held.enter_context(FileLock(folder / ".lock"))
        yield


def _lock_the_folder_itself(folder: Path, held: ExitStack) -> bool:
    """This leaves no file behind. Windows and some network drives cannot do it."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        held.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    except OSError:
        return False
    return True
