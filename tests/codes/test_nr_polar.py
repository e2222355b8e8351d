"""The 5G polar codes, against other implementations' words and the standard's tables."""

import numpy as np
import pytest

import dbp
from dbp.codes import nr_polar_code
from dbp.codes.families import nr_polar_tables
from tests.codes.plain import bits, csv_rows


def test_every_published_word_is_reproduced_and_decoded(reference):
    rows = csv_rows(reference / "nr/polar_vectors.csv")
    assert len(rows) == 25
    for row in rows:
        spec = f"nr-polar:{row['E']},{row['A']},link={row['channel']},rnti={row['rnti'] or 0}"
        code, message, word = dbp.load_code(spec), bits(row["message"]), bits(row["output"])
        assert np.array_equal(code.encode(message), word), spec
        assert (2**code.polar.degree, code.k + code.unchecked_bits) == (
            int(row["N"]),
            int(row["K"]),
        )
        result = dbp.make_decoder("scl", code).decode(4.0 - 8.0 * np.array(word))
        assert result.converged, spec
        assert np.array_equal(result.message, message), spec


def test_the_tables_are_the_standards(reference):
    for name, table in {
        "reliability_1024": nr_polar_tables.best_inputs(1024)[::-1],
        "input_interleaver_164": nr_polar_tables.INPUT_ORDER,
        "subblock_interleaver_32": nr_polar_tables.SUB_BLOCKS,
    }.items():
        assert np.array_equal(table, np.loadtxt(reference / "nr" / f"polar_{name}.txt", int))


@pytest.mark.parametrize(
    ("n", "k", "link"),
    [(21, 12, "uci"), (31, 20, "uci"), (8192, 19, "uci"), (36, 12, "dci"), (164, 140, "dci")],
)
def test_the_extreme_sizes_tell_their_messages_apart(n, k, link):
    code = nr_polar_code(n, k, link)
    messages = np.eye(k, dtype=np.uint8)
    assert (code.n, code.k) == (n, k)
    assert np.array_equal(code.message_from_codeword(code.encode(messages)), messages)


@pytest.mark.parametrize("spec", ["nr-polar:24,12", "nr-polar:50,12", "nr-polar:140,12,link=dci"])
@pytest.mark.parametrize("decoder", ["dbp", "osd", "ml"])
def test_other_decoders_take_it(spec, decoder):
    code = dbp.load_code(spec)
    message = np.resize([1, 0, 1, 1, 0], code.k)
    llr = 3.0 - 6.0 * code.encode(message)
    llr[3] *= -0.5
    assert np.array_equal(dbp.make_decoder(decoder, code).decode(llr).message, message)


def test_a_frame_for_another_receiver_fails_the_crc():
    mine, other = (nr_polar_code(108, 40, "dci", rnti=rnti) for rnti in (0x4601, 0x4602))
    llr = [4.0 - 8.0 * code.encode(np.ones(40, int)) for code in (mine, other)]
    assert dbp.make_decoder("scl", mine).decode(llr).converged.tolist() == [True, False]


def test_an_rnti_may_be_written_in_hexadecimal():
    code = dbp.load_code("nr-polar:108,40,link=dci,rnti=0x4601")
    assert code.fingerprint == nr_polar_code(108, 40, "dci", rnti=17921).fingerprint


def test_the_profile_5g_is_the_uplink_code_before_its_interleavers():
    code, plain = dbp.load_code("nr-polar:128,64"), dbp.load_code("polar:128,75,profile=5g,crc=11")
    assert np.array_equal(code.generator_matrix(), plain.generator_matrix())


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        ("1088,360", "segmentation.*k up to 359"),
        ("1050,1013", "segmentation"),
        ("128,11", "from 12 to 1012, not 11. The nearest is 12"),
        ("512,141,link=dci", "The nearest is 140"),
        ("20,12", "9 check bits, uci takes n from 21 to 8192"),
        ("9000,64", "The nearest is 8192"),
        ("400,400", "from 411 to 1087"),
        ("864,30,link=pbch", "n = 864 and k = 32"),
        ("128,64,rnti=5", "Add link=dci"),
        ("128,64,link=dci,rnti=65536", "from 0 to 65535"),
        ("128,64,link=pdcch", "dci"),
    ],
)
def test_bad_parameters_name_the_nearest_valid_ones(spec, reason):
    with pytest.raises(dbp.InputError, match=reason):
        dbp.load_code(f"nr-polar:{spec}")


@pytest.mark.parametrize(
    ("changes", "reason"),
    [({"n": 128.5}, "whole number"), ({"link": "up"}, "uci"), ({"rnti": -1}, "from 0 up")],
)
def test_the_constructor_checks_its_arguments(changes, reason):
    with pytest.raises(dbp.InputError, match=reason):
        nr_polar_code(**{"n": 128, "k": 64} | changes)
