"""Users' decoders, on codes with unsent, repeated and inverted bits."""

import copy
import pickle

import numpy as np
import pytest

import dbp
from dbp.decoders import UserDecoder
from tests.codes.plain import all_messages
from tests.decoders.enumerated import likeliest, noisy_frames


class Exhaustive(UserDecoder):
    batch = 32

    def __init__(self, code, weight=1.0):
        self.words, self.weight, self.sizes = code.encode(all_messages(code.k)), weight, []

    def decode_frames(self, llr):
        self.sizes.append(len(llr))
        assert llr.dtype == np.float64
        assert np.isfinite(llr).all()
        assert llr.shape[1] == self.code.n
        llr *= self.weight
        return self.words[(llr @ self.words.T).argmin(1)]


class Signs(UserDecoder):
    def decode_frames(self, llr):
        return llr < 0


def codes():
    specs = ["conv:171,133,k=8,invert=01", "turbo:7,5,k=14,crc=6", "rsc:7,5,k=8,puncture=10/11"]
    repeated = dbp.codes.model.coupled.sending(
        dbp.load_code("hamming:7"), np.array([6, 0, 3, 0, 1, 6, 2, 5])
    )
    return [*map(dbp.load_code, specs), repeated]


@pytest.mark.parametrize("code", codes(), ids=lambda code: code.name)
def test_an_exhaustive_search_is_ml_on_the_bits_sent(code):
    _, llr = noisy_frames(code, 0, 70)
    llr[0, 0] = np.inf
    decoder, given = Exhaustive(code, weight=2), llr.astype(float).reshape(7, 10, -1)
    result = decoder.decode(given)
    best = likeliest(code, np.minimum(llr, 1e4)).reshape(7, 10, -1)
    np.testing.assert_array_equal(result.message, best)
    np.testing.assert_array_equal(result.codeword, code.encode(best))
    np.testing.assert_array_equal(result.codeword, result.llr < 0)
    np.testing.assert_array_equal(given.reshape(70, -1), llr)
    assert result.converged.all()
    assert decoder.decode(llr[:0]).message.shape == (0, code.k)
    assert decoder.sizes == [32, 32, 6]


def test_only_codewords_that_pass_the_crc_are_converged():
    code, plain = dbp.load_code("lte:40,crc=6"), dbp.load_code("lte:40")
    words = np.array([code.encode(np.ones(34, int))] * 2 + [plain.encode(np.eye(40)[0])])
    words[1, 1] ^= 1
    result = Signs(code).decode(2.0 - 4.0 * words)
    assert result.converged.tolist() == [True, False, False]
    assert result.message[:2].all()


def test_options_are_in_the_settings_and_survive_a_copy():
    code = dbp.load_code("conv:7,5,k=4,invert=01")
    assert [each.settings for each in (Signs(code), Exhaustive(code))] == [
        "Signs",
        "Exhaustive:weight=1.0",
    ]
    twin = copy.deepcopy(Exhaustive(code, 3))
    assert (twin.settings, twin.sent_code.fingerprint) == ("Exhaustive:weight=3", code.fingerprint)


class Weighted(UserDecoder):
    def __init__(self, code, weights=None):
        self.weights = np.ones(self.code.n) if weights is None else weights

    def decode_frames(self, llr):
        return llr * self.weights[: self.code.n] < 0


def test_what_it_learns_after_it_is_made_reaches_the_workers():
    trained = Weighted(dbp.load_code("spc:3"))
    trained.weights[:2] = -1
    sent = pickle.loads(pickle.dumps(trained))  # noqa: S301
    assert sent.decode([2.0, 2.0, -0.5]).message.tolist() == [1, 1]


def test_arrays_that_print_alike_have_different_settings():
    weights = np.ones((3, 2000))
    weights[1, 1000] += 1e-12
    one, two, three = (Weighted(dbp.load_code("spc:3"), each).settings for each in weights)
    assert one == three != two
    assert len(one) < 40


def test_it_is_simulated_like_a_built_in_decoder():
    code = dbp.load_code("conv:7,5,k=6,invert=01")
    mine, ml = dbp.simulate(code, [Exhaustive(code), "ml"], ebn0=0, max_frames=300, jobs=1)
    assert mine.frame_errors == mine.undetected_errors == ml.frame_errors > 0
    with pytest.raises(dbp.InputError, match="another code"):
        dbp.simulate(code.core, [Exhaustive(code)], ebn0=0)


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (lambda llr: llr[:, :4] < 0, r"shape \(1, 4\).*encode"),
        (lambda llr: llr, "only 0 and 1"),
        (lambda llr: None, "Wrong.decode_frames"),
    ],
)
def test_a_wrong_result_is_explained(returned, message):
    wrong = type("Wrong", (UserDecoder,), {"decode_frames": staticmethod(returned)})
    with pytest.raises(dbp.InputError, match=message):
        wrong(dbp.load_code("hamming:7")).decode(np.full(7, -2.0))


def test_words_over_all_positions_give_their_message_even_if_a_bit_sent_is_wrong():
    code = dbp.load_code("nr-ldpc:60,24")
    messages = np.random.default_rng(0).integers(0, 2, (2, code.k))

    class Fixed(UserDecoder):
        all_positions = True

        def decode_frames(self, llr):
            words = self.code.encode_full(messages)
            words[1, self.code.sent[-1]] ^= 1
            return words

    result = Fixed(code).decode(np.full((2, code.n), 2.0))
    assert (result.message == messages).all()
    assert result.converged.tolist() == [True, False]
    assert (result.codeword != code.encode(messages)).sum(axis=1).tolist() == [0, 1]


@pytest.mark.parametrize("spec", ["nr-polar:32,12", "lte:40,bits=272", "nr-ldpc:60,24"])
def test_all_positions_come_in_their_own_order(spec):
    code = dbp.load_code(spec)
    messages = np.random.default_rng(0).integers(0, 2, (3, code.k))
    full = code.encode_full(messages)

    class Knowing(UserDecoder):
        all_positions = True

        def decode_frames(self, llr):
            expected = np.where(np.isin(np.arange(code.length), code.sent), 1 - 2.0 * full, 0)
            np.testing.assert_array_equal(np.sign(llr), expected)
            return full

    result = Knowing(code).decode(2 - 4.0 * code.encode(messages))
    assert (result.message == messages).all()
    assert result.converged.all()


def test_a_decoder_may_reject_its_own_codewords():
    code = dbp.load_code("nr-polar:64,20")
    _, llr = noisy_frames(code, 0, 200)
    inner = dbp.make_decoder("scl:list=2", code)

    class Passing(UserDecoder):
        batch = 64

        def decode_frames(self, llr):
            result = inner.decode(llr)
            return result.codeword, result.converged[: self.flags]

    decoder = Passing(code)
    decoder.flags = None
    expected = inner.decode(llr).converged
    assert 0 < expected.sum() < len(llr)
    np.testing.assert_array_equal(decoder.decode(llr).converged, expected)
    decoder.flags = 1
    with pytest.raises(dbp.InputError, match="one flag for each frame"):
        decoder.decode(llr)
