"""`dbp` with no options on codes drawn at random, against the ML bound and every other decoder.

python sims/zoo.py SEED [--codes 60] [--errors 100] [--out FILE.csv] [--part 0/2]

With `--out`, codes that the file has are not run again, and `--part` shares them among processes.
"""

import argparse
import csv
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from timing import print_header, print_row
from zoo_codes import Specimen, draw

import dbp
from dbp.channels import make_channel
from dbp.sim.frames import FrameSource

BITS_PER_ERROR = 30_000  # sets the error rate: 4e-3 where n is 120, and 2e-2 where it is 600
FIRST_FRAMES, PILOT_ERRORS = 32, 8
BEATEN, CALIBRATED, NEAR_ML, SURE = 1.25, (0.67, 1.5), 1.2, 1e-5
OTHERS = [
    "turbo:iterations=50,scale=0.8,candidate=true",
    "turbo:iterations=100,damping=0.3",
    "turbo:iterations=12,split=6,osd=2,reach=128",
    "turbo:iterations=12,scale=0.6,split=6,osd=2,reach=128",
    "osd:order=3,reach=64",
    "scl:list=32",
    "list",
    "dbp:method=viterbi",
    "dbp:method=search",
    "dbp:method=search,scale=0.5",
    "dbp:method=bp+list",
]


class Row(NamedTuple):
    index: int
    code: str
    n: int
    k: int
    link: str
    frames: int
    errors: int
    ml: int  # ML makes at least these
    other: str  # the best of `OTHERS`, or nothing if `ml` shows that none can be far better
    other_errors: int  # at least
    predicted: float
    sure: int  # errors with a probability under `SURE`
    methods: str
    ready_s: float
    frame_us: float


def source_at(specimen: Specimen, level: float, seed: int) -> FrameSource:
    """`level` is Eb/N0 in dB. Erasures get the probability that gives about the same capacity."""
    code, channel, modulation = specimen
    if channel == "bec":
        erased = round(float(np.exp(-1.3 * code.rate * 10 ** (level / 10))), 4)
        return FrameSource(code, make_channel("bec", probability=erased), seed)
    link = {} if modulation == "bpsk" else {"modulation": modulation}
    return FrameSource(code, make_channel(channel, ebn0=level, rate=code.rate, **link), seed)


