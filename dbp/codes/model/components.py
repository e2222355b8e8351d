"""Components, whose trellises are measured at once but built only on first use."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any

import numpy as np

from dbp.codes.model.arrays import frozen
from dbp.codes.model.encoder import Encoder, parity_check_encoder
from dbp.errors import TooLargeError
from dbp.kernels.gf2.encoding import walk_trellis
from dbp.trellis import Trellis, predict_state_dimensions
from dbp.trellis.graph import check_size

ANY_SIZE = 2**31


@dataclass(frozen=True, eq=False)
class TrellisPlan:
    """The minimal trellis of a linear code, not yet built.

    Attributes:
        build: Makes the trellis. It must survive pickling.
        dimensions: log2 of the number of states at each of the n + 1 depths.
        encoder: An encoder whose information stands at the first independent positions. These are
            the sections in which two edges leave each state.
    """

    build: Callable[[], Trellis]
    dimensions: np.ndarray
    encoder: Encoder

    @classmethod
    def of_checks(cls, parity_check: np.ndarray, encoder: Encoder | None = None) -> "TrellisPlan":
        return cls(
            partial(Trellis.from_parity_check, parity_check.copy(), max_states=ANY_SIZE),
            np.array(predict_state_dimensions(parity_check=parity_check)),
            encoder or parity_check_encoder(parity_check),
        )

    @classmethod
    def of_generator(cls, generator: np.ndarray, encoder: Encoder) -> "TrellisPlan":
        return cls(
            partial(Trellis.from_generator, generator.copy(), max_states=ANY_SIZE),
            np.array(predict_state_dimensions(generator=generator)),
            encoder,
        )

    @property
    def n(self) -> int:
        return self.dimensions.size - 1

    @cached_property
    def state_counts(self) -> np.ndarray:
        """As in a trellis, but as Python integers, since they may pass 2^63."""
        return 2 ** self.dimensions.astype(object)

    @cached_property
    def num_edges(self) -> int:
        return int(self.state_counts[:-1].sum() + self.state_counts[self.encoder.information].sum())

    @cached_property
    def trellis(self) -> Trellis:
        return self.build()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))


Block = Trellis | TrellisPlan


class _BuiltOnUse:
    """The field `Component.trellis`: takes a trellis or a tuple of blocks, and gives a trellis."""

    def __get__(self, component: "Component | None", owner: type | None = None) -> Trellis:
        if component is None:
            raise AttributeError("trellis")  # tells the dataclass that the field has no default
        return component._joined

    def __set__(self, component: "Component", value: Block | tuple[Block, ...]) -> None:
        vars(component)["_blocks"] = value if isinstance(value, tuple) else (value,)


@dataclass(frozen=True, eq=False, repr=False)
class Component:
    """One constraint of a coupled code: a trellis whose j-th section carries bit `positions[j]`.

    The components of a loaded code know their size from the start, and build their trellis when
    it is first read. So a code loads even if no computer could hold its trellis.

    Args:
        trellis: The trellis of a binary linear code.
        positions: (trellis.n,) distinct positions of the coupled code, in any order.
        limit: The most states for which the trellis is built, or None for no limit.

    Attributes:
        trellis: The trellis. Reading it raises `dbp.TooLargeError` unless the component `fits`.

    Examples:
        >>> (part,) = dbp.load_code("golay:24").components
        >>> part.max_states, part.num_edges, part.fits
        (512, 3580, True)
        >>> part.trellis.minimum_distance()
        8
        >>> dbp.load_code("rm:3,7").components[0].fits
        False
    """

    trellis: _BuiltOnUse = _BuiltOnUse()
    positions: np.ndarray  # type: ignore[misc]
    limit: int | None = None

    def __repr__(self) -> str:
        return f"<Component on {len(self.positions)} positions, {self.max_states} states>"

    @property
    def blocks(self) -> tuple[Block, ...]:
        """The trellises, or plans for them, that lie end to start in this one.

        The rows of a product code are one block many times over.
        """
        return tuple(vars(self)["_blocks"])

    @property
    def state_counts(self) -> list[int]:
        """The number of states at each depth of the trellis."""
        return [1, *(count for block in self.blocks for count in block.state_counts[1:].tolist())]

    @cached_property
    def max_states(self) -> int:
        """The number of states of the trellis at its widest."""
        return max(int(block.state_counts.max()) for block in set(self.blocks))

    @cached_property
    def num_edges(self) -> int:
        """The number of edges of the trellis, to which the cost of a pass is proportional."""
        return sum(block.num_edges for block in self.blocks)

    @property
    def dimension(self) -> int:
        """log2 of the number of words that the component accepts."""
        return sum(map(_dimension, self.blocks))

    @property
    def fits(self) -> bool:
        """Whether the trellis is within the limits on states and edges."""
        try:
            self._check_size()
        except TooLargeError:
            return False
        return True

    def _check_size(self) -> None:
        if self.limit is not None:
            check_size(self.max_states, self.num_edges, self.limit)

    @cached_property
    def _joined(self) -> Trellis:
        try:
            self._check_size()
        except TooLargeError as error:
            raise TooLargeError(
                f"{error} The decoders dbp, list and osd need no such trellis, nor does scl on a "
                "polar code. A code given by a matrix is split with an option such as group=4."
            ) from None
        built = [block_trellis(block) for block in self.blocks]
        return built[0] if len(built) == 1 else Trellis.concatenate(built)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_joined"}


def block_trellis(block: Block) -> Trellis:
    """Return the trellis of a block, whatever its size."""
    return block.trellis if isinstance(block, TrellisPlan) else block


def moved(component: Component, positions: np.ndarray) -> Component:
    """Return the component with its position j renamed `positions[j]`."""
    return Component(component.blocks, frozen(positions[component.positions]), component.limit)


def chain(components: Sequence[Component], limit: int) -> Component:
    """Join components on disjoint positions into one."""
    return Component(
        tuple(block for component in components for block in component.blocks),
        frozen(np.concatenate([component.positions for component in components])),
        limit,
    )


def walk(component: Component, bits: np.ndarray) -> None:
    """Turn each column of `bits` into a word of the component, flipping bits that have no edge."""
    start = 0
    for block in component.blocks:
        part = bits[start : start + block.n]
        start += block.n
        if isinstance(block, TrellisPlan):
            free = part[block.encoder.information].T
            part[:] = block.encoder.run(free).T
        else:
            edges = (block.edge_source, block.edge_target, block.edge_symbol)
            walk_trellis(block.edge_starts, *edges, block.state_counts.max(), part)


def _dimension(block: Block) -> int:
    if isinstance(block, TrellisPlan):
        return block.encoder.information.size
    # In the trellis of a linear code, all states of a depth have the same number of edges out.
    return int(np.log2(np.diff(block.edge_starts) // block.state_counts[:-1]).sum())
