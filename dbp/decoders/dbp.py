"""The decoder `dbp`: its options, and the way from them to a rehearsal and a chain of methods."""

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np

from dbp.codes import CoupledCode
from dbp.decoders.base.decoder import Engine, decoder_class
from dbp.decoders.base.inputs import CERTAIN, Received, for_ratios, for_sums
from dbp.decoders.base.likelihood import ExpectedDiscrepancy, discrepancy, with_signs_of
from dbp.decoders.base.network import Network
from dbp.decoders.base.posterior import SearchingDecoder, last_odds, odds_of
from dbp.decoders.base.repeats import Repeats
from dbp.decoders.base.results import Outcome
from dbp.decoders.bp.corrections import DistributionCorrection
from dbp.decoders.bp.discriminators import (
    Discriminator,
    discriminator_of,
    named_or_own,
    settled_cells,
)
from dbp.decoders.bp.propagation import Rule
from dbp.decoders.bp.schedules import Discriminated, Plain
from dbp.decoders.corrected import DistributionDecoder, corrected_steps
from dbp.decoders.listing.lister import Lister
from dbp.decoders.search import work
from dbp.decoders.search.chain import Chain
from dbp.decoders.search.methods import (
    NAMED_ORDERS,
    Choices,
    Workshop,
    cheapest_method,
    default_osd,
)
from dbp.decoders.search.rehearsal import Rehearsal, Turn, remembered
from dbp.decoders.search.rehearsing import rehearse
from dbp.decoders.search.screen import Screen
from dbp.decoders.search.single import SingleTrellis
from dbp.decoders.turbo import TurboDecoder
from dbp.errors import InputError
from dbp.kernels.simd.tiles import Array
from dbp.options import AUTO, NUMBER, choice, chosen, like, option, or_none, positive, whole

MethodName = Literal["viterbi", "list", "scl", "bp+list", "search"]

_CREDIBLE = 30.0  # a discrepancy that true LLRs, if they are huge, hardly ever pass
_OF_BP = {"iterations", "stop", "scale", "damping"}
_OF_THE_SEARCH = {"split", "osd", "reach", "discriminator", "cells", "steps", "floor", "seed"}
_OF_METHODS = {  # the options that only some methods have a use for
    "viterbi": {"precision"},
    "list": {"effort"},
    "scl-32": {"effort"},
    "scl-256": {"effort"},
    "bp": {*_OF_BP, "effort", "precision", "typical", "cells"},
    "search": {*_OF_BP, *_OF_THE_SEARCH, "effort", "precision"},
    "retry": {"stop", "scale", "damping", "osd", "reach", "effort", "precision", "retries"},
}


