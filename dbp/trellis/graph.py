"""The layered graph that every trellis computation runs on, and the limits on its size."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from dbp.errors import InputError, TooLargeError
from dbp.kernels.trellis.tables import EdgeTables

MAX_STATES = 2**18
"""The default limit on the number of states at one depth."""
_EDGES_PER_STATE = 128
_INDEX_LIMIT = 2**31 - 1  # edges are numbered in int32

BIPOLAR = (1.0, -1.0)

Section = tuple[np.ndarray, np.ndarray, np.ndarray]  # each edge's source, target and symbol


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """The read-only arrays of a trellis. `Trellis` adds the constructors and the computations."""

    state_counts: np.ndarray
    edge_starts: np.ndarray
    edge_source: np.ndarray
    edge_target: np.ndarray
    edge_symbol: np.ndarray
    alphabet: np.ndarray
    vertex_names: tuple[Any, ...] | None = None

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that a copy is read-only too and carries no cached tables.
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    def __repr__(self) -> str:
        return (
            f"<Trellis n={self.n}, {self.state_counts.max()} states, "
            f"{self.num_vertices} vertices, {self.num_edges} edges>"
        )

    @property
    def n(self) -> int:
        """The number of sections, which is the length of a word."""
        return len(self.state_counts) - 1

    @property
    def num_vertices(self) -> int:
        """The number of vertices at all depths together."""
        return int(self.vertex_starts[-1])

    @property
    def num_edges(self) -> int:
        """The number of edges, to which the cost of a computation is proportional."""
        return len(self.edge_symbol)

    @cached_property
    def vertex_starts(self) -> np.ndarray:
        """n + 2 offsets: state s at depth i is row `vertex_starts[i] + s` of per-vertex results."""
        starts = offsets(self.state_counts)
        starts.flags.writeable = False
        return starts

    @cached_property
    def _tables(self) -> EdgeTables:
        sizes = np.diff(self.edge_starts)
        firsts = self.vertex_starts.astype(np.int32)
        slots = np.arange(self.n, dtype=np.int64) * len(self.alphabet)
        if slots[-1] + len(self.alphabet) > _INDEX_LIMIT:
            raise TooLargeError("Length times alphabet size exceeds 2^31. Use fewer c-labels.")
        # Unsigned indices spare the kernels a test for negative ones.
        return EdgeTables(
            vertex_starts=self.vertex_starts,
            edge_starts=self.edge_starts,
            source=(np.repeat(firsts[:-2], sizes) + self.edge_source).view(np.uint32),
            target=(np.repeat(firsts[1:-1], sizes) + self.edge_target).view(np.uint32),
            slot=(np.repeat(slots.astype(np.int32), sizes) + self.edge_symbol).view(np.uint32),
        )


def offsets(sizes: Any) -> np.ndarray:
    """Return where each of consecutive blocks begins, and last where they all end."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def check_size(states: int, edges: int, max_states: int) -> None:
    """Refuse a trellis with too many `states` at its widest, or too many `edges` in all.

    The limit on edges is 128 times `max_states`, and never under the default's 2^25.
    """
    if not max_states >= 1:
        raise InputError(f"max_states must be at least 1, not {max_states!r}.")
    if states > max_states:
        raise TooLargeError(
            f"The trellis would have {_count(states)} states, and the limit is "
            f"{_count(max_states)}. Raise max_states, reorder the positions, or split the code "
            "into smaller components."
        )
    max_edges = min(_EDGES_PER_STATE * max(max_states, MAX_STATES), _INDEX_LIMIT)
    if edges > max_edges:
        raise TooLargeError(
            f"The trellis would have {_count(edges)} edges, and the limit is {_count(max_edges)} "
            f"({_EDGES_PER_STATE} times max_states). Raise max_states, or use a shorter code."
        )


def _count(number: int) -> str:
    number = int(number)
    exponent = number.bit_length() - 1
    if number == 1 << exponent and exponent >= 10:
        return f"2^{exponent}" + (f" = {number}" if exponent <= 64 else "")
    return str(number) if exponent <= 64 else f"over 2^{exponent}"
