from itertools import combinations

import galois
import numpy as np
import pytest

import dbp
from dbp.codes import linear_code
from dbp.decoders.base.likelihood import ExpectedDiscrepancy
from dbp.decoders.base.network import Network
from dbp.decoders.base.reprocessing import Reprocessor
from dbp.decoders.bp import splitting
from tests.decoders.enumerated import frame_errors, likeliest, noisy_frames


@pytest.mark.parametrize(
    "spec",
    [
        "golay:24",
        "conv:7,5,k=9",
        "turbo:7,5,k=10,puncture=11/10/01",
        "product:spc:4",
        "bch-pair:15,7",
    ],
)
def test_ml_is_the_likeliest_codeword(spec):
    code = dbp.load_code(spec)
    _, llr = noisy_frames(code, 0, 200)
    result = dbp.make_decoder("ml", code).decode(llr)
    np.testing.assert_array_equal(result.message, likeliest(code, llr))
    np.testing.assert_array_equal(result.codeword, code.encode(result.message))
    np.testing.assert_array_equal(result.codeword, result.llr < 0)


def test_ml_names_the_alternative_for_a_large_code():
    with pytest.raises(dbp.TooLargeError, match="osd:order=3"):
        dbp.make_decoder("ml", dbp.load_code("lte:120"))


def plain_osd(generator, llr, belief, reach):
    order = np.argsort(-np.abs(belief))
    reduced = np.array(galois.GF2(generator[:, order]).row_reduce())[:, np.argsort(order)]
    basis = order[reduced[:, order].argmax(1)]
    start = (belief[basis] < 0) @ reduced % 2
    candidates = [start]
    for flips, size in enumerate(reach, 1):
        for rows in combinations(reduced[-size:], flips):
            candidates.append((start + sum(rows)) % 2)
    return min(candidates, key=lambda word: word @ llr)


@pytest.mark.parametrize("reach", [[], [40], [40, 40], [40, 12, 9], [3, 3, 3, 3]])
def test_reprocessing_equals_plain_osd(reach):
    code = dbp.load_code("lte:40")
    _, llr = noisy_frames(code, -1, 12)
    belief = (llr + np.random.default_rng(1).normal(0, 1.5, llr.shape)).astype(np.float32)
    words, cost = np.zeros((12, 1, code.n), np.uint8), np.full((12, 1), np.inf)
    network = Network(code)
    Reprocessor(network, reach).improve(llr, belief[:, None], words, cost)
    generator = code.generator_matrix()[:, code.sent]
    for r, guess, word, found in zip(llr, belief, words[:, 0], cost[:, 0], strict=True):
        np.testing.assert_array_equal(word, plain_osd(generator, r, guess, reach))
        assert found == pytest.approx(np.abs(r)[word != (r < 0)].sum(), rel=1e-5)


def test_osd_of_full_order_is_ml():
    rng = np.random.default_rng(2)
    for n, k in [(5, 5), (9, 1), (14, 6), (150, 7)]:
        code = linear_code(generator=np.c_[np.eye(k, dtype=int), rng.integers(0, 2, (k, n - k))])
        _, llr = noisy_frames(code, -3, 100)
        result = dbp.make_decoder("osd:order=7", code).decode(llr)
        np.testing.assert_array_equal(result.message, likeliest(code, llr))


def test_the_expected_discrepancy_describes_the_sent_word():
    code = dbp.load_code("lte:40")
    messages, llr = noisy_frames(code, 2, 20_000)
    expected = ExpectedDiscrepancy(llr, 92)
    cost = (np.abs(llr) * (code.encode(messages) != (llr < 0))).sum(1)
    score = (cost - expected.mean) / expected.deviation
    assert abs(score.mean()) < 0.03
    assert score.std() == pytest.approx(1, abs=0.03)
    surprise = np.log1p(np.exp(-np.abs(llr))).sum(1)
    np.testing.assert_allclose(expected.break_even, 92 * np.log(2) - surprise, atol=1e-3)


@pytest.mark.parametrize(
    "decoder", ["turbo", "dbp-dist:iterations=4,cells=8", "dbp-gauss:iterations=2"]
)
@pytest.mark.parametrize("option", [{"split": 2}, {"osd": 1}, {"split": 1, "osd": 1}])
@pytest.mark.parametrize(
    ("spec", "ebn0"),
    [
        ("serial:outer=7/5,inner=7/5,k=24", 1),
        ("lte:40,puncture=11/10/01", 1.5),
        ("bch-pair:31,16", 2),
    ],
)
def test_branches_and_reprocessing_return_better_codewords(spec, ebn0, decoder, option):
    code = dbp.load_code(spec)
    messages, llr = noisy_frames(code, ebn0, 200)
    result = dbp.make_decoder(decoder, code, **option).decode(llr)
    np.testing.assert_array_equal(result.codeword, code.encode(result.message))
    np.testing.assert_array_equal(result.codeword, result.llr < 0)
    plain = frame_errors(dbp.make_decoder(decoder, code), messages, llr)
    assert (result.message != messages).any(1).sum() < plain


def test_branches_cost_no_more_than_their_bound():
    code = dbp.load_code("lte:40")
    noise = np.random.default_rng(3).normal(0, 2, (50, code.n))
    result = dbp.make_decoder("turbo:split=3,iterations=5,stop=false", code).decode(noise)
    assert result.iterations.max() == 5 * (1 + 2 + 4 + 8)


def test_branches_decoded_in_pieces_give_the_same(monkeypatch):
    code = dbp.load_code("lte:40")
    _, llr = noisy_frames(code, 0, 60)
    decoder = dbp.make_decoder("turbo:split=6,osd=2", code)
    whole = decoder.decode(llr)
    monkeypatch.setattr(splitting, "_MAX_VALUES", 2000)
    np.testing.assert_array_equal(decoder.decode(llr).llr, whole.llr)