def batches(source: FrameSource, most: int) -> Iterator[Any]:
    first = 0
    while first < most:
        count = min(max(first // 2, FIRST_FRAMES), 4096, most - first)
        yield source.draw(first, count)
        first += count


def find_level(specimen: Specimen, decoder: Any, seed: int) -> float:
    """Come down from little noise, where frames are cheap, until the errors are frequent enough."""
    frames = PILOT_ERRORS * BITS_PER_ERROR // max(specimen.code.n, 60)

    def rate(level: float, most: int) -> float:
        errors = seen = 0
        for batch in batches(source_at(specimen, level, seed + 1), most):
            errors += (decoder.decode(batch.llr, lean=True).message != batch.messages).any(1).sum()
            seen += len(batch.llr)
            if errors >= PILOT_ERRORS:
                break
        return errors / seen

    level = 12.0
    while not rate(level, FIRST_FRAMES):
        level -= 0.5
    while (excess := rate(level, frames) * frames / PILOT_ERRORS) > 1.5:
        level += 0.125 * min(round(np.log2(excess)), 4) * max(round(level / 4), 1)
    return level


def ml_errs(batch: Any, code: dbp.CoupledCode, messages: np.ndarray, ties: bool) -> np.ndarray:
    """Where a wrong word is likelier than the sent one. One decoder loses as many ties as ML."""
    changes = code.encode(messages).astype(float) - batch.words
    excess = (changes * batch.llr.clip(-1e4, 1e4)).sum(1)
    return changes.any(1) & (excess < (1e-3 if ties else -1e-3))


def other_decoders(code: dbp.CoupledCode) -> Iterator[tuple[str, Any]]:
    for spec in OTHERS:
        try:
            with warnings.catch_warnings(action="ignore"):
                if "turbo" not in spec or sum(part.num_edges for part in code.components) < 1e6:
                    yield spec, dbp.make_decoder(spec, code)
        except dbp.InputError:
            continue


def best_other(code: dbp.CoupledCode, frames: Any, wrong: np.ndarray, ml: np.ndarray) -> tuple:
    """Each takes the frames that `dbp` lost, then the noisiest, until it has lost as many."""
    noise = np.maximum(frames.llr * (2.0 * frames.words - 1), 0).sum(1) + (frames.llr == 0).sum(1)
    order, best = np.lexsort((-noise, ~wrong)), ("", wrong.sum() + 1)
    for spec, decoder in other_decoders(code):
        errors = first = 0
        while errors < min(best[1], wrong.sum() / 1.1) and first < len(order):
            rows = order[first : max(wrong.sum(), first + first // 4)]
            part = type(frames)(frames.messages[rows], frames.words[rows], frames.llr[rows])
            messages = decoder.decode(part.llr, lean=True).message
            ml[rows] |= ml_errs(part, code, messages, ties=False) & wrong[rows]
            errors, first = errors + (messages != part.messages).any(1).sum(), first + len(rows)
        best = min(best, (spec, errors), key=lambda pair: pair[1])
    return best


def measure(index: int, specimen: Specimen, seed: int, wanted: int) -> Row:
    code, start = specimen.code, time.process_time()
    decoder = dbp.make_decoder("dbp", code)
    ready = time.process_time() - start
    source = source_at(specimen, level := find_level(specimen, decoder, seed), seed)
    wrong, doubt, ml, seconds = np.zeros(0, bool), np.zeros(0), np.zeros(0, bool), 0.0
    for batch in batches(source, 20 * wanted * BITS_PER_ERROR // code.n):
        start = time.process_time()
        result = decoder.decode(batch.llr, lean=True)
        seconds += time.process_time() - start
        wrong = np.append(wrong, (result.message != batch.messages).any(1))
        doubt = np.append(doubt, result.error_probability)
        ml = np.append(ml, ml_errs(batch, code, result.message, ties=True))
        if wrong.sum() >= wanted:
            break
    frame_us = 1e6 * seconds / len(wrong)
    count = min(np.searchsorted(wrong.cumsum(), wanted) + 1, len(wrong))
    wrong, doubt, ml = wrong[:count], doubt[:count], ml[:count]
    other, other_errors = "", ml.sum()
    if wrong.sum() > 1.1 * ml.sum():
        other, other_errors = best_other(code, source.draw(0, count), wrong, ml)
    link = (
        source.channel.settings if specimen.channel == "bec" else f"{specimen.channel} {level} dB"
    )
    return Row(
        index=index,
        code=code.name,
        n=code.n,
        k=code.k,
        link=link + f", {specimen.modulation}" * (specimen.modulation != "bpsk"),
        frames=int(count),
        errors=int(wrong.sum()),
        ml=int(ml.sum()),
        other=other,
        other_errors=int(other_errors),
        predicted=round(float(doubt.sum()), 1),
        sure=int((wrong & (doubt < SURE)).sum()),
        methods=" ".join(getattr(decoder, "methods", [decoder.method])),
        ready_s=round(ready, 2),
        frame_us=float(f"{frame_us:.3g}"),
    )


def read_rows(path: Path) -> list[Row]:
    with path.open(encoding="utf-8", newline="") as file:
        kinds = Row.__annotations__.values()
        cells = [*csv.reader(file)][1:]
    return sorted(
        Row(*(kind(cell) for kind, cell in zip(kinds, row, strict=True))) for row in cells
    )


def recorded() -> dict[int, list[Row]]:
    """The draws that are kept beside this script, by their seeds."""
    paths = sorted(Path(__file__).parent.glob("zoo-*.csv"), reverse=True)
    return {int(path.stem.removeprefix("zoo-")): read_rows(path) for path in paths}


def faults(row: Row) -> list[str]:
    found = {
        "beaten": row.errors > BEATEN * row.other_errors,
        "miscalibrated": not CALIBRATED[0] <= row.predicted / max(row.errors, 1) <= CALIBRATED[1],
        "not shown to be near ML": row.k <= 128 and row.errors > NEAR_ML * row.ml,
    }
    return [fault for fault, holds in found.items() if holds]


def summary(rows: list[Row]) -> dict[str, str]:
    sound = [not {"beaten", "miscalibrated"} & set(faults(row)) for row in rows]
    near = ["not shown to be near ML" not in faults(row) for row in rows if row.k <= 128]
    longer = [row.errors <= NEAR_ML * row.ml for row in rows if row.k > 128]
    errors, sure = sum(row.errors for row in rows), sum(row.sure for row in rows)
    return {
        "Neither beaten nor miscalibrated": f"{sum(sound)} of {len(rows)} codes",
        "Near ML, where k ≤ 128": f"{sum(near)} of {len(near)} codes",
        "Near ML, where k > 128": f"{sum(longer)} of {len(longer)} codes",
        "Errors with a probability under 1e-5": f"{sure} of {errors}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", type=int)
    parser.add_argument("--codes", type=int, default=60)
    parser.add_argument("--errors", type=int, default=100)
    parser.add_argument("--out", type=Path)
    parser.add_argument("--part", default="0/1")
    given = parser.parse_args()
    if given.out and not given.out.exists():
        given.out.write_text(",".join(Row._fields) + "\n", "utf-8")
    rows = {row.index: row for row in read_rows(given.out)} if given.out else {}
    part, parts = map(int, given.part.split("/"))
    print_header(*Row._fields, "faults")
    for index in range(part, given.codes, parts):
        if index not in rows:
            rows[index] = measure(index, draw(given.seed, index), given.seed, given.errors)
            if given.out:
                with given.out.open("a", encoding="utf-8", newline="") as file:
                    csv.writer(file, lineterminator="\n").writerow(rows[index])
        print_row(*rows[index], ", ".join(faults(rows[index])))
    print("", *(f"{key}: {value}" for key, value in summary([*rows.values()]).items()), sep="\n")


if __name__ == "__main__":
    main()
