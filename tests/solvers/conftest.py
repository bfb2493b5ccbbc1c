import os
import sys
from pathlib import Path

import pytest


@pytest.fixture
def ipopt_program(tmp_path, monkeypatch):
    """Puts the stand-in where `idaes get-extensions` would put Ipopt."""
    if os.name != "posix":
        pytest.skip("the stand-in is started by a shell script")
    program = tmp_path / "idaes" / "bin" / "ipopt"
    program.parent.mkdir(parents=True)
    program.write_text(f'#!/bin/sh\nexec "{sys.executable}" "{Path(__file__).with_name("ipopt_stand_in.py")}" "$@"\n')
    program.chmod(0o755)
    monkeypatch.setenv("IDAES_DATA", str(tmp_path / "idaes"))
    return program
