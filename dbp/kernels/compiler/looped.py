"""The pass as loops over the tables of `sections`: one piece of code for trellises of any size.

A stored layer of flows has grown by at most one weight since it was last scaled.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from dbp.kernels.compiler.algebras import Bilinear, Element
from dbp.kernels.compiler.calling import INT64
from dbp.kernels.compiler.emitter import Mode, PassEmitter
from dbp.kernels.compiler.sections import StepRow
from dbp.kernels.simd.vectors import Vector, memory_barrier

_ROW = len(StepRow._fields)


class LoopedEmitter(PassEmitter):
    """`tables` comes from `step_tables`."""

    def emit(self) -> None:
        runs = self.at(self.tables, self.integer(self.tables, 0))
        with self.each_slice():
            self._peak, self._least = self.variable((self.unit,)), self.variable((self.unit,))
            with self._records(self.at(runs, 1), self.integer(runs, 0), 1) as run:
                first, end = self.integer(run, 0), self.integer(run, 1)
                count = self.builder.udiv(self.builder.sub(end, first), INT64(_ROW))
                for backward in (False, True):
                    self._sweep(self.at(self.tables, first), count, backward)
            if self.mode is Mode.CHECKED:
                self.store(self.scales, self.load(self._least, 1))

    def _sweep(self, steps: Any, count: Any, backward: bool) -> None:
        opening = self._step(steps, self.builder.sub(count, INT64(1)) if backward else 0)
        start = opening.beta_after if backward else opening.alpha_before
        self.store(self.element(start, 1), self.one)
        self.store(self._peak, (self.unit,))
        with self.loop(count, backward=backward) as index:
            step = self._step(steps, index)
            with self.builder.if_else(self.nonzero(step.has_quads)) as (quads, single):
                with quads:
                    self._cross_quads(step, backward)
                with single:
                    self._cross_section(step, backward)

    def _step(self, steps: Any, index: Any) -> StepRow:
        """A row of the table, with addresses in place of its layers and offsets."""
        row = [self.integer(self.at(steps, index, _ROW), field) for field in range(_ROW)]
        layers = (self.element(self.work, layer) for layer in row[2:6])
        return StepRow(*row[:2], *layers, *(self.at(self.tables, table) for table in row[6:]))

    def _cross_section(self, step: StepRow, backward: bool) -> None:
        algebra, builder = self.algebra, self.builder
        tails, heads, table = _route(step, backward)
        self.store(tails, self.zero)
        additions = self.integer(table, 0)
        with self._records(self.at(table, 2), additions, 3) as addition:
            total, a, b = (self._named(tails, addition, i) for i in range(3))
            self.store(total, algebra.add(self.load(a), self.load(b)))
        entries = self.at(self.at(table, 2), additions, 3)
        weight, factor = self.weight(step.section), self._factor(step.section, backward)
        self.store(self._peak, self.zero[:1])

        def cross(join: Callable[[Any, Any, list[Element]], None] | None) -> None:
            with self.loop(self.integer(table, 1)) as state:
                entry, head = self.at(entries, state, 2), self.element(heads, state)
                flows = [self.load(self._named(tails, entry, bit)) for bit in (0, 1)]
                flow = self.scaled(self._entry_sum(entry, flows, weight), factor)
                self.store(self._peak, (self.load(self._peak, 1)[0].larger_flow(flow[0]),))
                if join:
                    join(state, entry, flows)
                self._put(self.element(head, 1), flow)

        def join(state: Any, entry: Any, betas: list[Element]) -> None:
            alpha = self.load(self.element(self.element(step.alpha_before, state), 1))
            alpha = self.scaled(alpha, both_factors)
            for bit, (slot, beta) in enumerate(zip(sums, betas, strict=True)):
                with self._unless_absent(entry, bit):
                    self.store(slot, algebra.add(algebra.multiply(alpha, beta), self.load(slot)))

        if not backward:
            return cross(None)
        with builder.if_else(self.wanted(step.section)) as (wanted, unwanted):
            with wanted:
                both_factors = factor * self._recorded(step.section, backward=False)
                sums = [self.variable(self.zero) for _ in range(2)]
                cross(join)
                self.write(step.section, *map(self.load, sums))
            with unwanted:
                cross(None)

    def _entry_sum(self, entry: Any, flows: list[Element], weight: Element) -> Element:
        """flows[0] + weight * flows[1]."""
        if not self.algebra.costly_sums:
            return self.algebra.multiply(flows[1], weight, flows[0])
        total = self.variable(flows[0])
        with self._unless_absent(entry, 1):
            self.store(total, self.algebra.multiply(flows[1], weight))
            with self._unless_absent(entry, 0):
                self.store(total, self.algebra.add(self.load(total), flows[0]))
        return self.load(total)

    def _cross_quads(self, step: StepRow, backward: bool) -> None:
        """Every state has both edges here, so the growth of the flows is known beforehand."""
        algebra = self.algebra
        tails, heads, table = _route(step, backward)
        sections = [step.section, self.builder.add(step.section, INT64(1))]
        weights = list(map(self.weight, sections))
        first, second = (1, 0) if backward else (0, 1)

        def grow(j: int) -> None:
            growth = algebra.add(self.one, (weights[j][0], *self.zero[1:]))[0]
            self.store(self._peak, (self.load(self._peak, 1)[0] * growth,))

        def butterflies(flows: list[Element], j: int) -> list[Element]:
            return [algebra.multiply(flows[i ^ 1 << j], weights[j], flows[i]) for i in range(4)]

        before = self._factor(sections[first], backward)
        grow(first)
        factor = self._factor(sections[second], backward)
        self.store(self._peak, (self.load(self._peak, 1)[0] * factor,))
        grow(second)
        with self._records(self.at(table, 1), self.integer(table, 0), 8) as quad:
            flows = [self.load(self._named(tails, quad, 4 * backward + i)) for i in range(4)]
            flows = [self.scaled(flow, factor) for flow in butterflies(flows, first)]
            places = [self._named(heads, quad, 4 * (not backward) + i) for i in range(4)]
            for place, flow in zip(places, butterflies(flows, second), strict=True):
                self._put(place, flow)
        if backward:
            with self.builder.if_then(self.wanted(*sections)):
                alpha_factor = self._recorded(step.section, backward=False)
                sums = [self.scaled(self.scaled(s, before), alpha_factor) for s in self._join(step)]
                self.write_block(sections, dict(enumerate(sums)), weights)

    def _join(self, step: StepRow) -> list[Element]:
        """Σ alpha * beta over the quads' paths of each label."""
        sums, table = [self.variable(self.zero) for _ in range(4)], step.backward_table
        with self._records(self.at(table, 1), self.integer(table, 0), 8) as quad:
            alphas = [self._named(step.alpha_before, quad, i) for i in range(4)]
            betas = [self._named(step.beta_after, quad, 4 + i) for i in range(4)]
            if isinstance(self.algebra, Bilinear):
                self._join_by_terms(self.algebra, alphas, betas, sums)
            else:
                alpha, beta = list(map(self.load, alphas)), list(map(self.load, betas))
                for label, slot in enumerate(sums):  # summed apart, so that no quad waits in line
                    total = self.weighted_sum([(alpha[i], beta[i ^ label]) for i in range(4)])
                    self.store(slot, self.algebra.add(total, self.load(slot)))
        return list(map(self.load, sums))

    def _join_by_terms(
        self, algebra: Bilinear, alphas: list[Any], betas: list[Any], sums: list[Any]
    ) -> None:
        """One term of all sixteen products at a time: eight whole elements would be spilled."""

        def parts(places: list[Any], part: int) -> list[Vector]:
            return [self.load(self.at(place, part), 1)[0] for place in places]

        for part, terms in enumerate(algebra.terms):
            totals = parts(sums, part)
            for sign, i, j in terms:
                a, b = parts(alphas, i), parts(betas, j)
                found = [a[0] * b[label] for label in range(4)]
                for s in range(1, 4):
                    found = [a[s].times_plus(b[s ^ label], found[label]) for label in range(4)]
                totals = [x + y if sign > 0 else x - y for x, y in zip(totals, found, strict=True)]
                memory_barrier(self.builder)
            for slot, total in zip(sums, totals, strict=True):
                self.store(self.at(slot, part), (total,))

    def _factor(self, section: Any, backward: bool) -> Vector:
        """What brings the largest flow to about 1."""
        if self.mode is not Mode.FOLLOW:
            factor = self.load(self._peak, 1)[0].normalizer()
            self.store(self.scale_slot(section, backward=backward), (factor,))
        return self._recorded(section, backward=backward)

    def _recorded(self, section: Any, *, backward: bool) -> Vector:
        return self.load(self.scale_slot(section, backward=backward), 1)[0]

    def _put(self, place: Any, flow: Element) -> None:
        self.store(place, flow)
        if self.mode is Mode.CHECKED:
            self.store(self._least, (self.load(self._least, 1)[0].smaller_flow(flow[0]),))

    def _named(self, layer: Any, record: Any, field: int) -> Any:
        return self.element(layer, self.integer(record, field))

    def _unless_absent(self, entry: Any, bit: int) -> AbstractContextManager[Any]:
        if not self.algebra.costly_sums:
            return nullcontext()
        return self.builder.if_then(self.nonzero(self.integer(entry, bit)))

    @contextmanager
    def _records(self, first: Any, count: Any, size: int) -> Iterator[Any]:
        with self.loop(count) as index:
            yield self.at(first, index, size)


def _route(step: StepRow, backward: bool) -> tuple[Any, Any, Any]:
    """The layer that a step reads, the layer that it writes, and its table."""
    if backward:
        return step.beta_after, step.beta_before, step.backward_table
    return step.alpha_before, step.alpha_after, step.forward_table
