"""Arithmetic on LLVM's `<16 x float>`: ordinary Python expressions that emit vector code.

LLVM lowers the type to whatever registers the CPU has, so one source serves AVX-512, AVX2 and NEON.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from llvmlite import ir
from numba.core import cgutils

LANES = 16
INT32 = ir.IntType(32)
T = TypeVar("T")


@dataclass(frozen=True)
class Precision:
    """A floating-point format, and the LLR magnitudes that its likelihood ratios can carry."""

    bits: int
    mantissa: int
    exp_terms: int
    log_terms: int
    channel_limit: float  # the ratio is still a normal number
    message_limit: float  # above weight_limit, so that a code can overrule one saturated bit
    weight_limit: float  # two weights in a row neither overflow nor underflow

    @property
    def bias(self) -> int:
        return (1 << (self.bits - self.mantissa - 2)) - 1

    @property
    def tiny(self) -> float:
        return 2.0 ** (2 - self.bias)

    @property
    def scalar(self) -> ir.Type:
        return ir.FloatType() if self.bits == 32 else ir.DoubleType()

    @property
    def floats(self) -> ir.Type:
        return ir.VectorType(self.scalar, LANES)


PRECISIONS = {
    32: Precision(32, 23, 8, 4, channel_limit=80.0, message_limit=48.0, weight_limit=32.0),
    64: Precision(64, 52, 14, 10, channel_limit=640.0, message_limit=384.0, weight_limit=256.0),
}


class Vector:
    """A vector of floats in the code being emitted. Python numbers mix in as constants."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder = builder
        self.value = value
        self.precision = PRECISIONS[32 if value.type.element == ir.FloatType() else 64]
        self._floats, self._lanes = value.type, value.type.count
        self._integers = ir.VectorType(ir.IntType(self.precision.bits), self._lanes)

    def like(self, other: "Vector | float") -> "Vector":
        """Return `other` as a vector of this precision."""
        if isinstance(other, Vector):
            return other
        return Vector(self.builder, ir.Constant(self._floats, [float(other)] * self._lanes))

    def _apply(self, operation: Callable[..., Any], *others: "Vector | float") -> "Vector":
        return Vector(self.builder, operation(self.value, *(self.like(x).value for x in others)))

    def __add__(self, other: "Vector | float") -> "Vector":
        return self._apply(self.builder.fadd, other)

    def __sub__(self, other: "Vector | float") -> "Vector":
        return self._apply(self.builder.fsub, other)

    def __mul__(self, other: "Vector | float") -> "Vector":
        return self._apply(self.builder.fmul, other)

    def __truediv__(self, other: "Vector | float") -> "Vector":
        return self._apply(self.builder.fdiv, other)

    def __neg__(self) -> "Vector":
        return self._apply(self.builder.fneg)

    def times_plus(self, factor: "Vector | float", term: "Vector | float") -> "Vector":
        """self * factor + term, fused where the CPU can."""
        return self._apply(lambda *xs: call(self.builder, "llvm.fmuladd", xs), factor, term)

    def _keep_if(self, comparison: str, other: "Vector | float") -> "Vector":
        builder = self.builder
        return self._apply(
            lambda a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b), other
        )

    def maximum(self, other: "Vector | float") -> "Vector":
        return self._keep_if(">", other)

    def clip(self, low: float, high: float) -> "Vector":
        return self._keep_if(">", low)._keep_if("<", high)

    def clip_ratio(self, llr_limit: float) -> "Vector":
        raised = self.larger_flow(self.like(math.exp(-llr_limit)))
        return raised.smaller_flow(self.like(math.exp(llr_limit)))

    def larger_flow(self, other: "Vector") -> "Vector":
        """The maximum of non-negative numbers, as integers: a third of the latency."""
        return self._from_bits(call(self.builder, "llvm.smax", [self._bits(), other._bits()]))

    def smaller_flow(self, other: "Vector") -> "Vector":
        return self._from_bits(call(self.builder, "llvm.smin", [self._bits(), other._bits()]))

    def normalizer(self) -> "Vector":
        """The power of two that brings a positive number into [1, 2); it adds no rounding."""
        mantissa, bias = self.precision.mantissa, self.precision.bias
        exponent = self.builder.and_(self._bits(), self._integer(-1 << mantissa))
        return self._from_bits(self.builder.sub(self._integer(2 * bias << mantissa), exponent))

    def exp(self) -> "Vector":
        """e^x, with x held to the channel limit."""
        precision, builder = self.precision, self.builder
        x = self.clip(-precision.channel_limit, precision.channel_limit)
        rounder = 1.5 * 2.0**precision.mantissa  # adding it leaves the integer in the low bits
        shifted = x.times_plus(1 / math.log(2), rounder)
        rest = (shifted - rounder).times_plus(-math.log(2), x)
        series = rest._polynomial([1 / math.factorial(i) for i in range(precision.exp_terms)])
        exponent = builder.shl(shifted._bits(), self._integer(precision.mantissa))
        return self._from_bits(builder.add(series._bits(), exponent))

    def log(self) -> "Vector":
        """ln x, held to the channel limit, from the series of artanh."""
        precision, builder = self.precision, self.builder
        bits = self.clip_ratio(precision.channel_limit)._bits()
        shift = self._integer(precision.mantissa)
        exponent = builder.ashr(builder.sub(bits, self.like(math.sqrt(0.5))._bits()), shift)
        near_one = self._from_bits(builder.sub(bits, builder.shl(exponent, shift)))
        s = (near_one - 1.0) / (near_one + 1.0)
        series = s * (s * s)._polynomial([2 / (2 * i + 1) for i in range(precision.log_terms)])
        power = Vector(builder, builder.sitofp(exponent, self._floats))
        return power.times_plus(math.log(2), series)

    def _polynomial(self, coefficients: Sequence[float]) -> "Vector":
        total = self.like(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            total = total.times_plus(self, coefficient)
        return total

    def _integer(self, value: int) -> ir.Value:
        return ir.Constant(self._integers, [value] * self._lanes)

    def _bits(self) -> ir.Value:
        return self.builder.bitcast(self.value, self._integers)

    def _from_bits(self, bits: ir.Value) -> "Vector":
        return Vector(self.builder, self.builder.bitcast(bits, self._floats))


def call(builder: ir.IRBuilder, name: str, arguments: Sequence[ir.Value]) -> ir.Value:
    """Call an LLVM intrinsic whose arguments and result all have one vector type."""
    kind = arguments[0].type
    signature = ir.FunctionType(kind, [kind] * len(arguments))
    full_name = f"{name}.v{kind.count}{kind.element.intrinsic_name}"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, full_name), arguments
    )


def shuffle(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, picks: Sequence[int]) -> ir.Value:
    """The lanes `picks` of a and b laid end to end."""
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(INT32, len(picks)), list(picks)))


def splat(builder: ir.IRBuilder, value: ir.Value, count: int = LANES) -> ir.Value:
    """A vector with `value` in each of `count` lanes."""
    first = builder.insert_element(ir.VectorType(value.type, count)(None), value, INT32(0))
    return shuffle(builder, first, first, [0] * count)


def memory_barrier(builder: ir.IRBuilder) -> None:
    """Emit nothing, but keep LLVM from moving or merging loads and stores across this point."""
    builder.asm(ir.FunctionType(ir.VoidType(), []), "", "~{memory}", [], side_effect=True)


def tree_reduce(combine: Callable[[T, T], T], items: Sequence[T]) -> T:
    """Reduce in pairs, which keeps the chain of dependent instructions short."""
    if len(items) == 1:
        return items[0]
    half = len(items) // 2
    return combine(tree_reduce(combine, items[:half]), tree_reduce(combine, items[half:]))
