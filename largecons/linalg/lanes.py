"""SIMD rows for Numba kernels: `load` a row of a block, use + − × on it, `store` it.

Numba leaves a short loop over a block's columns scalar and keeps its sums in memory. As LLVM vectors they
stay in registers, and one kernel source serves every width. Importing this module imports Numba.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

_I32 = ir.IntType(32)


class Lanes(types.Type):
    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Lanes({dtype}, {width})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.width))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, target: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    offset = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [offset]), target.as_pointer())


def _as_lanes(context: Any, builder: Any, value: Any, source: Any, lanes: Lanes) -> Any:
    """A scalar repeated, or lanes of either precision converted."""
    vector = context.get_value_type(lanes)
    if source == lanes:
        return value
    if isinstance(source, Lanes):
        widen = source.dtype.bitwidth < lanes.dtype.bitwidth
        return (builder.fpext if widen else builder.fptrunc)(value, vector)
    scalar = context.cast(builder, value, source, lanes.dtype)
    first = builder.insert_element(ir.Constant(vector, ir.Undefined), scalar, _I32(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_I32, lanes.width), None))


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, offset: Any, width: Any) -> Any:
    """`width` elements of a contiguous array, from a flat `offset`. Nothing is bounds-checked.

    `width` is a constant, or lanes whose width is to be matched.
    """
    lanes = Lanes(array.dtype, width.width if isinstance(width, Lanes) else width.literal_value)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, context.get_value_type(lanes))
        return builder.load(address, align=4)

    return lanes(array, offset, width), emit


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    lanes = Lanes(array.dtype, value.width)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, context.get_value_type(lanes))
        builder.store(_as_lanes(context, builder, arguments[2], value, lanes), address, align=4)

    return types.void(array, offset, value), emit


@intrinsic
def zeros(_: Any, like: Any) -> Any:
    return like(like), lambda context, *_: ir.Constant(context.get_value_type(like), None)


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes, whose number is a power of two."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, width = arguments[0], value.width
        while width > 1:
            width //= 2
            masks = [ir.VectorType(_I32, width)(list(range(at, at + width))) for at in (0, width)]
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, mask) for mask in masks))
        return builder.extract_element(vector, _I32(0))

    return value.dtype(value), emit


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Ask for the cache line at a flat `offset`, which may lie past the end."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _I32(0), _I32(3), _I32(1)])

    return types.void(array, offset), emit


def _define(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, Lanes) else right

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, signature.args, strict=True)
            operands = [_as_lanes(context, builder, value, source, lanes) for value, source in pairs]
            return getattr(builder, instruction)(*operands, flags=("contract",))

        return lanes(left, right), emit

    def implementation(left, right):  # type: ignore[no-untyped-def]  # must match the lambda's signature
        if isinstance(left, Lanes) or isinstance(right, Lanes):
            return lambda left, right: apply(left, right)
        return None

    overload(symbol)(implementation)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
