"""`scl` against list decoding by enumeration, against `ml`, and against the errors it makes."""

import numpy as np
import pytest
from scipy.special import logsumexp

import dbp
from dbp.decoders.base.network import Network
from dbp.decoders.base.repeats import Repeats
from dbp.decoders.polar.canceller import Canceller, fits
from dbp.decoders.polar.schedule import NEAR_SHARE
from tests.codes.plain import all_messages
from tests.decoders.enumerated import exact, likeliest, noisy_frames


def transform_matrix(degree):
    matrix = np.ones((1, 1), int)
    for _ in range(degree):
        matrix = np.kron([[1, 0], [1, 1]], matrix)
    return matrix


def last_llr(llr, inputs, exact):
    """For each row of earlier inputs, the LLR of the next one, by the definition's recursion."""
    half = llr.shape[1] // 2
    if not half:
        return llr[:, 0]
    a, b = llr[:, :half], llr[:, half:]
    if inputs.shape[1] < half:
        add = np.logaddexp if exact else np.maximum
        return last_llr(add(0, a + b) - add(a, b), inputs, exact)
    left = inputs[:, :half] @ transform_matrix(half.bit_length() - 1) % 2
    return last_llr(b + (1 - 2 * left) * a, inputs[:, half:], exact)


class Plain:
    """List decoding on the tree of all codewords, with no elimination and no shared work."""

    def __init__(self, spec, inner=None):
        self.code = dbp.load_code(spec)
        self.matrix = transform_matrix(self.code.polar.degree)
        self.valid = {tuple(row) for row in self.inputs(self.code)}
        self.tree = self.inputs(dbp.load_code(inner or spec))

    def inputs(self, code):
        return code.encode(all_messages(code.k)) @ self.matrix % 2

    def decode(self, llr, size, exact=True):
        """The words that pass, their costs, and the cost of the codewords that were dropped."""
        alive, costs = np.ones((1, len(self.tree)), bool), np.zeros(1)
        paths, dropped, near = np.zeros((1, 0), int), [np.inf], [np.inf]
        passing = len(self.valid) / len(self.tree)
        for place, column in enumerate(self.tree.T):
            belief = last_llr(np.tile(llr, (len(paths), 1)), paths, exact)
            children = alive[:, None] & (column == np.arange(2)[:, None])
            parents, bits = np.nonzero(children.any(2))
            add = np.logaddexp if exact else np.maximum
            costs = costs[parents] + add(0, (2 * bits - 1) * belief[parents])
            alive, order = children[parents, bits], np.argsort(costs)
            lost, later = costs[order[size:]], self.tree[:, place + 1 :]
            completions = passing * alive[0].sum()
            dropped += list(lost - np.log(completions / 2.0 ** later.shape[1]))
            near += list(lost - costs.min() - np.log(completions / 2.0 ** later.any(0).sum()))
            paths = np.column_stack([paths[parents], bits])[order[:size]]
            alive, costs = alive[order[:size]], costs[order[:size]]
        passed = np.array([tuple(path) in self.valid for path in paths])
        floor = costs[0] - logsumexp(-np.array(near)) - np.log(NEAR_SHARE)
        unseen = min(floor, -logsumexp(-np.array(dropped)))
        return paths[passed] @ self.matrix % 2, costs[passed], unseen


