"""Random numbers addressed by their place in a stream, and the channels' LLRs.

The generator is Threefry-2x64 with 20 rounds (Salmon, Moraes, Dror and Shaw, 2011). The normal
deviates use only correctly rounded operations and no library function, so their loop vectorizes
and every CPU gives the same bits. Any change here changes the frames behind all recorded results.
"""

import math
from typing import Any

import numpy as np
from numpy import float32, int32, uint64
from numpy.typing import NDArray

from dbp.kernels.jit import inline, kernel

_KEY_PARITY = uint64(0x1BD11BDAA9FC1A22)
_SQRT_HALF_BITS = int(float32(math.sqrt(0.5)).view(int32))


def random_words(key: NDArray[uint64], first: int, count: int) -> NDArray[uint64]:
    """Return `count` words of the stream that `key` (two words) names, from its word `first`."""
    skipped = first % 2
    words = np.empty((skipped + count + 1) // 2 * 2, uint64)
    fill_words(key, first // 2, words)
    return words[skipped : skipped + count]


def random_normals(key: NDArray[uint64], first: int, count: int) -> NDArray[float32]:
    """Return part of the stream read as standard normal deviates."""
    skipped = first % 2
    words = random_words(key, first // 2, (skipped + count + 1) // 2)
    normals = np.empty(2 * len(words), float32)
    words_to_normals(words, normals)
    return normals[skipped : skipped + count]


def random_bits(key: NDArray[uint64], first: int, count: int) -> NDArray[np.uint8]:
    """Return part of the stream read as bits, the lowest of each word first."""
    skipped = first % 64
    words = random_words(key, first // 64, (skipped + count + 63) // 64)
    octets = words.astype("<u8", copy=False).view(np.uint8)
    return np.unpackbits(octets, bitorder="little")[skipped : skipped + count]


@inline
def _round(a: Any, b: Any, rotation: int) -> Any:
    a += b
    return a, ((b << uint64(rotation)) | (b >> uint64(64 - rotation))) ^ a


@inline
def _four_rounds(a: Any, b: Any, rotations: Any, key_a: Any, key_b: Any, number: int) -> Any:
    a, b = _round(a, b, rotations[0])
    a, b = _round(a, b, rotations[1])
    a, b = _round(a, b, rotations[2])
    a, b = _round(a, b, rotations[3])
    return a + key_a, b + key_b + uint64(number)


@inline
def _threefry(key0: Any, key1: Any, counter: Any) -> Any:
    """Return the two random words of the block (counter, 0)."""
    key2 = key0 ^ key1 ^ _KEY_PARITY
    odd, even = (16, 42, 12, 31), (16, 32, 24, 21)
    a, b = _four_rounds(uint64(counter) + key0, key1, odd, key1, key2, 1)
    a, b = _four_rounds(a, b, even, key2, key0, 2)
    a, b = _four_rounds(a, b, odd, key0, key1, 3)
    a, b = _four_rounds(a, b, even, key1, key2, 4)
    return _four_rounds(a, b, odd, key2, key0, 5)


@inline
def _log(x: Any) -> Any:
    """Return ln x from x = 2^e · m with m near 1, and the series of 2 artanh (m - 1)/(m + 1)."""
    bits = float32(x).view(int32)
    exponent = int32(int32(bits - _SQRT_HALF_BITS) >> 23)
    mantissa = int32(bits - (exponent << 23)).view(float32)
    s = (mantissa - float32(1)) / (mantissa + float32(1))
    t = s * s
    series = float32(2) + t * (float32(2 / 3) + t * (float32(2 / 5) + t * float32(2 / 7)))
    return float32(exponent) * float32(math.log(2)) + s * series


@inline
def _box_muller(word: Any) -> Any:
    """Return two normal deviates. 40 bits give the radius, up to 7.5; 24 give the angle."""
    coarse = float32(int32(word >> uint64(44))) * float32(2.0**-20)
    fine = float32(int32((word >> uint64(24)) & uint64(0xFFFFF))) + float32(0.5)
    radius = np.sqrt(float32(-2) * _log(coarse + fine * float32(2.0**-40)))

    # An angle in (-π/4, π/4), where short series suffice, then a random number of quarter turns.
    low = int32(word & uint64(0xFFFFFF))
    x = (float32(int32(low >> 2)) - float32(2**21 - 0.5)) * float32(math.pi / 2**23)
    t = x * x
    sine = x + x * t * (float32(-1 / 6) + t * (float32(1 / 120) + t * float32(-1 / 5040)))
    cosine = float32(1) + t * (
        float32(-1 / 2) + t * (float32(1 / 24) + t * (float32(-1 / 720) + t * float32(1 / 40320)))
    )
    radius = -radius if low & 2 else radius
    return radius * (-sine if low & 1 else cosine), radius * (cosine if low & 1 else sine)


@kernel
def fill_words(key: Any, first_block: int, out: Any) -> None:
    """Fill `out` (uint64) with random words, two to a block."""
    key0, key1 = key[0], key[1]
    for i in range(len(out) // 2):
        out[2 * i], out[2 * i + 1] = _threefry(key0, key1, first_block + i)


@kernel
def words_to_normals(words: Any, out: Any) -> None:
    """Fill `out` (float32) with two normal deviates for each random word."""
    for i in range(len(words)):
        out[2 * i], out[2 * i + 1] = _box_muller(words[i])


@kernel
def gaussian_llrs(bits: Any, noise: Any, deviation: Any, scale: Any, out: Any) -> None:
    """Write scale · (x + deviation · noise) for the symbols x = ±1 of `bits`."""
    for i in range(len(bits)):
        out[i] = scale * ((float32(-1) if bits[i] else float32(1)) + deviation * noise[i])


@kernel
def fading_llrs(bits: Any, noise: Any, deviation: Any, scale: Any, out: Any) -> None:
    """As `gaussian_llrs` under a known Rayleigh gain. Each bit takes three normal deviates."""
    for i in range(len(bits)):
        real, imaginary = noise[3 * i], noise[3 * i + 1]
        gain = np.sqrt(float32(0.5) * (real * real + imaginary * imaginary))
        out[i] = scale * gain * ((-gain if bits[i] else gain) + deviation * noise[3 * i + 2])


@kernel
def discrete_llrs(bits: Any, words: Any, threshold: int, hit: Any, clean: Any, out: Any) -> None:
    """Give the sent symbol the LLR `hit` with probability threshold / 2^62, otherwise `clean`."""
    for i in range(len(bits)):
        value = hit if np.int64(words[i] >> uint64(2)) < threshold else clean
        # Adding zero turns -0.0 into 0.0, whose sign would give the sent bit away.
        out[i] = (-value if bits[i] else value) + float32(0)
