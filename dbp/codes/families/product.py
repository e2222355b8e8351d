"""Product codes: tables with codewords in their rows and columns."""

import re

import numpy as np

from dbp.codes.constructions.coupling import as_part, layered_code
from dbp.codes.families.declaration import Parsed, Request, family
from dbp.codes.model.arrays import check_length
from dbp.codes.model.coupled import CoupledCode
from dbp.codes.model.encoder import solve
from dbp.trellis import MAX_STATES

# A factor ends where another spec or code file begins.
_NEXT_FACTOR = re.compile(r",\s*(?=[A-Za-z-]+:|[^,:=]*\.toml\s*$)|(?<=\.toml),")


def product_code(
    rows: CoupledCode, columns: CoupledCode | None = None, *, max_states: int = MAX_STATES
) -> CoupledCode:
    """Return the tables whose rows lie in one code and whose columns lie in the other.

    The table is sent row by row. The message fills, row by row, the entries that lie at information
    positions of both codes. The lengths, dimensions and minimum distances of the two multiply.

    Args:
        rows: The code of each row, or a galois code.
        columns: The code of each column. By default the same.
        max_states: The most states for which the trellis of all rows, or all columns, is built.

    Examples:
        >>> dbp.codes.product_code(dbp.load_code("spc:3")).encode([1, 0, 0, 0]).reshape(3, 3)
        array([[1, 0, 1],
               [0, 0, 0],
               [1, 0, 1]], dtype=uint8)
    """
    rows = as_part(rows)
    columns = rows if columns is None else as_part(columns)
    check_length(rows.n * columns.n)
    table = np.arange(rows.n * columns.n).reshape(columns.n, rows.n)
    message_rows = _information_bits(columns)
    information = table[np.ix_(message_rows, _information_bits(rows))].ravel()
    layers = [(rows, table), (columns, table.T)]
    # Rows of parity bits are sums of other rows. Solving their checks too would take long.
    implied: set[int] = set()
    if rows.n == rows.length and not columns.unchecked_bits:
        implied = set(range(columns.n)) - set(message_rows.tolist())
    return layered_code("product code", table.size, layers, information, max_states, implied)


def _split_factors(rest: str) -> Parsed:
    return tuple(_NEXT_FACTOR.split(rest)) if rest else (), {}


@family("product:ehamming:16,spc:8", "product of two codes, or of one with itself", _split_factors)
def product(request: Request, *codes: str) -> CoupledCode:
    if len(codes) > 2:
        raise request.malformed("must name one or two codes")
    factors = [request.loader.load(spec) for spec in codes]
    return product_code(factors[0], factors[-1], max_states=request.max_states)


def _information_bits(code: CoupledCode) -> np.ndarray:
    """Return an information set of a code, counted among the bits that it sends."""
    information = code.encoder.information
    if not np.isin(information, code.sent).all():
        information = solve(code.encoder.checks(), code.length, code.sent).information
    index = np.empty(code.length, np.int64)
    index[code.sent] = np.arange(code.n)
    return index[information]
