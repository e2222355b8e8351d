"""Vectors as a numba type, so that a kernel reads like scalar code and runs on sixteen frames.

A *row* is one vector in a (rows, LANES) array. A *mask* is an integer with one bit per lane.
"""

import operator
import platform
from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic, models, overload, register_model

from dbp.kernels.simd.vectors import (
    INT32,
    LANES,
    PRECISIONS,
    Vector,
    memory_barrier,
    shuffle,
    splat,
    tree_reduce,
)

lowest_lane = trailing_zeros
_FLAGS = ir.VectorType(ir.IntType(1), LANES)
_FLUSH_DENORMALS = 0x8040


class LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, PRECISIONS[lanes.dtype.bitwidth].floats)


def _vectors(context: Any, builder: Any, lanes: LanesType, kinds: Any, values: Any) -> list[Vector]:
    """Wrap the arguments of an intrinsic, repeating a scalar across the lanes."""
    vectors = []
    for kind, value in zip(kinds, values, strict=True):
        if kind != lanes:
            value = splat(builder, context.cast(builder, value, kind, lanes.dtype))
        vectors.append(Vector(builder, value))
    return vectors


def _lanewise(function: Callable[..., Vector], *kinds: Any) -> Any:
    """The signature and code of `function` as an intrinsic; None without a vector argument."""
    lanes = next((kind for kind in kinds if isinstance(kind, LanesType)), None)
    if lanes is None:
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return function(*_vectors(context, builder, lanes, signature.args, values)).value

    return lanes(*kinds), emit


def _unary(function: Callable[[Vector], Vector]) -> Any:
    return intrinsic(lambda typing, x: _lanewise(function, x))


def _binary(function: Callable[[Vector, Vector], Vector]) -> Any:
    return intrinsic(lambda typing, a, b: _lanewise(function, a, b))


def _define_operator(operation: Any) -> None:
    compiled = _binary(operation)

    @overload(operation)
    def implement(a: Any, b: Any) -> Any:
        def apply(a: Any, b: Any) -> Any:
            return compiled(a, b)

        return apply if isinstance(a, LanesType) or isinstance(b, LanesType) else None


for _operation in (operator.add, operator.sub, operator.mul, operator.truediv):
    _define_operator(_operation)

exp = _unary(Vector.exp)
log = _unary(Vector.log)
maximum = _binary(Vector.maximum)
smaller_ratio = _binary(Vector.smaller_flow)
to_ratio = _unary(lambda llr: (-llr).exp())  # P(1) / P(0)
to_llr = _unary(lambda ratio: ratio.like(0.0) - ratio.log())
clip_message = _unary(lambda ratio: ratio.clip_ratio(ratio.precision.message_limit))


