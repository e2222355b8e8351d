"""A linear code's trellis as the tables of the pass that finds its flows by distance."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dbp.kernels.compiler.distance import NO_EDGE, STAGE_ELEMENTS, Stage, StageHeader
from dbp.kernels.compiler.passes import compile_distance_pass, register_bytes
from dbp.kernels.simd.tiles import Array, checked_size
from dbp.trellis.graph import Graph

_FREE_BIT = np.array([[0, 0, 0], [0, 0, 1]])


def departures(trellis: Graph) -> Array:
    """Whether words can leave the zero path at each section. Every other word has a 1 at one."""
    return np.array([_leaving(edges, zero)[1] != NO_EDGE for edges, zero in _sections(trellis)])


class DistancePasses:
    """The passes over several trellises on common positions, for distances capped at `cap`.

    `counted` marks the positions that count, which must include every trellis's `departures`.
    Their LLRs stand in the rows from `llr`. Only with `both_ways` is there room to keep the flows.
    """

    def __init__(self, counted: Array, cap: int, llr: int, dtype: Any, both_ways: bool) -> None:
        self._counted, self._cap, self._llr, self._both_ways = counted, cap, llr, both_ways
        self._bits, self._element = 8 * np.dtype(dtype).itemsize, register_bytes()
        self._tables: list[Array] = []
        self._entries: list[Array] = []
        self._entry_count = 0
        self._ranges: dict[bytes, tuple[int, ...]] = {}  # equal stages share their entries
        self.positions: list[Array] = []  # for each trellis, those whose beliefs its pass writes
        self.work_rows: list[int] = []

    @property
    def entries(self) -> Array:
        """What the passes take as `sources`."""
        return np.concatenate(self._entries).astype(np.int32)

    def compile(self, backward: bool) -> Array:
        """For each trellis, the addresses of the code and of tables that live as long as this."""
        function = compile_distance_pass(backward, self._bits, self._element, self._cap)
        return np.array([(function.address, table.ctypes.data) for table in self._tables])

    def add(self, trellis: Graph | None, positions: Array, messages: Array) -> None:
        """Add a trellis, followed by a free bit for each counted position that it lacks.

        `messages` has the row that each position's LLR must not include.
        """
        vertex_size = self._cap * self._element
        lacking = np.setdiff1d(np.flatnonzero(self._counted), positions)
        sections = [*(_sections(trellis) if trellis else ()), *[(_FREE_BIT, 0)] * len(lacking)]
        order = [*positions.tolist(), *lacking.tolist()]
        stages = []
        index = 0
        while index < len(order):
            (edges, zero), first, second = sections[index], order[index], -1
            index += 1
            if index < len(order) and not self._counted[order[index]]:
                following = sections[index][0]
                if len(following) == following[:, 0].max() + 1:
                    edges, second = _joined(edges, following), order[index]
                    index += 1
            vertex, label = _leaving(edges, zero)
            departure = vertex * vertex_size, label * self._element
            size = (edges[:, 0].max() + 1) * vertex_size
            place = first, second, messages[first], self._counted[first]
            stages.append(Stage._make([*place, *self._enter(edges), *departure, size]))

        sizes = [int(stage.size) for stage in stages]
        kept = STAGE_ELEMENTS * self._element  # by each stage, and once for the sums by label
        regions = (
            kept,
            kept * len(stages),
            max(sizes),
            max(sizes),
            sum(sizes) * self._both_ways,
            vertex_size,
        )
        *starts, size = np.cumsum(regions).tolist()
        checked_size(2 * size // self._element, f"f{self._bits // 8}")  # so that offsets fit int32
        header = StageHeader(len(stages), self._llr, size, *starts)
        self._tables.append(np.concatenate([header, np.ravel(stages)]).astype(np.int32))
        self.positions.append(np.array(order))
        self.work_rows.append(size // self._element)

    def _enter(self, edges: Array) -> tuple[int, ...]:
        key = edges.tobytes()
        if key not in self._ranges:
            source, target, label = edges.T
            inward, vertices = _paired(target, source, label)
            outward, _ = _paired(source, target, label)
            bounds = np.cumsum([self._entry_count, vertices, len(inward) - vertices, len(outward)])
            self._ranges[key] = tuple(bounds.tolist())
            units = self._element * np.array([self._cap] * 3 + [1] * 2)
            self._entries += [inward * units, outward * units]
            self._entry_count = int(bounds[-1])
        return self._ranges[key]


def _sections(trellis: Graph) -> Iterator[tuple[Array, int]]:
    """Each section's edges as rows (source, target, bit), and the zero path's vertex before it."""
    table = np.stack([trellis.edge_source, trellis.edge_target, trellis.edge_symbol], 1)
    zero = 0
    for edges in np.split(table.astype(np.int64), trellis.edge_starts[1:-1]):
        yield edges, zero
        zero = edges[((edges[:, 0] == zero) & (edges[:, 2] == 0)).argmax(), 1]


def _leaving(edges: Array, zero: int) -> tuple[int, int]:
    """The target and label of the edge that leaves the zero path."""
    found = edges[(edges[:, 0] == zero) & (edges[:, 2] != 0)]
    return (found[0, 1], found[0, 2]) if len(found) else (0, NO_EDGE)


def _joined(edges: Array, following: Array) -> Array:
    onward = following[np.argsort(following[:, 0])][edges[:, 1]]
    return np.stack([edges[:, 0], onward[:, 1], edges[:, 2] + 2 * onward[:, 2]], 1)


def _paired(vertex: Array, neighbour: Array, label: Array) -> tuple[Array, int]:
    """Entries that pair a vertex's edges by their first bit, and how many are a vertex's first."""
    bit, size = label & 1, vertex.max() + 1
    key = 2 * vertex + bit
    order = np.argsort(key, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(key)) - np.searchsorted(key[order], key[order])
    keys, entry = np.unique(rank * size + vertex, return_inverse=True)
    entries = np.tile([0, 0, 0, NO_EDGE, NO_EDGE], (len(keys), 1))
    entries[:, 0] = keys % size
    entries[entry, 1 + bit], entries[entry, 3 + bit] = neighbour, label
    return entries, int((keys < size).sum())
