"""Cost of the float64 trellis computations, as ratios within one run.

Run `python sims/bench_trellis.py`. It exits with status 1 if a ratio misses its target.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from timing import fastest

import dbp

FRAMES = {"conv:7,5,k=100": 256, "hamming:63": 128, "golay:24": 32, "bch:63,51": 4}
MOST_BCJR_PASSES = 6
GROWTH = (7, 14)  # at ten times the length


def seconds(*calls: Callable[[], object]) -> list[float]:
    """Return each call's least CPU time."""
    return list(fastest(dict(enumerate(calls)), rounds=6, clock=time.process_time).values())


def peak_bytes(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def noisy_llr(frames: int, n: int) -> np.ndarray:
    return np.random.default_rng(0).normal(2, 2, (frames, n))


def compare_with_bcjr() -> bool:
    print("Microseconds a frame; symbol moments of order 2, also in BCJR passes")
    print(f"{'code':16}{'edges':>8}{'viterbi':>10}{'bcjr':>10}{'moments':>10}{'passes':>8}")
    worst = 0.0
    for spec, frames in FRAMES.items():
        trellis = dbp.load_code(spec).trellis()
        llr, many = noisy_llr(frames, trellis.n), noisy_llr(32 * frames, trellis.n)
        calls = (
            partial(trellis.viterbi, many),
            partial(trellis.bcjr, llr),
            partial(trellis.moments, llr, llr, order=2),
        )
        viterbi, bcjr, moments = 1e6 * np.array(seconds(*calls)) / [len(many), frames, frames]
        print(
            f"{spec:16}{trellis.num_edges:8}{viterbi:10.1f}{bcjr:10.1f}{moments:10.1f}"
            f"{moments / bcjr:8.2f}"
        )
        worst = max(worst, moments / bcjr)
    print(f"Most passes: {worst:.2f} (target: at most {MOST_BCJR_PASSES})\n")
    return worst <= MOST_BCJR_PASSES


def compare_lengths() -> bool:
    print("Symbol moments of order 2, one frame of conv:7,5")
    lengths, calls = (10_000, 100_000), []
    for k in lengths:
        trellis = dbp.load_code(f"conv:7,5,k={k}").trellis()
        llr = noisy_llr(1, trellis.n)
        calls.append(partial(trellis.moments, llr, llr, order=2))
    times, peaks = seconds(*calls), [peak_bytes(call) for call in calls]
    for k, elapsed, peak in zip(lengths, times, peaks, strict=True):
        print(f"k = {k:<8}{1e3 * elapsed:8.1f} ms{peak / 1e6:8.1f} MB")
    ratios = times[1] / times[0], peaks[1] / peaks[0]
    print(f"Time grows {ratios[0]:.1f} times and memory {ratios[1]:.1f} times (target: about 10)")
    return all(GROWTH[0] <= ratio <= GROWTH[1] for ratio in ratios)


if __name__ == "__main__":
    met = compare_with_bcjr(), compare_lengths()
    sys.exit(0 if all(met) else 1)
