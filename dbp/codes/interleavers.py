"""Permutations, as arrays p that mean out[i] = in[p[i]]."""

from pathlib import Path

import numpy as np

from dbp.codes.arrays import check_length, stable_bytes
from dbp.errors import InputError
from dbp.formats.rows import data_lines, split_rows
from dbp.formats.text import read_text

_MAX_FILE_BYTES = 2**24


def random_interleaver(length: int, seed: int = 0) -> np.ndarray:
    """Return a uniformly random permutation, the same on every machine and in every release."""
    _check_size(length)
    keys = stable_bytes(f"interleaver {seed}", 8 * length).view("<u8")
    return np.argsort(keys, kind="stable")


def block_interleaver(rows: int, columns: int) -> np.ndarray:
    """Return the permutation that writes a table row by row and reads it column by column.

    >>> dbp.codes.block_interleaver(2, 3)
    array([0, 3, 1, 4, 2, 5])
    """
    for size in (rows, columns, rows * columns):
        _check_size(size)
    return np.arange(rows * columns).reshape(rows, columns).T.ravel()


def qpp_interleaver(length: int, f1: int, f2: int) -> np.ndarray:
    """Return the quadratic permutation polynomial p[i] = (f1·i + f2·i²) mod length."""
    _check_size(length)
    index = np.arange(length)
    permutation = (f1 % length * index + f2 % length * index**2) % length
    if np.unique(permutation).size != length:
        raise InputError(
            f"{f1}·i + {f2}·i² is no permutation modulo {length}. It is one if f1 shares no "
            "factor with the length and f2 is a multiple of each of the length's prime factors."
        )
    return permutation


def read_interleaver(path: Path, length: int) -> np.ndarray:
    """Return the permutation that a text file lists."""
    lines = enumerate(read_text(path, _MAX_FILE_BYTES).split("\n"), 1)
    # The numbers may be laid out in rows of any length, and 0 1 2 ... is no header here.
    rows = (row for line in data_lines(lines) for row in split_rows(iter([line]), str(path)))
    numbers = [number for row in rows for number in row.whole_numbers()]
    if sorted(numbers) != list(range(len(numbers))) or len(numbers) != length:
        found = f"{len(numbers)} numbers"
        if numbers:
            found += f" from {min(numbers)} to {max(numbers)}, {len(set(numbers))} of them distinct"
        raise InputError(f"{path} must hold each of 0 to {length - 1} once, but it has {found}.")
    return np.array(numbers)


def _check_size(length: int) -> None:
    if not isinstance(length, int | np.integer) or length < 1:
        raise InputError(f"An interleaver's size must be a positive whole number, not {length!r}.")
    check_length(length)
