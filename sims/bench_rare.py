"""The CPU time of `rare=True` over that of counting, on one core.

python sims/bench_rare.py [CODE DECODER EBN0 ...]

Counting is timed on a few seconds of frames, and scaled up to the errors that it would need: 100,
which is the same request, or as many as give the interval that the estimate reached. It is hardest
to beat just below FER 1e-5, where the estimates begin.
"""

import math
import subprocess
import sys
import time

import dbp

CASES = [
    ("lte:40", "turbo", [3, 4.5, 5, 5.25, 6, 7.85]),
    ("sims/ldpc-128-64.toml", "turbo:iterations=30", [5.5]),
    ("bch:63,45", "bdd", [7.7]),
    ("lte:40", "dbp", [4.8]),
    ("bch:63,30", "dbp", [4.55]),
    ("lte:1024", "turbo:iterations=6", [1.5]),
    ("ebch:128,64", "dbp", [3.4]),
]
CURVES = "sim lte:40 --decoder turbo --decoder dbp --ebn0 1:1:9 --rare --jobs 2 --quiet"


def compare(spec: str, name: str, ebn0: float) -> None:
    code = dbp.load_code(spec)
    decoder = dbp.make_decoder(name, code)
    dbp.simulate(code, decoder, ebn0=ebn0, max_frames=1000)
    start = time.process_time()
    unlimited = {"max_errors": math.inf, "max_frames": math.inf}
    [timed] = dbp.simulate(code, decoder, ebn0=ebn0, max_seconds=1.5, **unlimited)
    middle = time.process_time()
    [point] = dbp.simulate(code, decoder, ebn0=ebn0, rare=True, seed=3)
    seconds = time.process_time() - middle
    for_one_error = (middle - start) / timed.frames / point.fer
    errors = point.estimate.fer.worth if point.estimate and point.method == "estimated" else 100
    print(
        f"{spec} {name} {ebn0} dB: FER {point.fer:.1e} {point.method} in {seconds:.1f} s; "
        f"{seconds / (100 * for_one_error):.2g} of counting to 100 errors, "
        f"{seconds / (errors * for_one_error):.2g} to the same interval",
        flush=True,
    )


def time_curves() -> None:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "dbp", *CURVES.split()], check=True, capture_output=True)
    print(f"dbp {CURVES}: {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    given = sys.argv[1:]
    for spec, name, levels in [(given[0], given[1], [*map(float, given[2:])])] if given else CASES:
        for ebn0 in levels:
            compare(spec, name, ebn0)
    if not given:
        time_curves()
