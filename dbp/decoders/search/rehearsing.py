"""The rehearsal: a short, seeded simulation in which the methods compete, and signs get weights.

A frame is *lost* while its best word is less likely than the one sent, so that ML might do better.
"""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dbp.decoders.listing.lister import least_list_work
from dbp.decoders.search import work
from dbp.decoders.search.chain import bars_of, hand_on, in_doubt
from dbp.decoders.search.methods import NAMED_ORDERS, SCL_LISTS, Method, Workshop
from dbp.decoders.search.neighbours import find_neighbours
from dbp.decoders.search.racing import RACE_WORK, Result, contest, race_to_begin
from dbp.decoders.search.rehearsal import Rehearsal, Turn
from dbp.decoders.search.retrying import RETRY_PRIOR, Retrying
from dbp.decoders.search.screen import FULL_PRIOR, QUICK_PRIOR
from dbp.decoders.search.searching import SEARCH_PRIOR, Searching
from dbp.decoders.search.self_weighing import SCL_PRIOR, SMALL_DOUBT, Cancelling
from dbp.decoders.search.signs import Sample, Signs, Weights, estimate, fit, joined
from dbp.decoders.search.trials import Sender, Trial, in_portions
from dbp.decoders.search.tuning import PATIENT, Tuning, tune
from dbp.kernels.simd.tiles import Array

_SCREEN_WORK, _SCREEN_FRAMES = 1e8, 9000
_SEARCH_WORK, _SEARCH_FRAMES = 1.5e8, 1500  # in each round
_RETRY_WORK = 1e8
_ROUNDS, _ENOUGH_MISSES = 3, 20
_OPENING_WORK, _OPENING_FRAMES = 1.5e8, 3000  # where BP is not first
_NEGLIGIBLE_WORTH = 20  # the work that a negligible doubt is worth, in runs of the first method
_LATE_WORTH = 3  # times more for a later method, which gets few frames at any price
_WORTH_A_TURN = 0.15  # the share of the lost frames that a method must mend
_WORTH_STEPS = 6.0  # the discriminator's steps may multiply the search's work by this
_FEW = 4  # lost frames, which are too few for a race
_CHEAPEST = Turn("any", price=-1.0)
_MOST_MENDED = 0.9  # what is left for a method is harder than what it was tried on


def rehearse(workshop: Workshop) -> Rehearsal:
    names, network = workshop.names, workshop.network
    if names == ["viterbi"] or (
        "viterbi" in names and work.of_viterbi(network) < least_list_work(network)
    ):
        return Rehearsal((Turn("viterbi"),))  # no race could end otherwise
    return _Rehearser(workshop).run()


