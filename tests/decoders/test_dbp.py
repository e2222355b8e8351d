"""The decoder `dbp`: its words against ML, its probabilities against enumeration, its options."""

import copy
import warnings
from functools import reduce

import numpy as np
import pytest

import dbp
from dbp.decoders import DBPDecoder
from dbp.decoders.base.likelihood import ExpectedDiscrepancy
from dbp.decoders.search import branches, chain
from tests.codes.plain import all_messages
from tests.decoders.enumerated import exact, frame_errors, likeliest, noisy_frames

RELEASED_RULE = "turbo:iterations=12,split=6,osd=2,reach=128"


def log_loss(llr, words):
    return np.logaddexp(0, -llr.clip(-20.7, 20.7) * (1 - 2.0 * words)).sum(1).mean() / np.log(2)


@pytest.mark.parametrize(
    ("spec", "method"),
    [
        ("golay:24", "viterbi"),
        ("conv:171,133,k=1000", "viterbi"),
        ("bch:63,45", "list"),
        ("bch-pair:63,51", "list"),
        ("bch:255,131", "list"),
        ("rm:3,7", "list"),
        ("conv:7,5,k=40,crc=6", "search"),
        ("lte:40", "search"),
        ("lte:64,crc=24a", "search"),
        ("serial:outer=7/5,inner=7/5,k=24", "search"),
        ("product:spc:8", "search"),
    ],
)
def test_the_sizes_suggest_a_method(spec, method):
    assert DBPDecoder.method_for(dbp.load_code(spec)) == method


def test_a_polar_code_given_by_its_checks_is_not_taken_for_a_turbo_code():
    kernel = reduce(np.kron, [[[1, 0], [1, 1]]] * 7)
    frozen = np.argsort(
        [(bits * 2 ** (np.arange(7) / 4)).sum() for bits in all_messages(7)[:, ::-1]]
    )
    code = dbp.codes.linear_code(parity_check=kernel.T[frozen[:64]], group=1)
    assert len(code.components) > 8
    assert "list" in DBPDecoder(code).methods[:3]
    sent, llr = noisy_frames(code, 2.5, 500)
    best = frame_errors(dbp.make_decoder("list", code), sent, llr)
    assert frame_errors(DBPDecoder(code), sent, llr) <= 1.1 * best


@pytest.mark.parametrize("spec", ["golay:24", "conv:7,5,k=9", "rsc:7,5,k=10,puncture=11/10"])
def test_on_one_trellis_everything_is_exact(spec):
    code = dbp.load_code(spec)
    _, llr = noisy_frames(code, 1, 200)
    messages, (error, posterior) = likeliest(code, llr), exact(code, llr)
    result = dbp.make_decoder("dbp", code).decode(llr)
    np.testing.assert_array_equal(result.message, messages)
    np.testing.assert_array_equal(result.codeword, result.llr < 0)
    np.testing.assert_allclose(result.error_probability, error, rtol=1e-3)
    agrees = result.codeword == (posterior < 0)
    np.testing.assert_allclose(result.llr[agrees], posterior[agrees], atol=2e-3)
    assert (np.abs(result.llr[~agrees]) < 2e-3).all()
    by_bit = dbp.make_decoder("dbp:decision=bit", code).decode(llr)
    np.testing.assert_allclose(by_bit.llr, posterior, atol=1e-3)
    np.testing.assert_array_equal(by_bit.converged, agrees.all(1))


@pytest.mark.usefixtures("looped")
@pytest.mark.parametrize(
    "spec",
    ["turbo:7,5,k=12", "serial:outer=7/5,inner=7/5,k=12", "turbo:7,5,k=16,crc=6", "product:spc:4"],
)
def test_the_search_is_close_to_the_exact_posterior(spec):
    code = dbp.load_code(spec)
    sent, llr = noisy_frames(code, 2, 1500)
    messages, (error, posterior) = likeliest(code, llr), exact(code, llr)
    result = dbp.make_decoder("dbp:effort=30", code).decode(llr)
    np.testing.assert_array_equal(result.codeword, code.encode(result.message))
    np.testing.assert_array_equal(result.codeword, result.llr < 0)
    assert result.converged.all()
    assert (result.message != messages).any(1).sum() <= 0.1 * (messages != sent).any(1).sum()
    assert result.error_probability.sum() == pytest.approx(error.sum(), rel=0.25)
    soft = dbp.make_decoder("dbp:effort=30,decision=bit", code).decode(llr)
    np.testing.assert_array_equal(soft.codeword, soft.llr < 0)
    assert log_loss(soft.llr, code.encode(sent)) < 1.3 * log_loss(posterior, code.encode(sent))


