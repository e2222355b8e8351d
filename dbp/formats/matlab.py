"""MATLAB files. SciPy's reader can crash on damaged bytes, so it runs in a child process."""

import io
import os
import subprocess
import sys

import numpy as np
from numpy.typing import NDArray

from dbp.errors import InputError, TooLargeError
from dbp.formats import arrays
from dbp.formats.limits import check_shape

_NOT_NUMERIC = {"char", "cell", "struct", "object", "function", "opaque", "unknown"}
# With these exit statuses the child's output is an error's message, and with 0 a .npy matrix.
_STATUSES = {InputError: 20, TooLargeError: 21}


def read_mat(data: bytes, name: str, variable: str | None) -> NDArray[np.uint8]:
    """Read a full or sparse matrix from a MATLAB file up to version 7."""
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{name} is a version 7.3 MAT-file. Save it with save(..., '-v7').")
    return _parse_in_child(data, name, variable)


def _parse_in_child(data: bytes, name: str, variable: str | None) -> NDArray[np.uint8]:
    names = [name] if variable is None else [name, variable]
    child = subprocess.run(
        [sys.executable, "-P", "-c", f"import {__name__} as m; m.serve_parent()", *names],
        input=data,
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )
    for kind, status in _STATUSES.items():
        if child.returncode == status:
            raise kind(child.stdout.decode(errors="surrogateescape"))
    if child.returncode:
        reason = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(
            f"{name} is not a readable MATLAB file: {reason or 'the reader crashed on it'}. "
            "Save it again."
        )
    return arrays.read_npy(io.BytesIO(child.stdout), name)


def _parse(data: bytes, name: str, variable: str | None = None) -> NDArray[np.uint8]:
    from scipy.io import loadmat, whosmat

    with arrays.reporting_damage(name, "MATLAB"):
        listing = whosmat(io.BytesIO(data))
        shapes = {key: shape for key, shape, kind in listing if kind not in _NOT_NUMERIC}
        chosen = arrays.choose_variable(shapes, name, variable)
        check_shape(shapes[chosen], name)
        matrix = loadmat(io.BytesIO(data), variable_names=[chosen])[chosen]
        return arrays.as_bits(arrays.checked_indices(matrix), name)


def serve_parent() -> None:
    """Be the child: parse standard input, and answer on standard output."""
    answer = io.BytesIO()
    try:
        np.save(answer, _parse(sys.stdin.buffer.read(), *sys.argv[1:]))
    except InputError as error:
        sys.stdout.buffer.write(str(error).encode(errors="surrogateescape"))
        sys.exit(_STATUSES[type(error)])
    sys.stdout.buffer.write(answer.getbuffer())
