"""Flows by distance from the zero word, and the beliefs that follow from weighing them anew.

The distance u counts a word's ones on the *counted* positions, up to a cap U. Each vertex holds U
flows: the *low* cells u = 1 to U - 1, and the *top* cell. The zero word, which is all of cell 0, is
carried apart, so that nothing has to be subtracted to leave it out. The top cell can outgrow the
others by more than a float's range, so it has a scale of its own.

A *stage* is a section, joined with the next if that neither branches nor counts. Its edges have
the *label* first bit + 2 * second bit. A bit weighs 1 if it is the likelier one, and else less.

Both passes take the stages as `tables` and their entries as `sources`. The forward pass writes
ln F(u) at `output`, and keeps its flows if `targets[0]` is set. The backward pass then reads the
cells' probabilities at `scales`, and writes P(0) and P(1) of each position at `output`.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from llvmlite import ir

from dbp.kernels.compiler.calling import INT64
from dbp.kernels.compiler.emitter import Mode, PassEmitter
from dbp.kernels.simd.vectors import Vector, tree_reduce

NO_EDGE = 4  # the label that weighs nothing
NO_FLOW = -1e4  # stands for ln 0
ENTRY = 5  # a vertex, its neighbours over a 0 and a 1 as the first bit, and those edges' labels
# What a stage keeps: the weight of each label, and then these.
_LOW_FACTOR, _TOP_FACTOR, _EXCHANGE, _ZERO_FLOW, STAGE_ELEMENTS = range(NO_EDGE + 1, NO_EDGE + 6)
_LEAST_WEIGHT = -32.0  # two of these in a stage stay clear of underflow
_FAINT = 1e-25  # a scaled flow under this counts as none, so that its inverse is safe
_HUGE = 1e30


class StageHeader(NamedTuple):
    """What comes before the stages. All but the first two count bytes of one slice's workspace."""

    stages: Any
    llr: Any  # the row of position 0
    size: Any
    weights: Any
    spare: Any  # two buffers of the widest depth
    other_spare: Any
    flows: Any
    last_flows: Any


class Stage(NamedTuple):
    """Vertices and labels are given as bytes from the start of their depth or stage."""

    first: Any  # the positions; `second` is -1 in a stage of one section
    second: Any
    message: Any  # the row of what the first position's LLR must not include
    counted: Any
    inward: Any  # where the entries start that form each vertex from its sources,
    extra: Any  # then those that add to one,
    outward: Any  # then those that give each source's targets
    end: Any
    departure: Any  # the vertex over which words leave the zero path, and that edge's label
    departure_label: Any
    size: Any  # of the depth that the stage starts from


