"""Other people's error rates, from a table or from the output of AFF3CT."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

from dbp.errors import InputError, unknown_name
from dbp.formats.containers.detection import open_variable
from dbp.formats.files import FilePath, too_many_bytes
from dbp.formats.text.digitized import with_header
from dbp.formats.text.encoding import decode_text
from dbp.formats.text.headings import LEVELS, RATES, Heading
from dbp.formats.text.rate_columns import Columns, Naming, column_sets, folded, namings
from dbp.formats.text.rate_tables import RateTable, TableRow, cell_value, find_tables

MAX_CURVE_BYTES = 2**20

_Values = dict[str, float]
_Points = list[tuple[TableRow, _Values]]


@dataclass(frozen=True)
class RateCurve:
    """Error rates from elsewhere, for `dbp.plot.plot_results` to draw beside simulated ones.

    It needs at least one kind of noise level and one rate, all of one length.

    Args:
        name: Its entry in the legend.
        ebn0_db: Eb/N0 in dB.
        esn0_db: Es/N0 in dB.
        snr_db: A ratio in dB that may be either. It is drawn only if the x axis is named.
        probability: Of a flip or an erasure.
        fer: Frame error rates. A rate of 0 or NaN is not drawn.
        ber: Bit error rates, likewise.

    Examples:
        >>> dbp.formats.RateCurve("ML", ebn0_db=[1, 2], fer=[7.4e-2, 1.1e-2]).fer
        (0.074, 0.011)
    """

    name: str
    _: KW_ONLY
    ebn0_db: Sequence[float] | None = None
    esn0_db: Sequence[float] | None = None
    snr_db: Sequence[float] | None = None
    probability: Sequence[float] | None = None
    fer: Sequence[float] | None = None
    ber: Sequence[float] | None = None

    def __post_init__(self) -> None:
        given = {key for key in (*LEVELS, *RATES) if getattr(self, key) is not None}
        for key in sorted(given):
            object.__setattr__(self, key, self._numbers(key))
        lengths = {len(getattr(self, key)) for key in given}
        if not (given & {*LEVELS} and given & {*RATES}) or len(lengths) > 1 or 0 in lengths:
            raise InputError(
                f"The curve {self.name!r} needs noise levels, such as ebn0_db, and one fer or ber "
                "for each."
            )

    def _numbers(self, key: str) -> tuple[float, ...]:
        try:
            if isinstance(values := getattr(self, key), str):
                raise TypeError
            numbers = tuple(map(float, values))
        except (TypeError, ValueError):
            raise InputError(f"The curve {self.name!r} needs a list of numbers as {key}.") from None
        for value in numbers:
            if not (_in_range(key, value) or (key in RATES and math.isnan(value))):
                raise InputError(f"The curve {self.name!r} has {key} {value:g}. {_range(key)}")
        return numbers


def read_curves(path: FilePath, axes: Sequence[str] | None = None) -> list[RateCurve]:
    """Read error rates from a CSV file, a printed table or the output of AFF3CT.

    The header names a noise level, such as `ebn0_db`, and `fer` or `ber`, in any usual spelling.
    A column `curve` tells several curves apart. A single one is named after the file.

    Args:
        path: The file, or "-" for standard input. `FILE#NAME` keeps only the curve of that name.
        axes: What x and y are, such as ("ebn0_db", "fer"), for points that were picked from a
            figure and have no such header. A file that has one keeps it.

    Examples:
        >>> with open("x.csv", "w") as file:
        ...     print("Eb/N0 (dB);BLER SC;BLER SCL\\n1,5;0,4;0,2\\n2;0,2;6E-02", file=file)
        >>> [(curve.name, curve.ebn0_db, curve.fer) for curve in dbp.formats.read_curves("x.csv")]
        [('SC', (1.5, 2.0), (0.4, 0.2)), ('SCL', (1.5, 2.0), (0.2, 0.06))]
    """
    if axes is not None and not (len(axes) == 2 and axes[0] in LEVELS and axes[1] in RATES):
        raise InputError(f"axes takes one of {', '.join(LEVELS)} and then fer or ber: {axes!r}.")
    with open_variable(path, MAX_CURVE_BYTES) as (stream, name, wanted):
        data = stream.read(MAX_CURVE_BYTES + 1)
    if len(data) > MAX_CURVE_BYTES:
        raise too_many_bytes(name, MAX_CURVE_BYTES)
    text = decode_text(data, name)
    tables = find_tables(text, name)
    if axes and not tables:
        tables = find_tables(with_header(text, *axes), name)
    if not tables:
        raise InputError(
            f"{name} has no header that names a noise level and an error rate. Start the table "
            "with a line such as ebn0_db,fer, or for several curves ebn0_db,FER first,FER second. "
            "For bare x and y from a digitizer, say what they are, as with --x ebn0 --rate fer."
        )
    if not (curves := _curves(tables, name)):
        raise InputError(f"{name} holds no error rate above 0, so there is no curve to draw.")
    if wanted is None:
        return curves
    chosen = [curve for curve in curves if folded(curve.name) == folded(wanted)]
    if not chosen:
        raise unknown_name("curve", wanted, (curve.name for curve in curves))
    return chosen


def _curves(tables: list[RateTable], name: str) -> list[RateCurve]:
    found: dict[str, _Points] = {}
    for number, table in enumerate(tables, 1):
        if {"format", "code_id"} <= {heading.text.lower() for heading in table.headings}:
            raise InputError(f"{name} is a results file of dbp. Give it as that, without --add.")
        sets, (certain, possible) = list(column_sets(table)), namings(table)
        # Among several tables, the line above one is its title, unless it names its columns.
        is_title = tables[1:] and not (sets[1:] and any(table.above[1:]))
        title = table.title or (", ".join(filter(None, table.above)) if is_title else "")
        for qualifier, columns in sets:
            points = [(row, _values(table, row, columns, name)) for row in table.rows]
            points = [(row, values) for row, values in points if values]
            for words, own in _parted(points, certain, possible).items():
                label = ", ".join(filter(None, [title, *words, qualifier])) or Path(name).stem
                if label in found and not _in_order(found[label] + own):  # runs joined in one file
                    label = f"{label} ({number})"
                found.setdefault(label, []).extend(own)
    return [_curve(label, points, name) for label, points in found.items()]


def _values(table: RateTable, row: TableRow, columns: Columns, name: str) -> _Values:
    """Return the numbers that a row has for a curve, or none if it has no rate above 0."""
    values = {}
    for key, at in columns.items():
        heading, cell = table.headings[at], row.cells[at]
        if heading.unit == "unclear":
            raise InputError(
                f"{name}: the unit of {heading.text!r} is unclear. Give rates as they are or in "
                "(%), and noise levels in (dB) or (linear)."
            )
        place = f"{name}, {row.place}: {heading.text} is {cell[:40]!r}."
        try:
            value = _in_units(cell, heading)
        except ValueError:
            raise InputError(f"{place} Write a plain number, or leave the cell empty.") from None
        if not math.isnan(value):
            if not _in_range(key, value):
                raise InputError(f"{place} {_range(key)}")
            values[key] = value
    frames, errors = values.pop("frames", 0), values.pop("frame_errors", 0)
    if errors > frames:
        raise InputError(f"{name}, {row.place}: there are more errors than frames. Correct that.")
    if errors:
        values["fer"] = errors / frames
    values = {key: value for key, value in values.items() if value or key in LEVELS}
    if values.keys() & RATES and not values.keys() & LEVELS:
        raise InputError(f"{name}, {row.place}: an error rate has no noise level. Fill it in.")
    return values if values.keys() & RATES else {}


def _in_units(cell: str, heading: Heading) -> float:
    if heading.quantity.startswith("frame") and re.fullmatch(r"\d{1,3}[.,]\d{3}", cell):
        raise ValueError("1,000 may be one or a thousand")
    value = cell_value(cell)
    if heading.unit == "linear" and heading.quantity.endswith("_db"):
        return 10 * math.log10(value)
    return value / 100 if heading.unit == "%" and "%" not in cell else value


def _in_range(key: str, value: float) -> bool:
    if key.endswith("_db"):
        return abs(value) <= 200
    return 0 <= value <= (math.inf if key.startswith("frame") else 1)


def _range(key: str) -> str:
    if key.endswith("_db"):
        return "A ratio in dB lies between -200 and 200."
    if key.startswith("frame"):
        return "A count is not negative."
    return "It must lie between 0 and 1. Percentages need a % in the cell or in the heading."


def _parted(
    points: _Points, certain: list[Naming], possible: list[Naming]
) -> dict[tuple[str, ...], _Points]:
    """Part the rows by their names, and if the levels then start over or repeat, by more."""

    def keys(more: list[Naming]) -> list[tuple[str, ...]]:
        return [tuple(naming[row.place] for naming in certain + more) for row, _ in points]

    def grouped(more: list[Naming]) -> dict[tuple[str, ...], _Points]:
        groups: dict = {}
        for key, point in zip(keys(more), points, strict=True):
            groups.setdefault(key, []).append(point)
        return groups

    if all(map(_in_order, (by_name := grouped([])).values())):
        return by_name
    sections = {row.place: row.section for row, _ in points}
    for naming in [*possible, sections]:
        blocks = [key for key, _ in itertools.groupby(keys([naming]))]
        stand_together = len(blocks) == len(set(blocks)) <= len(points) / 2
        if stand_together and all(map(_in_order, (groups := grouped([naming])).values())):
            return groups
    for more in ([], *([naming] for naming in possible), possible):
        if not any(map(_repeat, (groups := grouped(more)).values())):
            return groups
    return by_name


def _distinct(points: _Points) -> list[_Values]:
    return list({tuple(values.items()): values for _, values in points}.values())


def _in_order(points: _Points) -> bool:
    """Whether the noise levels only rise, or only fall."""
    levels = [next(own[key] for key in LEVELS if key in own) for own in _distinct(points)]
    return sorted(set(levels)) in (levels, levels[::-1])


def _repeat(points: _Points) -> tuple[TableRow, TableRow] | None:
    """Return two rows that give one noise level different rates."""
    seen: dict[tuple, tuple[TableRow, _Values]] = {}
    for row, values in points:
        first, known = seen.setdefault(tuple(map(values.get, LEVELS)), (row, values))
        if known != values:
            return first, row
    return None


def _curve(label: str, points: _Points, name: str) -> RateCurve:
    if rows := _repeat(points):
        raise InputError(
            f"{name}, {rows[1].place}: the noise level of {rows[0].place} comes again, with "
            "another rate. Delete one, or add a column `curve` that gives each curve a name."
        )
    distinct = _distinct(points)
    columns = {key: [values.get(key, math.nan) for values in distinct] for key in (*LEVELS, *RATES)}
    levels = {key: columns[key] for key in LEVELS if all(key in values for values in distinct)}
    rates = {key: columns[key] for key in RATES if any(key in values for values in distinct)}
    if not levels:
        raise InputError(f"{name}: the curve {label!r} mixes kinds of noise level. Keep to one.")
    return RateCurve(label, **levels, **rates)
