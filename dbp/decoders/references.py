"""The decoders that the iterative ones are measured against: ML and plain OSD."""

from collections.abc import Callable

import numpy as np

from dbp.decoders.decoder import Method
from dbp.decoders.inputs import for_sums
from dbp.decoders.likelihood import with_signs_of
from dbp.decoders.network import Network
from dbp.decoders.options import Options
from dbp.decoders.osd import Reprocessor
from dbp.decoders.search import Outcome
from dbp.errors import TooLargeError
from dbp.kernels.tiles import Array
from dbp.trellis import MAX_STATES, Trellis

OSD: Options = {"order": 2, "reach": None}
ML: Options = {"max-states": MAX_STATES}


def ordered_statistics(network: Network, options: Options) -> Method:
    reprocessor = Reprocessor.of_order(network, options["order"], options["reach"])
    return Method(lambda llr: _outcome(network, llr, reprocessor.decode(llr)), condition=for_sums)


def maximum_likelihood(network: Network, options: Options) -> Method:
    code = network.code
    if network.components == 1:
        run = viterbi(network, code.components[0].trellis, network.section_position)
        return Method(run, np.float64, condition=for_sums)
    try:
        trellis = Trellis.from_generator(code.generator_matrix(), max_states=options["max-states"])
    except TooLargeError as error:
        raise TooLargeError(
            f"{code.name} is too large for the exact `ml` decoder. Use `dbp` or `osd:order=3`, "
            "whose count of ML errors in a simulation bounds ML from below. The limit that "
            f"follows is `ml:max-states=`. {error}"
        ) from None
    return Method(viterbi(network, trellis, network.renumber), np.float64, condition=for_sums)


def viterbi(network: Network, trellis: Trellis, positions: Array) -> Callable[[Array], Outcome]:
    """Decode on a trellis of the whole code, whose sections carry `positions`."""

    def run(llr: Array) -> Outcome:
        full = network.depuncture(llr)
        words = (full < 0).astype(np.uint8)  # a position outside the trellis is free
        words[:, positions] = trellis.viterbi(full[:, positions])
        return _outcome(network, llr, words)

    return run


def _outcome(network: Network, llr: Array, words: Array) -> Outcome:
    return Outcome(
        words.take(network.information, axis=1),
        words,
        with_signs_of(words[:, : llr.shape[1]], llr),
        np.ones(len(llr), np.bool_),
        np.zeros(len(llr), np.int32),
    )