class _Rehearser:
    def __init__(self, workshop: Workshop) -> None:
        self.workshop, self.network = workshop, workshop.network
        self.forced = workshop.choices.method is not None
        light_words, density = find_neighbours(self.network)
        self.fitted = Rehearsal(light_words=light_words, density=density)
        self.sender = Sender(workshop.neighbours(self.fitted))
        self._tuning: Tuning | None = None

    def run(self) -> Rehearsal:
        names = self.workshop.names
        if names[0] == "bp" and work.too_dear(self.network):
            choices = self.workshop.choices  # the priors stand, and BP may take its time
            self._set(turns=tuple(Turn(name) for name in names[:3]), steps=choices.steps or 0)
            self._set(iterations=choices.iterations or PATIENT, scale=choices.scale or 1.0)
            return self.fitted
        entrants = names[:1] if self.forced else names
        first, noise = race_to_begin(entrants, self._contender, self.sender)
        if first == "viterbi":
            return Rehearsal((Turn(first),), frames=self.sender.frames)
        self._set(turns=(Turn(first),))
        if names != ["list"]:
            self._hand_on(*(self._fit_screen() if first == "bp" else self._open_with(first, noise)))
        return replace(self.fitted, frames=self.sender.frames)

    def _set(self, **values: Any) -> None:
        self.fitted = replace(self.fitted, **values)

    def _tuned(self) -> Tuning:
        """BP is tuned when it is first needed, which on dense codes is never."""
        if self._tuning is None:
            self._tuning = tune(self.workshop, self.sender)
            self._set(scale=self._tuning.scale, iterations=self._tuning.iterations)
        return self._tuning

    def _contender(self, name: str, **changes: Any) -> Method:
        if name in NAMED_ORDERS["search"]:
            self._tuned()
        return self.workshop.contender(name, replace(self.fitted, **changes))

    def _fit(self, name: str, prior: Weights, *samples: Sample) -> Weights:
        self._set(weights=self.fitted.weights | {name: fit(prior, joined(samples))})
        return self.fitted.weights[name]

    def _fit_screen(self) -> tuple[Trial, Array]:
        count = work.affordable(self.network, _SCREEN_WORK, _SCREEN_FRAMES)
        quieter = (np.arange(count) % 3 > 0) * self.sender.noise_step
        trial = self.sender.trial(
            self.sender.draw(self._tuned().noise - quieter, count, some_hard=True)
        )
        inquiry, screen = trial.inquiry, self.workshop.screen(self.fitted)
        rows = screen.propagate(inquiry)
        signs = screen.quick_signs(inquiry, rows)
        weights = self._fit("quick", QUICK_PRIOR, trial.sample(rows, signs))
        inquiry.unseen[rows] = estimate(weights, signs)
        # The discriminator is dear, and is later asked only about the words in most doubt.
        near = np.sort(np.argsort(-inquiry.doubt(rows))[: count // 3])
        rows, signs = rows[near], screen.all_signs(inquiry, rows, signs, near)
        weights = self._fit("full", FULL_PRIOR, trial.sample(rows, signs))
        inquiry.unseen[rows] = estimate(weights, signs)
        return trial, np.arange(count)

    def _fit_search(self, trial: Trial, rows: Array, turn: Turn) -> tuple[Trial, Array]:
        """Search in more and more noise, until enough words are missed to learn from."""
        search, samples, noise = self.workshop.make(turn, self.fitted), [], self._tuned().noise
        for rounds_left in reversed(range(_ROUNDS)):
            rows, signs = _explored(search, trial, rows[:_SEARCH_FRAMES], _SEARCH_WORK)
            samples.append(trial.sample(rows, signs))
            if not rounds_left or joined(samples).missed.sum() >= _ENOUGH_MISSES:
                break
            noise += self.sender.noise_step * (0.5 if samples[-1].missed.sum() >= _FEW else 1)
            count = work.affordable(self.network, _SCREEN_WORK / 10, _SEARCH_FRAMES)
            trial = self.sender.trial(self.sender.draw(noise, count, some_hard=True))
            rows = np.arange(count)
            bars = bars_of(trial.inquiry, turn)
            self.workshop.screen(self.fitted).run(trial.inquiry, rows, bars)
            rows = in_doubt(trial.inquiry, rows, bars)
        trial.inquiry.unseen[rows] = estimate(self._fit("search", SEARCH_PRIOR, *samples), signs)
        return trial, rows

    def _open_with(self, name: str, noise: float) -> tuple[Trial, Array]:
        count = _OPENING_FRAMES // (3 if name == "list" else 1)  # which has nothing to fit
        louder = (1 + np.arange(count) // 4 % 2) * self.sender.noise_step / 2
        trial = self.sender.trial(self.sender.draw(noise + louder, count, some_hard=True))
        return trial, self._take_turn(Turn(name), trial, np.arange(count), _OPENING_WORK)

    def _take_turn(self, turn: Turn, trial: Trial, rows: Array, limit: float) -> Array:
        """Run a method on as many of these frames as the work allows, and return those."""
        inquiry, method = trial.inquiry, self.workshop.make(turn, self.fitted)
        if not isinstance(method, Cancelling):
            run = partial(hand_on, inquiry, turn=turn, method=method, bars=bars_of(inquiry, turn))
            return in_portions(inquiry, rows, limit, run)
        rows, signs = _explored(method, trial, rows, limit)
        small = np.flatnonzero(signs["dropped"] < SMALL_DOUBT)
        sample = trial.sample_of_list(rows[small], {name: x[small] for name, x in signs.items()})
        shorter = [each for name, each in self.fitted.weights.items() if name in SCL_LISTS]
        prior = [SCL_PRIOR, *shorter][-1]
        replace(method, weights=self._fit(turn.method, prior, sample)).judge(inquiry, rows, signs)
        return rows

    def _hand_on(self, trial: Trial, rows: Array) -> None:
        """Give the next turn to the method that does most for its work, while any does enough."""
        worth = _NEGLIGIBLE_WORTH * trial.inquiry.work[rows].mean()
        rows = in_doubt(trial.inquiry, rows, bars_of(trial.inquiry, _CHEAPEST))
        results: dict[str, Result] = {}
        needed = self.forced or self.fitted.turns[0].method == "bp"
        while (len(rows) or results or needed) and (name := self._winner(results, trial, rows)):
            turn = self._priced(name, results[name], worth)
            self._set(turns=(*self.fitted.turns, turn))
            rows = in_doubt(trial.inquiry, rows, bars_of(trial.inquiry, turn))
            if name == "search":
                trial, rows = self._fit_search(trial, rows, turn)
            elif name == "retry":
                tries = self.workshop.make(turn, self.fitted)
                rows, signs = _explored(tries, trial, rows, _RETRY_WORK)
                self._fit(name, RETRY_PRIOR, trial.sample(rows, signs))
            elif name in SCL_LISTS or self._waiting(results):
                rows = self._take_turn(turn, trial, rows, RACE_WORK)
            rows = in_doubt(trial.inquiry, rows, bars_of(trial.inquiry, turn))

    def _winner(self, results: dict[str, Result], trial: Trial, rows: Array) -> str | None:
        """Try the waiting methods on these frames, and enter their `results`."""
        enough = trial.lost()[rows].sum() >= _FEW
        for name in self._waiting(results):
            if name not in results:
                results[name] = self._contest(name, trial, rows)
            else:  # it has earned a turn, and the harder frames tell which
                again = self._contest(name, trial, rows) if enough else results[name]
                mends = np.clip(again.mends, _WORTH_A_TURN, 1 if enough else 0.5)
                results[name] = again._replace(mends=float(mends))
        # BP leaves many frames, and what its heir leaves of them goes to a far dearer method.
        power = 4 if self.fitted.turns[-1].method == "bp" else 1
        ranks = {n: results[n].work / results[n].mends ** power for n in self._waiting(results)}
        return min(ranks, key=ranks.__getitem__, default=None)

    def _priced(self, name: str, result: Result, worth: float) -> Turn:
        second = len(self.fitted.turns) == 1
        before = _CHEAPEST if second else self.fitted.turns[-1]
        # Most frames that the second method gets are in little doubt. Later ones get hard ones.
        spent = result.marginal if second else result.work / _LATE_WORTH
        price = max(math.log(spent / result.mends / worth), before.price)
        # What a dear method has not mended is that much less likely to be lost at all.
        ceiling = before.ceiling + max(-math.log1p(-before.mends), 1) * (before.price > 1)
        return Turn(name, *(round(x, 2) for x in (price, min(result.mends, _MOST_MENDED), ceiling)))

    def _waiting(self, results: dict[str, Result]) -> list[str]:
        """The methods that may still get a turn."""
        taken = [turn.method for turn in self.fitted.turns]
        if taken[-1] in ("viterbi", "retry"):  # one leaves no doubt, and the other need not end
            return []
        longest = max(SCL_LISTS.get(name, 0) for name in taken)
        names = [
            name
            for name in self.workshop.names
            if name not in (*taken, "bp", "retry" if taken == ["bp"] else "search")
            and SCL_LISTS.get(name, math.inf) > longest
        ]
        if self.forced:
            return names[:1]
        return [
            name for name in names if name not in results or results[name].mends >= _WORTH_A_TURN
        ]

    def _contest(self, name: str, trial: Trial, rows: Array) -> Result:
        if name == "viterbi":
            spent = work.of_viterbi(self.network)
            return Result(spent, spent, float(trial.lost()[rows].any()))
        if name == "search":
            result = self._contest_searches(trial, rows)
        else:
            result = contest(self._contender(name), trial, rows)
        # Where BP finds no codeword the search must, and `effort` can take the tries to any.
        needed = name in ("search", "retry") and self.fitted.turns[0].method == "bp"
        return result._replace(mends=max(result.mends, _WORTH_A_TURN * needed))

    def _contest_searches(self, trial: Trial, rows: Array) -> Result:
        """The discriminator takes steps, unless they mend less or cost far more."""
        given = self.workshop.choices.steps
        options = [0, 3 * self.network.components] if given is None else [given]
        results = [contest(self._contender("search", steps=each), trial, rows) for each in options]
        without, stepping = results[0], results[-1]
        dearer = max(stepping.work / without.work, stepping.marginal / without.marginal)
        steps = stepping.mends > without.mends - _WORTH_A_TURN and dearer < _WORTH_STEPS
        self._set(steps=options[-steps])
        return results[-steps]


def _explored(method: Method, trial: Trial, rows: Array, limit: float) -> tuple[Array, Signs]:
    """Explore as many of these frames as the work allows. Returns those, and their signs."""
    assert isinstance(method, Searching | Retrying | Cancelling)
    explore = partial(method.explore, trial.inquiry)
    parts = [explore(rows[:0])]
    rows = in_portions(trial.inquiry, rows, limit, lambda part: parts.append(explore(part)))
    return rows, {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
