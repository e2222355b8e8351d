"""The list decoder, against enumeration, Viterbi and published ML error rates."""

import csv
import math
from collections import namedtuple
from itertools import product

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import binomtest, hypergeom

import dbp
from dbp.channels import make_channel
from dbp.codes.weights.spectrum import low_weights
from dbp.decoders.base.network import Network
from dbp.decoders.listing.lister import Lister
from dbp.kernels.listing.masses import unlisted_masses
from dbp.kernels.listing.space import ROW
from dbp.kernels.listing.ties import miss_probability
from dbp.kernels.listing.vectors import BINS
from tests.codes.plain import all_messages


def random_code(n, k):
    parity = np.random.default_rng(n).integers(0, 2, (k, n - k))
    return dbp.codes.linear_code(generator=np.hstack([np.eye(k, dtype=int), parity]))


SMALL = {
    "one bit": lambda: dbp.load_code("repetition:1"),
    "no checks": lambda: random_code(5, 5),
    "repetition": lambda: dbp.load_code("repetition:9"),
    "low rate": lambda: dbp.load_code("repetition:1500"),
    "spc": lambda: dbp.load_code("spc:8"),
    "golay": lambda: dbp.load_code("golay:24"),
    "bch": lambda: dbp.load_code("bch:31,11"),
    "unsent message": lambda: dbp.load_code("conv:7,5,k=10"),
    "punctured": lambda: dbp.load_code("bch:31,11").puncture([0, 3, 20]),
    "crc": lambda: dbp.load_code("bch:31,16,crc=6"),
    "two words of checks": lambda: random_code(80, 12),
    "three words of checks": lambda: random_code(150, 11),
}


@pytest.fixture(params=SMALL, scope="module")
def small(request):
    code = SMALL[request.param]()
    words = code.encode(all_messages(code.k))
    return code, words


def frames(code, ebn0, count, channel="awgn"):
    rng = np.random.default_rng(100)
    sent = code.encode(rng.integers(0, 2, (count, code.k)))
    return sent, make_channel(channel, ebn0=ebn0, rate=code.rate).transmit(sent, rng)


def cost(llr, words):
    return (np.asarray(llr, np.float64) * words).sum(-1)


@pytest.mark.parametrize("kind", ["soft", "hard", "erasures", "tiny", "huge"])
def test_it_finds_the_likeliest_word(small, kind):
    code, words = small
    _, llr = frames(code, 1, 150, "bsc" if kind == "hard" else "awgn")
    llr *= {"tiny": 1e-6, "huge": 1e6}.get(kind, 1)
    if kind == "erasures":
        llr[np.random.default_rng(0).random(llr.shape) < 0.4] = 0
    result = dbp.make_decoder("list:effort=100", code).decode(llr)
    assert np.array_equal(code.encode(result.message), result.codeword)
    least = (llr.astype(np.float64) @ words.T).min(1)
    assert np.allclose(cost(llr, result.codeword), least, rtol=0, atol=1e-5 * np.abs(llr).max())
    assert result.converged.all()


def test_probabilities_follow_the_exact_posterior(small):
    code, words = small
    _, llr = frames(code, 1, 300)
    scores = -llr.astype(np.float64) @ words.T
    posterior = np.exp(scores - logsumexp(scores, axis=1, keepdims=True))
    error = dbp.make_decoder("list", code).decode(llr).error_probability
    assert np.abs(error - (1 - posterior.max(1))).mean() < 0.01
    ones = 1 / (1 + np.exp(dbp.make_decoder("list:decision=bit", code).decode(llr).llr))
    assert np.abs(ones - posterior @ words).mean() < 0.005


def test_unsent_bits_get_their_posterior_too():
    code = dbp.load_code("conv:7,5,k=8")
    network = Network(code)
    words = code.encode_full(all_messages(8))[:, network.order]
    _, llr = frames(code, 0, 200)
    scores = -llr.astype(np.float64) @ words[:, : code.n].T
    weights = np.exp(scores - scores.max(1, keepdims=True))
    found = Lister(network).run(llr)
    differing = np.einsum("fw,fwj->fj", weights, words != found.word[:, None])
    estimate = np.exp(found.log_odds[:, None] + found.log_shares)
    assert differing[:, code.n :].mean() > 0.05
    assert np.abs(estimate - differing)[:, code.n :].mean() < 0.01


def test_known_bits_and_erasures_give_exact_odds():
    code = dbp.load_code("golay:24")
    octad = low_weights(code).words[0].astype(bool)
    seven = octad & (octad.cumsum() < 8)
    llr = np.where([seven, octad, np.ones(24, bool)], 0, np.inf)
    result = dbp.make_decoder("list", code).decode(llr)
    assert result.error_probability == pytest.approx([0, 1 / 2, 1 - 2**-12], abs=1e-3)
    assert not result.codeword[:, ~octad][:2].any()


def test_a_frame_does_not_depend_on_its_batch():
    code = dbp.load_code("ebch:64,36")
    llr = np.vstack([frames(code, 1, 30)[1], frames(code, 3, 30, "bsc")[1]])
    decoder = dbp.make_decoder("list", code)
    together, backwards = decoder.decode(llr), decoder.decode(llr[::-1])
    assert np.array_equal(together.llr, backwards.llr[::-1])
    assert together.error_probability[7] == decoder.decode(llr[7]).error_probability
    assert decoder.decode(llr[:0]).message.shape == (0, 36)


