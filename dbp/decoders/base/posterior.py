"""From what a search found to a word's error probability and the bits' LLRs."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from dbp.decoders.base.decoder import Decoder, Engine, decoder_class
from dbp.decoders.base.inputs import for_sums
from dbp.decoders.base.results import Outcome
from dbp.kernels.base.posterior import SUREST, TOKEN_LLR, signed_llrs
from dbp.kernels.simd.tiles import Array
from dbp.options import FRACTION, choice, option, positive

_NEGLIGIBLE = -7.0  # ln of odds under which 1 + odds counts as 1 in an LLR


class Findings(NamedTuple):
    """A search's account of each frame, over all positions in the network's order.

    A *rival* is any codeword but `word`, found or not. Its *mass* is its likelihood over that of
    `word`.
    """

    word: Array  # (frames, length) uint8: the likeliest codeword found
    log_odds: Array  # (frames,) float64: ln of the rivals' summed mass; may be -inf
    log_shares: Array  # (frames, length) float32: ln of the share of it that differs at each bit
    exhausted: Array  # (frames,) bool: the budget ended the search
    iterations: Array  # (frames,) int32
    log_unseen: Any = None  # (frames,) the part of `log_odds` that is only estimated
    work: Any = None  # (frames,) the counted operations, in units of about a nanosecond


@decoder_class
class WeighingDecoder(Decoder):
    """The options of decoders that weigh a word against its rivals."""

    confidence: float = option(
        0.0, FRACTION, "`converged` is true only where 1 - `error_probability` reaches this."
    )
    decision: Literal["word", "bit"] = option(
        "word",
        choice("word", "bit"),
        "`word` returns the likeliest codeword found, and LLRs with its signs. `bit` returns the "
        "posterior LLRs as they are, and their signs.",
    )

    def _engine_of(self, search: Callable[[Array], Findings]) -> Engine:
        """For a search that only adds LLRs, and weighs the rivals once."""
        return Engine(self._concluding(search), condition=for_sums, rival_masses=last_odds(search))

    def _concluding(self, search: Callable[[Array], Findings]) -> Callable[[Array], Outcome]:
        """The `run` of an `Engine`, from a search on the LLRs of the sent bits."""

        def run(llr: Array) -> Outcome:
            found = search(llr)
            return self._decide(found, _posterior(found, self.decision == "word"))

        return run

    def _decide(self, found: Findings, llr: Array) -> Outcome:
        """`llr` is the posterior; with `decision=word` it must have the signs of the word."""
        word, places = found.word, self._network.information
        error = 1 / (1 + np.exp(-found.log_odds.clip(-700, 700)))
        converged = ~found.exhausted & (1 - error >= self.confidence)
        information = word.take(places, axis=1)
        if self.decision == "bit":
            word = (llr < 0).view(np.uint8)
            converged &= (word == found.word).all(1)
            information, of_word = word.take(places, axis=1), information
            error[(information != of_word).any(1)] = 1.0  # a blend of words is none of them
        return Outcome(information, word, llr, converged, found.iterations, error, found.work)


@decoder_class
class SearchingDecoder(WeighingDecoder):
    """The options of those that also choose how far to search."""

    effort: float = option(
        1.0, positive(1000), "One dial for time against errors: more searches further."
    )


def _posterior(found: Findings, by_word: bool) -> Array:
    """LLRs ln (1 + M (1 - s)) / (M s) from the odds M and the shares s, in place of the shares."""
    rows, level = found.log_shares, found.log_odds.clip(-2 * SUREST, SUREST)
    doubtful = np.flatnonzero(level > _NEGLIGIBLE)
    shares = np.minimum(rows[doubtful], 0)
    odds = np.exp(level[doubtful, None]).astype(rows.dtype)
    rows[doubtful] = shares - np.log(1 + odds * (1 - np.exp(shares)))
    signed_llrs(found.word, level, TOKEN_LLR if by_word else -SUREST, rows)
    return rows


def last_odds(search: Callable[[Array], Findings]) -> Callable[[Array], Array]:
    return lambda llr: odds_of(search(llr).log_odds)


def odds_of(log_odds: Array) -> Array:
    return np.exp(np.minimum(log_odds, 700))
