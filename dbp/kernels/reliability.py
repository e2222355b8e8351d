"""Sums over the LLRs of each frame."""

import numpy as np

from dbp.kernels.jit import bare_kernel, summing_kernel
from dbp.kernels.lanes import constant, exp, load, log, maximum, store
from dbp.kernels.tiles import ALL_LANES, Array, assign_frames, read_frames, write_frames
from dbp.kernels.vector import LANES


@bare_kernel
def peak_magnitudes(llr_bits: Array, magnitude_mask: Array, out: Array) -> None:
    """The largest |LLR| of each frame, on the floats' bits. So a NaN beats every number."""
    for frame in range(len(llr_bits)):
        row = llr_bits[frame]
        out[frame] = 0
        peak = out[frame]
        for j in range(len(row)):
            peak = max(peak, llr_bits.dtype.type(row[j] & magnitude_mask[0]))
        out[frame] = peak


@summing_kernel
def discrepancies(llr: Array, words: Array, out: Array) -> None:
    """Σ |r_j| over the bits that disagree with the channel, for (frames, words, positions)."""
    for frame in range(len(llr)):
        row = llr[frame]
        for index in range(words.shape[1]):
            word = words[frame, index]
            total = 0.0
            for j in range(len(row)):
                total += np.float64(abs(row[j]) if (row[j] < 0) != (word[j] != 0) else 0)
            out[frame, index] = total


@bare_kernel
def expectations(llr: Array, out: Array, rows: Array, tile: Array, frames: Array) -> None:
    """Mean and variance of the sent word's discrepancy, and -ln P(the hard decisions are right)."""
    for first in range(0, len(llr), LANES):
        assign_frames(frames, first, len(llr))
        read_frames(llr, frames, ALL_LANES, rows, 3, tile, False)
        mean = variance = surprise = constant(rows, 0.0)
        for start in range(0, llr.shape[1], 64):  # 2^64 bounds the product: one logarithm serves
            product = constant(rows, 1.0)
            for j in range(start, min(start + 64, llr.shape[1])):
                value = load(rows, 3 + j)
                negative = 0.0 - maximum(value, 0.0 - value)
                odds = exp(maximum(negative, -40.0))  # held clear of denormals
                right = 1.0 / (odds + 1.0)
                share = negative * odds * right
                mean, variance = mean - share, variance + share * negative * right
                product = product * (odds + 1.0)
            surprise = surprise + log(product)
        store(rows, 0, mean)
        store(rows, 1, variance)
        store(rows, 2, surprise)
        write_frames(out, frames, ALL_LANES, rows, 0, tile, False)
