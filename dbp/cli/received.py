"""What the flags of `dbp decode` say about the values in its input."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dbp.channels import make_channel
from dbp.errors import InputError

_DEFAULT_CROSSOVER = 0.05
_LOOK_LIKE_BITS = (
    "The values are all 0 or 1, so they look like bits. For hard decisions add --hard."
)


@dataclass(frozen=True)
class Received:
    """An LLR is `scale` times the value received, or times 1 - 2·bit if these are `hard`."""

    scale: float
    hard: bool

    def llr(self, values: NDArray) -> NDArray[np.float64]:
        """Return the LLRs of a batch."""
        if not self.hard and values.any() and ((values == 0) | (values == 1)).all():
            warnings.warn(_LOOK_LIKE_BITS, stacklevel=1)
            # Say it once, and in place of the decoder's own warning, which knows no flags.
            warnings.filterwarnings("ignore", ".* look like bits")
        symbols = 1.0 - 2.0 * values if self.hard else values
        # A zero says nothing even without noise, where the product would be NaN.
        with np.errstate(over="ignore"):
            return np.multiply(symbols, self.scale, out=np.zeros(values.shape), where=symbols != 0)


def interpret_flags(
    rate: float, *, hard: bool, flip_sign: bool, **levels: float | None
) -> Received:
    """Check the flags against each other. `levels` are the flags that give a noise level."""
    given = {name: value for name, value in levels.items() if value is not None}
    if len(given) > 1:
        raise InputError(f"Give one noise level, not --{' and --'.join(given)}.")
    if hard and flip_sign:
        raise InputError("--hard reads the bits 0 and 1, which have no sign. Drop --flip-sign.")
    if hard:
        return Received(_hard_llr(given, rate), hard)
    scale = _soft_scale(given, rate) if given else 1.0
    return Received(-scale if flip_sign else scale, hard)


def _hard_llr(given: dict[str, float], rate: float) -> float:
    if given.keys() <= {"probability"}:
        crossover = given.get("probability", _DEFAULT_CROSSOVER)
        if not 0 <= crossover < 0.5:
            raise InputError(f"--probability must be at least 0 and below 0.5, not {crossover}.")
    else:
        crossover = math.erfc(math.sqrt(_soft_scale(given, rate)) / 2) / 2
    return math.log1p(-crossover) - math.log(crossover) if crossover else math.inf


def _soft_scale(given: dict[str, float], rate: float) -> float:
    """Return 2 / σ²."""
    if "probability" in given:
        raise InputError("--probability is the error rate of hard decisions. Add --hard.")
    if "sigma" in given:
        if not 0 <= given["sigma"] <= 1e15:
            raise InputError(f"--sigma must lie between 0 and 1e15, not {given['sigma']}.")
        given = {"variance": given["sigma"] ** 2}
    variance = make_channel("awgn", rate=rate, **given).variance
    return 2 / variance if variance else math.inf
