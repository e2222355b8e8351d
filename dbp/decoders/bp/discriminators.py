"""Discriminators: additive functions u(c) = Σ label_j · bit_j, in a finite group."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from dbp.decoders.base.ranking import most_reliable_first
from dbp.errors import InputError
from dbp.options import AUTO, Values, choice, power_of_two

CELLS = power_of_two(1 << 14)


class Discriminator(Protocol):
    r"""A function $u(c) = \sum_j q_j c_j$ that sorts words into cells, for `DistributionDecoder`.

    The $c_j$ are the bits that all components share, and the labels $q_j$ lie in a finite group.
    Any object with these three members will do.

    Attributes:
        cells: The number of values of u, a power of two.
        cyclic: If true, labels add modulo `cells`. Otherwise they combine by XOR, which takes real
            instead of complex passes.

    Examples:
        >>> class Weight:
        ...     cells, cyclic = 16, True
        ...     def labels(self, channel, belief, step):
        ...         return np.ones(channel.shape[1], int)
        >>> code = dbp.load_code("bch-pair:15,7")
        >>> decoder = dbp.decoders.DistributionDecoder(code, discriminator=Weight())
        >>> bool(decoder.decode(np.full(15, 2.0)).converged)
        True
    """

    @property
    def cells(self) -> int: ...

    @property
    def cyclic(self) -> bool: ...

    def labels(self, channel: NDArray[Any], belief: NDArray[Any], step: int) -> NDArray[Any]:
        """Return integer labels for this step, of shape (frames, positions) or (positions,).

        To keep a frame's result independent of its batch, its labels must depend on its row alone.

        Args:
            channel: (frames, positions) channel LLRs of the positions that all components share.
            belief: Their beliefs after the last step; at first, `channel`.
            step: 0, 1, 2, ...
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


def named_or_own(*names: str) -> Values:
    """What the option `discriminator` takes."""

    def parse(option: str, given: Any) -> Any:
        if isinstance(given, str):
            return choice(*names).parse(option, given)
        if not all(hasattr(given, part) for part in ("cells", "cyclic", "labels")):
            raise InputError("A discriminator needs `cells`, `cyclic` and a method `labels`.")
        return given

    return Values(parse, f"{', '.join(names)} or a `Discriminator`")


def settled_cells(discriminator: str | Discriminator, cells: int, default: int) -> int:
    """The number of cells, which a user's discriminator brings along."""
    if not isinstance(discriminator, str):
        if cells not in (AUTO, discriminator.cells):
            raise InputError("Your discriminator has its own `cells`. Leave that option out.")
        cells = discriminator.cells
    return default if cells is AUTO else int(CELLS.parse("cells", cells))


def discriminator_of(chosen: str | Discriminator, cells: int, seed: int) -> Discriminator:
    if not isinstance(chosen, str):
        return chosen
    return Parity(cells) if chosen == "parity" else Correlation(cells, seed)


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
