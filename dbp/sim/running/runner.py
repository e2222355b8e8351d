"""Keeps the workers busy with the channel points of some plans, and records what they count."""

import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Any, Protocol

from dbp.sim.analysis.curves import cross_checked
from dbp.sim.frames import FrameSource
from dbp.sim.points import Point
from dbp.sim.running.plan import Plan
from dbp.sim.running.schedule import TaskSchedule
from dbp.sim.running.settings import Run
from dbp.sim.running.tasks import Task, warm_decoder
from dbp.sim.running.workers import Workers

# The pause between a point's rows doubles within these bounds, which keeps files short.
_FIRST_CHECKPOINT_SECONDS = 2.0
_LONGEST_CHECKPOINT_SECONDS = 120.0
_POLL_SECONDS = 0.2
_curve = attrgetter("code_id", "settings", "revision")
_TASKS_AHEAD_PER_SLOT = 4  # bounds the tallies that wait behind a straggler


class Store(Protocol):
    """Where points are kept. `points` maps identities to what it holds."""

    points: dict[tuple, Point]

    def record(self, points: Iterable[Point]) -> None: ...


class StageSchedule(Protocol):
    """Makes the tasks of a stage, and takes their outcomes. `unfinished` lists keys of `points`."""

    points: dict[int, Point]

    @property
    def unfinished(self) -> list[int]: ...

    @property
    def completion(self) -> float: ...

    def next_task(self, seconds: float, max_issued: int) -> Task | None: ...

    def finish(self, task: Task, outcome: Any, /) -> None: ...


@dataclass(eq=False)
class PointRun:
    """One channel point of a plan. It has a schedule once it has started."""

    plan: Plan
    position: int
    schedule: StageSchedule | None = None
    finished: bool = False
    checkpoint_pause: float = _FIRST_CHECKPOINT_SECONDS
    next_checkpoint: float = 0.0

    @property
    def blanks(self) -> list[Point]:
        return self.plan.blanks[self.position]

    @property
    def points(self) -> list[Point]:
        return list(self.schedule.points.values()) if self.schedule else []

    @cached_property
    def identities(self) -> set[tuple]:
        return {blank.identity for blank in self.blanks}

    def decoders(self, unfinished: list[int]) -> list[int]:
        """Return the decoders behind some keys of the schedule's points."""
        return unfinished

    @property
    def status(self) -> str:
        counts = ", ".join(f"{p.decoder} {p.frame_errors}/{p.frames}" for p in self.points)
        return f"{self.blanks[0].level}: {counts or 'skipped'}"


