import io
from dataclasses import replace
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import rgb_to_hsv, to_rgb
from scipy import stats

import dbp
from dbp.errors import InputError, TooLargeError
from dbp.plot import plot_results
from dbp.plot.curves import curve_chart
from dbp.plot.layout import lay_out
from dbp.plot.references import BOUND_LABELS, Published
from dbp.plot.style import decoder_styles
from tests.plot.invented import curve, estimated, point

STANDARD = [
    *("turbo", "turbo:iterations=50,scale=0.9", "dbp-gauss", "dbp-dist", "dbp-exact", "dbp"),
    *("turbo:split=4", "turbo:osd=2", "osd:order=2", "ml"),
]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def styles(specs):
    return decoder_styles({spec: spec for spec in specs})


def test_a_curve_shows_its_rates_and_exact_intervals():
    fer, ber = plot_results(curve()[::-1]).axes
    assert fer.lines[0].get_xydata() == pytest.approx(np.array([[1, 0.1], [2, 0.01], [3, 0.001]]))
    assert ber.lines[0].get_ydata() == pytest.approx([1e-2, 1e-3, 1e-4])
    bar = fer.collections[0].get_segments()[0]
    assert bar[:, 1] == pytest.approx(stats.binomtest(100, 1000).proportion_ci())


@pytest.mark.parametrize(("errors", "min_errors"), [(0, 1), (49, 50)])
def test_too_few_errors_give_a_limit_off_the_line(errors, min_errors):
    points = [point(1, 50, 100), point(2, errors, 10_000)]
    figure = plot_results(points, rates="fer", min_errors=min_errors)
    line, _, limit = figure.axes[0].lines
    assert list(line.get_xdata()) == [1]
    assert limit.get_ydata() == pytest.approx(stats.binomtest(errors, 10_000).proportion_ci().high)
    assert figure.axes[0].get_ylim()[0] < limit.get_ydata()[0]
    assert legend(figure)[-1].startswith("limit")


def test_one_line_joins_filled_counts_and_hollow_estimates():
    figure = plot_results([*curve(), estimated(8, 1e-10)], min_errors=50)
    for panel, rate in zip(figure.axes, (1e-10, 1e-11), strict=True):
        line, hollow = panel.lines
        assert (list(line.get_xdata()), line.get_markevery()) == ([1, 2, 3, 8], [0, 1, 2])
        assert line.get_markerfacecolor() == line.get_color() != hollow.get_markerfacecolor()
        assert hollow.get_xydata() / [8, rate] == pytest.approx(1)
        factor = np.exp(stats.t.ppf(0.975, 15) * 0.3 / np.sqrt(15) * (1 + 3 / 16))  # of 16 runs
        bar = panel.collections[0].get_segments()[-1][:, 1]
        assert bar / rate == pytest.approx([1 / factor, factor])
        assert panel.get_ylim()[0] < bar[0]
    assert legend(figure) == ["turbo", "counted", "estimated", "95% interval"]


def test_an_estimate_that_failed_its_check_shows_only_the_limit_of_its_count():
    figure = plot_results([*curve(), estimated(8, 1e-10, dead_runs=9)], rates="fer")
    line, *apart = figure.axes[0].lines
    assert list(line.get_xdata()) == [1, 2, 3]
    limit = [8, stats.binomtest(0, 10_000).proportion_ci().high]
    assert [mark.get_xydata()[0].tolist() for mark in apart] == [pytest.approx(limit)] * 3
    assert legend(figure) == ["turbo", "95% interval", "limit (no errors)", "estimate withheld"]


def test_seeds_are_added_up():
    (panel,) = plot_results([point(2, 10, 100), point(2, 30, 900, seed=1)], rates="fer").axes
    assert list(panel.lines[0].get_ydata()) == [0.04]


@pytest.mark.parametrize(
    "other", [{"settings": "turbo:scale=2"}, {"revision": 2}, {"code_id": "c0"}]
)
def test_different_things_of_one_name_are_not_joined(other):
    figure = plot_results(curve() + curve(1, **other), rates="fer", overlay="code_id" in other)
    assert [list(line.get_xdata()) for line in figure.axes[0].lines] == [[1, 2, 3]] * 2
    assert len(set(legend(figure))) == 3


def test_different_channels_of_one_name_are_pointed_out():
    with pytest.warns(UserWarning, match="several points at 2, from channels"):
        plot_results([point(2), point(2, channel_settings="mine")], rates="fer")


def test_each_code_and_channel_has_its_own_panels():
    points = [*curve(), *curve(code="lte:48"), point(0.1, channel="bsc"), point(0.4, channel="bec")]
    panels = plot_results(points, rates="fer").axes
    assert [(panel.get_title(), panel.get_xlabel()) for panel in panels] == [
        ("lte:40 (132, 40), AWGN", "$E_b/N_0$ (dB)"),
        ("lte:48 (132, 40), AWGN", "$E_b/N_0$ (dB)"),
        ("lte:40 (132, 40), BSC", "Crossover probability"),
        ("lte:40 (132, 40), BEC", "Erasure probability"),
    ]


