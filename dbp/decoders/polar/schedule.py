"""From a code and its place in the polar transform to the steps of successive cancellation."""

import math
from collections.abc import Iterator

import numpy as np

from dbp.codes.model.encoder import Encoder, matrix_checks, solve
from dbp.codes.model.transform import PolarStructure, polar_transform
from dbp.decoders.base.network import Network
from dbp.kernels.polar.space import FREE, KNOWN, WORD, ZEROS, Schedule
from dbp.kernels.simd.tiles import Array

# Inputs frozen to 0 do not tell a word from its nearest neighbours, which pass them all together.
# So this share of the dropped paths is taken to fare as the best path does. It is fitted to the
# errors on polar and Reed-Muller codes.
NEAR_SHARE = 0.25


def make_schedule(network: Network, polar: PolarStructure) -> Schedule:
    """An input is free unless the earlier ones determine it. The CRC is left to the end."""
    code = network.code
    generator = _generator(code.component_encoder or code.encoder)
    free, inputs = _reduce(polar.inputs(generator))
    is_free = np.isin(np.arange(inputs.shape[1]), free)
    dynamic = np.flatnonzero(inputs.any(0) & ~is_free)
    checked, checks = _crc(code.encoder, polar, free)

    kinds = np.where(is_free, FREE, ZEROS)
    kinds[dynamic] = np.arange(dynamic.size)
    starts, levels = np.array(list(_blocks(kinds, 0, polar.degree))).T
    parities = _packed(inputs[:, dynamic])
    toggles = np.zeros((len(kinds), parities.shape[1] + -(-checked.size // WORD)), np.int32)
    toggles[free] = np.hstack([parities, _packed(checks)])

    known = np.isin(np.arange(inputs.shape[1]), polar.places[generator.any(0)], invert=True)
    halving = ~is_free & ~_implied(known)
    discounts, near_discounts = (
        (math.log(2) * (marks.sum() - np.cumsum(marks) + checked.size)[starts]).astype(np.float32)
        for marks in (halving, kinds >= 0)
    )
    return Schedule(
        degree=polar.degree,
        levels=np.ascontiguousarray(levels),
        kinds=kinds[starts],
        discounts=discounts,
        near_discounts=near_discounts - math.log(NEAR_SHARE),
        toggles=toggles[starts],
        expired=np.cumsum(kinds >= 0)[starts] // WORD,
        first_check=parities.shape[1],
        repairs=_packed(polar_transform(inputs[checked])),
        places=polar.places[network.order].astype(np.uint32),
        blank=np.where(known, KNOWN, 0).astype(np.float32),
    )


def _generator(encoder: Encoder) -> Array:
    return encoder.run(np.eye(encoder.information.size, dtype=np.uint8))


def _reduce(generator: Array) -> tuple[Array, Array]:
    """The first independent columns, and the generator that is systematic on them."""
    k, n = generator.shape
    dual = solve(matrix_checks(generator), n, np.arange(n)[::-1])
    pivots = np.sort(dual.targets)
    reduced = np.zeros((k, n), np.uint8)
    reduced[np.arange(k), pivots] = 1
    reduced[:, dual.information] = dual.run(np.eye(n - k, dtype=np.uint8), pivots).T
    return pivots, reduced


def _crc(encoder: Encoder, polar: PolarStructure, free: Array) -> tuple[Array, Array]:
    """Which of the free inputs the CRC determines, and a column with the check on each."""
    if encoder.information.size == free.size:
        return free[:0], np.zeros((free.size, 0), np.uint8)
    message, reduced = _reduce(polar.inputs(_generator(encoder))[:, free])
    checked = np.setdiff1d(np.arange(free.size), message)
    checks = np.zeros((free.size, checked.size), np.uint8)
    checks[message] = reduced[:, checked]
    checks[checked, np.arange(checked.size)] = 1
    return checked, checks


def _implied(known: Array) -> Array:
    """Mark the inputs that the earlier ones determine once these outputs are 0.

    The LLRs hold every path to them already, so freezing them rules out nothing more.
    """
    places = np.arange(known.size)
    checks = [np.flatnonzero(places & place == place).tolist() for place in places[known]]
    return np.isin(places, solve(checks, known.size, places).targets)


def _blocks(kinds: Array, start: int, level: int) -> Iterator[tuple[int, int]]:
    if level == 0 or (kinds[start : start + (1 << level)] == ZEROS).all():
        yield start, level
    else:
        yield from _blocks(kinds, start, level - 1)
        yield from _blocks(kinds, start + (1 << level - 1), level - 1)


def _packed(bits: Array) -> Array:
    padded = np.pad(bits, [(0, 0), (0, -bits.shape[1] % WORD)])
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<i4")
