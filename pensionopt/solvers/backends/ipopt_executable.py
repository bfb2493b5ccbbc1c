"""Finding an `ipopt` program that starts, and running it."""

import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

_SECONDS_TO_START = 30


@dataclass(frozen=True)
class Executable:
    path: Path
    from_idaes: bool

    @property
    def origin(self) -> str:
        return f"{'the IDAES program' if self.from_idaes else 'the program on PATH'}, {self.path}"

    @property
    def version(self) -> str:
        found = re.search(r"\d+\.\d+\.\d+", _greeting(self, self.path.stat().st_mtime_ns)[1])
        return found[0] if found else "unknown"

    def run(self, arguments: list[str], folder: Path | None, timeout: float | None) -> tuple[int, str]:
        """The exit code and the log."""
        environment = {name: value for name, value in os.environ.items() if name.lower() != "ipopt_options"}
        if self.from_idaes:  # its libraries lie beside it
            for name in ("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"):
                environment[name] = os.pathsep.join(filter(None, [str(self.path.parent), environment.get(name)]))
        try:
            run = subprocess.run(
                [self.path, *arguments],
                cwd=folder,
                env=environment,
                timeout=timeout,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                check=False,
            )
        except OSError as error:
            return -1, str(error.strerror)
        return run.returncode, run.stdout + run.stderr


def find_program() -> tuple[Executable | None, list[str]]:
    """The program that `idaes get-extensions` installs, or else one on PATH; and why any was passed over."""
    if data := os.environ.get("IDAES_DATA"):
        idaes = Path(data)
    elif os.name == "nt":
        idaes = Path(os.environ.get("LOCALAPPDATA", "")) / "idaes"
    else:
        idaes = Path.home() / ".idaes"
    complaints: dict[Path, str] = {}
    for folder in (idaes / "bin", None):
        if found := shutil.which("ipopt", path=folder):
            program = Executable(Path(found).absolute(), from_idaes=folder is not None)
            code, log = _greeting(program, program.path.stat().st_mtime_ns)
            if code == 0:
                return program, list(complaints.values())
            complaints[program.path] = f"{program.path} does not start ({log.strip()[-300:] or f'exit code {code}'})."
    return None, list(complaints.values())


@lru_cache(maxsize=8)
def _greeting(program: Executable, _modified: int) -> tuple[int, str]:
    try:
        return program.run(["-v"], None, _SECONDS_TO_START)
    except subprocess.TimeoutExpired:
        return -1, f"no answer in {_SECONDS_TO_START} seconds"
