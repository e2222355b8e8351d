import io
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from dbp.errors import InputError, TooLargeError
from dbp.formats import frames as frame_files
from dbp.formats import text
from dbp.formats.frames import reading_frames, writing_frames
from tests.formats.savings import SAVINGS

FRAMES = np.array([[1.5, -2.25, 0, 40], [-0.125, 3, -np.inf, 1e-3]])

real_frames = arrays(
    np.float64,
    array_shapes(min_dims=2, max_dims=2, min_side=2),
    elements=st.floats(allow_nan=False),
)


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("frames") / "f"

    def read(content, width=4, bits=False):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with reading_frames(path, width, bits=bits) as batches:
            return np.concatenate(list(batches))

    return read


@settings(max_examples=300)
@given(
    frames=real_frames,
    style=st.sampled_from(
        [(separator, ".", "{}") for separator in (" ", "\t", ",", ", ", ";")]
        + [(separator, ",", "{}") for separator in (" ", "\t", ";", "; ")]
        + [(",", ",", '"{}"'), (";", ".", '"{}"')]
    ),
    number=st.sampled_from(["{!r}", "{:.17E}", "{:+.17g}"]),
    title=st.sampled_from(["", "\n", "Received values\n", "% 1 2\n", "llr0,llr1\n,,\n"]),
    saving=st.sampled_from(list(SAVINGS)),
)
def test_text_in_any_style_gives_the_same_values(read, frames, style, number, title, saving):
    separator, mark, quoting = style
    lines = [
        separator.join(quoting.format(number.format(value).replace(".", mark)) for value in frame)
        for frame in frames.tolist()
    ]
    content = SAVINGS[saving](title + "\n".join(lines))
    np.testing.assert_array_equal(read(content, frames.shape[1]), frames)


@pytest.mark.parametrize(
    "content",
    [
        "1.5 −2.25 0 40\n−.125\u00a03 −∞ 1e−3\n",
        "[1.5, -2.25, 0, 40]\n[-0.125, 3, -Infinity, 0.001]\n",
        ",0,1,2,3\n0,1.5,-2.25,0,40\n1,-0.125,3,-inf,0.001\n",
        ",a,b,c,d\n0,1.5,-2.25,0,40\n1,-0.125,3,-inf,0.001\n",
        ";1,5;-2,25;0;40;;\n;-0,125;3;-INF;0,001;;\n",
        '"1.5,-2.25,0,40"\n"-0.125,3,-inf,0.001"\n',
        npy(FRAMES),
        npy(FRAMES.astype(">f8").reshape(2, 1, 4)),
        npy(np.asfortranarray(FRAMES)),
    ],
)
def test_dialects(read, content):
    np.testing.assert_array_equal(read(content), FRAMES, strict=True)


@pytest.mark.parametrize("content", ["1.5\n-2.25\n0\n40\n", npy(FRAMES[0]), npy(FRAMES[:1].T)])
def test_one_frame_may_be_a_column(read, content):
    np.testing.assert_array_equal(read(content), FRAMES[:1])


def test_column_numbers_are_skipped_aloud(read):
    with pytest.warns(UserWarning, match="line 1: skipped"):
        np.testing.assert_array_equal(read("0,1,2,3\n1.5,-2.25,0,40\n"), FRAMES[:1])
    assert len(read("0 1 2 3\n1.5 -2.25 0 40\n")) == 2


