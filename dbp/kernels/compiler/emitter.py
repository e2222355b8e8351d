"""What the compiled passes share: arguments, memory and output.

Edges of bit 0 weigh 1, and edges of bit 1 in section j weigh the element at row `sources[j]`.
The pass writes section j's extrinsic result at `output + targets[j]`, unless that is negative.

A pass crosses the trellis once for each *slice* of the lanes. A slice usually fills one register,
so that as many states as possible stay in registers. All slices use the same workspace in turn.

A *block* is one or two sections. Bit j of a path's *label* is its bit in the block's section j.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import StrEnum
from functools import reduce
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from dbp.kernels.compiler.algebras import ALGEBRAS, Element
from dbp.kernels.compiler.calling import INT64
from dbp.kernels.simd.vectors import INT32, LANES, PRECISIONS, Vector


class Mode(StrEnum):
    """What a pass writes, and where its scale factors come from."""

    RATIO = "ratio"  # writes the extrinsic ratio, and clips what it reads and writes
    LEAD = "lead"  # writes the sums for both bit values, and records its scale factors
    FOLLOW = "follow"  # scales like the leading pass, so that the two can be divided
    # Reads LLRs, and writes the extrinsic LLR or, of a wider algebra, the sums. It leaves the least
    # flow of any vertex at `scales`. Only the looped form has this mode.
    CHECKED = "checked"


class PassEmitter:
    """Emits one pass. `addresses` are the values of `calling.ARGUMENTS`."""

    def __init__(
        self,
        builder: ir.IRBuilder,
        addresses: Sequence[Any],
        bits: int,
        slice_bytes: int,
        algebra: str,
        mode: str,
    ) -> None:
        self.builder = builder
        self.precision = PRECISIONS[bits]
        self.algebra = ALGEBRAS[algebra]
        self.mode = Mode(mode)
        lanes = 8 * slice_bytes // bits
        self._slices, self._alignment = LANES // lanes, slice_bytes
        self._floats = ir.VectorType(self.precision.scalar, lanes)
        self.tables, self._sources, self._targets = (
            builder.inttoptr(address, INT32.as_pointer()) for address in addresses[:3]
        )
        *self._regions, self.work = (
            builder.inttoptr(address, self._floats.as_pointer()) for address in addresses[3:]
        )
        nought = Vector(builder, ir.Constant(self._floats, [0.0] * lanes))
        self.unit = nought.like(1.0)
        self.zero: Element = (nought,) * self.algebra.width
        self.one: Element = (self.unit, *self.zero[1:])

    @contextmanager
    def each_slice(self) -> Iterator[Any]:
        with self.loop(INT64(self._slices)) as index:
            self._rows, self._output, self.scales = (self.at(at, index) for at in self._regions)
            yield index

    def at(self, pointer: Any, index: Any, stride: int = 1) -> Any:
        index = INT64(index) if isinstance(index, int) else index
        return self.builder.gep(pointer, [self.builder.mul(index, INT64(stride))])

    def element(self, pointer: Any, index: Any) -> Any:
        """The address of an element in the workspace."""
        return self.at(pointer, index, self.algebra.width)

    def integer(self, table: Any, index: Any) -> Any:
        return self.builder.sext(self.builder.load(self.at(table, index)), INT64)

    def nonzero(self, value: Any) -> Any:
        return self.builder.icmp_signed("!=", value, INT64(0))

    def load(self, pointer: Any, width: int = 0, stride: int = 1) -> Element:
        return tuple(
            Vector(
                self.builder,
                self.builder.load(self.at(pointer, part, stride), align=self._alignment),
            )
            for part in range(width or self.algebra.width)
        )

    def store(self, pointer: Any, element: Element, stride: int = 1) -> None:
        for part, vector in enumerate(element):
            self.builder.store(vector.value, self.at(pointer, part, stride), align=self._alignment)

    def variable(self, initial: Element) -> Any:
        """A place for a value that a loop carries; LLVM turns it into registers."""
        slot = cgutils.alloca_once(self.builder, self._floats, size=len(initial))
        slot.align = self._alignment
        self.store(slot, initial)
        return slot

    @contextmanager
    def loop(self, count: Any, *, backward: bool = False) -> Iterator[Any]:
        with cgutils.for_range(self.builder, count) as loop:
            last = self.builder.sub(count, INT64(1))
            yield self.builder.sub(last, loop.index) if backward else loop.index

    def weight(self, section: Any, *, real: bool = False) -> Element:
        row = self.at(self._rows, self.integer(self._sources, section), self._slices)
        weight = self.load(row, 1 if real else self.algebra.weight_width, self._slices)
        if self.mode is Mode.RATIO:
            return (weight[0].clip_ratio(self.precision.weight_limit),)
        if self.mode is Mode.CHECKED:
            return (-weight[0]).exp(), *weight[1:]
        return weight

    def scale_slot(self, section: Any, *, backward: bool) -> Any:
        return self.at(self.at(self.scales, section, 2 * self._slices), int(backward), self._slices)

    def scaled(self, element: Element, factor: Vector) -> Element:
        return self.algebra.multiply(element, (factor,))

    def weighted_sum(self, terms: Sequence[tuple[Element, Element | None]]) -> Element:
        """Σ flow * weight, where the weight None stands for 1."""
        total = None
        for flow, weight in sorted(terms, key=lambda term: term[1] is not None):
            if weight:
                total = self.algebra.multiply(flow, weight, total)
            else:
                total = self.algebra.add(flow, total) if total else flow
        return total or self.zero

    def wanted(self, *sections: Any) -> Any:
        """Whether any of the sections has a target."""
        targets = [self.integer(self._targets, section) for section in sections]
        return self.builder.icmp_signed(">=", reduce(self.builder.and_, targets), INT64(0))

    def write_block(
        self, sections: Sequence[Any], sums: Mapping[int, Element], weights: Sequence[Element]
    ) -> None:
        """Write the results of a block, from Σ alpha * beta over the paths of each label."""
        for j, section in enumerate(sections):
            with self.builder.if_then(self.wanted(section)):
                terms: tuple[list[Any], ...] = [], []
                for label, total in sums.items():
                    other = weights[1 - j] if label & ~(1 << j) else None
                    terms[label >> j & 1].append((total, other))
                self.write(section, *map(self.weighted_sum, terms))

    def write(self, section: Any, given_zero: Element, given_one: Element) -> None:
        result = given_zero + given_one
        if self.mode is Mode.RATIO:
            tiny = self.precision.tiny  # if both underflow, the result is "no opinion"
            ratio = (given_one[0] + tiny) / (given_zero[0] + tiny)
            result = (ratio.clip_ratio(self.precision.message_limit),)
        elif self.mode is Mode.CHECKED and self.algebra.width == 1:
            result = ((given_zero[0] / given_one[0]).log(),)
        target = self.at(self._output, self.integer(self._targets, section), self._slices)
        self.store(target, result, self._slices)
