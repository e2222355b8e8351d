"""Methods that hand on: each takes the frames that those before it have left in doubt."""

import math
from functools import cache, partial
from itertools import pairwise

import numpy as np

from dbp.decoders.base.posterior import Findings
from dbp.decoders.search.branches import MAX_VALUES
from dbp.decoders.search.erasures import settle_erased
from dbp.decoders.search.inquiry import Inquiry
from dbp.decoders.search.methods import Method, Workshop
from dbp.decoders.search.rehearsal import Rehearsal, Turn
from dbp.decoders.search.verdict import conclude
from dbp.kernels.simd.tiles import Array

_LIKELIER_SHARE = 0.4  # of the unseen words that were sent; methods look only for those
_END = Turn("nothing", price=np.inf, ceiling=np.inf)  # no doubt passes its bars


def bars_of(inquiry: Inquiry, turn: Turn, effort: float = 1.0) -> Array:
    """ln of the doubt over which a frame gets this turn."""
    return np.minimum(turn.price - inquiry.margin, turn.ceiling - math.log(effort) / 2)


def in_doubt(inquiry: Inquiry, rows: Array, bars: Array) -> Array:
    return rows[(inquiry.doubt(rows) > bars[rows]) & ~inquiry.settled[rows]]


def hand_on(inquiry: Inquiry, rows: Array, turn: Turn, method: Method, bars: Array) -> None:
    """A method that finds nothing lowers the doubt by this much, unless it knows better."""
    inquiry.unseen[rows] += math.log1p(-_LIKELIER_SHARE * turn.mends)
    method.run(inquiry, rows, bars)


class Chain:
    def __init__(self, workshop: Workshop, rehearsal: Rehearsal) -> None:
        self._workshop, self._rehearsal = workshop, rehearsal
        self._neighbours = workshop.neighbours(rehearsal)
        self.method = cache(partial(workshop.make, fitted=rehearsal))  # made when first needed

    def run(self, llr: Array, soft: bool = True, log: list[Array] | None = None) -> Findings:
        """Without `soft`, the shares have no columns. `log` gets the odds after each method."""
        # The rivals that are found take memory in proportion to the effort.
        size = MAX_VALUES // self._workshop.network.length // math.ceil(self._workshop.effort) + 1
        parts = [self._run(llr[at : at + size], soft, log) for at in range(0, len(llr) or 1, size)]
        if len(parts) == 1:
            return parts[0]
        return Findings(*map(np.concatenate, zip(*parts, strict=True)))

    def _run(self, llr: Array, soft: bool, log: list[Array] | None) -> Findings:
        effort, turns = self._workshop.effort, self._rehearsal.turns
        inquiry = Inquiry(self._neighbours, llr, effort, soft)
        rows = np.arange(len(llr))
        for turn, following in pairwise([*turns, _END]):
            bars = bars_of(inquiry, following, effort)
            hand_on(inquiry, rows, turn, self.method(turn), bars)
            if turn is turns[0]:
                settle_erased(inquiry)
            if log is not None and np.isfinite(inquiry.cost[0]):
                log.append(conclude(inquiry.part(np.arange(1))).log_odds)
            rows = in_doubt(inquiry, rows, bars)
            if not len(rows):
                break
        return conclude(inquiry)
