"""Codes from a generator or parity-check matrix."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from dbp.codes.constructions.grouping import grouped_components
from dbp.codes.constructions.sparse import MAX_SEARCH_LENGTH, sparse_checks
from dbp.codes.model import algebra
from dbp.codes.model.arrays import binary_matrix, frozen, is_galois_code
from dbp.codes.model.components import Component, TrellisPlan
from dbp.codes.model.coupled import BCHStructure, CoupledCode
from dbp.codes.model.encoder import (
    dense_matrix,
    generator_encoder,
    is_sparse,
    matrix_checks,
    parity_check_encoder,
    solve,
)
from dbp.errors import InputError
from dbp.trellis import MAX_STATES, predict_state_dimensions

Group = int | Literal["auto", "all"]

# "auto" takes the checks of a sparse matrix singly when its one trellis would be slow. On LDPC
# codes, larger groups cost more time and correct hardly more.
_AUTO_MAX_STATES = 2**10


def linear_code(
    *,
    generator: Any = None,
    parity_check: Any = None,
    group: Group = "auto",
    max_states: int = MAX_STATES,
) -> CoupledCode:
    """Return the binary code of a generator or a parity-check matrix. Rows may be dependent.

    A generator G with independent rows encodes m as m·G. Otherwise the message stands at the
    first positions that are independent.

    Args:
        generator: (k, n) zeros and ones: a NumPy, `galois.GF2` or SciPy sparse matrix, or a binary
            galois code such as `galois.BCH(15, 7)`.
        parity_check: (checks, n) in the same forms, instead of `generator`.
        group: `"all"` makes one component, the minimal trellis. A number shares the checks out
            among components, each a chain of trellises of at most that many checks. `"auto"` is 1
            for a sparse parity-check matrix whose one trellis would be large, and otherwise
            `"all"`; but if that trellis is past the limit, it looks for sparse checks behind the
            matrix, and takes them singly if it finds enough.
        max_states: The most states for which a component's trellis is built.

    Examples:
        >>> code = dbp.codes.linear_code(generator=[[1, 1, 1, 0], [0, 1, 1, 1]])
        >>> code.encode([1, 1])
        array([1, 0, 0, 1], dtype=uint8)
    """
    if group not in ("auto", "all") and not (isinstance(group, int | np.integer) and group > 0):
        raise InputError(f"group must be a positive number of checks, auto or all, not {group!r}.")
    if generator is not None and parity_check is None:
        return _from_generator(binary_matrix("generator", generator), group, max_states)
    if parity_check is not None and generator is None:
        return _from_parity_check(binary_matrix("parity_check", parity_check), group, max_states)
    raise InputError("Give either generator or parity_check, and not both.")


def as_code(code: Any, max_states: int = MAX_STATES) -> CoupledCode:
    """Return a code as it is, and a galois code as the code that encodes in the same way."""
    if isinstance(code, CoupledCode):
        return code
    if not is_galois_code(code):
        raise InputError(
            f"A part must be a code, not a {type(code).__name__}. Make it with dbp.load_code "
            "from a spec, or with dbp.codes.linear_code from a matrix."
        )
    converted = linear_code(generator=code, max_states=max_states)
    name = f"galois {type(code).__name__}({code.n}, {code.k})"
    return replace(converted, name=name, designed_distance=code.d, algebraic=_bch_structure(code))


def _bch_structure(code: Any) -> BCHStructure | None:
    """Describe a BCH code of galois, if its zeros are x, x², ... modulo the field polynomial."""
    field = getattr(code, "extension_field", None)
    if field is None or not (code.is_primitive and code.is_narrow_sense and code.alpha == 2):
        return None
    exponents = frozen(np.arange(code.n)[::-1])
    return BCHStructure(field.degree, int(field.irreducible_poly), code.t, exponents)


def code_from_components(components: Sequence[Component], parity_check: np.ndarray) -> CoupledCode:
    """Return the unpunctured, systematic code whose components together enforce these checks."""
    encoder = parity_check_encoder(parity_check)
    return CoupledCode("linear code", tuple(components), encoder, frozen(np.arange(encoder.length)))


def _from_parity_check(matrix: np.ndarray, group: Group, max_states: int) -> CoupledCode:
    if group == "auto" and matrix.any() and is_sparse(matrix):
        states = 2 ** int(max(predict_state_dimensions(parity_check=matrix)))
        if states > min(max_states, _AUTO_MAX_STATES):
            group = 1
    if not isinstance(group, str):
        return code_from_components(grouped_components(matrix, group, max_states), matrix)
    code = code_from_components((), matrix)
    whole = Component(TrellisPlan.of_checks(matrix, code.encoder), code.sent, max_states)
    return _whole_or_sparse(code, whole, group, lambda: _checks_to_search(matrix))


def _from_generator(matrix: np.ndarray, group: Group, max_states: int) -> CoupledCode:
    encoder, message_map = generator_encoder(matrix)
    code = CoupledCode("linear code", (), encoder, frozen(np.arange(matrix.shape[1])), message_map)
    if not isinstance(group, str):
        components = grouped_components(_checks_to_group(matrix), group, max_states)
        return replace(code, components=tuple(components))
    whole = Component(TrellisPlan.of_generator(matrix, encoder), code.sent, max_states)
    return _whole_or_sparse(code, whole, group, lambda: algebra.null_space(matrix))


def _whole_or_sparse(
    code: CoupledCode, whole: Component, group: str, checks: Callable[[], np.ndarray]
) -> CoupledCode:
    """Give the code its one trellis or, if that is too large, any sparse checks that are found."""
    is_worth_a_search = group == "auto" and code.n <= MAX_SEARCH_LENGTH and not whole.fits
    if is_worth_a_search and (sparse := sparse_checks(checks())) is not None:
        return replace(code, components=tuple(grouped_components(sparse, 1, whole.limit or 1)))
    return replace(code, components=(whole,))


def _checks_to_group(generator: np.ndarray) -> np.ndarray:
    """Return checks that are not fully reduced, so that a banded generator gives short ones.

    They make the components, and so are part of the fingerprint.
    """
    k, n = generator.shape
    # With the message as further positions, column j is the check c_j + m·G_j = 0.
    checks = [[j, *(n + np.flatnonzero(column)).tolist()] for j, column in enumerate(generator.T)]
    solved = solve(checks, n + k, np.arange(n)).checks()
    return dense_matrix([check for check in solved if check[-1] < n], n)


def _checks_to_search(parity_check: np.ndarray) -> np.ndarray:
    """Return independent checks, changed as little as can be. They too bear on the fingerprint."""
    n = parity_check.shape[1]
    return dense_matrix(solve(matrix_checks(parity_check), n, np.arange(n)).checks(), n)
