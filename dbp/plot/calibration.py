"""What a decoder claims in `error_probability`, beside what happened."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogFormatterSciNotation

from dbp.errors import InputError
from dbp.formats.files import FilePath
from dbp.plot.canvas import add_legend, panels, save
from dbp.plot.marks import Mark, RatePanel, key_to_marks
from dbp.plot.notes import add_note, place_notes
from dbp.plot.style import BLUE, RED, Style, house_style
from dbp.plot.subjects import describe
from dbp.plot.text import plain
from dbp.sim.analysis.calibration import BINS_PER_DECADE, EDGES, Calibration
from dbp.sim.statistics import fer_interval

_SEEN = Style(RED, "D", "none")
_PREDICTED = Style(BLUE, "", (0, (4, 2)))
_BAR_COLOR = "#BBD9EC"
_FEW_ERRORS = 0.3  # the decades that together have fewer than this are drawn as one


@house_style()
def plot_calibration(
    calibrations: Iterable[Calibration], out: FilePath | None = None, *, title: str | None = None
) -> Figure:
    """Draw the errors seen and the errors predicted, in each decade of `error_probability`.

    A bar is the sum of the probabilities, and a mark the number of errors with its 95% interval.
    They agree if the decoder is calibrated. The lowest decades, in which hardly an error is seen or
    predicted, are drawn as one.

    Args:
        calibrations: From `dbp.sim.calibrate` or `read_calibrations`. Each gets a panel.
        out: A .png, .pdf or .svg file to write.
        title: A line above the panels.

    Examples:
        >>> found = dbp.sim.calibrate("golay:24", "list", ebn0=1)
        >>> dbp.plot.plot_calibration(found).axes[0].get_ylabel()
        'Frame errors'
    """
    figure, cases = _panels(calibrations, title)
    drawn = []
    for axes, found in cases:
        few = (found.predicted + found.errors).cumsum()[::BINS_PER_DECADE] < _FEW_ERRORS
        decades = found.decades(EDGES[::BINS_PER_DECADE][max(few.sum() - 1, 0)])
        powers = [round(math.log10(decade.high)) for decade in decades]
        middles = np.array(powers) - 0.5
        drawn.append(panel := RatePanel(axes, "fer", 1))
        panel.include([1.0])  # zeros alone give a logarithmic axis no scale
        axes.bar(middles, [decade.predicted for decade in decades], 0.9, color=_BAR_COLOR)
        marks = [
            Mark(x, decade.errors, *decade.interval, decade.errors)
            for x, decade in zip(middles, decades, strict=True)
        ]
        panel.draw(marks, _SEEN)
        highest = max(max(decade.interval[1], decade.predicted) for decade in decades)
        axes.set(xlabel="Error probability that the decoder gives", ylabel="Frame errors")
        axes.set(xlim=(powers[0] - 1, 0), ylim=(0.02, 2 * highest))
        ticks = range(0, powers[0] - 1, -1 if powers[0] > -8 else -2)
        names = [f"$10^{{{power}}}$" if power else "1" for power in ticks]
        axes.set_xticks([*ticks, powers[0] - 1], [*names, "0"])
    legend: dict[str, Artist] = {"predicted": Patch(color=_BAR_COLOR), "seen": _SEEN.handle()}
    add_legend(figure, legend | key_to_marks(drawn, 1))
    return save(figure, out)


@house_style()
def plot_acceptance(
    calibrations: Iterable[Calibration],
    out: FilePath | None = None,
    *,
    confidences: Sequence[float] = (0.9, 0.99, 0.999),
    title: str | None = None,
) -> Figure:
    """Draw undetected against total errors, as the confidence asked of a word varies.

    A word is accepted if 1 − `error_probability` reaches the confidence. Asking more lets fewer
    wrong words pass, and turns more right ones away.

    Args:
        calibrations: From `dbp.sim.calibrate` or `read_calibrations`. Each gets a panel.
        out: A .png, .pdf or .svg file to write.
        confidences: Those to mark, with 95% intervals. Each moves to the nearest edge of a bin.
        title: A line above the panels.

    Examples:
        >>> found = dbp.sim.calibrate("golay:24", "list", ebn0=1)
        >>> [note.get_text() for note in dbp.plot.plot_acceptance(found).axes[0].texts]
        ['0.9', '0.99', '0.999']
    """
    if not all(0 <= confidence <= 1 - EDGES[0] for confidence in confidences):
        raise InputError(f"confidences must be at least 0 and below 1, unlike {confidences}.")
    marked = [int(abs(np.log(EDGES / (1 - confidence))).argmin()) for confidence in confidences]
    figure, cases = _panels(calibrations, title)
    drawn = []
    for axes, found in cases:
        frames, curve = int(found.frames.sum()), found.acceptance()
        total, seen = curve.total / frames, curve.undetected > 0
        shown = (total > 0) & (seen | (curve.predicted >= _FEW_ERRORS))
        drawn.append(panel := RatePanel(axes, "fer", 1))
        axes.set(xscale="log", xlabel="Rate of frames wrong or not accepted")
        axes.set_ylabel("Rate of undetected errors")
        axes.plot(total[seen], curve.undetected[seen] / frames, color=RED)
        axes.plot(total[shown], curve.predicted[shown] / frames, **_PREDICTED.line())
        panel.include([_FEW_ERRORS / frames, max(curve.undetected[-1], 1) / frames * 1.5])
        for index in (index for index in marked if total[index]):
            errors = int(curve.undetected[index])
            mark = Mark(total[index], errors / frames, *fer_interval(errors, frames), errors)
            panel.draw([mark], _SEEN)
            note = f"{1 - float(f'{EDGES[index]:.2g}'):.12g}"
            add_note(axes, note, mark.x, panel.height(mark))
        axes.margins(x=0.12)
        axes.xaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(0.9, 0.2)))
    legend: dict[str, Artist] = {
        "seen, marked with the confidence asked": _SEEN.handle(linestyle="-"),
        "predicted": _PREDICTED.handle(),
    }
    add_legend(figure, legend | key_to_marks(drawn, 1))
    place_notes(figure)
    return save(figure, out)


def _panels(
    calibrations: Iterable[Calibration], title: str | None
) -> tuple[Figure, list[tuple[Axes, Calibration]]]:
    filled = [found for found in calibrations if found.frames.any()]
    if not filled:
        raise InputError("There is nothing to plot: no histogram has frames. Calibrate first.")
    figure, axes = panels(len(filled), columns=2, height=2.8, title=title)
    for panel, point in zip(axes, (found.point for found in filled), strict=True):
        panel.set_title(f"{describe([point])}\n{plain(f'{point.decoder}, {point.level}')}")
    return figure, list(zip(axes, filled, strict=True))
