"""From the rows of any results files, in any order, to one point for each identity.

Rows hold totals, so the one with the most frames is the result and nothing is ever added twice.
Among the rows of an estimate, the most runs decide.
"""

import itertools
from collections.abc import Iterable
from dataclasses import replace

from dbp.sim.estimates import Estimate
from dbp.sim.points import COUNTS, Point
from dbp.sim.storing.rows import ResultRow


def merge_rows(rows: Iterable[ResultRow]) -> list[Point]:
    """Return one point for each identity. Among equally long rows the last gives the names."""
    rows = list(rows)
    same = _respellings(rows)
    longest: dict[tuple, Point] = {}
    listed: dict[tuple, dict[int, int]] = {}
    estimates: dict[tuple, Estimate] = {}
    for row in rows:
        identity = same.get(row.point.identity, row.point.identity)
        if (found := row.point.estimate) and found.runs >= estimates.get(identity, found).runs:
            estimates[identity] = found
        if identity not in longest or row.point.frames >= longest[identity].frames:
            longest[identity] = row.point
        listed.setdefault(identity, {}).update(enumerate(row.point.error_frames, row.omitted))
    return [
        replace(
            point, error_frames=_unbroken(listed[identity], point), estimate=estimates.get(identity)
        )
        for identity, point in longest.items()
    ]


def _respellings(rows: list[ResultRow]) -> dict[tuple, tuple]:
    """Map the identities that are spellings of one decoder to one of them.

    A row that repeats another in all but `settings`, down to its label and time, declares that.
    """
    originals: dict[tuple, tuple] = {}
    same: dict[tuple, tuple] = {}
    for point in (row.point for row in rows if row.point.seconds):
        counts = (getattr(point, name) for name in COUNTS)
        content = (point.source, point.revision, point.decoder, point.seconds, *counts)
        original = originals.setdefault(content, point.identity)
        kept, dropped = (same.get(each, each) for each in (original, point.identity))
        if kept != dropped:
            same = {key: kept if value == dropped else value for key, value in same.items()}
            same[dropped] = kept
    return same


def _unbroken(listed: dict[int, int], point: Point) -> tuple[int, ...]:
    """Return the frames of errors number 0, 1, ... up to the first that no row lists."""
    numbers = itertools.takewhile(listed.__contains__, range(point.frame_errors))
    return tuple(listed[number] for number in numbers)
