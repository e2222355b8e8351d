"""A chart as a figure of its own: for the screen, or fitted to a size on a page."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import matplotlib
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from dbp.errors import InputError, warn
from dbp.plot.canvas import LEGEND_MARGIN, inches, legend_below, panels
from dbp.plot.chart import Chart, LegendEntry
from dbp.plot.drawing import draw_panel, legend_look, uncut_markers
from dbp.plot.settings import Size
from dbp.plot.text import MAX_LETTERS, plain, wrapped
from dbp.plot.ticks import add_minor_ticks, space_decades, thin_labels

CORNERS = ("lower left", "upper right", "lower right", "upper left")
LEGEND_PLACES = ("auto", "below", "none", *CORNERS)

TWO_PANELS = 5.0  # the least width, in inches, of a figure with panels side by side
_LEAST_PANEL = 1.1  # inches inside the frame
_ASPECT = 0.75
_LINE_WIDTHS = (64, 48, 36, 27, 20, 15)  # in letters, to try for the legend


@dataclass
class Layout:
    """A drawn chart. `place` is where the legend went, and `lines` how each text was broken."""

    figure: Figure
    axes: list[Axes]
    place: str = "none"
    legend: Legend | None = None
    columns: int = 1
    lines: dict[Text | LegendEntry, str] = field(default_factory=dict)


def lay_out(
    chart: Chart, size: Size | None = None, legend: str = "auto", by_rows: bool = False
) -> Layout:
    """Draw a chart. With a `size` it has that width, and that height unless it needs more."""
    columns = 2 if size is None or size[0] >= TWO_PANELS else 1
    width = size[0] if size else None
    layout = Layout(*panels(len(chart.panels), columns, 4.6 if chart.crowded else 3.2, None, width))
    figure, shown = layout.figure, [entry for entry in chart.entries if entry.text]
    for panel, axes in zip(chart.panels, layout.axes, strict=True):
        draw_panel(panel, axes, chart.min_errors)
        if size or panel.xlim_given or any(panel.ylim):
            uncut_markers(axes)
    if chart.title:
        _fit_text(layout, figure.suptitle(""), chart.title, figure.get_figwidth() - LEGEND_MARGIN)
    legend = legend if shown else "none"
    if size is None and legend not in CORNERS:
        if legend != "none":
            figure.set_figheight(figure.get_figheight() + _put_below(layout, shown, [48], by_rows))
        return layout

    for axes in (axes for axes in layout.axes if axes.get_xscale() == "linear"):
        across = figure.get_figwidth() / min(columns, len(chart.panels)) - 0.7
        axes.locator_params("x", nbins=min(int(across / 0.3) + 1, 9), steps=[1, 2, 5, 10])
    rows = math.ceil(len(chart.panels) / columns)
    height = figure.get_figheight()
    if size:
        height = size[1] or rows * min(_ASPECT * size[0] / min(columns, len(chart.panels)), 3.2)
    if legend in CORNERS or (legend == "auto" and len(chart.panels) == 1):
        _fit_panels(layout, chart, rows, height)
        _put_inside(layout, shown, CORNERS if legend == "auto" else [legend], legend != "auto")
    if layout.legend is None:
        below = 0 if legend == "none" else _put_below(layout, shown, _LINE_WIDTHS, by_rows)
        _fit_panels(layout, chart, rows, height if size and size[1] else height + below)
    for axes in layout.axes:
        thin_labels(axes.xaxis)
        thin_labels(axes.yaxis)
        add_minor_ticks(axes)
    return layout


def _fit_panels(layout: Layout, chart: Chart, rows: int, height: float) -> None:
    """Break the labels to the panels' sides, and heighten the figure if they leave too little."""
    figure = layout.figure
    engine = figure.get_layout_engine()
    assert engine
    engine.set(hspace=0)  # type: ignore[call-arg]
    # Measured on a tall sheet, since matplotlib gives up on panels that have no room at all.
    tall = height + 4 * rows + (inches(layout.legend).height if layout.legend else 0)
    side, across = height / rows - 0.6, figure.get_figwidth() * rows / len(layout.axes) - 0.8
    measured = None
    for _ in range(4):
        for panel, axes in zip(chart.panels, layout.axes, strict=True):
            _fit_text(layout, axes.yaxis.label, panel.ylabel, max(side, _LEAST_PANEL))
            _fit_text(layout, axes.xaxis.label, panel.xlabel, across)
            _fit_text(layout, axes.title, panel.title, across)
            space_decades(axes, max(side, _LEAST_PANEL))
        if measured == layout.lines:
            break
        figure.set_figheight(tall)
        engine.execute(figure)
        measured, boxes = dict(layout.lines), [inches(axes) for axes in layout.axes]
        around = tall - rows * min(box.height for box in boxes)
        side, across = (height - around) / rows, min(box.width for box in boxes)
    if across < 0.7 * _LEAST_PANEL:
        raise InputError(
            "The labels leave no room for the curves. Shorten them, or widen the size."
        )
    figure.set_figheight(max(height, math.ceil(10 * (around + rows * _LEAST_PANEL)) / 10))
    engine.execute(figure)


