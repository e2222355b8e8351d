"""The pass as straight-line code with the states in registers, for small or periodic trellises.

A trellis is cut into a head, a body that repeats, and a tail. The number of repeats is an argument,
so one compiled pass serves every length of a convolutional or product component.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dbp.kernels.algebras import Element
from dbp.kernels.pass_emitter import INT64, Mode, PassEmitter
from dbp.kernels.vector import Vector, tree_reduce

Section = Sequence[Sequence[int]]  # edges as (source, target, bit)
Part = Sequence[Section]
_MAX_PERIOD = 128
_BLOCK = 2  # sections between two normalizations; Precision.weight_limit allows no more


class Shape(NamedTuple):
    head: Part
    body: Part
    tail: Part


def fold(
    starts: NDArray[Any], edges: NDArray[Any], states: NDArray[Any], max_edges: int
) -> tuple[Shape, int] | None:
    """The shape with the fewest edges and its number of repeats, or None if it is too large."""
    n = len(starts) - 1
    if np.diff(starts).max() > max_edges:
        return None
    kinds: dict[bytes, int] = {}
    kind = np.array(
        [kinds.setdefault(edges[starts[i] : starts[i + 1]].tobytes(), i) for i in range(n)]
    )
    best = (int(starts[n]), n, 0, 0)
    for period in range(_BLOCK, min(n // 2, _MAX_PERIOD) + 1):
        breaks = np.flatnonzero(np.r_[True, kind[period:] != kind[:-period], True])
        longest = np.diff(breaks).argmax()
        first, end = breaks[longest], breaks[longest + 1] - 1 + period
        first += states[first : first + period].argmin()  # fewest values to carry and to store
        repeats = (end - first) // period
        if repeats > 1:
            saved = starts[first + repeats * period] - starts[first + period]
            best = min(best, (int(starts[n] - saved), int(first), period, int(repeats)))
    size, first, period, repeats = best
    if size > max_edges:
        return None

    def part(begin: int, end: int) -> Part:
        return [edges[starts[i] : starts[i + 1]].tolist() for i in range(begin, end)]

    shape = Shape(part(0, first), part(first, first + period), part(first + repeats * period, n))
    return shape, repeats


def stored_elements(shape: Shape, repeats: int) -> int:
    """How many forward values the pass keeps for its way back."""
    return _stored(shape.head) + repeats * _stored(shape.body) + _stored(shape.tail)


def _stored(part: Part) -> int:
    return sum(1 + max(edge[0] for edge in section) for section in part[::_BLOCK])


def _blocks(part: Part) -> Iterator[tuple[int, int, Part]]:
    """Each block with its first section and its first stored value, counted within the part."""
    for first in range(0, len(part), _BLOCK):
        yield first, _stored(part[:first]), part[first : first + _BLOCK]


class UnrolledEmitter(PassEmitter):
    """`tables` holds the number of repeats."""

    def emit(self, shape: Shape) -> None:
        repeats = self.integer(self.tables, 0)

        def origin(repeat: Any) -> tuple[Any, Any]:
            section = self.builder.mul(repeat, INT64(len(shape.body)))
            work = self.at(self.work, _stored(shape.head), self.algebra.width)
            return (
                self.builder.add(section, INT64(len(shape.head))),
                self.at(work, repeat, _stored(shape.body) * self.algebra.width),
            )

        ends = [(shape.head, INT64(0), self.work), (shape.tail, *origin(repeats))]
        for sweep, backward in ((self._forward, False), (self._backward, True)):
            opening, closing = ends[::-1] if backward else ends
            flows = sweep([self.one], *opening)
            if shape.body:
                carried = [self.variable(flow) for flow in flows]
                with self.loop(repeats, backward=backward) as repeat:
                    flows = sweep(list(map(self.load, carried)), shape.body, *origin(repeat))
                    for slot, flow in zip(carried, flows, strict=True):
                        self.store(slot, flow)
                flows = list(map(self.load, carried))
            sweep(flows, *closing)

    def _forward(self, alpha: list[Element], part: Part, origin: Any, work: Any) -> list[Element]:
        for first, stored, block in _blocks(part):
            for state, flow in enumerate(alpha, stored):
                self.store(self.at(work, state, self.algebra.width), flow)
            for offset, section in enumerate(block, first):
                index = self.builder.add(origin, INT64(offset))
                alpha = self._step(alpha, section, self.weight(index))
            alpha = self._normalized(alpha, self.scale_slot(index, backward=False))
        return alpha

    def _backward(self, beta: list[Element], part: Part, origin: Any, work: Any) -> list[Element]:
        for first, stored, block in reversed(list(_blocks(part))):
            indices = [self.builder.add(origin, INT64(first + j)) for j in range(len(block))]
            weights = list(map(self.weight, indices))
            for j in reversed(range(len(block))):
                with self.if_wanted(indices[j]) as target:
                    # Inside a block the forward values are cheaper to compute again than to keep.
                    alpha = [
                        self.load(self.at(work, stored + state, self.algebra.width))
                        for state in range(_stored(block))
                    ]
                    for section, weight in zip(block[:j], weights, strict=False):
                        alpha = self._step(alpha, section, weight)
                    self.write(target, *(self._join(alpha, beta, block[j], x) for x in (0, 1)))
                mirrored = [(target, source, bit) for source, target, bit in block[j]]
                beta = self._step(beta, mirrored, weights[j])
            beta = self._normalized(beta, self.scale_slot(indices[0], backward=True))
        return beta

    def _step(self, flows: list[Element], section: Section, weight: Element) -> list[Element]:
        sums: dict[int, Element] = {}
        for source, target, bit in sorted(section, key=lambda edge: edge[2]):
            flow, so_far = flows[source], sums.get(target)
            if bit:
                sums[target] = self.algebra.multiply(flow, weight, so_far)
            else:
                sums[target] = self.algebra.add(flow, so_far) if so_far else flow
        return [sums[state] for state in range(len(sums))]

    def _join(
        self, alpha: list[Element], beta: list[Element], section: Section, value: int
    ) -> Element:
        total = None
        for source, target, bit in section:
            if bit == value:
                total = self.algebra.multiply(alpha[source], beta[target], total)
        return total or self.zero

    def _normalized(self, flows: list[Element], slot: Any) -> list[Element]:
        if self.mode is Mode.FOLLOW:
            (factor,) = self.load(slot, 1)
        else:
            factor = tree_reduce(Vector.larger_flow, [flow[0] for flow in flows]).normalizer()
            if self.mode is Mode.LEAD:
                self.store(slot, (factor,))
        return [self.scaled(flow, factor) for flow in flows]
