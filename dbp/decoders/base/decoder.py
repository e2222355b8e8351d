"""What every decoder shares: its options, checked input, the shape of the result, and the trace."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import ArrayLike

from dbp import options
from dbp.codes import CoupledCode
from dbp.codes.model.coupled import require_unambiguous
from dbp.decoders.base.inputs import Conditioner, Received, for_ratios, receive
from dbp.decoders.base.network import Network
from dbp.decoders.base.repeats import Repeats, unsatisfiable
from dbp.decoders.base.reprocessing import Reprocessor, can_eliminate
from dbp.decoders.base.results import DecodeResult, Outcome, Trace
from dbp.errors import InputError, warn
from dbp.kernels.simd.tiles import Array

DecoderType = TypeVar("DecoderType", bound="type[Decoder]")
BY_NAME: "dict[str, type[Decoder]]" = {}


@dataclass(frozen=True)
class Engine:
    """What makes one decoder differ from another."""

    run: Callable[[Array], Outcome]
    dtype: Any = np.float32
    steps: Callable[[Array], Iterable[Any]] | None = None  # of BP on one frame, for `trace`
    check: Callable[[Received], None] | None = None
    condition: Conditioner = for_ratios
    rival_masses: Callable[[Array], Array] | None = None
    run_lean: Callable[[Array], Outcome] | None = None  # may leave out `word` and `belief`
    for_scaled: "Callable[[Received], Engine] | None" = None  # takes over if `condition` acted


@dataclass(frozen=True, eq=False, repr=False)
class Decoder:
    """A decoder for one code. Each kind is a subclass, whose fields are its options.

    Make one from its class, or from a spec with `make_decoder`. It is immutable, and can be pickled
    and shared between threads. Its fields hold what is really used: an option left at `auto` shows
    what was chosen. One that has nothing to act on draws a warning.

    Attributes:
        code: The code that it decodes.
        name: The name of this kind in specs.
        revision: Rises whenever a release changes the decisions under the same `settings`, so that
            old and new results are never added up. It is one more than its class's where the
            decoder merges a code's equal columns.

    Examples:
        >>> decoder = dbp.decoders.OSDDecoder(dbp.load_code("golay:24"), order=1)
        >>> decoder
        OSDDecoder(<CoupledCode golay:24: n=24, k=12>, order=1)
        >>> decoder.settings
        'osd:order=1,reach=none'
    """

    code: CoupledCode
    name: ClassVar[str]
    revision: ClassVar[int] = 1

    def __post_init__(self) -> None:
        require_code(type(self).__name__, self.code)
        self._check_options()
        self._engine  # noqa: B018  (a code that is too large is refused now)
        for notice in self._notices:
            warn(notice)

    def _check_options(self) -> None:
        for item in options.option_fields(self):
            self._set(**{item.name: options.checked(item, getattr(self, item.name))})
        self._settle()
        if self._repeats.is_merged:
            self._set(revision=type(self).revision + 1)

    def _settle(self) -> None:
        """Replace the options by what is really used, so that equal decoders spell alike."""

    @cached_property
    def _notices(self) -> list[str]:
        return []

    def _idle(self, *names: str, because: str) -> None:
        """Note those of these options that were given, since they do nothing."""
        given = [
            f"`{options.spec_name(item.name)}`"
            for item in options.option_fields(self)
            if item.name in names and getattr(self, item.name) != item.default
        ]
        if given:
            listed = " and ".join(filter(None, [", ".join(given[:-1]), given[-1]]))
            verb, them = ("do", "them") if given[1:] else ("does", "it")
            self._notices.append(
                f"{self.name}: {listed} {verb} nothing {because}. Leave {them} out."
            )

    def _ignore(self, *names: str, because: str) -> None:
        """Like `_idle`, and give the options their defaults."""
        self._idle(*names, because=because)
        self._set(**{name: self.__dataclass_fields__[name].default for name in names})

    def _build(self) -> Engine:
        raise NotImplementedError("Use a subclass, such as TurboDecoder, or make_decoder.")

    def _reconsider(self, outcome: Outcome, received: Received) -> Outcome:
        """A last look at what the engine does not see: repeats, and the scale of huge LLRs."""
        return outcome

    def _set(self, **values: Any) -> None:
        self.__dict__.update(values)

    @classmethod
    def _unbuilt(cls, code: CoupledCode, given: dict[str, Any]) -> Self:
        decoder = object.__new__(cls)
        defaults = {item.name: item.default for item in options.option_fields(cls)}
        decoder._set(code=code, **defaults | given)
        decoder._check_options()
        return decoder

    def _merges(self) -> bool:
        """Whether to work on the code in which equal columns are one bit, and not on the core."""
        return False

    @cached_property
    def _repeats(self) -> Repeats:
        return Repeats(self.code, self._merges())

    @cached_property
    def _network(self) -> Network:
        return Network(self._repeats.code)

    @cached_property
    def _engine(self) -> Engine:
        return self._build()

    @classmethod
    def options(cls) -> tuple[options.Option, ...]:
        """Return the options of this kind of decoder, with their defaults and meanings.

        Examples:
            >>> [option.name for option in dbp.decoders.MLDecoder.options()]
            ['max-states']
        """
        return options.describe(cls)

    @property
    def settings(self) -> str:
        """The spec that names every option. Stored results are kept apart by it."""
        values = sorted((options.spec_name(key), value) for key, value in self._values().items())
        listed = ",".join(f"{key}={options.spell(value)}" for key, value in values)
        return f"{self.name}:{listed}".rstrip(":")

    def _values(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in options.option_fields(self)}

    def __repr__(self) -> str:
        values = self._values()
        changed = [
            f"{item.name}={values[item.name]!r}"
            for item in options.option_fields(self)
            if values.get(item.name, item.default) != item.default
        ]
        return f"{type(self).__name__}({', '.join([repr(self.code), *changed])})"

    def __reduce__(self) -> tuple[Any, ...]:
        # The tables hold addresses, which mean nothing in another process.
        return self._unbuilt, (self.code, self._values())

    def decode(self, llr: ArrayLike, first_frame: int = 0, *, lean: bool = False) -> DecodeResult:
        """Decode frames. A frame's result does not depend on the others, but many are faster.

        Args:
            llr: (..., n) log-likelihood ratios ln P(received | 0) / P(received | 1). 0 is an
                erasure, and an infinity a known bit.
            first_frame: The number by which error messages call the first frame.
            lean: Leave out the result's `codeword` and `llr`, which then have shape (..., 0). That
                saves time where only messages count, as in a simulation. No `LLRWarning` is given.

        Examples:
            >>> decoder = dbp.make_decoder("dbp", dbp.load_code("repetition:3"))
            >>> decoder.decode([-2.0, 0.5, -1.0]).message
            array([1], dtype=uint8)
        """
        received = self._receive(llr, first_frame, doubt=not lean)
        engine = self._engine_for(received)
        quick = engine.run_lean if lean and not len(received.large) else None
        outcome = self._reconsider((quick or engine.run)(received.llr), received)
        repeats, code = self._repeats, self._repeats.code
        n, batch = code.n, received.batch_shape
        word, belief, error = outcome.word[:, :n], outcome.belief[:, :n], outcome.error_probability
        if len(received.large):
            with np.errstate(over="ignore"):
                belief[received.large] /= received.factors[:, None]
            self._respect_certain_bits(received, word, outcome.converged, first_frame)
        if lean:
            word, belief = word[:, :0], belief[:, :0]
        elif not repeats.is_plain:
            word, belief = repeats.spread_words(word), repeats.spread_llrs(belief)
        return DecodeResult(
            code.message_from_information(outcome.information).reshape(*batch, code.k),
            word.reshape(*batch, word.shape[1]),
            belief.reshape(*batch, word.shape[1]),
            outcome.converged.reshape(batch),
            outcome.iterations.reshape(batch),
            None if error is None else error.reshape(batch),
            None if outcome.work is None else outcome.work.reshape(batch),
        )

    def trace(self, llr: ArrayLike) -> Trace:
        """Follow the iterations on one frame.

        Args:
            llr: (n,) log-likelihood ratios, as for `decode`.

        Examples:
            >>> decoder = dbp.make_decoder("turbo", dbp.load_code("product:spc:3"))
            >>> decoder.trace([2.0, 2, 2, 2, -1, 2, 2, 2, 2]).beliefs.shape
            (1, 9)
        """
        engine = self._engine
        if engine.steps is None and engine.rival_masses is None:
            raise InputError(
                f"{self.settings} does not iterate. Trace `turbo` or a `dbp-` decoder."
            )
        received = self._receive(llr, 0)
        if received.batch_shape:
            raise InputError(f"A trace follows one frame: llr must be 1-D, not {np.shape(llr)}.")
        engine, network, repeats = self._engine_for(received), self._network, self._repeats
        if engine.steps:
            steps = list(engine.steps(network.depuncture(received.llr)))
            beliefs = np.array([step.result.belief[0] for step in steps], np.float64)
            corrections = np.zeros_like(beliefs)
            corrections[:, network.common] = [step.corrections[0] for step in steps]
        else:
            beliefs = engine.run(received.llr).belief.astype(np.float64)
            corrections = np.zeros_like(beliefs)
        with np.errstate(over="ignore"):
            beliefs, corrections = np.array([beliefs, corrections]) / received.factors.prod()
        size = np.abs(beliefs[:, : repeats.code.n]).clip(max=700)  # e^size must stay finite
        nats = np.log1p(np.exp(-size)) + size / (1 + np.exp(size))
        masses = engine.rival_masses(received.llr) if engine.rival_masses else None
        return Trace(
            repeats.spread_llrs(beliefs),
            repeats.spread_llrs(corrections, 0),
            nats.sum(1) / np.log(2),
            masses,
        )

    def _engine_for(self, received: Received) -> Engine:
        engine = self._engine
        return engine.for_scaled(received) if engine.for_scaled and len(received.large) else engine

    def _receive(self, llr: ArrayLike, first_frame: int, doubt: bool = True) -> Received:
        code, engine, repeats = self.code, self._engine, self._repeats
        received = receive(llr, code.n, engine.dtype, engine.condition, first_frame, doubt)
        if engine.check:
            engine.check(received)
        if repeats.is_plain:
            return received
        sums = repeats.combined(received.original, first_frame)
        core = receive(sums, repeats.code.n, engine.dtype, engine.condition, first_frame, False)
        return replace(core, sent=received.llr, batch_shape=received.batch_shape)

    def _respect_certain_bits(
        self, received: Received, word: Array, converged: Array, first_frame: int
    ) -> None:
        """Refuse infinite LLRs that no codeword satisfies, and accept no word that defies one."""
        frames = received.large
        llr = received.original[frames]
        certain = np.isinf(llr)
        converged[frames] &= ~(certain & (word[frames] != (llr < 0))).any(1)
        doubted = certain.any(1) & ~converged[frames]
        if doubted.any() and can_eliminate(self._network):
            signs = np.sign(llr[doubted]) * certain[doubted]
            closest = self._solver.decode(signs)[:, : self._repeats.code.n]
            impossible = frames[doubted][(certain[doubted] & (closest != (signs < 0))).any(1)]
            if len(impossible):
                raise unsatisfiable(first_frame + impossible[0])

    @cached_property
    def _solver(self) -> Reprocessor:
        return Reprocessor(self._network, [])


def require_code(taker: str, code: object) -> None:
    if not isinstance(code, CoupledCode):
        raise InputError(
            f"{taker} takes a code, such as load_code('lte:40'), not {type(code).__name__}."
        )
    require_unambiguous(code)


@dataclass_transform(frozen_default=True, eq_default=False, kw_only_default=True)
def decoder_class(cls: DecoderType) -> DecoderType:
    """Make a subclass's fields its options, list them in its docstring, and enter its `name`."""
    dataclass(frozen=True, eq=False, repr=False)(cls)
    text, heading, rest = inspect.cleandoc(cls.__doc__ or "").partition("\n\nExamples:")
    cls.__doc__ = f"{text}\n\n{options.arguments_section(cls)}{heading}{rest}"
    if "name" in vars(cls) and all(item.default != "required" for item in cls.options()):
        BY_NAME[cls.name] = cls
    return cls
