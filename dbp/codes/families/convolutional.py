"""Convolutional codes: feed-forward or recursive, with three kinds of ending, and punctured."""

import re
from collections.abc import Sequence
from dataclasses import MISSING, replace
from functools import partial
from typing import Any

import numpy as np

from dbp.bits import as_count
from dbp.codes.constructions.register import Register, no_start_state
from dbp.codes.constructions.several_inputs import several_inputs_code
from dbp.codes.families.declaration import Request, family
from dbp.codes.model.arrays import check_length, frozen, numbering
from dbp.codes.model.components import Block, Component, TrellisPlan
from dbp.codes.model.coupled import CoupledCode, inverting, require_distinct_words
from dbp.codes.model.encoder import Checks, dense_matrix, solve
from dbp.errors import InputError, TooLargeError, unknown_name
from dbp.options import AUTO, INTEGER, choice, option, warn_idle, written
from dbp.specs import parse_int
from dbp.trellis import MAX_STATES, Trellis
from dbp.trellis.graph import check_size

TERMINATIONS = ("zero", "truncated", "tail-biting")
# Up to this length a trellis can be planned from the dense parity-check matrix.
MAX_PLANNED_LENGTH = 4096
# A trellis of fewer edges is built sooner than it is planned.
_QUICK_EDGES = 2**20

K = option(MISSING, INTEGER, "The number of message bits, with those of a CRC.")
TERMINATION = option("zero", choice(*TERMINATIONS), "How the register's run ends.")
PATTERN = written("a row for each output, as in 110/101, or one flat row, 111001")
PUNCTURE = option(None, PATTERN, "A pattern with 0 for each bit that is left out.")
_INVERT = option(None, written("a digit for each output, as in 01"), "1 inverts an output.")


