"""The pass as loops over gather tables, for trellises of any size.

An *entry* (vertex, a, b) adds flow[a] + weight * flow[b] to a vertex: a is its neighbour over a
bit-0 edge and b over a bit-1 edge. Element 0 of the workspace is zero and stands for no neighbour.
In a minimal trellis each vertex has one entry; other trellises have a few extra ones.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dbp.kernels.algebras import Element
from dbp.kernels.pass_emitter import INT64, Mode, PassEmitter
from dbp.kernels.vector import Vector

_ENTRY = 4  # vertex, a, b, and the forward value of the vertex
_HEADER = 4  # n, the forward start, the backward start, the offset of the backward tables


def gather_tables(
    starts: NDArray[Any], edges: NDArray[Any], states: NDArray[Any]
) -> tuple[NDArray[np.int32], int]:
    """The tables of a trellis, and the elements of workspace that its pass needs."""
    n = len(starts) - 1
    section = np.repeat(np.arange(n), np.diff(starts))
    alpha = 1 + np.r_[0, np.cumsum(states)]  # where each depth's forward values start
    beta = alpha[-1] + np.arange(n + 1) % 2 * states.max()  # two buffers, used in turn
    source, target, bit = edges.T
    source_alpha, target_alpha = alpha[section] + source, alpha[section + 1] + target
    source_beta, target_beta = beta[section] + source, beta[section + 1] + target
    forward = _direction(section, target_alpha, target_alpha, source_alpha, bit, _HEADER)
    middle = _HEADER + len(forward)
    backward = _direction(section, source_alpha, source_beta, target_beta, bit, middle)
    tables = np.concatenate([[n, alpha[0], beta[n], middle], forward, backward])
    return tables.astype(np.int32), int(alpha[-1] + 2 * states.max())


def _direction(
    section: NDArray[Any],
    vertex: NDArray[Any],
    written: NDArray[Any],
    neighbour: NDArray[Any],
    bit: NDArray[Any],
    offset: int,
) -> NDArray[Any]:
    """Where each section's first and extra entries start, then the entries."""
    key = 2 * vertex + bit
    order = np.argsort(key, kind="stable")
    rank = np.empty_like(order)  # among the vertex's edges with the same bit
    rank[order] = np.arange(len(key)) - np.searchsorted(key[order], key[order])
    group = 2 * section + (rank > 0)
    size, ranks = vertex.max() + 1, rank.max() + 1
    _, first, entry = np.unique(
        (group * ranks + rank) * size + vertex, return_index=True, return_inverse=True
    )
    entries = np.zeros((len(first), _ENTRY), np.int64)
    entries[:, 0], entries[:, 3] = written[first], vertex[first]
    entries[entry, 1 + bit] = neighbour
    bounds = np.searchsorted(group[first], np.arange(2 * section[-1] + 3))
    return np.concatenate([offset + len(bounds) + _ENTRY * bounds, entries.ravel()])


class LoopedEmitter(PassEmitter):
    """Flows are stored as summed, and scaled when the next section reads them."""

    def emit(self) -> None:
        n = self.integer(self.tables, 0)
        self.store(self.work, self.zero)
        self._sweep(n, self.at(self.tables, _HEADER), backward=False)
        self._sweep(n, self.at(self.tables, self.integer(self.tables, 3)), backward=True)

    def _sweep(self, n: Any, bounds: Any, *, backward: bool) -> None:
        self.store(self._element(self.tables, 1 + backward), self.one)
        peak = self.variable((self.unit,))
        with self.loop(n, backward=backward) as section:
            factor = self._factor(peak, self.scale_slot(section, backward=backward))
            weight = self.weight(section)
            if backward:
                both_factors = factor * self.load(self.scale_slot(section, backward=False), 1)[0]
                numerators = [self.variable(self.zero) for _ in range(2)]
            for extra in (False, True):
                with self._entries(self.at(self.at(bounds, section, 2), int(extra))) as entry:
                    neighbours = [self.load(self._element(entry, 1 + bit)) for bit in (0, 1)]
                    total = self.algebra.multiply(neighbours[1], weight, neighbours[0])
                    self._put(self._element(entry, 0), self.scaled(total, factor), peak, extra)
                    if backward:
                        alpha = self.scaled(self.load(self._element(entry, 3)), both_factors)
                        for slot, beta in zip(numerators, neighbours, strict=True):
                            self.store(slot, self.algebra.multiply(alpha, beta, self.load(slot)))
            if backward:
                with self.if_wanted(section) as target:
                    self.write(target, *map(self.load, numerators))

    def _factor(self, peak: Any, slot: Any) -> Vector:
        if self.mode is not Mode.FOLLOW:
            self.store(slot, (self.load(peak, 1)[0].normalizer(),))
            self.store(peak, self.zero[:1])
        return self.load(slot, 1)[0]

    def _put(self, vertex: Any, flow: Element, peak: Any, extra: bool) -> None:
        if extra:
            flow = self.algebra.add(flow, self.load(vertex))
        self.store(vertex, flow)
        if self.mode is not Mode.FOLLOW:
            self.store(peak, (self.load(peak, 1)[0].larger_flow(flow[0]),))

    def _element(self, table: Any, index: int) -> Any:
        return self.at(self.work, self.integer(table, index), self.algebra.width)

    @contextmanager
    def _entries(self, bounds: Any) -> Iterator[Any]:
        start, end = self.integer(bounds, 0), self.integer(bounds, 1)
        count = self.builder.udiv(self.builder.sub(end, start), INT64(_ENTRY))
        with self.loop(count) as index:
            yield self.at(self.at(self.tables, start), index, _ENTRY)
