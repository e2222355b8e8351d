"""Finding the tables of error rates among the titles, comments and notes of a text."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from dbp.errors import InputError, TooLargeError
from dbp.formats.text.cells import detect_delimiter, parse_number, split_table
from dbp.formats.text.encoding import plain_characters
from dbp.formats.text.headings import LEVELS, MAX_CELL, RATES, Heading, is_header, read_heading

# A spreadsheet's #N/A or #REF! is a lost value.
_COMMENT = re.compile(r'"?(#(?!N/A|[A-Z/0]+[!?])|%|//)+')
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
# AFF3CT's two ways to name a curve.
_TITLE = re.compile(r"(?:title\s*=|Curve name:)\s*(.*)")
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^)\]]*[)\]])?)')
_POWER = re.compile(r"(?:(.+?)\s*[x×*·⋅]\s*)?10\s*(?:\^|\*\*|(?=-))\s*[{(]?([-+]?\d+)[})]?")
# While they count, AFF3CT and Sionna write a row again and again.
_UNFINISHED = re.compile(r"(\*|\| *iter: \d+/\d+)\s*$")
_MISSING = {"", "-", "--", "—", "nan", "na", "n/a", "#n/a", "null", "none"}
_MAX_COLUMNS, _MAX_ROWS = 200, 10_000
_MAX_CANDIDATES = 4


class TableRow(NamedTuple):
    """The cells under a header, and their line or column in the file.

    `section` names the rows that stand together, between blank lines or notes.
    """

    place: str
    cells: list[str]
    section: str = ""


@dataclass
class RateTable:
    """A header and its rows, with the title that AFF3CT gives and the line just above."""

    headings: list[Heading]
    delimiter: str
    title: str = ""
    above: list[str] = field(default_factory=list)
    rows: list[TableRow] = field(default_factory=list)

    def columns(self, *quantities: str) -> list[int]:
        """Return the positions of the columns that hold any of these."""
        return [at for at, heading in enumerate(self.headings) if heading.quantity in quantities]

    def has_number(self, cells: list[str], *quantities: str) -> bool:
        """Whether a row has a number in such a column."""
        return any(is_number(cells[at]) for at in self.columns(*quantities) if at < len(cells))

    def fits(self, cells: list[str]) -> bool:
        """Whether each cell is known to lie under its heading. Spaces cannot show an empty one."""
        width = len(self.headings)
        return len(cells) == width if self.delimiter == " " else not any(cells[width:])

    def split(self, line: str) -> list[str]:
        """Return a line's cells. Tabs that only line up a printed table part no empty cells."""
        cells = split_line(line, self.delimiter)
        if self.delimiter == "\t" and self.headings[0].text and len(cells) != len(self.headings):
            filled = list(filter(None, cells))
            if len(filled) == sum(bool(heading.text) for heading in self.headings):
                return [filled.pop(0) if heading.text else "" for heading in self.headings]
        return cells


def cell_value(cell: str) -> float:
    """Read 1.2e-3, 1,2E-03, 1.2×10^-3, 0.12% or 2 dB. A blank is NaN, and the rest ValueError."""
    text = plain_characters(cell).lower().partition(" #")[0].strip(" '$")
    if text in _MISSING:
        return math.nan
    if len(text) > MAX_CELL:
        raise ValueError("too long for a number")
    text = re.sub(r"\\times|\\cdot", "*", text).removesuffix("db").strip()
    number = text.removesuffix("%").strip()
    if power := _POWER.fullmatch(number):
        number = f"{power[1] or 1}e{power[2]}"
    if not math.isfinite(value := parse_number(number)):
        raise ValueError("not finite")
    return value / 100 if text.endswith("%") else value


def find_tables(text: str, name: str) -> list[RateTable]:
    """Return the tables that have rows. A header may be a comment, as from AFF3CT or NumPy."""
    tables: list[RateTable] = []
    # A title such as "FER against Eb/N0" looks like a header too, until a row decides.
    candidates: list[RateTable] = []
    title = previous = note = section = ""
    sections = itertools.count(1)
    for number, line in _lines(text):
        if not line:
            section = ""
            continue
        comment = _COMMENT.match(line.lstrip())
        content = _COMMENT.sub('"' * comment[0].startswith('"'), line, 1) if comment else line
        open_tables = [*candidates[::-1], *tables[-1:]]
        if (named := _TITLE.match(line)) or previous == "Curve name:":
            title = named[1].strip() if named else line.strip()
        elif not comment and (row := _row(open_tables, line, f"{name}, line {number}")):
            table, cells = row
            if not table.rows:
                tables.append(table)
                table.title, title = title, ""
            _check_size(len(table.headings), len(table.rows) + 1, name)
            section = section or note or f"part {next(sections)}"
            table.rows.append(TableRow(f"line {number}", cells, section))
            candidates, content, note = [], "", ""
        elif header := _header(content, previous) or (not comment and _other_header(tables, line)):
            candidates = [*candidates[-_MAX_CANDIDATES:], header]
            note = section = ""
        else:
            if candidates:
                _continue_header(candidates[-1], content)
            note, section = content.strip(' \t,;|"-='), ""
        previous = content.strip(" ") if re.search(r"\w", content) else ""
    return tables or _sideways(text, name)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines, with "" for a blank one. A quoted cell may hold a line break."""
    lines = _COLOUR.sub("", text).split("\n")
    for at, line in enumerate(lines):
        if line.count('"') % 2 and at + 1 < len(lines) and lines[at + 1].count('"') % 2:
            line, lines[at + 1] = f"{line} {lines[at + 1]}", ""
        if not (line.count("|") > 2 and _UNFINISHED.search(line)):
            yield at + 1, line if line.strip(' \t,;"') else ""


def split_line(line: str, delimiter: str) -> list[str]:
    """Return a line's cells. The delimiter " " stands for any white space."""
    if delimiter == " ":
        return [quoted or word for quoted, word in _WORD.findall(line.partition(" #")[0])]
    try:
        cells = next(split_table(line, delimiter, ""), (0, []))[1]
    except InputError:
        return []
    if cells and delimiter in cells[0] and not any(cells[1:]) and cells[0] != line.strip():
        return split_line(cells[0], delimiter)  # a spreadsheet took the whole row for one cell
    return cells


