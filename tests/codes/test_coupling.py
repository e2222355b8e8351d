"""Turbo, serial and product codes, and their interleavers."""

import numpy as np
import pytest

from dbp import InputError, load_code
from dbp.codes import (
    block_interleaver,
    couple,
    linear_code,
    product_code,
    qpp_interleaver,
    random_interleaver,
    serial_code,
    turbo_code,
)
from tests.codes.plain import all_messages, as_set, bits, random_messages, shift_register


def clocked_turbo(generators, message, permutation, tail=True):
    k = len(message)
    first, _ = shift_register(generators, message, generators[0], tail)
    second, _ = shift_register(generators, message[permutation], generators[0], tail)
    return np.concatenate([np.hstack([first[:k], second[:k, 1:]]), first[k:], second[k:]], None)


def test_the_ccsds_code(reference):
    path = reference / "aff3ct/ccsds_interleaver_k1784.txt"
    permutation = np.loadtxt(path, int)
    code = turbo_code(["23", "33"], permutation)
    message = random_messages(code)[0]
    assert (code.n, code.k) == (5368, 1784)
    assert np.array_equal(code.encode(message), clocked_turbo(["23", "33"], message, permutation))
    assert load_code(f"turbo:23,33,k=1784,interleaver=file:{path}").fingerprint == code.fingerprint


@pytest.mark.parametrize("generators", [["7", "5"], ["4", "7"], ["13", "15", "17"]])
@pytest.mark.parametrize("termination", ["zero", "truncated"])
def test_turbo_follows_two_registers(generators, termination):
    permutation = np.random.default_rng(5).permutation(17)
    code = turbo_code(generators, permutation, termination=termination)
    for message in random_messages(code, 5):
        expected = clocked_turbo(generators, message, permutation, termination == "zero")
        assert np.array_equal(code.encode(message), expected)


def test_turbo_puncturing_spares_the_tails():
    whole, half = load_code("lte:40"), load_code("lte:40,puncture=11/10/01")
    messages = random_messages(whole)
    kept = np.array(bits("110 101") * 20 + [1] * 12, bool)
    assert np.array_equal(half.encode(messages), whole.encode(messages)[:, kept])


@pytest.mark.parametrize("inner", ["rsc:7,5,k=14,puncture=10/11", "conv:7,5,k=14", "spc:15"])
@pytest.mark.parametrize(
    "outer",
    [
        lambda: load_code("conv:7,5,k=5"),
        lambda: load_code("product:spc:2,hamming:7"),
        lambda: linear_code(generator=np.random.default_rng(6).integers(0, 2, (6, 14))),
    ],
)
def test_serial_encodes_twice(outer, inner):
    outer, inner = outer(), load_code(inner)
    permutation = np.random.default_rng(7).permutation(14)
    code = serial_code(outer, inner, permutation)
    messages = random_messages(code)
    expected = inner.encode(outer.encode(messages)[:, permutation])
    assert np.array_equal(code.encode(messages), expected)
    assert np.array_equal(code.message_from_codeword(expected), messages)


def test_serial_spec_names_its_parts():
    outer = load_code("rsc:7,5,k=10,puncture=11/10")
    inner = load_code("rsc:13,15,k=18")
    spec = "serial:outer=7/5,inner=13/15,k=10,outer_puncture=11/10,interleaver=block:3"
    expected = serial_code(outer, inner, block_interleaver(3, 6))
    assert load_code(spec).fingerprint == expected.fingerprint


def test_product_generator_is_the_kronecker_product():
    rows, columns = load_code("hamming:7"), load_code("spc:4")
    code = load_code("product:hamming:7,spc:4")
    expected = np.kron(columns.generator_matrix(), rows.generator_matrix())
    assert np.array_equal(code.generator_matrix(), expected)
    table = np.arange(28).reshape(4, 7)
    assert [part.positions.tolist() for part in code.components] == [
        table.ravel().tolist(),
        table.T.ravel().tolist(),
    ]


def test_product_of_codes_with_unsent_positions():
    factor = load_code("conv:7,5,k=3")
    generator = factor.encode(np.eye(3))
    expected = all_messages(9) @ np.kron(generator, generator) % 2
    assert as_set(product_code(factor).encode(all_messages(9))) == as_set(expected)


def test_couple_intersects_its_parts():
    first, second = load_code("conv:7,5,k=4"), load_code("hamming:7")
    where = [11, 12, 0, 5, 2, 9, 7]
    code = couple(13, [(first, range(12)), (second, where)], punctured=[3])
    words = [[*word, bit] for word in first.encode(all_messages(4)) for bit in (0, 1)]
    allowed = as_set(second.encode(all_messages(4)))
    expected = [np.delete(word, 3) for word in np.array(words) if tuple(word[where]) in allowed]
    assert as_set(code.encode(all_messages(code.k))) == as_set(expected)
    assert 2**code.k == len(expected)


def test_couple_puts_the_message_where_it_is_told():
    parts = [(load_code("hamming:7"), range(7))]
    code = couple(7, parts, information=[2, 4, 5, 6])
    assert code.encode([1, 0, 1, 1]).tolist() == bits("0110011")
    with pytest.raises(InputError, match="4 positions whose bits can be chosen freely"):
        couple(7, parts, information=[3, 4, 5, 6])


def test_random_interleavers_are_uniform():
    draws = [tuple(random_interleaver(3, seed)) for seed in range(1200)]
    assert len(set(draws)) == 6
    assert all(abs(draws.count(draw) - 200) < 5 * 13 for draw in set(draws))


@pytest.mark.parametrize(
    ("build", "problem"),
    [
        (lambda: qpp_interleaver(40, 2, 10), "no permutation"),
        (lambda: block_interleaver(-2, -3), "from 1 up"),
        (lambda: turbo_code(["7", "5"], [1, 2, 3]), "holds 3, but positions run from 0 to 2"),
        (lambda: turbo_code(["7", "5"], [0, 1, 1]), "holds 1 more than once"),
        (lambda: turbo_code(["7", "5"], [0.5, 1]), "whole numbers"),
        (lambda: turbo_code(["7", "5"], 40), "list of positions"),
        (lambda: load_code("product:conv:7,5,k=2,invert=01"), "core"),
        (lambda: serial_code(load_code("spc:3"), load_code("spc:3"), [0, 1, 2]), "must be equal"),
        (
            lambda: serial_code(
                load_code("spc:2"), linear_code(generator=[[1, 1, 0], [0, 1, 1]]), [0, 1]
            ),
            "systematic",
        ),
    ],
)
def test_bad_couplings_are_refused(build, problem):
    with pytest.raises(InputError, match=problem):
        build()


def test_a_spec_is_not_taken_for_a_part():
    code = load_code("spc:3")
    for build in (
        lambda: couple(3, [("spc:3", range(3))]),
        lambda: serial_code("spc:2", code, range(2)),
        lambda: product_code(code, "spc:3"),
    ):
        with pytest.raises(InputError, match="load_code"):
            build()
