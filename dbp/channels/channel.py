"""Memoryless channels at one noise level. With BPSK, bit 0 is sent as the symbol +1."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dbp.bits import as_bits
from dbp.channels.modulation import (
    LEAST_VARIANCE,
    MODULATIONS,
    Mapper,
    check_variance,
    interleaver_seed,
    mapper_for,
    modulation_name,
)
from dbp.errors import InputError, unknown_name
from dbp.kernels.channel import noise


@dataclass(frozen=True)
class ChannelKind:
    """An entry of `CHANNELS`.

    Attributes:
        summary: What the channel does, in a line.
        options: Its keywords of `make_channel`, which `CHANNEL_OPTIONS` explains.

    Examples:
        >>> dbp.channels.CHANNELS["bec"].options
        ('probability',)
    """

    summary: str
    options: tuple[str, ...]


_SOFT_OPTIONS = ("ebn0", "esn0", "variance", "modulation", "interleaver")
CHANNELS: Mapping[str, ChannelKind] = MappingProxyType(
    {
        "awgn": ChannelKind("Additive white Gaussian noise.", _SOFT_OPTIONS),
        "rayleigh": ChannelKind("A fresh, known gain for each symbol, then noise.", _SOFT_OPTIONS),
        "bsc": ChannelKind(
            "Flips bits; awgn with hard decisions.", ("probability", "ebn0", "esn0")
        ),
        "bec": ChannelKind("Erases bits.", ("probability",)),
    }
)
"""The channels of `make_channel`."""

CHANNEL_OPTIONS: Mapping[str, str] = MappingProxyType(
    {
        "ebn0": "Energy of a message bit over the noise density, in dB.",
        "esn0": "Energy of a symbol over the noise density, in dB.",
        "variance": "Of the noise in each real dimension (in Python and `dbp decode`).",
        "probability": "Of a flip or an erasure.",
        "modulation": f"One of {', '.join(MODULATIONS)}, all Gray. The default is bpsk.",
        "interleaver": "The seed of a random order in which a word's bits fill the symbols.",
    }
)
"""The meaning of each option of a channel."""

_MAX_DECIBELS = 300
# Certainty is a finite LLR, since decoders check infinite ones for consistency, which is slow.
CERTAIN_LLR = 100.0
_BITS_AT_ONCE = 1 << 16  # keeps the random numbers in cache


@dataclass(frozen=True)
class Channel:
    """A channel at one noise level, from `make_channel`. Fields without a meaning are None.

    Attributes:
        name: A key of `CHANNELS`.
        variance: Of the noise in each real dimension, for symbols of mean energy 1.
        probability: Of a flip or an erasure.
        ebn0_db: Eb/N0 in dB.
        esn0_db: Es/N0 in dB.
        modulation: A key of `MODULATIONS`.
        interleaver: The seed of the bit interleaver.

    Examples:
        >>> channel = dbp.channels.make_channel("awgn", esn0=10, modulation="16qam")
        >>> channel.settings
        'awgn:variance=0.05,modulation=16qam'
    """

    name: str
    variance: float | None = None
    probability: float | None = None
    ebn0_db: float | None = None
    esn0_db: float | None = None
    modulation: str = "bpsk"
    interleaver: int | None = None

    @property
    def label(self) -> str:
        """The name of this channel's curves in reports and figures."""
        modulation = "" if self.modulation == "bpsk" else f"-{self.modulation}"
        order = "" if self.interleaver is None else f"-interleaved-{self.interleaver}"
        return self.name + modulation + order

    @property
    def settings(self) -> str:
        """The same string for the same channel, however its noise level was given."""
        if self.variance is None:
            return f"{self.name}:probability={self.probability!r}"
        modulation = "" if self.modulation == "bpsk" else f",modulation={self.modulation}"
        order = "" if self.interleaver is None else f",interleaver={self.interleaver}"
        return f"{self.name}:variance={self.variance!r}{modulation}{order}"

    def transmit(self, words: ArrayLike, rng: np.random.Generator | int) -> NDArray[np.float32]:
        """Send words, and return one finite LLR for each bit.

        Args:
            words: (..., n) bits. Each word starts a new symbol, and random bits, unknown to the
                receiver, fill up its last one.
            rng: A NumPy generator, or a seed.

        Examples:
            >>> dbp.channels.make_channel("bec", probability=0).transmit([0, 1], rng=1)
            array([ 100., -100.], dtype=float32)
        """
        bits = np.array(as_bits("words", words), order="C")
        key = np.random.default_rng(rng).integers(2**64, size=2, dtype=np.uint64)
        return channel_llrs(self, bits, key, 0)


