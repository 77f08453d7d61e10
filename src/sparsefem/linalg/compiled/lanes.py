"""SIMD values for numba, so that one kernel serves a vector and a block of vectors.

`load(x, i)` is the number i of a vector `(n,)`, or row i of a block `(n, WIDTH)` in one register.
Such values add, subtract and multiply, with each other and with numbers. numba does not vectorise
a short inner loop by itself, which would make a block cost as much as its columns one by one.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba import extending, types
from numba.core.base import BaseContext
from numba.core.types import Array, Type
from numba.core.typing import Signature

from sparsefem.linalg.blocks import WIDTH

_numba: Any = extending
Typed: TypeAlias = tuple[Signature, Callable[..., Value]]
"""The signature of an intrinsic, and what emits its code."""


def _intrinsic(function: Callable[..., Typed]) -> Any:
    return _numba.intrinsic(function)


class Lanes(Type):
    """The numba type of `WIDTH` floating-point numbers side by side."""

    def __init__(self, dtype: Type) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


def _bytes(dtype: Type) -> int:
    return 4 if dtype == types.float32 else 8


def _machine_type(row: Type) -> ir.Type:
    if isinstance(row, Lanes):
        return ir.VectorType(_machine_type(row.dtype), WIDTH)
    return ir.FloatType() if row == types.float32 else ir.DoubleType()


_numba.register_model(Lanes)(
    lambda manager, lanes: _numba.models.PrimitiveModel(manager, lanes, _machine_type(lanes))
)


def _row_type(array: Array) -> Type:
    if array.layout != "C":
        raise TypeError("Kernels take C-contiguous arrays.")
    return array.dtype if array.ndim == 1 else Lanes(array.dtype)


def _address(
    context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
) -> Value:
    array, lanes = signature.args[0], _row_type(signature.args[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    data = context.make_array(array)(context, builder, values[0]).data
    rows = builder.bitcast(data, _machine_type(lanes).as_pointer())
    return builder.gep(rows, [row], inbounds=True)


def _convert(
    context: BaseContext, builder: IRBuilder, value: Value, source: Type, target: Type
) -> Value:
    if not isinstance(target, Lanes):
        return context.cast(builder, value, source, target)
    vector = _machine_type(target)
    if not isinstance(source, Lanes):
        scalar = context.cast(builder, value, source, target.dtype)
        first = builder.insert_element(vector(ir.Undefined), scalar, ir.IntType(32)(0))
        everywhere = ir.VectorType(ir.IntType(32), WIDTH)(None)
        return builder.shuffle_vector(first, first, everywhere)
    if source.dtype == target.dtype:
        return value
    return (builder.fpext if source.dtype == types.float32 else builder.fptrunc)(value, vector)


@_intrinsic
def load(_: object, array: Array, row: Type) -> Typed:
    """Row `row` of `array`."""

    def emit(
        context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
    ) -> Value:
        address = _address(context, builder, signature, values)
        return builder.load(address, align=_bytes(array.dtype))

    return _row_type(array)(array, row), emit


@_intrinsic
def store(_: object, array: Array, row: Type, value: Type) -> Typed:
    """Set row `row` of `array`, rounding to its precision."""

    def emit(
        context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
    ) -> Value:
        converted = _convert(context, builder, values[2], value, _row_type(array))
        address = _address(context, builder, signature, values)
        builder.store(converted, address, align=_bytes(array.dtype))
        return context.get_dummy_value()

    return types.none(array, row, value), emit


@_intrinsic
def zero(_: object, array: Array) -> Typed:
    """A row of zeros like those of `array`."""
    lanes = _row_type(array)
    return lanes(array), lambda *_: _machine_type(lanes)(None)


@_intrinsic
def widened(_: object, row: Type) -> Typed:
    """A row in float64."""
    wide = Lanes(types.float64) if isinstance(row, Lanes) else types.float64
    return wide(row), lambda context, builder, _, values: _convert(
        context, builder, values[0], row, wide
    )


def _define(operation: Callable[..., object], instruction: str) -> None:
    @_intrinsic
    def apply(_: object, left: Type, right: Type) -> Typed:
        sides = [side for side in (left, right) if isinstance(side, Lanes)]
        result = max(sides, key=lambda side: _bytes(side.dtype))

        def emit(
            context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
        ) -> Value:
            first = _convert(context, builder, values[0], left, result)
            second = _convert(context, builder, values[1], right, result)
            return getattr(builder, instruction)(first, second, flags=("contract",))

        return result(left, right), emit

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        if isinstance(left, Lanes) or isinstance(right, Lanes):
            return lambda left, right: apply(left, right)
        return None

    _numba.overload(operation)(choose)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