class _DistanceEmitter(PassEmitter):
    def __init__(
        self, builder: ir.IRBuilder, addresses: Sequence[Any], bits: int, slice_bytes: int, cap: int
    ) -> None:
        super().__init__(builder, addresses, bits, slice_bytes, "sum", Mode.LEAD)
        self.cap, self.nought = cap, self.zero[0]
        self.header = StageHeader(*self._integers(self.tables, len(StageHeader._fields)))

    @contextmanager
    def _each_slice(self) -> Iterator[None]:
        with self.each_slice() as index:
            self.own = self._offset(self.work, self.builder.mul(index, self.header.size))
            yield

    @contextmanager
    def _each_stage(self, *, backward: bool = False) -> Iterator[tuple[Stage, Any]]:
        """Yields the stage, and where it keeps its weights."""
        width = len(Stage._fields)
        with self.loop(self.header.stages, backward=backward) as index:
            table = self.at(self.at(self.tables, len(StageHeader._fields)), index, width)
            kept = self.at(self._offset(self.own, self.header.weights), index, STAGE_ELEMENTS)
            yield Stage(*self._integers(table, width)), kept

    @contextmanager
    def _each_entry(self, start: Any, end: Any, *bases: Any) -> Iterator[list[Any]]:
        """Yields the addresses of an entry's parts, which count from `bases`."""
        with self.loop(self.builder.sub(end, start)) as index:
            entry = self._integers(
                self.at(self.at(self._sources, start, ENTRY), index, ENTRY), ENTRY
            )
            yield [self._offset(base, part) for base, part in zip(bases, entry, strict=True)]

    def _each_shift(self, stage: Stage) -> Iterator[int]:
        """Emit the body for a stage whose first bit counts, and for one whose does not."""
        if self.cap == 1:
            yield 0
            return
        with self.builder.if_else(self.nonzero(stage.counted)) as sides:
            for shift, side in zip((1, 0), sides, strict=True):
                with side:
                    yield shift

    def _integers(self, table: Any, count: int) -> list[Any]:
        return [self.integer(table, index) for index in range(count)]

    def _if_second(self, stage: Stage) -> Any:
        return self.builder.if_then(self.builder.icmp_signed(">=", stage.second, INT64(0)))

    def _offset(self, pointer: Any, size: Any) -> Any:
        start = self.builder.bitcast(pointer, ir.IntType(8).as_pointer())
        return self.builder.bitcast(self.builder.gep(start, [size]), pointer.type)

    def _get(self, pointer: Any, index: int = 0) -> Vector:
        return self.load(self.at(pointer, index), 1)[0]

    def _put(self, pointer: Any, value: Vector, index: int = 0) -> None:
        self.store(self.at(pointer, index), (value,))

    def _row(self, row: Any) -> Vector:
        return self._get(self.at(self._rows, row, self._slices))

    def _place(self, initial: Any) -> Any:
        """A variable that holds an offset."""
        with self.builder.goto_entry_block():
            slot = self.builder.alloca(INT64)
        self.builder.store(initial, slot)
        return slot

    def _other_spare(self, offset: Any) -> Any:
        return self.builder.sub(
            self.builder.add(self.header.spare, self.header.other_spare), offset
        )

    def _leaving(
        self, stage: Stage, kept: Any, zero_flow: Vector, scales: Sequence[Vector]
    ) -> Vector:
        """The flow that leaves the zero path, for cell 1."""
        low, top, exchange = scales
        weight = self._get(self._offset(kept, stage.departure_label))
        return zero_flow * weight * (low if self.cap > 1 else exchange * top)


