"""Ordered-statistics decoding on a tableau (see `pivoting`)."""

from typing import NamedTuple

import numpy as np

from dbp.kernels.gf2.pivoting import (
    Pivots,
    Tableau,
    allocate_pivots,
    choose_basis,
    popcount,
    restore,
)
from dbp.kernels.simd.jit import bare_kernel, inline
from dbp.kernels.simd.lanes import constant, load_at, store_at, where
from dbp.kernels.simd.tiles import Array
from dbp.kernels.simd.vectors import LANES

_PLANES = 3  # bits of each reliability in the quick lower bound on a candidate's cost


class Searches(NamedTuple):
    """By frame and search. A find replaces its `bound` and `words`."""

    llr: Array  # by frame alone
    belief: Array
    ranking: Array  # the positions from the most trusted down
    bound: Array
    words: Array


class PatternSpace(NamedTuple):
    """Working arrays, made by `allocate_patterns`. A *depth* is a number of flips."""

    tableau: Tableau
    pivots: Pivots
    rows: Array  # the tableau's, least trusted first
    flip_cost: Array  # of each of those
    other_cost: Array  # by column, and 0 up to a whole word
    planes: Array  # the same, quantized
    disagreement: Array  # by depth, the columns at which the word goes against the channel
    spent: Array  # by depth, its cost on the basis
    pattern: Array
    best: Array
    sums: Array  # by lane


def allocate_patterns(tableau: Tableau, order: int) -> PatternSpace:
    size, k = tableau.rows.shape
    return PatternSpace(
        tableau=tableau.copy(),
        pivots=allocate_pivots(tableau),
        rows=np.empty((size, k), np.int64),
        flip_cost=np.empty(k),
        other_cost=np.zeros(64 * size),
        planes=np.empty((size, _PLANES), np.int64),
        disagreement=np.empty((order + 1, size), np.int64),
        spent=np.empty(order + 1),
        pattern=np.empty(order + 1, np.int64),
        best=np.empty(order + 1, np.int64),
        sums=np.empty(LANES),
    )


@bare_kernel
def reprocess(
    systematic: Tableau, reach: Array, rivals_only: bool, io: Searches, space: PatternSpace
) -> None:
    """Look near each search's beliefs for a codeword whose discrepancy is below the bound.

    Patterns of w flips are tried within the reach[w - 1] least trusted basis positions. With
    `rivals_only`, the pattern of no flips is left out.
    """
    tableau, locked, ones = space.tableau, space.pivots.locked, space.pivots.selected
    basis, others, wrong = tableau.basis, tableau.others, space.disagreement[0]
    size, k = tableau.rows.shape
    for frame, search in np.ndindex(io.bound.shape):
        r, guess = io.llr[frame], io.belief[frame, search]
        if search == 0:  # a frame's searches have like bases, but none may depend on another frame
            restore(systematic, tableau)
        choose_basis(tableau, io.ranking[frame, search], space.pivots)

        # The search starts from the codeword that agrees with the beliefs on the basis.
        space.spent[0] = 0.0
        for i in range(k):
            position = basis[locked[i]]
            against = (guess[position] < 0) != (r[position] < 0)
            space.flip_cost[i] = -abs(r[position]) if against else abs(r[position])
            space.spent[0] += abs(r[position]) if against else 0.0
            ones[i] = -np.int64(guess[position] < 0)
        for w in range(size):
            start = 0
            for i in range(k):
                space.rows[w, i] = tableau.rows[w, locked[i]]
                start ^= space.rows[w, i] & ones[i]
            wrong[w] = start
        for column in range(len(others)):
            space.other_cost[column] = abs(r[others[column]])
            wrong[column >> 6] ^= np.int64(r[others[column]] < 0) << (column & 63)

        cost, flips = _search(space, reach, rivals_only, io.bound[frame, search])
        if flips >= 0:
            io.bound[frame, search] = cost
            word = io.words[frame, search]
            for position in basis:
                word[position] = guess[position] < 0
            for i in space.best[:flips]:
                word[basis[locked[i]]] ^= 1
                for w in range(size):
                    wrong[w] ^= space.rows[w, i]
            for column, position in enumerate(others):
                word[position] = (wrong[column >> 6] >> (column & 63) & 1) ^ (r[position] < 0)


