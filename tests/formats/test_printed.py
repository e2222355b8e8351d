"""Matrices, base matrices and interleavers as other tools print and save them."""

import json
import struct

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from dbp.errors import InputError, TooLargeError
from dbp.formats import read_base_matrix, read_matrix, read_permutation
from dbp.formats.containers import detection, matlab
from dbp.formats.integers import read_whole_numbers
from tests.formats.savings import SAVINGS, saved
from tests.formats.test_matrices import H, dense

pytestmark = pytest.mark.filterwarnings("error")

G = np.hstack([np.eye(4, dtype=np.uint8), H[:, :4].T])
BASE = [[0, 1, 0, -1], [2, 0, -1, 0]]
ORDER = [3, 0, 6, 1, 7, 4, 2, 5]


@pytest.fixture
def file(tmp_path):
    def write(content, name="f"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    return write


def framed(matrix, before, after, separator=" "):
    return "".join(f"{before}{row}{after}\n" for row in dense(matrix, separator).splitlines())


def numbered(label, rows, first=0):
    return "".join(
        f"{label.format(i)} {' '.join(map(str, r))}\n" for i, r in enumerate(rows, first)
    )


def octave(name, matrix):
    rows, columns = matrix.shape
    return (
        f"# name: {name}\n# type: matrix\n# rows: {rows}\n# columns: {columns}\n{dense(matrix)}\n\n"
    )


def octave_struct(name, *fields, kind="scalar struct"):
    head = f"# name: {name}\n# type: {kind}\n# ndims: 2\n 1 1\n# length: {len(fields)}\n"
    return head + "".join(fields)


def octave_cell(name, *matrices):
    head = f"# name: {name}\n# type: cell\n# rows: 1\n# columns: {len(matrices)}\n"
    return head + "".join(octave("<cell-element>", matrix) for matrix in matrices)


def wrapped(matrix, colon=""):
    parts = [("Columns 1 through 4", 0, 4), ("Columns 5 and 6", 4, 6), ("Column 7", 6, 7)]
    return "".join(f"  {text}{colon}\n\n{dense(matrix[:, a:b], '   ')}\n" for text, a, b in parts)


ONES = [np.flatnonzero(row) for row in H]
OCTAVE_SPARSE = (
    "# Created by Octave 8.4.0\n# name: H\n# type: sparse matrix\n# nnz: 12\n# rows: 3\n"
    "# columns: 7\n" + "".join(f"{i + 1} {j + 1} 1\n" for j, i in np.argwhere(H.T))
)
OCTAVE_OTHERS = (
    "# name: n\n# type: scalar\n7\n\n\n# name: s\n# type: string\n# elements: 1\n# length: 3\n1 0\n"
)
PRINTS = {
    "Magma": "[7, 3, 4] Linear Code over GF(2)\nGenerator matrix:\n" + framed(H, "[", "]"),
    "Magma, bare": "> C;\n[7, 3, 4] Linear Code over GF(2)\n" + framed(H, "[", "]"),
    "GAP": "gap> Display(H);\n" + framed(H, " ", "").replace("0", ".") + "gap>\n",
    "GAP, in full": "H := " + str(H.tolist()).replace("0", "0*Z(2)").replace("1", "Z(2)^0") + ";",
    "Sage": f"H = matrix(GF(2), {H.tolist()})",
    "C": "/* Hamming,\n 1 1 */\n#define N 7\nstatic const uint8_t H[3][N] = {\n"
    + framed(H, "  {", "},  /* check */", ", ")
    + "};\n",
    "C, brace below": "int H[3][7] =\n{\n" + framed(H, "{", "},", ",") + "};\nint n = 7;\n",
    "MATLAB": ">> H\n\nH =\n\n" + wrapped(H) + ">> \n",
    "MATLAB, logical": "H =\n\n  3×7 logical array\n\n" + wrapped(H),
    "MATLAB, continued": "H = [1 1 0 1 ...\n 1 0 0; ...\n 1 0 1 1 0 1 0\n 0 1 1 1 0 0 1];",
    "Octave, printed": "H =\n\n" + wrapped(H, ":"),
    "Octave": OCTAVE_OTHERS + octave("H", H),
    "Octave, sparse": OCTAVE_SPARSE,
    "Octave, logical": "# name: H\n# type: bool matrix\n# ndims: 2\n 3 7\n" + dense(H.T, "\n"),
    "Octave, struct": octave_struct("c", octave("H", H)),
    **{
        f"Octave, {kind}": octave("H", H).replace("matrix", f"{kind} matrix")
        for kind in ("bool", "float", "global", "global float")
    },
    "lists": "".join(f"{' '.join(map(str, row + 1))}\n" for row in ONES),
    "lists from 0": str([row.tolist() for row in ONES]),
    "indices": "Parity check matrix in h.pchk (sparse format):\n\n" + numbered("{}:", ONES),
    "indices from 1": numbered("{}:", [row + 1 for row in ONES], 1),
    "numbered bits": numbered("row {}:", H, 1),
    "R": "     [,1] [,2] [,3] [,4] [,5] [,6] [,7]\n" + numbered("[{},]", H, 1),
    "Julia": "3×7 SparseMatrixCSC{Int64, Int64}:\n" + dense(H).replace("0", "⋅"),
    "LaTeX": "\\begin{bmatrix}\n" + framed(H, "", " \\\\", " & ") + "\\end{bmatrix}\n",
    "JSON": f'{{"n": 7, "H": {H.tolist()}, "name": "Hamming"}}',
    "comments": "# name: mine\n# type: parity checks\n3 7\n# H\n" + dense(H),
    "JSON, indented": json.dumps({"n": 7, "H": H.tolist(), "k": 4}, indent=2),
    "Markdown": f"```text\n{dense(H)}```\n",
    "semicolons": framed(H, "[", "]", ";"),
    "C, flat": f"int H[3][7] = {{{dense(H, ',', end=',')}}};",
    "Magma, typed": f"H := Matrix(GF(2), 3, 7, {H.ravel().tolist()});",
    "MATLAB, with a gap": f"H = [\n{dense(H[:2])}\n% the last\n{dense(H[2:])}];",
    "galois": f"GF({H.tolist()}, order=2)",
}
PAIRS = {
    "Octave": octave("G", G) + octave("H", H),
    "MATLAB": f"G =\n\n{dense(G)}\n\nH =\n\n{dense(H)}\n",
    "MATLAB, wrapped": f"n =\n\n  7\n\nG =\n\n{wrapped(G)}H =\n\n{wrapped(H)}",
    "script": f"G = [{dense(G, end=';')}]; H = [{dense(H, end=';')}];",
    "Python": f"G = np.array({G.tolist()})\nH = np.array({H.tolist()})\n",
    "JSON": f'{{"G": {G.tolist()}, "H": {H.tolist()}}}',
    "comments": f"% G\n{dense(G)}% H\n{dense(H)}",
    "headings": f"G\n{dense(G, '')}H:\n{dense(H, '')}",
}


@pytest.mark.parametrize("saving", ["plain", "utf-16"])
@pytest.mark.parametrize("tool", PRINTS)
def test_what_a_tool_prints_is_read(file, tool, saving):
    np.testing.assert_array_equal(read_matrix(file(SAVINGS[saving](PRINTS[tool]))), H, strict=True)


@pytest.mark.parametrize("tool", PAIRS)
def test_two_named_matrices_are_never_joined(file, tool):
    path = file(PAIRS[tool])
    with pytest.raises(InputError, match=r"f#G or .*f#H"):
        read_matrix(path)
    np.testing.assert_array_equal(read_matrix(path + "#G"), G)
    np.testing.assert_array_equal(read_matrix(path + "#H"), H)


@pytest.mark.parametrize(
    "text",
    [
        f"{dense(G)}\n{dense(H)}",
        f"{framed(G, '[', ']')}\n{framed(H, '[', ']')}",
        f"ans =\n{dense(G)}ans =\n{dense(H)}",
        f"gap> Display(G);\n{dense(G)}gap> Display(H);\n{dense(H)}",
    ],
)
def test_two_matrices_without_names_go_by_number(file, text):
    with pytest.raises(InputError, match=r"f#1 or .*f#2"):
        read_matrix(file(text))
    np.testing.assert_array_equal(read_matrix(file(text) + "#2"), H)
    with pytest.raises(InputError):
        read_matrix(file(text) + "#3")


def test_a_gap_within_one_matrix_is_read_aloud(file):
    with pytest.warns(UserWarning, match="line 4: .* one matrix") as caught:
        np.testing.assert_array_equal(read_matrix(file(f"{dense(H[:2])}\n{dense(H[2:])}")), H)
    assert caught[0].filename == __file__


def test_a_path_may_hold_a_hash(file):
    file("1 1\n", "a")
    np.testing.assert_array_equal(read_matrix(file(dense(H), "a#b")), H)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{G.tolist()}\n{H.tolist()}", "line 2: a second matrix"),
        (str([H.tolist()] * 2), "a second matrix"),
        (f"[{dense(G)}]\n[{dense(H)}]", "a second matrix"),
        (numbered("{}:", ONES) * 2, "line 4: row 0 is out of turn"),
        ("0: 0 1 1 3\n1: 2\n", "column 1 is listed twice"),
        ("1 2\n0: 0 1 3\n", "line 1: this row has no number"),
        ("int H[2][3] = {{1, 1, 0}};", "3 values, but 2 x 3"),
        ("H = [1 1 0; 0 1 1]'", "outside the brackets"),
        ("H = np.array([[1, 1, 0]]).T", "outside the brackets"),
        ("[1 1 0\n 0 1]", "2 bits"),
        (wrapped(H).replace("5 and 6", "6 and 7"), "do not fit this heading"),
        (wrapped(H).rstrip()[:-1], "do not fit this heading"),
        (OCTAVE_SPARSE[:-6], "cut short"),
        (OCTAVE_SPARSE.replace("3 7 1", "4 7 1"), "outside the 3 x 7"),
        (octave("H", H).rstrip()[:-14], "cut short"),
        ("# name: H\n# type: diagonal matrix\n# rows: 2\n# columns: 2\n1\n1\n", "diagonal"),
        (dense(np.array(BASE)), "qc:"),
        ("4 2 3\n" + dense(np.array(BASE)), "qc:"),
        (saved(np.save, BASE), "qc:"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "binary",
)
def test_mistakes_are_named(file, text, message):
    with pytest.raises(InputError, match=message):
        read_matrix(file(text))


@pytest.mark.parametrize(
    "text", ["0: 0 999999999999\n", OCTAVE_SPARSE.replace("rows: 3", "rows: 99999999999")]
)
def test_huge_lists_are_refused(file, text):
    with pytest.raises(TooLargeError):
        read_matrix(file(text))


def element(kind, payload):
    """A tagged element of a version 5 MAT-file. SciPy writes no objects or handles."""
    return struct.pack("<II", kind, len(payload)) + payload + bytes(-len(payload) % 8)


def mat_array(array_class, name, shape, content):
    dimensions = element(5, struct.pack("<2i", *shape)) if shape else b""
    flags = element(6, struct.pack("<II", array_class, 0))
    return element(14, flags + dimensions + element(1, name) + content)


REFERENCE = mat_array(13, b"", (2, 1), element(6, struct.pack("<2I", 0xDD000000, 2)))
STRING = mat_array(17, b"note", None, element(1, b"MCOS") + element(1, b"string") + REFERENCE)
HANDLE = mat_array(16, b"f", (1, 1), REFERENCE)
WORKSPACE = mat_array(9, b"", (1, 8), element(2, bytes([0, 1] * 4)))


@pytest.mark.parametrize("extra", [STRING, HANDLE], ids=["string", "handle"])
def test_objects_in_a_mat_file_are_passed_over(file, extra):
    data = saved(scipy.io.savemat, {"H": H})
    path = file(data[:128] + extra + data[128:] + WORKSPACE, "f.mat")
    np.testing.assert_array_equal(read_matrix(path), H)


def test_fields_of_a_struct_are_variables(file, monkeypatch):
    monkeypatch.setattr(detection, "read_mat", matlab._parse)
    code = {"H": scipy.sparse.csc_array(H * 1.0), "n": 7, "name": "Hamming", "none": []}
    alone = file(saved(scipy.io.savemat, {"code": code, "seed": 1}), "f.mat")
    np.testing.assert_array_equal(read_matrix(alone), H)
    both = file(saved(scipy.io.savemat, {"code": code | {"dual": {"H": G}}, "x": G}), "g.mat")
    with pytest.raises(InputError, match=r"g\.mat#code\.H"):
        read_matrix(both)
    np.testing.assert_array_equal(read_matrix(both + "#code.H"), H)
    np.testing.assert_array_equal(read_matrix(both + "#code.dual.H"), G)


def test_members_of_octaves_structs_and_cells_are_variables(file):
    scalar = "# name: n\n# type: scalar\n7\n\n"
    inner = octave_struct("dual", scalar, octave("H", G))
    path = file(
        octave_struct("c", inner, octave_cell("parts", H[:1], H[1:]), octave("H", H))
        + octave("H", H[:2])
        + octave_struct("many", octave_cell("H", G[1:]), kind="struct")
    )
    with pytest.raises(InputError, match=r"f#c\.dual\.H"):
        read_matrix(path)
    members = {"c.H": H, "c.dual.H": G, "c.dual": G, "c.parts{2}": H[1:], "H": H[:2]}
    for name, matrix in (members | {"many.H": G[1:]}).items():
        np.testing.assert_array_equal(read_matrix(f"{path}#{name}"), matrix)
    np.testing.assert_array_equal(read_matrix(file(PRINTS["Octave, struct"]) + "#c"), H)


@pytest.mark.parametrize("start", [b"Octave-1-L", b"Octave-1-B", b"\x89HDF\r\n\x1a\n"])
def test_octaves_binary_files_get_a_hint(file, start):
    with pytest.raises(InputError, match="-v7"):
        read_matrix(file(start + bytes(40), "f.mat"))


def test_lists_of_indices_are_rows_or_columns_by_their_shape(file):
    expected = [[0, 1, 1, 1, 0, 0], [1, 0, 1, 0, 1, 0], [1, 1, 0, 0, 0, 1]]
    assert read_matrix(file("2 3 4\n1 3 5\n1 2 6\n")).tolist() == expected
    columns = file("1 2 0\n1 3 0\n2 3 0\n1 2 3\n1 0 0\n2 0 0\n3 0 0\n")
    with pytest.warns(UserWarning, match="layout=columns.*layout=rows"):
        np.testing.assert_array_equal(read_matrix(columns), H)
    for layout, matrix in {"columns": H, "Pt": H, "rows": H.T}.items():
        np.testing.assert_array_equal(read_matrix(columns, layout), matrix)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("1 2 3\n2\n1 3\n", [[1, 1, 1], [0, 1, 0], [1, 0, 1]]),
        ("1 2\n2 3\n", [[1, 1, 0], [0, 1, 1]]),
        ("1 2 4\n", [[1, 1, 0, 1]]),
    ],
    ids=["square", "like an alist", "with an empty column"],
)
def test_doubtful_lists_of_indices_name_the_option(file, text, rows):
    with pytest.raises(InputError, match=r"layout=rows.*layout=columns"):
        read_matrix(file(text))
    assert read_matrix(file(text), "rows").tolist() == rows
    assert read_matrix(file(text), "columns").T.tolist() == rows


