"""Error rates against the noise level: from points, added curves and bounds to a chart."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from dbp.errors import InputError, unknown_name, warn
from dbp.formats import RateCurve
from dbp.options import warn_idle
from dbp.plot.added import added_entries, added_traces
from dbp.plot.chart import Chart, LegendEntry, Measured, Panel, PlainCurve
from dbp.plot.levels import LEVEL_FIELDS, axis_label, axis_view, choose_axis, level
from dbp.plot.marks import (
    RATE_LABELS,
    Mark,
    mark_keys,
    measured,
    ml_bound_label,
    ml_lower_bound,
    sort_marks,
)
from dbp.plot.references import BOUND_LABELS, CODE_BOUNDS, Published, bound_curve, is_simulated
from dbp.plot.settings import Limits, read_limits
from dbp.plot.style import BOUND_LINES, ESTIMATED_BOUND, ML_BOUND, Style, decoder_styles
from dbp.plot.subjects import subject
from dbp.sim import Point, pool_seeds
from dbp.sim.analysis.curves import grouped, with_distinct_names, without_outdone

if TYPE_CHECKING:
    from dbp.codes import CoupledCode

_BOUND_POINTS = 60

# An x axis, and the points that share a row of panels.
_Row = tuple[str, list[Point]]


def curve_chart(
    points: Sequence[Point],
    specs: Mapping[str, str],
    codes: "Sequence[CoupledCode]" = (),
    added: Sequence[RateCurve] = (),
    *,
    rates: tuple[str, ...] = ("fer", "ber"),
    x: str | None = None,
    xlim: Sequence[float] | None = None,
    ylim: Sequence[float] | None = None,
    bounds: tuple[str, ...] = (),
    thorough: bool = False,
    ml_bound: bool = False,
    published: tuple[Published, ...] = (),
    overlay: bool = False,
    names: dict[str, str] | None = None,
    min_errors: int = 50,
    title: str | None = None,
) -> Chart:
    """See `plot_results`. `specs` holds the specs of the decoders that go by a label."""
    _check_names(rates, x, bounds)
    limits = read_limits("xlim", xlim), read_limits("ylim", ylim)
    points = without_outdone(drawable(points, ml_bound)) if points or not added else []
    names = names or {}
    recorded = {point.code for point in points}
    for code in [*names, *(series.code for series in published if series.code)]:
        if code not in recorded:
            raise unknown_name("code", code, recorded)
    setups = list(grouped(points, lambda p: (p.code_id or p.code, p.channel)).values())
    rows = _rows(setups, x, overlay, [*added, *(series.curve for series in published)])
    _check_bounds(rows, len(setups), bounds, ml_bound)
    _check_levels(rows)

    parts = _label_parts(points, names) if overlay else lambda point: (point.decoder,)
    simulated = _simulated_entries(points, parts, specs)
    colors = {point.code: simulated[parts(point)].style.color for point in reversed(points)}
    others = added_entries(added, published, list(simulated.values()), colors)
    references: dict[str, LegendEntry] = {}

    def reference(text: str, style: Style) -> LegendEntry:
        return references.setdefault(text, LegendEntry(text, style, "reference"))

    panels = []
    for (axis, row), rate in itertools.product(rows, rates):
        curves = [
            Measured(simulated[key], [measured(point, rate, level(point, axis)) for point in own])
            for key, own in grouped(row, parts).items()
        ]
        if ml_bound and rate == "fer" and (marks := _ml_marks(row, axis, min_errors)):
            curves.append(Measured(reference(ml_bound_label(row), ML_BOUND), marks, True))
        traces = added_traces(others, axis, rate)
        panels.append(panel := _panel(rate, axis, row, names, curves, traces, *limits))
        for name in (name for name in bounds if rate == "fer" or name == "uncoded"):
            levels = (np.geomspace if panel.xlog else np.linspace)(*panel.xlim, _BOUND_POINTS)
            values, estimated = bound_curve(name, row[0], rate, axis, levels, codes, thorough)
            text = BOUND_LABELS[name] + ", estimated weights" * estimated
            entry = reference(text, ESTIMATED_BOUND if estimated else BOUND_LINES[name])
            panel.bounds.append(PlainCurve(entry, levels[values > 0], values[values > 0]))

    unused = [code for code in codes if not any(is_simulated(code, point) for point in points)]
    for option, idle, reason in (
        ("thorough", thorough and "truncated-union" not in bounds, "it serves truncated-union"),
        ("A union code", codes and not CODE_BOUNDS & set(bounds), "no union bound is drawn"),
        ("A union code", unused, f"no point is of {', '.join(code.name for code in unused)}"),
        ("ml_bound", ml_bound and "fer" not in rates, "it bounds the frame error rate"),
        ("overlay", overlay and len(rows) == len(setups), "no two codes or channels share an axis"),
    ):
        if idle:
            warn_idle(option, reason)
    entries = [*simulated.values(), *_drawn(others, panels), *references.values()]
    entries += _keys(panels, min_errors)
    crowded = len(setups) > 2 and len(panels) == 1
    return Chart(panels, entries, title or "", min_errors, crowded)


def listed(points: Iterable[Point]) -> list[Point]:
    """Return a user's points as a list."""
    given = list(points) if isinstance(points, Iterable) else [points]
    if not all(isinstance(point, Point) for point in given):
        raise InputError(
            "points come from dbp.simulate or dbp.sim.read_results. Other curves go in add."
        )
    return given


