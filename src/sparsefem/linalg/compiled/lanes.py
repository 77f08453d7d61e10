"""SIMD values for numba, so that one kernel serves a vector and a block of vectors.

`load(x, i)` is the number i of a vector `(n,)`, or row i of a block `(n, WIDTH)` in one register.
Such values add, subtract and multiply, with each other and with numbers. numba does not vectorise
a short inner loop by itself, which would make a block cost as much as its columns one by one.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types

from sparsefem.linalg.blocks import WIDTH

_numba: Any = extending
_Type: Any = types.Type


def _intrinsic(function: Callable[..., Any]) -> Any:
    return _numba.intrinsic(function)


class Lanes(_Type):  # type: ignore[misc]
    """The numba type of `WIDTH` floating-point numbers side by side."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


def _machine_type(row: Any) -> Any:
    if isinstance(row, Lanes):
        return ir.VectorType(_machine_type(row.dtype), WIDTH)
    return ir.FloatType() if row == types.float32 else ir.DoubleType()


_numba.register_model(Lanes)(
    lambda manager, lanes: _numba.models.PrimitiveModel(manager, lanes, _machine_type(lanes))
)


def _row_type(array: Any) -> Any:
    if array.layout != "C":
        raise TypeError("Kernels take C-contiguous arrays.")
    return array.dtype if array.ndim == 1 else Lanes(array.dtype)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, lanes = signature.args[0], _row_type(signature.args[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    data = context.make_array(array)(context, builder, values[0]).data
    rows = builder.bitcast(data, _machine_type(lanes).as_pointer())
    return builder.gep(rows, [row], inbounds=True)


def _convert(context: Any, builder: Any, value: Any, source: Any, target: Any) -> Any:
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
def load(_: Any, array: Any, row: Any) -> Any:
    """Row `row` of `array`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        return builder.load(address, align=array.dtype.bitwidth // 8)

    return _row_type(array)(array, row), emit


@_intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Set row `row` of `array`, rounding to its precision."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        converted = _convert(context, builder, values[2], value, _row_type(array))
        address = _address(context, builder, signature, values)
        builder.store(converted, address, align=array.dtype.bitwidth // 8)
        return context.get_dummy_value()

    return types.none(array, row, value), emit


@_intrinsic
def zero(_: Any, array: Any) -> Any:
    """A row of zeros like those of `array`."""
    lanes = _row_type(array)
    return lanes(array), lambda *_: _machine_type(lanes)(None)


@_intrinsic
def widened(_: Any, row: Any) -> Any:
    """A row in float64."""
    wide = Lanes(types.float64) if isinstance(row, Lanes) else types.float64
    return wide(row), lambda context, builder, _, values: _convert(
        context, builder, values[0], row, wide
    )


def _define(operation: Any, instruction: str) -> None:
    @_intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        sides = [side for side in (left, right) if isinstance(side, Lanes)]
        result = max(sides, key=lambda side: side.dtype.bitwidth)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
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
