"""Exact maximum-likelihood decoding, which the others are measured against."""

import numpy as np

from dbp.codes.constructions.merging import merged
from dbp.decoders.base.decoder import Decoder, Engine, decoder_class
from dbp.decoders.base.inputs import for_sums
from dbp.decoders.base.words import is_one_trellis, viterbi
from dbp.errors import TooLargeError
from dbp.options import option, whole
from dbp.trellis import MAX_STATES, Trellis


@decoder_class
class MLDecoder(Decoder):
    """Exact maximum-likelihood (ML) decoding, by Viterbi on the whole code's trellis.

    It returns the codeword c with the least Σ c_j r_j, and refuses a trellis past the limit.

    Examples:
        >>> dbp.decoders.MLDecoder(dbp.load_code("spc:3")).decode([-3.0, 0.5, 2.0]).codeword
        array([1, 1, 0], dtype=uint8)
    """

    name = "ml"

    max_states: int = option(MAX_STATES, whole(1, 1 << 30), "The limit on the trellis's states.")

    def _merges(self) -> bool:
        """Only to bring a trellis within the limit, since merging could turn ties another way."""
        core = self.code.core
        if is_one_trellis(core) or merged(self.code) is None:
            return False
        try:
            self._trellis(core.generator_matrix())
        except TooLargeError:
            return True
        return False

    def _trellis(self, generator: np.ndarray) -> Trellis:
        return Trellis.from_generator(generator, max_states=self.max_states)

    def _build(self) -> Engine:
        network = self._network
        code = network.code
        if is_one_trellis(code):
            run = viterbi(network, code.components[0].trellis, network.section_position)
            return Engine(run, np.float64, condition=for_sums)
        positions = np.arange(code.length)
        if self._repeats.is_merged:
            positions = np.union1d(code.sent, code.encoder.information)
        try:
            trellis = self._trellis(code.generator_matrix()[:, positions])
        except TooLargeError as error:
            raise TooLargeError(
                f"{code.name} is too large for the exact `ml` decoder. Use `dbp` or `osd:order=3`, "
                "whose count of ML errors in a simulation bounds ML from below. The limit that "
                f"follows is `ml:max-states=`. {error}"
            ) from None
        run = viterbi(network, trellis, network.renumber[positions])
        return Engine(run, np.float64, condition=for_sums)
