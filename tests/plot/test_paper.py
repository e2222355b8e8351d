"""Figures for a paper: added curves, sizes, limits, labels, and a user's axes and style."""

import io
import itertools

import matplotlib
import numpy as np
import pytest
from cycler import cycler
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import same_color
from matplotlib.figure import Figure

from dbp.errors import InputError, TooLargeError
from dbp.formats import RateCurve
from dbp.plot import plot_results, plot_time
from dbp.plot.settings import read_labels, read_limits, read_size
from tests.plot.invented import curve, estimated, point

THEIRS = RateCurve("ML", ebn0_db=[4, 0, 2, 5], fer=[1e-6, 0.3, 1e-3, 0])
LONG = "turbo:iterations=12,osd=2,reach=64,split=3,typical=2.5,schedule=parallel,damping="


def legend(figure):
    found = figure.legends[0] if figure.legends else figure.axes[0].get_legend()
    return [text.get_text() for text in found.get_texts()]


def texts_of(figure):
    """The boxes of all text that is drawn."""
    FigureCanvasAgg(figure).draw()
    texts = [*figure.texts, *(text for own in figure.legends for text in own.get_texts())]
    for axes in figure.axes:
        texts += [axes.title, axes.xaxis.label, axes.yaxis.label]
        texts += axes.get_legend().get_texts() if axes.get_legend() else []
        for axis in axes.xaxis, axes.yaxis:
            low, high = sorted(axis.get_view_interval())
            ticks = axis.get_major_ticks() + axis.get_minor_ticks()
            texts += [tick.label1 for tick in ticks if low <= tick.get_loc() <= high]
    return {text: text.get_window_extent() for text in texts if text.get_text()}


def assert_legible(figure):
    boxes = texts_of(figure)
    for text, box in boxes.items():
        assert text.get_fontsize() >= 7
        assert figure.bbox.contains(*box.min), text
        assert figure.bbox.contains(*box.max), text
    for first, second in itertools.combinations(boxes, 2):
        assert not boxes[first].padded(-0.5).overlaps(boxes[second]), (first, second)
    for axes in figure.axes:
        assert axes.bbox.height > figure.dpi
        assert not any(own.get_window_extent().overlaps(axes.bbox) for own in figure.legends)


def test_a_column_has_its_size_its_limits_and_a_legend_clear_of_the_curves():
    settings = {"size": "3.5x2.6", "xlim": "1:9", "ylim": (1e-10, 1), "title": ""}
    figure = plot_results(curve(), add=THEIRS, bounds="normal", **settings)
    assert_legible(figure)
    (panel,) = figure.axes
    assert tuple(figure.get_size_inches()) == (3.5, 2.6)
    assert (panel.get_xlim(), panel.get_ylim(), panel.get_title()) == ((1, 9), (1e-10, 1), "")
    assert legend(figure) == ["turbo", "ML", "normal approximation", "95% interval"]
    _, added, bound = panel.lines[:3]
    assert added.get_xydata().tolist() == [[0, 0.3], [2, 1e-3], [4, 1e-6]]
    assert bound.get_xdata()[0] == 1
    box = panel.get_legend().get_window_extent().transformed(panel.transData.inverted())
    assert box.x0 > 4
    assert box.y0 > 1e-5


def test_many_long_labels_make_the_figure_taller_and_say_so():
    points = [p for shift in range(7) for p in curve(shift / 9, decoder=f"{LONG}0.{shift}")]
    words = "A title, or a label, that is a good deal too long for one line of a column"
    with pytest.warns(UserWarning, match="inches high, since 2.6 would leave"):
        figure = plot_results(points, size=(3.5, 2.6), title=words, xlabel=words, ylabel=words)
    assert_legible(figure)
    assert figure.get_figwidth() == 3.5
    assert legend(figure)[0].replace("\n", "") == f"{LONG}0.0"
    assert figure.axes[0].get_ylabel().split() == words.split()