def _header(line: str, above: str) -> RateTable | None:
    for delimiter in (detect_delimiter(line), detect_delimiter(line.replace('"', "")), " "):
        headings = [read_heading(cell) for cell in split_line(line, delimiter)]
        if is_header(headings):
            return RateTable(
                headings, delimiter, above=split_line(above, delimiter.strip() or "\t")
            )
    return None


def _other_header(tables: list[RateTable], line: str) -> RateTable | None:
    """Return a table of something else against the noise level, whose rows are no more rates."""
    for table in tables[-1:]:
        headings = [read_heading(cell) for cell in split_line(line, table.delimiter)]
        other = RateTable(headings, table.delimiter)
        if other.columns(*LEVELS) and sum(bool(heading.text) for heading in headings) > 1:
            return other
    return None


def _continue_header(table: RateTable, line: str) -> None:
    """Join a line of units, or of the curves' names, to the headings above it."""
    cells = split_line(line, table.delimiter)
    if len(cells) != len(table.headings):
        return
    joined, merged = [], table.headings[0]
    for heading, cell in zip(table.headings, cells, strict=True):
        merged = heading if heading.text else merged
        longer = read_heading(f"{merged.text} {cell}")
        if heading.quantity in LEVELS and longer.qualifier != heading.qualifier:
            return  # it is a note
        is_more = re.search(r"[\w%‰]", cell) and longer.quantity == merged.quantity
        joined.append(longer if is_more and longer.quantity else heading)
    table.headings = joined


def _row(tables: list[RateTable], line: str, place: str) -> tuple[RateTable, list[str]] | None:
    """Return the first table that a line fits, and its cells. Data that fits none is an error."""
    rows = [(table, table.split(line)) for table in tables]
    for table, cells in rows:
        if table.fits(cells) and table.has_number(cells, *LEVELS):
            if not is_header(table.headings):
                raise InputError(
                    f"{place}: the header above this row names no error rate. Call its column fer "
                    "or ber, or delete that table."
                )
            return table, cells + [""] * (len(table.headings) - len(cells))
    if not rows:
        return None
    table, cells = rows[0]
    start = re.split(r"[\s;|]+|,(?!\d+(?:[\s;|]|$))", line.strip(), maxsplit=2)[:2]
    if table.fits(cells) and table.has_number(cells, *RATES):
        problem = f"{table.headings[table.columns(*LEVELS)[0]].text} is missing or no number"
    elif (len(start) == 2 and all(map(is_number, start))) or (
        table.delimiter != " " and table.has_number(cells, *LEVELS, *RATES)
    ):
        problem = f"the header has {len(table.headings)} columns, and this row {len(cells)}"
        if table.delimiter == ",":
            problem += " (a decimal comma needs quotes, or semicolons between the columns)"
    elif (
        table.delimiter == " " and cells and is_number(cells[-1]) and sum(map(is_number, cells)) > 1
    ):
        problem = "this row does not match the header (a name with spaces needs quotes)"
    else:
        return None
    raise InputError(f"{place}: {problem}. Correct it, or start the line with # if it is a note.")


def _sideways(text: str, name: str) -> list[RateTable]:
    """Read a table whose headings run down its first column."""
    lines: list[list[str]] = []
    spaced = {}  # the lengths of the lines in which an empty cell would not show
    for number, line in _lines(text):
        delimiter = detect_delimiter(line)
        cells = split_line(line, delimiter if delimiter in line else " ")
        if any(map(is_number, cells[1:])) and not _COMMENT.match(line.lstrip()):
            lines.append(cells)
            if delimiter not in line and read_heading(cells[0]).quantity:
                spaced[number] = len(cells)
    table = RateTable([read_heading(cells[0]) for cells in lines], ",")
    if not is_header(table.headings):
        return []
    if len(set(spaced.values())) > 1:
        raise InputError(
            f"{name}, line {min(spaced, key=spaced.__getitem__)}: this row is shorter than "
            "another. Write - for each missing number."
        )
    _check_size(len(lines), max(map(len, lines)) - 1, name)
    for number, column in enumerate(itertools.zip_longest(*lines, fillvalue=""), 1):
        if number > 1:
            table.rows.append(TableRow(f"column {number}", list(column)))
    return [table]


def _check_size(headings: int, rows: int, name: str) -> None:
    if headings > _MAX_COLUMNS or rows > _MAX_ROWS:
        raise TooLargeError(
            f"{name} has a table of more than {_MAX_COLUMNS} headings or {_MAX_ROWS} rows, the "
            "limits for error rates. Keep only the curves to draw."
        )


def is_number(cell: str) -> bool:
    """Whether `cell_value` finds a number."""
    try:
        return not math.isnan(cell_value(cell))
    except ValueError:
        return False
