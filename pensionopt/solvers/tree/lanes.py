"""Arithmetic on several nodes at once, for Numba: one value that holds a number for each node of a tile.

Numba's own vectoriser gives up on loops that write through computed positions. These values are LLVM's vectors, so a
kernel reads as if it were for one node, and always compiles to the processor's widest instructions.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A number stands for itself in every lane."""
    if kind == _LANES:
        return value
    first = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, types.float64), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    return builder.gep(
        builder.bitcast(data, _VECTOR.as_pointer()), [context.cast(builder, values[1], kinds[1], types.intp)]
    )


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Kernels call it without its first argument."""
    return intrinsic(definition)


@_intrinsic
def load(_: Any, array: Any, line: Any) -> Any:
    """One line of a contiguous array whose last axis is the lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values), align=8)

    return _LANES(array, line), emit


@_intrinsic
def store(_: Any, array: Any, line: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = _vector(context, builder, values[2], signature.args[2])
        builder.store(vector, _address(context, builder, signature.args, values), align=8)

    return types.void(array, line, value), emit


@_intrinsic
def add(_: Any, array: Any, line: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature.args, values)
        builder.store(_fused("fadd")(builder, builder.load(address, align=8), values[2]), address, align=8)

    return types.void(array, line, value), emit


@_intrinsic
def if_positive(_: Any, test: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        test, then, otherwise = (_vector(context, builder, *pair) for pair in zip(values, signature.args, strict=True))
        return builder.select(builder.fcmp_ordered(">", test, _VECTOR(None)), then, otherwise)

    return _LANES(test, then, otherwise), emit


def _fused(instruction: str) -> Callable[..., Any]:
    return lambda builder, *operands: getattr(builder, instruction)(*operands, flags=("contract",))


def _pick(comparison: str) -> Callable[..., Any]:
    """The second operand, unless the first beats it. So a NaN in the first is passed over."""
    return lambda builder, left, right: builder.select(builder.fcmp_ordered(comparison, left, right), left, right)


def _define(function: Any, emit: Callable[..., Any], *signatures: tuple[Any, ...]) -> None:
    def unary(operand: Any) -> Any:
        return _LANES if operand == _LANES else None

    def binary(left: Any, right: Any) -> Any:
        return _LANES if _LANES in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_vector(context, builder, *pair) for pair in zip(values, signature.args, strict=True)))

    type_callable(function)(lambda _: unary if len(signatures[0]) == 1 else binary)
    for signature in signatures:
        lower_builtin(function, *signature)(lower)


_PAIRS = (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)
for _function, _emit in {
    operator.add: _fused("fadd"),
    operator.iadd: _fused("fadd"),
    operator.sub: _fused("fsub"),
    operator.isub: _fused("fsub"),
    operator.mul: _fused("fmul"),
    operator.truediv: _fused("fdiv"),
    max: _pick(">"),
    min: _pick("<"),
}.items():
    _define(_function, _emit, *_PAIRS)
_define(operator.neg, _fused("fneg"), (_LanesType,))
_define(abs, lambda builder, value: _pick(">")(builder, builder.fneg(value), value), (_LanesType,))
