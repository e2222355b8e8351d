"""The rungs of a curve's ladder, as a scout lays them out for all runs.

The scout's own estimates are rough and only steer. With rungs and strides fixed beforehand, the
runs cannot flatter their results by adapting to their own luck.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from dbp.sim.rare.ladder import Finding, Ladder, Rung
from dbp.sim.rare.sampler import Frames, Sampler

CHECK_RUNG = 2  # it is both counted and estimated

_LOWEST_RATE = 1e-20
_FIRST_RATE = 3e-3  # on the first rung
_FIRST_ERRORS = 1.5  # for each chain
_CHECK_RATE = 3e-5
_CHECK_ERRORS = 6  # in each run
_SURVIVING = 0.06  # from one rung to the next
_FULL_EFFORT_SHARE = 0.1  # of near or far failures, from which they get the full effort
_CHAINS = 128
_NEAR_FRAMES = 1024  # on a target where the light words matter
_CHAIN_NUMBERS = 1 << 19  # in all chains together, which bounds the memory
_FIRST_STRIDE = 0.4
_TUNING_STEPS = 16
_FORGETTING = 0.6  # a walk should cut a chain's correlation with its start to exp(−this)
_MOST_STEPS = 160
_FEWEST_MOVES = 1024  # of all chains on a rung, so that some frames survive it
_COSTED_FRAMES = 4096  # decoded to learn the work of a counted frame
_MOST_RUNGS = 60  # besides those that were asked for
_LEVEL_RANGE = -60, 300


@dataclass(frozen=True)
class Route:
    """Rungs from the noisiest on, with the scout's error rate on each.

    `run_work` is what a run will probably take, and `frame_work` what a counted frame takes.
    """

    rungs: tuple[Rung, ...]
    rates: tuple[float, ...]
    chains: int
    run_work: float
    frame_work: float

    @property
    def levels(self) -> list[float]:
        return [rung.level for rung in self.rungs]


class _Visit(NamedTuple):
    """A rung as the scout left it, what it found there, and the work of its short walk."""

    rung: Rung
    found: Finding
    work: float


def scout(sampler: Sampler, targets: Sequence[float], min_fer: float) -> Route | None:
    """Lay out rungs through the `targets` that lie beyond the check, or fail to reach the check.

    The route ends on the last target, on the first one below `min_fer`, or at `_LOWEST_RATE`.
    """
    # On a grid, the search soon takes the same path whatever the targets are.
    quiet = 2 * math.ceil(min(max(targets), 60) / 2)
    level, rate = _search(partial(_counted_rate, sampler), _FIRST_RATE, quiet, 2)
    if not _FIRST_RATE / 30 < rate < 30 * _FIRST_RATE:
        return None
    chains = min(max(_CHAIN_NUMBERS // sampler.channel.size // 16 * 16, 16), _CHAINS)
    first = Rung(
        level, _FIRST_STRIDE, _TUNING_STEPS, frames=math.ceil(_FIRST_ERRORS * chains / rate)
    )
    visits = []
    for visit in _descent(sampler, chains, first, targets):
        visits.append(visit)
        lowest = max(min_fer if visit.rung.level in targets else 0, _LOWEST_RATE)
        if len(visits) > CHECK_RUNG and visit.found.fer < lowest:
            break
    return _route(sampler, chains, visits, targets) if len(visits) > CHECK_RUNG else None


def _descent(
    sampler: Sampler, chains: int, rung: Rung, targets: Sequence[float]
) -> Iterator[_Visit]:
    """Go down to the check and then to each target, trying out how wide each rung can be."""
    ladder, width = Ladder(sampler, chains, tuning=True), 1.0
    for number in range(_MOST_RUNGS + len(targets)):
        level, before, found = rung.level, sampler.work, ladder.descend(rung)
        if not found.fer:
            return
        steps = round(_FORGETTING / max(ladder.pace, _FORGETTING / _MOST_STEPS))
        tuned = rung._replace(stride=ladder.stride, steps=max(steps, _TUNING_STEPS))
        yield _Visit(tuned, found, sampler.work - before)

        to_check = CHECK_RUNG - number
        target = min((target for target in targets if target > level), default=None)
        if to_check <= 0 and target is None:
            return
        wanted = (
            min((_CHECK_RATE / found.fer) ** (1 / to_check), 0.5) if to_check > 0 else _SURVIVING
        )
        far_matters = found.far_share > _FULL_EFFORT_SHARE
        farness = (
            sampler.farness(ladder.states, level) if far_matters else np.zeros(len(ladder.states))
        )
        surviving = partial(_surviving, sampler, ladder.states, farness)
        width = _search(surviving, wanted, level + width, width / 2, level)[0] - level
        if to_check > 0 or target is None:
            level += width
        else:  # the way to the target is parted evenly
            parts = round((target - level) / width + 0.2)
            level = target if parts <= 1 else level + (target - level) / parts
        rung = Rung(level, ladder.stride, _TUNING_STEPS)


def _route(sampler: Sampler, chains: int, visits: list[_Visit], targets: Sequence[float]) -> Route:
    """Spend a run's effort where the failures are: on the chains, or on the light words."""
    far_shares = [visit.found.far_share for visit in visits]
    rungs, run_work = [], 0.0
    for number, (rung, found, work) in enumerate(visits):
        effort = min(max(far_shares[max(number, CHECK_RUNG) :]) / _FULL_EFFORT_SHARE, 1)
        fewest = _FEWEST_MOVES // chains
        steps = max(rung.steps, fewest)
        rung = rung._replace(steps=steps, effort=max(effort, fewest / steps))
        if rung.level in targets and found.near_fer > _FULL_EFFORT_SHARE * found.fer:
            rung = rung._replace(near_frames=_NEAR_FRAMES)
        if number == CHECK_RUNG:
            rung = rung._replace(frames=math.ceil(_CHECK_ERRORS / max(found.fer, _CHECK_RATE / 2)))
        rungs.append(rung)
        run_work += work * rung.effort * steps / _TUNING_STEPS
    check, before = rungs[CHECK_RUNG], sampler.work
    list(sampler.counted(_COSTED_FRAMES, check.level))
    frame_work = (sampler.work - before) / _COSTED_FRAMES
    rates = tuple(visit.found.fer for visit in visits)
    return Route(tuple(rungs), rates, chains, run_work + check.frames * frame_work, frame_work)


