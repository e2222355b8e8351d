"""The rehearsal: what it depends on, where it is kept, and its parts against plain references."""

import dataclasses
import itertools
import json
import math
import pickle
import warnings

import numba
import numpy as np
import pytest
from scipy.optimize import minimize

import dbp
from dbp.decoders import dbp as decoder_module
from dbp.decoders.base.network import Network
from dbp.decoders.search import rehearsal, signs
from dbp.decoders.search.chain import Chain
from dbp.decoders.search.methods import Choices, Workshop
from dbp.decoders.search.neighbours import Neighbours, find_neighbours
from dbp.sim.running.plan import make_plans
from dbp.sim.running.settings import Run
from tests.codes.plain import all_messages
from tests.decoders.enumerated import exact, noisy_frames

SPEC = "product:spc:5"


@pytest.fixture
def rehearsals(monkeypatch):
    """The rehearsals that are made from now on, with nothing kept from earlier runs."""
    made, kept, rehearse = [], {}, decoder_module.rehearse
    monkeypatch.setattr(decoder_module, "rehearse", lambda w: made.append(rehearse(w)) or made[-1])
    monkeypatch.setattr(rehearsal, "keep", kept.__setitem__)
    monkeypatch.setattr(rehearsal, "recall", kept.get)
    return made, kept


def test_it_depends_on_the_code_and_the_options_of_its_methods_alone(rehearsals):
    (made, kept), code = rehearsals, dbp.load_code(SPEC)
    first = dbp.make_decoder("dbp", code)
    first.decode(noisy_frames(code, 1, 100)[1])
    same = dbp.make_decoder("dbp:effort=3,confidence=0.5,presence=0.5", dbp.load_code(SPEC))
    assert made == [first.rehearsal] == [same.rehearsal]
    (name,) = kept
    assert json.loads(kept[name])["frames"] == first.rehearsal.frames > 1000
    kept[name] = b'{"turns": 5}'
    assert dbp.make_decoder("dbp", code).rehearsal == made[0]
    assert len(made) == 2


def test_options_overrule_it():
    code = dbp.load_code(SPEC)
    decoder = dbp.make_decoder("dbp:method=search,scale=0.3,iterations=5,steps=1", code)
    assert decoder.methods == ["bp", "search", "retry"]
    assert (decoder.rehearsal.scale, decoder.rehearsal.iterations, decoder.steps) == (0.3, 5, 1)
    plain = dbp.make_decoder("dbp", code)
    assert plain.scale == plain.rehearsal.scale
    assert "scale=auto" in plain.settings


def test_workers_get_it_from_the_coordinator(rehearsals):
    (made, kept), code = rehearsals, dbp.load_code(SPEC)
    decoder, llr = dbp.make_decoder("dbp", code), noisy_frames(code, 1, 100)[1]
    (plan,) = make_plans([Run(code, ((None, "dbp"),), ebn0=(1.0,))])
    sent = pickle.dumps(plan.setup)
    kept.clear()
    (received,) = pickle.loads(sent).decoders  # noqa: S301
    np.testing.assert_array_equal(received.decode(llr).llr, decoder.decode(llr).llr)
    assert len(made) == 1


def test_it_is_kept_on_disk(tmp_path, monkeypatch):
    made = rehearsal.Rehearsal((rehearsal.Turn("list", 1.5),), light_words=[[1, 2]], density=[0.5])
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert rehearsal.remembered("a code", lambda: made) == made
    assert rehearsal.remembered("a code", pytest.fail) == made
    assert rehearsal.remembered("another", rehearsal.Rehearsal) != made


def test_method_for_and_settings_need_none(rehearsals):
    code = dbp.load_code("lte:6144")
    assert dbp.decoders.DBPDecoder.method_for(code) == "search"
    assert "method=auto" in dbp.decoders.canonical_settings("dbp", code)
    assert rehearsals[0] == []


