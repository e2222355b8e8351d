"""Simulated frames for a rehearsal, and how far an inquiry has come with them."""

import math
from collections.abc import Callable
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from dbp.codes.weights.spectrum import low_weights
from dbp.decoders.base.likelihood import discrepancy
from dbp.decoders.listing.plan import rough_error_rate
from dbp.decoders.search.inquiry import Inquiry
from dbp.decoders.search.neighbours import Neighbours, keys_of
from dbp.decoders.search.signs import Sample, Signs, logistic
from dbp.kernels.simd.tiles import Array

Frames = tuple[Array, Array]  # the words sent, over all positions, and the LLRs of the bits sent

_SEED = 0x646270
_ML_RATE = 0.02
_HARD_LOSS = 0.19  # 1.65 dB
_NOISE_RANGE = -3.0, 8.0


class Trial(NamedTuple):
    """An inquiry, beside the words that were sent. No method gets to see those."""

    inquiry: Inquiry
    sent: Array

    def part(self, rows: Array) -> "Trial":
        return Trial(self.inquiry.part(rows), self.sent[rows])

    def lost(self) -> Array:
        """Where the best word is less likely than the one sent."""
        return self.inquiry.cost > discrepancy(self.inquiry.llr, self.sent) + 1e-3

    def missed(self) -> Array:
        """Where the word sent is neither the best, nor a rival that is known."""
        inquiry = self.inquiry
        missed = (self.sent != inquiry.word).any(1)
        rows = np.flatnonzero(missed)
        missed[rows] = ~inquiry.neighbours.are_light(keys_of(self.sent[rows] ^ inquiry.word[rows]))
        frames, differences = inquiry.found()
        missed[frames[(differences == self.sent[frames] ^ inquiry.word[frames]).all(1)]] = False
        return missed | np.isinf(inquiry.cost)

    def sample(self, rows: Array, signs: Signs) -> Sample:
        inquiry = self.inquiry
        known = np.logaddexp(inquiry.light, inquiry.found_mass(*inquiry.found())[1])
        return Sample(signs, np.logaddexp(0, known[rows]), self.missed()[rows])

    def sample_of_list(self, rows: Array, signs: Signs) -> Sample:
        """A list's other words are not at hand, so an error is shared out as the list expects."""
        inquiry = self.inquiry
        seen = np.maximum(inquiry.light, inquiry.listed + inquiry.cost)[rows].clip(-60, 30)
        share = logistic(inquiry.unseen[rows].clip(-60, 30) - seen)
        missed = np.where(self.lost()[rows], 1, self.missed()[rows] * share)
        return Sample(signs, np.logaddexp(0, seen), missed)


class Sender:
    """Draws frames on the Gaussian channel. A *noise* is ln of its standard deviation."""

    def __init__(self, neighbours: Neighbours) -> None:
        self._neighbours, self.network = neighbours, neighbours.network
        self._rng = np.random.default_rng(_SEED)
        self.frames = 0

    def draw(self, noise: float | Array, count: int, some_hard: bool = False) -> Frames:
        """With `some_hard`, every fourth frame has hard decisions, in somewhat less noise."""
        code, order = self.network.code, self.network.order.astype(np.int32)
        sent = code.encoder.run(self._rng.integers(0, 2, (count, code.k), np.uint8), order)
        hard = (np.arange(count) % 4 == 3) & some_hard
        noise = np.minimum(noise, self.loudest) - _HARD_LOSS * hard
        inverse = np.exp(-noise[:, None], dtype=np.float32)
        llr = self._rng.standard_normal((count, code.n), np.float32)
        llr += (1 - 2 * sent[:, : code.n].view(np.int8)) * inverse
        self.frames += count
        llr *= 2 * inverse
        flips = np.array([math.erfc(x / math.sqrt(2)) / 2 for x in inverse[hard, 0]]).clip(1e-30)
        llr[hard] = np.copysign(np.log(1 / flips - 1)[:, None], llr[hard])
        return np.ascontiguousarray(sent), llr

    def trial(self, frames: Frames) -> Trial:
        return Trial(Inquiry(self._neighbours, frames[1], 1.0, soft=False), frames[0])

    @cached_property
    def ml_noise(self) -> float:
        """Where ML would lose about one frame in fifty."""
        return self._noise_at(_ML_RATE, len(self._neighbours.light) > 0)

    @cached_property
    def loudest(self) -> float:
        """Where the best code loses half its frames. More would teach nothing about real use."""
        return self._noise_at(0.5, False)

    @cached_property
    def noise_step(self) -> float:
        """What takes the best code of this size from one error in five to one in fifty."""
        return self._noise_at(0.2, False) - self._noise_at(_ML_RATE, False)

    def _noise_at(self, rate: float, by_weights: bool) -> float:
        code, (low, high) = self.network.code, _NOISE_RANGE
        weights = low_weights(code) if by_weights else None
        for _ in range(16):
            middle = (low + high) / 2
            above = rough_error_rate(code.n, code.k, weights, math.exp(-2 * middle) / 2) > rate
            low, high = (low, middle) if above else (middle, high)
        return high

    def noise_for(self, rate: float, noise: float, measure: Callable[[float], float]) -> float:
        """From `noise` on, find where `measure` gives about `rate`. It is near a normal tail."""
        score = NormalDist().inv_cdf
        slope = self.noise_step / (score(0.2) - score(_ML_RATE))
        for _ in range(8):
            measured = np.clip(measure(noise), 0.02, 0.98)
            error = score(measured) - score(rate)
            noise = float(np.clip(noise - slope * error, _NOISE_RANGE[0], self.loudest))
            if abs(error) < 0.4 or noise == self.loudest:
                break
        return noise


def in_portions(
    inquiry: Inquiry, rows: Array, limit: float, run: Callable[[Array], object]
) -> Array:
    """Run on more and more of `rows`, until the work is at the limit. Returns those."""
    start, done = inquiry.work.sum(), 0
    while done < len(rows) and (spent := inquiry.work.sum() - start) < limit:
        size = int(np.clip(done * (limit / max(spent, 1) - 1), 2, max(4 * done, 4)))
        run(rows[done : done + size])
        done += size
    return rows[:done]
