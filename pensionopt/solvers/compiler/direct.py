"""The direct method: a NumPy function with its exact gradient, standing in a Pyomo objective or constraint."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from pyomo.core.base.external import PythonCallbackFunction
from pyomo.core.expr.numeric_expr import ExternalFunctionExpression

from pensionopt.arrays import Floats
from pensionopt.solvers.program import BlackBox, ValueAndGradient


class _NumpyFunction(PythonCallbackFunction):
    def __init__(self, box: BlackBox) -> None:
        super().__init__(function=lambda *point: box.value(np.array(point, dtype=float)))
        self.box = box


def numpy_expression(
    model: Any,
    name: str,
    function: ValueAndGradient,
    variables: Iterable[Any],
    value_alone: Callable[[Floats], float] | None = None,
) -> Any:
    """Add `function` to the model under `name`, and return its value at `variables` as a Pyomo expression."""
    arguments = list(variables)
    component = _NumpyFunction(BlackBox(np.arange(len(arguments)), function, value_alone))
    model.add_component(name, component)
    return component(*arguments)


def numpy_function(node: Any) -> BlackBox | None:
    """The function behind an expression that `numpy_expression` made."""
    if isinstance(node, ExternalFunctionExpression) and isinstance(node._fcn, _NumpyFunction):
        return node._fcn.box
    return None
