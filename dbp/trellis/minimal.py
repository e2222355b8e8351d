"""The minimal trellis of a linear code.

Rows in minimal-span form begin at distinct positions and end at distinct positions. A state has
one digit for each row whose span crosses its depth: the row's coefficient if the rows generate the
code, and its partial syndrome if they check it.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from dbp.errors import InputError
from dbp.trellis.fields import Rows, insert_row, matrix_and_field
from dbp.trellis.graph import BIPOLAR, Section, check_size

_Digit = tuple[int, bool, bool]  # a row's entry, and whether its span goes on before and after it


class _Span(NamedTuple):
    first: int
    last: int
    row: Any


def predict_state_dimensions(generator: Any = None, parity_check: Any = None) -> list[int]:
    """Return log_q of the minimal trellis's n + 1 state counts, without building it.

    At each depth it is the rank of the columns before, plus that of the columns after, minus that
    of all.

    Args:
        generator: A matrix or a galois code, as for `Trellis.from_generator`.
        parity_check: The same for `Trellis.from_parity_check`. Give exactly one of the two.

    Examples:
        >>> dbp.trellis.predict_state_dimensions(parity_check=[[1, 1, 1, 1]])
        [0, 1, 1, 1, 0]
    """
    matrix, field = read_either(generator, parity_check)
    begins, ends = _span_ends(_minimal_spans(matrix, field), matrix.shape[1])
    return [0, *np.cumsum(begins - ends).tolist()]


def read_either(generator: Any, parity_check: Any) -> tuple[np.ndarray, Rows]:
    if (generator is None) == (parity_check is None):
        raise InputError("Give exactly one of generator and parity_check.")
    if generator is None:
        return matrix_and_field(parity_check, is_parity_check=True)
    return matrix_and_field(generator, is_parity_check=False)


def minimal_sections(
    matrix: Any, max_states: int, *, is_parity_check: bool
) -> tuple[list[Section], Any]:
    """Return the sections of the minimal trellis, and its alphabet."""
    matrix, field = matrix_and_field(matrix, is_parity_check=is_parity_check)
    n, q = matrix.shape[1], field.order
    spans = _minimal_spans(matrix, field)
    begins, ends = _span_ends(spans, n)
    dimensions = np.cumsum(begins - ends) - (begins - ends)
    edge_dimensions = dimensions + (1 - ends if is_parity_check else begins)
    check_size(q ** int(dimensions.max()), sum(q**d for d in edge_dimensions.tolist()), max_states)

    @cache
    def section(digits: tuple[_Digit, ...]) -> Section:
        entries, before, after = np.array(digits, matrix.dtype).reshape(-1, 3).T
        make_basis = _syndrome_edges if is_parity_check else _coefficient_edges
        source, target, symbol = make_basis(entries, before > 0, after > 0, field)
        return field.span(source), field.span(target), field.span(symbol)

    return list(map(section, _digits(spans, n, field))), BIPOLAR if q == 2 else range(q)


def _minimal_spans(matrix: np.ndarray, field: Rows) -> list[_Span]:
    by_first: dict[int, Any] = {}
    for row in field.rows(matrix):
        insert_row(by_first, row, field)
    by_last: dict[int, _Span] = {}
    # A row that begins later can shorten this one without moving its beginning.
    for first, row in sorted(by_first.items(), reverse=True):
        while (last := field.last(row)) in by_last:
            row = field.cancel(row, by_last[last].row, last)
        by_last[last] = _Span(first, last, row)
    return list(by_last.values())


def _span_ends(spans: list[_Span], n: int) -> np.ndarray:
    """Return two 0/1 rows: where a span begins, and where one ends."""
    marks = np.zeros((2, n), np.int64)
    for span in spans:
        marks[0, span.first] = marks[1, span.last] = 1
    return marks


def _digits(spans: list[_Span], n: int, field: Rows) -> Iterator[tuple[_Digit, ...]]:
    """Yield the rows that are active in each section, the latest to begin first."""
    by_first = {span.first: span for span in spans}
    active: list[tuple[int, int, list[int]]] = []
    for position in range(n):
        active = [row for row in active if row[1] >= position]
        if span := by_first.get(position):
            active.insert(
                0, (position, span.last, field.entries(span.row, position, span.last + 1))
            )
        yield tuple(
            (entries[position - first], first < position, last > position)
            for first, last, entries in active
        )


def _coefficient_edges(
    entries: np.ndarray, before: np.ndarray, after: np.ndarray, field: Rows
) -> Section:
    """Return a basis of a section's edges: each active generator row, taken once."""
    digits = np.eye(len(entries), dtype=entries.dtype)
    return digits[:, before], digits[:, after], entries[:, None]


def _syndrome_edges(
    entries: np.ndarray, before: np.ndarray, after: np.ndarray, field: Rows
) -> Section:
    """Return a basis of a section's edges: target = source + symbol * entries."""
    size = len(entries)
    digits = np.eye(size, dtype=entries.dtype)[before]
    # Each row is an edge: its target digits, its source digits, its symbol.
    basis = np.zeros((len(digits) + 1, 2 * size + 1), entries.dtype)
    basis[:-1, :size] = basis[:-1, size:-1] = digits
    basis[-1, :size], basis[-1, -1] = entries, 1
    if not after.all():
        # The check that ends here must come out as zero, which decides the symbol.
        ending = int(np.argmin(after))
        *rows, pivot = field.rows(basis)
        basis = basis[:-1]
        for index in np.flatnonzero(basis[:, ending]):
            row = field.cancel(rows[index], pivot, ending)
            basis[index] = field.entries(row, 0, basis.shape[1])
    return basis[:, size:-1][:, before], basis[:, :size][:, after], basis[:, -1:]
