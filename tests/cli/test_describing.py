"""`dbp info` and `dbp list`."""

import csv
import itertools
import json
import re
from pathlib import Path

import numpy as np
import pytest

import dbp
from dbp.channels import CHANNELS
from dbp.codes import load_code
from dbp.codes.model.components import TrellisPlan
from dbp.codes.specs.notation import FAMILIES, family_options
from dbp.decoders import DECODERS
from dbp.formats import read_matrix
from tests.codes.plain import all_messages


def test_info_gives_the_published_trellis_of_the_golay_code(run):
    facts = json.loads(run("info", "golay:24", "--json").out)
    (part,) = facts["components"]
    assert (facts["n"], facts["k"], facts["minimum_distance"]) == (24, 12, 8)
    assert (part["max_states"], part["vertices"], part["edges"]) == (512, 2686, 3580)
    assert (part["length"], part["dimension"], sum(part["state_counts"])) == (24, 12, 2686)


def test_info_prints_profile_size_and_distance(run):
    lines = [
        " ".join(line.split()) for line in run("info", "spc:4", "--no-rehearsal").out.splitlines()
    ]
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
    assert "past the limit" in run("info", "golay:24", "--max-states", 256).out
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
    assert space[~(space @ check.T % 2).any(axis=1)].tolist() == sorted(
        code.encode(messages).tolist()
    )
    assert len(check) == code.n - code.k


def test_a_matrix_on_standard_output_stands_alone(run):
    assert run("info", "spc:4", "--write-parity", "-").out == "1 1 1 1\n"


def test_a_code_past_the_limit_is_described_without_its_trellis(run, monkeypatch):
    monkeypatch.delattr(TrellisPlan, "trellis")
    assert "2^29 states" in run("info", "rm:3,7").out
    assert json.loads(run("info", "bch:63,45", "--json").out)["minimum_distance"] == 7


def test_the_spectrum_is_of_the_bits_sent(run):
    spec = "conv:7,5,k=9,crc=0xB,invert=01"
    facts = json.loads(run("info", spec, "--spectrum", "--json").out)
    code = load_code(spec)
    weights = (code.encode(all_messages(6)[1:]) ^ code.inverted).sum(axis=1)
    assert facts["spectrum"] == {str(w): int((weights == w).sum()) for w in set(weights)}
    assert facts["spectrum_exact"]
    assert (facts["crc_bits"], facts["inverted"]) == (3, 11)
    assert json.loads(run("info", spec, "--json").out)["minimum_distance"] == weights.min()
    assert "weight 8 759" in " ".join(run("info", "golay:24", "--spectrum").out.split())


def test_a_long_repetition_code_needs_no_trellis(run, monkeypatch):
    monkeypatch.delattr(TrellisPlan, "trellis")
    assert "minimum distance 1000000" in " ".join(run("info", "repetition:1000000").out.split())


def test_list_and_the_manual_have_every_family(run):
    listed = run("list").out
    pages = (
        Path(__file__).parents[2] / f"docs/{n}.md" for n in ("families", "own-code", "fitting")
    )
    manual = "".join(page.read_text("utf-8") for page in pages)
    for name, family in FAMILIES.items():
        assert f"  {family.example} " in listed
        assert f"| `{name}:" in manual
    assert all(f"\n  {name} " in listed for name in [*DECODERS, *CHANNELS])
    assert max(map(len, listed.splitlines())) <= 100
    for item in (item for name in FAMILIES for item in family_options(name)):
        assert re.search(rf"[`,:]{item.name}[=`]", manual), item.name


def test_list_explains_the_options_of_one_entry(run):
    assert "tail-biting" in run("list", "conv").out
    assert "Default:" in run("list", "osd").out
    assert "16qam" in run("list", "awgn").out
    assert "osd" not in run("list", "codes").out
    assert "Did you mean 'polar'" in run("list", "poler", status=2).err


@pytest.mark.parametrize(("spec", "method"), [("golay:24", "viterbi"), ("bch:127,64", "list")])
def test_info_names_the_method_of_dbp(run, spec, method):
    assert json.loads(run("info", spec, "--json").out)["method"] == method


def test_info_shows_the_rehearsal(run):
    decoder = dbp.make_decoder("dbp", dbp.load_code("lte:40"))
    shown = json.loads(run("info", "lte:40", "--json").out)["rehearsal"]
    assert (shown["methods"], shown["weights"]) == (decoder.methods, decoder.rehearsal.weights)
    assert "methods bp, then search" in " ".join(run("info", "lte:40").out.split())
    assert "rehearsal" not in run("info", "lte:40", "--no-rehearsal").out
