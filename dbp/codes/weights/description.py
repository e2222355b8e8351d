"""The facts about a code: its size, its trellises and its generator."""

from dataclasses import replace
from typing import Any

import numpy as np

from dbp.codes.model.arrays import check_matrix_size
from dbp.codes.model.components import Block, Component, TrellisPlan, block_trellis
from dbp.codes.model.coupled import CoupledCode
from dbp.codes.weights.spectrum import low_weights
from dbp.errors import TooLargeError
from dbp.trellis import MAX_STATES

# The minimum distance of a coupled code is sought only where that takes a moment.
_QUICK_STATES = 2**16
_QUICK_LENGTH = 512
# Before a trellis with more edges is built for its distance, cheaper ways are tried.
_QUICK_EDGES = 2**21


def describe(
    code: CoupledCode, max_states: int = MAX_STATES, spectrum: bool = False
) -> dict[str, Any]:
    """Return the code's parameters, and each component's, as plain numbers and lists."""
    distance = 0 if code.ambiguity else _minimum_distance(code, max_states)
    facts = {
        "name": code.name,
        "n": code.n,
        "k": code.k,
        "rate": code.rate,
        "length": code.length,
        "punctured": code.punctured.size,
        "repeated": code.n - code.core.n,
        "inverted": int(np.count_nonzero(code.inverted)),
        "crc_bits": code.unchecked_bits,
        "minimum_distance": distance,
        "designed_distance": code.designed_distance,
        "fingerprint": code.fingerprint,
        "components": [
            _describe_component(part, code, distance if _is_whole(code) else _distance(part))
            for part in code.components
        ],
    }
    if spectrum:
        weights = low_weights(code, thorough=True)
        facts |= {"spectrum": weights.counts, "spectrum_exact": weights.exact}
        if weights.exact or weights.distance == code.designed_distance:
            facts["minimum_distance"] = weights.distance
    return facts


def sent_generator(code: CoupledCode) -> np.ndarray:
    """Return the (k, n) matrix G for which `code.encode(m)` is m G, but for inverted bits."""
    check_matrix_size(f"The generator of {code.name}", code.k, code.n)
    return code.encode(np.eye(code.k, dtype=np.uint8)) ^ code.inverted


def _is_whole(code: CoupledCode) -> bool:
    """Tell whether the words of the one component are the words sent, in some order."""
    first, *others = code.components
    same_bits = len(first.positions) == code.length == code.n == code.core.n
    return same_bits and not others and not code.unchecked_bits


def _minimum_distance(code: CoupledCode, max_states: int) -> int | None:
    first, *others = code.components
    try:
        if not others and first.num_edges > _QUICK_EDGES and code.n <= 2 * _QUICK_LENGTH:
            weights = low_weights(code)
            if weights.exact:
                return weights.distance
        if _is_whole(code):
            return _distance(first)
        if others or code.unchecked_bits:
            if code.n > _QUICK_LENGTH:
                return None
            max_states = min(max_states, _QUICK_STATES)
        return replace(code, inversions=None).trellis(max_states).minimum_distance()
    except TooLargeError:
        return None


def _distance(component: Component) -> int | None:
    """Return the least distance of the blocks, each of which is built once if at all."""
    blocks = set(component.blocks)
    if not Component(tuple(blocks), component.positions, component.limit).fits:
        return None
    return min(filter(None, map(_block_distance, blocks)), default=None)


def _block_distance(block: Block) -> int | None:
    if isinstance(block, TrellisPlan) and block.encoder.information.size == 1:
        # There is only one word to weigh, however long it is.
        return int(block.encoder.run(np.ones(1, np.uint8)).sum())
    return block_trellis(block).minimum_distance()


def _describe_component(
    component: Component, code: CoupledCode, distance: int | None
) -> dict[str, Any]:
    counts = component.state_counts
    return {
        "length": len(component.positions),
        "dimension": component.dimension,
        "punctured": int(np.isin(component.positions, code.punctured).sum()),
        "minimum_distance": distance,
        "fits": component.fits,
        "max_states": component.max_states,
        "vertices": sum(counts),
        "edges": component.num_edges,
        "state_counts": counts,
    }
