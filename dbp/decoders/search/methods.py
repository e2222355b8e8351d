"""Which methods a code allows, and how each is put together from the options."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from dbp.codes.model.components import block_trellis
from dbp.decoders.base.network import Network
from dbp.decoders.base.reprocessing import Reprocessor, can_eliminate, elimination_work
from dbp.decoders.base.words import is_one_trellis, viterbi
from dbp.decoders.bp.propagation import Propagation, Rule
from dbp.decoders.bp.schedules import Discriminated, Plain
from dbp.decoders.listing.lister import Lister, least_list_work
from dbp.decoders.polar import canceller
from dbp.decoders.search import work
from dbp.decoders.search.branches import MassSearch
from dbp.decoders.search.distance import DistanceDiscriminator
from dbp.decoders.search.inquiry import Inquiry
from dbp.decoders.search.neighbours import Neighbours, counts_by_weight, weights_known
from dbp.decoders.search.rehearsal import Rehearsal, Turn
from dbp.decoders.search.retrying import FIRST_TRIES, RETRY_PRIOR, Retrying
from dbp.decoders.search.screen import FULL_PRIOR, QUICK_PRIOR, Screen
from dbp.decoders.search.searching import SEARCH_PRIOR, Searching
from dbp.decoders.search.self_weighing import SCL_PRIOR, Cancelling, Exact, Listing
from dbp.decoders.search.single import SingleTrellis
from dbp.kernels.simd.tiles import Array

SCL_LISTS = {"scl-4": 4, "scl-32": 32, "scl-256": 256}
NAMED_ORDERS = {
    "viterbi": ["viterbi"],
    "list": ["list"],
    "scl": [*SCL_LISTS],
    "bp+list": ["bp", "list"],
    "search": ["bp", "search", "retry"],
}
_MOST_SHAPES = 2  # of trellises that get code of their own, which takes a second each to compile
_BRANCH_SCALE = 0.8  # messages are handed down from branch to branch, and must not harden
_BRANCH_ITERATIONS = 3
_BUDGETS, _BUDGET_EDGES = (6, 40), 1 << 20  # a frame's branches, for each unit of its margin
_TRY_ITERATIONS = 4, 24  # a short try gives BP a third of the work of OSD, within these
_MOST_CELLS = 32  # the pass is straight-line code over them
_MOST_FLOWS = 1 << 23  # vertices times cells: half a GiB in float32
_CHEAP_ELIMINATION = 1 << 29  # bit operations; past this, OSD is not worth its time

Part = TypeVar("Part")


class Method(Protocol):
    def run(self, inquiry: Inquiry, rows: Array, bars: Array) -> None:
        """Work on these rows, and say what is still unseen. Under `bars` a doubt is let go."""


class Choices(NamedTuple):
    """The options that a rehearsal depends on. None leaves the choice to it."""

    method: str | None = None
    iterations: int | None = None
    scale: float | None = None
    steps: int | None = None
    cells: int | None = None
    stop: bool = True
    damping: float = 0.0
    split: int | None = None
    osd: int | None = 2
    reach: int | None = 64


def can_propagate(network: Network) -> bool:
    return all(component.fits for component in network.code.components)


def default_osd(network: Network) -> int | None:
    return 2 if elimination_work(network) <= _CHEAP_ELIMINATION else None


def cheapest_method(network: Network) -> str:
    """By the work on an easy frame, and a guess of how much more a list takes on the others."""
    listing = least_list_work(network) if can_eliminate(network) else math.inf
    if is_one_trellis(network.code):
        return "viterbi" if work.of_viterbi(network) < 4 * listing else "list"
    return "search" if can_propagate(network) and 8 * work.of_pass(network) < listing else "list"


def _cap_of(network: Network, cells: int | None) -> int:
    """Enough cells for the lightest rivals to have their own, as far as memory allows.

    Those are no nearer than the minimum distance of a component that has no bits of its own, and an
    interleaver of K positions spreads them to about log2 K - 2.
    """
    code, shared = network.code, network.degree > 1
    if cells is None:
        parts = [p for p in code.components if shared[network.renumber[p.positions]].all()]
        blocks = {block for part in parts for block in part.blocks}
        distance = min((block_trellis(each).minimum_distance() or 1 for each in blocks), default=0)
        cells = max(round(math.log2(max(shared.sum(), 8))) - 2, 1 + distance)
    vertices = max(sum(part.state_counts) for part in code.components)
    return max(1, min(cells, network.length, _MOST_CELLS, _MOST_FLOWS // vertices))


@dataclass(frozen=True)
class Workshop:
    """Makes the methods. The arguments after `choices` do not enter a rehearsal."""

    network: Network
    choices: Choices
    effort: float = 1.0
    precision: Any = "float32"
    typical: float | None = None
    corrected: Plain | Discriminated | None = None
    retries: float = math.inf

    @cached_property
    def names(self) -> list[str]:
        """The methods that the code and the options allow."""
        network = self.network
        if self.choices.method:
            return NAMED_ORDERS[self.choices.method]
        lists = [*SCL_LISTS] * canceller.fits(network)
        lists += ["list"] * (can_eliminate(network) and weights_known(network))
        if is_one_trellis(network.code):
            return ["viterbi", *lists]
        if can_propagate(network) and not (lists and work.too_dear(network)):
            return [*NAMED_ORDERS["search"], *lists]
        return lists or ["list"]

    def make(self, turn: Turn, fitted: Rehearsal) -> Method:
        name = turn.method
        if name == "viterbi":
            return Exact(self.single_trellis())
        if name == "list":
            counted = counts_by_weight(fitted.light_words, self.network.code.n)
            return self._part(name, lambda: Listing(Lister(self.network, self.effort, counted)))
        if name in SCL_LISTS:
            doublings = 0 if turn in fitted.turns[:1] else round(math.log2(self.effort))
            size = int(np.clip(SCL_LISTS[name] * 2.0**doublings, 1, canceller.MAX_LIST))
            resized = self._part(("scl", size), lambda: self._canceller.resized(size))
            return Cancelling(resized, fitted.weights.get(name, SCL_PRIOR))
        if name == "bp":
            return self.screen(fitted)
        return self._searching(turn, fitted) if name == "search" else self._retrying(turn, fitted)

    def contender(self, name: str, fitted: Rehearsal) -> Method:
        """A method as it races for a turn: with the fewest branches, and the first tries alone."""
        method = self.make(Turn(name, mends=1.0), fitted)
        return replace(method, most=FIRST_TRIES) if isinstance(method, Retrying) else method

    def neighbours(self, fitted: Rehearsal) -> Neighbours:
        return Neighbours(self.network, fitted.light_words, fitted.density)

    def plain(self, scale: float, iterations: int) -> Plain:
        rule = Rule(scale=scale, damping=self.choices.damping, eager=False)
        make = partial(Propagation, self.network, self.precision, rule, most_shapes=_MOST_SHAPES)
        return Plain(self._part(rule, make), iterations, self.choices.stop)

    def single_trellis(self) -> SingleTrellis:
        network = self.network
        by_viterbi = viterbi(network, network.code.components[0].trellis, network.section_position)
        return SingleTrellis(self.plain(1.0, 1), self._discriminator(1), by_viterbi)

    def screen(self, fitted: Rehearsal) -> Screen:
        return Screen(
            bp=self.plain(fitted.scale, fitted.iterations),
            discriminator=self._discriminator(self.cap),
            quick=fitted.weights.get("quick", QUICK_PRIOR),
            full=fitted.weights.get("full", FULL_PRIOR),
            typical=self.typical,
        )

    def _searching(self, turn: Turn, fitted: Rehearsal) -> Searching:
        choices = self.choices
        iterations = -(-choices.iterations // 3) if choices.iterations else _BRANCH_ITERATIONS
        search = MassSearch(
            bp=self.plain(min(fitted.scale, _BRANCH_SCALE), iterations),
            discriminator=self._discriminator(self.cap, fitted.steps),
            whole=self._discriminator(1),
            reprocessor=self._reprocessor,
            corrected=self.corrected,
            budget=self._budget(turn.mends) * self.effort,
            depth=np.inf if choices.split is None else choices.split,
        )
        return Searching(search, fitted.weights.get("search", SEARCH_PRIOR))

    def _budget(self, mends: float) -> float:
        """Where a few branches mend most frames, tries mend the rest sooner than deeper ones."""
        wanted = np.clip(4 / max(mends, 0.1) ** 2, *_BUDGETS)
        return min(wanted, max(_BUDGET_EDGES / work.edges(self.network), 2))

    def _retrying(self, turn: Turn, fitted: Rehearsal) -> Retrying:
        reprocessor, balanced = self._reprocessor, math.inf
        if reprocessor:
            balanced = work.of_reprocessing(self.network, reprocessor.patterns)
            balanced /= 3 * work.of_tracked(self.plain(fitted.scale, 1).propagation)
        return Retrying(
            short=self.plain(fitted.scale, int(np.clip(balanced, *_TRY_ITERATIONS))),
            long=self.plain(fitted.scale, _TRY_ITERATIONS[1]),
            reprocessor=reprocessor,
            weights=fitted.weights.get("retry", RETRY_PRIOR),
            price=turn.price,
            effort=self.effort,
            most=self.retries,
        )

    @cached_property
    def cap(self) -> int:
        return _cap_of(self.network, self.choices.cells)

    @cached_property
    def _parts(self) -> dict[object, Any]:
        return {}

    def _part(self, key: object, make: Callable[[], Part]) -> Part:
        """What is dear to make is made once, when first needed. For some that is never."""
        if key not in self._parts:
            self._parts[key] = make()
        return self._parts[key]

    def _discriminator(self, cap: int, steps: int = 0) -> DistanceDiscriminator:
        make = partial(DistanceDiscriminator, self.network, self.precision, cap, steps)
        return self._part(("distance", cap, steps), make)

    @cached_property
    def _reprocessor(self) -> Reprocessor | None:
        osd, reach = self.choices.osd, self.choices.reach
        return None if osd is None else Reprocessor.of_order(self.network, osd, reach)

    @cached_property
    def _canceller(self) -> canceller.Canceller:
        """With the CRC's bits as frozen ones, no path is spent on a word that fails it."""
        return canceller.Canceller(Network(replace(self.network.code, component_encoder=None)), 1)
