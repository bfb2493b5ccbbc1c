"""Nonlinear Pyomo expressions as flat lists of steps.

A tree model repeats a few formulas at thousands of nodes. Terms whose steps match are grouped, so that each
formula is differentiated once and not once per node.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

# An operation and its operands, which are earlier steps; or a leaf and its slot.
Step = tuple[str, Any]
Tape = tuple[Step, ...]

FUNCTIONS = (
    *("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "ceil", "floor"),
)
ARITHMETIC: dict[str, Callable[..., Any]] = {
    "sum": lambda *terms: reduce(operator.add, terms),
    "product": operator.mul,
    "division": operator.truediv,
    "power": operator.pow,
    "negation": operator.neg,
    "<=": operator.le,
    "<": operator.lt,
    "==": operator.eq,
}


def replay(tape: Tape, leaves: Mapping[str, Sequence[Any]], functions: Mapping[str, Callable[..., Any]]) -> Any:
    """Run a tape on the variables, constants and parameters in `leaves`, with one library's `functions`."""
    results: list[Any] = []
    for operation, operands in tape:
        if operation == "literal":
            results.append(operands)
        elif operation in leaves:
            results.append(leaves[operation][operands])
        else:
            apply = functions.get(operation) or ARITHMETIC[operation]
            results.append(apply(*(results[operand] for operand in operands)))
    return results[-1]
