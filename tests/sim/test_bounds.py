import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from dbp.errors import InputError
from dbp.sim.bounds import BOUNDS, fer_bound
from dbp.sim.bounds.saddlepoint import Awgn
from tests.codes.plain import all_messages

HAMMING_WEIGHTS = [1, 0, 0, 7, 7, 0, 0, 1]


def read(reference, name):
    return np.loadtxt(reference / "bounds" / name, delimiter=",", skiprows=1).T


def offset_db(name, n, k, ebn0_db, fer):
    """How far to the right of the given points our curve lies."""
    grid = np.linspace(ebn0_db.min() - 0.2, ebn0_db.max() + 0.2, 40)
    return np.interp(-np.log(fer), -np.log(fer_bound(name, n, k, ebn0_db=grid)), grid) - ebn0_db


def test_normal_approximation_matches_the_reference(reference):
    ebn0_db, fer, *_ = read(reference, "biawgn_128_64_normal_approx_computed.csv")
    assert fer_bound("normal", 128, 64, ebn0_db=ebn0_db) == pytest.approx(fer, rel=1e-5, abs=0)
    fer, ebn0_db, _ = read(reference, "biawgn_1000_500_spectre.csv")
    assert fer_bound("normal", 1000, 500, ebn0_db=ebn0_db) == pytest.approx(fer, rel=1e-3, abs=0)


def test_meta_converse_is_near_the_published_ones_and_no_weaker(reference):
    # The published curves are themselves looser than the bound evaluated by convolution, below.
    ebn0_db, fer, _ = read(reference, "biawgn_128_64_published.csv")
    offsets = offset_db("meta-converse", 128, 64, ebn0_db, fer)
    assert 0 < offsets.min() <= offsets.max() < 0.1
    fer, _, ebn0_db = read(reference, "biawgn_1000_500_spectre.csv")
    offsets = offset_db("meta-converse", 1000, 500, ebn0_db, fer)
    assert 0 < offsets.min() <= offsets.max() < 0.04


def test_rcu_is_near_the_published_one(reference):
    ebn0_db, _, fer = read(reference, "biawgn_128_64_published.csv")
    assert np.abs(offset_db("rcu", 128, 64, ebn0_db, fer)).max() < 0.04


class AsPublished(Awgn):
    """H. Yang's script takes the variance of the information density wherever −E0'' stands.

    The meta-converse has (1 + ρ) times −E0'' there, where we have that variance alone.
    """

    def _gallager(self, rho):
        at = super()._gallager(rho)
        return at._replace(curvature=at.variance, variance=(1 + rho) * at.variance)


def test_the_published_variance_term_gives_the_published_bounds(reference):
    ebn0_db, meta_converse, rcu = read(reference, "biawgn_128_64_published.csv")
    channels = [AsPublished(snr) for snr in 10 ** (ebn0_db / 10) / 2]
    found = [channel.meta_converse(128, 64) for channel in channels]
    assert found == pytest.approx(meta_converse, rel=1e-6, abs=0)
    # The rest is that we take the exact union bound where the script expands it.
    assert [channel.rcu(128, 64) for channel in channels] == pytest.approx(rcu, rel=5e-3, abs=0)


def llr_distribution(channel, snr):
    """A grid of LLRs given bit 0, and their probabilities."""
    llr = np.linspace(-40, 100, 14001)
    if channel == "awgn":
        powers = np.ones((1, 1))
    else:
        powers = stats.expon.ppf((np.arange(300)[:, None] + 0.5) / 300)
    masses = stats.norm.pdf(llr, 4 * snr * powers, np.sqrt(8 * snr * powers)).sum(axis=0)
    return llr, masses / masses.sum()


def meta_converse_by_convolution(llr, masses, n, k, rho, tilt=None):
    """The error of the best test against one product distribution, with no expansion."""
    density = llr / 2 - (1 + rho) * np.log(np.cosh(llr / (2 + 2 * rho)))
    density += np.log(masses @ np.exp(-density))
    tilt = tilt or rho / (1 + rho)  # moves the tail that matters above the FFT's rounding
    tilted = masses * np.exp(-tilt * density)
    scale, step, size = tilted.sum(), 0.01, 2**15
    mean = tilted @ density / scale
    cell, share = np.divmod((density - mean) / step, 1)
    cell = cell.astype(int)
    one = np.bincount(cell % size, tilted * (1 - share), size)
    one += np.bincount((cell + 1) % size, tilted * share, size)
    reach = 3000 if n <= 128 else 10_000
    near = np.arange(-reach, reach + 1)
    total = near * step + n * mean
    channel = np.fft.irfft(np.fft.rfft(one / scale) ** n)[near] * scale**n * np.exp(tilt * total)
    accepted = np.cumsum((channel * np.exp(-total))[::-1])[::-1]
    return channel[accepted > 2.0**-k].sum()