class Runner:
    """The state of a whole run. Its schedules decide what the tasks are, and take their tallies."""

    def __init__(
        self,
        plans: Sequence[Plan],
        file: Store | None,
        new_schedule: Callable[..., TaskSchedule] = TaskSchedule,
    ) -> None:
        self.stages = [stage for plan in plans for stage in self._stages(plan)]
        self._file = file
        self._new_schedule = new_schedule
        self._latest = dict(file.points) if file else {}
        self._begun = {_curve(point) for point in self._latest.values()}
        self._under_way: dict[Future, tuple[PointRun, StageSchedule, Task]] = {}

    @property
    def points(self) -> list[Point]:
        """The points asked for that have any frames, curve by curve."""
        curves: dict[tuple, dict[tuple, Point]] = {}
        checked = {p.identity: p.estimate for p in cross_checked(list(self._latest.values()))}
        estimated = {key for s in self.stages if s.plan.run.rare for key in s.identities}
        for blank in (blank for stage in self.stages for blank in stage.blanks):
            if (point := self._resumed(blank)).frames:
                estimate = checked[point.identity] if point.identity in estimated else None
                point = replace(point, estimate=estimate)
                curve = (point.code_id, point.channel, point.decoder)
                curves.setdefault(curve, {})[point.identity] = point
        return [point for curve in curves.values() for point in curve.values()]

    @property
    def finished(self) -> bool:
        return all(stage.finished for stage in self.stages)

    def warm_up(self) -> bool:
        """Compile what the workers will need. Return whether there is any work for them."""
        needed = False
        for stage in self.stages:
            plan = stage.plan
            source = FrameSource(plan.setup.code, plan.channels[stage.position], plan.run.seed)
            for index in stage.decoders(self._schedule(stage, set()).unfinished):
                warm_decoder(plan.setup, index, source)
                needed = True
        return needed

    def step(self, workers: Workers) -> None:
        """Hand out tasks, and take in those that finish within a moment."""
        self._submit(workers)
        done, _ = wait(self._under_way, _POLL_SECONDS, FIRST_COMPLETED)
        for future in done:
            stage, schedule, task = self._under_way.pop(future)
            tally = future.result()
            if not stage.finished:
                schedule.finish(task, tally)
                self._take_stock(stage, schedule)

    def record(self) -> None:
        """Write out whatever the results file still lacks."""
        if self._file:
            self._file.record(
                p for stage in self.stages if not stage.finished for p in stage.points
            )

    def _stages(self, plan: Plan) -> list[PointRun]:
        return [PointRun(plan, position) for position in range(len(plan.channels))]

    def _submit(self, workers: Workers) -> None:
        """Fill the free slots, from the earliest stages that can use them."""
        slots = workers.slots()
        busy: set[tuple] = set()
        previous = None
        for stage in self.stages:
            if len(self._under_way) >= slots:
                return
            waits_for_rate = stage.plan.run.min_fer > 0 and stage.position > 0
            blocked = waits_for_rate and previous is not None and not previous.finished
            previous = stage
            if stage.finished:
                continue
            # Two stages may work on the same point; the second continues from the first.
            if not blocked and busy.isdisjoint(stage.identities):
                self._feed(stage, workers, slots)
            if not stage.finished:
                busy |= stage.identities

    def _feed(self, stage: PointRun, workers: Workers, slots: int) -> None:
        if stage.schedule is None:
            stage.schedule = self._schedule(stage, self._below_floor(stage))
            stage.next_checkpoint = time.monotonic() + stage.checkpoint_pause
            self._take_stock(stage, stage.schedule)
        while len(self._under_way) < slots and (
            task := stage.schedule.next_task(workers.task_seconds, _TASKS_AHEAD_PER_SLOT * slots)
        ):
            future = workers.submit(stage.plan.setup, task)
            self._under_way[future] = (stage, stage.schedule, task)

    def _schedule(self, stage: PointRun, skipped: set[int]) -> StageSchedule:
        identities = [blank.identity for blank in stage.blanks]
        points = {
            index: self._resumed(blank)
            for index, blank in enumerate(stage.blanks)
            if index not in skipped and identities.index(blank.identity) == index
        }
        return self._new_schedule(stage.plan.channels[stage.position], stage.plan.run, points)

    def _below_floor(self, stage: PointRun) -> set[int]:
        """Return the decoders that fell below `min_fer` on a noisier point of the same plan."""
        noisier = stage.plan.blanks[: stage.position] if stage.plan.run.min_fer else []
        return {
            index
            for blanks in noisier
            for index, point in enumerate(map(self._resumed, blanks))
            if point.frames and self._is_below(point, stage.plan.run)
        }

    def _is_below(self, point: Point, run: Run) -> bool:
        return point.frame_errors / point.frames < run.min_fer

    def _resumed(self, blank: Point) -> Point:
        """Return the counts so far of the point `blank`, under its names."""
        known = self._latest.get(blank.identity, blank)
        names = ("code", "decoder", "channel", "ebn0_db", "esn0_db", "probability")
        return replace(known, **{name: getattr(blank, name) for name in names})

    def _take_stock(self, stage: PointRun, schedule: StageSchedule) -> None:
        self._latest |= {point.identity: point for point in stage.points}
        unfinished = schedule.unfinished
        due = time.monotonic() >= stage.next_checkpoint
        if self._file:
            self._file.record(self._to_record(schedule.points, unfinished, due))
        if due:
            stage.checkpoint_pause = min(2 * stage.checkpoint_pause, _LONGEST_CHECKPOINT_SECONDS)
            stage.next_checkpoint = time.monotonic() + stage.checkpoint_pause
        stage.finished = not unfinished

    def _to_record(self, points: dict[int, Point], unfinished: list[int], due: bool) -> list[Point]:
        """Return the points that have ended, or all if that is `due`.

        Reports take a file's first decoder for the baseline. So a decoder's first row waits for
        no end, if one that is listed after it gets a row.
        """
        ended = points.keys() - {*unfinished}
        last = max(ended, default=0)
        chosen = [
            point
            for index, point in points.items()
            if due or index in ended or (index < last and _curve(point) not in self._begun)
        ]
        self._begun |= {_curve(point) for point in chosen if point.frames}
        return chosen