@decoder_class
class DBPDecoder(SearchingDecoder):
    """Near-ML decoding of any short code, with the probability that each word is wrong.

    It first *rehearses*: a short, seeded simulation of the code puts its methods in order (Viterbi,
    BP, the search by mass, new tries, SCL and the list) and teaches it how far to trust each. The
    result is kept on disk. Each frame then goes from method to method while its word is in doubt.

    The doubt is the mass of the word's *rivals*. Those that differ from it by a light codeword, and
    those that a method has found, are weighed exactly. The rest is estimated.

    Examples:
        >>> code = dbp.load_code("lte:40")
        >>> decoder = dbp.decoders.DBPDecoder(code, effort=2)
        >>> decoder.method
        'search'
        >>> result = decoder.decode(1.5 - 3.0 * code.encode([1, 0] * 20))
        >>> bool(result.converged), bool(result.error_probability < 1e-3)
        (True, True)

    References:
        A. Heim, V. Sidorenko and U. Sorger, "Trellis Computations", arXiv:0711.2873, for the flows
        by distance, which are its trellis distributions.
    """

    name = "dbp"
    revision = 4

    presence: float = option(
        1.0,
        positive(1),
        "The prior probability that a frame holds a codeword at all, and not only noise.",
    )
    method: MethodName = option(
        AUTO, choice(*NAMED_ORDERS), "Use only this method. `search` and `bp+list` start with BP."
    )
    iterations: int = option(
        AUTO,
        whole(1, 10_000),
        "The most iterations of the first BP run. A branch gets 3, or a third of a number given.",
    )
    stop: bool = like(TurboDecoder, "stop", True)
    scale: float = like(
        TurboDecoder, "scale", AUTO, "Multiplies BP's messages. In a branch it is at most 0.8."
    )
    damping: float = like(TurboDecoder, "damping", 0.0)
    precision: Literal["float32", "float64"] = like(TurboDecoder, "precision", "float32")
    candidate: bool = like(
        TurboDecoder, "candidate", True, "Always true: the likeliest codeword seen is kept."
    )
    split: int | None = option(
        None, or_none(whole(0, 10_000)), "The most bits that a branch may have fixed."
    )
    osd: int | None = option(
        AUTO,
        or_none(whole(0, 8)),
        "The order of ordered-statistics decoding in heavy branches and in tries: 2, or none where "
        "k²(n - k) is past 2^29.",
    )
    reach: int | None = like(TurboDecoder, "reach", 64)
    retries: int | None = option(
        None,
        or_none(whole(0, 1 << 30)),
        "The most tries of `retry` on a frame. Without it, `effort` alone limits them.",
    )
    typical: float | None = option(
        None,
        or_none(NUMBER),
        "Skip the search wherever BP's word has a discrepancy at most this many standard "
        "deviations above the mean.",
    )
    discriminator: Literal["distance", "correlation", "parity"] | Discriminator = option(
        "distance",
        named_or_own("distance", "correlation", "parity"),
        "The search always uses `distance`. Any other also runs as in `dbp-dist`, for `steps` "
        "iterations, on the frames where BP finds no word.",
    )
    cells: int = option(
        AUTO,
        whole(1, 1 << 14),
        "The values of the discriminator. For `distance` this is the cap U, chosen from the code "
        "and at most 32. The others take a power of two, by default 16.",
    )
    steps: int = option(
        AUTO,
        whole(0, 10_000),
        "The most steps of the discriminator on a word: three for each component, or 0. With 0 it "
        "only screens, and OSD looks for the rival.",
    )
    floor: float = like(DistributionDecoder, "floor", 1e-5)
    seed: int = like(DistributionDecoder, "seed", 0)

    @staticmethod
    def method_for(code: CoupledCode) -> str:
        """Return the `method` that suits `code` by its sizes alone, without building anything.

        A decoder's own `method` comes from its rehearsal, and may differ.

        Examples:
            >>> [DBPDecoder.method_for(dbp.load_code(spec)) for spec in ("golay:24", "rm:3,7")]
            ['viterbi', 'list']
        """
        return cheapest_method(Network(Repeats(code, merge=True).code))

    @cached_property
    def rehearsal(self) -> Rehearsal:
        """What the decoder has found out about its code. It depends on no frame that you decode."""
        workshop = Workshop(self._network, self._choices())
        code = workshop.network.code
        known = code.algebraic is not None, code.designed_distance  # not in the fingerprint
        identity = code.fingerprint, known, workshop.choices, workshop.names
        return remembered(repr(identity), partial(rehearse, workshop))

    @property
    def methods(self) -> list[str]:
        """The methods in the order in which a frame meets them."""
        return [turn.method for turn in self._turns()]

    def _turns(self) -> tuple[Turn, ...]:
        return tuple(t for t in self.rehearsal.turns if t.method != "retry" or self.retries != 0)

    def _merges(self) -> bool:
        return True

    def _settle(self) -> None:
        network = self._network
        self._ignore("candidate", because="here: the likeliest word is always kept")
        if self.method == "viterbi" and (network.components > 1 or network.code.unchecked_bits):
            raise InputError(
                f"method=viterbi needs a code of one trellis, and {self.code.name} is not. Leave "
                "`method` out, or use the decoder `ml`."
            )
        possible = Workshop(network, Choices(_given(self.method))).names
        unused = _unused_by(possible)
        self._ignore(*unused, because=self._with_only(possible))
        if "search" in possible:
            self._settle_search()
        self._set(_asked={k: v for k, v in super()._values().items() if k not in unused})

    def _settle_search(self) -> None:
        if self.osd is AUTO:
            self._set(osd=default_osd(self._network))
        if (self.osd or 0) < 2:
            self._ignore("reach", because="unless `osd` is 2 or more")
        if self.discriminator != "correlation":
            self._ignore("seed", because="unless `discriminator=correlation`")
        if self.discriminator == "distance":
            self._ignore("floor", because="with `discriminator=distance`")
            return
        self._set(cells=settled_cells(self.discriminator, self.cells, 16))
        if self.steps is AUTO:
            self._set(steps=3 * self._network.components)

    def _with_only(self, methods: list[str]) -> str:
        return f"on {self.code.name}, where its methods are {', '.join(methods)}"

    def _values(self) -> dict[str, Any]:
        """What the rehearsal chooses stays `auto`, so that `settings` is the same on every CPU."""
        return vars(self)["_asked"]

    def __reduce__(self) -> tuple[Any, ...]:
        return *super().__reduce__(), self.rehearsal

    def __setstate__(self, rehearsal: Rehearsal) -> None:
        self._set(rehearsal=rehearsal)
        self._show_choices()

    def _choices(self) -> Choices:
        asked = {name: _given(value) for name, value in self._values().items()}
        asked["cells"] = asked.get("cells") if self.discriminator == "distance" else None
        return Choices(**{name: asked[name] for name in Choices._fields if name in asked})

    def _show_choices(self) -> None:
        """Let the fields hold what is really used."""
        fitted, (first, *later) = self.rehearsal, self.methods
        method = first.partition("-")[0]
        if first == "bp":
            method = "bp+list" if later[:1] == ["list"] else "search"
        values = {name: getattr(fitted, name) for name in ("iterations", "scale", "steps")}
        if "search" in later:
            values["cells"] = Workshop(self._network, self._choices()).cap
        for name, value in (values | {"method": method}).items():
            if getattr(self, name) is AUTO:
                self._set(**{name: chosen(value)})

    def _build(self) -> Engine:
        fitted, methods, network = self.rehearsal, self.methods, self._network
        plain = DBPDecoder._unbuilt(self.code, {"method": self._values()["method"]})._values()
        given = [name for name, value in self._values().items() if value != plain[name]]
        idle = _unused_by([turn.method for turn in fitted.turns]).intersection(given)
        self._idle(*idle, because=self._with_only(methods))
        corrects = "search" in methods and self.discriminator != "distance" and self.steps
        workshop = Workshop(
            network,
            self._choices(),
            effort=self.effort,
            precision=self.precision,
            typical=self.typical,
            corrected=self._corrected() if corrects else None,
            retries=self.retries or math.inf,
        )
        self._show_choices()
        if methods == ["viterbi"]:
            return self._exact(workshop.single_trellis())
        if methods == ["list"] and not fitted.light_words:
            return self._engine_of(Lister(network, self.effort).run)
        chain = Chain(workshop, replace(fitted, turns=self._turns()))

        def masses(llr: Array) -> Array:
            log: list[Array] = []
            chain.run(llr, False, log)
            return odds_of(np.concatenate(log))

        first = chain.method(fitted.turns[0])
        return Engine(
            self._concluding(chain.run),
            self.precision,
            steps=first.bp.steps if isinstance(first, Screen) else None,
            condition=for_ratios if {"bp", "retry", "viterbi"} & {*methods} else for_sums,
            rival_masses=masses,
            run_lean=self._concluding(partial(chain.run, soft=self.decision == "bit")),
        )

    def _exact(self, single: SingleTrellis) -> Engine:
        def run(llr: Array, soft: bool = True) -> Outcome:
            found, beliefs = single.run(llr)
            found = found._replace(work=np.full(len(llr), work.of_viterbi(self._network)))
            by_word = soft and self.decision == "word"
            return self._decide(found, with_signs_of(found.word, beliefs) if by_word else beliefs)

        masses = last_odds(lambda llr: single.run(llr)[0])
        lean = partial(run, soft=False)
        return Engine(
            run, self.precision, single.posterior.steps, rival_masses=masses, run_lean=lean
        )

    def _reconsider(self, outcome: Outcome, received: Received) -> Outcome:
        self._restore_scale(outcome, received)
        return self._allow_for_absence(outcome, received.sent)

    def _restore_scale(self, outcome: Outcome, received: Received) -> None:
        """Huge LLRs were scaled down in case they exaggerate, which adds doubts of its own.

        Where the word defies none of the huge ones, they can be taken at their word.
        """
        scaled = np.flatnonzero(received.factors < 1)
        if not len(scaled) or outcome.error_probability is None:
            return
        rows = received.large[scaled]
        llr = received.original[rows].clip(-CERTAIN, CERTAIN).astype(received.llr.dtype)
        again = discrepancy(llr, outcome.word[rows, : llr.shape[1]]) < _CREDIBLE
        again &= outcome.error_probability[rows] > math.exp(-_CREDIBLE)
        if again.any():
            received.factors[scaled[again]] = 1
            second = self._engine.run(llr[again])
            np.asarray(second.work)[:] += np.asarray(outcome.work)[rows[again]]
            for field, new in zip(outcome, second, strict=True):
                np.asarray(field)[rows[again]] = new

    def _allow_for_absence(self, outcome: Outcome, sent: Array) -> Outcome:
        """Noise alone gives random signs, so it explains a frame as well as a random code does."""
        if self.presence == 1 or outcome.error_probability is None:
            return outcome
        code, right = self.code, 1 - outcome.error_probability
        words = code.encode(self._network.code.message_from_information(outcome.information))
        absence = discrepancy(sent, words) - ExpectedDiscrepancy(sent, code.n - code.k).break_even
        odds = right * odds_of(absence + math.log(1 / self.presence - 1))
        error = (outcome.error_probability + odds) / (1 + odds)
        accepted = outcome.converged & (1 - error >= self.confidence)
        return outcome._replace(converged=accepted, error_probability=error)

    def _corrected(self) -> Plain | Discriminated:
        network, given = self._network, discriminator_of(self.discriminator, self.cells, self.seed)
        correction = DistributionCorrection(network, self.precision, given, self.floor)
        rule = Rule(damping=DistributionDecoder.damping)
        return corrected_steps(network, correction, self.precision, rule, self.steps, self.stop)


def _given(value: Any) -> Any:
    return None if value is AUTO else value


def _unused_by(methods: list[str]) -> set[str]:
    used = [_OF_METHODS.get(name, set()) for name in methods]
    return set().union(*_OF_METHODS.values()).difference(*used)
