"""The single parity checks that the components of an LDPC code consist of."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dbp.codes.model.components import Component


def single_checks(components: Sequence[Component], length: int) -> Any | None:
    """Return them as the rows of a sparse matrix, or None if some component is more than that."""
    from scipy import sparse

    rows = []
    for component in components:
        if component.max_states > 2:
            return None
        trellis = component.trellis
        # A check lies between two depths that have one state, and skips the bits that are free.
        checks = np.cumsum(trellis.state_counts[:-1] == 1) - 1
        sections = np.repeat(np.arange(trellis.n), np.diff(trellis.edge_starts))
        stays = (trellis.edge_source == 0) & (trellis.edge_target == 0)
        checked = np.setdiff1d(sections, sections[stays & (trellis.edge_symbol == 1)])
        found, row = np.unique(checks[checked], return_inverse=True)
        if len(found) != trellis.n - component.dimension:
            return None
        ones = np.ones(len(row), np.uint8), (row, component.positions[checked])
        rows.append(sparse.csr_array(ones, (len(found), length)))
    return sparse.vstack(rows, "csr")