def test_a_spent_budget_is_not_converged_and_effort_buys_more():
    code = random_code(160, 80)
    sent, llr = frames(code, 1.5, 60)
    hasty, patient = (dbp.make_decoder("list", code, effort=e).decode(llr) for e in (1e-3, 1))
    worse = cost(llr, hasty.codeword) > cost(llr, sent) + 1e-6
    assert worse.sum() > 3
    assert not hasty.converged[worse].any()
    assert (patient.codeword != sent).any(1).sum() < (hasty.codeword != sent).any(1).sum()


def test_start_words_are_never_beaten_by_worse_and_count_once():
    code = random_code(160, 80)
    sent, llr = frames(code, 1, 40)
    lister = Lister(Network(code), effort=1e-3)
    assert (cost(llr, lister.run(llr).word) > cost(llr, sent) + 1e-6).any()
    known = sent, np.ones(40, bool)
    once, twice = lister.run(llr, known), lister.run(llr, known, known)
    assert (cost(llr, once.word) <= cost(llr, sent) + 1e-6).all()
    assert np.array_equal(once.log_odds, twice.log_odds)
    unused = lister.run(llr, (1 - sent, np.zeros(40, bool)))
    assert np.array_equal(unused.word, lister.run(llr).word)


@pytest.mark.parametrize("scale", [0.5, 1, 2])
def test_it_matches_viterbi_whatever_the_scale(scale):
    code = dbp.load_code("rm:3,6")
    sent, llr = frames(code, 2.5, 600)
    exact = dbp.make_decoder("ml", code).decode(llr).codeword
    assert (exact != sent).any(1).sum() > 10
    assert (dbp.make_decoder("list", code).decode(scale * llr).codeword != exact).any(1).sum() <= 1


def test_hard_decisions_on_a_long_code_are_searched_on_many_bases():
    code = dbp.load_code("rm:3,7")
    sent, llr = frames(code, 4.5, 200, "bsc")
    result = dbp.make_decoder("list", code).decode(llr)
    assert (cost(llr, result.codeword) > cost(llr, sent) + 1e-3).sum() <= 1


@pytest.mark.parametrize(
    ("spec", "curve", "ebn0", "count"),
    [
        ("bch:63,45", "bch_63_45", 3, 6000),
        ("bch:127,85", "bch_127_85", 2, 2000),
        ("bch:1023,993", "bch_1023_993", 5.5, 2000),
        ("rm:3,7", "rm_128_64", 1.5, 2000),
        ("parity:{}/short/polar_rptu_128_64_H.txt", "polar_128_64", 1.5, 2000),
    ],
)
def test_published_ml_error_rates(reference, spec, curve, ebn0, count):
    with open(reference / "ml" / f"{curve}.csv") as file:
        row = next(row for row in csv.DictReader(file) if float(row["ebn0_db"]) == ebn0)
    code = dbp.load_code(spec.format(reference))
    sent, llr = frames(code, ebn0, count)
    result = dbp.make_decoder("list", code).decode(llr)
    errors = int((result.codeword != sent).any(1).sum())
    share = count / (count + int(row["frames"]))
    assert binomtest(errors, errors + int(row["frame_errors"]), share).pvalue > 0.005
    assert errors <= 1.1 * (cost(llr, result.codeword) < cost(llr, sent)).sum()
    assert abs(result.error_probability.sum() - errors) < 3 * math.sqrt(errors)


def test_unlisted_masses_against_all_words():
    rng = np.random.default_rng(0)
    n, listed, room, slope = 12, 7, 25.5, 0.7
    odds, against, levels = rng.random(n) * 2, rng.random(n) < 0.3, rng.integers(0, 14, n)
    levels[2] = BINS
    density = np.array([0, 0, 0.3, 0.01, 0.2, 0.05])
    masses = np.zeros((2, BINS + 1))
    arrays = {"sorted_odds": odds, "against": against, "levels": levels.astype(np.int32)}
    arrays |= {"flows": np.zeros((2, 6)), "bins": np.zeros(13 * ROW), "masses": masses}
    unlisted_masses(namedtuple("Space", arrays)(**arrays), density, listed, room, slope)

    changes = np.array(list(product((False, True), repeat=n)))
    changes = changes[changes[:, :listed].any(1)]
    weight = np.where(changes, odds, 1).prod(1) * density[np.minimum(changes.sum(1), 5)]
    paid = (changes ^ against) * levels
    inside, outside = np.minimum(paid[:, :listed].sum(1), BINS), paid[:, listed:].sum(1)
    likelier = outside <= room - slope * inside
    for t in range(BINS + 1):
        left_out = inside >= t
        assert masses[:, t] == pytest.approx([weight @ left_out, weight @ (left_out & likelier)])


@pytest.mark.parametrize(("errors", "tied", "drawn", "flips"), [(10, 128, 76, 3), (6, 20, 17, 4)])
def test_the_chance_to_miss_is_hypergeometric(errors, tied, drawn, flips):
    patterns = sum(math.comb(drawn, i) for i in range(flips + 1))
    expected = hypergeom.sf(flips, tied, errors, drawn)
    assert miss_probability.py_func(errors, tied, drawn, patterns) == pytest.approx(expected)
