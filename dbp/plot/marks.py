"""Measured error rates as marks: a bar for an interval, an arrow for a limit."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.ticker import LogFormatterSciNotation

from dbp.plot.style import ARROW, QUESTION_MARK, Style
from dbp.sim import Point
from dbp.sim.statistics import fer_interval

RATE_LABELS = {"fer": "Frame error rate", "ber": "Bit error rate"}

# A question mark above its point, and to the left, where the frame is not.
_BESIDE = TextPath((-0.7, 0.3), "?", size=1, prop=FontProperties("DejaVu Sans"))


class Mark(NamedTuple):
    """A rate, its interval, and for a count the number of frame errors that it rests on.

    `method` is "counted" or "estimated". `withheld` marks a count that stands in for an estimate
    which failed its own check.
    """

    x: float
    rate: float
    low: float
    high: float
    errors: int
    method: str = "counted"
    withheld: bool = False


class SortedMarks(NamedTuple):
    """A curve's marks: on its line or as limits, and the places that get a question mark."""

    joined: list[Mark]
    limits: list[tuple[float, float]]
    doubts: list[tuple[float, float]]


def ml_bound_label(points: Iterable[Point]) -> str:
    """Bits that share a symbol are dependent, so ML on their LLRs is not ML on the samples."""
    joint = any(point.modulation not in ("bpsk", "qpsk") for point in points)
    return "lower bound on ML from bit LLRs" if joint else "ML lower bound"


def measured(point: Point, rate: str, x: float) -> Mark:
    """Return a point's "fer" or "ber"."""
    interval = point.fer_interval() if rate == "fer" else point.ber_interval()
    withheld = point.doubt is not None
    return Mark(x, getattr(point, rate), *interval, point.frame_errors, point.method, withheld)


def ml_lower_bound(points: Iterable[Point], x: float) -> Mark:
    """Return the rate of the errors that ML makes too, from the decoder that shows most of them.

    The choice goes by the lower end of the interval, so that a lucky short run does not win.
    """
    marks = (
        Mark(x, p.ml_errors / p.frames, *fer_interval(p.ml_errors, p.frames), p.ml_errors)
        for p in points
    )
    return max(marks, key=lambda mark: mark.low)


def sort_marks(marks: Iterable[Mark], min_errors: int, lower_bound: bool = False) -> SortedMarks:
    """A count of too few errors is only a limit: from above, or for a lower bound from below."""
    found = SortedMarks([], [], [])
    for mark in sorted(marks):
        height = mark.rate
        if mark.method == "estimated" or mark.errors >= max(min_errors, 1):
            found.joined.append(mark)
        elif mark.errors or not lower_bound:
            height = mark.low if lower_bound else mark.high
            found.limits.append((mark.x, height))
        if mark.withheld:
            found.doubts.append((mark.x, height))
    return found


def mark_keys(curves: Iterable[SortedMarks], min_errors: int) -> dict[str, Style]:
    """Return the legend entries that explain these curves' bars, arrows and hollow markers."""
    curves = list(curves)
    key = Style(matplotlib.rcParams["text.color"], "o", "none")
    methods = {mark.method for curve in curves for mark in curve.joined}
    reason = f"under {min_errors} errors" if min_errors > 1 else "no errors"
    entries = (
        ("counted", key, len(methods) > 1),
        ("estimated", key._replace(hollow=True), "estimated" in methods),
        ("95% interval", key._replace(marker="|"), True),
        (f"limit ({reason})", key._replace(marker=ARROW), any(c.limits for c in curves)),
        ("estimate withheld", key._replace(marker=QUESTION_MARK), any(c.doubts for c in curves)),
    )
    return {name: style for name, style, needed in entries if needed}


def key_to_marks(panels: Iterable["RatePanel"], min_errors: int) -> dict[str, Artist]:
    """Return `mark_keys` as samples for a legend."""
    keys = mark_keys((curve for panel in panels for curve in panel.curves), min_errors)
    return {name: style.handle() for name, style in keys.items()}


