"""Operations on float32 lanes for paths: exact sums of LLRs, bit fields and moves between lanes.

A lane that holds bits or the number of a lane is only moved and masked, and never calculated with.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from dbp.kernels.simd.lanes import LanesType, mask_of
from dbp.kernels.simd.vectors import INT32, LANES, Vector, call, shuffle, splat

_LANES = LanesType(types.float32)
_FLOATS, _INTEGERS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(INT32, LANES)
_NEGLIGIBLE = 20.0  # e^-20 is lost beside 1, and its square is no denormal
_FAINT = 1e-12  # keeps the sign of an LLR that rounding would lose


def _all(value: int) -> Any:
    return ir.Constant(_INTEGERS, [value] * LANES)


def _bits(builder: Any, value: Any) -> Any:
    """The bits of lanes, or those of an integer in every lane."""
    if value.type == _FLOATS:
        return builder.bitcast(value, _INTEGERS)
    return splat(builder, builder.trunc(value, INT32))


def _on_bits(function: Callable[[Any, Any, Any], Any], result: Any = _LANES) -> Any:
    def define(typing: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            value = function(builder, *(_bits(builder, value) for value in values))
            return builder.bitcast(value, _FLOATS) if result == _LANES else value

        return result(*(kind if kind == _LANES else types.int64 for kind in (a, b))), emit

    return intrinsic(define)


def _overlaps(builder: Any, a: Any, b: Any) -> Any:
    return mask_of(builder, builder.icmp_unsigned("!=", builder.and_(a, b), _all(0)))


def _collect(builder: Any, picks: Any, fetch: Callable[[Any], Any]) -> Any:
    """Element by element. LLVM makes one instruction of it where the CPU has one."""
    result = ir.Constant(_FLOATS, ir.Undefined)
    for lane in map(INT32, range(LANES)):
        result = builder.insert_element(result, fetch(builder.extract_element(picks, lane)), lane)
    return result


def _permuted(builder: Any, source: Any, picks: Any) -> Any:
    floats, within = builder.bitcast(source, _FLOATS), builder.and_(picks, _all(LANES - 1))
    return _collect(builder, within, lambda pick: builder.extract_element(floats, pick))


xor = _on_bits(lambda builder, a, b: builder.xor(a, b))
masked = _on_bits(lambda builder, a, b: builder.and_(a, b))
shifted_down = _on_bits(lambda builder, a, b: builder.lshr(a, b))
overlaps = _on_bits(_overlaps, types.int64)  # the mask of the lanes where a & b is not 0
permuted = _on_bits(_permuted)  # lane i takes a[b[i] % LANES]


@intrinsic
def gathered(typing: Any, rows: Any, row: Any, picks: Any) -> Any:
    """Lane i takes the element that lies picks[i] after the start of `row`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(rows)(context, builder, values[0]).data
        start = builder.gep(data, [builder.mul(values[1], values[1].type(LANES))])
        places = _bits(builder, values[2])
        return _collect(builder, places, lambda pick: builder.load(builder.gep(start, [pick])))

    return _LANES(rows, types.int64, _LANES), emit


@intrinsic
def partners(typing: Any, lanes: Any, distance: Any) -> Any:
    """Lane i takes lane i ^ `distance`, a power of two. Give a constant, which leaves one move."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source, given = values
        result = source
        for step in (1 << bit for bit in range(LANES.bit_length() - 1)):
            moved = shuffle(builder, source, source, [lane ^ step for lane in range(LANES)])
            is_meant = builder.icmp_signed("==", given, given.type(step))
            result = builder.select(is_meant, moved, result)
        return result

    return _LANES(_LANES, types.int64), emit


def _size(x: Vector) -> Vector:
    return Vector(x.builder, call(x.builder, "llvm.fabs", [x.value]))


def _odds(size: Vector) -> Vector:
    return (-size.smaller_flow(size.like(_NEGLIGIBLE))).exp()


def _log_ratio(p: Vector, q: Vector) -> Vector:
    """ln (1 + p) / (1 + q) for p and q from 0 to 1, by the series of artanh."""
    s = (p - q) / (p + q + 2.0)
    square, series = s * s, s.like(2 / 13)
    for power in range(11, 0, -2):
        series = series.times_plus(square, 2 / power)
    return s * series


def _with_sign_of_product(size: Vector, a: Vector, b: Vector) -> Vector:
    builder = size.builder
    product = builder.xor(_bits(builder, a.value), _bits(builder, b.value))
    signed = builder.or_(builder.and_(product, _all(-(1 << 31))), _bits(builder, size.value))
    return Vector(builder, builder.bitcast(signed, _FLOATS))


def _min_sum(a: Vector, b: Vector) -> Vector:
    return _with_sign_of_product(_size(a).smaller_flow(_size(b)), a, b)


def _box_plus(a: Vector, b: Vector) -> Vector:
    x, y = _size(a), _size(b)
    least = x.smaller_flow(y)
    size = least + _log_ratio(_odds(x + y), _odds(_size(x - y)))
    return _with_sign_of_product(size.maximum(least.smaller_flow(least.like(_FAINT))), a, b)


def _either(a: Vector, b: Vector) -> Vector:
    return a.like(0.0) - (-a).maximum(-b) - _log_ratio(_odds(_size(a - b)), a.like(0.0))


def _on_numbers(function: Callable[[Vector, Vector], Vector]) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return function(*(Vector(builder, value) for value in values)).value

    return intrinsic(lambda typing, a, b: (_LANES(_LANES, _LANES), emit))


box_plus = _on_numbers(_box_plus)  # the LLR of the XOR of two bits
min_sum = _on_numbers(_min_sum)  # its max-log form
either = _on_numbers(_either)  # -ln (e^-a + e^-b)
