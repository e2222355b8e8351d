"""Equal columns are one bit to the decoders that work on the generator."""

from copy import deepcopy

import numpy as np
import pytest

from dbp import InputError, load_code, make_decoder
from dbp.codes import couple, crc_code, linear_code
from dbp.codes.constructions.merging import merged
from dbp.decoders import DECODERS
from tests.codes.plain import all_messages
from tests.decoders.enumerated import likeliest, noisy_frames


def hamming(columns):
    """The column 7 is all zeros."""
    generator = np.pad(load_code("hamming:7").generator_matrix(), [(0, 0), (0, 1)])
    return linear_code(generator=generator[:, columns])


def coupled():
    pair = load_code("repetition:2")
    return couple(9, [(load_code("hamming:7"), range(7)), (pair, [0, 7]), (pair, [5, 8])])


MIXED = [7, 3, 0, 1, 3, 2, 4, 7, 5, 6, 0, 3]
CODES = {
    "generator": lambda: hamming(MIXED),
    "zeros": lambda: hamming([7, 0, 1, 2, 7, 3, 4, 5, 6, 7]),
    "parity": lambda: linear_code(parity_check=hamming(MIXED).parity_check_matrix(), group=1),
    "crc": lambda: crc_code(hamming(MIXED), "0x3"),
    "couple": coupled,
    "conv": lambda: load_code("conv:7,7,5,k=5,invert=010"),
    "repetition": lambda: load_code("repetition:5"),
    "k=1": lambda: load_code("conv:13,17,k=1"),
}


@pytest.mark.parametrize("name", CODES)
def test_the_merged_code_has_each_distinct_column_once(name):
    code = CODES[name]()
    messages = all_messages(code.k)
    columns = (code.encode(messages) ^ code.inverted).T
    smaller, index = merged(code)
    assert smaller.n == len({tuple(column) for column in columns if column.any()})
    assert np.array_equal(np.pad(smaller.encode(messages), [(0, 0), (0, 1)])[:, index].T, columns)


@pytest.mark.parametrize("name", CODES)
@pytest.mark.parametrize("spec", ["list:effort=100", "osd:order=5", "ml"])
def test_decisions_are_those_of_enumeration(name, spec):
    code = CODES[name]()
    llr = noisy_frames(code, 0, 60, seed=1)[1]
    best = likeliest(code, llr)
    result = deepcopy(make_decoder(spec, code)).decode(llr)
    assert np.array_equal(result.message, best)
    assert np.array_equal(result.codeword, code.encode(best))
    assert np.array_equal(result.llr < 0, result.codeword)


@pytest.mark.parametrize("spec", ["list", "osd:order=1", "ml:max-states=1024"])
def test_a_generator_written_twice_decodes_as_once_with_the_llrs_added(spec):
    generator = load_code("rm:2,5").generator_matrix()
    once = linear_code(generator=generator)
    twice = linear_code(generator=np.tile(generator, 2), max_states=1024)
    llr = noisy_frames(twice, 0, 100, seed=2)[1]
    result = make_decoder(spec, twice).decode(llr)
    expected = make_decoder(spec, once).decode(llr[:, :32] + llr[:, 32:])
    assert np.array_equal(result.message, expected.message)
    assert np.array_equal(result.llr, np.tile(expected.llr, 2))


@pytest.mark.parametrize("name", sorted(set(DECODERS) - {"bdd", "scl", "dbp-exact"}))
def test_what_is_received_for_a_zero_column_changes_no_decision(name):
    code = CODES["zeros"]()
    decoder, llr = make_decoder(name, code), noisy_frames(code, 2, 50, seed=3)[1]
    expected = decoder.decode(llr).message
    llr[:, [0, 4, 9]] = -6
    assert np.array_equal(decoder.decode(llr).message, expected)


@pytest.mark.parametrize("certain", [{0: -np.inf}, {1: np.inf, 4: -np.inf}])
def test_certain_bits_that_no_word_has_are_refused(certain):
    llr = np.full((2, 12), -2.0)
    llr[1, list(certain)] = list(certain.values())
    with pytest.raises(InputError, match="infinite LLRs of frame 1"):
        make_decoder("osd", hamming(MIXED)).decode(llr)


def test_the_revision_rises_only_where_decisions_change():
    def rise(name, spec):
        decoder = make_decoder(name, load_code(spec))
        return decoder.revision - type(decoder).revision

    assert [rise(name, "conv:7,7,5,k=8") for name in ("osd", "list", "ml", "turbo")] == [1, 1, 0, 0]
    assert [rise("osd", spec) for spec in ("lte:40", "lte:40,bits=272", "golay:24")] == [0, 0, 0]
