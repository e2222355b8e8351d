"""Sharing parity checks out among components with small trellises."""

from collections.abc import Sequence

import numpy as np

from dbp.codes.arrays import frozen
from dbp.codes.coupled import Component
from dbp.codes.program import matrix_checks
from dbp.trellis import Trellis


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
    return [
        chain(
            [
                compact_component(parity_check[list(bundle)], max_states)
                for bundle in sorted(set(layer.values()))
            ]
        )
        for layer in layers
    ]


def compact_component(parity_check: np.ndarray, max_states: int) -> Component:
    """Return the component of these checks, on the positions they involve, in a good order.

    Columns sorted as binary numbers gain rank as late as they can, which keeps the states few.
    """
    involved = np.flatnonzero(parity_check.any(axis=0))
    positions = involved[np.lexsort(parity_check[:, involved])]
    trellis = Trellis.from_parity_check(parity_check[:, positions], max_states=max_states)
    return Component(trellis, frozen(positions))


def chain(components: Sequence[Component]) -> Component:
    """Join components on disjoint positions into one."""
    return Component(
        Trellis.concatenate([component.trellis for component in components]),
        frozen(np.concatenate([component.positions for component in components])),
    )
