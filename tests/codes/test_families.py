"""The classical families against published values and galois."""

import csv
import json
from functools import reduce
from operator import mul

import numpy as np
import pytest

from dbp import InputError, TooLargeError, load_code
from tests.codes.plain import accepts, all_messages, random_messages


@pytest.mark.parametrize(
    ("spec", "parameters"),
    [
        ("spc:4", (4, 3, 2)),
        ("repetition:5", (5, 1, 5)),
        ("hamming:3", (3, 1, 3)),
        ("hamming:15", (15, 11, 3)),
        ("ehamming:16", (16, 11, 4)),
        ("golay:23", (23, 12, 7)),
        ("golay:24", (24, 12, 8)),
        ("rm:0,3", (8, 1, 8)),
        ("rm:2,5", (32, 16, 8)),
        ("rm:3,3", (8, 8, 1)),
        ("bch:31,16", (31, 16, 7)),
        ("bch-pair:15,7", (15, 7, 5)),
        ("product:ehamming:8", (64, 16, 16)),
        ("product:hamming:7,spc:4", (28, 12, 6)),
    ],
)
def test_length_dimension_and_distance(spec, parameters):
    code = load_code(spec)
    weights = code.encode(all_messages(code.k)[1:]).sum(axis=1)
    assert (code.n, code.k, weights.min()) == parameters


def test_hamming_syndromes_spell_the_position():
    for word in load_code("hamming:31").generator_matrix():
        assert np.bitwise_xor.reduce(np.flatnonzero(word) + 1) == 0


@pytest.mark.parametrize(
    ("spec", "name"),
    [
        ("golay:23", "golay_23_12"),
        ("golay:24", "golay_24_12"),
        ("ehamming:32", "ext_hamming_32_26"),
        ("rm:2,5", "rm_2_5"),
        ("bch-pair:31,21", "bch_31_21"),
    ],
)
def test_published_weight_enumerators(reference, spec, name):
    rows = csv.DictReader((reference / "weights/weight_enumerators.csv").read_text().splitlines())
    published = {int(row["weight"]): int(row["count"]) for row in rows if row["code"] == name}
    counts = load_code(spec).trellis().weight_enumerator()
    assert {weight: count for weight, count in enumerate(counts) if count} == published


@pytest.mark.parametrize(
    ("spec", "name"),
    [
        ("ehamming:8", "ext_hamming_8_4"),
        ("ehamming:32", "rm_3_5_ext_hamming_32_26"),
        ("rm:2,5", "rm_2_5"),
        ("golay:24", "golay_24_12_lexicode"),
        ("bch:63,51", "bch_63_51"),
    ],
)
def test_positions_are_in_the_order_of_the_known_trellis(reference, spec, name):
    profile = json.loads((reference / "trellis/profiles.json").read_text())[name]
    assert load_code(spec).trellis().state_counts.tolist() == [2**d for d in profile["state_dims"]]


@pytest.mark.parametrize(
    ("n", "k", "distance"),
    [
        (3, 1, 3),
        (7, 4, 3),
        (15, 5, 7),
        (31, 11, 11),
        (63, 39, 9),
        (63, 36, 11),
        (127, 64, 21),
        (255, 231, 7),
        (511, 493, 5),
        (1023, 1003, 5),
    ],
)
def test_bch_encodes_by_the_generator_polynomial_from_galois(n, k, distance):
    import galois

    degree = n.bit_length()
    modulus = galois.matlab_primitive_poly(2, degree)
    field = galois.GF(
        n + 1,
        irreducible_poly=modulus,
        primitive_element=2,
        verify=False,
        compile="python-calculate",
    )
    factors = {int((field(2) ** power).minimal_poly()) for power in range(1, distance)}
    generator = reduce(mul, map(galois.Poly.Int, factors))
    code = load_code(f"bch:{n},{k}", max_states=2**10)
    assert (code.n, code.k, code.designed_distance) == (n, n - generator.degree, distance)
    for message in random_messages(code, 3):
        shifted = int("".join(map(str, message)), 2) << (n - k)
        expected = shifted ^ int(galois.Poly.Int(shifted) % generator)
        assert "".join(map(str, code.encode(message))) == f"{expected:0{n}b}"


@pytest.mark.parametrize(
    ("spec", "states"),
    [
        ("bch-pair:63,51", [64, 64]),
        ("bch-pair:63,45", [64, 64, 64]),
        ("bch-pair:63,39", [64, 64, 64, 16]),
        ("bch-pair:63,39,components=2", [4096, 1024]),
        ("bch:127,64", [128] * 9),
    ],
)
def test_bch_splits_into_cyclic_codes(spec, states):
    code = load_code(spec)
    assert [part.trellis.state_counts.max() for part in code.components] == states
    word = code.encode(random_messages(code)[0])
    assert accepts(code, np.roll(word, 5))
    assert not accepts(code, word ^ (np.arange(code.n) < 2))


def test_an_impossible_bch_dimension_lists_the_valid_ones():
    with pytest.raises(InputError, match="57, 51, 45, 39, 36, 30, 24, 18, 16, 10, 7, 1"):
        load_code("bch:63,50")


def test_a_split_bch_code_still_refuses_its_whole_trellis():
    with pytest.raises(TooLargeError, match=r"2\^63"):
        load_code("bch:127,64").trellis()
