"""Files of whole numbers: base matrices, interleavers and plain lists."""

import re

import numpy as np
from numpy.typing import NDArray

from dbp.bits import as_count
from dbp.errors import InputError, warn
from dbp.formats.containers.detection import open_variable, read_array
from dbp.formats.files import FilePath, display_name
from dbp.formats.text.lines import LineReader
from dbp.formats.text.printed import table_rows
from dbp.formats.text.rows import Row, data_lines, split_cells
from dbp.formats.text.variables import find_variable

MAX_FILE_BYTES = 2**24


def read_base_matrix(path: FilePath) -> tuple[NDArray[np.int64], int | None]:
    """Read the base matrix of a quasi-cyclic code, and its lifting if the file gives one.

    An entry is the shift of an identity block, and -1 or a dash is a block of zeros. A first line
    of three numbers that fit the rest gives the columns, the rows and the lifting.

    Args:
        path: A text, .npy, .npz or .mat file, as for `read_matrix`.

    Returns:
        The (rows, columns) shifts, and the lifting or None.

    Examples:
        >>> _ = open("base.txt", "w").write("4 2 3\\n0 1 0 -1\\n2 0 -1 0\\n")
        >>> dbp.formats.read_base_matrix("base.txt")
        (array([[ 0,  1,  0, -1],
               [ 2,  0, -1,  0]]), 3)
    """
    rows = _read_rows(path, table=True)
    table = [row.integers(-1) for row in rows]
    lifting = None
    if len(table) > 1 and len(table[0]) == 3:
        sizes, width = table[0][:2], len(table[1])
        # AFF3CT may end the file in a line with a 1 for each block column that is sent.
        if sizes == [width, len(table) - 2] and width != 3 and set(table[-1]) <= {0, 1}:
            if 0 in table.pop():
                raise rows[-1].error(
                    "this line punctures the code. Remove it, and list the positions under "
                    "`punctured` in a code file."
                )
            rows.pop()
        if sorted(sizes) == sorted([width, len(table) - 1]):
            if width == 3:
                warn(f"{rows[0].name}: took the first row for a header.")
            lifting, rows, table = table[0][2], rows[1:], table[1:]
        elif width != 3:
            raise rows[0].error(
                f"the sizes {sizes[0]} and {sizes[1]} do not fit the {len(table) - 1} rows of "
                f"{width} entries below. Is the file truncated?"
            )
    for row, entries in zip(rows, table, strict=True):
        if len(entries) != len(table[0]):
            raise row.error(f"{len(entries)} entries, but the rows above have {len(table[0])}.")
    return np.array(table, np.int64), lifting


def read_permutation(path: FilePath, length: int) -> NDArray[np.int64]:
    """Read an interleaver of `length` positions, and return it counted from 0.

    The file may count from 0 or from 1, in rows of any length. The numbers may follow their count,
    or the two numbers 1 and the count, as AFF3CT writes them.

    Args:
        path: A text, .npy, .npz or .mat file, as for `read_matrix`.
        length: The number of positions.

    Returns:
        The (length,) permutation p, which means out[i] = in[p[i]].

    Examples:
        >>> _ = open("order.txt", "w").write("4 1 7 2 8 5 3 6")
        >>> dbp.formats.read_permutation("order.txt", 8)
        array([3, 0, 6, 1, 7, 4, 2, 5])
    """
    length = as_count("An interleaver's size", length)
    numbers = [number for row in _read_rows(path) for number in row.integers(0)]
    name, extra = display_name(path), max(len(numbers) - length, 0)
    if numbers[:extra] in ([length], [1, length]):
        numbers = numbers[extra:]
    elif extra > 2 and numbers[1] == length and len(numbers) == 2 + numbers[0] * length:
        raise InputError(f"{name} holds {numbers[0]} interleavers, and a code has one. Keep one.")
    first = min(numbers)
    if first > 1 or len(numbers) != length or sorted(numbers) != list(range(first, first + length)):
        raise InputError(
            f"{name} must hold each of 0 to {length - 1} once, but it has {len(numbers)} numbers "
            f"from {first} to {max(numbers)}, {len(set(numbers))} of them distinct. "
            "They may also count from 1."
        )
    return np.array(numbers, np.int64) - first


def read_whole_numbers(path: FilePath) -> list[int]:
    """Read numbers from 0 up, in any layout. A lone string of bits gives its digits."""
    rows = _read_rows(path)
    if len(rows) == 1 and re.fullmatch(r"[01]{4,}", " ".join(rows[0].cells)):
        return rows[0].bits().tolist()
    return [number for row in rows for number in row.integers(0)]


def _read_rows(path: FilePath, table: bool = False) -> list[Row]:
    with open_variable(path, MAX_FILE_BYTES) as (stream, name, wanted):
        array = read_array(stream, name, wanted)
        if array is not None:
            array = array.toarray() if hasattr(array, "toarray") else array
            values = (array.astype(np.uint8) if array.dtype == bool else array).tolist()
            rows = [Row(name, i, list(map(str, row))) for i, row in enumerate(values, start=1)]
        else:
            variable = find_variable(LineReader(stream, name), name, wanted)
            printed = any(re.search(r"\[|^Column", line) for _, line in variable.lines)
            if table or printed or variable.header:
                rows = list(table_rows(variable, name))
            else:  # in a list, 0,1,2,... is no header
                lines = data_lines(variable.lines)
                rows = [Row(name, number, split_cells(line)) for number, line in lines]
    if not any(row.cells for row in rows):
        raise InputError(f"{name} holds no numbers.")
    return rows
