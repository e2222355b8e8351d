import tracemalloc
import zipfile
from contextlib import suppress

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from dbp.errors import InputError, TooLargeError
from dbp.formats import frames as frame_files
from dbp.formats.frames import reading_frames, writing_frames
from dbp.formats.text import lines as line_files
from tests.formats.savings import SAVINGS, saved

pytestmark = pytest.mark.filterwarnings("ignore:.*is square")

FRAMES = np.array([[1.5, -2.25, 0, 40], [-0.125, 3, -np.inf, 1e-3]])

real_frames = arrays(
    np.float64,
    array_shapes(min_dims=2, max_dims=2, min_side=2),
    elements=st.floats(allow_nan=False),
)


def npy(array):
    return saved(np.save, array)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("frames") / "f"

    def read(content, width=4, variable="", **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with reading_frames(f"{path}{variable}", width, **options) as batches:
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
        saved(np.savetxt, FRAMES.ravel()),
        saved(np.savetxt, FRAMES.reshape(1, -1), delimiter=","),
        saved(np.savetxt, FRAMES.T),
        npy(FRAMES.ravel()),
        npy(FRAMES.T),
        npy(FRAMES.T.copy()),
        str(FRAMES.tolist()),
        str([list(frame) for frame in FRAMES]),
        str(FRAMES.T.tolist()),
        np.array2string(FRAMES, max_line_width=30),
        np.array2string(FRAMES.ravel(), max_line_width=40),
        f"llr = {FRAMES!r}",
        "llr = [1.5 -2.25 0 40; -0.125 3 -Inf 1e-3];",
        "llr =\n Columns 1 through 3\n 1.5 -2.25 0\n -0.125 3 -Inf\n Column 4\n 40\n 0.001\n",
        saved(np.savez, llr=FRAMES, snr=2),
        saved(np.savez_compressed, llr=FRAMES.T.copy()),
        saved(scipy.io.savemat, {"llr": FRAMES.T, "note": "text"}),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "binary",
)
def test_dialects(read, content):
    np.testing.assert_array_equal(read(content), FRAMES, strict=True)


@pytest.mark.parametrize("content", ["1.5\n-2.25\n0\n40\n", npy(FRAMES[0]), npy(FRAMES[:1].T)])
def test_one_frame_may_be_a_column(read, content):
    np.testing.assert_array_equal(read(content), FRAMES[:1])


@pytest.mark.parametrize("save", [np.savetxt, np.save])
def test_an_ambiguous_shape_is_settled_by_the_layout(read, save):
    square, wide = np.arange(16.0).reshape(4, 4), np.arange(32.0).reshape(4, 8)
    with pytest.warns(UserWarning, match="square.*--frames columns"):
        np.testing.assert_array_equal(read(saved(save, square)), square)
    np.testing.assert_array_equal(read(saved(save, square), layout="columns"), square.T)
    np.testing.assert_array_equal(read(saved(save, wide), layout="columns"), wide.T)
    np.testing.assert_array_equal(read(saved(save, wide), layout="stream"), wide.reshape(8, 4))
    with pytest.raises(InputError):
        read(saved(save, wide), layout="rows")


def test_a_variable_is_chosen_by_name(read):
    data = saved(np.savez, llr=FRAMES, sent=FRAMES > 0)
    np.testing.assert_array_equal(read(data, variable="#llr"), FRAMES)
    with pytest.raises(InputError, match=r"f#llr or .*f#sent"):
        read(data)


@pytest.mark.parametrize("dtype", ["float32", "float64", "int8", "int16", "uint8", "complex64"])
def test_raw_captures_come_whole_across_batches(read, monkeypatch, dtype):
    monkeypatch.setattr(frame_files, "BATCH_VALUES", 12)
    values = (np.arange(42) * 3 - 60).astype(np.dtype(dtype).newbyteorder("<"))
    options = {"dtype": dtype, "samples": 4}
    np.testing.assert_array_equal(read(values[:40].tobytes(), **options).ravel(), values[:40])
    with pytest.raises(InputError, match="2 values left over after 10 frames of 4"):
        read(values.tobytes(), **options)
    with pytest.warns(UserWarning, match="2 values left over"):
        assert len(read(values.tobytes(), drop_leftover=True, **options)) == 10


