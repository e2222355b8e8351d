"""Codes from a generator or parity-check matrix."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from dbp.codes.arrays import as_bits, check_length, check_matrix_size, frozen
from dbp.codes.coupled import Component, CoupledCode, MessageMap
from dbp.codes.grouping import grouped_components
from dbp.codes.program import XorProgram, dense_matrix, matrix_checks, solve
from dbp.codes.sparse import MAX_SEARCH_LENGTH, sparse_checks
from dbp.errors import InputError, TooLargeError
from dbp.trellis import MAX_STATES, Trellis, predict_state_dimensions

Group = int | Literal["auto", "all"]

# "auto" takes the checks of a sparse matrix singly when its one trellis would be slow. On LDPC
# codes, larger groups cost more time and correct hardly more.
_AUTO_MAX_DENSITY = 0.25
_AUTO_MAX_STATES = 2**10


def linear_code(
    *,
    generator: ArrayLike | None = None,
    parity_check: ArrayLike | None = None,
    group: Group = "auto",
    max_states: int = MAX_STATES,
) -> CoupledCode:
    """Return the binary code of a generator or a parity-check matrix. Rows may be dependent.

    A generator G with independent rows encodes m as m·G. Otherwise the message stands at the
    first positions that are independent.

    `group="all"` makes one component, the minimal trellis. A number instead shares the checks out
    among components, each a chain of trellises of at most that many checks. `"auto"` is 1 for a
    sparse parity-check matrix whose one trellis would be large, and otherwise `"all"`; but if that
    is past the limit, it looks for sparse checks behind a dense matrix, and takes those singly.

    >>> code = dbp.codes.linear_code(generator=[[1, 1, 1, 0], [0, 1, 1, 1]])
    >>> code.encode([1, 1])
    array([1, 0, 0, 1], dtype=uint8)
    """
    if group not in ("auto", "all") and not (isinstance(group, int | np.integer) and group > 0):
        raise InputError(f"group must be a positive number of checks, auto or all, not {group!r}.")
    if generator is not None and parity_check is None:
        return _from_generator(_binary_matrix("generator", generator), group, max_states)
    if parity_check is not None and generator is None:
        return _from_parity_check(_binary_matrix("parity_check", parity_check), group, max_states)
    raise InputError("Give either generator or parity_check, and not both.")


def code_from_components(
    name: str, components: Sequence[Component], parity_check: np.ndarray
) -> CoupledCode:
    """Return the unpunctured, systematic code whose components together enforce these checks."""
    everything = frozen(np.arange(parity_check.shape[1]))
    encoder = solve(matrix_checks(parity_check), everything.size, everything)
    return CoupledCode(name, tuple(components), encoder, everything)


def _from_parity_check(matrix: np.ndarray, group: Group, max_states: int) -> CoupledCode:
    if group == "auto" and matrix.any() and matrix.mean() <= _AUTO_MAX_DENSITY:
        states = 2 ** int(max(predict_state_dimensions(parity_check=matrix)))
        if states > min(max_states, _AUTO_MAX_STATES):
            group = 1
    if isinstance(group, str):
        components = _whole_or_sparse("parity_check", matrix, group, max_states)
    else:
        components = grouped_components(matrix, group, max_states)
    return code_from_components("linear code", components, matrix)


def _from_generator(matrix: np.ndarray, group: Group, max_states: int) -> CoupledCode:
    rows, n = matrix.shape
    if isinstance(group, str):
        components = _whole_or_sparse("generator", matrix, group, max_states)

    # With the message as further positions, column j is the check c_j + m·G_j = 0.
    bits, message = frozen(np.arange(n)), frozen(np.arange(n, n + rows))
    checks = [[j, *(n + np.flatnonzero(column)).tolist()] for j, column in enumerate(matrix.T)]
    to_message = solve(checks, n + rows, bits)
    parity_count = int(np.count_nonzero(to_message.targets < n))
    encoder = XorProgram(
        information=frozen(to_message.information[: n - parity_count]),
        targets=frozen(to_message.targets[:parity_count]),
        starts=frozen(to_message.starts[: parity_count + 1]),
        sources=frozen(to_message.sources[: to_message.starts[parity_count]]),
    )
    message_map = None
    if rows == n - parity_count and not _is_identity(matrix[:, encoder.information]):
        message_map = MessageMap(solve(checks, n + rows, message), to_message)

    if not isinstance(group, str):
        parity_check = dense_matrix(encoder.checks(bits), n)
        components = grouped_components(parity_check, group, max_states)
    return CoupledCode("linear code", tuple(components), encoder, bits, message_map)


def _whole_or_sparse(kind: str, matrix: np.ndarray, group: str, max_states: int) -> list[Component]:
    build = Trellis.from_generator if kind == "generator" else Trellis.from_parity_check
    try:
        trellis = build(matrix, max_states=max_states)
    except TooLargeError as error:
        if group == "auto" and matrix.shape[1] <= MAX_SEARCH_LENGTH:
            checks = sparse_checks(_independent_checks(kind, matrix))
            if checks is not None:
                return grouped_components(checks, 1, max_states)
        raise TooLargeError(
            f"{error} A code given by a matrix can also be split into small trellises, "
            "with an option such as group=4."
        ) from None
    return [Component(trellis, frozen(np.arange(trellis.n)))]


def _independent_checks(kind: str, matrix: np.ndarray) -> np.ndarray:
    everything = frozen(np.arange(matrix.shape[1]))
    program = solve(matrix_checks(matrix), everything.size, everything)
    if kind == "generator":  # taken as checks, its rows give the dual code
        return program.run(np.eye(program.information.size, dtype=np.uint8), everything)
    return dense_matrix(program.checks(everything), everything.size)


def _is_identity(matrix: np.ndarray) -> bool:
    return np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()) == len(matrix)


def _binary_matrix(name: str, values: ArrayLike) -> np.ndarray:
    if getattr(type(values), "order", 2) != 2:
        raise InputError(f"Codes are binary, but {name} is over {type(values).__name__}.")
    if hasattr(values, "toarray"):  # scipy.sparse
        check_matrix_size(name, *np.shape(values))
        values = values.toarray()
    matrix = as_bits(name, values)
    if matrix.ndim != 2 or matrix.shape[1] == 0:
        raise InputError(f"{name} must be a matrix with columns, but its shape is {matrix.shape}.")
    check_length(matrix.shape[1])
    check_matrix_size(name, *matrix.shape)
    return matrix
