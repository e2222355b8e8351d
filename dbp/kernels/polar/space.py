"""The tables and the working memory of successive cancellation.

A *path* is a choice of the transform's inputs so far, and its *cost* is -ln of its probability.
A *group* of frames is decoded at once, each with `size` neighbouring lanes for its paths. A *line*
holds one value of every path of the group, in `width` rows.
"""

from typing import NamedTuple

import numpy as np

from dbp.kernels.simd.tiles import Array, allocate_rows, stack_regions
from dbp.kernels.simd.vectors import LANES

WORD = 32  # the bits that a lane holds
ZEROS, FREE = -1, -2  # kinds of steps. Any other is the number of the parity that fixes the input.
KNOWN = 1e32  # the largest LLR
NO_PATH = 1e37  # the cost in a lane without a path, beyond any sum of LLRs
_LEAST_WIDTH = 4  # with fewer rows in a line, each instruction waits for the one before


class Schedule(NamedTuple):
    """The code as steps. Each decides one input, or passes a block of inputs that are all 0."""

    degree: int
    levels: Array  # (steps,) log2 of the number of inputs
    kinds: Array  # (steps,)
    discounts: Array  # (steps,) -ln of the chance that a random path meets all later constraints
    near_discounts: Array  # (steps,) -ln of the chance that a path fares as the best one does
    toggles: Array  # (steps, words) the parities that a 1 changes
    expired: Array  # (steps,) how many words of parities are no longer needed
    first_check: int  # the parities from this word on are the CRC's, and must end as 0
    repairs: Array  # (checks, words) for each of those, the word that changes it alone
    places: Array  # (length,) the output of the transform at each position
    blank: Array  # (2^degree,) the LLRs of the outputs before anything is received


class Space(NamedTuple):
    """Working arrays, made by `allocate`, and the first line of each region of `rows`."""

    size: int
    exact: bool  # or max-log
    group: int  # the most frames at once
    rows: Array  # from line 2^s, the 2^s LLRs of the current block of that size
    numbers: Array  # the same memory, flat
    bits: Array  # and as integers
    sums: int  # the outputs of the finished blocks, packed
    parities: int
    latest: int  # the lanes that the paths had before the block that was finished last
    origins: int  # the same for the last left block of each level
    lanes: int  # each lane's own number
    cost: int
    dropped: int  # the cost of all the codewords behind the paths that a lane has dropped
    near: int  # that of those paths, beyond the best path at the time
    keys: int  # two lines
    tags: int  # two lines
    spare: int
    ones: Array  # (width,) masks of the paths whose last input is 1
    channel: Array  # (group, outputs) LLRs
    word: Array  # the packed outputs of one frame's decision
    shares: Array  # (outputs,)


class Verdicts(NamedTuple):
    """The results, with a row for each frame."""

    words: Array
    log_odds: Array
    log_shares: Array
    log_unseen: Array  # the part of `log_odds` that stands for dropped paths
    failed: Array  # no path passed the CRC


def allocate(schedule: Schedule, size: int, exact: bool) -> Space:
    """Make room for lists of `size` paths, a power of two."""
    outputs = max(1 << schedule.degree, WORD)
    width = max(size // LANES, _LEAST_WIDTH)
    starts, end = stack_regions(
        2 << schedule.degree,
        sums=outputs // WORD,
        parities=schedule.toggles.shape[1],
        latest=1,
        origins=schedule.degree + 1,
        **dict.fromkeys(("lanes", "cost", "dropped", "near"), 1),
        keys=2,
        tags=2,
        spare=1,
    )
    rows, group = allocate_rows(end * width, np.float32), width * LANES // size
    return Space(
        size=size,
        exact=exact,
        group=group,
        rows=rows,
        numbers=rows.reshape(-1),
        bits=rows.view(np.int32).reshape(-1),
        **starts,
        ones=np.zeros(width, np.int64),
        channel=np.zeros((group, outputs), np.float32),
        word=np.zeros(outputs // WORD, np.int32),
        shares=np.zeros(outputs, np.float32),
    )
