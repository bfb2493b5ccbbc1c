"""The ALM linear program against plain Pyomo and vectorised CVXPY: python benchmarks/alm.py

Six assets, and ten branches a stage. With --largest it solves six stages of 13 branches instead, with no peer.
"""

import sys

from alm_program import Case, cvxpy, ours, plain_pyomo
from harness import Scoreboard, best_of, measure

# By the number of stages: the least speed against CVXPY with PIQP, the most megabytes, and how often to measure.
TARGETS = {4: (1, None, 5), 5: (2.5, 600, 3), 6: (4, 3000, 1)}


def show_ours(board, case, mine, when=""):
    objective, outside, solver = mine.value
    note = f"{objective:.7f}, {outside:.2f} s outside the solver"
    return board.show(f"{case.nodes:,} nodes: pensionopt ({solver}){when}", mine, note)


def main():
    board, own_time = Scoreboard("ALM linear program"), {}
    if "--largest" in sys.argv:
        show_ours(board, case := Case((13,) * 6), measure(ours, case))
        return
    measure(ours, Case((10,) * 3), "tree")  # the kernels are compiled once for each installation
    for stages, (speed, megabytes, processes) in TARGETS.items():
        case = Case((10,) * stages)
        mine = show_ours(board, case, best_of(processes, ours, case))
        own_time[stages] = mine.value[1]
        if processes > 1:
            again = show_ours(board, case, measure(ours, case, repeats=4), ", in a series")
        peer = best_of(processes, cvxpy, case, "PIQP")
        board.show(f"{case.nodes:,} nodes: CVXPY with PIQP", peer, f"{peer.value:.7f}")
        board.target("the objective's distance from the peer's", abs(peer.value / mine.value[0] - 1), at_most=1e-6)
        board.target("speed against CVXPY with PIQP", peer.seconds / mine.seconds, at_least=speed)
        if megabytes:
            board.target("memory in MB", mine.megabytes, at_most=megabytes)
        if stages == 4:
            board.target(
                "the same in a series", measure(cvxpy, case, "PIQP", repeats=4).seconds / again.seconds, at_least=1
            )
            for name, least, *contestant in (
                ("CVXPY's default", 1, cvxpy, case, None),
                ("plain Pyomo", 5, plain_pyomo, case),
            ):
                other = measure(*contestant)
                board.show(f"{case.nodes:,} nodes: {name}", other, f"{other.value:.7f}")
                board.target(f"speed against {name}", other.seconds / mine.seconds, at_least=least)
        if stages == 5:
            other = measure(cvxpy, case, None)
            board.show(f"{case.nodes:,} nodes: CVXPY's default", other, f"{other.value:.7f}")
            board.target("speed against CVXPY's default", other.seconds / mine.seconds, at_least=1)
    board.target("growth of our own time over ten times the nodes", own_time[5] / own_time[4], at_most=12)
    board.finish()


if __name__ == "__main__":
    main()