@pytest.mark.parametrize(
    ("spec", "inner", "size"),
    [
        ("polar:4,2", None, 1),
        ("polar:16,9", None, 1),
        ("polar:32,11,crc=0xB", "polar:32,11", 2),
        ("pac:32,12", None, 4),
        ("pac:64,11,crc=6", "pac:64,11", 8),
        ("rm:2,4", None, 16),
        ("rm:1,6", None, 2),
        ("pac:128,8", None, 32),
        ("pac:64,12,crc=0x13", "pac:64,12", 128),
    ],
)
def test_it_equals_the_plain_decoder(spec, inner, size):
    plain = Plain(spec, inner)
    llr = noisy_frames(plain.code, -1, 7)[1].astype(float)
    found = Canceller(Network(plain.code), size).run(llr)
    quick = dbp.make_decoder("scl:metric=max-log", plain.code, list=size).decode(llr)
    for frame, values in enumerate(llr):
        words, costs, dropped = plain.decode(values, size)
        assert found.exhausted[frame] == (not len(words))
        word = words[0] if len(words) else found.word[frame].astype(int)
        assert (found.word[frame] == word).all()
        assert tuple(word @ plain.matrix % 2) in plain.valid
        support = values * (1 - 2 * word)
        masses = np.exp(np.logaddexp(0, -support).sum() - np.append(costs[1:], dropped))
        assert found.log_odds[frame] == pytest.approx(np.log(masses.sum()), abs=1e-3)
        shares = masses @ np.vstack([words[1:] != word, 1 / (1 + np.exp(support))]) / masses.sum()
        np.testing.assert_allclose(np.exp(found.log_shares[frame]), shares, rtol=2e-3, atol=1e-9)

        words = plain.decode(values, size, exact=False)[0]
        assert quick.converged[frame] == bool(len(words))
        assert not len(words) or (quick.codeword[frame] == words[0]).all()
    assert quick.error_probability is None


def small_codes():
    yield from map(dbp.load_code, ["rm:0,0", "rm:3,3", "rm:1,5", "pac:32,10", "pac:256,6"])
    yield from map(dbp.load_code, ["polar:64,10,crc=0xB", "ehamming:8", "polar:16,8,crc=0x7"])
    yield dbp.load_code("pac:32,9,crc=0xB").puncture([0, 5, 17, 31])
    yield dbp.load_code("polar:32,14,shorten_at=5/28-31,crc=0xB,crc_init=5,puncture_at=0")


@pytest.mark.parametrize("code", list(small_codes()), ids=repr)
def test_a_full_list_gives_the_ml_word_and_the_exact_posterior(code):
    llr = noisy_frames(code, 0, 40)[1]
    size = 2 ** (code.k + code.unchecked_bits)
    result = dbp.make_decoder("scl", code, list=size).decode(llr)
    assert (result.message == dbp.make_decoder("ml", code).decode(llr).message).all()
    assert result.converged.all()
    error, posterior = exact(code, llr)
    np.testing.assert_allclose(result.error_probability, error, 1e-3, 1e-12)
    bitwise = dbp.make_decoder("scl:decision=bit", code, list=size).decode(llr).llr
    np.testing.assert_allclose(bitwise, posterior, atol=0.02)


@pytest.mark.parametrize("spec", ["nr-polar:24,12", "nr-polar:50,12", "nr-polar:70,12"])
def test_a_long_list_is_ml_under_rate_matching(spec):
    code = dbp.load_code(spec)
    llr = noisy_frames(code, 2, 30)[1]
    result = dbp.make_decoder("scl:list=4096", code).decode(llr)
    assert (result.message == likeliest(code, llr)).all()


@pytest.mark.parametrize(
    ("spec", "size", "ebn0"),
    [
        ("polar:128,64", 1, 3),
        ("polar:128,64", 8, 2),
        ("polar:128,75,crc=11", 8, 2),
        ("polar:64,38,crc=6", 32, 2),
        ("pac:128,64", 4, 2.5),
        ("rm:2,6", 2, -2),
        ("rm:4,8", 8, 3.25),
        ("polar:128,80,shorten_at=0-30:5/120-127", 4, 2),
        ("nr-polar:48,16", 8, 3),
        ("nr-polar:108,40,link=dci,rnti=77", 8, 3.5),
    ],
)
def test_the_predicted_errors_are_those_seen(spec, size, ebn0):
    code = dbp.load_code(spec)
    messages, llr = noisy_frames(code, ebn0, 6000)
    result = dbp.make_decoder("scl", code, list=size).decode(llr)
    of_errors = result.error_probability[(result.message != messages).any(1)]
    assert len(of_errors) > 100
    assert 1 / 1.5 < result.error_probability.sum() / len(of_errors) < 1.5
    assert of_errors.min() > 1e-5


