"""The ALM linear program that the benchmarks share, for pensionopt and for its peers.

It has trading costs, one weight rule, and a shortfall penalty at every stage. Each function prepares, untimed, and
returns the work to time: building the model, handing it over and solving it. Ours is all of `solve`, so it also counts
the arbitrage check, the result's tables, and loading Numba where that is used.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

import pensionopt as po

MEANS = [0.01, 0.02, 0.028, 0.045, 0.06, 0.07]
VOLATILITIES = [0.005, 0.05, 0.07, 0.11, 0.17, 0.23]
HOLDINGS = [5.0, 40, 15, 10, 25, 10]
COST, CAP, PENALTY, INTERIM, LEVEL = 0.003, 0.45, 4.0, 1.0, 0.95


@dataclass(frozen=True)
class Case:
    """Other numbers of assets lie between the six. `cvar` is the limit of a rule on the tail at every stage."""

    branching: tuple[int, ...]
    count: int = 6
    cvar: float | None = None

    @property
    def nodes(self):
        return 1 + int(np.cumprod(self.branching).sum())

    @property
    def assets(self):
        return [f"asset{number}" for number in range(self.count)]

    @property
    def is_growth(self):
        return np.arange(self.count) >= self.count // 2

    @property
    def holdings(self):
        return self._spread(HOLDINGS) * sum(HOLDINGS) / self._spread(HOLDINGS).sum()

    def tree(self):
        market = po.Market(
            assets=self.assets,
            mean=self._spread(MEANS).tolist(),
            volatility=self._spread(VOLATILITIES).tolist(),
            correlation=(np.full((self.count, self.count), 0.25) + 0.75 * np.eye(self.count)).tolist(),
        )
        liability = [100 * 1.02**stage for stage in range(len(self.branching) + 1)]
        known = {"liability": liability, "benefit": 4, "contribution": 3.5}
        generator = po.MomentMatching if min(self.branching) > self.count else po.Lognormal
        return generator(market=market, branching=self.branching, by_stage=known, seed=1).generate()

    def solve(self, tree, **settings):
        holdings = dict(zip(self.assets, self.holdings.tolist(), strict=True))
        fund = po.ALM(
            initial_holdings=holdings, transaction_cost=COST, shortfall_penalty=PENALTY, interim_penalty=INTERIM
        )
        rules = {"cap": f"growth <= {CAP}"} | ({"tail": f"cvar({LEVEL}) <= {self.cvar}"} if self.cvar else {})
        return fund.solve(tree, rules=rules, groups={"growth": self.assets[self.count // 2 :]}, **settings)

    def arrays(self):
        tree = self.tree()
        gross = np.exp(np.column_stack([tree.series[asset] for asset in self.assets]))
        flow = tree.series["contribution"] - tree.series["benefit"]
        return tree.parent, tree.path_probability, gross, tree.series["liability"], flow, len(tree) - tree.scenarios

    def _spread(self, values):
        return np.interp(np.linspace(0, 5, self.count), range(6), values)


def ours(case, solver="auto", time_limit=None):
    tree, small = case.tree(), Case((10,))
    small.solve(small.tree())

    def work():
        result = case.solve(tree, solver=solver, time_limit=time_limit)
        return result.objective, result.timing["total"] - result.timing["solve"], result.solver.name

    return work


def plain_pyomo(case):
    import pyomo.environ as pyo

    parent, probability, gross, liability, flow, inner = (np.asarray(part).tolist() for part in case.arrays())
    assets, nodes = range(case.count), range(1, len(parent))
    holdings, excess = case.holdings.tolist(), (case.is_growth - CAP).tolist()

    def work():
        m = pyo.ConcreteModel()
        m.hold, m.buy, m.sell = (pyo.Var(range(inner), assets, within=pyo.NonNegativeReals) for _ in range(3))
        m.shortfall = pyo.Var(nodes, within=pyo.NonNegativeReals)

        def before(n, a):
            return gross[n][a] * m.hold[parent[n], a] if n else holdings[a]

        def value(n):
            return sum(before(n, a) for a in assets) + flow[n]

        m.inventory = pyo.Constraint(
            range(inner), assets, rule=lambda m, n, a: m.hold[n, a] == before(n, a) + m.buy[n, a] - m.sell[n, a]
        )
        m.budget = pyo.Constraint(
            range(inner),
            rule=lambda m, n: sum((1 + COST) * m.buy[n, a] - (1 - COST) * m.sell[n, a] for a in assets) == flow[n],
        )
        m.cap = pyo.Constraint(range(inner), rule=lambda m, n: sum(excess[a] * m.hold[n, a] for a in assets) <= 0)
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


def cvxpy(case, solver, scale=1.0):
    """The solver sees the objective times `scale`."""
    import cvxpy as cp

    cp.Problem(cp.Minimize(x := cp.Variable()), [x >= 0]).solve(solver=solver)
    parent, probability, gross, liability, flow, inner = case.arrays()
    excess = case.is_growth - CAP
    penalty = np.where(np.arange(len(parent)) < inner, INTERIM, PENALTY - 1)[1:] * probability[1:]
    stage = np.repeat(np.arange(len(case.branching)), np.cumprod(case.branching))
    by_stage = sparse.csr_array((probability[1:], (stage, np.arange(len(stage)))))

    def work():
        hold, buy, sell = (cp.Variable((inner, case.count), nonneg=True) for _ in range(3))
        shortfall = cp.Variable(len(parent) - 1, nonneg=True)
        before = cp.multiply(gross[1:], hold[parent[1:]])
        surplus = cp.sum(before, axis=1) + flow[1:] - liability[1:]
        constraints = [
            hold == cp.vstack([case.holdings[None], before[: inner - 1]]) + buy - sell,
            cp.sum((1 + COST) * buy - (1 - COST) * sell, axis=1) == flow[:inner],
            hold @ excess <= 0,
            shortfall >= -surplus,
        ]
        if case.cvar:
            threshold, tail = cp.Variable(len(case.branching)), cp.Variable(len(parent) - 1, nonneg=True)
            constraints.append(tail >= -cp.multiply(surplus, 1 / liability[1:]) - threshold[stage])
            constraints.append(threshold + by_stage @ tail / (1 - LEVEL) <= case.cvar)
        objective = cp.Maximize(scale * probability[inner:] @ surplus[inner - 1 :] - scale * penalty @ shortfall)
        return cp.Problem(objective, constraints).solve(solver=solver) / scale

    return work
