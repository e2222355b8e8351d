"""The tables of error rates in the README and the manual, from the recorded results.

    python sims/tables.py

A test holds those pages to this output.
"""

import runpy
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from dbp.sim import Calibration, Point, pair, read_calibrations, read_results
from dbp.sim.statistics import gain_db

SIMS = Path(__file__).parent
GAIN_FER = 1e-3
PARTS_ORDER = ["tuned", "dbp-", "turbo:split", "turbo:osd", "osd", "dbp", "ml"]
CURVES = ["curves-lte-40", "curves-lte-120", "curves-product-16", "curves-bch-63-51", "other-gains"]
KINDS = {
    "lte:40": "turbo",
    "lte:120": "turbo",
    "serial-64": "serial",
    "lte:64,crc=24a": "turbo with a CRC",
    "product:ehamming:16": "product",
    "ldpc-128-64": "LDPC",
    "bch-pair:63,51": "dense",
    "conv-pair-96": "dense",
}
# Eb/N0: FER, from AFF3CT's error_rate_references.
CHASE_PYNDIAH = {
    "product:ebch:32,26": (2.5, 2.98e-3),
    "product:ebch:64,57": (3.0, 1.29e-3),
    "product:ebch:32,21": (2.0, 1.93e-3),
}


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def grouped(points: Iterable[Point]) -> list[dict[str, Point]]:
    """The decoders' results at each channel point of each code."""
    groups: dict[tuple, dict[str, Point]] = {}
    for point in points:
        groups.setdefault((point.code, point.channel, point.ebn0_db), {})[point.decoder] = point
    return list(groups.values())


def ml_errors(group: dict[str, Point]) -> str:
    if "ml" in group:
        return str(group["ml"].frame_errors)
    return f"≥ {max(point.ml_errors for point in group.values())}"


def _rank(decoder: str) -> int:
    return next((i for i, start in enumerate(PARTS_ORDER) if decoder.startswith(start)), -1)


def microseconds(point: Point) -> str:
    return f"{float(f'{point.seconds / point.frames * 1e6:.2g}'):g}"


def label(decoder: str) -> str:
    return decoder if " " in decoder else f"`{decoder}`"


def typed(code: str) -> str:
    """A recorded code as one types it in a checkout. A code file's results bear only its name."""
    return f"`sims/{code}.toml`" if (SIMS / f"{code}.toml").is_file() else f"`{code}`"


def where(point: Point) -> list[str]:
    return [typed(point.code), f"{point.ebn0_db:g} dB"]


def parts() -> str:
    groups = grouped(read_results(SIMS / "parts.csv"))
    plain = [group["turbo"] for group in groups]
    names = sorted(dict.fromkeys(name for group in groups for name in group), key=_rank)
    return table(
        ["decoder", *(typed(point.code) for point in plain)],
        [
            ["Eb/N0, frames", *(f"{point.ebn0_db:g} dB, {point.frames}" for point in plain)],
            *(
                [label(name), *(g[name].frame_errors if name in g else "" for g in groups)]
                for name in names
            ),
            ["ML errors", *map(ml_errors, groups)],
        ],
    )


def equal_time() -> str:
    """`dbp` beside the quickest splitting search that takes at least as long."""

    def row(group: dict[str, Point]) -> list[object]:
        best = group["dbp"]
        splitting = [point for name, point in group.items() if "split=" in name]
        rival = min((p for p in splitting if p.seconds >= best.seconds), key=lambda p: p.seconds)
        quicker = [p for p in splitting if p.seconds <= rival.seconds]
        rival = min(quicker, key=lambda p: p.frame_errors)
        counts = best.frame_errors, rival.frame_errors
        ratios = f"{counts[1] / counts[0]:.2f}", f"{rival.seconds / best.seconds:.2f}"
        return [*where(best), best.frames, *counts, *ratios, ml_errors(group)]

    ratios = "ratio of errors", "ratio of times"
    header = ["code", "Eb/N0", "frames", "`dbp`", "splitting search", *ratios, "ML"]
    return table(header, map(row, grouped(read_results(SIMS / "ablation.csv"))))


def _beside_ml(name: str) -> str:
    def row(point: Point) -> list[object]:
        ratio = f"{point.frame_errors / point.ml_errors:.2f}"
        counts = [point.frames, point.frame_errors, point.ml_errors, ratio]
        return [*where(point), label(point.decoder), *counts]

    header = ["code", "Eb/N0", "decoder", "frames", "errors", "ML, at least", "ratio"]
    return table(header, map(row, read_results(SIMS / name)))


def near_ml() -> str:
    return _beside_ml("near-ml.csv")


