"""The checks that a user's value is a count, an array, or an array of only 0 and 1."""

import numpy as np
from numpy.typing import ArrayLike

from dbp.errors import InputError


def as_count(name: str, value: object, least: int = 1) -> int:
    """Return a whole number of at least `least` as a Python integer."""
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number from {least} up, not {value!r}.")
    return int(value)


def as_array(name: str, values: ArrayLike) -> np.ndarray:
    """Return `values` as an array, refusing ragged rows."""
    try:
        return np.asarray(values)
    except ValueError:
        raise InputError(f"The rows of {name} differ in length. Give all the same.") from None


def as_bits(name: str, values: ArrayLike) -> np.ndarray:
    """Return `values` as uint8, refusing anything but 0 and 1."""
    array = as_array(name, values)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold the numbers 0 and 1, not values of type {array.dtype}.")
    if (at := first_non_bit(array)) is not None:
        raise InputError(f"{name} must hold only 0 and 1, but the entry at {[*at]} is {array[at]}.")
    return array.astype(np.uint8, copy=False)


def first_non_bit(array: np.ndarray) -> tuple[int, ...] | None:
    """Return the index of the first entry that is neither 0 nor 1, or None if all are bits."""
    # For whole numbers one pass tells, with no temporary arrays.
    if array.dtype.kind in "biu" and np.bitwise_or.reduce(array, axis=None) in (0, 1):
        return None
    wrong = np.asarray((array != 0) & (array != 1))
    return tuple(map(int, np.unravel_index(wrong.argmax(), wrong.shape))) if wrong.any() else None
