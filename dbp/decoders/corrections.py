"""The correction ln S(0) / S(1) that DBP adds to the beliefs, from distributions or moments."""

from typing import Any

import numpy as np

from dbp.decoders.discriminators import Discriminator, checked_labels
from dbp.decoders.network import Network, stack_regions
from dbp.kernels.algebras import FEATURES
from dbp.kernels.gaussian import WIDTH, gaussian_corrections, symbol_numerators
from dbp.kernels.pass_emitter import Mode
from dbp.kernels.spectra import Group, Overlap, Regions, distribution_corrections
from dbp.kernels.tiles import Array, allocate_workspace, checked_size
from dbp.kernels.vector import LANES, PRECISIONS

_MOMENT_POSITIONS = 1 << 15  # whose numerators are held at once


def _weights(network: Network, llr: Array, messages: Array) -> tuple[Array, Array]:
    """The LLRs that each section reads, and those of the common positions under no code."""
    padded = np.hstack([messages, np.zeros((len(llr), 1), llr.dtype)])  # slot -1 adds nothing
    total = sum((padded.take(slots, axis=1) for slots in network.slot_table), llr)
    weights = total.take(network.section_position, 1) - padded.take(network.section_slot, 1)
    limit = PRECISIONS[8 * llr.itemsize].weight_limit
    return weights.clip(-limit, limit), total.take(network.common, axis=1).clip(-limit, limit)


class DistributionCorrection:
    """From the exact symbol distributions of a discriminator. `floor` is added to D0."""

    in_turn = False

    def __init__(
        self, network: Network, dtype: Any, discriminator: Discriminator, floor: float
    ) -> None:
        self._network, self._dtype, self._discriminator = network, np.dtype(dtype), discriminator
        tiny = PRECISIONS[8 * self._dtype.itemsize].tiny
        rounding = float(np.finfo(dtype).eps)  # what the transform leaves in an empty cell
        self._floors = max(floor, rounding), max(floor**2 / 100, tiny), tiny
        cells, cyclic = discriminator.cells, discriminator.cyclic
        algebra = "complex" if cyclic else "sum"
        layouts = network.layouts(algebra)
        common = network.section_table[:, network.common]
        sections, positions = len(network.section_position), len(network.common)
        self._group = _group(cells, cyclic, self._dtype)
        stride = 4 * common.size + 2 * positions | 1  # odd, to spread over the cache's sets
        free, weights, generators, factors, spectrum, *rest, self._rows = stack_regions(
            sections,
            positions,
            2 * sections,
            positions * self._group.generators.shape[1],
            2 * positions,
            stride * (cells // 2 + 1 if cyclic else cells),
            2 * cells,
            2 * cells,
            cells,
            positions,
            2 * sections,
            max(layout.work_rows for layout in layouts),
        )
        checked_size(self._rows, dtype)
        self._regions = Regions(free, weights, generators, factors, spectrum, stride, *rest)
        targets = np.full(sections, -1, np.int32)
        targets[common.ravel()] = 4 * np.arange(common.size)
        self._overlap = Overlap(
            np.array([layout.compile(dtype, "sum", Mode.LEAD) for layout in layouts]),
            np.array([layout.compile(dtype, algebra, Mode.FOLLOW) for layout in layouts]),
            network.section_starts,
            np.ascontiguousarray(common),
            np.arange(sections, dtype=np.int32),
            weights + 2 * np.arange(sections, dtype=np.int32),
            targets,
        )

    def __call__(self, llr: Array, messages: Array, belief: Array, step: int) -> Array:
        common = self._network.common
        limit = PRECISIONS[8 * llr.itemsize].channel_limit
        channel = llr[:, common].clip(-limit, limit)
        labels = checked_labels(self._discriminator, channel, belief[:, common], step)
        out = np.empty(labels.shape, self._dtype)
        distribution_corrections(
            self._overlap,
            self._group,
            self._regions,
            *_weights(self._network, llr, messages),
            labels,
            self._floors,
            out,
            *allocate_workspace(self._rows, self._dtype),
        )
        return out


def _group(cells: int, cyclic: bool, dtype: Any) -> Group:
    label, power = np.arange(cells)[:, None], 1 << np.arange(cells.bit_length() - 1)
    turns = label * power % cells / cells if cyclic else (label & power > 0) / 2
    twiddle_turns = np.arange(cells // 2)[:, None] / cells * cyclic

    def pairs(turns: Array) -> Array:
        return np.exp(2j * np.pi * turns).round(15).view(np.float64).astype(dtype)

    return Group(cyclic, pairs(turns), pairs(twiddle_turns))


class GaussianCorrection:
    """From the symbol means and covariances of u = (c·r, c·w1, c·w2) / 2.

    With more than two components, w1 and w2 are the messages of the one whose turn it is and the
    sum of the others'. Unless `raw`, the covariances get + I and the result goes through tanh.
    """

    in_turn = True

    def __init__(self, network: Network, raw: bool) -> None:
        self._network, self._raw = network, raw

    def __call__(self, llr: Array, messages: Array, belief: Array, step: int) -> Array:
        network = self._network
        weights, free = _weights(network, llr, messages)
        limit = PRECISIONS[64].channel_limit
        incoming = messages[:, network.slot_table[:, network.common]]
        own = incoming[:, step % network.components]
        channel = llr[:, network.common].clip(-limit, limit)
        features = np.ascontiguousarray(np.stack([channel, own, incoming.sum(1) - own], axis=-1))
        out = np.empty_like(free)
        ridge = 1e-6 if self._raw else 1.0
        size = LANES * max(1, _MOMENT_POSITIONS // (LANES * free.shape[1]))
        for start in range(0, max(len(llr), 1), size):
            part = slice(start, start + size)
            numerators = self.numerators(weights[part], features[part])
            gaussian_corrections(numerators, features[part], free[part], ridge, out[part])
        return out if self._raw else np.tanh(out)

    def numerators(self, weights: Array, features: Array) -> Array:
        """(components, frames, positions, bit value, WIDTH): flow, first and second numerators."""
        network = self._network
        frames, positions = features.shape[:2]
        result = np.empty((network.components, frames, positions * 2 * WIDTH))
        for component, layout in enumerate(network.layouts("moments")):
            first, end = network.section_starts[component : component + 2]
            common = network.section_table[component, network.common] - first
            *regions, rows = stack_regions(
                end - first,
                FEATURES * positions,
                WIDTH * (end - first),
                2 * WIDTH * positions,
                layout.scale_rows,
                layout.work_rows,
            )
            targets = np.full(end - first, -1, np.int32)
            targets[common] = 2 * WIDTH * np.arange(positions)
            symbol_numerators(
                np.array(layout.compile(np.float64, "moments", Mode.LEAD)),
                regions[1] + WIDTH * np.arange(end - first, dtype=np.int32),
                targets,
                common,
                tuple(regions),
                np.ascontiguousarray(weights[:, first:end]),
                features.reshape(frames, FEATURES * positions),
                result[component],
                *allocate_workspace(rows, np.float64),
            )
        return result.reshape(network.components, frames, positions, 2, WIDTH)
