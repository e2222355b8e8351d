"""The correction ln S(0) / S(1) that DBP adds to the beliefs, from distributions or moments."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dbp.decoders.base.network import Network
from dbp.decoders.bp.discriminators import Discriminator, checked_labels
from dbp.errors import InputError
from dbp.kernels.bp.gaussian import (
    FEATURES,
    GAUSSIAN_ROWS,
    GaussianRegions,
    MomentPasses,
    gaussian_corrections,
)
from dbp.kernels.bp.spectra import (
    CharacterPasses,
    CorrectionFrames,
    Floors,
    Group,
    SpectrumRegions,
    distribution_corrections,
)
from dbp.kernels.compiler.emitter import Mode
from dbp.kernels.compiler.passes import PassLayout
from dbp.kernels.simd.tiles import (
    Array,
    LaneSpace,
    allocate_workspace,
    checked_size,
    per_thread,
    stack_regions,
)
from dbp.kernels.simd.vectors import PRECISIONS


class Correction(Protocol):
    r"""What `CorrectedDecoder` adds to the beliefs and messages of belief propagation.

    Write it as a function, or as an object that can be called. Before each iteration it sees the
    state of the frames that are still being decoded. With the components' extrinsic LLRs $e_l$, a
    belief then becomes $r + \sum_l e_l + \text{correction}$, and each component receives the
    correction once. Zeros give plain BP.

    All values are LLRs, ln P(0) / P(1). The last axis runs over all `code.length` positions, sent
    or not, in the numbering of `Component.positions`.

    If it has an attribute `in_turn` that is true, it is called before each component's turn, and
    a step changes only the message of component `step % len(code.components)`.

    Examples:
        >>> def temper(channel, messages, belief, step):
        ...     return -0.1 * messages.sum(axis=1)
        >>> code = dbp.load_code("product:spc:3")
        >>> decoder = dbp.decoders.CorrectedDecoder(code, correction=temper)
        >>> decoder.decode([2.0, 2, 2, 2, -1, 2, 2, 2, 2]).message
        array([0, 0, 0, 0], dtype=uint8)
    """

    def __call__(
        self, channel: NDArray[Any], messages: NDArray[Any], belief: NDArray[Any], step: int, /
    ) -> ArrayLike:
        """Return the corrections for one step.

        Args:
            channel: (frames, length) LLRs from the channel; 0 at a position that was not sent.
            messages: (frames, components, length) messages that each component last sent; 0 at a
                position that it does not share. A component reads `channel` plus the others'.
            belief: (frames, length) beliefs after the last step; at first, `channel`.
            step: 0, 1, 2, ...

        Returns:
            (frames, length) LLRs, of which those at positions in every component are used. To
            keep a frame's result independent of its batch, a row must depend on that frame alone.
        """


class SlotCorrection(Protocol):
    """A correction on the network's own arrays: messages by slot, results by common position."""

    in_turn: bool

    def __call__(self, llr: Array, messages: Array, belief: Array, step: int) -> Array: ...


class UserCorrection:
    """Shows a `Correction` the decoder's state in the code's own numbering."""

    def __init__(self, network: Network, correction: Correction) -> None:
        self._network, self._correction = network, correction
        self.in_turn = bool(getattr(correction, "in_turn", False))

    def __call__(self, llr: Array, messages: Array, belief: Array, step: int) -> Array:
        network, order = self._network, self._network.renumber
        by_component = _padded(messages)[:, network.slot_table[:, order]]
        found = np.asarray(self._correction(llr[:, order], by_component, belief[:, order], step))
        if found.shape != llr.shape or found.dtype.kind not in "iuf":
            raise InputError(
                f"A correction must return real numbers of shape {llr.shape}, one for each frame "
                f"and position, not {found.dtype} of shape {found.shape}."
            )
        used = found.take(network.order[network.common], axis=1)
        if np.isnan(used).any():
            raise InputError(f"The correction is NaN in step {step}. Use 0 where it has no value.")
        limit = PRECISIONS[8 * llr.itemsize].message_limit
        return used.clip(-limit, limit).astype(llr.dtype)


def _padded(messages: Array) -> Array:
    """The messages with a last column of zeros, which the slot -1 picks."""
    return np.hstack([messages, np.zeros((len(messages), 1), messages.dtype)])


def _workspace(rows: int, dtype: Any) -> Callable[[], LaneSpace]:
    checked_size(rows, dtype)
    return per_thread(partial(allocate_workspace, rows, dtype))


def _targets(network: Network, rows: int) -> tuple[Array, Array]:
    """The common sections by component, and for every section its place for `rows` of results."""
    common = np.ascontiguousarray(network.section_table[:, network.common])
    targets = np.full(len(network.section_position), -1, np.int32)
    targets[common.ravel()] = rows * np.arange(common.size)
    return common, targets


def _layouts(network: Network, algebra: str, targets: Array) -> list[PassLayout]:
    """A discriminator has no terms in the sections without a target, so their weights are real."""
    real = np.split((targets < 0) & (algebra != "sum"), network.section_starts[1:-1])
    pairs = zip(network.trellises, real, strict=True)
    return [trellis.passes(algebra, real=flags) for trellis, flags in pairs]


def _frames(network: Network, llr: Array, messages: Array, terms: Array) -> CorrectionFrames:
    padded = _padded(messages)
    total = sum((padded.take(slots, axis=1) for slots in network.slot_table), llr)
    weights = total.take(network.section_position, 1) - padded.take(network.section_slot, 1)
    limit = PRECISIONS[8 * llr.itemsize].weight_limit
    weights, free = weights.clip(-limit, limit), total.take(network.common, 1).clip(-limit, limit)
    return CorrectionFrames(weights=weights, free=free, terms=terms, out=np.empty_like(free))


