"""Codes from matrices, and the grouping of their checks."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from dbp import InputError, TooLargeError, load_code
from dbp.codes import linear_code
from dbp.codes.model import encoder
from dbp.formats import read_matrix
from tests.codes.plain import (
    accepts,
    all_messages,
    as_set,
    csv_rows,
    null_space,
    random_messages,
    rank,
)

HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])

shapes = st.tuples(st.integers(1, 6), st.integers(1, 7))
matrices = arrays(np.uint8, shapes, elements=st.integers(0, 1), fill=st.nothing())
groups = st.sampled_from(["auto", "all", 1, 2, 3])


def accepted_words(code):
    return as_set([word for word in all_messages(code.length) if accepts(code, word)])


@given(matrices, groups)
def test_parity_check_gives_its_null_space(matrix, group):
    assume(rank(matrix) < matrix.shape[1])
    code = linear_code(parity_check=matrix, group=group)
    assert code.k == code.n - rank(matrix)
    assert as_set(code.encode(all_messages(code.k))) == null_space(matrix) == accepted_words(code)


@given(matrices, groups)
def test_generator_gives_its_row_space(matrix, group):
    assume(matrix.any())
    code = linear_code(generator=matrix, group=group)
    messages = all_messages(code.k)
    words = code.encode(messages)
    products = all_messages(len(matrix)) @ matrix % 2
    assert code.k == rank(matrix)
    assert as_set(words) == as_set(products) == accepted_words(code)
    assert np.array_equal(
        code.message_from_information(words[:, code.encoder.information]), messages
    )
    assert np.array_equal(words, products) or code.k < len(matrix)


def test_a_large_generator_encodes_as_m_times_g():
    generator = np.random.default_rng(2).integers(0, 2, (90, 100))
    code = linear_code(generator=generator)
    messages = random_messages(code)
    assert np.array_equal(code.encode(messages), messages @ generator % 2)
    assert np.array_equal(code.message_from_codeword(messages @ generator % 2), messages)


def test_dependent_rows_do_not_count():
    code = linear_code(parity_check=HAMMING[[0, 1, 2, 0]])
    assert code.k == 4
    assert code.encoder.information.tolist() == [0, 1, 2, 3]
    generator = code.generator_matrix()
    assert linear_code(generator=np.vstack([generator, generator[0] ^ generator[1]])).k == 4


def test_galois_matrices_must_be_binary():
    import galois

    assert linear_code(parity_check=galois.GF2(HAMMING)).k == 4
    with pytest.raises(InputError, match="binary"):
        linear_code(parity_check=galois.GF(3, compile="python-calculate")(HAMMING))


def test_a_dense_random_code_loads_and_only_its_trellis_is_refused():
    generator = np.random.default_rng(3).integers(0, 2, (64, 128))
    code = linear_code(generator=generator)
    assert np.array_equal(code.generator_matrix(), generator)
    (component,) = code.components
    with pytest.raises(TooLargeError, match=r"2\^6\d .*states.*limit is 2\^18.*osd.*group="):
        _ = component.trellis
    assert linear_code(generator=generator, group=4).k == 64


@pytest.mark.parametrize("limit", ["MAX_TERMS", "MAX_ELIMINATION_BITS"])
def test_a_dense_encoder_is_refused(monkeypatch, limit):
    monkeypatch.setattr(encoder, limit, 5)
    with pytest.raises(TooLargeError, match="no encoder"):
        linear_code(parity_check=gallager_matrix())


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ({}, "either"),
        ({"generator": HAMMING, "parity_check": HAMMING}, "either"),
        ({"generator": [1, 0]}, "matrix"),
        ({"generator": [[1, 2]]}, "is 2"),
        ({"generator": [[0, 0]]}, "only the zero word"),
        ({"parity_check": np.eye(3)}, "only the zero word"),
        ({"parity_check": HAMMING, "group": 0}, "group"),
    ],
)
def test_bad_matrices_are_refused(arguments, problem):
    with pytest.raises(InputError, match=problem):
        linear_code(**arguments)


def test_published_matrices_load_with_their_true_sizes(reference):
    folder = reference / "matrices"
    rows = csv_rows(folder / "index.csv")
    assert len(rows) == 12
    specs = {"H": "parity:{}", "G": "generator:{}", "P": "generator:{},layout=I-Pt"}
    for row in rows:
        code = load_code(specs[row["holds"]].format(folder / row["file"]))
        assert (code.n, code.k) == (int(row["n"]), int(row["k"]))
        if row["holds"] == "H":
            assert not (read_matrix(folder / row["file"]) @ code.generator_matrix().T % 2).any()


def gallager_matrix():
    rng = np.random.default_rng(4)
    layer = np.kron(np.eye(16, dtype=int), np.ones(6, int))
    return np.vstack([layer[:, rng.permutation(96)] for _ in range(3)])


def check_weights(code):
    """The lengths of the single checks that the components chain together."""
    ends = (np.flatnonzero(part.trellis.state_counts == 1) for part in code.components)
    return np.concatenate(list(map(np.diff, ends))).tolist()


@pytest.mark.parametrize("kind", ["generator", "parity_check"])
def test_the_sparse_checks_behind_a_dense_matrix_are_found(kind):
    sparse = linear_code(parity_check=gallager_matrix())
    mixing = np.random.default_rng(5).integers(0, 2, (70, 48))
    dense = sparse.generator_matrix() if kind == "generator" else mixing @ gallager_matrix() % 2
    code = linear_code(**{kind: dense})
    assert np.array_equal(code.generator_matrix(), sparse.generator_matrix())
    assert check_weights(code) == [6] * (96 - sparse.k)
    assert all(accepts(code, word) for word in sparse.generator_matrix())
    assert not any(accepts(code, word) for word in np.eye(96, dtype=int))
    assert not linear_code(**{kind: dense}, group="all").components[0].fits


def test_a_few_sparse_checks_do_not_make_a_dense_code_sparse():
    dense = np.random.default_rng(6).integers(0, 2, (8, 96))
    parity_check = np.vstack([gallager_matrix()[:16], dense, dense[:, ::-1]])
    code = linear_code(parity_check=parity_check, max_states=2**10)
    assert [part.fits for part in code.components] == [False]


def test_the_dense_ft8_generator_gives_back_the_checks_of_that_code(reference):
    code = load_code(f"generator:{reference / 'matrices/generator.dat'},layout=I-Pt")
    # Each of the 174 bits is in three of the 83 checks.
    assert sorted(check_weights(code)) == [6] * 59 + [7] * 24


def test_a_scipy_sparse_matrix_is_taken():
    from scipy.sparse import csr_array

    dense = linear_code(parity_check=HAMMING)
    assert linear_code(parity_check=csr_array(HAMMING)).fingerprint == dense.fingerprint


def test_a_gallager_matrix_falls_into_its_three_layers():
    parity_check = gallager_matrix()
    code = linear_code(parity_check=parity_check)
    assert [sorted(part.positions) for part in code.components] == [list(range(96))] * 3
    assert [part.trellis.state_counts.max() for part in code.components] == [2] * 3

    grouped = linear_code(parity_check=parity_check, group=4)
    assert 1 < len(grouped.components) <= 4
    assert max(part.trellis.state_counts.max() for part in grouped.components) <= 2**4
    assert not linear_code(parity_check=parity_check, group="all").components[0].fits


def test_a_sparse_matrix_with_a_small_trellis_stays_whole():
    band = np.eye(30, 32, dtype=int) + np.eye(30, 32, 2, dtype=int)
    assert len(linear_code(parity_check=band).components) == 1
