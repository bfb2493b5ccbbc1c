"""The deterministic equivalent: a copy of each period's columns and rows at each of its nodes."""

import math
from collections import defaultdict
from typing import Any

import pyomo.core as pyo

from pensionopt.modelling.labels import add_constraints, linear
from pensionopt.readers.smps.core import Core, Entry
from pensionopt.readers.smps.expansion import StochasticProgram


def deterministic_equivalent(program: StochasticProgram) -> Any:
    """`x[node, column]`, `row[node, row]` and `objective`, by the names in the files."""
    core, periods = program.core, program.periods
    columns, rows = (
        [[name for name, at in of.items() if at == period] for period in range(len(periods.names))]
        for of in (periods.of_column, periods.of_row)
    )
    matrix = _by_row(core.values)
    model = pyo.ConcreteModel("smps")
    model.node_column = pyo.Set(
        initialize=[(node.label, column) for node in program.nodes for column in columns[node.period]], dimen=2
    )
    model.x = pyo.Var(model.node_column)
    variables = iter(model.x.values())
    lineages: list[list[dict[str, Any]]] = []  # for each node, the variables of each period on the way to it
    relations, costs, priced, constant = {}, [], [], 0.0
    for node in program.nodes:
        own, changed = {column: next(variables) for column in columns[node.period]}, _by_row(node.changes)
        lineages.append(lineage := [*(lineages[node.parent] if node.period else []), own])

        def value(entry: Entry, changes: dict[Entry, float] = node.changes) -> float:
            return changes[entry] if entry in changes else core.value(entry)

        for column, variable in own.items():
            variable.domain = pyo.Integers if core.columns[column] else pyo.Reals
            variable.bounds = _finite(value(("lower", "", column))), _finite(value(("upper", "", column)))
            costs.append(node.weight * value(("matrix", core.objective, column)))
            priced.append(variable)
        if not node.period:
            constant = -value(("rhs", core.objective, ""))
        for row in rows[node.period]:
            terms = matrix[row] | changed[row] or {columns[node.period][0]: 0.0}
            body = linear(terms.values(), (lineage[periods.of_column[column]][column] for column in terms))
            ranged = ("range", row, "") in node.changes or ("range", row, "") in core.values
            low, high = _row_bounds(core, row, value(("rhs", row, "")), value(("range", row, "")) if ranged else None)
            relations[node.label, row] = body == low if low == high else (_finite(low), body, _finite(high))
    add_constraints(model, "row", relations)
    model.objective = pyo.Objective(
        expr=linear(costs, priced) + constant, sense=pyo.maximize if core.maximise else pyo.minimize
    )
    return model


def _by_row(values: dict[Entry, float]) -> dict[str, dict[str, float]]:
    rows: dict[str, dict[str, float]] = defaultdict(dict)
    for (kind, row, column), value in values.items():
        if kind == "matrix":
            rows[row][column] = value
    return rows


def _row_bounds(core: Core, row: str, rhs: float, width: float | None) -> tuple[float, float]:
    if core.rows[row] == "E":
        return rhs + min(width or 0, 0), rhs + max(width or 0, 0)
    reach = math.inf if width is None else abs(width)
    return (rhs - reach, rhs) if core.rows[row] == "L" else (rhs, rhs + reach)


def _finite(bound: float) -> float | None:
    return bound if abs(bound) < 1e30 else None
