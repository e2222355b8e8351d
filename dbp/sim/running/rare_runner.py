"""A runner that follows the counts of each `rare` plan with an estimate of each of its curves."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from dbp.channels.driven import level_of
from dbp.sim.estimates import is_within
from dbp.sim.points import Point, runs_of
from dbp.sim.running.plan import Plan
from dbp.sim.running.rare_schedules import CheapSchedule, CurveSchedule, is_settled, is_short
from dbp.sim.running.runner import PointRun, Runner, Store
from dbp.sim.running.schedule import TaskSchedule
from dbp.sim.running.settings import Run


@dataclass(eq=False, kw_only=True)
class CurveRun(PointRun):
    """One decoder on some channel points of a plan. It waits for their counts."""

    decoder: int
    positions: list[int]

    @property
    def blanks(self) -> list[Point]:
        return [self.plan.blanks[position][self.decoder] for position in self.positions]

    def decoders(self, unfinished: list[int]) -> list[int]:
        return [self.decoder] if unfinished else []

    @property
    def status(self) -> str:
        estimated = [point for point in self.points if point.estimate]
        if not estimated:
            return f"{self.blanks[0].decoder}: " + ("no estimate" if self.finished else "scouting")
        point = estimated[-1]
        return f"{point.decoder}, down to {point.level}: {runs_of(point)} runs of the ladder"


class RareRunner(Runner):
    """Plans without `rare` run as in any runner."""

    def __init__(self, plans: Sequence[Plan], file: Store | None) -> None:
        super().__init__(plans, file, _point_schedule)

    def shortfalls(self) -> Iterator[str]:
        """Yield a warning for each curve and reason that left points less precise than asked."""
        points = {point.identity: point for point in self.points}
        for stage in (stage for stage in self.stages if isinstance(stage, CurveRun)):
            levels: dict[str, list[str]] = {}
            for point in (points[b.identity] for b in stage.blanks if b.identity in points):
                if reason := _shortfall(point, stage.plan.run):
                    levels.setdefault(reason, []).append(point.level)
                if 0 < point.fer < stage.plan.run.min_fer:
                    break
            for reason, where in levels.items():
                yield f"{point.decoder} on {point.code} at {', '.join(where)}: {reason}."

    def _stages(self, plan: Plan) -> list[PointRun]:
        stages = super()._stages(plan)
        if not plan.run.rare:
            return stages
        channels: list[Any] = plan.channels
        curves: dict[str, dict[float, int]] = {}
        for position, channel in enumerate(channels):
            if (level := level_of(channel)) < math.inf:  # without noise, a count says all
                curves.setdefault(channel.label, {}).setdefault(level, position)
        return stages + [
            CurveRun(plan, 0, decoder=decoder, positions=[curve[level] for level in sorted(curve)])
            for curve in curves.values()
            for decoder in range(len(plan.setup.decoders))
        ]

    def _schedule(self, stage: PointRun, skipped: set[int]) -> Any:
        if not isinstance(stage, CurveRun):
            return super()._schedule(stage, skipped)
        channels: list[Any] = [stage.plan.channels[position] for position in stage.positions]
        points = list(map(self._resumed, stage.blanks))
        return CurveSchedule(stage.decoder, channels, stage.plan.run, points)

    def _is_below(self, point: Point, run: Run) -> bool:
        if not run.rare:
            return super()._is_below(point, run)
        # A count that was given up may have no errors at all, whatever its rate.
        count = replace(point, estimate=None)
        rate = count.fer if count.frame_errors >= run.max_errors else count.fer_interval()[1]
        return rate < run.min_fer


def _point_schedule(channel: Any, run: Run, points: dict[int, Point]) -> TaskSchedule:
    return (CheapSchedule if run.rare else TaskSchedule)(channel, run, points)


def _shortfall(point: Point, run: Run) -> str | None:
    more = "Raise max_seconds" if math.isfinite(run.max_seconds) else "Count this point"
    if point.doubt:
        advice = "Count as far down as you can" if is_settled(point, run) else more
        return f"the estimate is withheld ({point.doubt}), and the count stands. {advice}"
    if point.estimate and point.method == "estimated":
        precise = is_within(point.estimate, run.tolerance)
        return None if precise else f"the estimate's interval is wider than the tolerance. {more}"
    if is_short(point, run):
        return (
            "there are few errors and no estimate. Raise max_seconds or max_frames, if given. "
            "Otherwise the ladder could not get there; it ends near FER 1e-20"
        )
    return None
