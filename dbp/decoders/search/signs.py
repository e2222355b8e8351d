"""Signs of trouble, and the logistic regression that turns them into an unseen mass."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dbp.decoders.search.inquiry import Inquiry
from dbp.kernels.simd.tiles import Array

Signs = Mapping[str, Array]
Weights = dict[str, float]

_RIDGE, _LOOSE_RIDGES = 10.0, {"hard": 1.5, "level": 0.05}
_SPARE_MISS = 0.5  # a rehearsal with no miss shows that they are rare, and not that there are none
_LEAST_WEIGHT = 0.3  # of its prior: no sign of trouble may turn into one of safety


class Sample(NamedTuple):
    """Frames of a rehearsal."""

    signs: Signs
    seen: Array  # ln of the summed mass of the best word and the rivals that are known
    missed: Array  # the word sent is none of those, or the chance of that


def word_signs(inquiry: Inquiry, rows: Array) -> dict[str, Array]:
    """The signs that any word has, whichever method found it."""
    return {
        "weights": inquiry.by_weights(rows).clip(-200, 30),
        "clearance": inquiry.clearance[rows].clip(-2, 6),  # no rehearsal goes further
        "hard": inquiry.hard[rows],
    }


def joined(samples: Sequence[Sample]) -> Sample:
    signs, seen, missed = zip(*samples, strict=True)
    together = {name: np.concatenate([each[name] for each in signs]) for name in signs[0]}
    return Sample(together, np.concatenate(seen), np.concatenate(missed))


def estimate(weights: Weights, signs: Signs) -> Array:
    """ln of the unseen mass. It adds in a fixed order, so that no frame depends on its batch."""
    terms = (weight * signs[name] for name, weight in weights.items() if name != "level")
    return np.add(sum(terms), weights["level"])


def fit(prior: Weights, sample: Sample) -> Weights:
    """The weights under which the misses are likeliest, held near `prior` where they are few."""
    names = [name for name in prior if name != "level"]
    columns = np.column_stack([*(sample.signs[name] for name in names), np.ones(len(sample.seen))])
    start = np.array([*(prior[name] for name in names), prior["level"]])
    ridge = np.array([_LOOSE_RIDGES.get(name, _RIDGE) for name in [*names, "level"]])
    lowest = np.array([*np.where(start[:-1] > 0, _LEAST_WEIGHT * start[:-1], -np.inf), -np.inf])
    # The spare miss is shared among the frames as the prior suspects them.
    suspicion = logistic(columns @ start - sample.seen)
    missed = np.minimum(sample.missed + _SPARE_MISS * suspicion / max(suspicion.sum(), 1), 1)

    def loss(weights: Array) -> float:
        logits = columns @ weights - sample.seen
        straying = ridge @ (weights - start) ** 2 / 2
        return (np.logaddexp(0, logits) - missed * logits).sum() + straying

    weights = start
    for _ in range(30):
        chances = logistic(columns @ weights - sample.seen)
        slope = columns.T @ (chances - missed) + ridge * (weights - start)
        free = (weights > lowest) | (slope < 0)
        curvature = (columns.T * (chances * (1 - chances))) @ columns + np.diag(ridge)
        step = np.zeros(len(weights))
        step[free] = np.linalg.solve(curvature[np.ix_(free, free)], slope[free])
        if slope @ step < 1e-3:
            break
        before = loss(weights)
        trials = (np.maximum(weights - step / 2**i, lowest) for i in range(20))
        weights = next((trial for trial in trials if loss(trial) < before), weights)
    return dict(zip([*names, "level"], weights.round(4).tolist(), strict=True))


def logistic(logits: Array) -> Array:
    return 1 / (1 + np.exp(-logits.clip(-60, 60)))
