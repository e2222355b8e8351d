"""The facts about a code: its size, its trellises and its matrices."""

from typing import Any

import numpy as np

from dbp.codes.arrays import check_matrix_size
from dbp.codes.coupled import Component, CoupledCode
from dbp.codes.program import dense_matrix, solve
from dbp.errors import TooLargeError
from dbp.trellis import MAX_STATES

# The minimum distance of a coupled code is sought only where that takes a moment.
_QUICK_STATES = 2**16
_QUICK_LENGTH = 512


def describe(code: CoupledCode, max_states: int = MAX_STATES) -> dict[str, Any]:
    """Return the code's parameters, and each component's, as plain numbers and lists."""
    return {
        "name": code.name,
        "n": code.n,
        "k": code.k,
        "rate": code.k / code.n,
        "length": code.length,
        "punctured": code.punctured.size,
        "minimum_distance": _minimum_distance(code, max_states),
        "designed_distance": code.designed_distance,
        "fingerprint": code.fingerprint,
        "components": [_describe_component(part, code) for part in code.components],
    }


def _minimum_distance(code: CoupledCode, max_states: int) -> int | None:
    if len(code.components) > 1:
        if code.n > _QUICK_LENGTH:
            return None
        max_states = min(max_states, _QUICK_STATES)
    try:
        return code.trellis(max_states).minimum_distance()
    except TooLargeError:
        return None


def _describe_component(component: Component, code: CoupledCode) -> dict[str, Any]:
    trellis = component.trellis
    # In the trellis of a linear code, all states of a depth have the same number of edges out.
    branching = np.diff(trellis.edge_starts) // trellis.state_counts[:-1]
    return {
        "length": trellis.n,
        "dimension": int(np.log2(branching).sum()),
        "punctured": int(np.isin(component.positions, code.punctured).sum()),
        "minimum_distance": trellis.minimum_distance(),
        "max_states": int(trellis.state_counts.max()),
        "vertices": trellis.num_vertices,
        "edges": trellis.num_edges,
        "state_counts": trellis.state_counts.tolist(),
    }


def sent_generator(code: CoupledCode) -> np.ndarray:
    """Return the (k, n) matrix G for which `code.encode(m)` is m G."""
    check_matrix_size(f"The generator of {code.name}", code.k, code.n)
    return code.encode(np.eye(code.k, dtype=np.uint8))


def sent_parity_check(code: CoupledCode) -> np.ndarray:
    """Return an (n - k, n) parity-check matrix of the bits sent."""
    check_matrix_size(f"The parity check of {code.name}", code.n - code.k, code.n)
    program = solve(code.encoder.checks(np.arange(code.length)), code.length, code.sent)
    # Solved with the sent bits first, a check that ends on one of them holds no other kind.
    columns = np.full(code.length, -1)
    columns[code.sent] = np.arange(code.n)
    return dense_matrix([check for check in program.checks(columns) if check[-1] >= 0], code.n)
