"""The built-in channels as functions of standard normal numbers, which serve at any noise level.

A level is −10 log10 of the noise's variance, or of the odds of a flip or an erasure, so the noise
falls as the level rises. A rare event, such as a deep fade, always lies far out in a tail.
"""

import math
from abc import ABC, abstractmethod
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from dbp.channels.channel import CERTAIN_LLR, Channel, symbol_llrs
from dbp.channels.modulation import LEAST_VARIANCE, mapper_for

Floats = NDArray[np.float32]

_GAIN_CELLS = 2048  # to a standard deviation
_GAIN_REACH = 12


class Driven(ABC):
    """A channel for words of `n` bits. A frame takes `size` normal numbers."""

    def __init__(self, channel: Channel, n: int) -> None:
        self.channel, self.n, self.size = channel, n, n

    @abstractmethod
    def signals(self, words: NDArray[np.uint8], rng: np.random.Generator) -> Floats:
        """Return what is sent for (frames, n) words."""

    @abstractmethod
    def llrs(self, signals: Floats, normals: Floats, level: float) -> Floats:
        """Return the LLRs that the decoder gets."""

    def describe(self, level: float) -> str:
        """Name a level by its probability, or else its Eb/N0, or without one its variance."""
        own, decibels = level_of(self.channel), self.channel.ebn0_db
        if self.channel.variance is None:
            return f"p={_probability(level):.4g}"
        if decibels is None:
            return f"variance={_variance(level):.4g}"
        return f"{decibels + level - own:.4g} dB"


class Bitwise(Driven):
    """A channel that treats each bit alone, and 0 like 1. Normal numbers come in planes of n."""

    @abstractmethod
    def evidence(self, normals: Floats, level: float) -> Floats:
        """Return x, the true LLRs in favour of the bits sent."""

    @abstractmethod
    def log_overlap(self, level: float) -> float:
        """Return ln B, where B = E exp(−x/2) is the Bhattacharyya parameter."""

    @abstractmethod
    def undecided(self, normals: Floats, level: float) -> Floats:
        """Turn (frames, size) fresh numbers into ones whose law is tilted by exp(−x/2) / B."""

    def signals(self, words: NDArray[np.uint8], rng: np.random.Generator) -> Floats:
        return (1 - 2 * words.view(np.int8)).astype(np.float32)

    def llrs(self, signals: Floats, normals: Floats, level: float) -> Floats:
        llr = self.evidence(normals, level)
        llr *= signals
        if self.channel.variance is None:
            llr += 0  # the sign of -0.0 would give an erased bit away
        elif _variance(level) < LEAST_VARIANCE:
            llr *= _variance(level) / LEAST_VARIANCE
        return llr


class _Gaussian(Bitwise):
    """BPSK, or QPSK, whose two bits each have an axis and half the energy."""

    def _ratio(self, level: float) -> float:
        return (0.5 if self.channel.modulation == "qpsk" else 1) / _variance(level)

    def evidence(self, normals: Floats, level: float) -> Floats:
        evidence = normals * (2 * math.sqrt(self._ratio(level)))
        evidence += 2 * self._ratio(level)
        return evidence

    def log_overlap(self, level: float) -> float:
        return -self._ratio(level) / 2

    def undecided(self, normals: Floats, level: float) -> Floats:
        return normals - math.sqrt(self._ratio(level))


class _Fading(Bitwise):
    """The first plane gives the gains, and the second the noise."""

    def __init__(self, channel: Channel, n: int) -> None:
        super().__init__(channel, n)
        self.size = 2 * n

    def evidence(self, normals: Floats, level: float) -> Floats:
        margins = _gains(normals[:, : self.n]) * (1 / math.sqrt(_variance(level)))
        return 2 * margins * (margins + normals[:, self.n :])

    def log_overlap(self, level: float) -> float:
        return -math.log1p(0.5 / _variance(level))

    def undecided(self, normals: Floats, level: float) -> Floats:
        log_levels = special.log_ndtr(normals[:, : self.n]) * math.exp(self.log_overlap(level))
        fades = special.ndtri_exp(log_levels)
        noise = normals[:, self.n :] - _gains(fades) * (1 / math.sqrt(_variance(level)))
        return np.hstack([fades, noise])


