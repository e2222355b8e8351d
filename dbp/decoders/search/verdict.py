"""From an inquiry to the mass of each word's rivals, and its shares by position."""

import numpy as np

from dbp.decoders.base.posterior import Findings
from dbp.decoders.search.inquiry import HOPELESS, Inquiry
from dbp.kernels.simd.tiles import Array

_LEAST_SHARE = np.float32(1e-35)
_TRUST, _MOST_TRUSTED = 0.25, 2.0  # the part of BP's messages that the bits' LLRs take over


def conclude(inquiry: Inquiry) -> Findings:
    """Without `inquiry.soft` the shares have no columns."""
    scaled = inquiry.unscale()
    frames, differences = inquiry.found()
    masses, found = inquiry.found_mass(frames, differences)
    listed = inquiry.listed + inquiry.cost
    inquiry.unseen[scaled] = -np.inf
    _allow_for_noise(inquiry, np.maximum(found, listed))
    # A list has met the same heavy rivals as any other method, so the two are not added.
    seen = np.maximum(np.logaddexp(inquiry.light, found), listed)
    log_odds = np.logaddexp(seen, np.minimum(inquiry.unseen, 700))

    shares = inquiry.shares
    if inquiry.soft:
        level = np.maximum(log_odds, -80)

        def part(mass: Array, rows: Array | slice = slice(None)) -> Array:
            return np.exp(np.minimum(mass - level[rows], 80))[:, None].astype(np.float32)

        everything = np.arange(len(inquiry))
        exact = inquiry.neighbours.weigh(inquiry.llr, inquiry.word, everything, True).differing
        exact *= part(np.zeros(len(inquiry)))
        rows, starts = np.unique(frames, return_index=True)
        exact[rows] += np.add.reduceat(differences * part(masses, frames), starts)
        np.exp(shares, out=shares)
        np.maximum(exact, shares * part(listed), out=exact)
        shares *= part(np.minimum(inquiry.unseen, 700))
        shares += exact
        shares[scaled] = _channel_shares(inquiry.llr[scaled], inquiry.word[scaled])
        np.log(np.maximum(shares, _LEAST_SHARE, out=shares), out=shares)
    exhausted = inquiry.unseen > 0
    exhausted[exhausted] = inquiry.unseen[exhausted] > np.logaddexp(0, seen[exhausted])
    return Findings(
        inquiry.word, log_odds, shares, exhausted, inquiry.iterations, inquiry.unseen, inquiry.work
    )


def _allow_for_noise(inquiry: Inquiry, found: Array) -> None:
    """In more noise than the code can bear, the rivals are so many that their mean mass is exact.

    No rehearsal goes there, so what was not found of that mass takes over from its estimates.
    """
    rows = np.flatnonzero((inquiry.clearance < 0) & (~inquiry.settled | (inquiry.factor > 1)))
    if not len(rows):
        return
    mass = inquiry.by_weights(rows)
    missing = -np.expm1(np.minimum(found[rows] - np.maximum(mass, -700), 0))
    trust = np.minimum(inquiry.clearance[rows] / HOPELESS, 1)
    with np.errstate(divide="ignore"):
        inquiry.unseen[rows] = np.maximum(inquiry.unseen[rows], mass + np.log(trust * missing))


def guess_shares(inquiry: Inquiry, rows: Array) -> None:
    """Unseen words differ from a word that BP did not find mostly where the channel doubts it."""
    if inquiry.soft:
        llr = inquiry.llr[rows]
        if inquiry.belief.size:
            llr += (_TRUST * (inquiry.belief[rows] - llr)).clip(-_MOST_TRUSTED, _MOST_TRUSTED)
        inquiry.shares[rows] = np.log(_channel_shares(llr, inquiry.word[rows]))


def _channel_shares(llr: Array, words: Array) -> Array:
    """The probability that each bit differs from the word, by these LLRs alone."""
    support = np.where(words, -llr, llr).clip(-60, 60)
    return 1 / (1 + np.exp(support, dtype=np.float32))
