"""Reading a binary matrix from a file in any format, and writing one."""

import io
import os
import warnings
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dbp.errors import InputError, unknown_name
from dbp.formats import arrays, matlab
from dbp.formats.alist import format_alist, parse_alist
from dbp.formats.dense import bracketed_rows, format_bits, parse_dense
from dbp.formats.files import FilePath, display_name, open_input, open_output
from dbp.formats.limits import MAX_MATRIX_BYTES, check_shape
from dbp.formats.rows import Lines, Row, data_lines, split_rows
from dbp.formats.text import stream_lines

# P is what the file holds, Pt its transpose, and I an identity matrix.
_LAYOUTS = ("p", "pt", "i-p", "i-pt", "p-i", "pt-i")


def read_matrix(path: FilePath, layout: str = "P") -> NDArray[np.uint8]:
    """Read a binary matrix, in a format recognized from the file's content.

    The formats are alist, dense text, CSV, Matrix Market, .npy, .npz and .mat. `FILE#NAME` picks
    one variable of a .npz or .mat file.

    `layout` says how the matrix P in the file makes up the one returned: "Pt" is its transpose,
    and "I-P", "I-Pt", "P-I" and "Pt-I" put an identity beside a file that holds only a parity part.
    """
    if layout.lower() not in _LAYOUTS:
        raise unknown_name("layout", layout, _LAYOUTS)
    name = display_name(path)
    matrix = _read(path)
    blocks = layout.lower().split("-")
    if "pt" in blocks:
        matrix = np.ascontiguousarray(matrix.T)
    height, width = matrix.shape
    if "i" in blocks:
        check_shape((height, height + width), name)
        identity = np.eye(height, dtype=np.uint8)
        return np.hstack([identity if block == "i" else matrix for block in blocks])
    if height > width and blocks == ["p"]:
        warnings.warn(
            f"{name} has more rows ({height}) than columns ({width}), and a column is read as a "
            "bit of the code. If the file holds the transpose, give layout=Pt.",
            stacklevel=2,
        )
    return matrix


def _read(path: FilePath) -> NDArray[np.uint8]:
    variable = None
    container, mark, selector = os.fspath(path).rpartition("#")
    if mark and container.lower().endswith((".mat", ".npz")):
        path, variable = container, selector
    name = display_name(path)
    with open_input(path, MAX_MATRIX_BYTES) as stream:
        start = stream.peek(128)[:128]
        if start.startswith(arrays.NPY_MAGIC):
            return arrays.read_npy(stream, name)
        if start.startswith(b"PK\x03\x04"):
            return arrays.read_npz(_seekable(stream), name, variable)
        # Version 4 files have no signature, but start with a small 32-bit number.
        version_4 = name.lower().endswith(".mat") and b"\0\0" in start[:4]
        if version_4 or (start.startswith(b"MATLAB") and start.endswith((b"IM", b"MI"))):
            return matlab.read_mat(_seekable(stream).read(), name, variable)
        if variable is not None:
            raise InputError(f"{name} is a text file without variables. Leave out #{variable}.")
        return _parse_text(stream_lines(stream, name), name)


def _seekable(stream: io.BufferedReader) -> io.BufferedReader | io.BytesIO:
    return stream if stream.seekable() else io.BytesIO(stream.read(MAX_MATRIX_BYTES))


def _parse_text(lines: Lines, name: str) -> NDArray[np.uint8]:
    lines = iter(lines)
    top = list(islice(lines, 8))
    if any(line.lower().startswith("%%matrixmarket") for _, line in top):
        return arrays.read_matrix_market(chain(top, lines), name)
    lines = data_lines(chain(top, lines))
    first = next(lines, None)
    if first is None:
        raise InputError(f"{name} holds no matrix. Give a row of 0s and 1s per line, or an alist.")
    lines = chain([first], lines)
    if first[1].startswith("["):
        return parse_dense(bracketed_rows(lines, name))
    rows = split_rows(lines, name)
    head = list(islice(rows, 5))
    if _is_alist(head):
        return parse_alist(chain(head, rows))
    if len(head) > 1 and len(head[0].cells) == 2 and not _is_two_bits(head[0]):
        return parse_dense(chain(head[1:], rows), size_line=head[0])
    return parse_dense(chain(head, rows))


def _is_alist(head: list[Row]) -> bool:
    """An alist starts with two pairs of whole numbers, and so may a matrix of two columns."""
    pairs = all(len(row.cells) == 2 and "".join(row.cells).isdigit() for row in head[:2])
    return pairs and not all(map(_is_two_bits, head[1:] or head))


def _is_two_bits(row: Row) -> bool:
    try:
        return len(row.bits()) == 2 == len(row.cells)
    except InputError:
        return False


def write_matrix(path: FilePath, matrix: ArrayLike) -> None:
    """Write a binary matrix in the format that the file's suffix names.

    That is .alist, .csv or .npy, and otherwise rows of bits with spaces between them. "-" is
    standard output. An existing file is replaced only once the new one is complete.
    """
    bits = arrays.as_bits(matrix if hasattr(matrix, "tocoo") else np.asarray(matrix), "The matrix")
    suffix = Path(path).suffix.lower()
    if suffix in (".mat", ".npz", ".mtx", ".xlsx", ".toml"):
        raise InputError(f"Cannot write a {suffix} file. Use .alist, .txt, .csv or .npy.")
    if not len(bits) and suffix not in (".alist", ".npy"):
        raise InputError("Text cannot hold a matrix without rows. Use .alist or .npy.")
    with open_output(path) as file:
        if suffix == ".alist":
            file.writelines(line.encode() for line in format_alist(bits))
        elif suffix == ".npy":
            np.save(file, bits)
        else:
            separator = "," if suffix == ".csv" else " "
            file.writelines(format_bits(row[np.newaxis], separator) for row in bits)
