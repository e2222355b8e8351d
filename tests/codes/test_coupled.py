"""What every code promises, whichever constructor made it."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dbp import InputError, TooLargeError, Trellis, load_code
from dbp.codes import Component, linear_code
from tests.codes.plain import accepts, all_messages, as_set, paths, random_messages, rank, sections

SIMS = Path(__file__).parents[2] / "sims"
SMALL = [
    "spc:4",
    "repetition:3",
    "hamming:7",
    "rm:1,4",
    "bch-pair:15,5",
    "conv:13,17,k=5",
    "conv:7,5,k=6,termination=truncated,puncture=101/110",
    "conv:7,5,k=7,termination=tail-biting",
    "rsc:7,5,k=6,puncture=10/11",
    "turbo:7,5,k=6,puncture=11/10/01",
    "turbo:4,7,k=5,termination=truncated",
    "serial:outer=7/5,inner=3/2,k=4,puncture=0/1",
    "product:spc:3,hamming:7",
    "product:conv:7,5,k=2,bch-pair:7,1",
    "ebch:16,7",
    "rs:7,2",
    "pac:16,6",
    "conv:5,7,0/0,2,3,k=6",
    "product:polar:4,3,cyclic:5,0xB",
]
LINKS = ["conv:7,5,k=5,invert=10", "rsc:7,5,k=8,crc=0xB", "polar:16,8,crc=0xB"]
LARGE = ["lte:40", "bch-pair:63,39", "product:ehamming:16", SIMS / "conv-pair-96.toml"]


@pytest.mark.parametrize("spec", [*SMALL, *LARGE, SIMS / "serial-64.toml"], ids=str)
def test_encoder_and_components_agree(spec):
    code = load_code(spec)
    messages = random_messages(code, 3)
    words = code.encode_full(messages)
    assert np.array_equal(code.encode(messages), words[:, code.sent])
    assert np.array_equal(
        code.message_from_information(words[:, code.encoder.information]), messages
    )
    assert np.array_equal(code.message_from_codeword(words[:, code.sent]), messages)
    assert np.array_equal(messages.astype(int) @ code.generator_matrix() % 2, words)
    assert sorted([*code.sent, *code.punctured]) == list(range(code.length))
    assert all(accepts(code, word) for word in words)
    for target in code.encoder.targets[:: 1 + code.length // 20]:
        assert not accepts(code, words[0] ^ (np.arange(code.length) == target))


@pytest.mark.parametrize("spec", [*SMALL, *LINKS, "lte:40,bits=272", "lte:40,bits=70,rv=3"])
def test_core_matrices_and_sizes_describe_the_same_code(spec):
    code = load_code(spec)
    core, messages = code.core, random_messages(code, 3)
    words = code.encode(messages)
    assert np.array_equal(words, core.encode(messages)[:, code.core_index] ^ code.inverted)
    assert core.core is core
    assert len(set(core.sent)) == core.n
    assert np.array_equal(code.message_from_codeword(words), messages)
    checks = code.parity_check_matrix()
    assert checks.shape == (code.n - code.k, code.n)
    assert rank(checks) == code.n - code.k
    assert not (code.generator_matrix()[:, code.sent].astype(int) @ checks.T % 2).any()
    for part in code.components:
        assert part.num_edges == part.trellis.num_edges
        assert part.state_counts == part.trellis.state_counts.tolist()
    built = tuple(Component(part.trellis, part.positions) for part in code.components)
    assert replace(code, components=built).fingerprint == code.fingerprint
    assert [part.dimension for part in built] == [part.dimension for part in code.components]


@pytest.mark.parametrize(
    "spec", ["rm:3,7", "rm:5,8", "bch:1023,513", "product:ebch:128,106", "conv:7777777777,5,k=40"]
)
def test_a_code_past_the_limit_loads_and_only_its_trellis_is_refused(spec):
    code = load_code(spec)
    assert len(code.fingerprint) == 64
    assert not code.components[0].fits
    with pytest.raises(TooLargeError, match=r"limit.*osd"):
        _ = code.components[0].trellis


def test_a_built_trellis_stays_out_of_a_pickle():
    code = load_code("bch:63,51")
    size = len(pickle.dumps(code))
    assert code.components[0].trellis.num_edges > size
    assert len(pickle.dumps(code)) < 2 * size


@pytest.mark.parametrize("spec", [*SMALL, *LINKS])
def test_whole_trellis_has_one_path_for_each_message(spec):
    code = load_code(spec)
    words = as_set(code.encode(all_messages(code.k)))
    assert len(words) == 2**code.k
    assert paths(code.trellis()) == sorted(words)


@pytest.mark.parametrize("spec", SMALL)
def test_component_vertices_have_at_most_one_edge_of_a_symbol_each_way(spec):
    for component in load_code(spec).components:
        for section in sections(component.trellis):
            assert len({(source, symbol) for source, _, symbol in section}) == len(section)
            assert len({(target, symbol) for _, target, symbol in section}) == len(section)


@pytest.mark.parametrize("frames", [0, 1, 31, 32, 33, 100])
def test_kernel_runs_the_program_as_documented(frames):
    code = load_code("lte:40")
    program = code.encoder
    messages = random_messages(code, frames)
    words = np.full((frames, code.length), 2)
    words[:, program.information] = messages
    for t, target in enumerate(program.targets):
        terms = words[:, program.sources[program.starts[t] : program.starts[t + 1]]]
        words[:, target] = np.bitwise_xor.reduce(terms, axis=1)
    assert np.array_equal(code.encode_full(messages), words)


@pytest.mark.parametrize(
    ("spec", "terms"), [("lte:1024", 5), ("conv:133,171,k=500", 5), ("product:ehamming:16", 7)]
)
def test_structured_codes_have_short_rows(spec, terms):
    assert np.diff(load_code(spec).encoder.starts).max() == terms


@pytest.mark.parametrize("dtype", [bool, np.int8, ">i4", np.int64, np.float32])
def test_any_batch_shape_layout_and_number_type(dtype):
    code = load_code("golay:24")
    messages = random_messages(code, 6)
    batch = np.asfortranarray(messages.reshape(2, 3, 12).astype(dtype))
    words = code.encode(batch)
    assert words.dtype == np.uint8
    assert np.array_equal(words.reshape(6, 24), [code.encode(row.tolist()) for row in messages])


@pytest.mark.parametrize(
    ("messages", "problem"),
    [
        ([[0, 1, 1], [0, 2, 1]], r"\[1, 1\] is 2"),
        ([0, -1, 1], "is -1"),
        ([0, 256, 1], "is 256"),
        ([0, 0.5, 1], "is 0.5"),
        ([0, np.nan, 1], "is nan"),
        ("011", "numbers 0 and 1"),
        ([0, 1], "3 bits"),
        (1, "3 bits"),
        ([[0, 1, 1], [0]], "differ in length"),
    ],
)
def test_bad_messages_are_refused(messages, problem):
    with pytest.raises(InputError, match=problem):
        load_code("spc:4").encode(messages)


def test_a_code_is_immutable_and_survives_pickling():
    code = load_code("conv:7,5,k=9")
    with pytest.raises(ValueError, match="read-only"):
        code.sent[0] = 3
    copy = pickle.loads(pickle.dumps(code))  # noqa: S301
    assert np.array_equal(copy.generator_matrix(), code.generator_matrix())
    assert copy.fingerprint == code.fingerprint


def test_fingerprint_ignores_names_matrix_rows_and_state_numbers():
    code = load_code("ehamming:8")
    assert load_code("RM:1, 3").fingerprint == code.fingerprint
    assert linear_code(generator=code.generator_matrix()).fingerprint == code.fingerprint
    (component,) = code.components
    counts = component.trellis.state_counts
    mirrored = Trellis.from_sections(
        (counts[depth] - 1 - edges[0], counts[depth + 1] - 1 - edges[1], edges[2])
        for depth, edges in enumerate(map(np.transpose, sections(component.trellis)))
    )
    renumbered = replace(code, components=(Component(mirrored, component.positions),))
    assert renumbered.fingerprint == code.fingerprint


def test_fingerprint_tells_apart_what_changes_a_result():
    generator = load_code("spc:4").generator_matrix()
    specs = ["bch:15,5", "bch-pair:15,5", "bch-pair:15,5,components=2", "lte:40", "spc:4"]
    specs += ["lte:40,puncture=11/10/01", "lte:40,puncture=11/01/10", "turbo:13,15,k=40"]
    codes = [*map(load_code, specs), linear_code(generator=generator[::-1])]
    assert len({code.fingerprint for code in codes}) == len(codes)


def test_dense_views_of_long_codes_are_refused():
    with pytest.raises(TooLargeError, match="dense 12000 x"):
        load_code("rsc:7,5,k=12000").generator_matrix()
    with pytest.raises(TooLargeError, match="states"):
        load_code("lte:120").trellis()
    with pytest.raises(TooLargeError, match="8 states"):
        load_code("conv:7,5,k=9").trellis(max_states=4)
