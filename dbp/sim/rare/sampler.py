"""Ways to find frames on which a decoder fails: by chance, near light words, and near others."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dbp.channels import Channel
from dbp.channels.driven import Bitwise, Floats, driven
from dbp.codes import CoupledCode
from dbp.kernels.channel.counting import count_differences
from dbp.kernels.channel.noise import random_bits, random_normals
from dbp.sim.rare.light import ListedWords, rivals

Decode = Callable[[Floats], tuple[NDArray[np.uint8], float]]
"""From LLRs to messages, and the work that they took, in any unit but never by the clock."""

_NUMBERS_AT_ONCE = 1 << 18  # they stay in cache
_FEWEST_AT_ONCE = 32


@dataclass(frozen=True)
class Frames:
    """Weighted frames, one to a row, which can be received at any level."""

    messages: NDArray[np.uint8]
    signals: Floats
    normals: Floats
    weights: NDArray[np.float64]
    bit_errors: NDArray[np.int32]  # when last decoded

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, rows: Any) -> "Frames":
        return Frames(*(array[rows] for array in vars(self).values()))

    def scaled(self, factors: Any) -> "Frames":
        return replace(self, weights=self.weights * factors)

    @property
    def mass(self) -> float:
        return float(self.weights.sum())

    @property
    def bit_mass(self) -> float:
        return float((self.weights * self.bit_errors).sum())


def joined(parts: Sequence[Frames]) -> Frames:
    return Frames(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


class Sampler:
    """A code, a channel and a decoder, with a stream of random numbers and the `work` so far."""

    def __init__(
        self, code: CoupledCode, channel: Channel, decode: Decode, rng: np.random.Generator
    ) -> None:
        self.channel, self.rng = driven(channel, code.n), rng
        self._code, self._decode, self.work = code, decode, 0.0
        self._piece = max(_NUMBERS_AT_ONCE // self.channel.size // 32 * 32, _FEWEST_AT_ONCE)
        self.nothing = self._fresh(1)[:0]
        self._light = None
        if isinstance(self.channel, Bitwise):
            words = rivals(code, lambda llr: decode(llr)[0])
            self._light = None if words is None else ListedWords(words, self.channel)

    @property
    def light_words(self) -> int:
        return len(self._light or ())

    def farness(self, frames: Frames, level: float) -> NDArray[np.float64]:
        """Return the share of each frame that the light words' estimate leaves out."""
        return (
            1 - self._light.nearness(frames.normals, level) if self._light else np.ones(len(frames))
        )

    def failing(self, frames: Frames, level: float) -> Frames:
        """Return those of some frames that are decoded wrongly at a level."""
        bit_errors = self.bit_errors(frames, level)
        return replace(frames, bit_errors=bit_errors)[bit_errors > 0]

    def bit_errors(self, frames: Frames, level: float) -> NDArray[np.int32]:
        counts = np.zeros(len(frames), np.int32)
        for start in range(0, len(frames), self._piece):
            part = slice(start, start + self._piece)
            llr = self.channel.llrs(frames.signals[part], frames.normals[part], level)
            messages, work = self._decode(llr)
            count_differences(frames.messages[part], messages, counts[part])
            self.work += work
        return counts

    def counted(self, count: int, level: float) -> Iterator[Frames]:
        """Yield the failures among `count` fresh frames, piece by piece. Each weighs 1 / count."""
        return (self.failing(frames, level).scaled(1 / count) for frames in self._pieces(count))

    def near(self, count: int, level: float) -> Frames:
        """Return failures near the light words, whose mass estimates those words' share."""
        if not self._light:
            return self.nothing
        found = []
        for frames in self._pieces(count):
            weights = self._light.tilt(frames.normals, level, self.rng) / count
            found.append(self.failing(frames.scaled(weights), level))
        return joined(found)

    def step(self, chains: Frames, level: float, stride: float) -> tuple[Frames, Floats]:
        """Turn each frame towards a fresh one if it then still fails. Return them, and the angles.

        A turn keeps the normal law, so the chains keep that law within the failing frames. The
        angles scatter around `stride`, since some kinds of failure bear more change than others.
        """
        spread = 2 ** self.rng.uniform(-1, 1, len(chains))
        angles = np.minimum(stride * spread, math.pi / 2).astype(np.float32)
        normals = self._normals(len(chains))
        normals *= np.sin(angles)[:, None]
        normals += np.cos(angles)[:, None] * chains.normals
        bit_errors = self.bit_errors(replace(chains, normals=normals), level)
        stay = bit_errors == 0
        normals[stay], bit_errors[stay] = chains.normals[stay], chains.bit_errors[stay]
        angles[stay] = 0
        return replace(chains, normals=normals, bit_errors=bit_errors), angles

    def _pieces(self, count: int) -> Iterator[Frames]:
        for start in range(0, count, self._piece):
            yield self._fresh(min(self._piece, count - start))

    def _fresh(self, count: int) -> Frames:
        messages = random_bits(self._key(), 0, count * self._code.k).reshape(count, -1)
        signals = self.channel.signals(np.ascontiguousarray(self._code.encode(messages)), self.rng)
        return Frames(
            messages, signals, self._normals(count), np.ones(count), np.zeros(count, np.int32)
        )

    def _normals(self, count: int) -> Floats:
        return random_normals(self._key(), 0, count * self.channel.size).reshape(count, -1)

    def _key(self) -> NDArray[np.uint64]:
        return self.rng.integers(2**64, size=2, dtype=np.uint64)
