"""Bounds on the AWGN and Rayleigh channels, by quadrature and saddlepoint approximation."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from dbp.sim.bounds.terms import LN2, Array, log_binomials, log_majority, log_rivals, normal_tail

_NODES = 600
_RHO_RANGE = (1e-7 - 1, 1e4)


class _Gallager(NamedTuple):
    """Gallager's function E0 at one ρ, and the moments of the tilted channel that go with it."""

    e0: float
    slope: float
    curvature: float  # −E0''
    spread: float  # the variance of the log-likelihood over the inputs, averaged over the outputs
    variance: float  # of the information density


class SoftChannel(ABC):
    """A symmetric channel, known by the density of its LLR given bit 0.

    The saddlepoint approximations are of the kind that Font-Segura and others gave in "Saddlepoint
    approximations of lower and upper bounds to the error probability in channel coding".
    """

    def __init__(self, log_density: Callable[[Array], Array], reach: float) -> None:
        # Integrands are even in the LLR and sharpest near 0, so the nodes crowd there.
        steps = (np.arange(_NODES) + 0.5) / _NODES
        llr = reach * steps**3
        self._half_llr = llr / 2
        self._log_measure = log_density(llr) - llr / 2 + np.log(steps**2)
        self._log_measure -= np.logaddexp.reduce(self._log_measure + _log_cosh(self._half_llr))

    @abstractmethod
    def log_pairwise(self, distances: Array) -> Array:
        """Return ln P(a word at this distance is likelier than the one sent)."""

    def normal(self, n: int, k: int) -> float:
        _, capacity, dispersion, *_ = self._gallager(0)
        return normal_tail(n * capacity - k * LN2 + math.log(n) / 2, n * dispersion)

    def rcu(self, n: int, k: int) -> float:
        rate = log_rivals(k) / n
        rho = self._saddlepoint(rate)
        at = self._gallager(rho)
        width = math.sqrt(n * at.curvature)
        tails = _scaled_tail(rho * width) + _scaled_tail((1 - rho) * width)
        log_term = self._log_rcu_term(rho, n, rate)
        log_ties_or_losses = np.append(0, self.log_pairwise(np.arange(1.0, n + 1)))
        log_union = n * (rate - LN2) + np.logaddexp.reduce(log_binomials(n) + log_ties_or_losses)
        # At ρ = 1 the term expands the plain union bound over random codes, which is known exactly.
        log_term += min(max(rho, 0), 1) * (log_union - self._log_rcu_term(1, n, rate))
        if rho <= 1:
            estimate = (rho < 0) + tails * math.exp(min(log_term, 1))
        else:
            # Below the critical rate, RCU is between half and all of that union bound. The
            # expansion, which diverges once few bits are in doubt, only says where.
            share = 1 + tails * math.exp(min(log_term - log_union, 1))
            estimate = max(share, 0.5) * math.exp(min(log_union, 1))
        repeated_word = math.exp(n * (rate - LN2))
        return min(max(estimate, repeated_word), math.exp(min(log_union, 0)))

    def meta_converse(self, n: int, k: int) -> float:
        """Test the channel against the tilted output distribution; every ρ gives a bound."""
        rate = k * LN2 / n

        def bound(rho: float) -> float:
            at = self._gallager(rho)
            width = math.sqrt(n * at.variance)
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
        information = LN2 - special.entr(doubt) - special.entr(1 - doubt)
        slope = output @ information
        spread = output @ (self._half_llr * np.exp(-log_cosh)) ** 2
        curvature = output @ (information - slope) ** 2 + spread / (1 + rho) ** 3
        variance = curvature + rho * spread / (1 + rho) ** 3
        return _Gallager(-peak - math.log(total), slope, curvature, spread, variance)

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


class Awgn(SoftChannel):
    def __init__(self, snr: float) -> None:
        mean = 4 * snr
        super().__init__(lambda llr: -((llr - mean) ** 2) / (4 * mean), mean + 14 * mean**0.5)
        self._snr = snr

    def log_pairwise(self, distances: Array) -> Array:
        return special.log_ndtr(-np.sqrt(2 * distances * self._snr))


class Rayleigh(SoftChannel):
    """A fresh gain for every bit, with E[h²] = 1, known to the receiver."""

    def __init__(self, snr: float) -> None:
        decay = math.expm1(math.log1p(1 / snr) / 2) / 2
        super().__init__(lambda llr: -decay * llr, 40 / decay)
        self._bit_error_rate = decay / (1 + 2 * decay)

    def log_pairwise(self, distances: Array) -> Array:
        return log_majority(distances, self._bit_error_rate)


def _log_cosh(values: Array) -> Array:
    return values + np.log1p(np.exp(-2 * values)) - LN2


def _scaled_tail(z: float) -> float:
    """Return sign(z)·Q(|z|)·exp(z²/2)."""
    return math.copysign(special.erfcx(abs(z) / math.sqrt(2)) / 2, z)
