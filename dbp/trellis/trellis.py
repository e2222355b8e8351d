"""The public face of a trellis: its constructors, and a method for each computation."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

from dbp.trellis import assembly, minimal
from dbp.trellis.graph import MAX_STATES, Graph


class Trellis(Graph):
    """A layered graph with one start, one end and a symbol on each edge. Its paths are words.

    Build one with a `from_...` constructor. It is immutable and can be pickled.

    Attributes:
        n: The number of sections.
        state_counts: The number of vertices at each of the n + 1 depths.
        edge_starts: Section i holds the edges `edge_starts[i]:edge_starts[i + 1]`.
        edge_source, edge_target: Each edge's vertices, numbered within their depth.
        edge_symbol: Each edge's index into `alphabet`; for a binary code, its bit.
        alphabet: The c-label of each symbol: (+1, -1) for bits, 0 to q - 1 over GF(q).
        vertex_names: The names given to `from_edges`, depth by depth; otherwise None.
    """

    @classmethod
    def from_generator(cls, generator: Any, max_states: int = MAX_STATES) -> Self:
        """Build the minimal trellis of the code that the rows of `generator` span.

        `generator` is a 0/1 matrix, a galois array over any field, or a galois code. Rows may be
        dependent. A trellis past `max_states` raises `TooLargeError` before it is allocated.

        >>> dbp.Trellis.from_generator([[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]])
        <Trellis n=4, 2 states, 8 vertices, 12 edges>
        """
        return cls.from_sections(
            *minimal.minimal_sections(generator, max_states, is_parity_check=False)
        )

    @classmethod
    def from_parity_check(cls, parity_check: Any, max_states: int = MAX_STATES) -> Self:
        """Build the minimal trellis of the words c with H c = 0. See `from_generator`."""
        return cls.from_sections(
            *minimal.minimal_sections(parity_check, max_states, is_parity_check=True)
        )

    @classmethod
    def from_sections(cls, sections: Iterable[Sequence[Any]], alphabet: Any = None) -> Self:
        """Build a trellis from a (source, target, symbol) triple of integer arrays per section.

        Vertices are numbered from 0 at each depth, and edges keep their order. `alphabet` gives
        the c-label of each symbol. A triple that occurs many times is checked once.
        """
        counts, starts, source, target, symbol, labels = assembly.join_sections(sections, alphabet)
        return cls(counts, starts, source, target, symbol, labels)

    @classmethod
    def from_edges(cls, edges: Iterable[Sequence[Any]], alphabet: Any = None) -> Self:
        """Build a trellis from (initial vertex, final vertex, c-label) triples, depth by depth.

        Vertices have any hashable names, c-labels are real, and edges may be parallel. Unless it
        is given, the alphabet is (+1, -1) if that covers the c-labels, and else the sorted labels.

        >>> dbp.Trellis.from_edges([("A", "v", 0.5), ("A", "v", 2), ("v", "B", 0.5)]).alphabet
        array([0.5, 2. ])
        """
        sections, alphabet, names = assembly.split_edges(edges, alphabet)
        counts, starts, source, target, symbol, labels = assembly.join_sections(sections, alphabet)
        return cls(counts, starts, source, target, symbol, labels, names)

    @classmethod
    def concatenate(cls, trellises: Iterable["Trellis"]) -> Self:
        """Lay trellises end to start, which gives the direct sum of their codes."""
        counts, starts, source, target, symbol, labels = assembly.join_graphs(trellises)
        return cls(counts, starts, source, target, symbol, labels)
