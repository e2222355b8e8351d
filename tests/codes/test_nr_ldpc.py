"""The 5G LDPC code against the standard's tables and other people's encoders."""

from functools import cache

import numpy as np
import pytest

import dbp
from dbp import InputError, TooLargeError, load_code
from dbp.codes import low_weights, nr_ldpc_code
from dbp.codes.families.nr_ldpc_graphs import base_rows
from dbp.codes.weights.description import describe
from dbp.decoders import DECODERS
from dbp.formats import read_matrix
from dbp.kernels.compiler.passes import MAX_UNROLLED_EDGES
from tests.codes.plain import accepts, bits, csv_rows, random_messages, rank

pytestmark = pytest.mark.filterwarnings("error:.* does nothing")


@cache
def published_graph(reference, graph, lifting_set):
    rows = csv_rows(reference / f"nr/ldpc_bg{graph}.csv")
    return [(int(row["row"]), int(row["column"]), int(row[f"set{lifting_set}"])) for row in rows]


@pytest.mark.parametrize(("graph", "written_columns"), [(1, 26), (2, 14)])
def test_the_tables_are_those_of_the_standard(reference, graph, written_columns):
    for lifting_set in range(8):
        ours = enumerate(base_rows(graph, lifting_set))
        entries = [(row, *entry) for row, pairs in ours for entry in pairs.T.tolist()]
        published = published_graph(reference, graph, lifting_set)
        assert entries == [entry for entry in published if entry[1] < written_columns]


@pytest.mark.filterwarnings("ignore:buffer=.* does nothing")
def test_every_published_vector(reference):
    rows = csv_rows(reference / "nr/ldpc_vectors.csv")
    assert len(rows) == 25
    for row in rows:
        code = load_code("nr-ldpc:{E},{k},graph={bg},rv={rv},buffer={Ncb},qm={Qm}".format_map(row))
        assert code.encode(bits(row["message"])).tolist() == bits(row["output"]), row["source"]


def test_every_mother_word_from_matlab(reference):
    rows = csv_rows(reference / "nr/ldpc_mother_matlab.csv")
    assert len(rows) == 30
    for row in rows:
        code = load_code("nr-ldpc:{},{k},graph={bg},lifting={Z}".format(len(row["d"]), **row))
        assert code.encode(bits(row["message"])).tolist() == bits(row["d"])


@pytest.mark.parametrize("graph", [1, 2])
def test_words_of_every_lifting_size_pass_the_published_checks(reference, graph):
    columns, buffer_columns = (22, 66) if graph == 1 else (10, 50)
    for row in csv_rows(reference / "nr/ldpc_lifting_sizes.csv"):
        size = int(row["Z"])
        k = size * (22 if graph == 1 else 6 if size <= 32 else 8 if size <= 64 else 10)
        fillers, rows = columns * size - k, 46 if size < 20 else 5
        rows = min(rows, buffer_columns + 2 - columns)
        code = nr_ldpc_code(k + (rows - 2) * size, k, graph=graph)
        (message,) = random_messages(code, 1)
        sent = code.encode(message)
        assert np.array_equal(sent[: k - 2 * size], message[2 * size :])
        word = np.concatenate([message, np.zeros(fillers, int), sent[k - 2 * size :]])
        syndrome = np.zeros((rows, size), int)
        for at, column, shift in published_graph(reference, graph, row["set"]):
            if at < rows:
                syndrome[at] ^= np.roll(word.reshape(-1, size)[column], -shift)
        assert not syndrome.any(), size


def test_a_published_generator_spans_the_code(reference):
    (path,) = (reference / "short").glob("nr_ldpc_128_64_G*")
    published, code = read_matrix(path), load_code("nr-ldpc:128,64")
    assert rank(published) == 64
    assert not (published.astype(int) @ code.parity_check_matrix().T % 2).any()


@pytest.mark.parametrize(
    ("n", "k", "graph"),
    [
        (340, 308, 2),
        (340, 309, 1),
        (1000, 670, 2),
        (1000, 671, 1),
        (5800, 3840, 2),
        (5800, 3841, 1),
    ],
)
def test_the_default_graph_is_the_standards(n, k, graph):
    default, chosen = nr_ldpc_code(n, k), nr_ldpc_code(n, k, graph=graph)
    messages = random_messages(default, 2)
    assert np.array_equal(default.encode(messages), chosen.encode(messages))


@pytest.mark.parametrize(
    "spec", ["128,64", "9,1", "30,3", "700,45", "90,50,graph=1", "128,64,rv=3"]
)
def test_the_components_are_the_checks_of_the_code(spec):
    code = load_code(f"nr-ldpc:{spec}")
    assert all(accepts(code, word) for word in code.encode_full(random_messages(code, 3)))
    checks = sum(len(part.positions) - part.dimension for part in code.components)
    assert checks == code.length - code.k


@pytest.mark.parametrize(
    ("k", "lifting"), [(192, 32), (193, 26), (560, 72), (561, 64), (640, 72), (650, 72)]
)
def test_the_default_lifting_of_graph_2_is_the_standards(k, lifting):
    assert nr_ldpc_code(2 * k, k).punctured.size == 2 * lifting