def dense() -> str:
    return _beside_ml("dense.csv")


def products() -> str:
    def row(point: Point) -> list[object]:
        level, fer = CHASE_PYNDIAH[point.code]
        assert level == point.ebn0_db
        milliseconds = f"{point.seconds / point.frames * 1e3:.1g}"
        expected = round(fer * point.frames)
        return [*where(point), point.frames, point.frame_errors, expected, milliseconds]

    header = ["code", "Eb/N0", "frames", "errors", "at Chase-Pyndiah's rate", "ms a frame"]
    return table(header, map(row, read_results(SIMS / "products.csv")))


def calibration() -> str:
    def row(found: Calibration) -> list[object]:
        decades = [f"{d.errors} / {d.predicted:.0f}" for d in found.decades(1e-4)]
        total = f"{found.errors.sum()} / {found.predicted.sum():.0f}"
        return [*where(found.point), total, *decades[-5:]]

    header = ["code", "Eb/N0", "all", "to 1e-4", "to 1e-3", "to 0.01", "to 0.1", "to 1"]
    return table(header, map(row, read_calibrations(SIMS / "calibration.json")))


def gains() -> str:
    points = read_results(*(SIMS / f"{name}.csv" for name in CURVES))
    points.sort(key=lambda point: point.ebn0_db)
    costs = {group["dbp"].code: group for group in grouped(read_results(SIMS / "costs.csv"))}

    def row(code: str) -> list[str]:
        def curve(decoder: str, count: str = "frame_errors") -> list[tuple[float, int, int]]:
            own = [p for p in points if (p.code, p.decoder) == (code, decoder)]
            return [(p.ebn0_db, getattr(p, count), p.frames) for p in own]

        best, timed = curve("dbp"), costs[code]["dbp"]
        over = [gain_db(curve(baseline), best, GAIN_FER) for baseline in ("turbo", "tuned turbo")]
        left = gain_db(best, curve("dbp", "ml_errors"), GAIN_FER)
        return [
            typed(code),
            f"{KINDS[code]} ({timed.n},{timed.k})",
            *(f"{gain:.2f} ± {(high - low) / 2:.2f}" for gain, low, high in over),
            "unknown" if left is None else f"{left[0]:.2f}",
            f"{microseconds(timed)} / {microseconds(costs[code]['turbo'])}",
        ]

    header = ["code", "kind", "dB over `turbo`", "dB over tuned turbo", "dB left to ML, at most"]
    return table([*header, "µs a frame, `dbp` / `turbo`"], map(row, KINDS))


def families() -> str:
    cells: dict[str, dict[str, list[str]]] = {}
    for group in grouped(read_results(SIMS / "families.csv")):
        plain, best = group["turbo"], group["dbp"]
        paired = pair(plain, best)
        by_channel = cells.setdefault(plain.code, {"awgn": [], "bsc": []})
        by_channel[plain.channel].append(f"{paired.only_first}:{paired.only_second}")
    rows = ([typed(code), *map(", ".join, row.values())] for code, row in cells.items())
    return table(["code", "AWGN", "BSC"], rows)


def _zoo() -> dict[str, Any]:
    sys.path.append(str(SIMS))  # for its neighbours
    return runpy.run_path(str(SIMS / "zoo.py"))


def zoo_summary() -> str:
    script = _zoo()
    draws = {seed: script["summary"](rows) for seed, rows in script["recorded"]().items()}
    rows = ([what, *(draw[what] for draw in draws.values())] for what in next(iter(draws.values())))
    return table(["what", *(f"seed {seed}" for seed in draws)], rows)


def zoo_exceptions() -> str:
    script = _zoo()

    def cells(row: Any) -> list[object]:
        name = f"`{row.code}`" if " " not in row.code else row.code
        counts = [row.errors, row.ml, f"{row.predicted:.0f}"]
        return [name, f"({row.n}, {row.k})", row.link, *counts, ", ".join(script["faults"](row))]

    draws = script["recorded"]().items()
    rows = ([seed, *cells(row)] for seed, own in draws for row in own if script["faults"](row))
    header = ["seed", "code", "(n, k)", "channel", "errors", "ML, at least", "predicted", "fault"]
    return table(header, rows)


TABLES = {
    "docs/zoo.md": [zoo_summary, zoo_exceptions],
    "README.md": [gains],
    "docs/results.md": [gains, near_ml, dense, products, families, calibration],
    "docs/parts.md": [equal_time, parts],
}

if __name__ == "__main__":
    print(
        *(make() for page in ("zoo", "results", "parts") for make in TABLES[f"docs/{page}.md"]),
        sep="\n\n",
    )
