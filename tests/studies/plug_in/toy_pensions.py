"""A package that adds a model, a generator and a solver, from public names alone."""

import numpy as np
import pyomo.environ as pyo
import scipy
from scipy.optimize import linprog

import pensionopt as po
from pensionopt.contracts import Backend, Generator, Kind, NodeProblem, Outcome, Positive, Rate


class Saver(NodeProblem):
    model_name = "toy_saver"
    wealth: Positive = 100

    def at_node(self, node):
        wealth = self.wealth if node.is_root else sum((1 + node.series[a]) * x for a, x in node.parent.hold.items())
        if node.is_leaf:
            return wealth
        node.hold = pyo.Var(["cash", "stocks"], within=pyo.NonNegativeReals)
        node.budget = sum(node.hold.values()) == wealth
        return None


class Coin(Generator):
    return_kind = "simple"
    up: Rate = 0.3

    def draw_series(self, draw):
        nodes = np.arange(len(draw.tree))
        return {
            "cash": np.where(nodes, 0.01, np.nan),
            "stocks": np.where(nodes, np.where(nodes % 2, self.up, -0.1), np.nan),
        }


class Simplex(Backend):
    name, kinds = "toy_simplex", frozenset({Kind.LP})

    def version(self):
        return scipy.__version__

    def origin(self):
        return "toy-pensions"

    def check_options(self, options):
        for option in options:
            raise self.unknown_option(option, [])

    def solve(self, program, request):
        assert (program.row_lower == program.row_upper).all()
        found = linprog(
            program.cost, A_eq=program.matrix, b_eq=program.row_lower, bounds=np.c_[program.lower, program.upper]
        )
        return Outcome(po.Status.OPTIMAL, found.message, found.x, found.eqlin.marginals)
