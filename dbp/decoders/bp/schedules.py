"""The two ways to drive the iteration loop: straight through, or step by step with corrections."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dbp.decoders.base.likelihood import discrepancy
from dbp.decoders.bp.corrections import SlotCorrection
from dbp.decoders.bp.propagation import Propagation
from dbp.kernels.bp.iteration import FrameArrays
from dbp.kernels.simd.tiles import Array

_UNDAMPED_STEPS = 2
_STEP_CLIP = 30.0  # keeps a position's weights within what the corrections can carry


def mean_belief(run: FrameArrays) -> Array:
    """Over the iterations of a run that was tracked."""
    return run.evidence / run.iterations[:, None].astype(run.evidence.dtype)


class Step(NamedTuple):
    active: Array  # the frames that took part
    result: FrameArrays
    corrections: Array


@dataclass(frozen=True)
class Plain:
    """Belief propagation, with all iterations inside the kernel."""

    propagation: Propagation
    iterations: int
    stop: bool = True

    def run(self, llr: Array, track: bool, lean: bool = False) -> FrameArrays:
        return self.propagation.run(llr, self.iterations, stop=self.stop, track=track, lean=lean)

    def steps(self, llr: Array) -> Iterator[Step]:
        """The iterations on one frame. Each starts afresh, so that it rounds exactly like `run`."""
        corrections = np.zeros((1, len(self.propagation.network.common)))
        for count in range(1, self.run(llr, False).iterations[0] + 1):
            yield Step(np.arange(1), self.propagation.run(llr, count, stop=False), corrections)


@dataclass(frozen=True)
class Discriminated:
    """Single iterations, each with a correction computed from the messages before it."""

    propagation: Propagation
    correction: SlotCorrection
    iterations: int
    stop: bool = True

    @property
    def _turns(self) -> int:
        return self.propagation.network.components if self.correction.in_turn else 1

    def run(self, llr: Array, track: bool, lean: bool = False) -> FrameArrays:
        """Each step needs the last one's beliefs, so `lean` has nothing to leave out."""
        network = self.propagation.network
        width = llr.shape[1]
        llr = network.depuncture(llr)
        steps = self.steps(llr, track)
        total = next(steps).result
        for count, (active, step, _) in enumerate(steps, 1):
            total.belief[active], total.converged[active] = step.belief, step.converged
            total.iterations[active] = 1 + count // self._turns
            better = np.ones(len(active), bool)
            if track:
                total.evidence[active] += step.evidence
                before = discrepancy(step.llr, total.word[active])
                better = discrepancy(step.llr, step.word) < before
            total.word[active[better]] = step.word[better]
            total.information[active[better]] = step.information[better]
        return total._replace(belief=total.belief[:, :width], word=total.word[:, :width])

    def steps(self, llr: Array, track: bool = False) -> Iterator[Step]:
        """`llr` covers all positions."""
        network = self.propagation.network
        active = np.arange(len(llr))
        messages, belief = np.zeros((len(llr), len(network.slot_section)), llr.dtype), llr
        for step in range(self.iterations * self._turns):
            corrections = self.correction(llr, messages, belief, step)
            result = self.propagation.run(
                llr,
                1,
                track=track,
                messages=messages.copy(),
                corrections=corrections,
                damping=0.0 if step < _UNDAMPED_STEPS * self._turns else None,
            )
            updated = slice(None)
            if self.correction.in_turn:
                turn = step % self._turns
                updated = slice(*network.slot_starts[turn : turn + 2])
            messages[:, updated] = result.messages[:, updated].clip(-_STEP_CLIP, _STEP_CLIP)
            going = ~result.converged if self.stop else np.ones(len(active), bool)
            belief = result.belief[going]
            yield Step(active, result, corrections)
            active, llr, messages = active[going], llr[going], messages[going]
            if not len(active):
                return
