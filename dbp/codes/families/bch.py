"""Narrow-sense BCH codes: primitive, shortened or extended, and whole or split into cyclic codes.

Position j is the coefficient of x^(n-1-j), so the message comes first, as in galois and MATLAB.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dbp.codes.constructions.grouping import compact_components, smallest_component
from dbp.codes.constructions.linear import code_from_components, linear_code
from dbp.codes.families.declaration import Request, family
from dbp.codes.model import algebra
from dbp.codes.model.arrays import check_matrix_size, frozen, nearest
from dbp.codes.model.coupled import BCHStructure, CoupledCode
from dbp.errors import InputError, TooLargeError, warn
from dbp.options import AUTO, INTEGER, option

# The textbook's field polynomials, by degree. galois.matlab_primitive_poly gives the same, but
# its first call takes over a second.
PRIMITIVE = {
    2: 0o7,
    3: 0o13,
    4: 0o23,
    5: 0o45,
    6: 0o103,
    7: 0o211,
    8: 0o435,
    9: 0o1021,
    10: 0o2011,
    11: 0o4005,
    12: 0o10123,
    13: 0o20033,
    14: 0o42103,
}


class _Design(NamedTuple):
    """The checks c(α^i) = 0 of each minimal polynomial, and what they guarantee."""

    blocks: list[np.ndarray]
    distance: int
    structure: BCHStructure

    def applied_to(self, code: CoupledCode) -> CoupledCode:
        return replace(code, designed_distance=self.distance, algebraic=self.structure)


@family("bch:63,51", "BCH (n, k), primitive or shortened")
def bch_code(request: Request, n: int, k: int) -> CoupledCode:
    """Return the code on one component. A length below 2^m - 1 shortens the code of that length.

    A code of full length whose trellis is past the limit is split as by `split_bch_code`, if that
    is within the limit.
    """
    design = _design(n, k)
    if n.bit_count() == 1:
        warn(
            f"bch:{n},{k} is the code of length {2 * n - 1}, shortened. The extended BCH codes of "
            f"this length are written ebch:{n},K."
        )
    checks = np.vstack(design.blocks)
    code = linear_code(parity_check=checks, group="all", max_states=request.max_states)
    if n == 2**design.structure.degree - 1 and not code.components[0].fits:
        with suppress(TooLargeError):
            return _split(design, len(design.blocks), request.max_states)
    return design.applied_to(code)


@family("ebch:32,21", "extended BCH (n, k)")
def extended_bch_code(request: Request, n: int, k: int) -> CoupledCode:
    """Return the BCH code of length n - 1, followed by an overall parity bit.

    Its trellis visits the bit of x^i at the place of α^i, read as a binary number, and the parity
    bit at 0. In that order the code shares the structure of the Reed-Muller codes.
    """
    design = _design(n, k, extended=True)
    checks = np.vstack([np.pad(np.vstack(design.blocks), ((0, 0), (0, 1))), np.ones(n, np.uint8)])
    orders = [*_standard_orders(design.structure), np.arange(n)]
    component = smallest_component(checks, orders, request.max_states)
    return design.applied_to(code_from_components([component], checks))


@family("bch-pair:63,51", "BCH, split into cyclic codes")
def split_bch_code(
    request: Request,
    n: int,
    k: int,
    *,
    components: int = option(
        AUTO, INTEGER, "The number of cyclic codes; auto is one for each minimal polynomial."
    ),
) -> CoupledCode:
    """Return the code as an intersection of cyclic codes that share out its minimal polynomials.

    By default each has one of them, which is the cheapest split.
    """
    design = _design(n, k)
    count = len(design.blocks)
    if components is AUTO and count == 1:
        raise InputError(
            f"BCH({n}, {k}) has one minimal polynomial, so there is nothing to share out. "
            f"Use bch:{n},{k}."
        )
    if components is not AUTO and not 1 <= components <= count:
        raise InputError(
            f"BCH({n}, {k}) has {count} minimal polynomials, so components must be from 1 "
            f"to {count}, not {components}."
        )
    return _split(design, count if components is AUTO else components, request.max_states)


def field_elements(degree: int) -> np.ndarray:
    """Return the (m, 2^m - 1) matrix whose column i is α^i, with the constant term on top."""
    return algebra.powers_of_x(PRIMITIVE[degree], 2**degree - 1)


def _standard_orders(structure: BCHStructure) -> Iterator[np.ndarray]:
    """Order an extended code's bits by their field elements, as binary numbers in some basis.

    Besides 1, α, α², ..., each subfield gives a basis: its own, times 1, α, α², .... That of
    GF(8) takes the (64, 45) code from 2^16 states to 2^14.
    """
    degree = structure.degree
    period, elements = 2**degree - 1, field_elements(degree)
    bits = np.where(structure.exponents >= 0, elements[:, structure.exponents], 0)
    for sub in (divisor for divisor in range(1, degree) if degree % divisor == 0):
        outer, inner = np.divmod(np.arange(degree), sub)
        basis = elements[:, outer + inner * (period // (2**sub - 1))]
        yield np.lexsort(algebra.row_reduce(np.hstack([basis, bits]))[:, degree:])


def _split(design: _Design, components: int, max_states: int) -> CoupledCode:
    shares = (np.vstack(design.blocks[first::components]) for first in range(components))
    parts = compact_components(shares, max_states)
    return design.applied_to(code_from_components(parts, np.vstack(design.blocks)))


def _design(length: int, k: int, extended: bool = False) -> _Design:
    family, n = ("extended BCH", length - 1) if extended else ("BCH", length)
    if not 3 <= n < 2 ** max(PRIMITIVE):
        raise InputError(
            f"The length of {family} codes runs from {3 + extended} to "
            f"{2 ** max(PRIMITIVE) - 1 + extended}, not to {length}."
        )
    degree = n.bit_length()
    period = 2**degree - 1
    # With α^i, its conjugates α^2i, α^4i, ... are zeros. A leader is the least of its kind.
    conjugates = (np.arange(1, period)[:, None] << np.arange(degree)) % period
    leaders, sizes = np.unique(conjugates.min(axis=1), return_counts=True)
    dimensions = [size for size in (n - np.cumsum(sizes)).tolist() if size > 0]
    if k not in dimensions:
        shortened = f", shortened from {period + extended}," if n < period else ""
        hint = f" For extended codes, write ebch:{n},K." * (n.bit_count() == 1 and not extended)
        raise InputError(
            f"No {family} code of length {length}{shortened} has the dimension {k}. "
            f"Choose from: {nearest(k, dimensions, 12)}.{hint}"
        )
    count = dimensions.index(k) + 1
    check_matrix_size("The parity check", count * degree, n)
    elements, exponents = field_elements(degree), np.arange(n)[::-1]
    blocks = [elements[:, leader * exponents % period] for leader in leaders[:count]]
    distance = int(np.append(leaders, period)[count])
    exponents = frozen(np.append(exponents, -1) if extended else exponents)
    structure = BCHStructure(degree, PRIMITIVE[degree], distance // 2, exponents)
    return _Design(blocks, distance + extended, structure)
