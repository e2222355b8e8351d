"""Short notes beside points, each where it covers no curve and no other note."""

import itertools
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from dbp.plot.style import GREY

_GAPS = (4, 7, 12, 18, 26)  # points between a note and its place
_NEAR = 7  # beyond this gap, a thin line leads to the note
_SIDES = ((1, 1), (-1, -1), (1, -1), (-1, 1), (1, 0), (-1, 0), (0, 1), (0, -1))


def add_note(axes: Axes, text: str, x: float, y: float) -> None:
    """Give a point a note, for `place_notes` to move."""
    look: dict = {"textcoords": "offset points", "fontsize": 7, "ha": "center", "va": "center"}
    leader = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 3}
    axes.annotate(text, (x, y), (0, 0), arrowprops=leader, in_layout=False, **look)


def place_notes(figure: Figure) -> None:
    """Move each note to the nearest free place. Call this when all else is drawn."""
    figure.draw_without_rendering()
    point = figure.dpi / 72
    for axes in figure.axes:
        paths, boxes = _obstacles(axes, point)
        for note in axes.texts:
            assert isinstance(note, Annotation)
            _move(note, axes.bbox, paths, boxes, point)


def _obstacles(axes: Axes, point: float) -> tuple[list[Path], list[Bbox]]:
    """Return the lines and bars, and the boxes of the markers, in pixels."""
    paths = [
        axes.transData.transform_path(bar) for bars in axes.collections for bar in bars.get_paths()
    ]
    boxes = []
    for line in axes.lines:
        path = line.get_transform().transform_path(line.get_path())
        if line.get_linestyle() != "None":
            paths.append(path)
        if line.get_marker() not in ("", "None"):
            radius = line.get_markersize() * point / 2
            boxes += [Bbox([at - radius, at + radius]) for at in np.array(path.vertices)]
    return paths, boxes


def _move(
    note: Annotation, frame: Bbox, paths: list[Path], boxes: list[Bbox], point: float
) -> None:
    """Place a note, and add it and its line to the obstacles."""
    assert note.arrow_patch
    note.arrow_patch.set_visible(False)
    if not note.get_text():
        return
    start = note.get_window_extent()

    def shift(gap: float, side: tuple[int, int]) -> np.ndarray:
        return np.multiply(side, np.array(start.size) / 2 + gap * point / math.hypot(*side))

    def harm(place: tuple[float, tuple[int, int]]) -> int:
        box = start.translated(*shift(*place)).padded(point / 2)
        is_cut = not all(frame.contains(*corner) for corner in box.get_points())
        crossed = sum(path.intersects_bbox(box, filled=False) for path in paths)
        return crossed + 3 * box.count_overlaps(boxes) + 9 * is_cut

    gap, side = min(itertools.product(_GAPS, _SIDES), key=harm)
    note.set_position(tuple(shift(gap, side) / point))
    note.arrow_patch.set_visible(gap > _NEAR)
    boxes.append(start.translated(*shift(gap, side)))
    if gap > _NEAR:
        paths.append(Path([box.get_points().mean(axis=0) for box in (start, boxes[-1])]))
