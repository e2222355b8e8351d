"""The distance discriminator of a coupled code: how much probability a word's rivals hold."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from dbp.decoders.base.network import Network, as_index
from dbp.kernels.search.rivals import (
    PassRows,
    RivalJobs,
    RivalRows,
    RivalSpace,
    RivalTables,
    weigh_rivals,
)
from dbp.kernels.simd.tiles import Array, allocate_rows, checked_size, per_thread, stack_regions
from dbp.kernels.simd.vectors import LANES
from dbp.trellis.stages import DistancePasses, departures

_RATE = 0.75  # the share of a belief's change that goes into a message; at 1 they oscillate


def counted_positions(network: Network) -> Array:
    """A mask of the shared positions, and of what else it takes to tell any two words apart."""
    counted = network.degree != 1
    for component in network.code.components:
        counted[network.renumber[component.positions[departures(component.trellis)]]] = True
    return counted


def passing_share(network: Network) -> float:
    """ln of the share of the components' words that pass the code's CRC."""
    return -network.code.unchecked_bits * math.log(2)


class DistanceDiscriminator:
    """Sorts the rivals of a word into the cells 1 to `cap` by their distance from it.

    `steps` is the most turns of components in which it may sharpen its estimate.
    """

    def __init__(self, network: Network, dtype: Any, cap: int, steps: int = 0) -> None:
        self.network, self.dtype, self.cap, self.steps = network, np.dtype(dtype), cap, steps
        length, counted = network.length, counted_positions(network)
        inputs, nothing = stack_regions(length, messages=len(network.slot_section), total=length)
        messages, total = inputs["messages"], inputs["total"]
        self.counted = np.flatnonzero(counted)
        self._passes = passes = DistancePasses(counted, cap, total, dtype, both_ways=steps > 0)
        for component, slots_of, (first, end) in zip(
            network.code.components,
            network.slot_table,
            pairwise(network.section_starts),
            strict=True,
        ):
            own = np.where(slots_of < 0, nothing, messages + slots_of)
            passes.add(component.trellis, network.section_position[first:end], own)
        passes.add(None, np.empty(0, int), np.full(length, nothing))
        written = {"cells": cap, "marginals": 2 * length}
        coded, end = stack_regions(nothing + 1, **written, work=max(passes.work_rows[:-1]))
        free, end = stack_regions(end, **written, work=passes.work_rows[-1])
        own_rows, self._rows = stack_regions(
            end,
            ratios=network.components * cap,
            shares=cap,
            evidence=2 * length,
            contrast=length,
            **dict.fromkeys(("mass", "discrepancy", "floor", "rival"), 1),
        )
        checked_size(self._rows, dtype)
        self._at = RivalRows(**inputs, **own_rows, coded=PassRows(**coded), free=PassRows(**free))
        self._space = per_thread(self._allocate)
        self._tables = RivalTables(
            forward=passes.compile(backward=False),
            backward=passes.compile(backward=steps > 0),
            entries=passes.entries,
            flags=np.arange(2, dtype=np.int32),
            position_starts=as_index(np.cumsum([0, *map(len, passes.positions)])),
            positions=as_index(np.concatenate(passes.positions)),
            cap=cap,
            slot_starts=as_index(network.slot_starts),
            slot_position=as_index(network.slot_position),
            encoder=network.encoder_tables,
        )

    def weigh(
        self,
        llr: Array,
        words: Array,
        chosen: Array,
        floors: Array | None = None,
        messages: Array | None = None,
    ) -> RivalJobs:
        """Weigh the rivals of the `chosen` rows of `words`, which like `llr` cover all positions.

        With `floors`, it iterates until ln of the mass is under them. Without, there are only
        forward passes. `messages`, by slot, are LLRs that are already flipped by the words.
        """
        count, length, dtype = len(chosen), self.network.length, self.dtype
        steps = 0 if floors is None else self.steps
        width = length if steps else 0
        io = RivalJobs(
            chosen=chosen,
            llr=llr,
            words=words,
            messages=np.empty((count, 0), dtype) if messages is None else messages,
            floors=np.zeros(count) if floors is None else floors,
            log_mass=np.empty(count),
            discrepancy=np.empty(count),
            contrast=np.empty((count, width), dtype),
            rival=np.empty((count, width), np.uint8),
            rival_log_mass=np.empty(count),
            steps=np.empty(count, np.int32),
        )
        weigh_rivals(self._tables, self._at, steps, _RATE, io, self._space())
        return io

    def _allocate(self) -> RivalSpace:
        length = self.network.length
        rows = allocate_rows(self._rows + LANES, self.dtype)
        rows.fill(0)
        return RivalSpace(
            rows=rows,
            tile=rows[self._rows :],
            flipped=np.zeros((LANES, length), self.dtype),
            lanes=np.arange(LANES),
            **{name: np.zeros(LANES, np.int64) for name in ("job", "age")},
            **{name: np.zeros(length, np.uint16) for name in ("trial", "best")},
        )
