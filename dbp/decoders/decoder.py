"""What every decoder shares: checked input, the shape of the result, and the trace."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dbp.decoders.inputs import Conditioner, Received, for_ratios, receive
from dbp.decoders.network import Network
from dbp.decoders.osd import MAX_ELIMINATION, Reprocessor, elimination_work
from dbp.decoders.schedules import Discriminated, Plain
from dbp.decoders.search import Outcome
from dbp.errors import InputError
from dbp.kernels.tiles import Array


@dataclass(frozen=True, eq=False)
class DecodeResult:
    """The decisions for a batch of frames; leading axes are those of the input."""

    message: NDArray[np.uint8]  # (..., k)
    codeword: NDArray[np.uint8]  # (..., n); hard decisions, which need not form a codeword
    llr: NDArray[np.floating[Any]]  # (..., n); negative exactly where `codeword` is 1
    converged: NDArray[np.bool_]  # the word is a codeword, and the decoder accepted it
    iterations: NDArray[np.int32]  # summed over all cells


@dataclass(frozen=True, eq=False)
class Trace:
    """The course of one frame, with a row per step."""

    beliefs: NDArray[np.floating[Any]]  # (steps, n) posterior LLRs
    corrections: NDArray[np.floating[Any]]  # (steps, n) what the discriminator added to them
    entropy: NDArray[np.floating[Any]]  # (steps,) the beliefs' binary entropies, summed, in bits


@dataclass(frozen=True)
class Method:
    """What makes one decoder differ from another."""

    run: Callable[[Array], Outcome]
    dtype: Any = np.float32
    traced: Plain | Discriminated | None = None
    check: Callable[[Received], None] | None = None
    condition: Conditioner = for_ratios


class Decoder:
    """A decoder for one code. Get one from `make_decoder`.

    `settings` spells out every option. `revision` rises whenever a release changes the decisions
    under the same settings, so that old and new results are never added up.
    """

    def __init__(
        self,
        network: Network,
        method: Method,
        settings: str,
        revision: int,
        recipe: Callable[[], "Decoder"],
    ) -> None:
        self.code = network.code
        self.settings = settings
        self.revision = revision
        self._network, self._method, self._recipe = network, method, recipe

    def __repr__(self) -> str:
        return f"<Decoder {self.settings} for {self.code.name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe, ()  # the tables hold addresses, which mean nothing in another process

    def decode(self, llr: ArrayLike, first_frame: int = 0) -> DecodeResult:
        """Decode LLRs ln P(0) / P(1) of shape (..., n). Errors count frames from `first_frame`."""
        received = self._receive(llr, first_frame)
        outcome = self._method.run(received.llr)
        n, batch = self.code.n, received.batch_shape
        word, belief = outcome.word[:, :n], outcome.belief[:, :n]
        if len(received.large):
            with np.errstate(over="ignore"):
                belief[received.large] /= received.factors[:, None]
            self._respect_certain_bits(received, word, outcome.converged, first_frame)
        return DecodeResult(
            self.code.message_from_information(outcome.information).reshape(*batch, self.code.k),
            word.reshape(*batch, n),
            belief.reshape(*batch, n),
            outcome.converged.reshape(batch),
            outcome.iterations.reshape(batch),
        )

    def trace(self, llr: ArrayLike) -> Trace:
        """Follow the iterations on one frame, up to where cells or reprocessing would begin."""
        if self._method.traced is None:
            raise InputError(
                f"{self.settings} does not iterate. Trace `turbo` or a `dbp-` decoder."
            )
        received = self._receive(llr, 0)
        if received.batch_shape:
            raise InputError(f"A trace follows one frame: llr must be 1-D, not {np.shape(llr)}.")
        network, n = self._network, self.code.n
        steps = list(self._method.traced.steps(network.depuncture(received.llr)))
        beliefs = np.array([step.result.belief[0, :n] for step in steps], np.float64)
        corrections = np.zeros((len(steps), network.length))
        corrections[:, network.common] = [step.corrections[0] for step in steps]
        size = np.abs(beliefs)
        nats = np.log1p(np.exp(-size)) + size / (1 + np.exp(size))
        return Trace(beliefs, corrections[:, :n], nats.sum(1) / np.log(2))

    def _receive(self, llr: ArrayLike, first_frame: int) -> Received:
        received = receive(
            llr, self.code.n, self._method.dtype, self._method.condition, first_frame
        )
        if self._method.check:
            self._method.check(received)
        return received

    def _respect_certain_bits(
        self, received: Received, word: Array, converged: Array, first_frame: int
    ) -> None:
        """Refuse infinite LLRs that no codeword satisfies, and accept no word that defies one."""
        frames = received.large
        llr = received.original[frames]
        certain = np.isinf(llr)
        converged[frames] &= ~(certain & (word[frames] != (llr < 0))).any(1)
        doubted = certain.any(1) & ~converged[frames]
        if doubted.any() and elimination_work(self._network) <= MAX_ELIMINATION:
            signs = np.sign(llr[doubted]) * certain[doubted]
            closest = self._solver.decode(signs)[:, : self.code.n]
            impossible = frames[doubted][(certain[doubted] & (closest != (signs < 0))).any(1)]
            if len(impossible):
                frame = first_frame + impossible[0]
                raise InputError(
                    f"No codeword satisfies the infinite LLRs of frame {frame}. "
                    "Check their signs (+inf means bit 0), or use finite values."
                )

    @cached_property
    def _solver(self) -> Reprocessor:
        return Reprocessor(self._network, [])
