"""A coupled code as the decoders see it: positions in decoder order, and who shares them."""

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from dbp.codes import CoupledCode
from dbp.codes.model.tableau import encoder_tableau
from dbp.kernels.bp.encoding import EncoderTables
from dbp.kernels.gf2.pivoting import Tableau
from dbp.kernels.simd.tiles import Array
from dbp.trellis import Trellis


class Network:
    """Positions are renumbered: the n sent ones come first, in the order sent.

    A *section* is one position of one component, numbered through all components. A *slot* is a
    section whose position is shared with another component; each slot holds one message.
    """

    def __init__(self, code: CoupledCode) -> None:
        self.code = code
        self.length = code.length
        self.order = np.concatenate([code.sent, code.punctured]).astype(np.intp)
        self.renumber = np.argsort(self.order)
        self.information = self.renumber[code.encoder.information]
        self.parity = self.renumber[code.encoder.targets]

        parts = [self.renumber[component.positions] for component in code.components]
        self.components = len(parts)
        self.section_starts = np.cumsum([0, *map(len, parts)])
        self.section_position = np.concatenate(parts)
        self.degree = np.bincount(self.section_position, minlength=self.length)
        self.slot_section = np.flatnonzero(self.degree[self.section_position] > 1)
        self.section_slot = np.full(len(self.section_position), -1)
        self.section_slot[self.slot_section] = np.arange(len(self.slot_section))
        self.slot_position = self.section_position[self.slot_section]
        self.slot_starts = np.searchsorted(self.slot_section, self.section_starts)
        self.shared = np.flatnonzero(self.degree > 1)
        # Discriminators live on the positions that every component has.
        self.common = self.shared[self.degree[self.shared] == self.components]

    @cached_property
    def section_table(self) -> Array:
        """(components, length): the section of each position, or -1."""
        table = np.full((self.components, self.length), -1)
        for row, (first, end) in zip(table, pairwise(self.section_starts), strict=True):
            row[self.section_position[first:end]] = np.arange(first, end)
        return table

    @cached_property
    def slot_table(self) -> Array:
        """(components, length): the slot of each position, or -1."""
        return np.append(self.section_slot, -1)[self.section_table]

    @cached_property
    def encoder_tables(self) -> EncoderTables:
        return EncoderTables(
            information=as_index(self.information),
            parity=as_index(self.parity),
            starts=as_index(self.code.encoder.starts),
            terms=as_index(self.renumber[self.code.encoder.sources]),
        )

    @cached_property
    def tableau(self) -> Tableau:
        """The generator on the encoder's own basis. It is shared, so pivot only on a copy."""
        rows = encoder_tableau(self.code.encoder).rows
        return Tableau(rows=rows, basis=self.information, others=self.parity)

    @property
    def trellises(self) -> list[Trellis]:
        """Of the components. A code builds them when they are first asked for."""
        return [component.trellis for component in self.code.components]

    def depuncture(self, llr: Array) -> Array:
        """Extend frames of sent bits to all positions."""
        if llr.shape[1] == self.length:
            return llr
        full = np.zeros((len(llr), self.length), llr.dtype)
        full[:, : llr.shape[1]] = llr
        return full


def as_index(values: Any) -> Array:
    return np.ascontiguousarray(values, np.uint32)  # unsigned: no test for wrapping around
