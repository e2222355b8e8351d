"""Moving frames between arrays with a frame per row and rows with a frame per lane."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from dbp.errors import TooLargeError
from dbp.kernels.jit import bare_kernel
from dbp.kernels.lanes import (
    load,
    load_at,
    lowest_lane,
    store,
    store_at,
    to_llr,
    to_ratio,
    transpose,
    where,
)
from dbp.kernels.vector import LANES

Array = NDArray[Any]
ALL_LANES = (1 << LANES) - 1
MAX_WORKSPACE_BYTES = 4 << 30


def checked_size(count: int, dtype: DTypeLike) -> int:
    """The bytes of `count` rows, which must be within the limit."""
    size = count * LANES * np.dtype(dtype).itemsize
    if size > MAX_WORKSPACE_BYTES:
        raise TooLargeError(
            f"This decoder needs {size / 2**30:.1f} GiB for this code, and the limit is "
            f"{MAX_WORKSPACE_BYTES >> 30} GiB. Use smaller components, fewer cells, or `turbo`."
        )
    return size


def allocate_rows(count: int, dtype: DTypeLike) -> Array:
    """Rows of ones, aligned to cache lines."""
    size = checked_size(count, dtype)
    raw = np.empty(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    rows = raw[start : start + size].view(dtype).reshape(count, LANES)
    rows.fill(1)
    return rows


def allocate_workspace(count: int, dtype: DTypeLike) -> tuple[Array, Array, Array]:
    """Rows, a tile for transposing, and the frame of each lane."""
    rows = allocate_rows(count + LANES, dtype)
    return rows, rows[count:], np.zeros(LANES, np.int64)


@bare_kernel
def assign_frames(frames: Array, first: int, count: int) -> None:
    """Give the lanes the frames from `first`. Spare lanes repeat the last of the `count` frames."""
    for lane in range(LANES):
        frames[lane] = min(first + lane, count - 1)


@bare_kernel
def read_frames(
    array: Array, frames: Array, mask: int, rows: Array, first: int, tile: Array, as_ratio: bool
) -> None:
    """Copy array[frames[lane]] into that lane of the rows from `first`, for the lanes of `mask`.

    LLRs become ratios before the transposition, where only the lanes of `mask` pay for it.
    """
    width = array.shape[1]
    count = min(width, LANES)
    for column in range(0, width, LANES):
        start = min(column, width - count)  # the last tile overlaps the one before
        pending = mask
        while pending:
            lane = lowest_lane(pending)
            pending &= pending - 1
            if count == LANES:
                values = load_at(array, frames[lane] * width + start)
            else:
                for j in range(count):
                    tile[lane, j] = array[frames[lane], j]
                values = load(tile, lane)
            store(tile, lane, to_ratio(values) if as_ratio else values)
        transpose(tile)
        for j in range(count):
            row = first + start + j
            store(rows, row, where(mask, load(tile, j), load(rows, row)))


@bare_kernel
def write_frames(
    array: Array, frames: Array, mask: int, rows: Array, first: int, tile: Array, as_llr: bool
) -> None:
    """The reverse of `read_frames`."""
    width = array.shape[1]
    count = min(width, LANES)
    for column in range(0, width, LANES):
        start = min(column, width - count)
        for j in range(count):
            store(tile, j, load(rows, first + start + j))
        transpose(tile)
        pending = mask
        while pending:
            lane = lowest_lane(pending)
            pending &= pending - 1
            values = to_llr(load(tile, lane)) if as_llr else load(tile, lane)
            if count == LANES:
                store_at(array, frames[lane] * width + start, values)
            else:
                store(tile, lane, values)
                for j in range(count):
                    array[frames[lane], j] = tile[lane, j]


@bare_kernel
def write_bits(array: Array, frames: Array, mask: int, bits: Array) -> None:
    """Write bit `lane` of each of `bits` into array[frames[lane]], for the lanes of `mask`."""
    while mask:
        lane = lowest_lane(mask)
        mask &= mask - 1
        row = array[frames[lane]]
        chosen = np.uint16(1 << lane)
        for j in range(len(row)):
            row[j] = np.uint16(bits[j] & chosen) != 0