def test_complex_integers_are_pairs(read):
    data = np.array([1, -2, 300, -32768, 5, 6], "<i2").tobytes()
    assert read(data, samples=3, dtype="complex-int16").tolist() == [[1 - 2j, 300 - 32768j, 5 + 6j]]
    with pytest.raises(InputError, match="2 bytes left over"):
        read(data + bytes(2), samples=3, dtype="complex-int16")


SAMPLES = np.array([[0.9 + 0.1j, -1 - 2e-5j, 0.5j], [2, -0.25 + 1j, 1 - 1j]])


@pytest.mark.parametrize(
    "content",
    [
        "0.9+0.1i,-1-2e-05i,0+0.5i\n2+0i,-0.25+1i,1-1i\n",
        "y0;y1;y2\n0,9+0,1I;-1-2E-05I;0,5I\n2;-0,25+I;1-I\n",
        "y =\n\n  0.9 + 0.1i  -1.0 - 0.00002i  0 + 0.5i\n  2 + 0i  -0.25 + 1i  1 - 1i\n",
        "0.9 + 0.1im, -1.0 - 2.0e-5im, 0.0 + 0.5im\n2 + 0im, -0.25 + 1im, 1 - 1im\n",
        "# name: y\n# type: complex matrix\n# rows: 2\n# columns: 3\n"
        " (0.9,0.1) (-1,-2e-05) (0,0.5)\n (2,0) (-0.25,1) (1,-1)\n",
        saved(np.savetxt, SAMPLES),
        saved(np.savetxt, SAMPLES.ravel()),
        saved(np.savetxt, SAMPLES.T, delimiter=","),
        str(SAMPLES.tolist()),
        repr(SAMPLES),
        np.array2string(SAMPLES, suppress_small=True),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "savetxt",
)
def test_complex_text(read, content):
    np.testing.assert_array_equal(read(content, 6, samples=3), SAMPLES, strict=True)


def test_a_slip_in_a_first_complex_row_makes_no_title(read):
    with pytest.raises(InputError, match="line 1: position 2 is 'lost'"):
        read("1+2i 3-1i lost\n1+0i 2+0i 3+0i\n", 6, samples=3)
    assert read("I,J\n1+2i,3\n", 4, samples=2).tolist() == [[1 + 2j, 3]]


@pytest.mark.parametrize("width", [3, 8, 13, 23, 32])
def test_packed_and_hex_bits_are_those_that_numpy_packed(read, monkeypatch, width):
    monkeypatch.setattr(frame_files, "BATCH_VALUES", 70)
    bits = np.random.default_rng(width).integers(2, size=(21, width))
    rows = np.packbits(bits, axis=1)
    packed = {"width": width, "bits": True, "signs": True, "dtype": "packed"}
    np.testing.assert_array_equal(read(rows.tobytes(), layout="rows", **packed), bits)
    np.testing.assert_array_equal(
        read(np.packbits(bits).tobytes(), layout="stream", **packed), bits
    )
    np.testing.assert_array_equal(read(rows[0].tobytes(), **packed), bits[:1])
    if width % 8:
        with pytest.raises(InputError, match=r"--frames rows.*--frames stream"):
            read(rows.tobytes(), **packed)
        with pytest.raises(InputError, match="not zeros"):
            read((rows | 1).tobytes(), layout="rows", **packed)
    for style in (
        lambda row: row.hex()[: -(-width // 4)].upper(),
        lambda row: row.hex(" "),
        lambda row: ", ".join(f"{byte:#04x}" for byte in row) + "  # a frame",
    ):
        lines = "Received words\n" + "\n".join(style(row.tobytes()) for row in rows)
        np.testing.assert_array_equal(read(lines, width, bits=True, hexadecimal=True), bits)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0x1, 0x5, 0xFC\n", "line 1: .*leading zeros"),
        ("FFFO\nFFFC\n", "line 1: .*not hex"),
        ("FFFC sync\nFFFC\n", "line 1: .*not hex"),
        ("FFF\n" * 14, "line 1: .*no frame of 14"),
        ("FFFC\nthe end\n", "line 2: .*not hex"),
        ("FFFC\n3FFF\n", "line 2: .*not zeros"),
        ("FFFC\nFFF\n", "line 2: 12 values, but a frame has 14"),
    ],
)
def test_mistakes_in_hex_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, 14, bits=True, hexadecimal=True)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_a_transposed_archive_is_unpacked_once(read, monkeypatch, save):
    monkeypatch.setattr(frame_files, "BATCH_VALUES", 400)
    unpacked, unpack = [], zipfile.ZipExtFile._read1

    def counting(*arguments):
        unpacked.append(unpack(*arguments))
        return unpacked[-1]

    monkeypatch.setattr(zipfile.ZipExtFile, "_read1", counting)
    frames = np.random.default_rng(1).normal(size=(5001, 4))
    np.testing.assert_array_equal(read(saved(save, frames.T.copy())), frames)
    assert frames.nbytes < sum(map(len, unpacked)) < 1.2 * frames.nbytes


