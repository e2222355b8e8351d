"""The classical families against published values."""

import json

import numpy as np
import pytest

from dbp import load_code
from tests.codes.plain import all_messages, csv_rows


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
    rows = csv_rows(reference / "weights/weight_enumerators.csv")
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
