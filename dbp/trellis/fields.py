"""Row arithmetic over GF(q), and the one elimination of the trellis layer.

It inserts rows one at a time, which gives minimal spans and the rank of every prefix. galois offers
neither: its reduced echelon form would fill in the short rows of a long banded matrix. Binary rows
are Python integers, so that they are packed and never load galois.
"""

import sys
from typing import Any

import numpy as np

from dbp.bits import as_array, first_non_bit
from dbp.errors import InputError


class BinaryRows:
    """Rows over GF(2); bit j of the integer is entry j."""

    order = 2

    def rows(self, matrix: np.ndarray) -> list[Any]:
        packed = np.packbits(matrix, axis=1, bitorder="little")
        return [int.from_bytes(row.tobytes(), "little") for row in packed]

    def first(self, row: int) -> int:
        """Return the position of the first nonzero entry, or -1."""
        return (row & -row).bit_length() - 1

    def last(self, row: int) -> int:
        return row.bit_length() - 1

    def cancel(self, row: int, pivot: int, position: int) -> int:
        """Subtract the multiple of `pivot` that clears `row` at `position`."""
        return row ^ pivot

    def entries(self, row: int, first: int, end: int) -> list[int]:
        """Return the entries from `first` up to `end`, where the row must have ended."""
        return list(map(int, reversed(f"{row >> first:0{end - first}b}")))

    def span(self, basis: np.ndarray) -> np.ndarray:
        """Return every combination of the rows of `basis`, read as a little-endian number."""
        numbers = np.zeros(1 << len(basis), np.int32)
        for index, row in enumerate(self.rows(basis)):
            numbers[1 << index : 2 << index] = numbers[: 1 << index] ^ row
        return numbers


class GaloisRows:
    """The same operations on galois vectors."""

    def __init__(self, field: Any) -> None:
        self.field = field
        self.order = int(field.order)

    def rows(self, matrix: np.ndarray) -> list[Any]:
        return list(self.field(matrix))

    def first(self, row: Any) -> int:
        support = np.flatnonzero(row.view(np.ndarray))
        return int(support[0]) if len(support) else -1

    def last(self, row: Any) -> int:
        return int(np.flatnonzero(row.view(np.ndarray))[-1])

    def cancel(self, row: Any, pivot: Any, position: int) -> Any:
        return row - row[position] / pivot[position] * pivot

    def entries(self, row: Any, first: int, end: int) -> list[int]:
        return list(map(int, row.view(np.ndarray)[first:end]))

    def span(self, basis: np.ndarray) -> np.ndarray:
        width = basis.shape[1]
        vectors = self.field.Zeros((1, width))
        for row in self.field(basis):
            multiples = self.field.elements[:, None, None] * row
            vectors = (multiples + vectors).reshape(self.order * len(vectors), width)
        return (vectors.view(np.ndarray) @ self.order ** np.arange(width)).astype(np.int32)


Rows = BinaryRows | GaloisRows


def matrix_and_field(matrix: Any, *, is_parity_check: bool) -> tuple[np.ndarray, Rows]:
    """Return a matrix, or that of a galois code, as plain integers with their field."""
    name, attribute = ("parity-check", "H") if is_parity_check else ("generator", "G")
    if hasattr(matrix, "G") and hasattr(matrix, "H"):
        matrix = getattr(matrix, attribute)
    elif isinstance(matrix, str) or hasattr(matrix, "components"):
        raise InputError(
            f"Give the {name} matrix itself. For a spec, a file or a code, use "
            "dbp.load_code(...).trellis()."
        )
    elif hasattr(matrix, "toarray"):  # scipy.sparse
        matrix = matrix.toarray()
    array = as_array(f"the {name} matrix", matrix)
    if array.ndim != 2 or array.shape[1] == 0:
        raise InputError(
            f"The {name} matrix must have two axes and at least one column, "
            f"not shape {array.shape}."
        )
    galois = sys.modules.get("galois")  # its arrays cannot exist unless it is loaded
    if galois and isinstance(matrix, galois.FieldArray) and type(matrix).order > 2:
        return array, GaloisRows(type(matrix))
    if (at := first_non_bit(array)) is not None:
        row, column = at
        raise InputError(
            f"The {name} matrix holds {array.item(row, column)!r} in row {row}, column {column}. "
            "Use 0 and 1, or a galois array for another field."
        )
    return array.astype(np.uint8), BinaryRows()


def insert_row(basis: dict[int, Any], row: Any, field: Rows) -> None:
    """Add `row` to `basis`, whose rows are keyed by their first positions, if it is independent."""
    while (first := field.first(row)) in basis:
        row = field.cancel(row, basis[first], first)
    if first >= 0:
        basis[first] = row
