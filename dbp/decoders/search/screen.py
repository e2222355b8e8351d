"""The method `bp`: BP on every frame, and the screen that says how far to trust its word."""

from dataclasses import dataclass

import numpy as np

from dbp.decoders.bp.schedules import Plain
from dbp.decoders.search import work
from dbp.decoders.search.distance import DistanceDiscriminator, passing_share
from dbp.decoders.search.inquiry import Inquiry
from dbp.decoders.search.signs import Signs, Weights, estimate, word_signs
from dbp.kernels.base.posterior import shares_from_beliefs
from dbp.kernels.base.reliability import summed_odds
from dbp.kernels.simd.tiles import Array, allocate_rows

QUICK_PRIOR = {
    "weights": 0.35,
    "clearance": -0.7,
    "beliefs": 0.1,
    "iterations": 1.2,
    "hard": 0.0,
    "level": -5.5,
}
FULL_PRIOR = QUICK_PRIOR | {"weights": 0.25, "iterations": 1.0, "mass": 0.5, "level": -3.0}

_LEAST_SHARE = 5.0  # BP fixes on one word, and no bit is much safer from the others
_NEAR_THE_BAR = 2.0  # the discriminator is asked only where the quick signs come this near
_UNRESOLVED = 0.5  # Σ e^-|belief|, to which each bit that is still erased adds 1


@dataclass(frozen=True)
class Screen:
    """BP's own doubt knows how the components overlap, but not how far away the rivals are.

    The code's weights and the discriminator with no messages know the reverse.
    """

    bp: Plain
    discriminator: DistanceDiscriminator
    quick: Weights
    full: Weights
    typical: float | None = None

    def run(self, inquiry: Inquiry, rows: Array, bars: Array) -> None:
        """It comes first, so `rows` are all. A doubt under `bars` will be let go."""
        rows = self.propagate(inquiry)
        signs = self.quick_signs(inquiry, rows)
        inquiry.unseen[rows] = estimate(self.quick, signs)
        near = np.flatnonzero(inquiry.doubt(rows) > bars[rows] - _NEAR_THE_BAR)
        inquiry.unseen[rows[near]] = estimate(self.full, self.all_signs(inquiry, rows, signs, near))

        erased = inquiry.erased[rows] & (inquiry.cost[rows] == 0)
        proven = signs["beliefs"][erased] < np.log(_UNRESOLVED)
        inquiry.unseen[rows[erased]] = np.where(proven, -np.inf, np.inf)
        if self.typical is not None:
            inquiry.settled[rows] = inquiry.surprise(rows) <= self.typical
        if inquiry.soft:
            inquiry.shares[:] = inquiry.belief
            llr, level = inquiry.llr.astype(np.float32, copy=False), inquiry.unseen.clip(-160, 80)
            shares_from_beliefs(llr, inquiry.word, level, _LEAST_SHARE, inquiry.shares)

    def propagate(self, inquiry: Inquiry) -> Array:
        """Run BP, and return the rows where it has found a word."""
        run = self.bp.run(inquiry.llr, track=False)
        inquiry.belief, inquiry.converged = run.belief, run.converged
        inquiry.iterations += run.iterations
        inquiry.work += (run.iterations + 2) * work.of_iteration(self.bp.propagation)
        inquiry.begin(run.word, run.converged)
        return np.flatnonzero(run.converged)

    def quick_signs(self, inquiry: Inquiry, rows: Array) -> Signs:
        doubt = np.empty(len(inquiry))
        summed_odds(inquiry.belief, doubt, allocate_rows(1, inquiry.belief.dtype))
        return word_signs(inquiry, rows) | {
            "beliefs": np.log(doubt[rows]),
            "iterations": np.log(inquiry.iterations[rows]),
        }

    def all_signs(self, inquiry: Inquiry, rows: Array, quick: Signs, chosen: Array) -> Signs:
        """Of `rows[chosen]`, given the quick signs of `rows`."""
        rows, quick = rows[chosen], {name: sign[chosen] for name, sign in quick.items()}
        mass = self.discriminator.weigh(inquiry.llr, inquiry.word, rows).log_mass
        inquiry.work[rows] += work.of_flows(self.discriminator) * inquiry.network.components
        return {**quick, "mass": (mass + passing_share(inquiry.network)).clip(-100, 30)}
