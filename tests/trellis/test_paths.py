import csv
import json
import math

import numpy as np
import pytest
from hypothesis import given

from dbp.errors import TooLargeError
from dbp.trellis import MAX_PLUS, BySymbol, Trellis
from tests.trellis.enumeration import bit_rows, cases, close, seven_five


@given(cases)
def test_viterbi_and_weights_equal_enumeration(case):
    trellis = case.trellis
    words = trellis.edge_symbol[case.paths]
    best = words[case.log_label[case.paths].sum(axis=1).argmax()]
    assert trellis.viterbi(case.llr).tolist() == best.tolist()
    weights = (words != 0).sum(axis=1)
    counts = np.bincount(weights, minlength=case.n + 1).tolist()
    assert trellis.weight_enumerator() == counts
    assert trellis.weight_enumerator(max_weight=2) == counts[:3]
    assert trellis.minimum_distance() == min(weights[weights > 0], default=None)


def test_viterbi_agrees_with_the_max_plus_semiring():
    trellis = Trellis.from_generator(seven_five(40))
    llr = np.random.default_rng(1).normal(size=(37, trellis.n))
    best = [trellis.numerators(MAX_PLUS, BySymbol(np.outer(r, [1, -1]))).total[0] for r in llr]
    close(((1 - 2.0 * trellis.viterbi(llr)) * llr).sum(axis=1), best)


def test_counts_past_64_bits_are_exact():
    trellis = Trellis.from_parity_check(np.ones((1, 300)))
    assert trellis.weight_enumerator() == [math.comb(300, w) * (1 - w % 2) for w in range(301)]


def test_enumerator_of_a_long_code_needs_max_weight():
    trellis = Trellis.concatenate([Trellis.from_generator([[1, 1]])] * 20000)
    with pytest.raises(TooLargeError, match="max_weight"):
        trellis.weight_enumerator()
    assert trellis.weight_enumerator(4) == [1, 0, 20000, 0, math.comb(20000, 2)]


@pytest.mark.parametrize(
    ("code", "profile"),
    [
        ("golay_23_12", "golay_23_12_file_order"),
        ("golay_24_12", "golay_24_12_lexicode"),
        ("ext_hamming_16_11", "rm_2_4_ext_hamming_16_11"),
        ("ext_hamming_32_26", "rm_3_5_ext_hamming_32_26"),
        *[(name, name) for name in ("rm_2_5", "bch_31_21", "bch_63_51", "bch_63_45")],
    ],
)
def test_published_weight_enumerators(reference, code, profile):
    rows = csv.DictReader((reference / "weights/weight_enumerators.csv").read_text().splitlines())
    expected = {int(row["weight"]): int(row["count"]) for row in rows if row["code"] == code}
    profiles = json.loads((reference / "trellis/profiles.json").read_text())
    trellis = Trellis.from_generator(bit_rows(profiles[profile]["generator"]))
    assert {w: count for w, count in enumerate(trellis.weight_enumerator()) if count} == expected
    assert trellis.minimum_distance() == sorted(expected)[1]
