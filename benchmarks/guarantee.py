"""The guarantee at the paper's size against plain Pyomo, and its growth in the paths: python benchmarks/guarantee.py

The peer is the paper's program in plain Pyomo, written to an NL file and solved by CasADi's Ipopt from equal weights.
"""

import tempfile
from pathlib import Path

import numpy as np
from harness import Scoreboard, measure

import pensionopt as po

YEARS, RATE, PARTICIPATION = 30, 0.03, 0.9


def draw(paths):
    market = po.read_market(Path(__file__).parent.parent / "data" / "guarantee_market.csv")
    return po.Lognormal(market=market, measure="risk_neutral", paths=paths, periods=YEARS, seed=1).generate()


def ours(paths, settings):
    problem = po.Guarantee(guaranteed_rate=RATE, participation=PARTICIPATION, **settings)
    problem.solve(draw(20))
    tree = draw(paths)
    return lambda: problem.solve(tree).objective


def plain_pyomo(paths):
    import casadi
    import pyomo.environ as pyo

    returns = np.array([values[1:].reshape(YEARS, paths) for values in draw(paths).series.values()])
    totals, returns = returns.sum(axis=1).tolist(), returns.tolist()
    assets, years, leaves = range(len(returns)), range(YEARS), range(paths)

    def work():
        m = pyo.ConcreteModel()
        m.x = pyo.Var(assets, bounds=(0, 1), initialize=1 / len(assets))
        m.eps_plus, m.eps_minus = (pyo.Var(years, leaves, within=pyo.NonNegativeReals) for _ in range(2))
        m.h_plus, m.h_minus = (pyo.Var(leaves, within=pyo.NonNegativeReals) for _ in range(2))
        m.w, m.z = pyo.Var(leaves), pyo.Var(leaves)
        m.budget = pyo.Constraint(expr=sum(m.x.values()) == 1)

        @m.Constraint(years, leaves)
        def excess(m, t, s):
            return (
                PARTICIPATION * sum(returns[a][t][s] * m.x[a] for a in assets) - RATE
                == m.eps_plus[t, s] - m.eps_minus[t, s]
            )

        m.earned = pyo.Constraint(leaves, rule=lambda m, s: m.w[s] == sum(totals[a][s] * m.x[a] for a in assets))
        m.owed = pyo.Constraint(leaves, rule=lambda m, s: m.z[s] == RATE * YEARS + sum(m.eps_plus[t, s] for t in years))
        m.gap = pyo.Constraint(leaves, rule=lambda m, s: m.z[s] - m.w[s] == m.h_plus[s] - m.h_minus[s])
        # The sum and not the mean: at Ipopt's default tolerance the mean is not accurate to 1e-5.
        m.cost = pyo.Objective(expr=sum(pyo.exp(m.w[s]) * (pyo.exp(m.h_plus[s]) - 1) for s in leaves))
        nlp = casadi.NlpBuilder()
        with tempfile.TemporaryDirectory() as folder:
            m.write(f"{folder}/model.nl")
            nlp.import_nl(f"{folder}/model.nl")
        problem = {"x": casadi.vertcat(*nlp.x), "f": nlp.f, "g": casadi.vertcat(*nlp.g)}
        options = {"expand": True, "print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
        solver = casadi.nlpsol("ipopt", "ipopt", problem, options)
        return float(solver(x0=nlp.x_init, lbx=nlp.x_lb, ubx=nlp.x_ub, lbg=nlp.g_lb, ubg=nlp.g_ub)["f"]) / paths

    return work


def main():
    board = Scoreboard("Guarantee: 30 years, 12 assets")

    def run(name, *contestant, repeats=1):
        found = measure(*contestant, repeats=repeats)
        return board.show(name, found, f"cost {found.value:.7f}")

    peer = run("1,000 paths: plain Pyomo, NL file, Ipopt", plain_pyomo, 1000)
    split = run("1,000 paths: split program, one start", ours, 1000, {"method": "split", "starts": 1})
    direct = run("1,000 paths: default method, all its starts", ours, 1000, {}, repeats=5)
    board.target("the split program's speed against the peer", peer.seconds / split.seconds, at_least=2)
    board.target("the split program's memory in MB", split.megabytes, at_most=1000)
    board.target("the default method's speed against the peer", peer.seconds / direct.seconds, at_least=100)
    board.target(
        "the largest difference in cost", max(abs(one.value - peer.value) for one in (split, direct)), at_most=1e-5
    )
    small, large = (run(f"{paths:,} paths: default method", ours, paths, {}, repeats=3) for paths in (10_000, 100_000))
    board.target("growth of the time", large.seconds / small.seconds, at_most=12)
    board.target("growth of the memory", large.megabytes / small.megabytes, at_most=12)
    board.target("memory in MB at 100,000 paths", large.megabytes, at_most=1500)
    board.finish()


if __name__ == "__main__":
    main()
