"""Timing for the benchmarks."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import dbp
from dbp.channels import make_channel

BATCH_VALUES = 1 << 20


def noisy_frames(code: dbp.CoupledCode, ebn0: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Messages and their float32 LLRs on the AWGN channel."""
    rng = np.random.default_rng(1)
    messages = rng.integers(0, 2, (count, code.k), dtype=np.uint8)
    channel = make_channel("awgn", ebn0=ebn0, rate=code.k / code.n)
    return messages, channel.transmit(code.encode(messages), rng)


def in_batches(spec: str, code: dbp.CoupledCode, llr: np.ndarray) -> Callable[[], np.ndarray]:
    """A function that decodes `llr` to messages, about 4 MB at a time. It has run once."""
    decoder = dbp.make_decoder(spec, code)
    size = max(BATCH_VALUES // code.n // 16, 8) * 16

    def decode() -> np.ndarray:
        starts = range(0, len(llr), size)
        return np.concatenate([decoder.decode(llr[at : at + size]).message for at in starts])

    decode()
    return decode


def fastest(
    jobs: Mapping[Any, Callable[[], Any]],
    rounds: int = 7,
    clock: Callable[[], float] = time.perf_counter,
) -> dict[Any, float]:
    """Each job's least seconds. The jobs take turns, so that all meet the same machine."""
    best = dict.fromkeys(jobs, np.inf)
    for _ in range(rounds):
        for name, job in jobs.items():
            start = clock()
            job()
            best[name] = min(best[name], clock() - start)
    return best
