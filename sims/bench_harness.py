"""What the harness adds to a decoder: time, with BPSK and 16-QAM and on two workers, and memory.

python sims/bench_harness.py [--seconds 2]
"""

import argparse
import functools
import math
import os
import subprocess
import sys
import time

import numpy as np

import dbp
from dbp.channels import make_channel

DECODER = "turbo:iterations=6,stop=false"
EBN0 = {"lte:40": 2.0, "lte:1024": 0.8}
ROUNDS = 5
load_code = functools.cache(dbp.load_code)


def simulate(spec: str, frames: int, **settings: object) -> None:
    limits = {"max_errors": math.inf, "max_frames": frames}
    dbp.simulate(load_code(spec), DECODER, ebn0=EBN0[spec], **limits, **settings)


def decoder_rate(spec: str, seconds: float, lean: bool = False) -> float:
    """Return the frames per CPU second of the decoder alone, on LLRs that are ready."""
    code, rng = load_code(spec), np.random.default_rng(1)
    words = code.encode(rng.integers(0, 2, (2**19 // code.n // 32 * 32, code.k)))
    llr = make_channel("awgn", ebn0=EBN0[spec], rate=code.k / code.n).transmit(words, rng)
    decoder = dbp.make_decoder(DECODER, code)
    decoder.decode(llr, lean=lean)
    start, frames = time.process_time(), 0
    while (elapsed := time.process_time() - start) < seconds:
        decoder.decode(llr, lean=lean)
        frames += len(llr)
    return frames / elapsed


def chain_rate(spec: str, frames: int, modulation: str) -> float:
    """Return the frames per CPU second of a whole simulation, set-up included."""
    start = time.process_time()
    simulate(spec, frames, modulation=modulation, interleaver=None if modulation == "bpsk" else 1)
    return frames / (time.process_time() - start)


def compare_chain(spec: str, seconds: float) -> None:
    for modulation in ("bpsk", "16qam"):
        chain_rate(spec, 1, modulation)
    rates = []
    for _ in range(ROUNDS):
        alone = [decoder_rate(spec, seconds / 8, lean) for lean in (False, True)]
        frames = int(alone[0] * seconds / 2)
        rates.append([*alone, chain_rate(spec, frames, "bpsk"), chain_rate(spec, frames, "16qam")])
    full, lean, bpsk, qam = np.transpose(rates)
    print(
        f"{spec}: decoder {np.median(full):,.0f} frames/s, whole chain {np.median(bpsk):,.0f}, "
        f"share {np.median(bpsk / full):.0%} ({np.median(bpsk / lean):.0%} of the decoder with "
        f"lean=True); with interleaved 16-QAM {np.median(qam / bpsk):.2f} times the BPSK chain"
    )


def compare_workers(spec: str, seconds: float) -> None:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if cores == 1:
        print("two workers: skipped, since this process may use only one core")
        return
    frames = int(decoder_rate(spec, 0.5) * seconds * 15)
    elapsed = {}
    for jobs, count in ((1, frames), (2, frames), (2, 1000)):
        start = time.perf_counter()
        simulate(spec, count, jobs=jobs)
        elapsed[jobs, count] = time.perf_counter() - start
    one, two, start_up = elapsed.values()
    print(
        f"{spec}, {frames:,} frames: one worker {one:.1f} s, two {two:.1f} s, "
        f"ratio {one / two:.2f} ({one / (two - start_up):.2f} without {start_up:.1f} s of start-up)"
    )


def compare_memory(spec: str, seconds: float) -> None:
    frames = int(decoder_rate(spec, 0.5) * seconds / 2)
    peaks = []
    for count in (frames, 10 * frames):
        command = f"-m dbp sim {spec} --decoder {DECODER} --ebn0 {EBN0[spec]} --jobs 1 --quiet"
        limits = f"--max-errors inf --max-frames {count}"
        process = subprocess.Popen(
            [sys.executable, *command.split(), *limits.split()], stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit("dbp sim failed")
        peaks.append(usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
    print(
        f"{spec}: peak memory {peaks[0]:.0f} MiB at {frames:,} frames, "
        f"{peaks[1]:.0f} MiB at ten times as many, ratio {peaks[1] / peaks[0]:.2f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2, help="scales every measurement")
    seconds = parser.parse_args().seconds
    compare_memory("lte:40", seconds)
    for spec in EBN0:
        compare_chain(spec, seconds)
    compare_workers("lte:40", seconds)


if __name__ == "__main__":
    main()
