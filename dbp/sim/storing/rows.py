"""The results format: points to CSV rows and back.

A row holds a point's totals from frame 0. An estimate has rows of its own, in the second format
and without counts.
"""

import csv
import io
import itertools
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation

from dbp.errors import InputError
from dbp.formats.text.cells import detect_delimiter, parse_number, split_table
from dbp.formats.text.encoding import plain_characters
from dbp.sim.estimates import SUMS, Estimate
from dbp.sim.points import COUNTS, Point

FORMAT = "dbp-results-1"
ESTIMATE_FORMAT = "dbp-results-2"

_TEXTS = ("code", "decoder", "channel", "settings", "channel_settings", "code_id")
_LEVELS = ("ebn0_db", "esn0_db", "probability")
_INTEGERS = ("n", "k", "seed", "revision", *COUNTS)
COLUMNS = (
    *("format", "code", "decoder", "channel", *_LEVELS, "fer", "ber", *COUNTS, "seconds"),
    *("n", "k", "seed", "settings", "revision", "channel_settings", "code_id"),
    *("error_frames", "check"),
)
HEADER = ",".join(COLUMNS) + "\n"

_ESTIMATE_FIELDS = {
    name: type(getattr(Estimate, name))
    for name in (*SUMS, "light_words", "check_point", "tolerance")
}
_MAX_TITLE_LINES = 20
_END = ",(?:check|x[0-9a-f]{8})"  # of a line as dbp writes it
_FORMULA_STARTS = ("=", "+", "-", "@", "'")
# From here on spreadsheets round a number when they save it.
_LONG_INTEGER = 10**11


@dataclass(frozen=True)
class ResultRow:
    """A point whose `error_frames` leave out the first `omitted`, which earlier rows list.

    It has counts or an estimate, never both.
    """

    point: Point
    omitted: int = 0


def rows_of(point: Point, omitted: int = 0) -> list[ResultRow]:
    """Return the row of a point's counts, and then that of its estimate if it has one."""
    rows = [
        ResultRow(replace(point, error_frames=point.error_frames[omitted:], estimate=None), omitted)
    ]
    if point.estimate:
        nothing: dict = dict.fromkeys(COUNTS, 0)
        rows.append(ResultRow(replace(point, **nothing, seconds=0.0, error_frames=())))
    return rows


def format_row(row: ResultRow) -> str:
    """Return the line for `row`."""
    point = row.point
    cells = {name: as_text_cell(getattr(point, name)) for name in _TEXTS}
    for name in _LEVELS:
        cells[name] = "" if (level := getattr(point, name)) is None else f"{level:.10g}"
    for name in _INTEGERS:
        cells[name] = _format_integer(getattr(point, name))
    cells |= {
        "format": FORMAT,
        "fer": f"{point.fer:.4g}",
        "ber": f"{point.ber:.4g}",
        "seconds": f"{point.seconds:.6g}",
        "error_frames": _format_errors(row),
        "check": _checksum(row),
    }
    if estimate := point.estimate:
        # Whether its rates stand depends on other rows, so only a report gives them.
        cells |= dict.fromkeys((*COUNTS, "fer", "ber"), "")
        cells |= {"format": ESTIMATE_FORMAT, "seconds": f"{estimate.seconds:.6g}"}
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells[name] for name in COLUMNS)
    return line.getvalue()


def _format_integer(value: int | None) -> str:
    if value is None:
        return ""
    return f"{value:_}" if value >= _LONG_INTEGER else str(value)


def as_text_cell(text: str) -> str:
    """Keep a spreadsheet from running `text` as a formula."""
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def parse_rows(text: str, name: str) -> Iterator[ResultRow]:
    """Yield the rows of the results file `name`, as dbp or a spreadsheet saved it."""
    text = "\n".join(map(_unwrapped, text.split("\n")))
    titles, delimiter, header = _find_header(text, name)
    body = "\n" * (titles + 1) + "".join(text.split("\n", titles + 1)[titles + 1 :])
    for line, values in split_table(body, delimiter, name):
        cells = dict.fromkeys(COLUMNS, "") | dict(zip(header, values, strict=False))
        is_note = not (cells["format"].lower().startswith("dbp-") or cells["check"])
        if is_note or _column_name(cells["check"]) == "check":  # joined files repeat the header
            continue
        if re.fullmatch(r"dbp-results-\d+", version := cells["format"].lower()) and (
            version not in (FORMAT, ESTIMATE_FORMAT)
        ):
            raise InputError(
                f"{name}, line {line}: the format is {version}, and this release reads up to "
                f"{ESTIMATE_FORMAT}. Upgrade dbp."
            )
        try:
            yield _parse_row(cells)
        except ValueError as error:
            raise InputError(
                f"{name}, line {line}: {error}. Nothing in the file was changed. Undo the edit, or "
                "restore the line from a copy. Failing that, move the line to another file: the "
                "other rows stay valid, and a new run makes up what is missing."
            ) from None


def _unwrapped(line: str) -> str:
    """Undo a spreadsheet that expected semicolons or tabs, and took the line for one cell."""
    if not re.match(r'"?(format,code|dbp-results-\d+),', line) or re.search(f"{_END}\\s*$", line):
        return line
    try:
        delimiter = "\t" if "\t" in line else ";"
        joined = delimiter.join(next(csv.reader([line], delimiter=delimiter)))
    except csv.Error:
        return line
    return re.sub(f"({_END})[;\t].*", r"\1", joined)  # without further cells, empty or notes