def test_on_lte_the_probabilities_and_llrs_mean_what_they_say():
    code = dbp.load_code("lte:40")
    sent, llr = noisy_frames(code, 1.5, 8000)
    result = dbp.make_decoder("dbp", code).decode(llr)
    wrong = (result.message != sent).any(1)
    assert wrong.sum() <= 1.1 * frame_errors(dbp.make_decoder(RELEASED_RULE, code), sent, llr)
    assert result.error_probability.sum() == pytest.approx(wrong.sum(), rel=0.25)
    soft, plain = (dbp.make_decoder(s, code).decode(llr).llr for s in ("dbp:decision=bit", "turbo"))
    assert log_loss(soft, code.encode(sent)) < 0.4 * log_loss(plain, code.encode(sent))

    sure = dbp.make_decoder("dbp:confidence=0.99", code).decode(llr)
    np.testing.assert_array_equal(sure.message, result.message)
    np.testing.assert_array_equal(
        sure.converged, result.converged & (result.error_probability <= 0.01)
    )
    assert (wrong & sure.converged).sum() < 0.1 * wrong.sum()


@pytest.mark.parametrize("factor", [0.1, 0.5, 2, 100])
def test_llrs_of_the_wrong_scale_cost_few_errors(factor):
    code = dbp.load_code("lte:120")
    sent, llr = noisy_frames(code, 0.5, 400)
    decoder = dbp.make_decoder("dbp:effort=0.3", code)
    assert frame_errors(decoder, sent, factor * llr) <= 1.5 * frame_errors(decoder, sent, llr)


@pytest.mark.parametrize("spec", ["lte:40", "product:ehamming:8", "golay:24"])
def test_a_result_does_not_depend_on_the_batch(spec, monkeypatch):
    code = dbp.load_code(spec)
    _, llr = noisy_frames(code, 0.5, 90)
    decoder = dbp.make_decoder("dbp", code)
    whole, lean = decoder.decode(llr), decoder.decode(llr, lean=True)
    np.testing.assert_array_equal(lean.message, whole.message)
    np.testing.assert_array_equal(lean.error_probability, whole.error_probability)
    for module in (branches, chain):
        monkeypatch.setattr(module, "MAX_VALUES", 2000)
    for rows in (slice(None, None, -1), slice(5, 6), slice(0, 0)):
        for name, values in vars(decoder.decode(llr[rows])).items():
            np.testing.assert_array_equal(values, getattr(whole, name)[rows], name)


def test_a_hopeless_frame_stays_within_the_budget_and_is_not_converged():
    code = dbp.load_code("lte:120")
    noise = np.random.default_rng(3).normal(0, 2.2, (6, code.n))
    result = dbp.make_decoder("dbp", code).decode(noise)
    assert ExpectedDiscrepancy(noise, code.n - code.k).clearance.max() < 2  # margins of at most 3
    most = 1e6 * np.exp(3)
    assert most / 30 < result.work.min() <= result.work.max() <= 1.1 * most
    assert not result.converged.any()
    assert result.error_probability.min() > 0.5


def test_tries_mend_frames_that_the_search_has_lost():
    code = dbp.load_code("lte:64,crc=24a")
    sent, llr = noisy_frames(code, 1.0, 600)
    specs = [f"dbp:method=search,retries={most}" for most in (0, 12, "none")]
    results = [dbp.make_decoder(spec, code).decode(llr) for spec in specs]
    none, few, many = ((result.message != sent).any(1).sum() for result in results)
    assert none > 1.3 * few > 1.3**2 * many > 0
    assert results[0].work.max() < results[1].work.max() < results[2].work.max() / 3
    assert 0.5 < results[2].error_probability.sum() / many < 2


@pytest.mark.parametrize("spec", ["osd:order=2", "turbo:osd=2", "dbp"])
def test_near_ties_are_broken_alike_in_any_batch(spec):
    code, rng = dbp.load_code("lte:40"), np.random.default_rng(0)
    flipped, tiny = rng.random((2, 300, code.n)) < 0.2
    llr = np.where(flipped, -1.7, 1.7) * np.where(tiny, 1e-15, 1)
    decoder = dbp.make_decoder(spec, code)
    assert (decoder.decode(llr).message == decoder.decode(llr[::-1]).message[::-1]).all()


def test_no_retries_leave_the_other_methods_as_they_are():
    code = dbp.load_code("lte:40")
    with warnings.catch_warnings(action="error"):
        decoder = dbp.make_decoder("dbp:retries=0", code)
    assert [*decoder.methods, "retry"] == dbp.make_decoder("dbp", code).methods


def test_tries_treat_every_word_sent_alike():
    code = dbp.load_code("lte:64,crc=24a")
    sent, llr = noisy_frames(code, 0.5, 60)
    decoder = dbp.make_decoder("dbp", code)
    found, of_zeros = decoder.decode(llr), decoder.decode(llr * (1 - 2.0 * code.encode(sent)))
    assert (found.message != sent).any(1).sum() > 2
    assert ((found.message ^ sent) == of_zeros.message).all(1).mean() > 0.95


def test_more_effort_makes_fewer_errors():
    code = dbp.load_code("serial:outer=7/5,inner=7/5,k=48")
    sent, llr = noisy_frames(code, 1, 1500)
    errors = [frame_errors(DBPDecoder(code, effort=effort), sent, llr) for effort in (0.02, 0.2, 2)]
    assert errors[0] > errors[1] > errors[2]