class _Flipping(Bitwise):
    """A bit is hit where its number lies in the lower tail."""

    def evidence(self, normals: Floats, level: float) -> Floats:
        clean = np.float32(level * math.log(10) / 10)
        return _hits(normals, level) * (-2 * clean) + clean

    def log_overlap(self, level: float) -> float:
        return math.log(4 * _probability(level) * _probability(-level)) / 2

    def undecided(self, normals: Floats, level: float) -> Floats:
        flipped, uniform = normals < 0, 2 * special.ndtr(-abs(normals))
        tails = special.ndtri(
            uniform * np.where(flipped, _probability(level), _probability(-level))
        )
        return np.where(flipped, tails, -tails).astype(np.float32)


class _Erasing(Bitwise):
    def evidence(self, normals: Floats, level: float) -> Floats:
        return ~_hits(normals, level) * np.float32(CERTAIN_LLR)

    def log_overlap(self, level: float) -> float:
        return math.log(_probability(level))

    def undecided(self, normals: Floats, level: float) -> Floats:
        return special.ndtri_exp(special.log_ndtr(normals) + self.log_overlap(level))


class _Symbols(Driven):
    """Two numbers give each symbol's noise. With fading, one more for each follows them."""

    def __init__(self, channel: Channel, n: int) -> None:
        super().__init__(channel, n)
        self._mapper = mapper_for(channel.modulation, n, channel.interleaver)
        self.size = (3 if channel.name == "rayleigh" else 2) * self._mapper.symbols

    def signals(self, words: NDArray[np.uint8], rng: np.random.Generator) -> Floats:
        filler = rng.integers(2, size=(len(words), self._mapper.filler), dtype=np.uint8)
        return self._mapper.place(words, filler)

    def llrs(self, signals: Floats, normals: Floats, level: float) -> Floats:
        noise, fades = np.hsplit(normals, [signals.shape[1]])
        gains = _gains(fades).repeat(2, axis=1) if fades.size else np.float32(1)
        llr = np.empty((len(signals), self.n), np.float32)
        symbol_llrs(self._mapper, signals.copy(), gains, noise, _variance(level), llr)
        return llr


def driven(channel: Channel, n: int) -> Driven:
    """Return the channels that differ from `channel` only in their noise level."""
    if channel.name == "awgn" and channel.modulation in ("bpsk", "qpsk"):
        return _Gaussian(channel, n)
    if channel.modulation != "bpsk":
        return _Symbols(channel, n)
    if channel.name == "rayleigh":
        return _Fading(channel, n)
    return _Flipping(channel, n) if channel.name == "bsc" else _Erasing(channel, n)


def level_of(channel: Channel) -> float:
    """Return a channel's level, which is infinite where nothing is random."""
    if channel.variance is not None:
        return -10 * math.log10(channel.variance) if channel.variance else math.inf
    level = -10 / math.log(10) * float(special.logit(channel.probability))
    return abs(level) if channel.name == "bsc" else level  # the receiver knows of likely flips


def _variance(level: float) -> float:
    return 10 ** (-level / 10)


def _probability(level: float) -> float:
    return 1 / (1 + 10 ** (level / 10))


def _hits(normals: Floats, level: float) -> NDArray[np.bool_]:
    return normals < np.float32(special.ndtri(_probability(level)))


def _gains(normals: Floats) -> Floats:
    """Return Rayleigh gains √(−ln Φ(g)), from a table since Φ takes longer than decoding."""
    cells = normals * _GAIN_CELLS
    cells += _GAIN_REACH * _GAIN_CELLS
    return _gain_table().take(cells.astype(np.intp), mode="clip")


@cache
def _gain_table() -> Floats:
    middles = (np.arange(2 * _GAIN_REACH * _GAIN_CELLS) + 0.5) / _GAIN_CELLS - _GAIN_REACH
    return np.sqrt(-special.log_ndtr(middles)).astype(np.float32)
