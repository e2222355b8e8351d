"""The method `retry`: BP and OSD again and again, each time with other noise added to the LLRs."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dbp.decoders.base.inputs import CERTAIN
from dbp.decoders.base.likelihood import discrepancy
from dbp.decoders.base.reprocessing import Reprocessor
from dbp.decoders.bp.schedules import Plain
from dbp.decoders.search import work
from dbp.decoders.search.branches import MAX_VALUES
from dbp.decoders.search.inquiry import Inquiry
from dbp.decoders.search.neighbours import keys_of
from dbp.decoders.search.signs import Signs, Weights, estimate, word_signs
from dbp.decoders.search.verdict import guess_shares
from dbp.kernels.simd.tiles import Array

RETRY_PRIOR = {
    "weights": 0.15,
    "clearance": -0.7,
    "commonness": 0.2,
    "found": 0.5,
    "rarity": 0.25,
    "haste": 0.55,
    "hard": 0.0,
    "level": 1.0,
}
FIRST_TRIES, _REHEARSED_TRIES = 8, 16

# The added noise, over the channel's own and times length^-1/4. That moves the cost of a word about
# as far as it varies from frame to frame.
_SHAKES = np.array([0.9, 1.2, 1.3, 1.8], np.float32)
_GAINS = np.array([1.0, 1.3, 1.0, 1.3], np.float32)  # short codes gain by overrated LLRs
_LOUDEST = 12.0  # a larger LLR says no more about the channel's noise
_KEPT = 12  # the likeliest words of the tries that run together
_LUCKY, _SUSPECT = 3, -2.0  # a word with no more hits, and with more doubt, is one of many
_WORTH_FINDING = 8.0  # OSD looks for no word that costs this much more than the best
_PATIENCE, _MOST_PATIENT = 1e6, 4.0  # a frame may take this work times e^margin, up to that margin
_RARE = 4.0  # ln of the odds against a random word so likely, past which they tell nothing
_MORE_DOUBT = 1.0  # that the tries may cast on a word which they do not beat


@dataclass(frozen=True)
class Retrying:
    """Doubles a frame's tries for as long as its doubt is worth them."""

    short: Plain  # some codes gain by many tries, and others by many iterations
    long: Plain
    reprocessor: Reprocessor | None
    weights: Weights
    price: float  # of the first tries, as in a `Turn`
    effort: float = 1.0
    most: float = math.inf  # tries

    def run(self, inquiry: Inquiry, rows: Array, bars: Array) -> None:
        changed, start, earlier = rows, inquiry.work.copy(), inquiry.unseen.copy()
        margins = np.minimum(inquiry.margin - math.log(self.effort), _MOST_PATIENT)
        limits = start + self.effort * _PATIENCE * np.exp(margins) / 2  # for one more doubling
        hits, tries = np.zeros(len(inquiry)), 0
        while len(rows) and tries < self.most:
            count = int(min(max(tries, FIRST_TRIES), self.most - tries))
            inquiry.unseen[rows] = earlier[rows]
            signs = self._round(inquiry, rows, range(tries, tries + count), hits)
            earlier[rows], tries = inquiry.unseen[rows], tries + count  # a new word has none
            inquiry.unseen[rows] = np.minimum(
                estimate(self.weights, signs), earlier[rows] + _MORE_DOUBT
            )
            rows = rows[self._pays(inquiry, rows, tries, hits[rows])]
            rows = rows[inquiry.work[rows] < limits[rows]]
        guess_shares(inquiry, changed[np.isposinf(earlier[changed])])

    def explore(self, inquiry: Inquiry, rows: Array) -> Signs:
        """Make a few tries, and return the signs that the word sent is still unseen."""
        return self._round(inquiry, rows, range(_REHEARSED_TRIES), np.zeros(len(inquiry)))

    def _pays(self, inquiry: Inquiry, rows: Array, tries: int, hits: Array) -> Array:
        doubt, margins = inquiry.doubt(rows), inquiry.margin[rows]
        price = self.price + math.log(tries / FIRST_TRIES) + np.log(np.maximum(hits, 1)) / 2
        worth = (np.minimum(doubt, 0) > price - margins) & (hits < 3 * margins)
        return worth | ((doubt > _SUSPECT - math.log(self.effort) / 2) & (hits <= _LUCKY))

    def _round(self, inquiry: Inquiry, rows: Array, tries: range, hits: Array) -> Signs:
        """`hits` counts, by frame, the tries that have led to its word."""
        together = max(MAX_VALUES // 4 // inquiry.network.length, 1)
        plain = self.long if tries.start.bit_length() % 2 else self.short  # rounds take turns
        for at in range(0, len(tries), together):
            part = tries[at : at + together]
            noise, size = _noise(part, inquiry.network.length), together // len(part)
            for first in range(0, len(rows), size):
                self._try(inquiry, rows[first : first + size], plain, noise, hits)
        found = inquiry.found_mass(*inquiry.found(rows))[1][rows]
        return word_signs(inquiry, rows) | {
            "commonness": ((inquiry.cost - inquiry.break_even)[rows] + _RARE).clip(0, 100),
            "found": found.clip(-12, 2),
            "rarity": -np.log(np.maximum(hits[rows], 1)),
            "haste": np.full(len(rows), math.log(_REHEARSED_TRIES / tries.stop)),
        }

    def _try(self, inquiry: Inquiry, rows: Array, plain: Plain, noise: Array, hits: Array) -> None:
        count, before = len(noise), inquiry.cost[rows]
        words, costs = self._decode(inquiry, rows, plain, noise)
        keys = keys_of(words).reshape(-1, count)
        order = np.lexsort((keys, costs))
        keys = np.take_along_axis(keys, order, 1)
        order += count * np.arange(len(rows))[:, None]
        inquiry.propose(rows, words[order[:, 0]])
        fresh = np.diff(keys, prepend=~keys[:, :1]) != 0
        frames, places = np.nonzero(fresh & (fresh.cumsum(1) <= _KEPT))
        inquiry.remember(rows[frames], words[order[frames, places]])

        apart = keys_of(words ^ inquiry.word[rows].repeat(count, 0))
        near = (apart == 0) | inquiry.neighbours.are_light(apart)
        hits[rows] = hits[rows] * (inquiry.cost[rows] == before) + near.reshape(-1, count).sum(1)

    def _decode(
        self, inquiry: Inquiry, rows: Array, plain: Plain, noise: Array
    ) -> tuple[Array, Array]:
        """A codeword for each frame and row of `noise`, and their true costs, (frames, tries)."""
        llr, count = inquiry.llr[rows], len(noise)
        sizes = np.minimum(np.abs(llr), _LOUDEST)
        spread = np.sqrt(2 * sizes.sum(1) / np.maximum(np.count_nonzero(sizes, 1), 1))
        # By the signs, so that every word sent fares alike, and erasures stay erasures.
        shaken = (np.sign(llr) * spread[:, None].astype(llr.dtype))[:, None] * noise
        shaken += llr[:, None]
        shaken *= np.resize(_GAINS, (count, 1))
        shaken = shaken.reshape(-1, llr.shape[1]).clip(-CERTAIN, CERTAIN)
        run = plain.run(shaken, track=True)
        words, beliefs = (each.reshape(len(rows), count, -1) for each in (run.word, run.evidence))
        costs = discrepancy(llr, words)
        spent = run.iterations * work.of_tracked(plain.propagation)
        spent += work.of_branch(inquiry.network)
        if self.reprocessor:
            bounds = np.minimum(costs, inquiry.cost[rows, None] + _WORTH_FINDING)
            lowered = bounds.copy()
            self.reprocessor.improve(llr, beliefs, words, lowered)
            costs = np.where(lowered < bounds, lowered, costs)
            spent += work.of_reprocessing(inquiry.network, self.reprocessor.patterns)
        inquiry.work[rows] += spent.reshape(-1, count).sum(1)
        inquiry.iterations[rows] += run.iterations.reshape(-1, count).sum(1)
        return run.word, costs


@lru_cache(maxsize=6)
def _noise(tries: range, length: int) -> Array:
    """The same for every frame, so that none depends on its batch."""
    noise = np.random.default_rng(tries.start).standard_normal((len(tries), length), np.float32)
    noise *= np.resize(_SHAKES, (len(tries), 1)) * length**-0.25
    return noise
