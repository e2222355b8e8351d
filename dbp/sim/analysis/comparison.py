"""Comparing decoders: frame by frame at one channel point, and in dB along their curves."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from dbp.errors import InputError, unknown_name, warn
from dbp.sim.analysis.curves import grouped, versions_of
from dbp.sim.points import Point
from dbp.sim.statistics import gain_db, paired_test


@dataclass(frozen=True)
class Pairing:
    """How two decoders fared on the same frames, from `pair`.

    Attributes:
        frames: The number of frames compared.
        only_first: Those that only the first decoder got wrong.
        only_second: Those that only the second got wrong.
        both: Those that both got wrong.

    Examples:
        >>> round(dbp.sim.Pairing(frames=1000, only_first=9, only_second=1, both=20).p_value, 4)
        0.0215
    """

    frames: int
    only_first: int
    only_second: int
    both: int

    @property
    def p_value(self) -> float:
        """Of the exact McNemar test that the two have the same frame error rate."""
        return paired_test(self.only_first, self.only_second)


@dataclass(frozen=True)
class Gain:
    """How many dB less than `baseline` a decoder needs to reach `gain_fer`, with its interval."""

    code: str
    channel: str
    decoder: str
    baseline: str
    gain_fer: float
    gain_db: float
    gain_low_db: float
    gain_high_db: float


def pair(first: Point, second: Point) -> Pairing:
    """Compare two decoders on their common frames, even if they ran at different times.

    Args:
        first: One decoder's point.
        second: Another's, of the same code, channel point and seed.

    Returns:
        The counts up to the end of the shorter point, or to either's 5000th error.

    Examples:
        >>> decoders = ["turbo:iterations=1", "turbo"]
        >>> pairing = dbp.sim.pair(*dbp.simulate("lte:40", decoders, ebn0=2, max_frames=200))
        >>> pairing.only_first > pairing.only_second, pairing.p_value < 0.001
        (True, True)
    """
    if first.source != second.source:
        raise InputError("Paired points need the same code, channel point and seed.")
    frames = min(first.listed_frames, second.listed_frames)
    one, other = ({f for f in point.error_frames if f < frames} for point in (first, second))
    return Pairing(frames, len(one - other), len(other - one), len(one & other))


def check_baseline(baseline: str | None, decoders: Iterable[str]) -> None:
    """Refuse a baseline that is none of the decoders, in any letter case."""
    names = set(decoders)
    if baseline is not None and baseline.lower() not in map(str.lower, names):
        raise unknown_name("baseline decoder", baseline, names)


def pair_with_baseline(points: list[Point], baseline: str | None) -> dict[Point, Point]:
    """Map each point to the baseline's point on the same frames, where there is one."""
    partners = {}
    for name, group in _with_baselines(points, baseline):
        _warn_of_versions(name, group)
        references = {point.source: point for point in group if point.decoder == name}
        for point in group:
            if point.decoder != name and point.seed is not None and point.source in references:
                partners[point] = references[point.source]
    return partners


def gains(
    points: list[Point], fer: float | None, baseline: str | None, confidence: float
) -> list[Gain]:
    """Return the gain over the baseline of each decoder whose curve, like its, crosses `fer`.

    Without `fer`, each is taken at the lowest power of ten that the two curves cross.
    """
    targets = [10.0**power for power in range(-20, 0)] if fer is None else [fer]
    found = []
    for name, group in _with_baselines(points, baseline):
        curves = {
            decoder: [(p.ebn0_db, *_as_count(p)) for p in own if p.ebn0_db is not None]
            for decoder, own in grouped(group, lambda point: point.decoder).items()
        }
        reference = curves.pop(name, [])
        for decoder, curve in curves.items():
            for target in targets:
                if gain := gain_db(reference, curve, target, confidence):
                    found.append(
                        Gain(group[0].code, group[0].channel, decoder, name, target, *gain)
                    )
                    break
    return found


def _as_count(point: Point) -> tuple[float, float]:
    """Return (errors, frames): the point's own, or those that stand in for its estimate."""
    if point.estimate and point.method == "estimated":
        # Neighbours share their runs, so between two of them their errors do not average out.
        errors = point.estimate.fer.worth / 2
        return errors, errors / point.fer
    return point.frame_errors, point.frames


def _warn_of_versions(baseline: str, points: list[Point]) -> None:
    """Decoders that share a name get their settings in brackets, and then none is the baseline."""
    names = {point.decoder for point in points}
    if baseline not in names and (versions := versions_of(baseline, names)):
        warn(
            f"{points[0].code} has no comparison, since its baseline {baseline} has several "
            f"versions. Name one of: {'; '.join(versions)}."
        )


def _with_baselines(points: list[Point], baseline: str | None) -> Iterator[tuple[str, list[Point]]]:
    """Yield the points of each code and channel, with the baseline: by default their first."""
    for group in grouped(points, lambda point: (point.code_id, point.channel)).values():
        names = [point.decoder for point in group]
        wanted = baseline or names[0]
        alike = (name for name in names if name.lower() == wanted.lower())
        yield wanted if wanted in names else next(alike, wanted), group
