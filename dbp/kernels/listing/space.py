"""The tables and the working arrays of the list decoder's kernel."""

from typing import NamedTuple

import numpy as np

from dbp.kernels.gf2.pivoting import Pivots, Tableau, allocate_pivots
from dbp.kernels.listing.vectors import BINS, GAP, STATES_AT_ONCE
from dbp.kernels.simd.tiles import Array

POOL = 64  # words kept for their bits
ROW = 2 * BINS  # of a histogram in `bins`

# Where the search of a frame stands. Masses are relative to the best word.
STATE = np.dtype(
    [
        ("tolerance", float),  # the likelier mass that may stay unlisted
        ("weakest", float),  # the least |LLR|
        ("first", int),  # the ranking holds hard decisions from here
        ("end", int),  # to here
        ("step", float),  # the cost of an error among those; 0 on soft values
        ("count", int),  # words in the pool
        ("stage", int),  # lists made
        ("total", int),  # words in all of them
        ("work", int),  # their operations, in units of about a nanosecond
        ("repeated", int),  # words in those that only changed the basis
        ("allowed", float),  # the tolerance, relaxed by that work
        ("checks", int),  # of the last list: log2 of its trellis's states,
        ("unit", float),  # the cost of a level,
        ("limit", int),  # its highest level,
        ("spilled", float),  # and the mass that the pool did not keep
        ("weighed", float),  # the cost of the word to which `odds` refer
        ("left", float),  # the mass of the words not listed
        ("tilt", float),  # see `rival_mass`
        ("stale", bool),  # the best word or the trellis has changed since `masses` was filled
        ("complete", bool),  # the last list held the whole code
        ("done", bool),  # a likelier word is improbable
    ],
    align=True,
)


class ListPlan(NamedTuple):
    """What the kernel knows of the code, and how far each stage goes."""

    systematic: Tableau  # over the bits sent
    unsent: Array  # (n, words): what a one at each position adds to the unsent bits
    density: Array  # the chance that a word of each weight is a codeword
    distance: int  # a proven lower bound on the minimum distance
    credible: float  # if the best word costs more, estimates take the LLRs as too large
    tolerance: Array  # ln of the likelier mass that may stay unlisted, by Bhattacharyya parameter
    words: Array  # (stages,) the planned length of each list
    checks: Array  # (stages,) log2 of its trellis's states
    spans: Array  # (stages, BINS): patterns of w flips on spans[w] positions would fill it
    bases: int  # the most lists on hard decisions
    patience: float  # the number of listed words that doubles the tolerance


class ListFrames(NamedTuple):
    """A frame per row."""

    llr: Array
    ranking: Array  # the positions from the most reliable down
    start_words: Array  # [frame, i] is a known codeword
    is_start: Array  # where this is set
    words: Array  # from here on results
    rivals: Array
    unlisted: Array  # the part of that mass which is only estimated
    work: Array
    shares: Array
    exhausted: Array


class ListSpace(NamedTuple):
    """Working arrays, made by `allocate`."""

    state: Array  # one record of STATE
    tableau: Tableau
    pivots: Pivots
    rows: Array  # the tableau's rows, least reliable first
    positions: Array  # the basis in that order, and then the others, most reliable first
    sizes: Array  # |LLR| in the order of `positions`
    column_costs: Array  # |LLR| by the tableau's column,
    table: Array  # and the sums that `tabulate` makes of them
    moves: Array  # by row, its change to the trellis's state
    levels: Array  # the `sizes`, quantized
    affordable: Array  # this and the next five are explained at `walk` and `build_guide`
    guide: Array
    stack: Array
    path: Array
    spent: Array
    wrong: Array
    masks: Array  # the pool's words,
    costs: Array  # and their costs
    odds: Array  # by position, the factor on the best word's likelihood from a change there
    sorted_odds: Array  # the same in the order of `positions`,
    against: Array  # and where the best word goes against the channel
    flows: Array  # by distance
    bins: Array  # histograms
    masses: Array  # see `unlisted_masses`
    hidden: Array  # one word's unsent bits, packed
    differing: Array  # by position, the mass of the rivals that differ there


def allocate(plan: ListPlan, length: int) -> ListSpace:
    """Make room to decode words of `length` positions, sent or not."""
    size, k = plan.systematic.rows.shape
    n, rows = len(plan.unsent), len(plan.density)
    packed = -(-n // 64)

    def whole(*shape: int) -> Array:
        return np.zeros(shape, np.int64)

    return ListSpace(
        state=np.zeros(1, STATE),
        tableau=plan.systematic.copy(),
        pivots=allocate_pivots(plan.systematic),
        rows=whole(k, size),
        positions=whole(n),
        sizes=np.zeros(n),
        column_costs=np.zeros(n - k),
        table=np.zeros((16 * size, 16)),
        moves=whole(k + 1),
        levels=np.zeros(n, np.int32),
        affordable=whole(BINS + 1),
        guide=np.empty((k + 1) * (max(1 << plan.checks.max(), STATES_AT_ONCE) + GAP), np.uint8),
        stack=np.empty(BINS * k + 2, np.int64),
        path=whole(BINS + 1),
        spent=np.zeros(BINS + 1),
        wrong=whole(BINS + 1, size),
        masks=whole(POOL + 1, packed),
        costs=np.zeros(POOL + 1),
        odds=np.zeros(n),
        sorted_odds=np.zeros(n),
        against=np.zeros(n, np.bool_),
        flows=np.zeros((2, rows)),
        bins=np.zeros((2 * rows + 1) * ROW),
        masses=np.zeros((2, BINS + 1)),
        hidden=whole(plan.unsent.shape[1]),
        differing=np.zeros(length),
    )
