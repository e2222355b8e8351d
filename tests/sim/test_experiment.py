import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dbp
from dbp.errors import InputError
from dbp.sim import load_experiment, read_results
from dbp.sim.running.settings import Run
from tests.sim.toys import untimed

EXPERIMENT = """
out = "results/run.csv"
seed = 5
max-errors = 12
ebn0 = "0:1"
decoders = ["turbo", { spec = "turbo:metric=max-log", label = "rough" }]

[[run]]
code = "parity:h.txt"

[[run]]
code = "hamming:7"
channel = "bsc"
probability = [0.05, 0.1]
decoders = "turbo"
max_errors = inf
max_frames = 1e2
"""


@pytest.mark.parametrize(
    ("given_levels", "levels"),
    [
        ("1:0.5:3", (1, 1.5, 2, 2.5, 3)),
        ("0:0.1:0.3", (0, 0.1, 0.2, 0.3)),
        ("-2:0", (-2, -1, 0)),
        ("3:-1:1.5", (3, 2)),
        ("-1, 0 2.5,2.5", (-1, 0, 2.5)),
        (["0 : 2 : 4", 5, "−1"], (0, 2, 4, 5, -1)),
        (2, (2,)),
    ],
)
def test_points(given_levels, levels):
    assert Run().updated({"ebn0": given_levels}).ebn0 == levels


@pytest.mark.parametrize(
    "text", ["", "1:0:3", "3:1:1", "0:3:0.5", "0:0,5:3", "1:2:3:4", "nan", "2dB", "0:1e-300:1e300"]
)
def test_bad_points(text):
    with pytest.raises(InputError, match="ebn0"):
        Run().updated({"ebn0": text})


@given(st.sampled_from(["ebn0", "seed", "max_frames"]), st.text("0129.:,-e_ infa", max_size=12))
def test_any_text_is_read_or_refused(name, text):
    try:
        value = getattr(Run().updated({name: text}), name)
    except InputError:
        return
    assert all(map(math.isfinite, value)) if name == "ebn0" else value == pytest.approx(float(text))


@pytest.fixture
def experiment(tmp_path):
    (tmp_path / "h.txt").write_text("1 1 1 0 0\n0 0 1 1 1\n")
    (tmp_path / "experiment.toml").write_text(EXPERIMENT)
    return tmp_path / "experiment.toml"


def test_runs_inherit_settings_and_paths_start_at_the_file(experiment, tmp_path):
    points = dbp.simulate(experiment)
    assert [(p.n, p.decoder, p.ebn0_db, p.probability, p.seed) for p in points] == [
        *((5, decoder, ebn0, None, 5) for decoder in ("turbo", "rough") for ebn0 in (0, 1)),
        *((7, "turbo", None, probability, 5) for probability in (0.1, 0.05)),
    ]
    assert [p.frame_errors for p in points[:4]] + [p.frames for p in points[4:]] == [
        *[12] * 4,
        *[100] * 2,
    ]
    assert set(untimed(read_results(tmp_path / "results" / "run.csv"))) == set(untimed(points))


def test_arguments_override_every_run(experiment, tmp_path):
    points = dbp.simulate(load_experiment(experiment), max_frames=9, seed=1, out=tmp_path / "q.csv")
    assert {(point.frames, point.seed) for point in points} == {(9, 1)}
    assert not (tmp_path / "results").exists()


def test_the_working_directory_is_left_alone(experiment, monkeypatch):
    monkeypatch.delattr("os.chdir")
    try:
        assert dbp.simulate(experiment, max_frames=1)[0].code == "parity:h.txt"
    finally:
        monkeypatch.undo()


def test_numpy_numbers_are_settings():
    points = dbp.simulate("spc:3", "turbo", ebn0=np.array(1.0), jobs=np.int64(1), max_frames=1)
    assert [point.ebn0_db for point in points] == [1]


def test_two_runs_share_a_point(tmp_path):
    path = tmp_path / "twice.toml"
    path.write_text(
        'code = "hamming:7"\ndecoder = "turbo"\nebn0 = 1\n'
        "[[run]]\nmax_errors = 30\n[[run]]\nmax_errors = 50\n"
    )
    alone = dbp.simulate("hamming:7", "turbo", ebn0=1, max_errors=50)
    assert untimed(dbp.simulate(path)) == untimed(alone)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_frames", "max_frame", "run 2: Unknown key 'max_frame'. Did you mean 'max_frames'"),
        ("label", "lable", "Did you mean 'label'"),
        ('code = "hamming:7"', "", "run 2: The key code is missing"),
        ('channel = "bsc"', 'out = "x.csv"', "belongs above"),
        ('channel = "bsc"', 'channel = "bsc"\nesn0 = 1', "one way"),
        ("1e2", "2.5", "whole number"),
        ("1e2", "true", "whole number"),
        ("seed = 5", "seed = -1", "seed must"),
        ('"rough"', '"turbo"', "Two decoders have the label"),
        ('decoders = "turbo"', "decoders = [3]", "must be a spec"),
        ('ebn0 = "0:1"', "", "Run 1: The channel points are missing"),
    ],
)
def test_mistakes_are_named_before_any_work(experiment, old, new, message):
    experiment.write_text(EXPERIMENT.replace(old, new))
    with pytest.raises(InputError, match=message):
        dbp.simulate(experiment)
    assert not (experiment.parent / "results").exists()


def test_a_setting_is_idle_only_if_it_acts_in_no_run(experiment, recwarn):
    dbp.simulate(experiment, same_frames=True, max_frames=1)
    assert not recwarn
    experiment.write_text('plot = "f.png"\ninterleaver = 3\nmin_fer = 0.1' + EXPERIMENT)
    dbp.simulate(experiment, max_frames=1)
    dbp.simulate(dbp.load_code("spc:3"), "turbo", ebn0=1, max_frames=1, max_states=8)
    dbp.sim.calibrate(experiment, "list", max_frames=1)
    named = {str(warning.message).partition(" does nothing")[0] for warning in recwarn}
    assert named == {"plot", "interleaver", "max_states", "min_fer"}


@pytest.mark.parametrize(("spec", "baseline"), [("rm:2,5", "scl"), ("golay:24", "osd")])
def test_the_default_baseline_needs_no_trellis_where_there_is_none(spec, baseline):
    code = dbp.load_code(spec, max_states=16)
    points = dbp.simulate(code, ebn0=1, max_frames=16)
    assert [point.decoder for point in points] == [baseline, "dbp"]
    with pytest.raises(dbp.TooLargeError):
        dbp.simulate(code, ["turbo", "dbp"], ebn0=1)