class DistributionCorrection:
    """From the exact symbol distributions of a discriminator. `floor` is added to D0."""

    in_turn = False

    def __init__(
        self, network: Network, dtype: Any, discriminator: Discriminator, floor: float
    ) -> None:
        self._network, self._discriminator, dtype = network, discriminator, np.dtype(dtype)
        tiny = PRECISIONS[8 * dtype.itemsize].tiny
        rounding = float(np.finfo(dtype).eps)  # what the transform leaves in an empty cell
        self._floors = Floors(free=max(floor, rounding), total=max(floor**2 / 100, tiny), flow=tiny)
        cells, cyclic = discriminator.cells, discriminator.cyclic
        algebra = "complex" if cyclic else "sum"
        common, targets = _targets(network, 4)
        self._layouts = layouts = _layouts(network, algebra, targets)
        sections, positions = len(network.section_position), len(network.common)
        self._group = _group(cells, cyclic, dtype)
        stride = 4 * common.size + 2 * positions | 1  # odd, to spread over the cache's sets
        starts, rows = stack_regions(
            sections,
            free=positions,
            weights=2 * sections,
            generators=positions * self._group.generators.shape[1],
            factors=2 * positions,
            spectrum=stride * (cells // 2 + 1 if cyclic else cells),
            buffer=2 * cells,
            sums=2 * cells,
            inverse=cells,
            result=positions,
            scales=2 * sections,
            work=max(layout.work_rows(dtype) for layout in layouts),
        )
        self._workspace = _workspace(rows, dtype)
        self._regions = SpectrumRegions(**starts, stride=stride)
        self._passes = CharacterPasses(
            lead=np.array([layout.compile(dtype, "sum", Mode.LEAD) for layout in layouts]),
            follow=np.array([layout.compile(dtype, algebra, Mode.FOLLOW) for layout in layouts]),
            section_starts=network.section_starts,
            common=common,
            lead_sources=np.arange(sections, dtype=np.int32),
            follow_sources=self._regions.weights + 2 * np.arange(sections, dtype=np.int32),
            targets=targets,
        )

    def __call__(self, llr: Array, messages: Array, belief: Array, step: int) -> Array:
        common = self._network.common
        limit = PRECISIONS[8 * llr.itemsize].channel_limit
        channel = llr[:, common].clip(-limit, limit)
        labels = checked_labels(self._discriminator, channel, belief[:, common], step)
        io, space = _frames(self._network, llr, messages, labels), self._workspace()
        distribution_corrections(self._passes, self._group, self._regions, self._floors, io, space)
        return io.out


def _group(cells: int, cyclic: bool, dtype: Any) -> Group:
    label, power = np.arange(cells)[:, None], 1 << np.arange(cells.bit_length() - 1)
    turns = label * power % cells / cells if cyclic else (label & power > 0) / 2

    def pairs(turns: Array) -> Array:
        return np.exp(2j * np.pi * turns).round(15).view(np.float64).astype(dtype)

    return Group(cyclic=cyclic, generators=pairs(turns), twiddles=pairs(label / cells))


class GaussianCorrection:
    """From the symbol means and covariances of u = (c·r, c·w1, c·w2) / 2.

    With more than two components, w1 and w2 are the messages of the one whose turn it is and the
    sum of the others'. Unless `raw`, the covariances get + I and the result goes through tanh.
    """

    in_turn = True

    def __init__(self, network: Network, raw: bool) -> None:
        self._network, self._raw = network, raw
        common, targets = _targets(network, 2 * GAUSSIAN_ROWS)
        algebras = [f"raw moments of {count + 1}" for count in range(FEATURES)]
        self._layouts = layouts = _layouts(network, algebras[-1], targets)
        sections, positions = len(targets), len(network.common)
        starts, rows = stack_regions(
            sections,
            free=positions,
            features=FEATURES * positions,
            weights=GAUSSIAN_ROWS * sections,
            moments=2 * GAUSSIAN_ROWS * common.size,
            **dict.fromkeys(("coded", "uncoded", "others", "product"), GAUSSIAN_ROWS),
            result=positions,
            scales=max(layout.scale_rows for layout in layouts),
            work=max(layout.work_rows(np.float64) for layout in layouts),
        )
        self._workspace = _workspace(rows, np.float64)
        self._regions = GaussianRegions(**starts)
        compiled = [
            [one.compile(np.float64, name, Mode.LEAD) for one in layouts] for name in algebras
        ]
        self._passes = MomentPasses(
            compiled=np.array(compiled),
            section_starts=network.section_starts,
            common=common,
            sources=self._regions.weights + GAUSSIAN_ROWS * np.arange(sections, dtype=np.int32),
            targets=targets,
        )

    def __call__(self, llr: Array, messages: Array, belief: Array, step: int) -> Array:
        network = self._network
        limit = PRECISIONS[64].channel_limit
        incoming = messages[:, network.slot_table[:, network.common]]
        own = incoming[:, step % network.components]
        channel = llr[:, network.common].clip(-limit, limit)
        others = incoming.sum(1) - own
        features = np.ascontiguousarray(np.stack([channel, others, own], axis=-1))
        io = _frames(network, llr, messages, features.reshape(len(llr), FEATURES * own.shape[1]))
        used = 3 if own.any() else 2 if others.any() else 1  # the first steps have fewer messages
        ridge = 1e-6 if self._raw else 1.0
        gaussian_corrections(self._passes, self._regions, used, ridge, io, self._workspace())
        return io.out if self._raw else np.tanh(io.out)
