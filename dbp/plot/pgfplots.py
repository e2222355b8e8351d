"""A chart as pgfplots source, which pdflatex compiles alone or inside a paper."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path

from dbp.errors import InputError, warn
from dbp.plot.canvas import inches
from dbp.plot.chart import Chart, LegendEntry, Measured, Panel, PlainCurve
from dbp.plot.layout import Layout, lay_out
from dbp.plot.marks import arrow_length, bar_width, sort_marks
from dbp.plot.settings import Size
from dbp.plot.text import Formula, latex, latex_formula, wrapped
from dbp.plot.ticks import labelled_ticks
from dbp.plot.tikz import arrow_declaration, mark_declarations, style_options

_START = r"""% Error rates, written by dbp. \input this in a paper that has \usepackage{pgfplots},
% or compile it with pdflatex: outside a document, the next lines make one of the figure's size.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\dbpend{}\else
  \documentclass{article}\usepackage{amssymb,amsmath,pgfplots}\pgfplotsset{compat=1.16}\begin{document}
  \def\dbpend{\egroup\pdfpagewidth\wd0 \pdfpageheight\dimexpr\ht0+\dp0\relax
    \hoffset-1in \voffset-1in \shipout\box0 \end{document}}\setbox0\hbox\bgroup
\fi
\begin{tikzpicture}"""
_END = "\\end{tikzpicture}%\n\\dbpend%\n"
_DOUBT = "mark=text, text mark=?, mark options={xshift=-4pt, yshift=5pt}"
_ANCHORS = {"lower": "south", "upper": "north", "left": "west", "right": "east"}
# TeX's lengths end at 226 inches, and pgfplots measures a logarithmic axis from 1. These are the
# most inches from 1 to the frame, and from the frame to a point.
_FROM_ONE, _REACH = 130.0, 60.0
_SAMPLE = 2.8  # the length of a line in the legend, in font sizes


def pgfplots_source(chart: Chart, size: Size, legend: str) -> tuple[str, float]:
    """Return the source and its height in inches. matplotlib finds the room for each part."""
    settings = matplotlib.rcParams
    text, small = (_points(settings[key]) for key in ("axes.labelsize", "legend.fontsize"))
    with matplotlib.rc_context(_like_latex(text, small)):
        layout = lay_out(chart, size, legend, by_rows=True)
        names = {entry: f"curve {at}" for at, entry in enumerate(chart.entries, 1)}
        width, height = layout.figure.get_size_inches()
        # It is a point narrower, since IEEE's column of "3.5 inches" has only 252 of TeX's points.
        corner = f"({width:.4g}in-0.5pt,{height:.4g}in)"
        room = rf"\path[line width=0pt] (0.5pt,0) rectangle {corner};"
        lines = [_START, f"{room}  % the least room that the figure takes"]
        lines += _styles(chart, names, text, small)
        for panel, axes in zip(chart.panels, layout.axes, strict=True):
            lines += _axis(chart, panel, axes, layout, names)
        for title in layout.figure.texts:
            lines.append(
                rf"\node[anchor=north, inner sep=3pt, align=center, font={_font(text)}] "
                f"at ({width / 2:.4g}in,{height:.4g}in) {{{_text(layout.lines[title])}}};"
            )
    return "\n".join([*lines, _END]), height


def _points(size: str | float) -> float:
    return FontProperties(size=size).get_size_in_points()


def _like_latex(text: float, small: float) -> dict:
    """Measure in Computer Modern, the widest of the usual fonts. Its small sizes are wider yet."""

    def widened(points: float) -> float:
        return max(points, 5 + points * 0.44)

    sizes = (
        "axes.labelsize",
        "axes.titlesize",
        "figure.titlesize",
        "xtick.labelsize",
        "ytick.labelsize",
    )
    return {
        "text.usetex": False,
        "font.family": ["cmr10", "DejaVu Sans"],
        "mathtext.fontset": "cm",
        "axes.formatter.use_mathtext": True,
        "axes.formatter.useoffset": False,
        "axes.labelpad": 2,
        "axes.titlepad": 4,
        "xtick.major.pad": 3,
        "ytick.major.pad": 4.5,  # this and the next, since TeX's exponents are wider too
        "figure.constrained_layout.w_pad": 0.07,
        "figure.constrained_layout.h_pad": 0.05,
        **{f"{letter}tick.direction": "out" for letter in "xy"},
        **{f"{letter}tick.major.size": 2.5 for letter in "xy"},
        "legend.fontsize": widened(small),
        "legend.handlelength": _SAMPLE * small / widened(small),
        "legend.handletextpad": 0.5,
        "legend.columnspacing": 1.2,
        "legend.labelspacing": 0.22,
        "legend.borderpad": 0.3,
        **dict.fromkeys(sizes, widened(text)),
    }


def _font(points: float) -> str:
    return rf"\fontsize{{{points:.3g}}}{{{1.12 * points:.3g}}}\selectfont"


def _text(lines: str) -> str:
    """After a line break, the braces keep a [ or a * from being read as its option."""
    spell = latex_formula if isinstance(lines, Formula) else latex
    return r"\\{}".join(map(spell, lines.split("\n")))


def _styles(
    chart: Chart, names: dict[LegendEntry, str], text: float, small: float
) -> Iterator[str]:
    bar, sample = f"line width={bar_width():.2g}pt", _SAMPLE * small
    yield from mark_declarations(entry.style for entry in chart.entries)
    curves = [curve for panel in chart.panels for curve in panel.measured]
    limited = (c for c in curves if sort_marks(c.marks, chart.min_errors, c.lower_bound).limits)
    for upwards in sorted({curve.lower_bound for curve in limited}):
        yield arrow_declaration(upwards, arrow_length(), bar)
    yield "\\pgfplotsset{\n  compat=1.16,\n  % The look of each curve."
    for entry, name in names.items():
        yield f"  {name}/.style={{{style_options(entry.style)}}},"
    yield rf"""  % Bars from low to high. A counted point is filled, and an estimated one hollow.
  intervals/.style={{
    error bars/y dir=both, error bars/y explicit, error bars/error mark=none,
    error bars/error bar style={{solid, {bar}}},
    scatter, scatter src=explicit symbolic,
    scatter/classes={{counted={{}}, estimated={{fill=white}}}}}},
  panel/.style={{
    scale only axis, anchor=south west, font={_font(text)},
    grid=major, yminorgrids, major grid style={{black!13}}, minor grid style={{black!6}},
    tick style={{black!50}}, major tick length=2.5pt, minor tick length=1.3pt, scaled ticks=false,
    tick label style={{inner sep=3pt}}, label style={{inner sep=1pt, align=center}},
    every axis title/.style={{at={{(0.5,1)}}, anchor=south, inner sep=2.5pt, align=center}},
    legend cell align=left,
    legend image code/.code={{\path[draw=none] (0pt,0pt) -- ({sample:.3g}pt,0pt);
      \draw[mark repeat=2, mark phase=2, ##1]
        plot coordinates {{(0pt,0pt) ({sample / 2:.3g}pt,0pt) ({sample:.3g}pt,0pt)}};}},
    legend style={{draw=none, font={_font(small)}, inner sep=1pt, nodes={{
      inner xsep=2.5pt, inner ysep=1pt, minimum height={1.28 * small:.3g}pt, align=left}}}}}},
}}"""


def _axis(
    chart: Chart, panel: Panel, axes: Axes, layout: Layout, names: dict[LegendEntry, str]
) -> Iterator[str]:
    box, (left, right), (bottom, top) = inches(axes), sorted(panel.xlim), axes.get_ylim()
    if box.height * max(1, abs(math.log(bottom))) / math.log(top / bottom) > _FROM_ONE:
        raise InputError("The rates in view span too little for LaTeX. Widen ylim, or choose .pdf.")
    texts = {"title": axes.title, "xlabel": axes.xaxis.label, "ylabel": axes.yaxis.label}
    options = [
        f"panel, at={{({box.x0:.3f}in,{box.y0:.3f}in)}}, "
        f"width={box.width:.3f}in, height={box.height:.3f}in",
        *(f"{key}={{{_text(layout.lines[own])}}}" for key, own in texts.items() if own.get_text()),
        "xmode=log, " * panel.xlog
        + "x dir=reverse, " * (panel.xlim[0] > panel.xlim[1])
        + f"xmin={left:.6g}, xmax={right:.6g}, {_ticks(axes.xaxis, 'x')}",
        f"ymode=log, ymin={bottom:.4g}, ymax={top:.4g}, {_ticks(axes.yaxis, 'y')}",
    ]
    has_legend = layout.legend is not None and axes is layout.axes[0]
    if has_legend:
        options.append(_legend_place(layout))
    yield "\n\\begin{axis}[\n" + "".join(f"  {option},\n" for option in options) + "]"
    for entry in (entry for entry in chart.entries if entry.text and has_legend):
        yield rf"\addlegendimage{{{names[entry]}}} \addlegendentry{{{_text(layout.lines[entry])}}}"
    for trace in panel.bounds:
        yield from _trace(trace, names[trace.entry], panel.rate, axes)
    for curve in panel.measured:
        yield from _measured(curve, names[curve.entry], panel.rate, axes, chart.min_errors)
    for trace in panel.added:
        yield from _trace(trace, names[trace.entry], panel.rate, axes)
    yield r"\end{axis}"


def _ticks(axis: Axis, letter: str) -> str:
    places = [at for at, _ in labelled_ticks(axis)]
    if axis.get_scale() != "log":
        listed = ",".join(f"{round(at, 12) + 0:.6g}" for at in places)
        digits = f",\n  {letter}ticklabel style={{/pgf/number format/.cd, fixed, precision=6}}"
        return f"{letter}tick={{{listed}}}" + digits * bool(re.search(r"\.\d{3}|\.0|e", listed))
    low, high = sorted(axis.get_view_interval())
    minor = ",".join(f"{at:.3g}" for at in axis.get_minorticklocs() if low <= at <= high)
    powers = np.log10(places)
    if np.allclose(powers, powers.round()):
        if minor and np.allclose(np.diff(powers), 1):
            # pgfplots adds those between by itself, so a partial decade needs a tick out of view.
            decades = range(
                math.floor(math.log10(low) + 1e-9), math.ceil(math.log10(high) - 1e-9) + 1
            )
            return f"{letter}tickten={{{','.join(map(str, decades))}}}"
        ticks = f"{letter}tickten={{{','.join(f'{round(power)}' for power in powers)}}}"
    else:
        labels = [_scientific(at) if letter == "y" else f"{at:g}" for at in places]
        ticks = f"{letter}tick={{{','.join(f'{at:.6g}' for at in places)}}},\n"
        ticks += f"  {letter}ticklabels={{{','.join(labels)}}}"
    if not minor:
        return f"{ticks}, {letter}minorticks=false, {letter}minorgrids=false"
    return f"{ticks},\n  minor {letter}tick={{{minor}}}"


def _scientific(value: float) -> str:
    factor, power = f"{value:.3e}".split("e")
    return "$" + rf"{float(factor):g}{{\cdot}}" * (float(factor) != 1) + f"10^{{{int(power)}}}$"


def _legend_place(layout: Layout) -> str:
    if layout.place != "below":
        return "legend pos=" + " ".join(_ANCHORS[word] for word in layout.place.split())
    assert layout.legend
    box = inches(layout.axes[0])
    x = (layout.figure.get_figwidth() / 2 - box.x0) / box.width
    y = (inches(layout.legend).y1 - box.y0) / box.height
    return (
        f"legend columns={layout.columns}, legend style={{at={{({x:.3f},{y:.3f})}}, anchor=north,"
        "\n    /tikz/every even column/.append style={column sep=5pt}}"
    )


def _measured(curve: Measured, name: str, rate: str, axes: Axes, min_errors: int) -> Iterator[str]:
    joined, limits, doubts = sort_marks(curve.marks, min_errors, curve.lower_bound)
    yield _comment(curve.entry)
    bottom, top = axes.get_ylim()
    beyond = 10 ** min(math.log10(top / bottom) * _REACH / inches(axes).height, 100)
    # pgfplots subtracts with five digits, and drops a bar that would then end at 0.
    rows = [
        (m.x, m.rate, max(m.low, m.rate / min(beyond, 1e4)), min(m.high, top * beyond), m.method)
        for m in joined
    ]
    _check_reach(curve.entry, rows, axes)
    bars = (
        rf"meta=method, y error minus expr=\thisrow{{{rate}}}-\thisrow{{low}},"
        "\n"
        rf"       y error plus expr=\thisrow{{high}}-\thisrow{{{rate}}}"
    )
    yield from _plot(f"{name}, intervals", ("x", rate, "low", "high", "method"), rows, axes, bars)
    arrow = f"mark=arrow {'up' if curve.lower_bound else 'down'}, mark options={{}}"
    for look in (arrow, "every mark/.append style={fill=white}"):
        yield from _plot(f"{name}, only marks, {look}", ("x", "limit"), limits, axes)
    yield from _plot(f"{name}, only marks, {_DOUBT}", ("x", "withheld"), doubts, axes)


def _trace(trace: PlainCurve, name: str, rate: str, axes: Axes) -> Iterator[str]:
    if trace.marker_step > 1 and trace.entry.style.marker:
        name += f", mark repeat={trace.marker_step}"
    rows = list(zip(trace.x, trace.rates, strict=True))
    _check_reach(trace.entry, rows, axes)
    yield _comment(trace.entry)
    yield from _plot(name, ("x", rate), rows, axes)


def _in_reach(row: Sequence, axes: Axes) -> bool:
    """Whether TeX can place the point that a row starts with."""
    assert axes.figure
    reach = axes.bbox.padded(_REACH * axes.figure.dpi)
    return reach.contains(*axes.transData.transform(row[:2]))


def _check_reach(entry: LegendEntry, rows: Sequence[Sequence], axes: Axes) -> None:
    """Warn if a line that crosses the frame loses one of its ends."""
    for ends in itertools.pairwise(row[:2] for row in rows):
        is_cut = not all(_in_reach(end, axes) for end in ends)
        if is_cut and Path(axes.transData.transform(ends)).intersects_bbox(axes.bbox, filled=False):
            warn(
                f"A point of {entry.text!r} lies too far outside the axes for LaTeX, so the line "
                "to it is missing. Widen xlim and ylim, or choose .pdf."
            )
            return


def _comment(entry: LegendEntry) -> str:
    return f"\n% {latex(wrapped(str(entry.text)))}"


def _plot(
    options: str, header: Sequence[str], rows: Iterable[Sequence], axes: Axes, table: str = ""
) -> Iterator[str]:
    if near := [row for row in rows if _in_reach(row, axes)]:
        yield rf"\addplot[{options}, forget plot]"
        yield f"table[{table}] {{" if table else "table {"
        yield "  " + " ".join(f"{name:10}" for name in header).rstrip()
        for x, *values in near:
            cells = [value if isinstance(value, str) else f"{value:.4e}" for value in values]
            yield f"  {x:<10.6g} {' '.join(cells)}"
        yield "};"
