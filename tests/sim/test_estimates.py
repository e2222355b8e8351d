"""Estimates as data: their intervals and checks, and their way through files and reports."""

import csv
import io
import math
from contextlib import closing
from dataclasses import replace
from itertools import starmap

import numpy as np
import pytest
from scipy import stats

from dbp.channels import make_channel
from dbp.cli.tables import as_tables
from dbp.errors import InputError
from dbp.sim import Estimate, Point, Results, pool_seeds, read_results
from dbp.sim.estimates import Mean
from dbp.sim.storing.store import ResultsFile

SPREAD = np.random.default_rng(0).lognormal(0, 0.25, 16)


def estimate(rate, spread=SPREAD, **changes):
    rates = rate * spread / spread.mean()
    runs = (
        Estimate(
            runs=1,
            fer_sum=fer,
            fer_squares=fer**2,
            ber_sum=fer / 10,
            ber_squares=fer**2 / 100,
            light_words=5,
            check_point="4 dB",
            check_frames=200_000,
            check_errors=6,
            check_sum=3e-5,
            check_squares=9.1e-10,
            seconds=0.25,
        )
        for fer in rates.tolist()
    )
    return replace(sum(runs, Estimate()), **changes)


def point(found, ebn0=8.0, decoder="one", **changes):
    names = {"code": "c", "channel": "awgn", "code_id": "c1", "n": 20, "k": 10, "frames": 300_000}
    level = {"ebn0_db": ebn0, "channel_settings": f"awgn:variance={10 ** (-ebn0 / 10)}"}
    return Point(decoder=decoder, settings=decoder, estimate=found, **names | level | changes)


def errors(count):
    return {"frame_errors": count, "bit_errors": count, "bit_errors_squared": count}


def test_the_interval_is_a_widened_one_of_students_on_a_log_scale():
    found = point(estimate(1e-11))
    half = (1 + 3 / 16) * stats.t.ppf(0.995, 15) * stats.sem(SPREAD) / SPREAD.mean()
    assert (found.method, found.doubt) == ("estimated", None)
    assert np.array(found.fer_interval(0.99)) * 1e11 == pytest.approx(np.exp([-half, half]))
    assert np.array(found.ber_interval(0.99)) * 1e12 == pytest.approx(np.exp([-half, half]))
    with pytest.raises(InputError, match="confidence"):
        found.fer_interval(95)


@pytest.mark.parametrize(
    ("doubted", "reason"),
    [
        (point(estimate(1e-9, SPREAD[:7])), "too few runs"),
        (point(estimate(1e-9, check_errors=9, check_frames=300_000)), "too few runs"),
        (point(estimate(1e-9, dead_runs=3)), "chains died out"),
        (point(estimate(1e-9, stuck_runs=3)), "chains did not move"),
        (point(estimate(1e-9, check_errors=150)), "a count disagrees"),
        (point(estimate(1e-9, check_errors=55)), "a count disagrees"),
        (point(estimate(1e-9, contradiction="at 3 dB")), "a count disagrees"),
        (point(estimate(1e-9, SPREAD**12)), "runs scatter widely"),
    ],
)
def test_an_estimate_in_doubt_gives_way_to_the_count(doubted, reason):
    count = replace(doubted, estimate=None)
    [record] = records = Results([doubted]).records()
    assert (record["method"], record["doubt"]) == ("counted", reason)
    assert (record["fer"], record["fer_high"]) == (count.fer, count.fer_interval()[1])
    assert f"(!) one: {reason}" in as_tables(records, 0.95, None)


def test_sound_estimates_seldom_disagree_with_counts():
    rng = np.random.default_rng(1)
    means = (estimate(3e-5 * (s := rng.gamma(9, 1 / 9, 12)).mean(), s).fer for _ in range(500))
    assert sum(mean.disagrees(rng.poisson(75), 2_500_000) for mean in means) <= 3


@pytest.mark.parametrize(
    ("ebn0", "frames", "refutes"),
    [(7.0, 4e8, True), (7.0, 1e9, False), (7.0, 3e9, True), (9.0, 4e9, True), (6.5, 3e8, False)],
)
def test_any_count_in_a_file_can_refute_a_whole_curve(tmp_path, ebn0, frames, refutes):
    curve = [point(estimate(10.0**-level), level) for level in (6.0, 7.0, 8.0)]
    count = point(None, ebn0, seed=5, frames=int(frames), **errors(100))
    with closing(ResultsFile(tmp_path / "r.csv")) as file:
        file.record([*curve, point(estimate(1e-8), decoder="two"), count])
    found = read_results(tmp_path / "r.csv")
    doubt = "a count disagrees" if refutes else None
    assert [each.doubt for each in found] == [doubt] * 3 + [None] * 2
    assert pool_seeds([*curve, count])[2].doubt == doubt
    assert ("(100 errors in" in as_tables(found.records(), 0.95, None)) == refutes


