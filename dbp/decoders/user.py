"""The base class of users' decoders."""

import hashlib
import inspect
import sys
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dbp.bits import as_bits
from dbp.codes import CoupledCode
from dbp.decoders.base.decoder import Decoder, Engine, require_code
from dbp.decoders.base.inputs import for_sums
from dbp.decoders.base.likelihood import with_signs_of
from dbp.decoders.base.results import DecodeResult, Outcome
from dbp.errors import InputError
from dbp.kernels.simd.tiles import Array
from dbp.options import spell

_LONGEST_VALUE = 60


class _OnTheCore(type):
    """Gives even the user's own `__init__` the core, so that no table can be of the wrong code."""

    def __call__(cls: Any, code: CoupledCode, *arguments: Any, **keywords: Any) -> Any:
        require_code(cls.__name__, code)
        decoder = object.__new__(cls)
        decoder.code, decoder.sent_code = code.core, code
        decoder.__init__(code.core, *arguments, **keywords)
        if not hasattr(decoder, "settings"):
            given = inspect.signature(decoder.__init__).bind(code, *arguments, **keywords)
            given.apply_defaults()
            listed = [f"{key}={_spelled(value)}" for key, value in given.arguments.items()][1:]
            decoder.settings = f"{cls.__name__}:{','.join(listed)}".rstrip(":")
        return decoder


def _spelled(value: Any) -> str:
    """A long value stands as a digest, of all its digits: NumPy prints only some by default."""
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        text = spell(value)
    return text if len(text) <= _LONGEST_VALUE else hashlib.sha256(text.encode()).hexdigest()[:12]


class UserDecoder(metaclass=_OnTheCore):
    """The base class for a decoder of your own: write `decode_frames`, and the rest is done.

    Make it as `Mine(code)`. Your `__init__` and `self.code` get that code without repeated and
    inverted bits, which is `code.core`, and the LLRs and codewords of `decode_frames` are of that
    code too. Further arguments of `__init__` are your options. `decode` checks the input, adds up
    repeats, undoes inversions, cuts batches and builds the `DecodeResult`.

    Args:
        code: The code to decode.

    Attributes:
        code: The code of `decode_frames`. Take matrices and sizes from it.
        sent_code: The code of `decode`, as it was given.
        settings: The class's name and your options. Stored results are kept apart by it.
        revision: Raise it when the decisions change, to keep those results apart too.
        batch: The most frames that `decode_frames` gets at once.
        all_positions: If true, its LLRs and words cover all `code.length` positions in their own
            order, as `code.encode_full` and `code.tanner_graph` do. Unsent ones have the LLR 0.

    Examples:
        >>> class Wagner(dbp.decoders.UserDecoder):
        ...     def decode_frames(self, llr):
        ...         words = llr < 0
        ...         words[np.arange(len(llr)), abs(llr).argmin(axis=1)] ^= words.sum(axis=1) % 2 > 0
        ...         return words
        >>> Wagner(dbp.load_code("spc:3")).decode([-3.0, 0.5, 2.0]).message
        array([1, 1], dtype=uint8)
    """

    revision: ClassVar[int] = 0
    batch: ClassVar[int] = 1024
    all_positions: ClassVar[bool] = False
    sent_code: CoupledCode
    settings: str

    def __init__(self, code: CoupledCode) -> None:
        self.code = code

    def decode_frames(self, llr: NDArray[np.float64]) -> ArrayLike | tuple[ArrayLike, ArrayLike]:
        """Return a codeword for each frame. A frame's word must not depend on the other frames.

        Args:
            llr: (frames, self.code.n) finite float64, in the order sent: ln P(received | 0) /
                P(received | 1). There is at least one frame, and you may overwrite the array.

        Returns:
            (frames, self.code.n) zeros and ones of any type, like those of `self.code.encode`. A
            row that is no codeword, or fails the code's CRC, is marked as not converged. To
            reject codewords too, return a pair: the words, and (frames,) flags for those accepted.

        Examples:
            >>> class Signs(dbp.decoders.UserDecoder):
            ...     def decode_frames(self, llr):
            ...         return llr < 0
            >>> Signs(dbp.load_code("spc:3")).decode([[1, -2, -3], [1, 2, -3]]).converged
            array([ True, False])
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method decode_frames(self, llr).")

    def decode(self, llr: ArrayLike, first_frame: int = 0) -> DecodeResult:
        """Decode `llr`, of shape (..., sent_code.n), as `Decoder.decode` does with `first_frame`.

        Examples:
            >>> class Zero(dbp.decoders.UserDecoder):
            ...     def decode_frames(self, llr):
            ...         return np.zeros(llr.shape)
            >>> Zero(dbp.load_code("lte:40,bits=272")).decode(np.full((5, 272), 2.0)).message.shape
            (5, 40)
        """
        return _Wrapper._unbuilt(self.sent_code, {"user": self}).decode(llr, first_frame)


class _Wrapper(Decoder):
    """What the built-in decoders do before and after their own work, around a user's."""

    user: UserDecoder

    def _build(self) -> Engine:
        return Engine(self._run, np.float64, condition=for_sums)

    def _run(self, llr: Array) -> Outcome:
        code, size = self.code.core, self.user.batch
        information, words = np.empty((len(llr), code.k), np.uint8), np.empty(llr.shape, np.uint8)
        found = np.empty(len(llr), bool)
        for first in range(0, len(llr), size):
            rows = slice(first, first + size)
            information[rows], words[rows], found[rows] = self._decided(llr[rows])
        found &= (code.encoder.run(information, code.sent) == words).all(1)
        steps = np.zeros(len(llr), np.int32)
        return Outcome(information, words, with_signs_of(words, llr), found, steps)

    def _decided(self, llr: Array) -> tuple[Array, Array, Array]:
        """Return the user's information bits, the bits sent, and which words it accepts."""
        code, places = self.code.core, self._network.information
        if self.user.all_positions:
            spread = np.zeros((len(llr), code.length))
            spread[:, code.sent] = llr
            full, accepted = self._words(spread, "encode_full")
            words = full.take(code.sent, axis=1)
        else:
            words, accepted = self._words(llr.copy(), "encode")
            if places.max() < code.n:
                return words.take(places, axis=1), words, accepted
            full = code.encode_full(code.message_from_codeword(words))
        return full.take(code.encoder.information, axis=1), words, accepted

    def _words(self, llr: Array, encoder: str) -> tuple[Array, Array]:
        name = f"The result of {type(self.user).__name__}.decode_frames"
        result: Any = self.user.decode_frames(llr)
        if not (isinstance(result, tuple) and len(result) == 2 and np.ndim(result[0]) == 2):
            result = result, np.ones(len(llr), bool)
        words, accepted = (as_bits(name, part) for part in result)
        if words.shape != llr.shape:
            raise InputError(
                f"{name} has the shape {words.shape}, and must have {llr.shape}, as `llr` has. "
                f"If you have messages, return self.code.{encoder}(messages)."
            )
        if accepted.shape != (len(llr),):
            raise InputError(f"{name} needs one flag for each frame, not {accepted.shape}.")
        return words, accepted