def test_an_overlay_names_what_differs():
    figure = plot_results([*curve(), *curve(code="lte:48")], rates="fer", overlay=True)
    (panel,) = figure.axes
    assert legend(figure)[:2] == ["lte:40, turbo", "lte:48, turbo"]
    assert panel.lines[0].get_marker() != panel.lines[1].get_marker()


def test_ml_bound_comes_from_the_strongest_evidence():
    points = [point(2, 100, 1000, ml_errors=11), point(2, 100, 10**4, decoder="dbp", ml_errors=90)]
    (panel,) = plot_results(points, rates="fer", ml_bound=True).axes
    assert list(panel.lines[-1].get_ydata()) == [0.009]


@pytest.mark.parametrize("x", ["ebn0", "esn0"])
def test_uncoded_and_union_bounds_on_either_axis(x):
    code = dbp.load_code("hamming:7")
    names = {"code": "hamming:7", "code_id": "c" + code.fingerprint[:16], "n": 7, "k": 4}
    points = [point(level, esn0_db=level - 2.43, **names) for level in (4, 6)]
    fer, ber = plot_results(points, x=x, bounds=["union", "uncoded"]).axes
    levels, union = fer.lines[1].get_data()
    snr = 10 ** (levels / 10)
    coded = snr * 4 / 7 if x == "ebn0" else snr
    assert union == pytest.approx(
        stats.norm.sf(np.sqrt(2 * np.outer(coded, [3, 4, 7]))) @ [7, 7, 1]
    )
    assert ber.lines[1].get_ydata() == pytest.approx(stats.norm.sf(np.sqrt(2 * snr)))


def test_union_bound_refuses_another_code_of_that_name():
    code = dbp.load_code("hamming:7")
    with pytest.raises(InputError, match="--union-code"):
        plot_results([point(code="hamming:7", n=7, k=4, code_id="c0123456789")], bounds="union")
    renamed = point(code="mine", n=7, k=4, code_id="c" + code.fingerprint[:16])
    assert "union bound" in legend(plot_results([renamed], bounds="union", codes=[code]))


def of_code(spec, **changes):
    code = dbp.load_code(spec)
    return curve(code=spec, n=code.n, k=code.k, code_id="c" + code.fingerprint[:16], **changes)


@pytest.mark.parametrize("channel", ["awgn", "rayleigh", "bsc"])
def test_a_short_codes_truncated_union_bound_is_the_whole_one(channel):
    levels = (0.01, 0.02) if channel == "bsc" else (4, 6)
    points = of_code("golay:24", channel=channel, levels=levels)
    figure = plot_results(points, rates="fer", bounds="union,truncated-union")
    whole, truncated = (line.get_ydata() for line in figure.axes[0].lines[1:])
    assert truncated == pytest.approx(whole)
    assert "truncated union bound" in legend(figure)


@pytest.mark.parametrize("bound", ["union", "truncated-union"])
def test_inverted_outputs_leave_a_union_bound_as_it_is(bound):
    plain, inverted = (
        plot_results(of_code(spec), rates="fer", bounds=bound).axes[0].lines[1].get_ydata()
        for spec in ("conv:7,5,k=6", "conv:7,5,k=6,invert=01")
    )
    assert inverted == pytest.approx(plain)


def test_a_bound_from_estimated_weights_says_so(monkeypatch):
    found = SimpleNamespace(counts={11: 0.6, 12: 2.5}, exact=False)
    monkeypatch.setattr("dbp.codes.weights.spectrum.low_weights", lambda code, thorough: found)
    figure = plot_results(of_code("lte:40"), rates="fer", bounds="truncated-union")
    levels, values = figure.axes[0].lines[1].get_data()
    tails = stats.norm.sf(np.sqrt(2 * 40 / 132 * np.outer(10 ** (levels / 10), [11, 12])))
    assert values == pytest.approx(tails @ [0.6, 2.5])
    assert "truncated union bound, estimated weights" in legend(figure)


@pytest.mark.parametrize("bound", BOUND_LABELS)
def test_bounds_for_bpsk_are_refused_for_qam(bound):
    settings = "awgn:variance=1,modulation=16qam"
    points = [point(ebn0_db=2, channel="awgn-16qam", channel_settings=settings, ml_errors=50)]
    with pytest.raises(InputError, match="holds for BPSK"):
        plot_results(points, bounds=bound)
    figure = plot_results(points, ml_bound=True)
    assert figure.axes[0].get_title().endswith("AWGN, 16-QAM")
    assert "lower bound on ML from bit LLRs" in legend(figure)


