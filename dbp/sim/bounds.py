"""Bounds on the frame error rate of an (n, k) code, to plot beside simulated curves."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, special

from dbp.errors import InputError, unknown_name

BOUNDS = ("uncoded", "normal", "meta-converse", "rcu", "union")
CHANNELS = ("awgn", "rayleigh", "bsc", "bec")

_Array: TypeAlias = NDArray[np.float64]
_LN2 = math.log(2)
_MAX_DB = 100
_NODES = 600
_RHO_RANGE = (1e-7 - 1, 1e4)


def fer_bound(
    name: str,
    n: int,
    k: int,
    *,
    channel: str = "awgn",
    ebn0_db: ArrayLike | None = None,
    probability: ArrayLike | None = None,
    weights: Sequence[int] | None = None,
) -> _Array:
    """Return a bound on the frame error rate at each `ebn0_db`, or each `probability`.

    | name          | what it is                                                            |
    |---------------|-----------------------------------------------------------------------|
    | uncoded       | k bits sent as they are; with k = 1, the bit error rate               |
    | normal        | Q((nC − k + log2(n)/2) / sqrt(nV)), near the best code but no bound   |
    | meta-converse | no (n, k) code does better                                            |
    | rcu           | random-coding union: some (n, k) code does at least as well           |
    | union         | ML does at least as well; the code has `weights[w]` words of weight w |

    Meta-converse and RCU are exact sums on "bsc" and "bec", and saddlepoint approximations on
    "awgn" and "rayleigh". The BSC at an Eb/N0 is the AWGN channel with hard decisions.

    >>> from dbp.sim.bounds import fer_bound
    >>> fer_bound("normal", 128, 64, ebn0_db=[1, 2]).round(4).tolist()
    [0.1027, 0.0069]
    """
    if name not in BOUNDS:
        raise unknown_name("bound", name, BOUNDS)
    if channel not in CHANNELS:
        raise unknown_name("channel for a bound", channel, CHANNELS)
    if not 1 <= k <= n:
        raise InputError(f"A bound needs 1 <= k <= n; got n = {n} and k = {k}.")
    rate = 1 if name == "uncoded" else k / n
    parameters = _parameters(channel, rate, ebn0_db, probability)
    models = map(_MODELS[channel], parameters.ravel().tolist())
    if name == "uncoded":
        bit_error_rates = np.exp([model.log_pairwise(np.ones(1))[0] for model in models])
        values = list(-np.expm1(k * np.log1p(-bit_error_rates)))
    elif name == "normal":
        values = [model.normal(n, k) for model in models]
    elif name == "union":
        distances, log_counts = _spectrum(weights, n, k)
        sums = [special.logsumexp(log_counts + model.log_pairwise(distances)) for model in models]
        values = list(np.exp(np.minimum(sums, 0)))
    elif name == "rcu":
        values = [model.rcu(n, k) for model in models]
    else:
        values = [model.meta_converse(n, k) for model in models]
    return np.clip(values, 0.0, 1.0).reshape(parameters.shape)


def _parameters(
    channel: str, rate: float, ebn0_db: ArrayLike | None, probability: ArrayLike | None
) -> _Array:
    """Return Es/N0 as a ratio for the soft channels, and the probability for the others."""
    if (ebn0_db is None) == (probability is None):
        raise InputError("Give either ebn0_db or probability.")
    if probability is not None:
        if channel not in ("bsc", "bec"):
            raise InputError(f"The channel {channel!r} has no probability. Give ebn0_db.")
        values = np.asarray(probability, dtype=float)
        if not np.all((values >= 0) & (values <= 1)):
            raise InputError(f"probability must lie between 0 and 1, not {values}.")
        return np.minimum(values, 1 - values) if channel == "bsc" else values
    if channel == "bec":
        raise InputError("The channel 'bec' has no Eb/N0. Give probability.")
    decibels = np.asarray(ebn0_db, dtype=float)
    if not np.all(np.abs(decibels) <= _MAX_DB):
        raise InputError(f"ebn0_db must lie between -{_MAX_DB} and {_MAX_DB}, not {decibels}.")
    snr = rate * 10 ** (decibels / 10)
    return np.asarray(special.ndtr(-np.sqrt(2 * snr)) if channel == "bsc" else snr)


def _spectrum(weights: Sequence[int] | None, n: int, k: int) -> tuple[_Array, _Array]:
    """Return the nonzero weights that occur, and the logarithms of their counts."""
    if weights is None:
        raise InputError("The union bound needs weights, as from trellis.weight_enumerator().")
    counts = [int(count) for count in weights]
    if not 1 < len(counts) <= n + 1 or min(counts) < 0 or not any(counts[1:]):
        raise InputError(f"weights must count the codewords of weight 0, 1, ... up to n = {n}.")
    if counts[0] > 1:
        raise InputError(f"Several of the 2^{k} messages give the zero word; no union bound holds.")
    distances = [weight for weight, count in enumerate(counts) if weight and count]
    return np.array(distances, dtype=float), np.array([math.log(counts[w]) for w in distances])


def _normal_tail(margin: float, variance: float) -> float:
    return special.ndtr(-margin / math.sqrt(variance)) if variance > 0 else float(margin < 0)


def _log_majority(half: _Array, probability: float) -> _Array:
    """Return ln P(at least `half` of 2·half − 1 trials succeed), or a bound where it underflows."""
    exact = special.betainc(half, half, probability)
    bhattacharyya = special.xlogy(half, 4 * probability * (1 - probability))
    return np.log(exact, out=bhattacharyya, where=exact > 0)


def _log_binomials(n: int) -> _Array:
    t = np.arange(n + 1)
    return special.gammaln(n + 1) - special.gammaln(t + 1) - special.gammaln(n - t + 1)


def _average_over_hits(values: _Array, probability: float) -> float:
    """Return the mean of values[t], where t of n bits are hit, each with `probability`."""
    n = len(values) - 1
    t = np.arange(n + 1)
    log_patterns = special.xlogy(t, probability) + special.xlog1py(n - t, -probability)
    return float(np.exp(_log_binomials(n) + log_patterns) @ values)


def _log_rivals(k: int) -> float:
    return k * _LN2 + math.log1p(-(0.5**k))


@dataclass(frozen=True)
class _Bsc:
    p: float

    def log_pairwise(self, distances: _Array) -> _Array:
        """Return ln P(a word at this distance wins), with ties broken at random."""
        return _log_majority(np.ceil(distances / 2), self.p)

    def normal(self, n: int, k: int) -> float:
        p = self.p
        capacity = _LN2 - special.entr(p) - special.entr(1 - p)
        dispersion = p * (1 - p) * math.log((1 - p) / p) ** 2 if p else 0
        return _normal_tail(n * capacity - k * _LN2 + math.log(n) / 2, n * dispersion)

    def rcu(self, n: int, k: int) -> float:
        log_balls = np.logaddexp.accumulate(_log_binomials(n))
        log_union = _log_rivals(k) + log_balls - n * _LN2
        return _average_over_hits(np.exp(np.minimum(log_union, 0)), self.p)

    def meta_converse(self, n: int, k: int) -> float:
        """At best a code corrects the 2^(n−k) lightest error patterns."""
        log_shells = _log_binomials(n)
        log_balls = np.logaddexp.accumulate(log_shells)
        # Of each shell, the share beyond the room; rounding must not leave a sliver of a full one.
        room = (n - k) * _LN2 - log_balls
        beyond = np.where(room < -1e-9, -np.expm1(np.minimum(room, 0)), 0)
        shares = np.minimum(beyond * np.exp(np.minimum(log_balls - log_shells, 100)), 1)
        return _average_over_hits(shares, self.p)


@dataclass(frozen=True)
class _Bec:
    p: float

    def log_pairwise(self, distances: _Array) -> _Array:
        return special.xlogy(distances, self.p) - _LN2

    def normal(self, n: int, k: int) -> float:
        # The expansion for the erasure channel has no log n term.
        return _normal_tail(n * (1 - self.p) - k, n * self.p * (1 - self.p))

    def rcu(self, n: int, k: int) -> float:
        log_union = _log_rivals(k) - (n - np.arange(n + 1)) * _LN2
        return _average_over_hits(np.exp(np.minimum(log_union, 0)), self.p)

    def meta_converse(self, n: int, k: int) -> float:
        """After t erasures, n − t bits tell at most 2^(n−t) messages apart."""
        return _average_over_hits(1 - np.exp2(np.minimum(n - k - np.arange(n + 1), 0)), self.p)


class _Gallager(NamedTuple):
    """Gallager's function E0 at one ρ, and the moments of the tilted channel that go with it."""

    e0: float
    slope: float
    curvature: float  # −E0''
    spread: float  # the variance of the log-likelihood over the inputs, averaged over the outputs


