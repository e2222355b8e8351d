"""The LTE turbo code and its rate matching, against the standard and published vectors."""

import re

import numpy as np
import pytest

from dbp import InputError, load_code
from dbp.codes.constructions.interleavers import lte_interleaver
from dbp.codes.families.lte import rate_matching
from tests.codes.plain import bits, csv_rows


def test_lte_matches_all_published_vectors(reference):
    rows = csv_rows(reference / "lte/encoder_vectors.csv")
    assert len(rows) == 41
    for row in rows:
        word = load_code(f"lte:{row['K']}").encode(bits(row["input"]))
        assert word.reshape(-1, 3).T.tolist() == [bits(row[d]) for d in ("d0", "d1", "d2")]


def test_lte_has_all_the_standard_interleavers(reference):
    rows = csv_rows(reference / "lte/qpp_table.csv")
    assert len(rows) == 188
    for k, f1, f2 in (map(int, row.values()) for row in rows):
        assert lte_interleaver(k).tolist() == [(f1 * i + f2 * i * i) % k for i in range(k)]


def dpdk_vector(path):
    text = re.sub(r"#.*", "", path.read_text())
    parts = re.split(r"(\w+) =", text)
    fields = dict(zip(parts[1::2], parts[2::2], strict=True))
    for name in ("input0", "output0"):
        words = re.findall(r"0x(\w+)", fields[name])
        octets = np.array([int(word, 16) for word in words], "<u4").view(np.uint8)
        fields[name] = np.unpackbits(octets)
    return fields


def test_rate_matching_matches_the_published_vectors(reference):
    files = sorted((reference / "lte/rate_matching").glob("*.data"))
    assert len(files) == 8
    for vector in map(dpdk_vector, files):
        k, sent, rv, buffer = (int(vector[key]) for key in ("k", "e", "rv_index", "ncb"))
        flags = vector.get("op_flags", "")
        spec = f"lte:{k}" + "".join(f",crc={name}" for name in re.findall(r"CRC_(24.)", flags))
        if "RATE_MATCH" in flags and sent > k:
            spec += f",bits={sent},rv={rv},buffer={buffer}"
        code = load_code(spec)
        word = code.encode(vector["input0"][: code.k])
        if "RATE_MATCH" not in flags:  # the three streams, one after the other
            word = word.reshape(-1, 3).T.ravel()
        elif "BYPASS" in flags:  # too short to be a code, and read from the buffer's very start
            skipped = 2 * 192  # the two columns that version 0 passes over, without their fillers
            word = word[np.roll(rate_matching(k, code.n, 0), skipped)][:sent]
        assert np.array_equal(word, vector["output0"][: word.size]), spec


@pytest.mark.parametrize(("rv", "start"), [(0, 4), (1, 52), (2, 100), (3, 148)])
def test_each_version_starts_at_its_place_in_the_buffer(rv, start):
    """For k = 40 the table has 2 rows, so the standard's k0 is 2·(24·rv + 2)."""
    columns = [0, 16, 8, 24, 4, 20, 12, 28, 2, 18, 10, 26, 6, 22, 14, 30]
    columns += [column + 1 for column in columns]
    streams = [[None] * 20 + list(range(stream, 132, 3)) for stream in range(3)]
    v = [
        [y[(columns[i // 2] + 32 * (i % 2) + (stream == 2)) % 64] for i in range(64)]
        for stream, y in enumerate(streams)
    ]
    buffer = v[0] + [bit for pair in zip(v[1], v[2], strict=True) for bit in pair]
    expected = [bit for bit in (buffer * 4)[start:] if bit is not None][:300]
    assert load_code(f"lte:40,bits=300,rv={rv}").sent.tolist() == expected


@pytest.mark.parametrize(
    ("spec", "problem"),
    [
        ("lte:40,rv=4", "from 0 to 3"),
        ("lte:40,bits=39", "Send more bits"),
        ("lte:40,bits=0", "positive"),
        ("lte:40,buffer=200", "from 64 to 192"),
        ("lte:40,bits=100,puncture=11/10/01", "not both"),
    ],
)
def test_bad_parameters_name_the_remedy(spec, problem):
    with pytest.raises(InputError, match=problem):
        load_code(spec)
