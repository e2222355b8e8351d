"""The races of a rehearsal: which method goes first, and which takes what the others leave."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from dbp.decoders.base.reprocessing import basis_work
from dbp.decoders.search import work
from dbp.decoders.search.chain import bars_of, in_doubt
from dbp.decoders.search.methods import Method
from dbp.decoders.search.rehearsal import Turn
from dbp.decoders.search.screen import Screen
from dbp.decoders.search.trials import Frames, Sender, Trial, in_portions
from dbp.kernels.simd.tiles import Array

RACE_WORK = 5e7  # of one contender
_FRAMES, _LOST_FRAMES, _OTHER_FRAMES = 512, 96, 32
_MOST_HEATS, _MOST_LEFT = 4, 0.1
_ANY = Turn("any")
_HEIRS = {"bp": ["search", "retry"], "scl-4": ["scl-32", "scl-256"]}
_LEAST_PASSES = 5  # that a frame costs with BP and its screen
_UNFITTED = 1.3  # a method that knows its own doubt may take this many times the work of BP
_SUSPICIOUS = 1.3  # a surprise that a screen will hardly let go


class Result(NamedTuple):
    """How a method did on frames in doubt."""

    work: float  # for each
    marginal: float  # for one of those that are least in doubt
    mends: float  # the share of the lost ones


def attempt(method: Method, trial: Trial, rows: Array, limit: float = RACE_WORK) -> Array:
    """Run a method on the first of these rows, until its work is at the limit. Returns those."""
    inquiry, bars = trial.inquiry, bars_of(trial.inquiry, _ANY)
    return in_portions(inquiry, rows, limit, lambda part: method.run(inquiry, part, bars))


def race_to_begin(
    names: list[str], make: Callable[[str], Method], sender: Sender
) -> tuple[str, float]:
    """The first method with which frames cost least, and a noise at which it mostly succeeds."""
    openers: list[str] = [name for name in ("viterbi", "scl-4", "list", "bp") if name in names]
    noise = sender.ml_noise - sender.noise_step / 2
    if openers in (["viterbi"], ["list"], ["bp"]):
        return openers[0], noise
    for _ in range(_MOST_HEATS):
        winner, left = _heat(openers, make, sender, sender.draw(noise, _FRAMES))
        if left < _MOST_LEFT:
            break
        noise -= 2 * left**0.5 * sender.noise_step
    return winner, noise


def _heat(
    openers: list[str], make: Callable[[str], Method], sender: Sender, frames: Frames
) -> tuple[str, float]:
    """The winner on these frames, and the share of them that it leaves."""
    network, costs, left = sender.network, {}, {}
    # The work of a method that finishes, from the hardest frame down.
    finishing = np.full(1, np.inf)
    if "list" in openers:
        trial = sender.trial(frames)
        rows = attempt(make("list"), trial, np.arange(_FRAMES))
        left["list"] = 1 - trial.inquiry.settled[rows].mean()
        finishing = np.sort(trial.inquiry.work[rows])[::-1] * (1 + left["list"])
        costs["list"] = finishing.mean()
    if "viterbi" in openers:
        costs["viterbi"], left["viterbi"] = work.of_viterbi(network), 0.0
        finishing = np.minimum(finishing, costs["viterbi"])
    for name in [name for name in openers if name in _HEIRS]:
        count = _FRAMES
        if name == "bp":
            count = work.affordable(network, RACE_WORK / 2, _FRAMES)
            if _LEAST_PASSES * work.of_pass(network) > min(costs.values(), default=np.inf):
                continue
        trial = sender.trial((frames[0][:count], frames[1][:count]))
        spent, left[name] = _with_heirs(make(name), map(make, _HEIRS[name]), trial)
        rest = min(finishing[: 1 + int(left[name] * len(finishing))].mean(), 1000 * spent)
        costs[name] = spent * (_UNFITTED if name == "bp" else 1) + left[name] * rest
    winner = min(costs, key=costs.__getitem__)
    return winner, left[winner]


def _with_heirs(first: Method, heirs: Iterable[Method], trial: Trial) -> tuple[float, float]:
    """The mean work of a method and of its stronger forms, and the share that they all lose."""
    inquiry, rows = trial.inquiry, np.arange(len(trial.sent))
    if isinstance(first, Screen):  # which has no weights yet
        first.propagate(inquiry)
        inquiry.unseen[~trial.missed() & (inquiry.surprise(rows) < _SUSPICIOUS)] = -np.inf
    else:
        rows = attempt(first, trial, rows)
    spent, weight = inquiry.work[rows].mean(), 1 / len(rows)  # of a frame that is still followed
    for heir in heirs:
        doubtful, before = in_doubt(inquiry, rows, bars_of(inquiry, _ANY)), inquiry.work.sum()
        rows = attempt(heir, trial, doubtful, RACE_WORK / 2)
        weight *= len(doubtful) / max(len(rows), 1)
        spent += (inquiry.work.sum() - before) * weight
    return spent, trial.lost()[rows].sum() * weight


def contest(method: Method, trial: Trial, rows: Array) -> Result:
    """Try a method on some of these frames that are lost, and on some that are only in doubt."""
    inquiry, is_lost = trial.inquiry, trial.lost()[rows]
    others = rows[~is_lost]
    mildest = np.sort(
        others[np.argsort(inquiry.doubt(others) + inquiry.margin[others])[:_OTHER_FRAMES]]
    )
    spent = []
    for frames in (mildest, rows[is_lost][:_LOST_FRAMES]):
        part = trial.part(frames)
        part.inquiry.work[:] = 0
        tried = attempt(method, part, np.arange(len(frames)), RACE_WORK / 2)
        spent.append(float(part.inquiry.work.sum()) / max(len(tried), 1))
    mends = ((~part.lost()[tried]).sum() + 0.25) / (len(tried) + 0.5)
    marginal = max(spent[0] or spent[1], basis_work(inquiry.network))
    return Result(max((marginal + spent[1]) / 2, marginal), marginal, float(mends))
