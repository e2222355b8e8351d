"""The polar transform, and where a code lies in it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dbp.bits import as_bits
from dbp.errors import InputError


@dataclass(frozen=True, eq=False)
class PolarStructure:
    r"""Where a code's positions lie among the outputs $x = u F^{\otimes m}$ of the polar transform.

    That is all that `scl` needs to know: which inputs u are frozen, and to what, follows from the
    encoder. An output that is no position is 0 in every word.

    Attributes:
        degree: m, for a transform of length 2^m.
        places: (length,) the output at each position, sent or not. No two are the same.

    Examples:
        >>> polar = dbp.load_code("rm:1,3").puncture([0]).polar
        >>> polar.degree, polar.places.tolist()
        (3, [0, 1, 2, 3, 4, 5, 6, 7])
    """

    degree: int
    places: np.ndarray

    def inputs(self, words: ArrayLike) -> np.ndarray:
        """Return the inputs u from which the transform makes some words.

        Args:
            words: (..., length) bits at all positions, as from `encode_full`.

        Returns:
            (..., 2^m) uint8.

        Examples:
            >>> code = dbp.load_code("polar:8,4")
            >>> code.polar.inputs(code.encode_full([1, 0, 1, 1])).tolist()
            [0, 0, 0, 1, 0, 0, 1, 1]
        """
        bits = as_bits("words", words)
        if bits.shape[-1:] != self.places.shape:
            raise InputError(
                f"words must have all {self.places.size} positions, as from encode_full or "
                f"generator_matrix, and not the shape {bits.shape}."
            )
        outputs = np.zeros((bits[..., 0].size, 2**self.degree), np.uint8)
        outputs[:, self.places] = bits.reshape(-1, self.places.size)
        return polar_transform(outputs).reshape(*bits.shape[:-1], 2**self.degree)


def polar_transform(rows: np.ndarray) -> np.ndarray:
    """Return the transform of each row of 2^m bits, without bit reversal. It is its own inverse."""
    result = rows.astype(np.uint8, order="C")
    for level in range(rows.shape[1].bit_length() - 1):
        halves = result.reshape(-1, 2, 1 << level)
        halves[:, 0] ^= halves[:, 1]
    return result
