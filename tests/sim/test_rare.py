"""`rare=True`, against exact rates and against decoders that are built to mislead it."""

import runpy
from concurrent.futures import Future
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import dbp
from dbp.channels import make_channel
from dbp.errors import InputError
from dbp.sim import Interrupted, read_results
from dbp.sim.rare import route
from dbp.sim.rare.ladder import Ladder, Rung
from dbp.sim.rare.light import rivals
from dbp.sim.rare.sampler import Sampler
from dbp.sim.running import rare_schedules, runner
from dbp.sim.running.plan import make_plans
from dbp.sim.running.rare_runner import RareRunner
from dbp.sim.running.settings import Run
from dbp.sim.running.workers import Workers
from tests.codes.plain import rank
from tests.sim.toys import Laplace, Summing, untimed

ROOT = Path(__file__).parents[2]
EXACT = runpy.run_path(str(ROOT / "sims/rare_exact.py"))
REPETITION = dbp.load_code("repetition:5")


@pytest.fixture
def shallow(monkeypatch):
    """Count a tenth as deep, which is most of the time in these small cases."""
    monkeypatch.setattr(route, "_FIRST_RATE", 2e-2)
    monkeypatch.setattr(route, "_CHECK_RATE", 3e-4)
    monkeypatch.setattr(rare_schedules.CheapSchedule, "frames_per_error", 10_000)


def exact(ebn0):
    return EXACT["exact_fer"]("repetition:5", {"ebn0": ebn0})


def test_estimates_hold_exact_rates(shallow):
    cases = [("bch:15,7", "bdd", {"channel": "bsc", "probability": 3e-4}), *EXACT["CASES"][4:]]
    ratios, held = [], 0
    for seed, (code, decoder, link) in enumerate(cases):
        used = Summing() if decoder == "ml" else decoder
        [point] = dbp.simulate(code, used, rare=True, tolerance=0.3, seed=seed, **link)
        truth, (low, high) = EXACT["exact_fer"](code, link), point.fer_interval()
        assert point.method == "estimated"
        assert high <= 1.3 * point.fer
        ratios.append(point.fer / truth)
        held += low <= truth <= high
    assert held >= len(cases) - 2
    assert np.mean(ratios) == pytest.approx(1, abs=0.1)
    assert 0.7 < min(ratios) <= max(ratios) < 1.4


def listed(code, decoder):
    decode = dbp.make_decoder(decoder, code).decode
    return rivals(code, lambda llr: decode(llr).message).toarray().astype(np.uint8)


@pytest.mark.parametrize("spec", ["lte:40,bits=272", "lte:40,bits=90"])
def test_light_words_lead_from_one_sent_word_to_another(spec):
    code = dbp.load_code(spec)
    words = listed(code, "turbo")
    assert rank(np.vstack([code.encode(np.eye(code.k, dtype=np.uint8)), words[:40]])) == code.k
    assert words.sum(axis=1).min() == dbp.codes.low_weights(code).distance


def test_words_that_only_a_crc_rules_out_are_listed_for_decoders_that_ignore_it():
    code = dbp.load_code("hamming:31,crc=6,crc_xor=1")
    lightest = [listed(code, decoder).sum(axis=1).min() for decoder in ("turbo", "osd")]
    assert lightest == [3, dbp.codes.low_weights(code).distance]
    assert lightest[1] > 3


class Banded(Summing):
    """Also fails where two LLRs differ by an amount within a band, which each rung has anew."""

    def decode(self, llr):
        ratio = abs(llr[:, 0] - llr[:, 1]) / 20
        return super().decode(llr) ^ ((ratio > 1) & (ratio < 1.05))[:, None]


def test_a_rung_makes_up_for_frames_that_fail_anew():
    def decode(llr):
        return Banded().decode(llr).astype(np.uint8), 0

    sampler = Sampler(REPETITION, make_channel("awgn", esn0=7), decode, np.random.default_rng(0))
    rates = []
    for _ in range(8):
        ladder = Ladder(sampler, chains=128)
        ladder.descend(Rung(10, stride=0.05, steps=64, frames=10_000))
        rates.append(ladder.descend(Rung(10.2, stride=0.05, steps=64)).fer)
    tails = 2 * stats.norm.sf([20, 21], scale=np.sqrt(8 * 10**1.02))
    assert np.mean(rates) / (tails[0] - tails[1]) == pytest.approx(1, abs=0.15)


class Signs:
    """Reads the message off four bits that are sent as they are, and ignores the code."""

    settings = "signs"

    def __init__(self, code):
        self.places = code.encode(np.eye(4, dtype=np.uint8)).sum(axis=0) == 1

    def decode(self, llr):
        return llr[:, self.places] < 0


def test_the_ladder_finds_bit_errors_far_from_any_light_word(shallow):
    code = dbp.load_code("hamming:7")
    [point] = dbp.simulate(code, Signs(code), esn0=12, rare=True)
    flip = stats.norm.sf(np.sqrt(2 * 10**1.2))
    assert point.estimate.light_sum < 1e-3 * point.estimate.fer_sum
    assert point.fer / (4 * flip) == pytest.approx(1, abs=0.3)
    assert point.ber / flip == pytest.approx(1, abs=0.3)


