"""What all formats ask of an array: which one is meant, and that it is bits within the limits."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dbp.bits import first_non_bit
from dbp.errors import InputError, TooLargeError, unknown_name

MAX_MATRIX_ENTRIES = 2**27
MAX_MATRIX_BYTES = 2**29
BASE_MATRIX_HINT = (
    "If this is the base matrix of a quasi-cyclic code, give it as qc:FILE,lifting=Z."
)


def check_shape(shape: tuple[int, ...], place: str) -> None:
    """Refuse a shape that is not a matrix's, or too large, before anything is allocated."""
    if len(shape) != 2 or min(shape) < 0 or shape[1] == 0:
        raise InputError(f"{place}: an array of shape {shape} is not a matrix with columns.")
    if max(shape[0], 1) * shape[1] > MAX_MATRIX_ENTRIES:
        raise TooLargeError(
            f"{place}: a {shape[0]} x {shape[1]} matrix is past the limit of "
            f"{MAX_MATRIX_ENTRIES} entries. Describe so long a code by its components, "
            "in a code file."
        )


@contextmanager
def reporting_damage(name: str, kind: str) -> Iterator[None]:
    """Report a damaged file, for which the libraries raise errors of many types."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        reason = str(error).strip().rstrip(".")[:200] or type(error).__name__
        raise InputError(
            f"{name} is not a readable {kind} file: {reason}. Save it again."
        ) from None


def as_bit_matrix(array: Any, name: str) -> NDArray[np.uint8]:
    """Return a dense or SciPy sparse matrix as an array of bits, or say where it has none."""
    check_shape(array.shape, name)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} holds {array.dtype} values. Give a matrix of 0s and 1s.")
    if hasattr(array, "tocoo"):
        entries = array.tocoo().astype(float)
        entries.sum_duplicates()
        if (first := first_non_bit(entries.data)) is not None:
            raise _not_a_bit(name, entries.row[first], entries.col[first], entries.data[first])
        return entries.astype(np.uint8).toarray()
    array = np.asarray(array)
    if (at := first_non_bit(array)) is not None:
        raise _not_a_bit(name, at[0], at[1], array[at])
    return np.ascontiguousarray(array, np.uint8)


def _not_a_bit(name: str, row: Any, column: Any, value: Any) -> InputError:
    hint = f" {BASE_MATRIX_HINT}" if value >= -1 and float(value).is_integer() else ""
    return InputError(
        f"{name}: row {row}, column {column} (counted from 0) is {value:g}, not a bit. "
        f"Give a matrix of 0s and 1s.{hint}"
    )


def choose_variable(shapes: Mapping[str, tuple[int, ...]], name: str, variable: str | None) -> str:
    """Return the variable asked for, or the only one that is more than a single number.

    To ask for a struct is to choose among its fields.
    """
    if variable is not None:
        if variable in shapes:
            return variable
        fields = {key: shape for key, shape in shapes.items() if key.startswith(f"{variable}.")}
        if not fields:
            raise unknown_name(f"variable of {name}", variable, shapes)
        shapes = fields
    candidates = [key for key, shape in shapes.items() if math.prod(shape) > 1] or list(shapes)
    if not candidates:
        raise InputError(f"{name} holds no numeric matrix. Save one as a variable of its own.")
    if len(candidates) > 1:
        raise InputError(
            f"{name} holds several matrices: {', '.join(candidates)}. "
            f"Name one: {' or '.join(f'{name}#{key}' for key in candidates[:3])}."
        )
    return candidates[0]
