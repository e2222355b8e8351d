"""What decoders return."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dbp.kernels.simd.tiles import Array


@dataclass(frozen=True, eq=False)
class DecodeResult:
    """The decisions for a batch of frames. Leading axes are those of the input.

    Attributes:
        message: (..., k) bits.
        codeword: (..., n) bits. From a plain iterative decoder, and with `decision=bit`, these are
            decisions on single bits, which need not form a codeword.
        llr: (..., n) values of ln P(0) / P(1), negative exactly where `codeword` is 1.
        converged: (...,) flags: `codeword` is a codeword, and the decoder accepted it.
        iterations: (...,) iterations of belief propagation, summed over all branches of a search.
        error_probability: (...,) probabilities that the word is not the one sent, or None from a
            decoder that cannot tell.
        work: (...,) operations that `dbp` or `list` has counted, in units of roughly a nanosecond.
            None from other decoders.

    Examples:
        >>> code = dbp.load_code("spc:3")
        >>> result = dbp.make_decoder("dbp", code).decode([[4.0, -1.0, 3.0], [-5.0, -6.0, 7.0]])
        >>> result.codeword
        array([[0, 0, 0],
               [1, 1, 0]], dtype=uint8)
    """

    message: NDArray[np.uint8]
    codeword: NDArray[np.uint8]
    llr: NDArray[np.floating[Any]]
    converged: NDArray[np.bool_]
    iterations: NDArray[np.int32]
    error_probability: NDArray[np.float64] | None = None
    work: NDArray[np.float64] | None = None


@dataclass(frozen=True, eq=False)
class Trace:
    """The course of one frame, as `Decoder.trace` returns it.

    Attributes:
        beliefs: (steps, n) posterior LLRs after each iteration.
        corrections: (steps, n) values that a discriminator added to them.
        entropy: (steps,) sums of the beliefs' binary entropies, in bits.
        rival_mass: From `dbp`, the odds that another word than its best was sent, after each of
            its methods that has left one. `list` and `scl` give one value, and the others None.

    Examples:
        >>> decoder = dbp.make_decoder("turbo:iterations=3,stop=false", dbp.load_code("lte:40"))
        >>> decoder.trace(np.full(132, 0.5)).beliefs.shape
        (3, 132)
    """

    beliefs: NDArray[np.floating[Any]]
    corrections: NDArray[np.floating[Any]]
    entropy: NDArray[np.floating[Any]]
    rival_mass: NDArray[np.float64] | None = None


class Outcome(NamedTuple):
    """Decisions with a frame per row, in the network's order, over at least the sent positions."""

    information: Array
    word: Array
    belief: Array
    converged: Array
    iterations: Array
    error_probability: Array | None = None
    work: Array | None = None
