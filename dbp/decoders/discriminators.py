"""Discriminators: additive functions u(c) = Σ label_j · bit_j, in a finite group."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from dbp.decoders.ranking import most_reliable_first
from dbp.errors import InputError


class Discriminator(Protocol):
    """What `dbp-dist` needs to know of a discriminator.

    `cells` is the number of values of u, a power of two. If `cyclic`, labels add modulo `cells`;
    otherwise they combine by XOR, which takes real instead of complex passes.
    """

    @property
    def cells(self) -> int: ...

    @property
    def cyclic(self) -> bool: ...

    def labels(self, channel: NDArray[Any], belief: NDArray[Any], step: int) -> NDArray[Any]:
        """Integer labels for this step, of shape (frames, positions) or (positions,).

        `channel` and `belief` hold the LLRs of the positions that all components share. To keep a
        frame's result independent of its batch, a row's labels must depend on that row alone.
        """


@dataclass(frozen=True)
class Correlation:
    """The correlation with the received word, rounded afresh at each step: floor(4 r + U)."""

    cells: int = 64
    seed: int = 0
    cyclic = True

    def labels(self, channel: NDArray[Any], belief: NDArray[Any], step: int) -> NDArray[Any]:
        dither = np.random.default_rng([self.seed, step]).random((2, channel.shape[1]))
        # A punctured or erased bit has no correlation, so it gets a random label.
        return np.floor(np.where(channel == 0, self.cells * dither[1], 4 * channel + dither[0]))


@dataclass(frozen=True)
class Parity:
    """The values of the log2(cells) bits that are most in doubt."""

    cells: int = 16
    cyclic = False

    def labels(self, channel: NDArray[Any], belief: NDArray[Any], step: int) -> NDArray[Any]:
        doubtful = most_reliable_first(belief)[:, ::-1][:, : self.cells.bit_length() - 1]
        labels = np.zeros(belief.shape, np.int32)
        np.put_along_axis(labels, doubtful, 1 << np.arange(doubtful.shape[1]), axis=1)
        return labels


@dataclass(frozen=True)
class HammingDistance:
    """The distance from hard decisions. With more cells than positions it never wraps around."""

    cells: int
    cyclic = True

    def labels(self, channel: NDArray[Any], belief: NDArray[Any], step: int) -> NDArray[Any]:
        return np.sign(channel)


def checked_labels(
    discriminator: Discriminator, channel: NDArray[Any], belief: NDArray[Any], step: int
) -> NDArray[np.int32]:
    """The discriminator's labels, reduced to its group."""
    labels = np.asarray(discriminator.labels(channel, belief, step))
    if labels.shape not in (channel.shape, channel.shape[1:]):
        raise InputError(
            f"A discriminator's labels must have shape {channel.shape} or {channel.shape[1:]}, "
            f"one for each position that all components share, not {labels.shape}."
        )
    if labels.dtype.kind == "f" and not (np.isfinite(labels) & (labels == np.floor(labels))).all():
        raise InputError("A discriminator's labels must be whole numbers. Round them first.")
    reduced = (labels.astype(np.int64) & (discriminator.cells - 1)).astype(np.int32)
    return np.array(np.broadcast_to(reduced, channel.shape), order="C")
