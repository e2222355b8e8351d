"""Whether received samples are scaled like their constellation, judged by their power."""

import math
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dbp.channels.modulation import bits_per_symbol, constellation

_DEVIATIONS = 6  # a Gaussian passes this once in a billion times


class PowerFit(Enum):
    """How the power of samples compares with that of a constellation and its noise."""

    PLAUSIBLE = auto()
    UNLIKELY = auto()  # for words that use all points alike
    IMPOSSIBLE = auto()  # far from that of any word, on a constellation that needs its amplitude


def amplitude_fit(
    samples: NDArray[Any], modulation: str, variance: float
) -> tuple[PowerFit, float]:
    """Judge (frames, symbols) samples, which are real for BPSK, and return their mean power too.

    The noise may be weaker than `variance` says, since that is a common way to try clean data.
    Zeros and infinities mark lost and known bits, and are not counted.
    """
    counted = np.isfinite(samples) & (samples != 0)
    if not (count := int(counted.sum())):
        return PowerFit.PLAUSIBLE, 1.0
    samples = np.where(counted, samples, 0)
    with np.errstate(over="ignore"):
        power = float((abs(samples) ** 2).sum()) / count
    if not 0 < power < math.inf:
        return PowerFit.UNLIKELY, power
    bits = bits_per_symbol(modulation)
    sizes = abs(constellation(modulation)).astype(float) if bits > 3 else np.ones(1)
    noise = variance * min(bits, 2)
    # The root of the mean power moves with the noise no more than a mean of it does.
    size, margin = math.sqrt(power), _DEVIATIONS * math.sqrt(variance / count)
    least, most = sizes.min() / 1.5, math.sqrt(sizes.max() ** 2 + noise) * 1.5
    if bits > 3 and not least - margin < size < most + margin:
        return PowerFit.IMPOSSIBLE, power

    # PSK decides alike at any amplitude. QAM errs once its outer points move by half a spacing.
    tolerance = min(sizes.min() / sizes.max() / 2, 0.2)
    if bits > 3:
        # Words that repeat are fewer draws from the points, and a run of one point shows as a mean.
        repeated = float((abs(samples.sum(axis=0)) ** 2).sum()) / (count**2 * power)
        margin += _DEVIATIONS * float(sizes.std()) * math.sqrt(repeated)
        margin += 2 * abs(samples.sum()) / count / max(size, 1)
    fits = 1 - tolerance - margin < size < math.sqrt(1 + noise) * (1 + tolerance) + margin
    return PowerFit.PLAUSIBLE if fits else PowerFit.UNLIKELY, power
