"""`ml` and ordered-statistics decoding, against enumeration and a plain OSD."""

from itertools import combinations

import galois
import numpy as np
import pytest

import dbp
from dbp.codes import linear_code
from dbp.decoders.base.network import Network
from dbp.decoders.base.reprocessing import Reprocessor
from tests.decoders.enumerated import likeliest, noisy_frames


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