def make_channel(
    name: str,
    *,
    ebn0: float | None = None,
    esn0: float | None = None,
    variance: float | None = None,
    probability: float | None = None,
    rate: float | None = None,
    modulation: str = "bpsk",
    interleaver: int | None = None,
) -> Channel:
    """Return a channel at one noise level, which one of the first four keywords gives.

    Symbols have the mean energy Es = 1 and carry m bits each. So Es/N0 = m · rate · Eb/N0, and the
    noise has the variance 1 / (2 Es/N0) in each real dimension.

    Args:
        name: "awgn"; "rayleigh", where each symbol has a gain of its own, with E[|h|²] = 1, which
            the receiver knows; "bsc", which at an Eb/N0 or Es/N0 is "awgn" with hard decisions;
            or "bec".
        ebn0: Eb/N0 in dB. It needs `rate`.
        esn0: Es/N0 in dB.
        variance: Of the noise, for "awgn" and "rayleigh".
        probability: Of a flip on "bsc", or an erasure on "bec".
        rate: The code's k / n.
        modulation: "bpsk", "qpsk", "8psk", "16qam", "64qam" or "256qam", for "awgn" and "rayleigh".
            `constellation` gives the labels, and `demap` the LLRs.
        interleaver: The seed of a random order in which each word's bits fill the symbols. With
            BPSK all places are alike, and it is ignored.

    Examples:
        >>> from dbp.channels import make_channel
        >>> make_channel("awgn", ebn0=0, rate=40 / 132).variance
        1.65
        >>> channel = make_channel("rayleigh", ebn0=6, rate=0.5, modulation="16qam", interleaver=1)
        >>> round(channel.esn0_db, 2), channel.transmit(np.zeros((5, 30)), rng=1).shape
        (9.01, (5, 30))
    """
    name = name.strip().lower()
    if name not in CHANNELS:
        raise unknown_name("channel", name, CHANNELS)
    options = CHANNELS[name].options
    levels = {"ebn0": ebn0, "esn0": esn0, "variance": variance, "probability": probability}
    given = [key for key, value in levels.items() if value is not None]
    if len(given) != 1 or given[0] not in options:
        valid = " or ".join(key for key in options if key in levels)
        raise InputError(
            f"The channel {name} takes its noise level as {valid}, "
            f"but got {' and '.join(given) or 'none'}."
        )
    modulation, interleaver = modulation_name(modulation), interleaver_seed(interleaver)
    if modulation == "bpsk":
        interleaver = None
    elif "modulation" not in options:
        raise InputError(
            f"The channel {name} carries bits, not {modulation}. Use awgn or rayleigh."
        )
    if probability is not None:
        if not 0 <= probability <= 1:
            raise InputError(f"probability must lie between 0 and 1, not {probability}.")
        return Channel(name, probability=_portable(probability))
    if variance is not None:
        check_variance(variance)
        return Channel(name, _portable(variance), modulation=modulation, interleaver=interleaver)

    ebn0, esn0 = _both_ratios(ebn0, esn0, rate, MODULATIONS[modulation])
    snr = 10 ** (esn0 / 10)
    if name == "bsc":
        return Channel(name, None, _portable(math.erfc(math.sqrt(snr)) / 2), ebn0, esn0)
    return Channel(name, _portable(0.5 / snr), None, ebn0, esn0, modulation, interleaver)


def channel_llrs(
    channel: Channel, words: NDArray[np.uint8], key: NDArray[np.uint64], first_bit: int
) -> NDArray[np.float32]:
    """Send `words` as the bits from `first_bit` on of the endless transmission named by `key`.

    With more than one bit to a symbol, that transmission must consist of words of this length.
    """
    if channel.modulation != "bpsk" and words.size:
        frames = words.reshape(-1, words.shape[-1] if words.ndim else 1)
        return _send_symbols(channel, frames, key, first_bit).reshape(words.shape)
    bits = words.ravel()
    llr = np.empty(len(bits), np.float32)
    send = _send_discrete if channel.variance is None else _send_gaussian
    step = len(bits) + 1 if channel.name == "awgn" else _BITS_AT_ONCE  # that kernel parts them
    for start in range(0, len(bits), step):
        part = slice(start, start + step)
        send(channel, bits[part], key, first_bit + start, llr[part])
    return llr.reshape(words.shape)


