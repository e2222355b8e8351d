"""Telling in which way a text holds a binary matrix, and reading it."""

import io
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from dbp.errors import InputError, warn
from dbp.formats.arrays import as_bit_matrix, check_shape, reporting_damage
from dbp.formats.text.alist import parse_alist
from dbp.formats.text.dense import ROW_LABEL, parse_dense, parse_numbered
from dbp.formats.text.indices import LISTS_HINT, are_lists, parse_lists, parse_triples
from dbp.formats.text.printed import octave_rows, table_rows
from dbp.formats.text.rows import Lines, Row
from dbp.formats.text.variables import Variable, find_variable


def parse_matrix(lines: Lines, name: str, wanted: str | None, layout: str) -> NDArray[np.uint8]:
    """Read the variable `wanted`. Of the `layout`, only what it says of lists is applied."""
    lines = iter(lines)
    top = list(islice(lines, 8))
    if any(line.lower().startswith("%%matrixmarket") for _, line in top):
        return _parse_matrix_market(chain(top, lines), name)
    variable = find_variable(chain(top, lines), name, wanted)
    if "sparse" in variable.header.get("type", ""):
        sizes = Row(name, 1, [variable.header.get(key, "") for key in ("rows", "columns")])
        return parse_triples(octave_rows(variable, name), sizes.whole_numbers(), name)
    if variable.lines and ROW_LABEL.match(variable.lines[-1][1]):
        return parse_numbered(variable.lines, name)
    rows = table_rows(variable, name)
    head = list(islice(rows, 5))
    if not head:
        raise InputError(f"{name} holds no matrix. Give a row of 0s and 1s per line, or an alist.")
    if layout in ("rows", "columns"):
        return parse_lists([*head, *rows])
    try:
        return _parse_table(head, rows, variable, wanted)
    except InputError as error:
        if not are_lists(table_rows(variable, name)):
            raise
        if len(head[0].cells) == 2:  # these may be the sizes above a damaged matrix
            raise InputError(f"{str(error).removesuffix(f' {LISTS_HINT}')} {LISTS_HINT}") from None
    lists = parse_lists(list(table_rows(variable, name)))
    return _with_more_columns(lists, name) if layout == "p" else lists


def _with_more_columns(lists: NDArray[np.uint8], name: str) -> NDArray[np.uint8]:
    """Lists belong to rows or to columns. A code's matrix nearly always has more columns."""
    count, largest = lists.shape
    if count == largest:
        raise InputError(f"{name} lists the ones of a square matrix. {LISTS_HINT}")
    if count < largest:
        return lists
    warn(
        f"{name} has {count} lists of {largest} possible indices, and each was read as a column. "
        "Confirm that with layout=columns, or give layout=rows."
    )
    return np.ascontiguousarray(lists.T)


def _parse_table(
    head: list[Row], rows: Iterator[Row], variable: Variable, wanted: str | None
) -> NDArray[np.uint8]:
    name = head[0].name
    if _is_alist(head):
        return parse_alist(chain(head, rows))
    if len(head) > 1 and len(head[0].cells) == 2 and not _is_two_bits(head[0]):
        return parse_dense(chain(head[1:], rows), size_line=head[0])
    block = None if variable.label.startswith(f"{wanted}.") or wanted == variable.label else wanted
    start = variable.lines[0][1]
    enclosed = start.count("[") > start.count("]")  # then the brackets say where it ends
    return _parse_blocks(chain(head, rows), set() if enclosed else variable.gaps, name, block)


def _parse_blocks(
    rows: Iterator[Row], gaps: set[int], name: str, wanted: str | None
) -> NDArray[np.uint8]:
    """Empty lines and comments part either two matrices or the groups of rows of one."""
    starts: list[tuple[int, Row]] = []

    def chosen_rows() -> Iterator[Row]:
        for index, row in enumerate(rows):
            if not starts or (row.line - 1 in gaps and row.line > starts[-1][1].line):
                starts.append((index, row))
            if wanted in (None, str(len(starts))):
                yield row

    matrix = parse_dense(chosen_rows())
    if not len(matrix):
        raise InputError(f"{name} holds no matrix #{wanted}, but only {len(starts)}.")
    if wanted or len(starts) in (1, len(matrix)):  # some editors put a gap after every row
        return matrix
    height, gap = starts[1]
    upper, lower = np.split(matrix, [height])
    # Sums of uint8 wrap around, which keeps their parity.
    if len(matrix) >= matrix.shape[1] and not any((lower @ row % 2).any() for row in upper):
        raise gap.error(
            "a second matrix starts here: the two are G and H of one code. "
            f"Name one: {name}#1 or {name}#2."
        )
    warn(
        f"{name}, line {gap.line}: the rows go on after a gap, and are read as one matrix. Close "
        f"the gap, or if these are several matrices, name one: {name}#1 or {name}#2."
    )
    return matrix


def _is_alist(head: list[Row]) -> bool:
    """An alist starts with two pairs of whole numbers, and so may a matrix of two columns."""
    pairs = all(len(row.cells) == 2 and "".join(row.cells).isdigit() for row in head[:2])
    return pairs and not all(map(_is_two_bits, head[1:] or head))


def _is_two_bits(row: Row) -> bool:
    try:
        return len(row.bits()) == 2 == len(row.cells)
    except InputError:
        return False


def _parse_matrix_market(lines: Lines, name: str) -> NDArray[np.uint8]:
    """Read a Matrix Market file in coordinate or array form."""
    from scipy.io import mminfo, mmread

    text = "".join(f"{line.lower()}\n" for _, line in lines if line)
    # SciPy stops at the first character that it does not expect, and would read 0,5 or 0.5 as 0.
    text = text.partition("%%matrixmarket")[2].replace(",", ".").replace("integer", "real", 1)
    data = b"%%MatrixMarket" + text.encode()
    with reporting_damage(name, "Matrix Market"):
        height, width, entries = mminfo(io.BytesIO(data))[:3]
        check_shape((height, width), name)
        if entries > len(data):
            raise ValueError(f"it is too short for its {entries} entries")
        return as_bit_matrix(mmread(io.BytesIO(data)), name)
