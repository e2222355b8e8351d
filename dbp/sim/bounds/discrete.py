"""Bounds on the binary symmetric and erasure channels, as exact sums."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from dbp.sim.bounds.terms import LN2, Array, log_binomials, log_majority, log_rivals, normal_tail


@dataclass(frozen=True)
class Bsc:
    p: float

    def log_pairwise(self, distances: Array) -> Array:
        """Return ln P(a word at this distance wins), with ties broken at random."""
        return log_majority(np.ceil(distances / 2), self.p)

    def normal(self, n: int, k: int) -> float:
        p = self.p
        capacity = LN2 - special.entr(p) - special.entr(1 - p)
        dispersion = p * (1 - p) * math.log((1 - p) / p) ** 2 if p else 0
        return normal_tail(n * capacity - k * LN2 + math.log(n) / 2, n * dispersion)

    def rcu(self, n: int, k: int) -> float:
        log_balls = np.logaddexp.accumulate(log_binomials(n))
        log_union = log_rivals(k) + log_balls - n * LN2
        return _average_over_hits(np.exp(np.minimum(log_union, 0)), self.p)

    def meta_converse(self, n: int, k: int) -> float:
        """At best a code corrects the 2^(n−k) lightest error patterns."""
        log_shells = log_binomials(n)
        log_balls = np.logaddexp.accumulate(log_shells)
        # Of each shell, the share beyond the room; rounding must not leave a sliver of a full one.
        room = (n - k) * LN2 - log_balls
        beyond = np.where(room < -1e-9, -np.expm1(np.minimum(room, 0)), 0)
        shares = np.minimum(beyond * np.exp(np.minimum(log_balls - log_shells, 100)), 1)
        return _average_over_hits(shares, self.p)


@dataclass(frozen=True)
class Bec:
    p: float

    def log_pairwise(self, distances: Array) -> Array:
        return special.xlogy(distances, self.p) - LN2

    def normal(self, n: int, k: int) -> float:
        # The expansion for the erasure channel has no log n term.
        return normal_tail(n * (1 - self.p) - k, n * self.p * (1 - self.p))

    def rcu(self, n: int, k: int) -> float:
        log_union = log_rivals(k) - (n - np.arange(n + 1)) * LN2
        return _average_over_hits(np.exp(np.minimum(log_union, 0)), self.p)

    def meta_converse(self, n: int, k: int) -> float:
        """After t erasures, n − t bits tell at most 2^(n−t) messages apart."""
        return _average_over_hits(1 - np.exp2(np.minimum(n - k - np.arange(n + 1), 0)), self.p)


def _average_over_hits(values: Array, probability: float) -> float:
    """Return the mean of values[t], where t of n bits are hit, each with `probability`."""
    n = len(values) - 1
    t = np.arange(n + 1)
    log_patterns = special.xlogy(t, probability) + special.xlog1py(n - t, -probability)
    return float(np.exp(log_binomials(n) + log_patterns) @ values)
