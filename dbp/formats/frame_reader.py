"""Cutting any file of values into batches of whole frames."""

import io
import math
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from dbp.errors import InputError, TooLargeError, warn
from dbp.formats.arrays import reporting_damage
from dbp.formats.containers.detection import container_kind, read_array, seekable
from dbp.formats.containers.numpy_files import open_member, read_npy_header, read_values
from dbp.formats.text.encoding import looks_binary
from dbp.formats.text.frames import (
    arranged,
    bad_padding,
    hex_rows,
    not_a_number,
    row_values,
    text_rows,
)
from dbp.formats.text.lines import LineReader

Batches = Iterator[NDArray[Any]]
RAW_TYPES = ("float32", "float64", "int8", "int16", "uint8", "complex64", "complex-int16", "packed")
# Decimal numbers, or nothing but hex digits with a letter among them.
_TEXT = re.compile(rb"(?is)([-+]?[\d.]+(e[-+]?\d+)?[\s,;]+){3}.*|(?=.*[a-f])[\da-fx\s,]{8,}")


@dataclass
class FrameReader:
    """Reads one file. The fields are explained by `frames.reading_frames`."""

    name: str
    width: int
    samples: int | None
    kind: str
    layout: str | None
    drop_leftover: bool
    batch_limit: int
    hexadecimal: bool = False
    ones_are_bits: bool = False  # and not the symbol +1, if a file starts with nothing else
    square_is_ambiguous: bool = False
    _spare_bytes: int = 0

    @property
    def batch_values(self) -> int:
        return max(1, self.batch_limit // self.width) * self.width

    def batches(
        self, stream: io.BufferedReader, variable: str | None, dtype: str | None
    ) -> Batches:
        if not stream.peek(1):  # a terminal would ask again at each further look
            self._conclude(0, 0)
        container = container_kind(stream, self.name)
        if container and (self.hexadecimal or dtype == "packed"):
            raise InputError(f"{self.name} holds an array. Unpack its bits, or save bare bytes.")
        if dtype and container != "npy":
            yield from self._regrouped(self._raw(stream, dtype))
        elif container == "npy":
            yield from self._npy(stream)
        elif container == "npz":
            with (
                reporting_damage(self.name, ".npz"),
                zipfile.ZipFile(seekable(stream)) as archive,
                open_member(archive, self.name, variable) as member,
            ):
                yield from self._npy(member)
        elif container == "mat":
            table = read_array(stream, self.name, variable)
            self._adopt(table.dtype)
            table = table.T if self._in_columns(table.shape) else table
            yield from self._regrouped(iter(table))
        else:
            yield from self._text(stream, variable)

    def _adopt(self, dtype: np.dtype[Any]) -> None:
        """A frame of complex values is `samples` wide."""
        if dtype.kind == "c":
            if self.samples is None:
                raise InputError(f"{self.name} holds {dtype} values, where real ones belong.")
            self.width = self.samples

    def _text(self, stream: io.BufferedReader, variable: str | None) -> Batches:
        start = stream.peek(512)[:512]
        try:
            lines = LineReader(stream, self.name)
            if self.hexadecimal:
                padded = self.layout in (None, "rows")
                rows = hex_rows(lines, self.name, self.width, padded)
            else:
                rows = text_rows(lines, self.name, variable, self.width)
            head = list(islice(rows, 1))
            if head and self.kind == "reals" and self.samples and head[0].is_complex():
                self.kind, self.width = "complex", self.samples
            # At a terminal, a frame of the wrong length is reported at once.
            layout = self.layout or ("rows" if stream.isatty() else None)
            strings = any(re.fullmatch("[01]{2,}", row.cells[0]) for row in head if row.cells)
            self.ones_are_bits = strings or stream.isatty()
            values = row_values(chain(head, rows), self.kind)
            layout, pieces = arranged(values, self.width, layout)
            by_rows = self.hexadecimal or stream.isatty()
            if by_rows and layout == "columns" != self.layout:
                raise head[0].error(f"this is no frame of {self.width} bits. Check the code.")
            self.square_is_ambiguous = layout == "rows" and not by_rows
            yield from self._regrouped(pieces, lines.paused)
        except InputError:
            if not looks_binary(start):
                raise
            raise InputError(
                f"{self.name} holds binary data. If it is a raw capture, give its type with "
                f"--dtype: {', '.join(RAW_TYPES)}."
            ) from None

    def _raw(self, stream: io.BufferedReader, raw_type: str) -> Batches:
        if container_kind(stream, self.name) or _TEXT.fullmatch(stream.peek(128)[:128]):
            warn(f"{self.name} does not look raw. Should --dtype go?")
        if raw_type == "packed":
            yield from self._packed(stream)
            return
        paired = raw_type == "complex-int16"
        self._adopt(np.dtype(complex if paired else raw_type))
        dtype = np.dtype(("<i2", 2)) if paired else np.dtype(raw_type).newbyteorder("<")
        while data := stream.read(self.batch_values * dtype.itemsize):
            count, self._spare_bytes = divmod(len(data), dtype.itemsize)
            values = np.frombuffer(data, dtype, count)
            yield values.astype(np.float32).view(np.complex64).ravel() if paired else values

    def _packed(self, stream: io.BufferedReader) -> Batches:
        """Zeros fill up the last byte of each frame, or only that of a whole stream."""
        size, done = -(-self.width // 8), 0
        while data := stream.read(self.batch_values // self.width * size):
            bits = np.unpackbits(np.frombuffer(data, np.uint8))
            done += len(bits)
            if self.layout == "stream":
                spare = done % self.width
                padded = 0 < spare < 8 and not stream.peek(1) and not bits[-spare:].any()
                yield bits[:-spare] if padded else bits
                continue
            if self.width % 8 and self.layout != "rows" and (len(data) > size or stream.peek(1)):
                raise InputError(
                    f"{self.name}: frames of {self.width} bits do not fill whole bytes. Give "
                    "--frames rows if each starts on a new byte, and --frames stream if not."
                )
            count, self._spare_bytes = divmod(len(data), size)
            frames = bits[: 8 * size * count].reshape(count, 8 * size)
            if frames[:, self.width :].any():
                raise InputError(f"{self.name}: {bad_padding(self.width)}")
            yield frames[:, : self.width].ravel()

    def _npy(self, stream: IO[bytes]) -> Batches:
        shape, fortran_order, dtype = read_npy_header(stream, self.name)
        self._adopt(dtype)
        total, in_columns = math.prod(shape), self._in_columns(shape)
        sizes = (min(self.batch_values, total - at) for at in range(0, total, self.batch_values))
        pieces = (read_values(stream, dtype, size, self.name) for size in sizes)
        by_frames = shape[::-1] if in_columns else shape
        if sum(size > 1 for size in shape) < 2 or in_columns == fortran_order:
            yield from self._regrouped(pieces)
        elif len(shape) != 2:
            raise InputError(
                f"{self.name} is stored position by position, which is read only from a 2-D "
                "array. Save np.ascontiguousarray(frames), with a frame per row."
            )
        elif isinstance(stream, io.BufferedReader) and stream.seekable():
            yield from self._regrouped(self._transposed(stream, by_frames, dtype))
        else:  # a pipe cannot step back, and an archive does so by starting over
            with tempfile.SpooledTemporaryFile(self.batch_values * dtype.itemsize) as copy:
                self._spool(pieces, copy)
                yield from self._regrouped(self._transposed(copy, by_frames, dtype))
        if stream.read(1):
            raise InputError(
                f"{self.name} goes on after its first array. Save all frames as one array."
            )

    def _spool(self, pieces: Batches, copy: IO[bytes]) -> None:
        try:
            for piece in pieces:
                copy.write(piece.tobytes())
            copy.seek(0)
        except OSError as error:
            raise InputError(
                f"Cannot copy {self.name} to a temporary file: {error.strerror}. Name a folder "
                "with more room in TMPDIR, or save the frames as .npy."
            ) from None

    def _transposed(
        self, stream: IO[bytes], shape: tuple[int, ...], dtype: np.dtype[Any]
    ) -> Batches:
        """Yield the rows of an array that is stored by columns."""
        (count, length), origin = shape, stream.tell()
        if length > 2**24:
            raise TooLargeError(f"{self.name} has rows of {length} values, stored by columns.")
        size = max(1, self.batch_values // length)
        for first in range(0, count, size):
            batch = np.empty((min(size, count - first), length), dtype)
            for position in range(length):
                stream.seek(origin + (position * count + first) * dtype.itemsize)
                batch[:, position] = read_values(stream, dtype, len(batch), self.name)
            yield batch.ravel()

    def _in_columns(self, shape: tuple[int, ...]) -> bool:
        """Whether an array of this shape has a frame in each column."""
        rows = shape[-1:] == (self.width,)
        columns = len(shape) == 2 and shape[0] == self.width
        flat = len(shape) > 0 and sum(size > 1 for size in shape) < 2
        fits = {"rows": rows, "columns": columns, "stream": True, None: rows or flat}[self.layout]
        self.square_is_ambiguous = rows and columns
        if fits or (self.layout is None and columns and shape[1] % self.width):
            return self.layout == "columns" or not fits
        raise InputError(
            f"{self.name} has shape {shape}, but a frame has {self.width} values. Give one frame "
            "per row, or say how they lie: --frames stream or --frames columns."
        )

    def _regrouped(self, pieces: Iterator[Any], paused: Callable[[], bool] = bool) -> Batches:
        """Cut a stream of values, which comes in pieces of any length, into batches of frames.

        Whoever has `paused` in writing may be waiting for an answer, so a batch ends there.
        By default nobody has, since `bool()` is false.
        """
        held, count, frames = [], 0, 0
        for piece in pieces:
            held.append(np.asarray(piece))
            count += len(piece)
            waiting = self.width <= count and paused()
            if waiting or count >= self.batch_values:
                whole = count - count % (self.width if waiting else self.batch_values)
                values = np.concatenate(held)
                for start in range(0, whole, self.batch_values):
                    yield values[start:whole][: self.batch_values].reshape(-1, self.width)
                held, count, frames = [values[whole:]], count - whole, frames + whole // self.width
        more, leftover = divmod(count, self.width)
        if more:
            yield np.concatenate(held)[: count - leftover].reshape(more, self.width)
        self._conclude(frames + more, leftover)

    def _conclude(self, frames: int, leftover: int) -> None:
        if leftover or self._spare_bytes:
            spare = f" and {_counted(self._spare_bytes, 'byte')}" if self._spare_bytes else ""
            problem = (
                f"{self.name} has {_counted(leftover, 'value')}{spare} left over after "
                f"{_counted(frames, 'frame')} of {self.width}."
            )
            if not (self.drop_leftover and frames):
                raise InputError(
                    f"{problem} Check the code and the type of the values, or accept a cut "
                    "capture with --drop-leftover."
                )
            warn(problem)
        if not frames:
            raise InputError(
                f"{self.name} holds no frames of {self.width} values. Give one per line, "
                "--hex for hex digits, or --dtype for a raw capture."
            )
        if self.square_is_ambiguous and self.layout is None and frames == self.width > 1:
            warn(
                f"{self.name} is square, and each row was read as a frame. Confirm that with "
                "--frames rows, or give --frames columns."
            )

    def checked(self, batches: Batches) -> Batches:
        first = 0
        for batch in batches:
            if np.isnan(batch).any():
                frame, position = np.argwhere(np.isnan(batch))[0].tolist()
                raise InputError(f"{self.name}: {not_a_number(first + frame, position)}")
            first += len(batch)
            yield batch.astype(np.complex128 if batch.dtype.kind == "c" else np.float64, copy=False)


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"
