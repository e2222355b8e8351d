"""Checking LLRs, and bringing them into the range that the kernels carry."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dbp.errors import InputError
from dbp.kernels.reliability import peak_magnitudes
from dbp.kernels.tiles import Array
from dbp.kernels.vector import PRECISIONS

_CERTAIN = 1e3  # stands for any larger magnitude; beyond the channel limit of both precisions
_TYPICAL_SHARE = 0.75  # of the weight limit: the most that a frame's median magnitude may be


@dataclass(frozen=True)
class Received:
    """Finite LLRs, a frame per row, with what it took to make them so."""

    llr: Array
    original: Array
    batch_shape: tuple[int, ...]
    large: Array  # the frames that held a magnitude past the weight limit
    factors: Array  # what each of those was multiplied by


def receive(llr: ArrayLike, n: int, dtype: Any, first_frame: int = 0) -> Received:
    """Check `llr` and convert it. The caller's array is never changed."""
    given = _real_array(llr)
    if given.shape[-1:] != (n,):
        raise InputError(
            f"llr must have the code's n = {n} values along its last axis, "
            f"but its shape is {given.shape}."
        )
    original = np.require(given.reshape(-1, n), requirements=["C", "A", "W"])
    bits = original.view(f"i{original.itemsize}")
    peaks = np.empty(len(original), original.dtype)
    peak_magnitudes(bits, np.array([np.iinfo(bits.dtype).max], bits.dtype), peaks.view(bits.dtype))
    highest = peaks.max(initial=0)
    if np.isnan(highest):
        frame, position = np.argwhere(np.isnan(original))[0]
        raise InputError(
            f"Frame {first_frame + frame} has NaN at position {position} (counted from 0). "
            "Give the LLR 0 for a bit of which nothing is known."
        )
    if highest == 1 and ((original == 0) | (original == 1)).all():
        warnings.warn(
            "These LLRs are all 0 or 1, so they look like bits. For hard decisions pass "
            "(1 - 2 * bits) * log((1 - p) / p), where p is the bit error probability.",
            stacklevel=4,
        )
    limit = PRECISIONS[8 * np.dtype(dtype).itemsize].weight_limit
    large = np.flatnonzero(peaks > limit)
    with np.errstate(over="ignore"):  # the frames that overflow are replaced below
        converted = original.astype(dtype, copy=len(large) > 0)
        factors = _shrinking_factors(original[large], _TYPICAL_SHARE * limit)
        converted[large] = (original[large] * factors[:, None]).clip(-_CERTAIN, _CERTAIN)
    return Received(converted, original, given.shape[:-1], large, factors)


def _real_array(llr: ArrayLike) -> Array:
    try:
        given = np.asarray(llr)
    except ValueError:
        raise InputError("llr must be an array whose frames all have the same length.") from None
    if given.dtype.kind not in "biuf":
        raise InputError(f"llr must hold real numbers, not values of type {given.dtype}.")
    return given if given.dtype in (np.float32, np.float64) else given.astype(np.float64)


def _shrinking_factors(llr: Array, ceiling: float) -> Array:
    """Clipping a frame of huge LLRs would leave hard decisions, so such a frame is scaled down.

    The measure is the median magnitude without zeros, infinities and the largest value, which
    often marks known bits.
    """
    magnitudes = np.abs(llr)
    magnitudes[np.isinf(magnitudes)] = 0
    magnitudes.sort(axis=1)
    zeros = (magnitudes == 0).sum(1)
    below_largest = (magnitudes < magnitudes[:, -1:]).sum(1)
    middle = np.minimum((zeros + below_largest) // 2, llr.shape[1] - 1)
    median = magnitudes[np.arange(len(llr)), middle]
    return ceiling / np.maximum(median, ceiling)
