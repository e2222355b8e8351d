"""Belief propagation between the components: the tables of the iteration loop, and its runs."""

from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from dbp.decoders.base.network import Network, as_index
from dbp.kernels.bp.iteration import FrameArrays, LoopSettings, Pool, Wiring, Workspace, iterate
from dbp.kernels.compiler.emitter import Mode
from dbp.kernels.simd.tiles import Array, allocate_rows, per_thread, stack_regions
from dbp.kernels.simd.vectors import LANES
from dbp.trellis.passes import layout

NEVER = 1 << 30


@dataclass(frozen=True)
class Rule:
    """How an extrinsic result becomes a message."""

    algebra: str = "sum"
    parallel: bool = False
    scale: float = 1.0
    damping: float = 0.0
    unscaled_from: int = NEVER
    offset: float = 0.0
    eager: bool = True  # tracking takes a candidate after each component, not only the last


class Propagation:
    """Runs the iteration loop on one code, under one rule and in one precision."""

    def __init__(
        self,
        network: Network,
        dtype: Any,
        rule: Rule,
        corrected: bool = False,
        most_shapes: float = np.inf,
    ) -> None:
        self.network, self.dtype, self.rule = network, np.dtype(dtype), rule
        self._corrected = corrected
        self._reshape = rule.parallel or rule.scale != 1 or rule.damping != 0
        layouts = [trellis.passes(cut=True) for trellis in network.trellises]
        if len({repr(each.shape) for each in layouts if each.shape}) > most_shapes:
            layouts = [layout(each, "sum", None, True, unroll=False) for each in network.trellises]
        self._layouts = layouts
        length = network.length
        starts, self._ones = stack_regions(
            length,
            messages=len(network.slot_section),
            extrinsics=len(network.section_position),
            corrections=len(network.common) * corrected,
            channel_llr=length,
            evidence=length,
            scales=max(each.scale_rows for each in layouts),
            work=max(length, *(each.work_rows(dtype) for each in layouts)),
        )
        # After the pool come a row of ones, and the inputs of one component.
        self._rows = self._ones + 1 + int(np.diff(network.slot_starts).max())
        # Beliefs are formed between passes, so they can lie where the passes work.
        self._pool = Pool(**starts, beliefs=starts["work"])
        self._wiring = self._wire()
        self._workspace = per_thread(partial(_workspace, self._pool, self._rows, length, dtype))

    def with_offset(self, offset: float) -> "Propagation":
        """Return the same loop, which shares its tables and its workspace, with another offset."""
        other = copy(self)
        other.rule = replace(self.rule, offset=offset)
        return other

    def run(
        self,
        llr: Array,
        iterations: int,
        *,
        stop: bool = True,
        track: bool = False,
        messages: Array | None = None,
        corrections: Array | None = None,
        damping: float | None = None,
        lean: bool = False,
    ) -> FrameArrays:
        """Decode `llr`, of the sent bits or of all positions.

        `messages` (LLRs per slot) are continued from and updated in place. `corrections` (per
        common position) join the beliefs and messages. `track` keeps the best candidate and the
        evidence, which is the sum of the beliefs over the iterations. `lean` leaves the
        belief and the word without columns.
        """
        network, rule = self.network, self.rule
        count, others = len(llr), max(network.components - 1, 1)
        absent = np.empty((count, 0), self.dtype)
        io = FrameArrays(
            llr=llr,
            corrections=absent if corrections is None else corrections / others,
            messages=absent if messages is None else messages,
            belief=absent if lean else np.empty_like(llr),
            word=np.empty(absent.shape if lean else llr.shape, np.uint8),
            information=np.empty((count, len(network.information)), np.uint8),
            evidence=np.empty_like(llr) if track else absent,
            converged=np.empty(count, np.bool_),
            iterations=np.empty(count, np.int32),
        )
        settings = LoopSettings(
            iterations=iterations if len(network.shared) else 1,
            stop=stop,
            parallel=rule.parallel,
            reshape=self._reshape,
            offset=float(rule.offset),
            scale=float(rule.scale),
            damping=float(rule.damping if damping is None else damping),
            unscaled_from=rule.unscaled_from,
            track=track,
            eager=rule.eager,
        )
        iterate(self._pool, self._wiring, settings, io, self._workspace())
        return io

    def _wire(self) -> Wiring:
        network, pool = self.network, self._pool
        slots = np.arange(len(network.slot_section))
        # The rows that the passes write: slots first, so that slot s is at extrinsics + s.
        written = np.full(len(network.section_position), -1)
        written[network.slot_section] = slots + (
            pool.extrinsics if self._reshape else pool.messages
        )
        shared_only = written.copy()
        written[written < 0] = pool.extrinsics + np.arange(len(slots), len(written))
        extrinsics = np.where(network.section_table < 0, -1, written[network.section_table])
        messages = np.where(network.slot_table < 0, -1, pool.messages + network.slot_table)

        sources, inputs = self._inputs(messages)
        corrections = np.full(network.length, -1)
        if self._corrected:
            corrections[network.common] = pool.corrections + np.arange(len(network.common))

        corrected = np.where(corrections < 0, self._ones, corrections)
        passes = [each.compile(self.dtype, self.rule.algebra, Mode.RATIO) for each in self._layouts]
        return Wiring(
            passes=np.array(passes, np.int64),
            section_starts=as_index(network.section_starts),
            sources=sources.astype(np.int32),
            targets=np.array([shared_only, written], np.int32),
            input_starts=as_index(np.cumsum([0, *map(len, inputs)])),
            inputs=as_index(np.concatenate(inputs)),
            slot_starts=as_index(network.slot_starts),
            slot_corrections=as_index(corrected[network.slot_position]),
            beliefs=as_index(self._beliefs(extrinsics, messages, corrections)),
            encoder=network.encoder_tables,
        )

    def _inputs(self, messages: Array) -> tuple[Array, list[Array]]:
        """The row that each section reads, and each component's products that fill those rows."""
        network = self.network
        sources = network.section_position.copy()
        inputs = []
        for component, (first, end) in enumerate(pairwise(network.slot_starts)):
            positions = network.slot_position[first:end]
            rows = sources[network.slot_section[first:end]] = (
                self._ones + 1 + np.arange(end - first)
            )
            inputs.append(
                _products(rows, positions, np.delete(messages[:, positions], component, 0))
            )
        return sources, inputs

    def _beliefs(self, extrinsics: Array, messages: Array, corrections: Array) -> Array:
        """The products that form the beliefs. The arguments hold a row per position, or -1."""
        network = self.network
        factors = extrinsics
        if self._corrected:
            factors = np.vstack([factors, *[corrections] * (network.components - 1)])
        elif not self.rule.parallel:  # the posterior of the last component on each position
            is_last = network.section_table == network.section_table.max(0)
            factors = np.where(is_last, extrinsics, messages)
        factors = np.vstack([factors, np.where(network.degree == 0, self._ones, -1)])
        positions = np.arange(network.length)
        return _products(self._pool.beliefs + positions, positions, factors)


def _workspace(pool: Pool, count: int, length: int, dtype: Any) -> Workspace:
    rows = allocate_rows(count + LANES + 2, dtype)
    rows[pool.channel_llr : pool.evidence] = 0
    return Workspace(
        rows=rows,
        tile=rows[count:-2],
        gain=rows[-2:-1],
        lowest_cost=rows[-1:],
        **{name: np.zeros(LANES, np.int64) for name in ("frame", "age")},
        **{name: np.zeros(length, np.uint16) for name in ("decisions", "trial", "best")},
    )


def _products(results: Array, first: Array, factors: Array) -> Array:
    """Products that set each result to its first row times its column of `factors` (-1: none)."""
    products = [np.empty((0, 3), int)]
    left = first
    for layer in factors[(factors >= 0).any(1)]:
        products.append(np.stack([results, left, layer], 1)[layer >= 0])
        left = np.where(layer >= 0, results, left)
    table = np.concatenate(products)
    return table[np.argsort(table[:, 0], kind="stable")]  # so that memory is walked once, in order
