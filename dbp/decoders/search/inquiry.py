"""What is known about a batch of frames, as one method hands them on to the next.

A word's *cost* is its discrepancy, and infinite where there is no word. A *mass* is a summed
likelihood over that of the frame's best word, and is held as its logarithm. The best word's rivals
are of three kinds: the *light* ones, others that a method has *found*, and the *unseen* rest.
"""

import math
from copy import copy

import numpy as np

from dbp.decoders.base.inputs import CERTAIN
from dbp.decoders.base.likelihood import ExpectedDiscrepancy, discrepancy
from dbp.decoders.search.neighbours import Neighbours, keys_of
from dbp.kernels.simd.tiles import Array

# The margin grows with the clearance about as -ln FER does, so a like share of the errors is lost:
# in a straight line at first, and then as a normal tail.
_MARGIN_SLOPE, _MARGIN_OFFSET, _MARGIN_RANGE = 1.25, 0.5, (1.5, 16.0)
_OVER_THE_FLOOR = 1.5  # in the waterfall, that rule stays about this far under -ln FER
HOPELESS, _HOPEFUL = -1.5, 1.5  # clearances
_RAISE, _MOST_RAISES = 1.25, 16
_KNOWN = 23.0  # a frame of huge LLRs is scaled down to just over this
_PROBES = 12
_TIE = 1e-4  # of costs, in float32
_MOST_CLIMBS = 32
_PER_FRAME = (
    *("given", "llr", "factor", "mean", "deviation", "break_even", "clearance", "margin"),
    *("erased", "hard", "word", "cost", "light", "with_light", "unseen", "listed", "shares"),
    *("belief", "converged", "settled", "iterations", "work"),
)


