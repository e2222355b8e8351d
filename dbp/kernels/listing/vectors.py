"""The three inner loops of the list decoder, as vector code."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dbp.kernels.simd.jit import inline
from dbp.kernels.simd.vectors import shuffle, splat

BINS = 32  # of a quantized cost
STATES_AT_ONCE = 32
GAP = 64  # between sections; at a power of two apart they would compete for the same cache lines


def _vector_at(
    context: Any, builder: Any, array_type: Any, array: Any, start: Any, vector: Any
) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), vector.as_pointer())


@intrinsic
def add_scaled(typing: Any, bins: Any, target: Any, first: Any, factor: Any, second: Any) -> Any:
    """bins[target:] = bins[first:] + factor * bins[second:], on BINS values, which may overlap."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), BINS)
        out, a, b = (
            _vector_at(context, builder, bins, values[0], values[i], vector) for i in (1, 2, 4)
        )
        scaled = builder.fmul(splat(builder, values[3], BINS), builder.load(b, align=8))
        builder.store(builder.fadd(builder.load(a, align=8), scaled), out, align=8)

    return types.void(bins, types.int64, types.int64, types.float64, types.int64), emit


@intrinsic
def min_sum(typing: Any, costs: Any, first: Any, states: Any, move: Any, add: Any) -> Any:
    """With x = costs[first:], let x[states + GAP + s] = min(x[s], x[s ^ move] + add) for all s.

    The costs are bytes, and the sum saturates. `states` is a multiple of STATES_AT_ONCE.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        array, start, count, change, step = values
        width, index = STATES_AT_ONCE, ir.IntType(64)
        vector = ir.VectorType(ir.IntType(8), width)
        saturating = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector, vector]), f"llvm.uadd.sat.v{width}i8"
        )
        step = splat(builder, builder.trunc(step, vector.element), width)
        block = builder.and_(change, index(-width))

        def at(offset: Any) -> Any:
            return _vector_at(context, builder, costs, array, builder.add(start, offset), vector)

        # Only a constant shuffle is quick on every CPU, so each has a loop of its own.
        end = builder.append_basic_block()
        switch = builder.switch(builder.and_(change, index(width - 1)), end)
        for lane in range(width):
            case = builder.append_basic_block()
            switch.add_case(lane, case)
            builder.position_at_end(case)
            order = [s ^ lane for s in range(width)]
            s = builder.phi(index)
            moved = builder.load(at(builder.xor(s, block)), align=1)
            moved = builder.call(saturating, [shuffle(builder, moved, moved, order), step])
            stayed = builder.load(at(s), align=1)
            least = builder.select(builder.icmp_unsigned("<", moved, stayed), moved, stayed)
            builder.store(least, at(builder.add(s, builder.add(count, index(GAP)))), align=1)
            following = builder.add(s, index(width))
            s.add_incoming(index(0), switch.parent)
            s.add_incoming(following, case)
            builder.cbranch(builder.icmp_signed("<", following, count), case, end)
        builder.position_at_end(end)

    return types.void(costs, *[types.int64] * 4), emit


@inline
def quick_exp(x: float) -> float:
    """e^x to six digits, for x up to 700, and no less than e^-700. Loops over it vectorize."""
    power = max(x, -700.0) * 1.4426950408889634
    shifted = power + (1.5 * 2.0**52 + 1023)  # the low bits now hold the nearest exponent
    f = (power - (shifted - (1.5 * 2.0**52 + 1023))) * 0.6931471805599453
    series = 1 + f * (1 + f * (1 / 2 + f * (1 / 6 + f * (1 / 24 + f * (1 / 120 + f * (1 / 720))))))
    return series * np.int64(np.float64(shifted).view(np.int64) << 52).view(np.float64)
