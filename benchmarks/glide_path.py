"""The best 45-year glide path: the direct method against a genetic algorithm, and its growth to 100,000 paths.

    python benchmarks/glide_path.py [--skip-contest]

The genetic algorithm is pymoo's, with its own operators for real variables, at the paper's population of 500. Its
objective is vectorised over the population and the paths. Both contestants are scored by that function.
"""

import sys

import numpy as np
from harness import Scoreboard, measure

import pensionopt as po

PATHS, MOST_PATHS, POPULATION, HANDICAP = 10_000, 100_000, 500, 100
# Glide paths are scored this many at a time, so that each array stays in the processor's cache.
AT_ONCE = 4


def career(paths):
    return po.CareerEconomy(paths=paths, seed=1).generate()


def utility_function(tree):
    """From a row of equity shares for each glide path to each one's expected utility."""
    equity, bond, contribution, liability = (
        np.array([np.broadcast_to(tree.series[name][tree.at(t)], tree.scenarios) for t in range(tree.stages + 1)])
        for name in ("equity", "bond", "contribution", "liability")
    )
    excess = equity - bond

    def batch(shares):
        assets, total = 0, 0
        for t in range(1, tree.stages + 1):
            assets = (assets + contribution[t - 1]) * np.exp(bond[t] + shares[:, t - 1, None] * excess[t])
            gap = assets - liability[t]
            ahead = gap >= 0
            size = np.abs(gap) ** np.where(ahead, 0.44, 0.88)
            total = total + 0.98**t * (size * np.where(ahead, 1 / 0.44, -(2 + 0.1 * t) / 0.88)).mean(axis=1)
        return total

    return lambda shares: np.concatenate([batch(shares[i : i + AT_ONCE]) for i in range(0, len(shares), AT_ONCE)])


def direct(paths):
    tree, problem = career(paths), po.LossAversion(policy="glide_path")
    problem.solve(career(100), analysis={"fresh_paths": 0})  # loads the solver
    return lambda: problem.solve(tree, analysis={"fresh_paths": 0}).tables["glide_path"]["equity"].to_numpy()


def genetic(seconds):
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize
    from pymoo.termination.max_time import TimeBasedTermination

    tree = career(PATHS)
    utility = utility_function(tree)

    class GlidePaths(Problem):
        def _evaluate(self, shares, out, *_, **__):
            out["F"] = -utility(shares)

    def work():
        problem = GlidePaths(n_var=tree.stages, xl=0.0, xu=1.0)
        found = minimize(problem, GA(pop_size=POPULATION), TimeBasedTermination(seconds), seed=1)
        return found.X, found.algorithm.evaluator.n_eval

    return work


if __name__ == "__main__":
    board = Scoreboard("The best glide path over 45 years")
    runs = {
        paths: board.show(f"Direct method, {paths:,} paths", measure(direct, paths, repeats=3))
        for paths in (PATHS, MOST_PATHS // 2, MOST_PATHS)
    }
    ours, half, most = runs.values()
    board.target("time per path at 100,000 over that at 10,000", most.seconds / ours.seconds / 10, at_most=1.5)
    early, late = (half.megabytes - ours.megabytes) / 4, (most.megabytes - half.megabytes) / 5
    board.target("memory per added path above 50,000 over that below", late / early, at_most=1.25)
    if "--skip-contest" not in sys.argv:
        theirs = measure(genetic, HANDICAP * ours.seconds)
        board.show(f"pymoo's genetic algorithm, {PATHS:,} paths", theirs, f"{theirs.value[1]:,} glide paths tried")
        scores = utility_function(career(PATHS))(np.array([ours.value, theirs.value[0]]))
        print(f"Expected utility: {scores[0]:.3f} by the direct method, {scores[1]:.3f} by the genetic algorithm")
        board.target("the genetic algorithm's time over ours", theirs.seconds / ours.seconds, at_least=HANDICAP)
        board.target("our lead in expected utility", scores[0] - scores[1], at_least=1e-3)
    board.finish()
