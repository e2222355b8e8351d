"""The shift register of a rate-1/n convolutional code: its trellis sections and its checks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from dbp.codes.model import algebra
from dbp.codes.model.arrays import check_length
from dbp.codes.model.encoder import Checks
from dbp.errors import InputError, warn
from dbp.trellis.graph import Section


@dataclass(frozen=True)
class Register:
    """Every bit of a step is a sum of the register's cells: first the input, then the outputs.

    `taps` has one integer for each bit of a step, whose top bit (bit `memory`) stands for the
    newest cell. `outputs` lists the bits of a step that are sent.
    """

    memory: int
    taps: tuple[int, ...]
    outputs: tuple[int, ...]

    @classmethod
    def from_text(cls, generators: Sequence[str], feedback: Any) -> "Register":
        """Return the register whose outputs are the generators divided by the feedback."""
        if isinstance(generators, str) or not np.iterable(generators) or len(generators) == 0:
            raise InputError(f"Give a list of generators such as ['7', '5'], not {generators!r}.")
        if isinstance(feedback, list | tuple):
            if len(feedback) != 1:
                raise InputError(f"One input takes one feedback polynomial, not {len(feedback)}.")
            (feedback,) = feedback
        polynomials, input_taps, memory = read_register(generators, feedback)
        warn_if_binary([*generators, feedback or "1"])
        factor = reduce(algebra.common_factor, polynomials, input_taps)
        if factor != 1:
            raise InputError(
                f"The polynomials {', '.join(f'{p:o}' for p in polynomials)} and the register's "
                f"feedback share the factor {factor:o}, which only adds states. Divide it out. "
                "Octal generators are aligned on the right, so a table's 64, 74 is 15, 17 here."
            )
        taps = [input_taps]
        outputs: list[int] = []
        for polynomial in polynomials:
            if polynomial == input_taps and 0 not in outputs:
                outputs.append(0)
            else:
                outputs.append(len(taps))
                taps.append(polynomial)
        return cls(memory, tuple(taps), tuple(outputs))

    @property
    def tail_bits(self) -> range:
        """The bits of a tail step that are positions: not an input that is zero and unsent."""
        is_recursive = self.taps[0].bit_count() > 1
        return range(0 if is_recursive or 0 in self.outputs else 1, len(self.taps))

    def sections(self, steps: int, terminated: bool) -> list[Section]:
        """Return the trellis from state 0, with a tail back to it or open at the end."""
        states = np.zeros(1, np.int64)
        sections: list[Section] = []
        for done in range(steps):
            step, following = self._step(states, (0, 1), range(len(self.taps)))
            if following.size == states.size:
                sections += step * (steps - done)
                break
            sections += step
            states = following
        if not terminated:
            return _merge_open_ends(sections, self.memory * len(self.taps))
        for _ in range(self.memory):
            step, states = self._step(states, (0,), self.tail_bits)
            sections += step
        return sections

    def checks(self, positions: np.ndarray, times: int, cyclic: bool) -> Checks:
        """Return output·feedback = input·generator at each time.

        `positions[t, b]` is the position of bit b of step t, or -1 for a bit known to be zero.
        """
        padded = np.vstack([positions, np.full((self.memory, len(self.taps)), -1)])
        now = np.arange(times)
        checks = []
        for bit in range(1, len(self.taps)):
            terms = [
                (positions if cyclic else padded)[now - delay, column]
                for column, taps in ((bit, self.taps[0]), (0, self.taps[bit]))
                for delay in range(self.memory + 1)
                if taps >> (self.memory - delay) & 1
            ]
            checks += [[p for p in row if p >= 0] for row in np.transpose(terms).tolist()]
        return checks

    def _step(
        self, states: np.ndarray, new_cells: tuple[int, ...], bits: range
    ) -> tuple[list[Section], np.ndarray]:
        """Return the sections of one step from `states`, and the states that it reaches."""
        cells = np.concatenate([states | cell << self.memory for cell in new_cells])
        following, target = np.unique(cells >> 1, return_inverse=True)
        sections: list[Section] = []
        for bit in reversed(bits):
            symbol = np.bitwise_count(cells & self.taps[bit]) & 1
            if bit == bits.start:
                edges, source = np.arange(cells.size), np.arange(cells.size) % states.size
            else:
                # Within a step, branches share a vertex once the rest of their way is the same.
                edges, source = _classes(2 * target + symbol)
            sections.insert(0, (source[edges], target[edges], symbol[edges]))
            target = source
        return sections, following


def _merge_open_ends(sections: list[Section], count: int) -> list[Section]:
    """Merge the vertices of the last sections that have the same futures, down to one end.

    The states are told apart within `memory` steps, so the sections before those keep their
    targets, and no vertex gets more than two edges in.
    """
    classes = np.zeros(sections[-1][1].max() + 1, np.int64)
    for depth in range(len(sections))[::-1][:count]:
        source, target, symbol = sections[depth]
        futures = np.full((source.max() + 1, 2), -1)
        futures[source, symbol] = classes[target]
        leaders, classes = _classes(futures)
        source, symbol = np.nonzero(futures[leaders] >= 0)
        sections[depth] = (source, futures[leaders[source], symbol], symbol)
    return sections


def _classes(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number equal keys alike, in order of appearance. Return each one's first, and the numbers."""
    _, first, inverse = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return np.unique(first[inverse.ravel()], return_inverse=True)