def test_the_lists_of_ft8_check_its_generator(reference):
    with pytest.warns(UserWarning, match="layout=columns"):
        checks = read_matrix(reference / "links" / "ft8-parity.dat")
    lines = (reference / "links" / "ft8-generator.dat").read_text().split()
    parity = np.array([list(map(int, line)) for line in lines if len(line) == 91])
    assert (checks.shape, parity.shape, checks.sum()) == ((83, 174), (83, 91), 3 * 174)
    assert not (checks @ np.vstack([np.eye(91, dtype=int), parity]) % 2).any()


@pytest.mark.parametrize(
    ("content", "lifting"),
    [
        ("0 1 0 -1\n2 0 -1 0\n", None),
        ("4 2 3\n\n0 1 0 -1\n2 0 -1 0\n", 3),
        ("4 2 3\n\n0 1 0 -1\n2 0 -1 0\n\n1 1 1 1\n", 3),
        ("0 1 0 –\n2 0 – 0\n", None),
        ("B = [0 1 0 -1; 2 0 -1 0];", None),
        (saved(np.savetxt, BASE), None),
        (saved(np.save, BASE), None),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else None,
)
def test_base_matrices(file, content, lifting):
    base, found = read_base_matrix(file(content))
    assert (base.tolist(), found) == (BASE, lifting)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4 3 3\n0 1 0 -1\n2 0 -1 0\n", "line 1: the sizes"),
        ("4 2 3\n0 1 0 -1\n2 0 -1 0\n0 1 1 1\n", "line 4: this line punctures"),
        ("0 1 0 -1\n2 0 -1\n", "line 2: 3 entries"),
        ("0 1 0 -2\n", "position 3"),
        ("0 1.5 0 1\n", "position 1"),
        ("", "no numbers"),
    ],
)
def test_mistakes_in_base_matrices(file, text, message):
    with pytest.raises(InputError, match=message):
        read_base_matrix(file(text))


