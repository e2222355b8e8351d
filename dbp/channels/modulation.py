"""Gray-labelled PSK and QAM: from words to complex symbols, and from samples back to LLRs."""

import re
from collections.abc import Mapping
from functools import cache, lru_cache
from numbers import Integral
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dbp.bits import as_bits, as_count
from dbp.errors import InputError, unknown_name
from dbp.kernels.channel import mapping, noise

MODULATIONS: Mapping[str, int] = MappingProxyType(
    {"bpsk": 1, "qpsk": 2, "8psk": 3, "16qam": 4, "64qam": 6, "256qam": 8}
)
"""The number of bits in a symbol of each modulation."""

_OTHER_NAMES = {"2psk": "bpsk", "4psk": "qpsk", "4qam": "qpsk"}
# Without noise LLRs stay finite, since decoders check infinite ones for consistency, which is slow.
LEAST_VARIANCE = 2e-4
_LARGEST_SAMPLE = 1e15  # its products still fit float32


def modulation_name(name: str) -> str:
    """Return the name in `MODULATIONS`, also for spellings such as 16-QAM and QAM16."""
    plain = re.sub(r"^(qam|psk)(\d+)$", r"\2\1", re.sub(r"[\s_-]", "", str(name).lower()))
    plain = _OTHER_NAMES.get(plain, plain)
    if plain not in MODULATIONS:
        raise unknown_name("modulation", str(name), MODULATIONS)
    return plain


def bits_per_symbol(modulation: str) -> int:
    """Return the number of bits in one symbol of `modulation`, a name in `MODULATIONS`.

    Examples:
        >>> dbp.channels.bits_per_symbol("64-QAM")
        6
    """
    return MODULATIONS[modulation_name(modulation)]


def constellation(modulation: str) -> NDArray[np.complex64]:
    """Return the 2^m points of a modulation, whose mean energy is 1.

    A point's index, in binary with the first bit highest, is its label. Nearest neighbours differ
    in one bit. In QPSK and QAM the bits b0, b2, ... give the real part and b1, b3, ... the
    imaginary one, as in 5G: with s = 1 − 2b, the real part is proportional to s0, s0·(2 − s2),
    s0·(4 − s2·(2 − s4)) and so on. In 8-PSK the point at the angle 2πi/8 has the label
    i XOR (i >> 1).

    Args:
        modulation: A name in `MODULATIONS`.

    Examples:
        >>> (dbp.channels.constellation("16qam")[:4].real * 10**0.5).round()
        array([1., 1., 3., 3.], dtype=float32)

    References:
        3GPP TS 38.211, section 5.1, as the documentation of Sionna's `pam_gray` gives it.
    """
    m = bits_per_symbol(modulation)
    labels = (np.arange(2**m)[:, None] >> np.arange(m)[::-1]) & 1
    return modulate(labels, modulation)[:, 0]


def modulate(
    words: ArrayLike, modulation: str, *, interleaver: int | None = None
) -> NDArray[np.complex64]:
    """Return the symbols that carry some words. Each word starts a new symbol.

    Args:
        words: (..., n) bits. Each m in a row are the label of a point of the `constellation`.
            Zeros fill up the last symbol.
        modulation: A name in `MODULATIONS`.
        interleaver: The seed of a random order in which to take each word's bits. The default
            keeps their order, and so does BPSK.

    Returns:
        (..., ceil(n / m)) complex symbols.

    Examples:
        >>> (dbp.channels.modulate([0, 1, 1], "qpsk") * 2**0.5).round()
        array([ 1.-1.j, -1.+1.j], dtype=complex64)
    """
    bits = np.ascontiguousarray(as_bits("words", words))
    mapper = mapper_for(modulation, bits.shape[-1], interleaver)
    frames = int(np.prod(bits.shape[:-1]))
    filler = np.zeros((frames, mapper.filler), np.uint8)
    symbols = mapper.place(bits.reshape(frames, mapper.n), filler)
    return symbols.view(np.complex64).reshape(*bits.shape[:-1], mapper.symbols)


