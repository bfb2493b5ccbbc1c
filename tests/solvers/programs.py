"""Small Pyomo models with known answers."""

import numpy as np
import pyomo.environ as pyo


def farm(sense=pyo.maximize, land=12.0, labour=16.0, order=1.0, mix=2.0, unit=1.0):
    """An LP with a binding cap, floor and equality and a slack cap. Its optimum is 31 units, at (6, 1, 4)."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), within=pyo.NonNegativeReals)
    x = model.x
    model.land = pyo.Constraint(expr=x[0] + x[1] + x[2] <= land * unit)
    model.labour = pyo.Constraint(expr=x[0] + 2 * x[1] + 2 * x[2] <= labour * unit)
    model.order = pyo.Constraint(expr=x[1] >= order * unit)
    model.mix = pyo.Constraint(expr=x[0] - x[2] == mix * unit)
    model.profit = pyo.Objective(expr=-int(sense) * (3 * x[0] + x[1] + 3 * x[2]), sense=sense)
    return model


def bowl(sense=pyo.minimize, total=3.0):
    """A convex QP. Its optimum is 6, at (2, 1)."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(), pyo.Var()
    model.total = pyo.Constraint(expr=model.x + model.y >= total)
    model.cost = pyo.Objective(expr=int(sense) * (model.x**2 + 2 * model.y**2), sense=sense)
    return model


def capped(cap, most_reserve=None):
    """An LP whose cap is far above its optimum of 7, at (2, 5). With less than 5 in reserve it is infeasible."""
    model = pyo.ConcreteModel()
    model.pension, model.reserve = pyo.Var(bounds=(2, None)), pyo.Var(bounds=(0, most_reserve))
    model.cover = pyo.Constraint(expr=model.reserve >= 2.5 * model.pension)
    model.cap = pyo.Constraint(expr=model.pension + model.reserve <= cap)
    model.cost = pyo.Objective(expr=model.pension + model.reserve)
    return model


def spending(wealth, aversion):
    """Power utility over three years, which starts where it is steepest. The optimum spends a third in each."""
    model = pyo.ConcreteModel()
    model.spent = pyo.Var(range(3), bounds=(0.001, None))
    model.budget = pyo.Constraint(expr=sum(model.spent.values()) <= wealth)
    utility = sum(spent ** (1 - aversion) for spent in model.spent.values()) / (1 - aversion)
    model.utility = pyo.Objective(expr=utility, sense=pyo.maximize)
    return model


def hs071(sense=pyo.minimize, product=25.0, squares=40.0):
    """Hock and Schittkowski's problem 71. Its published optimum is 17.0140173."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    x = model.x
    model.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= product)
    model.squares = pyo.Constraint(expr=sum(x[i] ** 2 for i in x) == squares)
    model.cost = pyo.Objective(expr=int(sense) * (x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]), sense=sense)
    return model


VALUES, WEIGHTS, CAPACITY = [10, 13, 7, 8, 11, 5], [5, 7, 4, 5, 6, 3], 16


def knapsack():
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(len(VALUES)), within=pyo.Binary)
    model.room = pyo.Constraint(expr=sum(w * model.take[i] for i, w in enumerate(WEIGHTS)) <= CAPACITY)
    model.value = pyo.Objective(expr=sum(v * model.take[i] for i, v in enumerate(VALUES)), sense=pyo.maximize)
    return model


def random_lp(size, seed=0, per_row=8):
    """Feasible and bounded, with no structure for a factorisation to use."""
    random, model = np.random.default_rng(seed), pyo.ConcreteModel()
    model.x = pyo.Var(range(size), bounds=(0, 10))
    model.rows = pyo.ConstraintList()
    for _ in range(size // 2):
        columns, values = random.choice(size, per_row, replace=False).tolist(), random.normal(size=per_row).tolist()
        model.rows.add(sum(value * model.x[j] for j, value in zip(columns, values, strict=True)) == sum(values))
    model.cost = pyo.Objective(expr=sum(c * model.x[j] for j, c in enumerate(random.normal(size=size).tolist())))
    return model