def test_the_untilted_output_distribution_gives_the_values_of_spectre(reference):
    for fer, _, ebn0_db in read(reference, "biawgn_1000_500_spectre.csv").T:
        llr, masses = llr_distribution("awgn", 10 ** (ebn0_db / 10) / 2)
        tilt = stats.norm.isf(fer) / math.sqrt(1000 * 0.32)  # the dispersion is about 0.32
        found = meta_converse_by_convolution(llr, masses, 1000, 500, 0, tilt)
        assert found == pytest.approx(fer, rel=3e-3, abs=0)


@pytest.mark.parametrize(
    ("channel", "ebn0_db"), [("awgn", 1), ("awgn", 3), ("awgn", 5), ("rayleigh", 4)]
)
def test_meta_converse_against_convolution(channel, ebn0_db):
    llr, masses = llr_distribution(channel, 10 ** (ebn0_db / 10) / 2)
    exact = max(
        meta_converse_by_convolution(llr, masses, 128, 64, rho) for rho in np.arange(0.2, 2, 0.1)
    )
    bound = fer_bound("meta-converse", 128, 64, channel=channel, ebn0_db=ebn0_db)
    assert bound == pytest.approx(exact, rel=0.05, abs=0)


@pytest.mark.parametrize(
    ("channel", "ebn0_db", "rho"), [("awgn", 1, 0.15), ("awgn", 3, 0.7), ("rayleigh", 5, 0.5)]
)
def test_rcu_against_sampling(channel, ebn0_db, rho):
    n, k = 128, 64
    grid, masses = llr_distribution(channel, 10 ** (ebn0_db / 10) / 2)
    tilt = np.exp(rho * np.logaddexp(0, -grid / (1 + rho)))
    tilt /= masses @ tilt
    drawn = np.random.default_rng(0).choice(len(grid), (5000, n), p=masses * tilt)
    llr = grid[drawn]
    # The chance that a random word beats the sent one, by the Lugannani-Rice formula.
    s = np.full((len(llr), 1), 1 / (1 + rho))
    for _ in range(6):
        flip = special.expit(-s * llr)
        variance = (llr**2 * flip * (1 - flip)).sum(axis=1, keepdims=True)
        s += (llr * flip).sum(axis=1, keepdims=True) / variance
    w = np.sqrt(-2 * (np.logaddexp(0, -s * llr) - math.log(2)).sum(axis=1))
    beaten = stats.norm.sf(w) + stats.norm.pdf(w) * (1 / (s * np.sqrt(variance))[:, 0] - 1 / w)
    sampled = np.mean(np.minimum(1, 2.0**k * beaten) / tilt[drawn].prod(axis=1))
    # The expansion errs upwards, the safe side, and most near capacity.
    assert 0.95 < fer_bound("rcu", n, k, channel=channel, ebn0_db=ebn0_db) / sampled < 1.4


@pytest.mark.parametrize(("n", "k", "t"), [(7, 4, 1), (23, 12, 3), (9, 1, 4)])
def test_perfect_codes_meet_the_bsc_converse(n, k, t):
    p = np.array([0, 1e-6, 0.01, 0.3, 0.5])
    bound = fer_bound("meta-converse", n, k, channel="bsc", probability=p)
    assert bound == pytest.approx(stats.binom.sf(t, n, p), rel=1e-9, abs=0)


def test_a_parity_check_meets_the_bec_converse():
    failure = sum(stats.binom.pmf(t, 8, 0.2) * (1 - 2.0 ** (1 - t)) for t in range(2, 9))
    assert fer_bound("meta-converse", 8, 7, channel="bec", probability=0.2) == pytest.approx(
        failure
    )


@pytest.mark.parametrize("channel", ["bsc", "bec"])
def test_rcu_against_enumeration(channel):
    n, k, p = 8, 3, 0.1
    words = all_messages(n).astype(int)
    expected = 0
    for hit in words:
        if channel == "bsc":
            rivals = (words ^ hit).sum(axis=1) <= hit.sum()
        else:
            rivals = (words <= hit).all(axis=1)
        expected += np.where(hit, p, 1 - p).prod() * min(1, (2**k - 1) * rivals.mean())
    assert fer_bound("rcu", n, k, channel=channel, probability=p) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("channel", "point"),
    [
        ("awgn", {"ebn0_db": 1.2}),
        ("rayleigh", {"ebn0_db": 3}),
        ("bsc", {"probability": 0.09}),
        ("bec", {"probability": 0.46}),
    ],
)
def test_normal_approximation_lies_between_the_bounds(channel, point):
    lower, normal, upper = (
        fer_bound(name, 500, 250, channel=channel, **point)
        for name in ("meta-converse", "normal", "rcu")
    )
    assert 0.9 * lower < normal < 1.1 * upper < 4 * lower


