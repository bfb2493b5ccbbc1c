"""The ALM program in other shapes, against CVXPY with PIQP and our own back ends: python benchmarks/alm_shapes.py"""

from alm_program import Case, cvxpy, ours
from harness import Scoreboard, best_of, measure

CASES = {
    "20 assets": Case((10,) * 5, count=20),
    "A CVaR rule": Case((10,) * 5, cvar=0.1),
    "A deep binary tree": Case((2,) * 16),
}
# Unscaled, PIQP runs to its limit of iterations on these, which takes minutes and misses the optimum.
SCALE = 300.0


def main():
    board = Scoreboard("The ALM program in other shapes")
    measure(ours, Case((10,) * 3), "tree")  # the kernels are compiled once for each installation
    for name, case in CASES.items():
        print(f"{name}, {case.nodes:,} nodes")
        auto, tree = (best_of(3, ours, case, solver) for solver in ("auto", "tree"))
        # A back end that takes twice as long as `auto` is not the best, and is stopped.
        others = {solver: measure(ours, case, solver, 2 * auto.seconds) for solver in ("piqp", "highs")}
        for solver, found in {"auto": auto, "tree": tree, **others}.items():
            objective, _, used = found.value
            board.show(f"  {solver} ({used})", found, "stopped" if objective is None else f"{objective:.7f}")
        peer = measure(cvxpy, case, "PIQP", SCALE)
        board.show("  CVXPY with PIQP", peer, f"{peer.value:.7f}")
        best = min(found.seconds for found in (tree, *others.values()) if found.value[0] is not None)
        board.target("the objective's distance from the peer's", abs(peer.value / auto.value[0] - 1), at_most=1e-6)
        board.target("speed against CVXPY with PIQP", peer.seconds / auto.seconds, at_least=2.5)
        board.target("the time of auto over that of our best back end", auto.seconds / best, at_most=1.2)
    board.finish()


if __name__ == "__main__":
    main()
