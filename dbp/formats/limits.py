"""The largest matrix that is read."""

from dbp.errors import InputError, TooLargeError

MAX_MATRIX_ENTRIES = 2**27
MAX_MATRIX_BYTES = 2**29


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
