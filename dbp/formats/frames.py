"""Frames in text, arrays and raw captures, read and written a batch at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import DTypeLike, NDArray

from dbp.bits import as_count
from dbp.errors import InputError, unknown_name
from dbp.formats.containers.detection import open_variable
from dbp.formats.files import FilePath, open_output
from dbp.formats.frame_reader import RAW_TYPES, Batches, FrameReader
from dbp.formats.text.dense import format_bits

BATCH_VALUES = 2**18
LAYOUTS = ("rows", "columns", "stream")


def read_frames(
    path: FilePath, width: int, *, dtype: str | None = None, layout: str | None = None
) -> Batches:
    """Yield the frames of a file in batches, so that memory does not grow with the file.

    Args:
        path: A text, CSV, .npy, .npz or .mat file, a raw capture, or "-" for standard input.
            `FILE#NAME` picks one of several variables.
        width: The number of values in a frame.
        dtype: The type of a raw little-endian capture: float32, float64, int8, int16, uint8,
            complex64, complex-int16 (I and Q in turn), or packed (eight bits to a byte).
        layout: "rows", "columns", or "stream" for one frame after another whatever the rows.
            By default the shape tells.

    Yields:
        (frames, width) arrays of float64, or of complex128 if the file is complex.

    Raises:
        InputError: For a NaN or an ambiguous shape, and after the last whole frame if values are
            left over.

    Examples:
        >>> np.int8([9, -7, 8, 3, 5, -6]).tofile("capture.bin")
        >>> np.concatenate(list(dbp.formats.read_frames("capture.bin", 3, dtype="int8")))
        array([[ 9., -7.,  8.],
               [ 3.,  5., -6.]])
    """
    as_count("width", width)
    with reading_frames(path, width, samples=width, dtype=dtype, layout=layout) as batches:
        yield from batches


@contextmanager
def reading_frames(
    path: FilePath,
    width: int,
    *,
    bits: bool = False,
    signs: bool = False,
    samples: int | None = None,
    dtype: str | None = None,
    layout: str | None = None,
    drop_leftover: bool = False,
    hexadecimal: bool = False,
) -> Iterator[Batches]:
    """Open a file of frames, and give its (frames, width) batches: float64, or uint8 for `bits`.

    With `signs`, bits may also be written as +1 for 0 and -1 for 1. A complex file is read only if
    `samples` says how many of its values make a frame. `hexadecimal` text has four bits to a digit.
    """
    for option, given, valid in [("dtype", dtype, RAW_TYPES), ("layout", layout, LAYOUTS)]:
        if given is not None and given not in valid:
            raise unknown_name(option, str(given), valid)
    if hexadecimal and dtype:
        raise InputError("--hex is for text, and --dtype packed for bits in bytes. Give one.")
    signs = signs and not hexadecimal and dtype != "packed"
    with open_variable(path) as (stream, name, variable):
        kind = ("hard" if signs else "bits") if bits else "reals"
        reader = FrameReader(
            name, width, samples, kind, layout, drop_leftover, BATCH_VALUES, hexadecimal
        )
        batches = reader.checked(reader.batches(stream, variable, dtype))
        yield _as_bits(batches, reader, signs) if bits else batches


def _as_bits(batches: Batches, reader: FrameReader, signs: bool) -> Batches:
    """A 1 means the bit 1 beside zeros and the bit 0 beside -1, so frames of ones have to wait."""
    other, first, waiting = None if signs else 0, 0, []
    for batch in batches:
        if other is None and (batch != 1).any():
            other = -1 if batch[batch != 1][0] == -1 else 0
        elif other is None and reader.ones_are_bits:
            other = 0
        misfits = (batch != 1) & (batch != (other or 0))
        if misfits.any():
            frame, position = np.argwhere(misfits)[0].tolist()
            raise InputError(
                f"{reader.name}: frame {first + frame}, position {position} is "
                f"{batch[frame, position]:g}, not a bit. Give 0s and 1s{', or ±1' * signs}."
            )
        first += len(batch)
        if other is None:
            waiting.append(batch.shape)
            continue
        one = other or 1
        yield from (np.full(shape, one == 1, np.uint8) for shape in waiting)
        waiting.clear()
        yield (batch == one).astype(np.uint8)
    yield from (np.ones(shape, np.uint8) for shape in waiting)


@contextmanager
def writing_frames(
    path: FilePath, width: int, dtype: DTypeLike
) -> Iterator[Callable[[NDArray[Any]], object]]:
    """Give a function that appends a batch of frames: bits if `dtype` is uint8, else reals.

    The suffix names the format: .npy, .csv, or else text with spaces. The file appears, or
    replaces an older one, only when the block ends without an error.
    """
    suffix = Path(path).suffix.lower()
    if suffix in (".mat", ".npz", ".xlsx"):
        raise InputError(f"Cannot write frames to a {suffix} file. Use .txt, .csv or .npy.")
    separator = "," if suffix == ".csv" else " "
    format_batch = format_bits if np.dtype(dtype) == np.uint8 else _format_reals
    header = {"descr": npy.dtype_to_descr(np.dtype(dtype)), "fortran_order": False}
    count = 0

    def append(batch: NDArray[Any]) -> None:
        nonlocal count
        count += len(batch)
        binary = suffix == ".npy"
        file.write(batch.astype(dtype).tobytes() if binary else format_batch(batch, separator))
        file.flush()

    with open_output(path) as file:
        if suffix == ".npy":
            npy.write_array_header_1_0(file, header | {"shape": (0, width)})
        yield append
        if suffix == ".npy":  # NumPy pads the header so that the count can grow in place
            file.seek(0)
            npy.write_array_header_1_0(file, header | {"shape": (count, width)})


def _format_reals(batch: NDArray[Any], separator: str) -> bytes:
    line = separator.join(["%.7g"] * batch.shape[1]) + "\n"
    return "".join(line % tuple(frame) for frame in batch.tolist()).encode()
