"""The search by mass: split the branches that may hold a likely word, and drop the others."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dbp.decoders.base.inputs import CERTAIN
from dbp.decoders.base.likelihood import discrepancy, with_signs_of
from dbp.decoders.base.reprocessing import Reprocessor
from dbp.decoders.bp.schedules import Discriminated, Plain, mean_belief
from dbp.decoders.search import work
from dbp.decoders.search.distance import DistanceDiscriminator, passing_share
from dbp.kernels.compiler.distance import NO_FLOW
from dbp.kernels.search.branches import Best, Branches, note_words, split_branches
from dbp.kernels.search.rivals import MESSAGE_LIMIT
from dbp.kernels.simd.tiles import Array

MAX_VALUES = 1 << 22  # LLRs in the branches that are weighed together, unless of one frame
_MAX_FRAME_VALUES = 1 << 26  # in all the branches of one frame

# All in ln of a ratio of weights:
_WORTH_OSD = 2.0  # a branch is reprocessed if its mass is this close to the best word's weight
_OUTSHINING = 3.0  # a word is set apart if its weight is this close to its branch's mass
_WORTH_NOTING = 3.0  # a rival is kept if it is this close to the floor
_UNWEIGHED = 2.0  # rivals that no discriminator weighs count as this much under the floor


class Haul(NamedTuple):
    """What a search brings back. All but the last have a row for each frame."""

    word: Array
    dropped: Array  # ln of the summed e^-cost that the dropped branches hold beside their words
    iterations: Array
    work: Array
    rivals: list[tuple[Array, Array]]  # frames, and a word found in each


@dataclass(frozen=True)
class MassSearch:
    """Weighs all open branches of all frames together, a level at a time."""

    bp: Plain  # in a branch; it goes on from the messages of the branch before
    discriminator: DistanceDiscriminator
    whole: DistanceDiscriminator  # with one cell, for the mass that BP's messages give
    reprocessor: Reprocessor | None
    corrected: Plain | Discriminated | None  # proposes a word where BP found none
    budget: float  # branches for each unit of a frame's margin: rare errors are worth more
    depth: float

    def run(self, roots: Branches, margins: Array) -> Haul:
        """Search until no branch has more than e^-margin of its frame's best word's weight."""
        return _Run(self, roots, margins).finish(roots)


def _take(branches: Branches, rows: Array) -> Branches:
    return Branches(*(array.take(rows, axis=0) for array in branches))


class _Run:
    def __init__(self, search: MassSearch, roots: Branches, margins: Array) -> None:
        self.search, self.margins = search, margins
        self.network = network = search.whole.network
        self.best = Best(roots.word.copy(), roots.cost.copy())
        self.haul = Haul(
            word=self.best.word,
            dropped=np.full(len(margins), -np.inf),
            iterations=np.zeros(len(margins), np.int32),
            work=np.zeros(len(margins)),
            rivals=[],
        )
        self.left = np.minimum(search.budget * margins, _MAX_FRAME_VALUES / network.length) - 1
        self.per_iteration = work.of_tracked(search.bp.propagation)
        self.offset = passing_share(network)  # from estimates to masses

    def finish(self, roots: Branches) -> Haul:
        search = self.search
        if search.corrected:
            self._propose(roots, search.corrected)
        choices = search.whole.counted
        slots = np.ascontiguousarray(self.network.slot_table[:, choices].T)
        pending = [(roots, 0)]
        while pending:
            branches, level = pending.pop()
            self._count(branches.frame, work.of_branch(self.network))
            self._propagate(branches, np.flatnonzero(~branches.apart))
            self._discriminate(branches, np.flatnonzero(branches.apart), level == 0)
            if level == len(choices):  # one word is left, and it is known unless it fails a CRC
                branches.mass[:], branches.rival_cost[:] = -np.inf, np.inf
            chosen = self._choose(branches, level)
            self._drop(branches, np.flatnonzero(~chosen))
            for rows in self._groups(branches.frame, np.flatnonzero(chosen)):
                halves, floors = _take(branches, rows.repeat(2)), self._floors(branches.frame[rows])
                split_branches(halves, floors, choices, slots, CERTAIN)
                pending.append((halves, level + 1))
        return self.haul

    def _count(self, frames: Array, amount: float | Array) -> None:
        np.add.at(self.haul.work, frames, amount)

    def _floors(self, frames: Array) -> Array:
        return -self.best.cost[frames] - self.margins[frames]

    def _choose(self, branches: Branches, level: int) -> Array:
        """The mask of the branches to split: those over the floor, as far as the budget goes."""
        weight = np.maximum(branches.mass, -branches.rival_cost)
        chosen = weight > self._floors(branches.frame)
        heavy = np.flatnonzero(chosen)
        heavy = heavy[np.lexsort((-weight[heavy], branches.frame[heavy]))]
        owners = branches.frame[heavy]
        rank = np.arange(len(heavy)) - np.searchsorted(owners, owners)
        # A level gets half of what is left, so that the heaviest branches go deeper.
        left = self.left[owners] * (level < self.search.depth)
        chosen[heavy] = affordable = 4 * rank + 2 <= left
        np.add.at(self.left, owners[affordable], -2)
        return chosen

    def _groups(self, frames: Array, rows: Array) -> list[Array]:
        """Cut `rows` between frames, into parts whose halves are within the limit on memory."""
        size = max(1, MAX_VALUES // (2 * self.network.length))
        if len(rows) <= size:
            return [rows] if len(rows) else []
        starts = np.unique(np.searchsorted(frames[rows], frames[rows[::size]]))
        return np.split(rows, starts[1:])

    def _drop(self, branches: Branches, rows: Array) -> None:
        mass = np.maximum(branches.mass[rows], NO_FLOW)
        explained = np.exp(np.minimum(-branches.rival_cost[rows] - mass, -0.1))
        mass += np.log1p(-explained)
        np.logaddexp.at(self.haul.dropped, branches.frame[rows], mass)

    def _note(
        self, branches: Branches, rows: Array, words: Array, costs: Array | None = None
    ) -> None:
        costs = discrepancy(branches.llr[rows], words) if costs is None else costs
        note_words(branches, self.best, rows, words, costs)
        frames = branches.frame[rows]
        heavy = -costs - branches.penalty[rows] > self._floors(frames) - _WORTH_NOTING
        self.haul.rivals.append((frames[heavy], words[heavy]))

    def _propose(self, branches: Branches, decoder: Plain | Discriminated) -> None:
        rows = np.flatnonzero(~branches.apart)
        if len(rows):
            run = decoder.run(branches.llr[rows], track=True)
            self.haul.iterations[branches.frame[rows]] += run.iterations
            self._note(branches, rows, run.word)

    def _propagate(self, branches: Branches, rows: Array) -> None:
        """Run BP. Where it finds no codeword, its messages give the mass F_1 F_2 / F_0."""
        if not len(rows):
            return
        plain, messages = self.search.bp, branches.messages[rows]
        run = plain.propagation.run(
            branches.llr[rows], plain.iterations, stop=plain.stop, track=True, messages=messages
        )
        np.add.at(self.haul.iterations, branches.frame[rows], run.iterations)
        self._count(branches.frame[rows], run.iterations * self.per_iteration)
        self._note(branches, rows, run.word)
        branches.belief[rows] = mean_belief(run)
        branches.apart[rows] = run.converged
        messages[run.converged] = 0  # they would lead straight back to that word
        branches.messages[rows] = messages

        rows, messages = rows[~run.converged], messages[~run.converged]
        if not len(rows):
            return
        messages = messages.clip(-MESSAGE_LIMIT, MESSAGE_LIMIT)
        messages *= 1 - 2 * branches.word[rows].take(self.network.slot_position, 1).view(np.int8)
        found = self.search.whole.weigh(branches.llr, branches.word, rows, messages=messages)
        self._count(
            branches.frame[rows], work.of_flows(self.search.whole) * self.network.components
        )
        branches.mass[rows] = found.log_mass - found.discrepancy - branches.penalty[rows]
        branches.mass[rows] += self.offset
        self._reprocess(branches, rows)
        bar = np.maximum(branches.mass[rows] - _OUTSHINING, self._floors(branches.frame[rows]))
        branches.apart[rows] = -branches.cost[rows] > bar

    def _discriminate(self, branches: Branches, rows: Array, at_root: bool) -> None:
        """Find the mass, the beliefs and the likeliest one of the rivals of each branch's word."""
        discriminator, frames = self.search.discriminator, branches.frame[rows]
        if not len(rows):
            return
        floors = self._floors(frames)
        if self.search.reprocessor and not discriminator.steps:  # all but OSD's rival is light
            branches.mass[rows] = np.minimum(floors, -branches.cost[rows]) - _UNWEIGHED
            self._reprocess_rivals(branches, rows[-branches.cost[rows] > floors])
            return
        floors += branches.cost[rows]
        found = discriminator.weigh(branches.llr, branches.word, rows, floors - self.offset)
        turns = self.network.components + 3 * found.steps
        self._count(frames, turns * work.of_flows(discriminator))
        branches.mass[rows] = found.log_mass - found.discrepancy - branches.penalty[rows]
        branches.mass[rows] += self.offset
        if not discriminator.steps:
            return
        beliefs = found.contrast * (1 - 2 * branches.word[rows].view(np.int8))
        if at_root:  # the steps can get lost among light words
            self._reprocess_rivals(branches, rows[found.log_mass + self.offset > floors])
        branches.belief[rows] = beliefs
        noted = found.rival_log_mass > floors - _WORTH_NOTING
        self._note(branches, rows[noted], found.rival[noted])
        # Where a known rival explains the mass, OSD would only find it again.
        self._reprocess(branches, rows[branches.mass[rows] > 1 - branches.rival_cost[rows]])

    def _reprocess(self, branches: Branches, rows: Array) -> None:
        """Look for a word likelier than the frame's best, in the branches that are heavy enough."""
        best = self.best.cost[branches.frame[rows]]
        heavy = branches.mass[rows] > -best - _WORTH_OSD
        self._run_osd(branches, rows[heavy], best[heavy], rivals_only=False)

    def _reprocess_rivals(self, branches: Branches, rows: Array) -> None:
        """Look for the likeliest word over the floor, beside the branch's own."""
        branches.belief[rows] = with_signs_of(branches.word[rows], branches.belief[rows])
        self._run_osd(branches, rows, -self._floors(branches.frame[rows]), rivals_only=True)

    def _run_osd(self, branches: Branches, rows: Array, bound: Array, rivals_only: bool) -> None:
        reprocessor = self.search.reprocessor
        if reprocessor is None or not len(rows):
            return
        bound = bound - branches.penalty[rows]
        words, costs = branches.word[rows], bound.copy()
        llr, beliefs = branches.llr[rows], branches.belief[rows, None]
        reprocessor.improve(llr, beliefs, words[:, None], costs[:, None], rivals_only)
        self._count(branches.frame[rows], work.of_reprocessing(self.network, reprocessor.patterns))
        found = costs < bound
        self._note(branches, rows[found], words[found], costs[found])