def drawable(points: Sequence[Point], ml_bound: bool) -> list[Point]:
    """Return the points that have frames, with their seeds pooled and their names distinct."""
    points = with_distinct_names(pool_seeds(point for point in points if point.frames))
    if not points:
        raise InputError("There is nothing to plot: no point has any frames. Simulate first.")
    if ml_bound and not any(point.ml_errors for point in points):
        warn_idle("ml_bound", "no error is ML's too")
    return points


def _check_names(rates: Sequence[str], x: str | None, bounds: Sequence[str]) -> None:
    for kind, names, valid in (
        ("error rate", rates or [""], RATE_LABELS),
        ("x axis", [x] if x else [], LEVEL_FIELDS),
        ("bound", bounds, BOUND_LABELS),
    ):
        for name in names:
            if name not in valid:
                raise unknown_name(kind, name, valid)
    if "fer" not in rates and set(bounds) - {"uncoded"}:
        raise InputError("Every bound but 'uncoded' is on the frame error rate. Plot fer too.")


def _rows(
    setups: list[list[Point]], x: str | None, overlay: bool, added: Sequence[RateCurve]
) -> list[_Row]:
    rows = [(choose_axis(setup, x, added), setup) for setup in setups or [[]]]
    if overlay:
        rows = [(axis, [p for a, s in rows if a == axis for p in s]) for axis in dict(rows)]
    if added and len(rows) > 1:
        raise InputError(
            "Added curves need one row of panels, and the results hold several codes or channels. "
            "Keep one with --code and --channel, or put all together with --overlay."
        )
    return rows


def _check_bounds(rows: list[_Row], setups: int, bounds: Sequence[str], ml_bound: bool) -> None:
    if not setups and (bounds or ml_bound):
        raise InputError("A bound takes its code and channel from results. Give a results file.")
    if len(rows) < setups and (
        ml_bound
        or CODE_BOUNDS.intersection(bounds)
        or (bounds and any(len({(p.n, p.k, p.channel) for p in row}) > 1 for _, row in rows))
    ):
        raise InputError(
            "A bound holds for one code and channel, or at best for codes of one n and k. "
            "Leave out overlay, or the bound."
        )


def _check_levels(rows: list[_Row]) -> None:
    for axis, row in rows:
        places = Counter((p.code, p.channel, p.decoder, level(p, axis)) for p in row)
        for _, channel, decoder, x in [place for place, count in places.items() if count > 1][:1]:
            warn(
                f"The curve of {decoder} joins several points at {x:g}, from channels with "
                f"different settings that are all named {channel}. Give each a name of its own."
            )


def _label_parts(
    points: Sequence[Point], names: Mapping[str, str]
) -> Callable[[Point], tuple[str, ...]]:
    """Label curves by their decoder, and by their code and channel where those vary."""
    codes, channels = {point.code for point in points}, {point.channel for point in points}

    def parts(point: Point) -> tuple[str, ...]:
        code = [names.get(point.code, point.code)] if len(codes) > 1 else []
        return (*code, *([point.channel] if len(channels) > 1 else []), point.decoder)

    return parts


def _simulated_entries(
    points: Sequence[Point], parts: Callable[[Point], tuple[str, ...]], specs: Mapping[str, str]
) -> dict[tuple[str, ...], LegendEntry]:
    styles = decoder_styles({", ".join(parts(p)): specs.get(p.decoder, p.decoder) for p in points})
    texts = {key: ", ".join(key) for key in map(parts, points)}
    return {key: LegendEntry(text, styles[text], "simulated", key) for key, text in texts.items()}


def _drawn(added: Iterable[LegendEntry], panels: Sequence[Panel]) -> Iterator[LegendEntry]:
    for entry in added:
        if any(trace.entry is entry for panel in panels for trace in panel.added):
            yield entry
        else:
            rates = " or ".join(dict.fromkeys(panel.rate for panel in panels))
            warn(f"The curve {entry.text!r} is not drawn: it has no {rates} above 0.")


def _keys(panels: Sequence[Panel], min_errors: int) -> list[LegendEntry]:
    curves = [sort_marks(c.marks, min_errors, c.lower_bound) for p in panels for c in p.measured]
    keys = mark_keys(curves, min_errors) if curves else {}
    return [LegendEntry(text, style, "key") for text, style in keys.items()]


def _ml_marks(points: Sequence[Point], axis: str, min_errors: int) -> list[Mark]:
    by_level = grouped(points, lambda point: level(point, axis))
    marks = [ml_lower_bound(rivals, x) for x, rivals in by_level.items()]
    # A handful of errors bounds next to nothing, and would stretch the axis by decades.
    return [mark for mark in marks if 5 * mark.errors > max(min_errors, 1)]


def _panel(
    rate: str,
    axis: str,
    points: Sequence[Point],
    names: Mapping[str, str],
    curves: list[Measured],
    traces: list[PlainCurve],
    xlim: Limits,
    ylim: Limits,
) -> Panel:
    levels = [*(m.x for curve in curves for m in curve.marks), *(x for t in traces for x in t.x)]
    if not levels:
        raise InputError(f"No curve has a {rate} to draw. Choose the other with --rate.")
    xlog, view = axis_view(axis, levels, xlim)
    return Panel(
        rate=rate,
        code=points[0].code if len({point.code for point in points}) == 1 else "",
        title=subject(points, names),
        xlabel=axis_label(axis, points),
        ylabel=RATE_LABELS[rate],
        xlog=xlog,
        xlim=view,
        ylim=ylim,
        xlim_given=xlim != (None, None),
        measured=curves,
        added=traces,
    )
