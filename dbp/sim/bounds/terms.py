"""The terms that the bounds on all channels share. Logarithms are natural."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array: TypeAlias = NDArray[np.float64]
LN2 = math.log(2)


def normal_tail(margin: float, variance: float) -> float:
    return special.ndtr(-margin / math.sqrt(variance)) if variance > 0 else float(margin < 0)


def log_majority(half: Array, probability: float) -> Array:
    """Return ln P(at least `half` of 2·half − 1 trials succeed), or a bound where it underflows."""
    exact = special.betainc(half, half, probability)
    bhattacharyya = special.xlogy(half, 4 * probability * (1 - probability))
    return np.log(exact, out=bhattacharyya, where=exact > 0)


def log_binomials(n: int) -> Array:
    t = np.arange(n + 1)
    return special.gammaln(n + 1) - special.gammaln(t + 1) - special.gammaln(n - t + 1)


def log_rivals(k: int) -> float:
    """Return ln(2^k − 1)."""
    return k * LN2 + math.log1p(-(0.5**k))
