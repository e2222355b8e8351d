"""The options `split` and `osd`: every branch to a fixed depth, until a word looks typical."""

from dataclasses import dataclass

import numpy as np

from dbp.decoders.base.inputs import CERTAIN
from dbp.decoders.base.likelihood import ExpectedDiscrepancy, discrepancy, with_signs_of
from dbp.decoders.base.network import Network
from dbp.decoders.base.reprocessing import Reprocessor
from dbp.decoders.base.results import Outcome
from dbp.decoders.bp.schedules import Discriminated, Plain, mean_belief
from dbp.kernels.simd.tiles import Array

_TIE = 1e-6  # discrepancies this close, relatively, are the same
_MAX_VALUES = 1 << 21  # LLRs in one run over branches

# After reprocessing, a word is accepted when its log odds against a random code's wrong words reach
# this share of the redundancy. Each further branch that finds it lowers the bar; enough settle it.
_MARGIN = 0.17
_MAX_MARGIN = 32.0
_MARGIN_PER_FIND = 2.0
_ENOUGH_FINDS = 10


@dataclass(frozen=True)
class Splitting:
    """A decoder run on the whole code, then on 2, 4, ... 2^depth branches, until it accepts.

    A word that a run converged to is accepted when its discrepancy is less than `typical` standard
    deviations above the mean for the sent word.
    """

    network: Network
    inner: Plain | Discriminated
    depth: int
    reprocessor: Reprocessor | None
    typical: float

    def compile(self) -> None:
        """Load every kernel now, instead of in the midst of a timed run when a hard frame comes."""
        self.inner.run(np.empty((0, self.network.length), self.inner.propagation.dtype), True)
        if self.reprocessor:
            self.reprocessor.decode(np.empty((0, self.network.length), np.float32))

    def run(self, llr: Array) -> Outcome:
        return _Batch(self, self.network.depuncture(llr)).decode()


class _Batch:
    """The best word so far of each frame, and the search for better ones."""

    def __init__(self, search: Splitting, llr: Array) -> None:
        self.search, self.network, self.llr = search, search.network, llr
        inner = search.inner
        # Most frames end here, and for plain BP it pays to decode the few others again.
        self.first = inner.run(llr, track=not isinstance(inner, Plain))
        self.words, self.iterations = self.first.word, self.first.iterations
        self.cost = discrepancy(llr, self.words)
        self.reached = self.first.converged.copy()  # a run converged to a word this good
        self.finds = np.zeros(len(llr), np.int64)
        expected = ExpectedDiscrepancy(llr, self.network.length - self.network.code.k)
        self.typical_cost = expected.mean + search.typical * expected.deviation
        self.convincing_cost = expected.break_even - min(_MARGIN * expected.redundancy, _MAX_MARGIN)
        self.accepted = self.reached & (self.cost <= self.typical_cost)

    def decode(self) -> Outcome:
        searched = np.flatnonzero(~self.accepted)
        belief, information = self.first.belief, self.first.information
        if len(searched):
            self._descend(searched, self.llr[searched, None], self._root(searched), 0)
            words = self.words[searched]
            belief[searched] = with_signs_of(words, belief[searched])
            information[searched] = words.take(self.network.information, axis=1)
        return Outcome(information, self.words, belief, self.accepted, self.iterations)

    def _root(self, frames: Array) -> Array:
        """Weigh the candidates of the first run, and return its evidence."""
        first = self.first
        if first.evidence.size:
            evidence = mean_belief(first)[frames]
        else:
            evidence = first.belief[frames]
            again = ~first.converged[frames]
            # The same iterations again, so they are not counted twice.
            run = self.search.inner.run(self.llr[frames[again]], track=True)
            evidence[again] = mean_belief(run)
            self.words[frames[again]] = run.word
        words, self.cost[frames] = self.words[frames], np.inf
        self._weigh(frames, words[:, None], evidence[:, None], first.converged[frames, None])
        return evidence[:, None]

    def _decode_branches(self, frames: Array, branches: Array, level: int) -> None:
        """`branches` is (frames, branches, positions): the channel's LLRs with some bits fixed."""
        if not len(frames):
            return
        run = self.search.inner.run(branches.reshape(-1, branches.shape[2]), track=True)
        self.iterations[frames] += run.iterations.reshape(len(frames), -1).sum(1, dtype=np.int32)
        evidence = mean_belief(run).reshape(branches.shape)
        converged = run.converged.reshape(branches.shape[:2])
        self._weigh(frames, run.word.reshape(branches.shape), evidence, converged)
        self._descend(frames, branches, evidence, level)

    def _descend(self, frames: Array, branches: Array, evidence: Array, level: int) -> None:
        """Split each branch of the open frames on its most doubtful bit, and decode the halves."""
        if level == self.search.depth:
            return
        still_open = np.flatnonzero(~self.accepted[frames])
        step = max(1, _MAX_VALUES // (2 * branches[0].size))
        choices = self.network.shared if len(self.network.shared) else self.network.information
        for start in range(0, len(still_open), step):
            part = still_open[start : start + step]
            halves = branches[part]
            certainty = np.abs(evidence[part].take(choices, 2)) + np.abs(halves.take(choices, 2))
            doubtful = choices[certainty.argmin(2)].repeat(2, axis=1)
            halves = halves.repeat(2, axis=1)
            values = np.resize([CERTAIN, -CERTAIN], halves.shape[1])
            np.put_along_axis(halves, doubtful[..., None], values[:, None], axis=2)
            self._decode_branches(frames[part], halves, level + 1)

    def _weigh(self, frames: Array, words: Array, evidence: Array, converged: Array) -> None:
        """Reprocess each branch, keep each frame's likeliest word, and decide on accepting it."""
        llr, before = self.llr[frames], self.cost[frames]
        own = discrepancy(llr, words)
        cost = own
        if self.search.reprocessor:
            # A bound just above the best word prunes the search, yet lets it find that word again.
            cost = np.minimum(own, before[:, None] * (1 + 4 * _TIE) + 1e-30)
            self.search.reprocessor.improve(llr, evidence, words, cost)
        best = np.minimum(before, cost.min(1))
        as_good = best[:, None] * (1 + _TIE)
        improved = before > as_good[:, 0]
        self.words[frames[improved]] = words[improved, cost.argmin(1)[improved]]
        self.cost[frames] = best
        finds = self.finds[frames] = self.finds[frames] * ~improved + (cost <= as_good).sum(1)
        reached = self.reached[frames] & ~improved | (converged & (own <= as_good)).any(1)
        self.reached[frames] = reached
        accepted = reached & (best <= self.typical_cost[frames])
        if self.search.reprocessor:
            accepted |= best < self.convincing_cost[frames] + _MARGIN_PER_FIND * (finds - 1)
            accepted |= finds >= _ENOUGH_FINDS
        self.accepted[frames] = accepted
