import csv
import errno
import io
import os
from contextlib import closing
from dataclasses import replace
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dbp
from dbp.codes import linear_code
from dbp.errors import InputError
from dbp.sim import SimulationError, read_results
from dbp.sim.storing.rows import HEADER, ResultRow, format_row, parse_rows
from dbp.sim.storing.store import ResultsFile
from tests.sim.toys import CODE, Nearest, untimed

DECODERS = {'=größer; "a", b': Nearest(5), "ml": Nearest(7)}


def run(out=None, max_errors=40, decoders=DECODERS, **settings):
    settings = {"ebn0": [-0.5, 2.25], "seed": 2**70, **settings}
    return untimed(dbp.simulate(CODE, decoders, out=out, max_errors=max_errors, **settings))


def read(*paths):
    return set(untimed(read_results(*paths)))


@pytest.fixture
def path(tmp_path):
    run(tmp_path / "results.csv", 20)
    run(tmp_path / "results.csv")
    return tmp_path / "results.csv"


def test_higher_limits_extend_by_appending(path):
    before = path.read_bytes()
    assert read(path) == set(run())
    assert run(path, 90) == run(None, 90)
    assert read(path) == set(run(None, 90))
    assert path.read_bytes().startswith(before)


def test_a_finished_run_decodes_and_writes_nothing(path, monkeypatch):
    before, expected = path.read_bytes(), run()
    monkeypatch.setattr(Nearest, "decode", None)
    assert run(path) == run(path, 5) == expected
    assert path.read_bytes() == before


def test_merging_counts_no_frame_twice(path, tmp_path):
    other, joined = tmp_path / "other.csv", tmp_path / "joined.csv"
    run(other, 33)
    run(other, 70)
    joined.write_bytes(other.read_bytes() + path.read_bytes())
    assert read(path, path) == set(run())
    assert read(path, other) == read(other, path) == read(joined) == set(run(None, 70))


def test_seed_code_settings_and_revision_each_make_a_new_point(tmp_path):
    out, revised = tmp_path / "r.csv", Nearest()
    revised.revision = 2
    reordered = replace(linear_code(generator=CODE.generator_matrix()[:, ::-1]), name=CODE.name)
    for code, decoder, seed in [
        (CODE, Nearest(), 0),
        (CODE, Nearest(), 1),
        (CODE, Nearest(6), 0),
        (CODE, revised, 0),
        (reordered, Nearest(), 0),
    ]:
        dbp.simulate(code, {"mine": decoder}, ebn0=1, seed=seed, out=out)
    points = read_results(out)
    assert len({(point.code, point.decoder, point.seed) for point in points}) == len(points) == 5


def test_a_new_label_renames_the_recorded_points(path):
    run(path, decoders={"best": Nearest(7)})
    assert {point.decoder for point in read(path)} == {next(iter(DECODERS)), "best"}


def test_a_file_cut_at_any_byte_keeps_its_whole_rows(tmp_path):
    whole, cut = tmp_path / "whole.csv", tmp_path / "cut.csv"
    expected = run(whole, 3, ebn0=0)
    data = whole.read_bytes()
    for length in range(len(data)):
        cut.write_bytes(data[:length])
        assert len(read(cut)) == max(0, data[: length + 1].count(b"\n") - 1)
        if length % 41 == 0:
            assert run(cut, 3, ebn0=0) == expected
            assert read(cut) == set(expected)


def test_zeros_left_by_a_crash_are_dropped(path):
    path.write_bytes(path.read_bytes()[:-30] + bytes(200))
    assert run(path, 50) == run(None, 50)
    assert read(path) == set(run(None, 50))


def test_a_deleted_row_only_shortens_the_paired_frames(path):
    header, _, *rest = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join([header, *rest]))
    resumed, expected = run(path, 60), run(None, 60)
    assert [point.frames for point in resumed] == [point.frames for point in expected]
    assert sorted(point.listed_frames for point in read(path))[0] == 0


@pytest.mark.parametrize(
    "content", [b"ebn0,fer\n1,0.1\n", b"notes", b"\x89PNG\r\n\x1a\n\0\0", b"format,code\n1,2\n"]
)
def test_a_file_that_is_not_ours_is_left_alone(tmp_path, content):
    (tmp_path / "theirs").write_bytes(content)
    with pytest.raises(InputError, match="theirs"):
        run(tmp_path / "theirs")
    assert (tmp_path / "theirs").read_bytes() == content
    assert os.listdir(tmp_path) == ["theirs"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b",20,", b",21,", "line 2: .*checksum"),
        (b"1_180_591_620_717_411_303_424", b"1.18059E+21", "line 2: .*rounded"),
        (b"dbp-results-1", b"dbp-results-3", "Upgrade dbp"),
        (b"ml_errors,", b"", "column 'ml_errors'"),
    ],
)
def test_damage_is_reported_and_not_built_upon(path, old, new, message):
    path.write_bytes(damaged := path.read_bytes().replace(old, new, 1))
    with pytest.raises(InputError, match=message) as refusal:
        run(path)
    assert "delete" not in str(refusal.value)
    assert path.read_bytes() == damaged


def test_a_second_writer_is_refused(path):
    with closing(ResultsFile(path)), pytest.raises(InputError, match="Another run is writing"):
        run(path, 90)
    assert read(path) == set(run())


