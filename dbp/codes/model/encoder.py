"""Systematic encoders as lists of XORs, from dense matrices and from sparse parity checks.

galois reduces the dense matrices. Sparse checks have an elimination of their own, `solve`, because
a full reduction fills them in: on lte:1024 it takes 17 times as long and leaves 60 times the terms
to add up in every frame, and the matrix of lte:6144 would not be within the limit.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from dbp.codes.model import algebra
from dbp.codes.model.arrays import check_matrix_size, frozen, other_positions
from dbp.errors import TooLargeError
from dbp.kernels.gf2.encoding import fill_words

# Each check lists, without repeats, positions whose bits add up to zero.
Checks = list[list[int]]

MAX_TERMS = 2**25
MAX_ELIMINATION_BITS = 2**38


@dataclass(frozen=True, eq=False)
class Encoder:
    """Fills in a word from its bits at `information`.

    For t in order, word[targets[t]] is the XOR of word[sources[starts[t]:starts[t + 1]]].

    Attributes:
        information: (k,) the positions whose bits are given.
        targets: (length - k,) the other positions, in the order in which they are filled in.
        starts: (length - k + 1,) where each target's terms begin in `sources`.
        sources: The terms: information positions or earlier targets.

    Examples:
        >>> encoder = dbp.load_code("spc:3").encoder
        >>> encoder.information.tolist(), encoder.targets.tolist(), encoder.sources.tolist()
        ([0, 1], [2], [0, 1])
    """

    information: np.ndarray
    targets: np.ndarray
    starts: np.ndarray
    sources: np.ndarray

    @classmethod
    def of_rows(cls, information: np.ndarray, targets: np.ndarray, rows: np.ndarray) -> "Encoder":
        """Return the encoder in which `targets[t]` sums the information bits set in `rows[t]`."""
        sizes = np.count_nonzero(rows, axis=1)
        if sizes.sum() > MAX_TERMS:
            raise _too_dense()
        starts = np.append(0, np.cumsum(sizes))
        sources = information[np.nonzero(rows)[1]]
        return cls(frozen(information), frozen(targets), frozen(starts), frozen(sources))

    @property
    def length(self) -> int:
        return self.information.size + self.targets.size

    def run(self, bits: np.ndarray, wanted: np.ndarray | None = None) -> np.ndarray:
        """Return the words with these (valid, uint8) information bits, or their `wanted` part."""
        wanted = np.arange(self.length, dtype=np.int32) if wanted is None else wanted
        out = np.empty((*bits.shape[:-1], wanted.size), np.uint8)
        frames = np.ascontiguousarray(bits).reshape(math.prod(bits.shape[:-1]), bits.shape[-1])
        indices = (self.information, self.targets, self.starts, self.sources, wanted)
        fill_words(
            _read_only(frames, np.uint8),
            *(_read_only(array, np.uint32) for array in indices),
            out.reshape(-1, wanted.size),
        )
        return out

    def checks(self, numbers: np.ndarray | None = None) -> Checks:
        """Return the rows as independent parity checks. `numbers[j]` renames the position j."""
        positions = np.insert(self.sources, self.starts[1:], self.targets)
        terms = (positions if numbers is None else numbers[positions]).tolist()
        bounds = (self.starts + np.arange(self.starts.size)).tolist()
        return [terms[start:end] for start, end in pairwise(bounds)]


@dataclass(frozen=True, eq=False)
class MessageMap:
    """The two directions between the message and the information bits, where they differ."""

    from_message: Encoder
    to_message: Encoder

    def information(self, messages: np.ndarray) -> np.ndarray:
        return self.from_message.run(messages, self.from_message.targets)

    def message(self, information: np.ndarray) -> np.ndarray:
        return self.to_message.run(information, self.to_message.targets)


def generator_encoder(generator: np.ndarray) -> tuple[Encoder, MessageMap | None]:
    """Return the encoder of a matrix's row space from its first independent positions.

    If the rows are independent but not in systematic form, also the map that makes it encode m·G.
    """
    k, n = generator.shape
    identity = np.eye(k, dtype=np.uint8) if k <= n else np.zeros((k, 0), np.uint8)
    # Reducing [G | I] to [R | T] gives R = T·G, so T turns information bits into the message.
    both = algebra.row_reduce(np.hstack([generator, identity]))
    both = both[algebra.pivots(both) < n]
    information = algebra.pivots(both)
    targets = other_positions(information, n)
    encoder = Encoder.of_rows(information, targets, both[:, targets].T)
    if len(both) < k or np.array_equal(both[:, n:], identity):
        return encoder, None
    given, found = np.arange(k), np.arange(k, 2 * k)
    from_message = Encoder.of_rows(given, found, generator[:, information].T)
    return encoder, MessageMap(from_message, Encoder.of_rows(given, found, both[:, n:].T))


def parity_check_encoder(parity_check: np.ndarray) -> Encoder:
    """Return the encoder of a matrix's null space from its first independent positions."""
    n = parity_check.shape[1]
    if is_sparse(parity_check):
        return solve(matrix_checks(parity_check), n, np.arange(n))
    # Reduced from the right, each row ends on a position that no other row holds.
    reduced = algebra.row_reduce(parity_check[:, ::-1])[::-1]
    targets = n - 1 - algebra.pivots(reduced)
    information = other_positions(targets, n)
    return Encoder.of_rows(information, targets, reduced[:, n - 1 - information])


