"""Low weights, against enumeration and published enumerators."""

import gc
import weakref
from collections import Counter

import numpy as np
import pytest

import dbp
from dbp.codes.model.tableau import sent_tableau
from dbp.codes.weights import spectrum
from dbp.codes.weights.spectrum import low_weights
from dbp.errors import InputError
from tests.codes.plain import all_messages

SMALL = [
    "repetition:5", "spc:9", "hamming:15", "golay:23", "rm:1,7", "conv:7,5,k=9",
    "conv:13,17,k=12,termination=tail-biting", "turbo:7,5,k=10", "product:spc:4",
    "bch:31,16,crc=6", "rsc:23,33,k=12,puncture=11/10", "lte:40,crc=24a,bits=200",
]  # fmt: skip


@pytest.mark.parametrize("spec", SMALL)
def test_counts_and_words_against_enumeration(spec):
    code = dbp.load_code(spec)
    messages = all_messages(code.k)[1:]
    expected = Counter(code.encode(messages).sum(1).tolist())
    found = low_weights(code)
    assert found.exact
    assert found.counts == {u: expected[u] for u in sorted(expected) if u <= found.heaviest}
    words = {word.tobytes() for word in code.core.encode_full(messages)}
    assert len({word.tobytes() for word in found.words} & words) == len(found.words)
    weights = found.words[:, code.sent].sum(1)
    assert (weights[: expected[found.distance]] == found.distance).all()


@pytest.mark.parametrize("spec", ["bch:63,45", "rm:3,6", "conv:23,35,k=40", "ehamming:128"])
def test_each_exact_route_and_the_search_agree_with_the_trellis(spec):
    code = dbp.load_code(spec)
    found = low_weights(code)
    enumerator = code.trellis().weight_enumerator(found.heaviest)
    assert found.exact
    assert found.counts == {u: count for u, count in enumerate(enumerator) if u and count}
    estimates = spectrum._search(sent_tableau(code), spectrum._QUICK)[0]
    for weight in list(found.counts)[:2]:
        assert estimates[weight] == pytest.approx(found.counts[weight], rel=0.1)
    assert min(estimates) == found.distance


@pytest.mark.parametrize(
    ("spec", "distance", "count"),
    [("rm:3,7", 16, 94488), ("ebch:128,64", 22, 243840), ("product:ehamming:16", 16, 140**2)],
)
def test_the_search_estimates_known_counts(spec, distance, count):
    found = low_weights(dbp.load_code(spec))
    assert not found.exact
    assert found.distance == distance
    assert found.counts[distance] == pytest.approx(count, rel=0.1)


def test_the_search_finds_a_turbo_codes_light_words():
    code = dbp.load_code("lte:120")
    found = low_weights(code)
    units = np.eye(code.k, dtype=np.uint8)
    first, second = np.triu_indices(code.k, 1)
    light = code.encode_full(np.vstack([units, units[first] ^ units[second]]))
    light = light[light[:, code.sent].sum(1) <= found.distance + 8]
    assert len(light)
    assert {word.tobytes() for word in light} <= {word.tobytes() for word in found.words}
    assert not (found.words[:, code.sent] @ code.parity_check_matrix().T % 2).any()


def test_results_are_repeatable_and_keep_no_code_alive():
    code = dbp.load_code("lte:40")
    found = low_weights(code)
    assert low_weights(code) is found
    assert low_weights(dbp.load_code("lte:40")).counts == found.counts
    alive = weakref.ref(code)
    del code
    gc.collect()
    assert alive() is None


def test_a_spec_is_not_a_code():
    with pytest.raises(InputError, match="load_code"):
        low_weights("rm:3,7")
