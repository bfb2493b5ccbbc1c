"""What-if runs on two workers against one, and the coordinator's memory: python benchmarks/whatif.py"""

import tempfile

import numpy as np
from harness import Scoreboard, measure

import pensionopt as po
from pensionopt.studies.memory import own_peak_megabytes

HALF_A_SECOND_PATHS = 6_000


def campaign(runs, paths, periods, workers):
    grid = {
        "participation": np.linspace(0.7, 1, runs // 10).tolist(),
        "guaranteed_rate": np.linspace(0, 0.03, 10).tolist(),
    }
    settings = {"method": "direct", "tree.paths": paths, "tree.periods": periods, "whatif.grid": grid}
    settings |= {"starts": 1, "tree.match_moments": False} if paths < 1000 else {}

    def work():
        with tempfile.TemporaryDirectory() as out:
            table = po.run_whatif("guarantee", settings, out=out, workers=workers)
        return table["objective"].tolist(), own_peak_megabytes()

    return work


def main():
    board = Scoreboard("What-if runs, with their report")
    one, two = (
        board.show(f"200 runs on {n} worker(s)", measure(campaign, 200, HALF_A_SECOND_PATHS, 30, n)) for n in (1, 2)
    )
    board.target("the speed of two workers against one", one.seconds / two.seconds, at_least=1.6)
    board.target("runs whose objective differs", np.not_equal(one.value[0], two.value[0]).sum(), at_most=0)
    memory = []
    for runs in (1_000, 10_000):
        found = measure(campaign, runs, 40, 2, 2)
        memory.append(
            board.show(f"{runs:,} small runs on 2 workers", found, f"coordinator {found.value[1]:.0f} MB").value[1]
        )
    board.target("growth of the coordinator's memory", memory[1] / memory[0], at_most=1.15)
    board.finish()


if __name__ == "__main__":
    main()
