"""Random numbers addressed by their place in a stream, and the channels' LLRs.

The generator is Threefry-2x64 with 20 rounds (Salmon, Moraes, Dror and Shaw, 2011). The normal
deviates use only correctly rounded operations and no library function, so their loop vectorizes
and every CPU gives the same bits. Any change here changes the frames behind all recorded results.
"""

import math
import sys
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic
from numpy import float32, int32, uint32, uint64
from numpy.typing import NDArray

from dbp.kernels.simd.jit import inline, kernel
from dbp.kernels.simd.vectors import shuffle, splat

_KEY_PARITY = 0x1BD11BDAA9FC1A22
_ROTATIONS = (16, 42, 12, 31, 16, 32, 24, 21)
_BLOCKS_AT_ONCE = 16  # several registers, whose rounds overlap in the CPU
_WORDS_AT_ONCE = 512
_LOW = int(sys.byteorder == "big")  # which 32-bit half of a word is the low one
_SQRT_HALF_BITS = int(float32(math.sqrt(0.5)).view(int32))


def random_words(key: NDArray[uint64], first: int, count: int) -> NDArray[uint64]:
    """Return `count` words of the stream that `key` (two words) names, from its word `first`."""
    skipped = first % 2
    words = np.empty(count + skipped + -(count + skipped) % (2 * _BLOCKS_AT_ONCE), uint64)
    fill_words(key, first // 2, words)
    return words[skipped : skipped + count]


def random_normals(key: NDArray[uint64], first: int, count: int) -> NDArray[float32]:
    """Return part of the stream read as standard normal deviates."""
    skipped = first % 2
    words = random_words(key, first // 2, (skipped + count + 1) // 2)
    normals = np.empty(2 * len(words), float32)
    words_to_normals(words.view(uint32), normals)
    return normals[skipped : skipped + count]


def random_bits(key: NDArray[uint64], first: int, count: int) -> NDArray[np.uint8]:
    """Return part of the stream read as bits, the lowest of each word first."""
    skipped = first % 64
    words = random_words(key, first // 64, (skipped + count + 63) // 64)
    octets = words.astype("<u8", copy=False).view(np.uint8)
    return np.unpackbits(octets, bitorder="little")[skipped : skipped + count]


@intrinsic
def _threefry(typing: Any, key0: Any, key1: Any, first_block: Any, out: Any, at: Any) -> Any:
    """Write the two words of each of `_BLOCKS_AT_ONCE` blocks (counter, 0) to out[at:]."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        lanes = range(_BLOCKS_AT_ONCE)
        vector = ir.VectorType(ir.IntType(64), len(lanes))

        def each(number: int) -> Any:
            return vector([number] * len(lanes))

        keys = [splat(builder, key, len(lanes)) for key in values[:2]]
        keys.append(builder.xor(builder.xor(*keys), each(_KEY_PARITY)))
        counters = builder.add(splat(builder, values[2], len(lanes)), vector(list(lanes)))
        a, b = builder.add(counters, keys[0]), keys[1]
        for number in range(20):
            turn = _ROTATIONS[number % 8]
            a = builder.add(a, b)
            turned = builder.or_(builder.shl(b, each(turn)), builder.lshr(b, each(64 - turn)))
            b = builder.xor(turned, a)
            if number % 4 == 3:
                group = number // 4 + 1
                a = builder.add(a, keys[group % 3])
                b = builder.add(b, builder.add(keys[(group + 1) % 3], each(group)))
        words = shuffle(builder, a, b, [i + half * len(lanes) for i in lanes for half in (0, 1)])
        start = builder.gep(context.make_array(out)(context, builder, values[3]).data, [values[4]])
        builder.store(words, builder.bitcast(start, words.type.as_pointer()), align=8)

    return types.void(types.uint64, types.uint64, types.int64, out, types.int64), emit


@inline
def log(x: Any) -> Any:
    """Return ln x from x = 2^e · m with m near 1, and the series of 2 artanh (m - 1)/(m + 1)."""
    bits = float32(x).view(int32)
    exponent = int32(int32(bits - _SQRT_HALF_BITS) >> 23)
    mantissa = int32(bits - (exponent << 23)).view(float32)
    s = (mantissa - float32(1)) / (mantissa + float32(1))
    t = s * s
    series = float32(2) + t * (float32(2 / 3) + t * (float32(2 / 5) + t * float32(2 / 7)))
    return float32(exponent) * float32(math.log(2)) + s * series


@inline
def _uniform(low: Any, high: Any) -> Any:
    """Return a number in (0, 1] from the top 40 bits of a word."""
    coarse = float32(int32(high >> uint32(12))) * float32(2.0**-20)
    fine = float32(int32(((high & uint32(0xFFF)) << uint32(8)) | (low >> uint32(24))))
    return coarse + (fine + float32(0.5)) * float32(2.0**-40)


@inline
def _sine_and_cosine(x: Any) -> Any:
    """For x in (-π/4, π/4), where short series suffice."""
    t = x * x
    sine = x + x * t * (float32(-1 / 6) + t * (float32(1 / 120) + t * float32(-1 / 5040)))
    cosine = float32(1) + t * (
        float32(-1 / 2) + t * (float32(1 / 24) + t * (float32(-1 / 720) + t * float32(1 / 40320)))
    )
    return sine, cosine


@kernel
def fill_words(key: Any, first_block: int, out: Any) -> None:
    """Fill `out` (uint64), whose length is a multiple of 32, with random words, two to a block."""
    key0, key1 = key[0], key[1]
    for block in range(0, len(out) // 2 - _BLOCKS_AT_ONCE + 1, _BLOCKS_AT_ONCE):
        _threefry(key0, key1, first_block + block, out, 2 * block)


@kernel
def words_to_normals(halves: Any, out: Any) -> None:
    """Fill `out` (float32) with two normal deviates for each word, given as two uint32.

    This is the Box-Muller method: 40 bits give the radius, up to 7.5, and 24 the angle. Short
    loops on 32-bit numbers fill the vector registers, and let the CPU overlap their iterations.
    """
    space, angles = np.empty((3, _WORDS_AT_ONCE), float32), np.empty(_WORDS_AT_ONCE, int32)
    radii, sines, cosines = space[0], space[1], space[2]
    for start in range(0, len(halves), 2 * _WORDS_AT_ONCE):
        part, normals = halves[start : start + 2 * _WORDS_AT_ONCE], out[start:]
        words = len(part) // 2
        for i in range(words):
            radii[i] = _uniform(part[2 * i + _LOW], part[2 * i + 1 - _LOW])
            angles[i] = part[2 * i + _LOW] & uint32(0xFFFFFF)
        for i in range(words):
            radii[i] = log(radii[i])
        for i in range(words):  # 22 bits give an angle within one quarter turn
            x = (float32(int32(angles[i] >> 2)) - float32(2**21 - 0.5)) * float32(math.pi / 2**23)
            sines[i], cosines[i] = _sine_and_cosine(x)
        for i in range(words):  # and two the number of quarter turns
            turns, sine, cosine = angles[i], sines[i], cosines[i]
            radius = np.sqrt(float32(-2) * radii[i])
            radius = -radius if turns & 2 else radius
            normals[2 * i] = radius * (-sine if turns & 1 else cosine)
            normals[2 * i + 1] = radius * (cosine if turns & 1 else sine)


@kernel
def gaussian_llrs(bits: Any, key: Any, first: int, deviation: Any, scale: Any, out: Any) -> None:
    """Write scale · (x + deviation · noise) for the symbols x = ±1 of `bits`.

    The noise is `random_normals` from `first` on, made in parts that stay in the nearest cache.
    """
    words = np.empty(_WORDS_AT_ONCE, uint64)
    halves, normals = words.view(uint32), np.empty(2 * _WORDS_AT_ONCE, float32)
    for start in range(-(first % 4), len(bits), len(normals)):  # a block gives four
        fill_words(key, (first + start) // 4, words)
        words_to_normals(halves, normals)
        begin = max(start, 0)
        sent, noise, llr = bits[begin : start + len(normals)], normals[begin - start :], out[begin:]
        for i in range(len(sent)):
            llr[i] = scale * ((float32(-1) if sent[i] else float32(1)) + deviation * noise[i])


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