@pytest.mark.parametrize(
    "spec",
    ["rm:1,4", "pac:32,8", "polar:32,14,crc=6", "nr-polar:24,12", "rm:2,5,shorten_at=3/9/20-23"],
)
@pytest.mark.parametrize("size", [1, 8])
def test_llrs_of_zero_leave_every_message_as_likely(spec, size):
    code = dbp.load_code(spec)
    result = dbp.make_decoder("scl", code, list=size).decode(np.zeros(code.n))
    assert 1 - result.error_probability == pytest.approx(2.0**-code.k, rel=0.01)


def test_a_crc_longer_than_a_word_is_checked_and_made_anew():
    code = dbp.load_code("pac:128,80,crc=x^40+x^26+x^23+x^17+x^3+1")
    messages, llr = noisy_frames(code, 4, 200)
    result = dbp.make_decoder("scl", code).decode(llr)
    assert 20 < result.converged.sum() < 180
    assert (result.message == messages)[result.converged].all()
    assert (result.codeword == code.encode(result.message)).all()


def test_a_failed_crc_keeps_the_message_of_the_best_path():
    code, inner = dbp.load_code("polar:128,75,crc=11"), dbp.load_code("polar:128,75")
    llr = noisy_frames(code, 1, 200)[1]
    result = dbp.make_decoder("scl:list=4", code).decode(llr)
    best = dbp.make_decoder("scl:list=4", inner).decode(llr).message[:, : code.k]
    failed = ~result.converged
    assert 50 < failed.sum() < 150
    assert (result.message[failed] == best[failed]).all()
    assert (result.codeword == code.encode(result.message)).all()


@pytest.mark.parametrize("size", [1, 4, 32])
def test_a_frame_does_not_depend_on_its_neighbours(size):
    code = dbp.load_code("pac:64,38,crc=6")
    llr = np.sign(noisy_frames(code, 2, 70)[1]) * 2  # full of ties
    canceller = Canceller(Network(code), 2).resized(size)
    together = canceller.run(llr)
    for frame in (0, 17, 69):
        for part, alone in zip(
            together[:-1], canceller.run(llr[frame : frame + 1])[:-1], strict=True
        ):
            np.testing.assert_array_equal(part[frame], alone[0])


def test_the_trace_has_the_odds_against_the_word():
    code = dbp.load_code("polar:64,32")
    decoder, llr = dbp.make_decoder("scl", code), noisy_frames(code, 1, 1)[1][0]
    (odds,) = decoder.trace(llr).rival_mass
    assert odds / (1 + odds) == pytest.approx(decoder.decode(llr).error_probability)


def test_merging_equal_columns_keeps_the_place_in_the_transform():
    code = dbp.load_code("polar:256,12")
    repeats, llr = Repeats(code, merge=True), noisy_frames(code, 1, 50)[1]
    assert repeats.code.n < code.n
    found = Canceller(Network(repeats.code), 2).run(repeats.combined(llr, 0))
    expected = dbp.make_decoder("scl:list=2", code).decode(llr).codeword
    assert (repeats.spread_words(found.word[:, : repeats.code.n]) == expected).all()


def test_the_work_grows_with_the_list_until_it_holds_every_word():
    canceller = Canceller(Network(dbp.load_code("rm:1,5")), 1)
    one, eight, full, more = (canceller.resized(size).work for size in (1, 8, 64, 1024))
    assert 8 * one <= eight < full == more


@pytest.mark.parametrize(
    ("spec", "error", "reason"),
    [
        ("ebch:16,7", dbp.InputError, "not built as one of them"),
        ("product:polar:4,3", dbp.InputError, "not built as one of them"),
        ("rm:12,13", dbp.TooLargeError, "limit of `scl` is 4096"),
    ],
)
def test_other_codes_are_refused(spec, error, reason):
    code = dbp.load_code(spec)
    assert not fits(Network(code))
    with pytest.raises(error, match=reason):
        dbp.make_decoder("scl", code)
