"""XOR programs, and how parity checks are solved for one."""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from dbp.codes.arrays import check_matrix_size, frozen, other_positions
from dbp.errors import TooLargeError
from dbp.kernels.encoding import run_program

# Each check lists, without repeats, positions whose bits add up to zero.
Checks = list[list[int]]

MAX_TERMS = 2**25
MAX_ELIMINATION_BITS = 2**38


@dataclass(frozen=True, eq=False)
class XorProgram:
    """Fills in a word from its bits at `information`.

    For t in order, word[targets[t]] is the XOR of word[sources[starts[t]:starts[t + 1]]].
    """

    information: np.ndarray
    targets: np.ndarray
    starts: np.ndarray
    sources: np.ndarray

    def run(self, bits: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """Return the `wanted` positions of the words with these (valid, uint8) information bits."""
        out = np.empty((*bits.shape[:-1], wanted.size), np.uint8)
        frames = np.ascontiguousarray(bits).reshape(-1, self.information.size)
        indices = (self.information, self.targets, self.starts, self.sources, wanted)
        run_program(
            _read_only(frames, np.uint8),
            *(_read_only(array, np.uint32) for array in indices),
            out.reshape(-1, wanted.size),
        )
        return out

    def checks(self, positions: np.ndarray) -> Checks:
        """Return the rows as independent parity checks, with position j renamed `positions[j]`."""
        terms = positions[np.insert(self.sources, self.starts[1:], self.targets)].tolist()
        bounds = (self.starts + np.arange(self.starts.size)).tolist()
        return [terms[start:end] for start, end in pairwise(bounds)]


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
) -> XorProgram:
    """Return a program whose words are those that satisfy the checks, which may be dependent.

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
    return XorProgram(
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
