"""The ALM linear program against plain Pyomo and vectorised CVXPY: python benchmarks/alm.py

Six assets, ten branches a stage, trading costs, one weight rule, and a shortfall penalty at every stage. Each time
counts building the model, handing it over and solving it; ours also counts the arbitrage check and the result's tables.
"""

import numpy as np
from harness import Scoreboard, measure

import pensionopt as po

ASSETS = ["cash", "bonds", "credit", "property", "stocks", "emerging"]
GROWTH = ["property", "stocks", "emerging"]
HOLDINGS = np.array([5.0, 40, 15, 10, 25, 10])
COST, CAP, PENALTY, INTERIM = 0.003, 0.45, 4.0, 1.0


def draw(stages):
    correlation = np.full((6, 6), 0.25) + 0.75 * np.eye(6)
    market = po.Market(
        assets=ASSETS,
        mean=[0.01, 0.02, 0.028, 0.045, 0.06, 0.07],
        volatility=[0.005, 0.05, 0.07, 0.11, 0.17, 0.23],
        correlation=correlation.tolist(),
    )
    known = {"liability": [100 * 1.02**t for t in range(stages + 1)], "benefit": 4, "contribution": 3.5}
    return po.MomentMatching(market=market, branching=[10] * stages, by_stage=known, seed=1).generate()


def arrays(stages):
    tree = draw(stages)
    gross = np.exp(np.column_stack([tree.series[asset] for asset in ASSETS]))
    flow = tree.series["contribution"] - tree.series["benefit"]
    return tree.parent, tree.path_probability, gross, tree.series["liability"], flow, len(tree) - tree.scenarios


def ours(stages):
    tree = draw(stages)
    holdings = dict(zip(ASSETS, HOLDINGS, strict=True))
    problem = po.ALM(
        initial_holdings=holdings, transaction_cost=COST, shortfall_penalty=PENALTY, interim_penalty=INTERIM
    )
    problem.solve(draw(1))

    def work():
        result = problem.solve(tree, rules={"cap": f"growth <= {CAP}"}, groups={"growth": GROWTH})
        return result.objective, result.timing["total"] - result.timing["solve"], result.solver.name

    return work


def plain_pyomo(stages):
    import pyomo.environ as pyo

    parent, probability, gross, liability, flow, inner = (np.asarray(part).tolist() for part in arrays(stages))
    assets, nodes = range(len(ASSETS)), range(1, len(parent))

    def work():
        m = pyo.ConcreteModel()
        m.hold, m.buy, m.sell = (pyo.Var(range(inner), assets, within=pyo.NonNegativeReals) for _ in range(3))
        m.shortfall = pyo.Var(nodes, within=pyo.NonNegativeReals)

        def before(n, a):
            return gross[n][a] * m.hold[parent[n], a] if n else HOLDINGS[a]

        def value(n):
            return sum(before(n, a) for a in assets) + flow[n]

        m.inventory = pyo.Constraint(
            range(inner), assets, rule=lambda m, n, a: m.hold[n, a] == before(n, a) + m.buy[n, a] - m.sell[n, a]
        )
        m.budget = pyo.Constraint(
            range(inner),
            rule=lambda m, n: sum((1 + COST) * m.buy[n, a] - (1 - COST) * m.sell[n, a] for a in assets) == flow[n],
        )
        m.cap = pyo.Constraint(
            range(inner), rule=lambda m, n: sum(((ASSETS[a] in GROWTH) - CAP) * m.hold[n, a] for a in assets) <= 0
        )
        m.funding = pyo.Constraint(nodes, rule=lambda m, n: m.shortfall[n] >= liability[n] - value(n))
        final = sum(
            probability[n] * (value(n) - liability[n] - (PENALTY - 1) * m.shortfall[n])
            for n in range(inner, len(parent))
        )
        m.objective = pyo.Objective(
            expr=final - INTERIM * sum(probability[n] * m.shortfall[n] for n in range(1, inner)), sense=pyo.maximize
        )
        pyo.SolverFactory("highs").solve(m)
        return pyo.value(m.objective)

    return work


def cvxpy(stages, solver):
    import cvxpy as cp

    parent, probability, gross, liability, flow, inner = arrays(stages)
    excess = np.isin(ASSETS, GROWTH) - CAP
    penalty = np.where(np.arange(len(parent)) < inner, INTERIM, PENALTY - 1)[1:] * probability[1:]

    def work():
        hold, buy, sell = (cp.Variable((inner, len(ASSETS)), nonneg=True) for _ in range(3))
        shortfall = cp.Variable(len(parent) - 1, nonneg=True)
        before = cp.multiply(gross[1:], hold[parent[1:]])
        surplus = cp.sum(before, axis=1) + flow[1:] - liability[1:]
        constraints = [
            hold == cp.vstack([HOLDINGS[None], before[: inner - 1]]) + buy - sell,
            cp.sum((1 + COST) * buy - (1 - COST) * sell, axis=1) == flow[:inner],
            hold @ excess <= 0,
            shortfall >= -surplus,
        ]
        objective = cp.Maximize(probability[inner:] @ surplus[inner - 1 :] - penalty @ shortfall)
        return cp.Problem(objective, constraints).solve(solver=solver)

    return work


def main():
    board, own_time = Scoreboard("ALM linear program"), {}
    for stages in (4, 5):
        nodes = int("1" * (stages + 1))
        mine = measure(ours, stages, repeats=3 if stages == 4 else 1)
        objective, own_time[nodes], solver = mine.value
        board.show(
            f"{nodes:,} nodes: pensionopt ({solver})",
            mine,
            f"{objective:.7f}, {own_time[nodes]:.2f} s outside the solver",
        )
        peers = {"CVXPY, default solver": (cvxpy, stages, None), "CVXPY with PIQP": (cvxpy, stages, "PIQP")}
        peers |= {"plain Pyomo with HiGHS": (plain_pyomo, stages)} if stages == 4 else {}
        found = {}
        for name, contestant in peers.items():
            found[name] = measure(*contestant, repeats=3 if stages == 4 else 1)
            board.show(f"{nodes:,} nodes: {name}", found[name], f"{found[name].value:.7f}")
        gap = min(abs(peer.value / objective - 1) for peer in found.values())
        board.target("the objective's distance from the nearest peer's", gap, at_most=1e-6)
        if stages == 4:
            board.target(
                "speed against plain Pyomo", found["plain Pyomo with HiGHS"].seconds / mine.seconds, at_least=5
            )
        else:
            board.target("speed against CVXPY", found["CVXPY, default solver"].seconds / mine.seconds, at_least=1)
            board.target("memory in MB, the solver's process included", mine.megabytes, at_most=2000)
    board.target("growth of our own time over ten times the nodes", own_time[111_111] / own_time[11_111], at_most=12)
    board.finish()


if __name__ == "__main__":
    main()
