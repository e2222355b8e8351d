import csv
import io
import itertools
import json
import subprocess
import sys
from statistics import NormalDist

import numpy as np
import pytest

from dbp.codes import load_code
from dbp.formats import frames as frame_files
from dbp.formats import read_matrix
from tests.codes.plain import all_messages

TURBO = ("--decoder", "turbo")


def table(result):
    return np.loadtxt(io.StringIO(result.out), ndmin=2)


def all_words(code):
    return code.encode(all_messages(code.k))


def posterior(code, llr):
    words = all_words(code)
    weights = np.exp(-words.astype(float) @ llr)
    return np.log((weights @ (1 - words)) / (weights @ words))


def test_info_gives_the_published_trellis_of_the_golay_code(run):
    facts = json.loads(run("info", "golay:24", "--json").out)
    (part,) = facts["components"]
    assert (facts["n"], facts["k"], facts["minimum_distance"]) == (24, 12, 8)
    assert (part["max_states"], part["vertices"], part["edges"]) == (512, 2686, 3580)
    assert (part["length"], part["dimension"], sum(part["state_counts"])) == (24, 12, 2686)


def test_info_prints_profile_size_and_distance(run):
    lines = [" ".join(line.split()) for line in run("info", "spc:4").out.splitlines()]
    assert "size n = 4, k = 3, rate 0.75" in lines
    assert lines[-3:] == [
        "minimum distance 2",
        "trellis 2 states, 8 vertices, 12 edges",
        "state profile 1 2 2 2 1",
    ]


@pytest.mark.parametrize(
    ("spec", "whole", "parts"),
    [("conv:7,5,k=100", 5, [6]), ("product:spc:4", 4, [2, 2]), ("lte:1024", None, [6, 6])],
)
def test_the_distance_of_the_code_counts_the_bits_sent(run, spec, whole, parts):
    facts = json.loads(run("info", spec, "--json").out)
    assert facts["minimum_distance"] == whole
    assert [part["minimum_distance"] for part in facts["components"]] == parts


def test_info_on_a_long_code_fits_a_screen(run):
    lines = run("info", "lte:6144").out.splitlines()
    assert "n = 18444, k = 6144" in lines[1]
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 100


def test_the_limit_on_states_can_be_set(run):
    assert "512" in run("info", "golay:24", "--max-states", 256, status=2).err
    assert "512 states" in run("info", "golay:24", "--max-states", 512).out


def test_published_matrices_load_with_their_true_size(run, reference):
    options = {"H": "parity:{}", "G": "generator:{}", "P": "generator:{},layout=I-Pt"}
    with open(reference / "matrices" / "index.csv") as file:
        for entry in csv.DictReader(file):
            spec = options[entry["holds"]].format(reference / "matrices" / entry["file"])
            facts = json.loads(run("info", spec, "--json").out)
            assert (facts["n"], facts["k"]) == (int(entry["n"]), int(entry["k"])), spec
            if entry["dmin"] and facts["minimum_distance"]:
                assert facts["minimum_distance"] == int(entry["dmin"]), spec


@pytest.mark.parametrize("spec", ["hamming:7", "conv:7,5,k=4", "product:spc:3", "bch-pair:15,7"])
def test_written_matrices_describe_the_bits_sent(run, spec):
    run("info", spec, "--write-generator", "g.txt", "--write-parity", "h.alist")
    code, generator, check = load_code(spec), np.loadtxt("g.txt"), read_matrix("h.alist")
    messages = all_messages(code.k)
    np.testing.assert_array_equal(messages @ generator % 2, code.encode(messages))
    space = np.array(list(itertools.product((0, 1), repeat=code.n)))
    assert space[~(space @ check.T % 2).any(axis=1)].tolist() == sorted(all_words(code).tolist())
    assert len(check) == code.n - code.k


def test_a_matrix_on_standard_output_stands_alone(run):
    assert run("info", "spc:4", "--write-parity", "-").out == "1 1 1 1\n"


def test_encode_prints_a_frame_per_line(run):
    result = run("encode", "conv:13,17,k=1", "in.txt", given=[[1], [0]])
    assert result.out == "1 1 0 1 1 1 1 1\n0 0 0 0 0 0 0 0\n"


@pytest.mark.parametrize("suffix", ["txt", "csv", "npy"])
def test_encoded_files_decode_after_bit_errors(run, monkeypatch, suffix):
    monkeypatch.setattr(frame_files, "BATCH_VALUES", 400)
    messages = np.random.default_rng(1).integers(2, size=(11, 40))
    words = table(run("encode", "lte:40", "in.txt", given=messages))
    assert run("encode", "lte:40", "in.txt", "--out", f"words.{suffix}").out == ""
    clean = run("decode", "lte:40", f"words.{suffix}", "--hard", "--output", "codeword")
    np.testing.assert_array_equal(table(clean), words)
    words[:, [3, 70]] = 1 - words[:, [3, 70]]
    noisy = run("decode", "lte:40", "in.txt", "--hard", given=words)
    np.testing.assert_array_equal(table(noisy), messages)


VALUES = np.array([0.9, -0.3, 0.2, 1.1, -0.7, 0.0, 0.4])
BITS = (VALUES < 0).astype(int)
CROSSOVER = NormalDist().cdf(-1 / 0.8)


