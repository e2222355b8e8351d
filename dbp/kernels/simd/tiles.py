"""Workspaces of rows with a frame per lane, and moving frames into them and out again."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from dbp.errors import TooLargeError
from dbp.kernels.simd.jit import bare_kernel, inline
from dbp.kernels.simd.lanes import (
    load,
    load_at,
    lowest_lane,
    prefetch,
    store,
    store_at,
    to_llr,
    to_ratio,
    transpose,
    transpose_where,
)
from dbp.kernels.simd.vectors import LANES

Array = NDArray[Any]
T = TypeVar("T")
ALL_LANES = (1 << LANES) - 1
MAX_WORKSPACE_BYTES = 4 << 30
_SHORT_FRAME = 512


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


def stack_regions(first: int, /, **sizes: int) -> tuple[dict[str, int], int]:
    """Lay regions end to end from the row `first`. Returns the start of each, and their end."""
    *starts, end = np.cumsum([first, *sizes.values()]).tolist()
    return dict(zip(sizes, starts, strict=True)), end


class LaneSpace(NamedTuple):
    rows: Array
    tile: Array  # for transposing
    frames: Array  # by lane


def allocate_workspace(count: int, dtype: DTypeLike) -> LaneSpace:
    rows = allocate_rows(count + LANES, dtype)
    return LaneSpace(rows=rows, tile=rows[count:], frames=np.zeros(LANES, np.int64))


def per_thread(allocate: Callable[[], T]) -> Callable[[], T]:
    """Keep what `allocate` returns, for each thread: fresh memory costs a page fault every 4 kB."""
    kept = threading.local()

    def get() -> T:
        if not hasattr(kept, "value"):
            kept.value = allocate()
        return kept.value

    return get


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
    if width < LANES:
        while mask and width:
            lane, mask = lowest_lane(mask), mask & mask - 1
            for j in range(width):
                tile[0, j] = array[frames[lane], j]
            store(tile, 0, to_ratio(load(tile, 0)) if as_ratio else load(tile, 0))
            for j in range(width):
                rows[first + j, lane] = tile[0, j]
        return
    ahead = _ahead(width)
    for column in range(0, width, LANES):
        start = min(column, width - LANES)  # the last tile overlaps the one before
        pending = mask
        while pending:
            lane, pending = lowest_lane(pending), pending & pending - 1
            index = frames[np.uint64(lane)] * width + start
            prefetch(array, index + ahead)
            store(
                tile, lane, to_ratio(load_at(array, index)) if as_ratio else load_at(array, index)
            )
        if mask == ALL_LANES:
            transpose(mask, tile, 0, rows, first + start)
        else:
            transpose_where(mask, tile, 0, rows, first + start)


@bare_kernel
def write_frames(
    array: Array, frames: Array, mask: int, rows: Array, first: int, tile: Array, as_llr: bool
) -> None:
    """The reverse of `read_frames`."""
    width = array.shape[1]
    if width < LANES:
        for j in range(width):
            store(tile, 0, to_llr(load(rows, first + j)) if as_llr else load(rows, first + j))
            for lane in range(LANES):
                if mask >> lane & 1:
                    array[frames[lane], j] = tile[0, lane]
        return
    ahead = _ahead(width)
    for column in range(0, width, LANES):
        start = min(column, width - LANES)
        transpose(mask, rows, first + start, tile, 0)
        pending = mask
        while pending:
            lane, pending = lowest_lane(pending), pending & pending - 1
            index = frames[np.uint64(lane)] * width + start
            prefetch(array, index + ahead)
            store_at(array, index, to_llr(load(tile, lane)) if as_llr else load(tile, lane))


@inline
def _ahead(width: int) -> int:
    """How far to prefetch. A short frame ends before the CPU would have noticed its stream."""
    return LANES * width if width <= _SHORT_FRAME else 4 * LANES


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
