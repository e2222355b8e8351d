"""A code's systematic generator in packed bits, as the kernels of `pivoting` take it."""

import numpy as np

from dbp.codes.model.arrays import check_matrix_size, other_positions
from dbp.codes.model.coupled import CoupledCode, require_unambiguous
from dbp.codes.model.encoder import Encoder, solve
from dbp.kernels.gf2.pivoting import Tableau, allocate_pivots, rebase


def parity_part(tableau: Tableau) -> np.ndarray:
    """Return the rows as a (k, len(others)) matrix of bits."""
    return unpack(tableau.rows.T, len(tableau.others))


def pack(bits: np.ndarray) -> np.ndarray:
    """Return rows of bits as rows of int64 words, lowest bit first."""
    packed = np.zeros((len(bits), -(-bits.shape[1] // 64) * 8), np.uint8)
    packed[:, : -(-bits.shape[1] // 8)] = np.packbits(bits, axis=1, bitorder="little")
    return packed.view("<i8")


def unpack(words: np.ndarray, length: int) -> np.ndarray:
    """Undo `pack`."""
    as_bytes = np.ascontiguousarray(words, "<i8").view(np.uint8)
    return np.unpackbits(as_bytes, axis=1, count=length, bitorder="little")


def encoder_tableau(encoder: Encoder) -> Tableau:
    """Return the tableau over all positions, sent or not, on the encoder's own basis."""
    k, checks = encoder.information.size, encoder.targets.size
    columns = np.zeros((k + checks, -(-k // 8)), np.uint8)  # each packed over the k rows
    columns[encoder.information, np.arange(k) // 8] = 1 << np.arange(k) % 8
    for index, target in enumerate(encoder.targets):
        terms = encoder.sources[encoder.starts[index] : encoder.starts[index + 1]]
        columns[target] = np.bitwise_xor.reduce(columns[terms], axis=0)
    rows = np.zeros((-(-checks // 64), k), np.int64)
    for word in range(len(rows)):
        block = columns[encoder.targets[64 * word : 64 * word + 64]]
        rows[word] = pack(np.unpackbits(block, axis=1, count=k, bitorder="little").T)[:, 0]
    basis, others = encoder.information.astype(np.int64), encoder.targets.astype(np.int64)
    return Tableau(rows=rows, basis=basis, others=others)


def sent_tableau(code: CoupledCode) -> Tableau:
    """Return the tableau over the n bits sent, numbered in the order sent."""
    core = require_unambiguous(code).core
    carried = core.sent[code.core_index]  # the position in each bit sent
    is_sent = np.isin(np.arange(core.length), carried)
    sent_as = np.zeros(core.length, np.int64)
    sent_as[carried] = np.arange(code.n)
    name = f"The generator of {code.name}"
    if code.n == core.length and is_sent.all():
        check_matrix_size(f"{name}, in bytes,", core.k, max(code.n // 8, code.n - code.k))
        whole = encoder_tableau(core.encoder)
        return whole._replace(basis=sent_as[whole.basis], others=sent_as[whole.others])

    check_matrix_size(name, core.k, max(core.length, code.n))
    whole = encoder_tableau(core.encoder)
    if not is_sent[whole.basis].all():
        ranking = np.concatenate([whole.basis, whole.others])
        ranking = ranking[np.argsort(~is_sent[ranking], kind="stable")].astype(np.int32)
        rebase(whole, ranking, allocate_pivots(whole))
    generator = np.zeros((core.k, core.length), np.uint8)
    generator[np.arange(core.k), whole.basis] = 1
    generator[:, whole.others] = parity_part(whole)
    basis = sent_as[whole.basis]
    others = other_positions(basis, code.n).astype(np.int64)
    rows = np.ascontiguousarray(pack(generator[:, carried[others]]).T)
    return Tableau(rows=rows, basis=basis, others=others)


def over_all_positions(encoder: Encoder, carried: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """Fill in the unsent bits of words whose j-th bit is that of the position `carried[j]`."""
    given, first = np.unique(carried, return_index=True)
    if given.size == encoder.length:
        return sent[:, first]
    program = solve(encoder.checks(), encoder.length, given, preferred_are_given=True)
    return program.run(sent[:, first[np.searchsorted(given, program.information)]])
