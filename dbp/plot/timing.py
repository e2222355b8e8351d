"""Frame errors against decoding time."""

from collections.abc import Iterable, Mapping, Sequence

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from dbp.errors import unknown_name
from dbp.formats.files import FilePath
from dbp.plot.canvas import add_legend, panels, save
from dbp.plot.curves import drawable, listed
from dbp.plot.drawing import log_x_axis
from dbp.plot.marks import RatePanel, key_to_marks, measured, ml_bound_label, ml_lower_bound
from dbp.plot.notes import add_note, place_notes
from dbp.plot.style import ML_BOUND, decoder_styles, family, has_style, house_style, split_spec
from dbp.plot.subjects import describe
from dbp.plot.text import plain
from dbp.sim import Point
from dbp.sim.analysis.curves import grouped


@house_style()
def plot_time(
    points: Iterable[Point],
    out: FilePath | None = None,
    *,
    groups: Mapping[str, Sequence[str]] | None = None,
    ml_bound: bool = False,
    min_errors: int = 1,
    title: str | None = None,
) -> Figure:
    """Draw frame errors against decoding time, in a panel for each code and channel point.

    Decoders that differ only in their options' values are joined, and marked with those values.

    Args:
        points: From `dbp.simulate` or `dbp.sim.read_results`.
        out: A .png, .pdf or .svg file to write.
        groups: Further lines: for each name in the legend, the decoders that it joins.
        ml_bound: Whether to draw the lower bound on ML decoding that `ml_errors` gives.
        min_errors: A point with fewer frame errors is drawn as an upper limit.
        title: A line above the panels.

    Examples:
        >>> decoders = ["turbo:iterations=1", "turbo:iterations=2", "turbo"]
        >>> points = dbp.simulate("lte:40", decoders, ebn0=2, max_errors=20)
        >>> figure = dbp.plot.plot_time(points, groups={"turbo": decoders})
        >>> [note.get_text() for note in figure.axes[0].texts]
        ['1', '2', '8']
    """
    lines = {
        name: (members,) if isinstance(members, str) else tuple(members)
        for name, members in (groups or {}).items()
    }
    figure = draw_time(
        listed(points), {}, groups=lines, ml_bound=ml_bound, min_errors=min_errors, title=title
    )
    return save(figure, out)


def draw_time(
    points: Sequence[Point],
    specs: Mapping[str, str],
    *,
    groups: dict[str, tuple[str, ...]] | None = None,
    ml_bound: bool = False,
    min_errors: int = 50,
    title: str | None = None,
) -> Figure:
    """See `plot_time`. `specs` holds the specs of the decoders that go by a label."""
    points = drawable(points, ml_bound)
    groups = groups or {}
    group_of = {label: name for name, labels in groups.items() for label in labels}
    recorded = {point.decoder for point in points}
    for label in group_of:
        if label not in recorded:
            raise unknown_name("decoder", label, recorded)

    def spec(point: Point) -> str:
        return specs.get(point.decoder, point.decoder)

    def line(point: Point) -> str:
        return group_of.get(point.decoder) or family(spec(point))

    lines = grouped(points, line)
    styles = decoder_styles(
        {name: name if has_style(name) else spec(members[0]) for name, members in lines.items()}
    )
    legend: dict[str, Artist] = {}
    for name, members in lines.items():
        labels = {point.decoder for point in members}
        alone = len(labels) == 1 and name not in groups
        legend[plain(labels.pop() if alone else name)] = styles[name].handle()

    setups = grouped(points, lambda point: (point.code_id, point.channel_settings))
    figure, axes = panels(len(setups), columns=2, title=title)
    drawn = [RatePanel(each, "fer", min_errors) for each in axes]
    for panel, setup in zip(drawn, setups.values(), strict=True):
        heading = f"{describe(setup)}\n{plain(setup[0].level)}"
        panel.axes.set(title=heading, xlabel="Decoding time per frame (µs)")
        times = [time for time in map(_microseconds, setup) if time > 0] or [1.0]
        log_x_axis(panel.axes, (min(times) / 1.7, max(times) * 1.7))
        for name, members in grouped(setup, line).items():
            marks = [measured(point, "fer", _microseconds(point)) for point in members]
            panel.draw(marks, styles[name])
            notes = _differences(members, list(map(spec, members)))
            for mark, note in zip(marks, notes, strict=True):
                add_note(panel.axes, note, mark.x, panel.height(mark))
        if ml_bound and (bound := ml_lower_bound(setup, min(map(_microseconds, setup)))).errors:
            panel.draw([bound], ML_BOUND, lower_bound=True)
            height = bound.rate if bound.errors >= min_errors else bound.low
            look = ML_BOUND.line(marker="", linewidth=0.9, zorder=1.8)
            legend[ml_bound_label(setup)] = panel.axes.axhline(height, **look)
    add_legend(figure, legend | key_to_marks(drawn, min_errors))
    place_notes(figure)
    return figure


def _microseconds(point: Point) -> float:
    return 1e6 * point.seconds / point.frames


def _differences(points: Sequence[Point], specs: Sequence[str]) -> list[str]:
    """Return, for each point, its values of the options that the specs do not all share."""
    given = [split_spec(spec)[1] for spec in specs]
    keys = dict.fromkeys(key for own in given for key in own)
    varied = [key for key in keys if len({own.get(key) for own in given}) > 1]
    used = (split_spec(p.settings)[1] | own for p, own in zip(points, given, strict=True))
    return [plain(", ".join(own[key] for key in varied if key in own)) for own in used]
