import csv
import math

import pytest

from dbp.errors import InputError, TooLargeError
from dbp.formats import RateCurve, read_curves
from tests.formats.savings import SAVINGS, TITLES

ONE = {"theirs": ((-0.5, 1.5), (0.25, 0.0012))}
TWO = {"SC": ((1, 2), (0.5, 0.25)), "SCL": ((1, 2), (0.1, 0.001))}
# Invented numbers, in the layout of AFF3CT's output.
AFF3CT = """\
# * Simulation ------------------------------------
#    ** Noise type (E)         = EBN0
# ---------------------||------------------------------------------------------||----------
#  Signal Noise Ratio  ||   Bit Error Rate (BER) and Frame Error Rate (FER)    ||  Global
#         (SNR)        ||                                                      ||
# ----------|----------||----------|----------|----------|----------|----------||----------
#     Es/N0 |    Eb/N0 ||      FRA |       BE |       FE |      BER |      FER ||    ET/RT
#      (dB) |     (dB) ||          |          |          |          |          || (hhmmss)
# ----------|----------||----------|----------|----------|----------|----------||----------
      -2.01 |     1.00 ||      400 |     1280 |      100 | 5.00e-02 | 2.50e-01 || 00h00'00
      -1.01 |     2.00 ||     1000 |       64 |       20 | 1.00e-03 | 2.00e-02 || 00h00'01 *\r\
      -1.01 |     2.00 ||    10000 |      320 |      100 | 5.00e-04 | 1.00e-02 || 00h00'02
(WW) A warning.
      -0.01 |     3.00 ||   100000 |       32 |       10 | 5.00e-06 | 1.00e-04 || 00h00'09  x
       0.99 |     4.00 ||   100000 |        0 |        0 | 0.00e+00 | 0.00e+00 || 00h00'09  x
# End of the simulation.
"""


@pytest.fixture
def read(tmp_path):
    def read(text, save=str.encode, selector=""):
        (tmp_path / "theirs.csv").write_bytes(save(text))
        return read_curves(f"{tmp_path / 'theirs.csv'}{selector}")

    return read


def assert_rates(curves, expected):
    assert [curve.name for curve in curves] == list(expected)
    for curve, (levels, rates) in zip(curves, expected.values(), strict=True):
        assert curve.ebn0_db == pytest.approx(levels, abs=1e-3)
        assert curve.fer == pytest.approx(rates)


def test_any_encoding_under_any_title(read):
    for save in SAVINGS.values():
        for title in [*TITLES, "FER against Eb/N0\n", "BER, FER vs. Eb/N0\n"]:
            assert_rates(read(f"{title}ebn0_db,fer\n-0.5,0.25\n1.5,1.2e-3\n", save), ONE)


@pytest.mark.parametrize(
    "text",
    [
        "Eb/N0 (dB);BLER;;\n-0,5;0,25;;\n;;;\n1,5;1,20E-03;;\nSource: a book;;;",
        '"Eb/N0\n[dB]","FER"\n"−0,5","0,25"\n"1,5","1,2·10⁻³"',
        '"ebn0,fer"\n"-0.5,0.25"\n"1.5,0.0012"',
        ",ebn0_db,fer,fer_low,fer_high,p_value\n0,-0.5,0.25,0.2,0.3,1\n1,1.5,0.0012,1e-3,2e-3,1",
        '"","Eb.N0..dB.","WER"\n"1",-0.5,0.25\n"2",1.5,0.0012\n"3",2,NA',
        "# EbN0dB fer\n-5.0e-01 2.5e-01\n# FER at Eb/N0 1 is missing\n1.5e+00 1.2e-03 # slow",
        "$E_b/N_0$ (dB)\tFrame error rate (%)\n-0.5 dB\t25\n1.5 dB\t0.12%",
        "Eb/N0,FER\n(dB),(%)\n-0.5,25\n1.5,0.12",
        "| Eb/N0 | PER |\n|---|---|\n| -0.5 | 0.25 |\n| 1.5 | $1.2\\times10^{-3}$ |",
        "EbNo [dB] |  BLER | status\n-----\n -0.5 | 0.25 |reached\n 1.5 | 1.2e-3 |no errors",
        "Eb/N0 (linear),FER\n0.89125,0.25\n1.41254,0.0012",
        "ebn0_db,frames,frame_errors\n-0.5,400,100\n1.5,1e5,120\n3,1000,0",
        "ebn0_db,fer\n-0.5,0.25\nebn0_db,fer\n1.5,0.0012\n1.5,0.0012\n2,0\n3,-\n4,#N/A",
        "Eb/N0;-0,5;1,5;2\nFER;0,25;0,0012;",
        "EbNoVec,fer_pct,ferLow,fer_sem,p\n-0.5,25,20,1,3\n1.5,0.12,0.1,0.01,3",
        "EbN0_dB,EbN0,Eb/N0 gap,FER\n-0.5,0.89,1,0.25\n1.5,1.41,2,0.0012",
        "ebn0_db,ber,frames,frame_errors\n-0.5,0.1,400,100\n1.5,1e-4,1e5,120",
        "Eb/N0\t\tFER\tBER\n-0.5\t2.50e-01\t1.00e-01\n1.5\t1.20e-03\t1.00e-04",
        "Eb/N0\tBER\tFER\tnote\n-0.5\t\t0.25\n1.5\t\t0.0012\tslow",
        "EbNo|BER|BLER|status\n-0.5|0|0.3|iter: 0/9\r-0.5|0|0.25|done\n1.5|0|0.0012|done",
    ],
)
def test_one_curve_as_people_write_it(read, text):
    assert_rates(read(text), ONE)