class _SoftChannel(ABC):
    """A symmetric channel, known by the density of its LLR given bit 0.

    The saddlepoint approximations are of the kind that Font-Segura and others gave in "Saddlepoint
    approximations of lower and upper bounds to the error probability in channel coding".
    """

    def __init__(self, log_density: Callable[[_Array], _Array], reach: float) -> None:
        # Integrands are even in the LLR and sharpest near 0, so the nodes crowd there.
        steps = (np.arange(_NODES) + 0.5) / _NODES
        llr = reach * steps**3
        self._half_llr = llr / 2
        self._log_measure = log_density(llr) - llr / 2 + np.log(steps**2)
        self._log_measure -= np.logaddexp.reduce(self._log_measure + _log_cosh(self._half_llr))

    @abstractmethod
    def log_pairwise(self, distances: _Array) -> _Array:
        """Return ln P(a word at this distance is likelier than the one sent)."""

    def normal(self, n: int, k: int) -> float:
        _, capacity, dispersion, _ = self._gallager(0)
        return _normal_tail(n * capacity - k * _LN2 + math.log(n) / 2, n * dispersion)

    def rcu(self, n: int, k: int) -> float:
        rate = _log_rivals(k) / n
        rho = self._saddlepoint(rate)
        at = self._gallager(rho)
        width = math.sqrt(n * at.curvature)
        tails = _scaled_tail(rho * width) + _scaled_tail((1 - rho) * width)
        log_term = self._log_rcu_term(rho, n, rate)
        log_ties_or_losses = np.append(0, self.log_pairwise(np.arange(1.0, n + 1)))
        log_union = n * (rate - _LN2) + np.logaddexp.reduce(_log_binomials(n) + log_ties_or_losses)
        # At ρ = 1 the term expands the plain union bound over random codes, which is known exactly.
        log_term += min(max(rho, 0), 1) * (log_union - self._log_rcu_term(1, n, rate))
        if rho <= 1:
            estimate = (rho < 0) + tails * math.exp(min(log_term, 1))
        else:
            # Below the critical rate, RCU is between half and all of that union bound. The
            # expansion, which diverges once few bits are in doubt, only says where.
            share = 1 + tails * math.exp(min(log_term - log_union, 1))
            estimate = max(share, 0.5) * math.exp(min(log_union, 1))
        repeated_word = math.exp(n * (rate - _LN2))
        return min(max(estimate, repeated_word), math.exp(min(log_union, 0)))

    def meta_converse(self, n: int, k: int) -> float:
        """Test the channel against the tilted output distribution; every ρ gives a bound."""
        rate = k * _LN2 / n

        def bound(rho: float) -> float:
            at = self._gallager(rho)
            width = math.sqrt(n * (at.curvature + rho * at.spread / (1 + rho) ** 3))
            tails = _scaled_tail(width) + _scaled_tail(rho * width)
            tails -= math.exp(min(n * (at.slope - rate), 100))
            return (rho < 0) + tails * math.exp(-n * max(at.e0 - rho * at.slope, 0))

        # The best ρ has a slope a few times 1/n under the rate.
        ends = self._saddlepoint(rate), self._saddlepoint(rate - (math.log(n) + 4) / n)
        best = optimize.minimize_scalar(
            lambda log_order: -bound(math.expm1(log_order)), bounds=np.log1p(ends)
        )
        # The expansion fails for k = n and hardly any noise. Uncoded bits are a code too.
        return min(-best.fun, k * math.exp(self.log_pairwise(np.ones(1))[0]))

    def _gallager(self, rho: float) -> _Gallager:
        tilted = self._half_llr / (1 + rho)
        log_cosh = _log_cosh(tilted)
        doubt = special.expit(-2 * tilted)
        log_output = self._log_measure + (1 + rho) * log_cosh
        peak = log_output.max()
        output = np.exp(log_output - peak)
        total = output.sum()
        output /= total
        information = _LN2 - special.entr(doubt) - special.entr(1 - doubt)
        slope = output @ information
        spread = output @ (self._half_llr * np.exp(-log_cosh)) ** 2
        curvature = output @ (information - slope) ** 2 + spread / (1 + rho) ** 3
        return _Gallager(-peak - math.log(total), slope, curvature, spread)

    def _saddlepoint(self, rate: float) -> float:
        """Return the ρ at which E0 has the slope `rate`, within the range that is searched."""

        def excess(log_order: float) -> float:
            return self._gallager(math.expm1(log_order)).slope - rate

        low, high = np.log1p(_RHO_RANGE)
        if excess(low) <= 0 or excess(high) >= 0:
            return _RHO_RANGE[0] if excess(low) <= 0 else _RHO_RANGE[1]
        return math.expm1(optimize.brentq(excess, low, high, xtol=1e-9))

    def _log_rcu_term(self, rho: float, n: int, rate: float) -> float:
        at = self._gallager(rho)
        log_scale = math.log1p(rho) - math.log(2 * math.pi * n * max(at.spread, 1e-300)) / 2
        return rho * log_scale - math.log1p(rho) / 2 - n * (at.e0 - rho * rate)


