"""`dbp` beside that of the latest release, on the codes of `costs.toml`: errors and time on the
same frames, and the time until a decoder is ready.

python sims/bench_dbp.py [share of the frames]
"""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np
from release import LATEST, Release, environment
from timing import in_batches, print_header, print_row, speed_up

import dbp
from dbp.channels import make_channel
from dbp.sim.frames import FrameSource

SEED, PART_BITS = 1, 1 << 23
LONG = ["lte:1024", "lte:6144", "nr-ldpc:2000,1000", "product:ebch:64,57", "polar:1024,512"]
READY = """
import sys, time, dbp
code = dbp.load_code(sys.argv[1])
dbp.make_decoder("osd:order=0", dbp.load_code("spc:3")).decode([1.0, -2, 3])  # loads numba
start = time.process_time()
dbp.make_decoder("dbp", code).decode([1.0] * (code.n - 1) + [-1.0])
print(time.process_time() - start)
"""
FORGETFUL = "import dbp.decoders.search.rehearsal as r; r.recall = lambda name: None\n"


def ready(spec: str, variables: dict[str, str], before: str = "") -> float:
    """The seconds to make a decoder and decode a frame, in a new process with cached kernels."""
    command = [sys.executable, "-c", before + READY, spec]
    return float(subprocess.check_output(command, env=variables, cwd=tempfile.gettempdir()))


def compare(release: Release, spec: str, ebn0: float, frames: int) -> list[object]:
    code = dbp.load_code(spec)
    source = FrameSource(code, make_channel("awgn", ebn0=ebn0, rate=code.rate), SEED)
    errors, seconds = np.zeros(2, int), np.zeros(2)
    for first in range(0, frames, PART_BITS // code.n):
        sent = source.draw(first, min(PART_BITS // code.n, frames - first))
        old, new = (
            release.decoding(spec, "dbp", sent.llr, lean=True),
            in_batches("dbp", code, sent.llr, lean=True),
        )
        errors += [
            (found != sent.messages).any(1).sum() for found in (new(), old.result["message"])
        ]
        now, ratio = speed_up(new, old, 5, release.clock)
        seconds += now, now * ratio
    return [
        f"{errors[0]} / {errors[1]}",
        f"{1e6 * seconds[0] / frames:.3g}",
        f"{seconds[0] / seconds[1]:.2f}",
    ]


def main(share: str = "1") -> None:
    folder = Path(__file__).resolve().parent
    runs = tomllib.loads((folder / "costs.toml").read_text("utf-8"))["run"]
    if hasattr(os, "sched_setaffinity"):  # the release inherits it, so both meet the same core
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    columns = f"errors / {LATEST}'s", "µs a frame", "ratio", "ready, s: new code", "known", LATEST
    print_header("code", "Eb/N0", *columns)
    with Release(LATEST) as release:
        for run in runs:
            spec = str(folder / run["code"]) if run["code"].endswith(".toml") else run["code"]
            figures = compare(release, spec, run["ebn0"], round(1e5 * float(share)))
            times = [
                ready(spec, {**os.environ}, FORGETFUL),
                ready(spec, {**os.environ}),
                ready(spec, environment(LATEST)),
            ]
            print_row(f"`{run['code']}`", run["ebn0"], *figures, *(f"{each:.2f}" for each in times))
    print_header("long code", "ready, s: new code", "known")
    for spec in LONG:
        ready(spec, {**os.environ})  # compiles its passes
        print_row(f"`{spec}`", *(f"{ready(spec, {**os.environ}, s):.2f}" for s in (FORGETFUL, "")))


if __name__ == "__main__":
    main(*sys.argv[1:])
