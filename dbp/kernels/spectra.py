"""The correction of DBP from symbol distributions, for sixteen frames at a time.

The discriminator u is a sum of labels in a finite group. A pass whose weights carry one character
of that group yields one Fourier coefficient of every symbol distribution; a fast transform over
the characters gives the distributions, with no convolution.
"""

from typing import Any, NamedTuple

from dbp.kernels.jit import bare_kernel, inline
from dbp.kernels.lanes import (
    constant,
    flush_denormals,
    load,
    lowest_lane,
    maximum,
    restore_float_mode,
    store,
)
from dbp.kernels.passes import run_pass
from dbp.kernels.tiles import ALL_LANES, Array, assign_frames, read_frames, write_frames
from dbp.kernels.vector import LANES


class Overlap(NamedTuple):
    """Where the components meet. Sections are numbered through all components."""

    lead: Array  # per component, the real pass
    follow: Array  # per component, the pass with characters
    section_starts: Array
    common: Array  # (components, positions): the section of each common position
    lead_sources: Array
    follow_sources: Array
    targets: Array  # 4 * (component * positions + position), or -1


class Group(NamedTuple):
    """Z_K, whose characters are complex, or (Z_2)^d, whose characters are real."""

    cyclic: bool
    generators: Array  # (K, 2 * log2 K): characters number 1, 2, 4, ... at each label
    twiddles: Array  # (K / 2, 2)


class Regions(NamedTuple):
    """The first row of each region. The sections' weights start at row 0."""

    free: int  # the weights without any code
    weights: int  # with a character, two rows per section
    generators: int
    factors: int  # two rows per position
    spectrum: int
    stride: int  # rows per character: four per component and position, then two per position
    buffer: int  # two rows per cell
    sums: int  # two rows per cell
    inverse: int  # one row per cell
    result: int
    scales: int
    work: int


