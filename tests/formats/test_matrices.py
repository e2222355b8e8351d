import csv
import json
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from dbp.errors import InputError, TooLargeError
from dbp.formats import read_matrix, write_matrix
from dbp.formats.containers import detection, matlab
from tests.codes.plain import rank
from tests.formats.savings import SAVINGS, TITLES, saved

pytestmark = pytest.mark.filterwarnings("ignore:.*more rows")

H = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]], np.uint8)
COLUMNS = "1 2\n1 3\n2 3\n1 2 3\n1\n2\n3\n"
PADDED_COLUMNS = "1 2 0\n1 3 0\n2 3 0\n1 2 3\n1 0 0\n2 0 0\n3 0 0\n"
ALIST = f"7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n{COLUMNS}1 2 4 5\n1 3 4 6\n2 3 4 7\n"
SHORT_ALIST = f"7 3\n3 4\n{PADDED_COLUMNS}"

matrices = arrays(
    np.uint8,
    array_shapes(min_dims=2, max_dims=2, max_side=7),
    elements=st.integers(0, 1),
    fill=st.nothing(),
)


def dense(matrix, separator=" ", cell="{}", end="\n"):
    return "".join(separator.join(map(cell.format, row)) + end for row in matrix.tolist())


BINARY_FORMS = {
    "npy": lambda m: saved(np.save, m),
    "fortran.npy": lambda m: saved(np.save, np.asfortranarray(m, ">f4")),
    "bool.npy": lambda m: saved(np.save, m.astype(bool)),
    "npz": lambda m: saved(np.savez_compressed, H=m, note="text"),
    "csr.npz": lambda m: saved(scipy.sparse.save_npz, scipy.sparse.csr_array(m)),
    "mat": lambda m: saved(scipy.io.savemat, {"H": m.astype(float), "note": "text"}),
    "v4.mat": lambda m: saved(scipy.io.savemat, {"H": m.astype(float)}, format="4"),
    "sparse.mat": lambda m: saved(
        scipy.io.savemat, {"H": scipy.sparse.csc_array(m.astype(float))}, do_compression=True
    ),
    "mtx": lambda m: saved(scipy.io.mmwrite, m.astype(int)),
    "real.mtx": lambda m: saved(scipy.io.mmwrite, scipy.sparse.coo_array(m.astype(float))),
    "pattern.mtx": lambda m: saved(scipy.io.mmwrite, scipy.sparse.coo_array(m), field="pattern"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("matrices")


@pytest.fixture(scope="module")
def read(folder):
    def read(content, suffix="txt", variable="", **options):
        path = folder / f"h.{suffix}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_matrix(f"{path}{variable}", **options)

    return read


def test_published_files_give_their_true_length_and_dimension(reference):
    with open(reference / "matrices" / "index.csv") as file:
        entries = list(csv.DictReader(file))
    assert len(entries) == 12
    for entry in entries:
        path = reference / "matrices" / entry["file"]
        assert read_matrix(path).sum() == int(entry["ones"]), path
        matrix = read_matrix(path, layout="I-Pt" if entry["holds"] == "P" else "P")
        n = matrix.shape[1]
        k = n - rank(matrix) if entry["holds"] == "H" else rank(matrix)
        assert (n, k) == (int(entry["n"]), int(entry["k"])), path


@pytest.mark.parametrize("suffix", ["alist", "txt", "CSV", "npy"])
@given(matrix=matrices)
def test_what_is_written_is_read_back(folder, suffix, matrix):
    write_matrix(folder / f"m.{suffix}", matrix)
    np.testing.assert_array_equal(read_matrix(folder / f"m.{suffix}"), matrix, strict=True)


def test_written_files_are_what_other_tools_expect(tmp_path):
    write_matrix(tmp_path / "h.alist", H)
    write_matrix(tmp_path / "h.csv", scipy.sparse.csr_array(H))
    assert (tmp_path / "h.alist").read_text() == ALIST.replace(COLUMNS, PADDED_COLUMNS)
    np.testing.assert_array_equal(np.loadtxt(tmp_path / "h.csv", delimiter=","), H)
    with pytest.raises(InputError, match="row 0, column 1"):
        write_matrix(tmp_path / "h.txt", [[1, 2]])
    with pytest.raises(InputError, match="differ in length"):
        write_matrix(tmp_path / "h.txt", [[1, 0], [1]])
    with pytest.raises(InputError, match=r"Cannot write a \.mat"):
        write_matrix(tmp_path / "h.mat", H)


def test_a_matrix_without_rows_needs_a_format_that_keeps_its_width(tmp_path):
    write_matrix(tmp_path / "h.alist", np.zeros((0, 4)))
    assert read_matrix(tmp_path / "h.alist").shape == (0, 4)
    with pytest.raises(InputError, match="without rows"):
        write_matrix(tmp_path / "h.txt", np.zeros((0, 4)))


@pytest.fixture(scope="class")
def no_child():
    """Hundreds of .mat files are parsed in this process, since a child takes half a second."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(detection, "read_mat", matlab._parse)
        yield


@pytest.mark.parametrize("form", [form for form in BINARY_FORMS if form.endswith("mat")])
def test_mat_files_come_through_the_child(read, form):
    np.testing.assert_array_equal(read(BINARY_FORMS[form](H), form), H, strict=True)


def test_a_mat_file_that_crashes_scipy_is_reported(read):
    data = bytearray(BINARY_FORMS["mat"](H))
    data[176] = 0xFF  # the type of the values, which SciPy looks up in a table unchecked
    with pytest.raises(InputError, match=r"h\.mat is not a readable MATLAB file"):
        read(bytes(data), "mat")


@pytest.mark.usefixtures("no_child")
@pytest.mark.parametrize("form", BINARY_FORMS)
@given(matrix=matrices)
def test_files_of_numpy_and_scipy(read, form, matrix):
    np.testing.assert_array_equal(read(BINARY_FORMS[form](matrix), form), matrix, strict=True)


@settings(max_examples=300)
@given(
    matrix=matrices,
    separator=st.sampled_from([" ", "  ", "\t", ",", ", ", ";", ""]),
    cell=st.sampled_from(["{}", "{:.1f}", "{:.18e}", '"{}"']),
    end=st.sampled_from(["\n", " \n", "\n\n", ";\n", "  # row\n"]),
    title=st.sampled_from(TITLES),
    saving=st.sampled_from(list(SAVINGS)),
)
def test_dense_text_in_any_style(read, matrix, separator, cell, end, title, saving):
    text = title + dense(matrix, separator, cell if separator else "{}", end)
    np.testing.assert_array_equal(read(SAVINGS[saving](text)), matrix)


@pytest.mark.parametrize(
    "text",
    [
        ALIST,
        ALIST.replace(" ", "\t").rstrip(),
        ALIST.replace(COLUMNS, f"# columns\n{PADDED_COLUMNS}\n# rows\n"),
        SHORT_ALIST,
        f"7 3\n3 4\n{COLUMNS}",
        "3 7\n" + dense(H),
        "7 4\n" + dense(H, ""),
        "a,b,c,d,e,f,g\n" + dense(H, ","),
        ",0,1,2,3,4,5,6\n" + "".join(f"{i},{dense(H[i : i + 1], ',')}" for i in range(3)),
        dense(H, ";", "{},0"),
        dense(H.astype(bool), ",").upper(),
        "1 1 0 1 | 1 0 0\n1 0 1 1 | 0 1 0\n0 1 1 1 | 0 0 1\n",
        "H = [1 1 0 1 1 0 0; 1 0 1 1 0 1 0; 0 1 1 1 0 0 1];",
        "H = [\n" + dense(H) + "]\n",
        "[" + dense(H, end="]\n[")[:-1],
        json.dumps(H.tolist()),
        json.dumps(H.tolist(), indent=1),
        np.array2string(H, max_line_width=10),
        repr(H),
        f"H = np.array({H.tolist()})",
        "H = np.array([\n" + ",\n".join(map(str, H.tolist())) + "\n], dtype=np.uint8)\n",
        ",a,b,c,d,e,f,g\n" + "".join(f"r{i},{dense(H[i : i + 1], ',')}" for i in range(3)),
        '"";"V1";"V2";"V3";"V4";"V5";"V6";"V7"\n'
        + "".join(f'"{i + 1}";{dense(H[i : i + 1], ";")}' for i in range(3)),
        ",a,b,c,d,e,f\n" + dense(H, ","),
        "Prüfmatrix\n".encode("cp1252") + dense(H).encode(),
        BINARY_FORMS["real.mtx"](H).decode().upper().encode("utf-16"),
    ],
)
def test_dialects(read, text):
    np.testing.assert_array_equal(read(text), H)


@given(matrix=matrices)
def test_alist_without_padding(read, matrix):
    lists = [np.flatnonzero(row) + 1 for row in [*matrix.T, *matrix]]
    degrees = [matrix.sum(0), matrix.sum(1)]
    lines = [matrix.shape[::-1], [max(d) for d in degrees], *degrees, *lists]
    text = "".join(" ".join(map(str, line)) + "\n" for line in lines)
    np.testing.assert_array_equal(read(text), matrix)


@pytest.mark.parametrize("text", [ALIST, SHORT_ALIST])
def test_every_truncated_alist_is_refused_with_file_and_line(read, text):
    for length in range(1, len(text.rstrip())):
        with pytest.raises(InputError, match=r"h\.txt, line \d+"):
            read(text[:length])


def test_no_slip_in_one_number_of_an_alist_changes_the_matrix(read):
    for index in (index for index, character in enumerate(ALIST) if character.isdigit()):
        for digit in ["", *"0123456789"]:
            with suppress(InputError):
                np.testing.assert_array_equal(read(ALIST[:index] + digit + ALIST[index + 1 :]), H)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ALIST.replace("2 3 4 7", "2 3 4 8"), "line 14: row 3 lists the index 8, outside 1 to 7"),
        (ALIST.replace("1 3 4 6", "1 3 4 5"), "line 13: the lists of row 2 and column 5 disagree"),
        (ALIST.replace("1 3 4 6", "1 3 4 4"), "line 13: .* twice"),
        (ALIST.replace("4\n1 2\n", "4\n0 1\n"), "line 5: .* Indices start at 1"),
        (ALIST + "1 2\n", "line 15: more lines"),
        ("1 0 1\n1 1\n", "line 2: 2 bits, but the rows above have 3"),
        ("1 0 1\n1 2 0\n", "line 2: position 1 is '2'"),
        ("1 O 1\n1 1 0\n", "line 1: position 1 is 'O'"),
        ("O10110\n110011\n", "line 1"),
        ("G: 10110\n11001\n", "line 1"),
        ("1,,1\n1,1,0\n", "line 1: position 1 is empty"),
        ("1,1,,\n,1,1,\n,,1,1\n", "line 2: .* Fill every empty cell"),
        ("01 00 01\n00 01 01\n", "line 1: position 0"),
        ("1 0 1\nthe next matrix\n1 1 0\n", "line 2"),
        ("1 0 1; 0 1 1\n", "line 1"),
        ("[[1, 0, 1],\n [0, 1, 1]", "never closed"),
        ("array([[1, 0, 1]]) + 1", "outside the brackets"),
        ("3 7\n" + dense(H[:2]), "line 1: the sizes 3 and 7 do not fit"),
        ("", "holds no matrix"),
        ("only words\n", "holds no matrix"),
        (saved(np.save, H * 0.5), "row 0, column 0 .* is 0.5"),
        (saved(np.save, np.array([{}])), "object values"),
        (saved(np.save, np.zeros((2, 2, 2))), r"shape \(2, 2, 2\)"),
        (saved(np.save, H)[:-1], "truncated"),
        (saved(scipy.sparse.save_npz, scipy.sparse.csr_array(H * 3)), "is 3, not a bit"),
        (b"MATLAB 7.3 MAT-file".ljust(126) + b"IM", "-v7"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 3 2\n1 1\n", "Matrix Market"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 3 2\n1 1\n1 1\n", "is 2"),
        ("%%MatrixMarket matrix coordinate integer general\n2 3 1\n1 1 1.5\n", "1.5"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 1\n1 1 0,5\n", "0.5"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "binary",
)
def test_mistakes_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_one_of_several_variables_is_chosen_by_name(read, suffix):
    variables = {"G": H[:2], "H": H, "n": 7}
    data = saved(np.savez, **variables) if suffix == "npz" else saved(scipy.io.savemat, variables)
    np.testing.assert_array_equal(read(data, suffix, "#H"), H)
    with pytest.raises(InputError, match="several matrices: G, H"):
        read(data, suffix)
    with pytest.raises(InputError, match="Unknown variable"):
        read(data, suffix, "#K")


def test_the_row_numbers_of_pandas_are_not_taken_for_bits(read):
    assert read(",a,b,c\n0,1,1,0\n1,0,1,1\n").tolist() == [[1, 1, 0], [0, 1, 1]]


def test_layouts(read):
    part = H[:, :4]
    np.testing.assert_array_equal(read(dense(part), layout="P-I"), H)
    np.testing.assert_array_equal(read(dense(part.T), layout="pt-i"), H)
    np.testing.assert_array_equal(read(dense(part), layout="I-P"), np.roll(H, 3, axis=1))
    np.testing.assert_array_equal(read(dense(H.T), layout="Pt"), H)
    assert not (read(dense(part), layout="I-Pt") @ H.T % 2).any()
    with pytest.warns(UserWarning, match="layout=Pt"):
        read(dense(H.T))
    with pytest.raises(InputError, match="Did you mean 'i-pt'"):
        read(dense(H), layout="IPt")


@pytest.mark.parametrize(
    "content",
    [
        "64800 32400\n8 7\n1 2 3\n",
        "%%MatrixMarket matrix coordinate pattern general\n100000 100000 1\n1 1\n",
        saved(np.save, np.zeros((1, 1))).replace(b"(1, 1), }" + b" " * 8, b"(99999, 99999), }"),
        saved(scipy.sparse.save_npz, scipy.sparse.coo_array((10**5, 10**5))),
        saved(scipy.io.savemat, {"H": scipy.sparse.csc_array((10**7, 100))}),
    ],
    ids=["alist", "mtx", "npy", "npz", "mat"],
)
def test_huge_matrices_are_refused_before_allocation(read, content, request):
    with pytest.raises(TooLargeError, match="134217728 entries"):
        read(content)
    request.getfixturevalue("no_child")  # so that the parser's memory is seen
    tracemalloc.start()
    with pytest.raises(TooLargeError, match="134217728 entries"):
        read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**23


@settings(max_examples=400)
@given(st.text(alphabet='0011223 \n\n,;."[]#-ex=|²\t', max_size=30) | st.binary(max_size=20))
def test_any_content_gives_bits_or_an_input_error(read, content):
    with suppress(InputError):
        matrix = read(content)
        assert matrix.ndim == 2
        assert matrix.max(initial=0) <= 1


@pytest.mark.usefixtures("no_child")
@pytest.mark.parametrize("form", BINARY_FORMS)
def test_a_truncated_file_is_refused_or_still_whole(read, form):
    data = BINARY_FORMS[form](H)
    for length in range(0, len(data), 3):
        with suppress(InputError):
            np.testing.assert_array_equal(read(data[:length], form), H)
