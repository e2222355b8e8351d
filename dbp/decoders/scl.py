"""Successive-cancellation list decoding."""

from typing import Literal

from dbp.decoders.base.decoder import Engine, decoder_class
from dbp.decoders.base.inputs import for_sums
from dbp.decoders.base.posterior import WeighingDecoder
from dbp.decoders.base.results import Outcome
from dbp.decoders.base.words import word_outcome
from dbp.decoders.polar.canceller import MAX_LIST, Canceller
from dbp.kernels.simd.tiles import Array
from dbp.options import choice, option, power_of_two


@decoder_class
class SCLDecoder(WeighingDecoder):
    """Successive-cancellation list (SCL) decoding of polar, PAC, Reed-Muller and 5G polar codes.

    It decides the inputs of the polar transform in turn. Each path splits in two at an input that
    the earlier ones leave free, and the `list` likeliest paths go on. The likeliest that passes the
    CRC wins. If none does, the frame is not marked converged.

    `error_probability` weighs the word against the other paths that pass, and against those that
    were dropped, whose probability is halved for each later frozen input and each bit of the CRC.
    Inputs frozen to 0 rule out fewer words than that, so the estimate has a floor, at which a
    quarter of the dropped paths pass them as well as the best path does.

    Examples:
        >>> code = dbp.load_code("polar:128,75,crc=11")
        >>> llr = np.full(128, 3.0)
        >>> llr[:60:6] = -1.0
        >>> result = dbp.make_decoder("scl:list=8", code).decode(llr)
        >>> int(result.codeword.sum()), bool(result.error_probability < 1e-3)
        (0, True)

    References:
        But for the floor, the probability is that of P. Yuan, K. R. Duffy and M. Médard,
        "Soft-Output Successive Cancellation List Decoding", arXiv:2412.03623.
    """

    name = "scl"

    list: int = option(
        8, power_of_two(MAX_LIST), "The number of paths. 1 is successive cancellation (SC)."
    )
    metric: Literal["exact", "max-log"] = option(
        "exact",
        choice("exact", "max-log"),
        "`max-log` is the min-sum form that hardware uses. It gives no `error_probability`.",
    )

    def _settle(self) -> None:
        if self.metric == "max-log":
            self._ignore("confidence", "decision", because="with `metric=max-log`")

    def _build(self) -> Engine:
        network = self._network
        canceller = Canceller(network, self.list, exact=self.metric == "exact")
        if self.metric == "exact":
            return self._engine_of(canceller.run)

        def words_alone(llr: Array) -> Outcome:
            found = canceller.run(llr)
            return word_outcome(network, llr, found.word, ~found.exhausted)

        return Engine(words_alone, condition=for_sums)