@bare_kernel
def distribution_corrections(
    overlap: Overlap,
    group: Group,
    at: Regions,
    weights: Array,
    free: Array,
    labels: Array,
    floors: tuple[float, float, float],
    out: Array,
    rows: Array,
    tile: Array,
    frames: Array,
) -> None:
    """`floors` are added to D0, to S, and to a flow before dividing by it."""
    float_mode = flush_denormals()
    cells = len(group.generators)
    for first in range(0, len(weights), LANES):
        assign_frames(frames, first, len(weights))
        read_frames(weights, frames, ALL_LANES, rows, 0, tile, True)
        read_frames(free, frames, ALL_LANES, rows, at.free, tile, True)
        _prepare(group, at, weights.shape[1], labels, rows, frames)
        for character in range(cells // 2 + 1 if group.cyclic else cells):
            spectrum = at.spectrum + character * at.stride
            passes, sources = overlap.lead, overlap.lead_sources
            if character:
                passes, sources = overlap.follow, overlap.follow_sources
                _apply_character(overlap, group, at, character, rows)
                _free_spectrum(at, out.shape[1], spectrum + 4 * overlap.common.size, rows)
            for component in range(len(passes)):
                start = overlap.section_starts[component]
                targets, scales = overlap.targets[start:], at.scales + 2 * start
                run_pass(
                    passes[component], sources[start:], targets, rows, spectrum, scales, at.work
                )
        for position in range(out.shape[1]):
            store(rows, at.result + position, _combine(overlap, group, at, position, floors, rows))
        write_frames(out, frames, ALL_LANES, rows, at.result, tile, True)
    restore_float_mode(float_mode)


@inline
def _times(a: Any, b: Any) -> Any:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@inline
def _load_pair(rows: Array, row: int) -> Any:
    return load(rows, row), load(rows, row + 1)


@inline
def _store_pair(rows: Array, row: int, pair: Any) -> None:
    store(rows, row, pair[0])
    store(rows, row + 1, pair[1])


@inline
def _prepare(
    group: Group, at: Regions, sections: int, labels: Array, rows: Array, frames: Array
) -> None:
    for section in range(sections):
        _store_pair(rows, at.weights + 2 * section, (load(rows, section), constant(rows, 0.0)))
    width = group.generators.shape[1]
    for lane in range(LANES):
        for position in range(labels.shape[1]):
            values = group.generators[labels[frames[lane], position]]
            for j in range(width):
                rows[at.generators + position * width + j, lane] = values[j]


@inline
def _apply_character(
    overlap: Overlap, group: Group, at: Regions, character: int, rows: Array
) -> None:
    """Multiply the weights by the character, and form each free bit's characteristic function."""
    for position in range(overlap.common.shape[1]):
        generators = at.generators + position * group.generators.shape[1]
        value = _load_pair(rows, generators + 2 * lowest_lane(character))
        rest = character & (character - 1)
        while rest:
            value = _times(value, _load_pair(rows, generators + 2 * lowest_lane(rest)))
            rest &= rest - 1
        for component in range(len(overlap.common)):
            section = overlap.common[component, position]
            ratio = load(rows, section)
            _store_pair(rows, at.weights + 2 * section, (ratio * value[0], ratio * value[1]))
        ratio = load(rows, at.free + position)
        zero = 1.0 / (ratio + 1.0)
        one = ratio * zero
        _store_pair(rows, at.factors + 2 * position, (zero + one * value[0], one * value[1]))


@inline
def _free_spectrum(at: Regions, positions: int, out: int, rows: Array) -> None:
    """For each position, the product of the factors of all the others."""
    before = after = constant(rows, 1.0), constant(rows, 0.0)
    for position in range(positions):
        _store_pair(rows, out + 2 * position, before)
        before = _times(before, _load_pair(rows, at.factors + 2 * position))
    for position in range(positions - 1, -1, -1):
        _store_pair(rows, out + 2 * position, _times(after, _load_pair(rows, out + 2 * position)))
        after = _times(after, _load_pair(rows, at.factors + 2 * position))


@inline
def _combine(
    overlap: Overlap, group: Group, at: Regions, position: int, floors: Any, rows: Array
) -> Any:
    """S(1) / S(0), where S(x) is the sum over u of the product of D_l(u | x), over D0(u)^(m-1)."""
    cells = len(group.generators)
    components, positions = overlap.common.shape
    share = constant(rows, 1.0 / cells)
    nought = constant(rows, 0.0)
    last = cells // 2 if group.cyclic else cells - 1
    for term in range(-1, components):  # -1 is the word without a code
        # Two real distributions share one transform, as its real and imaginary part.
        _store_pair(rows, at.buffer, (share, share))
        row = at.spectrum + 4 * (term * positions + position)
        scale0, scale1 = share, nought
        if term < 0:
            row = at.spectrum + 4 * components * positions + 2 * position
        else:
            scale0, scale1 = (
                share / (load(rows, row) + floors[2]),
                share / (load(rows, row + 1) + floors[2]),
            )
        for character in range(1, last + 1):
            row += at.stride
            if group.cyclic:
                a, b = _load_pair(rows, row), _load_pair(rows, row + (2 if term >= 0 else 0))
                a, b = (a[0] * scale0, a[1] * scale0), (b[0] * scale1, b[1] * scale1)
                _store_pair(rows, at.buffer + 2 * (cells - character), (a[0] + b[1], b[0] - a[1]))
                _store_pair(rows, at.buffer + 2 * character, (a[0] - b[1], b[0] + a[1]))
            else:
                a = _load_pair(rows, row)
                _store_pair(rows, at.buffer + 2 * character, (a[0] * scale0, a[1] * scale1))
        _transform(rows, at.buffer, cells, group.twiddles)
        for cell in range(cells):
            zero, one = _load_pair(rows, at.buffer + 2 * cell)
            zero, one = maximum(zero, 0.0), maximum(one, 0.0)
            if term < 0:
                store(rows, at.inverse + cell, 1.0 / (zero + floors[0]))
                continue
            if term > 0:  # dividing as we go keeps many components from overflowing
                inverse = load(rows, at.inverse + cell)
                so_far = _load_pair(rows, at.sums + 2 * cell)
                zero, one = zero * inverse * so_far[0], one * inverse * so_far[1]
            _store_pair(rows, at.sums + 2 * cell, (zero, one))
    zero = one = constant(rows, floors[1])
    for cell in range(cells):
        zero, one = zero + load(rows, at.sums + 2 * cell), one + load(rows, at.sums + 2 * cell + 1)
    return one / zero


@inline
def _transform(rows: Array, first: int, size: int, twiddles: Array) -> None:
    """A radix-2 transform in place. The cells come out bit-reversed, which no sum minds."""
    half = size // 2
    while half:
        step = size // (2 * half)
        for j in range(half):
            twiddle = constant(rows, twiddles[j * step, 0]), constant(rows, twiddles[j * step, 1])
            for block in range(step):
                low = first + 2 * (j + 2 * half * block)
                a, b = _load_pair(rows, low), _load_pair(rows, low + 2 * half)
                _store_pair(rows, low, (a[0] + b[0], a[1] + b[1]))
                _store_pair(rows, low + 2 * half, _times((a[0] - b[0], a[1] - b[1]), twiddle))
        half //= 2