def _find_header(text: str, name: str) -> tuple[int, str, list[str]]:
    """Return the number of lines above the header, its delimiter and its column names."""
    for titles, line in enumerate(text.split("\n", _MAX_TITLE_LINES)[:_MAX_TITLE_LINES]):
        delimiter = detect_delimiter(line)
        header = [_column_name(cell) for cell in line.split(delimiter)]
        if "format" not in header or not {"check", "code_id"} & set(header):
            continue
        for column in COLUMNS:
            if header.count(column) != 1 and column not in ("fer", "ber"):
                raise InputError(
                    f"{name}, line {titles + 1}: a results file needs the column {column!r} once, "
                    f"not {header.count(column)} times. Restore it from a copy of the file."
                )
        return titles, delimiter, header
    raise InputError(
        f"{name} is not a dbp results file: it lacks the header that `dbp sim --out` writes. "
        "Choose another file."
    )


def _column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", plain_characters(cell).strip(" \t\"'").lower())


def _parse_row(cells: dict[str, str]) -> ResultRow:
    estimated = cells["format"].lower() == ESTIMATE_FORMAT
    if estimated:
        cells = cells | {name: cells[name] or "0" for name in COUNTS}
    fields: dict = {name: _parse_text(cells[name]) for name in _TEXTS}
    fields["channel"] = fields["channel"].lower()
    fields |= {name: _parse_integer(name, cells[name]) for name in _INTEGERS}
    fields |= {name: _parse_real(name, cells[name]) if cells[name] else None for name in _LEVELS}
    fields["seconds"] = _parse_real("seconds", cells["seconds"])
    if estimated:
        omitted, seconds, fields["seconds"] = 0, fields["seconds"], 0.0
        fields["estimate"] = _parse_estimate(cells["error_frames"], seconds)
    else:
        omitted, fields["error_frames"] = _parse_errors(cells["error_frames"])
    row = ResultRow(Point(**fields), omitted)
    if cells["check"].lower() != _checksum(row):
        raise ValueError("the row does not match its checksum, so it was edited, rounded or cut")
    return row


def _parse_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def _parse_integer(name: str, cell: str) -> int | None:
    """Read 1234, 1_234, 1,234, 1.234, 1234.0 or 1.234E+03. The checksum exposes a wrong guess."""
    if name == "undetected_errors" and not cell:
        return None
    text = plain_characters(cell).replace("’", "'").lstrip("'")
    if re.fullmatch(r"[1-9]\d{0,2}([_,.' ]\d{3})+", text):
        text = re.sub(r"\D", "", text)
    elif re.fullmatch(r"[1-9]\d{0,2}([_,.' ]\d{3})+[.,]00?", text):
        text = re.sub(r"\D", "", re.sub(r"[.,]00?$", "", text))
    try:
        value = Decimal(text.replace(",", "."))
        if 0 <= value < 2**128 and value == int(value):
            return int(value)
    except InvalidOperation:
        pass
    raise ValueError(f"{name} must be a whole number, not {cell[:40]!r}")


def _parse_real(name: str, cell: str) -> float:
    try:
        value = parse_number(cell)
        if abs(value) < 1e300:
            return value
    except ValueError:
        pass
    raise ValueError(f"{name} must be a number without digit grouping, not {cell[:40]!r}")


def _format_errors(row: ResultRow) -> str:
    if row.point.estimate:
        return _format_estimate(row.point.estimate)
    frames = row.point.error_frames
    gaps = (after - before for before, after in itertools.pairwise((0, *frames)))
    return f"e{row.omitted}:" + "+".join(map(str, gaps)) if frames else ""


def _parse_errors(cell: str) -> tuple[int, tuple[int, ...]]:
    if not cell:
        return 0, ()
    if not (match := re.fullmatch(r"[eE](\d+):(\d+(?:\+\d+)*)", cell)):
        raise ValueError(f"error_frames must look like e0:17+5+40, not {cell[:40]!r}")
    return int(match[1]), tuple(itertools.accumulate(map(int, match[2].split("+"))))


def _format_estimate(estimate: Estimate) -> str:
    """Keep every digit, so that a resumed estimate equals one that was never interrupted."""
    return "|".join(f"{name}={getattr(estimate, name)}" for name in _ESTIMATE_FIELDS)


def _parse_estimate(cell: str, seconds: float) -> Estimate:
    try:
        pairs = (part.split("=", 1) for part in cell.split("|"))
        fields = {name: _ESTIMATE_FIELDS[name](value) for name, value in pairs}
        return Estimate(**fields, seconds=seconds)
    except (ValueError, KeyError):
        raise ValueError(f"an estimate must look like runs=16|..., not {cell[:40]!r}") from None


def _checksum(row: ResultRow) -> str:
    """Cover the identity and the counts. Names and real numbers may be edited."""
    names = ("settings", "channel_settings", "code_id", *_INTEGERS)
    content = "|".join([*(str(getattr(row.point, name)) for name in names), _format_errors(row)])
    # The letter keeps spreadsheets from reading a digest such as 12e45678 as a number.
    return f"x{zlib.crc32(content.encode()):08x}"
