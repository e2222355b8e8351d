"""The correction of DBP from joint symbol moments. All of it is float64: variances cancel."""

import math
from typing import Any

import numpy as np

from dbp.kernels.algebras import FEATURE_PAIRS, FEATURES, Moments
from dbp.kernels.jit import bare_kernel, inline, kernel
from dbp.kernels.lanes import constant, flush_denormals, load, restore_float_mode, store
from dbp.kernels.passes import run_pass
from dbp.kernels.tiles import ALL_LANES, Array, assign_frames, read_frames, write_frames
from dbp.kernels.vector import LANES

WIDTH = Moments.width


@bare_kernel
def symbol_numerators(
    compiled: Array,
    sources: Array,
    targets: Array,
    common: Array,
    regions: tuple[int, int, int, int, int],
    weights: Array,
    features: Array,
    out: Array,
    rows: Array,
    tile: Array,
    frames: Array,
) -> None:
    """For one component, the numerators of the features' sums over the other common positions.

    `features` has FEATURES columns and `out` 2 * WIDTH columns for each section in `common`.
    """
    feature_rows, elements, output, scales, work = regions
    float_mode = flush_denormals()
    for first in range(0, len(weights), LANES):
        assign_frames(frames, first, len(weights))
        read_frames(weights, frames, ALL_LANES, rows, 0, tile, True)
        read_frames(features, frames, ALL_LANES, rows, feature_rows, tile, False)
        for section in range(weights.shape[1]):
            store(rows, elements + WIDTH * section, load(rows, section))
            for part in range(1, WIDTH):
                store(rows, elements + WIDTH * section + part, constant(rows, 0.0))
        for position, section in enumerate(common):
            element, feature = elements + WIDTH * section, feature_rows + FEATURES * position
            for i in range(FEATURES):
                store(rows, element + 1 + i, load(rows, section) * load(rows, feature + i))
            for part, (i, j) in enumerate(FEATURE_PAIRS):
                product = load(rows, element + 1 + i) * load(rows, feature + j)
                store(rows, element + 1 + FEATURES + part, product)
        run_pass(compiled, sources, targets, rows, output, scales, work)
        write_frames(out, frames, ALL_LANES, rows, output, tile, False)
    restore_float_mode(float_mode)


@kernel
def gaussian_corrections(
    numerators: Array, features: Array, free: Array, ridge: float, out: Array
) -> None:
    """ln S(0) / S(1) with every distribution replaced by a Gaussian; 0 where S diverges.

    `numerators` is (components, frames, positions, 2, WIDTH) and `free` the LLRs without a code.
    """
    components, frames, positions = numerators.shape[:3]
    bit = np.empty((positions, WIDTH))  # the cumulants of one free bit, laid out like numerators
    total, moments, canonical = np.empty(WIDTH), np.empty(WIDTH), np.empty(WIDTH)
    for frame in range(frames):
        total[:] = 0.0
        for position in range(positions):
            one = 1.0 / (1.0 + math.exp(free[frame, position]))
            value = features[frame, position]
            for i in range(FEATURES):
                bit[position, 1 + i] = one * value[i]
            for part, (i, j) in enumerate(FEATURE_PAIRS):
                bit[position, 1 + FEATURES + part] = one * (1.0 - one) * value[i] * value[j]
            for part in range(1, WIDTH):
                total[part] += bit[position, part]
        for position in range(positions):
            correction = 0.0
            for x in range(2):
                canonical[:] = 0.0
                for part in range(1, WIDTH):
                    moments[part] = total[part] - bit[position, part]
                centre = moments[1], moments[2], moments[3]  # any origin will do; this one is near
                _multiply_density(canonical, moments, centre, ridge, 1.0 - components)
                for component in range(components):
                    _centralize(numerators[component, frame, position, x], moments)
                    _multiply_density(canonical, moments, centre, ridge, 1.0)
                correction += (0.5 - x) * _twice_log_integral(canonical)
            out[frame, position] = correction if math.isfinite(correction) else 0.0


@inline
def _centralize(numerators: Array, moments: Array) -> None:
    inverse = 1.0 / numerators[0]
    for i in range(1, 1 + FEATURES):
        moments[i] = numerators[i] * inverse
    for part, (i, j) in enumerate(FEATURE_PAIRS):
        second = numerators[1 + FEATURES + part] * inverse
        moments[1 + FEATURES + part] = second - moments[1 + i] * moments[1 + j]


@inline
def _invert(packed: Array, ridge: float) -> Any:
    """The inverse and the log determinant of a symmetric 3 x 3 matrix; NaN unless positive."""
    a, b, c = packed[4] + ridge, packed[5], packed[6]
    d, e, f = packed[7] + ridge, packed[8], packed[9] + ridge
    minors = (
        d * f - e * e,
        c * e - b * f,
        b * e - c * d,
        a * f - c * c,
        b * c - a * e,
        a * d - b * b,
    )
    determinant = a * minors[0] + b * minors[1] + c * minors[2]
    if not (a > 0 and minors[5] > 0 and determinant > 0):
        determinant = math.nan
    s = 1.0 / determinant
    inverse = (
        minors[0] * s,
        minors[1] * s,
        minors[2] * s,
        minors[3] * s,
        minors[4] * s,
        minors[5] * s,
    )
    return inverse, math.log(determinant)


@inline
def _apply(m: Any, x: float, y: float, z: float) -> Any:
    """M v and v' M v for a packed symmetric M."""
    image = (
        m[0] * x + m[1] * y + m[2] * z,
        m[1] * x + m[3] * y + m[4] * z,
        m[2] * x + m[4] * y + m[5] * z,
    )
    return image, image[0] * x + image[1] * y + image[2] * z


@inline
def _multiply_density(
    canonical: Array, moments: Array, centre: Any, ridge: float, power: float
) -> None:
    """Multiply by a Gaussian to a power. `canonical` holds -2 ln of the constant, h and Lambda."""
    inverse, log_determinant = _invert(moments, ridge)
    image, square = _apply(
        inverse, moments[1] - centre[0], moments[2] - centre[1], moments[3] - centre[2]
    )
    canonical[0] += power * (log_determinant + square)
    for i in range(FEATURES):
        canonical[1 + i] += power * image[i]
    for part in range(len(FEATURE_PAIRS)):
        canonical[1 + FEATURES + part] += power * inverse[part]


@inline
def _twice_log_integral(canonical: Array) -> float:
    inverse, log_determinant = _invert(canonical, 0.0)
    _, square = _apply(inverse, canonical[1], canonical[2], canonical[3])
    return square - log_determinant - canonical[0]
