"""How often `tree` needs another solver, and whether it is ever wrong: python benchmarks/tree_solver.py

It solves 500 of the tests' random ALM studies, and HiGHS or Ipopt solves each again. Their probabilities run down to
1e-18 and to 0. A study that has no solution always goes to HiGHS, by design, and is counted apart.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness import Scoreboard

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.solvers.tree.random_problems import OBJECTIVES, fund, solved_twice

STUDIES = 500


def trial(seed):
    found = solved_twice(*fund(seed, (*OBJECTIVES, "utility")))
    return {
        "wrong": not found.agrees,
        "without a solution": found.theirs.status == "infeasible",
        "that the other solver failed on": found.theirs.status == "failed",
        "with a fall-back": found.ours.status.solved and found.fell_back,
    }


def main():
    board, counts = Scoreboard(f"{STUDIES} random ALM studies"), Counter()
    with ProcessPoolExecutor() as pool:
        for seed, found in enumerate(pool.map(trial, range(STUDIES))):
            counts.update(found)
            if found["wrong"] or found["with a fall-back"]:
                print(f"seed {seed}: {'wrong' if found['wrong'] else 'fall-back'}")
    print(", ".join(f"{int(count)} {what}" for what, count in counts.items()))
    share = counts["with a fall-back"] / (STUDIES - counts["without a solution"])
    board.target("the share of solvable studies with a fall-back", share, at_most=0.02)
    board.target("the number of wrong answers", counts["wrong"], at_most=0)
    board.finish()


if __name__ == "__main__":
    main()
