import math
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import dbp
from dbp.channels import make_channel
from dbp.errors import InputError
from dbp.sim import pair, pool_seeds, read_results
from dbp.sim.frames import FrameSource
from dbp.sim.points import MAX_LISTED_ERRORS
from dbp.sim.running.plan import make_plan
from dbp.sim.running.schedule import TaskSchedule
from dbp.sim.running.settings import Run
from dbp.sim.running.tasks import run_task
from tests.sim.toys import CODE, DECODERS, Laplace, Nearest, draw, plain_counts, untimed

CHANNELS = [make_channel(name, esn0=0) for name in ("awgn", "rayleigh", "bsc")] + [Laplace(0.6)]


def assert_plain(point, decoder):
    expected = plain_counts(decoder, draw(point.frames))
    assert {name: getattr(point, name) for name in expected} == expected


@pytest.mark.parametrize("channel", CHANNELS, ids=lambda channel: channel.settings)
@given(first=st.integers(0, 6000), count=st.integers(1, 6000))
def test_a_frame_depends_on_its_index_alone(channel, first, count):
    source = FrameSource(CODE, channel, 3)
    part, whole = source.draw(first, count), source.draw(0, first + count)
    assert np.array_equal(part.messages, whole.messages[first:])
    assert np.array_equal(part.llr, whole.llr[first:])


def test_no_frame_repeats_within_or_across_seeds_and_points():
    llr = np.concatenate([draw(30000).llr, draw(30000, seed=1).llr, draw(30000, ebn0=2.001).llr])
    assert len(np.unique(llr.view("V28"))) == 90000
    assert abs(np.corrcoef(llr[:30000].ravel(), llr[60000:].ravel())[0, 1]) < 0.01


def test_each_decoder_stops_on_the_frame_of_its_last_error():
    points = dbp.simulate(CODE, DECODERS, ebn0=2, max_errors=300)
    for point, decoder in zip(points, DECODERS, strict=True):
        assert (point.frame_errors, point.error_frames[-1]) == (300, point.frames - 1)
        assert_plain(point, decoder)
    assert 0 < points[0].ml_errors < 300 == points[1].ml_errors


def test_same_frames_runs_until_every_decoder_has_its_errors():
    worse, better = dbp.simulate(CODE, DECODERS, ebn0=2, max_errors=100, same_frames=True)
    assert worse.frames == better.frames == better.error_frames[-1] + 1
    assert worse.frame_errors > better.frame_errors == 100
    assert_plain(worse, DECODERS[0])


@given(st.randoms(), st.booleans(), st.integers(1, 6))
def test_counts_do_not_depend_on_task_sizes_order_or_resuming(random, same_frames, slots):
    settings = {"ebn0": 2, "max_errors": 25, "max_frames": 400, "same_frames": same_frames}
    plan = make_plan(Run().updated({"code": CODE, "decoders": DECODERS, **settings}))
    points = dict(enumerate(plan.blanks[0]))
    for index in points:  # each decoder has some earlier run behind it
        earlier = {"ebn0": 2, "max_errors": 25, "max_frames": random.randint(1, 300)}
        [points[index]] = dbp.simulate(CODE, DECODERS[index], **earlier)
    schedule, tasks = TaskSchedule(plan.channels[0], plan.run, points), []
    while schedule.unfinished:
        while len(tasks) < slots and (task := schedule.next_task(10 ** random.uniform(-4, 0), 9)):
            tasks.append(task)
        task = tasks.pop(random.randrange(len(tasks)))
        schedule.finish(task, run_task(plan.setup, task))
    assert untimed(schedule.points.values()) == untimed(dbp.simulate(CODE, DECODERS, **settings))


def test_a_task_of_many_pieces_counts_like_one(monkeypatch):
    monkeypatch.setattr("dbp.sim.running.tasks._PIECE_BITS", 1 << 17)
    settings = {"code": CODE, "decoders": DECODERS[1], "ebn0": 2, "max_errors": math.inf}
    plan = make_plan(Run().updated({**settings, "max_frames": 250_000}))
    schedule = TaskSchedule(plan.channels[0], plan.run, {0: plan.blanks[0][0]})
    while task := schedule.next_task(1e6, 1):
        schedule.finish(task, run_task(plan.setup, task))
    point, expected = schedule.points[0], plain_counts(DECODERS[1], draw(250_000))
    expected["error_frames"] = expected["error_frames"][:MAX_LISTED_ERRORS]
    assert {name: getattr(point, name) for name in expected} == expected
    assert point.listed_frames == point.error_frames[-1] + 1 < point.frames


def test_a_decoder_added_later_is_paired_on_the_common_frames(tmp_path):
    dbp.simulate(CODE, DECODERS[0], ebn0=2, max_errors=50, out=tmp_path / "a.csv")
    dbp.simulate(CODE, DECODERS[0], ebn0=2, max_errors=200, out=tmp_path / "a.csv")
    dbp.simulate(CODE, DECODERS[1], ebn0=2, max_errors=200, out=tmp_path / "b.csv")
    first, second = read_results(tmp_path / "a.csv", tmp_path / "b.csv")
    frames = draw(first.frames)
    one, other = ((d.decode(frames.llr).message != frames.messages).any(axis=1) for d in DECODERS)
    pairing = pair(first, second)
    assert pairing.frames == first.frames < second.frames
    assert (pairing.only_first, pairing.only_second, pairing.both) == (
        (one & ~other).sum(),
        (other & ~one).sum(),
        (one & other).sum(),
    )


