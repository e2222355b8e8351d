import numpy as np
import pytest

from dbp.channels import MODULATIONS, modulate
from dbp.channels.amplitude import PowerFit, amplitude_fit


def noisy(rng, bits, modulation, sigma):
    sent = modulate(bits, modulation)
    samples = sent + sigma * rng.normal(size=(*sent.shape, 2)) @ [1, 1j]
    return samples.real if modulation == "bpsk" else samples


@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize("sigma", [0, 0.05, 0.5, 10])
def test_honest_samples_pass_however_short_noisy_or_regular(modulation, sigma):
    rng = np.random.default_rng(1)
    for frames, n in [(1, 1), (1, 7), (3, 24), (1, 2000), (300, 48)] * 8:
        bits = rng.integers(2, size=(frames, n))
        half_zeros = bits * (np.arange(n) < n / 2)
        for words in (bits, 0 * bits, 0 * bits + 1, bits[[0] * frames], half_zeros):
            samples = noisy(rng, words, modulation, sigma)
            for stated in (sigma**2, 4 * sigma**2):
                assert amplitude_fit(samples, modulation, stated)[0] is PowerFit.PLAUSIBLE


def test_erasures_and_certain_values_say_nothing_of_the_amplitude():
    samples = np.tile([1.0, 0, 0, 0, -1, np.inf], (100, 1))
    assert amplitude_fit(samples, "bpsk", 0.01) == (PowerFit.PLAUSIBLE, 1)
    assert amplitude_fit(0 * samples[:, :5], "bpsk", 0.01)[0] is PowerFit.PLAUSIBLE


@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize("amplitude", [0.3, 2])
def test_a_wrong_amplitude_shows_through_much_noise(modulation, amplitude):
    rng = np.random.default_rng(2)
    samples = amplitude * noisy(rng, rng.integers(2, size=(100, 240)), modulation, 0.7)
    assert amplitude_fit(samples, modulation, 0.49)[0] is not PowerFit.PLAUSIBLE
