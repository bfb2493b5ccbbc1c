from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests" / "cases"
RELEASE_1 = ROOT / "tests" / "release_1"