class Bursting:
    """For ten bits that are sent twice, and the first six times. It alone spoils all the others."""

    settings = "bursting"
    generator = np.eye(10, dtype=np.uint8)[:, [*range(10), *range(10), 0, 0, 0, 0]]

    def decode(self, llr):
        bits = llr[:, :10] + llr[:, 10:20] < 0
        slip = bits[:, :1] != (llr[:, 20:].sum(axis=1, keepdims=True) < 0)
        return bits ^ slip & (np.arange(10) > 0)


def test_the_ber_joins_light_failures_and_rarer_heavy_ones(shallow, tmp_path):
    np.savetxt(tmp_path / "g.txt", Bursting.generator, "%d")
    [point] = dbp.simulate(f"generator:{tmp_path / 'g.txt'}", Bursting(), esn0=7.5, rare=True)
    slip = stats.norm.sf(np.sqrt(4 * 10**0.75))
    assert point.fer / (10 * slip) == pytest.approx(1, abs=0.15)
    assert point.ber / (1.9 * slip) == pytest.approx(1, abs=0.25)


class Flaky(Summing):
    """Also fails on a share of all frames, chosen by their last digits."""

    def __init__(self, share):
        self.settings, self.share = f"flaky:{share}", share

    def decode(self, llr):
        digits = llr.view(np.uint32).sum(axis=1, dtype=np.uint32) * np.uint32(2654435761)
        return super().decode(llr) ^ (digits < self.share * 2**32)[:, None]


def test_a_floor_that_chains_cannot_follow_is_not_given_a_number(shallow, tmp_path):
    with pytest.warns(UserWarning, match="the estimate is withheld"):
        points = dbp.simulate(
            REPETITION, Flaky(4e-5), ebn0=[11, 13], rare=True, out=tmp_path / "r.csv"
        )
    for point in (*points, *read_results(tmp_path / "r.csv")):
        assert (point.method, bool(point.doubt)) == ("counted", True)
        assert point.fer_interval()[1] > 4e-5


def test_chains_among_scattered_failures_stick_and_die():
    def decode(llr):
        return Flaky(0.002).decode(llr).astype(np.uint8), 0

    channel = make_channel("awgn", variance=0.05)
    ladder = Ladder(Sampler(REPETITION, channel, decode, np.random.default_rng(0)), chains=16)
    first = ladder.descend(Rung(13, stride=0.2, steps=8, frames=5000))
    assert (first.stuck, first.dead) == (True, False)
    assert ladder.descend(Rung(14, stride=0.2, steps=8)).dead


class Shortsighted(Summing):
    settings = "shortsighted"

    def decode(self, llr):
        return super().decode(llr[:, 1:])


class Stopping(Summing):
    """Is interrupted after some calls."""

    def __init__(self, calls):
        self.calls = calls

    def decode(self, llr):
        self.calls -= 1
        if self.calls < 0:
            raise KeyboardInterrupt
        return super().decode(llr)


