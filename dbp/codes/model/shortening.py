"""The parts of a code once some positions are fixed to zero and taken out.

`kept` is a mask over the positions. Those that remain are numbered anew, in their old order.
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from dbp.codes.model.arrays import frozen, numbering
from dbp.codes.model.components import Block, Component, TrellisPlan
from dbp.codes.model.contraction import without_sections
from dbp.codes.model.encoder import (
    Encoder,
    MessageMap,
    dense_matrix,
    generator_encoder,
    parity_check_encoder,
    solve,
)
from dbp.trellis import Trellis


def renumbered(positions: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Return the new numbers of those of `positions` that remain."""
    return frozen(numbering(kept)[positions[kept[positions]]])


def shortened_encoder(
    encoder: Encoder, kept: np.ndarray, preferred: np.ndarray | None = None
) -> Encoder:
    """Its information is at the first free `preferred` positions, by default the old ones."""
    checks = [[place for place in check if place >= 0] for check in encoder.checks(numbering(kept))]
    preferred = encoder.information if preferred is None else preferred
    return solve(checks, int(kept.sum()), renumbered(preferred, kept))


def shortened_map(
    message_map: MessageMap, old: Encoder, new: Encoder, kept: np.ndarray
) -> MessageMap | None:
    """The new message is the old one, less the bits that earlier ones and the zeros determine."""
    k = old.information.size
    units = message_map.information(np.eye(k, dtype=np.uint8))
    allowed = parity_check_encoder(old.run(units, frozen(np.flatnonzero(~kept))).T)
    messages = allowed.run(np.eye(new.information.size, dtype=np.uint8))
    places = frozen(np.flatnonzero(kept)[new.information])
    return generator_encoder(old.run(message_map.information(messages), places))[1]


def shortened_components(
    components: Iterable[Component], kept: np.ndarray
) -> tuple[Component, ...]:
    """Each loses the sections of the zeros, and the paths with a 1 in any of them."""
    made: dict[tuple[Block, bytes], Block] = {}
    result = []
    for component in components:
        ends = np.cumsum([block.n for block in component.blocks])
        masks = np.split(kept[component.positions], ends[:-1])
        blocks = []
        for block, mask in zip(component.blocks, masks, strict=True):
            if mask.any():
                key = block, mask.tobytes()
                if key not in made:
                    made[key] = _shortened_block(block, mask)
                blocks.append(made[key])
        if blocks:
            positions = renumbered(component.positions, kept)
            result.append(Component(tuple(blocks), positions, component.limit))
    return tuple(result)


def _shortened_block(block: Block, kept: np.ndarray) -> Block:
    if kept.all():
        return block
    if isinstance(block, Trellis):
        return without_sections(_through_zeros(block, ~kept), ~kept)
    encoder = shortened_encoder(block.encoder, kept, np.arange(block.n))
    k = encoder.information.size
    if 0 < k <= encoder.targets.size or not encoder.targets.size:
        return TrellisPlan.of_generator(encoder.run(np.eye(k, dtype=np.uint8)), encoder)
    return TrellisPlan.of_checks(dense_matrix(encoder.checks(), encoder.length), encoder)


def _through_zeros(trellis: Trellis, zero: np.ndarray) -> Trellis:
    """Return the trellis of the paths that have the symbol 0 wherever `zero` is set."""
    source, target, symbol = trellis.edge_source, trellis.edge_target, trellis.edge_symbol
    spans = [slice(*bounds) for bounds in pairwise(trellis.edge_starts.tolist())]
    alive = (symbol == 0) | ~np.repeat(zero, np.diff(trellis.edge_starts))
    width = trellis.state_counts.max()
    for order, near, far in (spans, source, target), (spans[::-1], target, source):
        reached = np.ones(1, bool)
        for span in order:
            alive[span] &= reached[near[span]]
            reached = np.bincount(far[span][alive[span]], minlength=width) > 0

    def closed_up(states: np.ndarray) -> np.ndarray:
        return numbering(np.bincount(states) > 0)[states]

    edges = ([array[span][alive[span]] for array in (source, target, symbol)] for span in spans)
    return Trellis.from_sections([(closed_up(a), closed_up(b), bit) for a, b, bit in edges])
