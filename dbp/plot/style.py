"""How every figure looks: one colour, marker and line for each decoder."""

import itertools
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle

from dbp.errors import InputError
from dbp.specs import parse_spec


class Style(NamedTuple):
    """A curve's look. Markers and lines differ too, so that colour is never needed."""

    color: str
    marker: Any
    linestyle: Any
    weight: float = 1.0  # of the line, as a share of the usual width
    hollow: bool = False

    def line(self, **changes: Any) -> dict[str, Any]:
        """Return the keyword arguments of `Axes.plot`."""
        size = _MARKER_SIZES.get(self.marker, 5) if isinstance(self.marker, str) else 7
        settings = matplotlib.rcParams
        # Edge and filling carry meaning, so a user's settings may not take them away.
        edge = settings["lines.markeredgewidth"] or 1.0
        return {
            "color": self.color,
            "marker": self.marker,
            "linestyle": self.linestyle,
            "linewidth": self.weight * settings["lines.linewidth"],
            "markersize": size * settings["lines.markersize"] / 6,
            "markeredgewidth": edge * _EDGES.get(self.marker, 0.8),
            "markeredgecolor": "auto",
            "markerfacecolor": _paper() if self.hollow else "auto",
            "fillstyle": "full",
        } | changes

    def handle(self, **changes: Any) -> Line2D:
        """Return a sample for a legend."""
        return Line2D([], [], **self.line(**changes))


# The Okabe-Ito palette, which colour-blind readers can tell apart.
BLUE, SKY, GREEN = "#0072B2", "#56B4E9", "#009E73"
ORANGE, RED, PINK = "#E69F00", "#D55E00", "#CC79A7"
BLACK, GREY = "#000000", "#8C8C8C"

_DASHED, _DOTTED, _DASH_DOT = (0, (4, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5))
ARROW, QUESTION_MARK = r"$\downarrow$", "$?$"
_STROKES = ("x", "+", "1", "2")
_MARKER_SIZES = {"*": 7.5, "D": 4.2, "s": 4.4, "x": 6, "+": 8, ".": 6, "P": 5.5, "X": 5.5}
_MARKER_SIZES |= {"1": 8, "2": 8, "|": 9, ARROW: 9, QUESTION_MARK: 8}
_EDGES = dict.fromkeys(_STROKES, 1.1) | {ARROW: 0, QUESTION_MARK: 0}

_TUNING_OPTIONS = {"iterations", "scale", "unscaled", "damping", "schedule", "candidate"}
_FAMILIES = {
    "turbo": Style("#404040", "o", "-"),
    "tuned turbo": Style(GREY, "s", _DASHED),
    "dbp-gauss": Style(SKY, "v", _DASH_DOT),
    "dbp-dist": Style(BLUE, "^", "-"),
    "dbp-exact": Style(PINK, "P", _DASHED),
    "dbp": Style(RED, "D", "-"),
    "turbo:split=…": Style(GREEN, "<", _DASHED),
    "turbo:osd=…": Style(ORANGE, ">", _DASH_DOT),
    "osd": Style("#7A4A12", "X", _DOTTED),
    "ml": Style(BLACK, "*", _DOTTED),
    "list": Style("#5E3C99", "H", _DASHED),
    "bdd": Style("#4D7A7A", "8", _DOTTED),
}
_THIN = 0.75
ML_BOUND = Style(BLACK, ".", _DASHED)
PUBLISHED = [Style(BLACK, marker, "none") for marker in _STROKES]
BOUND_LINES = {
    "uncoded": Style("#B0B0B0", "", "-", _THIN),
    "normal": Style("#707070", "", _DASH_DOT, _THIN),
    "meta-converse": Style("#707070", "", "-", _THIN),
    "rcu": Style("#707070", "", _DOTTED, _THIN),
    "union": Style("#707070", "", (0, (8, 3)), _THIN),
    "truncated-union": Style("#707070", "", (0, (8, 2, 1, 2, 1, 2)), _THIN),
}
ESTIMATED_BOUND = Style("#A0A0A0", "", (0, (2.5, 2.5)), _THIN)

_SPARE_COLORS = ("#332288", "#882255", "#117733", "#999933", "#AA4499", "#44AA99", "#CC6677")
# Of those, the wines and the greens are each easy to confuse in a thin line.
_HUES = dict.fromkeys(("#882255", "#AA4499", "#CC6677"), "wine") | dict.fromkeys(
    ("#117733", "#999933", "#44AA99"), "green"
)
_SPARE_MARKERS = ("p", "d", (4, 1, 0), "h", (6, 1, 0))  # the triples are stars
_SPARE_LINES = ("-", _DASHED, _DASH_DOT, _DOTTED)
# The three lengths have no common factor, so neighbours differ in everything and none repeats.
_SPARES = [
    Style(_SPARE_COLORS[index % 7], _SPARE_MARKERS[index % 5], _SPARE_LINES[index % 4])
    for index in range(7 * 5 * 4)
]

