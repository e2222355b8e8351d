"""Convolutional codes against a clocked register and worked examples."""

import galois
import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from dbp import InputError, Trellis, load_code
from dbp.codes import convolutional_code
from dbp.codes.model.algebra import common_factor
from tests.codes.plain import (
    all_messages,
    as_set,
    bits,
    paths,
    random_messages,
    sections,
    shift_register,
)


@pytest.mark.parametrize(
    ("spec", "message", "word"),
    [
        ("conv:13,17,k=4,termination=truncated", "1000", "11 01 11 11"),
        ("conv:13,17,k=1", "1", "11 01 11 11"),
        ("conv:7,5,k=4", "1011", "11 10 00 01 01 11"),
        ("conv:7,5,k=4,termination=tail-biting", "1001", "01 01 11 11"),
        # The inputs are the feedback polynomial, so the tail is 0 1 1 and the parities are 15.
        ("rsc:13,15,k=1", "1", "11 01 10 11"),
        ("conv:13,15,feedback=13,k=1", "1", "11 01 10 11"),
        ("conv:5,7,k=6,termination=truncated,puncture=101/110", "100000", "11 1 1 00 0 0"),
    ],
)
def test_worked_examples(spec, message, word):
    assert load_code(spec).encode(bits(message)).tolist() == bits(word)


def clocked(generators, message, feedback, termination):
    if termination != "tail-biting":
        return shift_register(generators, message, feedback, termination == "zero")[0].ravel()
    memory = len(shift_register(generators, [], feedback)[1])
    runs = {
        state: shift_register(generators, message, feedback, False, state)
        for state in as_set(all_messages(memory))
    }
    (word,) = [steps for state, (steps, end) in runs.items() if tuple(end) == state]
    return word.ravel()


@pytest.mark.filterwarnings("ignore:The polynomials look binary")
@settings(max_examples=150)
@given(
    st.lists(st.integers(1, 15).map("{:o}".format), min_size=1, max_size=3),
    st.sampled_from([None, None, "3", "7", "13", "15", "10", "16"]),
    st.integers(1, 5),
    st.sampled_from(["zero", "truncated", "tail-biting"]),
)
def test_encoder_and_trellises_follow_the_register(generators, feedback, k, termination):
    try:
        code = convolutional_code(generators, k, feedback=feedback, termination=termination)
    except InputError:
        reject()
    messages = all_messages(k)
    words = [clocked(generators, message, feedback, termination) for message in messages]
    assert np.array_equal(code.encode(messages), words)
    assert paths(code.trellis()) == sorted(as_set(words))
    trellis = code.components[0].trellis
    assert paths(trellis) == sorted(as_set(code.encode_full(messages)))
    minimal = Trellis.from_generator(code.generator_matrix())
    assert np.array_equal(trellis.state_counts, minimal.state_counts)


@pytest.mark.parametrize(
    ("generators", "feedback", "termination"),
    [
        (["133", "171"], None, "zero"),
        (["133", "171", "165"], None, "tail-biting"),
        (["23", "33"], "23", "zero"),
        (["23", "33"], "23", "tail-biting"),
        (["15", "17"], "13", "truncated"),
    ],
)
def test_longer_codes_follow_the_register(generators, feedback, termination):
    code = convolutional_code(generators, 22, feedback=feedback, termination=termination)
    message = random_messages(code)[0]
    assert np.array_equal(code.encode(message), clocked(generators, message, feedback, termination))


@pytest.mark.parametrize("termination", ["zero", "truncated"])
def test_steady_steps_are_identical_and_begin_with_the_input(termination):
    code = convolutional_code(["13", "17"], 20, termination=termination)
    parts = sections(code.components[0].trellis)
    assert parts[9:51] == parts[9:12] * 14
    assert code.encoder.information.tolist() == code.punctured.tolist() == list(range(0, 60, 3))


@pytest.mark.parametrize("generators", ["7,5", "133,171"])
def test_bcjr_returns_exactly_the_message_bits(generators):
    code = load_code(f"conv:{generators},k=10")
    message = bits("1101000111")
    llr = np.zeros(code.length)
    llr[code.sent] = 4 - 8.0 * code.encode(message)
    posterior = code.components[0].trellis.bcjr(llr)
    assert (posterior[code.encoder.information] < 0).tolist() == message


def test_free_distance_of_the_memory_six_code():
    assert load_code("conv:133,171,k=30").trellis().minimum_distance() == 10


def test_puncturing_repeats_through_the_tail():
    message = bits("1011001")
    whole = load_code("conv:133,171,k=7").encode(message)
    kept = np.resize(bits("11 10 01"), whole.size) == 1
    punctured = load_code("conv:133,171,k=7,puncture=110/101")
    assert np.array_equal(punctured.encode(message), whole[kept])


def test_an_inverted_output_is_decoded_as_sent():
    code = load_code("conv:171,133,k=8,invert=01")
    received = np.array(bits("1011011100001010000101001001"))
    nearest = np.abs(code.encode(all_messages(8)) - received).sum(axis=1).argmin()
    assert all_messages(8)[nearest].tolist() == bits("10110010")
    word = code.trellis().viterbi(1.0 - 2 * received)
    assert code.message_from_codeword(word).tolist() == bits("10110010")
    assert code.fingerprint != code.core.fingerprint == load_code("conv:171,133,k=8").fingerprint


