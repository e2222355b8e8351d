"""One run down a ladder of noise levels: subset simulation (Au and Beck, 2001).

With F the frames that fail on one rung and G those on the next, P(G) = P(F) P(G | F) / P(F | G).
Markov chains within F and within G give the two shares. The chains' weights add up to the rate.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dbp.sim.rare.sampler import Frames, Sampler, joined

_SNAPSHOTS = 12  # at most, of a walk after its first quarter
_ACCEPTED = 0.3  # the share of steps that tuning wants to be taken
_MATTERING_SHARE = 0.3  # of far failures, from which their own chains must live and move
_SURVIVED, _NEAR = 0, 2  # among the sources of chains
# Where a rung has both, its count gets this share of the weight and the chains from above the rest.
# A floor that only the count shows is so carried further down.
_COUNTED_SHARE = 0.25
_LEAST_PACE = 1e-3  # chains that forget their start more slowly, for each step, are stuck


class Rung(NamedTuple):
    """A level, how chains walk on it, and how many frames are counted or drawn near light words.

    A run takes only the share `effort` of the steps, unless it finds that far failures matter.
    """

    level: float
    stride: float
    steps: int
    frames: int = 0
    near_frames: int = 256
    effort: float = 1.0


class Finding(NamedTuple):
    """What a run estimates on a rung, without the rung's own count unless it is the first.

    Failures are near a light word, or far from all. Bit errors are those of an average frame.
    """

    near_fer: float
    near_bit_errors: float
    far_fer: float
    far_bit_errors: float
    counted_errors: int
    dead: bool  # here or above
    stuck: bool

    @property
    def fer(self) -> float:
        return self.near_fer + self.far_fer

    @property
    def bit_errors(self) -> float:
        return self.near_bit_errors + self.far_bit_errors

    @property
    def far_share(self) -> float:
        """How much rests on the chains: their share of the FER or of the BER, if that is more."""
        return self.fer and max(self.far_fer / self.fer, self.far_bit_errors / self.bit_errors)


class Ladder:
    """The state of a run. Its `states` are frames that fail on the latest rung.

    With `tuning`, each walk adapts its `stride`. `pace` is the correlation that a step takes away.
    """

    def __init__(self, sampler: Sampler, chains: int, tuning: bool = False) -> None:
        self._sampler, self._chains, self._tuning = sampler, chains, tuning
        self.stride = self.pace = 0.0
        self._level: float | None = None
        self._dead = self._stuck = self._far_matters = False
        self.states = sampler.nothing

    def descend(self, rung: Rung) -> Finding:
        """Go on to the next rung."""
        sampler, level, above = self._sampler, rung.level, self._level
        survivors = sampler.failing(self.states, level)
        farness = sampler.farness(survivors, level)
        if above is not None:  # fresh frames near the light words must not hide a loss
            self._dead |= not (farness > 0.5).any() if self._far_matters else not len(survivors)
        survivors = survivors.scaled(farness)
        errors, counted = self._count(rung)
        farness = sampler.farness(counted, level)
        # On the first rung, many failures are near a word by chance. Only a count finds those.
        near = (
            counted.scaled(1 - farness) if above is None else sampler.near(rung.near_frames, level)
        )
        counted = counted.scaled(farness)

        far = counted if above is None else survivors
        found = Finding(near.mass, near.bit_mass, far.mass, far.bit_mass, errors, False, False)
        self._far_matters = found.far_share > _MATTERING_SHARE
        share = 1 if above is None else _COUNTED_SHARE if rung.frames else 0
        sources = survivors.scaled(1 - share), counted.scaled(share), near
        self._level, self.states = level, sampler.nothing
        if not any(source.mass for source in sources):
            return found._replace(dead=True, stuck=self._stuck)
        starts, origins = _resample(sources, self._chains, sampler.rng)
        if not self._far_matters:
            rung = rung._replace(steps=math.ceil(rung.effort * rung.steps))
        snapshots = self._walk(starts, rung, (origins != _NEAR) | (not self._far_matters))

        late = joined(snapshots[-math.ceil(len(snapshots) / 3) :])
        anew, bits_anew = (0.0, 0.0) if above is None else self._failing_anew(late, level, above)
        corrections = (1 + anew * (origins == _SURVIVED)) / len(snapshots)
        self.states = joined([snapshot.scaled(corrections) for snapshot in snapshots])
        return found._replace(
            far_fer=far.mass * (1 + anew),
            far_bit_errors=far.bit_mass + far.mass * bits_anew,
            dead=self._dead,
            stuck=self._stuck,
        )

    def _failing_anew(self, frames: Frames, level: float, above: float) -> tuple[float, float]:
        """Return the far failures that were right on the rung above, and their bit errors.

        Both are for each one that was wrong there too, so the first is 1 / P(F | G) − 1.
        """
        frames = frames.scaled(self._sampler.farness(frames, level))
        frames = frames[frames.weights > 0]
        if not len(frames):
            return 0.0, 0.0
        before = self._sampler.bit_errors(frames, above) > 0
        # One frame more takes the bias out of dividing by a count, and keeps it from being 0.
        old = frames[before].mass + np.average(frames.weights, weights=frames.weights)
        new = frames[~before]
        return float(new.mass / old), float(new.bit_mass / old)

    def _count(self, rung: Rung) -> tuple[int, Frames]:
        """Return the number of failures among fresh frames, and enough of them to start chains."""
        errors, kept = 0, self._sampler.nothing
        for found in self._sampler.counted(rung.frames, rung.level):
            errors += len(found)
            if len(found) and len(kept) < 2 * self._chains:
                kept = joined([kept, found])
        return errors, kept.scaled(errors / max(len(kept), 1))

    def _walk(self, chains: Frames, rung: Rung, watched: np.ndarray) -> list[Frames]:
        """Return the chains at some times, and note whether the `watched` ones have moved."""
        count = min(_SNAPSHOTS, math.ceil(rung.steps / 4))
        kept = np.linspace(rung.steps, rung.steps / 4, count, endpoint=False).round()
        snapshots, paces, memory, self.stride = [], [], np.ones(len(chains)), rung.stride
        for step in range(1, rung.steps + 1):
            chains, angles = self._sampler.step(chains, rung.level, self.stride)
            if self._tuning:
                self.stride = min(
                    self.stride * math.exp(np.mean(angles > 0) - _ACCEPTED), math.pi / 2
                )
            memory *= np.cos(angles)
            paces.append(np.mean(1 - np.cos(angles)))
            if step in kept:
                snapshots.append(chains)
        self.pace = float(np.mean(paces[len(paces) // 2 :]))
        weights = chains.weights * watched
        self._stuck |= bool(memory @ weights > (1 - _LEAST_PACE) ** rung.steps * weights.sum())
        return snapshots


def _resample(
    sources: tuple[Frames, ...], count: int, rng: np.random.Generator
) -> tuple[Frames, np.ndarray]:
    """Draw frames from several sources, with weights that keep the mass, and say whence each is.

    A source gets frames by the root of its shares of the failures and of their bit errors, since
    a small one may be the largest further down.
    """
    pool = joined(sources)
    origins = np.repeat(np.arange(len(sources)), [len(source) for source in sources])
    masses, bit_masses = np.transpose([(each.mass, each.bit_mass) for each in sources])[:, origins]
    shares = np.sqrt(masses / pool.mass + bit_masses / pool.bit_mass)
    units = np.divide(masses, shares, out=np.ones(len(pool)), where=shares > 0)
    ends = np.cumsum(pool.weights / units)
    marks = (np.arange(count) + rng.random()) / count * ends[-1]
    rows = np.searchsorted(ends, marks, side="right").clip(max=len(pool) - 1)
    return replace(pool[rows], weights=units[rows] * ends[-1] / count), origins[rows]