class _Awgn(_SoftChannel):
    def __init__(self, snr: float) -> None:
        mean = 4 * snr
        super().__init__(lambda llr: -((llr - mean) ** 2) / (4 * mean), mean + 14 * mean**0.5)
        self._snr = snr

    def log_pairwise(self, distances: _Array) -> _Array:
        return special.log_ndtr(-np.sqrt(2 * distances * self._snr))


class _Rayleigh(_SoftChannel):
    """A fresh gain for every bit, with E[h²] = 1, known to the receiver."""

    def __init__(self, snr: float) -> None:
        decay = math.expm1(math.log1p(1 / snr) / 2) / 2
        super().__init__(lambda llr: -decay * llr, 40 / decay)
        self._bit_error_rate = decay / (1 + 2 * decay)

    def log_pairwise(self, distances: _Array) -> _Array:
        return _log_majority(distances, self._bit_error_rate)


def _log_cosh(values: _Array) -> _Array:
    return values + np.log1p(np.exp(-2 * values)) - _LN2


def _scaled_tail(z: float) -> float:
    """Return sign(z)·Q(|z|)·exp(z²/2)."""
    return math.copysign(special.erfcx(abs(z) / math.sqrt(2)) / 2, z)


_MODELS: dict[str, Callable[[float], _SoftChannel | _Bsc | _Bec]] = {
    "awgn": _Awgn,
    "rayleigh": _Rayleigh,
    "bsc": _Bsc,
    "bec": _Bec,
}