@intrinsic
def constant(typing: Any, rows: Any, value: Any) -> Any:
    """`value` in every lane, in the precision of `rows`."""
    lanes = LanesType(rows.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _vectors(context, builder, lanes, [value], values[1:])[0].value

    return lanes(rows, value), emit


@intrinsic
def greater(typing: Any, a: Any, b: Any) -> Any:
    """The mask of the lanes where a > b."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = _vectors(context, builder, a, signature.args, values)
        return mask_of(builder, builder.fcmp_ordered(">", left.value, right.value))

    return types.int64(a, b), emit


def mask_of(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), ir.IntType(64))


def _flags(builder: Any, mask: Any) -> Any:
    return builder.bitcast(builder.trunc(mask, ir.IntType(LANES)), _FLAGS)


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes of `mask`, `otherwise` in the rest."""
    lanes = chosen if isinstance(chosen, LanesType) else otherwise

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        yes, no = _vectors(context, builder, lanes, signature.args[1:], values[1:])
        return builder.select(_flags(builder, values[0]), yes.value, no.value)

    return lanes(types.int64, chosen, otherwise), emit


def _pointer(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    floats = PRECISIONS[kind.dtype.bitwidth].floats
    return builder.bitcast(builder.gep(data, [offset]), floats.as_pointer())


def _loader(stride: int) -> Any:
    def define(typing: Any, array: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            offset = builder.mul(values[1], values[1].type(stride))
            return builder.load(_pointer(context, builder, array, values[0], offset), align=4)

        return LanesType(array.dtype)(array, types.int64), emit

    return intrinsic(define)


def _storer(stride: int) -> Any:
    def define(typing: Any, array: Any, index: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
            offset = builder.mul(values[1], values[1].type(stride))
            builder.store(values[2], _pointer(context, builder, array, values[0], offset), align=4)

        return types.void(array, types.int64, LanesType(array.dtype)), emit

    return intrinsic(define)


load, store = _loader(LANES), _storer(LANES)  # by row
load_at, store_at = _loader(1), _storer(1)  # by flat index, anywhere in a contiguous array


def _blend_into(builder: Any, pointer: Any, flags: Any, value: Any) -> None:
    old = builder.load(pointer, align=4)
    memory_barrier(builder)  # or it becomes a masked store, which is very slow on AMD's AVX2
    builder.store(builder.select(flags, value, old), pointer, align=4)


@intrinsic
def store_where(typing: Any, mask: Any, rows: Any, row: Any, value: Any) -> Any:
    """Store a vector or a number in the lanes of `mask`, and leave the others as they are."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        (vector,) = _vectors(context, builder, LanesType(rows.dtype), [value], values[3:])
        offset = builder.mul(values[2], values[2].type(LANES))
        pointer = _pointer(context, builder, rows, values[1], offset)
        _blend_into(builder, pointer, _flags(builder, values[0]), vector.value)

    return types.void(types.int64, rows, types.int64, value), emit


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring a flat index into the cache. It may lie beyond the array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = builder.bitcast(_pointer(context, builder, array, *values), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[INT32] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, INT32(0), INT32(2), INT32(1)])

    return types.void(array, types.int64), emit


def _columns(builder: Any, corner: Any) -> Iterator[Any]:
    """The columns of the LANES rows at `corner`. Four at a time fit in any CPU's registers."""
    quarter = ir.VectorType(corner.type.pointee.element, 4)
    quarters = builder.bitcast(corner, quarter.as_pointer())

    def joined(a: Any, b: Any) -> Any:
        return shuffle(builder, a, b, range(2 * a.type.count))

    def mixed(a: Any, b: Any, picks: list[int]) -> Any:  # alike in each group of four lanes
        return shuffle(builder, a, b, [i + pick for i in range(0, LANES, 4) for pick in picks])

    for group in range(LANES // 4):
        places = [builder.gep(quarters, [INT32(row * LANES // 4 + group)]) for row in range(LANES)]
        parts = [builder.load(place, align=4) for place in places]
        a, b, c, d = (tree_reduce(joined, parts[i::4]) for i in range(4))
        for i in (0, 2):
            picks = [i, LANES + i, i + 1, LANES + i + 1]
            upper, lower = mixed(a, b, picks), mixed(c, d, picks)
            for j in (0, 2):
                yield mixed(upper, lower, [j, j + 1, LANES + j, LANES + j + 1])


def _transposer(masked: bool) -> Any:
    def define(typing: Any, mask: Any, source: Any, start: Any, target: Any, first: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
            corner, rows = (
                _pointer(context, builder, kind, array, builder.mul(row, row.type(LANES)))
                for kind, array, row in ((source, *values[1:3]), (target, *values[3:]))
            )
            flags = _flags(builder, values[0])
            for index, column in enumerate(_columns(builder, corner)):
                if masked:
                    _blend_into(builder, builder.gep(rows, [INT32(index)]), flags, column)
                else:
                    builder.store(column, builder.gep(rows, [INT32(index)]), align=4)

        return types.void(types.int64, source, types.int64, target, types.int64), emit

    return intrinsic(define)


# (mask, source, its row, target, its row) transposes LANES rows. The first form ignores the mask.
transpose, transpose_where = _transposer(False), _transposer(True)


def _exchange_float_mode(builder: Any, change: Callable[[Any], Any]) -> Any:
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return INT32(0)
    slot = cgutils.alloca_once(builder, INT32)
    address = builder.bitcast(slot, cgutils.voidptr_t)  # an LLVM with typed pointers wants i8*
    signature = ir.FunctionType(ir.VoidType(), [address.type])
    read, write = (
        cgutils.get_or_insert_function(builder.module, signature, f"llvm.x86.sse.{name}mxcsr")
        for name in ("st", "ld")
    )
    builder.call(read, [address])
    previous = builder.load(slot)
    builder.store(change(previous), slot)
    builder.call(write, [address])
    return previous


@intrinsic
def flush_denormals(typing: Any) -> Any:
    """Treat denormals as zero, and return the previous mode. On x86 each can cost 100 cycles."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _exchange_float_mode(builder, lambda old: builder.or_(old, INT32(_FLUSH_DENORMALS)))

    return types.int32(), emit


@intrinsic
def restore_float_mode(typing: Any, mode: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        _exchange_float_mode(builder, lambda old: values[0])

    return types.void(types.int32), emit