def test_an_arrow_ends_within_the_least_panel():
    with pytest.warns(UserWarning, match="inches high"):
        (panel,) = plot_results([*curve(), point(4, 0, 10**9)], size="3.5x1.5").axes
    arrow = panel.lines[1]
    start = panel.transData.transform(arrow.get_xydata())[0, 1]
    assert start - arrow.get_markersize() / 2 * panel.figure.dpi / 72 > panel.bbox.y0


def test_ticks_part_on_a_small_panel():
    points = [point(p, errors, channel="bsc") for p, errors in [(0.0011, 300), (0.09, 900)]]
    assert_legible(plot_results(points, size=1.9, legend="none"))


def test_a_corner_that_was_asked_for_warns_if_a_curve_runs_through_it():
    with pytest.warns(UserWarning, match="covers a curve"):
        plot_results(curve(), size=3, legend="upper-left")


def test_the_rates_in_view_follow_xlim():
    (panel,) = plot_results(curve(levels=(1, 2, 3, 6)), rates="fer", xlim=(None, 3)).axes
    assert 1e-4 < panel.get_ylim()[0] < 1e-3


def test_added_curves_stand_alone_and_keep_apart():
    bits = RateCurve("ML", snr_db=[1, 2], ber=[0.1, 0.01])
    figure = plot_results([], add=[THEIRS, bits], x="ebn0")
    assert legend(figure) == ["ML", "ML (2)"]
    assert [[line.get_label() for line in p.lines] for p in figure.axes] == [["ML"], ["ML (2)"]]
    with pytest.warns(UserWarning, match="'ML' is not drawn: it has no ber"):
        plot_results(curve(), add=THEIRS, rates="ber")


def test_a_rate_that_is_only_zeros_gets_no_panel():
    theirs = RateCurve("theirs", ebn0_db=[1], fer=[0], ber=[0.1])
    assert [axes.get_ylabel() for axes in plot_results([], add=theirs).axes] == ["Bit error rate"]


def test_a_bound_follows_the_widest_xlim():
    (panel,) = plot_results(curve(), rates="fer", xlim="-1000:1000", bounds="uncoded").axes
    assert panel.lines[1].get_xydata()[0] == pytest.approx([-1000, 1])


def test_the_axis_is_one_that_the_added_curves_have_too():
    theirs = RateCurve("theirs", esn0_db=[-3], fer=[0.1])
    (panel,) = plot_results([point(esn0_db=-3.2)], add=theirs, rates="fer").axes
    assert panel.get_xlabel() == "$E_s/N_0$ (dB)"


def test_labels_rename_curves_their_parts_and_codes():
    points = curve(decoder="scl:list=8") + curve(decoder="scl")
    labels = ["scl:list=8=SCL, L=8", "SCL=SC", "95% interval=", "lte:40=LTE"]
    figure = plot_results(points, rates="fer", labels=labels)
    assert legend(figure) == ["SCL, L=8", "SC"]
    assert figure.axes[0].get_title() == "LTE (132, 40), AWGN"
    labels = {"b": "B", "turbo": "BP", "a, turbo": "first", "95% interval": None}
    figure = plot_results(curve(code="a") + curve(code="b"), overlay=True, labels=labels)
    assert legend(figure) == ["first", "B, BP"]


def test_sizes_limits_and_labels_as_they_are_typed():
    assert read_size("3,5 X 2,6") == read_size((3.5, 2.6)) == (3.5, 2.6)
    assert read_size("88.9×50.8mm") == pytest.approx((3.5, 2))
    assert read_size("252.945pt")[0] == pytest.approx(3.5)
    assert read_size(3) == (3, None)
    assert read_limits("xlim", "-2:") == (-2, None)
    assert read_limits("ylim", "1:1E-5") == (1e-5, 1)
    assert read_labels("a=1=b=2", ["a", "a=1"]) == {"a=1": "b=2"}