@pytest.mark.parametrize("channel", ["awgn", "rayleigh", "bsc"])
@pytest.mark.parametrize(("n", "k"), [(8, 1), (8, 8), (7, 4), (63, 51), (132, 40), (3084, 1024)])
def test_bounds_stay_ordered_and_falling_at_extremes(channel, n, k):
    ebn0_db = [-100, -20, -3, 0, 2, 4, 8, 12, 20, 40, 100]
    lower = fer_bound("meta-converse", n, k, channel=channel, ebn0_db=ebn0_db)
    upper = fer_bound("rcu", n, k, channel=channel, ebn0_db=ebn0_db)
    assert np.all(lower <= upper + 1e-9)
    assert np.all(np.diff([lower, upper]) <= 1e-9)


def test_uncoded_rates():
    assert fer_bound("uncoded", 3, 1, ebn0_db=9.5879) == pytest.approx(1e-5, rel=1e-3)
    assert fer_bound("uncoded", 9, 3, channel="bsc", probability=0.1) == pytest.approx(1 - 0.9**3)
    assert fer_bound("uncoded", 1, 1, channel="bec", probability=1) == pytest.approx(0.5)
    faded = fer_bound("uncoded", 1, 1, channel="rayleigh", ebn0_db=10)
    assert faded == pytest.approx((1 - math.sqrt(10 / 11)) / 2)


@pytest.mark.parametrize("n", [4, 5])
def test_union_bound_is_exact_for_two_words(n):
    def bound(channel, **point):
        return fer_bound("union", n, 1, channel=channel, weights=[1, *[0] * (n - 1), 1], **point)

    tie = stats.binom.pmf(n / 2, n, 0.1) / 2
    assert bound("bsc", probability=0.1) == pytest.approx(stats.binom.sf(n / 2, n, 0.1) + tie)
    assert bound("bec", probability=0.3) == pytest.approx(0.3**n / 2)
    faded, _ = integrate.quad(
        lambda power: stats.gamma.pdf(power, n) * stats.norm.sf(math.sqrt(2 * power / n)), 0, 99
    )
    assert bound("rayleigh", ebn0_db=0) == pytest.approx(faded)


def test_union_bound_of_the_hamming_code():
    expected = stats.norm.sf(np.sqrt(2 * np.array([3, 4, 7]) * 4 / 7 * 10**0.6)) @ [7, 7, 1]
    assert fer_bound("union", 7, 4, ebn0_db=6, weights=HAMMING_WEIGHTS) == pytest.approx(expected)


def test_union_bound_takes_counts_beyond_floats():
    n = 2000
    weights = [math.comb(n, w) * (w % 2 == 0) for w in range(n + 1)]
    pairs = math.comb(n, 2) * stats.norm.sf(math.sqrt(4 * (n - 1) / n * 10))
    bound = fer_bound("union", n, n - 1, ebn0_db=10, weights=weights)
    assert bound == pytest.approx(pairs, rel=0.01)


@pytest.mark.parametrize("name", BOUNDS)
@pytest.mark.parametrize("channel", ["bsc", "bec"])
def test_a_noiseless_and_a_useless_channel(name, channel):
    points = {"channel": channel, "probability": [[0], [0.5 if channel == "bsc" else 1]]}
    (clean,), (useless,) = fer_bound(name, 7, 4, weights=HAMMING_WEIGHTS, **points)
    assert clean == pytest.approx(15 / 128 if name == "rcu" else 0)
    assert 0.9 < useless <= 1


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("metaconverse", {"ebn0_db": 1}, "Did you mean 'meta-converse'"),
        ("rcu", {"ebn0_db": 1, "channel": "agwn"}, "Did you mean 'awgn'"),
        ("rcu", {}, "either"),
        ("rcu", {"probability": 0.1}, "Give ebn0_db"),
        ("rcu", {"ebn0_db": math.nan}, "between"),
        ("rcu", {"channel": "bsc", "probability": 2}, "between"),
        ("union", {"ebn0_db": 1}, "needs weights"),
        ("union", {"ebn0_db": 1, "weights": [1] * 20}, "up to n = 7"),
    ],
)
def test_mistakes_are_named(name, options, message):
    with pytest.raises(InputError, match=message):
        fer_bound(name, 7, 4, **options)


def test_weights_may_be_a_mapping():
    listed = fer_bound("union", 7, 4, ebn0_db=1, weights=HAMMING_WEIGHTS)
    assert fer_bound("union", 7, 4, ebn0_db=1, weights={0: 1, 3: 7, 4: 7, 7: 1}) == listed
    with pytest.raises(InputError, match="from 0 to n = 7"):
        fer_bound("union", 7, 4, ebn0_db=1, weights={3: 7, 8: 1})
