"""Re-solving along fresh paths, against the first release: python benchmarks/fresh_paths.py

The study is that release's own `alm_fund`, and it comes from the git history. The release solves one tree at a time,
so its time for each path does not depend on their number. It gets 40, since it cannot draw a tree from every node of
100. Each time is less that of the same study without fresh paths.
"""

import json
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from harness import Scoreboard

RELEASE, ROOT = "e8c1974", Path(__file__).resolve().parents[1]


def seconds_per_path(code, study, paths):
    """In fresh processes, with the package in the folder `code`. The best of three counts."""

    def seconds(analysis):
        command = [sys.executable, "-m", "pensionopt", "run", study, "--json", "--set", f"analysis={analysis}"]
        runs = (subprocess.run(command, cwd=code, check=True, capture_output=True) for _ in range(3))
        return min(json.loads(run.stdout)["timing"]["total"] for run in runs)

    return (seconds(f"{{out_of_sample = {paths}}}") - seconds("{}")) / paths


def main():
    board = Scoreboard("Re-solving along fresh paths")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            ["git", "archive", "--output", archive := Path(folder, "release.tar"), RELEASE], cwd=ROOT, check=True
        )
        with tarfile.open(archive) as files:
            files.extractall(folder, filter="data")
        study = Path(folder, "models", "alm_fund.toml")
        now, then = seconds_per_path(ROOT, study, 1000), seconds_per_path(folder, study, 40)
    print(f"Milliseconds for each path: {1000 * now:.2f} now, and {1000 * then:.1f} in the first release")
    board.target("speed against the first release", then / now, at_least=20)
    board.finish()


if __name__ == "__main__":
    main()
