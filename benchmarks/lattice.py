"""The 60-year lattice LP against the closed form, beside the same LP in plain Pyomo: python benchmarks/lattice.py"""

from itertools import product

from harness import Scoreboard, measure

YEARS = 60
CASH, STOCK, WAGE = 1.01, (1.04, 1.01, 0.98), (1.02, 1.0, 0.99)
INITIAL_WAGE, INITIAL_PRICE, CONTRIBUTION = 1000, 10, 0.08
BENEFIT = [0.0] * 31 + [0.136 * 1.05**n for n in range(YEARS - 30)]
CLAIM = [benefit - CONTRIBUTION * (year < YEARS) for year, benefit in enumerate(BENEFIT)]


def closed_form():
    gain, loss = STOCK[0] - CASH, CASH - STOCK[2]
    growth = max((loss * WAGE[0] + gain * WAGE[2]) / (gain + loss), WAGE[1])
    return INITIAL_WAGE * sum(claim * (growth / CASH) ** year for year, claim in enumerate(CLAIM))


def ours(lp_check):
    import pensionopt as po

    plan = po.TrinomialPlan(
        rate=CASH - 1,
        stock_factors={"up": STOCK[0], "down": STOCK[2]},
        wage_factors=dict(zip(("up", "medium", "down"), WAGE, strict=True)),
        initial_wage=INITIAL_WAGE,
        initial_price=INITIAL_PRICE,
        contribution_rate=CONTRIBUTION,
        benefit_factors=BENEFIT,
        lp_check=lp_check,
    )
    return lambda: plan.solve().metrics["lp_value"] if lp_check else plan.solve().objective


def plain_pyomo():
    import pyomo.environ as pyo

    def level(start, factors, node):
        return start * factors[0] ** node[0] * factors[1] ** node[1] * factors[2] ** node[2]

    def solve():
        nodes = [node for node in product(range(YEARS + 1), repeat=3) if sum(node) <= YEARS]
        inner = [node for node in nodes if sum(node) < YEARS]
        model = pyo.ConcreteModel()
        model.value, model.shares = pyo.Var(inner), pyo.Var(inner)

        @model.Constraint(inner, range(3))
        def cover(model, good, medium, bad, state):
            node, child = (good, medium, bad), (good + (state == 0), medium + (state == 1), bad + (state == 2))
            owed = model.value[child] if sum(child) < YEARS else CLAIM[-1] * level(INITIAL_WAGE, WAGE, child)
            invested = model.value[node] - CLAIM[sum(node)] * level(INITIAL_WAGE, WAGE, node)
            gain = (STOCK[state] - CASH) * level(INITIAL_PRICE, STOCK, node)
            return CASH * invested + gain * model.shares[node] >= owed

        model.capital = pyo.Objective(expr=model.value[0, 0, 0])
        pyo.SolverFactory("highs").solve(model)
        return pyo.value(model.capital)

    return solve


if __name__ == "__main__":
    board, exact = Scoreboard(f"A wage-linked plan of {YEARS} years on its lattice"), closed_form()

    def contest(name, *work):
        measured = measure(*work)
        return board.show(name, measured, f"value {measured.value:.9f}")

    print(f"The closed form gives {exact:.9f}.")
    recursion = contest("pensionopt, the recursion alone", ours, False)
    lattice = contest("pensionopt, the recursion and the lattice LP", ours, True)
    peer = contest("The same LP in plain Pyomo, with its HiGHS interface", plain_pyomo)
    board.target("the recursion's relative error", abs(recursion.value / exact - 1), at_most=1e-12)
    board.target("the lattice LP's relative error", abs(lattice.value / exact - 1), at_most=1e-9)
    board.target("plain Pyomo's time over ours", peer.seconds / lattice.seconds, at_least=1)
    board.finish()
