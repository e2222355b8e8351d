"""The pass as straight-line code with the states in registers, for small or periodic trellises.

A trellis is cut into a head, a body that repeats, and a tail. The number of repeats is an argument,
so one compiled pass serves every length of a convolutional or product component.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dbp.kernels.compiler.algebras import Element
from dbp.kernels.compiler.calling import INT64
from dbp.kernels.compiler.emitter import Mode, PassEmitter
from dbp.kernels.compiler.sections import Sections
from dbp.kernels.simd.vectors import Vector, tree_reduce

Edges = Sequence[Sequence[int]]  # (source, target, bit)
Part = Sequence[tuple[Edges, bool]]  # each section's edges, and whether its weight is real
_MAX_PERIOD = 128
_BLOCK = 2  # sections between two normalizations; Precision.weight_limit allows no more


class Shape(NamedTuple):
    head: Part
    body: Part
    tail: Part


def fold(sections: Sections, real: NDArray[np.bool_], max_edges: int) -> tuple[Shape, int] | None:
    """The shape with the fewest edges and its number of repeats, or None if it is too large."""
    starts, n = sections.starts, len(sections.kinds)
    if np.diff(starts).max() > max_edges:
        return None
    kind = 2 * sections.kinds + real
    best = (int(starts[n]), n, 0, 0)
    for period in range(_BLOCK, min(n // 2, _MAX_PERIOD) + 1):
        breaks = np.flatnonzero(np.r_[True, kind[period:] != kind[:-period], True])
        longest = np.diff(breaks).argmax()
        first, end = breaks[longest], breaks[longest + 1] - 1 + period
        first += sections.states[first : first + period].argmin()  # fewest values to carry
        repeats = (end - first) // period
        if repeats > 1:
            saved = starts[first + repeats * period] - starts[first + period]
            best = min(best, (int(starts[n] - saved), int(first), period, int(repeats)))
    size, first, period, repeats = best
    if size > max_edges:
        return None

    def part(begin: int, end: int) -> Part:
        return [(sections.edges(i).tolist(), bool(real[i])) for i in range(begin, end)]

    shape = Shape(part(0, first), part(first, first + period), part(first + repeats * period, n))
    return shape, repeats


def stored_elements(shape: Shape, repeats: int) -> int:
    """How many forward values the pass keeps for its way back."""
    return _stored(shape.head) + repeats * _stored(shape.body) + _stored(shape.tail)


def _stored(part: Part) -> int:
    return sum(1 + max(edge[0] for edge in edges) for edges, _ in part[::_BLOCK])


def _blocks(part: Part) -> Iterator[tuple[int, int, Part]]:
    """Each block with its first section and its first stored value, counted within the part."""
    for first in range(0, len(part), _BLOCK):
        yield first, _stored(part[:first]), part[first : first + _BLOCK]


def _paths(block: Part) -> list[tuple[int, int, int]]:
    """The source, target and label of each path through a block."""
    paths = [(state, state, 0) for state in range(_stored(block))]
    for j, (edges, _) in enumerate(block):
        paths = [
            (start, target, label | bit << j)
            for start, end, label in paths
            for source, target, bit in edges
            if source == end
        ]
    return paths


class UnrolledEmitter(PassEmitter):
    """`tables` holds the number of repeats."""

    def emit(self, head: Part, body: Part, tail: Part) -> None:
        repeats = self.integer(self.tables, 0)

        def origin(repeat: Any) -> tuple[Any, Any]:
            section = self.builder.mul(repeat, INT64(len(body)))
            work = self.element(self.work, _stored(head))
            return (
                self.builder.add(section, INT64(len(head))),
                self.at(work, repeat, _stored(body) * self.algebra.width),
            )

        ends = [(head, INT64(0), self.work), (tail, *origin(repeats))]
        with self.each_slice():
            for sweep, backward in ((self._forward, False), (self._backward, True)):
                opening, closing = ends[::-1] if backward else ends
                flows = sweep([self.one], *opening)
                if body:
                    carried = [self.variable(flow) for flow in flows]
                    with self.loop(repeats, backward=backward) as repeat:
                        flows = sweep(list(map(self.load, carried)), body, *origin(repeat))
                        for slot, flow in zip(carried, flows, strict=True):
                            self.store(slot, flow)
                    flows = list(map(self.load, carried))
                sweep(flows, *closing)

    def _forward(self, alpha: list[Element], part: Part, origin: Any, work: Any) -> list[Element]:
        for first, stored, block in _blocks(part):
            for state, flow in enumerate(alpha, stored):
                self.store(self.element(work, state), flow)
            sections, weights = self._read(block, origin, first)
            alpha = self._cross(alpha, block, weights, backward=False)
            alpha = self._normalized(alpha, self.scale_slot(sections[0], backward=False))
        return alpha

    def _backward(self, beta: list[Element], part: Part, origin: Any, work: Any) -> list[Element]:
        for first, stored, block in reversed(list(_blocks(part))):
            sections, weights = self._read(block, origin, first)
            with self.builder.if_then(self.wanted(*sections)):
                sums: dict[int, Element] = {}
                for source, target, label in _paths(block):
                    alpha = self.load(self.element(work, stored + source))
                    sums[label] = self.algebra.multiply(alpha, beta[target], sums.get(label))
                self.write_block(sections, sums, weights)
            beta = self._cross(beta, block, weights, backward=True)
            beta = self._normalized(beta, self.scale_slot(sections[0], backward=True))
        return beta

    def _read(self, block: Part, origin: Any, first: int) -> tuple[list[Any], list[Element]]:
        """The numbers of a block's sections, and their weights."""
        sections = [self.builder.add(origin, INT64(first + j)) for j in range(len(block))]
        pairs = zip(sections, block, strict=True)
        return sections, [self.weight(section, real=real) for section, (_, real) in pairs]

    def _cross(
        self, flows: list[Element], block: Part, weights: list[Element], *, backward: bool
    ) -> list[Element]:
        """Carry flows over a block. Until paths meet, a flow only notes the label that it owes."""
        by_label = [None, *weights]
        if len(weights) == 2:
            by_label.append(self.algebra.multiply(*weights))
        owing = {state: (flow, 0) for state, flow in enumerate(flows)}
        order = range(len(block))[:: -1 if backward else 1]
        for j in order:
            arriving = defaultdict(list)
            # Taken source by source, a butterfly's targets come together and free its registers.
            for state, (flow, label) in owing.items():
                for *ends, bit in block[j][0]:
                    if ends[backward] == state:
                        arriving[ends[not backward]].append((flow, label | bit << j))
            owing = {
                state: terms[0]
                if len(terms) == 1 and j != order[-1]
                else (self.weighted_sum([(flow, by_label[label]) for flow, label in terms]), 0)
                for state, terms in arriving.items()
            }
        return [owing[state][0] for state in range(len(owing))]

    def _normalized(self, flows: list[Element], slot: Any) -> list[Element]:
        if self.mode is Mode.FOLLOW:
            (factor,) = self.load(slot, 1)
        else:
            factor = tree_reduce(Vector.larger_flow, [flow[0] for flow in flows]).normalizer()
            if self.mode is Mode.LEAD:
                self.store(slot, (factor,))
        return [self.scaled(flow, factor) for flow in flows]
