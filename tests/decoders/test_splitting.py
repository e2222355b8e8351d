"""The options `split` and `osd` of the iterative decoders."""

import numpy as np
import pytest

import dbp
from dbp.decoders.base.likelihood import ExpectedDiscrepancy
from dbp.decoders.bp import splitting
from tests.decoders.enumerated import frame_errors, noisy_frames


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
