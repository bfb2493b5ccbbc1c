"""The paper's plan, plans drawn at random, and a plan written out as a full tree."""

import networkx as nx
import numpy as np
from hypothesis import strategies as st

import pensionopt as po

PAPER = {
    "rate": 0.01,
    "stock_factors": {"up": 1.04, "down": 0.98},
    "wage_factors": {"up": 1.02, "medium": 1.0, "down": 0.99},
    "initial_wage": 1000,
    "initial_price": 10,
    "contribution_rate": 0.08,
    "benefit_factors": [0.0] * 11 + [0.136 * 1.1**n for n in range(10)],
}
EXITS = [{"benefit": benefit, "hedge": hedge} for benefit in ("frozen", "accrued") for hedge in ("any", "independent")]


def paper_plan(**changes):
    return po.TrinomialPlan(**{"lp_check": False} | PAPER | changes)


def thousandths(low, high):
    return st.integers(low, high).map(lambda count: count / 1000)


@st.composite
def plans(draw, most_years, exits=(None, *EXITS), on_rate=False):
    years, rate = draw(st.integers(1, most_years)), draw(thousandths(-10, 60))
    stock = {"up": 1 + rate + draw(thousandths(5, 300)), "down": 1 + rate - draw(thousandths(5, 300))}
    if not on_rate and draw(st.booleans()):
        stock["medium"] = 1 + rate + draw(thousandths(-100, 100))
    return po.TrinomialPlan(
        rate=rate,
        stock_factors=stock,
        wage_factors={
            "up": draw(thousandths(1000, 1120)),
            "medium": draw(thousandths(940, 1100)),
            "down": draw(thousandths(900, 1000)),
        },
        relation=draw(st.sampled_from(["positive", "negative"])),
        benefit_factors=draw(st.lists(thousandths(0, 400), min_size=years + 1, max_size=years + 1)),
        contribution_rate=draw(st.lists(thousandths(0, 200), min_size=years, max_size=years)),
        initial_wage=draw(st.sampled_from([1e-3, 1, 5e4, 1e10])),
        initial_price=draw(st.sampled_from([0.01, 10, 4000])),
        exit=draw(st.sampled_from(exits)),
    )


def factors(plan):
    """The stock's and the wage's, in the order good, medium, bad."""
    stock, wage = plan.stock_factors, plan.wage_factors
    good, bad = (wage.up, wage.down) if plan.relation == "positive" else (wage.down, wage.up)
    return np.array([stock.up, stock.medium or 1 + plan.rate, stock.down]), np.array([good, wage.medium, bad])


def contributions(plan):
    years = len(plan.benefit_factors) - 1
    return [*np.broadcast_to(plan.contribution_rate, years), 0]


def leavers_benefit(plan, year):
    later = plan.benefit_factors[year + 1 :]
    return later[0] if plan.exit.benefit == "accrued" else sum(a / (1 + plan.rate) ** n for n, a in enumerate(later))


def full_tree(plan):
    """With the pension as one payment at retirement. Exit independent of the market is a year the stock earns cash."""
    (stock, wage), cash = factors(plan), 1 + plan.rate
    benefit, paid_in, last = plan.benefit_factors, contributions(plan), len(plan.benefit_factors) - 1
    graph = nx.DiGraph()

    def add(node, parent, stock_factor, claim):
        graph.add_node(node, claim=claim, stock=stock_factor - 1 if parent else None)
        if parent:
            graph.add_edge(parent, node)

    def leave(node, parent, year, stock_factor, owed):
        add(node, parent, stock_factor, owed)
        if year < last:
            leave(f"{node}.", node, year + 1, cash, 0.0)

    def stay(node, parent, year, stock_factor, now, earned):
        earned = earned * cash + benefit[year] * now
        add(node, parent, stock_factor, earned if year == last else -paid_in[year] * now)
        if year == last:
            return
        for state in range(3):
            stay(f"{node}{state}", node, year + 1, stock[state], now * wage[state], earned)
        for state, factor in enumerate(() if plan.exit is None else stock if plan.exit.hedge == "any" else [cash]):
            leave(f"{node}x{state}", node, year + 1, factor, earned * cash + leavers_benefit(plan, year) * now)

    stay("r", None, 0, 1.0, plan.initial_wage, 0.0)
    return po.ScenarioTree.from_networkx(graph)
