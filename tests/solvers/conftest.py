import os
import sys
from pathlib import Path

import pytest

from pensionopt.solvers.backends.ipopt_executable import find_program


@pytest.fixture
def idaes_program(tmp_path, monkeypatch):
    """Puts a shell script where `idaes get-extensions` would put Ipopt. By default it runs the stand-in."""
    if os.name != "posix":
        pytest.skip("the stand-in is started by a shell script")
    program = tmp_path / "idaes" / "bin" / "ipopt"
    program.parent.mkdir(parents=True)

    def install(first="", stand_in=True):
        last = f'exec "{sys.executable}" "{Path(__file__).with_name("ipopt_stand_in.py")}" "$@"' * stand_in
        program.write_text(f"#!/bin/sh\n{first}\n{last}\n")
        program.chmod(0o755)
        monkeypatch.setenv("IDAES_DATA", str(tmp_path / "idaes"))
        return program

    return install


@pytest.fixture
def ipopt_program(request):
    """Makes the solver `ipopt` a program: a real one where there is one, and else the stand-in."""
    real, _ = find_program()
    return real.path if real else request.getfixturevalue("idaes_program")()
