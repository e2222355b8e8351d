"""Points picked from a printed figure, whose file does not say what its axes are."""

import re

from dbp.formats.text.cells import detect_delimiter
from dbp.formats.text.rate_tables import is_number, split_line


def with_header(text: str, level: str, rate: str) -> str:
    """Name the columns of a table headed x and y, or of one that is just pairs of numbers."""
    lines = text.split("\n")
    for at, line in enumerate(lines):
        # Decimal commas may outnumber the delimiter.
        delimiter = detect_delimiter(re.sub(r"(?<=\d),(?=\d)", "", line))
        if delimiter == "," and ", " not in line and " " in line.strip():
            delimiter = " "
        cells = split_line(line, delimiter)
        if len(cells) == 2 and all(map(is_number, cells)):
            return "\n".join([*lines[:at], f"{level}{delimiter}{rate}", *lines[at:]])
        if len(cells) > 1 and cells[0].lower() == "x":
            known = {"x": level, "y": rate, "": ""}
            quoted = (cell.replace('"', "") for cell in cells)
            lines[at] = delimiter.join(known.get(c.lower(), f'"{rate} {c}"') for c in quoted)
            break
    return "\n".join(lines)