def test_other_seeds_are_pooled_but_not_paired():
    points = [dbp.simulate(CODE, Nearest(), ebn0=2, seed=seed)[0] for seed in (1, 2)]
    [pooled] = pool_seeds(points)
    assert (pooled.frame_errors, pooled.frames) == (200, points[0].frames + points[1].frames)
    with pytest.raises(InputError, match="same code, channel point and seed"):
        pair(*points)


def test_hamming_on_the_bsc_fails_on_two_flips_or_more():
    [point] = dbp.simulate(CODE, Nearest(), channel="bsc", probability=0.05, max_errors=2000)
    assert stats.binomtest(2000, point.frames, stats.binom.sf(1, 7, 0.05)).pvalue > 1e-3


@pytest.mark.parametrize(("channel", "probability"), [("bsc", 0.5), ("bec", 1)])
def test_a_useless_channel_gives_a_ber_of_one_half(channel, probability):
    [point] = dbp.simulate(
        CODE, Nearest(), channel=channel, probability=probability, max_errors=5000
    )
    assert point.ber == pytest.approx(0.5, abs=0.015)
    assert point.ml_errors == 0  # every word ties


def test_points_below_the_floor_are_skipped_for_that_decoder_alone():
    points = dbp.simulate(CODE, [Nearest(4), Nearest(7)], ebn0=[8, 0, 4, 6], min_fer=0.05)
    levels = [(point.decoder[-1], point.ebn0_db) for point in points]
    assert levels == [("4", 0), ("4", 4), ("4", 6), ("4", 8), ("7", 0), ("7", 4)]


class Slow(Nearest):
    """Moves a fake clock by 10 ms a frame."""

    decoded = 0

    def decode(self, llr):
        self.decoded += len(llr)
        return super().decode(llr)


@pytest.fixture
def slow(monkeypatch):
    decoder = Slow()
    monkeypatch.setattr(time, "perf_counter", lambda: decoder.decoded / 100)
    return decoder


def test_a_slow_decoder_does_little_needless_work(slow):
    [point] = dbp.simulate(CODE, slow, ebn0=2, max_errors=20)
    assert slow.decoded < point.frames + 30
    assert point.seconds == pytest.approx(point.frames / 100)


def test_the_time_limit_is_a_total_that_a_higher_one_extends(slow, tmp_path):
    for seconds in (3, 3, 5):
        [point] = dbp.simulate(CODE, slow, ebn0=9, max_seconds=seconds, out=tmp_path / "r.csv")
        assert seconds - 1e-3 <= point.seconds <= seconds + 0.26


def test_a_user_decoder_may_return_bare_messages_and_spoil_its_input():
    class Rude(Nearest):
        def decode(self, llr):
            message = super().decode(llr).message
            llr[:] = 0
            return message.astype(bool)

    points = dbp.simulate(CODE, {"rude": Rude(6), "polite": Nearest()}, ebn0=2)
    assert [point.decoder for point in points] == ["rude", "polite"]
    assert points[0].error_frames == dbp.simulate(CODE, Nearest(6), ebn0=2)[0].error_frames
    assert_plain(points[1], Nearest())


def test_a_user_channel_resumes_exactly(tmp_path):
    channels = [Laplace(0.7), Laplace(0.5)]
    dbp.simulate(CODE, Nearest(), channel=channels, max_errors=7, out=tmp_path / "r.csv")
    resumed = dbp.simulate(CODE, Nearest(), channel=channels, out=tmp_path / "r.csv")
    assert untimed(resumed) == untimed(dbp.simulate(CODE, Nearest(), channel=channels))
    assert resumed[0].fer > resumed[1].fer


def test_one_decoder_under_two_names_is_counted_once(tmp_path):
    first, second = dbp.simulate(CODE, {"a": Nearest(), "b": Nearest()}, ebn0=2, out=tmp_path / "r")
    assert (first.decoder, second.decoder, first.frames) == ("a", "b", second.frames)
    assert len(read_results(tmp_path / "r")) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"decode": lambda llr: llr < 0}, r"shape \(2, 7\), not \(2, 4\)"),
        ({"decode": lambda llr: llr[:, :4]}, "other than 0 and 1"),
        ({"settings": None}, "needs an attribute `settings`"),
        ({"revision": "2"}, "revision must be a whole number"),
    ],
)
def test_a_faulty_user_decoder_is_explained(change, message):
    decoder = Nearest()
    vars(decoder).update(change)
    with pytest.raises(InputError, match=message):
        dbp.simulate(CODE, {"mine": decoder}, ebn0=2)


def test_a_decoder_with_a_high_cost_per_call_still_gets_batches(monkeypatch):
    class Sluggish(Nearest):
        calls = 0

        def decode(self, llr):
            Sluggish.calls += 1
            return super().decode(llr)

    monkeypatch.setattr(time, "perf_counter", lambda: Sluggish.calls / 4)
    dbp.simulate(CODE, [Sluggish()], ebn0=9, max_frames=1000)
    assert Sluggish.calls < 20
