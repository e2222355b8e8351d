"""What the two forms of the forward/backward pass share: arguments, memory and output.

Edges of bit 0 weigh 1, and edges of bit 1 in section j weigh the element at row `sources[j]`.
The pass writes section j's extrinsic result at `output + targets[j]`, unless that is negative.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from dbp.kernels.algebras import ALGEBRAS, Element
from dbp.kernels.vector import INT32, LANES, PRECISIONS, Vector

INT64 = ir.IntType(64)
ARGUMENTS = ("tables", "sources", "targets", "rows", "output", "scales", "work")


class Mode(StrEnum):
    """What a pass writes, and where its scale factors come from."""

    RATIO = "ratio"  # writes the extrinsic ratio, and clips what it reads and writes
    LEAD = "lead"  # writes the numerators of both bit values, and records its scale factors
    FOLLOW = "follow"  # scales like the leading pass, so that the two can be divided


class PassEmitter:
    """Emits one pass. `addresses` are the values of ARGUMENTS."""

    def __init__(
        self, builder: ir.IRBuilder, addresses: Sequence[Any], bits: int, algebra: str, mode: str
    ) -> None:
        self.builder = builder
        self.precision = PRECISIONS[bits]
        self.algebra = ALGEBRAS[algebra]
        self.mode = Mode(mode)
        self.tables, self.sources, self.targets = (
            builder.inttoptr(address, INT32.as_pointer()) for address in addresses[:3]
        )
        self.rows, self.output, self.scales, self.work = (
            builder.inttoptr(address, self.precision.floats.as_pointer())
            for address in addresses[3:]
        )
        nought = Vector(builder, ir.Constant(self.precision.floats, [0.0] * LANES))
        self.unit = nought.like(1.0)
        self.zero: Element = (nought,) * self.algebra.width
        self.one: Element = (self.unit, *self.zero[1:])

    def at(self, pointer: Any, index: Any, stride: int = 1) -> Any:
        index = INT64(index) if isinstance(index, int) else index
        return self.builder.gep(pointer, [self.builder.mul(index, INT64(stride))])

    def integer(self, table: Any, index: Any) -> Any:
        return self.builder.sext(self.builder.load(self.at(table, index)), INT64)

    def load(self, pointer: Any, width: int = 0) -> Element:
        return tuple(
            Vector(self.builder, self.builder.load(self.at(pointer, part), align=64))
            for part in range(width or self.algebra.width)
        )

    def store(self, pointer: Any, element: Element) -> None:
        for part, vector in enumerate(element):
            self.builder.store(vector.value, self.at(pointer, part), align=64)

    def variable(self, initial: Element) -> Any:
        """A place for a value that a loop carries; LLVM turns it into registers."""
        slot = cgutils.alloca_once(self.builder, self.precision.floats, size=len(initial))
        slot.align = 64
        self.store(slot, initial)
        return slot

    @contextmanager
    def loop(self, count: Any, *, backward: bool = False) -> Iterator[Any]:
        with cgutils.for_range(self.builder, count) as loop:
            last = self.builder.sub(count, INT64(1))
            yield self.builder.sub(last, loop.index) if backward else loop.index

    def weight(self, section: Any) -> Element:
        weight = self.load(self.at(self.rows, self.integer(self.sources, section)))
        if self.mode is Mode.RATIO:
            return (weight[0].clip_ratio(self.precision.weight_limit),)
        return weight

    def scale_slot(self, section: Any, *, backward: bool) -> Any:
        return self.at(self.at(self.scales, section, 2), int(backward))

    @staticmethod
    def scaled(element: Element, factor: Vector) -> Element:
        return tuple(part * factor for part in element)

    @contextmanager
    def if_wanted(self, section: Any) -> Iterator[Any]:
        """Emit code that runs only when the section has a target; yields the target."""
        target = self.integer(self.targets, section)
        with self.builder.if_then(self.builder.icmp_signed(">=", target, INT64(0))):
            yield self.at(self.output, target)

    def write(self, target: Any, given_zero: Element, given_one: Element) -> None:
        if self.mode is Mode.RATIO:
            tiny = self.precision.tiny  # if both underflow, the result is "no opinion"
            ratio = (given_one[0] + tiny) / (given_zero[0] + tiny)
            self.store(target, (ratio.clip_ratio(self.precision.message_limit),))
        else:
            self.store(target, given_zero + given_one)