@inline
def _quantize(costs: Array, planes: Array) -> float:
    """Round the costs down to multiples of the returned unit, as bit planes."""
    total = 1e-30
    for cost in costs:
        total += cost
    unit = 2.5 * total / (max(len(costs), 1) << _PLANES)
    for w in range(len(planes)):
        low = middle = high = 0
        for bit in range(min(64, len(costs) - 64 * w)):
            level = int(min(costs[64 * w + bit] / unit, (1 << _PLANES) - 1))
            low |= (level & 1) << bit
            middle |= (level >> 1 & 1) << bit
            high |= (level >> 2) << bit
        planes[w, 0], planes[w, 1], planes[w, 2] = low, middle, high
    return unit


@inline
def _cost(space: PatternSpace, start: Array, row: int, taken: int) -> float:
    """Of the columns in `start`, plus `row` if all bits of `taken` are set."""
    costs = space.other_cost
    a = b = c = d = constant(costs, 0.0)
    for w in range(len(start)):
        word, first = start[w] ^ space.rows[w, row] & taken, 64 * w
        a = where(word, a + load_at(costs, first), a)
        b = where(word >> 16, b + load_at(costs, first + 16), b)
        c = where(word >> 32, c + load_at(costs, first + 32), c)
        d = where(word >> 48, d + load_at(costs, first + 48), d)
    store_at(space.sums, 0, (a + b) + (c + d))
    total = 0.0
    for lane in range(0, LANES, 4):
        sums = space.sums
        total += (sums[lane] + sums[lane + 1]) + (sums[lane + 2] + sums[lane + 3])
    return total


@inline
def _search(
    space: PatternSpace, reach: Array, rivals_only: bool, bound: float
) -> tuple[float, int]:
    """The lowest cost under `bound` and its number of flips (in `best`), or -1 flips for none."""
    rows, flip_cost = space.rows, space.flip_cost
    disagreement, spent, pattern = space.disagreement, space.spent, space.pattern
    floor = space.pivots.selected
    unit = _quantize(space.other_cost[: len(space.tableau.others)], space.planes)
    size, flips = len(rows), -1
    cost = spent[0] + _cost(space, disagreement[0], 0, 0)
    if cost < bound and not rivals_only:
        bound, flips = cost, 0
    cheapest = 0.0
    for cost in flip_cost:
        cheapest = min(cheapest, cost)
    for last in range(len(reach)):  # patterns descend; their last flip is the vectorized one
        depth = 0
        pattern[0] = reach[last]
        while depth >= 0:
            if depth < last:
                pattern[depth] -= 1
                i = pattern[depth]
                if i < last - depth:
                    depth -= 1
                elif spent[depth] + flip_cost[i] + (last - depth) * cheapest < bound:
                    for w in range(size):
                        disagreement[depth + 1, w] = disagreement[depth, w] ^ rows[w, i]
                    spent[depth + 1] = spent[depth] + flip_cost[i]
                    depth += 1
                    pattern[depth] = i
                continue
            count = pattern[depth]
            if _any_below(space, disagreement[depth], unit, count, bound - spent[depth], floor):
                for i in range(count):
                    cost = spent[depth] + flip_cost[i]
                    if cost + unit * floor[i] < bound:
                        cost += _cost(space, disagreement[depth], i, -1)
                        if cost < bound:
                            bound, flips = cost, depth + 1
                            for j in range(depth):
                                space.best[j] = pattern[j]
                            space.best[depth] = i
            depth -= 1
    return bound, flips


@inline
def _any_below(
    space: PatternSpace, start: Array, unit: float, count: int, budget: float, floor: Array
) -> bool:
    """Bound the cost of each further flip from below, in `floor`; does any fit the budget?"""
    rows, planes = space.rows, space.planes
    for i in range(count):
        floor[i] = 0
    for w in range(len(rows)):
        word, low, middle, high = start[w], planes[w, 0], planes[w, 1], planes[w, 2]
        for i in range(count):
            wrong = word ^ rows[w, i]
            floor[i] += (
                popcount(wrong & low) + 2 * popcount(wrong & middle) + 4 * popcount(wrong & high)
            )
    hits = 0
    for i in range(count):
        hits += space.flip_cost[i] + unit * floor[i] < budget
    return hits > 0