def test_the_trace_follows_the_rival_mass_to_the_error_probability():
    code = dbp.load_code("lte:40")
    _, llr = noisy_frames(code, 1, 40)
    decoder = dbp.make_decoder("dbp", code)
    masses = [decoder.trace(frame).rival_mass for frame in llr]
    last = np.array([mass[-1] for mass in masses])
    np.testing.assert_allclose(last / (1 + last), decoder.decode(llr).error_probability, rtol=1e-6)
    assert min(map(len, masses)) == 1
    assert max(map(len, masses)) > 1


@pytest.mark.parametrize(
    "option",
    [
        "iterations=3",
        "stop=false",
        "scale=0.7",
        "damping=0.3",
        "split=0",
        "osd=none",
        "reach=2",
        "typical=3",
        "steps=0",
        "cells=1",
        "discriminator=parity",
        "discriminator=correlation,cells=8,floor=1e-3,seed=2",
        "method=bp+list",
    ],
)
def test_each_option_changes_the_search_and_still_beats_turbo(option):
    code = dbp.load_code("lte:40")
    sent, llr = noisy_frames(code, 1, 300)
    decoder, default = dbp.make_decoder(f"dbp:{option}", code), dbp.make_decoder("dbp", code)
    result = decoder.decode(llr)
    assert decoder.settings != default.settings
    assert dbp.make_decoder(decoder.settings, code).settings == decoder.settings
    usual = default.decode(llr)
    assert (result.error_probability != usual.error_probability).any() or (
        result.iterations != usual.iterations
    ).any()
    np.testing.assert_array_equal(result.codeword, code.encode(result.message))
    assert frame_errors(decoder, sent, llr) < frame_errors(
        dbp.make_decoder("turbo", code), sent, llr
    )


@pytest.mark.parametrize(
    ("spec", "same"),
    [
        ("lte:40", ["dbp", "dbp:candidate=false,seed=3,floor=0.1,effort=1,osd=auto"]),
        ("lte:40", ["turbo:osd=1", "turbo:osd=1,typical=0.5,candidate=true,reach=9,unscaled=2"]),
        ("lte:40", ["turbo", "turbo:typical=1,reach=5"]),
        ("product:spc:4", ["dbp", "dbp:steps=auto,scale=auto,osd=2"]),
        ("bch:31,16", ["dbp", "dbp:osd=3,iterations=5"]),
    ],
)
def test_equal_decoders_have_equal_settings(spec, same):
    code = dbp.load_code(spec)
    assert len({dbp.decoders.canonical_settings(text, code) for text in same}) == 1


def test_a_users_discriminator_sees_the_frames_that_bp_loses():
    class Counting:
        cells, cyclic, frames = 4, False, 0

        def labels(self, channel, belief, step):
            self.frames += len(channel)
            return np.arange(channel.shape[1])

    code, discriminator = dbp.load_code("lte:120"), Counting()
    decoder = dbp.make_decoder("dbp:effort=0.1", code, discriminator=discriminator)
    decoder.decode(noisy_frames(code, 6, 20)[1])
    assert discriminator.frames == 0
    decoder.decode(noisy_frames(code, -1, 20)[1])
    assert discriminator.frames > 0


def test_the_repr_is_the_constructor_and_a_copy_decodes_alike():
    code = dbp.load_code("lte:40")
    decoder = DBPDecoder(code, effort=2, osd=None)
    assert repr(decoder).startswith(f"DBPDecoder({code!r}, effort=2.0, osd=None)")
    twin, llr = copy.deepcopy(decoder), noisy_frames(code, 1, 50)[1]
    assert twin.settings == decoder.settings
    np.testing.assert_array_equal(twin.decode(llr).llr, decoder.decode(llr).llr)


def test_viterbi_is_refused_on_a_coupled_code():
    with pytest.raises(dbp.InputError, match="one trellis"):
        dbp.make_decoder("dbp:method=viterbi", dbp.load_code("lte:40"))


@pytest.mark.parametrize("spec", ["lte:40,bits=272,rv=1", "conv:171,133,k=8,invert=01"])
def test_repeats_are_combined_and_inversions_undone(spec):
    code = dbp.load_code(spec)
    sent, llr = noisy_frames(code, 3, 300)
    decoder = dbp.make_decoder("dbp", code)
    result = decoder.decode(llr)
    sums = np.zeros((code.core.n, 300), np.float32)
    np.add.at(sums, code.core_index, (llr * (1 - 2.0 * code.inverted)).T)
    of_core = dbp.make_decoder("dbp", code.core).decode(sums.T)
    np.testing.assert_array_equal(result.message, of_core.message)
    np.testing.assert_array_equal(result.codeword, code.encode(result.message))
    np.testing.assert_array_equal(result.codeword, result.llr < 0)
    assert (result.message != sent).any(1).sum() < 10
    assert decoder.trace(llr[0]).beliefs.shape[1] == code.n
