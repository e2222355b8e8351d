"""Each shape of code gives the decoder what it needs to return the message."""

import numpy as np
import pytest

from dbp import load_code, make_decoder
from dbp.codes import linear_code
from tests.codes.plain import random_messages


def llrs_with_a_weak_error(code, messages):
    """Frame f has the wrong sign at bit f, so that hard decisions alone would fail."""
    llr = 4 - 8.0 * code.encode(messages)
    np.fill_diagonal(llr, -llr.diagonal() / 4)
    return llr


@pytest.mark.parametrize(
    "spec",
    [
        "conv:7,5,k=10",
        "conv:133,171,k=10",
        "conv:7,5,k=10,termination=tail-biting",
        "conv:5,7,k=12,puncture=101/110",
        "turbo:4,7,k=16",
        "serial:outer=7/5,inner=3/2,k=12,puncture=0/1",
    ],
)
def test_nonzero_messages_come_back_aligned(spec):
    code = load_code(spec)
    messages = random_messages(code, 16)
    result = make_decoder("turbo", code).decode(llrs_with_a_weak_error(code, messages))
    assert np.array_equal(result.message, messages)


@pytest.mark.parametrize("group", ["all", 1, 2])
def test_a_non_systematic_generator_gets_its_message_back(group):
    generator = np.triu(np.ones((4, 4), int)) @ load_code("ehamming:8").generator_matrix() % 2
    code = linear_code(generator=generator, group=group)
    messages = random_messages(code, 8)
    result = make_decoder("turbo", code).decode(llrs_with_a_weak_error(code, messages))
    assert np.array_equal(result.message, messages)


def test_a_published_ldpc_code_decodes(reference):
    code = load_code(f"parity:{reference / 'matrices/96.3.963.txt'}")
    messages = random_messages(code, 16)
    result = make_decoder("turbo", code).decode(llrs_with_a_weak_error(code, messages))
    assert np.array_equal(result.message, messages)