_RC = {
    "figure.constrained_layout.hspace": 0.05,
    "figure.constrained_layout.wspace": 0.04,
    "figure.titlesize": 10,
    "font.size": 9,
    "axes.titlesize": 9.5,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "lines.linewidth": 1.2,
    "axes.linewidth": 0.7,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#DDDDDD",
    "grid.linewidth": 0.5,
}
# For a figure of a paper, whose captions have about 8 points.
PAPER_RC = {
    "figure.titlesize": 8,
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlepad": 4,
    "axes.labelpad": 2,
    "legend.fontsize": 7,
    "legend.handlelength": 2.8,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    "legend.labelspacing": 0.3,
    "legend.borderpad": 0.3,
    "legend.borderaxespad": 0.3,
    "lines.linewidth": 0.9,
    "lines.markersize": 4.4,
    "lines.markeredgewidth": 0.75,
    "axes.linewidth": 0.6,
    "grid.linewidth": 0.4,
    **{f"{axis}tick.major.{key}": 2.5 for axis in "xy" for key in ("size", "pad")},
    **{f"{axis}tick.minor.size": 1.3 for axis in "xy"},
}


@contextmanager
def house_style(*changes: dict) -> Iterator[None]:
    """In this block, or under this decorator, figures ignore the user's matplotlib settings."""
    with matplotlib.style.context(["default", _RC, *changes]):
        yield


def _paper() -> Any:
    color = matplotlib.rcParams["axes.facecolor"]
    return "white" if color == "none" else color


def family(decoder: str) -> str:
    """Return what a spec has in common with those that differ only in their options' values."""
    name, options = split_spec(decoder)
    if name == "turbo" and (stages := [key for key in ("split", "osd") if key in options]):
        return "turbo:" + ",".join(f"{key}=…" for key in stages)
    if name == "turbo" and options and options.keys() <= _TUNING_OPTIONS:
        return "tuned turbo"
    if name == "osd" or options.keys() <= {"effort"}:
        return name
    return f"{name}:" + ",".join(f"{key}=…" for key in sorted(options))


def has_style(decoder: str) -> bool:
    """Whether a spec's family looks the same in every figure."""
    return family(decoder) in _FAMILIES


def split_spec(decoder: str) -> tuple[str, dict[str, str]]:
    """Return a decoder's name and options. A label that is no spec is all name."""
    try:
        spec = parse_spec(decoder)
    except InputError:
        return decoder, {}
    return (decoder, {}) if spec.arguments else (spec.name, spec.options)


def decoder_styles(specs: Mapping[str, str]) -> dict[str, Style]:
    """Give each label its spec's family's style, or if that is taken, one that the spec picks."""
    styles: dict[str, Style] = {}
    for label, spec in specs.items():
        style = _FAMILIES.get(family(spec))
        taken = list(styles.values())
        styles[label] = style if style and style not in taken else _spare(spec, taken)
    return styles


def _spare(name: str, taken: list[Style]) -> Style:
    start = zlib.crc32(name.encode(errors="replace")) % len(_SPARES)
    candidates = itertools.chain(_SPARES[start:], _SPARES[:start])

    def resemblance(style: Style) -> tuple[int, ...]:
        same_colors = sum(other.color == style.color for other in taken)
        same_markers = sum(other.marker == style.marker for other in taken)
        kin = [other for other in taken if _HUES.get(other.color, "") == _HUES.get(style.color)]
        same_lines = sum(other.linestyle == style.linestyle for other in kin)
        return taken.count(style), same_colors, len(kin), same_lines, same_markers

    return min(candidates, key=resemblance)


def added_styles(count: int, taken: Iterable[Style]) -> list[Style]:
    """Return styles for other people's curves: thin, with strokes for markers, in free colours."""
    used = [style.color for style in taken]
    colors = sorted(_SPARE_COLORS, key=used.count)
    lines = _DASHED, _DOTTED, _DASH_DOT
    return [Style(colors[at % 7], _STROKES[at % 4], lines[at % 3], _THIN) for at in range(count)]


def cycled(styles: Iterable[Style], taken: Iterable[Any] = ()) -> list[Style]:
    """Return these styles as the user's own cycle of colours, markers and lines would have them."""
    used = set(map(to_hex, taken))
    cycle = list(matplotlib.rcParams["axes.prop_cycle"])
    cycle.sort(key=lambda step: "color" in step and to_hex(step["color"]) in used)
    changed = []
    for style, step in zip(styles, itertools.cycle(cycle)):
        own = {key: step[key] for key in ("color", "marker", "linestyle") if key in step}
        if not MarkerStyle(own.get("marker", "o")).is_filled():  # it could not mark an estimate
            del own["marker"]
        changed.append(style._replace(**own))
    return changed
