"""The source for LaTeX. Only the last tests need pdflatex with pgfplots, and skip without."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from scipy import stats

from dbp.errors import InputError
from dbp.formats import RateCurve
from dbp.plot import Formula, plot_results
from dbp.plot.text import latex, missing_in_latex
from tests.plot.invented import curve, estimated

SPECIAL = r"50% & $x_1^2$ #3 }{ ~\input <a>|'`" + '"'
NAMES = [SPECIAL, "[1] Müller–Çelik: α≤½, 10⁻³ µs", "ml", "码 *" + "long words " * 6]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    path = tmp_path_factory.mktemp("paper") / "figure.tex"
    points = [p for shift, name in enumerate(NAMES) for p in curve(shift / 3, decoder=name)]
    points += [estimated(4, 1e-7, decoder="ml", dead_runs=9), estimated(4, 1e-5, decoder=SPECIAL)]
    far = RateCurve("far", ebn0_db=[1, 2, 200], fer=[0.5, 0.4, 1e-300])
    with (
        pytest.warns(UserWarning, match="pdflatex has no 码"),
        pytest.warns(UserWarning, match="A point of 'far' lies too far outside"),
    ):
        plot_results(points, path, add=far, size=(3.5, 3.3), xlim=(1, 4), ylabel=SPECIAL)
    return path


def tables(path):
    bodies = re.findall(r"\\addplot\[(.*?)\]\s*table.*?\{\n(.*?)\n\};", path.read_text(), re.DOTALL)
    return [(options, [row.split() for row in body.split("\n")]) for options, body in bodies]


def test_the_tables_hold_the_rates_and_their_intervals(written):
    (_, (header, *rows, estimate)), *others = tables(written)
    assert header == ["x", "fer", "low", "high", "method"]
    exact = [(x, 10.0**-x, *stats.binomtest(100, 10 ** (x + 2)).proportion_ci()) for x in (1, 2, 3)]
    assert np.array([row[:4] for row in rows], float) == pytest.approx(np.array(exact), rel=1e-4)
    assert [row[4] for row in rows] == ["counted"] * 3
    assert (estimate[:2], estimate[4]) == (["4", "1.0000e-05"], "estimated")
    for mark in "arrow down", "text mark=?":
        assert [rows[1:] for look, rows in others if mark in look] == [[["4", "3.6882e-04"]]]
    assert "1.0000e-07" not in written.read_text()
    assert others[-1][1][1:] == [["1", "5.0000e-01"], ["2", "4.0000e-01"]]


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("a_b & 5% #1", r"a\_b \& 5\% \#1"),
        (r"\def{x}", r"\textbackslash{}def\{x\}"),
        ("a--b", "a-{}-b"),
        ("Müller, Dvořák", r"M\"{u}ller, Dvo\v{r}\'{a}k"),
        ("µ ≤ 2²", r"$\mu$ $\leq$ 2\textsuperscript{2}"),
        ("ș έ", r"\textcommabelow{s} $\varepsilon$"),
        ("码", "{?}"),
    ],
)
def test_text_is_escaped(text, source):
    assert latex(text) == source


def compiled(path):
    """Return pdflatex's log."""
    found = shutil.which("pdflatex") and shutil.which("kpsewhich")
    if not found or subprocess.run([found, "pgfplots.sty"], capture_output=True).returncode:
        pytest.skip("pdflatex with pgfplots is not installed")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", path.name]
    run = subprocess.run(command, cwd=path.parent, capture_output=True)
    log = path.with_suffix(".log").read_text("latin-1")
    assert run.returncode == 0, log[-2000:]
    assert not re.search("Missing character|Overfull|dropped", log)
    return log


def test_it_compiles_alone_to_one_page(written):
    assert "(1 page" in compiled(written)
    assert ".pk>" not in written.with_suffix(".log").read_text("latin-1"), "a bitmap font"


def test_a_view_of_many_decades_keeps_every_point(tmp_path):
    plot_results(curve(), tmp_path / "a.tex", ylim="1e-30:1", legend="none")
    ((_, (_, *rows)),) = tables(tmp_path / "a.tex")
    assert [float(row[1]) for row in rows] == [0.1, 0.01, 0.001]


def test_a_close_view_stays_within_the_lengths_of_tex(tmp_path):
    with pytest.warns(UserWarning, match="the line to it is missing"):
        plot_results(curve(), tmp_path / "a.tex", xlim="1.99:2.01", ylim="0.009:0.011")
    with pytest.raises(InputError, match="Widen ylim"):
        plot_results(curve(), tmp_path / "a.tex", ylim="0.0098:0.0102", legend="none")
    assert "(1 page" in compiled(tmp_path / "a.tex")


def test_in_a_paper_nothing_sticks_out_and_every_known_letter_prints(written):
    letters = [chr(code) for code in range(32, 0x2310)]
    known = [letter for letter in letters if letter.isprintable() and not missing_in_latex(letter)]
    paper = written.with_name("paper.tex")
    paper.write_text(
        r"""\documentclass{article}\usepackage{pgfplots}\begin{document}
        \setbox0\hbox{\input{figure}}\typeout{SIZE \the\wd0 \the\ht0 \the\dp0}
        \setbox0\hbox{"""
        + "\n".join(map(latex, known))
        + r"}\typeout{THE END}Text.\end{document}"
    )
    log = compiled(paper)
    width, height, depth = map(float, re.search(r"SIZE (.*)pt(.*)pt(.*)pt", log).groups())
    assert (width, height + depth) == pytest.approx((3.5 * 72.27 - 1, 3.3 * 72.27), abs=0.1)
    assert "THE END" in log
    assert len(known) > 900


def test_only_the_mathematics_of_a_formula_is_not_escaped(tmp_path):
    points = [*curve(code="a$"), *curve(1, code="b")]
    labels = {"turbo": Formula("my_ü 5%,\n$L_1 < 8$")}
    theirs = RateCurve(Formula("$T$"), ebn0_db=[1], fer=[0.1])
    path = tmp_path / "f.tex"
    plot_results(points, path, overlay=True, labels=labels, ylabel=Formula("$P_e$"), add=theirs)
    source = path.read_text("ascii")
    assert r"\addlegendentry{a\char36{}, my\_\"{u} 5\%,\\{}$L_1 < 8$}" in source
    assert all(f"{{{text}}}" in source for text in ("$P_e$", "$T$"))
    assert not re.search(r"^\\char36", source, re.MULTILINE)  # as from a comment's second line


def test_a_formula_that_cannot_be_set_or_does_not_fit_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot set the formula \$\\nothing\$"):
        plot_results(curve(), tmp_path / "f.tex", xlabel=Formula(r"$\nothing$"))
    with pytest.warns(UserWarning, match="wider than the figure"):
        plot_results(curve(), size=3.5, labels={"turbo": Formula("$x$ and more " * 9)})