@pytest.mark.parametrize(
    ("flags", "given", "llr"),
    [
        ([], VALUES, VALUES),
        (["--sigma", 0.8], VALUES, 2 * VALUES / 0.64),
        (["--variance", 0.64], VALUES, 2 * VALUES / 0.64),
        (["--esn0", -3], VALUES, 4 * 10**-0.3 * VALUES),
        (["--ebn0", 2], VALUES, 4 * 4 / 7 * 10**0.2 * VALUES),
        (["--hard"], BITS, (1 - 2 * BITS) * np.log(19)),
        (["--hard", "--probability", 0.2], BITS, (1 - 2 * BITS) * np.log(4)),
        (["--hard", "--sigma", 0.8], BITS, (1 - 2 * BITS) * np.log(1 / CROSSOVER - 1)),
    ],
)
def test_flags_give_the_posterior_found_by_enumeration(run, flags, given, llr):
    command = ("decode", "hamming:7", "in.txt", *TURBO, "--output", "llr", *flags)
    expected = [posterior(load_code("hamming:7"), llr)]
    np.testing.assert_allclose(table(run(*command, given=given)), expected, atol=1e-4)
    if "--hard" not in flags:
        flipped = table(run(*command, "--flip-sign", given=-given))
        np.testing.assert_allclose(-flipped, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("flags", "size"),
    [(["--variance", 0], 1), (["--variance", 1e-40], 1), ([], 1e4), ([], 1e300), ([], np.inf)],
)
def test_certain_values_and_an_erasure_give_the_word(run, flags, size):
    given = size * (1 - 2.0 * load_code("hamming:7").encode([1, 0, 1, 1]))
    given[2] = 0
    result = run("decode", "hamming:7", "in.txt", *flags, given=given)
    assert result.out == "1 0 1 1\n"
    assert "warning" not in result.err


@pytest.mark.parametrize("flags", [[], ["--sigma", 0.5]])
def test_bits_given_as_llrs_draw_one_warning(run, monkeypatch, flags):
    monkeypatch.setattr(frame_files, "BATCH_VALUES", 7)
    notes = run("decode", "hamming:7", "in.txt", *flags, given=[BITS] * 3).err
    assert notes.count("warning") == notes.count("--hard") == 1


def test_frames_that_do_not_converge_are_counted(run):
    given = [np.random.default_rng(2).normal(size=132), np.full(132, 5.0)]
    assert "1 of 2 frames" in run("decode", "lte:40", "in.txt", *TURBO, given=given).err


def test_an_impossible_frame_is_numbered_across_batches(run, monkeypatch):
    monkeypatch.setattr(frame_files, "BATCH_VALUES", 8)
    given = np.full((6, 4), np.inf)
    given[5, 0] = -np.inf
    assert "rame 5" in run("decode", "spc:4", "in.txt", given=given, status=2).err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--sigma", 1, "--ebn0", 2], "not --sigma and --ebn0"),
        (["--sigma", -1], "--sigma must lie"),
        (["--sigma", "nan"], "--sigma must lie"),
        (["--variance", -1], "variance must lie"),
        (["--probability", 0.1], "Add --hard"),
        (["--hard", "--probability", 0.5], "below 0.5"),
        (["--hard", "--flip-sign"], "no sign"),
        (["--hard"], "line 1: position 0 is '0.9"),
        (["--decoder", "trubo"], "Did you mean 'turbo'"),
        (["--out", "x.mat"], "Use .txt"),
        (["--out", "absent/x.txt"], "Cannot write"),
    ],
)
def test_mistakes_exit_with_a_message(run, flags, message):
    result = run("decode", "hamming:7", "in.txt", *flags, given=VALUES, status=2)
    assert message in result.err
    assert result.out == ""


@pytest.mark.parametrize("name", ["out.txt", "out.npy"])
def test_a_late_mistake_leaves_the_old_output(run, tmp_path, monkeypatch, name):
    monkeypatch.setattr(frame_files, "BATCH_VALUES", 7)
    (tmp_path / name).write_text("precious")
    given = [VALUES, VALUES, VALUES * np.nan]
    result = run("decode", "hamming:7", "in.txt", "--out", name, given=given, status=2)
    assert "frame 2, position 0 is NaN" in result.err
    assert (tmp_path / name).read_text() == "precious"
    assert {path.name for path in tmp_path.iterdir()} == {"in.txt", name}


@pytest.mark.parametrize(
    "command",
    [
        "encode code.toml in.txt --out ./in.txt",
        "encode code.toml in.txt --out code.toml",
        "decode parity:h.txt words.txt --hard --out words.txt",
        "decode code.toml words.txt --hard --out h.txt",
        "info code.toml --write-generator h.txt",
    ],
)
def test_no_input_is_overwritten(run, tmp_path, command):
    files = {
        "h.txt": "1 1 1\n",
        "in.txt": "1 0\n",
        "words.txt": "1 0 1\n",
        "code.toml": 'length = 3\n[[component]]\nparity_check = "h.txt"\n',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert "is an input" in run(command, status=2).err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def test_commands_chain_through_pipes():
    def through(data, *arguments):
        command = [sys.executable, "-m", "dbp", *arguments]
        return subprocess.run(command, input=data, capture_output=True, check=True).stdout

    words = through("1011\r\n0001\r\n".encode("utf-16"), "encode", "hamming:7", "-")
    saved = io.BytesIO()
    np.save(saved, 3 - 6 * np.loadtxt(io.BytesIO(words)))
    assert through(saved.getvalue(), "decode", "hamming:7", "-", *TURBO) == b"1 0 1 1\n0 0 0 1\n"