class RatePanel:
    """Axes with a logarithmic error rate, scaled to the marks and not to any bounds beside them.

    Only marks whose x lies within `window` count for that.
    """

    def __init__(
        self,
        axes: Axes,
        rate: str,
        min_errors: int,
        window: Sequence[float] = (-math.inf, math.inf),
    ) -> None:
        self.axes = axes
        self.min_errors = min_errors
        self.curves: list[SortedMarks] = []
        self._window = sorted(window)
        self._heights: list[float] = []
        self._lowest_arrow = math.inf
        axes.set_ylabel(RATE_LABELS[rate])
        if axes.get_yscale() != "log":
            axes.set_yscale("log")
            axes.yaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(1.9, 0.4)))
        if (settings := matplotlib.rcParams)["axes.grid"]:
            look = {"color": settings["grid.color"], "linewidth": settings["grid.linewidth"]}
            axes.grid(**look)
            axes.grid(which="minor", axis="y", alpha=0.45, **look)

    def height(self, mark: Mark) -> float:
        """Return where `draw` puts a decoder's mark."""
        return mark.high if sort_marks([mark], self.min_errors).limits else mark.rate

    def draw(
        self, marks: Sequence[Mark], style: Style, *, lower_bound: bool = False
    ) -> list[Line2D]:
        """Join the marks that can be relied on, draw the others apart, and return the lines."""
        curve = sort_marks(marks, self.min_errors, lower_bound)
        self.curves.append(curve)
        before = len(self.axes.lines)
        if curve.joined:
            self._draw_line(curve.joined, style)
        for x, height in curve.limits:
            self._draw_limit(x, height, style, lower_bound)
        for x, height in curve.doubts:
            look: dict = {"color": style.color, "markeredgewidth": 0, "linestyle": "none"}
            self.axes.plot(x, height, marker=_BESIDE, markersize=2.4 * arrow_length(), **look)
        return list(self.axes.lines[before:])

    def include(self, heights: Iterable[float], x: float | None = None) -> None:
        """Keep these rates in view, unless they lie at an `x` outside the window."""
        if x is None or self._window[0] <= x <= self._window[1]:
            self._heights += heights
            low, high = self._heights = [min(self._heights), max(self._heights)]
            bottom, top = low / 1.25, min(1.0, high) * 1.25
            below_arrows = self._lowest_arrow * (bottom / top) ** 0.13  # enough on the least panel
            self.axes.set_ylim(min(bottom, below_arrows), top)

    def _draw_line(self, marks: Sequence[Mark], style: Style) -> None:
        x, rate, low, high, *_ = zip(*marks, strict=True)
        self.axes.vlines(x, low, high, colors=style.color, linewidth=bar_width())
        counted = [at for at, mark in enumerate(marks) if mark.method == "counted"]
        self.axes.plot(x, rate, **style.line(markevery=counted))
        if estimated := [mark[:2] for mark in marks if mark.method == "estimated"]:
            hollow = style._replace(linestyle="none", hollow=True)
            self.axes.plot(*zip(*estimated, strict=True), **hollow.line())
        for mark in marks:
            # The interval of one or two errors reaches decades further down; it may be cut off.
            self.include([mark.high, max(mark.low, mark.rate / 3)], mark.x)

    def _draw_limit(self, x: float, height: float, style: Style, upwards: bool) -> None:
        """The arrow has one length on the page, however many decades the axis spans."""
        length = 2 * arrow_length()
        look: dict = {"color": style.color, "markersize": length, "markeredgewidth": bar_width()}
        self.axes.plot(
            x, height, marker=_arrow(upwards), fillstyle="none", linestyle="none", **look
        )
        self.axes.plot(x, height, **style._replace(linestyle="none", hollow=True).line())
        if not upwards and self._window[0] <= x <= self._window[1]:
            self._lowest_arrow = min(self._lowest_arrow, height)
        self.include([height, height * 1.5 if upwards else height / 1.5], x)


def bar_width() -> float:
    """Return the width of bars and arrows, in points."""
    return 2 / 3 * matplotlib.rcParams["lines.linewidth"]


def arrow_length() -> float:
    """Return the length of a limit's arrow, in points."""
    return 1.8 * matplotlib.rcParams["lines.markersize"]


def _arrow(upwards: bool) -> Path:
    tip = 1 if upwards else -1
    corners = [(0, 0), (0, tip), (-0.2, 0.7 * tip), (0, tip), (0.2, 0.7 * tip)]
    return Path(corners, [Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.LINETO])