def test_a_full_disk_loses_nothing(path, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = path.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        with pytest.raises(SimulationError, match="No space left") as failure:
            run(path, 90)
    assert max(point.frame_errors for point in failure.value.points) == 90
    assert path.read_bytes() == before
    assert run(path, 90) == run(None, 90)


def test_rows_follow_a_file_that_was_removed_during_the_run(path):
    with closing(ResultsFile(path)) as file:
        path.unlink()
        file.record(run(ebn0=1))
    assert read(path) == {*run(), *run(ebn0=1)}


def test_labels_are_not_formulas(path):
    cells = [cell for row in csv.reader(io.StringIO(path.read_text("utf-8"))) for cell in row]
    assert "'" + next(iter(DECODERS)) in cells
    assert not any(cell.startswith("=") for cell in cells)


def german_spreadsheet(text):
    """Sort the rows, move and add columns, and write numbers the German way."""
    header, *rows = csv.reader(io.StringIO(text))
    for row in rows:
        for name in ("ebn0_db", "esn0_db", "seconds", "fer", "ber"):
            row[header.index(name)] = row[header.index(name)].replace(".", ",")
        column = header.index("iterations")
        row[column] = f"{int(row[column]):,}".replace(",", ".")
    table = [["Note", *map(str.title, header[::-1])], *(["ok", *r[::-1]] for r in rows[::-1])]
    saved = io.StringIO()
    csv.writer(saved, delimiter=";").writerows([["My results"], [""] * 9, *table, [""] * 9])
    return saved.getvalue()


def unsplit(text, delimiter=";", notes=(), quoting=csv.QUOTE_MINIMAL):
    """Open and save the file with another delimiter than its own, which splits no columns."""
    saved = io.StringIO()
    rows = ([*line.split(delimiter), *notes] for line in text.splitlines())
    csv.writer(saved, delimiter=delimiter, quoting=quoting).writerows(rows)
    return saved.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "resave",
    [
        german_spreadsheet,
        lambda text: text.replace("\n", "\r\n"),
        unsplit,
        partial(unsplit, quoting=csv.QUOTE_ALL),
        partial(unsplit, notes=["", "looks fine"]),
        partial(unsplit, delimiter="\t", notes=[""]),
    ],
)
def test_a_file_saved_by_a_spreadsheet_reads_and_resumes(path, encoding, resave):
    path.write_bytes(saved := resave(path.read_text("utf-8")).rstrip().encode(encoding))
    assert read(path) == set(run())
    assert run(path, 90) == run(None, 90)
    assert read(path) == set(run(None, 90))
    assert any(file.read_bytes().startswith(saved) for file in path.parent.iterdir())


def test_an_older_spelling_of_the_settings_resumes_and_loses_nothing(tmp_path):
    def turbo(errors, out=None):
        return dbp.simulate(CODE, "turbo", ebn0=1, max_errors=errors, out=out)

    out, [longest] = tmp_path / "r.csv", untimed(turbo(60))
    for old, new in [(30, 0), (30, 10), (10, 30)]:
        points = [replace(*turbo(old), settings="turbo:stop=yes"), *(turbo(new) if new else [])]
        before = HEADER + "".join(format_row(ResultRow(point)) for point in points)
        out.write_text(before)
        assert untimed(turbo(5, out)) == untimed(turbo(30))
        assert untimed(turbo(60, out)) == untimed(read_results(out)) == [longest]
        assert out.read_text().startswith(before)
        header, *rows = out.read_text().splitlines(keepends=True)
        out.write_text(header + "".join(reversed(rows)))
        assert untimed(read_results(out)) == [longest]


@pytest.mark.parametrize("change", [{"settings": "turbo:stop=no"}, {"revision": 99}])
def test_other_settings_or_revisions_are_not_taken_for_a_spelling(tmp_path, change):
    [point] = dbp.simulate(CODE, "turbo", ebn0=1, max_errors=30)
    other = replace(point, **{"settings": "turbo:stop=yes"} | change)
    (out := tmp_path / "r.csv").write_text(HEADER + format_row(ResultRow(other)))
    assert dbp.simulate(CODE, "turbo", ebn0=1, max_errors=5, out=out)[0].frame_errors == 5
    assert len(read_results(out)) == 2


NAMES = st.text(st.characters(exclude_categories=["Z", "C"]), min_size=1)
[POINT] = run(ebn0=1, decoders=Nearest())


@given(NAMES, NAMES, st.integers(0, 2**100))
def test_rows_survive_any_names_and_numbers(label, settings, number):
    row = ResultRow(replace(POINT, decoder=label, settings=settings, iterations=number), 3)
    assert list(parse_rows(HEADER + format_row(row), "file")) == [row]


@given(st.integers(0, 300), st.integers(0, 9), st.text(max_size=5))
def test_a_damaged_row_never_gives_other_counts(place, length, text):
    line = format_row(ResultRow(POINT))
    try:
        rows = list(parse_rows(HEADER + line[:place] + text + line[place + length :], "file"))
    except InputError:
        rows = []
    expected = (POINT.identity, POINT.frames, POINT.error_frames)
    assert all((r.point.identity, r.point.frames, r.point.error_frames) == expected for r in rows)


def test_a_file_keeps_the_order_of_the_decoders_although_the_last_ends_first(tmp_path):
    decoders = ["ml", "osd:order=0"]
    dbp.simulate("golay:24", decoders, ebn0=5, max_errors=20, out=tmp_path / "r.csv")
    assert [point.decoder for point in dbp.sim.read_results(tmp_path / "r.csv")] == decoders
