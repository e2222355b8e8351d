"""Checks on the matrices and positions that users pass in, and the limits on their size."""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dbp.bits import as_array, as_bits
from dbp.errors import InputError, TooLargeError
from dbp.formats.arrays import MAX_MATRIX_ENTRIES

MAX_LENGTH = 2**20


def check_length(length: int) -> None:
    """Refuse a code with too many positions."""
    if length > MAX_LENGTH:
        raise TooLargeError(
            f"The code would have {length} positions, and the limit is {MAX_LENGTH}. "
            "Use a shorter block."
        )


def check_matrix_size(name: str, rows: int, columns: int) -> None:
    """Refuse a dense matrix with too many entries."""
    if rows * columns > MAX_MATRIX_ENTRIES:
        raise TooLargeError(
            f"{name} would be a dense {rows} x {columns} matrix, and the limit is "
            f"{MAX_MATRIX_ENTRIES} entries. Use a shorter code."
        )


def is_galois_code(value: object) -> bool:
    """Tell a code object of galois, such as `galois.BCH(15, 7)`, without importing galois."""
    return all(hasattr(type(value), name) for name in ("G", "H", "field"))


def binary_matrix(name: str, values: Any) -> np.ndarray:
    """Return a matrix of any kind as uint8. A galois code gives G as a generator, and else H."""
    if is_galois_code(values):
        values = values.G if name == "generator" else values.H
    if getattr(type(values), "order", 2) != 2:
        raise InputError(
            f"Codes are binary, but {name} is over {type(values).__name__}. "
            "For the binary image of a Reed-Solomon code, load a spec such as rs:15,11."
        )
    if hasattr(values, "toarray"):  # scipy.sparse
        check_matrix_size(name, *np.shape(values))
        values = values.toarray()
    matrix = as_bits(name, values)
    if matrix.ndim != 2 or matrix.shape[1] == 0:
        raise InputError(f"{name} must be a matrix with columns, but its shape is {matrix.shape}.")
    check_length(matrix.shape[1])
    check_matrix_size(name, *matrix.shape)
    return matrix


def whole_if_possible(name: str, values: ArrayLike) -> np.ndarray:
    """Return `values` as an array, with floats such as those of `np.loadtxt` as integers."""
    array = as_array(name, values)
    if array.dtype.kind == "f" and (np.abs(array) < 2**53).all() and not (array % 1).any():
        return array.astype(np.int64)
    return array


def nearest(wanted: int, valid: Iterable[int], count: int = 4) -> str:
    """List the `count` valid numbers that are nearest to a wrong one, in their own order."""
    choices = list(valid)
    kept = set(sorted(choices, key=lambda choice: abs(choice - wanted))[:count])
    return ", ".join(str(choice) for choice in choices if choice in kept)


def as_positions(name: str, values: ArrayLike, length: int) -> np.ndarray:
    """Return `values` as a read-only list of distinct positions below `length`."""
    array = as_array(name, values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(f"{name} must be a flat list of whole numbers.")
    outside = array[(array < 0) | (array >= length)]
    if outside.size:
        raise InputError(f"{name} holds {outside[0]}, but positions run from 0 to {length - 1}.")
    positions = frozen(array)
    repeated = np.flatnonzero(np.bincount(positions) > 1)
    if repeated.size:
        raise InputError(f"{name} holds {repeated[0]} more than once. Give each position once.")
    return positions


def other_positions(positions: np.ndarray, length: int) -> np.ndarray:
    """Return the positions below `length` that are not in `positions`, in increasing order."""
    absent = np.ones(length, bool)
    absent[positions] = False
    return frozen(np.flatnonzero(absent))


def numbering(kept: np.ndarray) -> np.ndarray:
    """Return 0, 1, 2, ... in the places that are set in a mask, row by row, and -1 elsewhere."""
    return np.where(kept, np.cumsum(kept).reshape(kept.shape) - 1, -1)


def frozen(indices: ArrayLike) -> np.ndarray:
    """Return a read-only int32 copy."""
    array = np.array(indices, np.int32, order="C")
    array.flags.writeable = False
    return array


def stable_bytes(label: str, count: int) -> np.ndarray:
    """Return pseudo-random bytes that, unlike numpy's streams, no release of anything changes."""
    return np.frombuffer(hashlib.shake_128(label.encode()).digest(count), np.uint8)