@pytest.mark.parametrize(
    "text",
    [
        "curve,ebn0_db,fer\nSC,1,0.5\nSCL,1,0.1\nsc ,2,0.25\nSCL,2,0.001",
        "Label;Eb/N0;FER\nSC;1;0,5\n;2;0,25\nSCL;1;0,1\n;2;0,001",
        "code,decoder,ebn0_db,fer\na,SC,1,0.5\na,SC,2,0.25\na,SCL,1,0.1\na,SCL,2,0.001",
        "how,seconds,ebn0_db,fer\nSC,1,1,0.5\nSC,2,2,0.25\nSCL,3,1,0.1\nSCL,4,2,0.001",
        "ebn0_db,SC_fer,FER (SCL)\n1,0.5,0.1\n2,0.25,0.001",
        "SC,,SCL,\nEb/N0,FER,Eb/N0,FER\n1,0.5,1,0.1\n2,0.25,,\n,,2,0.001",
        "SC\nEb/N0,FER\n1,0.5\n2,0.25\n\nSCL\nEb/N0,FER\n1,0.1\n2,0.001",
        "EbN0dB,ferSC,FER_SCL\n1,0.5,0.1\n2,0.25,0.001",
        "Eb/N0,FER,,BER,\n(dB),SC,SCL,SC,SCL\n1,0.5,0.1,0.1,0.01\n2,0.25,0.001,0.1,1e-4",
        "FER SC,Eb/N0,FER SCL,Eb/N0\n0.5,1,,\n0.25,2,0.1,1\n,,0.001,2",
        "Eb/N0,1,2\nFER SC,0.5,0.25\nFER SCL,0.1,0.001",
    ],
)
def test_two_curves_as_people_write_them(read, text):
    assert_rates(read(text), TWO)
    assert_rates(read(text, selector="#scl"), {"SCL": TWO["SCL"]})


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ("L,ebn0_db,fer\n1,1,0.5\n1,2,0.1\n8,1.5,0.2\n8,3,0.01", "L 1", "L 8"),
        ("scheme,ebn0_db,fer\nA,1,0.5\nB,1.5,0.2\nA,2,0.1\nB,3,0.01", "A", "B"),
        ("ebn0_db fer\n# A\n1 0.5\n2 0.1\n\n# B\n1.5 0.2\n3 0.01", "A", "B"),
        ("ebn0_db,fer\n1,0.5\n2,0.1\n\n1.5,0.2\n3,0.01", "part 1", "part 2"),
        ("ebn0_db,fer\n1,0.5\n2,0.1\nebn0_db,fer\n1.5,0.2\n3,0.01", "theirs", "theirs (2)"),
        ("A\nebn0,FER SC\n1,0.5\n2,0.1\nB\nebn0,FER SC\n1.5,0.2\n3,0.01", "A, SC", "B, SC"),
    ],
)
def test_curves_that_share_no_level_are_not_joined(read, text, first, second):
    assert_rates(read(text), {first: ((1, 2), (0.5, 0.1)), second: ((1.5, 3), (0.2, 0.01))})


def test_unsorted_points_stay_one_curve(read):
    text = "ebn0_db,errors,fer\n2,50,0.1\n1,51,0.5\n3,50,0.01\n1.5,51,0.2"
    assert_rates(read(text), {"theirs": ((2, 1, 3, 1.5), (0.1, 0.5, 0.01, 0.2))})


