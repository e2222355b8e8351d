"""Which columns of a table of error rates hold each curve, and which tell its rows apart."""

import re
import unicodedata
from collections.abc import Iterator

from dbp.formats.text.encoding import plain_characters
from dbp.formats.text.headings import LEVELS, RATES
from dbp.formats.text.rate_tables import RateTable

# For each of a curve's quantities, its column.
Columns = dict[str, int]
# For the place of each row, a word of its curve's name.
Naming = dict[str, str]


def column_sets(table: RateTable) -> Iterator[tuple[str, Columns]]:
    """Yield the columns of each curve that stands beside others, with its words in the header."""
    is_counted = table.columns("frames") and not table.columns("fer")
    rates = table.columns(*RATES, *["frame_errors"] * bool(is_counted))
    sets: list[tuple[str, Columns]] = []
    for at in rates:
        rate, qualifier = table.headings[at].quantity, table.headings[at].qualifier
        own = _beside(table, at, rates, LEVELS)
        partner = next((columns for words, columns in sets[::-1] if words == qualifier), None)
        if partner is None or rate in partner or own.items() - partner.items():
            sets.append((qualifier, partner := own))
        partner[rate] = at
        if rate == "frame_errors":
            partner |= _beside(table, at, table.columns(rate), ("frames",))
    for level in LEVELS:  # the levels that several decoders need for given rates
        named = {table.headings[at].qualifier: at for at in table.columns(level)}
        if len(sets) == 1 and len(named) > 1 and all(named):
            given = {key: at for key, at in sets[0][1].items() if key not in LEVELS}
            sets = [(qualifier, given | {level: at}) for qualifier, at in named.items()]
    for number, (qualifier, own) in enumerate(sets, 1):
        if sum(words == qualifier for words, _ in sets) > 1:
            above = [table.above[at] for at in sorted(own.values()) if at < len(table.above)]
            qualifier = f"{qualifier} {next(filter(None, above[::-1]), number)}".strip()
        yield qualifier, own


def _beside(table: RateTable, rate: int, rates: list[int], wanted: tuple[str, ...]) -> Columns:
    """A rate goes with the column that is named like it, or else with the nearest on its side."""

    def distance(at: int) -> tuple:
        heading = table.headings[at]
        stand_left = table.columns(heading.quantity)[0] < rates[0]
        return (
            not heading.qualifier or heading.qualifier != table.headings[rate].qualifier,
            (at < rate) != stand_left,
            sum(min(at, rate) < other < max(at, rate) for other in rates),
            bool(heading.qualifier),
            heading.unit != "dB",  # beside EbN0_dB, an EbN0 is linear
            abs(at - rate),
        )

    found = {key: min(table.columns(key), key=distance) for key in wanted if table.columns(key)}
    if len(found) > 1:
        found.pop("probability", None)  # beside a ratio in dB, p is some parameter
    return found


def namings(table: RateTable) -> tuple[list[Naming], list[Naming]]:
    """Return the columns that name curves, and those of other parameters that rows may sweep."""
    certain = [_words(table, at) for at in table.columns("curve")]
    for words in (_words(table, at) for at in table.columns("setting")):
        if _count(words) > 1 or "estimated" in words.values():  # it must not pass for a count
            certain.append(words)
    others = sorted((_words(table, at) for at in table.columns("")), key=_count)
    return certain, [words for words in others if 1 < _count(words) <= len(table.rows) / 2]


def folded(name: str) -> str:
    """Return what the spellings of one name have in common."""
    return " ".join(plain_characters(name).casefold().split()).rstrip(".")


def _count(words: Naming) -> int:
    return len(set(words.values()))


def _words(table: RateTable, column: int) -> Naming:
    """A name stays as it was first spelled, and a merged cell fills only its first row."""
    heading = table.headings[column]
    found, spellings, last = {}, dict[str, str](), ""
    for row in table.rows:
        if cell := row.cells[column]:
            if heading.quantity != "curve" and re.fullmatch(r"[\d.,+-]+", cell):
                cell = f"{heading.text} {cell}".strip()
            last = spellings.setdefault(folded(cell), unicodedata.normalize("NFC", cell))
        found[row.place] = last
    return found
