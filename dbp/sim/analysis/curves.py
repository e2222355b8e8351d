"""Sorting points into curves, keeping their names apart, and checking their estimates."""

import math
import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from operator import attrgetter
from typing import TypeVar

from dbp.sim.estimates import Estimate
from dbp.sim.points import COUNTS, Point, total

_Key = TypeVar("_Key", bound=Hashable)
curve_of = attrgetter("code", "channel", "decoder")  # of a point or a gain
_BUILT_IN_CHANNEL = re.compile(r"(\w+):(?:variance|probability)=(\d+(?:\.\d+)?(?:e[+-]\d+)?)")


def grouped(points: Iterable[Point], key: Callable[[Point], _Key]) -> dict[_Key, list[Point]]:
    """Sort points into groups, in order of first appearance."""
    groups: dict[_Key, list[Point]] = {}
    for point in points:
        groups.setdefault(key(point), []).append(point)
    return groups


def added_up(seeds: list[Point]) -> Point:
    """Return the sum of points that differ only in their seed. A single one stays as it is."""
    if len(seeds) == 1:
        return seeds[0]
    sums = {name: total([getattr(point, name) for point in seeds]) for name in (*COUNTS, "seconds")}
    estimates = [point.estimate for point in seeds if point.estimate]
    estimate = sum(estimates, Estimate()) if estimates else None
    return replace(seeds[0], **sums, estimate=estimate, seed=None, error_frames=())


def cross_checked(points: list[Point]) -> list[Point]:
    """Mark all the estimates of a curve on which a count disagrees with one, whatever their seeds.

    A floor that one count shows lies under the whole curve.
    """
    curve = attrgetter("code_id", "channel", "settings", "revision")
    clashes = {key: _clash(own) for key, own in grouped(points, curve).items()}
    return [
        replace(point, estimate=replace(point.estimate, contradiction=clash))
        if point.estimate and (clash := clashes[curve(point)])
        else point
        for point in points
    ]


def _clash(curve: list[Point]) -> str | None:
    """Describe a count that disagrees with the estimate at its point, or exceeds a noisier one."""
    points = list(map(added_up, grouped(curve, attrgetter("channel_settings")).values()))
    for point, rate in ((point, point.estimate.fer) for point in points if point.estimate):
        for other in points:
            errors, frames = other.frame_errors, other.frames
            excess = errors > rate.value * frames and _noise(other) < _noise(point)
            if (other is point or excess) and rate.disagrees(errors, frames):
                return (
                    f"{errors} errors in {frames} frames at {other.level}, against the estimate "
                    f"{rate.value:.2g} at {point.level}"
                )
    return None


def without_outdone(points: list[Point]) -> list[Point]:
    """Leave out each count of no errors that an estimate at more noise already bounds better."""
    estimated = grouped((point for point in points if point.method == "estimated"), curve_of)

    def is_outdone(point: Point) -> bool:
        return any(
            _noise(other) > _noise(point) and other.fer < point.fer_interval()[1]
            for other in estimated.get(curve_of(point), ())
        )

    return [p for p in points if p.frame_errors or p.estimate or not is_outdone(p)]


def _noise(point: Point) -> float:
    """Return what rises with the noise on a built-in channel, or NaN on any other."""
    if not (match := _BUILT_IN_CHANNEL.match(point.channel_settings)):
        return math.nan
    value = float(match[2])
    return min(value, 1 - value) if match[1] == "bsc" else value


def with_distinct_names(points: list[Point]) -> list[Point]:
    """Rename points so that no curve mixes different codes, settings or revisions."""
    points = _distinguish(points, "code", lambda p: None, lambda p: p.code_id)
    points = _distinguish(points, "decoder", lambda p: p.code_id, lambda p: p.settings)
    return _distinguish(points, "decoder", lambda p: p.code_id, lambda p: f"revision {p.revision}")


def versions_of(name: str, names: Iterable[str]) -> list[str]:
    """Return those of `names` that `with_distinct_names` has made of `name`, in any letter case."""
    return sorted({own for own in names if own.lower().startswith(f"{name.lower()} (")})


def _distinguish(
    points: list[Point],
    field: str,
    scope: Callable[[Point], object],
    detail: Callable[[Point], str],
) -> list[Point]:
    """Append `detail` to a name that covers several details within one scope."""
    details: dict[tuple, set[str]] = {}
    for point in points:
        details.setdefault((scope(point), getattr(point, field)), set()).add(detail(point))
    renamed = []
    for point in points:
        name = getattr(point, field)
        changes: dict = {field: f"{name} ({detail(point)})"}
        renamed.append(replace(point, **changes) if len(details[scope(point), name]) > 1 else point)
    return renamed
