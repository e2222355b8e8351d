"""Codes as standards, catalogues and other programs write them."""

import zlib

import numpy as np
import pytest

from dbp import InputError, load_code
from dbp.codes import polar_code, quasi_cyclic_code
from dbp.formats import read_matrix
from tests.codes.plain import random_messages

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

# The base matrix of IEEE 802.16e for the rate 1/2, as column:shift, tabulated for the lifting 96.
WIMAX = """
1:94 2:73 8:55 9:83 12:7 13:0
1:27 5:22 6:79 7:9 11:12 13:0 14:0
3:24 4:22 5:81 7:33 11:0 14:0 15:0
0:61 2:47 8:65 9:25 15:0 16:0
2:39 6:84 9:41 10:72 16:0 17:0
4:46 5:40 7:82 11:79 12:0 17:0 18:0
2:95 3:53 9:14 10:18 18:0 19:0
1:11 2:73 6:2 9:47 19:0 20:0
0:12 4:83 5:24 7:43 11:51 20:0 21:0
5:94 7:59 10:70 11:72 21:0 22:0
2:7 3:65 8:39 9:49 22:0 23:0
0:43 5:66 7:41 11:26 12:7 23:0
"""


@pytest.fixture
def wimax(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    base = np.full((12, 24), -1)
    for row, line in zip(base, WIMAX.strip().splitlines(), strict=True):
        for column, shift in (entry.split(":") for entry in line.split()):
            row[int(column)] = int(shift)
    np.savetxt("wimax.txt", base, "%d")
    return base


def test_wimax_shifts_are_scaled_in_a_spec_a_file_and_python(wimax, tmp_path):
    spec = "qc:wimax.txt,lifting=28,scale_from=96"
    (tmp_path / "wimax.toml").write_text(f'length = 672\n[[component]]\ncode = "{spec}"')
    first_check = np.array([56, 78, 241, 277, 339, 365]) - 1
    built = quasi_cyclic_code(wimax, 28, scale_from=96)
    for code in load_code(spec), load_code("wimax.toml"), built:
        assert (code.n, code.k) == (672, 336)
        assert not (code.generator_matrix()[:, first_check].sum(axis=1) % 2).any()


def test_the_shortest_wimax_code_is_aff3ct_s(wimax, reference):
    published = read_matrix(reference / "matrices/WIMAX_288_576.alist").astype(int)
    code = quasi_cyclic_code(wimax, 24, scale_from=96)
    assert code.k == 288
    # That file shifts its blocks to the left, which mirrors the bits within each block.
    mirrored = (24 * np.arange(24)[:, None] + -np.arange(24) % 24).ravel()
    assert not (published[:, mirrored] @ code.generator_matrix().T % 2).any()


def test_shifts_over_the_lifting_draw_a_note_on_the_two_rules(wimax):
    with pytest.warns(UserWarning, match="mod 28.*5G.*WiMAX.*scale_from=96"):
        code = load_code("qc:wimax.txt,lifting=28")
    reduced = np.where(wimax < 0, -1, wimax % 28)
    assert code.fingerprint == quasi_cyclic_code(reduced, 28).fingerprint


def test_scaling_a_generalized_code_and_scaling_that_cannot_be_meant(wimax):
    np.savetxt("long.txt", [[0, 0, 0], [0, 5, 9]], "%d")
    np.savetxt("short.txt", [[0, 0, 0], [0, 2, 4]], "%d")
    scaled = load_code("gldpc:long.txt,lifting=5,scale_from=10,component=spc:3")
    assert scaled.fingerprint == load_code("gldpc:short.txt,lifting=5,component=spc:3").fingerprint
    with pytest.raises(InputError, match="lifting="):
        load_code("gldpc:long.txt,scale_from=10,component=spc:3")
    for wrong in 95, 0, 96.5, 2**70:
        with pytest.raises(InputError, match=r"scale_from.*largest shift, 95"):
            quasi_cyclic_code(wimax, 28, scale_from=wrong)


@pytest.mark.parametrize(
    ("text", "bits", "whole"),
    [
        ("0x1021", 12, "0x11021"),
        ("0x8005", 15, "0x18005"),
        ("0x04C11DB7", 26, "0x104c11db7"),
        ("0x4c11db7", 26, "0x104c11db7"),
        ("0x2757", 13, "0x6757"),
        ("0x4599", 14, "0xc599"),
        ("0x864CFB", 23, "0x1864cfb"),
        ("0x07", 2, "0x107"),
        ("0x0123", 8, "0x10123"),
        ("0xFFF409", 23, "0x1fff409"),
        ("0xA001", 15, "0x18005,crc_reflect=true"),
        ("0x82608EDB", 31, "0x104c11db7"),
    ],
)
def test_a_crc_as_catalogues_write_it_keeps_its_meaning_and_warns(text, bits, whole):
    with pytest.warns(UserWarning, match=f"{bits} bits.*top term.*{whole}"):
        assert load_code(f"spc:41,crc={text}").unchecked_bits == bits


@pytest.mark.parametrize(
    "text", ["0x11021", "0x6757", "0x104C11DB7", "0xC599", "0x107", "0x7", "0x805", "x^15+x^2+1"]
)
def test_a_crc_with_all_its_terms_draws_no_warning(text):
    assert load_code(f"spc:41,crc={text}").unchecked_bits


def test_the_remedy_for_a_mirrored_polynomial_gives_its_crc():
    with pytest.raises(InputError, match="no constant term") as refusal:
        load_code("spc:41,crc=0xEDB88320")
    remedy = str(refusal.value).split()[-1].rstrip(".")
    code = load_code(f"spc:41,{remedy},crc_init=0xFFFFFFFF,crc_xor=0xFFFFFFFF")
    word = code.encode(np.unpackbits(np.uint8([0x41])))
    assert np.packbits(word[8:40]).tobytes() == zlib.crc32(b"A").to_bytes(4)


def test_hexadecimal_taps_state_their_order_and_name_the_other():
    with pytest.warns(UserWarning, match="top bit.*117,155.*lowest.*171,133"):
        code = load_code("conv:0x4f,0x6d,k=40")
    response = code.encode(np.eye(40, dtype=int)[0])[:14].reshape(7, 2).T
    assert ["".join(map(str, row)) for row in response] == ["1001111", "1101101"]
    # The generators that the note offers give the encoder that shifts each bit in at the bottom.
    other = load_code("conv:171,133,k=40")
    (message,) = random_messages(other, 1)
    register, sent = 0, []
    for bit in [*message.tolist(), *[0] * 6]:
        register = register << 1 | bit
        sent += [(register & taps).bit_count() % 2 for taps in (0x4F, 0x6D)]
    assert other.encode(message).tolist() == sent


def test_hexadecimal_taps_stand_wherever_octal_ones_do():
    assert load_code("conv:0x7,0x5,k=4").fingerprint == load_code("conv:7,5,k=4").fingerprint
    for spec in "turbo:{},{},k=8", "conv:{},{}/2,3,k=8", "conv:{},feedback={},k=8":
        with pytest.warns(UserWarning, match="13,15.*15,13"):
            code = load_code(spec.format("0xB", "0xd"))
        assert code.fingerprint == load_code(spec.format("13", "15")).fingerprint


@pytest.mark.parametrize("length", [8, 16])
def test_a_polar_sequence_may_count_from_one(tmp_path, length):
    sequence = np.array([0, 1, 2, 4, 8, 3, 5, 9, 6, 10, 12, 7, 11, 13, 14, 15])
    np.savetxt(tmp_path / "order.txt", sequence[sequence < length] + 1, "%d")
    code = load_code("polar:8,4,profile=file:order.txt", folder=tmp_path)
    assert code.fingerprint == polar_code(8, 4, [3, 5, 6, 7]).fingerprint
