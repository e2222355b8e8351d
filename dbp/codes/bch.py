"""Primitive narrow-sense BCH codes, whole or as intersections of cyclic codes.

Position j is the coefficient of x^(n-1-j), so the message comes first, as in galois and MATLAB.
The tests compare with galois; using it here would add over a second to every start.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from dbp.codes.block import code_from_components, linear_code
from dbp.codes.coupled import CoupledCode
from dbp.codes.families import binary_columns, degree_of_length
from dbp.codes.grouping import compact_components
from dbp.errors import InputError, TooLargeError

# The textbook primitive polynomials, by degree.
_PRIMITIVE = {
    2: 0o7,
    3: 0o13,
    4: 0o23,
    5: 0o45,
    6: 0o103,
    7: 0o211,
    8: 0o435,
    9: 0o1021,
    10: 0o2011,
}


def bch_code(n: int, k: int, max_states: int) -> CoupledCode:
    """Return the code on one trellis, or split as by `split_bch_code` if that is past the limit."""
    blocks, distance = _check_blocks(n, k)
    with suppress(TooLargeError):
        code = linear_code(parity_check=np.vstack(blocks), group="all", max_states=max_states)
        return replace(code, designed_distance=distance)
    return split_bch_code(n, k, len(blocks), max_states)


def split_bch_code(n: int, k: int, components: int | None, max_states: int) -> CoupledCode:
    """Return the code as an intersection of cyclic codes that share out its minimal polynomials.

    By default each has one of them, which is the cheapest split.
    """
    blocks, distance = _check_blocks(n, k)
    if components is None:
        components = len(blocks)
        if components == 1:
            raise InputError(
                f"BCH({n}, {k}) has one minimal polynomial, so there is nothing to share out. "
                f"Use bch:{n},{k}."
            )
    if not 1 <= components <= len(blocks):
        raise InputError(
            f"BCH({n}, {k}) has {len(blocks)} minimal polynomials, so components must be from 1 "
            f"to {len(blocks)}, not {components}."
        )
    shares = (np.vstack(blocks[first::components]) for first in range(components))
    parts = compact_components(shares, max_states)
    code = code_from_components(f"BCH({n}, {k})", parts, np.vstack(blocks))
    return replace(code, designed_distance=distance)


def _check_blocks(n: int, k: int) -> tuple[list[np.ndarray], int]:
    """Return the checks c(α^i) = 0 of each minimal polynomial, and the designed distance."""
    degree = degree_of_length("A BCH code", n, 1, max(_PRIMITIVE))
    powers = [1]
    while len(powers) < n:
        doubled = powers[-1] << 1
        powers.append(doubled ^ _PRIMITIVE[degree] if doubled >> degree else doubled)

    exponents: list[int] = []
    zeros: set[int] = set()
    dimensions = []
    while n - len(zeros) > 1:
        exponents.append(min(set(range(1, n)) - zeros))
        zeros |= {(exponents[-1] << shift) % n for shift in range(degree)}
        dimensions.append(n - len(zeros))
    if k not in dimensions:
        raise InputError(
            f"No BCH code of length {n} has the dimension {k}. "
            f"Choose from: {', '.join(map(str, dimensions))}."
        )
    count = dimensions.index(k) + 1
    blocks = [
        binary_columns(np.array(powers)[exponent * np.arange(n)[::-1] % n], degree)
        for exponent in exponents[:count]
    ]
    return blocks, [*exponents, n][count]
