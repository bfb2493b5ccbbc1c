"""Random convex programs built around an optimum, so that it is known, and then dressed as awkwardly as real ones."""

import numpy as np
import pyomo.environ as pyo

# Convex functions of a positive number, each with its slope.
SMOOTH = [
    (lambda z: -pyo.log(z), lambda z: -1 / z),
    (lambda z: z**-4 / 4, lambda z: -(z**-5)),
    (lambda z: pyo.exp(-z), lambda z: -np.exp(-z)),
    (lambda z: z * pyo.log(z), lambda z: np.log(z) + 1),
    (lambda z: -pyo.sqrt(z), lambda z: -0.5 / np.sqrt(z)),
]


def planted(kind, seed, infeasible=False):
    """A model of the kind "lp", "qp" or "nlp", and its optimum.

    A point and its multipliers are drawn first. The linear costs are then those that make them meet the KKT conditions.
    """
    random = np.random.default_rng(seed)
    size, spread = int(random.integers(2, 8)), random.choice([0, 2, 5])
    best = random.uniform(0.5, 3, size) * (1 if kind == "nlp" else random.choice([-1, 0, 1, 1, 1], size))
    units = 10 ** (random.uniform(-spread, spread, size) + random.choice([0, 0, -4, 6]))
    model = pyo.ConcreteModel()
    model.x, model.rows = pyo.Var(range(size)), pyo.ConstraintList()
    z = [model.x[j] / float(units[j]) for j in range(size)]

    def loose():
        return 10 ** random.uniform(4, 12)

    def add(body, low=None, high=None):
        factor = 10 ** random.uniform(-spread, spread)
        low, high = (None if bound is None else float(factor * bound) for bound in (low, high))
        model.rows.add(factor * body == low if low == high else (low, factor * body, high))

    def combined(coefficients):
        return sum(float(a) * term for a, term in zip(coefficients, z, strict=True) if a)

    gradient = np.zeros(size)
    for j in range(size):
        low = 0.01 if kind == "nlp" else random.choice([-np.inf, -loose(), best[j] - 2])
        high = random.choice([np.inf, loose(), best[j] + 2])
        if random.random() < 0.3:
            low, gradient[j] = best[j], random.uniform(0.1, 2)
        model.x[j].bounds = tuple(float(bound * units[j]) if np.isfinite(bound) else None for bound in (low, high))
        start = random.choice([np.nan, low, high, 1e3, 0.02]) * units[j]
        if np.isfinite(start):
            model.x[j].set_value(float(np.clip(start, low * units[j], high * units[j])), skip_validation=True)
    for number in range(int(random.integers(1, size + 2))):
        row = random.normal(size=size).round(2) * (random.random(size) < 0.7)
        row[number % size] = 1
        level, role = float(row @ best), random.choice(["floor", "floor", "equal", "slack"])
        add(combined(row), level - (role == "slack"), level if role == "equal" else None)
        gradient += row * {"floor": random.uniform(0.1, 2), "equal": random.normal(), "slack": 0}[role]
    for _ in range(int(random.integers(0, 4))):
        add(combined(random.uniform(0.5, 2, size)), high=loose())
    if infeasible:
        add(combined(row), high=level - 2)

    curved, value = 0, 0.0
    if kind == "qp":
        for factor in random.normal(size=(int(random.integers(1, size + 1)), size)):
            curved, value = curved + combined(factor) ** 2 / 2, value + (factor @ best) ** 2 / 2
            gradient -= factor * (factor @ best)
    if kind == "nlp":
        for j in range(size):
            function, slope = SMOOTH[random.integers(len(SMOOTH))]
            curved, value = curved + function(z[j]), value + function(float(best[j]))
            gradient[j] -= slope(best[j])
        if random.random() < 0.3:
            add(sum(term**2 for term in z), high=best @ best)
            gradient -= random.uniform(0.1, 1) * 2 * best
    value, weight = value + gradient @ best, 10 ** random.uniform(-2 * spread, 2 * spread) * random.choice([-1, 1])
    offset = 0.0 if abs(value) > 0.5 else 1.0  # so that a relative error means something
    sense = pyo.minimize if weight > 0 else pyo.maximize
    model.aim = pyo.Objective(expr=weight * (combined(gradient) + curved + offset), sense=sense)
    return model, weight * (value + offset)
