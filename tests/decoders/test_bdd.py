"""Bounded-distance decoding, against galois and the designed radius."""

from itertools import product

import numpy as np
import pytest

import dbp
from dbp.errors import InputError

BCH = [
    "bch:3,1", "bch:7,4", "bch:15,1", "bch:15,5", "bch:31,6", "bch:63,36", "bch:127,64",
    "bch:255,231", "bch:255,9", "bch:511,259", "bch:1023,993", "bch:1023,513", "bch:1023,11",
    "ebch:128,64", "bch:250,202", "bch:12,4", "bch-pair:63,45", "bch:63,45,crc=6",
]  # fmt: skip


def with_errors(code, counts, seed=0):
    rng = np.random.default_rng(seed)
    messages = rng.integers(0, 2, (len(counts), code.k), dtype=np.uint8)
    flips = rng.random((len(counts), code.n)).argsort(1) < np.array(counts)[:, None]
    return messages, code.encode(messages) ^ flips


@pytest.mark.parametrize("spec", BCH)
def test_patterns_within_the_radius_are_corrected(spec):
    code = dbp.load_code(spec)
    radius = code.algebraic.radius
    messages, bits = with_errors(code, [0, 1, radius // 2, *[radius] * 12])
    for name, size in product(("bdd", "list"), (1.5, 4.0, 1e4)):
        result = dbp.make_decoder(name, code).decode(size * (1 - 2.0 * bits))
        assert np.array_equal(result.message, messages)
        assert result.converged.all()


@pytest.mark.parametrize(
    ("spec", "flips"),
    [
        ("bch-pair:63,45", [0, 1, 26]),
        ("bch:63,36", [1, 11, 44, 45, 52]),
        ("bch:255,231", [30, 186, 245]),
    ],
)
def test_dbp_corrects_flips_that_mislead_belief_propagation(spec, flips):
    code = dbp.load_code(spec)
    llr = np.full(code.n, 3.0)
    llr[flips] = -3.0
    assert not dbp.make_decoder("dbp", code).decode(llr).codeword.any()


@pytest.mark.parametrize("n", [31, 27])
def test_it_fails_and_miscorrects_as_galois_does(n):
    galois = pytest.importorskip("galois")
    code = dbp.load_code(f"bch:{n},{n - 15}")
    _, bits = with_errors(code, np.arange(90) % 9)
    field = galois.GF(2**5, compile="python-calculate")
    peer = galois.BCH(31, 16, extension_field=field)
    expected, errors = peer.decode(bits, output="codeword", errors=True)
    result = dbp.make_decoder("bdd", code).decode(2 - 4.0 * bits)
    assert 10 < (errors < 0).sum() < 60
    assert np.array_equal(result.converged, errors >= 0)
    assert np.array_equal(result.codeword, expected)


def test_an_extended_code_detects_one_more_error():
    code = dbp.load_code("ebch:16,7")
    _, bits = with_errors(code, [3] * 200)
    result = dbp.make_decoder("bdd", code).decode(2 - 4.0 * bits)
    assert not result.converged.any()
    assert np.array_equal(result.codeword, bits)


def test_a_word_that_fails_the_crc_is_not_accepted():
    inner, code = dbp.load_code("bch:31,16"), dbp.load_code("bch:31,16,crc=6")
    word = inner.encode(np.eye(16, dtype=np.uint8)[0])
    assert not dbp.make_decoder("bdd", code).decode(2 - 4.0 * word).converged
    result = dbp.make_decoder("list", code).decode(2 - 4.0 * word)
    assert np.array_equal(code.encode(result.message), result.codeword)


@pytest.mark.parametrize("errors", range(6))
def test_two_erasures_count_as_one_error(errors):
    code = dbp.load_code("bch:63,36")
    rng = np.random.default_rng(errors)
    sent = code.encode(rng.integers(0, 2, (100, code.k)))
    order = rng.random(sent.shape).argsort(1)
    llr = (2 - 4.0 * (sent ^ (order < errors))) * (order < 63 - 2 * (5 - errors))
    assert np.array_equal(dbp.make_decoder("bdd", code).decode(llr).codeword, sent)


def test_list_is_never_less_likely_than_bdd():
    code = dbp.load_code("bch:255,131")
    _, bits = with_errors(code, [code.algebraic.radius] * 20)
    llr = (1 - 2.0 * bits) * np.random.default_rng(0).uniform(1, 3, bits.shape)
    ours, theirs = (
        dbp.make_decoder(name, code).decode(llr) for name in ("list:effort=0.01", "bdd")
    )
    assert theirs.converged.all()
    assert ((llr * ours.codeword).sum(1) <= (llr * theirs.codeword).sum(1) + 1e-6).all()


def test_other_codes_are_refused():
    for code in dbp.load_code("golay:24"), dbp.load_code("bch:15,7").puncture([0]):
        with pytest.raises(InputError, match=r"BCH codes.*Use `dbp`"):
            dbp.make_decoder("bdd", code)
