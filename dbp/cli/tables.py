"""The records of a report as aligned tables, CSV or JSON."""

import csv
import io
import itertools
import json
import math
from collections.abc import Callable
from typing import Any

from dbp.sim.analysis.summary import FIELDS
from dbp.sim.statistics import interval_ends
from dbp.sim.storing.rows import as_text_cell

Record = dict[str, Any]
Columns = dict[str, Callable[[Record], object]]


def as_csv(records: list[Record]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(FIELDS)
    for record in records:
        writer.writerow(as_text_cell(v) if isinstance(v, str) else v for v in record.values())
    return text.getvalue()


def as_json(records: list[Record]) -> str:
    """JSON has no infinity, so an unbounded end of an interval is null."""
    finite = [
        {name: None if value in (math.inf, -math.inf) else value for name, value in record.items()}
        for record in records
    ]
    return json.dumps(finite, indent=2)


def as_tables(records: list[Record], confidence: float, gain_at: float | None) -> str:
    """Return the error rates, paired tests and gains of each code and channel."""
    interval = f"{100 * confidence:g}% interval"
    blocks = []
    for _, grouped in itertools.groupby(records, lambda r: (r["code"], r["channel"])):
        group = list(grouped)
        blocks += [_rates(group, interval), _self_checks(group), _paired_tests(group)]
        blocks.append(_gains(group, interval, gain_at))
    return "\n\n".join(filter(None, blocks)) or "No frames have been counted yet."


def _rates(group: list[Record], interval: str) -> str:
    columns: Columns = {
        "frames": lambda r: r["frames"],
        "errors": lambda r: r["frame_errors"],
        "FER": lambda r: _rate(r, "fer"),
        interval: lambda r: _rate_interval(r, "fer"),
        "BER": lambda r: _rate(r, "ber"),
        f" {interval}": lambda r: _rate_interval(r, "ber"),
        "undetected": lambda r: "" if r["undetected_errors"] is None else r["undetected_errors"],
        "ML": lambda r: r["ml_errors"],
        "iter": lambda r: f"{r['mean_iterations']:.2f}",
        "Mbit/s": lambda r: f"{r['mbit_per_second']:.3g}" if r["mbit_per_second"] else "",
    }
    if any(record["runs"] for record in group):
        for name in ("frames", "errors", "undetected", "ML", "iter", "Mbit/s"):
            columns[name] = _if_counted(columns[name])
        columns["method"] = lambda r: r["method"] + (" (!)" if r["doubt"] else "")
    title = "{code} (n={n}, k={k}) on {channel}".format_map(group[0])
    return _table(title, _point_columns(group) | columns, group)


def _if_counted(cell: Callable[[Record], object]) -> Callable[[Record], object]:
    """The few frames that were tried at an estimated point would pass for its basis."""
    return lambda record: cell(record) if record["method"] == "counted" else ""


def _self_checks(group: list[Record]) -> str:
    """Return each curve's point that was both counted and estimated, and what to beware of."""
    estimated = [record for record in group if record["runs"]]
    if not estimated:
        return ""
    by_runs = sorted(estimated, key=lambda record: record["runs"])
    # The curves keep their order, and each ends up with its record of the most runs.
    longest = {(r["decoder"], r["seed"]): r for r in (*estimated, *by_runs)}
    columns: Columns = {
        "decoder": lambda r: r["decoder"],
        "point": lambda r: r["check_point"],
        "frames": lambda r: r["check_frames"],
        "errors": lambda r: r["check_errors"],
        "counted": lambda r: f"{r['check_errors'] / r['check_frames']:.2e}",
        "estimated": lambda r: f"{r['check_fer']:.2e}",
        "runs": lambda r: r["runs"],
        "light words": lambda r: r["light_words"],
    }
    lines = [_table("Self-check of the estimates", columns, list(longest.values()))]
    doubts = ((r["decoder"], r["doubt"], r["contradiction"]) for r in group if r["doubt"])
    for decoder, doubt, clash in dict.fromkeys(doubts):
        reason = f"{doubt} ({clash})" if clash else doubt
        lines.append(f"(!) {decoder}: {reason}. The estimate is withheld, and the count shown.")
    if not all(record["light_words"] for record in estimated):
        lines.append(
            "Light words have no estimate of their own with this modulation or code, so their "
            "floor may be missed."
        )
    return "\n".join(lines)


def _paired_tests(group: list[Record]) -> str:
    paired = [r for r in group if r["p_value"] is not None and r["method"] == "counted"]
    if not paired:
        return ""
    baseline = paired[0]["baseline"]
    columns: Columns = {
        "frames": lambda r: r["paired_frames"],
        "gained": lambda r: r["only_baseline"],
        "lost": lambda r: r["only_decoder"],
        "p-value": lambda r: f"{r['p_value']:.2g}" if r["p_value"] >= 1e-99 else "<1e-99",
    }
    title = f"Against {baseline} on the same frames"
    return _table(title, _point_columns(group) | columns, paired)


def _gains(group: list[Record], interval: str, gain_at: float | None) -> str:
    curves = list({r["decoder"]: r for r in group if r["gain_db"] is not None}.values())
    if gain_at and all(record["ebn0_db"] is None for record in group):
        return "No gain in dB: these points have no Eb/N0."
    if not curves:
        return f"No gain in dB: too few curves cross FER {gain_at:g}." if gain_at else ""
    columns: Columns = {
        "decoder": lambda r: r["decoder"],
        "at FER": lambda r: f"{r['gain_fer']:g}",
        "dB": lambda r: f"{r['gain_db']:+.2f}",
        interval: lambda r: f"{r['gain_low_db']:+.2f} to {r['gain_high_db']:+.2f}",
    }
    return _table(f"Gain over {curves[0]['baseline']}", columns, curves)


def _point_columns(group: list[Record]) -> Columns:
    """Return the columns that tell this group's points apart."""

    def level(name: str) -> Callable[[Record], str]:
        return lambda r: "" if r[name] is None else f"{r[name]:.5g}"

    columns: Columns = {"decoder": lambda r: r["decoder"]}
    for heading, name in (("Eb/N0", "ebn0_db"), ("Es/N0", "esn0_db"), ("p", "probability")):
        if any(record[name] is not None for record in group):
            columns[heading] = level(name)
    if len(columns) == 1:
        columns["channel"] = lambda r: r["channel_settings"]
    if len({record["seed"] for record in group}) > 1:
        columns["seed"] = lambda r: "pooled" if r["seed"] is None else r["seed"]
    return columns


def _rate(record: Record, name: str) -> str:
    return f"{record[name]:.2e}" if record[name] else "0"


def _rate_interval(record: Record, name: str) -> str:
    low, high = interval_ends(record[f"{name}_low"], record[f"{name}_high"])
    return f"{low} {high}" if record[name] else f"< {high}"


def _table(title: str, columns: Columns, records: list[Record]) -> str:
    """Align the first column on the left and the others on the right."""
    rows = [list(columns), *([str(cell(r)) for cell in columns.values()] for r in records)]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]
    return "\n".join([title, *lines])
