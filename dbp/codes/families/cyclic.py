"""Cyclic codes by their generator polynomial, and binary images of Reed-Solomon codes."""

from dataclasses import replace

import numpy as np

from dbp.codes.constructions.grouping import smallest_component
from dbp.codes.constructions.linear import code_from_components
from dbp.codes.constructions.polynomials import read_polynomial
from dbp.codes.families.bch import PRIMITIVE, field_elements
from dbp.codes.families.declaration import Request, family
from dbp.codes.model import algebra
from dbp.codes.model.arrays import check_length, check_matrix_size, nearest
from dbp.codes.model.coupled import CoupledCode
from dbp.errors import InputError
from dbp.options import AUTO, INTEGER, option


@family("cyclic:23,0xC75", "cyclic, by length and generator")
def cyclic_code(request: Request, n: int, polynomial: str) -> CoupledCode:
    """Return the multiples of a polynomial that have n coefficients, the highest power first.

    The period is the least p for which the polynomial divides x^p + 1. A length below it gives a
    shortened cyclic code.
    """
    generator = read_polynomial("The generator", polynomial)
    degree = generator.bit_length() - 1
    if n <= degree:
        raise InputError(
            f"The polynomial {generator:#x} has the degree {degree}, so the length must be at "
            f"least {degree + 1}, not {n}."
        )
    check_length(n)
    powers = algebra.powers_of_x(generator, n + 1)
    returns = np.flatnonzero((powers == powers[:, :1]).all(axis=0))
    if returns.size > 1 and returns[-1] != n:
        period = int(returns[1])
        lengths = [length for length in (returns[-1], returns[-1] + period) if length > degree]
        raise InputError(
            f"The polynomial {generator:#x} has the period {period}, so its code is not cyclic at "
            f"the length {n}. Choose a length below the period, or a multiple of it: "
            f"{', '.join(map(str, lengths))}."
        )
    # A word is a multiple of the generator when the remainders of its terms add up to zero.
    return _code(powers[:, n - 1 :: -1], request.max_states)


@family("rs:15,11", "binary image of Reed-Solomon (n, k), in symbols")
def reed_solomon_code(
    request: Request,
    n: int,
    k: int,
    *,
    m: int = option(AUTO, INTEGER, "The bits in a symbol; auto is the fewest for the length."),
    first_root: int = option(1, INTEGER, "The exponent of the first of the consecutive zeros."),
) -> CoupledCode:
    """Return the binary image of the (n, k) code over GF(2^m) with the zeros α^b, ..., α^(b+n-k-1).

    Symbols come highest power first, and each is m bits, the coefficient of α^(m-1) first.
    """
    if not 2 <= n < 2 ** max(PRIMITIVE):
        raise InputError(f"The length must be from 2 to {2 ** max(PRIMITIVE) - 1}, not {n}.")
    if not 1 <= k < n:
        raise InputError(f"With {n} symbols, k must be from 1 to {n - 1} symbols, not {k}.")
    degrees = range(n.bit_length(), max(PRIMITIVE) + 1)
    degree = degrees[0] if m is AUTO else m
    if degree not in degrees:
        raise InputError(
            f"A Reed-Solomon code of {n} symbols cannot have m = {degree} bits in each. "
            f"Choose from: {nearest(degree, degrees)}."
        )
    check_matrix_size("The parity check", (n - k) * degree, n * degree)
    elements, period = field_elements(degree), 2**degree - 1
    # The bit of α^i in the symbol of x^j adds α^(i + j·root) to the value at α^root.
    power, bit = np.divmod(np.arange(n * degree)[::-1], degree)
    roots = first_root % period + np.arange(n - k)
    checks = np.vstack([elements[:, (bit + power * root) % period] for root in roots])
    return replace(_code(checks, request.max_states), designed_distance=n - k + 1)


def _code(checks: np.ndarray, max_states: int) -> CoupledCode:
    component = smallest_component(
        checks, [np.arange(checks.shape[1]), np.lexsort(checks)], max_states
    )
    return code_from_components([component], checks)