def demap(
    samples: ArrayLike,
    modulation: str,
    variance: float,
    *,
    n: int | None = None,
    gains: ArrayLike | None = None,
    interleaver: int | None = None,
) -> NDArray[np.float32]:
    """Return the exact LLRs of the bits behind complex samples y = h·x + noise.

    A bit's LLR is ln Σ₀ − ln Σ₁, where Σ_b adds up exp(−|y − h·x|² / (2·variance)) over the points
    x of the `constellation` in whose label that bit is b. No term is left out.

    Args:
        samples: (..., symbols) samples, scaled like the `constellation`.
        modulation: A name in `MODULATIONS`.
        variance: Of the noise in the real part, and again in the imaginary part: N0 / 2. Anything
            below 2e-4 counts as that, so the LLRs are finite.
        n: The number of bits in a word, if the last symbol is not full. The receiver assumes
            nothing about the bits that fill it.
        gains: The complex gains h, which broadcast to the samples. The default is 1.
        interleaver: As in `modulate`.

    Returns:
        (..., n) LLRs.

    Examples:
        >>> dbp.channels.demap([0.5 - 1j], "qpsk", variance=0.5).round(3)
        array([ 1.414, -2.828], dtype=float32)
    """
    y = _finite("samples", samples)
    h = _finite("gains", 1 if gains is None else gains)
    m, count = bits_per_symbol(modulation), y.shape[-1]
    n = m * count if n is None else as_count("n", n, 0)
    if -(-n // m) != count:
        raise InputError(
            f"{n} bits take {-(-n // m)} symbols of {modulation}, but the samples have the shape "
            f"{y.shape}. Give one word along the last axis."
        )
    check_variance(variance)
    try:
        h = np.broadcast_to(h, y.shape)
    except ValueError:
        raise InputError(f"gains of shape {h.shape} do not fit samples of {y.shape}.") from None
    shape = int(np.prod(y.shape[:-1])), count
    h, precision = h.reshape(shape), 1 / max(variance, LEAST_VARIANCE)
    matched = np.ascontiguousarray(y.reshape(shape) * h.conj() * precision, np.complex64)
    weights = (abs(h) ** 2 * precision).astype(np.float32).repeat(2, axis=1)
    llr = np.empty((shape[0], n), np.float32)
    mapper_for(modulation, int(n), interleaver).llrs(matched.view(np.float32), weights, llr)
    return llr.reshape(*y.shape[:-1], n)


class Mapper:
    """Words of n bits on one modulation. A frame's samples are real and imaginary parts in turn.

    The two axes of QAM carry bits of their own, so each is demapped alone, with √M points.
    """

    def __init__(self, modulation: str, n: int, interleaver: int | None) -> None:
        m = MODULATIONS[modulation]
        self.n, self.symbols, self.filler = n, -(-n // m), -n % m
        order = np.arange(n + self.filler, dtype=np.uint32)
        if interleaver is not None and m > 1:
            key = np.array([interleaver, n], np.uint64)
            order[:n] = np.argsort(noise.random_words(key, 0, n), kind="stable")
        self._by_axis = m % 2 == 0
        axes = 2 if self._by_axis else 1
        # _slots[b, j] is the place in the word of bit b of the label of axis or symbol j.
        slots = order.reshape(self.symbols, m // axes, axes).swapaxes(0, 1)
        self._slots = np.ascontiguousarray(slots).reshape(m // axes, self.symbols * axes)
        self._points = _amplitudes(m // 2) if self._by_axis else _circle(m)

    def place(self, words: NDArray[np.uint8], filler: NDArray[np.uint8]) -> NDArray[np.float32]:
        """Return the samples of (frames, n) words, whose last symbols take the bits `filler`."""
        samples = np.empty((len(words), 2 * self.symbols), np.float32)
        points = self._points[:, 0].copy() if self._by_axis else self._points.view(np.complex64)
        bits = np.concatenate([words, filler], axis=1)
        mapping.place_points(bits, self._slots, points.ravel(), samples.view(points.dtype))
        return samples

    def llrs(self, matched: NDArray, weights: NDArray, out: NDArray[np.float32]) -> None:
        """Write (frames, n) LLRs, given y·h* / variance and |h|² / variance for each sample."""
        real, imaginary, weights = matched.ravel(), matched.ravel(), weights.ravel()
        if not self._by_axis:
            real, imaginary, weights = real[::2].copy(), real[1::2].copy(), weights[::2].copy()
        planes = np.empty((len(self._slots), len(real)), np.float32)
        mapping.label_llrs(real, imaginary, weights, self._points, planes)
        shape = len(planes), len(out), self._slots.shape[1]
        mapping.gather_llrs(planes.reshape(shape), self._slots, out)


def mapper_for(modulation: str, n: int, interleaver: int | None) -> Mapper:
    """Return the mapper of these settings, after checking them."""
    return _mapper(modulation_name(modulation), n, interleaver_seed(interleaver))


_mapper = lru_cache(maxsize=16)(Mapper)


def check_variance(variance: float) -> None:
    if not 0 <= variance <= 1e30:
        raise InputError(f"variance must lie between 0 and 1e30, not {variance}.")


def interleaver_seed(seed: object) -> int | None:
    """Check the seed of an interleaver."""
    if seed is None:
        return None
    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= int(seed) < 2**64:
        raise InputError(
            f"interleaver is the seed of a random order: a whole number from 0 up, not {seed!r}."
        )
    return int(seed)


@cache
def _amplitudes(bits: int) -> NDArray[np.float32]:
    """Return the points (x, 0) of one axis of QAM, by label, with the mean energy 1/2."""
    levels = np.zeros(1)
    for used in range(bits):  # a new first bit mirrors the levels, so neighbours differ in one
        levels = np.concatenate([2**used - levels, levels - 2**used])
    levels /= np.sqrt(2 * np.mean(levels**2))
    return np.column_stack([levels, np.zeros_like(levels)]).astype(np.float32)


@cache
def _circle(bits: int) -> NDArray[np.float32]:
    """Return the points (x, y) of PSK, by label."""
    steps = np.arange(2**bits)
    angles = 2 * np.pi * np.argsort(steps ^ (steps >> 1)) / len(steps)
    # Rounding makes the zeros exact, whatever the mathematics library.
    return (np.column_stack([np.cos(angles), np.sin(angles)]).round(12) + 0.0).astype(np.float32)


def _finite(name: str, values: ArrayLike) -> NDArray[np.complex128]:
    try:
        array = np.atleast_1d(np.asarray(values, np.complex128))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of complex numbers.") from None
    if not (good := abs(array) <= _LARGEST_SAMPLE).all():
        place = np.argwhere(~good)[0].tolist()
        raise InputError(
            f"{name} must be finite and below {_LARGEST_SAMPLE:g} in size, unlike "
            f"{array[tuple(place)]} at the index {place}. Give 0 for one that was lost."
        )
    return array
