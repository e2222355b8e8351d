import numpy as np
import pytest
from matplotlib.text import Text
from matplotlib.transforms import Bbox
from scipy import stats

from dbp.errors import InputError
from dbp.plot import plot_time
from dbp.plot.gallery.agreement import FALSE_ALARM_RATE, Check, disagreements, match
from dbp.plot.gallery.gain import draw_gain
from dbp.plot.timing import draw_time
from tests.plot.invented import curve, point


def test_time_figure_joins_a_family_and_names_its_members():
    points = [
        point(2, errors, 1000, decoder=spec, seconds=seconds, code=code)
        for code in ("a", "b")
        for spec, errors, seconds in [
            ("plain", 300, 0.001),
            ("turbo:split=4,scale=0.7", 100, 0.03),
            ("turbo:split=2,scale=0.7", 200, 0.01),
        ]
    ]
    figure = draw_time(points, {"plain": "turbo"})
    _, panel = figure.axes
    assert panel.lines[1].get_xydata() == pytest.approx(np.array([[10, 0.2], [30, 0.1]]))
    assert {note.get_text(): note.xy[1] for note in panel.texts} == {"": 0.3, "2": 0.2, "4": 0.1}
    assert [text.get_text() for text in figure.legends[0].texts][:2] == ["plain", "turbo:split=…"]


def test_named_groups_are_joined_and_marked_with_their_defaults_too():
    points = [
        point(2, 300, decoder="turbo:osd=1", seconds=0.01),
        point(2, 200, decoder="turbo:split=2,osd=1", seconds=0.02),
        point(2, 100, decoder="dbp", settings="dbp:confidence=0.99,effort=1", seconds=0.03),
        point(2, 90, decoder="dbp:effort=4", seconds=0.04),
    ]
    figure = plot_time(points, groups={"classic": ["turbo:osd=1", "turbo:split=2,osd=1"]})
    (panel,) = figure.axes
    assert [list(line.get_ydata()) for line in panel.lines] == [[0.3, 0.2], [0.1, 0.09]]
    assert [note.get_text() for note in panel.texts] == ["", "2", "1", "4"]
    assert [text.get_text() for text in figure.legends[0].texts][:2] == ["classic", "dbp"]
    with pytest.raises(InputError, match="Did you mean 'dbp'"):
        plot_time(points, groups={"ours": ["dpb"]})


def test_notes_on_crowded_points_cover_neither_each_other_nor_a_bar():
    efforts = [(0.1, 120, 6.0), (0.3, 110, 6.4), (1, 107, 7.1), (4, 102, 8.3)]
    points = [point(2, n, 10**6, decoder=f"dbp:effort={e}", seconds=s) for e, n, s in efforts]
    points += [point(2, 170, 10**6, decoder="turbo", seconds=30)]
    (panel,) = plot_time(points).axes
    boxes = [Text.get_window_extent(note) for note in panel.texts if note.get_text()]
    bars = panel.transData.transform(np.concatenate(panel.collections[0].get_segments()))
    assert len(boxes) == 4
    for box in boxes:
        assert box.count_overlaps(boxes) == 1
        assert not box.count_overlaps([Bbox(ends) for ends in bars.reshape(-1, 2, 2)])


def test_gain_figure_shows_known_shifts_and_reports_a_missing_one():
    points = []
    for k, shift in [(128, 0.2), (40, 0.6), (512, -3)]:
        names = {"code": f"lte:{k}", "k": k}
        points += curve(**names) + curve(
            shift, levels=(3,) if shift < 0 else (1, 2), **names, decoder="dbp"
        )
    with pytest.warns(UserWarning, match="No gain for dbp on lte:512"):
        (panel,) = draw_gain(points, {}, fer=0.02).axes
    assert panel.lines[1].get_xydata() == pytest.approx(np.array([[40, 0.6], [128, 0.2]]), abs=1e-3)
    (_, low), (_, high) = panel.collections[0].get_segments()[0]
    assert 0.4 < low < 0.55 < 0.65 < high < 0.8


@pytest.mark.parametrize(("errors", "frames"), [(0, 300), (50, 1000), (50, 200), (7, 7)])
def test_a_check_is_fishers_test(errors, frames):
    table = [[errors, frames - errors], [100, 1900]]
    tails = [stats.fisher_exact(table, alternative=side).pvalue for side in ("less", "greater")]
    check = Check(point(2, 100, 2000), point(2, errors, frames))
    assert check.p_value == pytest.approx(min(1, 2 * min(tails)), rel=1e-6, abs=0)


def test_runs_that_stop_on_errors_agree_unless_the_decoder_changed():
    rng = np.random.default_rng(0)

    def run(errors, factor=1):
        rates = {level: factor * 10.0**-level for level in (1, 2, 3)}
        return [
            point(x, errors, errors + rng.negative_binomial(errors, p)) for x, p in rates.items()
        ]

    alarms = sum(bool(disagreements(match(run(100), run(50)))) for _ in range(150))
    assert stats.binom.sf(alarms - 1, 150, FALSE_ALARM_RATE) > 0.001
    assert len(disagreements(match(run(100), run(50, factor=3)))) == 3
