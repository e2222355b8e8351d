"""Results files: reading and merging them, and appending to one safely."""

import errno
import itertools
import logging
import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from io import FileIO
from pathlib import Path

from dbp.errors import InputError
from dbp.formats.files import FilePath, display_name, open_input, too_many_bytes
from dbp.formats.text.encoding import MAX_TEXT_BYTES, decode_text
from dbp.sim.analysis.curves import cross_checked, with_distinct_names
from dbp.sim.analysis.results import Results
from dbp.sim.errors import SimulationError
from dbp.sim.points import Point, runs_of
from dbp.sim.storing.merging import merge_rows
from dbp.sim.storing.rows import HEADER, ResultRow, format_row, parse_rows, rows_of

logger = logging.getLogger("dbp.sim")

# How a file starts if rows can be appended to it as it is.
_HEADERS = (HEADER.encode(), HEADER.replace("\n", "\r\n").encode())
_PICTURES = (b"\x89PNG", b"%PDF")


def read_results(*paths: FilePath) -> Results:
    """Return the points of some results files, with no frame counted twice.

    Different codes or decoders that were recorded under one name get distinct names.

    Args:
        *paths: Files that `dbp sim --out` or `simulate(out=...)` wrote.

    Examples:
        >>> _ = dbp.simulate("hamming:7", "turbo", ebn0=[2, 4], max_errors=20, out="hamming.csv")
        >>> [point.level for point in dbp.sim.read_results("hamming.csv")]
        ['2 dB', '4 dB']
    """
    return Results(with_distinct_names(read_recorded(paths)))


def read_recorded(paths: Iterable[FilePath]) -> list[Point]:
    """Return the merged points of some results files, under their recorded names."""
    rows: list[ResultRow] = []
    for path in paths:
        with open_input(path, MAX_TEXT_BYTES) as stream:
            found, _ = _intact_rows(stream.read(MAX_TEXT_BYTES + 1), display_name(path))
        if not found:
            logger.warning("dbp: %s holds no results.", display_name(path))
        rows += found
    return cross_checked([point for point in merge_rows(rows) if point.frames])


def _intact_rows(data: bytes, name: str) -> tuple[list[ResultRow], int]:
    """Return a file's rows, and its length in bytes without a torn last line."""
    if len(data) > MAX_TEXT_BYTES:
        raise too_many_bytes(name, MAX_TEXT_BYTES)
    if HEADER.encode().startswith(data):
        return [], len(data)
    if data.startswith(_PICTURES):
        raise InputError(f"{name} is a picture, not a dbp results file. Choose another file.")
    complete = data.rfind(b"\n") + 1
    try:
        return list(parse_rows(decode_text(data, name), name)), len(data)
    except InputError:
        if complete == len(data) or not data.startswith(_HEADERS):
            raise
    rows = list(parse_rows(decode_text(data[:complete], name), name))
    logger.warning("dbp: ignoring the last line of %s, which was cut short.", name)
    return rows, complete


class ResultsFile:
    """A results file, locked for appending. `points` maps identities to what it holds."""

    def __init__(self, path: FilePath) -> None:
        self.path = Path(path).expanduser()
        self._open()

    def close(self) -> None:
        self._file.close()

    def record(self, points: Iterable[Point]) -> None:
        """Append a row for each point that the file lacks, or holds shorter or named otherwise."""
        if self._changed_by_another():
            points = [*self.points.values(), *points]
            self.close()
            self._open()
        news: dict[tuple, Point] = {}
        lines = []
        for point in points:
            known = news.get(point.identity) or self.points.get(point.identity)
            counts, *estimates = rows_of(point, len(known.error_frames) if known else 0)
            if point.frames and (known is None or _adds_to(point, known)):
                lines.append(format_row(counts))
                known = replace(point, estimate=known.estimate if known else None)
                news[point.identity] = known
            if known and runs_of(point) > runs_of(known):
                lines += map(format_row, estimates)
                news[point.identity] = replace(known, estimate=point.estimate)
        self._append("".join(lines).encode())
        self.points |= news

    def respell(self, settings_of: Callable[[Point], str]) -> None:
        """Continue each point under the present spelling of its settings. Its rows stay."""
        copies = [
            ResultRow(replace(point, settings=settings, estimate=None))
            for point in self.points.values()
            if (settings := settings_of(point)) != point.settings
        ]
        if copies:
            self._append("".join(map(format_row, copies)).encode())
            self._load()

    def _open(self) -> None:
        if str(self.path) == "-" or (self.path.exists() and not self.path.is_file()):
            raise InputError(f"{self.path} is not a regular file. Name a file for the results.")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = FileIO(self.path, "a+")
        except OSError as error:
            raise InputError(
                f"Cannot write {self.path}: {error.strerror}. Choose another path."
            ) from None
        try:
            self._lock()
            self._load()
        except BaseException:
            self.close()
            raise

    def _lock(self) -> None:
        """Take a lock that the system releases however this process ends."""
        try:
            if sys.platform == "win32":
                import msvcrt

                self._file.seek(2**30)  # beyond the data, which stays readable
                msvcrt.locking(self._file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise InputError(
                    f"Another run is writing to {self.path}. Wait for it, or write to another "
                    "file: `dbp report` merges files."
                ) from None
            logger.warning("dbp: cannot lock %s; start no second run on it.", self.path)

    def _load(self) -> None:
        self._size = os.fstat(self._file.fileno()).st_size
        if self._size > MAX_TEXT_BYTES:
            raise too_many_bytes(str(self.path), MAX_TEXT_BYTES)
        self._file.seek(0)
        data = self._file.readall()
        rows, intact = _intact_rows(data, str(self.path))
        self.points = {point.identity: point for point in merge_rows(rows)}
        header = HEADER.encode()
        if header.startswith(data):
            self._append(header[len(data) :])
        elif data.startswith(_HEADERS) and b"\x1a" not in data:
            self._size = self._file.truncate(intact)
            self._append(b"" if data[:intact].endswith(b"\n") else b"\n")
        else:
            self._restore_layout(data, rows)

    def _restore_layout(self, data: bytes, rows: list[ResultRow]) -> None:
        """Rewrite a file that a spreadsheet saved in its own way, and keep the original."""
        names = (Path(f"{self.path}.bak{number or ''}") for number in itertools.count())
        backup = next(name for name in names if not os.path.lexists(name))
        try:
            with open(backup, "xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise self._write_error(error) from None
        logger.warning("dbp: restoring the layout of %s; the original is %s.", self.path, backup)
        self._size = self._file.truncate(0)
        self._append((HEADER + "".join(map(format_row, rows))).encode())

    def _changed_by_another(self) -> bool:
        """True if an editor replaced or rewrote the file, so that new rows would be lost."""
        try:
            status = self.path.stat()
        except OSError:
            return True
        ours = os.fstat(self._file.fileno())
        return not os.path.samestat(status, ours) or status.st_size != self._size

    def _append(self, data: bytes) -> None:
        if not data:
            return
        try:
            written = 0
            while written < len(data):
                written += self._file.write(data[written:])
            os.fsync(self._file.fileno())
        except OSError as error:
            self._file.truncate(self._size)
            raise self._write_error(error) from None
        self._size += len(data)

    def _write_error(self, error: OSError) -> SimulationError:
        return SimulationError(
            f"Cannot write to {self.path}: {error.strerror}. What it holds is intact. "
            "Make room, then run the same command again to continue."
        )


def _adds_to(point: Point, known: Point) -> bool:
    renamed = (point.code, point.decoder) != (known.code, known.decoder)
    return point.frames > known.frames or (point.frames == known.frames and renamed)
