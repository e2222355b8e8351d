"""Frames in text, CSV and .npy files, read and written a batch at a time."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BufferedReader
from itertools import chain, islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import DTypeLike, NDArray

from dbp.errors import InputError
from dbp.formats.arrays import NPY_MAGIC, read_npy_header, read_values
from dbp.formats.dense import format_bits
from dbp.formats.files import FilePath, display_name, open_input, open_output
from dbp.formats.rows import Row, data_lines, split_rows
from dbp.formats.text import decimal_mark, stream_lines

BATCH_VALUES = 2**18

Batches = Iterator[NDArray[Any]]


@contextmanager
def reading_frames(path: FilePath, width: int, *, bits: bool = False) -> Iterator[Batches]:
    """Open a file of frames, and give its (frames, width) batches: float64, or uint8 for `bits`."""
    name = display_name(path)
    with open_input(path) as stream:
        # Someone who types frames wants each answer at once.
        size = 1 if stream.isatty() else max(1, BATCH_VALUES // max(width, 1))
        is_npy = stream.peek(len(NPY_MAGIC)).startswith(NPY_MAGIC)
        yield (_npy_batches if is_npy else _text_batches)(stream, name, width, bits, size)


def _text_batches(stream: BufferedReader, name: str, width: int, bits: bool, size: int) -> Batches:
    rows = split_rows(data_lines(stream_lines(stream, name), width), name)
    frames = _whole_frames(_bit_rows(rows) if bits else _real_rows(rows), width)
    empty = True
    while batch := list(islice(frames, size)):
        empty = False
        yield np.array(batch, np.uint8 if bits else np.float64)
    if empty:
        raise InputError(f"{name} holds no frames. Give one per line, with {width} values each.")


def _bit_rows(rows: Iterator[Row]) -> Iterator[tuple[Row, Any]]:
    return ((row, row.bits()) for row in rows)


def _real_rows(rows: Iterator[Row]) -> Iterator[tuple[Row, Any]]:
    marks: set[str] = set()
    for frame, row in enumerate(rows):
        values = row.reals()
        marks.update(decimal_mark(row.cells))
        if len(marks) > 1:
            raise row.error(
                "the numbers so far use both points and commas, so either could group thousands. "
                "Keep to one decimal mark, and to one separator between values."
            )
        if any(map(math.isnan, values)):
            position = [math.isnan(value) for value in values].index(True)
            raise row.error(_not_a_number(frame, position))
        yield row, values


def _whole_frames(rows: Iterator[tuple[Row, Any]], width: int) -> Iterator[Any]:
    for frame, (row, values) in enumerate(rows):
        if len(values) == width:
            yield values
        elif frame == 0 and len(values) == 1:
            yield _column(chain([(row, values)], rows), row, width)
        else:
            raise _wrong_width(row, len(values), width)


def _column(rows: Iterator[tuple[Row, Any]], first: Row, width: int) -> list[Any]:
    """Read one frame written with a value per line.

    Several are refused, since nothing tells frame after frame from position after position.
    """
    column = [values for _, values in islice(rows, width + 1)]
    if len(column) != width or any(len(values) != 1 for values in column):
        raise _wrong_width(first, 1, width)
    return [values[0] for values in column]


def _wrong_width(row: Row, count: int, width: int) -> InputError:
    remedy = "Give one frame per line."
    if count == 1 and len(row.cells[0]) == width and not row.cells[0].strip("01"):
        remedy = "These look like bits: decode hard decisions with --hard."
    elif width < count <= 2 * width and not decimal_mark(row.cells):
        remedy += " If commas are its decimal marks, put semicolons between the values."
    values = "1 value" if count == 1 else f"{count} values"
    return row.error(f"{values}, but a frame has {width}. {remedy}")


def _not_a_number(frame: int, position: int) -> str:
    return f"frame {frame}, position {position} is NaN. Write 0 for a bit that was not received."


def _npy_batches(stream: BufferedReader, name: str, width: int, bits: bool, size: int) -> Batches:
    shape, fortran_order, dtype = read_npy_header(stream, name)
    if shape == (width, 1):
        shape = (width,)
    if shape[-1:] != (width,):
        remedy = "Transpose it." if shape[:1] == (width,) else "Give one frame per row."
        raise InputError(f"{name} has shape {shape}, but a frame has {width} values. {remedy}")
    count = math.prod(shape[:-1])
    if not count:
        raise InputError(f"{name} holds no frames: its shape is {shape}.")
    by_column = fortran_order and count > 1
    if by_column and (len(shape) > 2 or not stream.seekable()):
        raise InputError(
            f"{name} is in Fortran order, which is read only from a 2-D array in a file. "
            "Save np.ascontiguousarray(frames) instead."
        )
    origin = stream.tell() if by_column else 0
    for first in range(0, count, size):
        frames = min(size, count - first)
        if by_column:
            batch = np.empty((frames, width), dtype)
            for position in range(width):
                stream.seek(origin + (position * count + first) * dtype.itemsize)
                batch[:, position] = read_values(stream, dtype, frames, name)
        else:
            batch = read_values(stream, dtype, frames * width, name).reshape(frames, width)
        yield _checked(batch, first, name, bits)
    if stream.read(1):
        raise InputError(f"{name} goes on after its first array. Save all frames as one array.")


def _checked(batch: NDArray[Any], first: int, name: str, bits: bool) -> NDArray[Any]:
    misfits = (batch != 0) & (batch != 1) if bits else np.isnan(batch)
    if misfits.any():
        frame, position = np.argwhere(misfits)[0].tolist()
        if not bits:
            raise InputError(f"{name}: {_not_a_number(first + frame, position)}")
        raise InputError(
            f"{name}: frame {first + frame}, position {position} is {batch[frame, position]:g}, "
            "not a bit. Give 0s and 1s."
        )
    return batch.astype(np.uint8 if bits else np.float64, copy=False)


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
    with open_output(path) as file:
        if suffix == ".npy":
            writer = _NpyWriter(file, width, np.dtype(dtype))
            yield writer.append
            writer.finish()
        else:
            separator = "," if suffix == ".csv" else " "
            format_batch = format_bits if np.dtype(dtype) == np.uint8 else _format_reals

            def append(batch: NDArray[Any]) -> None:
                file.write(format_batch(batch, separator))
                file.flush()

            yield append


def _format_reals(batch: NDArray[Any], separator: str) -> bytes:
    line = separator.join(["%.7g"] * batch.shape[1]) + "\n"
    return "".join(line % tuple(frame) for frame in batch.tolist()).encode()


class _NpyWriter:
    """Appends to a .npy array. NumPy pads the header so that the frame count can grow in place."""

    def __init__(self, file: BinaryIO, width: int, dtype: np.dtype[Any]) -> None:
        self._file, self._width, self._dtype = file, width, dtype
        self._count = 0
        self._write_header()

    def append(self, batch: NDArray[Any]) -> None:
        self._file.write(batch.astype(self._dtype, copy=False).tobytes())
        self._count += len(batch)

    def finish(self) -> None:
        self._file.seek(0)
        self._write_header()

    def _write_header(self) -> None:
        header = {
            "descr": npy.dtype_to_descr(self._dtype),
            "fortran_order": False,
            "shape": (self._count, self._width),
        }
        npy.write_array_header_1_0(self._file, header)
