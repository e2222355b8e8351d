"""The 5G LDPC code of 3GPP TS 38.212: one code block (5.3.2) and its rate matching (5.4.2)."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from dbp.bits import as_count
from dbp.codes.families.declaration import Request, family
from dbp.codes.families.nr_ldpc_graphs import base_rows
from dbp.codes.model.arrays import check_length, frozen, nearest, numbering
from dbp.codes.model.components import Component, TrellisPlan
from dbp.codes.model.coupled import CoupledCode
from dbp.codes.model.encoder import Checks, solve
from dbp.errors import InputError
from dbp.options import AUTO, INTEGER, option, warn_idle, whole
from dbp.trellis import MAX_STATES

# Table 5.3.2-1: a set holds the sizes a · 2^j up to 384.
_SET_OF_LIFTING = {
    a << j: index
    for index, a in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for j in range(8)
    if a << j <= 384
}
_BITS_PER_SYMBOL = (1, 2, 4, 6, 8, 10)
_UNSENT_COLUMNS = 2
_CORE_ROWS = 4  # they are solved together, and each later row gives a parity column by itself
_TRANSPORT_CRC = 16  # on all blocks that are short enough to have a choice of graph


class _Graph(NamedTuple):
    """The sizes of a base graph, counted in columns of Z bits."""

    message_columns: int
    buffer_columns: int
    version_starts: tuple[int, ...]

    @property
    def largest_k(self) -> int:
        return self.message_columns * max(_SET_OF_LIFTING)


_GRAPHS = {1: _Graph(22, 66, (0, 17, 33, 56)), 2: _Graph(10, 50, (0, 13, 25, 43))}


class _Block(NamedTuple):
    """A code block. Its *mother word* is the k message bits, the fillers and all parity bits."""

    k: int
    graph: int
    lifting: int

    @property
    def first_parity(self) -> int:
        return _GRAPHS[self.graph].message_columns * self.lifting

    @property
    def whole_buffer(self) -> int:
        return _GRAPHS[self.graph].buffer_columns * self.lifting


def nr_ldpc_code(
    n: int,
    k: int,
    *,
    graph: int | None = None,
    lifting: int | None = None,
    rv: int = 0,
    buffer: int | None = None,
    qm: int = 1,
    max_states: int = MAX_STATES,
) -> CoupledCode:
    """Return one code block of the 5G LDPC code (3GPP TS 38.212), after rate matching.

    Each row of the base graph is a component. Fillers are no positions, and neither are the parity
    bits that are in one check only and are not sent: their checks are left out with them.

    If the bits sent do not tell all messages apart, as in many retransmissions, the code encodes,
    and decoders refuse it with the reason in its `ambiguity`.

    Args:
        n: The number of bits sent, E in the standard. More than the buffer holds repeat.
        k: The number of message bits, any CRC included: at most 8448, or 3840 on graph 2.
        graph: The base graph, 1 or 2. By default the standard's choice for the rate k / n and a
            transport block that has k bits with its CRC.
        lifting: The size Z of a block, one of the standard's 51. By default its choice for k.
        rv: The redundancy version, 0 to 3.
        buffer: The length N_cb of a limited circular buffer, fillers counted.
        qm: The bits of a modulation symbol, for which the bits sent are interleaved.
        max_states: The most states for which a component's trellis is built.

    Examples:
        >>> dbp.codes.nr_ldpc_code(128, 64, qm=2)
        <CoupledCode 5G LDPC code: n=128, k=64>
    """
    n, k, rv, qm = as_count("n", n), as_count("k", k), as_count("rv", rv, 0), as_count("qm", qm)
    check_length(n)
    if rv > 3:
        raise InputError(f"rv must be 0, 1, 2 or 3, not {rv}.")
    block = _block(n, k, graph, lifting)
    if n < k and rv == 0:
        raise InputError(f"n comes first and must be at least k = {k}, not {n}.")
    length = block.whole_buffer if buffer is None else _checked_buffer(block, buffer)
    selected = _selected(block, n, rv, length)
    if length < block.whole_buffer and np.array_equal(
        selected, _selected(block, n, rv, block.whole_buffer)
    ):
        warn_idle(f"buffer={length}", "the whole buffer gives the same bits")
    if rv and np.array_equal(selected, _selected(block, n, 0, length)):
        warn_idle(f"rv={rv}", "version 0 gives the same bits")
    code = _code_sending(block, _interleaved(selected, qm), max_states)
    if lost := _undetermined_bits(code):
        remedy = "Send more bits" + (", or version 0, which needs fewest" if rv else "")
        if code.core is not code:
            remedy = "The buffer is sent whole, so take a longer one"
        return replace(
            code,
            ambiguity=f"The {n} bits of redundancy version {rv} determine only {k - lost} of the "
            f"{k} bits of the code block, so different messages look alike. {remedy}.",
        )
    return code


@family("nr-ldpc:128,64", "the 5G LDPC code, by the bits sent and the message bits")
def nr_ldpc(
    request: Request,
    n: int,
    k: int,
    *,
    graph: int = option(AUTO, whole(1, 2), "The base graph; auto is the standard's choice."),
    lifting: int = option(AUTO, INTEGER, "The size Z of a block; auto is the standard's choice."),
    rv: int = option(0, whole(0, 3), "The redundancy version."),
    buffer: int | None = option(None, INTEGER, "Limits the circular buffer to this length N_cb."),
    qm: int = option(1, INTEGER, "Interleaves for symbols of this many bits: 1, 2, 4, 6, 8 or 10."),
) -> CoupledCode:
    return nr_ldpc_code(
        n,
        k,
        graph=None if graph is AUTO else graph,
        lifting=None if lifting is AUTO else lifting,
        rv=rv,
        buffer=buffer,
        qm=qm,
        max_states=request.max_states,
    )


def _block(n: int, k: int, graph: int | None, lifting: int | None) -> _Block:
    """Choose the base graph by section 7.2.2, and the lifting by section 5.2.2."""
    if graph is None:
        payload = k - _TRANSPORT_CRC
        is_small = payload <= 292 or (payload <= 3824 and 100 * k <= 67 * n) or 4 * k <= n
        graph = 2 if is_small else 1
    elif as_count("graph", graph) not in _GRAPHS:
        raise InputError(f"graph must be 1 or 2, not {graph}.")
    if k > _GRAPHS[graph].largest_k:
        remedy = ", or graph=1" if k <= _GRAPHS[1].largest_k else ""
        raise InputError(
            f"On base graph {graph}, k = {k} needs segmentation into several code blocks, and dbp "
            f"builds one. Use a k of at most {_GRAPHS[graph].largest_k}{remedy}."
        )
    sizes = [size for size in sorted(_SET_OF_LIFTING) if _GRAPHS[graph].message_columns * size >= k]
    if lifting is None:
        columns = 22 if graph == 1 else 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6
        lifting = min(size for size in sizes if columns * size >= k)
    elif as_count("lifting", lifting) not in sizes:
        raise InputError(
            f"lifting must be a size of the standard that holds k = {k} on base graph {graph}, "
            f"not {lifting}. The nearest: {nearest(lifting, sizes)}."
        )
    return _Block(k, int(graph), int(lifting))


def _checked_buffer(block: _Block, buffer: int) -> int:
    least = block.first_parity - _UNSENT_COLUMNS * block.lifting + 1
    if not isinstance(buffer, int | np.integer) or not least <= buffer <= block.whole_buffer:
        raise InputError(
            f"With k = {block.k} on base graph {block.graph}, buffer must be from {least}, which "
            f"reaches the first parity bit, to {block.whole_buffer}, not {buffer!r}."
        )
    return int(buffer)


def _selected(block: _Block, n: int, rv: int, buffer: int) -> np.ndarray:
    """Return the n bits of the mother word that are read from the circular buffer."""
    start = _GRAPHS[block.graph].version_starts[rv] * buffer // block.whole_buffer * block.lifting
    circle = np.roll(np.arange(buffer), -start) + _UNSENT_COLUMNS * block.lifting
    return np.resize(circle[(circle < block.k) | (circle >= block.first_parity)], n)


def _interleaved(bits: np.ndarray, qm: int) -> np.ndarray:
    """Write the bits into qm rows, and read them by columns."""
    if qm not in _BITS_PER_SYMBOL:
        raise InputError(f"qm must be one of {', '.join(map(str, _BITS_PER_SYMBOL))}, not {qm}.")
    if bits.size % qm:
        lengths = nearest(bits.size, range(qm, bits.size + qm, qm), 2)
        raise InputError(
            f"With qm={qm}, n must be a multiple of {qm}, not {bits.size}. The nearest: {lengths}."
        )
    if 1 < qm == bits.size:
        warn_idle(f"qm={qm}", "the bits of a single symbol keep their order")
    return bits.reshape(qm, -1).T.ravel()


def _code_sending(block: _Block, sent: np.ndarray, max_states: int) -> CoupledCode:
    """Return the code that sends these bits of the mother word, with only what they depend on."""
    size, first_parity = block.lifting, block.first_parity
    is_kept = np.zeros(block.whole_buffer + _UNSENT_COLUMNS * size, bool)
    is_kept[: block.k] = is_kept[first_parity : first_parity + _CORE_ROWS * size] = True
    is_kept[sent] = True
    position = numbering(is_kept)

    inside = np.arange(size)[:, None]
    layers: list[Checks] = []
    for row, (columns, shifts) in enumerate(base_rows(block.graph, _SET_OF_LIFTING[size])):
        checks = position[columns * size + (inside + shifts) % size]
        if row >= _CORE_ROWS:
            own = position[first_parity + row * size + inside]
            checks = np.hstack([checks, own])[own[:, 0] >= 0]
        if len(checks):
            layers.append([check[check >= 0].tolist() for check in checks])
    components = tuple(
        Component(
            tuple(_parity_check(len(check)) for check in layer),
            frozen(np.concatenate(layer)),
            max_states,
        )
        for layer in layers
    )
    every_check = [check for layer in layers for check in layer]
    encoder = solve(every_check, int(is_kept.sum()), np.arange(block.k))
    return CoupledCode("5G LDPC code", components, encoder, frozen(position[sent]))


@cache
def _parity_check(length: int) -> TrellisPlan:
    encoder = solve([list(range(length))], length, np.arange(length))
    return TrellisPlan.of_checks(np.ones((1, length), np.uint8), encoder)


def _undetermined_bits(code: CoupledCode) -> int:
    """Return the dimension of the words that are zero in all bits sent."""
    # Elimination fills in least if it takes short checks first, and keeps busy bits to the end.
    degrees = np.bincount(np.concatenate([part.positions for part in code.components]))
    unsent = np.full(code.length, -1)
    unsent[code.punctured[np.argsort(-degrees[code.punctured])]] = np.arange(code.punctured.size)
    checks = [[place for place in check if place >= 0] for check in code.encoder.checks(unsent)]
    return solve(sorted(checks, key=len), code.punctured.size, np.arange(0)).information.size
