"""Hold estimates against exact rates, long counts and the union bound, and print the tables.

python sims/rare.py [exact] [counts] [union] [floor] [--jobs N]

Each part continues its results file. With no part, only the tables are printed.
"""

import argparse
import itertools
import runpy
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

import dbp
from dbp.channels import make_channel
from dbp.sim import Point, read_results
from dbp.sim.bounds import fer_bound
from dbp.sim.frames import FrameSource

SIMS = Path(__file__).resolve().parent
EXACT = runpy.run_path(str(SIMS / "rare_exact.py"))
SEEDS = range(1, 11)
FLOOR_LOOKS = (6, 7, 8)
# The Eb/N0 at which the union bound is 1e-10.
UNION = {"lte:40": 7.86, "lte:128": 5.96, "product:ehamming:8": 8.03}


def run_exact(jobs: int) -> None:
    for seed in SEEDS:
        for code, decoder, link in EXACT["CASES"]:
            out = SIMS / "rare-exact.csv"
            dbp.simulate(code, decoder, rare=True, seed=seed, out=out, jobs=jobs, **link)


def run_counts(jobs: int) -> None:
    """The estimates have a seed and a file of their own, and so know nothing of the counts."""
    experiment = SIMS / "rare-counts.toml"
    dbp.simulate(experiment, jobs=jobs)
    dbp.simulate(experiment, rare=True, seed=2, out=SIMS / "rare-estimates.csv", jobs=jobs)


def run_union(jobs: int) -> None:
    for code, ebn0 in UNION.items():
        dbp.simulate(code, "dbp", ebn0=ebn0, rare=True, out=SIMS / "rare-union.csv", jobs=jobs)


def run_floor(jobs: int) -> None:
    for seed, looks in itertools.product(SEEDS, FLOOR_LOOKS):
        settings = {"ebn0": 14, "seed": seed, "max_seconds": 10, "out": SIMS / "rare-floor.csv"}
        dbp.simulate("repetition:15", EXACT["Hasty"](looks), rare=True, jobs=jobs, **settings)


def table(header: list[str], rows: Iterable[list[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def case(point: Point) -> list[object]:
    return [f"`{point.code}`", f"`{point.decoder}`", f"{point.channel}, {point.level}"]


def seconds(point: Point) -> float:
    return point.seconds + (point.estimate.seconds if point.estimate else 0)


def exact_table() -> str:
    points, rows, totals = read_results(SIMS / "rare-exact.csv"), [], []
    for code, _, link in EXACT["CASES"]:
        channel = "-".join(filter(None, (link.get("channel", "awgn"), link.get("modulation"))))
        own = [point for point in points if (point.code, point.channel) == (code, channel)]
        truth = EXACT["exact_fer"](code, link)
        # A withheld estimate holds nothing, although the count's upper limit would.
        found = [
            (p.method == "estimated" and low <= truth <= high, p.fer / truth, seconds(p))
            for p in own
            for low, high in [p.fer_interval()]
        ]
        rows.append([*case(own[0]), f"{truth:.2e}", *_summary(found)])
        totals += found
    header = [
        "code",
        "decoder",
        "channel",
        "exact FER",
        "intervals that hold it",
        "mean ratio",
        "s",
    ]
    return table(header, [*rows, ["all", "", "", "", *_summary(totals)]])


def _summary(found: list[tuple[bool, float, float]]) -> list[str]:
    held, ratios, times = np.transpose(found)
    return [f"{held.sum():.0f} of {len(held)}", f"{ratios.mean():.2f}", f"{times.mean():.0f}"]


def counts_table() -> str:
    counts = {(p.code, p.decoder): p for p in read_results(SIMS / "rare-counts.csv")}

    def row(point: Point) -> list[object]:
        count = counts[point.code, point.decoder]
        rates = f"{count.fer:.2e}", f"{point.fer:.2e}" if point.method == "estimated" else "none"
        ratios = f"{point.fer / count.fer:.2f}", f"{point.ber / count.ber:.2f}"
        return [*case(point), *rates, *ratios, f"{count.seconds:.0f}, {seconds(point):.0f}"]

    header = ["code", "decoder", "channel", "counted FER", "estimated", "ratio", "of BERs", "s"]
    return table(header, map(row, read_results(SIMS / "rare-estimates.csv")))


def union_table() -> str:
    def row(point: Point) -> list[object]:
        weights = dbp.codes.low_weights(dbp.load_code(point.code)).counts
        bound = fer_bound("union", point.n, point.k, ebn0_db=point.ebn0_db, weights=weights)
        ratios = (f"{rate / bound:.2f}" for rate in (point.fer, *point.fer_interval()))
        cells = [f"{bound:.2e}", f"{point.fer:.2e}", "{} ({} to {})".format(*ratios)]
        return [f"`{point.code}`", point.level, *cells]

    header = ["code", "Eb/N0", "union bound", "`dbp`, estimated", "ratio"]
    return table(header, map(row, read_results(SIMS / "rare-union.csv")))


def floor_table() -> str:
    points = read_results(SIMS / "rare-floor.csv")

    def row(looks: int) -> list[object]:
        decoder = EXACT["Hasty"](looks)
        (truth, _), (at_check, ml) = decoder.exact_fer(14), decoder.exact_fer(9)
        own = [point for point in points if point.settings == decoder.settings]
        given = [point for point in own if point.method == "estimated"]
        wrong = [
            p.fer / truth for p in given if not p.fer_interval()[0] <= truth <= p.fer_interval()[1]
        ]
        ratios = f" (ratio {min(wrong):.2f} to {max(wrong):.2f})" if wrong else ""
        counts = len(given) - len(wrong), len(own) - len(given), f"{len(wrong)}{ratios}"
        return [f"{1 - ml / at_check:.1%}", f"{truth:.1e}", *counts]

    header = [
        "floor's share at the check",
        "exact FER",
        "interval holds it",
        "withheld",
        "misses it",
    ]
    return table(header, map(row, FLOOR_LOOKS))


def trapping_sets() -> Counter:
    """Return the (wrong bits, failed checks) where BP came nearest on each of Tanner's failures."""
    [point] = [p for p in read_results(SIMS / "rare-counts.csv") if "tanner" in p.code]
    code = dbp.load_code(point.code, folder=SIMS)
    checks = code.tanner_graph().toarray().astype(int)
    decoder = dbp.make_decoder(point.settings, code)
    channel = make_channel("awgn", ebn0=point.ebn0_db, rate=code.k / code.n)
    found: Counter = Counter()
    for index in point.error_frames:
        frame = FrameSource(code, channel, point.seed).draw(index, 1)
        wrong = (decoder.trace(frame.llr[0]).beliefs < 0) ^ frame.words[0]
        failed = (wrong @ checks.T % 2).sum(axis=1)
        found[int(wrong[failed.argmin()].sum()), int(failed.min())] += 1
    return found


PARTS = {"exact": run_exact, "counts": run_counts, "union": run_union, "floor": run_floor}
TABLES = [exact_table, counts_table, union_table, floor_table]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(PARTS))
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    for part in arguments.parts:
        PARTS[part](arguments.jobs)
    if not arguments.parts:
        print(*(make() for make in TABLES), trapping_sets(), sep="\n\n")
