"""The methods `list`, `scl` and `viterbi`, which know what they have left out."""

from dataclasses import dataclass

import numpy as np

from dbp.decoders.base.posterior import Findings
from dbp.decoders.listing.lister import Lister
from dbp.decoders.polar.canceller import Canceller
from dbp.decoders.search import work
from dbp.decoders.search.inquiry import Inquiry
from dbp.decoders.search.signs import Signs, Weights, estimate, word_signs
from dbp.decoders.search.single import SingleTrellis
from dbp.kernels.simd.tiles import Array

SCL_PRIOR = {"weights": 0.3, "clearance": -0.7, "dropped": 0.2, "hard": 0.0, "level": -2.0}
SMALL_DOUBT = -1.5  # over this, the estimate of SCL itself will do
_MOST_OVERRATED = 2.0


@dataclass(frozen=True)
class Listing:
    lister: Lister

    def run(self, inquiry: Inquiry, rows: Array, bars: Array) -> None:
        known = inquiry.word[rows], np.isfinite(inquiry.cost[rows])
        found = self.lister.run(inquiry.llr[rows], known)
        inquiry.work[rows] += found.work
        _enter(inquiry, rows, found, ~found.exhausted)


@dataclass(frozen=True)
class Cancelling:
    """SCL takes the words behind a dropped path for random ones.

    On a poor design they are nearer, and on a Reed-Muller code further. The `weights` tell which.
    """

    canceller: Canceller
    weights: Weights

    def run(self, inquiry: Inquiry, rows: Array, bars: Array) -> None:
        self.judge(inquiry, rows, self.explore(inquiry, rows))

    def explore(self, inquiry: Inquiry, rows: Array) -> Signs:
        inquiry.work[rows] += work.of_cancelling(self.canceller)
        _enter(inquiry, rows, self.canceller.run(inquiry.llr[rows]), np.zeros(len(rows), np.bool_))
        return word_signs(inquiry, rows) | {"dropped": inquiry.unseen[rows].clip(-60, 30)}

    def judge(self, inquiry: Inquiry, rows: Array, signs: Signs) -> None:
        least = inquiry.unseen[rows] - _MOST_OVERRATED * (signs["dropped"] < SMALL_DOUBT)
        inquiry.unseen[rows] = np.maximum(least, estimate(self.weights, signs))


@dataclass(frozen=True)
class Exact:
    single: SingleTrellis

    def run(self, inquiry: Inquiry, rows: Array, bars: Array) -> None:
        inquiry.work[rows] += work.of_viterbi(inquiry.network)
        found, beliefs = self.single.run(inquiry.llr[rows])
        differing = -np.logaddexp(0, np.where(found.word, -beliefs, beliefs))
        shares = np.minimum(differing + np.logaddexp(0, -found.log_odds.clip(-80))[:, None], 0)
        nothing = np.full(len(rows), -np.inf)
        found = found._replace(log_shares=shares, log_unseen=nothing)
        _enter(inquiry, rows, found, np.ones(len(rows), np.bool_))


def _enter(inquiry: Inquiry, rows: Array, found: Findings, finished: Array) -> None:
    """A method that has `finished` has the last word. Else the lesser of two estimates stands."""
    if len(rows) == len(inquiry) and np.isinf(inquiry.cost).all():
        costs = inquiry.begin(found.word.copy(), np.ones(len(rows), np.bool_))
    else:
        costs = inquiry.propose(rows, found.word)
    unseen = np.minimum(found.log_unseen, found.log_odds)
    with np.errstate(divide="ignore", invalid="ignore"):
        listed = np.nan_to_num(
            found.log_odds + np.log(-np.expm1(unseen - found.log_odds)), nan=-1e300
        )
    inquiry.listed[rows] = np.maximum(inquiry.listed[rows], listed - costs)
    unseen = unseen + (inquiry.cost[rows] - costs)
    taken = finished | (unseen <= inquiry.unseen[rows])
    inquiry.settled[rows] |= finished
    rows = rows[taken]
    inquiry.unseen[rows] = unseen[taken]
    if inquiry.soft:
        shares = found.log_shares[taken]
        turned = found.word[taken] != inquiry.word[rows]
        shares[turned] = np.log1p(-np.exp(np.minimum(shares[turned], -1e-3)))
        inquiry.shares[rows] = shares