def test_words_of_a_name_are_not_taken_for_units(read):
    text = "Eb/N0 (dB),FER 10% punctured,FER Lin\n1,0.5,0.1"
    assert_rates(read(text), {"10% punctured": ([1], [0.5]), "Lin": ([1], [0.1])})


def test_the_estimates_in_a_report_of_dbp_keep_that_name(read):
    header = "decoder,ebn0_db,fer,gain_fer,method,check_fer\n"
    rows = ["dbp,2,0.01,,counted,\n", "dbp,8,1e-9,1e-3,estimated,1e-4\n"]
    assert [curve.name for curve in read(header + "".join(rows))] == ["counted", "estimated"]
    assert_rates(read(header + rows[1]), {"estimated": ([8], [1e-9])})


def test_a_rate_may_be_missing_beside_the_other(read):
    [curve] = read("esn0_db,fer,ber\n1,0.5,\n2,,0.01")
    assert (curve.ebn0_db, curve.esn0_db, curve.fer[0], curve.ber[1]) == (None, (1, 2), 0.5, 0.01)
    assert math.isnan(curve.fer[1])


@pytest.mark.parametrize(
    ("start", "name"),
    [
        ("", "theirs"),
        (
            '[metadata]\ncommand=aff3ct -E "EBN0"\ntitle=Polar (8,4)\n\n[trace]\n',
            "Polar (8,4)",
        ),
        ("Run command:\naff3ct -m 1 -M 4\nCurve name:\nPolar (8,4)\n", "Polar (8,4)"),
    ],
)
def test_aff3ct(read, start, name):
    levels = {"ebn0_db": (1, 2, 3), "esn0_db": (-2.01, -1.01, -0.01)}
    rates = {"fer": (0.25, 0.01, 1e-4), "ber": (0.05, 5e-4, 5e-6)}
    assert read(start + AFF3CT) == [RateCurve(name, **levels, **rates)]


def test_aff3ct_runs_in_one_file_and_on_a_bsc(read):
    names = [curve.name for curve in read(AFF3CT + AFF3CT.replace("2.50e-01", "2.40e-01"))]
    assert names == ["theirs", "theirs (2)"]
    text = "# Event Probability|| Bit Error Rate (BER)\n# EP || FRA | BER | FER\n0.1 || 9 | 0.2 | 1"
    assert read(text) == [RateCurve("theirs", probability=[0.1], fer=[1], ber=[0.2])]


@pytest.mark.parametrize(
    ("path", "column", "curves"),
    [
        ("aff3ct/rsc_k1024.csv", "ebn0_db", 1),
        ("baselines/sionna.csv", "ebn0_db", 10),
        ("baselines/maunder_pbch_32_864.csv", "ebn0_db", 3),
        ("short/comparison_128_64.csv", "snr_db", 16),
        ("ml/lte_turbo_132_40.csv", "ebn0_db", 1),
    ],
)
def test_published_files_give_every_row(reference, path, column, curves):
    with open(reference / path, newline="") as file:
        rows = {(float(row[column]), float(row["fer"])) for row in csv.DictReader(file)}
    found = read_curves(reference / path)
    assert len(found) == curves
    points = {point for c in found for point in zip(getattr(c, column), c.fer, strict=True)}
    assert points == {row for row in rows if row[1]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,0.5\n2,0.1", "line such as ebn0_db,fer"),
        ("ebn0_db,SC,SCL\n1,0.5,0.1", "FER first"),
        ("ebn0_db,fer\n1,0,5", "line 2: the header has 2 columns, and this row 3 .a decimal comma"),
        ("ebn0_db,fer\n1,0.5\n2 0.1", "line 3: the header has 2 columns"),
        ("ebn0_db fer ber\n1 0.5 0.1\n2 0.1", "line 3: the header has 3 columns"),
        ("curve ebn0_db fer\nSC 1 0.5\nlist 8 1 0.1", "line 3: .* needs quotes"),
        ("ebn0_db,fer\n1,0.5\n2.O,0.1", "line 3: ebn0_db is missing or no number"),
        ("ebn0_db,fer\n1,0.5\n#REF!,0.1", "line 3: ebn0_db is missing or no number"),
        ("ebn0_db,fer\n1,<1e-6", "line 2: fer is '<1e-6'"),
        ("ebn0_db,fer\n1,25", "line 2: fer is '25'. It must lie between 0 and 1"),
        ("ebn0_db,-log10(FER)\n1,0.3", "unit of '-log10.FER.' is unclear"),
        ("ebn0_db,FER (×10⁻³)\n1,0.3", "is unclear"),
        ("ebn0_db,1-FER\n1,0.3", "is unclear"),
        ("Eb/N0 (Lin),FER\n1,0.3", "is unclear"),
        ("ebn0_db,fer\n1,0.5\n\nebn0_db,seconds\n2,0.1", "line 5: .* names no error rate"),
        ("Eb/N0 1 2 3\nFER 0.1 0.001", "line 2: this row is shorter"),
        ("ebn0_db,fer\n1e9,0.5", "between -200 and 200"),
        ("ebn0_db;frames;frame_errors\n1;1.000;1", "frames is '1.000'"),
        ("ebn0_db,frames,frame_errors\n1,10,11", "more errors than frames"),
        ("ebn0_db,fer\n1,0.5\n2,0.1\n1,0.2", "line 4: the noise level of line 2 comes again"),
        ("format,ebn0_db,fer,code_id\ndbp-results-1,1,0.5,c0", "results file of dbp"),
    ],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_limits_and_unknown_names(read):
    with pytest.raises(InputError, match="Did you mean 'theirs'"):
        read("ebn0_db,fer\n1,0.5", selector="#thiers")
    for text in ("ebn0_db" + ",fer" * 300 + "\n1,0.5", " " * 2**20 + "\n"):
        with pytest.raises(TooLargeError):
            read(text)


