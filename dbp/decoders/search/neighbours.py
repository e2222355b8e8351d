"""What a code's weights say about the rivals of a word."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property, partial
from itertools import chain
from statistics import NormalDist
from typing import Any

import numpy as np

from dbp.codes.model.tableau import pack
from dbp.codes.weights.spectrum import low_weights
from dbp.decoders.base.likelihood import ExpectedDiscrepancy
from dbp.decoders.base.network import Network
from dbp.decoders.listing.plan import log_densities, union_bound
from dbp.errors import TooLargeError
from dbp.kernels.search.neighbours import (
    AT_ONCE,
    LightSums,
    LightWords,
    NeighbourSpace,
    Words,
    sum_by_distance,
    sum_light_words,
)
from dbp.kernels.simd.tiles import Array, allocate_rows, per_thread
from dbp.kernels.simd.vectors import LANES

_ONES_PER_BIT = 32  # in all light words together, so that they cost about one iteration of BP
_LEAST_ONES = 4096
_MOST_STEPS = 1 << 30  # of the search for them


def weights_known(network: Network) -> bool:
    """Whether `low_weights` takes only a moment."""
    return network.code.k**2 * network.length // 64 <= _MOST_STEPS


def find_neighbours(network: Network) -> tuple[list[list[int]], list[float]]:
    """The light words by their ones, and the chance that any other word of each weight is in the
    code. The weights run from 0 to where the code looks like a random one.
    """
    code = network.code
    try:
        weights = low_weights(code) if weights_known(network) else None
    except TooLargeError:
        weights = None
    if weights is None:
        return [], [0.0]
    room, light = max(_ONES_PER_BIT * code.n, _LEAST_ONES), []
    if weights.distance * weights.counts[weights.distance] <= room:
        words = weights.words[:room, network.order]
        sizes = words[:, : code.n].sum(1)
        # All known words of a weight or none, since a part of them would count for little.
        over = np.searchsorted(words.sum(1).cumsum(), room, "right")
        light = [np.flatnonzero(w).tolist() for w in words[sizes < np.append(sizes, np.inf)[over]]]
    densities = log_densities(code, weights, counts_by_weight(light, code.n))
    return light, np.exp(densities[:-1]).tolist()


def counts_by_weight(light: Sequence[list[int]], n: int) -> Counter[int]:
    return Counter(sum(position < n for position in word) for word in light)


class Neighbours:
    """Weighs the rivals that differ from a word by a light word, and estimates the others."""

    def __init__(
        self, network: Network, light: Sequence[list[int]], density: Sequence[float]
    ) -> None:
        self.network, self.light = network, light
        self._density = np.array(density, np.float64)
        self.words = np.zeros((len(light), network.length), np.uint8)
        for word, ones in zip(self.words, light, strict=True):
            word[ones] = 1
        padded = [[*ones, *[network.length] * (-len(ones) % AT_ONCE)] for ones in light]
        self._tables = LightWords(
            starts=(np.cumsum([0, *map(len, padded)]) // AT_ONCE).astype(np.uint32),
            positions=np.array([*chain(*padded)], np.uint32).reshape(-1, AT_ONCE),
        )
        self._keys = np.sort(keys_of(self.words))
        self._light_space = per_thread(partial(_space, network.length, network.length, np.float32))
        self._flow_space = per_thread(partial(_space, network.code.n, len(density), np.float64))

    def floor(self, clearance: Array) -> Array:
        """-ln of the error rate that the lightest words cause, on the Gaussian channel with frames
        of this clearance. Fading and hard decisions cause more.
        """
        return np.interp(clearance, *self._floors)

    @cached_property
    def _floors(self) -> tuple[Array, Array]:
        code, snrs = self.network.code, np.geomspace(0.01, 30, 64)
        noise = [NormalDist().inv_cdf((j + 0.5) / code.n) for j in range(code.n)]
        typical = 4 * snrs[:, None] + np.sqrt(8 * snrs[:, None]) * noise
        clearance = ExpectedDiscrepancy(typical.astype(np.float32), code.n - code.k).clearance
        counts = self._lightest_counts()
        union = [union_bound(counts, snr) for snr in snrs]
        return np.maximum.accumulate(clearance), -np.log(np.maximum(union, 1e-300))

    def _lightest_counts(self) -> dict[int, float]:
        """The light words by weight. Where they are too many to hold, those of the least weight."""
        n = self.network.code.n
        if self.light:
            return {**counts_by_weight(self.light, n)}
        counts = (
            (u, share * math.comb(n, u)) for u, share in enumerate(self._density.tolist()) if share
        )
        return next(({u: many} for u, many in counts if many >= 1), {})

    def are_light(self, keys: Array) -> Array:
        return self._keys.searchsorted(keys, "right") > self._keys.searchsorted(keys)

    def weigh(self, llr: Array, words: Array, chosen: Array, by_bit: bool = False) -> LightSums:
        """The light rivals of the `chosen` rows. `llr` and `words` cover all positions."""
        count = len(chosen)
        sums = LightSums(
            mass=np.zeros(count, np.float32),
            excess=np.full(count, np.inf, np.float32),
            likeliest=np.zeros(count, np.int32),
            differing=np.zeros((count, self.network.length * by_bit), np.float32),
        )
        if len(self.words):
            sum_light_words(self._tables, Words(chosen, llr, words), sums, self._light_space())
        return sums

    def log_mass(self, llr: Array, words: Array, chosen: Array, of_random_code: Array) -> Array:
        """ln of the other rivals' mass, Σ_u A_u / C(n, u) · F(u). That `of_random_code` bounds its
        far part, where the sums of a long code overflow.
        """
        code, sums = self.network.code, np.empty((len(chosen), 2))
        sum_by_distance(self._density, Words(chosen, llr, words), sums, self._flow_space())
        near, far = np.log(np.fmin(sums, np.inf).clip(1e-300)).T
        far = np.minimum(far - (code.n - code.k) * math.log(2), of_random_code)
        return np.logaddexp(np.where(np.isfinite(near), near, far), far)


def keys_of(words: Array) -> Array:
    """A hash of each row of bits."""
    keys = np.zeros(len(words), np.uint64)
    for part in pack(words).view(np.uint64).T:
        keys = (keys ^ part ^ part >> np.uint64(32)) * np.uint64(0x2545F4914F6CDD1D)
        keys ^= keys >> np.uint64(29)
    return keys


def _space(positions: int, results: int, dtype: Any) -> NeighbourSpace:
    rows = allocate_rows(positions + results + AT_ONCE + LANES, dtype)
    return NeighbourSpace(
        rows=rows,
        tile=rows[-LANES:],
        flipped=np.zeros((LANES, positions), dtype),
        lanes=np.arange(LANES),
        jobs=np.zeros(LANES, np.int64),
    )
