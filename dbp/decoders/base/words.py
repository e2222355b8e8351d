"""Outcomes of decoders that find a word and no soft output, and Viterbi's algorithm."""

from collections.abc import Callable

import numpy as np

from dbp.codes import CoupledCode
from dbp.decoders.base.likelihood import with_signs_of
from dbp.decoders.base.network import Network
from dbp.decoders.base.results import Outcome
from dbp.kernels.simd.tiles import Array
from dbp.trellis import Trellis


def is_one_trellis(code: CoupledCode) -> bool:
    return len(code.components) == 1 and not code.unchecked_bits and code.components[0].fits


def viterbi(network: Network, trellis: Trellis, positions: Array) -> Callable[[Array], Outcome]:
    """Decode on a trellis of the whole code, whose sections carry `positions`."""

    def run(llr: Array) -> Outcome:
        full = network.depuncture(llr)
        words = (full < 0).astype(np.uint8)  # a position outside the trellis is free
        words[:, positions] = trellis.viterbi(full[:, positions])
        return word_outcome(network, llr, words)

    return run


def word_outcome(network: Network, llr: Array, words: Array, found: Array | None = None) -> Outcome:
    """`found` marks the frames whose word is a codeword, by default all."""
    return Outcome(
        words.take(network.information, axis=1),
        words,
        with_signs_of(words[:, : llr.shape[1]], llr),
        np.ones(len(llr), np.bool_) if found is None else found,
        np.zeros(len(llr), np.int32),
    )
