"""From the trellis of all positions to that of the bits sent, punctured or inverted."""

from dataclasses import replace
from functools import reduce
from itertools import pairwise

import numpy as np

from dbp.trellis import Trellis
from dbp.trellis.graph import Section


def without_sections(trellis: Trellis, dropped: np.ndarray) -> Trellis:
    """Return a trellis with the same paths, whose words lack the symbols where `dropped` is set."""
    edges = np.stack([trellis.edge_source, trellis.edge_target, trellis.edge_symbol], axis=1)
    starts = trellis.edge_starts.tolist()
    kept = np.flatnonzero(~dropped).tolist()
    # A dropped section joins the next one that is kept, or the last.
    bounds = [0, *(depth + 1 for depth in kept[:-1]), trellis.n]
    joined: dict[tuple[int, tuple[int, ...], bytes], Section] = {}
    sections = []
    for depth, (first, end) in zip(kept, pairwise(bounds), strict=True):
        offsets = tuple(start - starts[first] for start in starts[first : end + 1])
        run = edges[starts[first] : starts[end]]
        key = (depth - first, offsets, run.tobytes())
        if key not in joined:
            parts = [run[start:stop].copy() for start, stop in pairwise(offsets)]
            for part in parts[: depth - first] + parts[depth - first + 1 :]:
                part[:, 2] = 0
            source, target, symbol = reduce(_join, parts).T
            joined[key] = (source, target, symbol)
        sections.append(joined[key])
    return Trellis.from_sections(sections)


def with_inverted_symbols(trellis: Trellis, inverted: np.ndarray) -> Trellis:
    """Return the trellis whose words have the other bit where `inverted` is set."""
    flips = np.repeat(inverted, np.diff(trellis.edge_starts))
    return replace(trellis, edge_symbol=trellis.edge_symbol ^ flips)


def _join(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return one (source, target, sum of symbols) row for each path through two sections."""
    right = right[np.argsort(right[:, 0], kind="stable")]
    first = np.searchsorted(right[:, 0], left[:, 1])
    counts = np.searchsorted(right[:, 0], left[:, 1], side="right") - first
    paths = right[np.repeat(first + counts - np.cumsum(counts), counts) + np.arange(counts.sum())]
    paths[:, 0] = np.repeat(left[:, 0], counts)
    paths[:, 2] += np.repeat(left[:, 2], counts)
    return paths