def test_puncturing_keeps_each_bit_s_inversion():
    code = load_code("conv:7,5,k=4,invert=01,puncture=110/101")
    assert code.encode([0, 0, 0, 0]).tolist() == bits("01 0 1 01 0 1")


def test_binary_taps_and_octal_that_looks_like_them():
    assert load_code("conv:0b111,0b101,k=4").encode(bits("1011")).tolist() == bits("111000010111")
    with pytest.warns(UserWarning, match="look binary.*0b111"):
        code = load_code("conv:111,101,k=4")
    assert code.n == 20
    assert code.fingerprint == load_code("conv:0o111,0o101,k=4").fingerprint


def test_a_flat_puncturing_vector_is_in_the_order_of_sending():
    flat, rows = (load_code(f"conv:133,171,k=54,puncture={p}") for p in ("111001", "110/101"))
    assert flat.fingerprint == rows.fingerprint


def test_two_inputs_give_the_worked_example():
    for spec in ("conv:5,7,0/0,2,3,k=4", "conv:5,7,0/0,2,3,k=4,memory=2/1"):
        assert load_code(spec).encode(bits("1011")).tolist() == bits("110111101110")
    delayed = load_code("conv:5,7,0/0,2,3,k=2,memory=2/2")
    assert delayed.encode([0, 1]).tolist() == bits("000 011 001")


@given(
    st.lists(st.lists(st.sampled_from("01234567"), min_size=3, max_size=3), min_size=2, max_size=2),
    st.sampled_from([["4", "4"], ["7", "5"], ["4", "7"]]),
    st.sampled_from(["zero", "truncated", "tail-biting"]),
)
def test_several_inputs_add_up_their_registers(rows, feedback, termination):
    try:
        code = convolutional_code(rows, 8, feedback=feedback, termination=termination)
    except InputError:
        reject()
    for message in random_messages(code, 4):
        total = sum(clocked(rows[i], message[i::2], feedback[i], termination) for i in range(2))
        assert np.array_equal(code.encode(message), total % 2)
    assert paths(code.trellis()) == sorted(as_set(code.encode(all_messages(8))))


def test_generators_are_octal_strings():
    code = convolutional_code(["133", "171"], 5)
    assert load_code("conv:0o133,0171,k=5").fingerprint == code.fingerprint
    for number in (133, 0o133):
        with pytest.raises(InputError, match="string of octal digits"):
            convolutional_code([number, "171"], 5)
    with pytest.raises(InputError, match="list of generators"):
        convolutional_code("75", 5)


@pytest.mark.parametrize(
    ("spec", "problem"),
    [
        ("conv:8,5,k=4", "not a nonzero octal"),
        ("conv:0,5,k=4", "not a nonzero octal"),
        ("conv:7,5,k=0", "from 1 up"),
        ("conv:64,74,k=4", "share the factor 4"),
        ("rsc:5,3,k=4", "share the factor 3"),
        ("rsc:3,7,k=4", "Pad it on the right: 6"),
        ("conv:7,5,k=4,termination=tailbiting", "'tail-biting'"),
        ("conv:7,5,k=2,termination=tail-biting", "above the memory"),
        ("rsc:7,5,k=6,termination=tail-biting", "another k"),
        ("conv:6,5,k=6,termination=tail-biting", "only 5 of the 6"),
        ("conv:7,5,k=20,puncture=10/00", "only 11 of the 20"),
        ("conv:1,feedback=3,k=4,termination=truncated", "only 3 of the 4"),
        ("conv:7,5,k=4,puncture=0/0", "only 0 of the 4"),
        ("conv:7,5,k=4,puncture=110", "2 equally long rows"),
        ("conv:7,5,k=4,puncture=11/1", "2 equally long rows"),
        ("conv:171,-133,k=8", "invert=01"),
        ("conv:7,5,k=8,invert=1", "each of the 2 outputs"),
        ("conv:5,7,0/0,2,3,k=5", "4 or 6"),
        ("conv:5,7,0/2,3,k=4", "3 and 2"),
        ("conv:5,7,0/0,2,3,k=4,memory=1/1", "memory of 2"),
        ("conv:5,7,0/0,2,3,k=4,feedback=7", "each of 2 inputs"),
        ("conv:5,7,0/5,7,0,k=4", "only 2 of the 4"),
        ("rsc:5,7/2,3,k=4", "only conv:"),
    ],
)
def test_impossible_codes_are_refused(spec, problem):
    with pytest.raises(InputError, match=problem):
        load_code(spec)


def test_common_factors_are_those_of_galois():
    for first, second in np.random.default_rng(1).integers(1, 2**9, (100, 2)).tolist():
        expected = galois.gcd(galois.Poly.Int(first), galois.Poly.Int(second))
        assert common_factor(first, second) == int(expected)