class Inquiry:
    """The best word of each frame so far, and its rivals.

    Attributes:
        given: The LLRs of all positions.
        llr: The same, times `factor`: methods work on these.
        margin: An unseen mass under e^-margin is negligible beside the error rate.
        erased: The frame has nothing but erasures and known bits.
        hard: Its LLRs have mostly one size, as hard decisions do.
        with_light: The mass of the word and its light rivals together.
        listed: ln of the summed e^-cost of rivals that a list has weighed, but not handed over.
        shares: ln of the share of the listed and the unseen mass that differs at each position.
        belief: That of BP, once it has run, and `converged`.
        settled: No later method can help.
        work: Counted operations, in units of about a nanosecond.
    """

    def __init__(self, neighbours: Neighbours, llr: Array, effort: float, soft: bool) -> None:
        network, frames = neighbours.network, len(llr)
        self.neighbours, self.network, self.soft = neighbours, network, soft
        self.given = self.llr = np.ascontiguousarray(network.depuncture(llr))
        self.factor = np.ones(frames)
        self._expect()
        self.erased = self.mean < 1e-4
        sizes = np.abs(self.llr[self.erased])
        self.erased[self.erased] = ((sizes == 0) | (sizes > _KNOWN)).all(1)
        self._raise_hopeless()
        sizes = np.abs(self.llr[:, : network.code.n : network.code.n // _PROBES + 1])
        self.hard = (sizes[:, 1:] == sizes[:, :-1]).sum(1) > sizes.shape[1] // 2
        waterfall = np.maximum(
            _MARGIN_SLOPE * self.clearance + _MARGIN_OFFSET, self.clearance.clip(0) ** 2 / 5
        )
        margin = np.minimum(waterfall, neighbours.floor(self.clearance) - _OVER_THE_FLOOR)
        self.margin = np.maximum(margin.clip(*_MARGIN_RANGE) + math.log(effort), 0)
        self.word = np.empty(self.llr.shape, np.uint8)
        self.cost, self.unseen = np.full((2, frames), np.inf)
        self.light, self.listed = np.full((2, frames), -np.inf)
        self.with_light = np.zeros(frames)
        self.shares = np.empty((frames, network.length * soft), np.float32)
        self.belief = np.empty((frames, 0), llr.dtype)
        self.converged, self.settled = np.zeros((2, frames), np.bool_)
        self.iterations, self.work = np.zeros(frames, np.int32), np.zeros(frames)
        self._found = [(np.empty(0, np.intp), self.word[:0])]

    def _expect(self) -> None:
        expected = ExpectedDiscrepancy(self.llr, self.network.length - self.network.code.k)
        self.mean, self.deviation = expected.mean, expected.deviation
        self.break_even, self.clearance = expected.break_even, expected.clearance.astype(np.float64)

    def _raise_hopeless(self) -> None:
        """Scale up the frames whose LLRs claim that no decoder could succeed.

        Either that is so, or the noise was overrated, which BP bears far worse than the reverse.
        """
        frames = np.flatnonzero((self.clearance < HOPELESS) & ~self.erased)
        if not len(frames):
            return
        self.llr, redundancy = self.llr.copy(), self.network.length - self.network.code.k
        for _ in range(_MOST_RAISES):
            self.llr[frames] = (self.llr[frames] * _RAISE).clip(-CERTAIN, CERTAIN)
            self.factor[frames] *= _RAISE
            frames = frames[ExpectedDiscrepancy(self.llr[frames], redundancy).clearance < _HOPEFUL]
        self._expect()

    def __len__(self) -> int:
        return len(self.llr)

    def part(self, rows: Array) -> "Inquiry":
        """A copy of these rows, which must be in rising order."""
        other = copy(self)
        for name in _PER_FRAME:
            setattr(other, name, getattr(self, name)[rows])
        frames, words = self._all_found(rows)
        other._found = [(np.searchsorted(rows, frames), words)]
        return other

    def begin(self, words: Array, valid: Array) -> Array:
        """Take the first method's words, which are codewords where `valid`. Returns their costs."""
        costs = np.where(valid, discrepancy(self.llr, words), np.inf)
        self.word, self.cost = words, costs.copy()
        self._climb(np.flatnonzero(valid))
        return costs

    def propose(self, rows: Array, words: Array) -> Array:
        """Take a codeword for each row, and return their costs."""
        costs = discrepancy(self.llr[rows], words)
        better = costs < self.cost[rows] - _TIE
        self.remember(rows[~better], words[~better])
        rows = rows[better]
        displaced = rows[np.isfinite(self.cost[rows])]
        self.remember(displaced, self.word[displaced])
        self.word[rows], self.cost[rows], self.unseen[rows] = words[better], costs[better], np.inf
        self._climb(rows)
        return costs

    def remember(self, frames: Array, words: Array) -> None:
        """Keep codewords as rivals. They may repeat each other, or the best."""
        self._found.append((frames, words))

    def _climb(self, rows: Array) -> None:
        """Weigh the light rivals, and move on to any that is likelier than the word."""
        for turns_left in reversed(range(_MOST_CLIMBS)):
            sums = self.neighbours.weigh(self.llr, self.word, rows)
            with np.errstate(divide="ignore"):
                self.light[rows] = np.log(sums.mass)
            self.with_light[rows] = np.log1p(np.exp(self.light[rows]))
            rising = sums.excess < -_TIE
            if not rising.any() or not turns_left:
                return
            rows = rows[rising]
            self.remember(rows, self.word[rows])
            self.word[rows] ^= self.neighbours.words[sums.likeliest[rising]]
            self.cost[rows] = discrepancy(self.llr[rows], self.word[rows])

    def _all_found(self, rows: Array | slice) -> tuple[Array, Array]:
        if len(self._found) > 1:
            frames, words = zip(*self._found, strict=True)
            self._found = [(np.concatenate(frames), np.concatenate(words))]
        owners, rivals = self._found[0]
        wanted = np.zeros(len(self), np.bool_)
        wanted[rows] = True
        return owners[wanted[owners]], rivals[wanted[owners]]

    def found(self, rows: Array | slice = slice(None)) -> tuple[Array, Array]:
        """The found rivals that are not light, each once: its frame, and where it differs."""
        frames, words = self._all_found(rows)
        differences = words ^ self.word[frames]
        keys = keys_of(differences)
        order = np.lexsort((keys, frames))
        fresh = np.ones(len(order), np.bool_)
        fresh[1:] = (np.diff(keys[order]) != 0) | (np.diff(frames[order]) != 0)
        order = order[fresh & (keys[order] != 0) & ~self.neighbours.are_light(keys[order])]
        return frames[order], differences[order]

    def found_mass(self, frames: Array, differences: Array) -> tuple[Array, Array]:
        """The mass of each of the `found` rivals, and of those of each frame together."""
        costs = discrepancy(self.llr[frames], differences ^ self.word[frames])
        masses = np.minimum(self.cost[frames] - costs, 0)
        sums = np.bincount(frames, np.exp(masses), len(self))
        return masses, np.log(sums, out=np.full(len(self), -np.inf), where=sums > 0)

    def doubt(self, rows: Array) -> Array:
        """ln of the odds that the word sent is unseen, and not the best or a light rival."""
        return self.unseen[rows] - self.with_light[rows]

    def surprise(self, rows: Array) -> Array:
        """The standard deviations by which the word's cost lies above the mean of a sent word's."""
        return (self.cost[rows] - self.mean[rows]) / (self.deviation[rows] + 1e-6)

    def by_weights(self, rows: Array) -> Array:
        """The mass of all rivals but the light ones, as the code's weights have it on average."""
        of_random_code = self.cost[rows] - self.break_even[rows]
        return self.neighbours.log_mass(self.llr, self.word, rows, of_random_code)

    def unscale(self) -> Array:
        """Go back to the LLRs that were given. Returns the rows that were scaled up."""
        rows = np.flatnonzero(self.factor > 1)
        if len(rows):
            self.llr = self.given
            self._expect()
            self.cost[rows] = discrepancy(self.llr[rows], self.word[rows])
            self.listed[rows] = -np.inf
            self._climb(rows)
        return rows
