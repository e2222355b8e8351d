"""With `rare`: how long a point is counted, and the runs that estimate the rest of its curve.

Every choice rests on counts and on runs taken up in order. So, `max_seconds` apart, the numbers
depend neither on the clock nor on the workers.
"""

import math
from dataclasses import replace

from dbp.channels import Channel
from dbp.channels.driven import level_of
from dbp.sim.estimates import errors_for, is_within
from dbp.sim.points import Point, runs_of
from dbp.sim.rare.route import CHECK_RUNG, Route
from dbp.sim.running.estimating import LadderTally, RunTask, ScoutTask
from dbp.sim.running.schedule import TaskSchedule
from dbp.sim.running.settings import Run
from dbp.sim.running.tasks import Tally, Task

_CHEAP_FRAMES = 100_000  # for each error; a count that needs more is given up
_HEAD_START = 3  # errors
_FEWEST_RUNS = 12  # before an estimate may stop
_USUAL_RUNS_PER_ERROR, _MOST_RUNS_PER_ERROR = 0.2, 10  # that a count of this tolerance would need
_HIGHEST_SHORT_RATE = 1e-3
_PATIENCE = 10  # a point that is counted on may be this much rarer than the scout thought


def is_short(point: Point, run: Run) -> bool:
    """Whether a count lacks errors, at a rate that lies below a ladder's first rung."""
    wanted = min(run.max_errors, errors_for(run.tolerance))
    return point.frame_errors < min(wanted, point.frames * _HIGHEST_SHORT_RATE)


def is_settled(point: Point, run: Run) -> bool:
    """Whether a point's estimate is precise enough, or more runs would not make it so."""
    estimate = point.estimate
    if estimate is None or estimate.runs < _FEWEST_RUNS:
        return False
    if estimate.fault or estimate.runs >= _MOST_RUNS_PER_ERROR * errors_for(run.tolerance):
        return True
    return estimate.checked and is_within(estimate, run.tolerance)


class CheapSchedule(TaskSchedule):
    """Counts a point for as long as its errors come often enough."""

    frames_per_error: float = _CHEAP_FRAMES
    time_share = 0.5  # of `max_seconds`; the rest is kept for the estimate

    def next_task(self, seconds: float, max_issued: int) -> Task | None:
        # Errors still under way may extend a decoder's goal, so the others must not pass it.
        if any(self._goal(index) <= self._next_frame for index in self.unfinished):
            return None
        return super().next_task(seconds, max_issued)

    def _goal(self, index: int) -> float:
        point = self.points[index]
        if point.seconds >= self.time_share * self._run.max_seconds and is_short(point, self._run):
            return point.frames
        allowed = (point.frame_errors + _HEAD_START) * self.frames_per_error
        return min(super()._goal(index), allowed)


