"""Quasi-cyclic and generalized LDPC codes."""

import numpy as np
import pytest

import dbp
from dbp import InputError, TooLargeError, load_code
from dbp.codes import generalized_ldpc_code, quasi_cyclic_code
from tests.codes.plain import accepts, all_messages, as_set, null_space, rank

BASE = [[0, 1, 0, -1], [2, 0, -1, 0]]


def blocks(base, size):
    identity = np.eye(size, dtype=int)
    return np.block([[np.roll(identity, s, axis=1) * (s >= 0) for s in row] for row in base])


@pytest.mark.parametrize(
    ("header", "options"), [("", ",lifting=3"), ("4 2 3\n", ",lifting=3"), ("4 2 3\n", "")]
)
def test_a_base_matrix_is_lifted(tmp_path, header, options):
    (tmp_path / "base.txt").write_text(header + "0 1 0 -1\n2 0 -1 0\n")
    code = load_code(f"qc:base.txt{options}", folder=tmp_path)
    assert (code.n, code.k) == (12, 6)
    assert as_set(code.encode(all_messages(6))) == null_space(blocks(BASE, 3))


def test_each_row_holds_a_word_of_the_component(tmp_path):
    base = [[0] * 8, [0, 1, 2, 3, 4, 1, 3, 0]]
    np.savetxt(tmp_path / "base.txt", base, "%d")
    np.savetxt(tmp_path / "H.txt", blocks(base, 5), "%d")
    code = load_code("gldpc:H.txt,component=ebch:8,4", folder=tmp_path)
    lifted = load_code("gldpc:base.txt,lifting=5,component=ebch:8,4", folder=tmp_path)
    assert code.fingerprint == lifted.fingerprint
    assert len(code.components) == 2
    component = load_code("ebch:8,4").parity_check_matrix()
    checks = np.zeros((10, 4, 40), int)
    for rows, ones in zip(checks, blocks(base, 5), strict=True):
        rows[:, ones == 1] = component
    assert code.k == 40 - rank(checks.reshape(-1, 40))
    assert not (checks.reshape(-1, 40) @ code.generator_matrix().T % 2).any()
    assert all(accepts(code, word) for word in code.generator_matrix())


def test_shifts_may_be_the_floats_that_loadtxt_gives():
    floats = quasi_cyclic_code(np.array(BASE, float), 3)
    assert floats.fingerprint == quasi_cyclic_code(BASE, 3).fingerprint


def test_single_parity_checks_give_the_ldpc_code():
    code = generalized_ldpc_code(blocks(BASE, 3), load_code("spc:3"))
    assert as_set(code.encode(all_messages(code.k))) == null_space(blocks(BASE, 3))


def test_bad_matrices_name_the_remedy(tmp_path):
    (tmp_path / "base.txt").write_text("0 1 0 -1\n2 0 -1 0\n")
    with pytest.raises(InputError, match="qc:"):
        load_code("parity:base.txt", folder=tmp_path)
    with pytest.raises(InputError, match="lifting="):
        load_code("qc:base.txt", folder=tmp_path)
    with pytest.raises(InputError, match=r"needs 7 ones, but the rows have 3"):
        load_code("gldpc:base.txt,lifting=3,component=hamming:7", folder=tmp_path)
    with pytest.raises(InputError, match="-1 for a block"):
        quasi_cyclic_code([[0, -2]], 3)
    with pytest.raises(TooLargeError, match="limit"):
        quasi_cyclic_code(BASE, 10**5)


@pytest.mark.parametrize("seed", range(8))
def test_the_tanner_graph_is_the_matrix_that_was_given(seed):
    checks = (np.random.default_rng(seed).random((9, 24)) < 0.2).astype(np.uint8)
    checks[-1] = checks[0] ^ checks[1]  # a redundant one stays
    found = dbp.codes.linear_code(parity_check=checks, group=1).tanner_graph().toarray()
    assert sorted(found.tolist()) == sorted(row for row in checks.tolist() if any(row))


def test_only_single_checks_make_a_tanner_graph():
    gapped = dbp.codes.linear_code(parity_check=[[1, 0, 1, 0]])
    assert gapped.tanner_graph().toarray().tolist() == [[1, 0, 1, 0]]
    for spec in ("lte:40", "repetition:3"):
        with pytest.raises(dbp.InputError, match="group=1"):
            dbp.load_code(spec).tanner_graph()
