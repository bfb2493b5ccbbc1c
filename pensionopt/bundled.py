"""Where the shipped studies, data and solver profiles are: inside a wheel, or beside the package in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent

EXAMPLES = ROOT / "models"
PROFILES = ROOT / "solvers" / "profiles"
SUITES = ROOT / "solvers" / "suites"
