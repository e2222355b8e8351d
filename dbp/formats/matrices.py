"""Reading a binary matrix from a file in any format, and writing one."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dbp.bits import as_array
from dbp.errors import InputError, unknown_name, warn
from dbp.formats.arrays import MAX_MATRIX_BYTES, as_bit_matrix, check_shape
from dbp.formats.containers.detection import open_variable, read_array
from dbp.formats.files import FilePath, display_name, open_output
from dbp.formats.text.alist import format_alist
from dbp.formats.text.dense import format_bits
from dbp.formats.text.lines import LineReader
from dbp.formats.text.matrices import parse_matrix

# P is what the file holds, Pt its transpose, and I an identity matrix.
_LAYOUTS = ("p", "pt", "i-p", "i-pt", "p-i", "pt-i", "rows", "columns")


def read_matrix(path: FilePath, layout: str = "P") -> NDArray[np.uint8]:
    """Read a binary matrix, in a format recognized from the file's content.

    The formats are alist, Matrix Market, .npy, .npz, .mat, CSV, and text as MATLAB, Octave, NumPy,
    Magma, GAP, Sage or a C program print it.

    Args:
        path: The file, or "-" for standard input. Where it holds several matrices, `FILE#H` picks
            the one named H, `FILE#code.H` the field of a MATLAB struct, and `FILE#2` the second
            of those without a name.
        layout: How the matrix P in the file makes up the one returned. "Pt" is its transpose, and
            "I-P", "I-Pt", "P-I" and "Pt-I" put an identity beside a parity part. "rows" and
            "columns" say that each line lists the places of the ones in a row, or in a column.

    Returns:
        A (rows, columns) uint8 array of 0s and 1s.

    Raises:
        InputError: If the file is not one binary matrix. The message names the line.
        TooLargeError: Past 2^27 entries or 512 MiB.

    Examples:
        >>> _ = open("both.m", "w").write("G = [1 1 1];\\nH = [1 1 0; 0 1 1];")
        >>> dbp.formats.read_matrix("both.m#H")
        array([[1, 1, 0],
               [0, 1, 1]], dtype=uint8)
        >>> dbp.formats.read_matrix("both.m#G", layout="I-P")
        array([[1, 1, 1, 1]], dtype=uint8)
    """
    if layout.lower() not in _LAYOUTS:
        raise unknown_name("layout", layout, _LAYOUTS)
    name = display_name(path)
    matrix = _read(path, layout.lower())
    blocks = layout.lower().split("-")
    if "pt" in blocks or "columns" in blocks:
        matrix = np.ascontiguousarray(matrix.T)
    height, width = matrix.shape
    if "i" in blocks:
        check_shape((height, height + width), name)
        identity = np.eye(height, dtype=np.uint8)
        return np.hstack([identity if block == "i" else matrix for block in blocks])
    if height > width and blocks == ["p"]:
        warn(
            f"{name} has more rows ({height}) than columns ({width}), and a column is read as a "
            "bit of the code. If the file holds the transpose, give layout=Pt."
        )
    return matrix


def _read(path: FilePath, layout: str) -> NDArray[np.uint8]:
    with open_variable(path, MAX_MATRIX_BYTES) as (stream, name, variable):
        array = read_array(stream, name, variable)
        if array is None:
            return parse_matrix(LineReader(stream, name), name, variable, layout)
        return as_bit_matrix(array, name)


def write_matrix(path: FilePath, matrix: ArrayLike) -> None:
    """Write a binary matrix in the format that the file's suffix names.

    Args:
        path: Ends in .alist, .csv or .npy; any other name gives rows of bits with spaces between
            them. "-" is standard output. An existing file is replaced only once the new one is
            complete.
        matrix: A (rows, columns) array of 0s and 1s, dense or SciPy sparse.

    Raises:
        InputError: If an entry is not a bit, or the file cannot be written.

    Examples:
        >>> dbp.formats.write_matrix("h.csv", [[1, 1, 0], [0, 1, 1]])
        >>> open("h.csv").read().split()
        ['1,1,0', '0,1,1']
    """
    array = matrix if hasattr(matrix, "tocoo") else as_array("the matrix", matrix)
    bits = as_bit_matrix(array, "The matrix")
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
