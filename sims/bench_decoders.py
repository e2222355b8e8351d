"""What early stopping, the discriminator and start-up cost, and how busy the core is.

python sims/bench_decoders.py
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numba
import numpy as np
from timing import fastest, in_batches, noisy_frames

import dbp
from dbp.kernels.lanes import _lanewise, load, store
from dbp.kernels.tiles import allocate_rows
from dbp.kernels.vector import LANES, Vector

# Per message bit and half iteration, on 8 states: 8 products and 8 multiply-adds in each
# direction, 8 products in each to normalize, and 16 multiply-adds for the extrinsic ratio.
MULTIPLIER_OPERATIONS = 64


def fixed(iterations: int, name: str = "turbo") -> str:
    return f"{name}:iterations={iterations},stop=false"


def early_stopping(spec: str, ebn0: float, frames: int) -> None:
    code = dbp.load_code(spec)
    _, llr = noisy_frames(code, ebn0, frames)
    counts = dbp.make_decoder("turbo", code).decode(llr).iterations
    specs = ["turbo", fixed(1), fixed(8)]
    stopped, one, eight = fastest({s: in_batches(s, code, llr) for s in specs}).values()
    expected = np.interp(counts.mean(), [1, 8], [one, eight])
    print(
        f"{spec} at {ebn0} dB: {counts.mean():.2f} iterations on average, {counts.max()} at most; "
        f"{stopped / expected:.2f} times the time of that many fixed ones"
    )


def discriminated_step() -> None:
    code = dbp.load_code("lte:40")
    _, llr = noisy_frames(code, 2, 2000)
    specs = [fixed(2), fixed(12), fixed(1, "dbp-dist"), fixed(5, "dbp-dist")]
    two, twelve, one, five = fastest({s: in_batches(s, code, llr) for s in specs}).values()
    ratio = (five - one) / 4 / ((twelve - two) / 10)
    print(f"lte:40: a dbp-dist step with 64 cells costs {ratio:.0f} turbo iterations")


def recommended_rate() -> None:
    code = dbp.load_code("lte:40")
    _, llr = noisy_frames(code, 3, 100_000)
    turbo, best = fastest({s: in_batches(s, code, llr) for s in ("turbo", "dbp")}).values()
    print(f"lte:40 at 3 dB: dbp has {turbo / best:.3f} of turbo's rate")


_multiply_add = numba.extending.intrinsic(
    lambda typing, a, b, c: _lanewise(Vector.times_plus, a, b, c)
)


@numba.njit
def _saturate_multipliers(rows: np.ndarray, count: int) -> None:
    """Eight independent chains of multiply-adds."""
    a, b, c, d = load(rows, 0), load(rows, 1), load(rows, 2), load(rows, 3)
    e, f, g, h = load(rows, 4), load(rows, 5), load(rows, 6), load(rows, 7)
    x = load(rows, 8)
    for _ in range(count // 8):
        a, b = _multiply_add(a, x, x), _multiply_add(b, x, x)
        c, d = _multiply_add(c, x, x), _multiply_add(d, x, x)
        e, f = _multiply_add(e, x, x), _multiply_add(f, x, x)
        g, h = _multiply_add(g, x, x), _multiply_add(h, x, x)
    store(rows, 0, a + b + c + d + e + f + g + h)


def share_of_peak() -> None:
    code, count = dbp.load_code("lte:1024"), 10**8
    _, llr = noisy_frames(code, 0.8, 672)
    rows = allocate_rows(9, np.float32)
    rows[8] = 0.5
    jobs = {spec: in_batches(spec, code, llr) for spec in (fixed(6), fixed(16))}
    six, sixteen, peak = fastest(jobs | {"": partial(_saturate_multipliers, rows, count)}).values()
    at_peak = peak / count * 2 * MULTIPLIER_OPERATIONS * code.k * len(llr) / LANES
    print(
        f"peak {2 * LANES * count / peak / 1e9:.0f} GFLOP/s; lte:1024 keeps the multipliers "
        f"{10 * at_peak / (sixteen - six):.0%} busy within the iterations, and "
        f"{6 * at_peak / six:.0%} over a whole decoding with 6"
    )


def start_up() -> None:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}

        def run(*arguments: str) -> None:
            command = [sys.executable, "-m", "dbp", *arguments]
            subprocess.run(command, env=environment, capture_output=True, check=True)

        jobs = {"dbp --help": partial(run, "--help")}
        for spec in ("lte:40", "bch-pair:63,51"):
            path = Path(folder, f"{len(jobs)}.txt")
            np.savetxt(path, noisy_frames(dbp.load_code(spec), 2, 1)[1])
            jobs[f"dbp decode {spec}"] = partial(run, "decode", spec, str(path))
        start = time.perf_counter()
        jobs["dbp decode lte:40"]()
        print(f"dbp decode lte:40, compiling: {time.perf_counter() - start:.1f} s")
        for name, seconds in fastest(jobs, rounds=4).items():
            print(f"{name}, cached: {seconds:.2f} s")


if __name__ == "__main__":
    early_stopping("lte:40", 2, 48_000)
    early_stopping("lte:40", 3, 48_000)
    early_stopping("lte:1024", 0.8, 2016)
    early_stopping("lte:1024", 1.5, 2016)
    discriminated_step()
    recommended_rate()
    share_of_peak()
    start_up()