def is_sparse(matrix: np.ndarray) -> bool:
    """Tell whether at most a quarter of the entries are ones."""
    return bool(4 * np.count_nonzero(matrix) <= matrix.size)


def matrix_checks(parity_check: np.ndarray) -> Checks:
    """Return the rows of a dense matrix as checks."""
    return [np.flatnonzero(row).tolist() for row in parity_check]


def dense_matrix(checks: Checks, length: int) -> np.ndarray:
    """Undo `matrix_checks`."""
    check_matrix_size("The parity check", len(checks), length)
    matrix = np.zeros((len(checks), length), np.uint8)
    for row, check in zip(matrix, checks, strict=True):
        row[check] = 1
    return matrix


def solve(
    checks: Checks, length: int, preferred: np.ndarray, *, preferred_are_given: bool = False
) -> Encoder:
    """Return an encoder whose words are those that satisfy the checks, which may be dependent.

    A preferred position carries information unless the earlier ones determine it. The others
    carry it only where the preferred ones leave them open. With `preferred_are_given`, relations
    among the preferred positions are ignored, and all of them are inputs.

    Peeling finds an order in which most checks each end on a position of their own. Elimination
    to echelon form in that order leaves such checks as short as they came.
    """
    order, checks = _peel(checks, length, preferred)
    place = np.argsort(order).tolist()
    rows = _echelon(
        ([place[position] for position in check] for check in checks),
        preferred.size if preferred_are_given else 0,
        length,
    )
    pivots = sorted(rows)
    ordered = [rows[pivot] for pivot in pivots]
    sizes = [row.bit_count() if isinstance(row, int) else len(row) for row in ordered]
    if sum(sizes) > MAX_TERMS:
        raise _too_dense()
    terms = np.fromiter(chain.from_iterable(map(_places, ordered)), np.int32, sum(sizes))
    ends = np.cumsum([0, *sizes])
    return Encoder(
        information=frozen(order[other_positions(frozen(pivots), length)]),
        targets=frozen(order[frozen(pivots)]),
        starts=frozen(ends - np.arange(ends.size)),
        sources=frozen(order[np.delete(terms, ends[1:] - 1)]),
    )


def _peel(checks: Checks, length: int, known: np.ndarray) -> tuple[np.ndarray, Checks]:
    """Order the positions as checks with one unknown reveal them, and put those checks first."""
    order = known.tolist()
    is_known = set(order)
    unknowns = []
    unknown_xor = [0] * len(checks)  # is the unknown position itself once only one is left
    checks_on: dict[int, list[int]] = {}
    for index, check in enumerate(checks):
        open_positions = [position for position in check if position not in is_known]
        unknowns.append(len(open_positions))
        for position in open_positions:
            unknown_xor[index] ^= position
            checks_on.setdefault(position, []).append(index)

    used = []
    ready = deque(index for index, count in enumerate(unknowns) if count == 1)
    while ready:
        index = ready.popleft()
        if unknowns[index] == 1:
            position = unknown_xor[index]
            order.append(position)
            used.append(index)
            for other in checks_on[position]:
                unknowns[other] -= 1
                unknown_xor[other] ^= position
                if unknowns[other] == 1:
                    ready.append(other)
    unused = other_positions(frozen(used), len(checks)).tolist()
    return (
        np.concatenate([frozen(order), other_positions(frozen(order), length)]),
        [checks[index] for index in used + unused],
    )


def _echelon(rows: Iterable[list[int]], first: int, length: int) -> dict[int, list[int] | int]:
    """Reduce rows until each ends on a place of its own, dropping those that end before `first`.

    Untouched rows stay lists, so that long sparse codes take little memory. Reduced ones are the
    bits of an integer.
    """
    by_pivot: dict[int, list[int] | int] = {}
    work = stored = 0
    for row in rows:
        if len(by_pivot) == length - first:
            break
        pivot = max(row, default=-1)
        reduced: list[int] | int = row
        if pivot in by_pivot:
            reduced = _as_integer(row)
            while pivot in by_pivot:
                other = by_pivot[pivot]
                work += (pivot + 4096) * (1 if isinstance(other, int) else len(other))
                reduced ^= _as_integer(other)
                pivot = reduced.bit_length() - 1
        elif len(row) > 32 and 64 * len(row) > pivot:
            reduced = _as_integer(row)
        if pivot >= first:
            by_pivot[pivot] = reduced
            stored += pivot if isinstance(reduced, int) else 0
        if work > MAX_ELIMINATION_BITS or stored > 64 * MAX_TERMS:
            raise _too_dense()
    return by_pivot


def _as_integer(row: list[int] | int) -> int:
    return row if isinstance(row, int) else sum(1 << place for place in row)


def _places(row: list[int] | int) -> Sequence[int]:
    if isinstance(row, list):
        return sorted(row)
    octets = np.frombuffer(row.to_bytes(row.bit_length() // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(octets, bitorder="little")).tolist()


def _too_dense() -> TooLargeError:
    return TooLargeError(
        f"The code's checks leave no encoder within the limits ({MAX_TERMS} terms, "
        f"{MAX_ELIMINATION_BITS} bit operations to find it). Use a shorter code, or name "
        "information positions from which the checks give the other bits one by one."
    )


def _read_only(array: np.ndarray, dtype: type) -> np.ndarray:
    """numba would compile once more for each mixture of writable and read-only arguments."""
    view: np.ndarray = array.view(dtype)
    view.flags.writeable = False
    return view
