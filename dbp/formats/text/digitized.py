"""Points picked from a printed figure, whose file does not say what its axes are."""

import re

from dbp.formats.text.cells import detect_delimiter
from dbp.formats.text.headings import read_heading
from dbp.formats.text.rate_tables import is_number, split_line


def with_header(text: str, level: str, rate: str) -> str:
    """Name the columns of bare pairs of numbers, or of one table headed X and Y.

    Any other text comes back as it is, since its words may say that the axes are something else.
    """
    lines = [line for line in text.split("\n") if line.strip()]
    delimiter = _delimiter(lines[-1]) if lines else ","
    rows = [split_line(line, delimiter) for line in lines]
    words = [at for at, row in enumerate(rows) if not all(map(is_number, filter(None, row)))]
    if not words and all(len(row) == 2 for row in rows):
        return f"{level}{delimiter}{rate}\n{text}"
    if not words or words[-1] > 1:
        return text
    *names, header = rows[: words[-1] + 1]  # the curves' names stand above their columns
    pairs = len(header) // 2
    if [cell.lower() for cell in header] != ["x", "y"] * pairs or any(
        read_heading(cell).quantity for row in names for cell in row
    ):
        return text
    named = delimiter.join([level, rate] * pairs)
    return "\n".join(named if line == lines[len(names)] else line for line in text.split("\n"))


def _delimiter(line: str) -> str:
    """Decimal commas may outnumber it."""
    delimiter = detect_delimiter(re.sub(r"(?<=\d),(?=\d)", "", line))
    return " " if delimiter == "," and ", " not in line and " " in line.strip() else delimiter