def read_register(
    generators: Sequence[str], feedback: str | None, memory: Any = None, allow_zero: bool = False
) -> tuple[list[int], int, int]:
    """Return the taps of one input's generators, those of its feedback, and its memory."""
    taps = [_read_taps(text, allow_zero) for text in generators]
    loop = 1 if feedback is None else _read_taps(feedback)
    needed = max(*taps, loop).bit_length() - 1
    memory = needed if memory is None else memory
    if not isinstance(memory, int | np.integer) or memory < needed:
        raise InputError(f"{','.join(generators)} needs a memory of {needed}, not {memory!r}.")
    check_length(memory := int(memory))
    _warn_if_hexadecimal([*generators, feedback] if feedback else generators, memory)
    padded = loop << memory + 1 - loop.bit_length()
    if feedback and loop != padded:
        raise InputError(
            f"The feedback {loop:o} has fewer bits than the register, but its top bit must be the "
            f"current input. Pad it on the right: {padded:o}."
        )
    return taps, padded, memory


def _read_taps(text: str, allow_zero: bool = False) -> int:
    """Read a polynomial in octal digits, in binary ones after 0b, or hexadecimal after 0x."""
    if not isinstance(text, str):
        raise InputError(
            f"Write the polynomial {text!r} as a string of octal digits, such as '133'. "
            "An integer does not show whether 133 or 0o133 was meant."
        )
    digits = text.strip().lower()
    if re.fullmatch(r"[-~!][0-7]+", digits):
        raise InputError(
            f"Write the polynomial {text} without its sign. An inverted output is marked by an "
            "option with a digit for each output, such as invert=01."
        )
    if re.fullmatch(r"(0o)?[0-7]+|0b[01]+|0x[0-9a-f]+", digits):
        taps = int(digits, 8 if digits.isdigit() else 0)
        if taps or allow_zero:
            return taps
    raise InputError(
        f"The polynomial {text!r} is not a nonzero octal number (digits 0 to 7), nor binary taps "
        "such as 0b111, nor hexadecimal ones such as 0x4f."
    )


def warn_if_binary(polynomials: Sequence[str]) -> None:
    """Warn of octal polynomials that have only the digits 0 and 1."""
    texts = [text.strip() for text in polynomials]
    longest = max(texts, key=len)
    if len(longest) > 1 and all(re.fullmatch("[01]+", text) for text in texts):
        warn(
            f"The polynomials look binary, but are read as octal, so {longest} has "
            f"{int(longest, 8).bit_length()} taps. Write 0b{longest} for binary taps, or "
            f"0o{longest} for octal without this warning."
        )


def _warn_if_hexadecimal(polynomials: Sequence[str], memory: int) -> None:
    """State the order of hexadecimal taps, since the programs that use them often reverse it."""
    if not any("x" in text.lower() for text in polynomials):
        return
    taps = [f"{_read_taps(text, allow_zero=True):0{memory + 1}b}" for text in polynomials]
    read, mirrored = (",".join(f"{int(row[::step], 2):o}" for row in taps) for step in (1, -1))
    if read != mirrored:
        warn(
            f"The top bit of {','.join(polynomials)} is taken for the current input, so in octal "
            f"they are {read}. Where it is the lowest bit, as in libfec, write {mirrored}. "
            "Octal taps draw no warning."
        )


def no_start_state(feedback: str, k: int) -> InputError:
    """Return the error for a recursive encoder that cannot bite its tail."""
    return InputError(
        f"With the feedback {feedback} and k = {k}, not every message has a start state to "
        "which it returns, as tail-biting needs. Choose another k."
    )
