"""A user's own words and colours in a chart."""

from collections.abc import Mapping, Sequence

import matplotlib
from matplotlib.axes import Axes
from matplotlib.cbook import is_math_text
from matplotlib.mathtext import MathTextParser

from dbp.errors import InputError, warn
from dbp.plot.chart import Chart
from dbp.plot.settings import read_labels
from dbp.plot.style import BLACK, cycled
from dbp.plot.text import Formula, joined, missing_in_fonts, missing_in_latex, wrapped


def relabel(chart: Chart, labels: Mapping[str, str] | Sequence[str]) -> None:
    """Rename entries of the legend, or their parts, and the codes in titles."""
    known = {name for entry in chart.entries for name in (entry.text, *entry.parts)}
    new = read_labels(labels, known | {panel.code for panel in chart.panels if panel.code})
    for entry in chart.entries:
        parts = [new.get(part, part) for part in entry.parts or [entry.text]]
        entry.text = new.get(entry.text, joined(", ", filter(None, parts)))
    for panel in chart.panels:
        if panel.code in new:
            rest = panel.title.removeprefix(panel.code)
            panel.title = joined("", (new[panel.code], rest)) if new[panel.code] else rest.strip()


def retitle(chart: Chart, title: str | None, replaces: bool, axes: Sequence[Axes]) -> None:
    """Set the title. It `replaces` the panels' own, unless those are needed to tell them apart."""
    if title is None:
        return
    if replaces and len({panel.title for panel in chart.panels}) == 1:
        for panel in chart.panels:
            panel.title = title if axes or len(chart.panels) == 1 else ""
        chart.title = "" if chart.panels[0].title else title
    elif axes:
        for panel in chart.panels:
            panel.title = joined(": ", filter(None, (title, panel.title)))
    else:
        chart.title = title


def label_axes(chart: Chart, xlabel: str | None, ylabel: str | None) -> None:
    """Set the labels of the axes, where they are given."""
    for panel in chart.panels:
        panel.xlabel = panel.xlabel if xlabel is None else xlabel
        panel.ylabel = panel.ylabel if ylabel is None else ylabel


def keep_labels(chart: Chart, axes: Sequence[Axes]) -> None:
    """Leave the texts that a user's axes already have, mathematics and all."""
    # More may be drawn on these axes, so they get a code's name only to tell several apart.
    is_one = len({panel.title for panel in chart.panels}) == 1
    for panel, own in zip(chart.panels, axes, strict=False):
        panel.title = "" if is_one else panel.title
        for name in ("title", "xlabel", "ylabel"):
            if text := getattr(own, f"get_{name}")():
                setattr(panel, name, Formula(text))


def check_formulas(chart: Chart) -> None:
    """Refuse mathematics that matplotlib cannot set. It measures the text even for a .tex file."""
    formulas = (text for text in chart.texts() if isinstance(text, Formula))
    for line in (line for text in formulas for line in text.split("\n") if is_math_text(line)):
        try:
            MathTextParser("path").parse(line)
        except ValueError as error:
            raise InputError(
                f"matplotlib cannot set the formula {line}:\n{str(error).strip()}\n"
                r"Spell it otherwise, as \leq for \le, or put it into the .tex file afterwards."
            ) from None


def check_letters(chart: Chart, is_tex: bool) -> None:
    """Warn of the letters that the figure cannot show."""
    text = "".join(wrapped(text) for text in chart.texts())
    if is_tex or matplotlib.rcParams["text.usetex"]:
        missing, lacking, remedy = missing_in_latex(text), "pdflatex", "edit the source"
    else:
        missing, lacking = missing_in_fonts(text), "The font"
        remedy = 'in Python another font, with style="current"'
    if missing:
        letters = " ".join(list(dict.fromkeys(missing))[:10])
        warn(f"{lacking} has no {letters}. Choose other labels, or {remedy}.")


def restyle(chart: Chart, axes: Sequence[Axes]) -> None:
    """Colour the curves from matplotlib's current cycle, after the lines that `axes` hold."""
    curves = [entry for entry in chart.entries if entry.kind in ("simulated", "added")]
    taken = [line.get_color() for own in axes for line in own.lines]
    for entry, style in zip(curves, cycled((entry.style for entry in curves), taken), strict=True):
        entry.style = style
    for entry in chart.entries:
        if entry.kind == "reference" and entry.style.color == BLACK:  # the paper may be dark
            entry.style = entry.style._replace(color=matplotlib.rcParams["text.color"])