@pytest.mark.parametrize(
    "given",
    [
        {"fer": [0.1]},
        {"ebn0_db": [1, 2], "fer": [0.1]},
        {"ebn0_db": [], "fer": []},
        {"ebn0_db": "12", "fer": [0.1, 0.1]},
        {"ebn0_db": [math.nan], "fer": [0.1]},
        {"ebn0_db": [1], "ber": [2]},
    ],
)
def test_a_curve_is_checked(given):
    with pytest.raises(InputError, match="The curve 'ML'"):
        RateCurve("ML", **given)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-0.5, 0.25\n1.5, 0.0012\n", ONE),
        ("-0,5; 0,25\n1,5; 0,0012\n", ONE),
        ("-0.5,0.25\n1.5,0.0012\n", ONE),
        ("1,0.5\n2,0.25\n", {"theirs": TWO["SC"]}),
        ("-0.5 0.25\n1.5 0.0012\n", ONE),
        ("-0,5\t0,25\n1,5\t0,0012\n", ONE),
        ("Figure 3\nx,y\n-0.5,0.25\n1.5,0.0012\n", ONE),
        ("SC,,SCL,\nX,Y,X,Y\n1,0.5,1,0.1\n2,0.25,2,0.001\n", TWO),
        ("SC,,SCL,\nX,Y,X,Y\n1,0.5,1,0.1\n,,2,0.001\n", {**TWO, "SC": ((1,), (0.5,))}),
        ("8,,32,\nX,Y,X,Y\n1,0.5,1,0.1\n2,0.25,2,0.001\n", {"8": TWO["SC"], "32": TWO["SCL"]}),
    ],
)
def test_digitized_points_need_their_axes_named(tmp_path, text, expected):
    (path := tmp_path / "theirs.csv").write_text(text)
    curves = read_curves(path, ("ebn0_db", "ber"))
    assert {curve.name: (curve.ebn0_db, curve.ber) for curve in curves} == expected
    with pytest.raises(InputError, match="--x ebn0 --rate fer"):
        read_curves(path)


@pytest.mark.parametrize(
    "text",
    [
        "1,0.5,0.05\n2,0.25,0.01\n",
        "dB,BER\n1,0.1\n",
        "Es/N0,Pe\n1,0.1\n",
        "BER\nx,y\n1,0.1\n",
        "x,y (%)\n1,0.9\n",
        "1, O.1\n2, 0.01\n",
        "x,y,yerr\n1,0.1,0.01\n",
        "x,y\n1,0.1\n\nx,y\n2,0.01\n",
        "",
    ],
)
def test_a_file_that_says_more_than_x_and_y_is_not_guessed_at(tmp_path, text):
    (path := tmp_path / "theirs.csv").write_text(text)
    with pytest.raises(InputError, match="no header"):
        read_curves(path, ("ebn0_db", "fer"))