@pytest.mark.parametrize(
    "content",
    ["0110\n1000\n", "0,1,1,0\n1.0,0,0,0\n", npy(np.array([[0, 1, 1, 0], [1, 0, 0, 0.0]]))],
)
def test_bits(read, content):
    expected = np.array([[0, 1, 1, 0], [1, 0, 0, 0]], np.uint8)
    np.testing.assert_array_equal(read(content, bits=True), expected, strict=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2 3 4\n\n1 2 3\n", "line 3: 3 values, but a frame has 4"),
        ("title\n1 2 3 4\n1 2 NaN 4\n", "line 3: frame 1, position 2 is NaN"),
        ("nan nan nan nan\n1 2 3 4\n", "frame 0, position 0 is NaN"),
        ("NA NA NA NA\n1 2 3 4\n", "line 1: position 0 is 'NA'"),
        ("x y z 4\n1 2 3 4\n", "line 1: position 0 is 'x'"),
        ("1 2 3 4\n#NAME?,2,3,4\n", "line 2: position 0 is '#NAME"),
        ("1 2 3 1.#INF\n", "position 3"),
        ("1 2 3 40%\n", "position 3"),
        ("1 2 3 1_0\n", "position 3"),
        ("1+2j 2+0j 3+0j 4+0j\n1 2 3 4\n", "line 1: position 0"),
        ("1,,3,4\n", "position 1 is empty"),
        ("0,5;1;2;3\n1.234;1;2;3\n", "line 2: .* both points and commas"),
        ("1,5,2,5,3,5,4,5\n", "8 values, .* put semicolons"),
        ("0110\n1000\n", "--hard"),
        ("1\n" * 8, "line 1: 1 value, but a frame has 4"),
        ("", "no frames"),
        (npy(FRAMES.T), r"shape \(4, 2\), .* Transpose"),
        (npy(np.float64(1)), r"shape \(\)"),
        (npy(np.zeros((0, 4))), "no frames"),
        (npy(FRAMES.astype(complex)), "complex128 values"),
        (npy(FRAMES.astype(object)), "object values"),
        (npy(FRAMES)[:-1], "truncated"),
        (npy(FRAMES)[:30], "not a readable .npy"),
        (npy(FRAMES) * 2, "goes on after its first array"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "npy",
)
def test_mistakes_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("content", ["0 1 1 0\n0 1 -1 0\n", npy([[0, 1, 1, 0], [0, 1, -1, 0]])])
def test_other_values_are_not_bits(read, content):
    with pytest.raises(InputError, match=r"(line 2:|frame 1,) position 2 is '?-1"):
        read(content, bits=True)


def test_a_line_has_a_limit(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE_CHARACTERS", 20)
    with pytest.raises(TooLargeError, match="line 2"):
        read("1 2 3 4\n" + "1 " * 20)


@pytest.mark.parametrize("order", "CF")
def test_frames_keep_their_order_and_number_across_batches(read, monkeypatch, order):
    monkeypatch.setattr(frame_files, "BATCH_VALUES", 12)
    frames = np.arange(40.0).reshape(10, 4).copy(order)
    np.testing.assert_array_equal(read(npy(frames)), frames)
    frames[7, 2] = np.nan
    with pytest.raises(InputError, match="frame 7, position 2 is NaN"):
        read(npy(frames))


@pytest.mark.parametrize("suffix", ["txt", "csv", "npy"])
@pytest.mark.parametrize("frames", [FRAMES.astype(np.float32), (FRAMES > 0).astype(np.uint8)])
def test_numpy_reads_what_is_written(tmp_path, suffix, frames):
    path = tmp_path / f"out.{suffix}"
    with writing_frames(path, 4, frames.dtype) as write:
        for _ in range(60):
            write(frames)
    delimiter = "," if suffix == "csv" else " "
    found = (
        np.load(path) if suffix == "npy" else np.loadtxt(path, frames.dtype, delimiter=delimiter)
    )
    np.testing.assert_array_equal(found, np.tile(frames, (60, 1)), strict=True)


@pytest.mark.parametrize("suffix", ["txt", "npy"])
def test_memory_stays_flat_for_ten_times_the_frames(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(frame_files, "BATCH_VALUES", 4000)
    source, copy = tmp_path / f"in.{suffix}", tmp_path / f"out.{suffix}"
    peaks = []
    for count in (300, 3000):
        frames = np.random.default_rng(1).normal(size=(count, 40))
        (np.save if suffix == "npy" else np.savetxt)(source, frames)
        tracemalloc.start()
        with reading_frames(source, 40) as batches, writing_frames(copy, 40, np.float32) as write:
            for batch in batches:
                write(batch)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


@settings(max_examples=400)
@given(
    content=st.text(alphabet='00112 \n\n,;."[]#-ex=|\t', max_size=20) | st.binary(max_size=20),
    bits=st.booleans(),
)
def test_any_content_gives_frames_or_an_input_error(read, content, bits):
    with suppress(InputError):
        assert read(content, 2, bits).shape[1] == 2