@pytest.mark.parametrize(
    ("name", "option", "estimated", "noisier", "quieter"),
    [
        ("awgn", "variance", 0.1, 0.2, 1e-5),
        ("bec", "probability", 0.7, 0.9, 0.1),
        ("bsc", "probability", 0.99, 0.1, 0.999),
    ],
)
def test_points_without_an_eb_n0_are_ordered_by_noise(name, option, estimated, noisier, quieter):
    def at(value, found, **counts):
        settings = make_channel(name, **{option: value}).settings
        return point(found, channel=name, channel_settings=settings, ebn0_db=None, **counts)

    for other, doubt in ((noisier, None), (quieter, "a count disagrees")):
        curve = [at(estimated, estimate(1e-9)), at(other, None, **errors(100))]
        assert pool_seeds(curve)[0].doubt == doubt


def test_pooling_does_not_forget_a_count_that_disagreed():
    seeds = [point(estimate(1e-9, contradiction="at 9 dB"), seed=seed) for seed in (1, 2)]
    assert [pooled.doubt for pooled in pool_seeds(seeds)] == ["a count disagrees"]


def test_intervals_hold_although_runs_are_skewed_and_stop_on_their_spread():
    held = 0
    for runs in np.random.default_rng(3).lognormal(-0.125, 0.5, (400, 200)) * 1e-9:
        sums = zip(range(1, 201), runs.cumsum(), (runs**2).cumsum(), strict=True)
        mean = next(m for m in starmap(Mean, sums) if m.runs >= 12 and m.factor() <= 1.2)
        held += mean.interval()[0] <= 1e-9 <= mean.interval()[1]
    assert held >= 0.92 * 400


def test_a_count_that_has_its_errors_stands():
    found = point(estimate(1e-5), frames=10**7, **errors(100))
    assert (found.method, found.fer) == ("counted", 1e-5)
    assert replace(found, estimate=estimate(1e-5, tolerance=0.1)).method == "estimated"


def test_a_file_keeps_counts_and_estimates_in_rows_of_their_own(tmp_path):
    path, short, long = tmp_path / "r.csv", estimate(1e-9, SPREAD[:9]), estimate(2e-9)
    with closing(ResultsFile(path)) as file:
        for each in (point(short), point(long), point(short), point(None, frames=400_000)):
            file.record([each])
    assert read_results(path) == [point(long, frames=400_000)]
    rows = list(csv.DictReader(io.StringIO(path.read_text())))
    assert [(row["format"][-1], row["frames"], row["fer"]) for row in rows] == [
        ("1", "300000", "0"),
        ("2", "", ""),
        ("2", "", ""),
        ("1", "400000", "0"),
    ]
    header, *lines = path.read_text().splitlines(keepends=True)
    path.write_text(header + "".join(reversed(lines)))
    assert read_results(path) == [point(long, frames=400_000)]
    for old, new in (("runs=16", "runs=17"), ("runs=16", "rums=16"), ("results-2", "results-1")):
        path.write_text(header + "".join(lines).replace(old, new))
        with pytest.raises(InputError, match=r"line \d"):
            read_results(path)


def test_seeds_pool_their_runs():
    halves = [
        point(estimate(1e-9 * part.mean(), part), seed=seed)
        for seed, part in enumerate(np.split(SPREAD, 2))
    ]
    [pooled], whole = pool_seeds(halves), point(estimate(1e-9 * SPREAD.mean()))
    assert np.divide(pooled.fer_interval(), whole.fer_interval()) == pytest.approx([1, 1])


def test_gains_reach_as_far_as_the_curves():
    rates = {"one": (1e-11, 1e-13), "two": (1e-11 / math.sqrt(10), 1e-13 / math.sqrt(10))}
    points = [
        point(estimate(rate), ebn0, decoder)
        for decoder, own in rates.items()
        for ebn0, rate in zip((8.0, 9.0), own, strict=True)
    ]
    last = Results(points).records(gain_at=1e-12)[-1]
    assert last["gain_db"] == pytest.approx(0.25)
    assert 0.18 < last["gain_low_db"] < 0.24 < 0.26 < last["gain_high_db"] < 0.32


def test_a_table_marks_estimates_and_says_when_light_words_are_not_covered():
    points = [point(None, 2.0, **errors(100)), point(estimate(1e-9, light_words=0))]
    text = as_tables(Results(points).records(), 0.95, None)
    counted, estimated = text.splitlines()[2:4]
    assert counted.endswith("counted")
    assert estimated.split()[:3] + estimated.split()[-1:] == ["one", "8", "1.00e-09", "estimated"]
    assert "Self-check" in text
    assert "Light words have no estimate" in text