def test_fillers_and_unsent_parity_bits_are_no_positions():
    # Z = 11: only the first 2Z bits are unsent, and the 46 fillers are absent.
    code = load_code("nr-ldpc:128,64")
    assert (code.length, code.punctured.tolist()) == (150, list(range(22)))
    # Version 3 skips 31 parity columns, of which the first 4 are needed by later checks.
    assert load_code("nr-ldpc:128,64,rv=3").length == 64 + 4 * 11 + 7 * 11


def test_a_code_is_ambiguous_just_if_its_generator_lacks_rank():
    found = set()
    for rv in range(4):
        for n in range(40, 130, 7):
            code = nr_ldpc_code(n, 40, rv=rv)
            known = rank(code.generator_matrix()[:, code.sent])
            found.add(known == 40)
            assert code.ambiguity is None if known == 40 else f"only {known} of" in code.ambiguity
    assert found == {True, False}


class Guess:
    settings = "guess"

    def decode(self, llr):
        raise AssertionError("no frame may be sent")


@pytest.mark.parametrize(
    "use",
    [
        lambda code: dbp.make_decoder("turbo", code),
        lambda code: dbp.make_decoder("dbp", code),
        lambda code: dbp.make_decoder("osd", dbp.codes.crc_code(code, "6")),
        lambda code: dbp.simulate(code, [Guess()], ebn0=3),
        lambda code: code.message_from_codeword(np.zeros(code.n, int)),
        lambda code: dbp.codes.product_code(code, code),
        low_weights,
    ],
)
def test_an_ambiguous_code_only_encodes(use):
    code = load_code("nr-ldpc:30,40,rv=2")
    assert code.encode(random_messages(code)).shape == (40, 30)
    assert describe(code)["minimum_distance"] == 0
    with pytest.raises(InputError, match=r"not decoded.*version 2 determine only \d+ of the 40"):
        use(code)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("9000,8449", "segmentation.*at most 8448.$"),
        ("6000,3841,graph=2", "segmentation.*at most 3840, or graph=1"),
        ("16000,4000", "segmentation.*at most 3840, or graph=1"),
        ("64,128", "n comes first"),
        ("128,0", "k must be a whole number from 1"),
        ("0,64,rv=1", "n must be a whole number from 1"),
        ("128,64,qm=6", "multiple of 6.*126, 132"),
        ("3,2,qm=6", "multiple of 6.*: 6"),
        ("128,64,qm=3", "1, 2, 4, 6, 8, 10"),
        ("128,64,buffer=551", "from 89,.* to 550"),
        ("128,64,buffer=88", "from 89,.* to 550"),
        ("128,64,lifting=17", "nearest: 14, 15, 16, 18"),
        ("128,64,lifting=6", "nearest: 7, 8, 9, 10"),
        ("128,64,graph=3", "from 1 to 2"),
    ],
)
def test_bad_parameters_name_the_valid_ones(spec, message):
    with pytest.raises(InputError, match=message):
        load_code(f"nr-ldpc:{spec}")


@pytest.mark.parametrize(
    "given", [{"rv": 4}, {"rv": -1}, {"graph": 3}, {"graph": "1"}, {"qm": 2.0}, {"buffer": 99.5}]
)
def test_the_constructor_checks_its_keywords(given):
    with pytest.raises(InputError, match=f"{next(iter(given))} must be"):
        nr_ldpc_code(128, 64, **given)


def test_more_bits_are_no_remedy_for_a_short_buffer():
    assert "take a longer one" in nr_ldpc_code(128, 64, buffer=89).ambiguity
    assert "Send more bits" in nr_ldpc_code(64, 64).ambiguity


def test_too_many_bits_are_refused_at_once():
    with pytest.raises(TooLargeError):
        nr_ldpc_code(10**12, 64)


@pytest.mark.parametrize(
    ("spec", "option"), [("128,64", "buffer=400"), ("8,4", "qm=8"), ("60,2,buffer=60", "rv=1")]
)
def test_an_option_that_does_nothing_says_so(spec, option):
    with pytest.warns(UserWarning, match=f"{option} does nothing"):
        code = load_code(f"nr-ldpc:{spec},{option}")
    assert code.fingerprint == load_code(f"nr-ldpc:{spec}").fingerprint


@pytest.mark.filterwarnings("ignore:No position")
@pytest.mark.parametrize("name", sorted({*DECODERS} - {"bdd", "scl"}))
def test_decoders_take_it_with_a_crc(monkeypatch, name):
    for algebra in MAX_UNROLLED_EDGES:  # the table-driven pass needs no compiling for a new code
        monkeypatch.setitem(MAX_UNROLLED_EDGES, algebra, 0)
    code = load_code("nr-ldpc:48,18,qm=4,crc=6")
    messages = random_messages(code, 8)
    llr = 4 - 8.0 * code.encode(messages)
    llr[:, 30] *= -1
    assert np.array_equal(dbp.make_decoder(name, code).decode(llr).message, messages)
