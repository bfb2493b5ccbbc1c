"""The direct method: a NumPy function with its exact gradient, standing in a Pyomo objective."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pyomo.core.base.external import PythonCallbackFunction
from pyomo.core.expr.numeric_expr import ExternalFunctionExpression

from pensionopt.solvers.program import ValueAndGradient


class _NumpyFunction(PythonCallbackFunction):
    def __init__(self, function: ValueAndGradient) -> None:
        super().__init__(function=lambda *point: function(np.array(point, dtype=float))[0])
        self.value_and_gradient = function


def numpy_expression(model: Any, name: str, function: ValueAndGradient, variables: Iterable[Any]) -> Any:
    """Add `function` to the model under `name`, and return its value at `variables` as a Pyomo expression."""
    component = _NumpyFunction(function)
    model.add_component(name, component)
    return component(*variables)


def numpy_function(node: Any) -> ValueAndGradient | None:
    """The function behind an expression that `numpy_expression` made."""
    if isinstance(node, ExternalFunctionExpression) and isinstance(node._fcn, _NumpyFunction):
        return node._fcn.value_and_gradient
    return None
