import math

import numpy as np
import pytest
from scipy import stats

from dbp.channels import make_channel
from dbp.errors import InputError

WORDS = np.random.default_rng(1).integers(0, 2, (1000, 300))
SYMBOLS = 1 - 2 * WORDS
NOISELESS = [
    ("awgn", {"variance": 0}),
    ("awgn", {"variance": 1e-40}),
    ("rayleigh", {"variance": 0}),
    ("rayleigh", {"variance": 1e-40}),
    ("bsc", {"probability": 0}),
    ("bsc", {"probability": 1}),
    ("bsc", {"esn0": 300}),
    ("bec", {"probability": 0}),
]


def agrees(hits, probability):
    return stats.binomtest(int(hits.sum()), hits.size, probability).pvalue > 1e-3


def test_eb_n0_counts_the_rate():
    channel = make_channel("awgn", ebn0=0, rate=40 / 132)
    assert channel.variance == 1.65
    assert channel.esn0_db == pytest.approx(-5.185139)
    assert make_channel("AWGN", esn0=channel.esn0_db).settings == channel.settings
    assert make_channel("awgn", esn0=0, rate=0.5).ebn0_db == pytest.approx(3.0103, abs=1e-4)


def test_awgn_llrs_are_gaussian_with_twice_their_mean_as_variance():
    llr = make_channel("awgn", variance=0.8).transmit(WORDS, 2)
    assert (llr.shape, llr.dtype) == (WORDS.shape, np.float32)
    assert stats.kstest((llr * SYMBOLS).ravel(), stats.norm(2.5, 5**0.5).cdf).pvalue > 1e-3


def test_rayleigh_has_the_textbook_error_rate():
    llr = make_channel("rayleigh", esn0=5).transmit(WORDS, 3)
    snr = 10**0.5
    assert agrees(llr * SYMBOLS < 0, (1 - math.sqrt(snr / (1 + snr))) / 2)


@pytest.mark.parametrize("name", ["awgn", "rayleigh", "bsc"])
def test_llrs_are_calibrated(name):
    llr = make_channel(name, esn0=-1).transmit(WORDS, 4).astype(float)
    doubt = 1 / (1 + np.exp(np.abs(llr)))
    surprise = (llr * SYMBOLS < 0).sum() - doubt.sum()
    assert abs(surprise) < 3.5 * np.sqrt((doubt * (1 - doubt)).sum())


def test_bsc_by_snr_is_awgn_with_hard_decisions():
    channel = make_channel("bsc", esn0=0)
    assert channel.probability == pytest.approx(stats.norm.sf(2**0.5))
    assert agrees(channel.transmit(WORDS, 5) * SYMBOLS < 0, channel.probability)


def test_bec_erases_and_never_lies():
    llr = make_channel("bec", probability=0.3).transmit(WORDS, 6)
    assert agrees(llr == 0, 0.3)
    assert (llr * SYMBOLS >= 0).all()


@pytest.mark.parametrize(("name", "probability"), [("bec", 1), ("bsc", 0.5)])
def test_a_useless_channel_leaks_nothing_through_the_sign_of_zero(name, probability):
    llr = make_channel(name, probability=probability).transmit(WORDS, 7)
    assert not llr.view(np.uint32).any()


@pytest.mark.parametrize(("name", "level"), NOISELESS)
def test_a_noiseless_channel_gives_finite_llrs_of_the_right_sign(name, level):
    llr = make_channel(name, **level).transmit(WORDS, 8)
    assert np.isfinite(llr).all()
    assert (llr * SYMBOLS > 0).all()


def test_a_generator_advances_and_a_seed_repeats():
    channel, rng = make_channel("awgn", esn0=0), np.random.default_rng(9)
    first, second = channel.transmit(WORDS[0], rng), channel.transmit(WORDS[0], rng)
    assert np.array_equal(first, channel.transmit(WORDS[0], 9))
    assert not np.array_equal(first, second)


@pytest.mark.parametrize(
    ("name", "level", "message"),
    [
        ("awng", {"esn0": 1}, "Did you mean 'awgn'"),
        ("awgn", {}, "got none"),
        ("awgn", {"esn0": 1, "variance": 1}, "got esn0 and variance"),
        ("awgn", {"probability": 0.1}, "got probability"),
        ("bec", {"ebn0": 1, "rate": 0.5}, "as probability"),
        ("awgn", {"ebn0": 1}, "needs a positive rate"),
        ("awgn", {"esn0": math.nan}, "within"),
        ("awgn", {"esn0": 4000}, "within"),
        ("awgn", {"variance": -1}, "variance must"),
        ("bsc", {"probability": 1.5}, "between 0 and 1"),
    ],
)
def test_mistakes_are_named(name, level, message):
    with pytest.raises(InputError, match=message):
        make_channel(name, **level)


def test_symbols_are_not_taken_for_bits():
    with pytest.raises(InputError, match="only 0 and 1"):
        make_channel("awgn", esn0=0).transmit([1, -1], 0)
