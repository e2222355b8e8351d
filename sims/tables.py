"""The tables of error rates in the README and docs/method.md, from the recorded results.

    python sims/tables.py

A test holds those pages to this output.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path

from dbp.sim import Point, pair, read_results
from dbp.sim.statistics import fer_interval, gain_db

SIMS = Path(__file__).parent
GAIN_FER = 1e-3
ABLATION_ORDER = ["tuned", "dbp-", "turbo:split", "turbo:osd", "osd", "dbp", "ml"]
CURVES = ["lte-40", "lte-120", "bch-63-51", "product-16", "conv-pair", "serial"]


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
    return next((i for i, start in enumerate(ABLATION_ORDER) if decoder.startswith(start)), -1)


def ablation() -> str:
    groups = grouped(read_results(SIMS / "ablation.csv"))

    def cell(point: Point | None) -> str:
        if point is None:
            return ""
        microseconds = float(f"{point.seconds / point.frames * 1e6:.2g}")
        return f"{point.frame_errors} ({microseconds:g})"

    plain = [group["turbo"] for group in groups]
    names = dict.fromkeys(name for group in groups for name in group)
    decoders = sorted(names, key=_rank)
    return table(
        ["decoder", *(f"`{point.code}`" for point in plain)],
        [
            ["Eb/N0, frames", *(f"{point.ebn0_db:g} dB, {point.frames}" for point in plain)],
            *(
                [name if " " in name else f"`{name}`", *(cell(group.get(name)) for group in groups)]
                for name in decoders
            ),
            ["ML errors", *map(ml_errors, groups)],
        ],
    )


def near_ml() -> str:
    def row(group: dict[str, Point]) -> list[object]:
        best = group["dbp"]
        low, high = fer_interval(best.frame_errors, best.frames)
        counts = [best.frames, group["turbo"].frame_errors, best.frame_errors, ml_errors(group)]
        return [f"`{best.code}`", f"{best.ebn0_db:g} dB", *counts, f"{low:.2e} to {high:.2e}"]

    header = ["code", "Eb/N0", "frames", "`turbo`", "`dbp`", "ML", "FER of `dbp`, 95%"]
    return table(header, map(row, grouped(read_results(SIMS / "near-ml.csv"))))


def gains() -> str:
    def row(name: str) -> list[str]:
        points = sorted(read_results(SIMS / f"curves-{name}.csv"), key=lambda p: p.ebn0_db)

        def curve(decoder: str, count: str = "frame_errors") -> list[tuple[float, int, int]]:
            return [
                (p.ebn0_db, getattr(p, count), p.frames) for p in points if p.decoder == decoder
            ]

        best = curve("dbp")
        over = [gain_db(curve(baseline), best, GAIN_FER) for baseline in ("turbo", "tuned turbo")]
        left = gain_db(best, curve("dbp", "ml_errors"), GAIN_FER)
        return [
            f"`{points[0].code}` ({points[0].n},{points[0].k})",
            *(f"{gain:.2f} ({low:.2f} to {high:.2f})" for gain, low, high in over),
            f"{left[0]:.2f}",
        ]

    header = ["code", "dB over `turbo`", "dB over tuned turbo", "dB left to ML, at most"]
    return table(header, map(row, CURVES))


def families() -> str:
    cells: dict[str, dict[str, list[str]]] = {}
    for group in grouped(read_results(SIMS / "families.csv")):
        plain, best = group["turbo"], group["dbp"]
        paired = pair(plain, best)
        by_channel = cells.setdefault(plain.code, {"awgn": [], "bsc": []})
        by_channel[plain.channel].append(f"{paired.only_first}:{paired.only_second}")
    rows = ([f"`{code}`", *map(", ".join, row.values())] for code, row in cells.items())
    return table(["code", "AWGN", "BSC"], rows)


TABLES = {"README.md": [gains], "docs/method.md": [ablation, near_ml, gains, families]}

if __name__ == "__main__":
    print(*(make() for make in TABLES["docs/method.md"]), sep="\n\n")