@pytest.mark.parametrize(
    "content",
    [
        "4 1 7 2 8 5 3 6",
        "1\n8\n3 0 6 1 7 4 2 5\n",
        "8\n4 1 7\n2 8 5 3\n\n6\n",
        f"pi = {ORDER}",
        "int pi[8] = {3, 0, 6, 1, 7,\n 4, 2, 5};",
        "p =\n Columns 1 through 6\n 4 1 7 2 8 5\n Columns 7 through 8\n 3 6\n",
        saved(np.savetxt, ORDER),
        saved(np.save, ORDER),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "saved",
)
def test_interleavers(file, content):
    assert read_permutation(file(content), 8).tolist() == ORDER


def test_mistakes_in_interleavers(file):
    for text in ["3 0 6 1 7 4 2 3", "3 0 6 1 4 2 5", "2 3 4 5 6 7 8 9", "9 3 0 6 1 7 4 2 5"]:
        with pytest.raises(InputError, match="each of 0 to 7 once"):
            read_permutation(file(text), 8)
    for length, message in (10**12, "has 1 numbers"), (0, "from 1 up"):
        with pytest.raises(InputError, match=message):
            read_permutation(file("0"), length)
    with pytest.raises(InputError, match="holds 2 interleavers"):
        read_permutation(file("2\n3\n0 1 2\n2 1 0\n"), 3)


def test_lists_of_numbers(file):
    assert read_whole_numbers(file("# profile\n0,1,2\n3,5\n")) == [0, 1, 2, 3, 5]
    assert read_whole_numbers(file("00010111\n")) == [0, 0, 0, 1, 0, 1, 1, 1]
    assert read_whole_numbers(file(saved(np.save, [False, True, True]))) == [0, 1, 1]
