"""Belief propagation on LDPC codes of standards, against the curves of Sionna and AFF3CT."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import fisher_exact, norm

import dbp
from dbp.sim import read_results

SIMS = Path(__file__).resolve().parents[2] / "sims"
WIFI = "qc:wifi-648-540.txt,lifting=27"
CURVES = {
    ("nr-ldpc:128,64", "flooding"): ("sionna", "nr_ldpc_128_64_bp20"),
    ("nr-ldpc:1000,500", "flooding"): ("sionna", "nr_ldpc_1000_500_bp20"),
    (WIFI, "layered sum-product"): ("aff3ct", "LDPC_N648_K540_hlayered_SPA_i10_Wi-Fi"),
    (WIFI, "layered min-sum"): ("aff3ct", "LDPC_N648_K540_hlayered_NMS_i10_Wi-Fi"),
}


def recorded(code, decoder):
    points = read_results(SIMS / "baselines-ldpc.csv")
    return [point for point in points if (point.code, point.decoder) == (code, decoder)]


def published(point, reference, source, curve):
    rows = csv.DictReader((reference / f"baselines/{source}.csv").read_text().splitlines())
    (row,) = (r for r in rows if (r["curve"], float(r["ebn0_db"])) == (curve, point.ebn0_db))
    return int(row["frame_errors"]), int(row["frames"])


def deviation(point, reference, source, curve):
    """By how many standard deviations our count is above the published one, by Fisher's test."""
    errors, frames = published(point, reference, source, curve)
    table = [[errors, frames - errors], [point.frame_errors, point.frames - point.frame_errors]]
    return np.sign(point.fer - errors / frames) * norm.isf(fisher_exact(table).pvalue / 2)


def test_the_wifi_code_is_the_published_one(reference):
    ours = dbp.load_code(WIFI, folder=SIMS)
    published = dbp.load_code(f"parity:{reference}/baselines/WIFI_540_648.alist")
    assert (ours.n, ours.k, len(ours.components)) == (648, 540, 4)
    assert ours.fingerprint == published.fingerprint


@pytest.mark.parametrize("ours", CURVES, ids=" ".join)
def test_recorded_curves_agree_with_the_published_ones(reference, ours):
    deviations = np.array([deviation(p, reference, *CURVES[ours]) for p in recorded(*ours)])
    assert len(deviations) >= 5
    assert np.abs(deviations).max() < 3
    # A small shift of the whole curve would pass at every single point.
    assert abs(deviations.sum()) < 3 * len(deviations) ** 0.5


@pytest.mark.parametrize("ours", CURVES, ids=" ".join)
def test_the_manual_gives_the_recorded_ratios(reference, ours):
    ratios = [p.fer / np.divide(*published(p, reference, *CURVES[ours])) for p in recorded(*ours)]
    manual = (SIMS.parent / "docs/baselines.md").read_text("utf-8")
    assert f"| {min(ratios):.2f} to {max(ratios):.2f} |" in manual


@pytest.mark.usefixtures("looped")
@pytest.mark.parametrize(
    ("ours", "ebn0"), [(("nr-ldpc:128,64", "flooding"), 2), ((WIFI, "layered min-sum"), 3.5)]
)
def test_a_point_on_fresh_frames_agrees_too(reference, ours, ebn0):
    (old,) = (point for point in recorded(*ours) if point.ebn0_db == ebn0)
    code = dbp.load_code(ours[0], folder=SIMS)
    (new,) = dbp.simulate(code, [old.settings], ebn0=ebn0, seed=2, max_errors=500)
    assert (new.code_id, new.settings, new.revision) == (old.code_id, old.settings, old.revision)
    assert abs(deviation(new, reference, *CURVES[ours])) < 3
