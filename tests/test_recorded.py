"""The recorded results belong to today's code, and the manual's tables to those results."""

import re
import runpy
from pathlib import Path

import pytest

import dbp
from dbp.sim import read_results

ROOT = Path(__file__).resolve().parents[1]
TABLES = runpy.run_path(str(ROOT / "sims/tables.py"))["TABLES"]


@pytest.mark.parametrize(
    ("page", "table"), [(p, t) for p, listed in TABLES.items() for t in listed]
)
def test_a_table_is_that_of_the_recorded_results(page, table):
    assert table() in (ROOT / page).read_text("utf-8")


def test_the_codes_in_the_readme_can_be_typed():
    text = (ROOT / "README.md").read_text("utf-8")
    rows = re.findall(r"^\| `(\S+)` \| [^|]*\((\d+),(\d+)\) \|", text, re.MULTILINE)
    assert len(rows) >= 8
    for spec, n, k in rows:
        code = dbp.load_code(spec, folder=ROOT)
        assert (code.n, code.k) == (int(n), int(k))


def test_the_readmes_limits_are_those_of_the_zoo(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "sims")
    zoo = runpy.run_path(str(ROOT / "sims/zoo.py"))
    rows = [row for draw in zoo["recorded"]().values() for row in draw]
    short = [row.errors <= 1.2 * row.ml for row in rows if row.k <= 128]
    faults = [fault for row in rows for fault in zoo["faults"](row)]
    text = " ".join((ROOT / "README.md").read_text("utf-8").split())
    assert f"[{len(rows)} drawn at random](docs/zoo.md), {len(short)} have up to 128" in text
    assert f"on {sum(short)} of those" in text
    assert (faults.count("beaten"), faults.count("miscalibrated")) == (0, 2)


def test_the_recorded_comparison_is_reproduced_frame_by_frame():
    recorded = [p for p in read_results(ROOT / "sims/parts.csv") if p.code == "lte:40"]
    decoders = {point.decoder: point.settings for point in recorded}
    limits = {"max_frames": 2000, "max_errors": 2000}
    fresh = dbp.simulate("lte:40", decoders, ebn0=recorded[0].ebn0_db, seed=1, **limits)
    assert len(fresh) > 10
    for old, new in zip(recorded, fresh, strict=True):
        assert (new.settings, new.revision) == (old.settings, old.revision)
        differing = {frame for frame in old.error_frames if frame < 2000} ^ set(new.error_frames)
        assert len(differing) <= 0.1 * new.frame_errors, new.decoder  # other CPUs round differently