def test_a_capture_that_ends_within_a_value_or_is_text_is_reported(read):
    with pytest.raises(InputError, match="0 values and 3 bytes left over after 2 frames"):
        read(np.float32(FRAMES).tobytes() + bytes(3), dtype="float32")
    with pytest.warns(UserWarning, match="does not look raw"):
        read("1 2 3 4\n", dtype="int8")


@pytest.mark.parametrize(("other", "bits"), [(-1, [0, 0, 1, 0]), (0, [1, 1, 0, 1])])
def test_the_meaning_of_a_hard_1_holds_for_the_whole_file(read, monkeypatch, other, bits):
    monkeypatch.setattr(frame_files, "BATCH_VALUES", 4)
    content = f"1 1 1 1\n1 1 {other} 1\n1 1 1 1\n"
    assert read(content, bits=True, signs=True).tolist() == [bits[:1] * 4, bits, bits[:1] * 4]
    with pytest.raises(InputError, match="frame 3, position 0"):
        read(content + f"{-1 - other} 1 1 1\n", bits=True, signs=True)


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
        ("1\n" * 11, "3 values left over after 2 frames of 4"),
        ("1 2 3 4 5\n", "1 value left over after 1 frame of 4"),
        ("1 2 3 4 5 6\n" * 2, "line 1: 6 values, .* --frames stream"),
        ("1 2 3 4 5 6 7 8\n" * 4, "--frames stream or --frames columns"),
        ("1\n2\n3\n4\n5\n6 7 8\n" * 2, "line 6: 3 values"),
        ("1 2 3 4 5 nan 7 8", "frame 1, position 1 is NaN"),
        ("a =\n1 2 3 4\nb =\n1 2 3 4\n", "f#a or .*f#b"),
        (np.float32(FRAMES).tobytes(), "--dtype"),
        (np.int8([90, -70, 33, -101] * 9).tobytes(), "--dtype"),
        (np.int16([90, 70, -33, -101] * 9).tobytes(), "--dtype"),
        (bytes([191, 196, 201, 50, 45, 40, 36, 225]), "--dtype"),
        ("", "no frames"),
        (b"Octave-1-L" + bytes(40), "-v7"),
        (npy(np.ones((4, 8))), r"shape \(4, 8\), .* --frames columns"),
        (npy(np.ones(9)), "1 value left over"),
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
    monkeypatch.setattr(line_files, "MAX_LINE_CHARACTERS", 20)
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


@pytest.mark.parametrize(
    ("suffix", "save", "dtype"),
    [
        ("txt", np.savetxt, None),
        ("txt", lambda path, frames: np.savetxt(path, frames.ravel()[: frames.size // 3]), None),
        ("npy", np.save, None),
        ("npz", np.savez, None),
        ("npz", lambda path, frames: np.savez(path, np.asfortranarray(frames)), None),
        ("raw", lambda path, frames: frames.tofile(path), "float64"),
    ],
)
def test_memory_stays_flat_for_ten_times_the_frames(tmp_path, monkeypatch, suffix, save, dtype):
    monkeypatch.setattr(frame_files, "BATCH_VALUES", 4000)
    source, copy = tmp_path / f"in.{suffix}", tmp_path / f"out.{suffix.replace('npz', 'npy')}"
    peaks = []
    for count in (300, 3000):
        frames = np.random.default_rng(1).normal(size=(count, 40))
        save(source, frames)
        tracemalloc.start()
        with (
            reading_frames(source, 40, dtype=dtype) as batches,
            writing_frames(copy, 40, np.float32) as write,
        ):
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
        assert read(content, 2, bits=bits).shape[1] == 2
