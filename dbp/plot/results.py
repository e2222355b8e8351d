"""Figures of simulated points, as users ask for them."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dbp.errors import InputError, unknown_name, warn
from dbp.formats import RateCurve
from dbp.formats.files import FilePath, open_output
from dbp.plot.added import collect, default_rates
from dbp.plot.canvas import PRINT_DPI, SCREEN_DPI, picture_format, save
from dbp.plot.chart import Chart
from dbp.plot.curves import curve_chart, listed
from dbp.plot.guest import draw_on
from dbp.plot.labels import (
    check_formulas,
    check_letters,
    keep_labels,
    label_axes,
    relabel,
    restyle,
    retitle,
)
from dbp.plot.layout import LEGEND_PLACES, TWO_PANELS, lay_out
from dbp.plot.marks import RATE_LABELS
from dbp.plot.pgfplots import pgfplots_source
from dbp.plot.settings import Size, read_size
from dbp.plot.style import PAPER_RC, house_style
from dbp.sim import Point

if TYPE_CHECKING:
    from dbp.codes import CoupledCode

# Told from a caller's own ("fer", "ber") by identity, so that a small figure can take just one.
_BOTH_IF_ROOM = tuple(RATE_LABELS)
_COLUMN = 3.5  # inches, as in IEEE's journals


def plot_results(
    points: Iterable[Point],
    out: FilePath | None = None,
    *,
    rates: Sequence[str] | None = _BOTH_IF_ROOM,
    x: str | None = None,
    bounds: Sequence[str] = (),
    codes: "Sequence[CoupledCode]" = (),
    ml_bound: bool = False,
    overlay: bool = False,
    min_errors: int = 1,
    title: str | None = None,
    thorough: bool = False,
    add: FilePath | RateCurve | Iterable[FilePath | RateCurve] = (),
    size: str | float | Sequence[float] | None = None,
    xlim: str | Sequence[float | None] | None = None,
    ylim: str | Sequence[float | None] | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    labels: Mapping[str, str] | Sequence[str] = (),
    legend: str = "auto",
    ax: Axes | Sequence[Axes] | None = None,
    style: str = "dbp",
) -> Figure:
    """Draw error rates with their 95% intervals, in a row of panels for each code and channel.

    Points that differ only in their seed are added up. No display is needed. Text is drawn
    as it is written. Only a `Formula` is read as mathematics.

    Args:
        points: From `dbp.simulate` or `dbp.sim.read_results`. With `add` there may be none.
        out: A .png, .pdf or .svg file to write, or .tex for pgfplots source.
        rates: "fer", "ber" or both. By default, a figure under 5 inches wide or on a single `ax`
            has only the first that all curves give.
        x: "ebn0", "esn0" or "probability". The default is the first that all curves of a row have.
        bounds: Any of "uncoded", "normal", "meta-converse", "rcu", "union" and
            "truncated-union"; see `dbp.sim.bounds.fer_bound`. They hold for BPSK only.
        codes: For a union bound, the codes whose recorded names are not specs.
        ml_bound: Whether to draw the lower bound on ML decoding that `ml_errors` gives.
        overlay: Whether codes and channels share their panels, where they share an x axis.
        min_errors: A point with fewer frame errors is drawn as an upper limit.
        title: A line above the panels. With a `size` or `ax` it replaces the name of the one code
            and channel, and "" leaves no title.
        thorough: Whether the truncated union bound may search seconds for low weights.
        add: Other people's curves: files for `dbp.formats.read_curves`, or `RateCurve` objects.
            A file of bare x and y needs `x` and a single rate.
        size: The width and the height in inches, or only the width. For .tex the default is 3.5.
        xlim: The ends of the x axis. An end that is None follows the curves.
        ylim: The same for the error rates.
        xlabel: The text under the x axis.
        ylabel: The text beside the error rates.
        labels: New texts for entries of the legend and for codes, as a dict or as "NAME=TEXT".
            An empty text takes an entry out of the legend.
        legend: "auto", "below", "none", or a corner of the first panel, such as "lower left".
        ax: Your own axes to draw on, one for each panel.
        style: "dbp", or "current" for the fonts, widths and colours that matplotlib is set to.

    Returns:
        The matplotlib figure.

    Examples:
        >>> from dbp.plot import plot_results
        >>> points = dbp.simulate("hamming:7", "turbo", ebn0=[2, 4], max_errors=20)
        >>> [panel.get_ylabel() for panel in plot_results(points, bounds=["union"]).axes]
        ['Frame error rate', 'Bit error rate']
    """
    is_tex = out is not None and picture_format(out) == "tex"  # before any search for weights
    inches = read_size(size) if size is not None else (_COLUMN, None) if is_tex else None
    place = _choice("place for the legend", legend, LEGEND_PLACES)
    is_ours = _choice("style", style, ("dbp", "current")) == "dbp"
    axes = [] if ax is None else _own_axes(ax, inches, place)
    x = x and x.lower()
    points, added = listed(points), collect(add, x, _names(rates or ()))
    if rates is None or rates is _BOTH_IF_ROOM:
        only_one = len(axes) == 1 or bool(inches and inches[0] < TWO_PANELS)
        rates = default_rates(added, bool(points), only_one)
    if axes and xlim is None and not axes[0].get_autoscalex_on():
        xlim = axes[0].get_xlim()

    keep_size: dict = {"savefig.bbox": "standard"} if inches else {}
    is_narrow = bool(axes) and axes[0].bbox.width < _COLUMN * axes[0].figure.dpi
    paper = PAPER_RC if inches or is_narrow else {}
    with house_style(paper) if is_ours else matplotlib.rc_context(keep_size):
        settings: dict[str, Any] = {"x": x, "xlim": xlim, "ylim": ylim}
        chart = curve_chart(
            points,
            {},
            codes,
            added,
            rates=_names(rates),
            bounds=_names(bounds),
            thorough=thorough,
            ml_bound=ml_bound,
            overlay=overlay,
            min_errors=min_errors,
            **settings,
        )
        relabel(chart, labels)
        keep_labels(chart, axes)
        retitle(chart, title, bool(inches or axes), axes)
        label_axes(chart, xlabel, ylabel)
        if not matplotlib.rcParams["text.usetex"]:
            check_formulas(chart)
        if not is_ours:
            restyle(chart, axes)
        if not axes:
            return _own_figure(chart, out, inches, place, is_tex)
        draw_on(chart, axes, place)
        return save(axes[0].figure.figure, out)  # the whole figure, also from within a subfigure


def _choice(kind: str, given: str, valid: Sequence[str]) -> str:
    name = str(given).lower().replace("-", " ").replace("_", " ")
    if name not in valid:
        raise unknown_name(kind, str(given), valid)
    return name


def _own_axes(ax: Axes | Sequence[Axes], inches: Size | None, place: str) -> list[Axes]:
    axes = list(np.ravel(np.array(ax, dtype=object)))
    if not axes or not all(isinstance(each, Axes) for each in axes):
        raise InputError("ax takes matplotlib's axes, such as those that plt.subplots returns.")
    if inches or place == "below":
        raise InputError(
            "A size, a legend below and .tex need a figure of their own. Leave them out, or ax."
        )
    return axes


def _own_figure(
    chart: Chart, out: FilePath | None, inches: Size | None, place: str, is_tex: bool
) -> Figure:
    check_letters(chart, is_tex)
    with warnings.catch_warnings():  # matplotlib would name each letter again, many times
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        if not (is_tex and out and inches):
            figure = lay_out(chart, inches, place).figure
            _note_height(inches, figure.get_figheight())
            _note_width(figure)
            return save(figure, out, PRINT_DPI if inches else SCREEN_DPI)
        source, height = pgfplots_source(chart, inches, place)
        _note_height(inches, height)
        with warnings.catch_warnings(action="ignore"):  # it would repeat the source's warnings
            figure = lay_out(chart, inches, place).figure
        _note_width(figure)
    with open_output(out) as file:
        file.write(source.encode("ascii"))
    return figure


def _note_width(figure: Figure) -> None:
    texts = [*figure.legends, *figure.texts]
    texts += [text for axes in figure.axes for text in (axes.title, axes.xaxis.label)]
    if any(text.get_window_extent().width > figure.bbox.width for text in texts):
        warn("A formula is wider than the figure. Shorten it, or give it a line break.")


def _note_height(inches: Size | None, height: float) -> None:
    if inches and inches[1] and height > inches[1]:
        warn(
            f"The figure is {height:.3g} inches high, since {inches[1]:.3g} would leave the curves "
            "no room. Draw fewer curves or panels, shorten the labels, or leave out the legend."
        )


def _names(given: Sequence[str]) -> tuple[str, ...]:
    """Accept a list of names, or names joined by commas."""
    names = (given if isinstance(given, str) else ",".join(given)).lower().split(",")
    return tuple(dict.fromkeys(filter(None, map(str.strip, names))))