def test_a_users_axes_keep_what_they_hold():
    figure = Figure()
    left, right = figure.subplots(1, 2)
    left.plot([0, 8], [1e-2, 1e-7], label="theory")
    left.set_xlabel(r"$\gamma$")
    assert plot_results(curve(), ax=left) is figure
    plot_results(curve(1, decoder="dbp"), ax=left)
    assert legend(figure) == ["theory", "turbo", "dbp", "95% interval"]
    assert (left.get_xlabel(), left.get_ylabel()) == (r"$\gamma$", "Frame error rate")
    assert left.viewLim.contains(8, 1e-7)
    assert left.viewLim.contains(1, 0.1)
    assert not right.has_data()

    right.set(xlim=(0, 7), yscale="log", ylim=(1e-9, 1))
    plot_results(curve(), ax=right, rates="ber", bounds="uncoded")
    assert (right.get_xlim(), right.get_ylim()) == ((0, 7), (1e-9, 1))
    assert right.lines[1].get_xdata()[[0, -1]].tolist() == [0, 7]


@pytest.mark.parametrize(
    ("scale", "own", "given", "expected"),
    [
        ("linear", (0, 1), None, (6.5e-4, 1)),
        ("log", (1, 1e-6), None, (1, 1e-6)),
        ("log", (1e-9, 1), "1e-6:", (1e-6, 1)),
    ],
)
def test_a_users_limits_stay_as_far_as_they_can(scale, own, given, expected):
    axes = Figure().subplots()
    axes.set(yscale=scale, ylim=own)
    plot_results(curve(), ax=axes, ylim=given)
    assert axes.get_ylim() == pytest.approx(expected, rel=0.01)


def test_a_users_vertical_line_keeps_its_entry_and_does_not_stretch_the_rates():
    axes = Figure().subplots()
    axes.legend([axes.axvline(0.2)], ["capacity"])
    figure = plot_results(curve(), ax=axes)
    assert legend(figure) == ["capacity", "turbo", "95% interval"]
    assert axes.get_ylim()[1] < 0.2


def test_axes_that_share_their_rates_show_both_panels():
    fer, ber = Figure().subplots(1, 2, sharey=True)
    plot_results(curve(), ax=[fer, ber])
    assert ber.get_ylabel() == "Bit error rate"
    assert fer.get_ylim()[0] < 1e-4 < 0.1 < fer.get_ylim()[1]


def test_the_users_style_is_taken_only_if_asked():
    own = {"axes.prop_cycle": cycler(color="rgb"), "lines.linewidth": 3, "font.size": 14}
    points = curve() + curve(1, decoder="dbp")
    with matplotlib.rc_context(own):
        ours, theirs = (plot_results(points, rates="fer", style=s) for s in ("dbp", "current"))
        axes = Figure().subplots()
        axes.plot([1], [0.1])
        plot_results(points, ax=axes, style="current")
    assert same_color([line.get_color() for line in theirs.axes[0].lines], list("rg"))
    assert same_color([line.get_color() for line in axes.lines[:3]], list("rgb"))
    looks = [
        (f.axes[0].lines[0].get_linewidth(), f.axes[0].xaxis.label.get_size())
        for f in (ours, theirs)
    ]
    assert looks == [(1.2, 9), (3, 14)]


def test_a_users_style_changes_neither_the_meaning_of_marks_nor_the_size(tmp_path):
    own = {"lines.markeredgewidth": 0, "lines.markerfacecolor": "w", "savefig.bbox": "tight"}
    points, out = [*curve(), estimated(4, 1e-5)], tmp_path / "a.svg"
    with matplotlib.rc_context(own):
        before = dict(matplotlib.rcParams)
        figure = plot_results(points, out, add=THEIRS, size=(3.5, 3), style="current")
        assert dict(matplotlib.rcParams) == before
    counted, *edges_only = figure.axes[0].lines[:3]
    assert counted.get_markerfacecolor() == counted.get_color()
    assert all(line.get_markeredgewidth() > 0 for line in edges_only)
    assert 'width="252pt" height="216pt"' in out.read_text()


def test_letters_that_the_font_lacks_are_named_once(tmp_path):
    with pytest.warns(UserWarning, match="The font has no 极 码") as caught:
        plot_results(curve(), tmp_path / "a.svg", rates="fer", title="Код 极码 码")
    assert len(caught) == 1


