"""A worker's share: decode a range of frames with some decoders, and count their errors."""

import threading
import time
import uuid
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numba.core import event
from numpy.typing import NDArray

from dbp.bits import first_non_bit
from dbp.channels import Channel
from dbp.codes import CoupledCode
from dbp.decoders import Decoder
from dbp.errors import InputError
from dbp.kernels.channel.counting import count_differences, find_likelier
from dbp.kernels.simd.vectors import LANES
from dbp.sim.frames import AnyChannel, FrameBatch, FrameSource
from dbp.sim.points import COUNTS

# Frames are drawn and decoded in pieces of about this many bits, which bounds the memory. With
# smaller ones, the calls from Python take a tenth of the time of a fast decoder.
_PIECE_BITS = 1 << 21


@dataclass(frozen=True)
class Setup:
    """A code and its decoders, which take their rehearsals along to the workers."""

    code: CoupledCode
    decoders: tuple[Any, ...]
    key: str = field(default_factory=lambda: uuid.uuid4().hex)


@dataclass(frozen=True)
class Task:
    """The frames start to stop - 1 of a channel point, for some of a setup's decoders."""

    channel: AnyChannel
    seed: int
    decoders: tuple[int, ...]
    start: int
    stop: int

    def run(self, setup: Setup) -> Any:
        """Do the work, on a worker. Other kinds of task replace this."""
        return run_task(setup, self)


@dataclass(frozen=True)
class Tally:
    """A task's outcome, which can be cut after any frame on which one of its decoders failed.

    counts[d][i] holds decoder d's `COUNTS` over the task's frames before the index ends[i].
    """

    ends: NDArray[np.int64]
    counts: dict[int, NDArray[np.int64]]
    tells_convergence: dict[int, bool]
    decoding_seconds: dict[int, float]
    other_seconds: float
    claims: dict[int, NDArray[np.float64]] = field(default_factory=dict)  # see `calibrating`

    def error_frames(self, decoder: int) -> NDArray[np.int64]:
        """Return the indices of the frames on which a decoder failed."""
        errors = self.counts[decoder][:, COUNTS.index("frame_errors")]
        return self.ends[np.diff(errors, prepend=0) > 0] - 1


def run_task(setup: Setup, task: Task, watch: Callable[..., None] | None = None) -> Tally:
    """Give the same frames to each decoder, and show `watch` its index, the frames and result."""
    code = setup.code
    source = FrameSource(code, task.channel, task.seed)
    decoders = {index: warm_decoder(setup, index, source) for index in task.decoders}
    counters = {index: _Counter(code, task.stop - task.start) for index in decoders}
    piece = max(1, _PIECE_BITS // (code.n * LANES)) * LANES
    with Stopwatch() as whole:
        for first in range(task.start, task.stop, piece):
            frames = source.draw(first, min(piece, task.stop - first))
            for index, decoder in decoders.items():
                # A user's decoder might write to the LLRs that the next one needs.
                llr = frames.llr if _is_built_in(decoder) else frames.llr.copy()
                with counters[index].stopwatch:
                    result = decode(decoder, llr, task.channel)
                counters[index].add(first - task.start, frames, result)
                if watch:
                    watch(index, frames, result)

    failed = np.logical_or.reduce([counter.bit_errors > 0 for counter in counters.values()])
    failed[-1] = True
    lengths = np.flatnonzero(failed) + 1
    seconds = {index: counter.stopwatch.seconds for index, counter in counters.items()}
    counts = {index: counter.sums(lengths) for index, counter in counters.items()}
    tells = {index: counter.tells_convergence for index, counter in counters.items()}
    other_seconds = whole.seconds - sum(seconds.values())
    return Tally(task.start + lengths, counts, tells, seconds, other_seconds)


def decode(decoder: Any, llr: NDArray[np.float32], channel: AnyChannel) -> Any:
    """Return a decoder's result, without the words and soft output where it can skip them."""
    # Lean decoding also skips the check that values look like LLRs, which a user's channel needs.
    if _is_built_in(decoder) and isinstance(channel, Channel):
        return decoder.decode(llr, lean=True)
    return decoder.decode(llr)


def checked_messages(result: Any, shape: tuple[int, ...]) -> NDArray[np.uint8]:
    """Return the messages of `result`, which is a decoder's result or a bare array of them."""
    decoded = np.asarray(getattr(result, "message", result))
    if decoded.shape != shape:
        raise InputError(
            f"A decoder returned messages of shape {decoded.shape}, not {shape}. "
            "decode must return k bits for each frame."
        )
    if first_non_bit(decoded) is not None:
        raise InputError("A decoder returned messages with values other than 0 and 1.")
    return np.ascontiguousarray(decoded, np.uint8)


def _is_built_in(decoder: Any) -> bool:
    return getattr(type(decoder), "decode", None) is Decoder.decode


def warm_decoder(setup: Setup, index: int, source: FrameSource) -> Any:
    """Return a decoder, having run it once in this thread so that no set-up is timed."""
    warm = _warmed_indices(setup.key, threading.get_ident())
    if index not in warm:
        # Random signs make the decoder fail, so it goes through all its stages.
        frames = source.draw(0, 2)
        signs = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), frames.llr.shape)
        llr = np.nan_to_num(frames.llr, posinf=100, neginf=-100) * signs
        with warnings.catch_warnings(action="ignore"):  # they would be about these made-up LLRs
            result = decode(setup.decoders[index], llr, source.channel)
        _Counter(setup.code, 2).add(0, frames, result)
        warm.add(index)
    return setup.decoders[index]


