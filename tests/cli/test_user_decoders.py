import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import dbp
from dbp.cli.user_decoders import load_decoder
from dbp.sim import read_results
from tests.sim.toys import CODE, Nearest, draw

MINE = """from __future__ import annotations
import itertools
from dataclasses import dataclass
import numpy as np

@dataclass
class Mine:
    code: object

    def decode(self, llr):
        messages = np.array(list(itertools.product([0, 1], repeat=self.code.k)))
        return messages[(llr @ self.code.encode(messages).T).argmin(axis=1)]
"""
SIM = "sim hamming:7 --ebn0 2 --max-errors 30 --jobs 1 --decoder"


@pytest.fixture(autouse=True)
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path / "mine.py"


def test_a_class_counts_alike_on_workers(run):
    run(f"{SIM} mine.py:Mine --decoder turbo --jobs 2 --out r.csv")
    [expected] = dbp.simulate(CODE, Nearest(), ebn0=2, max_errors=30)
    points = {point.decoder: point for point in read_results("r.csv")}
    assert points.keys() == {"mine.py:Mine", "turbo"}
    assert points["mine.py:Mine"].error_frames == expected.error_frames


def test_a_worker_needs_no_file(mine):
    sent = pickle.dumps(load_decoder(f"{mine}:Mine", CODE))
    mine.unlink()
    llr = draw(50).llr
    assert np.array_equal(pickle.loads(sent).decode(llr), Nearest().decode(llr).message)  # noqa: S301


def test_a_class_is_made_for_the_code_of_each_run(run):
    Path("e.toml").write_text('ebn0 = 2\n[[run]]\ncode = "spc:3"\n[[run]]\ncode = "hamming:7"')
    rows = json.loads(run("sim e.toml --decoder mine.py:Mine --jobs 1 --format json").out)
    assert [(row["n"], row["ml_errors"]) for row in rows] == [(3, 100), (7, 100)]


def test_only_the_same_text_continues_its_results(run, mine):
    run(f"{SIM} mine.py:Mine --out r.csv")
    run(f"{SIM} ./mine.py:Mine --out r.csv --max-errors 40")
    mine.write_text(MINE.replace("argmin", "argmax"))
    run(f"{SIM} ./mine.py:Mine --out r.csv")
    old, new = read_results("r.csv")
    assert (old.frame_errors, new.frames) == (40, 30)
    assert old.decoder != new.decoder


def test_decode_completes_bare_messages(run):
    llr = draw(20).llr
    messages = Nearest().decode(llr).message
    command = "decode hamming:7 in.txt --decoder mine.py:Mine"
    for output, expected in (("message", messages), ("codeword", CODE.encode(messages))):
        printed = run(command, "--output", output, given=llr)
        assert np.array_equal(np.loadtxt(printed.out.splitlines()), expected)
    assert "gives no LLRs" in run(command, "--output", "llr", status=2).err
    assert "cannot tell" in run(command, "--error-probability", status=2).err


def test_a_subclass_of_user_decoder_serves_both_commands(run, mine):
    mine.write_text(
        "import dbp\nclass Signs(dbp.decoders.UserDecoder):\n"
        "    def decode_frames(self, llr):\n        return llr < 0"
    )
    line = "sim lte:40,bits=272 --decoder mine.py:Signs --ebn0 25 --max-frames 50 --jobs 1"
    [row] = json.loads(run(line, "--format", "json").out)
    assert (row["frames"], row["frame_errors"], row["undetected_errors"]) == (50, 0, 0)
    line = "decode spc:3 in.txt --decoder mine.py:Signs --output codeword"
    printed = run(line, given=[[1.5, -2, -3], [1.5, 2, -3]])
    assert printed.out == "0 1 1\n0 0 1\n"
    assert "1 of 2 frames did not converge" in printed.err


def test_an_experiment_file_runs_no_code(run, mine):
    mine.write_text('open("ran", "w")\n' + MINE)
    Path("e.toml").write_text('code = "spc:3"\nebn0 = 2\ndecoders = ["mine.py:Mine"]')
    assert "Only the command line" in run("sim e.toml", status=2).err
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("spec", "old", "new", "message"),
    [
        ("absent.py:Mine", "", "", "Cannot read absent.py"),
        ("mine.py:mine", "", "", "Did you mean 'Mine'"),
        ("mine.py", "", "", "Write mine.py:CLASS"),
        ("mine.py:Mine", "class Mine:", "class Mine", 'File "mine.py", line 7'),
        ("mine.py:Mine", "import itertools", "import absent", "line 2, in <module>"),
        ("mine.py:Mine", "code: object", "pass", "takes 1 positional argument"),
        ("mine.py:Mine", "def decode", "def decide", "no attribute 'decode'"),
        ("mine.py:Mine", "llr @", "llr.T @", "line 12, in decode\n    return messages[(llr.T"),
    ],
)
def test_mistakes_are_shown_where_they_are(run, mine, spec, old, new, message):
    mine.write_text(MINE.replace(old, new))
    text = run(SIM, spec, status=2).err
    assert message in text
    assert "user_decoders" not in text


def test_options_reach_the_class_and_keep_its_results_apart(run):
    Path("signs.py").write_text(
        "class Signs:\n"
        "    def __init__(self, code, flipAll=False, places=4):\n"
        "        self.flip, self.places = flipAll, places\n"
        "    def decode(self, llr):\n"
        "        return (llr[:, :self.places] < 0) ^ self.flip\n"
    )
    run(f"{SIM} signs.py:Signs --decoder signs.py:Signs:flipAll=yes,places=4 --out r.csv")
    plain, flipped = sorted(read_results("r.csv"), key=lambda point: point.ber)
    assert plain.ber < 0.3 < 0.7 < flipped.ber
    assert flipped.settings == f"{plain.settings}:flipAll=True,places=4"
    assert "Did you mean 'places'" in run(f"{SIM} signs.py:Signs:place=4", status=2).err
    assert "true or false" in run(f"{SIM} signs.py:Signs:flipAll=off", status=2).err
    assert "Unknown option" in run(f"{SIM} signs.py:Signs:inner=w.py", status=2).err
    assert "NAME=VALUE" in run(f"{SIM} signs.py:Signs:4", status=2).err
    assert "signs.py:CLASS:a=1" in run(f"{SIM} signs.py:Signs,places=4", status=2).err


def test_both_versions_of_an_edited_file_answer_to_its_name(run, mine):
    run(f"{SIM} mine.py:Mine --decoder turbo --out r.csv")
    mine.write_text(f"{MINE}# edited\n")
    run(f"{SIM} mine.py:Mine --out r.csv")
    run("plot r.csv --decoder mine.py:Mine --out f.tex")
    source = Path("f.tex").read_text("ascii")
    assert source.count("addlegendentry{mine.py") == 2
    assert "turbo" not in source
    run(f"{SIM.replace('hamming:7', 'spc:4')} mine.py:Mine --out r.csv")
    assert "hamming:7 has no comparison" in run("report r.csv --baseline mine.py:Mine").err