def test_text_is_escaped_for_a_user_whose_matplotlib_calls_latex():
    with matplotlib.rc_context({"text.usetex": True}):
        figure = plot_results(curve(decoder="a_b"), ax=Figure().subplots(), style="current")
    assert legend(figure) == [r"a\_b", r"95\% interval"]


def test_a_marker_on_the_frame_is_whole_until_the_limits_change():
    def red_left_of_the_frame():
        figure.savefig(file := io.BytesIO(), format="rgba")
        pixels = np.frombuffer(file.getvalue(), np.uint8).reshape(-1, int(figure.bbox.width), 4)
        left = pixels[:, : int(figure.axes[0].bbox.x0) - 1].astype(int)
        return (left[..., 0] - left[..., 2] > 100).any()

    figure = plot_results(curve(decoder="dbp"), rates="fer", xlim=(1, 3), legend="none")
    assert red_left_of_the_frame()
    figure.axes[0].set_xlim(1.05, 3)
    assert not red_left_of_the_frame()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": "3.5:2.6"}, "as 3.5x2.6"),
        ({"size": "800x600"}, "1.5 to 30 inches"),
        ({"size": "nan"}, "1.5 to 30 inches"),
        ({"xlim": "1-9"}, "two numbers, as 1:9"),
        ({"xlim": "2:2"}, "must differ"),
        ({"xlim": "5:"}, "they run from 1 to 3"),
        ({"ylim": "0:1"}, "logarithmic"),
        ({"ylim": ":1e-9"}, "No point lies within ylim"),
        ({"labels": ["trubo=BP"]}, "Did you mean 'turbo'"),
        ({"labels": ["turbo"]}, "NAME=TEXT"),
        ({"legend": "lowerleft"}, "Did you mean 'lower left'"),
        ({"style": "ggplot"}, "current"),
        ({"add": [([1], [0.1])]}, "not a tuple"),
        ({"add": RateCurve("a", snr_db=[1], fer=[1])}, "may be Eb/N0 or Es/N0"),
        ({"add": RateCurve("a", probability=[0.1], fer=[1])}, "given against probability"),
        ({"points": curve() + curve(code="b"), "add": THEIRS}, "--overlay"),
        ({"points": [], "add": THEIRS, "bounds": "rcu"}, "Give a results file"),
        ({"points": [], "add": THEIRS, "rates": "ber"}, "No curve has a ber"),
        ({"ax": "left"}, "matplotlib's axes"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(InputError, match=message):
        plot_results(**{"points": curve()} | options)


def test_what_needs_a_figure_of_its_own_is_refused(tmp_path):
    axes = Figure().subplots()
    for options in {"size": 3.5}, {"out": tmp_path / "a.tex"}, {"rates": ["fer", "ber"]}:
        with pytest.raises(InputError, match="ax"):
            plot_results(curve(), ax=axes, **options)
    assert not axes.has_data()
    with pytest.raises(InputError, match="Only plot_results writes"):
        plot_time(curve(levels=[1]), tmp_path / "a.tex")
    with pytest.raises(TooLargeError, match="41 curves"):
        plot_results([], add=[THEIRS] * 41)


def test_on_a_users_axes_the_legend_breaks_its_labels_to_fit_or_says_that_it_cannot():
    def drawn(points, size):
        axes = Figure(size, layout="constrained").subplots()
        plot_results(points, ax=axes)
        plot_results(curve(-0.2, decoder="more"), ax=axes)
        assert len(axes.get_legend().texts) == len({p.decoder for p in points}) + 2
        axes.figure.draw_without_rendering()
        return axes.get_legend().get_window_extent(), axes.get_window_extent()

    legend, frame = drawn(curve(decoder="a name that is as long as that of some bound"), (3.5, 2.8))
    assert frame.contains(*legend.min)
    assert frame.contains(*legend.max)
    with pytest.warns(UserWarning, match="no free corner"):
        drawn([p for shift in range(8) for p in curve(shift / 4, decoder=f"d{shift}")], (2, 1.6))