def _send_gaussian(
    channel: Channel, bits: NDArray, key: NDArray, first_bit: int, llr: NDArray
) -> None:
    variance = channel.variance or 0.0
    deviation = np.float32(math.sqrt(variance))
    scale = np.float32(2 / max(variance, LEAST_VARIANCE))
    if channel.name == "rayleigh":
        normals = noise.random_normals(key, 3 * first_bit, 3 * len(bits))
        noise.fading_llrs(bits, normals, deviation, scale, llr)
    else:
        noise.gaussian_llrs(bits, key, first_bit, deviation, scale, llr)


def _send_symbols(channel: Channel, words: NDArray, key: NDArray, first_bit: int) -> NDArray:
    n = words.shape[1]
    mapper = mapper_for(channel.modulation, n, channel.interleaver)
    # The gains and the filler have streams of their own.
    gain_key, filler_key = key ^ np.uint64(1), key ^ np.uint64(2)
    llr = np.empty(words.shape, np.float32)
    step = max(1, _BITS_AT_ONCE // n)
    for start in range(0, len(words), step):
        part, first = words[start : start + step], first_bit // n + start
        filler = noise.random_bits(filler_key, first * mapper.filler, len(part) * mapper.filler)
        samples = mapper.place(part, filler.reshape(len(part), mapper.filler)).ravel()
        place = first * 2 * mapper.symbols, len(samples)
        # A known phase can be turned back, so a real gain is all that fading leaves.
        gains: NDArray | np.float32 = np.float32(1)
        if channel.name == "rayleigh":
            squares = noise.random_normals(gain_key, *place) ** 2
            gains = np.sqrt(np.float32(0.5) * (squares[::2] + squares[1::2])).repeat(2)
        normals, out = noise.random_normals(key, *place), llr[start : start + step]
        symbol_llrs(mapper, samples, gains, normals, channel.variance or 0.0, out)
    return llr


def symbol_llrs(
    mapper: Mapper,
    samples: NDArray,
    gains: NDArray | np.float32,
    normals: NDArray,
    variance: float,
    out: NDArray,
) -> None:
    """Fade `samples` and add noise to them, in place, and write the receiver's LLRs to `out`."""
    precision = np.float32(1 / max(variance, LEAST_VARIANCE))
    if gains.ndim:
        samples *= gains
    samples += np.float32(math.sqrt(variance)) * normals
    samples *= gains * precision
    mapper.llrs(samples, np.full_like(samples, gains * gains * precision), out)


def _send_discrete(
    channel: Channel, bits: NDArray, key: NDArray, first_bit: int, llr: NDArray
) -> None:
    p = channel.probability or 0.0
    if channel.name == "bec":
        hit, clean = 0.0, CERTAIN_LLR
    else:
        clean = math.log1p(-p) - math.log(p) if 0 < p < 1 else math.copysign(CERTAIN_LLR, 0.5 - p)
        hit = -clean
    words = noise.random_words(key, first_bit, len(bits))
    noise.discrete_llrs(bits, words, round(p * 2**62), np.float32(hit), np.float32(clean), llr)


def _both_ratios(
    ebn0: float | None, esn0: float | None, rate: float | None, bits: int
) -> tuple[float | None, float]:
    """Return (Eb/N0, Es/N0) in dB from either."""
    level = float((esn0 if ebn0 is None else ebn0) or 0)
    if not abs(level) <= _MAX_DECIBELS:
        raise InputError(f"A noise level must lie within ±{_MAX_DECIBELS} dB, not {level}.")
    if rate is None and ebn0 is None:
        return None, level
    if rate is None or not 0 < rate < math.inf:
        raise InputError(f"Eb/N0 needs a positive rate = k / (bits sent), not {rate}.")
    rate_db = 10 * math.log10(rate * bits)
    return (level - rate_db, level) if ebn0 is None else (level, level + rate_db)


def _portable(value: float) -> float:
    """Round off the last digits, which differ between mathematics libraries."""
    return float(f"{value:.10g}") + 0.0