def test_an_interrupted_curve_resumes_to_the_same_numbers(shallow, tmp_path):
    settings = {"ebn0": [4, 7, 11, 13], "rare": True}
    counter, out = Stopping(10**9), tmp_path / "r.csv"
    whole = dbp.simulate(REPETITION, counter, **settings)
    assert [point.method for point in whole] == ["counted"] * 2 + ["estimated"] * 2
    assert [p.fer / exact(p.ebn0_db) for p in whole] == pytest.approx([1] * 4, abs=0.3)
    assert untimed(whole[:2]) == untimed(dbp.simulate(REPETITION, Summing(), ebn0=[4, 7]))

    with pytest.raises(Interrupted):
        dbp.simulate(REPETITION, Stopping((10**9 - counter.calls) * 2 // 3), out=out, **settings)
    assert 0 < read_results(out)[-1].estimate.runs < whole[-1].estimate.runs
    assert untimed(dbp.simulate(REPETITION, Summing(), out=out, **settings)) == untimed(whole)
    stored = out.read_bytes()
    assert untimed(dbp.simulate(REPETITION, Stopping(0), out=out, **settings)) == untimed(whole)
    assert out.read_bytes() == stored

    [plain] = dbp.simulate(REPETITION, Summing(), ebn0=13, max_frames=50_000, out=out)
    assert (plain.method, plain.frames) == ("counted", 50_000)
    added = dbp.simulate(REPETITION, Summing(), ebn0=[12, 13], rare=True, out=out)
    assert added[1].estimate.fer == whole[-1].estimate.fer
    assert added[0].fer / exact(12) == pytest.approx(1, abs=0.3)


def test_worker_processes_change_no_number():
    settings = {"code": "repetition:3", "decoders": Summing(), "ebn0": [8, 12], "rare": True}
    alone = dbp.simulate(**settings)
    assert alone[-1].method == "estimated"
    assert untimed(dbp.simulate(jobs=2, **settings)) == untimed(alone)


class Shuffling(Workers):
    """Many slots, whose tasks end in a random order."""

    task_seconds = 0.001

    def __init__(self):
        self.waiting, self.rng = [], np.random.default_rng(0)

    def slots(self):
        return 7

    def submit(self, setup, task):
        self.waiting.append((Future(), setup, task))
        return self.waiting[-1][0]

    def end_one(self):
        future, setup, task = self.waiting.pop(self.rng.integers(len(self.waiting)))
        future.set_result(task.run(setup))


def test_the_order_in_which_tasks_end_changes_no_number(shallow, monkeypatch):
    decoders, levels = [Summing(), Shortsighted()], [7, 8, 8.5, 9, 9.5, 11]
    settings = {"code": REPETITION, "decoders": decoders, "ebn0": levels, "rare": True}
    expected = dbp.simulate(**settings)
    monkeypatch.setattr(runner, "_POLL_SECONDS", 0)
    state, workers = RareRunner(make_plans([Run().updated(settings)]), None), Shuffling()
    while not state.finished:
        state.step(workers)
        if workers.waiting:
            workers.end_one()
    assert untimed(state.points) == untimed(expected)
    assert {point.method for point in expected} == {"counted", "estimated"}


class Laborious(Summing):
    """Says that frames near a tie are very dear."""

    def decode(self, llr):
        work = 1 + 1e4 * (abs(llr.sum(axis=1)) < 8)
        return SimpleNamespace(message=super().decode(llr), work=work)


def test_a_point_is_counted_on_where_the_ladder_would_be_more_work(shallow):
    [usual], [dear] = (
        dbp.simulate(REPETITION, d, ebn0=9.2, rare=True) for d in (Summing(), Laborious())
    )
    assert (usual.method, dear.method, dear.frame_errors) == ("estimated", "counted", 100)


def test_rates_that_are_cheap_to_count_get_no_ladder(shallow):
    counter = Stopping(10**9)
    [point] = dbp.simulate(REPETITION, counter, ebn0=5, rare=True, tolerance=0.1)
    assert (point.frame_errors, point.estimate) == (400, None)
    assert 10**9 - counter.calls < 30


def test_limits_end_an_estimate_with_a_warning(shallow):
    with pytest.warns(UserWarning, match="too few runs|no estimate"):
        [point] = dbp.simulate(REPETITION, Summing(), ebn0=13, rare=True, max_seconds=0.01)
    assert (point.method, point.fer) == ("counted", 0)
    with pytest.warns(UserWarning, match="at 25 dB: there are few errors and no estimate"):
        points = dbp.simulate(REPETITION, Summing(), ebn0=[12, 25], rare=True)
    assert [point.method for point in points] == ["estimated", "counted"]
    points = dbp.simulate(REPETITION, Summing(), ebn0=[11, 12, 13], rare=True, min_fer=1e-7)
    assert [point.method for point in points] == ["estimated", "estimated", "counted"]


@pytest.mark.filterwarnings("error")
def test_a_channel_without_noise_needs_no_estimate(shallow):
    channels = [make_channel("awgn", variance=0), make_channel("bsc", probability=1)]
    points = dbp.simulate(REPETITION, Summing(), channel=channels, rare=True)
    assert [(point.method, point.frame_errors) for point in points] == [("counted", 0)] * 2


def test_progress_names_the_runs_of_a_curve(shallow, capsys):
    [point] = dbp.simulate(REPETITION, Summing(), ebn0=12, rare=True, progress=True)
    assert f"summing, down to 12 dB: {point.estimate.runs} runs" in capsys.readouterr().err


def test_an_experiment_file_and_channel_objects_can_ask_for_it(shallow, tmp_path):
    path = tmp_path / "e.toml"
    path.write_text('code = "repetition:5"\nebn0 = 12\nrare = true\ntolerance = 0.5')
    [named] = dbp.simulate(path, Summing())
    channel = make_channel("awgn", ebn0=12, rate=1 / 5)
    given = dbp.simulate(REPETITION, Summing(), channel=channel, rare=True, tolerance=0.5)
    assert named.estimate.tolerance == 0.5
    assert untimed(given) == untimed([named])


def test_what_cannot_be_estimated_is_refused():
    with pytest.raises(InputError, match="cannot drive the channel Laplace"):
        dbp.simulate(REPETITION, Summing(), channel=Laplace(0.3), rare=True)
    with pytest.raises(InputError, match="tolerance must lie between"):
        dbp.simulate(REPETITION, Summing(), ebn0=1, rare=True, tolerance=20)
    with pytest.warns(UserWarning, match="tolerance does nothing"):
        dbp.simulate(REPETITION, Summing(), ebn0=1, tolerance=0.1)


def test_the_manuals_tables_are_those_of_the_records():
    text = (ROOT / "docs/rare-results.md").read_text("utf-8")
    for table in runpy.run_path(str(ROOT / "sims/rare.py"))["TABLES"]:
        assert table() in text