def _counted_rate(sampler: Sampler, level: float) -> float:
    """Count in growing batches, since on a level that is far too noisy each frame may be dear."""
    errors, frames = 0, 0
    while errors < 16 and frames < 24 / _FIRST_RATE:
        batch = max(frames, 32)
        errors += sum(map(len, sampler.counted(batch, level)))
        frames += batch
    return errors / frames


def _surviving(sampler: Sampler, states: Frames, farness: np.ndarray, level: float) -> float:
    """Return the share of the states that fail, or twice that of the far ones if it is less."""
    failing = sampler.bit_errors(states, level) > 0
    far = states.scaled(farness)
    return min(
        states[failing].mass / states.mass, 2 * far[failing].mass / far.mass if far.mass else 1
    )


def _search(
    share_at: Callable[[float], float],
    wanted: float,
    level: float,
    step: float,
    noisy: float | None = None,
) -> tuple[float, float]:
    """Return a level at which a falling share is about as wanted, and the share there.

    The search starts at `level`, and stays above `noisy`, where the share is known to be too high.
    """
    quiet = None
    for _ in range(64):
        share = share_at(level)
        if wanted / 1.5 < share < wanted * 1.5:
            break
        noisy, quiet = (level, quiet) if share > wanted else (noisy, level)
        if noisy is None:
            following = level - step
        elif quiet is None:
            following, step = level + step, 2 * step
        elif quiet - noisy > step / 64:
            following = (noisy + quiet) / 2
        else:
            break
        if not _LEVEL_RANGE[0] < following < _LEVEL_RANGE[1]:
            break
        level = following
    return level, share
