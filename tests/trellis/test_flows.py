import numpy as np
import pytest
from hypothesis import given
from scipy.special import logsumexp

from dbp.errors import InputError
from dbp.trellis import BySymbol, Trellis
from tests.trellis.enumeration import HAMMING, cases, close, seven_five, words

CALLS = {
    "bcjr": lambda trellis, llr: trellis.bcjr(llr),
    "viterbi": lambda trellis, llr: trellis.viterbi(llr),
    "flows": lambda trellis, llr: trellis.log_flows(llr).edge,
    "entropy": lambda trellis, llr: trellis.entropy(llr),
    "subcode": lambda trellis, llr: trellis.subcode_uncertainty(llr),
    "uncertainty": lambda trellis, llr: trellis.uncertainty(llr).values,
    "moments": lambda trellis, llr: trellis.moments(llr, np.arange(7), scope="all").symbol,
    "exact": lambda trellis, llr: trellis.distribution(llr, np.arange(7), scope="all").symbol,
    "quantized": lambda trellis, llr: trellis.distribution(llr, np.arange(7) / 3, bins=9).symbol,
}
every_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


@given(cases)
def test_flows_and_posteriors_equal_enumeration(case):
    flows = case.trellis.log_flows(case.llr)
    symbol = np.empty((case.n, case.q))
    for part, index, paths in case.parts():
        close(getattr(flows, part)[index], case.log_flow(paths))
        if part == "symbol":
            symbol[index] = case.log_flow(paths)
    expected = symbol[:, 0] - symbol[:, 1] if case.q == 2 else symbol - case.log_flow(case.paths)
    close(case.trellis.bcjr(case.llr), expected)


@pytest.mark.parametrize("scale", [1e-9, 40, 1e4, 1e100])
def test_bcjr_over_a_wide_range(scale):
    trellis = Trellis.from_generator(HAMMING)
    code = np.array(words(trellis))
    for llr in scale * np.random.default_rng(1).normal(size=(10, 7)):
        level = -code @ llr
        expected = [logsumexp(level[bits == 0]) - logsumexp(level[bits == 1]) for bits in code.T]
        close(trellis.bcjr(llr), expected)


@pytest.mark.parametrize("size", [1e30, np.finfo(float).max, np.inf])
def test_a_certain_bit_leaves_the_others_exact(size):
    posterior = Trellis.from_parity_check([[1, 1, 1]]).bcjr([-size, 0.25, 1.0])
    close(posterior[1:], [-0.75, 0.75])
    assert posterior[0] <= -1e30


def test_largest_finite_llrs_may_contradict_the_code():
    llr = np.finfo(float).max * np.array([1, 1, 1, -1, -1])
    trellis = Trellis.from_generator([[1] * 5])
    assert (trellis.bcjr(llr) > 0).all()
    assert not trellis.viterbi(llr).any()


def test_long_code_does_not_underflow():
    generator = seven_five(1000)
    word = generator[::3].sum(axis=0) % 2
    llr = 1e4 * (1 - 2.0 * word)
    llr[::50] *= -1
    assert np.array_equal(Trellis.from_generator(generator).bcjr(llr) < 0, word)


@every_call
def test_frames_do_not_depend_on_their_batch(call, monkeypatch):
    monkeypatch.setattr("dbp.trellis.labels._CHUNK_NUMBERS", 500)
    trellis = Trellis.from_generator(HAMMING)
    llr = np.random.default_rng(2).normal(0, 2, (7, 13, 3)).astype(np.float32).T
    alone = np.array([[call(trellis, frame) for frame in row] for row in llr])
    close(call(trellis, llr), alone, 1e-13)
    assert call(trellis, np.zeros((0, 7))).shape == (0, *alone.shape[2:])


@every_call
def test_bad_llrs_name_their_frame(call):
    trellis = Trellis.from_generator(HAMMING)
    llr = np.ones((3, 7))
    llr[2] = [np.inf] * 6 + [-np.inf]
    with pytest.raises(InputError, match=r"No codeword satisfies .* frame 2"):
        call(trellis, llr)
    llr[1, 4] = np.nan
    with pytest.raises(InputError, match="NaN in frame 1, position 4"):
        call(trellis, llr)
    with pytest.raises(InputError, match=r"shape \(\.\.\., 7\).*\(3, 6\)"):
        call(trellis, llr[:, :6])
    with pytest.raises(InputError, match="real numbers"):
        call(trellis, ["1"] * 7)
    with pytest.raises(InputError, match=r"\+inf"):
        call(trellis, BySymbol(np.full((7, 2), np.inf)))