class CurveSchedule:
    """One decoder's points on one curve, from the noisiest on, once they were counted cheaply.

    A scout lays out the route. Points above its check are then counted on, and so are all if that
    is less work. The others get runs until each is precise enough.
    """

    def __init__(
        self, decoder: int, channels: list[Channel], run: Run, points: list[Point]
    ) -> None:
        self.points = dict(enumerate(points))
        self._decoder, self._channels, self._run = decoder, channels, run
        self._levels = [level_of(channel) for channel in channels]
        # These need an estimate, and share the ladder's time. The route may leave some out.
        self._wanted = [at for at, point in self.points.items() if is_short(point, run)]
        self._scouting = not all(is_settled(self.points[at], run) for at in self._wanted)
        self._route: Route | None = None
        self._targets: list[int] = []  # they get estimates, if only to check them by their counts
        self._counts: dict[int, CheapSchedule] = {}
        self._reports: dict[int, LadderTally] = {}
        self._next_run = self._taken = self._under_way = 0
        self._uncharged = self._run_seconds = 0.0
        self._timed_out = False

    @property
    def unfinished(self) -> list[int]:
        if self._scouting:
            return self._wanted
        counting = [at for at, count in self._counts.items() if count.unfinished]
        return counting + (self._targets if self._wants_runs() else [])

    @property
    def completion(self) -> float:
        shares = [count.completion for count in self._counts.values()]
        shares.append(self._taken / self._likely_runs() if self._wants_runs() else 1)
        return 0.0 if self._scouting else min(shares)

    def next_task(self, seconds: float, max_issued: int) -> Task | None:
        for count in self._counts.values():
            if task := count.next_task(seconds, max_issued):
                return task
        curve = self._channels[-1], self._run.seed, (self._decoder,)
        left = self._seconds_left() - self._under_way * self._run_seconds
        if self._scouting and not self._under_way:
            levels = tuple(
                level for level in self._levels if level <= self._levels[self._wanted[-1]]
            )
            self._under_way += 1
            return ScoutTask(*curve, -1, 0, left, levels, self._run.min_fer)
        if self._route is None or not self._wants_runs() or (self._under_way and left <= 0):
            return None
        if self._next_run >= min(self._likely_runs(), self._taken + max_issued):
            return None
        self._next_run += 1
        self._under_way += 1
        return RunTask(*curve, self._next_run - 1, self._next_run, left, self._route)

    def finish(self, task: Task, outcome: Tally | LadderTally) -> None:
        if isinstance(outcome, Tally):
            at = next(at for at, count in self._counts.items() if count.channel == task.channel)
            self._counts[at].finish(task, outcome)
            self.points[at] = self._counts[at].points[self._decoder]
            return
        self._under_way -= 1
        self._run_seconds = outcome.seconds
        if self._scouting:
            self._scouting, self._uncharged = False, outcome.seconds
            if outcome.found:
                self._follow(outcome.found)
            else:
                self._wanted = []
            return
        self._reports[task.start] = outcome
        while self._taken in self._reports and self._wants_runs():
            self._take(self._reports.pop(self._taken))

    def _wants_runs(self) -> bool:
        settled = all(is_settled(self.points[at], self._run) for at in self._wanted)
        return not (settled or self._timed_out) and self._seconds_left() > 0

    def _likely_runs(self) -> float:
        """Return how many runs will probably do. Any beyond those needed are thrown away."""
        estimates = [self.points[at].estimate for at in self._wanted]
        widths = (math.log(each.fer.factor()) for each in estimates if each and each.runs > 3)
        needed = self._taken * (max(widths, default=0) / math.log1p(self._run.tolerance)) ** 2
        return max(min(needed, 4 * self._taken), _FEWEST_RUNS, self._taken + 1)

    def _seconds_left(self) -> float:
        points = [self.points[at] for at in self._wanted]
        spent = sum(p.seconds + (p.estimate.seconds if p.estimate else 0) for p in points)
        return len(points) * self._run.max_seconds - spent - self._uncharged if points else 0

    def _follow(self, route: Route) -> None:
        """Decide which points are estimated, and which counted on."""
        beyond_check = route.levels[CHECK_RUNG + 1 :]
        targets = [
            at for at, p in self.points.items() if p.frames and self._levels[at] in beyond_check
        ]
        counted = [at for at in self._wanted if self._levels[at] <= route.levels[CHECK_RUNG]]
        rates = dict(zip(route.levels, route.rates, strict=True))
        short = [at for at in targets if at in self._wanted]
        frames = sum(self._frames_to_count(at, rates[self._levels[at]]) for at in short)
        runs = max(_USUAL_RUNS_PER_ERROR * errors_for(self._run.tolerance), _FEWEST_RUNS)
        if frames * route.frame_work < runs * route.run_work:
            counted, targets = counted + short, []
        for at in counted:
            count = CheapSchedule(self._channels[at], self._run, {self._decoder: self.points[at]})
            count.frames_per_error = math.ceil(
                _PATIENCE / rates.get(self._levels[at], 1 / _CHEAP_FRAMES)
            )
            count.time_share = 1
            self._counts[at] = count
        self._route, self._targets = route, targets
        self._wanted = short if targets else []
        self._next_run = self._taken = min((runs_of(self.points[at]) for at in targets), default=0)

    def _frames_to_count(self, at: int, rate: float) -> float:
        frames = self._run.max_errors / rate
        return math.inf if frames > self._run.max_frames else frames - self.points[at].frames

    def _take(self, report: LadderTally) -> None:
        """Add the next run to the points that lack it."""
        if report.found is None:
            self._timed_out = True
            return
        seconds, self._uncharged = (report.seconds + self._uncharged) / len(self._wanted), 0.0
        for at in (at for at in self._targets if runs_of(self.points[at]) == self._taken):
            point, run = self.points[at], report.found[self._levels[at]]
            run = replace(
                run, tolerance=self._run.tolerance, seconds=seconds * (at in self._wanted)
            )
            total = point.estimate + run if point.estimate else run
            self.points[at] = replace(point, estimate=total)
        self._taken += 1
