"""The list decoder, which builds a small trellis for each frame."""

from dbp.decoders.base.decoder import Engine, decoder_class
from dbp.decoders.base.posterior import SearchingDecoder
from dbp.decoders.listing.lister import Lister


@decoder_class
class ListDecoder(SearchingDecoder):
    """Near-ML decoding of any short code, by listing the words of a trellis built for each frame.

    The k + δ most reliable positions of a frame are tied by δ checks, which give a trellis of 2^δ
    states. Its words are listed up to a cost T, and each extends to one codeword. δ and T rise in
    stages, until the estimated mass of the likelier words that are not listed,

        Σ_u A_u / C(n, u) · F(u),

    is small beside the error rate that the frame's LLRs predict. A_u counts the codewords of weight
    u (see `dbp.codes.low_weights`), and F(u) sums the likelihoods of such words of the whole space
    at distance u from the best. The listed and the estimated mass give `error_probability` and the
    LLRs. On a BCH code, the word of `bdd` is a candidate too.

    The last list holds about 65536 · `effort` words. A frame that needs more is not marked
    converged. The list must reach the errors among the most reliable bits, so it comes near ML
    where the smaller of k and n - k is up to about 64, and falls behind from about 100.

    Examples:
        >>> code = dbp.load_code("rm:3,7")
        >>> llr = np.full(128, 3.0)
        >>> llr[:60:6] = -1.0
        >>> result = dbp.make_decoder("list", code).decode(llr)
        >>> int(result.codeword.sum()), bool(result.error_probability < 1e-3)
        (0, True)

    References:
        The trellis is that of locally constrained OSD: J. Liang and X. Ma, "A Random Coding
        Approach to Performance Analysis of the Ordered Statistic Decoding with Local Constraints",
        arXiv:2401.16709.
    """

    name = "list"

    def _merges(self) -> bool:
        return True

    def _build(self) -> Engine:
        return self._engine_of(Lister(self._network, self.effort).run)
