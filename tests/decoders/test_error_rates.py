"""Error rates against published curves, and between decoders on the same frames."""

import csv

import numpy as np
import pytest
from scipy.stats import binom, fisher_exact

import dbp
from dbp.codes import turbo_code
from tests.decoders.enumerated import frame_errors, noisy_frames


def assert_matches_published(point, path):
    with path.open() as file:
        row = next(r for r in csv.DictReader(file) if float(r["ebn0_db"]) == point.ebn0_db)
    errors, frames = int(row["frame_errors"]), int(row["frames"])
    table = [[errors, frames - errors], [point.frame_errors, point.frames - point.frame_errors]]
    assert fisher_exact(table).pvalue > 0.002, (point.fer, errors / frames)


def test_turbo_reproduces_the_ccsds_curve(reference):
    permutation = np.loadtxt(reference / "aff3ct/ccsds_interleaver_k1784.txt", int)
    code = turbo_code(["23", "33"], permutation)
    for point in dbp.simulate(code, ["turbo:iterations=10"], ebn0=[0.3, 0.5], max_errors=200):
        assert_matches_published(point, reference / "aff3ct/turbo_ccsds_k1784.csv")


@pytest.mark.parametrize(
    ("spec", "channel", "ebn0", "curve"),
    [
        ("lte:6144", "awgn", [0.4, 0.5, 0.6], "turbo_lte_k6144"),
        ("lte:1024", "rayleigh", [1.5, 1.8, 2.1], "turbo_lte_k1024_rayleigh"),
    ],
)
def test_scaled_max_log_reproduces_the_lte_curves(reference, spec, channel, ebn0, curve):
    decoder = "turbo:metric=max-log,scale=0.75,iterations=6,unscaled=2,stop=false"
    for point in dbp.simulate(spec, [decoder], channel=channel, ebn0=ebn0, max_errors=300):
        assert_matches_published(point, reference / f"aff3ct/{curve}.csv")


def test_max_log_reproduces_the_convolutional_curve(reference):
    for point in dbp.simulate(
        "rsc:23,33,k=1024", ["turbo:metric=max-log"], ebn0=[3, 4], max_errors=500
    ):
        assert_matches_published(point, reference / "aff3ct/rsc_k1024.csv")


@pytest.mark.parametrize(
    ("spec", "decoder", "ebn0", "curve"),
    [
        ("golay:24", "ml", [2, 3], "golay_24_12"),
        ("bch:31,16", "ml", [2, 3], "bch_31_16"),
        ("bch-pair:63,51", "ml", [3, 4], "bch_63_51"),
        ("bch-pair:63,45", "dbp", [3, 4], "bch_63_45"),
        ("bch-pair:63,39", "dbp", [2.5, 3], "bch_63_39"),
    ],
)
def test_ml_error_rates_match_the_published_ones(reference, spec, decoder, ebn0, curve):
    for point in dbp.simulate(spec, [decoder], ebn0=ebn0, max_errors=150):
        assert_matches_published(point, reference / f"ml/{curve}.csv")


def test_lte_40_with_six_iterations_is_near_one_in_twenty():
    (point,) = dbp.simulate("lte:40", ["turbo:iterations=6"], ebn0=2, max_errors=2000)
    assert point.fer == pytest.approx(0.05, abs=0.005)


@pytest.mark.parametrize(
    ("spec", "ebn0", "frames", "decoder", "share"),
    [
        ("bch-pair:63,51", 4, 8000, "dbp-dist", 0.35),
        ("lte:40", 2, 10_000, "dbp-dist", 0.65),
        ("bch-pair:63,51", 4, 5000, "dbp-gauss", 1),
        ("lte:40", 2, 8000, "dbp-gauss", 1),
    ],
)
def test_discriminators_beat_turbo(spec, ebn0, frames, decoder, share):
    code = dbp.load_code(spec)
    batch = noisy_frames(code, ebn0, frames)
    baseline = frame_errors(dbp.make_decoder("turbo", code), *batch)
    assert baseline >= 200
    assert frame_errors(dbp.make_decoder(decoder, code), *batch) < share * baseline


def test_dbp_exact_beats_turbo_on_hard_decisions():
    exact, turbo = dbp.simulate(
        "bch-pair:63,51", ["dbp-exact", "turbo"], channel="bsc", probability=0.02, same_frames=True
    )
    assert exact.frame_errors < 0.6 * turbo.frame_errors


@pytest.mark.parametrize(
    ("spec", "ebn0"),
    [("lte:40", 2), ("lte:40", 3), ("bch-pair:63,51", 4), ("product:ehamming:8", 3)],
)
def test_dbp_is_within_a_fifth_of_ml(spec, ebn0):
    (point,) = dbp.simulate(spec, ["dbp"], ebn0=ebn0, max_errors=200)
    assert point.frame_errors <= 1.2 * point.ml_errors  # ML makes at least `ml_errors`


@pytest.mark.parametrize(("spec", "ebn0"), [("lte:40", 4.5), ("bch-pair:63,51", 6.5)])
def test_float32_has_no_floor_of_its_own(spec, ebn0):
    code = dbp.load_code(spec)
    messages, llr = noisy_frames(code, ebn0, 150_000)
    single, double = (
        (dbp.make_decoder("turbo", code, precision=precision).decode(llr).message != messages).any(
            1
        )
        for precision in ("float32", "float64")
    )
    assert double.any()
    differing = int((single != double).sum())
    assert binom.sf((single & ~double).sum() - 1, differing, 0.5) > 0.01
