"""The one model of a code: trellises laid over positions, and an encoder."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dbp.bits import as_bits
from dbp.codes.model.arrays import (
    as_positions,
    check_matrix_size,
    frozen,
    other_positions,
    stable_bytes,
)
from dbp.codes.model.components import Component, walk
from dbp.codes.model.contraction import with_inverted_symbols, without_sections
from dbp.codes.model.encoder import Encoder, MessageMap, dense_matrix, solve
from dbp.codes.model.shortening import (
    renumbered,
    shortened_components,
    shortened_encoder,
    shortened_map,
)
from dbp.codes.model.tanner import single_checks
from dbp.codes.model.transform import PolarStructure
from dbp.errors import InputError
from dbp.trellis import MAX_STATES, Trellis
from dbp.trellis.graph import check_size

_PROBES = 64


@dataclass(frozen=True, eq=False)
class BCHStructure:
    """What an algebraic decoder needs to know of a BCH code, which may be extended or shortened.

    Read as a polynomial, a codeword has the zeros α, α², ..., α^(2t), where α is a root of the
    field polynomial.

    Attributes:
        degree: m, for the field GF(2^m).
        primitive: The field polynomial. Bit i of the integer is the coefficient of x^i.
        radius: t, the number of errors that the design corrects.
        exponents: (n,). Sent bit j is the coefficient of x^exponents[j], or the overall parity
            bit where that is -1.

    Examples:
        >>> bch = dbp.load_code("ebch:8,4").algebraic
        >>> bch.degree, bin(bch.primitive), bch.radius, bch.exponents.tolist()
        (3, '0b1011', 1, [6, 5, 4, 3, 2, 1, 0, -1])
    """

    degree: int
    primitive: int
    radius: int
    exponents: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class CoupledCode:
    """A binary linear code: the words of `length` bits that every component accepts.

    Get one from `dbp.load_code` or from the constructors in `dbp.codes`. It is immutable and can be
    pickled. A word has `length` *positions*, of which only those in `sent` go over the channel.

    Attributes:
        name: The name in results. `dataclasses.replace(code, name="mine")` changes it.
        components: The constraints that decoders iterate on. A CRC is not among them.
        encoder: Fills in all positions, a CRC's too, from the k at `encoder.information`.
        sent: (n,) the position of each bit sent. Rate matching may send a position many times.
        message_map: Relates the message to the information bits, or None if they are the same.
        designed_distance: A lower bound on the minimum distance from the construction, or None.
        algebraic: The `BCHStructure` of a BCH code (without its CRC, if it has one), or None.
        component_encoder: With a CRC, the encoder of all the words that the components accept,
            whether they pass it or not. Otherwise None.
        inversions: `inverted`, or None if no bit is inverted.
        ambiguity: None, unless different messages send the same bits, as in some retransmissions
            of 5G. Such a code only encodes, and this says why.
        polar: The `PolarStructure` of a polar, PAC or Reed-Muller code, or None.

    Examples:
        >>> code = dbp.load_code("conv:13,17,k=1")
        >>> code.n, code.k, code.rate
        (8, 1, 0.125)
        >>> code.encode([1])
        array([1, 1, 0, 1, 1, 1, 1, 1], dtype=uint8)
    """

    name: str
    components: tuple[Component, ...]
    encoder: Encoder
    sent: np.ndarray
    message_map: MessageMap | None = None
    designed_distance: int | None = None
    algebraic: BCHStructure | None = None
    component_encoder: Encoder | None = None
    inversions: np.ndarray | None = None
    ambiguity: str | None = None
    polar: PolarStructure | None = None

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
        """The number of bits sent, with tails and repeats."""
        return self.sent.size

    @property
    def k(self) -> int:
        """The number of message bits, without those of a CRC."""
        return self.encoder.information.size

    @property
    def rate(self) -> float:
        """k / n. Eb/N0 is reckoned with it, so tails, repeats and a CRC count as overhead."""
        return self.k / self.n

    @property
    def length(self) -> int:
        """The number of positions, sent or not."""
        return self.encoder.length

    @property
    def unchecked_bits(self) -> int:
        """The number of parity checks that no component enforces: a CRC's length, or 0."""
        return (self.component_encoder or self.encoder).information.size - self.k

    @cached_property
    def punctured(self) -> np.ndarray:
        """The positions that are never sent."""
        return other_positions(self.sent, self.length)

    @property
    def inverted(self) -> np.ndarray:
        """(n,) uint8: 1 for each bit that is inverted on its way to the channel."""
        return np.zeros(self.n, np.uint8) if self.inversions is None else self.inversions

    @property
    def core(self) -> "CoupledCode":
        """The same code without repeats and inversions, which for most codes is the code itself.

        Decoders work on it. `code.encode(m)` equals
        `code.core.encode(m)[..., code.core_index] ^ code.inverted`.
        """
        if self.inversions is None and self._first_sent.size == self.n:
            return self
        return self._core

    @cached_property
    def core_index(self) -> np.ndarray:
        """(n,): for each bit sent, the bit of `core` that it copies."""
        index = np.empty(self.length, np.int32)
        index[self.sent[self._first_sent]] = np.arange(self._first_sent.size)
        return frozen(index[self.sent])

    def encode(self, messages: ArrayLike) -> np.ndarray:
        """Return the bits sent.

        Args:
            messages: (..., k) zeros and ones.

        Returns:
            (..., n) uint8.

        Examples:
            >>> dbp.load_code("spc:3").encode([[0, 1], [1, 1]]).tolist()
            [[0, 1, 1], [1, 1, 0]]
        """
        words = self.encoder.run(self._information(messages), self.sent)
        return words if self.inversions is None else words ^ self.inversions

    def encode_full(self, messages: ArrayLike) -> np.ndarray:
        """Return the bits at all positions, sent or not, before any is inverted.

        Args:
            messages: (..., k) zeros and ones.

        Returns:
            (..., length) uint8.

        Examples:
            >>> dbp.load_code("spc:3").puncture([0]).encode_full([1, 0]).tolist()
            [1, 0, 1]
        """
        return self.encoder.run(self._information(messages))

    def message_from_information(self, bits: np.ndarray) -> np.ndarray:
        """Return the messages of the codewords that have `bits` at `encoder.information`.

        They differ from `bits` only where the encoding is not systematic.

        Args:
            bits: (..., k) zeros and ones.

        Returns:
            (..., k) messages.

        Examples:
            >>> code = dbp.codes.linear_code(generator=[[1, 1, 1], [0, 1, 1]])
            >>> code.message_from_information(np.array([1, 1])).tolist()
            [1, 0]
        """
        if self.message_map is None:
            return bits
        return self.message_map.message(_frames("bits", bits, self.k))

    def message_from_codeword(self, words: ArrayLike) -> np.ndarray:
        """Undo `encode`. This corrects no errors and detects none.

        Args:
            words: (..., n) codewords.

        Returns:
            (..., k) uint8 messages.

        Examples:
            >>> code = dbp.load_code("conv:7,5,k=4")
            >>> code.message_from_codeword(code.encode([1, 0, 1, 1])).tolist()
            [1, 0, 1, 1]
        """
        bits = _frames("words", words, require_unambiguous(self).n)
        if self.core is not self:
            bits = (bits ^ self.inverted)[..., self._first_sent]
        return self.message_from_information(self._from_sent.run(bits, self.encoder.information))

    def generator_matrix(self) -> np.ndarray:
        """Return the dense (k, length) matrix G for which `encode_full(m)` is m G.

        Its columns `code.sent` generate the bits sent.

        Examples:
            >>> dbp.load_code("spc:3").generator_matrix().tolist()
            [[1, 0, 1], [0, 1, 1]]
        """
        check_matrix_size(f"The generator of {self.name}", self.k, self.length)
        return self.encode_full(np.eye(self.k, dtype=np.uint8))

    def parity_check_matrix(self) -> np.ndarray:
        """Return a dense (n - k, n) matrix H with independent rows that checks the bits sent.

        H c = 0 for every codeword c, once its `inverted` bits are turned back. A CRC is included.
        The rows come from elimination, and may be far heavier than those of `tanner_graph`.

        Examples:
            >>> dbp.load_code("repetition:3").parity_check_matrix().tolist()
            [[1, 1, 0], [1, 0, 1]]
        """
        check_matrix_size(f"The parity check of {self.name}", self.n - self.k, self.n)
        first, sent = self._first_sent, self.core.sent
        encoder = solve(self.encoder.checks(), self.length, sent)
        # Solved with the sent bits first, a check that ends on one of them holds no other kind.
        columns = np.full(self.length, -1)
        columns[sent] = first
        checks = [check for check in encoder.checks(columns) if check[-1] >= 0]
        repeats = other_positions(first, self.n)
        checks += np.column_stack([columns[self.sent[repeats]], repeats]).tolist()
        return dense_matrix(checks, self.n)

    def tanner_graph(self) -> Any:
        """Return the sparse checks of an LDPC code, on which belief propagation runs.

        Returns:
            A `scipy.sparse.csr_array` of shape (checks, length). It covers all positions, sent or
            not, and leaves out a CRC.

        Examples:
            >>> code = dbp.load_code("nr-ldpc:128,64")
            >>> checks = code.tanner_graph()
            >>> checks.shape, code.length, bool((checks @ code.encode_full([1] * 64) % 2).any())
            ((86, 150), 150, False)
        """
        if (checks := single_checks(self.components, self.length)) is None:
            raise InputError(
                f"The components of {self.name} are not single parity checks. Load a code from a "
                "matrix with group=1, or take the dense checks of parity_check_matrix()."
            )
        return checks

    def trellis(self, max_states: int = MAX_STATES) -> Trellis:
        """Return one trellis of the whole code, whose paths are the words of n bits sent.

        Args:
            max_states: A trellis with more states than this raises `dbp.TooLargeError`.

        Examples:
            >>> dbp.load_code("product:spc:3").trellis().weight_enumerator()
            [1, 0, 0, 0, 9, 0, 6, 0, 0, 0]
        """
        trellis = self._linear_trellis(max_states)
        return trellis if self.inversions is None else with_inverted_symbols(trellis, self.inverted)

    def puncture(self, bits: ArrayLike) -> "CoupledCode":
        """Return the code that leaves some bits out.

        Args:
            bits: The bits to leave out, counted among the n that this code sends. Those that
                remain must still tell all messages apart.

        Examples:
            >>> dbp.load_code("golay:24").puncture([23]).trellis().minimum_distance()
            7
        """
        kept = other_positions(as_positions("The list of punctured bits", bits, self.n), self.n)
        return sending(self, kept)

    def shorten(self, bits: ArrayLike) -> "CoupledCode":
        """Return the code of the words that are zero at some bits, without these bits.

        Its message is the old one, less the bits that are then no longer free. Its distance is no
        lower. The shortened positions leave the components too, and the others close up.

        Args:
            bits: The bits to fix, counted among the n that this code sends. One that is sent
                inverted is zero before that, and one that is repeated loses all its copies.

        Examples:
            >>> code = dbp.load_code("golay:24").shorten([0, 1])
            >>> code.n, code.k, code.trellis().minimum_distance()
            (22, 10, 8)
        """
        kept = np.ones(self.length, bool)
        kept[self.sent[as_positions("The list of shortened bits", bits, self.n)]] = False
        if kept.all():
            return self
        encoder, enforced = shortened_encoder(self.encoder, kept), self.component_encoder
        components = shortened_components(self.components, kept)
        if not (encoder.information.size and components):
            raise InputError(
                f"Shortening these bits leaves nothing of the code {self.name}. Shorten fewer: "
                f"each takes away up to one of its {self.k} message bits."
            )
        remains, bch = kept[self.sent], self.algebraic
        # Without its parity bit, an extended BCH code has a check that the algebra would not know.
        if bch is not None:
            is_known = (bch.exponents[~remains] >= 0).all()
            bch = replace(bch, exponents=frozen(bch.exponents[remains])) if is_known else None
        message_map = self.message_map
        shorter = replace(
            self,
            components=components,
            encoder=encoder,
            sent=renumbered(self.sent, kept),
            message_map=message_map and shortened_map(message_map, self.encoder, encoder, kept),
            algebraic=bch,
            component_encoder=enforced and shortened_encoder(enforced, kept),
            polar=self.polar and replace(self.polar, places=frozen(self.polar.places[kept])),
        )
        return inverting(shorter, self.inverted[remains])

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the encoding, the bits sent and each component's code, but not of the name.

        It identifies the code in results files. It hashes sample words, so it needs no trellis and
        does not depend on how states are numbered or on how the encoder is written.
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
            words = _probe_bits(len(component.positions))
            walk(component, words)
            yield component.positions
            yield words
        if self.inversions is not None:
            yield self.inversions

    def _information(self, messages: ArrayLike) -> np.ndarray:
        bits = _frames("messages", messages, self.k)
        return bits if self.message_map is None else self.message_map.information(bits)

    def _linear_trellis(self, max_states: int) -> Trellis:
        first, *others = self.components
        is_sent = np.isin(first.positions, self.sent)
        if others or self.unchecked_bits or not np.array_equal(first.positions[is_sent], self.sent):
            generator = self.generator_matrix()[:, self.sent]
            return Trellis.from_generator(generator, max_states=max_states)
        if is_sent.all():
            check_size(first.max_states, first.num_edges, max_states)
        if not first.fits:
            limit = max(max_states, first.limit or 1)
            first = Component(first.blocks, first.positions, limit)
        trellis = first.trellis if is_sent.all() else without_sections(first.trellis, ~is_sent)
        check_size(trellis.state_counts.max(), trellis.num_edges, max_states)
        return trellis

    @cached_property
    def _first_sent(self) -> np.ndarray:
        """The bits sent that repeat no earlier one."""
        return np.sort(np.unique(self.sent, return_index=True)[1])

    @cached_property
    def _core(self) -> "CoupledCode":
        return replace(self, sent=frozen(self.sent[self._first_sent]), inversions=None)

    @cached_property
    def _from_sent(self) -> Encoder:
        return solve(self.encoder.checks(), self.length, self.core.sent, preferred_are_given=True)


