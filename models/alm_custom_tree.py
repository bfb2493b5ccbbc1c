"""Build a networkx tree by hand, and add a Pyomo constraint of your own."""

import networkx as nx
import pyomo.environ as pyo

import pensionopt as po

# Made-up years: the probability, the returns on stocks and bonds, and the growth of the liability.
YEARS = {"boom": (0.3, 0.22, -0.01, 0.0), "calm": (0.5, 0.06, 0.03, 0.02), "bust": (0.2, -0.2, 0.07, 0.05)}

graph = nx.DiGraph()
graph.add_node("root", liability=100)
level = ["root"]
for _ in range(3):
    parents, level = level, []
    for parent in parents:
        for name, (probability, stocks, bonds, growth) in YEARS.items():
            node = name if parent == "root" else f"{parent}-{name}"
            graph.add_node(node, stocks=stocks, bonds=bonds, liability=graph.nodes[parent]["liability"] * (1 + growth))
            graph.add_edge(parent, node, probability=probability)
            level.append(node)


def no_selling_in_a_panic(model):
    model.no_panic = pyo.Constraint(expr=model.sell["bust", "stocks"] == 0)


problem = po.ALM(initial_holdings={"stocks": 40, "bonds": 68}, transaction_cost=0.002)
result = problem.solve(graph, rules={"cap": "stocks <= 60%"}, customize=no_selling_in_a_panic)

print(result, end="\n\n")
print(result.tables["holdings"].head(8).round(2))
