"""Matrices written out bit by bit."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from dbp.formats.limits import check_shape
from dbp.formats.rows import Lines, Row, split_cells

# What closes array([1, 0, 1], dtype=uint8).
_END_OF_CALL = re.compile(r"[,\s]*((dtype|order)=[\w.]+)?\s*\);?")


def parse_dense(rows: Iterable[Row], size_line: Row | None = None) -> NDArray[np.uint8]:
    """Read at least one row of bits, and hold them to the sizes in the line above, if any."""
    bits = bytearray()
    height = width = 0
    for row in rows:
        values = row.bits()
        if height and len(values) != width:
            raise row.error(
                f"{len(values)} bits, but the rows above have {width}. "
                "Give one whole row of the matrix per line."
            )
        height, width = height + 1, len(values)
        check_shape((height, width), f"{row.name}, line {row.line}")
        bits += values.tobytes()
    if size_line is not None:
        sizes = sorted(size_line.whole_numbers())
        # The line gives rows and columns in either order, or n and k above a parity-check matrix.
        if sizes not in (sorted([height, width]), [width - height, width]):
            raise size_line.error(
                f"the sizes {' and '.join(size_line.cells)} do not fit the {height} rows of "
                f"{width} bits below. Is the file truncated?"
            )
    return np.frombuffer(bits, np.uint8).reshape(height, width)


def bracketed_rows(lines: Lines, name: str) -> Iterator[Row]:
    """Yield the rows of a matrix as MATLAB, NumPy, JSON, Sage or Magma write it.

    Each innermost pair of brackets is a row, however many lines it takes. Within a single pair,
    as in MATLAB, semicolons and line ends part the rows.
    """
    groups: list[list[tuple[int, str]]] = []
    depth = deepest = number = 0
    inside = False
    for number, line in lines:
        for piece in re.split(r"([\[\]])", line):
            if piece == "[":
                depth, inside = depth + 1, True
                deepest = max(deepest, depth)
                groups.append([])
            elif piece == "]" and depth:
                depth, inside = depth - 1, False
            elif inside and piece.strip(" \t,;"):
                groups[-1].append((number, piece))
            elif piece.strip(" \t,;") and (depth or not _END_OF_CALL.fullmatch(piece)):
                raise Row(name, number, []).error(
                    f"{piece.strip()[:40]!r} stands outside the brackets of a row. Remove it."
                )
    groups = [group for group in groups if group]
    if depth or not groups:
        raise Row(name, number, []).error("the brackets are empty or never closed.")
    if len(groups) == 1 and deepest == 1:
        parts = [(number, part) for number, piece in groups[0] for part in piece.split(";")]
        groups = [[part] for part in parts if part[1].strip()]
    for group in groups:
        yield Row(name, group[0][0], [cell for _, piece in group for cell in split_cells(piece)])


def format_bits(bits: NDArray[np.uint8], separator: str) -> bytes:
    """Return the rows of a 2-D array of bits as lines of text."""
    characters = np.full((len(bits), max(2 * bits.shape[1], 1)), ord(separator), np.uint8)
    characters[:, :-1:2] = bits + ord("0")
    characters[:, -1] = ord("\n")
    return characters.tobytes()
