"""Sharing parity checks out among components with small trellises."""

from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from dbp.codes.arrays import frozen
from dbp.codes.coupled import Component
from dbp.codes.program import matrix_checks
from dbp.trellis import Trellis, predict_state_dimensions
from dbp.trellis.graph import check_size


def grouped_components(parity_check: np.ndarray, group: int, max_states: int) -> list[Component]:
    """Return few components, each a chain of trellises of at most `group` checks.

    Each check goes to the first component in which it and the trellises that it touches make no
    more than `group` checks together.
    """
    if not parity_check.any():
        whole = Trellis.from_parity_check(parity_check, max_states=max_states)
        return [Component(whole, frozen(np.arange(whole.n)))]
    # A layer maps each position to the rows of the trellis that holds it.
    layers: list[dict[int, tuple[int, ...]]] = []
    checks = matrix_checks(parity_check)
    for row, check in enumerate(checks):
        for layer in [*layers, {}]:
            rows = {row}.union(*{layer.get(position, ()) for position in check})
            if len(rows) <= group:
                break
        if check and not layer:
            layers.append(layer)
        bundle = tuple(sorted(rows))
        layer.update((position, bundle) for member in bundle for position in checks[member])
    bundles = [sorted(set(layer.values())) for layer in layers]
    matrices = (parity_check[list(bundle)] for layer in bundles for bundle in layer)
    parts = iter(compact_components(matrices, max_states))
    return [chain(list(islice(parts, len(layer)))) for layer in bundles]


def compact_components(parity_checks: Iterable[np.ndarray], max_states: int) -> list[Component]:
    """Return a component for each matrix, on the positions that it involves, in a good order.

    Columns sorted as binary numbers gain rank as late as they can, which keeps the states few.
    """
    ordered = []
    vertices = 0
    for matrix in parity_checks:
        involved = np.flatnonzero(matrix.any(axis=0))
        positions = frozen(involved[np.lexsort(matrix[:, involved])])
        ordered.append((matrix[:, positions], positions))
        dimensions = predict_state_dimensions(parity_check=matrix[:, positions])
        vertices += sum(2**dimension for dimension in dimensions)
        check_size(2 ** max(dimensions), 2 * vertices, max_states)
    return [
        Component(Trellis.from_parity_check(matrix, max_states=max_states), positions)
        for matrix, positions in ordered
    ]


def chain(components: Sequence[Component]) -> Component:
    """Join components on disjoint positions into one."""
    return Component(
        Trellis.concatenate([component.trellis for component in components]),
        frozen(np.concatenate([component.positions for component in components])),
    )