def convolutional_code(
    generators: Sequence[str] | Sequence[Sequence[str]],
    k: int,
    *,
    feedback: str | Sequence[str] | None = None,
    termination: str = "zero",
    puncture: str | None = None,
    invert: str | None = None,
    memory: Sequence[int] | None = None,
    max_states: int = MAX_STATES,
) -> CoupledCode:
    """Return the code of a shift register, which sends one bit of each generator in each step.

    Polynomials are strings of octal digits, of binary ones after `0b`, or of hexadecimal ones after
    `0x`. They are aligned on the right, and the top bit of the longest is the current input, as in
    MATLAB's `poly2trellis`.

    Args:
        generators: One polynomial for each output. With several inputs, one such list for each
            input, with "0" where it has no connection.
        k: The number of message bits. With several inputs, each step takes the next bit for each.
        feedback: Makes the outputs generator / feedback, so a generator equal to it sends the
            input. With several inputs, a list of one for each.
        termination: "zero" adds a tail that returns to state 0, "truncated" adds none, and
            "tail-biting" starts in the state in which the message ends.
        puncture: A row for each output with 0 for a bit left out, such as "110/101", or the same
            bits in the order of sending, "111001". It repeats through the tail.
        invert: A digit for each output, with 1 if it is sent inverted, such as "01".
        memory: With several inputs, the number of delays of each, if that is more than its longest
            polynomial shows.
        max_states: The most states for which the trellis is built.

    Examples:
        >>> code = dbp.codes.convolutional_code(["7", "5"], 4, termination="tail-biting")
        >>> code.encode([1, 0, 0, 1])
        array([0, 1, 0, 1, 1, 1, 1, 1], dtype=uint8)
        >>> dbp.codes.convolutional_code([["5", "7", "0"], ["0", "2", "3"]], 100)
        <CoupledCode convolutional code: n=156, k=100>
    """
    rows = _rows(generators)
    if len(rows) == 1 and (memory is None or not _is_list(rows[0])):
        code = register_code(Register.from_text(rows[0], feedback), k, termination, max_states)
    else:
        _check_block(k, termination)
        loops = [feedback] if isinstance(feedback, str) else feedback
        code = several_inputs_code(rows, int(k), loops, memory, termination, max_states)
    outputs = len(rows[0])
    if invert is not None:
        if not isinstance(invert, str) or not re.fullmatch(f"[01]{{{outputs}}}", invert):
            raise InputError(
                f"invert must be a 0 or 1 for each of the {outputs} outputs, such as "
                f"{'1':0>{outputs}} for the last one, not {invert!r}."
            )
        if "1" not in invert:
            warn_idle(f"invert={invert}", "a 1 marks an inverted output")
        code = inverting(code, np.resize(list(map(int, invert)), code.n))
    if puncture is not None:
        return code.puncture(punctured_bits(puncture, outputs, code.n // outputs))
    # A tail after a single register shows every input bit.
    return code if termination == "zero" and len(rows) == 1 else require_distinct_words(code)


@family("conv:7,5,k=100", "convolutional; several inputs as in 5,7,0/0,2,3")
def conv(
    request: Request,
    *generators: str,
    k: int = K,
    termination: str = TERMINATION,
    puncture: str | None = PUNCTURE,
    feedback: str | None = option(
        None, written("a polynomial for each input, as in 13/7"), "Makes the encoder recursive."
    ),
    invert: str | None = _INVERT,
    memory: str = option(
        AUTO,
        written("a number for each input, as in 2/1"),
        "The delays; auto reads them from the polynomials.",
    ),
) -> CoupledCode:
    return convolutional_code(
        [row.split(",") for row in ",".join(generators).split("/")],
        k,
        feedback=None if feedback is None else feedback.split("/"),
        termination=termination,
        puncture=puncture,
        invert=invert,
        memory=None if memory is AUTO else [parse_int("memory", m) for m in memory.split("/")],
        max_states=request.max_states,
    )


@family("rsc:13,15,k=100", "recursive systematic convolutional, feedback first")
def rsc(
    request: Request,
    *generators: str,
    k: int = K,
    termination: str = TERMINATION,
    puncture: str | None = PUNCTURE,
    invert: str | None = _INVERT,
) -> CoupledCode:
    if "/" in "".join(generators):
        raise request.malformed("has several inputs, which only conv: takes")
    return convolutional_code(
        generators,
        k,
        feedback=generators[0],
        termination=termination,
        puncture=puncture,
        invert=invert,
        max_states=request.max_states,
    )


def register_code(register: Register, k: int, termination: str, max_states: int) -> CoupledCode:
    """Return the unpunctured code of a register with one input."""
    _check_block(k, termination)
    k, memory, width = int(k), register.memory, len(register.taps)
    if not memory and termination != "zero":
        warn_idle(f"termination={termination}", "the encoder has no memory")
    steps = k + memory if termination == "zero" else k
    check_length(steps * width)
    branches = 2 ** (memory + 1)
    if termination == "tail-biting":
        _check_tail_biting(steps, memory, steps * width)
    elif steps * width > MAX_PLANNED_LENGTH:
        check_size(branches, branches * k * width, max_states)

    exists = np.ones((steps, width), bool)
    exists[k:, : register.tail_bits.start] = False
    positions = numbering(exists)
    length = int(exists.sum())
    # Checks past the last step say that nothing is left in the register.
    times = steps + memory if termination == "zero" else steps
    checks = register.checks(positions, times, cyclic=termination == "tail-biting")
    encoder = solve(checks, length, positions[:k, 0])
    if not np.array_equal(encoder.information, positions[:k, 0]):
        raise no_start_state(f"{register.taps[0]:o}", k)
    trellis = _trellis(register, k, termination, checks, length)
    component = Component(trellis, frozen(np.arange(length)), max_states)
    sent = frozen(positions[:, register.outputs].ravel())
    return CoupledCode("convolutional code", (component,), encoder, sent)


def punctured_bits(pattern: str, streams: int, steps: int) -> np.ndarray:
    """Return the bits that a pattern such as "110/101" or "111001" leaves out of `steps` steps."""
    rows = pattern.split("/") if isinstance(pattern, str) else []
    if len(rows) == 1:
        rows = [rows[0][stream::streams] for stream in range(streams)]
    if (
        len(rows) != streams
        or len(set(map(len, rows))) != 1
        or not all(re.fullmatch("[01]+", row) for row in rows)
    ):
        raise InputError(
            f"puncture must be {streams} equally long rows of 0s and 1s, one for each output, "
            f"such as {'/'.join(['11'] + ['10'] * (streams - 1))}, or one row of whole steps in "
            f"the order of sending, such as {'1' * streams}{'1':0<{streams}}, not {pattern!r}."
        )
    period = np.array([list(map(int, row)) for row in rows]).T
    left_out = np.flatnonzero(np.resize(period, steps * streams) == 0)
    if not left_out.size:
        warn_idle(f"The puncturing {pattern}", f"it has no 0 within the code's {steps} steps")
    return left_out


def _rows(generators: Any) -> list[Any]:
    """Return a list of generators for each input."""
    rows = list(generators) if _is_list(generators) else []
    return list(map(list, rows)) if rows and all(map(_is_list, rows)) else [generators]


def _is_list(value: Any) -> bool:
    return np.iterable(value) and not isinstance(value, str)


def _check_block(k: int, termination: str) -> None:
    if termination not in TERMINATIONS:
        raise unknown_name("termination", termination, TERMINATIONS)
    as_count("k", k)


def _check_tail_biting(k: int, memory: int, length: int) -> None:
    if k <= memory:
        raise InputError(f"Tail-biting needs k above the memory {memory}, not {k}.")
    if length > MAX_PLANNED_LENGTH:
        raise TooLargeError(
            f"This tail-biting code has {length} positions, and the limit is "
            f"{MAX_PLANNED_LENGTH}. At such lengths termination=zero costs next to no rate."
        )


def _trellis(register: Register, k: int, termination: str, checks: Checks, length: int) -> Block:
    """Return the minimal trellis, or a plan for it where building it would take a while."""
    build = partial(_register_trellis, register, k, termination == "zero")
    is_quick = length << (register.memory + 1) <= _QUICK_EDGES
    if termination != "tail-biting" and (is_quick or length > MAX_PLANNED_LENGTH):
        return build()
    plan = TrellisPlan.of_checks(dense_matrix(checks, length))
    # A tail-biting trellis has to remember its first state, and a register's states are int32.
    if termination == "tail-biting" or register.memory > 30:
        return plan
    return replace(plan, build=build)


def _register_trellis(register: Register, k: int, terminated: bool) -> Trellis:
    return Trellis.from_sections(register.sections(k, terminated))
