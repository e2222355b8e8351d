"""The method `search`: the search by mass, and how far to trust its word."""

from dataclasses import dataclass

import numpy as np

from dbp.decoders.search.branches import MassSearch
from dbp.decoders.search.inquiry import Inquiry
from dbp.decoders.search.signs import Signs, Weights, estimate, word_signs
from dbp.decoders.search.verdict import guess_shares
from dbp.kernels.search.branches import Branches
from dbp.kernels.simd.tiles import Array

SEARCH_PRIOR = {"weights": 0.35, "clearance": -1.1, "dropped": 0.4, "hard": 0.0, "level": 0.2}


@dataclass(frozen=True)
class Searching:
    search: MassSearch
    weights: Weights

    def run(self, inquiry: Inquiry, rows: Array, bars: Array) -> None:
        """It comes right after BP."""
        inquiry.unseen[rows] = estimate(self.weights, self.explore(inquiry, rows))
        guess_shares(inquiry, rows)

    def explore(self, inquiry: Inquiry, rows: Array) -> Signs:
        """Search these frames, and return the signs that the word sent is still unseen."""
        haul = self.search.run(self._roots(inquiry, rows), inquiry.margin[rows])
        inquiry.propose(rows, haul.word)
        for frames, words in haul.rivals:
            inquiry.remember(rows[frames], words)
        inquiry.iterations[rows] += haul.iterations
        inquiry.work[rows] += haul.work
        return word_signs(inquiry, rows) | {
            "dropped": (haul.dropped + inquiry.cost[rows]).clip(-30, 30),
        }

    def _roots(self, inquiry: Inquiry, rows: Array) -> Branches:
        """One branch for each frame, which is the whole code."""
        count, llr = len(rows), inquiry.llr[rows]
        return Branches(
            frame=np.arange(count),
            llr=llr,
            penalty=np.zeros(count),
            messages=np.zeros((count, len(inquiry.network.slot_section)), llr.dtype),
            belief=inquiry.belief[rows],
            word=inquiry.word[rows],
            cost=inquiry.cost[rows],
            apart=inquiry.converged[rows],
            rival=inquiry.word[rows],
            rival_cost=np.full(count, np.inf),
            mass=np.zeros(count),
        )