class ForwardEmitter(_DistanceEmitter):
    """F(u), u = 1 to U: the sum of e^(-Σ c_j llr_j) over the words c of each cell."""

    def emit(self) -> None:
        builder, header, cap = self.builder, self.header, self.cap
        keep = self.nonzero(self.integer(self._targets, 0))
        with self._each_slice():
            excess = self._weigh()
            place = self._place(builder.select(keep, header.flows, header.spare))
            self.store(self._offset(self.own, builder.load(place)), (self.nought,) * cap)
            # The factors for the low and top cells, what a unit of the low ones is worth in the
            # top one, and the zero word's flow. Then the sums of the factors' exponents.
            state, bits = self.variable((self.unit,) * 4), self.variable((self.nought,) * 2)
            with self._each_stage() as (stage, kept):
                start = builder.load(place)
                end = builder.select(keep, builder.add(start, stage.size), self._other_spare(start))
                builder.store(end, place)
                low, top, *_ = scales = self.load(state, 4)
                self.store(self.at(kept, _LOW_FACTOR), scales)
                so_far = self.load(bits, 2)
                self.store(bits, (so_far[0] + _exponent(low), so_far[1] + _exponent(top)))
                depths = self._offset(self.own, start), self._offset(self.own, end)
                self.store(state, self._advance(stage, kept, *depths, scales))
            flows = self.load(self._offset(self.own, builder.load(place)), cap)
            for u, flow in enumerate(flows):
                size = self._get(bits, int(u == cap - 1)).times_plus(-math.log(2), flow.log())
                result = _if_negative(flow - _FAINT, NO_FLOW, size + excess)
                self._put(self._output, result, u * self._slices)

    def _weigh(self) -> Vector:
        """Store the labels' weights, and return ln of the factor by which every word falls short.

        In a loop of their own, the exponentials overlap.
        """
        excess = self.variable((self.nought,))

        def bit_weights(position: Any, less: Vector | float = 0.0) -> tuple[Vector, Vector]:
            llr = self._row(self.builder.add(self.header.llr, position)) - less
            against = (-llr).maximum(0.0)
            self._put(excess, self._get(excess) + against)
            unlikely = (-llr.maximum(against)).maximum(_LEAST_WEIGHT).exp()
            return _if_negative(llr, unlikely, 1.0), _if_negative(llr, 1.0, unlikely)

        with self._each_stage() as (stage, kept):
            first = bit_weights(stage.first, self._row(stage.message))
            self.store(kept, first)
            self._put(kept, self.nought, NO_EDGE)
            with self._if_second(stage):
                self.store(kept, tuple(a * b for b in bit_weights(stage.second) for a in first))
        return self._get(excess)

    def _advance(
        self, stage: Stage, kept: Any, before: Any, after: Any, scales: Sequence[Vector]
    ) -> tuple[Vector, ...]:
        """Form the next depth, and return the next `scales`."""
        low, top, exchange, zero_flow = scales
        leaving = self._leaving(stage, kept, zero_flow, scales[:3])
        zero_flow = zero_flow * low * self._get(kept)
        peaks = self.variable((zero_flow + 1 / _HUGE, self.nought.like(1 / _HUGE)))
        for shift in self._each_shift(stage):
            for add, bounds in enumerate(
                [(stage.inward, stage.extra), (stage.extra, stage.outward)]
            ):
                with self._each_entry(*bounds, after, before, before, kept, kept) as (out, *parts):
                    flows = self._arriving(parts, shift, scales)
                    if add:
                        flows = self.algebra.add(flows, self.load(out, self.cap))
                    self.store(out, flows)
                    self._raise(peaks, flows[:-1], flows[-1:])
        departure = self._offset(after, stage.departure)
        self._put(departure, self._get(departure) + leaving)
        self._raise(peaks, *([[leaving], []] if self.cap > 1 else [[], [leaving]]))
        low_peak, top_peak = self.load(peaks, 2)
        exchange = exchange * top * low.normalizer()
        top = top_peak.larger_flow(exchange * low_peak).normalizer()
        return low_peak.normalizer(), top, exchange, zero_flow

    def _arriving(
        self, entry: Sequence[Any], shift: int, scales: Sequence[Vector]
    ) -> tuple[Vector, ...]:
        (a, b, label_a, label_b), (low, top, exchange, _) = entry, scales
        (*low_a, top_a), (*low_b, top_b) = self.load(a, self.cap), self.load(b, self.cap)
        over_a, over_b = self._get(label_a), self._get(label_b)
        if shift:
            top_b = low_b[-1].times_plus(exchange, top_b)
        highest = top_b.times_plus(over_b, top_a * over_a) * top
        over_a, over_b = over_a * low, over_b * low
        flows = [flow * over_a for flow in low_a]
        for u in range(shift, self.cap - 1):
            flows[u] = low_b[u - shift].times_plus(over_b, flows[u])
        return *flows, highest

    def _raise(self, peaks: Any, *groups: Sequence[Vector]) -> None:
        for index, flows in enumerate(groups):
            if flows:
                largest = tree_reduce(Vector.larger_flow, flows)
                self._put(peaks, self._get(peaks, index).larger_flow(largest), index)


