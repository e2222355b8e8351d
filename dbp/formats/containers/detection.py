"""Telling a file's format from its first bytes, and finding the variable of FILE#NAME."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dbp.errors import InputError
from dbp.formats.arrays import MAX_MATRIX_BYTES
from dbp.formats.containers.matlab import read_mat
from dbp.formats.containers.numpy_files import NPY_MAGIC, read_npy, read_npz
from dbp.formats.files import STANDARD_STREAM, FilePath, display_name, open_input


@contextmanager
def open_variable(
    path: FilePath, max_bytes: int | None = None
) -> Iterator[tuple[io.BufferedReader, str, str | None]]:
    """Give the stream, its name and the variable asked for. A # may also be part of the path."""
    variable = None
    container, mark, selector = os.fspath(path).rpartition("#")
    is_file = container == STANDARD_STREAM or os.path.isfile(os.path.expanduser(container))
    named = is_file or container.lower().endswith((".mat", ".npz"))
    if mark and named and not os.path.exists(os.path.expanduser(path)):
        path, variable = container, selector
    with open_input(path, max_bytes) as stream:
        yield stream, display_name(path), variable


def container_kind(stream: io.BufferedReader, name: str) -> str | None:
    """Return "npy", "npz" or "mat", or None for anything else."""
    start = stream.peek(128)[:128]
    if start.startswith(NPY_MAGIC):
        return "npy"
    if start.startswith(b"PK\x03\x04"):
        return "npz"
    # Version 4 files have no signature, but start with a small 32-bit number.
    version_4 = name.lower().endswith(".mat") and b"\0\0" in start[:4]
    if version_4 or (start.startswith(b"MATLAB") and start.endswith((b"IM", b"MI"))):
        return "mat"
    return None


def read_array(stream: io.BufferedReader, name: str, variable: str | None) -> Any:
    """Return the dense or sparse 2-D array in a binary file, or None if the file is text."""
    kind = container_kind(stream, name)
    if kind == "npy" and variable is not None:
        raise InputError(f"{name} holds one array without a name. Leave out #{variable}.")
    if kind == "npy":
        return read_npy(stream, name)
    if kind == "npz":
        return read_npz(seekable(stream), name, variable)
    return read_mat(seekable(stream).read(), name, variable) if kind else None


def seekable(stream: io.BufferedReader) -> io.BufferedReader | io.BytesIO:
    """An archive is read from its end, so a pipe has to be read first."""
    return stream if stream.seekable() else io.BytesIO(stream.read(MAX_MATRIX_BYTES))
