"""Convolutional codes that take several bits in each step, each into a register of its own."""

from collections.abc import Sequence

import numpy as np

from dbp.codes.constructions.register import no_start_state, read_register, warn_if_binary
from dbp.codes.model.arrays import check_length, check_matrix_size, frozen, numbering
from dbp.codes.model.components import Component, TrellisPlan
from dbp.codes.model.coupled import CoupledCode
from dbp.codes.model.encoder import dense_matrix, solve
from dbp.errors import InputError


def several_inputs_code(
    generators: Sequence[Sequence[str]],
    k: int,
    feedback: Sequence[str] | None,
    memory: Sequence[int] | None,
    termination: str,
    max_states: int,
) -> CoupledCode:
    """Return the code in which `generators[i][j]` leads from input i to output j.

    The positions of a step are the inputs, the newest cells of recursive registers, and then the
    outputs, which alone are sent.
    """
    taps, loops, memories = zip(*_registers(generators, feedback, memory), strict=True)
    inputs, outputs = len(taps), len(taps[0])
    if k % inputs:
        below = f"{k - k % inputs} or " if k > inputs else ""
        raise InputError(
            f"Each step takes {inputs} message bits, so k must be a multiple of {inputs}, such as "
            f"{below}{k - k % inputs + inputs}, not {k}."
        )
    driven = k // inputs
    if termination == "tail-biting" and driven <= max(memories):
        raise InputError(f"Tail-biting needs k above {inputs * max(memories)}, not {k}.")
    steps = driven + max(memories) * (termination == "zero")
    recursive = [i for i, loop in enumerate(loops) if loop.bit_count() > 1]
    hidden = inputs + len(recursive)
    length = driven * hidden + steps * outputs
    check_length(length)
    check_matrix_size("The parity check", length - k, length)

    # The tail shifts zeros into the registers, so there only the outputs are positions.
    exists = np.ones((steps, hidden + outputs), bool)
    exists[driven:, :hidden] = False
    positions = numbering(exists)
    cells = [inputs + recursive.index(i) if i in recursive else i for i in range(inputs)]

    def tapped(i: int, polynomial: int, step: int) -> list[int]:
        times = [step - d for d in range(memories[i] + 1) if polynomial >> (memories[i] - d) & 1]
        found = (positions[t, cells[i]] for t in times if t >= 0 or termination == "tail-biting")
        return [int(position) for position in found if position >= 0]

    checks = [
        [int(positions[step, i]), *tapped(i, loops[i], step)]
        for step in range(driven)
        for i in recursive
    ]
    for step, j in np.ndindex(steps, outputs):
        terms = (position for i, row in enumerate(taps) for position in tapped(i, row[j], step))
        checks.append([int(positions[step, hidden + j]), *terms])

    message = positions[:driven, :inputs].ravel()
    encoder = solve(checks, length, message)
    if not np.array_equal(encoder.information, message):
        raise no_start_state("/".join(feedback or ()), k)
    plan = TrellisPlan.of_checks(dense_matrix(checks, length))
    component = Component(plan, frozen(np.arange(length)), max_states)
    sent = frozen(positions[:, hidden:].ravel())
    return CoupledCode("convolutional code", (component,), encoder, sent)


def _registers(
    generators: Sequence[Sequence[str]],
    feedback: Sequence[str] | None,
    memory: Sequence[int] | None,
) -> list[tuple[list[int], int, int]]:
    """Return each input's generators, its feedback and its memory."""
    if len({len(row) for row in generators}) != 1 or not generators[0]:
        raise InputError(
            "Every input needs one generator for each output, with 0 where it has no connection, "
            f"but the rows have {' and '.join(str(len(row)) for row in generators)} of them."
        )
    for name, values in ("feedback", feedback), ("memory", memory):
        if values is not None and np.shape(values) != (len(generators),):
            raise InputError(
                f"{name} needs an entry for each of {len(generators)} inputs, not {values!r}."
            )
    absent = [None] * len(generators)
    given = zip(generators, feedback or absent, absent if memory is None else memory, strict=True)
    registers = [read_register(row, loop, size, allow_zero=True) for row, loop, size in given]
    warn_if_binary([*(text for row in generators for text in row), *(feedback or ())])
    return registers