@pytest.mark.parametrize("spec", ["turbo:7,5,k=8,puncture=11/10/01", "product:spc:4", "bch:15,7"])
def test_light_words_and_the_mass_by_weights_equal_enumeration(spec):
    code, rng = dbp.load_code(spec), np.random.default_rng(1)
    network, n = Network(code), code.n
    words = code.encode_full(all_messages(code.k))[:, network.order]
    light, density = find_neighbours(network)
    assert all((words == word).all(1).any() for word in Neighbours(network, light, density).words)
    neighbours = Neighbours(network, light[:7], [0, 0.5, 0.01, 0.2])
    llr = network.depuncture(rng.normal(0, 2, (37, n)).astype(np.float32))
    own, rows = np.ascontiguousarray(words[rng.integers(len(words), size=37)]), np.arange(36, 1, -1)
    flipped = (llr * (1 - 2.0 * own))[rows]
    masses = np.exp(-flipped @ neighbours.words.T)
    sums = neighbours.weigh(llr, own, rows, by_bit=True)
    np.testing.assert_allclose(sums.mass, masses.sum(1), rtol=1e-4)
    np.testing.assert_allclose(sums.differing, masses @ neighbours.words, rtol=1e-4)
    np.testing.assert_array_equal(sums.likeliest, masses.argmax(1))

    odds = np.exp(-flipped[:, :n])
    flows = [odds[:, [*itertools.combinations(range(n), u)]].prod(2).sum(1) for u in (1, 2, 3)]
    far = (1 + odds).prod(1) - 1 - sum(flows)
    expected = np.dot([0.5, 0.01, 0.2], flows) + far * 2.0 ** (code.k - n)
    found = neighbours.log_mass(llr, own, rows, np.full(len(rows), math.inf))
    np.testing.assert_allclose(np.exp(found), expected, rtol=1e-5)


def test_the_fit_finds_the_weights_that_made_the_misses():
    rng, prior = np.random.default_rng(1), {"a": 0.5, "b": -0.2, "level": 0.0}
    given = {"a": rng.normal(0, 2, 40_000), "b": rng.normal(0, 1, 40_000)}
    seen, columns = rng.random(40_000), np.column_stack([*given.values(), np.ones(40_000)])
    missed = rng.logistic(size=40_000) < columns @ [0.9, -0.6, -3] - seen
    found = [*signs.fit(prior, signs.Sample(given, seen, missed)).values()]

    def loss(weights):
        return (np.logaddexp(0, columns @ weights - seen) - missed * (columns @ weights)).mean()

    assert found == pytest.approx(minimize(loss, np.zeros(3)).x, abs=0.02)


def test_a_fit_with_no_miss_still_expects_some():
    given = {"a": np.random.default_rng(1).normal(0, 2, 5000)}
    sample = signs.Sample(given, np.zeros(5000), np.zeros(5000, bool))
    weights = signs.fit({"a": 0.5, "level": -2.0}, sample)
    assert 0.3 < np.exp(signs.estimate(weights, given)).sum() < 1.5
    assert weights["a"] > 0.3


@pytest.mark.parametrize("spec", ["lte:40", "golay:24", "polar:64,16"])
def test_replacing_one_option_leaves_the_others_to_the_rehearsal(spec):
    code = dbp.load_code(spec)
    with warnings.catch_warnings(action="error"):
        replaced = dataclasses.replace(dbp.make_decoder("dbp", code), confidence=0.5)
    assert replaced.settings == dbp.make_decoder("dbp:confidence=0.5", code).settings


def test_tries_after_the_list_judge_the_word_that_they_find():
    code = dbp.load_code("lte:120")
    decoder = dbp.make_decoder("dbp:effort=0.02", code)
    turns = rehearsal.Turn("list"), rehearsal.Turn("retry")
    fitted = dataclasses.replace(decoder.rehearsal, turns=turns)
    sent, llr = noisy_frames(code, 1.5, 40)
    found = Chain(Workshop(Network(code), Choices(), effort=0.02), fitted).run(llr)
    right = (found.word[:, : code.n] == code.encode(sent)).all(1)
    assert right.sum() > 35
    assert (found.log_odds[right] > 0).sum() <= 2


def test_viterbi_as_a_later_method_leaves_exact_odds():
    code = dbp.load_code("pac:32,12")
    turns = rehearsal.Turn("scl-4"), rehearsal.Turn("viterbi", price=-100)  # it gets every frame
    llr = noisy_frames(code, 0, 100)[1]
    found = Chain(Workshop(Network(code), Choices()), rehearsal.Rehearsal(turns)).run(llr)
    np.testing.assert_allclose(signs.logistic(found.log_odds), exact(code, llr)[0], rtol=1e-3)
