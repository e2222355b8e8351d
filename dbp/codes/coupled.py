"""The one model of a code: trellises laid over positions, and an encoder."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dbp.codes.arrays import (
    as_bits,
    as_positions,
    check_matrix_size,
    frozen,
    other_positions,
    stable_bytes,
)
from dbp.codes.contraction import without_sections
from dbp.codes.program import XorProgram, solve
from dbp.errors import InputError
from dbp.kernels.encoding import walk_trellis
from dbp.trellis import MAX_STATES, Trellis
from dbp.trellis.graph import check_size

_PROBES = 64


@dataclass(frozen=True, eq=False)
class Component:
    """A trellis whose j-th section carries the code's bit `positions[j]`."""

    trellis: Trellis
    positions: np.ndarray


@dataclass(frozen=True, eq=False)
class MessageMap:
    """The two directions between the message and the information bits, where they differ."""

    from_message: XorProgram
    to_message: XorProgram

    def information(self, messages: np.ndarray) -> np.ndarray:
        return self.from_message.run(messages, self.to_message.information)

    def message(self, information: np.ndarray) -> np.ndarray:
        return self.to_message.run(information, self.from_message.information)


@dataclass(frozen=True, eq=False, repr=False)
class CoupledCode:
    """The binary words of `length` bits that every component accepts.

    Get one from `load_code` or from the constructors in `dbp.codes`. Only the positions in `sent`
    go over the channel, in that order.

    >>> code = dbp.load_code("conv:13,17,k=1")
    >>> code.n, code.k
    (8, 1)
    >>> code.encode([1])
    array([1, 1, 0, 1, 1, 1, 1, 1], dtype=uint8)
    """

    name: str
    components: tuple[Component, ...]
    encoder: XorProgram
    sent: np.ndarray
    message_map: MessageMap | None = None
    designed_distance: int | None = None

    def __post_init__(self) -> None:
        if self.k == 0:
            raise InputError(
                "The code holds only the zero word, so it carries no message. "
                "Check that no generator matrix was given as a parity check."
            )

    def __repr__(self) -> str:
        return f"<CoupledCode {self.name}: n={self.n}, k={self.k}>"

    @property
    def n(self) -> int:
        """The number of bits sent."""
        return self.sent.size

    @property
    def k(self) -> int:
        """The number of message bits."""
        return self.encoder.information.size

    @property
    def length(self) -> int:
        """The number of positions, sent or not."""
        return self.k + self.encoder.targets.size

    @cached_property
    def punctured(self) -> np.ndarray:
        """The positions that are never sent."""
        return other_positions(self.sent, self.length)

    def encode(self, messages: ArrayLike) -> np.ndarray:
        """Return the bits sent: (..., k) -> (..., n)."""
        return self._encode(messages, self.sent)

    def encode_full(self, messages: ArrayLike) -> np.ndarray:
        """Return the bits at all positions: (..., k) -> (..., length)."""
        return self._encode(messages, np.arange(self.length, dtype=np.int32))

    def message_from_information(self, bits: np.ndarray) -> np.ndarray:
        """Return the messages of the codewords that have `bits` at `encoder.information`."""
        if self.message_map is None:
            return bits
        return self.message_map.message(_frames("bits", bits, self.k))

    def message_from_codeword(self, words: ArrayLike) -> np.ndarray:
        """Undo `encode`: (..., n) -> (..., k). It corrects no errors and detects none."""
        information = self._from_sent.run(_frames("words", words, self.n), self.encoder.information)
        return self.message_from_information(information)

    def generator_matrix(self) -> np.ndarray:
        """Return the dense (k, length) matrix whose rows encode the unit messages."""
        check_matrix_size(f"The generator of {self.name}", self.k, self.length)
        return self.encode_full(np.eye(self.k, dtype=np.uint8))

    def trellis(self, max_states: int = MAX_STATES) -> Trellis:
        """Return one trellis of the whole code, over the n bits sent."""
        first = self.components[0]
        is_sent = np.isin(first.positions, self.sent)
        if len(self.components) > 1 or not np.array_equal(first.positions[is_sent], self.sent):
            return Trellis.from_generator(
                self.generator_matrix()[:, self.sent], max_states=max_states
            )
        trellis = first.trellis if is_sent.all() else without_sections(first.trellis, ~is_sent)
        check_size(trellis.state_counts.max(), trellis.num_edges, max_states)
        return trellis

    def puncture(self, bits: ArrayLike) -> "CoupledCode":
        """Return the code that leaves out these bits, counted among the n that this one sends."""
        kept = other_positions(as_positions("The list of punctured bits", bits, self.n), self.n)
        code = replace(self, sent=frozen(self.sent[kept]), designed_distance=None)
        return require_distinct_words(code)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the encoding, the bits sent and each component's code, but not of the name.

        It hashes sample words, so it does not depend on how states are numbered or on which XOR
        program computes the encoding.
        """
        digest = hashlib.sha256()
        for array in self._content():
            digest.update(np.array(array.shape, "<i8").tobytes())
            digest.update(array.astype("u1" if array.dtype == np.uint8 else "<i8").tobytes())
        return digest.hexdigest()

    def _content(self) -> Iterable[np.ndarray]:
        yield self.sent
        yield self.encode_full(_probe_bits(self.k).T)
        for component in self.components:
            trellis = component.trellis
            words = _probe_bits(trellis.n)
            edges = (trellis.edge_source, trellis.edge_target, trellis.edge_symbol)
            walk_trellis(trellis.edge_starts, *edges, trellis.state_counts.max(), words)
            yield component.positions
            yield words

    def _encode(self, messages: ArrayLike, wanted: np.ndarray) -> np.ndarray:
        bits = _frames("messages", messages, self.k)
        if self.message_map is not None:
            bits = self.message_map.information(bits)
        return self.encoder.run(bits, wanted)

    @cached_property
    def _from_sent(self) -> XorProgram:
        checks = self.encoder.checks(np.arange(self.length))
        return solve(checks, self.length, self.sent, preferred_are_given=True)


def require_distinct_words(code: CoupledCode) -> CoupledCode:
    """Return the code, unless two of its messages send the same bits."""
    if not np.isin(code.encoder.information, code.sent).all():
        lost = code._from_sent.information.size - code.n
        if lost:
            raise InputError(
                f"The {code.n} bits sent determine only {code.k - lost} of the {code.k} message "
                "bits, so different messages would look alike. Puncture fewer or other bits, "
                "or choose other generators."
            )
    return code


def _frames(name: str, values: ArrayLike, width: int) -> np.ndarray:
    bits = as_bits(name, values)
    if bits.shape[-1:] != (width,):
        raise InputError(
            f"{name} must have {width} bits along the last axis, but the shape is {bits.shape}."
        )
    return bits


def _probe_bits(length: int) -> np.ndarray:
    return np.unpackbits(stable_bytes("probe", length * _PROBES // 8)).reshape(length, _PROBES)
