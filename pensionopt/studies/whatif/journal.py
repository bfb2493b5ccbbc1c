"""The finished runs on disk, a line each. The file's name is a hash of all that the runs depend on."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock, Timeout

from pensionopt.errors import InputError
from pensionopt.studies.whatif.runner import Record

FOLDER = "runs"
_SECONDS_BETWEEN_SYNCS = 2.0


class Journal:
    def __init__(self, path: Path, stream: BinaryIO) -> None:
        self._path, self._stream = path, stream
        self._synced = time.monotonic()

    @property
    def has_neighbours(self) -> bool:
        """Whether the folder holds the runs of another study, or of other inputs."""
        return any(other != self._path for other in self._path.parent.glob("*.jsonl"))

    def add(self, number: int, record: Record) -> None:
        self._stream.write(json.dumps({"number": number} | record).encode() + b"\n")
        self._stream.flush()
        if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
            os.fsync(self._stream.fileno())
            self._synced = time.monotonic()

    def records(self) -> Iterator[Record]:
        """In the order written, so a later record of a run replaces an earlier. A line cut short is no record."""
        with self._path.open("rb") as lines:
            for line in lines:
                try:
                    record = json.loads(line)
                except ValueError:
                    continue
                if isinstance(record, dict) and "number" in record:
                    yield record


@contextmanager
def open_journal(out: Path, fingerprint: str) -> Iterator[Journal]:
    path = out / FOLDER / f"{fingerprint}.jsonl"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.parent / ".lock", timeout=0), path.open("ab") as stream:
            if stream.tell():
                stream.write(b"\n")  # ends a line that a kill cut short
            yield Journal(path, stream)
    except Timeout:
        raise InputError(
            f"Another what-if command is writing to {out}. Wait for it, or choose another folder."
        ) from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Free some space, and the same command resumes; or choose "
            "another folder."
        ) from None
