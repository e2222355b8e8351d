"""A chart's panels on matplotlib's axes."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter
from matplotlib.transforms import Bbox, TransformedBbox

from dbp.errors import InputError
from dbp.plot.chart import LegendEntry, Panel, PlainCurve
from dbp.plot.marks import RatePanel
from dbp.plot.text import plain


def draw_panel(panel: Panel, axes: Axes, min_errors: int) -> None:
    """Draw the curves and the labels of one panel."""
    rates = RatePanel(axes, panel.rate, min_errors, panel.xlim)
    if panel.xlog:
        log_x_axis(axes, panel.xlim)
    axes.set(xlim=panel.xlim, xlabel=plain(panel.xlabel), ylabel=plain(panel.ylabel, 36))
    if plain(panel.title) != axes.get_title():
        axes.set_title(plain(panel.title))
    for curve in panel.measured:
        lines = rates.draw(curve.marks, curve.entry.style, lower_bound=curve.lower_bound)
        if lines:
            _name(lines[0 if rates.curves[-1].joined else 1], curve.entry)
    for trace in panel.added:
        look = trace.entry.style.line(markevery=trace.marker_step, zorder=3)
        _name(axes.plot(trace.x, trace.rates, **look)[0], trace.entry)
        for x, rate in zip(trace.x, trace.rates, strict=True):
            rates.include([rate], x)
    for trace in panel.bounds:
        _draw_bound(axes, trace)
    _limit_rates(axes, panel)


def log_x_axis(axes: Axes, view: tuple[float, float]) -> None:
    """Make the x axis logarithmic. Over few decades, it is labelled at 1, 2 and 5."""
    axes.set(xscale="log", xlim=view)
    if max(view) < 130 * min(view):  # matplotlib would label every minor tick
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())


def uncut_markers(axes: Axes) -> None:
    """Draw the markers that lie on the frame once more, whole, and let bars show over it."""
    axes.spines[:].set_zorder(1.7)
    for bars in axes.collections:
        bars.set_clip_box(TransformedBbox(Bbox([[-0.004, 0], [1.004, 1]]), axes.transAxes))
    to_frame = axes.transData - axes.transAxes
    for line in [line for line in axes.lines if line.get_marker() not in ("", "None")]:
        every: Any = 1 if line.get_markevery() is None else line.get_markevery()
        points = np.array(line.get_xydata())
        for point in points[::every] if isinstance(every, int) else points[every]:
            if 0.48 < abs(to_frame.transform(point) - 0.5).max() < 0.5 + 1e-9:
                whole = _MarkerOnFrame(*point[:, None])
                whole.update_from(line)
                whole.set(clip_on=False, in_layout=False, label="_", zorder=3 + line.zorder / 10)
                axes.add_artist(whole)


class _MarkerOnFrame(Line2D):
    """Shown only while its point is in view, since a user may still change the limits."""

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes
        (point,) = self.get_transform().transform(self.get_xydata())
        if self.axes.bbox.padded(0.01).contains(*point):
            super().draw(renderer)


def legend_look(place: str) -> dict:
    """Keep the grid from running through the legend's text."""
    if matplotlib.rcParams["legend.frameon"]:
        return {"loc": place}
    return {
        "loc": place,
        "frameon": True,
        "fancybox": False,
        "framealpha": 0.85,
        "edgecolor": "none",
    }


def _name(line: Line2D, entry: LegendEntry) -> None:
    """So that a user's own call of `legend` finds the curve."""
    if entry.text:
        line.set_label(plain(entry.text))


def _draw_bound(axes: Axes, bound: PlainCurve) -> None:
    """Draw a bound, widening the view only if it would otherwise be missed."""
    line = Line2D(bound.x, bound.rates, **bound.entry.style.line(zorder=1.8))
    axes.add_artist(line)  # unlike `plot`, this keeps it out of all later scaling
    _name(line, bound.entry)
    bottom, top = axes.get_ylim()
    if len(bound.rates):
        nearest_below, nearest_above = np.max(bound.rates), np.min(bound.rates)
        axes.set_ylim(
            max(min(bottom, nearest_below / 3), bottom / 1e4),
            max(top, min(nearest_above * 3, 1.25)),
        )


def _limit_rates(axes: Axes, panel: Panel) -> None:
    low, high = axes.get_ylim()
    bottom, top = panel.ylim[0] or low, panel.ylim[1] or high
    if bottom >= high or top <= low:
        raise InputError(
            f"No point lies within ylim: the {panel.rate} runs from about {low:.0e} to {high:.0e}. "
            "Widen it."
        )
    axes.set_ylim(bottom, top)