def test_codes_of_one_size_share_bounds_and_published_points():
    points = curve(code="a") + curve(0.3, code="b")
    known = Published("ML", "a book", (1, 2), (0.05, 0.005), code="b")
    settings = {"rates": ("fer",), "overlay": True, "published": (known,), "names": {"a": "polar"}}
    figure = lay_out(curve_chart(points, {}, bounds=("rcu",), **settings)).figure
    first, second, published, _ = figure.axes[0].lines
    assert published.get_color() == second.get_color() != first.get_color()
    assert figure.axes[0].get_title() == "(132, 40) codes, AWGN"
    assert legend(figure)[:2] == ["polar, turbo", "b, turbo"]
    for others, bound in [([], "union"), (curve(code="c", k=41), "rcu")]:
        with pytest.raises(InputError, match="A bound holds for one code"):
            curve_chart(points + others, {}, bounds=(bound,), **settings)


def test_bounds_do_not_squeeze_the_curves():
    points = curve(levels=(1, 2, 3, 4))
    bare, bounded = (plot_results(points, bounds=names).axes[0] for names in ([], ["rcu"]))
    assert bounded.get_ylim() == bare.get_ylim()


def test_standard_decoders_differ_without_colour_and_never_change():
    together = styles(STANDARD)
    assert len({style.marker for style in together.values()}) == len(STANDARD)
    assert all(styles([spec])[spec] == together[spec] for spec in STANDARD)
    assert styles(["turbo:scale=0.6,split=2"]).popitem()[1] == together["turbo:split=4"]


@pytest.mark.parametrize("names", [("BP, 200", "nudging"), ("scl:list=2", "scl:list=8")])
def test_two_decoders_differ_in_hue(names):
    first, second = (rgb_to_hsv(to_rgb(style.color))[0] for style in styles(names).values())
    assert 0.15 < abs(first - second) < 0.85


def test_other_decoders_get_distinct_styles():
    others = [f"turbo:iterations={count}" for count in range(30)] + ["mine", "a:b=1,b=2"]
    assert len(set(styles(STANDARD + others).values())) == len(STANDARD + others)
    assert styles(["mine"])["mine"] == styles([*STANDARD, "mine"])["mine"]


def test_names_stay_text():
    names = {"code": r"$\bad{$", "decoder": "_a$^$\0", "channel": "$_$", "ebn0_db": 1}
    figure = plot_results([point(**names)], title="$^^$" + "x" * 10_000, rates="fer")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(picture := io.StringIO(), format="svg")
    assert all(text in picture.getvalue() for text in (r"$\bad{$", "_a$^$", "$_$", "$^^$"))


@pytest.mark.parametrize(
    ("suffix", "start"), [("PNG", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?x")]
)
def test_files_are_reproducible_whatever_the_users_settings(tmp_path, suffix, start):
    first, second = tmp_path / f"1.{suffix}", tmp_path / f"2.{suffix}"
    plot_results(curve(), first, rates="fer")
    with matplotlib.rc_context({"text.usetex": True, "lines.linewidth": 9}):
        plot_results(curve(), second, rates="fer")
    assert first.read_bytes().startswith(start)
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ([], {}, "nothing to plot"),
        ("results.csv", {}, "read_results"),
        ([point(2, 0, 0)], {}, "nothing to plot"),
        (curve(), {"out": "results.csv"}, "must end in"),
        (curve(), {"out": "no/such/folder/a.png"}, "Cannot write"),
        (curve(), {"bounds": ["rcus"]}, "Did you mean 'rcu'"),
        (curve(), {"bounds": ["rcu"], "rates": "ber"}, "Plot fer too"),
        (curve(), {"rates": "bler"}, "Unknown error rate"),
        (curve(), {"x": "probability"}, "another x axis"),
        ([point(ebn0_db=None)], {}, "a noise level"),
        ([point(), point(code="b", k=8)], {"overlay": True, "bounds": ["rcu"]}, "one code"),
    ],
)
def test_mistakes_are_named(points, options, message):
    with pytest.raises(InputError, match=message):
        plot_results(points, **options)


def test_too_many_panels_are_refused():
    with pytest.raises(TooLargeError, match="26 panels"):
        plot_results([point(code=str(number)) for number in range(13)])


def test_a_short_count_beyond_an_estimate_is_no_jump_in_the_curve():
    def levels(last):
        points = [estimated(8, 1e-10), point(last, 0, 10_000)]
        own = [replace(p, channel_settings=f"awgn:variance={1 / p.ebn0_db}") for p in points]
        return {x for line in plot_results(own).axes[0].lines for x in line.get_xdata()}

    assert (levels(9), levels(7)) == ({8}, {7, 8})


def test_a_digitized_file_takes_its_axes_from_the_figure(tmp_path):
    (path := tmp_path / "bare.csv").write_text("1, 0.5\n2, 0.25\n")
    (panel,) = plot_results([], add=path, x="EbN0", rates="fer").axes
    assert panel.lines[0].get_xydata().tolist() == [[1, 0.5], [2, 0.25]]
