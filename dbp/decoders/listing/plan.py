"""What the list decoder works out once for a code: densities, tolerances and stages."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping

import numpy as np

from dbp.codes import CoupledCode
from dbp.codes.model.tableau import over_all_positions, pack, parity_part, sent_tableau
from dbp.codes.weights.spectrum import LowWeights, low_weights
from dbp.decoders.base.network import Network
from dbp.kernels.gf2.pivoting import Tableau
from dbp.kernels.listing.space import ListPlan
from dbp.kernels.listing.vectors import BINS
from dbp.kernels.simd.tiles import Array

_SHORTEST, _GROWTH, _LONGEST = 8, 4, 65536  # words in a list, at effort 1
_VERTICES_PER_WORD = 1280  # of a trellis, which then takes about as long as its list
_CACHED_VERTICES = 1 << 21  # a byte each; a trellis past the cache is slower, so it grows later
_MOST_VERTICES = 1 << 25
_MISSED_SHARE = 0.15  # of the frame error rate that may be lost to an early end
_LOOSEST = 2e-3  # the tolerance where the error rate is high, or the LLRs too small
_STRICTEST = 1e-7  # and where it is past all simulation, or the LLRs too large
_PATIENCE = 320  # listed words that double the tolerance
_REPEATED = 128  # words in each list on hard decisions
_EXCESS = 8.0  # weights this many times as common as in a random code get a density of their own
_MOST_DISTANCES = 96
_SURPRISE = 5.0  # past (n - k) ln 2 by this, a word is far less likely than the others together
_HIGHEST_COST = 300.0  # whose exponential leaves room in a float
_LEAST_LOG = -700.0
_NODES, _MASSES = np.polynomial.hermite_e.hermegauss(48)
_MASSES /= _MASSES.sum()


def make_plan(network: Network, effort: float, counted: Counter[int]) -> ListPlan:
    """Return the tables for a code, less the `counted` words of each weight, which others weigh."""
    code = network.code
    n, k = code.n, code.k
    tableau, weights = sent_tableau(code), low_weights(code)

    words = [_SHORTEST]
    while words[-1] < _LONGEST * effort:
        words.append(min(_GROWTH * words[-1], math.ceil(_LONGEST * effort)))
    checks = [min(n - k, (_vertices(count) // k or 1).bit_length() - 1, 20) for count in words]
    spans = [
        [_span(count << bits, flips, k) for flips in range(BINS)]
        for count, bits in zip(words, checks, strict=True)
    ]
    snrs = [-math.log(parameter) for parameter in np.linspace(0, 1, 129).clip(1e-3, 1 - 1e-6)]
    rates = np.array([rough_error_rate(n, k, weights, snr) for snr in snrs])
    tolerance = (_MISSED_SHARE * rates).clip(_STRICTEST, _LOOSEST) / effort
    return ListPlan(
        systematic=tableau,
        unsent=_unsent_map(network, tableau),
        density=np.exp(log_densities(code, weights, counted)),
        distance=_proven_distance(code, weights),
        credible=min((n - k) * math.log(2) + _SURPRISE, _HIGHEST_COST),
        tolerance=np.log(np.minimum(tolerance, 2 * _LOOSEST)),
        words=np.array(words),
        checks=np.array(checks),
        spans=np.array(spans),
        bases=max(sum(words) // _REPEATED, len(words)),
        patience=_PATIENCE * float(effort),
    )


def _vertices(words: int) -> int:
    """The size of the trellis for a list of this length."""
    uncached = min(_VERTICES_PER_WORD // 5 * words, _MOST_VERTICES)
    return max(min(_VERTICES_PER_WORD * words, _CACHED_VERTICES), uncached)


def _span(patterns: int, flips: int, k: int) -> int:
    """The fewest positions with that many patterns of `flips` flips, or k + 1."""
    return bisect_left(range(k + 1), patterns, key=lambda size: math.comb(size, flips))


def _unsent_map(network: Network, tableau: Tableau) -> Array:
    code = network.code
    unsent = np.zeros((code.n, -(-(code.length - code.n) // 64)), np.int64)
    if unsent.size:
        generator = np.zeros((code.k, code.n), np.uint8)
        generator[np.arange(code.k), tableau.basis] = 1
        generator[:, tableau.others] = parity_part(tableau)
        rows = over_all_positions(code.encoder, code.sent, generator)
        unsent[tableau.basis] = pack(rows[:, code.punctured])
    return unsent


def _proven_distance(code: CoupledCode, weights: LowWeights) -> int:
    return int(weights.distance if weights.exact else code.designed_distance or 1)


def log_densities(code: CoupledCode, weights: LowWeights, counted: Counter[int]) -> Array:
    """ln A_u / C(n, u) for u = 0, 1, ..., up to where a random code's 2^-(n-k) can stand in."""
    n, random = code.n, max((code.k - code.n) * math.log(2), _LEAST_LOG)
    proven = _proven_distance(code, weights)
    logs = np.full(min(weights.heaviest, _MOST_DISTANCES) + 2, random)
    for u, meetings in enumerate(weights.meetings[: len(logs) - 1]):
        choices = math.log(math.comb(n, u))
        if weights.counts.get(u, 0) > counted[u] and u >= proven:
            logs[u] = max(math.log(weights.counts[u] - counted[u]) - choices, _LEAST_LOG)
        elif u < proven or weights.exact:
            logs[u] = -np.inf
        else:  # a weight that was never met is as rare as it had to be to escape
            logs[u] -= meetings + np.logaddexp(0, np.log(meetings + 1e-300) + choices + random)
    common = np.flatnonzero(logs[: n // 2 + 1] > random + math.log(_EXCESS))
    scarce = int(np.argmax(logs > random - math.log(_EXCESS)))
    last = min(max(scarce + 2, common.max(initial=0) + 1), len(logs) - 1)
    return np.append(logs[:last], random)


def union_bound(counts: Mapping[int, float], snr: float) -> float:
    """On the errors that words of these weights cause, on the Gaussian channel of this Es/N0."""
    return sum(count * math.erfc(math.sqrt(u * snr)) / 2 for u, count in counts.items())


def rough_error_rate(n: int, k: int, weights: LowWeights | None, snr: float) -> float:
    """The frame error rate of ML on the Gaussian channel with Es/N0 = `snr`.

    It is the larger of the union bound on the lightest words and the normal approximation for the
    best code. The channel's Bhattacharyya parameter is e^-snr.
    """
    union = 0.0
    if weights:
        lightest = {u: count for u, count in weights.counts.items() if u <= weights.distance + 2}
        union = union_bound(lightest, snr)
    information = 1 - np.logaddexp(0, -4 * snr - math.sqrt(8 * snr) * _NODES) / math.log(2)
    capacity = _MASSES @ information
    spread = math.sqrt(2 * n * (_MASSES @ (information - capacity) ** 2)) or 1e-300
    return max(union, math.erfc((n * capacity - k + math.log2(n) / 2) / spread) / 2)
