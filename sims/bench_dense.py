"""The time of `dbp` on dense codes, as a ratio to plain OSD on the same frames.

    python sims/bench_dense.py [DECODER] [MATRIX ...]

DECODER replaces `dbp`. Each MATRIX is a further code, timed at 3 dB. It also times the search for
low weights.
"""

import sys
import time

from timing import fastest, in_batches, noisy_frames

import dbp
from dbp.codes.weights.spectrum import low_weights

POINTS = [  # near a frame error rate of 1e-3
    ("ebch:128,64", 2.5),
    ("bch:63,45", 4.25),
    ("bch:127,85", 3.25),
    ("bch:255,223", 4.5),
    ("bch:255,191", 3.25),
    ("bch:1023,993", 6.0),
    ("rm:3,7", 3.0),
    ("polar:128,64", 3.0),
    ("pac:128,64", 2.5),
]
VALUES = 1_500_000  # LLRs for each point. Rare hard frames take much of the list's time.


def compare(spec: str, name: str, ebn0: float, order: int) -> None:
    code = dbp.load_code(name)
    messages, llr = noisy_frames(code, ebn0, VALUES // code.n)
    few = len(llr) // (20 if order > 2 else 2)
    jobs = {
        "ours": in_batches(spec, code, llr),
        "osd": in_batches(f"osd:order={order}", code, llr[:few]),
    }
    errors = (jobs["ours"]() != messages).any(1).sum()
    seconds = fastest(jobs, 2, time.process_time)
    ours, osd = 1e6 * seconds["ours"] / len(llr), 1e6 * seconds["osd"] / few
    print(
        f"| {name} | {ebn0} | {errors} in {len(llr)} | {ours:.1f} "
        f"| {order} | {osd:.1f} | {ours / osd:.3g} |",
        flush=True,
    )


def main(spec: str = "dbp", *matrices: str) -> None:
    warm = dbp.load_code("ebch:64,36")  # so that no time below includes compiling
    in_batches(spec, warm, noisy_frames(warm, 2, 16)[1])
    print(f"| code | Eb/N0 | errors | {spec}, µs | OSD order | OSD, µs | ratio |")
    print("|---" * 7 + "|")
    compare(spec, *POINTS[0], order=4)
    for name, ebn0 in POINTS + [(matrix, 3.0) for matrix in matrices]:
        compare(spec, name, ebn0, order=2)
    for thorough in (False, True):
        start = time.process_time()
        found = low_weights(dbp.load_code("rm:3,7"), thorough)
        print(
            f"rm:3,7, {thorough=}: {found.counts[found.distance]:.0f} words of weight "
            f"{found.distance} (exactly 94488 of weight 16) in {time.process_time() - start:.1f} s"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
