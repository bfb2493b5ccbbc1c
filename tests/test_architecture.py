"""The checks that `make lint` runs on the layout can fail, and no two classes share a name."""

import ast
import runpy
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from tests.paths import ROOT

trespasses = runpy.run_path(str(ROOT / ".ci" / "private_members.py"))["trespasses"]


@pytest.mark.parametrize(
    ("place", "line", "is_refused"),
    [
        ("trees/other.py", "tree._secret", False),
        ("models/alm/x.py", "tree._secret", True),
        ("models/alm/x.py", "getattr(tree, '_secret')", True),
        ("models/alm/x.py", "class Own(Tree):\n    def f(self): return self._secret", True),
        ("models/alm/x.py", "from trees.tree import _helper", True),
        ("models/alm/x.py", "model._hung_on = 1", True),
    ],
)
def test_a_private_member_is_refused_outside_its_package(write, tmp_path, place, line, is_refused):
    write("trees/tree.py", "class Tree:\n    _secret = 1")
    write(place, line)
    assert bool(trespasses(tmp_path)) == is_refused


def test_an_import_circle_is_refused(tmp_path):
    shutil.copytree(ROOT / "pensionopt", tmp_path / "pensionopt", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    with (tmp_path / "pensionopt" / "trees" / "arrays.py").open("a", encoding="utf-8") as file:
        file.write("def later():\n    from pensionopt.trees import tree\n")
    command = [shutil.which("lint-imports", path=Path(sys.executable).parent), "--no-cache"]
    linted = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=False)
    assert linted.returncode and "No cycles are allowed in pensionopt.trees" in linted.stdout


def test_a_class_name_has_one_meaning():
    aliases = {ROOT / "pensionopt" / "models" / "problem.py", ROOT / "pensionopt" / "trees" / "generator.py"}
    modules = (ast.parse(path.read_text(encoding="utf-8")) for path in set(ROOT.glob("pensionopt/**/*.py")) - aliases)
    names = Counter(line.name for module in modules for line in module.body if isinstance(line, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []
