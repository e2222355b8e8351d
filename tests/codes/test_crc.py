"""CRCs as protocols define them."""

import binascii
import zlib

import numpy as np
import pytest

from dbp import InputError, load_code, make_decoder, simulate
from dbp.codes import crc_code, product_code
from dbp.codes.weights.description import describe
from tests.codes.plain import accepts, all_messages, bits, csv_rows, paths, random_messages

CRC32 = "crc=0x104C11DB7,crc_init=0xFFFFFFFF,crc_xor=0xFFFFFFFF,crc_reflect=true"
# From Greg Cook's catalogue: width, polynomial, init, reflection, final XOR and check value.
CATALOGUE = {
    "CRC-5/USB": (5, 0x05, 0x1F, True, 0x1F, 0x19),
    "CRC-8/I-432-1": (8, 0x07, 0, False, 0x55, 0xA1),
    "CRC-16/IBM-3740": (16, 0x1021, 0xFFFF, False, 0, 0x29B1),
    "CRC-16/IBM-SDLC": (16, 0x1021, 0xFFFF, True, 0xFFFF, 0x906E),
    "CRC-16/RIELLO": (16, 0x1021, 0xB2AA, True, 0, 0x63D0),
    "CRC-16/DECT-R": (16, 0x0589, 0, False, 1, 0x007E),
    "CRC-16/MODBUS": (16, 0x8005, 0xFFFF, True, 0, 0x4B37),
    "CRC-24/OPENPGP": (24, 0x864CFB, 0xB704CE, False, 0, 0x21CF02),
    "CRC-32/ISCSI": (32, 0x1EDC6F41, 2**32 - 1, True, 2**32 - 1, 0xE3069283),
    "CRC-64/XZ": (64, 0x42F0E1EBA9EA3693, 2**64 - 1, True, 2**64 - 1, 0x995DC9BBDF1939FA),
}


def check_value(options, size, data):
    message = np.unpackbits(np.frombuffer(data, np.uint8))
    word = load_code(f"spc:{message.size + size + 1},{options}").encode(message)
    assert np.array_equal(word[: message.size], message)
    return int("".join(map(str, word[message.size : -1])), 2)


def register(message, polynomial, init, xor, pad):
    """The check bits, from a register that is clocked bit by bit."""
    size = polynomial.bit_length() - 1
    for bit in [*message.tolist(), *[0] * pad]:
        init = init << 1 ^ bit << size
        init ^= polynomial * (init >> size)
    return bits(f"{init ^ xor:0{size}b}")


@pytest.mark.parametrize("name", CATALOGUE)
def test_catalogued_check_values(name):
    size, taps, init, reflect, xor, check = CATALOGUE[name]
    options = f"crc={taps | 1 << size:#x},crc_init={init:#x},crc_xor={xor},crc_reflect={reflect}"
    assert check_value(options, size, b"123456789") == check


def test_against_the_standard_library():
    assert check_value("crc=0x11021,crc_init=0xFFFF", 16, b"A") == 0xB915
    for data in b"A", b"123456789", np.random.default_rng(1).bytes(40):
        assert check_value(CRC32, 32, data) == zlib.crc32(data)
        assert check_value(f"{CRC32},crc_pad=16", 32, data) == zlib.crc32(data + bytes(2))
        assert check_value("crc=16,crc_init=0x1D0F", 16, data) == binascii.crc_hqx(data, 0x1D0F)


def test_padding_fills_a_reflected_byte():
    word = load_code(f"spc:38,{CRC32},crc_pad=3").encode(bits("10111"))
    assert word[5:37].tolist() == bits(f"{zlib.crc32(bytes([0b10111000])):032b}")


def test_ft8(reference):
    message, word = map(bits, (reference / "links/ft8-vector.txt").read_text().split())
    spec = "parity:ft8-parity.dat,layout=columns,crc=0x6757,crc_pad=5"
    assert load_code(spec, folder=reference / "links").encode(message).tolist() == word


def test_crcs_match_the_published_vectors(reference):
    rows = csv_rows(reference / "crc/vectors.csv")
    assert len(rows) == 6
    for row in rows:
        expected = bits(row["message"] + row["check"])
        code = load_code(f"spc:{len(expected) + 1},crc={row['crc']}")
        assert code.encode(bits(row["message"]))[:-1].tolist() == expected


@pytest.mark.parametrize(
    "spec",
    [
        "lte:40",
        "lte:40,bits=200",
        "polar:32,20",
        "conv:7,5,k=20,termination=tail-biting,invert=01",
        "product:hamming:7",
    ],
)
def test_the_last_bits_of_any_message_can_be_a_crc(spec):
    plain, code = load_code(spec), load_code(f"{spec},crc=x^6+x^5+1")
    assert (code.n, code.k, code.unchecked_bits) == (plain.n, plain.k - 6, 6)
    assert code.fingerprint == crc_code(plain, "6").fingerprint != plain.fingerprint
    messages = random_messages(code, 8)
    words = plain.encode([[*m, *register(m, 0x61, 0, 0, 0)] for m in messages])
    assert np.array_equal(code.encode(messages), words)
    assert np.array_equal(code.message_from_codeword(words), messages)
    assert accepts(code, plain.encode_full(np.eye(plain.k, dtype=int)[0]))


def test_a_crc_belongs_to_the_whole_product_unless_a_factor_follows():
    whole = load_code("product:spc:9,spc:3,crc=0b111")
    rows = load_code("product:spc:9,crc=0b111,spc:3")
    assert [(code.k, code.unchecked_bits) for code in (whole, rows)] == [(14, 2), (12, 4)]
    # The checks on checks are counted once: 8 x 8 bits are left of 6 x 6.
    assert product_code(load_code("spc:9,crc=0b111")).unchecked_bits == 28


COSETS = [
    "bch:15,11",
    "polar:16,11",
    "conv:7,5,k=9,invert=01",  # the CRC's own bits are not sent
    "conv:7,5,k=9,puncture=11/10",
    "product:spc:4",
]


@pytest.mark.parametrize("spec", COSETS)
def test_a_coset_is_encoded_and_decoded_as_by_enumeration(spec):
    inner, code = load_code(spec), load_code(f"{spec},crc=0x13,crc_init=9,crc_xor=3,crc_pad=2")
    messages = all_messages(code.k)
    words = inner.encode([[*m, *register(m, 0x13, 9, 3, 2)] for m in messages])
    assert words[0].any()
    assert np.array_equal(code.encode(messages), words)
    assert np.array_equal(code.message_from_codeword(words), messages)
    assert paths(code.trellis()) == sorted(map(tuple, words.tolist()))
    assert describe(code)["minimum_distance"] == (words[1:] ^ words[0]).sum(1).min()

    llr = np.random.default_rng(2).normal(2 - 4.0 * words, 2)
    best = (llr @ words.T).argmin(1)
    for name in "ml", "osd:order=7":
        result = make_decoder(name, code).decode(llr)
        assert np.array_equal(result.message, messages[best]), name
        assert np.array_equal(result.codeword, words[best]), name


def test_one_crc_may_lie_within_another():
    inner = crc_code(load_code("lte:40,bits=150"), "6", init=5)
    code = crc_code(inner, "0x13", xor=6)
    messages = random_messages(code)
    expected = inner.encode([[*m, *register(m, 0x13, 0, 6, 0)] for m in messages])
    assert np.array_equal(code.encode(messages), expected)


def test_each_of_two_crcs_in_a_spec_has_the_options_that_follow_it():
    code = load_code("spc:30,crc=0x13,crc_xor=6,crc=6,crc_init=5")
    expected = crc_code(crc_code(load_code("spc:30"), "6", init=5), "0x13", xor=6)
    assert code.fingerprint == expected.fingerprint


def test_a_coset_has_the_error_rate_of_its_linear_code():
    limits = {"ebn0": 1, "max_frames": 4000, "max_errors": 4000, "jobs": 1}
    (coset,), (linear,) = (
        simulate(f"conv:7,5,k=12,crc=6{more}", "ml", **limits) for more in (",crc_init=0x2B", "")
    )
    assert coset.code_id != linear.code_id
    assert coset.ml_errors == coset.frame_errors > 100
    assert abs(coset.frame_errors - linear.frame_errors) < 4 * (2 * linear.frame_errors) ** 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("crc=24", "6, 11, 16, 24a, 24b, 24c"),
        ("crc=0x104C11DB7", "at least 33"),
        ("crc_init=0xFF", "crc_init describes a CRC, and there is none"),
        ("crc=none,crc_pad=0", "crc_pad describes a CRC"),
        ("crc=0x107,crc_init=0x100", "crc_init must be from 0 to 0xff for this CRC of 8 bits"),
        ("crc=0x107,crc_pad=1,crc_pad=2", "crc_pad stands twice"),
        ("crc=0x107,crc_xor=-1", "crc_xor must be from 0 to 0xff"),
        ("crc=0x107,crc_xor=FF", "such as 0xFFFF, not 'FF'"),
        ("crc=0x107,crc_pad=-1", "crc_pad must be from 0 to"),
        ("crc=0x107,crc_reflect=true", "covers 18 bits.*16 or 24 message bits.*crc_pad=6"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(InputError, match=message):
        load_code(f"hamming:31,{options}")
