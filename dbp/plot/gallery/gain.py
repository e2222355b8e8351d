"""Gain in dB against block length."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from dbp.errors import InputError, unknown_name, warn
from dbp.plot.canvas import add_legend, panels
from dbp.plot.marks import key_to_marks
from dbp.plot.style import BLACK, decoder_styles
from dbp.plot.subjects import describe
from dbp.plot.text import plain
from dbp.sim import Point
from dbp.sim.analysis.comparison import check_baseline, gains
from dbp.sim.analysis.curves import grouped

_LENGTH_LABELS = {"n": "Block length $n$ (bits sent)", "k": "Block length $k$ (message bits)"}


def draw_gain(
    points: Sequence[Point],
    specs: Mapping[str, str],
    *,
    fer: float,
    baseline: str = "turbo",
    length: str = "k",
    title: str | None = None,
) -> Figure:
    """Draw each decoder's gain over `baseline` at the error rate `fer`, against block length."""
    if length not in _LENGTH_LABELS:
        raise unknown_name("length", length, _LENGTH_LABELS)
    if len({point.channel for point in points}) > 1:
        raise InputError("A gain figure takes one kind of channel. Make one figure for each.")
    curves = _gains(points, fer, baseline, length)

    figure, (axes,) = panels(1, columns=1)
    styles = decoder_styles({name: specs.get(name, name) for name in [baseline, *curves]})
    axes.axhline(0, color=BLACK, linewidth=0.7)
    bars = []
    for number, (name, rows) in enumerate(curves.items()):
        x, value, low, high = np.array(sorted(rows), dtype=float).T
        x *= 1.025 ** (number - (len(curves) - 1) / 2)  # keeps the bars apart
        axes.plot(x, value, **styles[name].line())
        axes.update_datalim(np.column_stack([[*x, *x], [*low, *high]]))
        bars.append((x, low, high, styles[name].color))
    axes.autoscale_view()
    view = axes.set_ylim(axes.get_ylim())
    for x, low, high, color in bars:  # an infinite end runs to the edge
        axes.vlines(x, low.clip(*view), high.clip(*view), colors=color, linewidth=0.8)
    axes.set(
        title=plain(title, 60) if title else describe(points),
        xscale="log",
        xlabel=_LENGTH_LABELS[length],
        ylabel=f"Gain over {plain(baseline)} at FER {fer:g} (dB)",
    )
    ticks = sorted({getattr(point, length) for point in points})
    axes.set_xticks(ticks, list(map(str, ticks)))
    axes.xaxis.set_minor_locator(NullLocator())
    legend: dict[str, Artist] = {plain(name): styles[name].handle() for name in curves}
    add_legend(figure, legend | key_to_marks([], 0))
    return figure


def _gains(
    points: Sequence[Point], fer: float, baseline: str, length: str
) -> dict[str, list[tuple]]:
    """Return each decoder's (length, gain, low, high) on every code that gives it a gain."""
    check_baseline(baseline, (point.decoder for point in points))
    found: dict[str, list[tuple]] = {}
    for code, own in grouped(points, lambda point: point.code).items():
        known = {gain.decoder: gain for gain in gains(own, fer, baseline, 0.95)}
        for decoder in dict.fromkeys(point.decoder for point in own):
            if gain := known.get(decoder):
                row = getattr(own[0], length), gain.gain_db, gain.gain_low_db, gain.gain_high_db
                found.setdefault(decoder, []).append(row)
            elif decoder.lower() != baseline.lower():
                warn(
                    f"No gain for {decoder} on {code}: its curve or that of {baseline} does "
                    f"not cross FER {fer:g}. Add Eb/N0 points."
                )
    return found
