"""Ordered-statistics decoding: re-encode the most trusted bits, with a few of them flipped."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from dbp.decoders.base.network import Network
from dbp.decoders.base.ranking import most_reliable_first
from dbp.errors import TooLargeError
from dbp.kernels.gf2.reprocessing import Searches, allocate_patterns, reprocess
from dbp.kernels.simd.tiles import Array, per_thread

_MAX_PATTERNS = 10**9
_MAX_ELIMINATION = 1 << 39  # admits the longest LTE code, at seconds a frame


def elimination_work(network: Network) -> int:
    """The bit operations, k² (n - k), of finding one frame's most trusted basis."""
    return len(network.information) ** 2 * len(network.parity)


def can_eliminate(network: Network) -> bool:
    return elimination_work(network) <= _MAX_ELIMINATION


def basis_work(network: Network) -> float:
    """The nanoseconds, roughly, to sort a frame's bits and find that basis."""
    k, checks = network.code.k, network.length - network.code.k
    return 20 * network.length + 0.15 * k * min(k, checks) * (2 + math.ceil(checks / 64))


def require_elimination(network: Network, user: str, remedy: str) -> None:
    """Refuse a code on which finding a frame's basis takes too long."""
    if not can_eliminate(network):
        raise TooLargeError(
            f"{user} on {network.code.name} takes {elimination_work(network):.1e} bit operations "
            f"a frame, and the limit is {_MAX_ELIMINATION:.1e}. {remedy}"
        )


class Reprocessor:
    """Tries every pattern of w flips among the `reach[w - 1]` least trusted bits of the basis."""

    def __init__(self, network: Network, reach: Sequence[int]) -> None:
        k = len(network.information)
        self._network = network
        self._reach = np.minimum(reach, k).astype(np.int64)
        self.patterns = sum(math.comb(int(size), w) for w, size in enumerate(self._reach, 1))
        if self.patterns > _MAX_PATTERNS:
            raise TooLargeError(
                f"Order {len(reach)} on {k} message bits means {self.patterns:.1e} patterns a "
                f"frame, and the limit is {_MAX_PATTERNS:.0e}. Lower the order, or set `reach`."
            )
        require_elimination(network, "OSD", "Use `split` instead of `osd`.")
        self._space = per_thread(partial(allocate_patterns, network.tableau, len(reach)))

    @classmethod
    def of_order(cls, network: Network, order: int, reach: int | None) -> "Reprocessor":
        """Single flips anywhere, and up to `order` flips within `reach` bits (None: all)."""
        k = len(network.information)
        return cls(network, [k if flips == 0 else reach or k for flips in range(order)])

    def improve(
        self, llr: Array, belief: Array, words: Array, discrepancy: Array, rivals_only: bool = False
    ) -> None:
        """Replace `words` and their `discrepancy` where the search finds a likelier codeword.

        `discrepancy` is (frames, searches), and `belief` and `words` add an axis of positions.
        With `rivals_only`, the codeword that agrees with the beliefs on the basis is no candidate.
        """
        io = Searches(
            llr=np.ascontiguousarray(llr, np.float32),
            belief=np.ascontiguousarray(belief, np.float32),
            ranking=most_reliable_first(belief.reshape(-1, belief.shape[-1])).reshape(belief.shape),
            bound=discrepancy,
            words=words,
        )
        reprocess(self._network.tableau, self._reach, bool(rivals_only), io, self._space())

    def decode(self, llr: Array) -> Array:
        """The likeliest codewords near the channel's own decisions, over all positions."""
        llr = self._network.depuncture(llr)
        words = np.empty(llr.shape, np.uint8)  # any codeword beats the infinite bound
        self.improve(llr, llr[:, None], words[:, None], np.full((len(llr), 1), np.inf))
        return words
