"""A binary trellis as the compiler reads it, and the tables of the looped pass.

The looped pass takes *steps* from one *layer* of flows to the next. Element 0 of a layer is zero,
and state s is element 1 + s. Equal steps share their tables, which come in two kinds.

One section: [additions, entries], then each addition (c, a, b), then each entry (a, b). Entry s
makes state s of the next layer, as flow[a] + weight * flow[b]. Where several edges with one bit
meet, additions have first summed their flows into spare elements: flow[c] = flow[a] + flow[b].

Two sections of butterflies: [quads], then each quad's four sources and four targets. The path from
source i to target j has the label i XOR j.
"""

from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dbp.kernels.simd.tiles import Array


class Sections:
    """Section i has the edges `starts[i]:starts[i + 1]`, and is a copy of section `kinds[i]`."""

    def __init__(self, states: Array, starts: Array, *source_target_bit: Array) -> None:
        self.states, self.starts = states, starts
        self._edges = np.stack(source_target_bit, 1)
        seen: dict[bytes, int] = {}
        self.kinds = np.array(
            [seen.setdefault(self.edges(i).tobytes(), i) for i in range(len(starts) - 1)]
        )

    def edges(self, section: int) -> Array:
        """Rows of (source, target, bit)."""
        return self._edges[self.starts[section] : self.starts[section + 1]]


class StepRow(NamedTuple):
    """One step. Layers are elements of the workspace, and tables are offsets."""

    section: Any
    has_quads: Any
    alpha_before: Any
    alpha_after: Any
    beta_before: Any
    beta_after: Any
    forward_table: Any
    backward_table: Any


class _StepTables(NamedTuple):
    sections: int
    forward: int
    backward: int
    alpha_size: int  # of the layer that the forward sweep reads
    beta_size: int


def step_tables(sections: Sections, cut: bool) -> tuple[NDArray[np.int32], int]:
    """The tables of a trellis, and the elements of workspace that its pass needs.

    They begin with the offset of the list [runs, the first step of each, the end]. With `cut`, a
    run ends wherever the trellis narrows to one state, so that its forward values stay in cache.
    """
    pieces: list[Any] = [[0]]
    size = 1

    def enter(table: Any) -> int:
        nonlocal size
        pieces.append(table)
        size += len(table)
        return size - len(table)

    @cache
    def single(kind: int) -> _StepTables:
        source, target, bit = sections.edges(kind).T
        forward, alpha_size = _entries(source, target, bit)
        backward, beta_size = _entries(target, source, bit)
        return _StepTables(1, enter(forward), enter(backward), alpha_size, beta_size)

    @cache
    def double(first: int, second: int) -> _StepTables | None:
        quads = _quads(sections.edges(first), sections.edges(second))
        if quads is None:
            return None
        offset = enter(np.r_[len(quads), 1 + quads.ravel()])
        return _StepTables(2, offset, offset, 1 + 4 * len(quads), 1 + 4 * len(quads))

    kinds, states = sections.kinds.tolist(), sections.states.tolist()
    steps, bounds, section = [], [0], 0
    while section < len(kinds):
        level = states[section : section + 3] == [states[section]] * 3
        step = (level and double(*kinds[section : section + 2])) or single(kinds[section])
        steps.append((section, step))
        section += step.sections
        if section == len(kinds) or (cut and states[section] == 1):
            bounds.append(len(steps))

    layer = max(step.beta_size for _, step in steps)  # backward, two layers take turns
    rows, elements = [], 0
    for first, end in pairwise(bounds):
        alpha = 2 * layer
        for index, (section, step) in enumerate(steps[first:end]):
            beta = index % 2 * layer
            layers = alpha, alpha + step.alpha_size, beta, layer - beta
            rows.append(StepRow(section, step.sections == 2, *layers, step.forward, step.backward))
            alpha += step.alpha_size
        elements = max(elements, alpha + 2)
    first_row = enter(np.ravel(rows))
    pieces[0] = [enter([len(bounds) - 1, *(first_row + len(StepRow._fields) * np.array(bounds))])]
    return np.concatenate(pieces, dtype=np.int32), elements


def _entries(tail: Array, head: Array, bit: Array) -> tuple[Array, int]:
    """The table that carries flows from the tails to the heads, and the size of the layer read."""
    slot, size = 2 * head + bit, int(tail.max()) + 2
    entries = np.zeros(2 * head.max() + 2, np.int64)
    slots, first = np.unique(slot, return_index=True)
    entries[slots] = 1 + tail[first]
    additions = []
    for edge in np.delete(np.arange(len(slot)), first):
        additions += [size, entries[slot[edge]], 1 + tail[edge]]
        entries[slot[edge]] = size
        size += 1
    return np.array([len(additions) // 3, len(entries) // 2, *additions, *entries.tolist()]), size


def _quads(first: Array, second: Array) -> Array | None:
    """(quads, 8) sources and targets, if the two sections fall apart into quads."""
    states = first[:, 0].max() + 1
    if not len(first) == len(second) == 2 * states:
        return None
    following = np.full((2, 2, states), -1)  # by section, bit and source
    for table, edges in zip(following, (first, second), strict=True):
        table[edges[:, 2], edges[:, 0]] = edges[:, 1]
    if (np.sort(following) != np.arange(states)).any():
        return None
    reached = np.array([following[1, label >> 1][following[0, label & 1]] for label in range(4)])
    sources = np.argsort(reached[0])[reached]  # column s: the quad whose source 0 is s
    if any((reached[j][sources[i]] != reached[i ^ j]).any() for i, j in np.ndindex(4, 4)):
        return None
    quads = np.vstack([sources, reached]).T[(sources[0] < sources[1:]).all(0)]
    return quads if 4 * len(quads) == states else None
