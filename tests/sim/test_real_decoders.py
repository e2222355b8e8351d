"""The whole chain with the built-in decoders, also at the extremes of each channel."""

import pytest

import dbp
from dbp.channels import make_channel
from tests.sim.toys import untimed

NOISELESS = [
    make_channel("awgn", variance=0),
    make_channel("awgn", variance=1e-40),
    make_channel("rayleigh", variance=0),
    make_channel("bsc", probability=0),
    make_channel("bec", probability=0),
]
DECODERS = ["turbo", "turbo:iterations=100,stop=false", "dbp-gauss", "dbp-dist", "dbp", "osd", "ml"]

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("decoder", [*DECODERS, "dbp-exact"])
def test_noiseless_words_come_back(decoder):
    channels = NOISELESS[3:4] if decoder == "dbp-exact" else NOISELESS
    points = dbp.simulate("product:spc:4", decoder, channel=channels, max_frames=40)
    assert [(point.frames, point.bit_errors) for point in points] == [(40, 0)] * len(channels)


@pytest.mark.parametrize(("channel", "probability"), [("bsc", 0.5), ("bec", 1)])
def test_useless_channels_give_a_ber_of_one_half(channel, probability):
    points = dbp.simulate(
        "product:spc:4", ["turbo", "dbp"], channel=channel, probability=probability, max_errors=500
    )
    assert [point.ber for point in points] == pytest.approx([0.5, 0.5], abs=0.03)


def test_eb_n0_uses_the_rate_after_puncturing():
    code = "conv:5,7,k=6,termination=truncated,puncture=101/110"
    [point] = dbp.simulate(code, "turbo", ebn0=0, max_frames=1)
    assert (point.n, point.k) == (8, 6)
    assert point.channel_settings == make_channel("awgn", variance=8 / (2 * 6)).settings


def test_the_ml_count_is_a_lower_bound_that_ml_attains():
    turbo, ml = dbp.simulate("product:spc:4", ["turbo", "ml"], ebn0=2, same_frames=True)
    assert 0 < turbo.ml_errors <= ml.ml_errors == ml.frame_errors < turbo.frame_errors


def test_real_decoders_count_alike_across_an_interruption(tmp_path):
    settings = {"decoders": ["turbo", "dbp"], "ebn0": 1.5, "max_errors": 15}
    dbp.simulate("lte:40", out=tmp_path / "r.csv", max_frames=37, **settings)
    resumed = dbp.simulate("lte:40", out=tmp_path / "r.csv", **settings)
    assert untimed(resumed) == untimed(dbp.simulate("lte:40", **settings))


def test_a_decoder_object_counts_as_its_spec_on_its_own_code_alone():
    decoder = dbp.make_decoder("turbo", dbp.load_code("hamming:7"))
    by_object, by_spec = dbp.simulate("hamming:7", [decoder, "turbo"], ebn0=2)
    assert by_object.identity == by_spec.identity
    with pytest.raises(dbp.InputError, match="made for another code"):
        dbp.simulate("spc:7", decoder, ebn0=2)