@lru_cache(maxsize=32)  # for several threads, or the tasks of several runs in turn
def _warmed_indices(setup_key: str, thread: int) -> set[int]:
    """Return the set of a setup's decoders that have run in a thread."""
    # Once it has freed a block this large, glibc keeps the memory of one piece for the next
    # instead of faulting its pages in again, which takes longer than drawing the noise.
    np.empty(31 << 20, np.uint8)
    return set()


class _Counter:
    """One decoder's outcome on each frame of a task."""

    def __init__(self, code: CoupledCode, frames: int) -> None:
        self._code = code
        self.stopwatch = Stopwatch()
        self.bit_errors = np.zeros(frames, np.int32)
        self.tells_convergence = True
        self._iterations = np.zeros(frames, np.int64)
        self._converged = np.zeros(frames, bool)
        self._likelier = np.zeros(frames, bool)

    def add(self, offset: int, frames: FrameBatch, result: Any) -> None:
        decoded = checked_messages(result, frames.messages.shape)
        part = slice(offset, offset + len(decoded))
        count_differences(frames.messages, decoded, self.bit_errors[part])
        self._iterations[part] = getattr(result, "iterations", 0)
        converged = getattr(result, "converged", None)
        self.tells_convergence &= converged is not None
        self._converged[part] = False if converged is None else converged
        wrong = np.flatnonzero(self.bit_errors[part])
        if len(wrong):
            # Encoding the message gives a codeword even where the decoder found none.
            rivals = np.ascontiguousarray(self._code.encode(decoded[wrong]))
            find_likelier(frames.llr, frames.words, wrong, rivals, self._likelier[part])

    def sums(self, lengths: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return `COUNTS` over the first frames, for `lengths` that end on every error."""
        last = lengths - 1
        bit_errors = self.bit_errors[last].astype(np.int64)
        steps = {
            "frames": np.diff(lengths, prepend=0),
            "frame_errors": bit_errors > 0,
            "bit_errors": bit_errors,
            "bit_errors_squared": bit_errors**2,
            "undetected_errors": (bit_errors > 0) & self._converged[last],
            "ml_errors": self._likelier[last],
            "iterations": np.add.reduceat(self._iterations, np.r_[0, lengths[:-1]]),
        }
        return np.column_stack([steps[name] for name in COUNTS]).cumsum(axis=0)


class Stopwatch:
    """Adds up the time inside `with`, less what numba takes to compile or load kernels."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def __enter__(self) -> "Stopwatch":
        self._compiler = event.TimingListener()
        event.register("numba:compiler_lock", self._compiler)
        self._start = time.perf_counter()
        return self

    def __exit__(self, *exception: object) -> None:
        self.seconds += time.perf_counter() - self._start
        event.unregister("numba:compiler_lock", self._compiler)
        if self._compiler.done:
            self.seconds -= self._compiler.duration
