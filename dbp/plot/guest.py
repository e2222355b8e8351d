"""A chart on a user's axes, which keep what they hold in view and in the legend."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from dbp.errors import InputError, warn
from dbp.plot.chart import Chart, Panel
from dbp.plot.drawing import draw_panel, legend_look
from dbp.plot.layout import CORNERS, cover_test
from dbp.plot.text import plain

_LINE_WIDTHS = (100, 30, 22)


def draw_on(chart: Chart, axes: Sequence[Axes], legend: str) -> None:
    """Draw each panel on its axes, and the legend on the first."""
    if len(axes) != len(chart.panels):
        raise InputError(
            f"The figure has {len(chart.panels)} panels, one for each rate, code and channel, and "
            f"ax has {len(axes)}. Give as many, choose one of the rates, or set overlay=True."
        )
    earlier = set(axes[0].lines)
    for panel, own in zip(chart.panels, axes, strict=True):
        _draw_among(panel, own, chart.min_errors)
    named = {line.get_label() for line in axes[0].lines if line not in earlier}
    for entry in chart.entries:
        if entry.text and (label := plain(entry.text)) not in named:  # a key, or in another panel
            for sample in [line for line in earlier if line.get_label() == label]:
                if not np.size(sample.get_xdata()):
                    sample.remove()
            axes[0].add_artist(entry.style.handle(label=label))
    if legend != "none":
        _renew_legend(axes[0], legend)


def _renew_legend(axes: Axes, place: str) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if old := axes.get_legend():  # it may name curves that have no label of their own
        for handle, text in reversed(list(zip(old.legend_handles, old.get_texts(), strict=True))):
            if handle and text.get_text().split() not in map(str.split, labels):
                handles, labels = [handle, *handles], [text.get_text(), *labels]
    if place == "auto" and handles:
        _find_room(axes, handles, labels)
    elif handles:
        axes.legend(handles, labels, **legend_look(place))


def _find_room(axes: Axes, handles: list, labels: list[str]) -> None:
    """Take a free corner, breaking long labels if need be."""
    if old := axes.get_legend():
        old.remove()
    figure = axes.figure.figure
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    covers, frame = cover_test(axes), axes.get_window_extent()
    for width in _LINE_WIDTHS:
        texts = [label if "$" in label else _broken(label, width) for label in labels]
        for corner in CORNERS:
            box = axes.legend(handles, texts, **legend_look(corner)).get_window_extent()
            if frame.contains(*box.min) and frame.contains(*box.max) and not covers(box):
                return
    axes.legend(handles, texts, **legend_look("best"))
    warn(
        "The legend finds no free corner. Rename or drop entries with labels, choose a corner, or "
        'pass legend="none" and call figure.legend().'
    )


def _broken(label: str, width: int) -> str:
    return "\n".join(
        textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False)
        for line in label.split("\n")
    )


def _draw_among(panel: Panel, axes: Axes, min_errors: int) -> None:
    """Limits that the user has set stay. Others widen, and go on following what is drawn."""
    xused = any(math.isfinite(a.dataLim.x1) for a in axes.get_shared_x_axes().get_siblings(axes))
    yused = any(a.dataLim.y1 > 0 for a in axes.get_shared_y_axes().get_siblings(axes))
    xfree, yfree = axes.get_autoscalex_on(), axes.get_autoscaley_on()
    is_upside_down = axes.yaxis_inverted()
    # An end that is not above 0, from a linear axis, is left to the curves.
    fixed = [float(end) if end > 0 and not yfree else None for end in sorted(axes.get_ylim())]
    bottom, top = panel.ylim[0] or fixed[0], panel.ylim[1] or fixed[1]
    if yused and axes.get_yscale() != "log":
        axes.set_yscale("log")
    xview, yview = axes.get_xlim(), axes.get_ylim()

    draw_panel(panel, axes, min_errors)
    if xfree and not panel.xlim_given:
        ends = [*axes.get_xlim(), *(xview if xused else ())]
        low = min(end for end in ends if end > 0 or not panel.xlog)
        axes.set_xlim(*sorted((low, max(ends)), reverse=bool(xview[0] > xview[1])), auto=True)
    ends = [end for end in (*axes.get_ylim(), *(yview if yused else ())) if end > 0]
    view = sorted((bottom or min(ends), top or max(ends)), reverse=bool(is_upside_down))
    axes.set_ylim(*view, auto=not (bottom or top))