class BackwardEmitter(_DistanceEmitter):
    """Scaled like the forward flows, so that the product of the two is a probability."""

    def emit(self) -> None:
        builder, header, cap = self.builder, self.header, self.cap
        with self._each_slice():
            forward, backward = self._place(header.last_flows), self._place(header.spare)
            ends = self.load(self._offset(self.own, header.last_flows), cap)
            shares = self.load(self.scales, cap, self._slices)
            self.store(
                self._offset(self.own, header.spare),
                tuple(share / end.maximum(_FAINT) for share, end in zip(shares, ends, strict=True)),
            )
            unstarted = self.variable((self.nought,))  # the words that are still on the zero path
            with self._each_stage(backward=True) as (stage, kept):
                builder.store(builder.sub(builder.load(forward), stage.size), forward)
                after = self._offset(self.own, builder.load(backward))
                builder.store(self._other_spare(builder.load(backward)), backward)
                alpha, out = (
                    self._offset(self.own, builder.load(at)) for at in (forward, backward)
                )
                *scales, zero_flow = self.load(self.at(kept, _LOW_FACTOR), 4)
                leaving = self._leaving(stage, kept, zero_flow, scales)
                leaving = leaving * self._get(self._offset(after, stage.departure))
                sums = self.own  # by label
                self.store(sums, (self._get(unstarted), *[self.nought] * NO_EDGE))
                self._put(self._offset(sums, stage.departure_label), leaving)
                self._put(unstarted, self._get(unstarted) + leaving)
                for shift in self._each_shift(stage):
                    bases = out, after, after, kept, kept
                    with self._each_entry(stage.outward, stage.end, *bases) as (vertex, *parts):
                        halves = self._departing(parts, shift, scales)
                        self.store(vertex, self.algebra.add(*halves))
                        flows = self.load(self._beside(vertex, out, alpha), cap)
                        for half, label in zip(halves, parts[2:], strict=True):
                            total = self._beside(label, kept, sums)
                            self._put(total, self._get(total) + _dot(flows, half))
                none, first, second, both = self.load(sums, 4)
                self._write(stage.first, none + second, first + both)
                with self._if_second(stage):
                    self._write(stage.second, none + first, second + both)

    def _departing(
        self, entry: Sequence[Any], shift: int, scales: Sequence[Vector]
    ) -> list[tuple[Vector, ...]]:
        """The backward flows over each of a vertex's two edges."""
        (a, b, label_a, label_b), (low, top, exchange) = entry, scales
        halves = []
        for target, label, moved in ((a, label_a, 0), (b, label_b, shift)):
            (*lows, highest), weight = self.load(target, self.cap), self._get(label)
            highest = _bounded(highest * (weight * top))
            weight = weight * low
            lows = [_bounded(flow * weight) for flow in lows[moved:]]
            halves.append((*lows, *[_bounded(highest * exchange)] * moved, highest))
        return halves

    def _beside(self, pointer: Any, base: Any, other: Any) -> Any:
        """The address that is as far from `other` as `pointer` is from `base`."""
        addresses = (self.builder.ptrtoint(at, INT64) for at in (pointer, base))
        return self._offset(other, self.builder.sub(*addresses))

    def _write(self, position: Any, zero: Vector, one: Vector) -> None:
        self.store(self.at(self._output, position, 2 * self._slices), (zero, one), self._slices)


def _bounded(flow: Vector) -> Vector:
    """Where no word arrives, a backward flow could overflow, and 0 times that is not 0."""
    return flow.smaller_flow(flow.like(_HUGE))


def _dot(a: Sequence[Vector], b: Sequence[Vector]) -> Vector:
    total = a[0] * b[0]
    for x, y in zip(a[1:], b[1:], strict=True):
        total = x.times_plus(y, total)
    return total


def _exponent(power_of_two: Vector) -> Vector:
    builder, precision = power_of_two.builder, power_of_two.precision
    biased = builder.lshr(power_of_two._bits(), power_of_two._integer(precision.mantissa))
    return Vector(builder, builder.sitofp(biased, power_of_two.value.type)) - precision.bias


def _if_negative(x: Vector, chosen: Vector | float, otherwise: Vector | float) -> Vector:
    negative = x.builder.fcmp_ordered("<", x.value, x.like(0.0).value)
    return Vector(
        x.builder, x.builder.select(negative, x.like(chosen).value, x.like(otherwise).value)
    )
