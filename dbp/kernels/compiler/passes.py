"""Compiling the passes over a binary trellis: the forward/backward one, and those by distance."""

import json
from functools import cache
from typing import Any

import numpy as np
from numba.core import types
from numba.core.registry import cpu_target
from numba.extending import intrinsic
from numpy.typing import NDArray

from dbp.kernels.compiler.algebras import ALGEBRAS
from dbp.kernels.compiler.calling import ARGUMENTS
from dbp.kernels.compiler.distance import BackwardEmitter, ForwardEmitter
from dbp.kernels.compiler.emitter import Mode
from dbp.kernels.compiler.looped import LoopedEmitter
from dbp.kernels.compiler.sections import Sections, step_tables
from dbp.kernels.compiler.unrolled import Shape, UnrolledEmitter, fold, stored_elements
from dbp.kernels.simd.jit import callback
from dbp.kernels.simd.vectors import LANES

# Compile time grows with the straight-line code, and its gain fades once states leave registers.
MAX_UNROLLED_EDGES = {"sum": 1000, "max": 1000, "complex": 400, "raw moments of 3": 200}
_EMITTERS: dict[str, Any] = {
    "unrolled": UnrolledEmitter,
    "looped": LoopedEmitter,
    "forward": ForwardEmitter,
    "backward": BackwardEmitter,
}


@cache
def register_bytes() -> int:
    """The width of a slice. The 32 registers of NEON hold as much as the 16 of AVX2."""
    features = cpu_target.target_context.codegen().magic_tuple()[2]
    return 64 if "+avx512f" in features else 32


class PassLayout:
    """How one trellis is traversed. Passes that share scale factors must share a layout.

    `algebra` is the widest that it has room for. `real` marks the sections whose weight has only
    its first part. With `cut`, a result may leave out the paths beyond a depth of one state, which
    changes no ratio of flows. Straight-line code may have up to `max_edges` edges.
    """

    def __init__(
        self, sections: Sections, algebra: str, real: NDArray[np.bool_], cut: bool, max_edges: int
    ) -> None:
        self.shape: Shape | None = None
        self._slice_bytes = register_bytes()
        if folded := fold(sections, real, max_edges):
            self.shape, repeats = folded
            self.tables = np.array([repeats], np.int32)
            elements = stored_elements(*folded)
        else:
            self.tables, elements = step_tables(sections, cut)
            if cut:  # plain flows leave registers to spare, so more lanes can share each index
                self._slice_bytes = 64
        self._work_bytes = elements * ALGEBRAS[algebra].width * self._slice_bytes
        self.scale_rows = 2 * len(sections.kinds)

    def work_rows(self, dtype: Any) -> int:
        return -(-self._work_bytes // (np.dtype(dtype).itemsize * LANES))

    def compile(self, dtype: Any, algebra: str, mode: Mode) -> tuple[int, int]:
        """The addresses of the code and of its tables, which live as long as this layout."""
        return self.function(dtype, algebra, mode).address, self.tables.ctypes.data

    def function(self, dtype: Any, algebra: str, mode: Mode) -> Any:
        """The compiled pass. Its `ctypes` takes the addresses of `calling.ARGUMENTS`."""
        bits = 8 * np.dtype(dtype).itemsize
        form = "unrolled" if self.shape else "looped"
        return _compile(json.dumps([form, [bits, self._slice_bytes, algebra, mode], self.shape]))


def compile_distance_pass(backward: bool, bits: int, slice_bytes: int, cap: int) -> Any:
    """One pass for all trellises. Kernels call its `address` through `run_pass`."""
    form = "backward" if backward else "forward"
    return _compile(json.dumps([form, [bits, slice_bytes, cap], None]))


@cache
def _compile(recipe: str) -> Any:
    """The recipe has the name of an emitter, its settings, and the `Shape` if it unrolls one."""

    def trellis_pass(
        tables: int, sources: int, targets: int, rows: int, output: int, scales: int, work: int
    ) -> None:
        _emit(recipe, (tables, sources, targets, rows, output, scales, work))

    return callback(trellis_pass, types.void(*[types.int64] * len(ARGUMENTS)), recipe)


@intrinsic(prefer_literal=True)
def _emit(typing: Any, recipe: Any, addresses: Any) -> Any:
    form, settings, shape = json.loads(recipe.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        arguments = [builder.extract_value(values[1], i) for i in range(len(ARGUMENTS))]
        _EMITTERS[form](builder, arguments, *settings).emit(*shape or ())

    return types.void(recipe, addresses), emit