def sending(code: CoupledCode, bits: np.ndarray) -> CoupledCode:
    """Return the code that sends these of a code's n bits, in this order, with any repeats."""
    changed = replace(code, sent=frozen(code.sent[bits]), designed_distance=None, algebraic=None)
    return require_distinct_words(inverting(changed, code.inverted[bits]))


def inverting(code: CoupledCode, inverted: np.ndarray) -> CoupledCode:
    """Return the code whose inverted bits are those that are set in `inverted`."""
    inversions = inverted.astype(np.uint8)
    inversions.flags.writeable = False
    return replace(code, inversions=inversions if inversions.any() else None)


def require_distinct_words(code: CoupledCode) -> CoupledCode:
    """Return the code, unless two of its messages send the same bits."""
    if not np.isin(code.encoder.information, code.sent).all():
        lost = code._from_sent.information.size - code.core.n
        if lost:
            raise InputError(
                f"The {code.n} bits sent determine only {code.k - lost} of the {code.k} message "
                "bits, so different messages would look alike. Puncture fewer or other bits, "
                "or choose other generators."
            )
    return code


def require_unambiguous(code: CoupledCode) -> CoupledCode:
    """Return the code, unless it is one that only encodes."""
    if code.ambiguity:
        raise InputError(f"{code.name} can be encoded, but not decoded. {code.ambiguity}")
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