def _fit_text(layout: Layout, artist: Text, text: str, room: float) -> None:
    """Break a text into lines of at most `room` inches."""
    letters = MAX_LETTERS
    while True:
        artist.set_text(plain(text, letters))
        layout.lines[artist] = wrapped(text, letters)
        box = inches(artist)
        length = box.height if artist.get_rotation() else box.width
        longest = max(map(len, layout.lines[artist].split("\n")))
        if length <= room or letters <= 4:
            return
        letters = max(min(letters - 1, int(longest * room / length)), 4)


def _wrappings(entries: Sequence[LegendEntry], widths: Sequence[int]) -> Iterator[int]:
    """Yield those of the widths that break the entries in a new way."""
    ways = {tuple(wrapped(entry.text, width) for entry in entries): width for width in widths}
    return iter(ways.values())


def _put_inside(
    layout: Layout, entries: Sequence[LegendEntry], corners: Sequence[str], may_cover: bool
) -> None:
    """Put the legend in the first corner of the first panel where it covers no curve."""
    axes = layout.axes[0]
    covers = cover_test(axes)
    frame = axes.get_window_extent()
    handles = [entry.style.handle() for entry in entries]
    for width in _wrappings(entries, _LINE_WIDTHS if may_cover else _LINE_WIDTHS[:4]):
        texts = [plain(entry.text, width) for entry in entries]
        for corner in corners:
            legend = axes.legend(handles, texts, **legend_look(corner))
            box = legend.get_window_extent()
            fits = frame.contains(*box.min) and frame.contains(*box.max)
            if fits and (may_cover or not covers(box)):
                if may_cover and covers(box):
                    warn("The legend covers a curve. Choose another place for it, such as below.")
                legend.set_in_layout(False)
                layout.legend, layout.place = legend, corner
                layout.lines |= {entry: wrapped(entry.text, width) for entry in entries}
                return
            legend.remove()
            if not fits:
                break
    if may_cover:
        raise InputError("The legend is larger than the panel. Put it below, or enlarge the size.")


def cover_test(axes: Axes) -> Callable[[Bbox], bool]:
    """Return a test of whether a box, in pixels, comes near any curve."""
    assert axes.figure
    paths = [line.get_transform().transform_path(line.get_path()) for line in axes.lines]
    for marks in axes.collections:
        paths += map(marks.get_transform().transform_path, marks.get_paths())
        if isinstance(marks, PathCollection):  # a user's scatter
            paths.append(Path(marks.get_offset_transform().transform(marks.get_offsets())))
    reach = matplotlib.rcParams["lines.markersize"] * axes.figure.dpi / 72

    def covers(box: Bbox) -> bool:
        near = box.padded(0.8 * reach)
        near = Bbox.from_extents(*near.min, near.x1, near.y1 + reach)  # arrows hang down
        return any(
            near.count_contains(path.vertices) or path.intersects_bbox(near, filled=False)
            for path in paths
        )

    return covers


def _put_below(
    layout: Layout, entries: Sequence[LegendEntry], widths: Sequence[int], by_rows: bool
) -> float:
    """Put the legend under the panels, as low as it gets, and return its height in inches."""
    handles = [entry.style.handle() for entry in entries]

    def attempt(width: int) -> tuple[Legend, int]:
        texts = [plain(entry.text, width) for entry in entries]
        return legend_below(layout.figure, handles, texts, by_rows)

    costs = {}
    for number, width in enumerate(list(_wrappings(entries, widths))):
        legend, _ = attempt(width)
        box = inches(legend)
        excess = max(box.width + LEGEND_MARGIN - layout.figure.get_figwidth(), 0)
        costs[width] = excess, box.height * 1.15**number  # a broken line has to earn its keep
        legend.remove()
    width = min(costs, key=costs.__getitem__)
    if costs[width][0] and width > 8:  # very wide letters, or a very narrow figure
        return _put_below(layout, entries, [int(0.75 * min(costs))], by_rows)
    layout.legend, layout.columns = attempt(width)
    layout.place = "below"
    layout.lines |= {entry: wrapped(entry.text, width) for entry in entries}
    return inches(layout.legend).height
